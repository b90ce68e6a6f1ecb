"""Tables, charts and the HTML report. matplotlib is imported only when something is drawn."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from popbridge import lazy
from popbridge.export.loading import Projections
from popbridge.report.labelled_projections import require_matplotlib, subjects_of

if TYPE_CHECKING:
    from popbridge.report.fertility_chart import plot_fertility
    from popbridge.report.indicator_charts import plot
    from popbridge.report.pyramids import pyramid
else:

    def __getattr__(name: str) -> object:
        # Commands that only print a table import this package too.
        modules = {"plot": "indicator_charts", "plot_fertility": "fertility_chart", "pyramid": "pyramids"}
        return lazy.imported(__name__, name, modules)


__all__ = ["html_report", "plot", "plot_fertility", "pyramid"]


def html_report(
    projections: Projections, *, labels: Sequence[str] | None = None, title: str | None = None
) -> str:
    """One self-contained web page about one or more projections or paths. Save it as UTF-8.

    With more than 7 projections, the charts show their median, middle half and range. With more than 12, each
    projection gets only a short section, without source notes or the year slider. Charts are drawn with
    matplotlib's default settings, and your own settings are restored afterwards. Calls from several threads
    draw one at a time.

    Args:
        projections: A `Projection`, a file or a folder, or several. Where no results are stored, they are
            computed.
        labels: A name for each projection, in place of its title.
        title: The heading.

    >>> import pathlib, popbridge
    >>> page = popbridge.html_report("fixtures/example.pjn.json", title="Outlook to 2050")
    >>> size = pathlib.Path("outlook.html").write_text(page, encoding="utf-8")
    >>> "<title>Outlook to 2050</title>" in page
    True
    """
    require_matplotlib("a report")
    from popbridge.report.page import page_of

    return page_of(subjects_of(projections, labels), title)
