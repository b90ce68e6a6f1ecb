"""The report: one web page that needs no other file and no network."""

import base64
import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from importlib import resources

from lxml import etree

from popbridge.analysis.indicators import find_indicator, indicators
from popbridge.changes.patterns import span_text
from popbridge.model.results import STALE
from popbridge.report.markup import Element, table_of, tag, users_text
from popbridge.report.page_assumptions import assumption_parts, without_folder
from popbridge.report.page_charts import trend_figures
from popbridge.report.page_pyramid import pyramid_parts
from popbridge.report.subjects import Subject, listed
from popbridge.report.tables import PAGE_COLUMNS, PrintedTable, has_extra_deaths, summary_table

_KEY_FIGURES = ("total_population", "tfr", "e0", "median_age")
_MOST_NAMES_IN_HEADING = 3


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
