"""The report: one web page that needs no other file and no network."""

import base64
import hashlib
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from importlib import resources
from itertools import starmap

from attrs import evolve
from lxml import etree

from popbridge.analysis.indicators import find_indicator, indicators
from popbridge.errors import Note, PopbridgeError, about
from popbridge.export.assumption_rows import yearly_assumptions
from popbridge.export.choice import Choice
from popbridge.export.counting_days import sentence
from popbridge.export.explain import explained
from popbridge.export.rows import rows_of
from popbridge.export.wording import has_extra_deaths
from popbridge.history.commands import commands_of
from popbridge.history.saving import is_history_wanted
from popbridge.model import Projection
from popbridge.model.description import describe
from popbridge.model.fields import whole_code
from popbridge.model.note_display import for_handing_round, said_once
from popbridge.model.phrases import counted, listed, span_text
from popbridge.model.results import STALE
from popbridge.report.comparison import SideBySide, anchor
from popbridge.report.gap_causes import SIGN_CONVENTION, cause_chart, cause_table
from popbridge.report.html_elements import Element, definitions, inline_svg, table_of, tag, users_text
from popbridge.report.indicator_panels import date_footnotes, stand_in_footnotes
from popbridge.report.labelled_projections import Subject
from popbridge.report.page_charts import pyramid_parts, small_pyramid, trend_figures
from popbridge.report.tables import (
    HEADLINES,
    PAGE_COLUMNS,
    PrintedTable,
    cell_text,
    figures_down,
    shown_years,
    summary_table,
)
from popbridge.tables.vocabulary import unaccented

_KEY_FIGURES = ("total_population", "tfr", "e0", "median_age")
_MOST_NAMES_IN_HEADING = 3
_BRIEF_COLUMNS = 4
# A chart has so many colours, and a page room for so many projections in full.
_MOST_CURVES, _MOST_IN_FULL = 7, 12
# The page gives these in full elsewhere.
_ELSEWHERE = ("Results", "Sum of")


def page_of(subjects: Sequence[Subject], title: str | None) -> str:
    shared, subjects = _without_shared_start(subjects)
    names = [subject.label for subject in subjects]
    if not title:
        title = (
            listed(names) if len(names) <= _MOST_NAMES_IN_HEADING else f"{len(names)} projections compared"
        )
        title = f"{shared}: {title}" if shared else title
    sections = _sections(subjects)
    noted = [subject for subject in subjects if subject.projection.all_notes]
    count = len({note.message for subject in noted for note in subject.projection.all_notes})
    if noted and len(subjects) > _MOST_IN_FULL:
        named = (note for one in noted for note in about(one.label, _shown_notes(one)))
        kinds = _listed_notes(named, "; the notes of each projection are listed above")
        sections["notes"], count = ("Notes", [kinds]), len(kinds)
    elif noted:
        sections["notes"] = ("Notes", _for_each(noted, _notes, named=len(subjects) > 1))
    links = (tag("a", heading, href=f"#{name}") for name, (heading, _) in sections.items())
    header = tag(
        "header",
        tag("p", _kicker(subjects), class_="kicker"),
        users_text("h1", title),
        *_cautions(noted, count),
        tag("nav", *links, aria_label="Sections"),
    )
    main = tag(
        "main",
        *(tag("section", tag("h2", heading), *parts, id=name) for name, (heading, parts) in sections.items()),
    )
    return _document(title, [header, main, tag("footer", "Made with popbridge.", class_="small")])


def _without_shared_start(subjects: Sequence[Subject]) -> tuple[str, Sequence[Subject]]:
    """Regions are often titled "Country, Region". Among three or more, the country is said once."""
    starts, _, rests = zip(*(subject.label.partition(", ") for subject in subjects), strict=True)
    if len(subjects) < 3 or len(set(starts)) > 1 or not all(rests):
        return "", subjects
    return starts[0], [evolve(subject, label=rest) for subject, rest in zip(subjects, rests, strict=True)]


def _sections(subjects: Sequence[Subject]) -> dict[str, tuple[str, list[Element]]]:
    """By name, each with its heading."""
    comparison = SideBySide(subjects)
    if len(subjects) > _MOST_CURVES:
        shading = "Light shading covers all the projections, and dark shading the middle half of them."
        trends = [
            tag(
                "p",
                f"{shading} The highest and lowest projections are chosen by their last year.",
                class_="small lead",
            ),
            tag("div", *comparison.spread_figures(), class_="charts"),
        ]
    else:
        trends = [tag("div", *trend_figures(subjects), class_="charts")]
    sections = {
        "glance": (
            "At a glance",
            _cards(subjects[0]) if len(subjects) == 1 else list(comparison.table_parts()),
        ),
        "trends": ("Trends", trends),
    }
    if len(subjects) == 2:
        sections["causes"] = ("Why they differ", list(_causes(subjects)))
    if len(subjects) > _MOST_IN_FULL:
        by_name = sorted(enumerate(subjects), key=lambda pair: unaccented(pair[1].label).casefold())
        return sections | {"each": ("Each projection", list(starmap(_folded, by_name)))}
    summaries = _for_each(subjects, _summary)
    for number, summary in enumerate(summaries if len(subjects) > 1 else ()):
        summary.set("id", anchor(number))
    dates = (tag("p", line, class_="small") for line in date_footnotes(subjects))
    return sections | {
        "ages": ("Age and sex", [*pyramid_parts(subjects), *dates]),
        "summary": ("Summary table", summaries),
        "assumptions": ("Assumptions", _for_each(subjects, assumption_parts)),
    }


def _causes(pair: Sequence[Subject]) -> Iterator[Element]:
    yield tag("p", "A is ", tag("bdi", pair[0].label), ", and B is ", tag("bdi", pair[1].label), ".")
    try:
        why = explained([one.projection for one in pair], ("A", "B"))
    except PopbridgeError as error:
        yield from (tag("p", sentence(for_handing_round(fault))) for fault in error.faults)
        return
    title = "The gap in total population, by cause"
    yield tag("p", SIGN_CONVENTION, class_="small lead")
    yield tag("figure", tag("figcaption", title), inline_svg(*cause_chart(why)), class_="causes")
    yield table_of(cause_table(why), title)
    yield from (tag("p", sentence(for_handing_round(note)), class_="small") for note in why.notes)


def _folded(number: int, subject: Subject) -> Element:
    """One of many, in brief, behind its name."""
    return tag(
        "details",
        users_text("summary", subject.label, id=anchor(number)),
        tag("div", small_pyramid(subject), tag("div", *_summary(subject, "h3", HEADLINES)), class_="brief"),
        definitions(line for line in describe(subject.projection) if line[0] not in _ELSEWHERE),
        *(_notes(subject, "h3") if subject.projection.all_notes else ()),
        tag("a", "Back to the table", href="#glance", class_="small"),
    )


def _shown_notes(subject: Subject) -> Iterator[Note]:
    return map(for_handing_round, subject.projection.all_notes)


def _listed_notes(notes: Iterable[Note], rest: str = "") -> Element:
    """Warnings first, and each thing once."""
    shown = list(notes)
    lines = (
        line
        for level in ("warning", "detail")
        for line in said_once((note for note in shown if note.level == level), rest)
    )
    return tag("ul", *(tag("li", line) for line in lines), class_="notes")


def _document(title: str, body: Iterable[Element]) -> str:
    style, script = tag("style"), tag("script")
    folder = resources.files(__package__)
    style.text = folder.joinpath("page.css").read_text(encoding="utf-8")
    script.text = "".join(
        folder.joinpath(name).read_text(encoding="utf-8") for name in ("page.js", "sorting.js")
    )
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


def _cautions(noted: Sequence[Subject], count: int) -> Iterator[Element]:
    if not noted:
        return
    stale = [one.label for one in noted if any(n.code == STALE.code for n in one.projection.all_notes)]
    yield tag(
        "p",
        tag("strong", f"The results of {counted(stale)} are older than the assumptions. ") if stale else None,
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
    return cell_text(value, find_indicator(name).decimals)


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
    remarks = (*date_footnotes([subject]), *stand_in_footnotes([subject], _KEY_FIGURES))
    return [tag("ul", *cards, class_="cards"), *(tag("p", text, class_="small") for text in remarks)]


def _summary(subject: Subject, heading: str, names: Sequence[str] | None = None) -> Iterator[Element]:
    table = summary_table(subject.projection, names, _BRIEF_COLUMNS if names else PAGE_COLUMNS)
    yield table_of(table, f"Summary of {subject.label}")
    for text in (*date_footnotes([subject]), *stand_in_footnotes([subject], names)):
        yield tag("p", text, class_="small")
    if names is None and has_extra_deaths(subject.projection):
        text = "Infant and under-five mortality leave out AIDS and other extra deaths, except where stated."
        yield tag("p", text, class_="small")
    if subject.projection.step == 5:
        text = "Births, deaths and migration are for the five years that end in the year shown."
        yield tag("p", text, class_="small")


def _notes(subject: Subject, heading: str) -> Iterator[Element]:
    yield _listed_notes(_shown_notes(subject))


def assumption_parts(subject: Subject, heading: str) -> Iterator[Element]:
    """`heading` is the element for the headings within, such as `h3`."""
    projection = subject.projection
    yield definitions(line for line in describe(projection) if line[0] not in _ELSEWHERE)
    if not projection.can_run:
        yield tag("p", "This projection has results, but not the full assumptions behind them.")
    if any(yearly_assumptions(projection)):
        years, choice = shown_years([projection], most=PAGE_COLUMNS), Choice(table="assumptions")
        table = figures_down([("", projection)], [rows_of(projection, choice, years, [])], years, choice)
        yield table_of(table, f"Assumptions of {subject.label}")
    if projection.sources:
        yield tag(heading, "Sources")
        sources = ((name.replace("_", " ").capitalize(), text) for name, text in projection.sources.items())
        yield tag("div", definitions(sources), class_="sources")
    if projection.parts:
        yield tag(heading, "Projections that were summed")
        yield table_of(_parts(projection), f"Parts of {subject.label}", class_="words")
    if projection.history and is_history_wanted():
        yield tag(heading, "How it was made")
        # Without folders, which would name this computer's.
        lines = commands_of(projection.history, "RESULT", os.path.basename)
        table = PrintedTable(["Step", "Command"], [[str(n), line] for n, line in enumerate(lines, 1)])
        yield table_of(table, f"History of {subject.label}", class_="words")


def _parts(projection: Projection) -> PrintedTable:
    rows = [
        [
            part.name,
            part.title,
            " ".join(
                filter(None, (part.region_name, f"(code {code})" if (code := whole_code(part)) else None))
            ),
            part.sha256[:12],
        ]
        for part in projection.parts
    ]
    return PrintedTable(["Name", "Title", "Region", "Start of SHA-256"], rows)
