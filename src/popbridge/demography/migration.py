"""Rogers-Castro age patterns of migration."""

from functools import cache

import numpy as np

from popbridge.demography.life_table import OLDEST_AGE
from popbridge.demography.names import MIGRATION_PATTERNS
from popbridge.demography.published import Floats, check_choice, check_sex, constants, read_only
from popbridge.errors import PopbridgeError
from popbridge.whole_numbers import takes_whole_numbers

# The curve's constant term never fades, so it has to end somewhere. The UN's schedules sum to 1 by this age.
_END_AGE = 90


@takes_whole_numbers
def migration_shares(name: str, sex: str, open_age: int) -> Floats:
    """Shares of migrants, [open_age + 1], by single age. They sum to 1, and are 0 from age 90.

    The curve is a1 exp(-alpha1 x) + a2 exp(-alpha2 (x - mu2) - exp(-lambda2 (x - mu2))) + c. "rogers-castro"
    is the standard of Rogers and Castro (1981). "un-western-standard" is that of United Nations (1992),
    Preparing Migration Data for Subnational Population Projections, whose variants are "un-low-dependency",
    "un-high-dependency", "un-young-labour-force-entry", "un-old-labour-force-entry" and
    "un-low-dependency-low-labour-force-entry".

    Args:
        name: "rogers-castro", or another of `MIGRATION_PATTERNS`.
        sex: "male" or "female".
        open_age: The first age of the last group, from 1 to 130.

    >>> int(migration_shares("rogers-castro", "male", 80).argmax())
    23
    """
    check_choice("migration pattern", name, MIGRATION_PATTERNS)
    check_sex(sex)
    if not 1 <= open_age <= OLDEST_AGE:
        raise PopbridgeError(
            f"the open age must be from 1 to {OLDEST_AGE}, not {open_age}", code="out-of-range"
        )
    shares = _schedule(name, sex)
    return np.append(shares[:open_age], shares[open_age:].sum())


@cache
def _schedule(name: str, sex: str) -> Floats:
    a1, alpha1, a2, alpha2, mu2, lambda2, constant = constants("migration_schedules")[f"{name} {sex}"]
    age = np.arange(_END_AGE)
    childhood = a1 * np.exp(-alpha1 * age)
    working = a2 * np.exp(-alpha2 * (age - mu2) - np.exp(-lambda2 * (age - mu2)))
    curve = np.pad(childhood + working + constant, (0, OLDEST_AGE + 1 - _END_AGE))
    return read_only(curve / curve.sum())
