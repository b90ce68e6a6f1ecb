"""A population by sex and age."""

import datetime
from array import array
from collections.abc import Sequence

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import NDArray

from popbridge.demography.splitting import close_at, group_by_five
from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.io.grid import column_letters
from popbridge.io.grid.options import NO_OPTIONS, TableOptions
from popbridge.model import SEXES
from popbridge.model.metadata import SCALES
from popbridge.model.phrases import percent
from popbridge.summaries import summarised
from popbridge.tables.area_choice import Group, parts_of
from popbridge.tables.choice import narrow_column, narrow_sex, narrow_where, narrow_year, only_of
from popbridge.tables.diagnosis import SUBJECTS, subject_of
from popbridge.tables.kinds.age_groups import by_age, finest, finest_with_gaps, note_strays, said_once
from popbridge.tables.kinds.cells_read import cells_read
from popbridge.tables.kinds.counts import (
    check_both_sexes,
    checked_groups,
    oldest_joined,
    regrouped,
    spread_unknown,
)
from popbridge.tables.kinds.dates import date_of
from popbridge.tables.kinds.parts import refuse_whole_among
from popbridge.tables.kinds.scale import scale_of
from popbridge.tables.reading import Table, read_table
from popbridge.tables.selectors import TableSource, refuse_selectors, with_selectors
from popbridge.tables.series import Label, Series
from popbridge.tables.vocabulary import words
from popbridge.tables.vocabulary.ages import Age
from popbridge.tables.vocabulary.sexes import OTHER_SEX
from popbridge.tables.vocabulary.units import persons_in

OTHER_SEX_LEFT_OUT = "unknown-sex-left-out"
_MOST_SEXES = 4


@summarised
@frozen(eq=False)
class PopulationTable:
    """Persons by age from 0, in groups `width` (1 or 5) years wide; the last group is open.

    `scale` is the unit that the file was in, and `year` the year that it states. `date` is the day
    of the count, where the table gives one: 1 January, mid-year (1 July), a census day. `source` names
    the file, the sheet and the cells.
    """

    male: NDArray[np.float64]
    female: NDArray[np.float64]
    width: int
    year: int | None
    scale: str
    notes: tuple[Note, ...]
    date: datetime.date | None = None
    source: str = field(default="", repr=False)

    @property
    def ages(self) -> NDArray[np.int64]:
        return np.arange(len(self.male), dtype=np.int64) * self.width

    @property
    def open_age(self) -> int:
        return (len(self.male) - 1) * self.width


@frozen(eq=False)
class Counted:
    """People by [sex, age] in their table's unit; `spelled` are the numbers as it gives them."""

    series: list[Series]
    width: int
    people: NDArray[np.float64]
    spelled: Sequence[float]
    of_other_sex: float = 0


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
    return read_table(path, options, population_of, is_base=True)


def population_of(table: Table) -> PopulationTable:
    counts = _in_year(counts_among(table), table)
    people = added_up(both_sexes_of(counts, table), table)
    _doubt_subject(people.series[0], table)
    return finished(people, scale_of(people.series, people.spelled, table), table, table.notes)


def read_population_by_sex(
    male: TableSource, female: TableSource, options: TableOptions = NO_OPTIONS
) -> PopulationTable:
    """Read a population from a table for each sex. They must have the same date, and need not name a sex.

    Args:
        male: A path with any selectors, a binary file object or a DataFrame.
        female: The same for females.
        options: As for `read_population`.

    >>> both = "fixtures/tables/first-january.csv"
    >>> int(read_population_by_sex(both, both).female.sum())
    94300
    """
    men, women = (
        read_table(path, evolve(options, sex=sex), _of_one_sex, is_base=True)
        for sex, path in zip(SEXES, (male, female), strict=True)
    )
    place, notes = women[1], list(dict.fromkeys((*men[0].notes, *women[0].notes)))
    tables = men[0], women[0]
    for stated in ({one.date for one in tables} - {None}, {one.year for one in tables} - {None}):
        if len(stated) > 1:
            both = " and ".join(sorted(map(str, stated)))
            raise PopbridgeError(
                f"the tables of males and females are for different dates, {both}",
                place,
                code="inconsistent-values",
            )
    width = max(one.width for one in tables)
    people = in_ages([(one.male, one.width) for one in tables])
    if len({one.open_age for one in tables}) > 1:
        notes.append(oldest_joined((people.shape[-1] - 1) * width, place))
    if people.any() and np.array_equal(*people):
        message = (
            f"the numbers of males and females are the same at every age, {people[0].sum():,.0f} in all; "
            "check that the same table was not given twice"
        )
        notes.append(warning("sexes-alike", message, place))
    year, date = (
        next(filter(None, (getattr(one, name) for one in tables)), None) for name in ("year", "date")
    )
    source = "; ".join(f"{sex}s: {one.source}" for sex, one in zip(SEXES, tables, strict=True))
    return PopulationTable(people[0], people[1], width, year, tables[0].scale, tuple(notes), date, source)


def _of_one_sex(table: Table) -> tuple[PopulationTable, Place]:
    """Its people stand for both sexes."""
    sex = table.options.sex or ""
    counts = narrow_sex(counts_among(table, needs_both=False), table)
    counts = [one for one in counts if one.when and not one.year_is_title] or counts
    parts = parts_of([evolve(one, sex=sex) for one in _in_year(counts, table)], table, usable=_has_ages)
    people = added_up(parts, table, [sex])
    _doubt_subject(people.series[0], table)
    scale = scale_of(people.series, people.spelled, table)
    return finished(people, scale, table, table.notes), table.place


def _in_year(counts: list[Series], table: Table) -> list[Series]:
    """A year in a title may be overruled, with a warning. A year in a column or its heading may not."""
    return narrow_year(counts, table, exact=not any(one.when and one.year_is_title for one in counts))


def in_ages(parts: Sequence[tuple[NDArray[np.float64], int]]) -> NDArray[np.float64]:
    """Counts, each with the width of its groups, stacked in the widest groups and to the lowest open age."""
    widest = max(width for _, width in parts)
    rows = [counts if width == widest else group_by_five(counts) for counts, width in parts]
    return np.array([close_at(row, min(row.shape[-1] for row in rows)) for row in rows])


def added_up(parts: list[Group], table: Table, sexes: Sequence[str] = SEXES) -> Counted:
    each = [_counted(part.series, table, sexes) for part in parts]
    if len(each) == 1:
        return each[0]
    people = in_ages([(one.people, one.width) for one in each])
    refuse_whole_among(parts, people, table)
    table.notes[:] = said_once(table.notes)
    series = [one for part in each for one in part.series]
    spelled = [number for part in each for number in part.spelled]
    left_out = sum(one.of_other_sex for one in each)
    return Counted(series, max(one.width for one in each), people.sum(axis=0), spelled, left_out)


def other_sex_note(left_out: float, kept: float, place: Place) -> Note:
    message = (
        f"{left_out:,.0f} people of another or an unknown sex ({percent(left_out / (left_out + kept))} of "
        "all people) were left out; to include them, move them to the males and females in the table"
    )
    return warning(OTHER_SEX_LEFT_OUT, message, place, sizes=[left_out])


def _counted(chosen: list[Series], table: Table, sexes: Sequence[str]) -> Counted:
    numbers, place, notes = table.numbers, table.place, table.notes
    values = {sex: by_age([one for one in chosen if one.sex == sex], numbers, notes) for sex in sexes}
    note_strays(chosen, notes)
    groups = {
        sex: checked_groups(values[sex], values[other], sex, place, notes)
        for sex, other in zip(sexes, sexes[::-1], strict=True)
    }
    others = [by_age([one], numbers, []) for one in chosen if one.sex == OTHER_SEX]
    left_out = sum(
        entry.value for one in others if one.entries for entry in (*finest_with_gaps(one), *one.unknown)
    )
    for one in chosen:
        if one.sex == "both" or (one.sex is None and any(label.is_total for label in one.labels)):
            check_both_sexes(by_age([one], numbers, notes, are_totals=True), values, others)
    width, people = regrouped(groups, notes)
    for sex, counts in zip(sexes, people, strict=True):
        spread_unknown(counts, values[sex], sex, notes)
    spelled = array("d", (entry.value for sex in sexes for entry in finest(values[sex].entries)))
    return Counted([one for one in chosen if one.sex in sexes], width, np.array(people), spelled, left_out)


def finished(people: Counted, scale: str, table: Table, notes: list[Note]) -> PopulationTable:
    # Rounding takes off the error that multiplying 2837.944 by 1000 leaves.
    counts = people.people if scale == "units" else np.round(people.people * persons_in(scale), 6)
    if people.of_other_sex:
        notes.append(other_sex_note(people.of_other_sex * persons_in(scale), counts.sum(), table.place))
    date, stated = date_of(people.series[0], table, notes), table.options.date
    dated = next((one for one in people.series if one.when), None)
    year = dated.when.first if dated and dated.when else None
    if stated and dated and year != stated.year:
        if not dated.year_is_title:
            raise PopbridgeError(
                f"#date= gives {stated}, but the table is for {year}",
                table.place,
                code="conflicting-arguments",
            )
        message = (
            f"the population was dated {stated}, as #date= says, although the table's title says {year}; "
            "check that the date is right"
        )
        notes.append(warning("title-overruled", message, table.place))
    return PopulationTable(
        counts[0],
        counts[-1],
        people.width,
        stated.year if stated else year,
        scale if scale in SCALES else "units",
        tuple(dict.fromkeys(notes)),
        date,
        cells_read(people.series, table),
    )


def counts_among(table: Table, *, needs_both: bool = True) -> list[Series]:
    """The series that count people."""
    options, place = table.options, table.place
    refuse_selectors(
        options, place, per="these numbers are counts, and the unit of counts is stated with #scale="
    )
    if needs_both:
        refuse_selectors(options, place, sex="both sexes are needed")
    if options.ages == "reached":
        refuse_selectors(options, place, ages="a population is read by age last birthday")
    found = narrow_column(narrow_where(table.series, table), table)
    counts = only_of(
        found,
        filter(is_count, found),
        "the table holds shares or ratios, not counts",
        place,
        code="wrong-quantity",
    )
    if needs_both:
        _refuse_missing_sex(counts, table)
    # Long tables have other numbers beside the one that is named as the value.
    named = {one.part for one in counts if _is_long(one) and _is_named_value(one)}
    counts = [
        one
        for one in counts
        if one.part not in named or _is_named_value(one) or any(label.when for label in one.column_labels)
    ]
    sheets = {one.part.observations.sheet_name for one in counts if one.sex in SEXES}
    return [one for one in counts if not sheets or one.part.observations.sheet_name in sheets]


def both_sexes_of(counts: list[Series], table: Table) -> list[Group]:
    """One area, or its parts: each with its males, its females, and any totals of the two."""
    parts = parts_of(counts, table, usable=lambda some: _has_ages([one for one in some if one.sex in SEXES]))
    for part in parts:
        _refuse_missing_sex(part.series, table)
    if table.options.area is None and len(parts) == 1 and parts[0].marks:
        # A plain total beside `Urban males` and `Urban females` shows that they are only a part.
        rows = {(one.part, *_row_labels(one)) for one in parts[0].series}
        beside = (one for one in counts if one.sex not in SEXES and (one.part, *_row_labels(one)) in rows)
        plain = [
            one for one in beside if one.column_labels and all(label.is_total for label in one.column_labels)
        ]
        return [evolve(parts[0], series=list(dict.fromkeys(parts[0].series + plain)))]
    return parts


def _row_labels(one: Series) -> list[Label]:
    return [label for label in one.labels if not label.dimension.crosses_ages]


def is_count(one: Series) -> bool:
    # A long label, such as "Number and percent of people", is a title and says nothing of this series.
    return not any(
        (words.is_share(label.text) or words.is_ratio(label.text)) and not words.is_mixed(label.text)
        for label in one.labels
        if label.role != "area"
    )


def _doubt_subject(one: Series, table: Table) -> None:
    texts = [*one.part.titles, *(label.text for label in one.column_labels)]
    if not any(words.says(text, "population") for text in texts) and (subject := subject_of(texts)):
        message = (
            f"the table's labels mention {SUBJECTS[subject][1]}, but its numbers were read as a population; "
            "check that this is the right table"
        )
        table.notes.append(warning("title-of-another-subject", message, table.place))


def _is_long(one: Series) -> bool:
    return any(label.role == "sex" for label in _row_labels(one))


def _is_named_value(one: Series) -> bool:
    return any(words.names_value(label.text) for label in one.column_labels)


def _has_ages(series: list[Series]) -> bool:
    """Beside a population, a database may have other indicators for a few ages."""
    return (
        any(isinstance(age, Age) and age.start == 0 for one in series for age in one.ages)
        or len({age for one in series for age in one.ages}) > _MOST_SEXES
    )


def _refuse_missing_sex(found: list[Series], table: Table) -> None:
    sexes = [sex for sex in SEXES if any(one.sex == sex for one in found)]
    if len(sexes) < len(SEXES):
        cause = f"has {sexes[0]}s only" if sexes else "has no split by sex"
        only_of(
            found,
            (),
            f"the table {cause}, and both males and females are needed",
            table.place,
            _naming_sexes(found),
            code="sex-not-found",
        )


def _naming_sexes(found: list[Series]) -> str:
    """Advice with the table's own labels or columns, where some could be the sexes."""
    for dimension in dict.fromkeys(label.dimension for label in reversed(found[0].labels)):
        labels = [label for one in found for label in one.labels if label.dimension is dimension]
        texts = list(dict.fromkeys(label.text for label in labels if not (label.is_total or label.when)))
        if 2 <= len(texts) <= _MOST_SEXES and not dimension.gives & {"area", "unit"}:
            selectors = f"male={texts[0]},female={texts[1]}"
            return (
                f"if these labels are the sexes, name them as in {with_selectors(selectors)}, or the other "
                "way round"
            )
    observations = found[0].part.observations
    columns = [] if observations.columns is None else np.unique(observations.columns).tolist()
    if 2 <= len(columns) <= _MOST_SEXES and not found[0].column_labels:
        male, female = (f"{column_letters(at)}:{column_letters(at)}" for at in columns[-2:])
        selectors = f"male-cells={male},female-cells={female}"
        return (
            f"if the columns are the sexes, name them as in {with_selectors(selectors)}, or the other way "
            "round"
        )
    return ""
