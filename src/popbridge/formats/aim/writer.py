"""A Projection as one wide table: a row for each table, sex and age, and a column for each year."""

from collections.abc import Iterator

import numpy as np
from attrs import evolve

from popbridge.changes.single_years import in_single_years
from popbridge.engine.fertility import single_age_shares
from popbridge.engine.running import with_current_results
from popbridge.engine.schedules import schedules_of
from popbridge.errors import Note, PopbridgeError
from popbridge.formats._tabular.csv_rows import DECIMAL_PROBE, END, to_cell
from popbridge.formats._tabular.flatten import flatten
from popbridge.formats.aim.tables import (
    KEYS,
    LAYOUT,
    READ,
    SHEET,
    derived_tables,
    has_full_results,
    mother_ages,
)
from popbridge.formats.declaration import Target
from popbridge.io.csv_text import to_csv
from popbridge.io.spreadsheet import Book, wants_workbook
from popbridge.model import (
    AgeSeries,
    Array,
    Fertility,
    Migration,
    Mortality,
    Population,
    Projection,
    Series,
    SexAgeSeries,
)

_METHODS = ("calendar", "midyear", "demproj4")
_NAMES = {variable: name for name, variable in READ.items()}


def write_aim(projection: Projection, target: Target, notes: list[Note]) -> bytes:
    as_workbook = wants_workbook(target.name, otherwise=False)
    if not projection.can_run or projection.population is None:
        message = "an AIM export needs a population, fertility and mortality, not only results"
        raise PopbridgeError(message, code="missing-assumption")
    projection = in_single_years(projection, projection.population.open_age, notes, _METHODS)
    projection = with_current_results(projection, notes, stored_will_do=has_full_results(projection))
    header = [*KEYS, *projection.years]
    rows = _rows(_spelled_out(projection), in_csv=not as_workbook)
    if not as_workbook:
        width = len(projection.years)
        lines = (
            ",".join([to_csv([labels])[:-1], *map(repr, numbers), *[""] * (width - len(numbers))]) + "\n"
            for labels, numbers in rows
        )
        return "".join([to_csv([header]), *lines]).encode("utf-8-sig")
    book = Book()
    sheet = book.sheet(SHEET, "Counts are persons.", header, [26, 8, 6, 24], "output")
    book.table(sheet, ((labels, numbers, None) for labels, numbers in rows))
    return book.close()


def _spelled_out(projection: Projection) -> Projection:
    """Every input for every year and single age, with no model left to apply."""
    years, fertility, schedules = projection.years, projection.fertility, schedules_of(projection)
    assert fertility is not None
    assert projection.results is not None

    def by_year(values: Array | None) -> SexAgeSeries:
        return SexAgeSeries.from_array(
            np.zeros(schedules.migrants.shape) if values is None else values, years
        )

    tfr = fertility.tfr.dense(years)
    shares = single_age_shares(fertility, years)
    spelled = evolve(
        projection,
        population=Population(*schedules.base),
        fertility=Fertility(
            Series(tfr, years),
            AgeSeries(mother_ages(shares), years),
            Series(fertility.sex_ratio_at_birth.dense(years), years),
        ),
        mortality=Mortality(survival=by_year(schedules.survival)),
        migration=Migration(counts=by_year(schedules.migrants)),
        extra_deaths=by_year(schedules.extra_deaths),
        urban=None,
    )
    return evolve(spelled, results=evolve(projection.results, urban=None, indicators={}))


def _rows(projection: Projection, *, in_csv: bool) -> Iterator[tuple[list[object], list[float]]]:
    flat = flatten(projection)
    left_out = ("migration.pattern", "history.")
    settings = {key: value for key, value in flat.settings.items() if not key.startswith(left_out)}
    for key, value in ({"layout": LAYOUT} | settings).items():
        yield [to_cell(key, in_csv=in_csv), None, None, to_cell(value, in_csv=in_csv)], []
    yield [DECIMAL_PROBE[0], None, None, None], [DECIMAL_PROBE[1]]
    for table in (*flat.tables, *derived_tables(projection)):
        name = _NAMES.get(table.variable, table.variable.name)
        for label, values in zip(table.labels, table.values.T.tolist(), strict=True):
            yield [name, table.sex, int(label) if label.isdecimal() else label, None], values
    yield [END, None, None, None], []
