"""Children under 10, estimated from their mothers, as in PAS's BASEPOP (Arriaga and others, 1994)."""

import numpy as np

from popbridge.demography.splitting import Array
from popbridge.demography.survival import ratio

# The middle of the years in which the children aged 0, 0-4 and 5-9 were born.
YEARS_BEFORE = np.array([0.5, 2.5, 7.5])
# The mothers of children under 10 are at most this old.
WOMEN_AGES = range(15, 60)


def yearly_births(women: Array, lived: Array, fertility: Array) -> Array:
    """Births a year at each of `YEARS_BEFORE`.

    `women` are the census's five-year groups 15-19 to 55-59, and `lived` is their L(x) by [date, group].
    `fertility` is [date, group 15-19 to 45-49], in births per woman per year.
    """
    five_before = women[1:] * ratio(lived[1, :-1], lived[1, 1:], 0)
    ten_before = five_before[1:] * ratio(lived[2, :-2], lived[2, 1:-1], 0)
    now, five_before = women[:7], five_before[:7]
    mothers = (0.9 * now + 0.1 * five_before, (now + five_before) / 2, (five_before + ten_before) / 2)
    return np.asarray((np.array(mothers) * fertility).sum(axis=-1))


def surviving_children(births: Array, lived: Array) -> Array:
    """[sex, group] for ages 0, 1-4 and 5-9.

    `births` is [date, sex], and `lived` is L(x) per birth by [date, sex, group], in those three groups.
    """
    under_five = lived[..., :2].sum(axis=-1)
    infants = births[0] * lived[0, :, 0]
    older = births[2] * under_five[2] * ratio(lived[1, :, 2], under_five[1], 0)
    total = births[1] * under_five[1]
    infants = np.minimum(infants, total)
    return np.stack((infants, total - infants, older), axis=-1)
