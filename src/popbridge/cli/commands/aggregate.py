from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from pathlib import Path

import click

from popbridge.aggregation.groups import Hierarchy, rows_of
from popbridge.aggregation.running_totals import Sum, SumOptions, given_parts
from popbridge.batch.file_names import safe_name
from popbridge.batch.inputs import Input, list_of, read_list
from popbridge.batch.outputs import OutputFolder, ProjectionFile, is_saved
from popbridge.cli import options as shared
from popbridge.cli.output import print_notes, print_table, printable
from popbridge.cli.workers import progress_bar, workers
from popbridge.demography.names import Rates
from popbridge.errors import Note
from popbridge.formats import writing
from popbridge.io.files import all_or_nothing, refuse_existing, write_files
from popbridge.io.source import ReadOptions
from popbridge.model import Projection
from popbridge.report.tables import HEADLINES, summary_table


@click.command("aggregate")
@click.argument("sources", nargs=-1, metavar="SRC...")
@click.option("-o", "--output", metavar="DST", help="Where to save the sum.")
@click.option(
    "--list",
    "saved_list",
    metavar="FILE",
    help="A text file with one path on each line. The paths are relative to that file's folder.",
)
@click.option("--save-list", metavar="FILE", help="Save the sources as a list for --list.")
@click.option(
    "--rates",
    type=click.Choice(["weighted", "pooled"]),
    default="weighted",
    show_default=True,
    help="Which TFR and life expectancy to show: weighted means of the parts, as in DemProj, or the pooled "
    "rates that give the summed counts.",
)
@click.option(
    "--groups",
    metavar="TABLE",
    help="A table with the columns file and parent. One sum is saved for each parent.",
)
@click.option(
    "--control", metavar="FILE", help="Scale the parts to add up to this projection, and save them."
)
@click.option("--out-dir", metavar="DIR", help="The folder for the groups and the scaled parts.")
@click.option("--common-years", is_flag=True, help="Sum only the years that every part has.")
@click.option(
    "--allow-overlap", is_flag=True, help="Sum the parts even if they seem to count the same people."
)
@click.option("--run", is_flag=True, help="Recompute each part first, instead of using its stored results.")
@click.option(
    "--on",
    metavar="DAY",
    help="Move all the parts to one day first: 12-31 for 31 December of every year, or one date.",
)
@click.option("--title", help="The title of the sum.")
@shared.destination_format
@shared.jobs
@shared.scheduler
@shared.no_history
@shared.force
@shared.resume
@shared.allow_unfinished
@shared.reading
def command(
    sources: tuple[str, ...],
    output: str | None,
    saved_list: str | None,
    save_list: str | None,
    rates: Rates,
    groups: str | None,
    control: str | None,
    out_dir: str | None,
    common_years: bool,
    allow_overlap: bool,
    run: bool,
    on: str | None,
    title: str | None,
    destination_format: str | None,
    jobs: int | None,
    scheduler: str | None,
    force: bool,
    resume: bool,
    options: ReadOptions,
) -> None:
    """Add up projections, such as the regions of a country.

    Each SRC is a file in any format, a folder, or a zip file of several .pjnz files.

    \b
    popbridge aggregate north.pjnz central.pjnz south.pjnz -o nation.pjn.json
    popbridge aggregate --groups districts.csv --out-dir sums
    """
    _check_usage(bool(sources or saved_list), output, groups, control, out_dir)
    for path in (output, save_list):
        if path and not (force or resume):
            refuse_existing(path)
    notes: list[Note] = []
    hierarchy = (
        Hierarchy(rows_of(groups, notes, options.encoding), notes, options, out_dir) if groups else None
    )
    paths = [*sources, *(read_list(saved_list, notes) if saved_list else [])]
    parts = hierarchy.parts if hierarchy else given_parts(paths, notes, options, out_dir)
    inputs = [part.source for part in parts if isinstance(part.source, Input)]
    with workers(jobs, len(parts), scheduler) as executor:
        with progress_bar("Summing") as progress:
            settings = SumOptions(
                rates=rates,
                common_years=common_years,
                allow_overlap=allow_overlap,
                run=run,
                on=on,
                control=control,
                executor=executor,
                progress=progress,
                options=options,
                out_dir=out_dir,
            )
            summed, by_group = (
                hierarchy.summed(settings, notes, title) if hierarchy else (Sum(parts, settings, notes), {})
            )
            total = next(reversed(by_group.values()), None) or summed.projection(title=title)
        print_notes(total.all_notes)
        folder = (
            OutputFolder(out_dir, destination_format or "json", overwrite=force, resume=resume)
            if out_dir
            else None
        )
        levels = _levels(folder, summed, by_group, inputs) if folder else ()
        with folder.all_or_nothing() if folder else all_or_nothing():
            for file, projection in levels:
                print_notes([*file.name_notes, *file.write(projection)])
                click.echo(printable(f"saved {file.path}"), err=True)
            if output:
                # A run that was stopped may have saved it.
                is_there = resume and Path(output).is_file()
                is_same = is_there and is_saved(writing.encode(total, output, destination_format).files)
                print_notes(writing.write(total, output, destination_format, overwrite=force or is_same))
            if save_list:
                listed = {save_list: list_of(save_list, inputs)}
                write_files(listed, overwrite=force or (resume and is_saved(listed)))
        print_notes(folder.notes if folder else ())
    print_table(*summary_table(total, HEADLINES), title=total.title)


def _levels(
    folder: OutputFolder, summed: Sum, by_group: Mapping[str, Projection], inputs: Sequence[Input]
) -> Iterable[tuple[ProjectionFile, Projection]]:
    """A file for each group, and for each part that a control scaled."""
    scaled = inputs if summed.loading.factors else []
    files = [folder.claim(stem) for stem in (*map(safe_name, by_group), *(one.stem for one in scaled))]
    return zip(files, chain(by_group.values(), summed.scaled_parts() if scaled else ()), strict=True)


def _check_usage(
    has_sources: bool, output: str | None, groups: str | None, control: str | None, out_dir: str | None
) -> None:
    if has_sources == bool(groups):
        raise click.UsageError("give either the parts (as SRC... or with --list) or --groups, but not both")
    if groups and not out_dir:
        raise click.UsageError("--groups needs --out-dir DIR")
    if out_dir and not (groups or control):
        raise click.UsageError("--out-dir is for --groups or --control; save one sum with -o DST")
    if not output and not out_dir:
        raise click.UsageError("say where to save the sum, with -o DST")
