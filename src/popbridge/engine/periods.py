"""From given years to every year, and from yearly values to steps of several years."""

import numpy as np

from popbridge.demography.splitting import shares_of
from popbridge.model import AgeSeries, Array
from popbridge.model.series import are_all_of


def dense_shares(pattern: AgeSeries, years: range) -> Array:
    """[year, group]. Rows are first made to sum to 1, so as to weigh equally in the years between."""
    shares = shares_of(pattern.values)
    if shares.ndim == 2 and (pattern.years is None or are_all_of(pattern.years, years)):
        return shares
    return AgeSeries(shares, pattern.years).dense(years)


def period_means(yearly: Array, step: int) -> Array:
    """The first year's value, then the mean of the years that end each step."""
    if step == 1:
        return yearly
    later = yearly[1:].reshape(-1, step, *yearly.shape[1:]).mean(axis=1)
    return np.concatenate((yearly[:1], later))
