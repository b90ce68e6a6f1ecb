"""The United Nations working model of gains in life expectancy."""

import math

import numpy as np

from popbridge.demography.model_life_tables import HIGHEST_E0
from popbridge.demography.names import PACES
from popbridge.demography.published import Floats, check_choice, check_sex, constants
from popbridge.errors import PopbridgeError
from popbridge.whole_numbers import takes_whole_numbers

_FIRST_BAND, _BAND_WIDTH = 55.0, 2.5


@takes_whole_numbers
def un_life_expectancy(start: float, sex: str, pace: str, years: int) -> Floats:
    """Yearly life expectancies, [years]. Each five years adds, evenly, the gain for the level they begin at.

    Below the table its first gain applies, and above it its last. Gains stop at 100, as the model tables do.

    Args:
        start: The first year's life expectancy at birth, in years.
        sex: "male" or "female".
        pace: "fast", "middle" or "slow".
        years: The number of values, the first included.

    >>> un_life_expectancy(60, "male", "middle", 11)[::5].round(1).tolist()
    [60.0, 62.3, 64.6]
    """
    check_sex(sex)
    check_choice("pace of life expectancy gains", pace, PACES)
    if not (math.isfinite(start) and start > 0):
        raise PopbridgeError(
            f"the starting life expectancy must be a number above 0, not {start:g}", code="out-of-range"
        )
    if years < 1:
        raise PopbridgeError(
            f"life expectancy gains need at least one year, not {years}", code="out-of-range"
        )
    gains = constants("life_expectancy_gains")[f"{pace} {sex}"]
    levels = [float(start)]
    for _ in range(math.ceil((years - 1) / 5)):
        # Rounded so that a sum such as 60.2 + 2.3 lands in the band that starts at 62.5.
        band = math.floor(round((levels[-1] - _FIRST_BAND) / _BAND_WIDTH, 9))
        levels.append(levels[-1] + gains[min(max(band, 0), gains.size - 1)])
    yearly: Floats = np.interp(np.arange(years) / 5, np.arange(len(levels)), levels)
    return np.minimum(yearly, max(start, HIGHEST_E0))
