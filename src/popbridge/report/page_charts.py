"""The report's charts: indicators over time, and pyramids that `page.js` refills as the slider moves."""

import json
from collections.abc import Sequence

import numpy as np
from attrs import evolve

from popbridge.export.rows import in_groups
from popbridge.export.wording import has_extra_deaths
from popbridge.model import SEXES, Array
from popbridge.model.ages import age_labels
from popbridge.report.html_elements import Element, inline_svg, tag, users_text
from popbridge.report.indicator_charts import draw_panel
from popbridge.report.indicator_panels import Panel, panels_of
from popbridge.report.labelled_projections import Subject

# A title, and the indicators that share the chart, each with its name in the legend.
_FOR_ONE = {
    "Total population": {"total_population": ""},
    "Population by age": {
        "population_0_14": "0-14",
        "population_15_64": "15-64",
        "population_65_plus": "65+",
    },
    "Births and deaths": {"births": "Births", "deaths": "Deaths"},
    "Total fertility rate": {"tfr": ""},
    "Life expectancy at birth": {"e0_male": "Males", "e0_female": "Females"},
    "Child mortality": {"imr": "Under one", "u5mr": "Under five"},
}
COMPARED = ("total_population", "growth_rate", "tfr", "e0", "u5mr", "dependency_ratio")
_WHERE_KNOWN = ("extra_deaths", "percent_urban")


def trend_figures(subjects: Sequence[Subject]) -> list[Element]:
    if len(subjects) == 1:
        panels = [_titled(subjects, title, legend) for title, legend in _FOR_ONE.items()]
    else:
        panels = panels_of(subjects, COMPARED)
    for name in _WHERE_KNOWN:
        if name != "extra_deaths" or any(has_extra_deaths(one.projection) for one in subjects):
            panels += panels_of(subjects, [name])
    return [figure_of(panel, len(panel.curves) > 1) for panel in panels if not panel.is_empty]


def _titled(subjects: Sequence[Subject], title: str, legend: dict[str, str]) -> Panel:
    (panel,) = panels_of(subjects, list(legend))
    curves = (evolve(curve, label=label) for curve, label in zip(panel.curves, legend.values(), strict=True))
    return evolve(panel, title=title, curves=tuple(curves))


def figure_of(panel: Panel, with_legend: bool) -> Element:
    from popbridge.report.chart import frame, image_bytes, new_chart, standard_settings

    # The salt keeps the names inside one drawing apart from those in the others.
    with standard_settings(salt=panel.title):
        chart = new_chart(4.2, 2.7)
        legend = draw_panel(chart.add_subplot(), panel)
        frame(chart, "", "", list(legend.values()) if with_legend else [], [])
        drawing = inline_svg(image_bytes(chart, "svg"), _in_words(panel, with_legend))
    footnotes = (tag("p", note, class_="small") for note in panel.footnotes)
    return tag("figure", tag("figcaption", panel.title), drawing, *footnotes)


def _in_words(panel: Panel, with_labels: bool) -> str:
    sentences = [f"Line chart: {panel.title} ({panel.unit})."]
    for curve in panel.curves:
        if curve.values:
            ends = dict.fromkeys((min(curve.values), max(curve.values)))
            values = ", ".join(f"{curve.values[year]:z,.{panel.decimals}f} in {year}" for year in ends)
            sentences.append(f"{curve.label}: {values}." if with_labels else f"{values}.")
    return " ".join(sentences)


def pyramid_parts(subjects: Sequence[Subject]) -> list[Element]:
    held = [set(subject.results.years) for subject in subjects]
    years = sorted(set.union(*held))
    start = max(set.intersection(*held) or years)
    slider = tag(
        "input",
        id="year",
        type="range",
        min="0",
        max=str(len(years) - 1),
        value=str(years.index(start)),
        aria_valuetext=str(start),
        autocomplete="off",
        data_years=json.dumps(years),
    )
    # The script shows the slider, so that a reader without scripts gets no dead control.
    control = tag(
        "div",
        tag("label", "Year", for_="year"),
        tag("span", str(years[0]), aria_hidden="true"),
        slider,
        tag("span", str(years[-1]), aria_hidden="true"),
        tag("strong", str(start), class_="year", aria_hidden="true"),
        id="slider",
        hidden="",
    )
    pyramids = [_pyramid(subject, start, named=len(subjects) > 1) for subject in subjects]
    grid = tag("div", *pyramids, class_="pyramids several" if len(subjects) > 1 else "pyramids")
    return [control, grid] if len(years) > 1 else [grid]


def _pyramid(subject: Subject, start: int, *, named: bool) -> Element:
    results = subject.results
    counts = in_groups(results.population, results.ages, 5, results.ages[-1] // 5 * 5)
    labels = age_labels(counts.shape[-1])[::-1]
    # [year, cell], in the order of the table: oldest first, males before females.
    cells = counts[..., ::-1].transpose(0, 2, 1).reshape(len(counts), -1)
    lengths = (cells.clip(min=0) / max(cells.max(), np.finfo(float).tiny)).round(4)
    frames = {
        year: {"total": f"{row.sum():z,.0f}", "counts": _texts(row), "lengths": shares.tolist()}
        for year, row, shares in zip(results.years, cells, lengths, strict=True)
    }
    year = start if start in frames else results.years[-1]
    row, compared = results.years.index(year), len(frames) > 1
    bars = [
        _cell(text, length, first if compared else None)
        for text, length, first in zip(_texts(cells[row]), lengths[row], lengths[0], strict=True)
    ]
    rows = [
        tag("tr", male, tag("th", label, scope="row"), female)
        for label, male, female in zip(labels, bars[::2], bars[1::2], strict=True)
    ]
    caption = tag(
        "caption",
        users_text("strong", subject.label) if named else None,
        tag("span", str(year), class_="year"),
        ": ",
        tag("span", f"{frames[year]['total']} people", class_="total"),
    )
    head = tag("tr", *(tag("th", name, scope="col") for name in ("Males", "Age", "Females")))
    widest = max(map(len, _texts(np.array([cells.min(), cells.max()]))))
    table = tag("table", caption, tag("thead", head), tag("tbody", *rows), style=f"--digits:{widest}")
    remarks = [
        f"Outline: {results.years[0]}." if compared else "",
        f"Hatched: the open group, {labels[0]}.",
        "Drawn to its own scale." if named else "",
        "Negative counts have no bar." if (cells < 0).any() else "",
    ]
    frames_text = json.dumps(frames, separators=(",", ":"))
    data = tag("script", frames_text, type="application/json")
    return tag(
        "div", table, tag("p", " ".join(filter(None, remarks)), class_="small"), data, class_="pyramid"
    )


def _texts(counts: Array) -> list[str]:
    return [f"{count:z,.0f}" for count in counts.tolist()]


def _cell(text: str, length: float, first_length: float | None) -> Element:
    bar = tag("span", class_="bar", style=f"--length:{length:g}")
    outline = (
        None if first_length is None else tag("span", class_="outline", style=f"--length:{first_length:g}")
    )
    return tag("td", tag("div", tag("span", bar, outline, class_="track"), tag("span", text, class_="count")))


def small_pyramid(subject: Subject) -> Element:
    """The last year as bars and the first as an outline. It is a few hundred bytes, as a page has many."""
    results = subject.results
    counts = in_groups(results.population[[0, -1]], results.ages, 5, results.ages[-1] // 5 * 5).clip(min=0)
    lengths, labels = 100 * counts / (counts.max() or 1), age_labels(counts.shape[-1])
    height = 8 * len(labels)

    def shape(row: int, sex: int, class_: str) -> Element:
        steps = "".join(f"H{(1 if sex else -1) * length:.0f}v-8" for length in lengths[row, sex].tolist())
        return tag("path", d=f"M0,{height}{steps}H0", class_=class_)

    ages = [*range(0, len(labels) - 2, 4), len(labels) - 1]
    first, last = results.years[0], results.years[-1]
    drawing = tag(
        "svg",
        *(shape(1, sex, name) for sex, name in enumerate(SEXES)),
        *(shape(0, sex, "first") for sex in range(len(SEXES))),
        *(tag("text", labels[age], x="-140", y=str(height - 8 * age)) for age in ages),
        viewBox=f"-142 -4 246 {height + 6}",
        role="img",
        aria_label=f"Age pyramid of {subject.label} in {last}",
    )
    remark = tag("p", f"Males left, females right. Bars: {last}. Outline: {first}.", class_="small")
    return tag("div", drawing, remark, class_="mini")
