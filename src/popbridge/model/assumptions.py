"""What a projection starts from. Counts are persons."""

from typing import Any, Literal

import numpy as np
from attrs import field, frozen

from popbridge.model import ages
from popbridge.model.series import (
    SAME_ARRAY,
    AgeSeries,
    Array,
    Series,
    SexAgeSeries,
    SexSeries,
    frozen_array,
    optional_series,
    series,
)

FertilityTable = Literal["un-sub-saharan-africa", "un-arab", "un-asia", "un-average"]
Family = Literal[
    "cd-west",
    "cd-north",
    "cd-east",
    "cd-south",
    "un-general",
    "un-latin-america",
    "un-chile",
    "un-south-asia",
    "un-far-east",
]
MigrationSchedule = Literal[
    "rogers-castro",
    "un-western-standard",
    "un-low-dependency",
    "un-high-dependency",
    "un-young-labour-force-entry",
    "un-old-labour-force-entry",
    "un-low-dependency-low-labour-force-entry",
]
Pace = Literal["fast", "middle", "slow"]


@frozen
class Population:
    """People by five-year or single ages from 0. The last group is open."""

    male: Array = field(converter=frozen_array, eq=SAME_ARRAY)
    female: Array = field(converter=frozen_array, eq=SAME_ARRAY)

    @property
    def counts(self) -> Array:
        """[sex, age]"""
        return np.array((self.male, self.female))

    @property
    def open_age(self) -> int:
        return ages.open_age(len(self.male))


@frozen
class CoaleTrussell:
    """Seven base-year rates, reshaped by the Coale-Trussell control schedule to give each year's TFR."""

    coale_trussell: Array = field(converter=frozen_array, eq=SAME_ARRAY)


def _name_or_array(given: Any) -> str | Array:
    return given if isinstance(given, str) else frozen_array(given)


@frozen
class MovingPattern:
    """Seven shares that move from `start` to `end` (shares, or a UN table) in step with the TFR."""

    start: Array = field(converter=frozen_array, eq=SAME_ARRAY)
    end: str | Array = field(converter=_name_or_array, eq=SAME_ARRAY)


FertilityPattern = str | AgeSeries | CoaleTrussell | MovingPattern


def _fertility_pattern(given: Any) -> FertilityPattern:
    return given if isinstance(given, str | CoaleTrussell | MovingPattern) else AgeSeries.of(given)


@frozen
class Fertility:
    """The TFR sets the level. The pattern, as shares or rates on any scale, sets only the shape."""

    tfr: Series = field(converter=series)
    pattern: FertilityPattern = field(default="un-average", converter=_fertility_pattern)
    sex_ratio_at_birth: Series = field(default=Series(105), converter=series)


@frozen
class CustomTables:
    """The 26-row tables of a `.m` and a `.f` file, one column a life expectancy."""

    male: Array = field(converter=frozen_array, eq=SAME_ARRAY)
    female: Array = field(converter=frozen_array, eq=SAME_ARRAY)


@frozen
class MortalityPattern:
    """A user's own q(x) at ages 0, 1, 5 ..., moved to each year's life expectancy."""

    male_qx: Array = field(converter=frozen_array, eq=SAME_ARRAY)
    female_qx: Array = field(converter=frozen_array, eq=SAME_ARRAY)


MortalityModel = str | CustomTables | MortalityPattern


@frozen
class Mortality:
    """Life expectancies with a model, or survival ratios. Where both are given, the ratios decide.

    `gains` carries life expectancy on from its last given year by the UN's working model.
    `survival` runs from birth into the first group, into each later group, then staying in the open one.
    """

    life_expectancy: SexSeries | None = None
    model: MortalityModel | None = None
    gains: Pace | None = None
    survival: SexAgeSeries | None = None


@frozen
class Migration:
    """Net migrants a year: `net` spread over the ages by `pattern`, plus `counts`, plus `rates`.

    `rates` are net migrants a year for each person who survives to the end of the step.
    """

    net: SexSeries | None = None
    pattern: str | SexAgeSeries = "rogers-castro"
    counts: SexAgeSeries | None = None
    rates: SexAgeSeries | None = None


@frozen
class UrbanGrowth:
    """Base-year growth in percent a year, and the weight that their difference keeps in later years."""

    urban: float = field(converter=float)
    rural: float = field(converter=float)
    observed_weight: Series | None = field(default=None, converter=optional_series)


@frozen
class Urban:
    """A split in two regions, by the `percent` in the first or by the difference in their `growth`."""

    population: Population | None = None
    percent: Series | None = field(default=None, converter=optional_series)
    growth: UrbanGrowth | None = None
    urban_name: str = "Urban"
    rural_name: str = "Rural"
