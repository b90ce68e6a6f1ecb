"""`popbridge report`: write one web page about one projection or several."""

from pathlib import Path

import click

from popbridge.cli import options
from popbridge.errors import Place, PopbridgeError
from popbridge.io.source import ReadOptions


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option("-o", "--output", "destination", metavar="OUT.html", required=True, help="The page to write.")
@click.option("--title", help="The heading of the page.")
@click.option(
    "--label", "labels", multiple=True, help="A name to use instead of the title. Give one for each FILE."
)
@options.no_history
@options.force
@options.allow_unfinished
@options.source_format
@options.reading
def command(
    files: tuple[str, ...],
    destination: str,
    title: str | None,
    labels: tuple[str, ...],
    force: bool,
    source_format: str | None,
    options: ReadOptions,
) -> None:
    """Write a report as one web page that works offline.

    The page has the main charts, a pyramid with a year slider, the summary table, the assumptions with their
    sources, and any notes. With several files, or a folder, the page starts with a table that compares them.
    With exactly two files, it also has a chart of why they differ.
    """
    from popbridge.cli.load_and_save import load_all
    from popbridge.io.files import refuse_existing, write_bytes
    from popbridge.report import html_report
    from popbridge.report.labelled_projections import default_labels, require_matplotlib

    require_matplotlib("a report")
    if destination != "-" and Path(destination).suffix.lower() not in (".html", ".htm"):
        raise PopbridgeError(
            "the name of a report must end in .html; for a PDF, print the report from a browser",
            Place(destination),
            code="unknown-format",
        )
    if not force:
        refuse_existing(destination)
    paths, projections = load_all(files, options, source_format)
    page = html_report(projections, labels=labels or default_labels(projections, paths), title=title)
    write_bytes(destination, page.encode(), overwrite=force)
