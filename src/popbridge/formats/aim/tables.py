"""The tables of an AIM export: those that are read back, and those that follow from them."""

from collections.abc import Iterator

from attrs import evolve

from popbridge.demography.survival import ratio
from popbridge.engine.fertility import MOTHER_AGES
from popbridge.engine.inverse import cohort_sizes
from popbridge.engine.running import run
from popbridge.engine.schedules import schedules_of
from popbridge.formats._tabular.flatten import VariableTable
from popbridge.formats._tabular.variables import VARIABLES, Variable
from popbridge.model import SEXES, Array, Projection
from popbridge.model.metadata import PERSONS

SHEET = "AIM"
LAYOUT = "popbridge's own layout for HIV models such as AIM; not a file of Spectrum's AIM module"
KEYS = ("table", "sex", "age", "text")
READ = {
    name: VARIABLES[variable]
    for name, variable in {
        "base_population": "population",
        "tfr": "fertility.tfr",
        "fertility_shares": "fertility.pattern",
        "sex_ratio_at_birth": "fertility.sex_ratio_at_birth",
        "survival_without_aids": "mortality.survival",
        "net_migration": "migration.counts",
        "aids_deaths": "extra_deaths",
        "population_with_aids": "results.population",
        "births_with_aids": "results.births",
        "deaths_with_aids": "results.deaths",
        "migrants_at_year_end": "results.migrants",
    }.items()
}
DERIVED = {
    variable.name: variable
    for variable in (
        Variable("fertility_rate", "", "births per woman per year", "mother"),
        Variable("survival_with_aids.{}", "", "share who survive", "survival"),
        Variable("population_without_aids.{}", "", PERSONS, "ages"),
        Variable("births_without_aids", "", PERSONS),
        Variable("deaths_without_aids.{}", "", PERSONS, "ages"),
    )
}


def mother_ages(values: Array) -> Array:
    """From ages 10-54 to 15-49, unless that would leave births out."""
    usual = values[:, 15 - MOTHER_AGES.start : 50 - MOTHER_AGES.start]
    return values if values[:, :5].any() or values[:, -5:].any() else usual


def has_full_results(projection: Projection) -> bool:
    results = projection.results
    if results is None or results.births is None or results.deaths is None:
        return False
    return results.population.shape == schedules_of(projection).migrants.shape


def derived_tables(projection: Projection) -> Iterator[VariableTable]:
    """For a projection with results for every year and single age."""
    years, schedules = tuple(projection.years), schedules_of(projection)
    extra = schedules.extra_deaths
    has_aids = extra is not None and bool(extra.any())
    without = (run(evolve(projection, extra_deaths=None)) if has_aids else projection).results
    assert without is not None
    assert without.births is not None
    by_sex = {
        "survival_with_aids": _survival_with_aids(projection) if has_aids else schedules.survival,
        "population_without_aids": without.population,
        "deaths_without_aids": without.deaths,
    }
    yield VariableTable(DERIVED["fertility_rate"], "", years, mother_ages(schedules.fertility))
    yield VariableTable(DERIVED["births_without_aids"], "", years, without.births[:, None])
    for name, values in by_sex.items():
        assert values is not None
        yield from (
            VariableTable(DERIVED[name], sex, years, values[:, index]) for index, sex in enumerate(SEXES)
        )


def _survival_with_aids(projection: Projection) -> Array:
    """Each ratio less the AIDS deaths of its cohort over that cohort's size at the start of the year."""
    schedules, results = schedules_of(projection), projection.results
    assert results is not None
    assert results.births is not None
    assert schedules.extra_deaths is not None
    at_risk = cohort_sizes(results.population, results.births, schedules)
    risk = ratio(schedules.extra_deaths, at_risk, 0)
    with_aids: Array = (schedules.survival - risk[..., [*range(risk.shape[-1]), -1]]).clip(0, 1)
    return with_aids
