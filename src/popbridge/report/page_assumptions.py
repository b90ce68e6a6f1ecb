"""The report's account of where a projection's figures come from."""

from collections.abc import Iterator
from pathlib import PureWindowsPath

from attrs import evolve

from popbridge.engine.mortality import life_expectancies
from popbridge.errors import Note
from popbridge.model import SEXES, Array, Projection
from popbridge.model.description import describe
from popbridge.report.markup import Element, definitions, table_of, tag
from popbridge.report.subjects import Subject
from popbridge.report.tables import PAGE_COLUMNS, PrintedTable, has_extra_deaths, shown_years

# The page gives these in full elsewhere.
_ELSEWHERE = ("Results", "Sum of")


def assumption_parts(subject: Subject, heading: str) -> Iterator[Element]:
    """`heading` is the element for the headings within, such as `h3`."""
    projection = subject.projection
    yield definitions(line for line in describe(projection) if line[0] not in _ELSEWHERE)
    if not projection.can_run:
        yield tag("p", "This projection has results, but not the full assumptions behind them.")
    years = shown_years([projection], most=PAGE_COLUMNS)
    rows = [
        [label, *(f"{values[year - projection.first_year]:z,.{decimals}f}" for year in years)]
        for label, values, decimals in _yearly_assumptions(subject)
    ]
    if rows:
        table = PrintedTable(["Assumption", *map(str, years)], rows)
        yield table_of(table, f"Assumptions of {subject.label}")
    if projection.sources:
        yield tag(heading, "Sources")
        sources = ((name.replace("_", " ").capitalize(), text) for name, text in projection.sources.items())
        yield tag("div", definitions(sources), class_="sources")
    if projection.parts:
        yield tag(heading, "Projections that were summed")
        yield table_of(_parts(projection), f"Parts of {subject.label}", class_="words")


def _yearly_assumptions(subject: Subject) -> Iterator[tuple[str, Array, int]]:
    """(label, a value a year, decimals)"""
    projection = subject.projection
    years, fertility, migration = projection.years, projection.fertility, projection.migration
    if fertility:
        yield "Total fertility rate (births per woman)", fertility.tfr.dense(years), 2
        yield "Sex ratio at birth (males per 100 females)", fertility.sex_ratio_at_birth.dense(years), 1
    stated = life_expectancies(projection.mortality, years) if projection.mortality else None
    if stated is not None:
        without = " without extra deaths" if has_extra_deaths(subject.projection) else ""
        for sex, values in zip(SEXES, stated.T, strict=True):
            yield f"{sex.capitalize()} life expectancy{without} (years)", values, 1
    if migration:
        given = [one.dense(years).reshape(len(years), -1) for one in (migration.net, migration.counts) if one]
        if given:
            totals = [values.sum(axis=1) for values in given]
            besides = ", besides those given as rates" if migration.rates else ""
            yield f"Net migrants a year{besides}", sum(totals[1:], totals[0]), 0
    if projection.extra_deaths:
        yield "AIDS and other extra deaths a year", projection.extra_deaths.dense(years).sum(axis=(1, 2)), 0
    if projection.urban and projection.urban.percent:
        yield f"{projection.urban.urban_name} share (percent)", projection.urban.percent.dense(years), 1


def _parts(projection: Projection) -> PrintedTable:
    rows = [
        [
            part.name,
            part.title,
            " ".join(
                filter(None, (part.region_name, f"(code {part.region_code})" if part.region_code else None))
            ),
            part.sha256[:12],
        ]
        for part in projection.parts
    ]
    return PrintedTable(["Name", "Title", "Region", "SHA-256 begins"], rows)


def without_folder(note: Note) -> Note:
    """A page that is handed round should not tell where its files were kept."""
    file = note.place.file and PureWindowsPath(note.place.file).name
    return evolve(note, place=evolve(note.place, file=file))
