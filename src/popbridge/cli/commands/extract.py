"""`popbridge extract`: gather figures from many files into one table."""

from pathlib import Path

import click
from attrs import evolve

from popbridge.cli import options as shared
from popbridge.cli.figure_options import choosing
from popbridge.cli.output import print_notes, printable
from popbridge.cli.workers import progress_bar, workers
from popbridge.export.choice import Choice
from popbridge.export.extract import gathering_of, is_wpp, write_extract
from popbridge.io.source import ReadOptions


def _is_stray_number(word: str) -> bool:
    """PowerShell may pass an unquoted list as separate words."""
    return word.replace(".", "", 1).isdecimal() and not Path(word).exists()


@click.command("extract")
@click.argument("sources", nargs=-1, required=True, metavar="SRC...")
@click.option(
    "-o",
    "--output",
    metavar="OUT",
    required=True,
    help="A .csv, .xlsx or .parquet file, or a folder for wpp.",
)
@choosing("indicators")
@click.option(
    "--quantiles",
    metavar="0.1,0.5,0.9",
    multiple=True,
    help="Give these quantiles across the files, which are variants of one area. May be repeated.",
)
@click.option("--wide", is_flag=True, help="Give each year a column of its own.")
@click.option("--formatted", is_flag=True, help="Write a workbook that is ready to print.")
@click.option("--title", help="The title of the formatted workbook.")
@click.option("--skip-bad", is_flag=True, help="Leave out files that fail, with a warning.")
@click.option(
    "--to", "format", type=click.Choice(["csv", "xlsx", "parquet"]), help="The format, if OUT does not say."
)
@shared.jobs
@shared.scheduler
@shared.force
@click.option("--resume", is_flag=True, help="Finish an earlier run with --layout wpp.")
@shared.allow_unfinished
@shared.source_format
@shared.reading
def command(
    sources: tuple[str, ...],
    output: str,
    choice: Choice,
    total: bool,
    quantiles: tuple[str, ...],
    wide: bool,
    formatted: bool,
    title: str | None,
    skip_bad: bool,
    format: str | None,
    jobs: int | None,
    scheduler: str | None,
    force: bool,
    resume: bool,
    source_format: str | None,
    options: ReadOptions,
) -> None:
    """Gather figures from files, folders and zip archives into one table.

    \b
    popbridge extract districts --ages 6-14 --wide -o school-ages.xlsx
    popbridge extract districts --age-groups 5 --total --wide --formatted -o people.xlsx
    popbridge extract variants --indicator total_population --quantiles "0.1,0.5,0.9" -o band.csv
    popbridge extract districts --layout wpp -o tables
    """
    if quantiles and (number := next(filter(_is_stray_number, sources), None)):
        raise click.UsageError(f'{number} is not a file. Put the quantiles in quotation marks: "0.1,0.5,0.9"')
    choice = evolve(choice, quantiles=quantiles)
    gathering = gathering_of(sources, options, source_format, output)
    with workers(jobs, len(gathering.sources), scheduler) as executor, progress_bar("Extracting") as progress:
        gathering.skip_bad, gathering.executor, gathering.progress = skip_bad, executor, progress
        write_extract(
            gathering,
            choice,
            output,
            format,
            wpp=is_wpp(options),
            wide=wide,
            total=total,
            formatted=formatted,
            title=title,
            overwrite=force,
            resume=resume,
        )
    print_notes(gathering.notes)
    if output != "-":
        click.echo(printable(f"saved {output}"), err=True)


for _option in command.params:
    if isinstance(_option, click.Option) and _option.name == "layout":
        _option.metavar = "wpp|FILE"
        _option.help = "wpp writes bayesPop's tables and an R script. A FILE describes DOS DemProj sources."
