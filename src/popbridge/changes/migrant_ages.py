"""The same migrants, in the ages and years that each method takes them by.

The common form is that of `calendar`: [year, sex, single age at the end of the year].
"""

import numpy as np

from popbridge.demography.splitting import close_at, group_by_five
from popbridge.model import Array


def half_a_year_younger(counts: Array) -> Array:
    """Half of each age joins the one before. The youngest and the open group keep all of theirs."""
    half = counts / 2
    half[..., [0, -1]] = 0
    return counts - half + np.roll(half, -1, axis=-1)


def in_years_of_step(cohorts: Array) -> Array:
    """[5 years, sex, age] from a step's migrants by single age at its end, who move evenly once born."""
    count = cohorts.shape[-1]
    a_year = cohorts / np.minimum(np.arange(count) + 1, 5)
    yearly = np.zeros((5, *cohorts.shape))
    for row, to_go in enumerate(range(4, -1, -1)):
        yearly[row, :, : count - 1 - to_go] = a_year[:, to_go:-1]
    yearly[..., -1] = a_year[:, -1]
    return yearly


def in_method(yearly: Array, years: range, first_year: int, method: str) -> Array:
    """The counts for `years` that bring the same cohorts in under `method`. Steps start in `first_year`."""
    if method == "midyear":
        return half_a_year_younger(yearly)
    if method == "demproj4":
        # Its equations take the year before's migrants, a year younger, and count those aged 0 twice.
        ahead, counts = np.concatenate((yearly[1:], yearly[-1:])), np.zeros(yearly.shape)
        counts[..., :-2], counts[..., -1] = ahead[..., 1:-1], ahead[..., -1]
        counts[..., 0] = (ahead[..., 0] + ahead[..., 1]) / 2
        return counts
    if method == "five-year":
        to_go = ((first_year - year) % 5 for year in years)
        older = (np.pad(row, ((0, 0), (more, 0))) for row, more in zip(yearly, to_go, strict=True))
        return group_by_five(np.array([close_at(row, yearly.shape[-1]) for row in older]))
    return yearly
