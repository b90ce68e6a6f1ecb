from pathlib import Path

import click

from popbridge.cli import options as shared
from popbridge.cli.load_and_save import load, load_recomputed, report_conversions, save
from popbridge.cli.output import print_notes
from popbridge.errors import Note, Place, PopbridgeError
from popbridge.formats.registry import extensions_of
from popbridge.formats.writing import writable_format
from popbridge.io.files import refuse_existing
from popbridge.io.source import ReadOptions


@click.command("convert")
@click.argument("paths", nargs=-1, required=True, metavar="SRC DST | SRC...")
@shared.source_format
@shared.destination_format
@click.option(
    "--out-dir", metavar="DIR", help="Convert many files, folders or zips into this folder. Needs --to."
)
@click.option("-o", "--output", metavar="DST", help="The file to write, in place of the argument DST.")
@click.option(
    "--manifest",
    metavar="FILE",
    help="With --out-dir, compare each new file with its source, and save the findings as .xlsx or .csv.",
)
@shared.template
@shared.strict
@click.option("--run", is_flag=True, help="Recompute from the assumptions first.")
@shared.jobs
@shared.scheduler
@shared.no_history
@shared.force
@shared.resume
@shared.allow_unfinished
@shared.reading
def command(
    paths: tuple[str, ...],
    source_format: str | None,
    destination_format: str | None,
    out_dir: str | None,
    output: str | None,
    manifest: str | None,
    template: str | None,
    strict: bool,
    run: bool,
    jobs: int | None,
    scheduler: str | None,
    force: bool,
    resume: bool,
    options: ReadOptions,
) -> None:
    """Convert SRC to DST, and say what the new format could not hold.

    Nothing is recomputed without --run. If DST is -, the file is sent to standard output.

    \b
    popbridge convert malawi.pjnz malawi.xlsx
    popbridge convert old-files --to json --out-dir converted
    """
    if out_dir is None:
        paths += (output,) if output else ()
        if len(paths) != 2 or Path(paths[0]).is_dir():
            raise click.UsageError(
                "give SRC and DST; for a folder or many files, add --to FORMAT --out-dir DIR"
            )
        if scheduler is not None or manifest is not None:
            raise click.UsageError(
                f"--{'scheduler' if manifest is None else 'manifest'} can be used only with --out-dir"
            )
        if destination_format and not output:
            _refuse_second_source(*paths, destination_format)
        if not force:
            refuse_existing(paths[1])
        projection = (load_recomputed if run else load)(paths[0], options, source_format)
        save(projection, paths[1], destination_format, force=force, template=template, strict=strict)
        return
    if destination_format is None:
        raise click.UsageError("--out-dir needs --to FORMAT; `popbridge formats` lists the formats")
    if template or output:
        raise click.UsageError("--template and -o are for one file, and cannot be used with --out-dir")

    from popbridge.batch.conversion import Converter, recomputed
    from popbridge.batch.manifest import check_manifest, write_manifest
    from popbridge.cli.workers import progress_bar, workers

    converter = Converter(
        format=destination_format,
        strict=strict,
        overwrite=force,
        resume=resume,
        change=recomputed if run else None,
        options=options,
        source_format=source_format,
    )
    notes: list[Note] = []
    inputs = converter.find(paths, out_dir, notes)
    print_notes(notes)
    if manifest is not None:
        check_manifest(manifest, out_dir, overwrite=force)
    with workers(jobs, len(inputs), scheduler) as executor:
        with progress_bar("Converting") as progress:
            done = converter.convert(inputs, out_dir, executor, progress)
        if manifest is not None:
            with progress_bar("Checking") as progress:
                done = write_manifest(manifest, converter, inputs, done, notes, executor, progress)
    report_conversions(done)


def _refuse_second_source(source: str, destination: str, format: str) -> None:
    """A pattern such as old/* that matches just two files reads as SRC DST."""
    from popbridge.batch.inputs import format_found_in

    writable_format(destination, format)
    if destination == "-" or not Path(destination).is_file():
        return
    ending = Path(destination).suffix.lower()
    is_named_alike = ending == Path(source).suffix.lower() and ending not in (
        Path(f"a{extension}").suffix for extension in extensions_of(format)
    )
    held = format_found_in(destination)
    if held != format and (held or is_named_alike):
        message = (
            f"this file is not in the format {format}, so it may be a second source and not the destination; "
            "to convert both files, add --out-dir DIR; to replace this file, name it with -o"
        )
        raise PopbridgeError(message, Place(destination), code="second-source")
