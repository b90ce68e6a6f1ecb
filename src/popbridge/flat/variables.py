"""Every table of numbers that a projection can have. The names are part of the file formats."""

from attrs import frozen

from popbridge.model import SEXES
from popbridge.model.quantities import Axis
from popbridge.model.results import STORED_COUNTS, STORED_RATES

INDICATOR_PREFIX = "results.indicators."
PERSONS = "persons"


@frozen
class Variable:
    """`path` leads to it in the model, with `{}` for the sex. `label` fits on a workbook's tab."""

    path: str
    label: str
    unit: str
    axis: Axis = "none"
    over_time: bool = True

    @property
    def name(self) -> str:
        return self.path.replace("{}_", "").replace(".{}", "")

    @property
    def sexes(self) -> tuple[str, ...]:
        """One empty name where there is no split by sex."""
        return SEXES if "{}" in self.path else ("",)

    @property
    def is_result(self) -> bool:
        return self.path.startswith("results.")


def _fixed(path: str, label: str, unit: str, axis: Axis) -> Variable:
    return Variable(path, label, unit, axis, over_time=False)


def _indicator(name: str) -> Variable:
    from_stem = {"tfr": "births per woman", "sex": "males per 100 females", "nrr": "daughters per woman"}
    from_stem |= dict.fromkeys(("imr", "u5mr"), "per 1,000 births") | dict.fromkeys(("e0", "mean"), "years")
    return Variable(INDICATOR_PREFIX + name, name, from_stem.get(name.partition("_")[0], PERSONS))


_SHARES = "shares on any scale"
_ALL = (
    _fixed("population.{}", "Population", PERSONS, "ages"),
    Variable("fertility.tfr", "TFR", "births per woman"),
    Variable("fertility.pattern", "Fertility pattern", _SHARES, "mother"),
    _fixed("fertility.pattern.coale_trussell", "Coale-Trussell rates", "base-year rates", "mother"),
    _fixed("fertility.pattern.start", "First fertility pattern", _SHARES, "mother"),
    _fixed("fertility.pattern.end", "Final fertility pattern", _SHARES, "mother"),
    Variable("fertility.sex_ratio_at_birth", "Sex ratio at birth", "males per 100 females"),
    Variable("mortality.life_expectancy.{}", "Life expectancy", "years"),
    _fixed("mortality.model.{}", "Custom life tables", "as in a .m or .f file", "table"),
    _fixed("mortality.model.{}_qx", "Mortality pattern", "probability of dying", "abridged"),
    Variable("mortality.survival.{}", "Survival", "share who survive", "survival"),
    Variable("migration.net.{}", "Net migration", PERSONS),
    Variable("migration.pattern.{}", "Migration pattern", _SHARES, "ages"),
    Variable("migration.counts.{}", "Migrants by age", PERSONS, "ages"),
    Variable("migration.rates.{}", "Migration rates", "net migrants per person", "ages"),
    Variable("extra_deaths.{}", "Extra deaths", PERSONS, "ages"),
    _fixed("urban.population.{}", "Urban population", PERSONS, "ages"),
    Variable("urban.percent", "Urban share", "percent"),
    Variable("urban.growth.observed_weight", "Urban growth weight", "weight from 0 to 1"),
    Variable("results.population.{}", "Projected population", PERSONS, "ages"),
    Variable("results.births", "Projected births", PERSONS),
    Variable("results.deaths.{}", "Projected deaths", PERSONS, "ages"),
    Variable("results.migrants.{}", "Projected migrants", PERSONS, "ages"),
    Variable("results.urban.{}", "Projected urban population", PERSONS, "ages"),
    *map(_indicator, STORED_COUNTS + STORED_RATES),
)
VARIABLES = {variable.name: variable for variable in _ALL}
