"""A projection in a few lines, for `popbridge info` and for notebooks."""

from collections.abc import Iterator

from popbridge.model.ages import age_width, open_age
from popbridge.model.assumptions import (
    CoaleTrussell,
    CustomTables,
    Mortality,
    MortalityPattern,
    MovingPattern,
)
from popbridge.model.dates import day_in_words
from popbridge.model.fields import ProjectionFields, whole_code
from popbridge.model.phrases import first_of
from popbridge.model.series import AgeSeries, Series

_METHODS = {"demproj4": "DemProj 4's equations", "five-year": "five-year ages and steps"}
_FORMS = {
    AgeSeries: "shares by age",
    CoaleTrussell: "Coale-Trussell",
    MovingPattern: "shares that move with the TFR",
    CustomTables: "custom life tables",
    MortalityPattern: "a custom pattern",
}
_MOST_PARTS = 8


def describe(projection: ProjectionFields) -> Iterator[tuple[str, str]]:
    """(label, value) for whatever the projection has."""
    return ((label, str(value)) for label, value in _lines(projection) if value)


def _lines(projection: ProjectionFields) -> Iterator[tuple[str, object]]:
    years, code = projection.years, whole_code(projection)
    yield "Title", projection.title
    yield "Country code", projection.country_code
    yield "Region", " ".join(filter(None, (projection.region_name, f"(code {code})" if code else None)))
    yield "Years", f"{years[0]}-{years[-1]}"
    yield "Base date", projection.base_date
    day = day_in_words(projection)
    remarks = (_METHODS.get(projection.method), day and f"populations at {day}")
    yield "Method", f"{projection.method} ({'; '.join(filter(None, remarks))})"
    if population := projection.population:
        yield "Population", f"{population.counts.sum():,.0f} in {years[0]}, {_ages(len(population.male))}"
    if fertility := projection.fertility:
        yield "Fertility", f"TFR {_ends(fertility.tfr, years, 2)}; {_form(fertility.pattern)}"
    if projection.mortality:
        yield (
            "Mortality",
            "before extra deaths, " * bool(projection.extra_deaths) + _mortality(projection.mortality, years),
        )
    if migration := projection.migration:
        forms = (
            ("net totals", migration.net),
            ("counts by age", migration.counts),
            ("rates by age", migration.rates),
        )
        yield "Migration", ", ".join(form for form, given in forms if given)
    yield "Extra deaths", projection.extra_deaths and "by year, sex and age (AIDS deaths, in a Spectrum file)"
    yield "Regions", projection.urban and f"{projection.urban.urban_name} and {projection.urban.rural_name}"
    if results := projection.results:
        total = f"{results.population[-1].sum():,.0f} in {results.years[-1]}"
        yield (
            "Results",
            f"{total}, {_ages(len(results.ages))}" + ("" if projection.can_run else "; cannot be re-run"),
        )
    else:
        yield "Results", "none stored"
    names = [part.name for part in projection.parts]
    yield (
        "Sum of",
        first_of(names, _MOST_PARTS),
    )
    yield "History", ", then ".join(step.operation for step in projection.history)


def _ages(count: int) -> str:
    return f"{'single' if age_width(count) == 1 else 'five-year'} ages to {open_age(count)}+"


def _form(given: object) -> str:
    return given if isinstance(given, str) else _FORMS[type(given)]


def _ends(series: Series, years: range, decimals: int) -> str:
    first, last = (f"{value:.{decimals}f}" for value in series.dense(years)[[0, -1]])
    return first if first == last else f"{first} to {last}"


def _mortality(mortality: Mortality, years: range) -> str:
    source = "survival ratios" if mortality.survival else _form(mortality.model)
    stated = mortality.life_expectancy
    if stated is None:
        return source
    gains = f", then {mortality.gains} UN gains" if mortality.gains else ""
    male, female = _ends(stated.male, years, 1), _ends(stated.female, years, 1)
    return f"life expectancy male {male}, female {female}{gains}; {source}"


def as_html(projection: ProjectionFields) -> str:
    from html import escape

    lines = [*describe(projection), *(("Note", str(note)) for note in projection.all_notes)]
    cell = 'style="text-align: left"'
    rows = (f"<tr><th {cell}>{label}</th><td {cell}>{escape(value)}</td></tr>" for label, value in lines)
    return f"<table>{''.join(rows)}</table>"
