"""Fertility by the mother's age: a curve for each projection and year."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from popbridge.errors import Note, PopbridgeError
from popbridge.export.choice import Choice
from popbridge.export.counting_days import sentence
from popbridge.export.loading import Projections
from popbridge.export.rows import rows_of
from popbridge.export.wording import period_remarks
from popbridge.model.phrases import listed, plain
from popbridge.report.drawing_lock import in_turn
from popbridge.report.indicator_charts import draw_lines
from popbridge.report.indicator_panels import Curve, date_footnotes
from popbridge.report.labelled_projections import Subject, require_matplotlib, subjects_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_WARNINGS = 8


@in_turn
def plot_fertility(
    projections: Projections,
    years: int | Iterable[int] | None = None,
    *,
    labels: Sequence[str] | None = None,
    title: str | None = None,
) -> "Figure":
    """A matplotlib figure of births per 1,000 women a year, by five-year age group.

    Args:
        projections: A `Projection` or a path, or several.
        years: One year or several, which every projection must have. By default one projection's first and
            last years, or the last year that several projections all have.
        labels: A name for each projection, in place of its title.
        title: The heading.

    >>> import popbridge
    >>> figure = popbridge.plot_fertility("fixtures/example.pjn.json", 2020)
    >>> round(5 * figure.axes[0].lines[0].get_xydata()[:, 1].sum())
    4500
    """
    require_matplotlib("a chart")
    from popbridge.report.chart import MUTED, TEXT_SIZE, frame, measure, new_chart, quiet_axes

    subjects = subjects_of(projections, labels)
    choice = Choice(table="fertility", years=_default_years(subjects) if years is None else years)
    if not choice.years:
        raise PopbridgeError("give at least one year", code="no-year-chosen")
    curves, footnotes = list[Curve](), list[str]()
    for subject in subjects:
        notes: list[Note] = []
        with subject.named_in_faults():
            rows = rows_of(subject.projection, choice, choice.years_of(subject.projection), notes)
        name = f"{subject.label}, " * (len(subjects) > 1)
        footnotes += [name.replace(", ", ": ") + sentence(one) for one in notes if one.level == "warning"]
        for year in choice.years:
            rates = {age: 1000 * rate for own, age, rate in rows if own == year}
            label = f"{name}{year} (TFR {sum(rates.values()) / 200:.2f})"
            curves.append(Curve(label, len(curves), tuple(rates), rates))

    if len(footnotes) > _MOST_WARNINGS:
        rest = len(footnotes) - _MOST_WARNINGS + 1
        footnotes[-rest:] = [f"There are {rest:,} more warnings. The table of fertility lists them."]

    chart = new_chart(8, 4.2)
    axes = chart.add_subplot()
    legend = list(draw_lines(axes, curves).values())
    ages = sorted({age for curve in curves for age in curve.values})
    highest = max(rate for curve in curves for rate in curve.values.values())
    quiet_axes(axes, axes.yaxis)
    measure(axes.yaxis, "births per 1,000 women a year", highest)
    axes.set_ylim(0, 1.06 * highest or 1)
    axes.set_xticks(ages, [f"{age}-{age + 4}" for age in ages])
    axes.set_xlabel("Mother's age", color=MUTED, fontsize=TEXT_SIZE)
    footnotes += [
        *date_footnotes(subjects),
        *period_remarks(choice, {one.projection.step for one in subjects}),
    ]
    subtitle = subjects[0].label if len(subjects) == 1 else listed(list(map(str, choice.years)))
    frame(chart, "Fertility by age" if title is None else plain(title), subtitle, legend, footnotes)
    return chart


def _default_years(subjects: Sequence[Subject]) -> list[int]:
    shared = sorted(set.intersection(*(set(one.results.years) for one in subjects)))
    if not shared:
        raise PopbridgeError("the projections have no year in common", code="no-common-year")
    return shared[-1:] if len(subjects) > 1 else [shared[0], shared[-1]]
