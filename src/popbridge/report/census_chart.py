"""The chart of a census check: people by age, last digits, age ratios and sex ratios."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from popbridge.demography import age_accuracy
from popbridge.demography.splitting import group_by_five
from popbridge.model import Array
from popbridge.model.phrases import plain
from popbridge.report.chart import (
    COLOURS,
    INK,
    MUTED,
    TEXT_SIZE,
    Chart,
    frame,
    measure,
    new_chart,
    quiet_axes,
)

# The ratios of older groups are far from 100 in every population, and would flatten the rest.
_GROUPS_DRAWN = 16


def census_chart(people: Array, width: int, area: str, verdict: Sequence[str]) -> Chart:
    """`people` is [sex, age]. Its open group is not drawn."""
    has_digits = width == 1 and people.shape[-1] > age_accuracy.WHIPPLE_AGES.stop
    lower = ["digits"] * has_digits + ["ages", "sexes"]
    chart = new_chart(10, 6)
    axes = chart.subplot_mosaic([["people"] * len(lower), lower])  # type: ignore[list-item]

    closed, top = people[:, :-1], axes["people"]
    ages = width * np.arange(closed.shape[-1]) + (width - 1) / 2
    keys = [top.plot(ages, one, ".-", color=colour)[0] for one, colour in zip(closed, COLOURS, strict=False)]
    title = "People by single age" if width == 1 else "People by five-year age group"
    _finish(top, f"{title}, below {width * len(ages)}", "persons", "Age", closed.max())
    top.set_xticks(range(0, width * len(ages) + 1, 5))
    top.set_ylim(bottom=0)

    if has_digits:
        for shift, shares, colour in zip(
            (-0.2, 0.2), age_accuracy.digit_shares(people), COLOURS, strict=False
        ):
            axes["digits"].bar(np.arange(10) + shift, shares, 0.4, color=colour)
        axes["digits"].set_xticks(range(10))
        _finish(axes["digits"], "Last digits (Myers)", "percent", "Last digit of age", expected=10)

    groups = (group_by_five(people) if width == 1 else people)[:, : _GROUPS_DRAWN + 1]
    starts = 5 * np.arange(groups.shape[-1] - 1)
    for ratios, colour in zip(age_accuracy.age_ratios(groups), COLOURS, strict=False):
        axes["ages"].plot(starts[1:-1], ratios, ".-", color=colour)
    axes["sexes"].plot(starts, age_accuracy.sex_ratios(groups)[:-1], ".-", color=INK)
    for name, title, unit in (
        ("ages", "Age ratios", "percent of the neighbours' mean"),
        ("sexes", "Sex ratios", "males per 100 females"),
    ):
        _finish(axes[name], title, unit, "First age of the five-year group", expected=100)
        axes[name].set_xticks(starts[::2])
    legend = list(zip(keys, ("Males", "Females"), strict=True))
    frame(chart, "Accuracy of the reported ages", plain(area), legend, verdict)
    return chart


def _finish(axes: Axes, title: str, unit: str, across: str, largest: float = 0, expected: float = 0) -> None:
    quiet_axes(axes, axes.yaxis)
    measure(axes.yaxis, unit, largest, ticks=5)
    axes.set_title(title, loc="left", color=INK, fontsize=TEXT_SIZE + 1)
    axes.set_xlabel(across, color=MUTED, fontsize=TEXT_SIZE)
    if expected:
        axes.axhline(expected, color=MUTED, linewidth=1, linestyle="--")
