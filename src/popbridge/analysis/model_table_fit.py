"""Which model life table fits: the death rates that each family implies for a projection's first year."""

import math

from attrs import evolve, frozen

from popbridge.analysis.indicators import indicators
from popbridge.changes.final_year import with_final_year
from popbridge.changes.mortality import implied_life_expectancies
from popbridge.demography.names import FAMILIES
from popbridge.errors import Place, PopbridgeError
from popbridge.model import Mortality, Projection, SexSeries


@frozen
class FamilyFit:
    """Deaths from all causes: `cdr` per 1,000 people and `imr` per 1,000 births.

    `gap` is the root mean square of their percent differences from the observed rates, if any were given.
    """

    family: str
    cdr: float
    imr: float
    gap: float | None


def rank_families(
    projection: Projection, *, cdr: float | None = None, imr: float | None = None
) -> list[FamilyFit]:
    """The nine families at the first year's life expectancies, the closest to the observed rates first.

    `cdr` and `imr` are per 1,000. With neither, the order is that of the crude death rates.
    """
    observed = {name: rate for name, rate in (("cdr", cdr), ("imr", imr)) if rate is not None}
    for name, rate in observed.items():
        if not 0.5 <= rate < 1000:
            message = f"{rate:g} is not a rate per 1,000, which must be from 0.5 to 1,000"
            raise PopbridgeError(message, Place(field=name), code="out-of-range")
    if projection.mortality is None or not projection.can_run:
        message = (
            "to compare the model life tables, the projection needs a population, fertility and mortality"
        )
        raise PopbridgeError(message, code="missing-assumption")
    year = projection.first_year
    male, female = implied_life_expectancies(projection.mortality, projection.years)[0]
    first = with_final_year(projection, year, projection.method, [])
    # A five-year step says nothing of the first year alone.
    method = "calendar" if first.step > 1 else first.method
    fits = []
    for family in FAMILIES:
        mortality = Mortality(SexSeries(male, female), family)
        one = evolve(first, results=None, method=method, mortality=mortality, urban=None)
        found = indicators(one, ["cdr", "imr_with_extra"])
        if not found["cdr"]:
            message = "a death rate cannot be computed, because the population is zero"
            raise PopbridgeError(message, Place(field="population"), code="too-little-data")
        rates = {"cdr": found["cdr"][year], "imr": found["imr_with_extra"][year]}
        squares = [(rates[name] / rate - 1) ** 2 for name, rate in observed.items()]
        gap = 100 * math.sqrt(sum(squares) / len(squares)) if squares else None
        fits.append(FamilyFit(family, rates["cdr"], rates["imr"], gap))
    return sorted(fits, key=lambda fit: fit.cdr if fit.gap is None else fit.gap)
