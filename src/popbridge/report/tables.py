"""Results as tables that are formatted for people."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from attrs import evolve

from popbridge.analysis.indicators import INDICATORS
from popbridge.export import wording
from popbridge.export.choice import BOTH, LIFE_TABLE_DECIMALS, Choice, result_years, spaced, within
from popbridge.export.rows import Row, rows_of
from popbridge.export.wording import measure_of
from popbridge.model import SEXES, Projection
from popbridge.model.results import STORED_COUNTS

Named = Sequence[tuple[str, Projection]]
# For each projection, as `rows_of` gives them.
Rows = Sequence[Sequence[Row]]

_TERMINAL_COLUMNS = 5
HEADLINES = ("total_population", "births", "deaths", "net_migration", "tfr", "e0_male", "e0_female")
PAGE_COLUMNS = 7
MOST_SIDE_BY_SIDE = 6
_INTERVALS = (1, 2, 5, 10, 20, 25, 50, 100)
_ABSENT = "-"


class PrintedTable(NamedTuple):
    header: list[str]
    rows: list[list[str]]


def shown_years(
    projections: Iterable[Projection],
    every: int | None = None,
    until: int | None = None,
    most: int = _TERMINAL_COLUMNS,
    since: int | None = None,
) -> list[int]:
    """Every `every`-th year from the first, and the last. Without `every`, at most `most` years."""
    years = within(sorted({year for one in projections for year in result_years(one)}), since, until)
    if every:
        return spaced(years, every)
    return next(
        chosen
        for interval in _INTERVALS
        if len(chosen := spaced(years, interval)) <= most or interval == _INTERVALS[-1]
    )


def cell_text(value: float | None, decimals: int) -> str:
    return _ABSENT if value is None else f"{value:z,.{decimals}f}"


def _series(named: Named, rows: Rows, choice: Choice) -> list[tuple[str, int, list[dict[int, float]]]]:
    """For each indicator, sex and region: its label, its decimals and each projection's values."""
    values: dict[Row, list[dict[int, float]]] = {}
    for index, own in enumerate(rows):
        for year, name, value, *whose in own:
            values.setdefault((name, *whose), [{} for _ in named])[index][year] = value
    for name in set(choice.names) - {key[0] for key in values}:
        values[name,] = [{} for _ in named]
    has_extra = any(wording.has_extra_deaths(projection) for _, projection in named)
    steps = {projection.step for _, projection in named}
    order = list(
        choice.names or (INDICATORS if choice.is_indicators else dict.fromkeys(key[0] for key in values))
    )
    series = []
    for name, *whose in sorted(values, key=lambda key: order.index(key[0])):
        label, unit, decimals = measure_of(choice, name, has_extra=has_extra)
        labels = dict(zip(choice.label_columns, whose, strict=False))
        # The heading names a sex or region that is the only one.
        if len(choice.sexes) > 1 and "sex" in labels:
            label += f", {wording.SEX_WORDS[labels['sex']]}"
        if len(choice.regions) > 1 and "region" in labels:
            label += f", {wording.region_words(labels['region'])}"
        units = [unit] * (unit != wording.PERSONS)
        if name in STORED_COUNTS and 5 in steps and choice.is_indicators:
            units.append("in five years" if len(steps) == 1 else "in each step of 1 or 5 years")
        series.append((f"{label} ({' '.join(units)})" if units else label, decimals, values[name, *whose]))
    return series


def figures_down(named: Named, rows: Rows, years: Sequence[int], choice: Choice) -> PrintedTable:
    """A row an indicator or assumption and projection, a column a year."""
    several = len(named) > 1
    body = [
        ["" if index else label, *[title] * several, *(cell_text(own.get(year), decimals) for year in years)]
        for label, decimals, values in _series(named, rows, choice)
        for index, ((title, _), own) in enumerate(zip(named, values, strict=True))
    ]
    return PrintedTable([choice.columns[1].capitalize(), *["Projection"] * several, *map(str, years)], body)


def years_down(named: Named, rows: Rows, years: Sequence[int], choice: Choice) -> PrintedTable:
    """A row a year, a column an indicator and projection."""
    columns = [
        (label.replace(" (", "\n(").replace(", ", ",\n") + f"\n{title}" * (len(named) > 1), own, decimals)
        for label, decimals, values in _series(named, rows, choice)
        for (title, _), own in zip(named, values, strict=True)
    ]
    body = [
        [str(year), *(cell_text(values.get(year), decimals) for _, values, decimals in columns)]
        for year in years
    ]
    return PrintedTable(["Year", *(heading for heading, _, _ in columns)], body)


def summary_table(
    projection: Projection, names: Sequence[str] | None = None, most: int = _TERMINAL_COLUMNS
) -> PrintedTable:
    choice, years = Choice(names=names or ()), shown_years([projection], most=most)
    return figures_down([("", projection)], [rows_of(projection, choice, years, [])], years, choice)


def by_age_table(named: Named, years: Sequence[int], choice: Choice) -> PrintedTable:
    """People, deaths or migrants: a row a sex and age group, then totals. A column a year and projection."""
    chosen = evolve(choice, age_groups=choice.age_groups or 5, years=())
    cells: dict[tuple[str, str, tuple[int, int | None] | None], dict[tuple[int, int], float]] = {}
    for index, (_, projection) in enumerate(named):
        rows = rows_of(projection, chosen, years, [])
        last_ages = wording.last_ages([row[2] for row in rows], chosen)
        for year, sex, age, count, *region in rows:
            keys = [(sex, (age, last_ages[age])), (sex, None)]
            if BOTH not in choice.sexes and len(choice.sexes or SEXES) > 1:
                keys.append((BOTH, None))
            for key in keys:
                line = cells.setdefault(("".join(region), *key), {})
                line[year, index] = line.get((year, index), 0) + count
    regions, sexes = choice.regions or ("",), (*(choice.sexes or SEXES), BOTH)
    has_regions, decimals = len(regions) > 1, measure_of(choice).decimals
    body = [
        [
            *[wording.region_words(region)] * has_regions,
            *(sex, wording.age_label(*ages) if ages else "Total"),
            *(
                cell_text(cells[region, sex, ages].get((year, n)), decimals)
                for year in years
                for n in range(len(named))
            ),
        ]
        for region, sex, ages in sorted(
            cells,
            key=lambda key: (regions.index(key[0]), sexes.index(key[1]), key[2][0] if key[2] else math.inf),
        )
    ]
    return PrintedTable([*["Region"] * has_regions, "Sex", "Age", *_year_headings(named, years)], body)


def life_table_cells(rows: Sequence[Row]) -> PrintedTable:
    """One projection's rows, as `rows_of` gives them."""
    open_age = rows[-1][2]
    body = [
        [
            *(str(year), sex, f"{age}+" if age == open_age else str(age)),
            *map(cell_text, values, LIFE_TABLE_DECIMALS.values()),
        ]
        for year, sex, age, *values in rows
    ]
    return PrintedTable(["Year", "Sex", "Age", *LIFE_TABLE_DECIMALS], body)


def fertility_table(named: Named, rows: Rows, years: Sequence[int]) -> PrintedTable:
    cells = [{(age, year): rate for year, age, rate in own} for own in rows]
    ages = sorted({age for one in cells for age, _ in one})
    body = [
        [f"{age}-{age + 4}", *(cell_text(one.get((age, year)), 4) for year in years for one in cells)]
        for age in ages
    ]
    return PrintedTable(["Age", *_year_headings(named, years)], body)


def _year_headings(named: Named, years: Sequence[int]) -> list[str]:
    return [f"{year}\n{title}" if len(named) > 1 else str(year) for year in years for title, _ in named]
