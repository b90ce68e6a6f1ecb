"""Indicators over time, as lines or bars."""

import math
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Literal

import numpy as np
from attrs import evolve

from popbridge.demography.names import Sex
from popbridge.errors import Note, PopbridgeError
from popbridge.export.choice import Choice, several
from popbridge.export.counting_days import sentence
from popbridge.export.loading import Projections
from popbridge.export.quantiles import comparable_years, figures_left_out, meaning
from popbridge.export.table_columns import Origin
from popbridge.export.wording import lower_first
from popbridge.model import Array
from popbridge.model.note_display import for_handing_round
from popbridge.model.phrases import plain
from popbridge.report.drawing_lock import in_turn
from popbridge.report.indicator_panels import Curve, Panel, Selection, banded, panels_of
from popbridge.report.labelled_projections import Subject, require_matplotlib, subjects_of

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from numpy.typing import NDArray

# Each entry by the style of its curve.
Legend = dict[int, tuple["Artist", str]]

# With the seven colours, these tell 28 curves apart, and the first four in black and white.
_DASHES = ("solid", (0, (4, 1.6)), (0, (1, 1.3)), (0, (5, 1.4, 1, 1.4)))
_HATCHES = ("", "///", "..", "xx")
_MARKERS = "osD^"
# The colours of the widest and the narrowest band. A single band has the second.
_PALEST, _DARKEST = np.array([230, 238, 245]) / 255, np.array([188, 212, 230]) / 255
_MOST_BANDS = 3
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
    band: float | Iterable[float] | None = None,
    notes: list[Note] | None = None,
) -> "Figure":
    """A matplotlib figure of one or more indicators, for one or more projections or paths.

    Axes start at zero, except for lines of sex ratios and of figures in years. The colours (Okabe and Ito's)
    suit colour-blind readers. More than 28 lines are drawn in one colour, without their names. If some
    projections have five-year steps and others yearly steps, the five-year births, deaths and migrants are
    divided by five, and a footnote says so. The figure is not added to pyplot, and `rcParams` do not change.

    Args:
        projections: A `Projection` or a path, or several. Stored results are drawn, or else computed ones.
        indicator: One name or several, with the same names as in `indicators`. Each axis states its unit.
        kind: "line" or "bar".
        sex: "male" or "female". By default both together.
        region: "urban" or "rural", or the name that the file gives to one of them. By default the whole area.
        since: The first year to draw.
        until: The last year to draw.
        every: The years between points. By default lines show every year, and bars as many as fit.
        labels: A name for each projection, in place of its title.
        title: The heading.
        band: A percent such as 80, or up to three. Draws the median of the projections, and shades the range
            of the middle 80% of them, in the years that all have. They must be variants of one area. The
            band shows the spread of the projections given, and is not a probability interval.
        notes: A list that receives the warnings about a band. They are also written under the chart.

    >>> import popbridge
    >>> figure = popbridge.plot("fixtures/example.pjn.json", "tfr", until=2035)
    >>> figure.axes[0].lines[0].get_xydata()[-1].round(2).tolist()
    [2035.0, 3.5]
    """
    require_matplotlib("a chart")
    from popbridge.report.chart import INK, MOST_NAMED, frame, new_chart

    if kind not in ("line", "bar"):
        raise PopbridgeError(f"`kind=` must be line or bar, not {kind!r}", code="unknown-name")
    if every is not None and every < 1:
        raise PopbridgeError(f"`every=` must be 1 year or more, not {every}", code="out-of-range")
    widths = _band_widths(band, kind)
    subjects = subjects_of(projections, labels, once=bool(widths))
    names = [indicator] if isinstance(indicator, str) else list(indicator)
    chosen = Selection(sex, region, since, until, every or 1)
    if widths:
        panels = _band_panels(subjects, names, chosen, widths, [] if notes is None else notes)
    else:
        panels = _panels(subjects, names, chosen, kind == "bar" and not every)

    columns = min(len(panels), 2)
    rows = math.ceil(len(panels) / columns)
    chart = new_chart(*((8, 4.2) if len(panels) == 1 else (10, 3.4 * rows)))
    legend: Legend = {}
    for number, panel in enumerate(panels, start=1):
        axes = chart.add_subplot(rows, columns, number)
        entries = draw_panel(axes, panel, bars=kind == "bar")
        if len(panel.curves) > 1 or widths:
            legend |= entries
        for style, (width, shade) in enumerate(
            zip(widths[::-1], axes.collections[::-1], strict=False), start=1
        ):
            legend[style] = (
                shade,
                f"{'All' if width == 100 else f'Middle {width:g}% of the'} {len(subjects):,} projections",
            )
        if len(panels) > 1:
            axes.set_title(_fitted_title(panel.title), loc="left", fontsize=11, color=INK)

    headings = [panels[0].title] if len(panels) == 1 else []
    if len(subjects) == 1:
        headings.append(subjects[0].label)
    elif widths and len(areas := {one.projection.region_name for one in subjects}) == 1:
        headings += map(plain, filter(None, areas))
    if title is not None:
        headings.insert(0, plain(title))
    heading, *rest = headings or ["Projections compared"]
    rest += filter(None, [sex and f"{sex}s", region and plain(region)])
    footnotes = dict.fromkeys(note for panel in panels for note in panel.footnotes)
    if len(subjects) > MOST_NAMED and not widths:
        footnotes[
            "There are too many projections to name. The option 'band' draws their median and spread."
        ] = None
    frame(chart, heading, ", ".join(rest), [legend[key] for key in sorted(legend)], list(footnotes))
    return chart


def _fitted_title(title: str) -> str:
    from popbridge.report.chart import font_for, wrapped

    return wrapped(title, font_for(title, 11), 4)


def _panels(subjects: Sequence[Subject], names: Sequence[str], chosen: Selection, thin: bool) -> list[Panel]:
    panels = panels_of(subjects, names, chosen)
    if not any(curve.years for panel in panels for curve in panel.curves):
        first, last = min(s.results.years[0] for s in subjects), max(s.results.years[-1] for s in subjects)
        message = f"there are no results in the chosen years; the results run from {first} to {last}"
        raise PopbridgeError(message, code="year-not-covered")
    for panel in panels:
        if panel.is_empty:
            raise PopbridgeError(f"{panel.title}: there are no figures to draw", code="missing-results")
    return [_thinned(panel, _MOST_BARS // min(len(panels), 2)) for panel in panels] if thin else panels


def _band_widths(band: float | Iterable[float] | None, kind: str) -> list[float]:
    """The widest first."""
    widths = several(band)
    for width in widths:
        # 0.8 is far more likely a slip for 80 than a wish for the middle 0.8%.
        if not isinstance(width, Real) or not 1 < float(width) <= 100:
            message = f"`band=` is a percent above 1 and up to 100, such as 80, not {width!r}"
            raise PopbridgeError(message, code="out-of-range")
    if len(set(widths)) > _MOST_BANDS:
        message = f"a chart can show at most {_MOST_BANDS} bands, not {len(set(widths))}"
        raise PopbridgeError(message, code="wrong-length")
    if widths and kind == "bar":
        message = "`band=` is drawn around a line, and cannot be used with `kind='bar'`"
        raise PopbridgeError(message, code="conflicting-arguments")
    return sorted(set(map(float, widths)), reverse=True)


def _band_panels(
    subjects: Sequence[Subject],
    names: Sequence[str],
    chosen: Selection,
    widths: list[float],
    notes: list[Note],
) -> list[Panel]:
    choice = Choice(names=names, since=chosen.since, until=chosen.until, every=chosen.every)
    said = [note for note in subjects[0].projection.notes if note.code == "file-given-twice"]
    years = comparable_years([(one.label, Origin.of(one.projection)) for one in subjects], choice, said)
    panels = []
    for whole in _panels(subjects, names, evolve(chosen, every=1), thin=False):
        curves = (evolve(one, years=tuple(years)) for one in whole.curves)
        panels.append(panel := banded(evolve(whole, curves=tuple(curves)), widths))
        if panel.is_empty:
            message = f"{panel.title}: there is no year in which every projection has this figure"
            raise PopbridgeError(message, code="missing-results")
        known = {year for one in whole.curves for year in one.values if year in years}
        if lacking := known.difference(panel.curves[0].values):
            said.append(figures_left_out((lower_first(panel.title), year) for year in lacking))
    notes += said
    remarks = (meaning(len(subjects)), *(sentence(for_handing_round(note)) for note in said))
    return [evolve(panel, footnotes=(*remarks, *panel.footnotes)) for panel in panels]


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


def draw_panel(axes: "Axes", panel: Panel, *, bars: bool = False) -> Legend:
    """Draw the curves and their axes. Gives each curve's legend entry, by its style."""
    from matplotlib.ticker import MaxNLocator, StrMethodFormatter

    from popbridge.report.chart import MUTED, TEXT_SIZE, measure, quiet_axes

    curves = [curve for curve in panel.curves if curve.values]
    years = _years_of(panel)
    spacing = min(np.diff(years), default=1)
    legend = _bars(axes, curves, 0.8 * spacing) if bars else draw_lines(axes, curves)

    quiet_axes(axes, axes.yaxis)
    values = [value for curve in curves for value in curve.values.values()]
    if panel.bands is not None:
        values += [np.nanmin(panel.bands), np.nanmax(panel.bands)]
        _draw_bands(axes, np.array(panel.curves[0].years), panel.bands)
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
    return legend


def _draw_bands(axes: "Axes", years: Array, bands: Array) -> None:
    alone = _alone(bands[0, 0])
    for (lower, upper), colour in zip(bands, np.linspace(_DARKEST, _PALEST, len(bands))[::-1], strict=True):
        axes.fill_between(years, lower, upper, color=tuple(colour), linewidth=0, zorder=0.4)
        for year, low, high in zip(years[alone], lower[alone], upper[alone], strict=True):
            axes.plot([year, year], [low, high], color=tuple(colour), linewidth=8, solid_capstyle="butt")


def _alone(values: Array) -> "NDArray[np.bool_]":
    """A value with no neighbour has no line or area to show it."""
    known = np.pad(np.isfinite(values), 1)
    return np.asarray(known[1:-1] & ~known[:-2] & ~known[2:])


def draw_lines(axes: "Axes", curves: Sequence[Curve]) -> Legend:
    """Too many to tell apart are drawn thin, in one colour, and share one entry in the legend."""
    from matplotlib.lines import Line2D

    from popbridge.report.chart import COLOURS, MOST_NAMED

    lines = [_draw_line(axes, curve) for curve in curves]
    if len(curves) <= MOST_NAMED:
        return {curve.style: (line, curve.label) for curve, line in zip(curves, lines, strict=True)}
    for line in lines:
        line.set(
            color=COLOURS[0],
            linestyle="solid",
            linewidth=0.7,
            markersize=1.5,
            alpha=max(0.1, 15 / len(lines)),
        )
    return {-1: (Line2D([], [], color=COLOURS[0], linewidth=0.7), f"{len(lines):,} separate lines")}


def _draw_line(axes: "Axes", curve: Curve) -> "Artist":
    from popbridge.report.chart import COLOURS

    values = np.array([curve.values.get(year, np.nan) for year in curve.years])
    marked = np.isfinite(values) if len(curve.values) <= _MOST_MARKED_POINTS else _alone(values)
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


def _bars(axes: "Axes", curves: Sequence[Curve], room: float) -> Legend:
    from popbridge.report.chart import COLOURS

    width = room / len(curves)
    bars = [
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
    return {curve.style: (bar, curve.label) for curve, bar in zip(curves, bars, strict=True)}
