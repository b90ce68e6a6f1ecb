"""`popbridge plot`: draw indicators over time, an age pyramid, or fertility by age."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from popbridge.cli import options, output
from popbridge.cli.chart_file import IMAGE_FORMATS, save_chart
from popbridge.demography.names import Sex
from popbridge.errors import Note
from popbridge.io.source import ReadOptions
from popbridge.model import SEXES, Projection

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option(
    "-o", "--output", "destination", metavar="OUT", required=True, help="A .png, .svg or .pdf file."
)
@click.option(
    "--indicator",
    "names",
    metavar="NAME",
    multiple=True,
    help="What to draw, such as tfr, e0 or population_15_24. May be repeated.  [default: total_population]",
)
@options.ages
@click.option("--kind", type=click.Choice(["line", "bar"]), help="Lines or bars.  [default: line]")
@click.option("--sex", type=click.Choice(SEXES), help="One sex only.")
@click.option("--region", metavar="NAME", help="urban or rural, or the file's name for one of them.")
@click.option("--since", type=int, metavar="YEAR", help="The first year to draw.")
@click.option("--until", "--final-year", "until", type=int, metavar="YEAR", help="The last year to draw.")
@click.option("--every", type=click.IntRange(min=1), metavar="N", help="Draw every Nth year.")
@click.option(
    "--band",
    type=float,
    metavar="PERCENT",
    multiple=True,
    help="Draw the median of the files, and shade the middle PERCENT of them, such as 80. May be repeated.",
)
@click.option("--pyramid", "as_pyramid", is_flag=True, help="Draw an age pyramid of one FILE or two.")
@click.option("--fertility", is_flag=True, help="Draw fertility by the mother's age.")
@click.option(
    "--year",
    "years",
    type=int,
    metavar="YEAR",
    multiple=True,
    help="For --pyramid or --fertility; repeat it to compare.",
)
@click.option("--percent", is_flag=True, help="A pyramid in percent of the population.")
@click.option("--single-ages", is_flag=True, help="A pyramid in single ages, not five-year groups.")
@click.option("--title", help="The heading.")
@click.option("--label", "labels", multiple=True, help="A name in place of the title; one for each FILE.")
@click.option(
    "--to",
    "image_format",
    type=click.Choice(IMAGE_FORMATS),
    help="The kind of image, if the name does not say.",
)
@options.force
@options.allow_unfinished
@options.source_format
@options.reading
def command(
    files: tuple[str, ...],
    destination: str,
    names: tuple[str, ...],
    ages: list[str],
    kind: str | None,
    sex: Sex | None,
    region: str | None,
    since: int | None,
    until: int | None,
    every: int | None,
    band: tuple[float, ...],
    as_pyramid: bool,
    fertility: bool,
    years: tuple[int, ...],
    percent: bool,
    single_ages: bool,
    title: str | None,
    labels: tuple[str, ...],
    image_format: str | None,
    force: bool,
    source_format: str | None,
    options: ReadOptions,
) -> None:
    """Draw indicators over time, an age pyramid, or fertility by age.

    With one FILE, --pyramid and --fertility compare its first and last years. With more files, they compare
    the files in the last year that all have. --year chooses other years.

    With --band, the files are variants of one area. The band shows their spread. It is not a probability
    interval.
    """
    from popbridge.cli.load_and_save import load_all
    from popbridge.report import plot, plot_fertility, pyramid
    from popbridge.report.labelled_projections import default_labels

    names = (*names, *ages)
    others = (names or None, kind, sex, region, since, until, every)
    if band and (fertility or as_pyramid or labels):
        raise click.UsageError("--band cannot be used with --pyramid, --fertility or --label.")
    if fertility and (as_pyramid or percent or single_ages or any(given is not None for given in others)):
        raise click.UsageError("With --fertility, only the years can be chosen. Choose them with --year.")
    if as_pyramid and any(given is not None for given in (names or None, kind, sex, since, until, every)):
        raise click.UsageError(
            "--indicator, --ages, --kind, --sex, --since, --until and --every cannot be used with --pyramid."
        )
    if not as_pyramid and not fertility and (years or percent or single_ages):
        raise click.UsageError("--year, --percent and --single-ages can be used only with --pyramid.")
    notes: list[Note] = []

    def draw() -> "Figure":
        if band:
            named, projections = _variants(files, options, source_format, destination)
        else:
            paths, projections = load_all(files, options, source_format)
            named = list(labels) or default_labels(projections, paths)
        if fertility:
            return plot_fertility(projections, years or None, labels=named, title=title)
        if as_pyramid:
            return pyramid(
                projections,
                years or None,
                percent=percent,
                single_ages=single_ages,
                region=region,
                labels=named,
                title=title,
            )
        return plot(
            projections,
            names or "total_population",
            kind="bar" if kind == "bar" else "line",
            sex=sex,
            region=region,
            since=since,
            until=until,
            every=every,
            labels=named,
            title=title,
            band=band,
            notes=notes,
        )

    save_chart(draw, destination, image_format, force=force)
    output.print_notes(notes)


def _variants(
    files: tuple[str, ...], options: ReadOptions, source_format: str | None, destination: str
) -> tuple[list[str], list[Projection]]:
    """Their names and projections. They are read as for `extract`, so a file given twice counts once."""
    from popbridge.export.choice import Choice
    from popbridge.export.extract import gathering_of

    gathering = gathering_of(files, options, source_format, destination)
    gathering.for_a_file = False
    projections = [one for _, one in gathering.each(lambda one, _: one, Choice())]
    # The band has its own check of the days.
    output.print_notes(note for note in gathering.notes if not note.code.startswith("counting-day"))
    return [Path(path).name for path, _, _ in gathering.taken], projections
