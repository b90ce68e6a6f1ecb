"""Fertility assumptions as yearly rates by single age of mother."""

import numpy as np

from popbridge.demography.splitting import shares_of
from popbridge.model import AgeSeries, Array, CoaleTrussell, Fertility, MovingPattern
from popbridge.model.ages import FERTILITY_AGES

MOTHER_AGES = range(10, 55)


def pattern_shares(fertility: Fertility, years: range) -> Array:
    """[year, group]: shares that sum to 1, in the pattern's own age groups."""
    pattern = fertility.pattern
    if isinstance(pattern, AgeSeries):
        # Rows on different scales would not weigh equally in the years between them.
        return AgeSeries(shares_of(pattern.values), pattern.years).dense(years)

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
    shares = pattern_shares(fertility, years)
    first_age, width = FERTILITY_AGES[shares.shape[-1]]
    start = first_age - MOTHER_AGES.start
    single = np.zeros((len(years), len(MOTHER_AGES)))
    single[:, start : start + width * shares.shape[-1]] = np.repeat(shares / width, width, axis=-1)
    return single


def fertility_rates(fertility: Fertility, years: range) -> Array:
    """[year, age 10 to 54]: births per woman per year."""
    return single_age_shares(fertility, years) * fertility.tfr.dense(years)[:, None]


def five_year_rates(rates: Array) -> Array:
    """The mean rate in each group from 10-14 to 50-54."""
    means: Array = rates.reshape(*rates.shape[:-1], -1, 5).mean(axis=-1)
    return means
