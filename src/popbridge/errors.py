"""Errors and notes, each with its position."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from attrs import evolve, frozen


@frozen
class Place:
    """Where something is: the file, its member or sheet, the line, and the field or tag."""

    file: str | None = None
    member: str | None = None
    line: int | None = None
    field: str | None = None

    def at(self, line: int | None = None, field: str | None = None) -> "Place":
        """The same place, narrowed to a line, a field or both."""
        return evolve(self, line=self.line if line is None else line, field=field or self.field)

    def __str__(self) -> str:
        line = None if self.line is None else f"line {self.line}"
        return ", ".join(part for part in (self.file, self.member, line, self.field) if part)


NOWHERE = Place()


@frozen
class Note:
    """Something that the user should know, or one fault of an error."""

    message: str
    place: Place = NOWHERE

    def __str__(self) -> str:
        place = str(self.place)
        return f"{place}: {self.message}" if place else self.message


class PopbridgeError(ValueError):
    """Bad input or an impossible request. `faults` lists every fault that was found."""

    faults: tuple[Note, ...]

    def __init__(self, faults: str | Iterable[Note], place: Place = NOWHERE) -> None:
        self.faults = (Note(faults, place),) if isinstance(faults, str) else tuple(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


def about(file: str, notes: Iterable[Note]) -> tuple[Note, ...]:
    """Name `file` in any note that names none."""
    return tuple(
        note if note.place.file else evolve(note, place=evolve(note.place, file=file)) for note in notes
    )


@contextmanager
def in_file(file: str) -> Iterator[None]:
    """Name `file` in any fault raised inside that names none."""
    try:
        yield
    except PopbridgeError as error:
        raise PopbridgeError(about(file, error.faults)) from error.__cause__


def missing_extra(purpose: str, extra: str) -> PopbridgeError:
    """The error for a feature whose optional library is not installed."""
    return PopbridgeError(
        f"{purpose} needs the '{extra}' extra. In the popbridge folder, run: "
        f'{sys.executable} -m pip install ".[{extra}]"'
    )
