"""Rates or counts by age and year."""

import math
from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise
from typing import Literal, TypeVar

import numpy as np
from attrs import define, evolve, field, frozen
from numpy.typing import NDArray

from popbridge.errors import Note, PopbridgeError, detail, warning
from popbridge.io.grid.options import NO_OPTIONS, TableOptions
from popbridge.model import SEXES
from popbridge.model.phrases import comma_list
from popbridge.summaries import summarised
from popbridge.tables.area_choice import narrow_area, parts_of
from popbridge.tables.choice import narrow_sex, narrow_where, narrow_year, only_of
from popbridge.tables.kinds import fertility, life_table, migrants
from popbridge.tables.kinds.age_groups import Entry, by_age, note_strays
from popbridge.tables.kinds.cells_read import cells_read
from popbridge.tables.kinds.dates import age_basis
from popbridge.tables.kinds.parts import refuse_whole_among
from popbridge.tables.kinds.scale import scale_of
from popbridge.tables.reading import Table, read_table
from popbridge.tables.selectors import TableSource, refuse_selectors
from popbridge.tables.series import Series
from popbridge.tables.vocabulary.ages import OPEN, Age
from popbridge.tables.vocabulary.marks import is_missing
from popbridge.tables.vocabulary.units import persons_in
from popbridge.tables.vocabulary.years import When

Kind = Literal["fertility", "mortality", "migrants"]
Result = TypeVar("Result")
_Years = dict[When, list[Series]]
_Rows = list[list[Entry]]


@summarised
@frozen(eq=False)
class AgeYearTable:
    """One quantity for one sex.

    Attributes:
        quantity: "rates" (births per woman per year), "shares" (of a year's fertility; they add up to 1),
            "mx" or "qx" (per person), "lx" (on the table's radix), "migrants" (net, in persons), or
            "migration-rates" (net migrants a year per person).
        years: The first year of each column, rising. Years may be skipped.
        spans: How many years each column covers: 5 for `2020-2025`. Migrants are as the table gives them,
            which for a period is usually its total.
        ages: The first age of each group.
        end_age: Where the last group stops, or None if it is open.
        values: Shaped [year, age].
        ages_reached: Whether ages are those reached during the year, and not ages last birthday.
        sex: The sex that the table states, if any.
        per: The base of the table's own rates, or the persons in a unit of its counts. `values` are already
            converted.
        last_years: The last year that each column names: 2025 for both `2020-2025` and `2021-2025`.
        ages_stated: Whether the table or `ages=` says which ages they are; last birthday is the default.
        source: The file, the sheet and the cells.
    """

    quantity: str
    years: NDArray[np.int64]
    spans: NDArray[np.int64]
    ages: NDArray[np.int64]
    end_age: int | None
    values: NDArray[np.float64]
    ages_reached: bool
    sex: str | None
    per: float
    notes: tuple[Note, ...]
    last_years: NDArray[np.int64] = field(factory=lambda: np.zeros(0, np.int64))
    ages_stated: bool = False
    source: str = field(default="", repr=False)


@define
class _Reading:
    """What the reader of each kind works with. `columns` sets `years`, and adds to `used`."""

    table: Table
    wanted: tuple[int, int] | None
    years: _Years = field(factory=dict)
    used: list[Series] = field(factory=list)

    def in_years(self, chosen: list[Series]) -> list[Series]:
        # Beside columns of years, those with no year hold codes and remarks.
        dated = [one for one in chosen if one.when and not one.year_is_title] or chosen
        return dated if self.table.options.year is None else narrow_year(dated, self.table, exact=True)

    def columns(self, series: list[Series]) -> list[list[Series]]:
        """The series of one area, for each year that is needed."""
        years = _by_year(series, self.wanted, self.table)
        if self.years and years.keys() != self.years.keys():
            raise PopbridgeError(
                "the parts that are to be added up are for different years",
                series[0].place,
                code="inconsistent-values",
            )
        self.years = years
        self.used += [one for some in years.values() for one in some]
        return list(years.values())


def read_by_age_and_year(
    path: TableSource, options: TableOptions = NO_OPTIONS, *, kind: Kind, years: tuple[int, int] | None = None
) -> AgeYearTable:
    """Read fertility, mortality or net migrants by age and year, for the sex in `options`.

    Args:
        path: A path with any selectors, a binary file object or a DataFrame.
        options: `year` keeps only that year, unless it was given as a projection's first year.
        kind: "fertility", "mortality" or "migrants".
        years: The first and last year needed. If the table lacks one of them, the nearest year outside them
            is kept too. A table that names no year is read as being for the first year.

    >>> table = read_by_age_and_year("fixtures/tables/fertility-two-years.csv", kind="fertility")
    >>> table.quantity, table.years.tolist(), table.values.shape
    ('rates', [2015, 2019], (2, 7))
    """
    return _read(path, options, kind, lambda table: by_age_and_year(table, kind, years))


def read_sexes_by_age_and_year(
    path: TableSource, options: TableOptions = NO_OPTIONS, *, kind: Kind, years: tuple[int, int] | None = None
) -> tuple[AgeYearTable, AgeYearTable]:
    """Read males and females from one table, which must name both.

    Args:
        path: A path with any selectors, a binary file object or a DataFrame.
        options: As for `read_by_age_and_year`.
        kind: "mortality" or "migrants".
        years: The first and last year needed.

    >>> male, female = read_sexes_by_age_and_year("fixtures/tables/hmd-mx-aligned.txt", kind="mortality")
    >>> float(male.values[0, 0]), float(female.values[0, 0])
    (0.02, 0.016)
    """

    def both(table: Table) -> tuple[AgeYearTable, AgeYearTable]:
        refuse_selectors(table.options, table.place, sex="both sexes are needed")
        for sex in SEXES:
            own = (one for one in table.series if one.sex == sex)
            only_of(table.series, own, f"the table does not name {sex}s", table.place, code="sex-not-found")
        male, female = (by_age_and_year(table.choosing(sex=sex), kind, years) for sex in SEXES)
        return male, female

    return _read(path, options, kind, both)


def _read(path: TableSource, options: TableOptions, kind: Kind, read: Callable[[Table], Result]) -> Result:
    if kind not in _READERS:
        raise PopbridgeError(f"`kind=` takes {comma_list(_READERS)}, not {kind!r}", code="unknown-name")
    return read_table(path, evolve(options, year=None) if options.is_shared("year") else options, read)


def by_age_and_year(table: Table, kind: Kind, wanted: tuple[int, int] | None) -> AgeYearTable:
    place, notes = table.place, table.notes
    refuse_selectors(table.options, place, date="these figures are for whole years")
    if kind != "migrants":
        refuse_selectors(table.options, place, scale="the unit of rates is stated with #per=")
    reading = _Reading(table, wanted)
    quantity, rows, per = _READERS[kind](reading)
    columns, series = reading.years, reading.used
    note_strays(series, notes, are_people=False)
    ages, values = _stacked(rows, quantity, list(columns), notes)
    has_newborn = ages[0].start < 0
    stated = "start" if has_newborn else age_basis(series[0], table)
    basis = stated or "completed"
    if has_newborn:
        refuse_selectors(
            table.options,
            place,
            ages="the table has the age -1, so its ages are those at the start of the year",
        )
        message = "the ages are those at the start of the year, and -1 is for the children born during it"
        notes.append(detail("ages-at-start", message, place))
    elif basis == "start" and kind != "fertility":
        raise PopbridgeError(
            "the ages are those on 1 January, so the table leaves out the children born during the year; "
            "give ages reached in the year or ages last birthday. If the table does have those, write "
            '"FILE#ages=reached" or "FILE#ages=completed"',
            place,
            code="unsupported-content",
        )
    if basis != "completed" and any(age.end not in (age.start + 1, OPEN) for age in ages):
        raise PopbridgeError(
            "ages reached in the year can be read only as single ages, and not as age groups",
            place,
            code="unsupported-content",
        )
    shift = int(basis == "start")
    firsts: dict[str, Note] = {}
    for note in notes:
        firsts.setdefault(note.code, note)
    return AgeYearTable(
        quantity,
        np.array([when.first for when in columns], dtype=np.int64),
        np.array([_span(when) for when in columns], dtype=np.int64),
        np.array([age.start + shift for age in ages], dtype=np.int64),
        None if ages[-1].end == OPEN else ages[-1].end + shift,
        values,
        basis != "completed",
        series[0].sex,
        per,
        tuple(firsts.values()),
        np.array([when.last for when in columns], dtype=np.int64),
        stated is not None,
        cells_read(series, table),
    )


def _span(when: When) -> int:
    """`2020-2025` and `2020-2024` are both five years."""
    years = when.last - when.first
    return years + 1 if years % 5 == 4 else max(years, 1)


def _by_year(chosen: list[Series], wanted: tuple[int, int] | None, table: Table) -> _Years:
    place, notes = table.place, table.notes
    stand_in = wanted[0] if wanted else table.options.year_number
    grouped: _Years = defaultdict(list)
    for one in chosen:
        when = one.when or (When(stand_in, stand_in, str(stand_in)) if stand_in else None)
        if when is None:
            raise PopbridgeError(
                "the table names no years; give them in a column, or as the headings of the columns",
                place,
                code="years-not-found",
            )
        grouped[when].append(one)
    whens = [when for when in sorted(grouped) if any(map(_has_numbers, grouped[when]))]
    if not whens:
        raise PopbridgeError("the table has no numbers by age", place, code="missing-value")
    first, last = wanted or (whens[0].first, whens[-1].last)
    if empty := [when.label for when in sorted(grouped.keys() - set(whens)) if first <= when.first <= last]:
        notes.append(
            warning(
                "years-without-numbers",
                f"the table has no numbers for {comma_list(empty)}, so those years were left out; fill them "
                "in if you have the numbers",
                place,
            )
        )
    start = max((when.first for when in whens if when.first <= first), default=whens[0].first)
    stop = min((when.first for when in whens if when.first + _span(when) > last), default=whens[-1].first)
    whens = [when for when in whens if start <= when.first <= max(start, stop)]
    for earlier, later in pairwise(whens):
        if later.first < earlier.first + _span(earlier):
            raise PopbridgeError(
                f"{earlier.label} and {later.label} overlap; keep one of them", place, code="given-twice"
            )
    return {when: grouped[when] for when in whens}


def _has_numbers(one: Series) -> bool:
    return any(
        isinstance(age, Age) and not is_missing(cell) for age, cell in zip(one.ages, one.cells, strict=True)
    )


def _stacked(
    rows: _Rows, quantity: str, whens: list[When], notes: list[Note]
) -> tuple[list[Age], NDArray[np.float64]]:
    """The years side by side. Mortality stops at the oldest age that they all have."""
    spans = [{(entry.age.start, entry.age.end): entry.value for entry in row} for row in rows]
    ages = sorted(set().union(*spans))
    if quantity in ("mx", "qx", "lx") and len(shortest := min(rows, key=len)) < len(ages):
        ages = [(entry.age.start, entry.age.end) for entry in shortest]
        message = (
            f"some years of the table stop at age {shortest[-1].age}, so the older ages were left out in "
            "all years; to keep them, give every year the same ages"
        )
        note = warning if shortest[-1].age.start < life_table.SPARSE_AGE else detail
        notes.append(note("oldest-ages-left-out", message, shortest[-1].place))
    is_chain = all(younger[1] == older[0] for younger, older in pairwise(ages))
    for when, row, values in zip(whens, rows, spans, strict=True):
        if not is_chain or (quantity not in ("rates", "shares") and not values.keys() >= set(ages)):
            raise PopbridgeError(
                f"the age groups of {when.label} differ from those of the other years",
                row[0].place,
                code="inconsistent-values",
            )
    return [Age(*age) for age in ages], np.array([[row.get(age, 0.0) for age in ages] for row in spans])


def _fertility(reading: _Reading) -> tuple[str, _Rows, float]:
    table = reading.table
    named, chosen = fertility.fertility_among(table)
    columns = reading.columns(narrow_area(reading.in_years(chosen), table))
    read = [fertility.groups_in(some, named, table) for some in columns]
    per = fertility.base_of(read, columns[0][0], named, table)
    rows = [_times(row, 1, per or math.fsum(entry.value for entry in row)) for _, row in read]
    return "rates" if per else "shares", rows, per or 1.0


def _mortality(reading: _Reading) -> tuple[str, _Rows, float]:
    table = reading.table
    column, chosen = life_table.column_among(table, None)
    columns = reading.columns(narrow_area(reading.in_years(narrow_sex(chosen, table)), table))
    per = life_table.base_of(columns[0][0], column, table)
    return column, [_times(life_table.groups_of(some, column, per, table), 1, per) for some in columns], per


def _migrants(reading: _Reading) -> tuple[str, _Rows, float]:
    table = reading.table
    are_rates, chosen = migrants.migrants_among(narrow_where(table.series, table), table)
    chosen = migrants.as_flows_of_one_series(reading.in_years(chosen), table)
    if are_rates:
        refuse_selectors(table.options, table.place, scale="the unit of rates is stated with #per=")
        rows = _net_migrants(reading, narrow_area(chosen, table), are_rates)
        per = migrants.base_of_rates(reading.used[0], rows, table)
        return "migration-rates", [_times(row, 1, per) for row in rows], per
    parts = parts_of(chosen, table)
    rows, *others = each = [_net_migrants(reading, part.series, are_rates) for part in parts]
    if others:
        if len({tuple(entry.age for row in part for entry in row) for part in each}) > 1:
            raise PopbridgeError(
                "the parts that are to be added up have different age groups",
                table.place,
                code="inconsistent-values",
            )
        refuse_whole_among(
            parts, np.array([[entry.value for row in part for entry in row] for part in each]), table
        )
        rows = [
            [
                evolve(alike[0], value=math.fsum(entry.value for entry in alike))
                for alike in zip(*year, strict=True)
            ]
            for year in zip(*each, strict=True)
        ]
    sizes = max(([abs(entry.value) for entry in row] for row in rows), key=sum)
    per = persons_in(scale_of(reading.used, sizes, table, may_be_shares=False))
    return (
        "migrants",
        [[evolve(one, value=round(one.value, 9)) for one in _times(row, per, 1)] for row in rows],
        per,
    )


def _net_migrants(reading: _Reading, series: list[Series], are_rates: bool) -> _Rows:
    table, rows = reading.table, []
    migrants.check_subject(series[0], table)
    flows = list(dict.fromkeys(map(migrants.flow_of, series)))
    for year in reading.columns(series):
        groups = {}
        for flow in flows:
            own = [one for one in year if migrants.flow_of(one) == flow]
            whole = (migrants.stated_base(year[0], table) or 1.0) if are_rates else None
            values = by_age(own, table.numbers, table.notes, signed=True, has_newborn=True, whole=whole)
            if not values.entries:
                raise PopbridgeError(
                    f"this year has no numbers of {flow or 'migrants'}", year[0].place, code="missing-value"
                )
            groups[flow] = migrants.migrant_groups(values, are_rates=are_rates)
        rows.append(migrants.netted(groups, table))
    return rows


def _times(row: list[Entry], factor: float, base: float) -> list[Entry]:
    return [Entry(entry.age, entry.value * factor / base, entry.source, entry.position) for entry in row]


_READERS = {"fertility": _fertility, "mortality": _mortality, "migrants": _migrants}
