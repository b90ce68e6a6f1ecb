"""Indicators over time, as lines or bars."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np
from attrs import evolve

from popbridge.demography.names import Sex
from popbridge.errors import PopbridgeError
from popbridge.export.loading import Projections
from popbridge.model.phrases import plain
from popbridge.report.drawing_lock import in_turn
from popbridge.report.indicator_panels import Curve, Panel, Selection, panels_of
from popbridge.report.labelled_projections import Subject, require_matplotlib, subjects_of

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# With the seven colours, these tell 28 curves apart, and the first four in black and white.
_DASHES = ("solid", (0, (4, 1.6)), (0, (1, 1.3)), (0, (5, 1.4, 1, 1.4)))
_HATCHES = ("", "///", "..", "xx")
_MARKERS = "osD^"
_BANDS = ("#e6eef5", "#bcd4e6")
_MOST_BARS = 45
_MOST_MARKED_POINTS = 12


@in_turn
def plot(
    projections: Projections,
    indicator: str | Sequence[str] = "total_population",
    *,
    kind: Literal["line", "bar"] = "line",
    sex: Sex | None = None,
    region: str | None = None,
    since: int | None = None,
    until: int | None = None,
    every: int | None = None,
    labels: Sequence[str] | None = None,
    title: str | None = None,
) -> "Figure":
    """A matplotlib figure of one or more indicators, for one or more projections or paths.

    Axes start at zero, except for lines of sex ratios and of figures in years. Colours are Okabe and Ito's,
    for colour-blind readers. Five-year flows beside yearly ones are divided by five, with a footnote. pyplot
    does not know of the figure, and `rcParams` are left alone.

    Args:
        projections: A `Projection` or a path, or several. Stored results are drawn, or else computed ones.
        indicator: One name or several, as `indicators` takes them. Each axis states its unit.
        kind: "line" or "bar".
        sex: "male" or "female". By default both together.
        region: "urban" or "rural", or either's own name. By default the whole.
        since: The first year to draw.
        until: The last year to draw.
        every: The years between points. By default lines show every year, and bars as many as fit.
        labels: A name for each projection, in place of its title.
        title: The heading.

    >>> import popbridge
    >>> figure = popbridge.plot("fixtures/example.pjn.json", "tfr", until=2035)
    >>> figure.axes[0].lines[0].get_xydata()[-1].round(2).tolist()
    [2035.0, 3.5]
    """
    require_matplotlib("a chart")
    from popbridge.report.chart import INK, frame, new_chart

    if kind not in ("line", "bar"):
        raise PopbridgeError(f"the kind of chart is line or bar, not {kind!r}")
    if every is not None and every < 1:
        raise PopbridgeError(f"`every` is a number of years, 1 or more, not {every}")
    subjects = subjects_of(projections, labels)
    names = [indicator] if isinstance(indicator, str) else list(indicator)
    panels = _panels(
        subjects, names, Selection(sex, region, since, until, every or 1), kind == "bar" and not every
    )

    columns = min(len(panels), 2)
    rows = math.ceil(len(panels) / columns)
    chart = new_chart(*((8, 4.2) if len(panels) == 1 else (10, 3.4 * rows)))
    legend: dict[int, tuple[Artist, str]] = {}
    for number, panel in enumerate(panels, start=1):
        axes = chart.add_subplot(rows, columns, number)
        entries = draw_panel(axes, panel, bars=kind == "bar")
        if len(panel.curves) > 1:
            legend |= entries
        if len(panels) > 1:
            axes.set_title(_fitted_title(panel.title), loc="left", fontsize=11, color=INK)

    headings = [panels[0].title] if len(panels) == 1 else []
    if len(subjects) == 1:
        headings.append(subjects[0].label)
    if title is not None:
        headings.insert(0, plain(title))
    heading, *rest = headings or ["Projections compared"]
    rest += filter(None, [sex and f"{sex}s", region and plain(region)])
    footnotes = dict.fromkeys(note for panel in panels for note in panel.footnotes)
    frame(chart, heading, ", ".join(rest), [legend[key] for key in sorted(legend)], list(footnotes))
    return chart


def _fitted_title(title: str) -> str:
    from popbridge.report.chart import font_for, wrapped

    return wrapped(title, font_for(title, 11), 4)


def _panels(subjects: Sequence[Subject], names: Sequence[str], chosen: Selection, thin: bool) -> list[Panel]:
    panels = panels_of(subjects, names, chosen)
    if not any(curve.years for panel in panels for curve in panel.curves):
        first, last = min(s.results.years[0] for s in subjects), max(s.results.years[-1] for s in subjects)
        raise PopbridgeError(f"there are no results in the years chosen; they run from {first} to {last}")
    for panel in panels:
        if panel.is_empty:
            raise PopbridgeError(f"{panel.title}: there are no figures to draw")
    return [_thinned(panel, _MOST_BARS // min(len(panels), 2)) for panel in panels] if thin else panels


def _thinned(panel: Panel, most: int) -> Panel:
    """Only round years, and as many as fit, but never so few that a projection is lost."""
    best = panel
    for every in (5, 10, 20, 50, 100):
        if len(_years_of(best)) * len(best.curves) <= most:
            break
        curves = [
            evolve(curve, values={year: value for year, value in curve.values.items() if year % every == 0})
            for curve in panel.curves
        ]
        if all(
            len(new.values) >= min(len(old.values), 2) for new, old in zip(curves, panel.curves, strict=True)
        ):
            best = evolve(panel, curves=tuple(curves))
    return best


def _years_of(panel: Panel) -> list[int]:
    return sorted({year for curve in panel.curves for year in curve.values})


def draw_panel(axes: "Axes", panel: Panel, *, bars: bool = False) -> dict[int, tuple["Artist", str]]:
    """Draw the curves and their axes. Gives each curve's legend entry, by its style."""
    from matplotlib.ticker import MaxNLocator, StrMethodFormatter

    from popbridge.report.chart import MUTED, TEXT_SIZE, measure, quiet_axes

    curves = [curve for curve in panel.curves if curve.values]
    years = _years_of(panel)
    spacing = min(np.diff(years), default=1)
    handles = _bars(axes, curves, 0.8 * spacing) if bars else [draw_line(axes, curve) for curve in curves]

    quiet_axes(axes, axes.yaxis)
    values = [value for curve in curves for value in curve.values.values()]
    if panel.bands is not None:
        values += [panel.bands.min(), panel.bands.max()]
        for (lower, upper), colour in zip(panel.bands, _BANDS, strict=True):
            axes.fill_between(years, lower, upper, color=colour, linewidth=0, zorder=0.4)
    low, high = min(values), max(values)
    measure(axes.yaxis, panel.unit, max(high, -low))
    # Amounts are read from zero. Ages and sex ratios never come near it, and would look flat.
    if bars or not panel.unit.startswith(("years", "males per", "index")):
        low, high = min(low, 0), max(high, 0)
    room = 0.06 * (high - low) if high - low > 10**-panel.decimals else 1
    axes.set_ylim(low - room if low else 0, high + room)
    if low < 0:
        axes.axhline(0, color=MUTED, linewidth=0.8, zorder=1.5)

    most_ticks = 13 if axes.figure.bbox.width * axes.get_position().width / axes.figure.dpi > 5 else 7
    if len(years) <= (most_ticks if bars else 2):
        axes.set_xticks(years)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(most_ticks, steps=[1, 2, 5, 10], integer=True))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:.0f}"))
    edge = 0.6 * spacing if bars or len(years) == 1 else 0.02 * (years[-1] - years[0])
    axes.set_xlim(years[0] - edge, years[-1] + edge)
    axes.set_xlabel("Year", color=MUTED, fontsize=TEXT_SIZE)
    return {curve.style: (handle, curve.label) for curve, handle in zip(curves, handles, strict=True)}


def draw_line(axes: "Axes", curve: Curve) -> "Artist":
    from popbridge.report.chart import COLOURS

    values = np.array([curve.values.get(year, np.nan) for year in curve.years])
    known = np.pad(np.isfinite(values), 1)
    # A value with no neighbour has no line to show it.
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    marked = known[1:-1] if len(curve.values) <= _MOST_MARKED_POINTS else alone
    (line,) = axes.plot(
        curve.years,
        values,
        color=COLOURS[curve.style % len(COLOURS)],
        linestyle=_DASHES[curve.style % len(_DASHES)],
        linewidth=2,
        marker=_MARKERS[curve.style % len(_MARKERS)] if marked.any() else "",
        markevery=marked.tolist(),
        markersize=4.5,
        clip_on=False,
        zorder=3,
    )
    return line


def _bars(axes: "Axes", curves: Sequence[Curve], room: float) -> list["Artist"]:
    from popbridge.report.chart import COLOURS

    width = room / len(curves)
    return [
        axes.bar(
            [year - room / 2 + (place + 0.5) * width for year in curve.values],
            list(curve.values.values()),
            width,
            color=COLOURS[curve.style % len(COLOURS)],
            hatch=_HATCHES[curve.style % len(_HATCHES)],
            edgecolor="white",
            linewidth=0,
        )[0]
        for place, curve in enumerate(curves)
    ]
