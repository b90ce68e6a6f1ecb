"""`popbridge plot`: draw indicators over time, an age pyramid, or fertility by age."""

from pathlib import Path

import click

from popbridge.cli import options, output
from popbridge.demography.names import Sex
from popbridge.errors import Place, PopbridgeError, warning
from popbridge.io.source import ReadOptions
from popbridge.model import SEXES

_IMAGE_FORMATS = ("png", "svg", "pdf")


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
@click.option("--region", metavar="NAME", help="urban or rural, or either's own name.")
@click.option("--since", type=int, metavar="YEAR", help="The first year to draw.")
@click.option("--until", "--final-year", "until", type=int, metavar="YEAR", help="The last year to draw.")
@click.option("--every", type=click.IntRange(min=1), metavar="N", help="Draw every Nth year.")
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
    type=click.Choice(_IMAGE_FORMATS),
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

    A pyramid of one FILE compares its first and last years; one of two compares them in the last year that
    both have. A chart of fertility does the same, for any number of files. --year chooses other years.
    """
    from popbridge.cli.load_and_save import load_all
    from popbridge.io.files import refuse_existing, write_bytes
    from popbridge.report import plot, plot_fertility, pyramid
    from popbridge.report.labelled_projections import default_labels, require_matplotlib

    names = (*names, *ages)
    others = (names or None, kind, sex, region, since, until, every)
    if fertility and (as_pyramid or percent or single_ages or any(given is not None for given in others)):
        raise click.UsageError(
            "--fertility is a chart of its own; only its years can be chosen, with --year."
        )
    if as_pyramid and any(given is not None for given in (names or None, kind, sex, since, until, every)):
        raise click.UsageError(
            "--indicator, --ages, --kind, --sex, --since, --until and --every are not for a pyramid."
        )
    if not as_pyramid and not fertility and (years or percent or single_ages):
        raise click.UsageError("--year, --percent and --single-ages go with --pyramid.")
    require_matplotlib("a chart")
    from popbridge.report.chart import image_bytes, missing_letters, standard_settings

    image_format = image_format or ("png" if destination == "-" else Path(destination).suffix.lower()[1:])
    if image_format not in _IMAGE_FORMATS:
        raise PopbridgeError("a chart's name ends in .png, .svg or .pdf", Place(destination))
    if not force:
        refuse_existing(destination)
    paths, projections = load_all(files, options, source_format)
    named = labels or default_labels(projections, paths)
    with standard_settings():
        if fertility:
            chart = plot_fertility(projections, years or None, labels=named, title=title)
        elif as_pyramid:
            chart = pyramid(
                projections,
                years or None,
                percent=percent,
                single_ages=single_ages,
                region=region,
                labels=named,
                title=title,
            )
        else:
            chart = plot(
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
            )
        write_bytes(destination, image_bytes(chart, image_format), overwrite=force)
    if image_format != "svg" and (letters := missing_letters(chart)):
        message = f"no installed font has {letters!r}, so boxes stand in; an .svg file keeps the text"
        output.print_notes([warning("missing-letters", message, Place(destination))])
