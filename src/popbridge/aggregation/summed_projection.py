"""From a tally of summed quantities back to a projection."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from attrs import evolve

from popbridge.aggregation.tally import CHILD_RATES, LIFE_EXPECTANCIES, RESULT_ARRAYS, Tally
from popbridge.analysis.verify import largest_gap
from popbridge.analysis.yearly_figures import Figures
from popbridge.demography.names import Rates
from popbridge.engine.inverse import (
    Counts,
    assumptions_of,
    implied_schedules,
    implied_urban,
    keeping_first_flows,
    open_group_factors,
)
from popbridge.engine.running import run
from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.model import SEXES, Array, Projection, Results, Series
from popbridge.model.ages import open_age
from popbridge.model.phrases import percent
from popbridge.model.results import STORED_COUNTS

_RESULTS = Place(field="results")
# A sum says these of itself, so they no longer hold once it is part of another.
# Only sums saved by an earlier release have the last.
OWN_NOTES = ("weighted-rates", "open-group-life-expectancy", "sum-rerun-differs", "sum-urban-ages")
_RERUN_TOLERANCE = 1e-5
# Of the population. Real Spectrum files balance to within this.
_BALANCE_TOLERANCE = 2e-4
_BY_SEX_THEN_BOTH = (*(f"{name}_{sex}" for name in CHILD_RATES for sex in SEXES), *CHILD_RATES)


def combined(tally: Tally, outline: Projection, rates: Rates, notes: list[Note]) -> Projection:
    """`outline` has the sum's description, years and method; `notes` are on its results."""
    births = tally.by_year["births"]
    arrays: dict[str, Any] = {name: tally.by_age.get(name) for name in RESULT_ARRAYS}
    results = Results(years=tally.years, births=None if np.isnan(births).any() else births, **arrays)
    if tally.has_rates and tally.years == tuple(outline.years[:: outline.step]):
        outline = evolve(outline, **_assumptions(tally, outline))
    elif rates == "pooled":
        message = "pooled rates need results for every step between the first year and the last"
        raise PopbridgeError(message, code="missing-results")
    else:
        message = (
            "the sum has results only and cannot be edited or run again, because not every part has "
            "assumptions for the years and ages of its results; to change the sum, change its parts"
        )
        outline = evolve(outline, notes=(*outline.notes, warning("sum-cannot-run", message)))
    own = Figures(evolve(outline, results=results))
    shown = {name: tally.by_year[name] for name in STORED_COUNTS}
    shown |= {name: tally.mean(name) for name in _BY_SEX_THEN_BOTH}
    if rates == "weighted":
        shown |= {name: tally.mean(name) for name in ("tfr", "sex_ratio_at_birth", *LIFE_EXPECTANCIES)}
        notes = [*notes, _weighted_note(own, shown)]
    if tally.closed_early and own.schedules:
        pooled = _life_expectancies(tally, own)
        shown = pooled | shown
        outline = evolve(outline, notes=(*outline.notes, *_open_group_notes(own, pooled)))
    if outline.can_run:
        notes = [*notes, *_rerun_notes(own.projection)]
    return evolve(outline, results=evolve(results, indicators=_not_derivable(own, shown), notes=notes))


def _assumptions(tally: Tally, outline: Projection) -> dict[str, Any]:
    """The rates that give the summed counts, whichever rates the sum shows."""
    by_age, method = tally.by_age, outline.method
    deaths = by_age["deaths"] if "deaths" in by_age else tally.expected_deaths(method)
    counts = Counts(by_age["population"], tally.births, deaths, by_age["moved"])
    schedules = implied_schedules(counts, tally.schedules(method))
    urban = implied_urban(by_age["urban"], counts.population, tally.years) if "urban" in by_age else None
    factors = None
    if tally.closed_early:
        factors = open_group_factors(schedules.survival, tally.steps_left("e0_without_extra"))
    assumptions = assumptions_of(schedules, outline.years, factors=factors)
    return keeping_first_flows(assumptions, schedules, counts, outline.first_year) | {"urban": urban}


def _life_expectancies(tally: Tally, own: Figures) -> dict[str, Array]:
    assert own.schedules is not None
    tables = {"e0": own.all_cause_survival, "e0_without_extra": own.schedules.survival}
    return {
        f"{name}_{sex}": values
        for name, survival in tables.items()
        for sex, values in zip(SEXES, tally.life_expectancy(name, survival).T, strict=True)
    }


def _not_derivable(own: Figures, figures: dict[str, Array]) -> dict[str, Series]:
    """Store only what the sum's own arrays and assumptions would not give."""
    stored = {}
    for name, values in sorted(figures.items()):
        known = np.isfinite(values)
        if not np.allclose(own[name][known], values[known], rtol=1e-12, atol=0):
            stored[name] = Series(values[known], np.array(own.years)[known])
    return stored


def _largest_difference(own: Figures, shown: dict[str, Array], *names: str) -> float:
    return max(float(np.abs(np.nan_to_num(own[name] - shown[name])).max()) for name in names)


def _weighted_note(own: Figures, shown: dict[str, Array]) -> Note:
    message = "the TFR and life expectancy shown are weighted means of the parts' values, as in DemProj"
    tfr, e0 = _largest_difference(own, shown, "tfr"), _largest_difference(own, shown, "e0_male", "e0_female")
    # Smaller gaps do not show in the printed figures.
    gaps = [f"{tfr:.2f} births a woman"] * (tfr >= 0.005) + [f"{e0:.1f} years"] * (e0 >= 0.05)
    if gaps and own.schedules:
        message += (
            f". An edit or a re-run uses the pooled rates, which differ by up to {' and '.join(gaps)}; "
            "`popbridge.aggregate(rates='pooled')` shows the pooled rates"
        )
    return (warning if gaps else detail)("weighted-rates", message, _RESULTS)


def _open_group_notes(own: Figures, pooled: dict[str, Array]) -> Iterator[Note]:
    if (gap := _largest_difference(own, pooled, "e0_male", "e0_female")) >= 0.05:
        age = open_age(own.results.population.shape[-1])
        message = (
            f"the life expectancy shown uses the parts' own life tables above age {age}. After an edit or a "
            f"re-run it uses one death rate for everyone aged {age}+, and changes by up to {gap:.1f} years; "
            "to avoid that, give all the parts the same open age"
        )
        yield warning("open-group-life-expectancy", message, Place(field="mortality"))


def _rerun_notes(total: Projection) -> Iterator[Note]:
    summed, again = total.results, run(total).results
    assert summed is not None
    assert again is not None
    lead = "a re-run of the pooled assumptions differs from this sum by up to"
    if (gap := largest_gap(summed.population, again.population)[0]) > _RERUN_TOLERANCE:
        advice = "; expect a change of that size if you edit the sum or run it again"
        yield warning("sum-rerun-differs", f"{lead} {percent(gap)} at one age{advice}", _RESULTS, sizes=[gap])
    if summed.migrants is not None and again.migrants is not None:
        unbalanced = np.abs(again.migrants - summed.migrants).sum(axis=(1, 2))
        unbalanced[0] = 0
        if (unbalanced > _BALANCE_TOLERANCE * summed.population.sum(axis=(1, 2))).any():
            cause = (
                "the stored population of a part does not follow from its births, deaths and migrants, and "
                "the difference was counted as migration; `popbridge.aggregate(run=True)` recomputes the "
                "parts first"
            )
            if any(note.code == "people-on-day" for note in total.notes):
                cause = (
                    "on a day between two counts, the people of one age do not follow exactly from the "
                    "estimated births, deaths and migrants, and the difference was counted as migration; "
                    "for migration figures, use the stored results of the sum"
                )
            message = (
                f"{lead} {unbalanced.max():,.0f} migrants, in {summed.years[unbalanced.argmax()]}: {cause}"
            )
            yield warning("sum-rerun-differs", message, _RESULTS)
