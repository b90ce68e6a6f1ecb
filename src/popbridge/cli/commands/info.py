from collections.abc import Sequence
from pathlib import Path

import click

from popbridge.cli import options as shared
from popbridge.cli.output import print_notes, print_table, printable
from popbridge.errors import Note, PopbridgeError, about
from popbridge.formats.reading import format_of, open_source, read_source
from popbridge.io.source import ReadOptions
from popbridge.model.description import describe


@click.command("info")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@shared.as_csv
@click.option("-o", "--output", metavar="OUT", help="Save a row for each file, as .xlsx or .csv.")
@shared.jobs
@shared.force
@shared.source_format
@shared.allow_unfinished
@shared.reading
def command(
    files: tuple[str, ...],
    as_csv: bool,
    output: str | None,
    jobs: int | None,
    force: bool,
    source_format: str | None,
    options: ReadOptions,
) -> None:
    """Say what each FILE is: its format, years, method, assumptions and results.

    If you give a folder, --csv or -o, the result is a table with one row for each file. The row also says
    whether an earlier file has the same numbers.

    \b
    popbridge info archive -o catalogue.xlsx
    """
    if as_csv and output:
        raise click.UsageError("give either --csv or -o OUT")
    if as_csv or output or any(Path(file).is_dir() for file in files):
        _catalogue(files, "-" if as_csv else output, jobs, force, source_format, options)
        return
    for index, file in enumerate(files):
        source = open_source(file, options)
        format_name = format_of(source, source_format).name
        projection = read_source(source, format_name)
        print_notes(about(file, projection.all_notes))
        if index:
            click.echo()
        for label, value in (("File", file), ("Format", format_name), *describe(projection)):
            click.echo(printable(f"{label + ':':<17}{value}"))


def _catalogue(
    files: Sequence[str],
    output: str | None,
    jobs: int | None,
    force: bool,
    source_format: str | None,
    options: ReadOptions,
) -> None:
    from popbridge.batch.catalogue import COLUMNS, REMARKS, Cataloguer, passed_over
    from popbridge.batch.inputs import expand
    from popbridge.cli.workers import progress_bar, workers
    from popbridge.io.table_files import check_destination, write_rows

    notes: list[Note] = []
    inputs = list(expand(files, notes, every_file=bool(source_format or options.layout)))
    if output:
        check_destination(output, overwrite=force)
    with workers(jobs, len(inputs)) as executor, progress_bar("Reading") as progress:
        entries = Cataloguer(options, source_format).entries(inputs, executor, progress)
    entries += passed_over(notes, output)
    print_notes([*notes, *(note for one in entries for note in one.notes)])
    if output:
        rows = ([getattr(one, name) for name in COLUMNS] for one in entries)
        write_rows(output, "Catalogue", COLUMNS, rows, REMARKS, overwrite=force)
    else:
        lines = (
            (
                one.file,
                one.format or "",
                "(not read)" if one.error else one.title or "",
                one.same_as or "",
                f"{one.first_year}-{one.final_year}" if one.first_year else "",
                "" if one.final_total is None else f"{one.final_total:,.0f}",
            )
            for one in entries
        )
        print_table(("File", "Format", "Title", "Same numbers as", "Years", "Final total"), lines, labels=4)
    if faults := [fault for one in entries for fault in one.faults]:
        raise PopbridgeError(faults)
