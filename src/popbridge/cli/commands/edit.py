"""`popbridge edit`: change a projection's assumptions."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click

from popbridge.cli import assumption_options as shared
from popbridge.cli import options
from popbridge.cli.output import print_notes, print_table
from popbridge.errors import Note, about, in_file
from popbridge.io.source import ReadOptions


def _operation(flag: str, metavar: str, about: str) -> Callable[[options.Command], options.Command]:
    return click.option(flag, metavar=metavar, multiple=True, callback=shared.pairs, help=about)


@click.command()
@click.argument("paths", nargs=-1, required=True, metavar="SRC...")
@_operation("--set", "NAME=LEVEL", "Give an assumption new values.")
@_operation("--interpolate", "NAME[=VALUE]", "A straight line across the years, ending at VALUE if given.")
@_operation("--multiply", "NAME=LEVEL", "Multiply an assumption.")
@_operation("--add", "NAME=LEVEL", "Add to an assumption.")
@_operation("--ramp", "NAME=CHANGE", "Phase a change (-0.5, or -10%) in over the years, and then hold it.")
@_operation("--goal", "NAME=YEAR:VALUE", "Find the change that gives an indicator this value in this year.")
@click.option("--by", metavar="NAME", help="What --goal changes: fertility, mortality or migration.")
@click.option(
    "--scenario",
    metavar="NAME",
    help="One of the UN's scenarios: constant-fertility, instant-replacement, constant-mortality, no-change, "
    "zero-migration or momentum.",
)
@click.option("--years", metavar="FIRST-LAST", help="The years to change: 2030-2050, 2030- or 2030.")
@shared.tables_by_year
@shared.pattern
@shared.pattern_to
@shared.coale_trussell
@shared.model
@shared.gains
@shared.migration_pattern
@click.option(
    "--extra-deaths-as-rates",
    is_flag=True,
    help="Include AIDS and other extra deaths in the survival ratios, so that they follow the population.",
)
@shared.final_year
@shared.method
@shared.open_age
@shared.title
@shared.country_code
@shared.sources
@shared.run
@click.option("-o", "--output", "destination", metavar="DST", help="The file to write.")
@click.option("--out-dir", metavar="DIR", help="Edit many files, folders or zips, and save them here.")
@options.jobs
@options.source_format
@options.destination_format
@options.strict
@options.no_history
@options.force
@options.resume
@options.allow_unfinished
@options.reading
def command(
    paths: tuple[str, ...],
    options: ReadOptions,
    with_results: bool,
    destination: str | None,
    out_dir: str | None,
    jobs: int | None,
    source_format: str | None,
    destination_format: str | None,
    strict: bool,
    force: bool,
    resume: bool,
    **given: Any,
) -> None:
    """Change assumptions over a range of years, and save the result.

    \b
    popbridge edit medium.pjnz --multiply tfr=0.9 --years 2025- --run -o low.pjnz
    popbridge edit medium.pjnz --goal cbr=2050:20 --years 2030- -o goal.pjnz
    popbridge edit regions --final-year 2060 --gains middle --out-dir longer

    NAME is tfr, sex-ratio-at-birth, e0, e0-male, e0-female, net-migration, net-migration-male,
    net-migration-female, extra-deaths or percent-urban. A LEVEL is one number, or values for some years,
    such as "2030:3.5,2050:2.1". Migrants are persons a year. Years outside the range keep their values.

    --goal takes an indicator of the show command. It changes fertility for cbr and total_population, and
    mortality for imr and u5mr, unless --by names another assumption. The path that it finds is printed.

    Setting percent-urban adds an urban and rural split to a file that has none. --method calendar moves the
    base population to 31 December, and --method midyear moves it to 1 July.
    """
    from popbridge.cli.load_and_save import report_conversions, save
    from popbridge.cli.workers import progress_bar, workers
    from popbridge.formats.writing import read_to_save
    from popbridge.scenarios.arguments import span_of
    from popbridge.scenarios.edit_many import Editor, edited_for_saving
    from popbridge.scenarios.goals import goals_of, path_table

    changes = given | {"run": with_results}
    notes: list[Note] = []
    if (destination is None) == (out_dir is None):
        raise click.UsageError("give either -o DST or --out-dir DIR")
    if out_dir is not None:
        editor = Editor(
            change=partial(edited_for_saving, changes),
            format=destination_format,
            strict=strict,
            overwrite=force,
            resume=resume,
            options=options,
            source_format=source_format,
        )
        inputs = editor.find(paths, out_dir, notes)
        print_notes(notes)
        with workers(jobs, len(inputs)) as executor, progress_bar("Editing") as progress:
            done = editor.convert(inputs, out_dir, executor, progress)
        report_conversions(done, "edited")
        return
    if len(paths) > 1 or Path(paths[0]).is_dir():
        raise click.UsageError("-o is for one file; for a folder or many files, give --out-dir DIR")
    assert destination is not None
    original = read_to_save(paths[0], options, source_format)
    with in_file(paths[0]):
        edited = edited_for_saving(changes, original, notes)
    # Of the notes in the file, only those that still hold.
    print_notes(about(paths[0], (*edited.all_notes, *notes)))
    save(edited, destination, destination_format, force=force, strict=strict)
    if goals := goals_of(given["goal"], given["by"]):
        span = span_of(given["years"] or (None, None), edited.years)
        print_table(*path_table(edited, goals, span), title="The path found")
