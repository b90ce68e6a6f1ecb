"""From a tally of summed quantities back to a projection."""

from typing import Any, Literal

import numpy as np
from attrs import evolve

from popbridge.aggregation.tally import CHILD_RATES, LIFE_EXPECTANCIES, RESULT_ARRAYS, Tally
from popbridge.analysis.figures import Figures
from popbridge.analysis.verify import largest_gap
from popbridge.demography.survival import life_expectancy, ratio
from popbridge.engine.running import run
from popbridge.errors import Note, Place, PopbridgeError
from popbridge.model import (
    SEXES,
    AgeSeries,
    Array,
    Fertility,
    Migration,
    Mortality,
    Population,
    Projection,
    Results,
    Series,
    SexAgeSeries,
    SexSeries,
    Urban,
)
from popbridge.model.results import STORED_COUNTS

Rates = Literal["weighted", "pooled"]

_RERUN_TOLERANCE = 1e-5
_BY_SEX_THEN_BOTH = (*(f"{name}_{sex}" for name in CHILD_RATES for sex in SEXES), *CHILD_RATES)


def combined(tally: Tally, outline: Projection, rates: Rates, notes: list[Note]) -> Projection:
    """`outline` has the sum's description, years and method; `notes` are on its results."""
    births = tally.by_year["births"]
    arrays: dict[str, Any] = {name: tally.by_age.get(name) for name in RESULT_ARRAYS}
    results = Results(years=tally.years, births=None if np.isnan(births).any() else births, **arrays)
    if "at_risk" in tally.by_age and tally.years == tuple(outline.years[:: outline.step]):
        outline = evolve(outline, **_assumptions(tally, outline, rates))
    elif rates == "pooled":
        raise PopbridgeError("pooled rates need results for every step between the first year and the last")
    else:
        note = Note("not every part has assumptions that match its results, so the sum cannot be re-run")
        outline = evolve(outline, notes=(*outline.notes, note))
    total = evolve(outline, results=results)
    figures = {name: tally.by_year[name] for name in reversed(STORED_COUNTS)}
    means = (
        *_BY_SEX_THEN_BOTH,
        *(("tfr", "sex_ratio_at_birth", *LIFE_EXPECTANCIES) if rates == "weighted" else ()),
    )
    stored = _not_derivable(total, figures | {name: tally.mean(name) for name in means})
    notes = notes + _rerun_notes(total) if rates == "pooled" else notes
    return evolve(total, results=evolve(results, indicators=stored, notes=notes))


def _not_derivable(total: Projection, figures: dict[str, Array]) -> dict[str, Series]:
    """Store only what the sum's own arrays and assumptions would not give."""
    own, stored = Figures(total), {}
    for name, values in sorted(figures.items()):
        known = np.isfinite(values)
        if not np.allclose(own[name][known], values[known], rtol=1e-12, atol=0):
            stored[name] = Series(values[known], np.array(own.years)[known])
    return stored


def _assumptions(tally: Tally, outline: Projection, rates: Rates) -> dict[str, Any]:
    years, step = outline.years, outline.step

    def yearly(values: Array) -> Array:
        """Each step's value in all of its years."""
        return values[(np.arange(len(years)) + step - 1) // step]

    def counts(name: str) -> SexAgeSeries | None:
        values = tally.by_age[name]
        return SexAgeSeries.from_array(yearly(values) / step, years) if values.any() else None

    population = tally.by_age["population"]
    fertility = tally.mean(f"fertility_{rates}")
    tfr = tally.mean("tfr") if rates == "weighted" else step * fertility.sum(axis=1)
    survival = (tally.by_age["surviving"] / tally.by_age["at_risk"]).clip(0, 1)
    if rates == "weighted":
        stated = np.stack([tally.mean(f"e0_without_extra_{sex}") for sex in SEXES], axis=1)
    else:
        stated = life_expectancy(survival, step)
    migrants = counts("migration")
    return {
        "population": Population(*population[0].clip(min=0)),
        "fertility": Fertility(
            Series(yearly(tfr), years),
            AgeSeries(yearly(_fewest_groups(fertility)), years),
            Series(yearly(tally.mean("sex_ratio_at_birth")), years),
        ),
        "mortality": Mortality(
            life_expectancy=SexSeries.from_array(yearly(stated), years) if (stated <= 120).all() else None,
            survival=SexAgeSeries.from_array(survival, tally.years),
        ),
        "migration": migrants and Migration(counts=migrants),
        "extra_deaths": counts("extra"),
        "urban": _urban(tally) if "urban" in tally.by_age else None,
    }


def _fewest_groups(rates: Array) -> Array:
    """Rates for ages 10-54 in five-year groups if they are flat within them, and for 15-49 if that is all."""
    if rates.shape[-1] > 9 and (rates == np.repeat(rates[:, ::5], 5, axis=1)).all():
        rates = rates[:, ::5]
    edge = rates.shape[-1] // 9
    return rates if rates[:, :edge].any() or rates[:, -edge:].any() else rates[:, edge:-edge]


def _urban(tally: Tally) -> Urban:
    urban, total = tally.by_age["urban"], tally.by_age["population"]
    percent = 100 * ratio(urban.sum(axis=(1, 2)), total.sum(axis=(1, 2)), 0)
    return Urban(
        Population(*urban[0].clip(0, total[0].clip(min=0))), Series(percent.clip(0, 100), tally.years)
    )


def _rerun_notes(total: Projection) -> list[Note]:
    again = run(total).results
    assert again is not None
    assert total.results is not None
    gap = largest_gap(total.results.population, again.population)[0]
    if gap <= _RERUN_TOLERANCE:
        return []
    return [
        Note(
            f"a re-run of the pooled assumptions differs from this sum by up to {gap:.3%} in a cell",
            Place(field="results"),
        )
    ]
