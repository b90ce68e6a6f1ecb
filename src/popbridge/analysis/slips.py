"""Typing errors: one value that is far from the values on both sides of it.

Wars and epidemics make such values too. So a file that is known to have been edited is held to narrow limits,
and any other only to limits that real populations do not pass.
"""

from collections.abc import Iterator, Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from popbridge.changes.mortality import implied_life_expectancies
from popbridge.errors import Note, Place, warning
from popbridge.model import SEXES, AgeSeries, Array, Projection, Series
from popbridge.model.ages import age_labels, labels_of
from popbridge.model.quantities import value_at

CODE = "possible-typing-error"


class _Limits(NamedTuple):
    """How far a value may lie (above, below) its neighbours: a ratio if `is_ratio`, or else a difference."""

    in_edited_file: tuple[float, float]
    in_any_file: tuple[float, float] = (inf, inf)
    is_ratio: bool = False


# Japan's TFR fell by a quarter in 1966, for that year alone. Life expectancy can fall by any amount.
_TFR = _Limits((1.2, 1.2), (1.6, 1.6), is_ratio=True)
_LIFE_EXPECTANCY = _Limits((4, 4), (10, inf))
_SEX_RATIO = _URBAN_SHARE = _Limits((4, 4), (20, 20))
_PEOPLE = _Limits((2.3, 2.3), (5, 5), is_ratio=True)
_SHARES = _Limits((2, 2), is_ratio=True)
_MIGRANTS = _Limits((5, inf), is_ratio=True)
# The first and last values have one neighbour, so a trend counts against them.
_AT_AN_END = 2.5
_NEARBY = 3
# Small counts differ by chance. These are added to each before ratios are taken.
_FEW_PEOPLE, _FEW_MIGRANTS_PER_PERSON, _SMALL_SHARE, _SMALL_TFR = 20, 1e-4, 0.01, 0.01
_MOST_NOTES = 5


class _Row(NamedTuple):
    """Values at `points`, which are years or the positions of age groups."""

    path: str
    limits: _Limits
    values: Array
    points: Sequence[int]
    # What each value is for, such as "in 2030".
    labels: Sequence[str]
    floor: float = 0


def slip_notes(projection: Projection, *, edited: bool) -> list[Note]:
    """`edited` says that someone changed the file after popbridge saved it."""
    notes = []
    for rows in _rows(projection):
        sizes = [_standing_out(row, edited) for row in rows]
        for row, own, other in zip(rows, sizes, sizes[::-1], strict=True):
            # Age heaping and waves of migrants show in both sexes.
            is_shared = np.abs(other) > 0.5 if len(rows) > 1 else False
            for index in np.flatnonzero((np.abs(own) > 1) & np.logical_not(is_shared)).tolist():
                notes.append((abs(own[index]), _note(row, index)))
    largest = [note for _, note in sorted(notes, key=lambda one: -one[0])]
    if len(largest) <= _MOST_NOTES + 1:
        return largest
    message = (
        f"{len(largest) - _MOST_NOTES:,} more values are very different from their neighbours; check them too"
    )
    return [*largest[:_MOST_NOTES], warning(CODE, message)]


def _rows(projection: Projection) -> Iterator[list[_Row]]:
    """One row at a time, or a row for each sex where a value counts only if the other sex lacks it."""
    years, mortality, people = projection.years, projection.mortality, projection.population

    def by_year(path: str, limits: _Limits, floor: float = 0, given: Series | None = None) -> list[_Row]:
        given = given or value_at(projection, path)
        if given is None or given.is_constant:
            return []
        points = given.years or years
        return [_Row(path, limits, given.values, points, [f"in {year}" for year in points], floor)]

    yield by_year("fertility.tfr", _TFR, _SMALL_TFR)
    yield by_year("fertility.sex_ratio_at_birth", _SEX_RATIO)
    yield by_year("urban.percent", _URBAN_SHARE)
    in_force = implied_life_expectancies(mortality, years) if mortality and mortality.survival else None
    for index, sex in enumerate(SEXES):
        steps = slice(None, None, projection.step)
        implied = None if in_force is None else Series(np.nan_to_num(in_force[steps, index]), years[steps])
        yield by_year(f"mortality.life_expectancy.{sex}", _LIFE_EXPECTANCY, given=implied)
    if (
        isinstance(pattern := value_at(projection, "fertility.pattern"), AgeSeries)
        and not pattern.is_constant
    ):
        points, floor = pattern.years or years, _SMALL_SHARE * float(np.median(pattern.values.sum(axis=1)))
        for age, shares in zip(labels_of("mother", pattern.age_count), pattern.values.T, strict=True):
            labels = [f"at age {age} in {year}" for year in points]
            yield [_Row("fertility.pattern", _SHARES, shares, points, labels, floor or _SMALL_SHARE)]
    if people is None:
        return
    labels = [f"at age {age}" for age in age_labels(len(people.male))]
    yield [
        _Row(f"population.{sex}", _PEOPLE, counts, range(len(counts)), labels, _FEW_PEOPLE)
        for sex, counts in zip(SEXES, people.counts, strict=True)
    ]
    few = _FEW_PEOPLE + _FEW_MIGRANTS_PER_PERSON * people.counts.sum()
    migrants = [row for sex in SEXES for row in by_year(f"migration.net.{sex}", _MIGRANTS, few)]
    is_paired = len({tuple(row.points) for row in migrants}) == 1
    yield from [migrants] if is_paired else ([row] for row in migrants)


def _standing_out(row: _Row, edited: bool) -> Array:
    """How far each value lies beyond both neighbours and the median nearby, as a multiple of its limit."""
    limits, values = row.limits, row.values
    if len(values) < 3:
        return np.zeros(len(values))
    rise, fall = limits.in_edited_file if edited else limits.in_any_file
    if limits.is_ratio:
        values, rise, fall = np.log(np.abs(values) + row.floor), np.log(rise), np.log(fall)
    # More can happen between years that are far apart.
    gaps = np.cbrt(np.diff(row.points))
    change = np.diff(values) / gaps
    before, after = np.r_[-change[0], change], np.r_[-change, change[-1]]
    nearby = np.lib.stride_tricks.sliding_window_view(np.pad(values, _NEARBY, "reflect"), 2 * _NEARBY + 1)
    from_median = (values - np.median(nearby, axis=1)) / np.minimum(np.r_[inf, gaps], np.r_[gaps, inf])
    # In so short a row, one wrong value may be the median.
    distances = np.array([before, after, from_median][: 3 if len(values) > _NEARBY else 2])
    sizes: Array = distances.min(axis=0).clip(min=0) / rise + distances.max(axis=0).clip(max=0) / fall
    sizes[[0, -1]] /= _AT_AN_END
    # An end only seems to stand out where the value beside it does.
    sizes[[0, -1]] *= np.abs(sizes[[1, -2]]) <= np.abs(sizes[[0, -1]])
    return sizes


def _note(row: _Row, index: int) -> Note:
    def value(at: int) -> str:
        number = row.values[at]
        return f"{number:,.0f} {row.labels[at]}" if abs(number) >= 1000 else f"{number:.4g} {row.labels[at]}"

    beside = " and ".join(value(at) for at in (index - 1, index + 1) if 0 <= at < len(row.values))
    message = (
        f"the value {value(index)} is very different from {beside}. It is used as it is; "
        "check that it is not a typing error"
    )
    return warning(CODE, message, Place(field=row.path))
