"""A fingerprint of a projection's assumptions."""

import hashlib

import numpy as np
from numpy.typing import ArrayLike, NDArray

from popbridge.model.projection import Projection
from popbridge.model.quantities import NAMES, given_quantities, value_at
from popbridge.model.series import AgeSeries, Series

_STEADY_BITS = 44


def single_precision(values: ArrayLike, *, steady: bool) -> NDArray[np.float32]:
    """So that another program's way of printing numbers is no change.

    The sum of two single-precision numbers often lies just halfway between two others, where the last
    printed digit would decide the rounding. `steady` drops the digits that a spreadsheet may not keep.
    """
    with np.errstate(over="ignore"):
        if steady:
            fraction, exponent = np.frexp(np.asarray(values, dtype=np.float64))
            values = np.ldexp(np.rint(fraction * 2.0**_STEADY_BITS), exponent - _STEADY_BITS)
        return np.asarray(np.asarray(values, dtype="<f4") + np.float32(0))


def assumptions_checksum(projection: Projection, *, steady: bool = False) -> str:
    """Lets a reader see that a saved file's assumptions were changed by hand after its results were made."""
    digest = hashlib.sha256()
    for path in NAMES:
        if isinstance(name := value_at(projection, path), str):
            digest.update(f"{path}={name}".encode())
    mortality = projection.mortality
    if mortality and mortality.gains and (stated := mortality.life_expectancy):
        # The last given year is where the gains start, though it may change no yearly value.
        digest.update(
            repr([(one.years or [one.is_constant])[-1] for one in (stated.male, stated.female)]).encode()
        )
    years = projection.years
    given = {
        quantity.path: np.asarray(value.dense(years) if isinstance(value, Series | AgeSeries) else value)
        for quantity, value in given_quantities(projection)
    }
    # Rounding them all together costs a fraction of rounding each.
    rounded, end = single_precision(np.concatenate([[], *given.values()], axis=None), steady=steady), 0
    for path, values in given.items():
        start, end = end, end + values.size
        digest.update(path.encode())
        digest.update(rounded[start:end].data)
    return digest.hexdigest()[:16]
