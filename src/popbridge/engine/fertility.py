"""Fertility assumptions as yearly rates by single age of mother."""

import numpy as np

from popbridge.demography.splitting import shares_of
from popbridge.engine.periods import dense_shares
from popbridge.model import AgeSeries, Array, CoaleTrussell, Fertility, MovingPattern
from popbridge.model.ages import FERTILITY_AGES
from popbridge.model.assumptions import FertilityPattern

MOTHER_AGES = range(10, 55)


def pattern_shares(fertility: Fertility, years: range) -> Array:
    """[year, group]: shares that sum to 1, in the pattern's own age groups."""
    pattern = fertility.pattern
    if isinstance(pattern, AgeSeries):
        return dense_shares(pattern, years)

    from popbridge.demography import fertility as models

    tfr = fertility.tfr.dense(years)
    if isinstance(pattern, CoaleTrussell):
        return models.coale_trussell_shares(pattern.coale_trussell, tfr)
    if isinstance(pattern, MovingPattern):
        end = models.un_shares(pattern.end, tfr[-1:])[0] if isinstance(pattern.end, str) else pattern.end
        return models.shares_between(shares_of(pattern.start), shares_of(end), tfr[0], tfr[-1], tfr)
    return models.un_shares(pattern, tfr)


def single_age_shares(fertility: Fertility, years: range) -> Array:
    """[year, age 10 to 54]: shares that sum to 1, level within a five-year group."""
    return _in_single_ages(pattern_shares(fertility, years))


def _in_single_ages(shares: Array) -> Array:
    first_age, width = FERTILITY_AGES[shares.shape[-1]]
    start = first_age - MOTHER_AGES.start
    single = np.zeros((len(shares), len(MOTHER_AGES)))
    single[:, start : start + width * shares.shape[-1]] = np.repeat(shares / width, width, axis=-1)
    return single


def fixed_shares(pattern: FertilityPattern, years: range) -> Array | None:
    """`single_age_shares` of a pattern given in numbers. None for the others, which follow the TFR."""
    return _in_single_ages(dense_shares(pattern, years)) if isinstance(pattern, AgeSeries) else None


def fertility_rates(fertility: Fertility, years: range, shares: Array | None = None) -> Array:
    """[year, age 10 to 54]: births per woman per year. `shares` are its `fixed_shares`, if at hand."""
    shares = single_age_shares(fertility, years) if shares is None else shares
    return shares * fertility.tfr.dense(years)[:, None]


def five_year_rates(rates: Array) -> Array:
    """The mean rate in each group from 10-14 to 50-54."""
    means: Array = rates.reshape(*rates.shape[:-1], -1, 5).mean(axis=-1)
    return means
