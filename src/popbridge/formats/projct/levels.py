"""The levels of mortality, fertility and migration: as the user gave them, and as PROJCT filled them in."""

import numpy as np
from attrs import frozen

from popbridge.errors import PopbridgeError
from popbridge.formats.projct.printout import Passage, PrintedRow, Printout
from popbridge.model import Array, Series

# Male and female life expectancy, TFR, male and female migrants: the last digit that each is echoed with.
_UNITS = np.array([0.01, 0.01, 0.001, 1, 1])
_WITHOUT_MIGRATION = 3
# Closer than this, the spaces have been squeezed out and a position says nothing.
_NARROWEST_COLUMN = 9


@frozen
class PeriodLevels:
    """A period's level stands under the year in which it ends. `rates` are [period, age group of mother]."""

    life_expectancy: list[Series]
    tfr: Series
    migrants: list[Series]
    rates: Array | None


def read_levels(printout: Printout, years: range) -> PeriodLevels:
    section, ends = printout.need("assumed"), years[1:]
    rows = _periods(section, years)
    width = len(rows[0].numbers(len(_UNITS), _WITHOUT_MIGRATION))
    rows[-1].numbers(width)
    given = [row.numbers(*range(width + 1)) for row in rows]
    filled, rates = _interpolated(printout, years, width)
    placed = _by_column(rows, width)
    series = None if placed is None else [_through(column, ends) for column in placed.T]
    if series is None or _strays(series, filled, ends):
        # Which columns are blank is lost where the spacing was, but PROJCT's own table settles it.
        for row, values, known in zip(rows, given, filled, strict=True):
            gaps = np.abs(values[:, None] - known) / _UNITS[:width]
            if len(values) == width:
                gaps = np.diag(gaps)[:, None]
            if np.isnan(known).any() and 0 < len(values) < width:
                message = (
                    "this row has blank columns, and popbridge cannot tell which, because the table of "
                    "interpolated levels is missing"
                )
                raise PopbridgeError(message, row.place, code="damaged-file")
            if (gaps.min(axis=1) > 1).any():
                message = "the levels in this row differ from those in the table of interpolated levels"
                raise PopbridgeError(message, row.place, code="inconsistent-values")
        if np.isnan(filled).any():
            message = "the table of interpolated levels does not agree with these assumed levels"
            raise PopbridgeError(message, section.place, code="inconsistent-values")
        series = [Series(column, ends) for column in filled.T]
    return PeriodLevels(series[:2], series[2], series[3:], rates)


def _periods(section: Passage, years: range) -> list[PrintedRow]:
    rows = section.rows
    for row, end in zip(rows, years[1:], strict=False):
        if (row.first, row.last) != (end - 1, end):
            message = f"expected the period {end - 1}-{end} here"
            raise PopbridgeError(message, row.place, code="year-not-covered")
    if len(rows) != len(years) - 1:
        message = f"the table has {len(rows)} periods; expected {len(years) - 1}, for {years[0]}-{years[-1]}"
        raise PopbridgeError(message, section.place, code="wrong-length")
    return rows


def _interpolated(printout: Printout, years: range, width: int) -> tuple[Array, Array | None]:
    """[period, column] with NaN where the table is absent, and the fertility rates."""
    filled, rates = np.full((len(years) - 1, len(_UNITS)), np.nan), None
    if section := printout.find("levels"):
        values = np.array([row.numbers(10) for row in _periods(section, years)])
        filled[:, :3], rates = values[:, :3], values[:, 3:]
    if section := printout.find("migration_levels"):
        filled[:, 3:] = [row.numbers(2) for row in _periods(section, years)]
        if width == _WITHOUT_MIGRATION and filled[:, 3:].any():
            message = "this table has migrants, but the table of assumed levels has none"
            raise PopbridgeError(message, section.place, code="inconsistent-values")
    return filled[:, :width], rates


def _by_column(rows: list[PrintedRow], width: int) -> Array | None:
    """[period, column] with NaN for a blank, or None where some value stands under no column."""
    placed = np.full((len(rows), width), np.nan)
    for index, row in enumerate(rows):
        columns = list(range(len(row.values)))
        if 0 < len(row.values) < width:
            if np.diff(rows[0].ends).min() < _NARROWEST_COLUMN or not set(row.ends) <= set(rows[0].ends):
                return None
            columns = [rows[0].ends.index(end) for end in row.ends]
        placed[index, columns] = row.values
    return placed


def _through(column: Array, ends: range) -> Series:
    given = ~np.isnan(column)
    return Series(column[given], np.array(ends)[given])


def _strays(series: list[Series], filled: Array, ends: range) -> bool:
    dense = np.stack([one.dense(ends) for one in series], axis=1)
    return bool((np.abs(dense - filled) > 1.01 * _UNITS[: len(series)] + 1e-6 * np.abs(dense)).any())
