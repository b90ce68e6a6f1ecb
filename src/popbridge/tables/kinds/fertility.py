"""Fertility by age of mother, as rates or as shares."""

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import NDArray

from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.io.grid.options import NO_OPTIONS, TableOptions
from popbridge.summaries import summarised
from popbridge.tables.area_choice import narrow_area
from popbridge.tables.choice import narrow_column, narrow_where, narrow_year, only_of
from popbridge.tables.kinds.age_groups import (
    ByAge,
    Entry,
    agrees,
    by_age,
    figure,
    finest,
    note_strays,
    refuse_gap,
    rounding_unit,
    whole_in,
)
from popbridge.tables.kinds.cells_read import cells_read
from popbridge.tables.kinds.dates import age_basis
from popbridge.tables.reading import Table, read_table
from popbridge.tables.selectors import TableSource, refuse_selectors
from popbridge.tables.series import Series
from popbridge.tables.vocabulary import words
from popbridge.tables.vocabulary.ages import OPEN, Age

_YOUNGEST, _OLDEST = 10, 60
_LOWEST_TFR, _HIGHEST_TFR = 0.3, 12.0


@summarised
@frozen(eq=False)
class FertilityTable:
    """`ages` are the first ages of groups `width` (1 or 5) years wide, and cover 15 to 44 at least.

    `shares` add up to 1. `rates` are births per woman per year, or None if the table gives only shares.
    `source` names the file, the sheet and the cells.
    """

    ages: NDArray[np.int64]
    width: int
    shares: NDArray[np.float64]
    rates: NDArray[np.float64] | None
    year: int | None
    notes: tuple[Note, ...]
    source: str = field(default="", repr=False)

    @property
    def tfr(self) -> float | None:
        return None if self.rates is None else float(self.rates.sum() * self.width)


def read_fertility(path: TableSource, options: TableOptions = NO_OPTIONS) -> FertilityTable:
    """Read one year's fertility by the mother's age last birthday.

    Args:
        path: A path, a binary file object or a DataFrame. A path may end in selectors, as in
            `rates.csv#year=2019,per=10000`.
        options: The year, area, sheet or column to take, and the unit if the table states none. Single
            ages reached in the year are divided equally between the two ages last birthday that they cover.

    Returns:
        Shares by age, and births per woman per year if the table gives rates.

    >>> round(read_fertility("fixtures/tables/fertility-two-years.csv#year=2019").tfr, 3)
    2.015
    """
    return read_table(path, options, fertility_of)


def fertility_of(table: Table) -> FertilityTable:
    place, notes = table.place, table.notes
    refuse_selectors(
        table.options,
        place,
        scale="the unit of rates is stated with #per=",
        date="rates are for a year, and not for one day",
    )
    named, chosen = fertility_among(table)
    chosen = narrow_area(narrow_year(chosen, table, exact=False), table)
    width, groups = groups_in(chosen, named, table)
    note_strays(chosen, notes)
    base = base_of([(width, groups)], chosen[0], named, table)
    numbers = np.array([entry.value for entry in groups])
    ages = np.array([entry.age.start for entry in groups], dtype=np.int64)
    if (basis := age_basis(chosen[0], table)) not in (None, "completed"):
        if width != 1:
            raise PopbridgeError(
                "ages reached in the year can be read only as single ages, and not as age groups",
                place,
                code="unsupported-content",
            )
        numbers = np.convolve(numbers, [0.5, 0.5])
        ages = np.arange(len(numbers)) + ages[0] - (basis == "reached")
        message = (
            "the rates are by year of birth, so each rate was divided equally between the two ages that "
            "the cohort has during the year"
        )
        notes.append(detail("ages-reached-converted", message, place))
    year = chosen[0].when.first if chosen[0].when else None
    rates = None if base is None else numbers / base
    shares, source = numbers / numbers.sum(), cells_read(chosen, table)
    return FertilityTable(ages, width, shares, rates, year, tuple(dict.fromkeys(notes)), source)


def fertility_among(table: Table) -> tuple[str | None, list[Series]]:
    """The series of rates, or else of shares, or else with no name; and which of those they are."""
    if "sex" in table.options.selected and table.options.sex != "female":
        refuse_selectors(table.options, table.place, sex="fertility is by the mother's age")
    found = narrow_column(narrow_where(table.series, table), table)
    if {"male", "female"} <= {one.sex for one in found if not any(label.sex for label in one.column_labels)}:
        table.notes.append(
            detail("mothers-chosen", "read the rates of women, and not those of men", table.place)
        )
        found = [one for one in found if one.sex == "female"]
    kinds = {
        one: _kind([label.text for label in one.labels if label.role not in ("area", "sex")]) for one in found
    }
    best = next((kind for kind in ("rates", "shares") if kind in kinds.values()), None)
    wanted = (one for one in found if kinds[one] == best)
    return best, only_of(
        found,
        wanted,
        "the table holds counts, not fertility rates or shares",
        table.place,
        code="wrong-quantity",
    )


def _kind(labels: list[str]) -> str | None:
    text = " ".join(labels)
    if any(map(words.is_share, labels)):
        return "shares"
    if words.says(text, "rate", "fertility_rate", "per_woman") or any(map(words.per, labels)):
        return "rates"
    if words.says(text, "pattern"):
        return "shares"
    return (
        "counts"
        if words.says(text, "births", "male", "female") or "population" in words.words(text)
        else None
    )


def groups_in(chosen: list[Series], named: str | None, table: Table) -> tuple[int, list[Entry]]:
    """The width of the groups, and the groups. A percent is put in the unit of the other numbers."""
    stated = _stated_base(chosen[0], table) if named != "shares" or table.options.per else None
    values = by_age(chosen, table.numbers, table.notes, whole=stated or whole_in(chosen, table.numbers))
    return _groups_of(values, table.place, table.notes)


def _stated_base(one: Series, table: Table) -> float | None:
    return table.options.per or next(filter(None, map(words.per, [*one.texts, *one.part.titles])), None)


def _groups_of(values: ByAge, place: Place, notes: list[Note]) -> tuple[int, list[Entry]]:
    singles = {entry.age.start for entry in values.entries if entry.age.end == entry.age.start + 1}
    width = 1 if len(singles) > 10 else 5
    entries = []
    has_fives = any(
        entry.age.start >= 20 and entry.age.end == entry.age.start + 5 for entry in values.entries
    )
    taken = {entry.age.start for entry in values.entries if entry.age.end - entry.age.start == width}
    for entry in values.entries:
        age = entry.age
        if age.start == 0 and age.end > _YOUNGEST:
            age = Age(age.end - width, age.end)
        elif age.end == OPEN:
            # Eurostat gives five-year groups beside single ages, and its 50+ is one of those.
            age = Age(age.start, age.start + (5 if has_fives else width))
        ages = set(range(age.start, age.end, width))
        if width == 1 and len(ages) == 5 and ages <= taken:
            continue  # A five-year summary of single ages.
        if (
            width == 1
            and len(ages) == 5
            and ages.isdisjoint(taken)
            and (age.end in taken or entry.age.end == OPEN)
        ):
            entries += [evolve(entry, age=Age(start, start + 1)) for start in sorted(ages)]
            message = f"each of the ages {age} was given the value of the group {entry.age}"
            notes.append(detail("ages-regrouped", message, entry.place))
        elif age.end - age.start != width or age.start % width or (age != entry.age and age.start in taken):
            message = (
                f"ages {entry.age} are not a group like the others, so their value, {figure(entry.value)}, "
                "was left out; check that the other rows already cover these ages"
            )
            notes.append(warning("ages-left-out", message, entry.place))
        elif _YOUNGEST <= age.start < _OLDEST:
            if age != entry.age:
                notes.append(detail("ages-regrouped", f"ages {entry.age} were read as {age}", entry.place))
            entries.append(evolve(entry, age=age))
        elif entry.value:
            raise PopbridgeError(
                f"age {entry.age} is not an age of childbearing", entry.place, code="out-of-range"
            )
    if not entries:
        raise PopbridgeError(
            "found no five-year groups or single ages of mothers, such as 15-19",
            place,
            code="ages-incomplete",
        )
    groups = finest(entries)
    reached = groups[-1].age.end
    if reached < 45 or len(groups) < len(entries):
        refuse_gap(evolve(values, entries=entries), reached)
    if groups[0].age.start > 15 or reached < 45:
        covered = Age(groups[0].age.start, reached)
        raise PopbridgeError(
            f"the ages are {covered}, but must cover 15 to 44 at least",
            groups[0].place,
            code="ages-incomplete",
        )
    if reached < 50:
        notes.append(
            warning(
                "fertility-ends-early",
                f"the table has no fertility from age {reached}, so it was taken as 0 at ages {reached} to "
                "49; add those ages if you have their values",
                groups[-1].place,
            )
        )
    if not any(entry.value for entry in groups):
        raise PopbridgeError("fertility is zero at every age", groups[0].place, code="out-of-range")
    return width, groups


def base_of(
    years: list[tuple[int, list[Entry]]], one: Series, named: str | None, table: Table
) -> float | None:
    """The number of women that the rates are per, or None for shares. One answer holds for all `years`."""
    options, place, notes = table.options, table.place, table.notes
    columns = [[entry.value for entry in groups] for _, groups in years]
    titles, highest = list(one.part.titles), max(map(max, columns))
    kind = "rates" if options.per else named or _kind(titles)
    if kind == "counts" and highest > 1:
        raise PopbridgeError(
            "the table's title says that the numbers are counts, and not fertility rates or shares; if "
            "they are rates or shares, name the column 'rate' or 'percent'",
            place,
            code="wrong-quantity",
        )
    odd = [sum(column) for column in columns if not _is_whole(column)]
    if kind == "shares":
        for total in odd:
            if not any(abs(total - whole) <= 0.02 * whole for whole in (1, 100)):
                raise PopbridgeError(
                    f"the shares add up to {figure(total)}, not to 100 or 1", place, code="total-differs"
                )
            message = (
                f"the shares add up to {total:.5g}, and were rescaled to add up to 100%; check the table "
                "for a wrong or missing value"
            )
            notes.append(warning("shares-rescaled", message, place))
        return None
    if kind != "rates" and not odd:
        message = (
            f"the numbers add up to {sum(columns[0]):.3g}, so they were read as shares, which give no TFR; "
            "if they are rates, name the column 'rate'"
        )
        notes.append(warning("shares-assumed", message, place))
        return None
    stated = _stated_base(one, table)
    base = stated or (1000.0 if highest > 1 else 1.0)
    tfrs = [sum(column) * width / base for (width, _), column in zip(years, columns, strict=True)]
    may_be_percent = kind != "rates" and all(90 < sum(column) < 110 for column in columns)
    for tfr, column in zip(tfrs, columns, strict=True):
        if not _LOWEST_TFR <= tfr <= _HIGHEST_TFR or may_be_percent:
            raise PopbridgeError(
                f"the numbers add up to {figure(sum(column))}, and it is not clear what they are: as rates "
                f"per {base:,.0f} they give a TFR of {tfr:.3g}, and shares would add up to 100 or 1; "
                "correct them, state their unit as in \"FILE#per=10000\", or name the column 'rate' or "
                "'percent'",
                place,
                code="unit-unclear",
            )
    if base != 1:
        message = f"the numbers were read as rates per {base:,.0f} women, which give a TFR of {tfrs[0]:.2f}"
        message += "" if stated else '; if the unit is different, state it, as in "FILE#per=10000"'
        notes.append((detail if stated else warning)("rate-unit", message, place))
    return base


def _is_whole(numbers: list[float]) -> bool:
    unit = max(rounding_unit(numbers), 1e-5)
    return any(agrees(whole, numbers, min(unit, whole / 200)) for whole in (1, 100))
