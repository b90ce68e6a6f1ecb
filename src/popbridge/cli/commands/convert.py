from pathlib import Path

import click

from popbridge.cli import options as shared
from popbridge.cli.output import print_faults, print_notes, printable
from popbridge.cli.projections import load
from popbridge.errors import Note, PopbridgeError
from popbridge.formats.writing import writable_format, write
from popbridge.io.files import refuse_existing
from popbridge.io.source import ReadOptions


@click.command("convert", short_help="Convert one file, or many, to another format.")
@click.argument("paths", nargs=-1, required=True, metavar="SRC DST | SRC...")
@shared.source_format
@shared.destination_format
@click.option(
    "--out-dir", metavar="DIR", help="Convert many files, folders or zips into this folder. Needs --to."
)
@click.option("-o", "--output", metavar="DST", help="Another way to give DST.")
@shared.template
@click.option("--strict", is_flag=True, help="Refuse to write if anything would be lost.")
@shared.jobs
@shared.force
@shared.reading
def command(
    paths: tuple[str, ...],
    source_format: str | None,
    destination_format: str | None,
    out_dir: str | None,
    output: str | None,
    template: str | None,
    strict: bool,
    jobs: int | None,
    force: bool,
    options: ReadOptions,
) -> None:
    """Convert SRC to DST, and say what the new format could not hold. Nothing is recomputed.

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
        if not force:
            refuse_existing(paths[1])
        projection = load(paths[0], options, source_format)
        print_notes(
            write(projection, paths[1], destination_format, template=template, strict=strict, overwrite=force)
        )
        return
    if destination_format is None:
        raise click.UsageError("--out-dir needs --to FORMAT; `popbridge formats` lists them")
    if template or output:
        raise click.UsageError("--template and -o are for one file, not for --out-dir")
    writable_format(out_dir, destination_format)

    from popbridge.batch.conversion import convert_inputs
    from popbridge.batch.inputs import expand
    from popbridge.cli.workers import progress_bar, workers

    notes: list[Note] = []
    inputs = list(expand(paths, notes, every_file=bool(source_format or options.layout)))
    print_notes(notes)
    with workers(jobs, len(inputs)) as executor, progress_bar("Converting") as progress:
        done = list(
            convert_inputs(
                inputs,
                destination_format,
                out_dir,
                strict=strict,
                overwrite=force,
                executor=executor,
                progress=progress,
                options=options,
                source_format=source_format,
            )
        )
    for one in done:
        print_notes(one.notes)
        print_faults(one.faults)
        if one.destination:
            click.echo(printable(f"{one.source} -> {one.destination}"))
    if failed := [one.source for one in done if one.faults]:
        raise PopbridgeError(f"{len(failed)} of {len(done)} files were not converted: {', '.join(failed)}")
    click.echo(f"{len(done)} file(s) converted", err=True)
