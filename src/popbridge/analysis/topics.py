"""What a projection says, topic by topic, in whatever form. Loss notes and `diff` compare these."""

from collections.abc import Iterator

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from popbridge.analysis.yearly_figures import Figures
from popbridge.engine.cohort import arrivals
from popbridge.engine.fertility import MOTHER_AGES, single_age_shares
from popbridge.engine.mortality import life_expectancies
from popbridge.engine.schedules import schedules_of
from popbridge.model import SEXES, AgeSeries, Array, Projection, Series, SexSeries
from popbridge.model.ages import age_labels
from popbridge.model.quantities import given_quantities, value_at
from popbridge.model.results import RESULTS_BY_AGE, STORED_COUNTS, STORED_RATES
from popbridge.model.topics import OWN_TOPICS, TOPICS

Axes = dict[str, tuple[object, ...]]


@frozen(eq=False)
class Numbers:
    """An array with a label for each position on each axis. NaN is a value that is not given."""

    values: Array
    axes: Axes


@frozen
class Difference:
    topic: str
    description: str


def contents(projection: Projection) -> dict[str, object]:
    """The topics that a projection has, each as `Numbers` or as a plain value."""
    found = dict(_description(projection))
    found.update(_assumptions(projection))
    found.update(_results(projection))
    found.update((path, _as_given(projection, path)) for path in OWN_TOPICS)
    return {topic: found[topic] for topic in TOPICS if found.get(topic) is not None}


def _description(projection: Projection) -> Iterator[tuple[str, object]]:
    region = (projection.region_name or None, projection.region_code or None)
    yield "title", projection.title or None
    yield "country_code", projection.country_code
    yield "region", region if any(region) else None
    yield "years", f"{projection.first_year}-{projection.final_year}"
    yield "base_date", projection.base_date
    yield "method", projection.method
    yield "scale", projection.scale
    yield "sources", projection.sources or None
    yield "parts", projection.parts or None


def _by_age(values: Array, years: tuple[int, ...] | range) -> Numbers:
    return Numbers(
        values,
        {"year": tuple(years[: len(values)]), "sex": SEXES, "age": tuple(age_labels(values.shape[-1]))},
    )


def _listed(projection: Projection, section: str, name: str = "") -> Numbers | None:
    """All the numbers under one path, in a row."""
    values, labels = [], []
    for quantity, given in given_quantities(projection):
        if quantity.path.startswith(section):
            dense = np.ravel(
                given.dense(projection.years) if isinstance(given, Series | AgeSeries) else given
            )
            values.append(dense)
            labels += [f"{quantity.path}[{index}] {name}".strip() for index in range(len(dense))]
    return Numbers(np.concatenate(values), {"value": tuple(labels)}) if values else None


def _as_given(projection: Projection, path: str) -> object:
    given, years = value_at(projection, path), projection.years
    if isinstance(given, Series):
        return Numbers(given.dense(years), {"year": tuple(years)})
    if isinstance(given, SexSeries):
        return Numbers(given.dense(years), {"year": tuple(years), "sex": SEXES})
    return _listed(projection, path) or given


def _assumptions(projection: Projection) -> Iterator[tuple[str, object]]:
    years, fertility, mortality = projection.years, projection.fertility, projection.mortality
    by_year: Axes = {"year": tuple(years)}
    if fertility:
        single = single_age_shares(fertility, years)
        yield "tfr", Numbers(fertility.tfr.dense(years), by_year)
        yield "fertility_shares", Numbers(single, by_year | {"age": tuple(MOTHER_AGES)})
        yield "fertility_model", None if isinstance(fertility.pattern, AgeSeries) else fertility.pattern
        yield "sex_ratio_at_birth", Numbers(fertility.sex_ratio_at_birth.dense(years), by_year)
    if mortality:
        stated = life_expectancies(mortality, years)
        yield "life_expectancy", None if stated is None else Numbers(stated, by_year | {"sex": SEXES})
        yield "mortality_model", mortality.model
    yield (
        "urban",
        projection.urban
        and _listed(projection, "urban", f"{projection.urban.urban_name}/{projection.urban.rural_name}"),
    )
    if not projection.can_run:
        # With no schedules to put them in one form, they are compared as given.
        if projection.population:
            yield "population", _by_age(projection.population.counts[None], years)
        yield "survival", _listed(projection, "mortality.survival")
        yield "migration", _listed(projection, "migration")
        yield "extra_deaths", _listed(projection, "extra_deaths")
        return
    schedules, steps = schedules_of(projection), years[:: projection.step]
    ratios = (*(f"into {age}" for age in age_labels(schedules.base.shape[-1])), "staying in the open group")
    yield "population", _by_age(schedules.base[None], years)
    yield "survival", Numbers(schedules.survival, {"year": tuple(steps), "sex": SEXES, "age": ratios})
    for topic, values in (
        ("migration", schedules.migrants),
        ("migration_rates", schedules.migration_rates),
        ("extra_deaths", schedules.extra_deaths),
    ):
        if values is not None and values.any():
            yield topic, _by_age(values, steps)


def _results(projection: Projection) -> Iterator[tuple[str, object]]:
    results = projection.results
    if results is None:
        return
    for name in RESULTS_BY_AGE:
        values = migrants_of(projection) if name == "migrants" else getattr(results, name)
        if values is not None and (name != "migrants" or values.any()):
            yield f"results_{name}", _by_age(values, results.years)
    if results.births is not None:
        yield "results_births", Numbers(results.births, {"year": results.years})
    if results.indicators:
        # All of them, since one file may state a figure that another leaves to be derived.
        names, figures = STORED_COUNTS + STORED_RATES, Figures(projection)
        values = np.array([figures[name] for name in names])
        yield "results_indicators", Numbers(values, {"indicator": names, "year": results.years})


def migrants_of(projection: Projection) -> Array | None:
    """A file need not store the results' migrants where they are simply the assumed ones."""
    results = projection.results
    if results is None or results.migrants is not None or not projection.can_run:
        return results.migrants if results else None
    schedules = schedules_of(projection)
    if schedules.migration_rates is not None or schedules.migrants.shape != results.population.shape:
        return None
    return arrivals(schedules)[0]


def differences(
    first: dict[str, object], second: dict[str, object], tolerance: float
) -> Iterator[Difference]:
    """How the topics that both have differ. `tolerance` is relative to the larger of two numbers."""
    for topic, one in first.items():
        other = second.get(topic)
        if isinstance(one, Numbers) and isinstance(other, Numbers):
            description = _number_difference(one, other, tolerance)
        else:
            description = None if other is None or one == other else f"{_brief(one)} against {_brief(other)}"
        if description:
            yield Difference(topic, description)


def _brief(value: object) -> str:
    text = repr(value) if isinstance(value, str | tuple | dict) else str(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def differing(one: Array, other: Array, tolerance: float) -> NDArray[np.bool_]:
    size = np.fmax(np.abs(one), np.abs(other))
    # A cell that should be zero can hold the rounding of the large cells that it was split from.
    floor = 1e-14 * np.nan_to_num(size).max(initial=0)
    outside: NDArray[np.bool_] = np.abs(one - other) > tolerance * size + floor
    outside |= np.isnan(one) != np.isnan(other)
    return outside


def _number_difference(one: Numbers, other: Numbers, tolerance: float) -> str | None:
    for axis, labels in one.axes.items():
        if labels != (others := other.axes.get(axis, ("none",))):
            spans = (f"{len(each)} from {each[0]} to {each[-1]}" for each in (labels, others))
            return f"the {axis} labels differ: {' against '.join(spans)}"
    outside = differing(one.values, other.values, tolerance)
    if not outside.any():
        return None
    gap = np.abs(one.values - other.values)
    worst = np.unravel_index(np.where(outside, np.nan_to_num(gap, nan=np.inf), -1).argmax(), gap.shape)
    where = ", ".join(
        f"{axis} {labels[index]}" for (axis, labels), index in zip(one.axes.items(), worst, strict=True)
    )
    return (
        f"{outside.sum():,} of {outside.size:,} values differ, most at {where}: "
        f"{one.values[worst]:.10g} against {other.values[worst]:.10g}"
    )
