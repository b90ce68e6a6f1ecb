"""Age pyramids: one population as bars, and perhaps another as an outline over it."""

import operator
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, SupportsIndex

import numpy as np
from attrs import evolve, frozen

from popbridge.analysis.indicators import region_population
from popbridge.errors import PopbridgeError
from popbridge.export.choice import no_results
from popbridge.export.loading import Projections
from popbridge.export.rows import in_groups
from popbridge.model import Array
from popbridge.model.ages import age_labels
from popbridge.model.phrases import listed, plain
from popbridge.report.drawing_lock import in_turn
from popbridge.report.indicator_panels import date_footnotes
from popbridge.report.labelled_projections import Subject, require_matplotlib, subjects_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from popbridge.report.chart import Key

SEX_COLOURS = ("#56a5d8", "#eda63a")
# Males go to the left.
_SIDES = (-1, 1)
# The space below the open group, in years of age.
_BREAK = 2


@frozen(eq=False)
class _Layer:
    label: str
    # [sex, age]
    counts: Array


@in_turn
def pyramid(
    projections: Projections,
    years: int | Iterable[int] | None = None,
    *,
    percent: bool = False,
    single_ages: bool = False,
    region: str | None = None,
    labels: Sequence[str] | None = None,
    title: str | None = None,
) -> "Figure":
    """A matplotlib figure of one age pyramid, or of two: the first as an outline, the second as bars.

    The bar of the open age group is hatched. With single ages, that group is written as a number and not
    drawn. If two projections have different open ages, the lower one is used for both.

    Args:
        projections: A `Projection` or a path, or two. Stored results are drawn, or else computed ones.
        years: For one projection, one year or two, by default its first and last. For two projections, one
            year, by default the last that both have, or a year each.
        percent: Draw percent of both sexes together, not persons.
        single_ages: Draw single ages, not five-year groups.
        region: "urban" or "rural", or the name that the file gives to one of them. By default the whole area.
        labels: A name for each projection, in place of its title.
        title: The heading.

    >>> import popbridge
    >>> popbridge.pyramid("fixtures/example.pjn.json", [2020, 2050], percent=True).savefig("pyramid.png")
    """
    require_matplotlib("a chart")
    from popbridge.report.chart import frame, measure, new_chart

    subjects = subjects_of(projections, labels)
    shown = _shown(subjects, years)
    width = 1 if single_ages else 5
    open_age = min(subject.results.ages[-1] for subject in subjects) // width * width
    layers = [_layer(subject, year, region, width, open_age, percent) for subject, year in shown]
    if len(subjects) == 1:
        layers = [evolve(layer, label=str(year)) for layer, (_, year) in zip(layers, shown, strict=True)]

    chart = new_chart(7.5, 5.6)
    axes = chart.add_subplot()
    # Beside single ages the open group would dwarf every bar, so it is given in figures.
    drawn = [layer.counts[:, :-1] if single_ages else layer.counts for layer in layers]
    handles = _draw(axes, [counts.clip(min=0) for counts in drawn], width, open_age)
    if single_ages:
        _write_open_group(axes, layers, open_age, percent)
    largest = max(float(counts.max()) for counts in drawn)
    reach = 1.06 * largest if largest > 0 else 1
    axes.set_xlim(-reach, reach)
    measure(axes.xaxis, "percent of the population" if percent else "persons", reach, signed=False, ticks=10)

    oldest = "is written as a number, and not drawn" if single_ages else "is hatched"
    footnotes = [f"The open group, everyone aged {open_age} and over, {oldest}.", *date_footnotes(subjects)]
    if any((counts < 0).any() for counts in drawn):
        footnotes.append("Negative counts in the results are drawn as zero.")
    dates = listed([str(year) for year in dict.fromkeys(year for _, year in shown)])
    about = [subjects[0].label] if len(subjects) == 1 else []
    subtitle = ", ".join(filter(None, [*about, region and plain(region), dates]))
    legend = list(zip(handles, (layer.label for layer in layers), strict=True)) if len(layers) > 1 else []
    frame(chart, "Population by age and sex" if title is None else plain(title), subtitle, legend, footnotes)
    return chart


def _shown(subjects: Sequence[Subject], years: int | Iterable[int] | None) -> list[tuple[Subject, int]]:
    if len(subjects) > 2:
        message = f"a pyramid compares at most two projections, not {len(subjects)}"
        raise PopbridgeError(message, code="too-many-projections")
    if years is None:
        shared = sorted(set(subjects[0].results.years) & set(subjects[-1].results.years))
        if not shared:
            message = "the two projections have no year in common; give a year for each"
            raise PopbridgeError(message, code="no-common-year")
        years = shared[-1:] if len(subjects) == 2 else sorted({shared[0], shared[-1]})
    chosen = list(years) if isinstance(years, Iterable) else [years]
    if len(chosen) not in (1, 2) or not all(isinstance(year, SupportsIndex) for year in chosen):
        raise PopbridgeError(f"a pyramid shows one year or two, not {chosen}", code="not-a-year")
    ends = (0, -1)[: max(len(subjects), len(chosen))]
    return [(subjects[end], operator.index(chosen[end])) for end in ends]


def _layer(
    subject: Subject, year: int, region: str | None, width: int, open_age: int, percent: bool
) -> _Layer:
    years, ages = subject.results.years, subject.results.ages
    with subject.named_in_faults():
        if year not in years:
            raise no_results(f"for {year}", years)
        if ages.step > width:
            message = "the results are in five-year age groups, and have no single ages"
            raise PopbridgeError(message, code="age-groups-too-fine")
        counts = in_groups(
            region_population(subject.projection, region)[years.index(year)], ages, width, open_age
        )
        if percent and counts.sum() <= 0:
            message = f"percents cannot be computed, because there are no people in {year}"
            raise PopbridgeError(message, code="no-people")
    return _Layer(f"{subject.label}, {year}", 100 * counts / counts.sum() if percent else counts)


def _draw(axes: "Axes", drawn: Sequence[Array], width: int, open_age: int) -> list["Key"]:
    """The last of `drawn` as bars, and the one before it as an outline. Gives their legend keys."""
    from matplotlib.patches import Patch

    from popbridge.report.chart import INK, MUTED, TEXT_SIZE, quiet_axes

    closed = open_age // width
    edges = np.arange(0, open_age + 1, width)
    open_edges = np.array([0, 5]) + open_age + _BREAK
    for sex, (side, colour) in enumerate(zip(_SIDES, SEX_COLOURS, strict=True)):
        bars: dict[str, Any] = {
            "color": colour,
            "edgecolor": "white",
            "linewidth": 0.8 if width > 1 else 0.2,
            "align": "edge",
        }
        line: dict[str, Any] = {"orientation": "horizontal", "color": INK, "linewidth": 1.3, "zorder": 3}
        for counts in drawn:
            lengths = side * counts[sex]
            for values, at, hatch in ((lengths[:closed], edges, ""), (lengths[closed:], open_edges, "////")):
                if len(values) and counts is drawn[-1]:
                    axes.barh(at[:-1], values, np.diff(at), hatch=hatch, **bars)
                elif len(values):
                    axes.stairs(values, at, **line)
    axes.set_title("Males", loc="left", fontsize=11, color=INK)
    axes.set_title("Females", loc="right", fontsize=11, color=INK)

    quiet_axes(axes, axes.xaxis)
    axes.axvline(0, color="white", linewidth=1, zorder=2)
    if width == 1:
        ticks = [(age + 0.5, str(age)) for age in range(0, open_age, 5)]
    else:
        ticks = list(zip(edges[:-1] + 2.5, age_labels(closed + 1)[:-1], strict=True))
    places, names = zip(*ticks, (open_edges.mean(), f"{open_age}+"), strict=True)
    axes.set_yticks(places, names)
    axes.set_ylim(0, open_edges[-1] + 0.5)
    axes.set_ylabel("Age", color=MUTED, fontsize=TEXT_SIZE)
    filled = tuple(Patch(facecolor=colour) for colour in SEX_COLOURS)
    return [Patch(fill=False, edgecolor=INK, linewidth=1.3), filled] if len(drawn) > 1 else [filled]


def _write_open_group(axes: "Axes", layers: Sequence[_Layer], open_age: int, percent: bool) -> None:
    from popbridge.report.chart import INK

    for sex, side in enumerate(_SIDES):
        amounts = [format(layer.counts[sex, -1], "z.2f" if percent else "z,.0f") for layer in layers]
        *outline, text = [f"{amount}%" if percent else amount for amount in amounts]
        axes.annotate(
            f"{text} (outline: {outline[0]})" if outline else text,
            (0, open_age + _BREAK + 2.5),
            (8 * side, 0),
            textcoords="offset points",
            ha="right" if side < 0 else "left",
            va="center",
            color=INK,
            fontsize=9,
            bbox={"facecolor": "white", "linewidth": 0, "pad": 2},
        )
