"""Population by age, sex and region, with the rates that a sector model such as RAPID needs.

The layout is popbridge's own, and Spectrum does not open it. The workbook has the sheets RAPID (settings),
Population, Single ages, Deaths, Fertility and Indicators. The CSV file has the same figures, with the columns
`variable,region,year,sex,age,value,text`. It has rows for the region `total` and for the sex `both`, as well
as for their parts. Filter on region and on sex before you add rows up, or you will count people twice.
"""

from collections.abc import Iterator
from itertools import groupby

import numpy as np
from attrs import frozen

from popbridge.analysis.indicators import INDICATORS, indicators, region_population
from popbridge.analysis.yearly_figures import Figures
from popbridge.demography.splitting import group_by_five
from popbridge.engine.running import with_current_results
from popbridge.errors import Note, Place, detail
from popbridge.formats._tabular.csv_rows import header_words, to_cell
from popbridge.formats._tabular.settings import Setting, settings_of
from popbridge.formats._tabular.variables import short
from popbridge.formats.declaration import Format, Target
from popbridge.io.csv_text import to_csv
from popbridge.io.source import Source
from popbridge.io.spreadsheet import Book, number_format, sheet_names, wants_workbook
from popbridge.model import SEXES, Array, Projection
from popbridge.model.ages import labels_of

_LAYOUT = "popbridge's own layout for sector models such as RAPID; not a file of Spectrum's RAPID module"
_COLUMNS = ("variable", "region", "year", "sex", "age", "value", "text")
_ABOUT = ("title", "country_code", "region_name", "region_code", "area_code", "first_year", "final_year")
_ALL, _BOTH = "total", "both"
_BY_SEX = ("total_population", "births", "deaths", "net_migration", "imr", "u5mr")
# Variable -> (sheet, explanation, decimals).
_BY_AGE = {
    "population": ("Population", "Persons.", 0),
    "population_by_single_age": ("Single ages", "Persons, by single year of age.", 0),
    "deaths_by_age": ("Deaths", "Persons, from all causes, in the step that ends in each year.", 0),
    "fertility_rate": ("Fertility", "Births per woman per year.", 4),
}


@frozen
class _Line:
    variable: str
    region: str
    sex: str
    age: str
    values: dict[int, float]


def _write(projection: Projection, target: Target, notes: list[Note]) -> bytes:
    as_workbook = wants_workbook(target.name, otherwise=True)
    projection = with_current_results(projection, notes)
    assert projection.results is not None
    if projection.results.ages.step > 1:
        message = "the results are in five-year groups, so there are no single ages"
        notes.append(detail("no-single-ages", message, Place(field="results")))
    about = {"layout": _LAYOUT} | {key: value for key, value in settings_of(projection) if key in _ABOUT}
    if projection.urban:
        about |= {"urban_name": projection.urban.urban_name, "rural_name": projection.urban.rural_name}
    about |= {"years_in_a_step": projection.step}
    if projection.base_date:
        about |= {"base_date": projection.base_date.isoformat()}
    lines = [*_by_age(projection), *_indicators(projection)]
    if as_workbook:
        return _workbook(about, lines, projection.results.years)
    return to_csv(_long_rows(about, lines)).encode("utf-8-sig")


def _regions(projection: Projection) -> list[str | None]:
    return [None, "urban", "rural"] if projection.results and projection.results.urban is not None else [None]


def _by_age(projection: Projection) -> Iterator[_Line]:
    results = projection.results
    assert results is not None

    def lines(variable: str, region: str | None, counts: Array, *, single: bool = False) -> Iterator[_Line]:
        groups = group_by_five(counts) if results.ages.step == 1 and not single else counts
        for index, sex in enumerate(SEXES):
            for age, values in zip(labels_of("ages", groups.shape[-1]), groups[:, index].T, strict=True):
                yield _Line(variable, region or _ALL, sex, age, known(values))

    def known(values: Array) -> dict[int, float]:
        return {
            year: one for year, one in zip(results.years, values.tolist(), strict=True) if np.isfinite(one)
        }

    people = {region: region_population(projection, region) for region in _regions(projection)}
    for region, counts in people.items():
        yield from lines("population", region, counts)
    for region, counts in people.items() if results.ages.step == 1 else ():
        yield from lines("population_by_single_age", region, counts, single=True)
    if results.deaths is not None:
        deaths = results.deaths.copy()
        if projection.step > 1:
            # Nothing was assumed about the five years before the projection.
            deaths[0] = np.nan
        yield from lines("deaths_by_age", None, deaths)
    if projection.can_run:
        for age, rates in zip(
            labels_of("mother", 9), Figures(projection).fertility_by_group().T, strict=True
        ):
            if rates.any() or age not in ("10-14", "50-54"):
                yield _Line("fertility_rate", _ALL, "female", age, known(rates))


def _indicators(projection: Projection) -> Iterator[_Line]:
    for region in _regions(projection):
        for name, values in indicators(projection, region=region).items():
            yield _Line(name, region or _ALL, _BOTH, "", values)
    for sex in SEXES:
        for name, values in indicators(projection, (*_BY_SEX, "e0"), sex=sex).items():
            if values:
                yield _Line(name, _ALL, sex, "", values)


def _long_rows(about: dict[str, Setting], lines: list[_Line]) -> Iterator[tuple[object, ...]]:
    yield _COLUMNS
    yield from ((key, *[None] * 5, to_cell(value, in_csv=True)) for key, value in about.items())
    for line in lines:
        for year, value in line.values.items():
            yield line.variable, line.region, year, line.sex, short(line.age), value, None


def _workbook(about: dict[str, Setting], lines: list[_Line], years: tuple[int, ...]) -> bytes:
    book = Book()
    sheet = book.sheet("RAPID", "Inputs for a sector model.", ["Setting", "Value"], [18, 100], "text")
    book.table(sheet, [((key, to_cell(value, in_csv=False)), (), None) for key, value in about.items()])
    for variable, group in groupby(lines, lambda line: line.variable if line.age else ""):
        rows = []
        for line in group:
            labels = [line.region.capitalize(), line.sex.capitalize(), line.age]
            if variable:
                decimals = _BY_AGE[variable][2]
            else:
                indicator = INDICATORS[line.variable]
                labels[2:], decimals = (indicator.label, indicator.unit), indicator.decimals
            style = book.style(num_format=number_format(decimals))
            rows.append((labels, [line.values.get(year) for year in years], style))
        if variable:
            name, explanation, _ = _BY_AGE[variable]
            sheet = book.sheet(name, explanation, ["Region", "Sex", "Age", *years], [9, 9, 8], "output")
        else:
            header = ["Region", "Sex", "Indicator", "Unit", *years]
            explanation = "A flow stands under the year in which its step ends."
            sheet = book.sheet("Indicators", explanation, header, [9, 9, 38, 23], "output")
        book.table(sheet, rows)
    return book.close()


def _detect(source: Source) -> bool:
    return sheet_names(source)[:1] == ["rapid"] or set(_COLUMNS) in header_words(source)


FORMAT = Format(
    name="rapid",
    extensions=(".rapid.xlsx", ".rapid.csv"),
    summary="Population by age, and rates, for a sector model such as RAPID, as a workbook or CSV",
    evidence="popbridge's own layout. None is published for RAPID, and Spectrum does not open this file.",
    checked=False,
    holds={
        *("title", "country_code", "region", "area_code", "years", "base_date"),
        *("tfr", "sex_ratio_at_birth"),
        *("results_population", "results_births", "results_deaths", "results_urban"),
    },
    detect=_detect,
    write=_write,
)
