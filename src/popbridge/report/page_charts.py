"""The report's charts of indicators over time."""

from collections.abc import Sequence

from attrs import evolve

from popbridge.report.markup import Element, inline_svg, tag
from popbridge.report.panels import Panel, panels_of
from popbridge.report.subjects import Subject
from popbridge.report.tables import has_extra_deaths
from popbridge.report.trends import draw_panel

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
_FOR_SEVERAL = ("total_population", "growth_rate", "tfr", "e0", "u5mr", "dependency_ratio")
_WHERE_KNOWN = ("extra_deaths", "percent_urban")


def trend_figures(subjects: Sequence[Subject]) -> list[Element]:
    if len(subjects) == 1:
        panels = [_titled(subjects, title, legend) for title, legend in _FOR_ONE.items()]
    else:
        panels = panels_of(subjects, _FOR_SEVERAL)
    for name in _WHERE_KNOWN:
        if name != "extra_deaths" or any(has_extra_deaths(one.projection) for one in subjects):
            panels += panels_of(subjects, [name])
    return [_figure(panel, len(panel.curves) > 1) for panel in panels if not panel.is_empty]


def _titled(subjects: Sequence[Subject], title: str, legend: dict[str, str]) -> Panel:
    (panel,) = panels_of(subjects, list(legend))
    curves = (evolve(curve, label=label) for curve, label in zip(panel.curves, legend.values(), strict=True))
    return evolve(panel, title=title, curves=tuple(curves))


def _figure(panel: Panel, with_legend: bool) -> Element:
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
