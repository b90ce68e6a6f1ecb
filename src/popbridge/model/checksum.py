"""A fingerprint of a projection's assumptions."""

import hashlib

import numpy as np

from popbridge.model.projection import Projection
from popbridge.model.quantities import NAMES, given_quantities, value_at
from popbridge.model.series import AgeSeries, Series


def assumptions_checksum(projection: Projection) -> str:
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
    for quantity, value in given_quantities(projection):
        values = value.dense(projection.years) if isinstance(value, Series | AgeSeries) else value
        # Single precision, so that another program's way of printing numbers is no change.
        digest.update(quantity.path.encode() + (np.asarray(values, dtype="<f4") + np.float32(0)).tobytes())
    return digest.hexdigest()[:16]
