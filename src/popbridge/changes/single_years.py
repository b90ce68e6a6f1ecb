"""A projection restated in single ages and yearly steps, for formats that hold nothing else."""

from attrs import evolve

from popbridge.changes.effect_size import difference_in_words, run_once
from popbridge.changes.open_age import moved_open_age_message, with_open_age, with_split_population
from popbridge.engine.cohort import as_assumed
from popbridge.engine.schedules import Schedules, base_population, schedules_of
from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.model import Migration, Projection, SexAgeSeries
from popbridge.model.ages import age_width

YEARLY_METHODS = ("calendar", "midyear")


def in_single_years(
    projection: Projection, open_age: int, notes: list[Note], methods: tuple[str, ...] = YEARLY_METHODS
) -> Projection:
    """The projection under one of `methods` and with this open age, with migration as counts.

    One that is so already comes back as it is. Any other loses its results, and `notes` say what was done.
    """

    def restated(after: Projection, code: str, message: str, field: str) -> Projection:
        size = difference_in_words(projection, after)
        notes.append(warning(code, f"{message}; {size}", Place(field=field)))
        return after

    if projection.method not in methods:
        mortality = projection.mortality
        if mortality and mortality.survival and age_width(mortality.survival.male.age_count - 1) == 5:
            raise PopbridgeError(
                "this format needs survival ratios by single age, but this projection has five-year ratios",
                code="format-cannot-hold",
            )
        message = f"restated from the {projection.method} method to {methods[0]}"
        yearly = evolve(projection, method=methods[0])  # type: ignore[arg-type]
        projection = restated(yearly, "method-restated", message, "method")
    schedules = schedules_of(projection)
    if schedules.migration_rates is not None:
        message = "migration rates were turned into the counts that they give"
        projection = restated(
            _with_rates_as_counts(projection, schedules), "rates-as-counts", message, "migration"
        )
    assert projection.population is not None
    if (old := projection.population.open_age) != open_age:
        base_population(projection.population, projection.method, notes)
        moved = with_open_age(_in_single_ages(projection), open_age, level_tail=True)
        projection = restated(moved, "open-age-moved", moved_open_age_message(old, open_age), "population")
    return projection


def _with_rates_as_counts(projection: Projection, schedules: Schedules) -> Projection:
    results = run_once(projection).results
    assert results is not None
    assert results.migrants is not None
    counts = as_assumed(results.migrants, schedules)
    return evolve(projection, migration=Migration(counts=SexAgeSeries.from_array(counts, results.years)))


def _in_single_ages(projection: Projection) -> Projection:
    """Five-year groups are split by their neighbours, so that is done before the open age moves."""
    schedules, years = schedules_of(projection), projection.years
    extra = schedules.extra_deaths
    return evolve(
        with_split_population(projection),
        migration=projection.migration
        and Migration(counts=SexAgeSeries.from_array(schedules.migrants, years)),
        extra_deaths=None if extra is None else SexAgeSeries.from_array(extra, years),
    )
