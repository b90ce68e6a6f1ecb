"""Ages 0 and 1-4 from a figure for 0-4 together, as in the Coale-Demeny West table that has that figure."""

import numpy as np

from popbridge.demography.model_life_tables import extended_family
from popbridge.demography.published import Floats


def split_under_five(column: str, values: Floats, sex: str) -> Floats:
    """`values` of mx, qx or lx at ages 0, 5, 10 ... as those at 0, 1, 5, 10 ..."""
    family = extended_family("cd-west", sex)
    # From the lowest mortality to the highest, beyond which the nearest table's pattern holds.
    lx, lived = family.columns(family.scan[0][::-1])
    dying = np.stack([1 - lx[:, 1], lx[:, 1] - lx[:, 2]])
    if column == "mx":
        together = dying.sum(axis=0) / lived[:, :2].sum(axis=1)
        multiples = [np.interp(values[0], together, rates / together) for rates in dying / lived[:, :2].T]
        return np.concatenate((values[0] * np.array(multiples), values[1:]))
    by_five = values[0] if column == "qx" else 1 - values[1] / (values[0] or 1)
    infants = by_five * np.interp(by_five, dying.sum(axis=0), dying[0] / dying.sum(axis=0))
    first = (
        [infants, 1 - (1 - by_five) / (1 - infants)]
        if column == "qx"
        else values[0] * np.array([1, 1 - infants])
    )
    return np.concatenate((first, values[1:]))
