"""Results as tables that are formatted for people."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from popbridge.analysis.indicators import find_indicator, indicators
from popbridge.export.choice import LIFE_TABLE_DECIMALS, Choice, result_years, spaced, within
from popbridge.export.rows import Row, counts_by_age, fertility_rows
from popbridge.model import SEXES, Projection
from popbridge.model.ages import age_labels
from popbridge.model.results import STORED_COUNTS

Named = Sequence[tuple[str, Projection]]

_TERMINAL_COLUMNS = 5
HEADLINES = ("total_population", "births", "deaths", "net_migration", "tfr", "e0_male", "e0_female")
PAGE_COLUMNS = 7
MOST_SIDE_BY_SIDE = 6
_INTERVALS = (1, 2, 5, 10, 20, 25, 50, 100)
WITHOUT_EXTRA_DEATHS = ("imr", "u5mr")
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


def has_extra_deaths(projection: Projection) -> bool:
    assumed = projection.extra_deaths
    if assumed and (assumed.male.values.any() or assumed.female.values.any()):
        return True
    return any(indicators(projection, ["extra_deaths"])["extra_deaths"].values())


def _label(name: str, has_extra: bool, steps: set[int]) -> str:
    indicator = find_indicator(name)
    label = (
        f"{indicator.label} without extra deaths"
        if has_extra and name in WITHOUT_EXTRA_DEATHS
        else indicator.label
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
            *(cell_text(table.get(name, {}).get(year), find_indicator(name).decimals) for year in years),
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
        [str(year), *(cell_text(values.get(year), decimals) for _, values, decimals in columns)]
        for year in years
    ]
    return PrintedTable(["Year", *(heading for heading, _, _ in columns)], rows)


def summary_table(
    projection: Projection, names: Sequence[str] | None = None, most: int = _TERMINAL_COLUMNS
) -> PrintedTable:
    return indicators_down([("", projection)], shown_years([projection], most=most), names)


def by_age_table(named: Named, years: Sequence[int], choice: Choice) -> PrintedTable:
    """People, deaths or migrants: a row a sex and five-year group, a column a year and projection."""
    cells = []
    for _, projection in named:
        rows = list(counts_by_age(projection, choice, [], five_year=True))
        labels = age_labels(rows[-1][2] // 5 + 1)
        cells.append({((name, age, labels[age // 5]), year): count for year, name, age, count in rows})
    keys = sorted({key for one in cells for key, _ in one}, key=lambda key: (SEXES.index(key[0]), *key[1:]))
    body = [
        [key[0], key[2], *(cell_text(one.get((key, year)), 0) for year in years for one in cells)]
        for key in keys
    ]
    return PrintedTable(["Sex", "Age", *_year_headings(named, years)], body)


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


def fertility_table(named: Named, years: Sequence[int]) -> PrintedTable:
    cells = [{(age, year): rate for year, age, rate in fertility_rows(projection)} for _, projection in named]
    ages = sorted({age for one in cells for age, _ in one})
    body = [
        [f"{age}-{age + 4}", *(cell_text(one.get((age, year)), 4) for year in years for one in cells)]
        for age in ages
    ]
    return PrintedTable(["Age", *_year_headings(named, years)], body)


def _year_headings(named: Named, years: Sequence[int]) -> list[str]:
    return [f"{year}\n{title}" if len(named) > 1 else str(year) for year in years for title, _ in named]
