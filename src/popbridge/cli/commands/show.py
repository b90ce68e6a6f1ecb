from collections.abc import Iterable
from pathlib import Path

import click

from popbridge.cli import options as shared
from popbridge.cli.output import print_csv, print_table
from popbridge.cli.projections import load_with_results
from popbridge.errors import in_file
from popbridge.io.source import ReadOptions
from popbridge.model import SEXES, Projection
from popbridge.report import tables

_COLUMNS = {"population": ["year", "sex", "age", "value"], "fertility": ["year", "age", "value"]}


@click.command("show")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option(
    "--table",
    type=click.Choice(["summary", "indicators", "population", "fertility"]),
    default="summary",
    show_default=True,
)
@click.option(
    "--indicator", "names", multiple=True, metavar="NAME", help="Only this indicator; may be repeated."
)
@shared.ages
@click.option("--sex", type=click.Choice(SEXES), help="Only this sex.")
@click.option("--region", metavar="NAME", help="Only the urban or the rural part.")
@click.option(
    "--every", "--interval", type=click.IntRange(min=1), metavar="YEARS", help="The display interval."
)
@click.option("--final-year", "--until", "final_year", type=int, help="The last year to show.")
@shared.as_csv
@shared.source_format
@shared.reading
def command(
    files: tuple[str, ...],
    table: str,
    names: tuple[str, ...],
    ages: list[str],
    sex: str | None,
    region: str | None,
    every: int | None,
    final_year: int | None,
    as_csv: bool,
    source_format: str | None,
    options: ReadOptions,
) -> None:
    """Print the stored results, or computed ones where none are stored. Several files stand side by side.

    CSV is in persons, for every year unless --every is given. With several files it has a `file` column.
    """
    chosen = [*names, *ages] or None
    if chosen and table in _COLUMNS:
        raise click.UsageError(f"--indicator and --ages do not go with --table {table}")
    if (sex or region) and table == "fertility":
        raise click.UsageError("fertility is not split by sex or region")
    projections = [load_with_results(file, options, source_format) for file in files]
    years = tables.shown_years(projections, every or (1 if as_csv else None), final_year)
    # Worked out file by file even for a table, so that a fault names its file.
    rows = []
    for file, projection in zip(files, projections, strict=True):
        with in_file(file):
            own = [row for row in _rows(projection, table, chosen, sex, region) if row[0] in years]
        rows += own if len(files) == 1 else [(file, *row) for row in own]
    if as_csv:
        print_csv(["file"] * (len(files) > 1) + _COLUMNS.get(table, ["year", "indicator", "value"]), rows)
        return
    named = list(zip(_labels(files, projections), projections, strict=True))
    title = ", ".join(filter(None, (named[0][0] if len(files) == 1 else None, sex, region)))
    if table == "population":
        print_table(*tables.population_table(named, years, sex, region), title=title, labels=2)
    elif table == "fertility":
        print_table(*tables.fertility_table(named, years), title=title)
    elif chosen:
        print_table(*tables.years_down(named, years, chosen, sex, region), title=title)
    else:
        print_table(
            *tables.indicators_down(named, years, None, sex, region), title=title, labels=min(len(files), 2)
        )


def _rows(
    projection: Projection, table: str, names: list[str] | None, sex: str | None, region: str | None
) -> Iterable[tuple[object, ...]]:
    if table == "population":
        return tables.population_rows(projection, sex, region)
    if table == "fertility":
        return tables.fertility_rows(projection)
    return tables.indicator_rows(projection, names, sex, region)


def _labels(files: tuple[str, ...], projections: list[Projection]) -> list[str]:
    """The titles where they tell the files apart, else their names, else their paths."""
    for labels in ([one.title for one in projections], [Path(file).name for file in files]):
        if all(labels) and len(set(labels)) == len(labels):
            return labels
    return list(files)
