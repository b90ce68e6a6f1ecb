"""Results as tables: formatted for people, or as rows of full-precision values."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from popbridge.analysis.figures import Figures
from popbridge.analysis.indicators import find_indicator, indicators, region_population
from popbridge.demography.splitting import group_by_five
from popbridge.engine.fertility import MOTHER_AGES
from popbridge.engine.running import with_results
from popbridge.errors import PopbridgeError
from popbridge.model import SEXES, Projection
from popbridge.model.ages import age_labels, age_width, first_ages
from popbridge.model.results import STORED_COUNTS

Named = Sequence[tuple[str, Projection]]

_TERMINAL_COLUMNS = 5
PAGE_COLUMNS = 7
_INTERVALS = (1, 2, 5, 10, 20, 25, 50, 100)
_WITHOUT_EXTRA = ("imr", "u5mr")
_ABSENT = "-"


class PrintedTable(NamedTuple):
    header: list[str]
    rows: list[list[str]]


def result_years(projection: Projection) -> Sequence[int]:
    return projection.results.years if projection.results else projection.years[:: projection.step]


def shown_years(
    projections: Iterable[Projection],
    every: int | None = None,
    until: int | None = None,
    most: int = _TERMINAL_COLUMNS,
) -> list[int]:
    """Every `every`-th year from the first, and the last. Without `every`, at most `most` years."""
    years = sorted(
        {year for one in projections for year in result_years(one) if until is None or year <= until}
    )
    if not years:
        raise PopbridgeError(f"there are no results up to {until}")

    def spaced(interval: int) -> list[int]:
        return [year for year in years if (year - years[0]) % interval == 0 or year == years[-1]]

    if every:
        return spaced(every)
    return next(
        chosen
        for interval in _INTERVALS
        if len(chosen := spaced(interval)) <= most or interval == _INTERVALS[-1]
    )


def _cell(value: float | None, decimals: int) -> str:
    return _ABSENT if value is None else f"{value:z,.{decimals}f}"


def has_extra_deaths(projection: Projection) -> bool:
    assumed = projection.extra_deaths
    if assumed and (assumed.male.values.any() or assumed.female.values.any()):
        return True
    return any(indicators(projection, ["extra_deaths"])["extra_deaths"].values())


def _label(name: str, has_extra: bool, steps: set[int]) -> str:
    indicator = find_indicator(name)
    label = (
        f"{indicator.label} without extra deaths" if has_extra and name in _WITHOUT_EXTRA else indicator.label
    )
    if name in STORED_COUNTS and 5 in steps:
        return f"{label} (in five years)" if len(steps) == 1 else f"{label} (in each step of 1 or 5 years)"
    return label if indicator.unit == "persons" else f"{label} ({indicator.unit})"


def _indicator_values(
    named: Named, names: Sequence[str] | None, sex: str | None, region: str | None
) -> tuple[list[dict[str, dict[int, float]]], dict[str, str]]:
    tables = [indicators(projection, names, sex=sex, region=region) for _, projection in named]
    has_extra = any(has_extra_deaths(projection) for _, projection in named)
    steps = {projection.step for _, projection in named}
    return tables, {name: _label(name, has_extra, steps) for table in tables for name in table}


def indicators_down(
    named: Named,
    years: Sequence[int],
    names: Sequence[str] | None = None,
    sex: str | None = None,
    region: str | None = None,
) -> PrintedTable:
    """A row an indicator and projection, a column a year."""
    tables, labels = _indicator_values(named, names, sex, region)
    several = len(named) > 1
    rows = [
        [
            "" if index else label,
            *([title] if several else []),
            *(_cell(table.get(name, {}).get(year), find_indicator(name).decimals) for year in years),
        ]
        for name, label in labels.items()
        for index, ((title, _), table) in enumerate(zip(named, tables, strict=True))
    ]
    return PrintedTable(["Indicator", *(["Projection"] if several else []), *map(str, years)], rows)


def years_down(
    named: Named,
    years: Sequence[int],
    names: Sequence[str],
    sex: str | None = None,
    region: str | None = None,
) -> PrintedTable:
    """A row a year, a column an indicator and projection."""
    tables, labels = _indicator_values(named, names, sex, region)
    columns = [
        (
            label.replace(" (", "\n(") + f"\n{title}" * (len(named) > 1),
            table[name],
            find_indicator(name).decimals,
        )
        for name, label in labels.items()
        for (title, _), table in zip(named, tables, strict=True)
    ]
    rows = [
        [str(year), *(_cell(values.get(year), decimals) for _, values, decimals in columns)] for year in years
    ]
    return PrintedTable(["Year", *(heading for heading, _, _ in columns)], rows)


def summary_table(
    projection: Projection, names: Sequence[str] | None = None, most: int = _TERMINAL_COLUMNS
) -> PrintedTable:
    return indicators_down([("", projection)], shown_years([projection], most=most), names)


def population_rows(
    projection: Projection, sex: str | None = None, region: str | None = None, *, five_year: bool = False
) -> Iterator[tuple[int, str, int, float]]:
    """(year, sex, first age, persons)"""
    projection = with_results(projection)
    people = region_population(projection, region)
    if five_year and age_width(people.shape[-1]) == 1:
        people = group_by_five(people)
    ages = first_ages(people.shape[-1])
    for year, by_sex in zip(result_years(projection), people.tolist(), strict=True):
        for name, counts in zip(SEXES, by_sex, strict=True):
            if sex in (None, name):
                yield from ((year, name, age, count) for age, count in zip(ages, counts, strict=True))


def fertility_rows(projection: Projection) -> Iterator[tuple[int, int, float]]:
    """(year, first age, births per woman per year). Groups outside 15-49 appear only if they have births."""
    figures = Figures(projection)
    rates = figures.fertility_by_group()
    if np.isnan(rates).any():
        raise PopbridgeError("this projection has only results, and no fertility by age")
    groups = [
        (index, age) for index, age in enumerate(MOTHER_AGES[::5]) if 15 <= age < 50 or rates[:, index].any()
    ]
    for year, row in zip(figures.years, rates.tolist(), strict=True):
        yield from ((year, age, row[index]) for index, age in groups)


def indicator_rows(
    projection: Projection,
    names: Sequence[str] | None = None,
    sex: str | None = None,
    region: str | None = None,
) -> Iterator[tuple[int, str, float]]:
    """(year, indicator, value)"""
    table = indicators(projection, names, sex=sex, region=region)
    for year in result_years(projection):
        yield from ((year, name, values[year]) for name, values in table.items() if year in values)


def population_table(
    named: Named, years: Sequence[int], sex: str | None = None, region: str | None = None
) -> PrintedTable:
    """A row a sex and five-year group, a column a year and projection."""
    cells = []
    for _, projection in named:
        rows = list(population_rows(projection, sex, region, five_year=True))
        labels = age_labels(rows[-1][2] // 5 + 1)
        cells.append({((name, age, labels[age // 5]), year): count for year, name, age, count in rows})
    keys = sorted({key for one in cells for key, _ in one}, key=lambda key: (SEXES.index(key[0]), *key[1:]))
    body = [
        [key[0], key[2], *(_cell(one.get((key, year)), 0) for year in years for one in cells)] for key in keys
    ]
    return PrintedTable(["Sex", "Age", *_year_headings(named, years)], body)


def fertility_table(named: Named, years: Sequence[int]) -> PrintedTable:
    cells = [{(age, year): rate for year, age, rate in fertility_rows(projection)} for _, projection in named]
    ages = sorted({age for one in cells for age, _ in one})
    body = [
        [f"{age}-{age + 4}", *(_cell(one.get((age, year)), 4) for year in years for one in cells)]
        for age in ages
    ]
    return PrintedTable(["Age", *_year_headings(named, years)], body)


def _year_headings(named: Named, years: Sequence[int]) -> list[str]:
    return [f"{year}\n{title}" if len(named) > 1 else str(year) for year in years for title, _ in named]
