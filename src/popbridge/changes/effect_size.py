"""How much a change does to the results, in a planner's words."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from operator import attrgetter

import numpy as np

from popbridge.demography.splitting import close_at
from popbridge.demography.survival import ratio
from popbridge.engine.running import run, run_many
from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.model import Array, Projection, Results
from popbridge.model.ages import in_fives
from popbridge.model.projection import ASSUMPTIONS, notes_that_outlive_results, with_unchecked_results

_BROAD_AGES = {"under 15": 0, "15-64": 15, "65+": 65}
# Real Spectrum files follow from their assumptions within half of this.
_NOTABLE_GAP = 0.001
# A smaller gap counts where it is this much of what the edit does.
_NOTABLE_PART = 0.05
# Spectrum stores about seven digits.
_SINGLE_PRECISION = 1e-6
_NOTABLE_DEATHS = 0.01
_NOTABLE_DEATHS_PER_PERSON = 1e-4

_run_inputs_of = attrgetter("base_date", *ASSUMPTIONS)
_RUNS: ContextVar[list[Projection] | None] = ContextVar("runs", default=None)


@contextmanager
def remembering_runs() -> Iterator[None]:
    """Inside this, `run_once` keeps its results. An edit needs the same ones for several checks and notes."""
    outer = _RUNS.get()
    token = _RUNS.set([] if outer is None else outer)
    try:
        yield
    finally:
        _RUNS.reset(token)


def run_once(projection: Projection) -> Projection:
    """As `run`, but within `remembering_runs` the same assumptions are not projected again."""
    if (runs := _RUNS.get()) is None:
        return run(projection)
    for earlier in runs:
        if earlier.results and _run_inputs_of(earlier) == _run_inputs_of(projection):
            return with_unchecked_results(projection, earlier.results, notes_that_outlive_results(projection))
    runs.append(run(projection))
    return runs[-1]


def remember_runs_of(projections: Iterable[Projection]) -> None:
    """Run them as one batch, so that `run_once` has their results. It is left to report any fault."""
    if (runs := _RUNS.get()) is None:
        return
    new: list[Projection] = []
    for one in projections:
        if one.can_run and _run_inputs_of(one) not in map(_run_inputs_of, (*new[::-1], *runs)):
            new.append(one)
    with suppress(PopbridgeError):
        runs += run_many(new)


def fresh_results(projection: Projection) -> Results | None:
    """None for one that cannot be run."""
    try:
        return run_once(projection).results
    except PopbridgeError:
        return None


def broad_ages(results: Results, years: Sequence[int]) -> Array:
    """[year, group]: the people under 15, aged 15-64 and aged 65+."""
    starts = list(map(results.ages.index, _BROAD_AGES.values()))
    by_sex = np.add.reduceat(results.population, starts, axis=-1)
    people: Array = (by_sex[:, 0] + by_sex[:, 1])[np.searchsorted(results.years, years)]
    return people


def difference_in_words(before: Projection, after: Projection) -> str:
    """Of the total, and of the broad age group that moves most, in the final year."""
    old, new, year = fresh_results(before), fresh_results(after), after.final_year
    if old is None or new is None:
        return "the results may differ"
    was, now = broad_ages(old, [year])[0], broad_ages(new, [year])[0]
    moves = ratio(now - was, was, 0)
    most = int(np.abs(moves).argmax())
    if abs(moves[most]) < 5e-5:
        return f"in {year} no broad age group changes by as much as 0.01%"
    total = (now.sum() - was.sum()) / was.sum()
    return (
        f"in {year} the total changes by {_percent(total)}, "
        f"and those aged {list(_BROAD_AGES)[most]} by {_percent(moves[most])}"
    )


def _percent(share: float) -> str:
    return f"{share:+.1%}" if abs(share) >= 0.01 else f"{share:+.2%}"


def stored_gap_notes(stored: Results, rerun: Results, edited: Results) -> list[Note]:
    """How much of the way from `stored` to `edited` is no edit, but the `rerun` of the old assumptions."""
    years = sorted(set(stored.years) & set(rerun.years) & set(edited.years))
    if not years:
        return []
    was, again, now = (broad_ages(one, years) for one in (stored, rerun, edited))
    gaps, own = (again - was).sum(axis=1), (now - again).sum(axis=1)
    by_age = ratio(again - was, was, 0) * (np.abs(again - was) >= 1)
    is_gap = np.abs(gaps) >= np.maximum(1, _SINGLE_PRECISION * was.sum(axis=1))
    is_notable_part = is_gap[-1] and abs(gaps[-1]) >= _NOTABLE_PART * abs(own[-1])
    # In the years before the edit takes effect, nothing should move at all.
    earlier = np.abs(gaps) * is_gap * np.logical_and.accumulate(np.isclose(now, again, 1e-12).all(axis=1))
    if np.abs(by_age).max() <= _NOTABLE_GAP and not is_notable_part and not earlier.any():
        return []
    row, group = np.unravel_index(np.abs(by_age).argmax(), by_age.shape)
    message = (
        f"the stored results do not follow from the stored assumptions. The total in {years[-1]} changes by "
        f"{gaps[-1] + own[-1]:+,.0f} people. Of these, {own[-1]:+,.0f} are due to the edit, and "
        f"{gaps[-1]:+,.0f} ({_percent(gaps[-1] / (was[-1].sum() or 1))}) to computing the results again. "
        f"That second part is largest in {years[row]}, at {_percent(by_age[row, group])} of the people aged "
        f"{list(_BROAD_AGES)[group]}. "
    )
    if earlier.any() and own.any():
        last = int(np.flatnonzero(earlier)[-1])
        message += (
            f"The edit does not affect {years[last]}, but that year changes by {gaps[last]:+,.0f} people "
            "too. "
        )
    message += "To see the effect of the edit alone, recompute the original too, with `popbridge.run()`"
    return [warning("stored-results-gap", message, sizes=[gaps[-1], by_age[row, group]])]


def urban_gap_notes(stored: Results, rerun: Results) -> list[Note]:
    """A sum's urban people, for one, have the ages of its parts', which its one urban share cannot give."""
    if stored.urban is None or rerun.urban is None or stored.urban.shape != rerun.urban.shape:
        return []
    moved = np.abs(rerun.urban - stored.urban).sum(axis=(1, 2))
    shares = ratio(moved, stored.urban.sum(axis=(1, 2)), 0)
    row = int(shares.argmax())
    if shares[row] <= _NOTABLE_GAP:
        return []
    message = (
        f"even without an edit, a re-run changes the sex and age of {moved[row]:,.0f} ({shares[row]:.1%}) "
        f"of the stored urban people in {stored.years[row]}; to see the effect of the edit alone, recompute "
        "the original too, with `popbridge.run()`"
    )
    return [warning("stored-urban-gap", message, sizes=[shares[row], moved[row]])]


def fixed_deaths_notes(
    projection: Projection, old: Results, new: Results, at_rates: range = range(0)
) -> list[Note]:
    """Extra deaths are counts, so they do not follow a population that an edit took from `old` to `new`.

    Those of the years `at_rates` were made to follow it.
    """
    if projection.extra_deaths is None or len(new.years) < 2:
        return []
    years = projection.years
    # Years that were added keep the deaths of the old final year's people.
    was, now = (_by_five(one, years[1:]) for one in (old, new))
    count = min(was.shape[-1], now.shape[-1])
    deaths = close_at(in_fives(projection.extra_deaths.dense(years)[1:]), count)
    growth = ratio(close_at(now, count), close_at(was, count), 1) - 1
    growth[[year in at_rates for year in years[1:]]] = 0
    more, counted = (deaths * growth).sum(axis=(1, 2)), deaths.sum(axis=(1, 2))
    total = float(more.sum())
    if abs(total) < 1 or np.abs(ratio(more, counted, 0)).max() < _NOTABLE_DEATHS:
        return []
    message = (
        "the extra deaths stay fixed numbers, although the population changes. At their old rates there "
        f"would be about {abs(total):,.0f} {'more' if total > 0 else 'fewer'} of them up to {years[-1]}; "
        "`popbridge.edit(extra_deaths_as_rates=True)` makes them follow the population"
    )
    kind = warning if abs(total) >= _NOTABLE_DEATHS_PER_PERSON * now[-1].sum() else detail
    return [kind("extra-deaths-fixed", message, Place(field="extra_deaths"))]


def _by_five(results: Results, years: range) -> Array:
    """[year, sex, five-year group]: the people at the end of each year's step, or of the last."""
    rows = np.searchsorted(results.years, years).clip(max=len(results.years) - 1)
    return in_fives(results.population[rows])
