"""Telling a table's districts from its totals and provinces, so that no one is counted twice."""

from collections.abc import Sequence
from datetime import date
from typing import TypeVar

import numpy as np
from attrs import evolve, frozen

from popbridge.demography.overlap import whole_among
from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.io.grid.options import TableOptions
from popbridge.model import Array
from popbridge.model.phrases import comma_list
from popbridge.tables.area_levels import Area
from popbridge.tables.kinds.age_groups import said_once
from popbridge.tables.kinds.areas import read_populations
from popbridge.tables.kinds.population import OTHER_SEX_LEFT_OUT, PopulationTable, in_ages, other_sex_note
from popbridge.tables.selectors import TableSource, table_name
from popbridge.tables.vocabulary import words

# Areas that come this near to the nation's total hold no sum of others, whatever adds up by chance.
_NEAR = 0.01
_LEAST_COVERAGE = 0.8
_ROUNDED, _SAME = 1e-3, 1e-4


@frozen(eq=False)
class AreaCount:
    """One area's persons by [sex, group]. `path` is its parents, the widest first, and then itself."""

    path: tuple[Area, ...]
    people: Array
    width: int = 5

    @property
    def area(self) -> Area:
        return self.path[-1]


Count = TypeVar("Count", bound=AreaCount)


def read_area_counts(
    source: TableSource, options: TableOptions, notes: list[Note]
) -> tuple[list[AreaCount], int | None, date | None, str]:
    """Every area of a table, sums of others included, the year and the day that it states, and its cells."""
    table = read_populations(source, options)
    tables = [one.population for one in table.areas]
    of_areas = (note for one in tables for note in one.notes if note.code != OTHER_SEX_LEFT_OUT)
    notes += (*table.notes, *said_once(of_areas))
    if len(days := {one.date for one in tables}) > 1:
        both = " and ".join(sorted(str(day or "no stated day") for day in days)[:2])
        raise PopbridgeError(
            f"the areas are counted on different days, such as {both}",
            Place(table_name(source)),
            code="inconsistent-values",
        )
    areas = [
        AreaCount((*one.parents, one.area), np.array((own.male, own.female)), own.width)
        for one, own in zip(table.areas, tables, strict=True)
    ]
    notes += _other_sex_in_all(areas, tables, Place(table_name(source)))
    return areas, tables[0].year, tables[0].date, table.source


@frozen(eq=False)
class _WithOtherSex(AreaCount):
    left_out: float = 0


def _other_sex_in_all(areas: list[AreaCount], tables: list[PopulationTable], place: Place) -> list[Note]:
    """One warning for all the areas. Those that are totals of others are not counted again."""
    sizes = [sum(note.sizes[0] for note in one.notes if note.code == OTHER_SEX_LEFT_OUT) for one in tables]
    if not any(sizes):
        return []
    counts = [
        _WithOtherSex(one.path, one.people, one.width, size) for one, size in zip(areas, sizes, strict=True)
    ]
    smallest = smallest_areas(counts, np.zeros(0), place, [])
    return [other_sex_note(sum(one.left_out for one in smallest) or max(sizes), _total(smallest), place)]


def rewound(source: TableSource) -> TableSource:
    """Ready to be read again, if it is a file object."""
    if seek := getattr(source, "seek", None):
        seek(0)
    return source


def smallest_areas(areas: list[Count], nation: Array, place: Place, notes: list[Note]) -> list[Count]:
    """The areas that hold no other. One that is known as a sum only by its numbers becomes their parent.

    `nation` is the people whom the table should hold, by [sex, age].
    """
    areas = _without_named_wholes(areas, place, notes)
    if len(areas) < 3 or abs(_total(areas) - nation.sum()) <= _NEAR * nation.sum():
        return areas
    if areas[0].people.shape[-1] == 1:
        return _without_grand_total(areas, nation, place, notes)
    return _without_summed_wholes(areas, float(nation.sum()), place, notes)


def in_common_ages(areas: Sequence[AreaCount]) -> tuple[Array, int]:
    """[area, sex, group], and the groups' width."""
    return in_ages([(one.people, one.width) for one in areas]), max(one.width for one in areas)


def _total(areas: Sequence[AreaCount]) -> float:
    return float(sum(one.people.sum() for one in areas))


def _own_path(one: AreaCount) -> tuple[Area, ...]:
    """`North / Total` is North."""
    path = one.path
    while path and words.is_total(path[-1].name):
        path = path[:-1]
    return path


def _without_named_wholes(areas: list[Count], place: Place, notes: list[Note]) -> list[Count]:
    paths = [_own_path(one) for one in areas]
    above = {path[:depth] for path in paths for depth in range(len(path))}
    kept = [
        evolve(one, path=path or one.path)
        for one, path in zip(areas, paths, strict=True)
        if path not in above
    ]
    within = dict.fromkeys(above, 0.0)
    for one in kept if above else ():
        for depth in range(len(one.path)):
            within[one.path[:depth]] += one.people.sum()
    wholes = {path: one for one, path in zip(areas, paths, strict=True) if path in above}
    for path, whole in wholes.items():
        stated = whole.people.sum()
        if abs(stated - within[path]) > _SAME * stated + 1:
            name = path[-1].name if path else whole.area.name
            message = (
                f"{name} has {stated:,.0f} people, but its parts add up to {within[path]:,.0f}, and the "
                "parts were used; check whether a part is missing or has a wrong number"
            )
            notes.append(warning("whole-not-its-parts", message, place, sizes=[stated - within[path]]))
    if wholes:
        names = comma_list(
            dict.fromkeys(path[-1].name if path else one.area.name for path, one in wholes.items())
        )
        notes.append(
            detail(
                "wholes-left-out",
                f"these areas were left out, because they are totals of other areas: {names}",
                place,
            )
        )
    return kept


def _without_grand_total(areas: list[Count], nation: Array, place: Place, notes: list[Note]) -> list[Count]:
    """Two numbers may add up by chance, so the row must be of the nation's size too."""
    largest = max(areas, key=lambda one: one.people.sum())
    others = [one for one in areas if one is not largest]
    is_sum = np.allclose(sum(one.people for one in others), largest.people, _ROUNDED, 0)
    if not is_sum or largest.people.sum() < _LEAST_COVERAGE * nation.sum():
        return areas
    notes.append(_summed_note([largest], place))
    return others


def _summed_note(wholes: Sequence[AreaCount], place: Place) -> Note:
    names = comma_list(one.area.name for one in wholes)
    return warning(
        "sums-left-out",
        f"these areas were left out, because the population of each equals the sum of other areas: {names}; "
        "check that they are totals, such as provinces",
        place,
    )


def _without_summed_wholes(areas: list[Count], nation: float, place: Place, notes: list[Note]) -> list[Count]:
    people = in_common_ages(areas)[0].reshape(len(areas), -1)
    left = list(range(len(areas)))
    members: dict[int, list[int]] = {}
    while len(left) > 2 and (found := whole_among(people[left], [None] * len(left), [False] * len(left))):
        total = people[left].sum()
        if (
            total - people[left[found[0]]].sum()
            < _LEAST_COVERAGE * nation
            <= total
            < nation / _LEAST_COVERAGE
        ):
            break  # The table cannot do without it, so it is a sum by chance: 50% is 30% and 20%.
        members[left[found[0]]] = [left[row] for row in found[1]]
        del left[found[0]]
    if not members:
        return areas
    left = _without_repeats(areas, people, left, members, place, notes)

    def smallest(row: int) -> list[int]:
        return [one for member in members[row] for one in smallest(member)] if row in members else [row]

    parents: dict[int, tuple[Area, ...]] = dict.fromkeys(left, ())
    for whole in sorted(members, key=lambda row: -people[row].sum()):
        for row in set(smallest(whole)):
            parents[row] += (areas[whole].area,)
    notes.append(_summed_note([areas[row] for row in sorted(members)], place))
    return [
        areas[row] if len(areas[row].path) > 1 else evolve(areas[row], path=(*parents[row], areas[row].area))
        for row in left
    ]


def _without_repeats(
    areas: Sequence[AreaCount],
    people: Array,
    left: list[int],
    members: dict[int, list[int]],
    place: Place,
    notes: list[Note],
) -> list[int]:
    """Of two rows with the same people, the first is a province, if the largest sum has room for only one."""
    rows: dict[bytes, list[int]] = {}
    for row in left:
        rows.setdefault(people[row].tobytes(), []).append(row)
    twins = {same[0]: same[1:] for same in rows.values() if len(same) == 2 and people[same[0]].any()}
    others = [row for row in left if row not in twins]
    if np.isclose(people[others].sum(), max(people[row].sum() for row in members), _SAME):
        members |= twins
        return others
    for one, (other,) in twins.items():
        message = (
            f"{areas[one].area.name} and {areas[other].area.name} have the same population at every age, "
            f"{people[one].sum():,.0f} in all, and both were counted; if one is the only district of the "
            "other, remove one of them"
        )
        notes.append(warning("areas-alike", message, place, sizes=[people[one].sum()]))
    return left
