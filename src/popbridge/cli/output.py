"""What commands print: results to standard output, notes and faults to standard error."""

import re
import sys
from collections.abc import Iterable, Sequence
from contextlib import redirect_stdout

import click
from attrs import evolve

from popbridge.cli.messages import note_lines, with_flags
from popbridge.errors import STRICT_LOSS, Note, PopbridgeError
from popbridge.io.csv_text import to_csv

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_HELD = "popbridge.notes"
VERBOSE = "popbridge.verbose"
FLAGS = "popbridge.flags"


def printable(text: str) -> str:
    """Text from a file must not be able to steer the terminal."""
    return _CONTROL_CHARACTERS.sub(" ", text)


def worded(fault: Note) -> str:
    """With flags in place of Python's arguments."""
    return printable(str(_with_own_flags(fault)))


def _with_own_flags(note: Note) -> Note:
    return evolve(note, message=with_flags(note.message, click.get_current_context().meta.get(FLAGS)))


def print_notes(notes: Iterable[Note]) -> None:
    """They are held until the command ends, so that they can be sorted and counted."""
    click.get_current_context().meta.setdefault(_HELD, []).extend(notes)


def take_back_notes() -> list[Note]:
    """The notes that are held, which are then no longer held."""
    return list(click.get_current_context().meta.pop(_HELD, ()))


def release_notes() -> None:
    """Print the notes that are held."""
    shared = click.get_current_context().meta
    for line in note_lines(map(_with_own_flags, take_back_notes()), verbose=shared.get(VERBOSE, False)):
        click.echo(printable(line), err=True)


def print_faults(faults: Iterable[Note]) -> None:
    faults = list(faults)
    if any(fault.code == STRICT_LOSS for fault in faults):
        # Under --strict, the losses are notes that are given as faults.
        from popbridge.model.note_display import labelled

        faults = list(map(labelled, faults))
    for fault in faults:
        click.echo(f"error: {worded(fault)}", err=True)


def send_file(command: click.Context, data: bytes) -> None:
    """A file for the destination `-`. Whatever the command prints after it goes to standard error."""
    if sys.stdout.isatty() and b"\0" in data:
        raise PopbridgeError(
            "this format is not text, and cannot be shown on the screen; name a file in place of -",
            code="not-text",
        )
    sys.stdout.flush()
    # Where Python runs unbuffered, one write may take only a part.
    while data:
        data = data[sys.stdout.buffer.write(data) :]
    sys.stdout.buffer.flush()
    command.with_resource(redirect_stdout(sys.stderr))


def print_csv(header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    sys.stdout.write(to_csv([header]) + to_csv(rows))


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], *, title: str | None = None, labels: int = 1
) -> None:
    """A table of formatted cells: `labels` columns to the left, the rest to the right."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for index, name in enumerate(header):
        table.add_column(Text(printable(name)), justify="left" if index < labels else "right", no_wrap=True)
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    # A table wider than the terminal runs over: a number that is cut short would be a wrong number.
    console = Console(width=100_000, highlight=False)
    with console.capture() as capture:
        if title:
            console.print(Text(printable(title), style="bold"))
        console.print(table)
    # An old Windows console would show the codes for bold type as text.
    sys.stdout.write(click.unstyle(capture.get()) if console.legacy_windows else capture.get())
