from collections.abc import Callable
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING

import click

from popbridge.analysis.diff import TOLERANCE
from popbridge.cli import options as shared
from popbridge.cli.load_and_save import load
from popbridge.cli.output import print_csv, print_notes, printable
from popbridge.errors import Note, PopbridgeError, about
from popbridge.formats.comparison import diff
from popbridge.formats.reading import read_source
from popbridge.io.source import ReadOptions
from popbridge.model import Projection
from popbridge.model.topics import TOPICS

if TYPE_CHECKING:
    from popbridge.batch.inputs import Input

_COLUMNS = ("assumption", "year", "sex", "age", "old", "new")


@click.command("diff")
@click.argument("first", metavar="A")
@click.argument("second", metavar="B")
@shared.tolerance(TOLERANCE)
@click.option(
    "--ignore",
    multiple=True,
    type=click.Choice(list(TOPICS)),
    metavar="TOPIC",
    help="Leave out a topic, such as title; may be repeated.",
)
@click.option(
    "--all",
    "list_all",
    is_flag=True,
    help="Also list every changed assumption, with its year, its value in A and its value in B.",
)
@click.option("--csv", "as_csv", is_flag=True, help="Print only the list of --all, as CSV at full precision.")
@shared.allow_unfinished
@shared.reading
def command(
    first: str,
    second: str,
    tolerance: float,
    ignore: tuple[str, ...],
    list_all: bool,
    as_csv: bool,
    options: ReadOptions,
) -> None:
    """Compare what A and B say, whatever form they say it in. Exits 1 if they differ.

    If A and B are folders, files with the same name are compared, whatever their extensions.
    """

    def lines_for(one: Projection, other: Projection, names: tuple[str, str]) -> list[str]:
        notes: list[Note] = []
        found = diff(one, other, names, tolerance, ignore, notes)
        print_notes(notes)
        lines = [f"{difference.topic}: {difference.description}" for difference in found]
        if not list_all:
            return lines
        from popbridge.analysis.changed_assumptions import changed_assumptions

        changes = changed_assumptions(one, other, tolerance, ignore)
        if as_csv:
            print_csv(_COLUMNS, map(attrgetter(*_COLUMNS), changes))
        heading = f"Changed assumptions: {len(changes):,}"
        return [*lines, heading, *(f"  {change}" for change in changes)] if lines or changes else []

    faults: list[Note] = []
    if Path(first).is_dir() != Path(second).is_dir():
        raise click.UsageError("give two files or two folders")
    if as_csv and (Path(first).is_dir() or not list_all):
        raise click.UsageError("--csv goes with --all and two files")
    if Path(first).is_dir():
        lines = _in_folders(first, second, options, lines_for, faults)
    else:
        lines = lines_for(load(first, options), load(second, options), (first, second))
    for line in () if as_csv else lines:
        click.echo(printable(line))
    if faults:
        raise PopbridgeError(faults)
    if lines:
        raise SystemExit(1)
    click.echo("No differences.", err=as_csv)


def _in_folders(
    first: str,
    second: str,
    options: ReadOptions,
    lines_for: Callable[[Projection, Projection, tuple[str, str]], list[str]],
    faults: list[Note],
) -> list[str]:
    from popbridge.batch.inputs import expand
    from popbridge.batch.pairs import paired

    def found_in(folder: str, other: str) -> list["Input"]:
        notes: list[Note] = []
        # One folder may lie inside the other, as converted files often do.
        inputs = list(expand([folder], notes, every_file=bool(options.layout), out_dir=other))
        print_notes(note for note in notes if note.code != "out-dir-left-out")
        if inputs[0].path == folder:
            inputs[0].open()  # It says that the folder holds no projection.
        return inputs

    def read(source: "Input") -> Projection:
        projection = read_source(source.open(options))
        print_notes(about(str(source), projection.all_notes))
        return projection

    lines = []
    for one, other in paired(found_in(first, second), found_in(second, first)):
        if one is None or other is None:
            lines.append(f"{one or other}: no single file of this name in {second if one else first}")
            continue
        try:
            found = lines_for(read(one), read(other), (str(one), str(other)))
            lines += [f"{one} against {other}: {line}" for line in found]
        except PopbridgeError as error:
            faults += error.faults
    return lines
