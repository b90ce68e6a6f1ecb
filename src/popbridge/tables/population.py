"""A population by sex and age."""

from collections import defaultdict

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from popbridge.errors import Note, Place, PopbridgeError
from popbridge.io.grid.options import NO_OPTIONS, TableOptions
from popbridge.model import SEXES
from popbridge.model.scales import SCALES
from popbridge.tables import words
from popbridge.tables.ages import OPEN, Age
from popbridge.tables.choice import narrow_area, narrow_column, narrow_year, only_of
from popbridge.tables.groups import (
    ByAge,
    Entry,
    agrees,
    by_age,
    figure,
    finest,
    note_strays,
    number_reader,
    refuse_gap,
    rounding_unit,
)
from popbridge.tables.scale import scale_of
from popbridge.tables.selectors import TableSource, refuse_selectors
from popbridge.tables.sex_and_year import Described, read_series
from popbridge.tables.source import open_table

_LOWEST_BARE_OPEN_AGE = 60


@frozen(eq=False)
class PopulationTable:
    """Persons by age from 0, in groups `width` (1 or 5) years wide; the last group is open.

    `scale` is the unit that the file was in, and `year` the year that it states.
    """

    male: NDArray[np.float64]
    female: NDArray[np.float64]
    width: int
    year: int | None
    scale: str
    notes: tuple[Note, ...]

    @property
    def ages(self) -> NDArray[np.int64]:
        return np.arange(len(self.male), dtype=np.int64) * self.width

    @property
    def open_age(self) -> int:
        return (len(self.male) - 1) * self.width


def read_population(path: TableSource, options: TableOptions = NO_OPTIONS) -> PopulationTable:
    notes: list[Note] = []
    table = open_table(path, options, notes, is_base=True)
    options, place = table.options, table.place
    refuse_selectors(options, place, per="these are counts, whose unit #scale= states", sex="both are needed")
    if options.ages == "reached":
        refuse_selectors(options, place, ages="a population is read by age last birthday")
    found = read_series(table, notes)
    chosen = _choose(narrow_column(found, options, place), options, place, notes)
    numbers = number_reader(found, options)
    values = {sex: by_age([one for one in chosen if one.sex == sex], numbers, notes) for sex in SEXES}
    note_strays(chosen, notes)
    groups = {sex: _checked_groups(values[sex], sex, place, notes) for sex in SEXES}
    for together in _both_sexes(chosen):
        _check_both_sexes(by_age(together, numbers, notes, are_totals=True), values)
    width, (male, female) = _regrouped(groups, notes)
    for sex, counts in zip(SEXES, (male, female), strict=True):
        _spread_unknown(counts, values[sex], sex, notes)
    sexed = [one for one in chosen if one.sex in SEXES]
    spelled = [entry.value for entries in groups.values() for entry in entries]
    scale = scale_of(sexed, found, spelled, options.scale, place, notes)
    year = next((one.when.first for one in sexed if one.when), None)
    factor = SCALES[scale]
    # Rounding takes off the error that multiplying 2837.944 by 1000 leaves.
    male, female = (counts if factor == 1 else np.round(counts * factor, 6) for counts in (male, female))
    return PopulationTable(male, female, width, year, scale, tuple(dict.fromkeys(notes)))


def _choose(
    found: list[Described], options: TableOptions, place: Place, notes: list[Note]
) -> list[Described]:
    counts = only_of(found, filter(_is_count, found), "the table holds shares or ratios, not counts", place)
    _refuse_missing_sex(counts, place)
    # Long tables have other numbers beside the one that is named as the value.
    named = {id(one.series.block) for one in counts if _is_long(one) and _is_named_value(one)}
    counts = [
        one for one in counts if id(one.series.block) not in named or _is_named_value(one) or _is_dated(one)
    ]
    sheets = {one.series.block.view.sheet.name for one in counts if one.sex in SEXES}
    counts = [one for one in counts if one.series.block.view.sheet.name in sheets]
    counts = narrow_year(counts, options, place, notes, exact=True)
    for one in counts:
        if one.sex is None and any(map(words.is_unknown, one.texts)):
            notes.append(Note("people of unknown sex were left out", place))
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


def _is_count(one: Described) -> bool:
    # A long label, such as "Number and percent of people", is a title and says nothing of this series.
    labels = [label.text for label in one.series.labels if label.role != "area"]
    return not any(
        (words.is_share(text) or words.is_ratio(text)) and not words.is_mixed(text) for text in labels
    )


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


def _checked_groups(values: ByAge, sex: str, place: Place, notes: list[Note]) -> list[Entry]:
    """Groups that cover every age once. The other rows are subtotals, and must agree with them."""
    if not values.entries:
        raise PopbridgeError(f"the table has no numbers for {sex}s by age", place)
    first = min(values.entries, key=lambda entry: entry.age.start)
    if first.age.start:
        refuse_gap(values, 0)
    values.entries = _with_open_group(values, notes)
    narrow = [entry for entry in values.entries if entry.age.end == OPEN or _fits_five_years(entry.age)]
    groups = finest(narrow) if any(entry.age.start == 0 for entry in narrow) else []
    reached = groups[-1].age.end if groups else 0
    if reached != OPEN:
        _refuse_incomplete(values, reached)
    # A subtotal such as 65+ must not hide a hole in the older groups.
    if any(entry.age.start > groups[-1].age.start for entry in values.entries):
        refuse_gap(values, finest([e for e in narrow if e.age.end != OPEN] or narrow)[-1].age.end)
    unit = rounding_unit(entry.value for entry in groups)
    for entry in values.entries:
        if entry not in groups:
            _check_subtotal(entry, groups, unit, sex, notes)
    parts = [entry.value for entry in groups + values.unknown]
    for total in values.totals:
        if not agrees(total.value, parts, max(unit, rounding_unit([*parts, total.value]))):
            raise PopbridgeError(
                f"the stated total of {sex}s is {figure(total.value)}, but their ages add up to "
                f"{figure(sum(parts))}; correct the table, or remove the total",
                total.place,
            )
    return groups


def _fits_five_years(age: Age) -> bool:
    return age.start // 5 == (age.end - 1) // 5


def _with_open_group(values: ByAge, notes: list[Note]) -> list[Entry]:
    """A last group that is not marked as open is taken to be, where nothing else is plausible."""
    last = max(values.entries, key=lambda entry: (entry.age.start, entry.age.end))
    if last.age.end == OPEN or any(entry.age.end == OPEN for entry in values.entries + values.blanks):
        return values.entries
    is_bare = last.age.form == "bare" and last.age.start >= _LOWEST_BARE_OPEN_AGE
    if (not is_bare and last.age.end < 100) or any(b.age.start > last.age.start for b in values.blanks):
        return values.entries
    notes.append(Note(f"the last age was read as {last.age.start} and over", evolve(last.place, field=None)))
    return [
        evolve(last, age=Age(last.age.start, OPEN)) if entry is last else entry for entry in values.entries
    ]


def _refuse_incomplete(values: ByAge, reached: int) -> None:
    starting = [entry for entry in values.entries if entry.age.start == reached]
    narrower_follow = any(
        reached < other.age.start < starting[0].age.end for other in values.entries if starting
    )
    if starting and not narrower_follow:
        raise PopbridgeError(
            f"ages {starting[0].age} are not a five-year group or a single age", starting[0].place
        )
    refuse_gap(evolve(values, entries=[entry for entry in values.entries if entry not in starting]), reached)
    last = max(values.entries, key=lambda entry: entry.age.end)
    raise PopbridgeError(
        f"the ages end at {last.age} with no open group; the table may be cut off. If the last row holds "
        f"all older people, label it {last.age.start}+",
        last.place,
    )


def _check_subtotal(entry: Entry, groups: list[Entry], unit: float, sex: str, notes: list[Note]) -> None:
    start, end = entry.age.start, entry.age.end
    inside = [group.value for group in groups if start <= group.age.start and group.age.end <= end]
    touched = [group.value for group in groups if start < group.age.end and group.age.start < end]
    if not (sum(inside) <= entry.value <= sum(touched)) and not any(
        agrees(entry.value, parts, unit) for parts in (inside, touched)
    ):
        raise PopbridgeError(
            f"ages {entry.age} overlap other rows and do not agree with them: {figure(entry.value)} {sex}s "
            f"here, {figure(sum(touched))} there",
            entry.place,
        )
    if len(inside) != len(touched):
        where = evolve(entry.place, field=None)
        notes.append(Note(f"ages {entry.age} overlap other rows, and were left out", where))


def _both_sexes(chosen: list[Described]) -> list[list[Described]]:
    """The series that state the sum of the sexes."""
    found = defaultdict(list)
    for one in chosen:
        if one.sex == "both" or (one.sex is None and any(map(words.is_total, one.texts))):
            found[id(one.series.block), one.series.column, one.series.row_labels].append(one)
    return list(found.values())


def _check_both_sexes(both: ByAge, values: dict[str, ByAge]) -> None:
    male, female = ({(e.age.start, e.age.end): e.value for e in values[sex].entries} for sex in SEXES)
    unit = max(
        rounding_unit(counts)
        for counts in ([*male.values(), *female.values()], [e.value for e in both.entries])
    )
    for entry in both.entries:
        ages = (entry.age.start, entry.age.end)
        if ages in male and ages in female and not agrees(entry.value, [male[ages], female[ages]], unit):
            raise PopbridgeError(
                f"the stated total for age {entry.age} is {figure(entry.value)}, but males and females add "
                f"up to {figure(male[ages] + female[ages])}; correct the table, or remove the total",
                entry.place,
            )


def _regrouped(groups: dict[str, list[Entry]], notes: list[Note]) -> tuple[int, list[NDArray[np.float64]]]:
    """Single ages if both sexes have them throughout, else five-year groups, up to a shared open age."""
    closed = [entry for entries in groups.values() for entry in entries[:-1]]
    width = 1 if all(entry.age.end - entry.age.start == 1 for entry in closed) else 5
    open_ages = {entries[-1].age.start for entries in groups.values()}
    open_age = min(open_ages) // width * width
    last = groups["male"][-1].place
    if open_age < 10:
        raise PopbridgeError(f"the open group, {open_age}+, leaves too few ages", last)
    if open_ages != {open_age}:
        notes.append(Note(f"the oldest groups were added up as {open_age}+", evolve(last, field=None)))
    arrays = []
    for entries in groups.values():
        counts = np.zeros(open_age // width + 1)
        for entry in entries:
            counts[min(entry.age.start, open_age) // width] += entry.value
        arrays.append(counts)
    return width, arrays


def _spread_unknown(counts: NDArray[np.float64], values: ByAge, sex: str, notes: list[Note]) -> None:
    for entry in values.unknown:
        if entry.value and not counts.any():
            raise PopbridgeError(f"all the {sex}s are of unknown age", entry.place)
        if entry.value:
            counts += entry.value * (counts / counts.sum())
            message = f"{figure(entry.value)} {sex}s of unknown age were spread over the ages in proportion"
            notes.append(Note(message, entry.place))
