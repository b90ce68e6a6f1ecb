"""Why two projections differ, as a printed table and as the report's chart."""

from collections.abc import Sequence
from itertools import count

import numpy as np

from popbridge.analysis.gap_causes import CAUSES, Explanation
from popbridge.export.choice import spaced
from popbridge.report.tables import PrintedTable, cell_text

_MOST_COLUMNS, _MOST_BARS = 5, 45
# For the causes beyond the chart's colours.
_GREY, _HATCHES = "#8a94a0", ("", "////", "....", "xxxx")

SIGN_CONVENTION = (
    "The gap is B minus A, in persons. A positive part makes B larger than A. The parts add up to the gap, "
    "before rounding."
)


def _in_words(cause: str) -> str:
    return cause.replace("_", " ")


def _signed(people: float) -> str:
    return f"{people:+,.0f}" if round(people) else "0"


def cause_table(why: Explanation) -> PrintedTable:
    gap = why.gap
    choices = (spaced(list(gap), interval or 1) for interval in count(0, 5))
    years = next(years for years in choices if len(years) <= _MOST_COLUMNS)
    shares = (f"{gap[year] / why.first[year]:+z.2%}" if why.first[year] else "-" for year in years)
    rows = [
        ["A", *(cell_text(why.first[year], 0) for year in years)],
        ["B", *(cell_text(why.second[year], 0) for year in years)],
        ["Gap, percent of A", *shares],
        ["Gap (B minus A)", *(_signed(gap[year]) for year in years)],
        *(
            [f"  Due to {_in_words(one)}", *(_signed(part[year]) for year in years)]
            for one, part in why.causes.items()
        ),
    ]
    return PrintedTable([why.label, *map(str, years)], rows)


def cause_chart(why: Explanation) -> tuple[bytes, str]:
    """Stacked bars as SVG, and what they show in words."""
    from matplotlib.ticker import MaxNLocator, StrMethodFormatter

    from popbridge.report import chart as charts

    years, gap = _bar_years(list(why.gap)), why.gap
    # Spectrum's single precision leaves parts of a few people, which no bar could show.
    least = max(0.5, 1e-4 * max(abs(part[year]) for part in (gap, *why.causes.values()) for year in years))
    drawn = {cause: part for cause, part in why.causes.items() if max(map(abs, part.values())) >= least}
    spacing, colours = int(min(np.diff(years), default=1)), charts.COLOURS[:-1]
    with charts.standard_settings(salt="causes"):
        chart = charts.new_chart(7.5, 3.4)
        axes, legend = chart.add_subplot(), list[tuple[charts.Key, str]]()
        above, below = np.zeros((2, len(years)))
        for cause, part in drawn.items():
            values, place = np.array([part[year] for year in years]), CAUSES.index(cause)
            bars = axes.bar(
                years,
                values,
                0.8 * spacing,
                bottom=np.where(values >= 0, above, below),
                color=colours[place] if place < len(colours) else _GREY,
                hatch=_HATCHES[max(place - len(colours), 0)],
                edgecolor="white",
                linewidth=0,
            )
            above, below = above + values.clip(min=0), below + values.clip(max=0)
            legend.append((bars[0], _in_words(cause).capitalize()))
        (line,) = axes.plot(years, [gap[year] for year in years], "o-", color=charts.INK, markersize=3.5)
        charts.quiet_axes(axes, axes.yaxis)
        charts.measure(axes.yaxis, "persons", max(above.max(), -below.min()))
        room = 0.06 * (above.max() - below.min()) if drawn else 1
        axes.set_ylim(below.min() - room, above.max() + room)
        axes.set_xlim(years[0] - spacing, years[-1] + spacing)
        axes.axhline(0, color=charts.MUTED, linewidth=0.8)
        axes.xaxis.set_major_locator(MaxNLocator(10, steps=[1, 2, 5, 10], integer=True))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:.0f}"))
        axes.set_xlabel("Year", color=charts.MUTED, fontsize=charts.TEXT_SIZE)
        charts.frame(chart, "", "", [(line, "Gap (B minus A)"), *legend], [])
        drawing = charts.image_bytes(chart, "svg")
    last = [f"{_in_words(cause)} {_signed(part[years[-1]])}" for cause, part in drawn.items()]
    said = ", ".join([f"the gap is {_signed(gap[years[-1]])} persons", *last])
    return drawing, f"Stacked bar chart: the gap by cause. In {years[-1]} {said}."


def _bar_years(years: Sequence[int]) -> Sequence[int]:
    """Evenly spaced, and with the last year."""
    return years[:: -(1 + (len(years) - 1) // _MOST_BARS)][::-1]
