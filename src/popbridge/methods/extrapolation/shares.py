"""Areas as parts of a parent whose future is known (Siegel and Swanson 2004, chapter 21)."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from popbridge.demography.names import RATIO_METHODS, TREND_METHODS, RatioMethod
from popbridge.engine.running import with_results
from popbridge.errors import Note, PopbridgeError, detail, warning
from popbridge.formats.reading import as_projection
from popbridge.io.files import StrPath
from popbridge.io.grid.options import NO_OPTIONS, TableOptions
from popbridge.methods.extrapolation.totals import (
    Counts,
    Day,
    Extrapolation,
    History,
    checked,
    day_of_results,
    from_totals,
    has_dates,
    has_fractions,
    histories,
    years_to,
)
from popbridge.methods.extrapolation.trends import trend
from popbridge.model import Array, Projection
from popbridge.model.dates import MID_YEAR, counting_day
from popbridge.tables import TableSource, table_at
from popbridge.tables.kinds.age_groups import agrees, rounding_unit

_Parent = Projection | Mapping[Any, float] | float | str | None

_PARENT = "the parent"
_TOLERATED_GAP = 0.02
# The growth that may explain a gap, for each year between the last count and the parent's first figure.
_YEARLY_ALLOWANCE = 0.05


def share_out(
    counts: Counts | TableSource,
    method: RatioMethod,
    to: int,
    *,
    parent: _Parent | StrPath = None,
    parent_area: str | None = None,
    base: int | None = None,
    on: Day = None,
    options: TableOptions = NO_OPTIONS,
) -> Extrapolation:
    """Project areas as shares of the parent area that contains them. They add up to it in every year.

    Args:
        counts: Persons by area and year or date, as `{area: {when: persons}}`; or a table (a path or a
            DataFrame) with the columns `area`, `year` and `population`.
        method: "constant-share", "shift-share" or "share-of-growth".
        to: The last year.
        parent: The parent area's future population: a projection or its path, persons by year, the persons
            in the year `to`, or the method of `extrapolate` to apply to the sum of the areas. The default is
            "geometric".
        parent_area: The area of `counts` that contains all the others.
        base: Start the change in shares from the first count in or after this year.
        on: The month and day that the results are for. Where the counts have dates, the default is (7, 1).
        options: The sheet, area, unit, decimal mark or encoding to use when reading a table.

    >>> counts = {"East": {2020: 100}, "West": {2020: 300}}
    >>> share_out(counts, "constant-share", 2030, parent=600).populations["East"][2030]
    150.0
    """
    if method not in RATIO_METHODS:
        raise PopbridgeError(
            f"`method=` is {method!r}, which is not one of {', '.join(RATIO_METHODS)}", code="unknown-name"
        )
    if options.area or (not isinstance(counts, Mapping) and table_at(counts)[1].area):
        raise PopbridgeError(
            "the methods that use shares need all the areas, so `area=` cannot be used with them",
            code="conflicting-arguments",
        )
    future = _opened(parent)
    return from_totals(
        counts, options, lambda totals: _shared_out(totals, method, to, future, parent_area, base, on)
    )


def _opened(parent: _Parent | StrPath) -> _Parent:
    """A projection in place of its path."""
    if not isinstance(parent, str | os.PathLike):
        return parent
    if parent in TREND_METHODS:
        return str(parent)
    if not Path(parent).suffix and not Path(parent).exists():
        raise PopbridgeError(
            f"`parent=` is {parent!r}, which is neither a file nor one of the methods "
            f"{', '.join(TREND_METHODS)}",
            code="unknown-name",
        )
    return as_projection(parent)


def _shared_out(
    counts: Counts, method: str, to: int, parent: _Parent, parent_area: str | None, base: int | None, on: Day
) -> Extrapolation:
    notes: list[Note] = []
    if on is None and isinstance(parent, Projection) and (has_dates(counts) or has_fractions(counts)):
        on = _day_of(parent)
    day = day_of_results({**counts, _PARENT: parent} if isinstance(parent, Mapping) else counts, on, notes)
    areas = histories(counts, day)
    whole = _parent_among(areas, parent_area, notes)
    areas = _on_common_dates([area for area in areas if area is not whole], notes)
    if whole:
        areas += _remainder(whole, areas, notes)
    summed = History(_PARENT, areas[0].times, np.sum([area.people for area in areas], axis=0))
    years, times = years_to(summed, to, day)

    known = _parent_figures(parent, whole, summed, times[-1], day)
    if known is None:
        parent_method = parent if isinstance(parent, str) else "geometric"
        message = (
            f"the parent area's population is the sum of the areas, extrapolated by the {parent_method} "
            "method"
        )
        notes.append(detail("parent-extrapolated", message))
        totals = trend(summed, parent_method, times, notes, base)
    else:
        years, times, totals = _interpolated(known, summed, years, times, notes)
    whole_path = checked(summed, years, totals, notes)

    paths = _shared(method, areas, summed, times, totals, base, notes)
    populations = {whole.area: whole_path} if whole else {}
    populations |= {
        area.area: checked(area, years, path, notes) for area, path in zip(areas, paths, strict=True)
    }
    return Extrapolation(populations, tuple(dict.fromkeys(notes)))


def _shared(
    method: str,
    areas: list[History],
    summed: History,
    times: Array,
    totals: Array,
    base: int | None,
    notes: list[Note],
) -> Array:
    """[area, year]"""
    last, last_sum = np.array([area.people[-1:] for area in areas]), float(summed.people[-1])
    if not last_sum:
        raise PopbridgeError(
            "the areas have no people, so their shares cannot be calculated", code="no-solution"
        )
    if method == "constant-share":
        return last / last_sum * totals
    period = summed.base_period(base, notes)
    first, first_sum = (
        np.array([area.base_period(base, notes).people[:1] for area in areas]),
        period.people[0],
    )
    if method == "shift-share":
        if not first_sum:
            raise PopbridgeError(
                "the areas have no people at the start of the base period, so their shares cannot be "
                "calculated",
                code="no-solution",
            )
        shift = (last / last_sum - first / first_sum) / np.ptp(period.times)
        return np.asarray((last / last_sum + shift * (times - period.times[-1])) * totals)
    growth = last_sum - first_sum
    if abs(growth) <= 1e-12 * last_sum:
        raise PopbridgeError(
            "the total population did not change in the base period, so shares of growth cannot be "
            "calculated; choose another method",
            code="no-solution",
        )
    shares = (last - first) / growth
    if shares.min() < 0:
        names = ", ".join(area.area for area, share in zip(areas, shares[:, 0], strict=True) if share < 0)
        message = (
            "shares of growth are unreliable, because some areas changed in the opposite direction to the "
            f"total: {names}, with {last[shares < 0].sum() / last_sum:.0%} of the people; consider the "
            "shift-share method"
        )
        notes.append(warning("against-parent", message))
    if growth * (totals[-1] - last_sum) < 0:
        message = (
            f"the total changed by {growth:+,.0f} people in the base period, but will change by "
            f"{totals[-1] - last_sum:+,.0f}, so the trend of each area is reversed; consider the "
            "shift-share method"
        )
        notes.append(warning("parent-turns", message))
    return np.asarray(last + shares * (totals - last_sum))


def _day_of(projection: Projection) -> tuple[int, int]:
    day = counting_day(projection) or MID_YEAR
    return (2, 28) if day == (2, 29) else day


def _parent_among(areas: list[History], name: str | None, notes: list[Note]) -> History | None:
    """The named area, or one that is the sum of the others and would otherwise be counted twice."""
    if name is not None:
        named = next((area for area in areas if area.area == name), None)
        if named is None or len(areas) < 2:
            raise PopbridgeError(
                f"`parent_area=`, {name!r}, must be one of the areas, and not the only one",
                code="choice-not-found",
            )
        return named
    largest = max(areas, key=lambda area: area.people.max())
    others = [area for area in areas if area is not largest]
    dates = set(largest.times).intersection(*(area.times for area in others))
    if len(others) < 2 or not dates:
        return None
    for when in dates:
        total, *parts = (float(area.people[area.times == when][0]) for area in (largest, *others))
        if not _adds_up(total, parts):
            return None
    message = (
        f"this area, with {largest.people[-1]:,.0f} people, equals the sum of the other areas, so it was "
        "used as their parent area; to confirm this, name it with `parent_area=`"
    )
    notes.append(warning("parent-found", message, largest.place))
    return largest


def _adds_up(total: float, parts: list[float]) -> bool:
    close = abs(total - sum(parts)) <= 1e-3 * total
    return close and agrees(total, parts, max(rounding_unit([total, *parts]), 1e-5 * total))


def _on_common_dates(areas: list[History], notes: list[Note]) -> list[History]:
    latest = max(areas, key=lambda area: area.times[-1])
    for area in areas:
        if area.times[-1] != latest.times[-1]:
            raise PopbridgeError(
                f"this area has no count on the date of the last count of {latest.area!r}, in "
                f"{int(latest.times[-1])}; shares need counts of all areas on the same date",
                area.place,
                code="missing-value",
            )
    dates = np.array(sorted(set(latest.times).intersection(*(area.times for area in areas))))
    if unused := sum(len(area.times) - len(dates) for area in areas):
        message = (
            f"{unused} of the counts were left out, because some areas have no count on those dates; to use "
            "them, give every area a count on the same dates"
        )
        notes.append(warning("counts-left-out", message, sizes=[unused]))
    return [History(area.area, dates, area.people[np.isin(area.times, dates)]) for area in areas]


def _remainder(whole: History, areas: list[History], notes: list[Note]) -> list[History]:
    """The part of the parent that the areas do not cover, if any."""
    dates = areas[0].times
    for when in np.setdiff1d(dates, whole.times):
        raise PopbridgeError(
            f"the parent area has no count on the date of its areas' count in {int(when)}",
            whole.place,
            code="missing-value",
        )
    totals, parts = whole.people[np.isin(whole.times, dates)], np.array([area.people for area in areas]).T
    gaps = [
        0.0 if _adds_up(total, row) else total - sum(row)
        for total, row in zip(totals.tolist(), parts.tolist(), strict=True)
    ]
    if min(gaps) < 0:
        year = int(dates[np.argmin(gaps)])
        raise PopbridgeError(
            f"the parent area has {-min(gaps):,.0f} fewer people in {year} than its areas have together",
            whole.place,
            code="total-differs",
        )
    if not any(gaps):
        return []
    name = f"Rest of {whole.area}"
    while any(area.area == name for area in areas):
        name += " (other)"
    message = (
        f"the parent area has {gaps[-1]:,.0f} more people than its areas have together, and they are shown "
        f"as {name!r}; check whether an area is missing from the table"
    )
    notes.append(warning("parent-remainder", message, whole.place, sizes=[gaps[-1]]))
    return [History(name, dates, np.array(gaps))]


def _parent_figures(
    parent: _Parent,
    whole: History | None,
    summed: History,
    end: float,
    day: Day,
) -> History | None:
    """The parent's future, or None where it is to be extrapolated."""
    if isinstance(parent, Projection):
        results = with_results(parent).results
        assert results is not None
        totals = dict(zip(results.years, results.population.sum(axis=(1, 2)).tolist(), strict=True))
        return histories({_PARENT: totals}, day and _day_of(parent))[0]
    if parent is None and whole and whole.times[-1] > summed.times[-1]:
        return whole
    if parent is None or isinstance(parent, str):
        return None
    given = histories({_PARENT: parent if isinstance(parent, Mapping) else {int(end): parent}}, day)[0]
    if given.times[0] <= summed.times[-1]:
        return given
    times, people = (
        np.insert(given.times, 0, summed.times[-1]),
        np.insert(given.people, 0, summed.people[-1]),
    )
    return History(_PARENT, times, people)


def _interpolated(
    known: History, summed: History, years: range, times: Array, notes: list[Note]
) -> tuple[range, Array, Array]:
    """The years that the parent covers, their times, and its totals: geometric between its own figures."""
    if not known.times[0] <= times[-1] <= known.times[-1]:
        covered = f"{int(known.times[0])} to {int(known.times[-1])}"
        raise PopbridgeError(
            f"the parent area's figures run from {covered}, and do not cover {years[-1]}",
            code="year-not-covered",
        )
    if known.people.min() <= 0:
        raise PopbridgeError("the parent area's population must be above zero", code="out-of-range")
    skipped = int(np.searchsorted(times, known.times[0]))
    years, times = years[skipped:], times[skipped:]
    if not np.isin(times, known.times).all():
        notes.append(
            detail(
                "parent-interpolated",
                "between the years that are given for it, the parent area grows at a constant rate",
            )
        )
    logs, launch = np.log(known.people), summed.times[-1]
    gap = np.interp(launch, known.times, logs) - np.log(max(summed.people[-1], 1))
    if abs(gap) > _TOLERATED_GAP + _YEARLY_ALLOWANCE * max(known.times[0] - launch, 0):
        message = (
            f"the parent area has {np.exp(gap):.3g} times as many people as the areas had at their last "
            "count; check that the areas cover the whole parent area, and that the units agree"
        )
        notes.append(warning("parent-mismatch", message, sizes=[gap]))
    totals = np.exp(np.interp(times, known.times, logs))
    exact = np.isin(times, known.times)
    totals[exact] = known.people[np.isin(known.times, times)]
    return years, times, totals
