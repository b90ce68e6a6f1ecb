"""`popbridge edit`: change a projection's assumptions."""

from collections.abc import Callable
from typing import Any

import click
from attrs import evolve

from popbridge.cli import assumption_options as shared
from popbridge.cli import options
from popbridge.cli.output import print_notes
from popbridge.errors import Note, in_file
from popbridge.io.source import ReadOptions


def _operation(flag: str, metavar: str, about: str) -> Callable[[options.Command], options.Command]:
    return click.option(flag, metavar=metavar, multiple=True, callback=shared.pairs, help=about)


@click.command(short_help="Change assumptions over a range of years.")
@click.argument("source", metavar="SRC")
@_operation("--set", "NAME=LEVEL", "Give an assumption new values.")
@_operation("--interpolate", "NAME[=VALUE]", "A straight line across the years, ending at VALUE if given.")
@_operation("--multiply", "NAME=LEVEL", "Multiply an assumption.")
@_operation("--add", "NAME=LEVEL", "Add to an assumption.")
@_operation("--ramp", "NAME=CHANGE", "Phase a change (-0.5, or -10%) in over the years, and then hold it.")
@click.option("--years", metavar="FIRST-LAST", help="The years to change: 2030-2050, 2030- or 2030.")
@shared.pattern
@shared.pattern_to
@shared.coale_trussell
@shared.model
@shared.gains
@shared.migration_pattern
@click.option(
    "--extra-deaths-as-rates",
    is_flag=True,
    help="Fold AIDS and other extra deaths into survival, so that they follow the population.",
)
@shared.final_year
@shared.method
@shared.open_age
@shared.title
@shared.sources
@shared.run
@shared.destination
@options.source_format
@options.destination_format
@options.force
@options.reading
def command(
    source: str,
    options: ReadOptions,
    with_results: bool,
    destination: str,
    source_format: str | None,
    destination_format: str | None,
    force: bool,
    **given: Any,
) -> None:
    """Change assumptions over a range of years, and save the result.

    \b
    popbridge edit medium.pjnz --multiply tfr=0.9 --years 2025- --run -o low.pjnz

    NAME is tfr, sex-ratio-at-birth, e0, e0-male, e0-female, net-migration, net-migration-male,
    net-migration-female, extra-deaths or percent-urban. A LEVEL is one number, or points such as
    2030:3.5,2050:2.1. Migrants are persons a year. Years outside the range keep their values.
    """
    from popbridge.cli.projections import load, save
    from popbridge.scenarios.edit import edit

    original = load(source, options, source_format)
    with in_file(source):
        edited = edit(original, run=with_results, **given)
        print_notes(note for note in edited.notes if note not in original.notes)
        edited = evolve(edited, notes=[note for note in edited.notes if note in original.notes])
        edited = shared.with_run_notes(edited, keep_results=with_results)
    if original.results and not edited.results:
        print_notes([Note("the stored results no longer follow from the assumptions; --run renews them")])
    save(edited, destination, destination_format, force=force)
