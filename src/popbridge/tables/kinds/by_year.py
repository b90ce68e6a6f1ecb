"""Rates or counts by age and year."""

import math
from collections import Counter, defaultdict
from itertools import pairwise
from typing import Literal

import numpy as np
from attrs import define, evolve, field, frozen
from numpy.typing import NDArray

from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.io.grid import cell_text
from popbridge.io.grid.options import NO_OPTIONS, TableOptions
from popbridge.io.numbers import NumberReader
from popbridge.model import SEXES
from popbridge.model.metadata import SCALES
from popbridge.model.phrases import comma_list
from popbridge.summaries import summarised
from popbridge.tables.choice import narrow_area, narrow_column, narrow_sex, narrow_year, only_of
from popbridge.tables.diagnosis import subject_of
from popbridge.tables.kinds import fertility, life_table
from popbridge.tables.kinds.age_groups import Entry, by_age, note_strays, number_reader
from popbridge.tables.kinds.counts import migrant_groups
from popbridge.tables.kinds.population import is_count
from popbridge.tables.kinds.scale import scale_of
from popbridge.tables.selectors import TableSource, refuse_selectors, table_at
from popbridge.tables.series import Label
from popbridge.tables.sex_and_year import Described, read_series, stated_age_basis
from popbridge.tables.source import open_table
from popbridge.tables.vocabulary import words
from popbridge.tables.vocabulary.ages import OPEN, Age
from popbridge.tables.vocabulary.area_names import is_area
from popbridge.tables.vocabulary.years import When

Kind = Literal["fertility", "mortality", "migrants"]
_Years = dict[When, list[Described]]
_Rows = list[list[Entry]]


@summarised
@frozen(eq=False)
class AgeYearTable:
    """One quantity for one sex.

    Attributes:
        quantity: "rates" (births per woman per year), "shares" (of a year's fertility; they add up to 1),
            "mx" or "qx" (per person), "lx" (on the table's radix), or "migrants" (net, in persons).
        years: The first year of each column, rising. Years may be skipped.
        spans: How many years each column covers: 5 for `2020-2025`. Migrants are as the table gives them,
            which for a period is usually its total.
        ages: The first age of each group.
        end_age: Where the last group stops, or None if it is open.
        values: Shaped [year, age].
        ages_reached: Whether ages are those reached during the year, and not ages last birthday.
        sex: The sex that the table states, if any.
        per: The base of the table's own rates, or the persons in a unit of its counts. `values` allow for it.
        last_years: The last year that each column names: 2025 for both `2020-2025` and `2021-2025`.
        ages_stated: Whether the table or `ages=` says which ages they are; last birthday is the default.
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


@define
class _Reading:
    """What the reader of each kind works with. `columns` sets `years`."""

    found: list[Described]
    options: TableOptions
    wanted: tuple[int, int] | None
    numbers: NumberReader
    place: Place
    notes: list[Note]
    years: _Years = field(factory=dict)

    def columns(self, chosen: list[Described]) -> list[list[Described]]:
        """The series of each year that is needed, in one area."""
        options, place, notes = self.options, self.place, self.notes
        # Beside columns of years, those with no year hold codes and remarks.
        dated = [one for one in chosen if one.when and not one.year_is_title] or chosen
        if options.year is not None:
            dated = narrow_year(dated, options, place, notes, exact=True)
        dated = narrow_area(_as_one_series(dated, options), options, place, notes)
        self.years = _by_year(dated, options, self.wanted, place, notes)
        return list(self.years.values())


def read_by_age_and_year(
    path: TableSource, options: TableOptions = NO_OPTIONS, *, kind: Kind, years: tuple[int, int] | None = None
) -> AgeYearTable:
    """Read fertility, mortality or net migrants by age and year, for the sex in `options`.

    Args:
        path: A path with any selectors, a binary file object or a DataFrame.
        options: `year` keeps that year alone, unless it is only a projection's first year.
        kind: "fertility", "mortality" or "migrants".
        years: The first and last year needed. Where the table skips one, its neighbour is kept too.
            A table with no years stands for the first.

    >>> table = read_by_age_and_year("fixtures/tables/fertility-two-years.csv", kind="fertility")
    >>> table.quantity, table.years.tolist(), table.values.shape
    ('rates', [2015, 2019], (2, 7))
    """
    notes: list[Note] = []
    found, options, place = _open(path, options, kind, notes)
    return _table(found, options, kind, years, place, notes)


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
    notes: list[Note] = []
    found, options, place = _open(path, options, kind, notes)
    refuse_selectors(options, place, sex="both are needed")
    for sex in SEXES:
        only_of(found, (one for one in found if one.sex == sex), f"the table does not name {sex}s", place)
    male, female = (_table(found, evolve(options, sex=sex), kind, years, place, [*notes]) for sex in SEXES)
    return male, female


def _open(
    path: TableSource, options: TableOptions, kind: Kind, notes: list[Note]
) -> tuple[list[Described], TableOptions, Place]:
    if kind not in _READERS:
        raise PopbridgeError(f"`kind=` takes {comma_list(_READERS)}, not {kind!r}")
    path, options = table_at(path, options)
    if options.is_shared("year"):
        options = evolve(options, year=None)
    table = open_table(path, options, notes)
    refuse_selectors(table.options, table.place, date="these figures are for whole years")
    if kind == "migrants":
        refuse_selectors(table.options, table.place, per="these are counts, whose unit #scale= states")
    else:
        refuse_selectors(table.options, table.place, scale="#per= states the unit of rates")
    return read_series(table, notes), table.options, table.place


def _table(
    found: list[Described],
    options: TableOptions,
    kind: Kind,
    wanted: tuple[int, int] | None,
    place: Place,
    notes: list[Note],
) -> AgeYearTable:
    reading = _Reading(found, options, wanted, number_reader(found, options), place, notes)
    quantity, rows, per = _READERS[kind](reading)
    columns = reading.years
    series = [one for some in columns.values() for one in some]
    note_strays(series, notes, are_people=False)
    stated = stated_age_basis(series[0], options)
    basis = stated or "completed"
    if basis == "start" and kind != "fertility":
        raise PopbridgeError(
            "the ages are those on 1 January, which leaves out the year's newborn; give ages reached in the "
            "year or ages last birthday, or say with #ages= which of those they are",
            place,
        )
    ages, values = _stacked(rows, quantity, list(columns), notes)
    if basis != "completed" and any(age.end not in (age.start + 1, OPEN) for age in ages):
        raise PopbridgeError("ages reached in the year are read only by single years of age", place)
    shift = int(basis == "start")
    firsts: dict[str, Note] = {}
    for note in notes:
        firsts.setdefault(note.code or note.message, note)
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
    )


def _as_one_series(found: list[Described], options: TableOptions) -> list[Described]:
    """Labels such as `Estimates` and `Projections` do not part columns that have no year in common."""
    uses = Counter((id(one.series.lines), one.when) for one in found)
    if max(uses.values()) > 1 or any(one.series.block.view.is_turned for one in found):
        return found

    def is_kept(label: Label, one: Described) -> bool:
        return (
            label in one.series.row_labels
            or is_area([label.text], options.area or "?")
            or label.role == "area"
        )

    return [evolve(one, others=tuple(label for label in one.others if is_kept(label, one))) for one in found]


def _span(when: When) -> int:
    """`2020-2025` and `2020-2024` are both five years."""
    years = when.last - when.first
    return years + 1 if years % 5 == 4 else max(years, 1)


def _by_year(
    chosen: list[Described],
    options: TableOptions,
    wanted: tuple[int, int] | None,
    place: Place,
    notes: list[Note],
) -> _Years:
    stand_in = wanted[0] if wanted else options.year_number
    grouped: _Years = defaultdict(list)
    for one in chosen:
        when = one.when or (When(stand_in, stand_in, str(stand_in)) if stand_in else None)
        if when is None:
            raise PopbridgeError("the table names no years; give them in a column or over the columns", place)
        grouped[when].append(one)
    whens = [when for when in sorted(grouped) if any(map(_has_numbers, grouped[when]))]
    if not whens:
        raise PopbridgeError("the table has no numbers by age", place)
    first, last = wanted or (whens[0].first, whens[-1].last)
    if empty := [when.label for when in sorted(grouped.keys() - set(whens)) if first <= when.first <= last]:
        notes.append(warning("years-without-numbers", f"there are no numbers for {comma_list(empty)}", place))
    start = max((when.first for when in whens if when.first <= first), default=whens[0].first)
    stop = min((when.first for when in whens if when.first + _span(when) > last), default=whens[-1].first)
    whens = [when for when in whens if start <= when.first <= max(start, stop)]
    for earlier, later in pairwise(whens):
        if later.first < earlier.first + _span(earlier):
            raise PopbridgeError(f"{earlier.label} and {later.label} overlap; keep one of them", place)
    return {when: grouped[when] for when in whens}


def _has_numbers(one: Described) -> bool:
    cells = (one.series.cell(line) for line in one.series.lines if isinstance(line.age, Age))
    return not all(words.is_missing(cell_text(cell)) for cell in cells)


def _stacked(
    rows: _Rows, quantity: str, whens: list[When], notes: list[Note]
) -> tuple[list[Age], NDArray[np.float64]]:
    """The years side by side. Mortality stops at the oldest age that they all have."""
    spans = [{(entry.age.start, entry.age.end): entry.value for entry in row} for row in rows]
    ages = sorted(set().union(*spans))
    if quantity in ("mx", "qx", "lx") and len(shortest := min(rows, key=len)) < len(ages):
        ages = [(entry.age.start, entry.age.end) for entry in shortest]
        message = f"some years stop at age {shortest[-1].age}, so older ages were left out in all"
        note = warning if shortest[-1].age.start < life_table.SPARSE_AGE else detail
        notes.append(note("oldest-ages-left-out", message, shortest[-1].place))
    is_chain = all(younger[1] == older[0] for younger, older in pairwise(ages))
    for when, row, values in zip(whens, rows, spans, strict=True):
        if not is_chain or (quantity not in ("rates", "shares") and not values.keys() >= set(ages)):
            raise PopbridgeError(f"{when.label} has other age groups than the other years", row[0].place)
    return [Age(*age) for age in ages], np.array([[row.get(age, 0.0) for age in ages] for row in spans])


def _fertility(reading: _Reading) -> tuple[str, _Rows, float]:
    options, place, notes = reading.options, reading.place, reading.notes
    named, chosen = fertility.fertility_among(reading.found, options, place)
    columns = reading.columns(chosen)
    read = [fertility.groups_of(by_age(some, reading.numbers, notes), place, notes) for some in columns]
    per = fertility.base_of(read, columns[0][0], named, options, place, notes)
    rows = [_divided(row, per or math.fsum(entry.value for entry in row)) for _, row in read]
    return "rates" if per else "shares", rows, per or 1.0


def _mortality(reading: _Reading) -> tuple[str, _Rows, float]:
    options, place, notes = reading.options, reading.place, reading.notes
    column, chosen = life_table.column_among(reading.found, None, options, place, notes)
    columns = reading.columns(narrow_sex(chosen, options, place))
    per = life_table.base_of(columns[0][0], column, options, place, notes)
    rows = [life_table.groups_of(some, column, per, reading.numbers, place, notes) for some in columns]
    return column, [_divided(row, per) for row in rows], per


def _migrants(reading: _Reading) -> tuple[str, _Rows, float]:
    found, options, place, notes = reading.found, reading.options, reading.place, reading.notes

    def is_people(one: Described) -> bool:
        titles = () if options.column else one.series.block.titles
        return is_count(one) and not any(words.is_ratio(title) or words.is_share(title) for title in titles)

    counts = filter(is_people, narrow_column(found, options, place))
    chosen = only_of(found, counts, "the table holds rates or shares, not numbers of migrants", place)
    columns = reading.columns(narrow_sex(chosen, options, place))
    if (subject := subject_of([*columns[0][0].texts, *columns[0][0].series.block.titles])) not in (
        None,
        "migration",
    ):
        raise PopbridgeError(f"the table seems to be about {subject}, not migrants", place)
    rows = [migrant_groups(by_age(some, reading.numbers, notes, signed=True)) for some in columns]
    sizes = max(([abs(entry.value) for entry in row] for row in rows), key=sum)
    per = SCALES[scale_of(columns[0], found, sizes, options, place, notes, may_be_shares=False)]
    return "migrants", [[evolve(e, value=round(e.value * per, 9)) for e in row] for row in rows], per


def _divided(row: list[Entry], base: float) -> list[Entry]:
    return [Entry(entry.age, entry.value / base, entry.place) for entry in row]


_READERS = {"fertility": _fertility, "mortality": _mortality, "migrants": _migrants}
