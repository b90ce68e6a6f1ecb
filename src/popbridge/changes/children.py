"""A census's children under 10, from its women and a projection's rates in the years before it (BASEPOP)."""

import math

import numpy as np
from attrs import evolve, frozen

from popbridge.changes.between_counts import between_rows
from popbridge.changes.extra_deaths import extra_deaths_as_rates
from popbridge.changes.first_year import with_own_clocks
from popbridge.demography.basepop import WOMEN_AGES, YEARS_BEFORE, surviving_children, yearly_births
from popbridge.demography.splitting import group_by_five, shares_of
from popbridge.demography.survival import ratio
from popbridge.engine.fertility import fertility_rates, five_year_rates, pattern_shares
from popbridge.engine.mortality import survival_ratios
from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.model import AgeSeries, Array, CoaleTrussell, MovingPattern, Projection, Series
from popbridge.model.ages import age_width
from popbridge.model.quantities import given_quantities, replace_at

CHILD_AGES = 10
# The assumptions of this many years before the census year are used.
EARLIER_YEARS = 7


@frozen(eq=False)
class EarlierRates:
    """The rates 0.5, 2.5 and 7.5 years before a census.

    `lived` is L(x) per birth by [date, sex, age 0 to 59], `fertility` is [date, group 15-19 to 45-49], and
    `boys` is their share of births. `notes` say which rates the projection does not have for those years.
    """

    lived: Array
    fertility: Array
    boys: Array
    notes: list[Note]

    @classmethod
    def of(cls, projection: Projection, year: float) -> "EarlierRates":
        """`year` is the census day among the projection's years: 2020.5 is half-way from 2020 to 2021."""
        assert projection.population is not None
        dated, open_age = _for_any_years(projection), projection.population.open_age
        assert dated.fertility is not None
        assert dated.mortality is not None
        # The assumptions of a year are those of the twelve months that end in it.
        years = range(math.floor(year) - EARLIER_YEARS, math.ceil(year) + 3)
        rows = year + 0.5 - YEARS_BEFORE - years.start
        ratios = survival_ratios(dated.mortality, years, "calendar", open_age)
        width = age_width(ratios.shape[-1] - 1)
        lived = np.cumprod(ratios, axis=-1, dtype=np.float64).repeat(width, axis=-1)[..., : WOMEN_AGES.stop]
        by_group = five_year_rates(fertility_rates(dated.fertility, years))
        # The method has no mothers under 15 or over 49, so their births go to the nearest group.
        fertility = np.add.reduceat(by_group, [0, *range(2, 8)], axis=-1)
        sex_ratio = between_rows(dated.fertility.sex_ratio_at_birth.dense(years), rows)
        return cls(
            # Five-year ratios are those of the five years that end in their year.
            between_rows(lived, rows + width // 2),
            between_rows(fertility, rows),
            sex_ratio / (100 + sex_ratio),
            _held_notes(dated, round(year) - EARLIER_YEARS),
        )

    def children(self, counts: Array, width: int, place: Place) -> Array:
        """[sex, age under 10], in the groups of `counts`, which is [sex, age]."""
        if (open_age := width * (counts.shape[-1] - 1)) < WOMEN_AGES.stop:
            raise PopbridgeError(
                f"`adjust_children=` needs the women by age up to 59, but the open age group is {open_age}+",
                place,
                code="ages-incomplete",
            )
        mothers = slice(WOMEN_AGES.start // 5, WOMEN_AGES.stop // 5)
        women = (group_by_five(counts[1]) if width == 1 else counts[1])[mothers]
        births = yearly_births(women, group_by_five(self.lived[:, 1])[:, mothers], self.fertility)
        by_sex = births[:, None] * np.stack((self.boys, 1 - self.boys), axis=-1)
        starts = [0, 1, 5]
        groups = surviving_children(by_sex, np.add.reduceat(self.lived[..., :CHILD_AGES], starts, axis=-1))
        if width == 5:
            return np.add.reduceat(groups, [0, 2], axis=-1)
        # Within a group, single ages follow the trend of the births and the life table.
        trend = np.append(births, births[2] * ratio(births[2], births[1], 1))
        born = np.interp(np.arange(CHILD_AGES) + 0.5, [*YEARS_BEFORE, 12.5], trend)
        shape = born * self.lived[1, :, :CHILD_AGES]
        within = np.split(shape, starts[1:], axis=-1)
        return np.hstack([groups[:, [index]] * shares_of(one) for index, one in enumerate(within)])


def _for_any_years(projection: Projection) -> Projection:
    """With deaths from all causes, and with series that can be read for years outside the projection's."""
    dated = with_own_clocks(extra_deaths_as_rates(evolve(projection, results=None), []))
    fertility, years = dated.fertility, dated.years
    if fertility and isinstance(fertility.pattern, CoaleTrussell | MovingPattern):
        shares = AgeSeries(100 * pattern_shares(fertility, years), years)
        dated = replace_at(dated, "fertility.pattern", shares)
    for quantity, value in list(given_quantities(dated)):
        if isinstance(value, Series | AgeSeries) and value.is_listed:
            dated = replace_at(dated, quantity.path, type(value)(value.values, years))
    return dated


def _held_notes(projection: Projection, needed: int) -> list[Note]:
    fertility, mortality, first = projection.fertility, projection.mortality, projection.first_year
    assert fertility is not None
    assert mortality is not None
    deaths = mortality.survival or mortality.life_expectancy
    assert deaths is not None
    levels: dict[str, Series | AgeSeries] = {"fertility": fertility.tfr, "mortality": deaths.female}
    starts = {name: min(first, *(one.years or [first])) for name, one in levels.items()}
    held = " and ".join(f"the {name} of {start}" for name, start in starts.items() if start > needed)
    effect = "If 2 more of each 100 children died in those years, the estimate is about 2% too high"
    if starts["fertility"] > needed:
        effect = "If the TFR was 10% higher in those years, the estimate is about 10% too low"
    message = (
        f"the estimate of the children needs rates from {needed} on, and uses {held} for the earlier years "
        f"too. {effect}; give the projection its TFR and life expectancy from {needed} on"
    )
    return [warning("earlier-rates-assumed", message, Place(field="population"))] if held else []
