"""Two censuses of one sex, as BENHR, CENCT and PRESTO take them."""

import numpy as np
from attrs import field, frozen
from numpy.typing import ArrayLike

from popbridge.demography.published import Floats
from popbridge.errors import Place, PopbridgeError
from popbridge.methods.mortpak import checks
from popbridge.summaries import summarised

FIRST_AGES = (5, 10, 15)

_FASTEST_GROWTH = 0.5


def _counts(values: ArrayLike) -> Floats:
    return checks.row("a census", values)


@summarised
@frozen(eq=False)
class Censuses:
    """People aged 0-4, 5-9, ..., up to an open group from 60+ to 85+. The dates are decimal years."""

    first: Floats = field(converter=_counts)
    second: Floats = field(converter=_counts)
    first_date: float
    second_date: float

    def __attrs_post_init__(self) -> None:
        checks.number("the open age", self.ages[-1], 60, 85)
        checks.by_age("`first=`", self.first, self.ages)
        checks.by_age("`second=`", self.second, self.ages)
        checks.interval(self.first_date, self.second_date)
        if not 0.1 < self.second.sum() / self.first.sum() < 10:
            raise PopbridgeError(
                "one census is over ten times the other; give both in the same unit",
                code="inconsistent-values",
            )
        if (wild := np.abs(self.growth) > _FASTEST_GROWTH).any():
            place = Place(field=f"age {self.ages[int(wild.argmax())]}")
            raise PopbridgeError(
                f"this age group changes by more than {_FASTEST_GROWTH:.0%} a year between the censuses; "
                "check its two counts",
                place,
                code="inconsistent-values",
            )

    @property
    def ages(self) -> range:
        return range(0, 5 * self.first.size, 5)

    @property
    def years(self) -> float:
        return self.second_date - self.first_date

    @property
    def growth(self) -> Floats:
        """The yearly growth rate of each age group."""
        return np.log(self.second / self.first) / self.years

    @property
    def total_growth(self) -> float:
        return float(np.log(self.second.sum() / self.first.sum()) / self.years)

    @property
    def mean(self) -> Floats:
        """Each age group's mean size between the censuses, if it grew steadily."""
        half = self.growth * self.years / 2
        excess = np.divide(np.sinh(half), half, out=np.ones_like(half), where=half != 0)
        mean: Floats = np.sqrt(self.first * self.second) * excess
        return mean


def and_over(counts: Floats) -> Floats:
    return counts[::-1].cumsum()[::-1]


def registered(censuses: Censuses, deaths: ArrayLike) -> Floats:
    counts = checks.by_age("deaths", deaths, censuses.ages, zero=True)
    if not counts[-1]:
        raise PopbridgeError("the open age group has no deaths", code="missing-value")
    return counts
