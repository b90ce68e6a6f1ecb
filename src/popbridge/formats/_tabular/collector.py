"""Numbers arrive one by one or in runs, in any order, and leave as whole tables."""

import re
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np
from attrs import field, frozen

from popbridge.errors import Note, Place, PopbridgeError
from popbridge.formats._tabular import variables
from popbridge.formats._tabular.flatten import VariableTable
from popbridge.formats._tabular.number_runs import Along, Run
from popbridge.formats._tabular.settings import Settings, whole_number
from popbridge.formats._tabular.variables import Variable
from popbridge.io.grid import column_letters
from popbridge.io.grid.repeated_lines import NotCleanError
from popbridge.io.numbers import Listed, NumberReader, Percent, quoted, whole_among
from popbridge.model import Array
from popbridge.model.ages import HIGHEST_OPEN_AGE, LOWEST_OPEN_AGE
from popbridge.model.checks import EARLIEST_YEAR, LATEST_YEAR

# The sheet, line and column of a number: a Place for each would take most of the time.
Spot = tuple[Place, int | None, int | None]
_Years = dict[int | None, dict[str, tuple[float, Spot]]]
_SEXES = {"": "", "male": "male", "males": "male", "m": "male", "female": "female", "females": "female"}
_SEXES["f"] = "female"
# A spreadsheet may have given the years the format of the numbers beside them: `2,020`, `2.020E+03`.
_YEAR = re.compile(r"([0-9])(?:[.,\s]?)([0-9]{3})(?:(?<=[.,]...)[eE]\+?0*3)?")
_PLAIN_YEARS = {str(year): year for year in range(EARLIEST_YEAR, LATEST_YEAR + 1)}


def place_of(spot: Spot) -> Place:
    place, line, column = spot
    return place.at(line, None if column is None else f"column {column_letters(column)}")


def year_in(text: str, spot: Spot) -> int:
    if text in _PLAIN_YEARS:
        return _PLAIN_YEARS[text]
    match = _YEAR.fullmatch(text)
    year = (
        int(match[1] + match[2]) if match else whole_number(text, place_of(spot), "a year", code="not-a-year")
    )
    if not EARLIEST_YEAR <= year <= LATEST_YEAR:
        message = f"the year {year} is outside the allowed range, {EARLIEST_YEAR} to {LATEST_YEAR}"
        raise PopbridgeError(message, place_of(spot), code="out-of-range")
    return year


@frozen
class _Block:
    """A table that came in runs. `rows` has each run by its year, or its age, and `keys` are the others."""

    along: Along
    spelled: list[str]
    keys: list[Any]
    spot: Spot
    rows: dict[Any, Array] = field(factory=dict)


class Collector:
    """`cells` are the file's value cells, from which the decimal mark is told."""

    def __init__(self, place: Place, cells: Iterable[object] = (), decimal: str | None = None) -> None:
        self.place = place
        self.settings = Settings()
        self.notes: list[Note] = []
        self._numbers = NumberReader(cells, decimal)
        self._found: dict[tuple[Variable, str], _Years] = {}
        self._blocks: dict[tuple[Variable, str], _Block] = {}

    def add(self, variable: Variable, sex: str, year: int | None, age: str, cell: object, spot: Spot) -> None:
        """`cell` may be a run, whose keys then stand for `year` or for `age`."""
        key = (variable, _SEXES.get(sex.lower(), sex))
        years = self._found.get(key)
        if years is None:
            if key[1] not in variable.sexes:
                wanted = "the sex must be male or female" if variable.sexes[0] else "the sex must be empty"
                message = f"for {variable.name}, {wanted}, but it is {quoted(sex)}"
                raise PopbridgeError(message, place_of(spot), code="unknown-name")
            years = self._found[key] = {}
        label = _label_in(age, spot)
        if isinstance(cell, Run):
            return self._add_run(key, year if cell.along == "age" else label, cell, spot)
        if not years and key in self._blocks:
            raise NotCleanError
        row = years.setdefault(year, {})
        if label in row:
            first = row[label][1][1]
            what = _described(*key, year, label)
            message = f"{what} is given twice, first on line {first}"
            raise PopbridgeError(message, place_of(spot), code="given-twice")
        row[label] = (self._number(variable, cell, spot), spot)

    def _add_run(self, key: tuple[Variable, str], across: int | str | None, run: Run, spot: Spot) -> None:
        block, (spelled, cells) = self._blocks.get(key), run.split()
        if block is None:
            keys = [(_label_in if run.along == "age" else year_in)(one, spot) for one in spelled]
            if self._found[key] or len(set(keys)) < len(keys):
                raise NotCleanError
            block = self._blocks[key] = _Block(run.along, spelled, keys, spot)
        if (run.along, spelled) != (block.along, block.spelled) or across in block.rows:
            raise NotCleanError
        block.rows[across] = self.numbers(cells)

    def numbers(self, cells: Sequence[object] | Listed) -> Array:
        values = self._numbers.read_all(cells)
        if values is None:
            raise NotCleanError
        return values

    def _number(self, variable: Variable, cell: object, spot: Spot) -> float:
        """Among shares, a percent stays a `Percent` until the scale of the others is known."""
        if variable.has_any_scale:
            return self._numbers.as_shown(cell, place_of(spot))
        whole = variables.whole_of(variable.unit)
        try:
            return self._numbers.read(cell, self.place, whole)
        except PopbridgeError:
            return self._numbers.read(cell, place_of(spot), whole, self.notes)

    def tables(self, *, results: bool) -> list[VariableTable]:
        """The inputs, or the results."""
        return [self._table(*key) for key in self._found if key[0].is_result == results]

    @property
    def has_results(self) -> bool:
        return any(variable.is_result for variable, _ in self._found)

    def where(self, table: VariableTable, year: int | None = None, position: int = 0) -> Place:
        """The place of one of a table's numbers, or else of its first."""
        if (table.variable, table.sex) in self._blocks:
            raise NotCleanError
        years = self._found[table.variable, table.sex]
        row = years.get(year) or next(iter(years.values()))
        label = table.labels[min(position, len(table.labels) - 1)]
        return place_of((row.get(label) or row[variables.short(label)])[1])

    def _table(self, variable: Variable, sex: str) -> VariableTable:
        if block := self._blocks.get((variable, sex)):
            return self._block_table(variable, sex, block)
        found = self._found[variable, sex]
        spots = {label: spot for row in found.values() for label, (_, spot) in row.items()}
        labels, positions = self._axis(variable, sex, found, spots)
        years = sorted(found, key=lambda year: year or 0)
        rows = [_row(found[year], positions, labels, variable, sex, year) for year in years]
        if variable.has_any_scale:
            rows = _on_one_scale(rows, next(iter(spots.values()))[0])
        return VariableTable(variable, sex, _dated(variable, years), np.array(rows))

    def _block_table(self, variable: Variable, sex: str, block: _Block) -> VariableTable:
        years, given, values = list(block.rows), block.keys, np.array(list(block.rows.values()))
        if block.along == "year":
            years, given, values = given, years, values.T
        labels, positions = self._axis(variable, sex, years, dict.fromkeys(given, block.spot))
        columns = [positions[label] for label in given]
        if sorted(columns) != list(range(len(labels))):
            raise NotCleanError
        rows = np.argsort([year or 0 for year in years])
        values = np.ascontiguousarray(values[np.ix_(rows, np.argsort(columns))])
        return VariableTable(variable, sex, _dated(variable, [years[row] for row in rows]), values)

    def _axis(
        self, variable: Variable, sex: str, years: Collection[int | None], spots: dict[str, Spot]
    ) -> tuple[Sequence[str], dict[str, int]]:
        """A table's whole axis, and where each spelling stands on it, if its sexes, years and ages fit."""
        last = place_of(next(reversed(spots.values())))
        others = [other for other in variable.sexes if (variable, other) not in self._found]
        if others:
            message = f"{variable.name} has values for {sex}s and none for {others[0]}s"
            raise PopbridgeError(message, last, code="missing-value")
        if len(years) > 1 and (None in years or not variable.over_time):
            cause = (
                "is given both with and without a year"
                if None in years
                else "can have values for only one year"
            )
            raise PopbridgeError(f"{_described(variable, sex)} {cause}", last, code="inconsistent-values")
        labels = variables.expected_labels(variable.axis, tuple(spots))
        if labels is None:
            limits = f"{LOWEST_OPEN_AGE}+ to {HIGHEST_OPEN_AGE}+"
            message = (
                f"in {_described(variable, sex)}, the last age group must be open-ended, between {limits}"
            )
            raise PopbridgeError(message, last, code="ages-incomplete")
        positions = {form: at for at, label in enumerate(labels) for form in (label, variables.short(label))}
        for label in (label for label in spots if label not in positions):
            wanted = f"the ages {', '.join(labels[:2])} ... {labels[-1]}" if labels[0] else "no age"
            message = (
                f"{_described(variable, sex)} must have {wanted}, but this row has the age {quoted(label)}"
            )
            raise PopbridgeError(message, place_of(spots[label]), code="not-an-age")
        return labels, positions


def _label_in(age: str, spot: Spot) -> str:
    label = variables.tidy(age)
    if label is None:
        message = f"{quoted(age)} is not an age such as 5, 5-9 or 80+"
        raise PopbridgeError(message, place_of(spot), code="not-an-age")
    return label


def _on_one_scale(rows: list[list[float]], place: Place) -> list[list[float]]:
    """A year that has only percents takes the scale of the other years."""
    plain = [[abs(one) for one in row if one and not isinstance(one, Percent)] for row in rows]
    usual = 100.0 if any(one > 1 for row in plain for one in row) else 1.0
    for row, own in zip(rows, plain, strict=True):
        if any(isinstance(one, Percent) for one in row):
            whole = whole_among(row, place) if own else usual
            row[:] = [one.out_of(whole) if isinstance(one, Percent) else one for one in row]
    return rows


def _dated(variable: Variable, years: list[int | None]) -> tuple[int, ...] | None:
    return tuple(year for year in years if year is not None and variable.over_time) or None


def _row(
    given: dict[str, tuple[float, Spot]],
    positions: dict[str, int],
    labels: Sequence[str],
    variable: Variable,
    sex: str,
    year: int | None,
) -> list[float]:
    row: dict[int, float] = {}
    for label, (value, spot) in given.items():
        if positions[label] in row:
            message = f"{_described(variable, sex, year, label)} is given twice"
            raise PopbridgeError(message, place_of(spot), code="given-twice")
        row[positions[label]] = value
    if len(row) < len(labels):
        missing = next(label for position, label in enumerate(labels) if position not in row)
        cure = "; give every age, or leave the whole year out" if year and not variable.is_result else ""
        place, line, column = next(iter(given.values()))[1]
        message = f"{_described(variable, sex, year, missing)} has no value{cure}"
        raise PopbridgeError(
            message, place_of((place, None if place.member else line, column)), code="missing-value"
        )
    return [row[position] for position in range(len(labels))]


def _described(variable: Variable, sex: str, year: int | None = None, label: str = "") -> str:
    details = ", ".join(filter(None, (sex, str(year or ""), label and f"age {label}")))
    return f"{variable.name} ({details})" if details else variable.name
