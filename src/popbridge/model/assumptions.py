"""What a projection starts from. Counts are persons."""

from typing import Any

import numpy as np
from attrs import field, frozen

from popbridge.demography.names import FAMILIES, MIGRATION_PATTERNS, UN_PATTERNS, Pace
from popbridge.demography.survival import ratio
from popbridge.model import ages
from popbridge.model.converters import SAME_ARRAY, Array, Row, frozen_array, naming_faults, number
from popbridge.model.metadata import PERSONS, SHARES, Caption, Measure, Metadata, about
from popbridge.model.series import (
    AgeSeries,
    AgeSeriesLike,
    Series,
    SexAgeSeries,
    SexSeries,
    optional_series,
    series,
)
from popbridge.summaries import summarised


@summarised
@frozen(field_transformer=naming_faults)
class Population:
    """People by age, from 0 to an open group that starts at 65 to 130.

    Args:
        male: Persons [age]: 14 to 27 five-year groups, or 66 to 131 single ages.
        female: Persons, in the same groups.

    >>> import popbridge
    >>> popbridge.Population(male=[1000] * 17, female=[1050] * 17).open_age
    80
    """

    male: Array = field(converter=frozen_array, eq=SAME_ARRAY)
    female: Array = field(converter=frozen_array, eq=SAME_ARRAY)

    @property
    def counts(self) -> Array:
        """[sex, age]"""
        return np.array((self.male, self.female))

    @property
    def open_age(self) -> int:
        return ages.open_age(len(self.male))


def _seven(label: str, unit: str = SHARES, **more: Any) -> Measure:
    return Measure(label, unit, 0, axis="mother-five-year", topic="fertility_model", **more)


@summarised
@frozen(field_transformer=naming_faults)
class CoaleTrussell:
    """Base-year rates, reshaped by the Coale-Trussell control schedule to give each year's TFR.

    Args:
        coale_trussell: Seven rates for ages 15-19 to 45-49, per woman or per 1,000 women.

    >>> import popbridge
    >>> pattern = popbridge.CoaleTrussell([109, 289, 291, 250, 185, 107, 35])
    >>> popbridge.Fertility({2020: 6.3, 2050: 3}, pattern).pattern.coale_trussell.size
    7
    """

    coale_trussell: Array = field(
        converter=frozen_array,
        eq=SAME_ARRAY,
        metadata=about(_seven("Coale-Trussell rates", "base-year rates", high=1000, decimals=3)),
    )


def _name_or_array(given: str | Row) -> str | Array:
    return given if isinstance(given, str) else frozen_array(given)


@summarised
@frozen(field_transformer=naming_faults)
class MovingPattern:
    """Shares of fertility by age that move from `start` to `end` in step with the TFR.

    Args:
        start: Seven shares for ages 15-19 to 45-49, on any scale.
        end: Seven shares, or `un-average`, `un-sub-saharan-africa`, `un-arab` or `un-asia`.

    >>> import popbridge
    >>> popbridge.MovingPattern([10, 25, 25, 20, 12, 6, 2], end="un-asia").end
    'un-asia'
    """

    start: Array = field(
        converter=frozen_array, eq=SAME_ARRAY, metadata=about(_seven("First fertility pattern"))
    )
    end: str | Array = field(
        converter=_name_or_array,
        eq=SAME_ARRAY,
        metadata=about(
            _seven("Final fertility pattern"),
            Caption(
                "Final fertility model",
                "The model that the first pattern moves towards.",
                UN_PATTERNS,
                "fertility_model",
            ),
        ),
    )


FertilityPattern = str | AgeSeries | CoaleTrussell | MovingPattern


def _fertility_pattern(given: FertilityPattern | AgeSeriesLike) -> FertilityPattern:
    return given if isinstance(given, str | CoaleTrussell | MovingPattern) else AgeSeries.of(given)


@summarised
@frozen(field_transformer=naming_faults)
class Fertility:
    """The TFR sets the level of fertility, and the pattern only its shape.

    Args:
        tfr: Births per woman, 0 to 20: a number, one for each year, `{year: number}` or a pandas Series.
        pattern: `un-average`, `un-sub-saharan-africa`, `un-arab` or `un-asia`; a `CoaleTrussell` or a
            `MovingPattern`; or shares or rates on any scale, as an `AgeSeries` with rows of 7 (15-49 by
            five), 9 (10-54 by five), 35 (15-49) or 45 (10-54).
        sex_ratio_at_birth: Males per 100 females, 50 to 200, in the same forms as `tfr`.
        first_year_factor: `{year: number}`. The first year's births are an estimate for the step before the
            projection, and change no population. If the projection starts in that year, the estimate is
            multiplied by this number. Sums and scaled parts have it, to keep their own births.

    >>> import popbridge
    >>> popbridge.Fertility({2020: 4.5, 2040: 2.5}, "un-asia").tfr[2030]
    3.5
    """

    tfr: Series = field(
        converter=series, metadata=about(Measure("TFR", "births per woman", 0, 20, topic="tfr"))
    )
    pattern: FertilityPattern = field(
        default="un-average",
        converter=_fertility_pattern,
        metadata=about(
            Measure("Fertility pattern", SHARES, 0, axis="mother", topic="fertility_shares"),
            Caption(
                "Fertility model",
                "Blank where the age pattern of fertility is given in numbers.",
                UN_PATTERNS,
                "fertility_model",
            ),
        ),
    )
    sex_ratio_at_birth: Series = field(
        default=Series(105),
        converter=series,
        metadata=about(
            Measure(
                "Sex ratio at birth", "males per 100 females", 50, 200, decimals=1, topic="sex_ratio_at_birth"
            )
        ),
    )
    first_year_factor: Series | None = field(
        default=None,
        converter=optional_series,
        metadata=about(
            Measure("First year birth factor", "multiple of the estimate", 0.001, 1000, decimals=4)
        ),
    )


_TABLES = about(Measure("Custom life tables", "as in a .m or .f file", 0, 120, "table", 5, "mortality_model"))
_QX = about(Measure("Mortality pattern", "probability of dying", 0, 1, "abridged", 5, "mortality_model"))


@summarised
@frozen(field_transformer=naming_faults)
class CustomTables:
    """A user's own family of model life tables, as a `.m` and a `.f` file hold it.

    Args:
        male: [26 rows, level]: each column is a life expectancy in years, and its survival ratios.
        female: The same, with levels of its own.

    >>> import numpy as np, popbridge
    >>> table = np.vstack([[50, 70], np.full((25, 2), 0.95)])
    >>> popbridge.CustomTables(table, table).male.shape
    (26, 2)
    """

    male: Array = field(converter=frozen_array, eq=SAME_ARRAY, metadata=_TABLES)
    female: Array = field(converter=frozen_array, eq=SAME_ARRAY, metadata=_TABLES)


@summarised
@frozen(field_transformer=naming_faults)
class MortalityPattern:
    """A user's own age pattern of mortality, moved to each year's life expectancy.

    Args:
        male_qx: 14 to 28 probabilities of dying, 0 to 1, for ages 0, 1-4, 5-9 and on.
        female_qx: The same.

    >>> import popbridge
    >>> qx = [0.05, 0.02] + [0.005 * 1.3**group for group in range(15)]
    >>> popbridge.MortalityPattern(qx, qx).male_qx.size
    17
    """

    male_qx: Array = field(converter=frozen_array, eq=SAME_ARRAY, metadata=_QX)
    female_qx: Array = field(converter=frozen_array, eq=SAME_ARRAY, metadata=_QX)


MortalityModel = str | CustomTables | MortalityPattern


@summarised
@frozen
class Mortality:
    """Life expectancies with a model, or survival ratios. Where both are given, the ratios decide.

    Args:
        life_expectancy: Years at birth, before extra deaths; 20 to 100 with a model.
        model: A family such as `cd-west` or `un-general`, `CustomTables`, or a `MortalityPattern`.
        gains: `fast`, `middle` or `slow`: carries life expectancy on from its last given year by the UN's
            working model.
        survival: Shares who survive a step, 0 to 1: from birth into the first group, into each later group,
            then staying in the open one. So a row has one value more than the ages.
        open_group_factor: The open group's death rate in the life table, as a multiple of its death rate in
            `survival`. It changes the life expectancy, and no one's survival. A sum of parts with different
            open ages has it, because its oldest people are younger or older than those of a life table.
        first_year_factor: As in `Fertility`, for the first year's deaths by sex and age.

    >>> import popbridge
    >>> mortality = popbridge.Mortality(popbridge.SexSeries({2020: 60, 2040: 66}, 67), "cd-west")
    >>> mortality.life_expectancy.male[2030]
    63.0
    """

    life_expectancy: SexSeries | None = field(
        default=None,
        metadata=about(Measure("Life expectancy", "years", 0, 120, decimals=1, topic="life_expectancy")),
    )
    model: MortalityModel | None = field(
        default=None,
        metadata=about(
            Caption(
                "Model life table",
                "Not used where there are survival ratios.",
                FAMILIES,
                "mortality_model",
            )
        ),
    )
    gains: Pace | None = field(
        default=None,
        metadata=about(
            Caption(
                "Life expectancy gains",
                "The UN's pace after the last given year. Optional.",
                topic="life_expectancy",
            )
        ),
    )
    survival: SexAgeSeries | None = field(
        default=None,
        metadata=about(Measure("Survival", "share who survive", 0, 1, "survival", 5, "survival")),
    )
    open_group_factor: SexSeries | None = field(
        default=None,
        metadata=about(Measure("Open group factor", "multiple of the death rate", 0.001, 1000, decimals=3)),
    )
    first_year_factor: SexAgeSeries | None = field(
        default=None,
        metadata=about(Measure("First year death factor", "multiple of the estimate", 0, 100, "ages", 4)),
    )

    def life_table_ratios(self, ratios: Array, years: range) -> Array:
        """The survival `ratios` [year, sex, ratio], with the open group's as it is in the life table."""
        if self.open_group_factor is None or self.survival is None:
            return ratios
        table = np.array(ratios, dtype=float)
        every = range(years[0], years[-1] + 1)
        factors = self.open_group_factor.dense(every)
        if table.shape[-1] == self.survival.male.age_count:
            table[..., -1] **= factors[:: years.step]
        else:
            # Five-year ratios made from yearly ones: the years left shrink as they do in the yearly table.
            own, starts = self.survival.dense(every)[..., -1], [0, *range(1, len(every), years.step)]
            right, given = (np.add.reduceat(1 - staying, starts) for staying in (own**factors, own))
            table[..., -1] = 1 - (1 - table[..., -1]) * ratio(right, given, 1)
        return table


@summarised
@frozen
class Migration:
    """Net migrants a year: `net` spread over the ages by `pattern`, plus `counts`, plus `rates`.

    Args:
        net: Persons a year by sex, negative for emigration.
        pattern: A schedule such as `rogers-castro` or `un-western-standard`, or shares by sex and age on
            any scale.
        counts: Persons a year by sex and age.
        rates: Net migrants a year for each person who survives to the end of the step, -1 to 10.

    >>> import popbridge
    >>> popbridge.Migration(net=popbridge.SexSeries({2020: -500, 2030: 0}, 200)).net.male[2025]
    -250.0
    """

    net: SexSeries | None = field(
        default=None, metadata=about(Measure("Net migration", PERSONS, decimals=0, topic="migration"))
    )
    pattern: str | SexAgeSeries = field(
        default="rogers-castro",
        metadata=about(
            Measure("Migration pattern", SHARES, axis="ages", topic="migration"),
            Caption(
                "Migration model",
                "Blank where the age pattern of migration is given in numbers.",
                MIGRATION_PATTERNS,
                "migration",
            ),
        ),
    )
    counts: SexAgeSeries | None = field(
        default=None,
        metadata=about(Measure("Migrants by age", PERSONS, axis="ages", decimals=1, topic="migration")),
    )
    rates: SexAgeSeries | None = field(
        default=None,
        metadata=about(
            Measure("Migration rates", "net migrants per person", -1, 10, "ages", 5, "migration_rates")
        ),
    )


def _growth(label: str) -> Metadata:
    return about(
        Measure(label, "percent a year", -25, 25, topic="urban"),
        Caption(label, "Percent a year, in the first year.", topic="urban"),
    )


@summarised
@frozen(field_transformer=naming_faults)
class UrbanGrowth:
    """The growth of the two regions, whose difference moves the urban share.

    Args:
        urban: Percent a year in the first year, -25 to 25.
        rural: The same.
        observed_weight: The weight, 0 to 1, that their difference keeps in each later year, as a `Series`.

    >>> import popbridge
    >>> popbridge.UrbanGrowth(urban=4, rural=1.5).urban
    4.0
    """

    urban: float = field(converter=number, metadata=_growth("Urban growth"))
    rural: float = field(converter=number, metadata=_growth("Rural growth"))
    observed_weight: Series | None = field(
        default=None,
        converter=optional_series,
        metadata=about(Measure("Urban growth weight", "weight from 0 to 1", 0, 1, topic="urban")),
    )


@summarised
@frozen(field_transformer=naming_faults)
class Urban:
    """A split in two regions, by either the `percent` in the first or the difference in their `growth`.

    Args:
        population: The first region's persons in the first year, in the whole population's age groups.
            `growth` needs it.
        percent: The first region's share of everyone, 0 to 100, as a `Series`.
        growth: An `UrbanGrowth`.
        urban_name: The first region's name.
        rural_name: The second region's name.
        percent_by_age: The first region's share of each sex and age, 0 to 100, as a `SexAgeSeries`. It
            gives only the pattern, which is moved to the level of `percent` or `growth`. Without it, the
            first year's pattern is kept.

    >>> import popbridge
    >>> popbridge.Urban(percent={2020: 30, 2040: 50}).percent[2030]
    40.0
    """

    population: Population | None = field(
        default=None,
        metadata=about(Measure("Urban population", PERSONS, 0, axis="ages", decimals=0, topic="urban")),
    )
    percent: Series | None = field(
        default=None,
        converter=optional_series,
        metadata=about(Measure("Urban share", "percent", 0, 100, decimals=1, topic="urban")),
    )
    growth: UrbanGrowth | None = None
    urban_name: str = field(default="Urban", metadata=about(Caption("Urban name", topic="urban")))
    rural_name: str = field(default="Rural", metadata=about(Caption("Rural name", topic="urban")))
    percent_by_age: SexAgeSeries | None = field(
        default=None, metadata=about(Measure("Urban share by age", "percent", 0, 100, "ages", 1, "urban"))
    )
