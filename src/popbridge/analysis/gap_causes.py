"""Why two projections differ: the gap between their populations, split into causes that add up to it.

Each projection is brought, one change at a time, to a form that the two share: recomputed from the first year
that both have, with one open age, one method and one counting day. What a change does to the gap is a cause.
The rest is due to the assumptions. Every mix of those is projected, and each is given the mean effect of
swapping it, over all orders of swapping (Shapley, 1953, "A value for n-person games").
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from math import comb
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from popbridge.analysis.indicators import FigureView, Indicator, people_aged
from popbridge.analysis.verify import TOLERANCE
from popbridge.analysis.yearly_figures import Figures
from popbridge.changes.between_counts import between_rows, people_at, rates_by_step
from popbridge.changes.final_year import with_final_year
from popbridge.changes.first_year import from_year, with_every_step
from popbridge.changes.open_age import with_open_age
from popbridge.demography.splitting import close_at
from popbridge.engine.cohort import project
from popbridge.engine.running import run
from popbridge.engine.schedules import Schedules, schedules_of
from popbridge.errors import Note, PopbridgeError, detail, in_file, warning
from popbridge.model import SEXES, Array, Population, Projection
from popbridge.model.ages import age_width, in_common_ages
from popbridge.model.dates import counting_day, day_in_words, year_gone
from popbridge.model.phrases import listed, percent, span_text
from popbridge.model.projection import known_to_have_results
from popbridge.summaries import summarised

# Each cause that is an assumption, with its arrays in `Schedules`.
_ASSUMPTIONS = {
    "base_population": ("base",),
    "fertility": ("fertility", "male_share"),
    "mortality": ("survival",),
    "migration": ("migrants", "migration_rates"),
    "extra_deaths": ("extra_deaths",),
}
CAUSES = (*_ASSUMPTIONS, "counting_day", "method", "open_age", "stored_results", "unexplained")
# Of two methods, the earlier one here is shared. Only `five-year` can run every form of assumption.
_METHODS = ("five-year", "calendar", "midyear", "demproj4")
# Numbers this close are the same, as Spectrum saves them in single precision.
_SAME_INPUT = 1e-6
# A smaller share of the population is the rounding of floats.
_ROUNDING = 1e-12


@summarised
@frozen
class Explanation:
    """Why two projections differ. Every number is in persons, and the gap is the second minus the first.

    Args:
        label: The people who are compared, such as "Total population".
        first: Year -> those people in the first projection, in the years that both projections have.
        second: The same for the second projection.
        causes: Cause -> year -> its part of the gap. A positive part makes the second projection larger.
        notes: How the two projections were made comparable, and warnings about reading the parts.

    >>> import popbridge
    >>> why = popbridge.explain("fixtures/regions/north.pjn.json", "fixtures/regions/coast.pjn.json")
    >>> round(sum(part[2050] for part in why.causes.values())) == round(why.gap[2050])
    True
    """

    label: str
    first: dict[int, float]
    second: dict[int, float]
    causes: dict[str, dict[int, float]]
    notes: tuple[Note, ...] = field(default=(), eq=False)

    @property
    def gap(self) -> dict[int, float]:
        """Year -> the second projection's people minus the first's. The causes add up to this."""
        return {year: self.second[year] - people for year, people in self.first.items()}


@frozen
class _Side:
    """One of the two projections, with the results that are shown for it."""

    name: str
    projection: Projection

    @property
    def years(self) -> tuple[int, ...]:
        return known_to_have_results(self.projection).results.years

    @property
    def steps(self) -> Sequence[int]:
        """The years from which it can be projected."""
        own = self.projection
        return own.years[:: own.step] if own.can_run else self.years


# From a projection's schedules to the people who are compared, by year.
_Count = Callable[[Schedules], Array]


def explain(
    projections: Sequence[Projection], names: Sequence[str], people: Indicator, sex: str | None
) -> Explanation:
    """For two projections that have results. `names` are what messages call them."""
    sides = list(map(_Side, names, projections))
    steps = sorted(set(sides[0].steps) & set(sides[1].steps))
    years = [year for year in steps if all(year in side.years for side in sides)]
    if not years:
        held = (f"{side.name} has {_years_in_words(side.years)}" for side in sides)
        message = f"the two projections have no year in common: {', and '.join(held)}"
        raise PopbridgeError(message, code="year-not-covered")
    shown = np.array([_shown(side, years, people, sex) for side in sides])

    def count(schedules: Schedules) -> Array:
        assert people.ages is not None
        found = project(schedules).population[(np.array(years) - steps[0]) // schedules.step]
        return people_aged(found[:, SEXES.index(sex)] if sex else found.sum(axis=1), *people.ages)

    notes: list[Note] = []
    parts = {"unexplained": shown[1] - shown[0]}
    if any(one.can_run for one in projections):
        parts = _parts(sides, steps[0], years, shown, count, notes)
    notes += _missing_assumption_notes(sides, parts, years[-1])
    causes = {one: dict(zip(years, parts[one].tolist(), strict=True)) for one in CAUSES if one in parts}
    first, second = (dict(zip(years, row.tolist(), strict=True)) for row in shown)
    return Explanation(people.label + (f", {sex}s" if sex else ""), first, second, causes, tuple(notes))


def _years_in_words(years: Sequence[int]) -> str:
    return span_text(years) + (" in steps of five years" if set(np.diff(years)) == {5} else "")


def _shown(side: _Side, years: Sequence[int], people: Indicator, sex: str | None) -> Array:
    with in_file(side.name):
        return people.compute(FigureView(Figures(side.projection), sex))[np.searchsorted(side.years, years)]


def _parts(
    sides: Sequence[_Side], start: int, years: Sequence[int], shown: Array, count: _Count, notes: list[Note]
) -> dict[str, Array]:
    """At least one of the two must have assumptions."""
    own = _from_year(sides, start, notes)
    closed = _with_one_open_age(own, notes)
    alike = _with_one_method(closed, notes)
    forms = [list(map(schedules_of, pair)) for pair in (own, closed, alike)]
    has_same_migration = alike[0].migration == alike[1].migration
    forms.append(_on_one_day(sides, own, forms[-1], has_same_migration, notes))
    # [form, side, year]: what each change takes away from each projection's people.
    lost = -np.diff([shown, *([count(one) for one in pair] for pair in forms)], axis=0)
    parts = _shapley_parts(forms[-1], count, has_same_migration)
    if not all(side.projection.can_run for side in sides):
        parts = {"base_population": parts["base_population"]}
    applies = {
        "open_age": any(_open_age(one) != _open_age(closed[0]) for one in own),
        "method": own[0].method != own[1].method,
        "counting_day": year_gone(sides[0].projection) != year_gone(sides[1].projection),
    }
    parts |= {cause: new - old for cause, (old, new) in zip(applies, lost[1:], strict=True) if applies[cause]}
    for side, sign, left, people in zip(sides, (-1, 1), lost[0], shown, strict=True):
        cause = "stored_results" if side.projection.can_run else "unexplained"
        if cause == "unexplained" or np.abs(left).max() > _ROUNDING * np.abs(people).max():
            parts[cause] = parts.get(cause, 0) + sign * left
        if side.projection.can_run:
            notes += _stored_result_notes(side.name, left, people, years)
    notes += _extra_death_notes(sides, forms[-1], parts, years[-1])
    return parts


def _from_year(sides: Sequence[_Side], start: int, notes: list[Note]) -> list[Projection]:
    """Each from its own people of `start`. One with results only takes the other's assumptions."""
    started = {}
    for index, side in enumerate(sides):
        own = side.projection
        if own.can_run:
            with in_file(side.name):
                own = own if own.first_year == start else from_year(with_every_step(own, []), start, [])
            started[index] = evolve(own, urban=None)
    if earlier := [f"{one.name} starts in {one.steps[0]}" for one in sides if one.steps[0] < start]:
        message = (
            f"{listed(earlier)}, but the comparison starts in {start}. The base population is therefore the "
            f"people of {start}, and its part includes every difference that arose before that year"
        )
        notes.append(detail("gap-from-later-year", message))
    return [
        started.get(index) or _with_people_of(started[1 - index], side) for index, side in enumerate(sides)
    ]


def _with_people_of(other: Projection, side: _Side) -> Projection:
    results = known_to_have_results(side.projection).results
    open_age = min(_open_age(other), results.ages[-1]) // 5 * 5
    people = results.population[results.years.index(other.first_year)].clip(min=0)
    people = close_at(people, open_age // age_width(people.shape[-1]) + 1)
    return evolve(with_open_age(other, open_age), population=Population(*people))


def _open_age(projection: Projection) -> int:
    assert projection.population is not None
    return projection.population.open_age


def _with_one_open_age(pair: Sequence[Projection], notes: list[Note]) -> list[Projection]:
    """The lower one, since ages can be added up without a guess."""
    ages = sorted(set(map(_open_age, pair)))
    if len(ages) == 1 and all(one.step == 1 for one in pair):
        return list(pair)
    shared = ages[0] // 5 * 5
    if ages != [shared]:
        message = f"the open age groups are {listed([f'{age}+' for age in ages])}. The part 'open age' is "
        notes.append(detail("gap-open-age", f"{message}the effect of projecting both with {shared}+"))
    return [with_open_age(one, shared) for one in pair]


def _with_one_method(pair: Sequence[Projection], notes: list[Note]) -> list[Projection]:
    methods = sorted({one.method for one in pair}, key=_METHODS.index)
    if len(methods) == 1:
        return list(pair)
    message = f"the methods are {listed(methods)}. The part 'method' is the effect of using {methods[0]}"
    notes.append(detail("gap-method", f"{message} for both"))
    step = max(one.step for one in pair)
    return [with_final_year(one, one.years[::step][-1], methods[0], []) for one in pair]


def _on_one_day(
    sides: Sequence[_Side],
    own: Sequence[Projection],
    pair: Sequence[Schedules],
    has_same_migration: bool,
    notes: list[Note],
) -> list[Schedules]:
    """Over the same steps, and with the one that counts earlier in the year moved to the other's day.

    An input that has the same numbers in both is not moved, or it would become a cause of the gap.
    """
    days, rows = [year_gone(side.projection) for side in sides], min(len(one.survival) for one in pair)
    cut = [_at_rows(one, rows) for one in pair]
    early, shift = int(np.argmin(days)), max(days) - min(days)
    differing = [
        name
        for cause, names in _ASSUMPTIONS.items()
        for name in names
        if not _are_same(*(getattr(one, name) for one in cut))
        and not (cause == "migration" and has_same_migration)
    ]
    if not shift or not differing:
        return cut
    moved = _at_rows(pair[early], rows, shift / pair[early].step)
    people = people_at(run(own[early]), shift / own[early].step)
    moved = evolve(moved, base=in_common_ages([people, moved.base])[0])
    cut[early] = evolve(cut[early], **{name: getattr(moved, name) for name in differing})
    notes += _day_notes(sides[early], sides[1 - early], "base" in differing)
    return cut


def _at_rows(schedules: Schedules, count: int, start: float = 0) -> Schedules:
    """`count` steps from a fractional one. Past the last step, its assumptions are kept."""
    rows = np.minimum(start + np.arange(count), len(schedules.survival) - 1)
    arrays: dict[str, Any] = {name: between_rows(one, rows) for name, one in rates_by_step(schedules).items()}
    return evolve(schedules, **arrays)


def _are_same(one: Array | None, other: Array | None) -> bool:
    one, other = (np.zeros(1) if values is None else values for values in (one, other))
    return bool((np.abs(one - other) <= _SAME_INPUT * np.maximum(np.abs(one), np.abs(other))).all())


def _shapley_parts(pair: Sequence[Schedules], count: _Count, has_same_migration: bool) -> dict[str, Array]:
    (first, second), arrays = pair, dict(_ASSUMPTIONS)
    if has_same_migration:
        # Migrants aged 0-4 are split by survival, so here their arrays differ only because mortality does.
        arrays |= {"mortality": arrays["mortality"] + arrays["migration"], "migration": ()}
    mixes = {
        frozenset(swapped): count(
            evolve(first, **{name: getattr(second, name) for cause in swapped for name in arrays[cause]})
        )
        for size in range(len(arrays) + 1)
        for swapped in combinations(arrays, size)
    }
    return {
        cause: np.sum(
            [
                (mixes[others | {cause}] - people) / (len(arrays) * comb(len(arrays) - 1, len(others)))
                for others, people in mixes.items()
                if cause not in others
            ],
            axis=0,
        )
        for cause in arrays
    }


def _day_notes(early: _Side, late: _Side, is_base_moved: bool) -> Iterator[Note]:
    days = [day_in_words(side.projection) or "mid-year" for side in (early, late)]
    message = (
        f"{early.name} counts people at {days[0]}, and {late.name} at {days[1]}. The part 'counting day' is "
        "the change between those two days"
    )
    if not is_base_moved:
        message = (
            f"{early.name} counts people at {days[0]}, and {late.name} at {days[1]}, but both start from the "
            "same numbers. The part 'counting day' is therefore only the effect of the assumptions' timing"
        )
    yield detail("gap-counting-day", message)
    for side in (early, late):
        if counting_day(side.projection) is None:
            message = (
                f"{side.name} does not state the day on which it counts people, and mid-year was assumed. "
                "This decides how much of the gap is 'counting day' and how much is 'base population'; "
                "if the day is another, give the projection a `base_date`"
            )
            yield warning("gap-day-assumed", message)


def _stored_result_notes(name: str, left: Array, people: Array, years: Sequence[int]) -> Iterator[Note]:
    shares = np.abs(left) / np.maximum(np.abs(people), 1)
    row = int(shares.argmax())
    if shares[row] > TOLERANCE:
        message = (
            f"the stored results of {name} do not follow from its assumptions. In {years[row]} they have "
            f"{abs(left[row]):,.0f} {'more' if left[row] > 0 else 'fewer'} people ({percent(shares[row])}), "
            "which is in the part 'stored results'; `popbridge.run()` computes the results again"
        )
        yield warning("gap-stored-results", message, sizes=[shares[row], left[row]])


def _extra_death_notes(
    sides: Sequence[_Side], pair: Sequence[Schedules], parts: dict[str, Array], year: int
) -> Iterator[Note]:
    """Nothing in a life table says whether it includes AIDS deaths, so both readings are given."""
    has_extra = [not _are_same(one.extra_deaths, None) for one in pair]
    if sum(has_extra) == 1 and not _are_same(pair[0].survival, pair[1].survival):
        listing, other = sides if has_extra[0] else sides[::-1]
        both = parts["mortality"][-1] + parts["extra_deaths"][-1]
        message = (
            f"{listing.name} lists AIDS or other extra deaths separately, and {other.name} does not. If the "
            f"life tables of {other.name} include such deaths, 'mortality' and 'extra deaths' partly cancel "
            f"each other; in that case, use only their sum, which is {both:+z,.0f} people in {year}"
        )
        yield warning("gap-extra-deaths-in-one", message, sizes=[both])


def _missing_assumption_notes(sides: Sequence[_Side], parts: dict[str, Array], year: int) -> Iterator[Note]:
    lacking = [side.name for side in sides if not side.projection.can_run]
    if not lacking:
        return
    size = f"{parts['unexplained'][-1]:+z,.0f} people in {year}"
    message = (
        f"{listed(lacking)} have results, but not all the assumptions behind them. The whole gap ({size}) is "
        "therefore 'unexplained'"
        if len(lacking) > 1
        else f"{lacking[0]} has results, but not all the assumptions behind them. Its base population was "
        "projected with the other projection's assumptions. The effects of fertility, mortality and "
        f"migration cannot be separated, and are together in the part 'unexplained' ({size})"
    )
    advice = "; to split that part, use files that hold the assumptions"
    yield warning("gap-without-assumptions", message + advice, sizes=[parts["unexplained"][-1]])
