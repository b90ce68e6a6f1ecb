"""A population by sex and age."""

import datetime
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.io.grid.options import NO_OPTIONS, TableOptions
from popbridge.io.numbers import NumberReader
from popbridge.model import SEXES
from popbridge.model.metadata import SCALES
from popbridge.summaries import summarised
from popbridge.tables.choice import narrow_area, narrow_column, narrow_sex, narrow_year, only_of
from popbridge.tables.diagnosis import subject_of
from popbridge.tables.kinds.age_groups import by_age, finest, note_strays, number_reader
from popbridge.tables.kinds.counts import check_both_sexes, checked_groups, regrouped, spread_unknown
from popbridge.tables.kinds.scale import scale_of
from popbridge.tables.selectors import TableSource, refuse_selectors
from popbridge.tables.sex_and_year import Described, read_series
from popbridge.tables.source import open_table
from popbridge.tables.vocabulary import words
from popbridge.tables.vocabulary.days import date_of


@summarised
@frozen(eq=False)
class PopulationTable:
    """Persons by age from 0, in groups `width` (1 or 5) years wide; the last group is open.

    `scale` is the unit that the file was in, and `year` the year that it states. `date` is the day
    of the count, where the table gives one: 1 January, mid-year (1 July), a census day.
    """

    male: NDArray[np.float64]
    female: NDArray[np.float64]
    width: int
    year: int | None
    scale: str
    notes: tuple[Note, ...]
    date: datetime.date | None = None

    @property
    def ages(self) -> NDArray[np.int64]:
        return np.arange(len(self.male), dtype=np.int64) * self.width

    @property
    def open_age(self) -> int:
        return (len(self.male) - 1) * self.width


@frozen(eq=False)
class Counted:
    """Males and females in their table's unit; `spelled` are the numbers as it gives them."""

    series: list[Described]
    width: int
    people: list[NDArray[np.float64]]
    spelled: list[float]


def read_population(path: TableSource, options: TableOptions = NO_OPTIONS) -> PopulationTable:
    """Read males and females by age, for one area and year.

    Args:
        path: A path, a binary file object or a DataFrame. A path may end in selectors, as in
            `census.xlsx#sheet=Table 2,area=North,year=2020`.
        options: What to take where the table holds several years, areas or sheets, and the unit of its
            counts if it states none.

    Returns:
        Persons by five-year group or single age, with the table's date and the notes on how it was read.

    >>> table = read_population("fixtures/tables/first-january.csv")
    >>> int(table.male.sum()), table.open_age, str(table.date)
    (90900, 80, '2022-01-01')
    """
    notes: list[Note] = []
    found, options, place = open_population(path, options, notes)
    counts = _in_year(counts_among(found, options, place), options, place, notes)
    chosen = both_sexes_of(counts, options, place, notes)
    _doubt_subject(chosen[0], place, notes)
    people = counted(chosen, dict.fromkeys(SEXES, number_reader(found, options)), place, notes)
    scale = scale_of(people.series, found, people.spelled, options, place, notes)
    return finished(people, [scale, scale], options, place, notes)


def read_population_by_sex(
    male: TableSource, female: TableSource, options: TableOptions = NO_OPTIONS
) -> PopulationTable:
    """Read a population from a table for each sex. They must be of one date, and need not name their sex.

    Args:
        male: A path with any selectors, a binary file object or a DataFrame.
        female: The same for females.
        options: As for `read_population`.

    >>> both = "fixtures/tables/first-january.csv"
    >>> int(read_population_by_sex(both, both).female.sum())
    94300
    """
    notes: list[Note] = []
    parts = []
    for sex, path in zip(SEXES, (male, female), strict=True):
        found, own, place = open_population(path, evolve(options, sex=sex), notes, needs_both=False)
        counts = narrow_sex(counts_among(found, own, place, needs_both=False), own, place)
        counts = [one for one in counts if one.when and not one.year_is_title] or counts
        chosen = narrow_area(_in_year(counts, own, place, notes), own, place, notes)
        parts.append(([evolve(one, sex=sex) for one in chosen], found, own, place))
    readers = {chosen[0].sex or "": number_reader(found, own) for chosen, found, own, _ in parts}
    people = counted(parts[0][0] + parts[1][0], readers, place, notes)
    scales, dates, years = [], set(), set()
    for chosen, found, own, place in parts:
        spelled = [entry.value for entry in by_age(chosen, readers[own.sex or ""], []).entries]
        scales.append(scale_of(chosen, found, spelled, own, place, notes))
        dates.add(date_of(chosen[0], own, place, notes))
        years.add(chosen[0].when.first if chosen[0].when else None)
    for stated in (dates - {None}, years - {None}):
        if len(stated) > 1:
            both = " and ".join(sorted(map(str, stated)))
            raise PopbridgeError(f"the tables of males and females are for {both}", place)
    table = finished(people, scales, evolve(options, date=next(filter(None, dates), None)), place, notes)
    if table.male.any() and np.array_equal(table.male, table.female):
        message = "males and females are the same at every age; was one table given twice?"
        return evolve(table, notes=(*table.notes, warning("sexes-alike", message, place)))
    return table


def _in_year(
    counts: list[Described], options: TableOptions, place: Place, notes: list[Note]
) -> list[Described]:
    """A year in a title may be overruled, with a warning. A year in a column or its heading may not."""
    is_titled = any(one.when and one.year_is_title for one in counts)
    return narrow_year(counts, options, place, notes, exact=not is_titled)


def open_population(
    path: TableSource,
    options: TableOptions,
    notes: list[Note],
    *,
    needs_both: bool = True,
    every_area: bool = False,
) -> tuple[list[Described], TableOptions, Place]:
    table = open_table(path, options, notes, is_base=True, every_area=every_area)
    options, place = table.options, table.place
    refuse_selectors(options, place, per="these are counts, whose unit #scale= states")
    if needs_both:
        refuse_selectors(options, place, sex="both are needed")
    if options.ages == "reached":
        refuse_selectors(options, place, ages="a population is read by age last birthday")
    return read_series(table, notes), options, place


def counted(
    chosen: list[Described], numbers: Mapping[str, NumberReader], place: Place, notes: list[Note]
) -> Counted:
    values = {sex: by_age([one for one in chosen if one.sex == sex], numbers[sex], notes) for sex in SEXES}
    note_strays(chosen, notes)
    groups = {
        sex: checked_groups(values[sex], values[other], sex, place, notes)
        for sex, other in (SEXES, SEXES[::-1])
    }
    for together in _both_sexes(chosen):
        check_both_sexes(by_age(together, numbers["male"], notes, are_totals=True), values)
    width, people = regrouped(groups, notes)
    for sex, counts in zip(SEXES, people, strict=True):
        spread_unknown(counts, values[sex], sex, notes)
    spelled = [entry.value for sex in SEXES for entry in finest(values[sex].entries)]
    return Counted([one for one in chosen if one.sex in SEXES], width, people, spelled)


def finished(
    people: Counted, scales: Sequence[str], options: TableOptions, place: Place, notes: list[Note]
) -> PopulationTable:
    # Rounding takes off the error that multiplying 2837.944 by 1000 leaves.
    male, female = (
        counts if scale == "units" else np.round(counts * SCALES[scale], 6)
        for counts, scale in zip(people.people, scales, strict=True)
    )
    date = date_of(people.series[0], options, place, notes)
    year = next((one.when.first for one in people.series if one.when), None)
    if options.date:
        if year not in (None, options.date.year):
            raise PopbridgeError(f"#date= gives {options.date}, but the table is for {year}", place)
        year = options.date.year
    return PopulationTable(male, female, people.width, year, scales[0], tuple(dict.fromkeys(notes)), date)


def counts_among(
    found: list[Described], options: TableOptions, place: Place, *, needs_both: bool = True
) -> list[Described]:
    """The series that count people."""
    found = narrow_column(found, options, place)
    counts = only_of(found, filter(is_count, found), "the table holds shares or ratios, not counts", place)
    if needs_both:
        _refuse_missing_sex(counts, place)
    # Long tables have other numbers beside the one that is named as the value.
    named = {id(one.series.block) for one in counts if _is_long(one) and _is_named_value(one)}
    counts = [
        one for one in counts if id(one.series.block) not in named or _is_named_value(one) or _is_dated(one)
    ]
    sheets = {one.series.block.view.sheet.name for one in counts if one.sex in SEXES}
    return [one for one in counts if not sheets or one.series.block.view.sheet.name in sheets]


def both_sexes_of(
    counts: list[Described], options: TableOptions, place: Place, notes: list[Note]
) -> list[Described]:
    """The series of one area: its males, its females, and any totals of the two."""
    for one in counts:
        if one.sex is None and any(map(words.is_unknown, one.texts)):
            notes.append(warning("unknown-sex-left-out", "people of unknown sex were left out", place))
    chosen = narrow_area(counts, options, place, notes, usable=_names_a_sex)
    _refuse_missing_sex(chosen, place)
    if options.area is None:
        # A plain total beside `Urban males` and `Urban females` shows that they are only a part.
        rows = {id(one.series.lines) for one in chosen}
        beside = (one for one in counts if id(one.series.lines) in rows and one.sex not in SEXES)
        plain = [
            one for one in beside if all(words.is_total(label.text) for label in one.series.column_labels)
        ]
        chosen = list(dict.fromkeys(chosen + plain))
    return chosen


def is_count(one: Described) -> bool:
    # A long label, such as "Number and percent of people", is a title and says nothing of this series.
    labels = [label.text for label in one.series.labels if label.role != "area"]
    return not any(
        (words.is_share(text) or words.is_ratio(text)) and not words.is_mixed(text) for text in labels
    )


def _doubt_subject(one: Described, place: Place, notes: list[Note]) -> None:
    titles = one.series.block.titles
    speaks_of_people = any(
        word.startswith(("pop", "pobla", "bev")) for title in titles for word in words.words(title)
    )
    if not speaks_of_people and (subject := subject_of(titles)):
        message = f"the table's title speaks of {subject}, but its numbers were read as a population"
        notes.append(warning("title-of-another-subject", message, place))


def _is_long(one: Described) -> bool:
    return any(label.role == "sex" for label in one.series.row_labels)


def _is_named_value(one: Described) -> bool:
    return any(words.names_value(label.text) for label in one.series.column_labels)


def _is_dated(one: Described) -> bool:
    return one.when is not None and any(one.when.label in label.text for label in one.series.column_labels)


def _names_a_sex(group: list[Described]) -> bool:
    return any(one.sex in SEXES for one in group)


def _refuse_missing_sex(found: list[Described], place: Place) -> None:
    sexes = [sex for sex in SEXES if any(one.sex == sex for one in found)]
    if len(sexes) < len(SEXES):
        cause = f"has {sexes[0]}s only" if sexes else "has no split by sex"
        only_of(found, (), f"the table {cause}, and both males and females are needed", place)


def _both_sexes(chosen: list[Described]) -> list[list[Described]]:
    """The series that state the sum of the sexes."""
    found = defaultdict(list)
    for one in chosen:
        if one.sex == "both" or (one.sex is None and any(map(words.is_total, one.texts))):
            found[id(one.series.block), one.series.column, one.series.row_labels].append(one)
    return list(found.values())
