"""The report: one web page that needs no other file and no network."""

import base64
import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from importlib import resources
from pathlib import PureWindowsPath

from attrs import evolve
from lxml import etree

from popbridge.analysis.indicators import find_indicator, indicators
from popbridge.changes.operations import span_text
from popbridge.engine.mortality import life_expectancies
from popbridge.errors import Note
from popbridge.model import SEXES, Array, Projection
from popbridge.model.description import describe
from popbridge.model.results import STALE
from popbridge.report.markup import Element, definitions, table_of, tag, users_text
from popbridge.report.page_charts import pyramid_parts, trend_figures
from popbridge.report.subjects import Subject, listed
from popbridge.report.tables import PAGE_COLUMNS, PrintedTable, has_extra_deaths, shown_years, summary_table

_KEY_FIGURES = ("total_population", "tfr", "e0", "median_age")
_MOST_NAMES_IN_HEADING = 3
# The page gives these in full elsewhere.
_ELSEWHERE = ("Results", "Sum of")


def page_of(subjects: Sequence[Subject], title: str | None) -> str:
    names = [subject.label for subject in subjects]
    if not title:
        title = (
            listed(names) if len(names) <= _MOST_NAMES_IN_HEADING else f"{len(names)} projections compared"
        )
    sections = {
        "glance": ("At a glance", _cards(subjects[0]) if len(subjects) == 1 else _comparison(subjects)),
        "trends": ("Trends", [tag("div", *trend_figures(subjects), class_="charts")]),
        "ages": ("Age and sex", pyramid_parts(subjects)),
        "summary": ("Summary table", _for_each(subjects, _summary)),
        "assumptions": ("Assumptions", _for_each(subjects, assumption_parts)),
    }
    if noted := [subject for subject in subjects if subject.projection.all_notes]:
        sections["notes"] = ("Notes", _for_each(noted, _notes, named=len(subjects) > 1))
    links = (tag("a", heading, href=f"#{name}") for name, (heading, _) in sections.items())
    header = tag(
        "header",
        tag("p", _kicker(subjects), class_="kicker"),
        users_text("h1", title),
        *_cautions(noted),
        tag("nav", *links, aria_label="Sections"),
    )
    main = tag(
        "main",
        *(tag("section", tag("h2", heading), *parts, id=name) for name, (heading, parts) in sections.items()),
    )
    return _document(title, [header, main, tag("footer", "Made with popbridge.", class_="small")])


def _document(title: str, body: Iterable[Element]) -> str:
    style, script = tag("style"), tag("script")
    style.text = resources.files(__package__).joinpath("page.css").read_text(encoding="utf-8")
    script.text = resources.files(__package__).joinpath("page.js").read_text(encoding="utf-8")
    digest = base64.b64encode(hashlib.sha256(script.text.encode()).digest()).decode()
    # The browser itself then refuses any request, and any script but this one.
    policy = f"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("title", title),
        tag("link", rel="icon", href="data:,"),
        style,
    )
    html = tag("html", head, tag("body", *body, script), lang="en")
    return f"<!DOCTYPE html>\n{etree.tostring(html, method='html', encoding='unicode')}\n"


def _kicker(subjects: Sequence[Subject]) -> str:
    years = sorted(year for subject in subjects for year in subject.results.years)
    span, region = span_text(years, "\N{EN DASH}"), subjects[0].projection.region_name
    if len(subjects) > 1:
        return f"Population projections, {span}"
    return f"Population projection{f' for {region}' if region else ''}, {span}"


def _cautions(noted: Sequence[Subject]) -> Iterator[Element]:
    if not noted:
        return
    count = sum(len(subject.projection.all_notes) for subject in noted)
    stale = [one.label for one in noted if any(n.message == STALE.message for n in one.projection.all_notes)]
    yield tag(
        "p",
        tag("strong", f"The results of {listed(stale)} are older than the assumptions. ") if stale else None,
        "Before using these figures, read ",
        tag("a", "the note" if count == 1 else f"the {count} notes", href="#notes"),
        " at the end.",
        class_="caution",
    )


def _for_each(
    subjects: Sequence[Subject], parts: Callable[[Subject, str], Iterable[Element]], *, named: bool = False
) -> list[Element]:
    if len(subjects) == 1 and not named:
        return list(parts(subjects[0], "h3"))
    return [tag("div", users_text("h3", one.label), *parts(one, "h4"), class_="each") for one in subjects]


def _shown(name: str, value: float | None) -> str:
    return "-" if value is None else f"{value:z,.{find_indicator(name).decimals}f}"


def _cards(subject: Subject) -> list[Element]:
    cards = []
    for name, values in indicators(subject.projection, _KEY_FIGURES).items():
        if values:
            indicator, first, last = find_indicator(name), min(values), max(values)
            cards.append(
                tag(
                    "li",
                    tag("span", indicator.label, class_="name"),
                    tag("strong", _shown(name, values[last])),
                    tag("span", f"{indicator.unit} in {last}"),
                    tag("span", f"{_shown(name, values[first])} in {first}", class_="small")
                    if first < last
                    else None,
                )
            )
    return [tag("ul", *cards, class_="cards")]


def _comparison(subjects: Sequence[Subject]) -> list[Element]:
    """In the last year that all have, or else each in its own last year."""
    shared = set.intersection(*(set(subject.results.years) for subject in subjects))
    rows = []
    for subject in subjects:
        year = max(shared or subject.results.years)
        table = indicators(subject.projection, _KEY_FIGURES)
        rows.append([subject.label, str(year), *(_shown(name, table[name].get(year)) for name in table)])
    header = [f"{one.label} ({one.unit})" for one in map(find_indicator, _KEY_FIGURES)]
    return [table_of(PrintedTable(["Projection", "Year", *header], rows), "Key figures")]


def _summary(subject: Subject, heading: str) -> Iterator[Element]:
    yield table_of(summary_table(subject.projection, most=PAGE_COLUMNS), f"Summary of {subject.label}")
    if has_extra_deaths(subject.projection):
        text = "Infant and under-five mortality leave out AIDS and other extra deaths, except where stated."
        yield tag("p", text, class_="small")
    if subject.projection.step == 5:
        text = "Births, deaths and migration are for the five years that end in the year shown."
        yield tag("p", text, class_="small")


def _notes(subject: Subject, heading: str) -> Iterator[Element]:
    notes = dict.fromkeys(str(without_folder(note)) for note in subject.projection.all_notes)
    yield tag("ul", *(tag("li", note) for note in notes), class_="notes")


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
