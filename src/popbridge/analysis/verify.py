"""How far stored results are from recomputed ones."""

from collections.abc import Iterator

import numpy as np
from attrs import frozen

from popbridge.analysis.indicators import INDICATORS
from popbridge.analysis.yearly_figures import Figures
from popbridge.engine.running import run
from popbridge.errors import PopbridgeError
from popbridge.model import SEXES, Array, Projection, Series
from popbridge.model.ages import age_labels, in_common_ages
from popbridge.model.results import STORED_RATES

# Real Spectrum files follow from their assumptions within half of this.
TOLERANCE = 0.001
_SMALLEST_RATE = 0.01
# Survival ratios fix some rates only roughly. Rate -> (share of it, amount) that is no fault; in real
# Spectrum files the largest gaps are 0.08 years, 3.4% of the IMR and 1.0% of under-five mortality.
_ALLOWANCES = {"e0": (0.0, 0.25), "imr": (0.08, 0.1), "u5mr": (0.03, 0.1)}
# A note's code -> the rates that it declares to come from elsewhere than the assumptions.
_DECLARED = {
    "weighted-rates": ("tfr", "sex_ratio_at_birth", "e0"),
    "open-group-life-expectancy": ("e0",),
}


@frozen
class Gap:
    """The largest relative difference in one kind of figure, and where it is.

    For a rate, `relative` counts only what lies beyond the precision with which the assumptions fix it.
    """

    figure: str
    relative: float
    where: str
    stored: float
    computed: float


def largest_gap(stored: Array, computed: Array) -> tuple[float, tuple[int, ...]]:
    """Relative to the stored count, or to one person where that is less."""
    gaps = np.abs(computed - stored) / np.maximum(np.abs(stored), 1)
    index = tuple(map(int, np.unravel_index(gaps.argmax(), gaps.shape)))
    return float(gaps[index]), index


def rate_allowance(name: str, values: Array) -> Array:
    """How far a stored rate may lie from these recomputed values, and still be right."""
    share, amount = _ALLOWANCES.get(name.partition("_")[0], (0.0, 0.0))
    return share * np.abs(values) + amount


def verify(projection: Projection) -> list[Gap]:
    """Recompute a projection, and give the largest gaps from its stored counts and rates."""
    stored = projection.results
    if stored is None:
        raise PopbridgeError("there are no stored results to verify", code="missing-results")
    figures = Figures(run(projection))
    fresh = figures.results
    if not set(stored.years) <= set(fresh.years):
        year = min(set(stored.years) - set(fresh.years))
        message = f"there are stored results for {year}, but the {projection.method} method skips that year"
        raise PopbridgeError(message, code="year-not-covered")
    rows = np.searchsorted(fresh.years, stored.years)
    people, again = in_common_ages([stored.population, fresh.population[rows]])
    labels = age_labels(people.shape[-1])

    def gap(figure: str, old: Array, new: Array, first_row: int = 0, first_age: int = 0) -> Gap:
        relative, index = largest_gap(old[first_row:], new[first_row:])
        row, *cell = index[0] + first_row, *index[1:]
        where = f"{stored.years[row]}" + (
            f", {SEXES[cell[0]]}, age {labels[first_age + cell[1]]}" if cell else ""
        )
        return Gap(figure, relative, where, float(old[row, *cell]), float(new[row, *cell]))

    gaps = [
        gap("Population, any closed age", people[..., :-1], again[..., :-1]),
        gap(f"Population aged {labels[-1]}", people[..., -1:], again[..., -1:], first_age=len(labels) - 1),
        gap("Total population", people.sum(axis=(1, 2)), again.sum(axis=(1, 2))),
    ]
    # The first year's flows are estimates from outside the projection, which programs make differently.
    for name in ("births", "deaths"):
        old, new = getattr(stored, name), getattr(fresh, name)[rows]
        if old is not None and len(rows) > 1:
            totals = (flow.reshape(len(rows), -1).sum(axis=1) for flow in (old, new))
            gaps.append(gap(name.capitalize(), next(totals), next(totals), first_row=1))
    return [*gaps, *_rate_gaps(projection, figures)]


def own_rates(projection: Projection) -> dict[str, Series]:
    """The stored indicators, but for a sum's weighted means, and others that a note sets apart."""
    declared = tuple(start for note in projection.all_notes for start in _DECLARED.get(note.code, ()))
    # A sum's child mortality is its parts', weighted by births, which pooled survival ratios do not give.
    declared += ("imr", "u5mr") if projection.parts else ()
    stored = projection.results.indicators if projection.results else {}
    return {name: series for name, series in stored.items() if not name.startswith(declared)}


def _rate_gaps(projection: Projection, fresh: Figures) -> Iterator[Gap]:
    """One for each kind of rate, at the sex and year where it is worst."""
    stored = own_rates(projection)
    worst: dict[str, tuple[tuple[float, float], Gap]] = {}
    # Programs weight the two sexes differently, so a mean of both is checked only where it stands alone.
    for name in (name for name in STORED_RATES if name in stored and f"{name}_male" not in stored):
        kind, sex = name.rsplit("_", 1) if name.endswith(SEXES) else (name, "")
        by_year = dict(zip(fresh.years, fresh[name].tolist(), strict=True))
        years, old = stored[name].years or (), stored[name].values
        new = np.array([by_year.get(year, np.nan) for year in years])
        if not np.isfinite(old - new).any():
            continue
        size = np.maximum(np.abs(old), _SMALLEST_RATE)
        gaps = np.nan_to_num(np.abs(new - old) / size)
        beyond = np.nan_to_num(gaps - rate_allowance(name, new) / size).clip(min=0)
        row = int((beyond if beyond.any() else gaps).argmax())
        where = ", ".join(filter(None, (str(years[row]), sex)))
        gap = Gap(INDICATORS[kind].label, float(beyond[row]), where, float(old[row]), float(new[row]))
        rank = (gap.relative, float(gaps[row]))
        if kind not in worst or rank > worst[kind][0]:
            worst[kind] = rank, gap
    return (gap for _, gap in worst.values())
