"""`popbridge families`: compare the model life tables with observed death rates."""

import click

from popbridge.cli import options, output
from popbridge.errors import in_file
from popbridge.io.source import ReadOptions


@click.command()
@click.argument("source", metavar="FILE")
@click.option("--cdr", type=float, help="The observed crude death rate, per 1,000 people.")
@click.option("--imr", type=float, help="The observed infant mortality rate, per 1,000 births.")
@options.as_csv
@options.source_format
@options.reading
def command(
    source: str,
    cdr: float | None,
    imr: float | None,
    as_csv: bool,
    source_format: str | None,
    options: ReadOptions,
) -> None:
    """Rank the nine model life tables by how well they fit the first year's observed death rates."""
    from popbridge.analysis.model_table_fit import rank_families
    from popbridge.cli.load_and_save import load

    projection = load(source, options, source_format)
    with in_file(source):
        fits = rank_families(projection, cdr=cdr, imr=imr)
    if fits[0].gap is None:
        click.echo(
            "The families are sorted by crude death rate. Give --cdr or --imr to rank them by fit.", err=True
        )
    if as_csv:
        rows = ((fit.family, fit.cdr, fit.imr, "" if fit.gap is None else fit.gap) for fit in fits)
        output.print_csv(("family", "cdr", "imr", "gap"), rows)
        return
    cells = [
        [fit.family, *(f"{value:.1f}" for value in (fit.cdr, fit.imr, fit.gap) if value is not None)]
        for fit in fits
    ]
    header = ("Family", "Crude death rate", "Infant mortality", "Gap (%)")[: len(cells[0])]
    output.print_table(header, cells, title=f"Per 1,000, in {projection.first_year}")
