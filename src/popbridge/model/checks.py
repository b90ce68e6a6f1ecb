"""The faults that types cannot express: ranges, lengths, and assumptions that contradict each other."""

import operator
from collections.abc import Iterator
from typing import Any, get_args

import numpy as np

from popbridge.demography.names import SEXES
from popbridge.errors import Level, Note, Place
from popbridge.model import ages
from popbridge.model.assumptions import Population
from popbridge.model.converters import Array
from popbridge.model.fields import ProjectionFields
from popbridge.model.quantities import CHOICES, NAMES, Quantity, given_quantities, value_at
from popbridge.model.results import RESULT_ARRAYS, STORED_COUNTS, STORED_RATES
from popbridge.model.series import AgeSeries, Series

EARLIEST_YEAR = 1000
LATEST_YEAR = 3000
LONGEST_SPAN = 500
MODEL_LIFE_EXPECTANCIES = (20, 100)
_MOST_LISTED = 10
_LARGEST_RESULT = 1e60


def fault(code: str, path: str, message: str) -> Note:
    return Note(message, Place(field=path), code=code)


def description_faults(projection: ProjectionFields) -> list[Note]:
    faults: list[Note] = []
    for path in (path for path in CHOICES if path not in NAMES):
        faults += name_faults(path, value_at(projection, path), CHOICES[path])
    for index, note in enumerate(projection.all_notes):
        path = f"notes[{index}]" if index < len(projection.notes) else "results.notes"
        faults += name_faults(f"{path}.level", note.level, get_args(Level))
    if projection.base_date and projection.base_date.year != projection.first_year:
        faults.append(
            fault("inconsistent-values", "base_date", f"{projection.base_date} is not in the first year")
        )
    return faults


def assumption_faults(projection: ProjectionFields) -> list[Note]:
    faults = list(year_faults(projection.first_year, projection.final_year, projection.method))
    years = None if faults else projection.years
    for path, names in NAMES.items():
        faults += name_faults(path, value_at(projection, path), names)
    open_age = open_age_of(value_at(projection, "population.male"))
    given = list(given_quantities(projection))
    for quantity, value in given:
        faults += quantity_faults(quantity, value, years, open_age)
    faults += _missing_choices(projection)
    return faults or list(_contradictions(projection, given))


def year_faults(first: int, final: int, method: object) -> Iterator[Note]:
    for path, year in (("first_year", first), ("final_year", final)):
        if not isinstance(year, int) or not EARLIEST_YEAR <= year <= LATEST_YEAR:
            yield fault(
                "not-a-year",
                path,
                f"{year!r} is not a whole year within the limits, {EARLIEST_YEAR} to {LATEST_YEAR}",
            )
            return
    if final < first:
        yield fault("inconsistent-values", "final_year", f"{final} is before the first year, {first}")
    elif final - first > LONGEST_SPAN:
        yield fault(
            "out-of-range", "final_year", f"{first}-{final} is longer than the limit of {LONGEST_SPAN} years"
        )
    elif method == "five-year" and (final - first) % 5:
        yield fault(
            "year-not-covered",
            "final_year",
            f"the five-year method cannot reach {final} from {first} in steps of five",
        )


def name_faults(path: str, value: object, names: tuple[str, ...]) -> Iterator[Note]:
    if isinstance(value, str) and value not in names:
        yield fault("unknown-name", path, f"{value!r} is not one of {', '.join(names)}")


def open_age_of(counts: Array | None) -> int | None:
    """The open age of a row of counts, where it has a possible one."""
    if counts is None or counts.ndim != 1:
        return None
    age = ages.open_age(len(counts))
    return age if ages.LOWEST_OPEN_AGE <= age <= ages.HIGHEST_OPEN_AGE else None


def quantity_faults(
    quantity: Quantity, value: Any, years: range | None, open_age: int | None
) -> Iterator[Note]:
    """`years` and `open_age` are None where they are themselves at fault."""
    path = quantity.path
    over_time = isinstance(value, Series | AgeSeries)
    values = np.asarray(value.values if over_time else value)
    ndim = {"none": 0, "table": 2}.get(quantity.axis, 1)
    by_year = over_time and (value.years is not None or values.ndim > ndim)
    if values.ndim != ndim + by_year or not values.size:
        yield fault(
            "wrong-type",
            path,
            f"expected {('a number', 'a row of numbers', 'a table')[ndim]}{' a year' * by_year}",
        )
        return
    if by_year:
        yield from _time_faults(path, value, years)
    if ndim and (expected := _expected_length(quantity, values, open_age)):
        yield fault(
            "wrong-length", path, f"has {values.shape[0 if ndim == 2 else -1]} values; expected {expected}"
        )
    labels = value.years if by_year else None
    yield from _range_faults(path, values, quantity.low, quantity.high, labels)


def _time_faults(path: str, value: Series | AgeSeries, years: range | None) -> Iterator[Note]:
    given = len(value.values)
    if value.years is None:
        if years is not None and given != len(years):
            yield fault(
                "wrong-length", path, f"has {given} values for the {len(years)} years {years[0]}-{years[-1]}"
            )
    elif given != len(value.years):
        yield fault("wrong-length", path, f"has {given} values for {len(value.years)} years")
    elif any(map(operator.ge, value.years, value.years[1:])):
        yield fault("years-out-of-order", path, "its years must rise, each given once")
    elif value.years[0] < EARLIEST_YEAR or value.years[-1] > LATEST_YEAR:
        yield fault(
            "out-of-range", path, f"its years must lie within the limits, {EARLIEST_YEAR} to {LATEST_YEAR}"
        )


def _expected_length(quantity: Quantity, values: Array, open_age: int | None) -> str | None:
    """What the length should have been, or None where it is right."""
    count = values.shape[-1]
    match quantity.axis:
        case "mother" if count not in ages.FERTILITY_AGES:
            return "7 (five-year groups 15-49), 9 (10-54), 35 (single ages 15-49) or 45 (10-54)"
        case "mother-five-year" if count != 7:
            return "7, for ages 15-19 to 45-49"
        case "abridged" if not 14 <= count <= 28:
            return "14 to 28, for ages 0, 1, 5, 10 and on to at least 60"
        case "table" if len(values) != ages.TABLE_ROWS:
            return f"{ages.TABLE_ROWS} rows"
        case "ages" | "survival":
            extra = int(quantity.axis == "survival")
            if open_age is not None and count - extra not in (open_age // 5 + 1, open_age + 1):
                five_year, single = open_age // 5 + 1 + extra, open_age + 1 + extra
                return (
                    f"{five_year} (five-year ages) or {single} (single ages), as the open age is {open_age}"
                )
            if open_age is None and open_age_of(np.empty(count - extra)) is None:
                return (
                    f"{14 + extra} to {27 + extra} (five-year ages) or {66 + extra} to {131 + extra} (single "
                    f"ages): the open age's limits are {ages.LOWEST_OPEN_AGE} and {ages.HIGHEST_OPEN_AGE}"
                )
    return None


def _range_faults(
    path: str, values: Array, low: float, high: float, years: tuple[int, ...] | None = None
) -> Iterator[Note]:
    if values.min() >= low and values.max() <= high:
        return
    outside = np.argwhere(~((values >= low) & (values <= high)))
    for index in outside[:_MOST_LISTED].tolist():
        steps = [f"[{position}]" for position in index]
        if years is not None and len(years) == len(values):
            steps[0] = f".{years[index[0]]}"
        value, cell = values[tuple(index)], path + "".join(steps)
        if np.isnan(value):
            yield fault("not-a-number", cell, "nan is not a number")
        else:
            limit = f"below {low:g}" if value < low else f"above {high:g}"
            yield fault("out-of-range", cell, f"{value:.10g} is {limit}")
    if len(outside) > _MOST_LISTED:
        yield fault(
            "out-of-range", path, f"and {len(outside) - _MOST_LISTED} more values outside {low:g} to {high:g}"
        )


def _missing_choices(projection: ProjectionFields) -> Iterator[Note]:
    mortality, migration, urban = projection.mortality, projection.migration, projection.urban
    if mortality and mortality.survival is None:
        if mortality.life_expectancy is None or mortality.model is None:
            yield fault(
                "missing-assumption", "mortality", "needs life_expectancy with a model, or survival ratios"
            )
    elif mortality and mortality.gains:
        yield fault("argument-not-used", "mortality.gains", "has no effect, since survival ratios are given")
    if mortality and mortality.open_group_factor and mortality.survival is None:
        yield fault(
            "argument-not-used",
            "mortality.open_group_factor",
            "has no effect, since no survival ratios are given",
        )
    if migration and migration.net is None and not isinstance(migration.pattern, str):
        yield fault("argument-not-used", "migration.pattern", "has no net migration to spread over the ages")
    if urban and urban.percent is None and urban.growth is None:
        yield fault("missing-assumption", "urban", "needs either percent or growth")
    if urban and urban.percent and urban.growth:
        yield fault("conflicting-arguments", "urban", "needs either percent or growth, but not both")
    if urban and urban.growth and urban.population is None:
        yield fault(
            "missing-assumption",
            "urban.population",
            "the growth method needs the first year's urban population",
        )
    if urban and len({urban.urban_name.casefold(), urban.rural_name.casefold()} - {""}) < 2:
        yield fault("given-twice", "urban", "the two regions need two different names")


def _contradictions(projection: ProjectionFields, quantities: list[tuple[Quantity, Any]]) -> Iterator[Note]:
    lengths: dict[str, set[int]] = {}
    for quantity, value in quantities:
        if quantity.axis in ("ages", "survival"):
            count = value.age_count if isinstance(value, AgeSeries) else len(value)
            lengths.setdefault(quantity.path.rpartition(".")[0], set()).add(count)
    for path, counts in lengths.items():
        if len(counts) > 1:
            yield fault("wrong-length", path, "male and female must have the same age groups")
    population, mortality = projection.population, projection.mortality
    if population and projection.method == "five-year" and population.open_age % 5:
        yield fault(
            "inconsistent-values",
            "population",
            "the five-year method needs an open age that is a multiple of five",
        )
    if mortality and mortality.survival:
        if projection.method != "five-year" and ages.age_width(mortality.survival.male.age_count - 1) == 5:
            yield fault(
                "inconsistent-values",
                "mortality.survival",
                "five-year survival ratios need the five-year method",
            )
    elif mortality:
        for sex in SEXES:
            path = f"mortality.life_expectancy.{sex}"
            given = value_at(projection, path)
            yield from _range_faults(path, given.values, *MODEL_LIFE_EXPECTANCIES, given.years)
    if population and projection.urban and projection.urban.population:
        yield from _urban_contradictions(population, projection.urban.population, lengths)


def _urban_contradictions(
    total: Population, urban: Population, lengths: dict[str, set[int]]
) -> Iterator[Note]:
    if len(lengths["population"] | lengths["urban.population"]) > 1:
        yield fault("wrong-length", "urban.population", "must have the same age groups as the population")
        return
    for sex, age in np.argwhere(urban.counts > total.counts)[:_MOST_LISTED].tolist():
        yield fault(
            "inconsistent-values",
            f"urban.population.{SEXES[sex]}[{age}]",
            "is larger than the whole population of that age",
        )


def is_moderate(values: Array) -> bool:
    """Finite, and small enough that sums and rates made from it stay so."""
    return bool(values.min() > -_LARGEST_RESULT and values.max() < _LARGEST_RESULT)


def result_faults(projection: ProjectionFields) -> list[Note]:
    results = projection.results
    if results is None:
        return []
    years, shape = results.years, results.population.shape
    if not years or years != tuple(sorted(set(years))) or not {years[0], years[-1]} <= set(projection.years):
        span = f"{projection.first_year}-{projection.final_year}"
        return [
            fault(
                "year-not-covered", "results", f"its years must rise, and lie within the projection's, {span}"
            )
        ]
    if len(shape) != 3 or shape[:2] != (len(years), 2) or open_age_of(results.population[0, 0]) is None:
        expected = f"{len(years)} years, two sexes and ages up to an open age of 65 to 130"
        return [fault("wrong-length", "results.population", f"has the shape {shape}; expected {expected}")]
    faults = []
    for name, measure in RESULT_ARRAYS.items():
        values = getattr(results, name)
        if values is None:
            continue
        if values.shape != (shape if measure.axis == "ages" else shape[:1]):
            faults.append(
                fault("wrong-length", f"results.{name}", "does not have the years and ages of the population")
            )
        elif not is_moderate(values):
            faults.append(
                fault("out-of-range", f"results.{name}", "holds a value that is too large, or no number")
            )
    for name, stored in results.indicators.items():
        path = f"results.indicators.{name}"
        if name not in STORED_COUNTS + STORED_RATES:
            faults.append(fault("unknown-name", path, "is not an indicator that can be stored"))
        elif stored.years is None or stored.values.shape != (len(stored.years),):
            faults.append(fault("wrong-length", path, "expected a number for each of some years"))
        elif not stored.years or not set(stored.years) <= set(projection.years):
            faults.append(fault("year-not-covered", path, "its years must be among the projection's"))
        elif not is_moderate(stored.values):
            faults.append(fault("out-of-range", path, "holds a value that is too large, or no number"))
    return faults
