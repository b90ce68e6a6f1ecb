"""How far stored results are from recomputed ones."""

import numpy as np
from attrs import frozen

from popbridge.demography.splitting import close_at, group_by_five
from popbridge.engine.running import run
from popbridge.errors import PopbridgeError
from popbridge.model import SEXES, Array, Projection
from popbridge.model.ages import age_labels, age_width

# Real Spectrum files follow from their assumptions within half of this.
TOLERANCE = 0.001


@frozen
class Gap:
    """The largest relative difference in one kind of figure, and where it is."""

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


def verify(projection: Projection) -> list[Gap]:
    """Recompute a projection, and give the largest gaps from its stored results."""
    stored = projection.results
    if stored is None:
        raise PopbridgeError("there are no stored results to verify")
    fresh = run(projection).results
    assert fresh is not None
    if not set(stored.years) <= set(fresh.years):
        raise PopbridgeError("the stored results are for years that the method does not step through")
    rows = np.searchsorted(fresh.years, stored.years)
    people, again = _in_common_ages(stored.population, fresh.population[rows])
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
    return gaps


def _in_common_ages(one: Array, other: Array) -> tuple[Array, Array]:
    if age_width(one.shape[-1]) != age_width(other.shape[-1]):
        one, other = (
            group_by_five(each) if age_width(each.shape[-1]) == 1 else each for each in (one, other)
        )
    count = min(one.shape[-1], other.shape[-1])
    return close_at(one, count), close_at(other, count)
