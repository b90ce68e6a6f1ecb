"""The change in one assumption that gives an indicator a chosen value in a chosen year."""

import math
from collections.abc import Callable, Mapping
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from attrs import evolve

from popbridge.analysis.indicators import INDICATORS, Indicator, find_indicator, indicators
from popbridge.changes.effect_size import run_once
from popbridge.changes.levels import changed
from popbridge.changes.migration import with_added_migrants
from popbridge.changes.mortality import implied_life_expectancies
from popbridge.changes.series_operations import Change, rows_of
from popbridge.demography.survival import ratio
from popbridge.engine.running import run
from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.model import Array, Projection, Series
from popbridge.model.checks import MODEL_LIFE_EXPECTANCIES
from popbridge.model.phrases import listed, span_text
from popbridge.scenarios.arguments import Level, is_by_year, level_of
from popbridge.scenarios.unit_checks import check_persons

# Each assumption that a goal can change, and the indicators that show its path.
PATHS = {"fertility": ("tfr",), "mortality": ("e0_male", "e0_female"), "migration": ("net_migration",)}
_OTHER_NAMES = {"tfr": "fertility", "e0": "mortality", "net_migration": "migration"}
_USUALLY_BY = {
    "fertility": ("cbr", "total_population", "births", "growth_rate", "rni", "tfr", "grr", "nrr"),
    "mortality": ("imr", "u5mr", "imr_with_extra", "u5mr_with_extra", "cdr", "deaths", "e0"),
    "migration": ("net_migration",),
}
_HIGHEST_TFR = 10
# Of the population, each year.
_MOST_MIGRANTS = 0.05
_TOLERANCE = 1e-7
_PLACE = Place(field="goal")


class Goal(NamedTuple):
    indicator: Indicator
    year: int
    value: float
    by: str

    def value_in(self, projected: Projection) -> float:
        """As `show` gives it. NaN where it has none."""
        name = self.indicator.name
        return indicators(projected, name)[name].get(self.year, math.nan)

    def is_met_by(self, value: float) -> bool:
        return math.isclose(value, self.value, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE)


class _Adjustment(NamedTuple):
    """`made` gives the projection for an amount of change. The amounts in `bounds` lie either side of 0."""

    made: Callable[[float, list[Note]], Projection]
    bounds: tuple[float, float]
    limits_in_words: str
    in_words: Callable[[float], str]


def goals_of(given: Mapping[str, Level] | None, by: str | None) -> list[Goal]:
    """Those that change mortality come first, because child mortality depends on nothing else."""
    if not isinstance(given, Mapping | None):
        message = "`goal=` takes an indicator with a year and a value, as in {'cbr': {2050: 20}}"
        raise PopbridgeError(message, _PLACE, code="wrong-type")
    if by is not None:
        if not given:
            raise PopbridgeError("`by=` has no effect without `goal=`", code="argument-not-used")
        spelled = str(by).strip().lower().replace("-", "_")
        if _OTHER_NAMES.get(spelled, spelled) not in PATHS:
            message = f"{by!r} is not one of {', '.join(PATHS)}"
            raise PopbridgeError(message, Place(field="by"), code="unknown-name")
        by = _OTHER_NAMES.get(spelled, spelled)
    goals = [_goal(str(name), point, by) for name, point in (given or {}).items()]
    if len({goal.by for goal in goals}) < len(goals):
        message = "two goals cannot change the same assumption; give one goal in each edit"
        raise PopbridgeError(message, _PLACE, code="conflicting-arguments")
    return sorted(goals, key=lambda goal: goal.by != "mortality")


def _goal(name: str, point: Level, by: str | None) -> Goal:
    indicator = find_indicator(name.strip().lower())
    level = (
        level_of(point, "goal", range(0))
        if is_by_year(point) and not isinstance(point, list | tuple)
        else None
    )
    if level is None or len(level.years or ()) != 1:
        message = f"a goal needs one year and one value, as in {name}=2050:20"
        raise PopbridgeError(message, _PLACE, code="wrong-length")
    if indicator.unit == "persons":
        check_persons(point, _PLACE)
    by = by or next((one for one, names in _USUALLY_BY.items() if indicator.name in names), None)
    if by is None:
        message = f"a goal for {name} needs `by=`, the assumption to change: {', '.join(PATHS)}"
        raise PopbridgeError(message, _PLACE, code="missing-argument")
    assert level.years is not None
    return Goal(indicator, level.years[0], float(level.values[0]), by)


def with_goals(projection: Projection, goals: list[Goal], span: range, notes: list[Note]) -> Projection:
    """Each goal's change is phased in over `span`, or up to the goal's year if `span` runs to the end."""
    # Stored results would be shown in place of those that meet the goal.
    projection = evolve(projection, results=None)
    for goal in goals:
        projection = _with_goal(projection, goal, span, notes)
    for goal in goals[:-1]:
        if not goal.is_met_by(value := goal.value_in(run_once(projection))):
            message = (
                f"these goals cannot be met in one edit, because the others move {goal.indicator.name} "
                f"in {goal.year} to {_figure(value, goal.indicator)}; give one goal in each edit"
            )
            raise PopbridgeError(message, _PLACE, code="conflicting-arguments")
    return projection


def _with_goal(projection: Projection, goal: Goal, span: range, notes: list[Note]) -> Projection:
    before = run_once(projection)
    _check_year(before, goal, span)
    end = goal.year if span[-1] == projection.final_year else span[-1]
    # As in a ramp, the first year keeps its value, unless no later year is left to take the change.
    start = span[0] - (span[0] == min(end, goal.year))
    later = range(max(start, before.first_year) + 1, before.years.stop)
    adjustment = _ADJUSTMENTS[goal.by](before, Series([0, 1], (start, end)).dense(later), later, goal.year)
    amount = _amount(goal, adjustment, span)
    edited = evolve(adjustment.made(amount, notes), results=None, notes=projection.notes)
    after, name, shown = run_once(edited), goal.indicator.name, goal.indicator
    change = f"grows evenly from nothing in {start} to its full size in {end}, and then stays"
    old, new = (indicators(one, PATHS[goal.by]) for one in (before, after))
    levels = (
        f"{one} is {_figure(new[one][goal.year], INDICATORS[one])} instead of "
        f"{_figure(old[one][goal.year], INDICATORS[one])}"
        for one in new
        if one != name and goal.year in new[one] and goal.year in old[one]
    )
    reached = f"{name} is {_figure(goal.value, shown)} instead of {_figure(goal.value_in(before), shown)}"
    message = (
        f"{adjustment.in_words(amount)}. This change {change}. In {goal.year}, {listed([reached, *levels])}; "
        "check that this path is realistic"
    )
    notes.append(warning("goal-met", message, _PLACE, sizes=[amount], cause=goal.by))
    if name in ("imr", "u5mr") and edited.extra_deaths:
        whole = goal._replace(indicator=INDICATORS[f"{name}_with_extra"]).value_in(after)
        if whole > goal.value and not goal.is_met_by(whole):
            message = (
                f"{name} leaves out AIDS and other extra deaths. With them, the rate in {goal.year} is "
                f"{_figure(whole, shown)}; for deaths from all causes, give the goal for {name}_with_extra"
            )
            notes.append(warning("goal-before-extra-deaths", message, _PLACE, sizes=[whole - goal.value]))
    return edited


def _check_year(projected: Projection, goal: Goal, span: range) -> None:
    years, step = projected.years, projected.step
    if goal.year not in years[step::step]:
        steps = " in steps of five" * (step > 1)
        message = (
            f"the population is not projected for {goal.year}; choose a year from {years[0] + step} "
            f"to {years[-1]}{steps}, or give a later `final_year=`"
        )
        raise PopbridgeError(message, _PLACE, code="year-not-covered")
    if goal.year < span[0]:
        message = f"a change from {span[0]} cannot meet a goal for {goal.year}; give earlier `years=`"
        raise PopbridgeError(message, _PLACE, code="conflicting-arguments")
    if math.isnan(goal.value_in(projected)):
        message = f"this projection gives no {goal.indicator.name} for {goal.year}; choose another indicator"
        raise PopbridgeError(message, _PLACE, code="missing-results")


def _by_fertility(projected: Projection, parts: Array, span: range, year: int) -> _Adjustment:
    """`parts` is how much of the whole change each year in `span` takes, and `year` is the goal's."""
    assert projected.fertility is not None
    tfr = projected.fertility.tfr.dense(projected.years)[rows_of(span, projected.years)]
    most = np.nanmin(ratio(_HIGHEST_TFR - tfr, tfr * parts), initial=_HIGHEST_TFR)

    def made(amount: float, notes: list[Note]) -> Projection:
        return changed(projected, "tfr", Change("multiply", Series(1 + amount * parts, span), span), notes)

    return _Adjustment(
        made,
        (-1, max(0, float(most))),
        f"a TFR between 0 and {_HIGHEST_TFR}",
        lambda amount: f"the TFR was changed by {amount:+.2%}",
    )


def _by_mortality(projected: Projection, parts: Array, span: range, year: int) -> _Adjustment:
    assert projected.mortality is not None
    levels = implied_life_expectancies(projected.mortality, projected.years)[rows_of(span, projected.years)]
    (low, high), row = MODEL_LIFE_EXPECTANCIES, span.index(year)
    # A little inside the limits, or rounding could pass them.
    down, up = np.fmin(low + 1e-9 - levels.min(axis=1), 0), np.fmax(high - 1e-9 - levels.max(axis=1), 0)

    def made(amount: float, notes: list[Note]) -> Projection:
        added = Series((amount * parts).clip(down, up), span)
        return changed(projected, "e0", Change("add", added, span), notes)

    def in_words(amount: float) -> str:
        words = f"the life expectancy of each sex was changed by {amount:+.2f} years"
        if count := ((amount * parts).clip(down, up) != amount * parts).sum():
            words += f" (by less in {count} year(s), to stay between {low} and {high})"
        return f"{words}, which changes mortality at all ages"

    limits = f"life expectancies that the life tables can give, between {low} and {high}"
    return _Adjustment(made, (down[row] / parts[row], up[row] / parts[row]), limits, in_words)


def _by_migration(projected: Projection, parts: Array, span: range, year: int) -> _Adjustment:
    assert projected.results is not None
    people = projected.results.population[(span[0] - 1 - projected.first_year) // projected.step].sum()
    return _Adjustment(
        lambda amount, notes: with_added_migrants(projected, amount * parts, span, notes),
        (-_MOST_MIGRANTS * people, _MOST_MIGRANTS * people),
        f"net migration changed by at most {_MOST_MIGRANTS:.0%} of the population a year",
        lambda amount: f"net migration was changed by {amount:+,.0f} people a year",
    )


_ADJUSTMENTS = {"fertility": _by_fertility, "mortality": _by_mortality, "migration": _by_migration}


def _amount(goal: Goal, adjustment: _Adjustment, span: range) -> float:
    """The smallest change that meets the goal."""

    @cache
    def value(amount: float) -> float:
        return goal.value_in(run(adjustment.made(amount, [])))

    # Several amounts are tried, because an indicator need not move in one direction.
    ends = [_furthest(value, bound) for bound in adjustment.bounds]
    tried = sorted({end * part for end in ends for part in (0, 0.1, 0.3, 0.6, 1)})
    reached = {amount: one for amount in tried if math.isfinite(one := value(amount))}
    name, low, high = goal.indicator.name, min(reached.values()), max(reached.values())
    if math.isclose(low, high):
        message = (
            f"a change in {goal.by} from {span[0]} has no effect on {name} in {goal.year}; "
            "choose another assumption with `by=`, or earlier `years=`"
        )
        raise PopbridgeError(message, _PLACE, code="no-solution")
    for one, other in sorted(pairwise(reached), key=lambda pair: min(map(abs, pair))):
        if (reached[one] - goal.value) * (reached[other] - goal.value) <= 0:
            amount = _root(lambda amount: value(amount) - goal.value, one, other)
            if goal.is_met_by(value(amount)):
                return amount
    if low <= goal.value <= high:
        message = f"{name} in {goal.year} jumps past {goal.value:,g} as {goal.by} changes; try another value"
        raise PopbridgeError(message, _PLACE, code="no-solution")
    # Rounded inwards, so that both ends can be reached.
    unit = 10.0 ** -_decimals(goal.indicator)
    least, most = math.ceil(low / unit) * unit, math.floor(high / unit) * unit
    message = (
        f"{name} cannot reach {goal.value:,.12g} in {goal.year}. A change in {goal.by} in {span_text(span)} "
        f"can give {_figure(least, goal.indicator)} to {_figure(most, goal.indicator)} "
        f"({goal.indicator.unit}), with {adjustment.limits_in_words}; choose a value in that range, "
        "earlier `years=`, or another assumption with `by=`"
    )
    raise PopbridgeError([Note(message, _PLACE, code="goal-out-of-reach", sizes=(low, high))])


def _root(gap: Callable[[float], float], one: float, other: float) -> float:
    """By the Illinois method (Dowell and Jarratt, 1971). Importing scipy takes longer than a whole goal."""
    at_one, at_other = gap(one), gap(other)
    for _ in range(50):
        if not at_other or math.isclose(one, other, rel_tol=1e-13):
            break
        between = other - at_other * (other - one) / (at_other - at_one)
        if (here := gap(between)) * at_other < 0:
            one, at_one = other, at_other
        else:
            at_one /= 2
        other, at_other = between, here
    return other


def _furthest(value: Callable[[float], float], bound: float) -> float:
    """`bound`, or the nearest amount that can be projected: a user's own life tables cover fewer levels."""
    good, bad, amount = 0.0, bound, bound
    for _ in range(16):
        try:
            value(amount)
            good = amount
        except PopbridgeError:
            bad = amount
        if good == bound:
            break
        amount = (good + bad) / 2
    return good


def _decimals(indicator: Indicator) -> int:
    return indicator.decimals and indicator.decimals + 1


def _figure(value: float, indicator: Indicator) -> str:
    return f"{value:,.{_decimals(indicator)}f}"


def path_table(edited: Projection, goals: list[Goal], span: range) -> tuple[list[str], list[list[str]]]:
    """The heading and rows of the changed assumptions and the goals' indicators, every fifth year."""
    names = [*(name for goal in goals for name in PATHS[goal.by]), *(goal.indicator.name for goal in goals)]
    values = indicators(edited, dict.fromkeys(names))
    shown, own = [find_indicator(name) for name in values], [goal.year for goal in goals]
    years = [year for year in edited.years[:: edited.step] if year >= span[0]]
    every = 5 if edited.step == 1 and max(own) - span[0] > 10 else 1
    rows = [
        [str(year), *(_figure(values[one.name].get(year, math.nan), one) for one in shown)]
        for year in years
        if year in (years[0], *own, span[-1], years[-1]) or (year < max(own) and year % every == 0)
    ]
    return ["Year", *(one.label for one in shown)], rows
