"""From yearly values to steps of several years."""

import numpy as np

from popbridge.model import Array


def period_means(yearly: Array, step: int) -> Array:
    """The first year's value, then the mean of the years that end each step."""
    if step == 1:
        return yearly
    later = yearly[1:].reshape(-1, step, *yearly.shape[1:]).mean(axis=1)
    return np.concatenate((yearly[:1], later))
