"""The split of a projected population in two regions (United Nations, Manual VIII, 1974)."""

import numpy as np

from popbridge.demography.splitting import group_by_five
from popbridge.demography.survival import ratio
from popbridge.engine.migration import rates_in_ages
from popbridge.engine.schedules import base_population
from popbridge.errors import Note, Place, warning
from popbridge.model import Array, Projection, Series, Urban, UrbanGrowth
from popbridge.model.ages import age_width

# The years over which the observed growth difference gives way to the hypothetical one.
FADE_YEARS = 25


def urban_population(projection: Projection, total: Array) -> Array:
    """[step, sex, age]: the urban part of `total`."""
    urban = projection.urban
    assert urban is not None
    totals = total.sum(axis=(1, 2))
    base = None if urban.population is None else _base(projection, total[0])
    shares = _urban_shares(urban, projection.years, projection.step, totals, base)
    if base is None and urban.percent_by_age is None:
        return total * shares[:, None, None]
    pattern = None
    if urban.percent_by_age:
        by_step = urban.percent_by_age.dense(projection.years)[:: projection.step]
        pattern = rates_in_ages(by_step / 100, total.shape[-1])
    result = np.empty(total.shape)
    for t, share in enumerate(shares[: len(total)]):
        if t == 0 and base is not None:
            result[0] = _normalised(base, total[0], share * totals[0]) if urban.percent else base
            continue
        if pattern is None:
            cells, level = ratio(result[t - 1], total[t - 1], shares[t - 1]), shares[t - 1]
        else:
            cells, level = pattern[t], (pattern[t] * total[t]).sum() / (totals[t] or 1)
        # Adding the same amount to every logit multiplies all the odds by one factor.
        gain, loss = share * (1 - level), level * (1 - share)
        shifted = ratio(cells * gain, cells * gain + (1 - cells) * loss, share)
        result[t] = _normalised(total[t] * shifted, total[t], share * totals[t])
    return result


def urban_notes(projection: Projection) -> list[Note]:
    """Say so where the first year's urban population is rescaled to a percent that disagrees with it."""
    urban, total = projection.urban, projection.population
    if not (urban and urban.percent and urban.population and total and total.counts.any()):
        return []
    counted = 100 * urban.population.counts.sum() / total.counts.sum()
    stated = urban.percent.dense(projection.years)[0]
    # Half of the last digit of a percent that is given to one decimal.
    if abs(counted - stated) <= 0.05:
        return []
    message = (
        f"the urban population is {counted:.2f}% of the first year's population, and was scaled to the "
        f"stated {stated:g}%; check which of the two shares is right"
    )
    return [warning("urban-rescaled", message, Place(field="urban.population"), sizes=[counted - stated])]


def _base(projection: Projection, total: Array) -> Array:
    """The first year's urban population. What splitting puts above an age's total goes to its neighbours."""
    assert projection.urban is not None
    assert projection.urban.population is not None
    urban = projection.urban.population
    single = base_population(urban, projection.method, [])
    if single.shape == urban.counts.shape or age_width(total.shape[-1]) == 5:
        return np.minimum(single, total)
    base = np.minimum(single, total)
    over = group_by_five(single - base)
    room = total - base
    refill = ratio(over, group_by_five(room), 0).clip(max=1)[:, np.arange(total.shape[-1]) // 5]
    refilled: Array = np.minimum(base + room * refill, total)
    return refilled


def _urban_shares(urban: Urban, years: range, step: int, totals: Array, base: Array | None) -> Array:
    if urban.percent is not None:
        return urban.percent.dense(years)[::step] / 100
    assert urban.growth is not None
    assert base is not None
    weights = observed_weights(urban.growth, years)
    observed = (urban.growth.urban - urban.growth.rural) / 100
    yearly_totals = np.interp(np.arange(len(years)), np.arange(len(totals)) * step, totals)
    growth = ratio(yearly_totals[:-1], yearly_totals[1:], 1)
    shares = np.empty(len(years))
    shares[0] = base.sum() / totals[0] if totals[0] else 0
    for t in range(1, len(years)):
        share = shares[t - 1]
        difference = weights[t] * observed + (1 - weights[t]) * (0.044 - 0.028 * share)
        shares[t] = min(max(share * (1 + difference * (1 - share) * growth[t - 1]), 0), 1)
    return shares[::step]


def observed_weights(growth: UrbanGrowth, years: range) -> Array:
    fading = Series([1, 0], [years[0], years[0] + FADE_YEARS])
    return (growth.observed_weight or fading).dense(years)


def _normalised(urban: Array, total: Array, target: float) -> Array:
    """Scale the urban cells to `target`; where one would pass its total, scale the rural cells instead."""
    if urban.sum() > 0:
        scaled: Array = urban * (target / urban.sum())
        if (scaled <= total).all():
            return scaled
    rural = total - urban
    if rural.sum() <= 0:
        return total
    result: Array = (total - rural * ((total.sum() - target) / rural.sum())).clip(0, total)
    return result
