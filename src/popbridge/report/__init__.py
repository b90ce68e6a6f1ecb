"""Tables, charts and the HTML report. matplotlib is imported only when something is drawn."""

from collections.abc import Sequence

from popbridge.report.pyramids import pyramid
from popbridge.report.subjects import Projections, require_matplotlib, subjects_of
from popbridge.report.trends import plot

__all__ = ["html_report", "plot", "pyramid"]


def html_report(
    projections: Projections, *, labels: Sequence[str] | None = None, title: str | None = None
) -> str:
    """One self-contained web page about one or more projections or paths. Save it as UTF-8.

    `labels` name the projections in place of their titles.
    """
    require_matplotlib("a report")
    from popbridge.report.page import page_of

    return page_of(subjects_of(projections, labels), title)
