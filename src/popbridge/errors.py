"""Errors and notes, each with its position.

A message names an argument as Python spells it, in backticks: `area=`, `strict=True`, `popbridge.run()`.
The command line prints those as its own flags and commands. Advice goes in a clause of its own, after "; ",
so that it can be left out where it cannot be followed. Code reads a note's fields, never its words.
"""

import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Literal

from attrs import evolve, field, frozen

from popbridge.shell import shell_program

MENTION = re.compile(
    r"`(?:(?P<argument>\w+)=([^`]*)|(?:popbridge\.)?(?P<function>\w+)\((?:(?P<inner>\w+)=([^`]*))?\))`"
)
STRICT_LOSS = "strict-loss"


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


Level = Literal["warning", "detail"]


def _floats(numbers: Iterable[float]) -> tuple[float, ...]:
    return tuple(map(float, numbers))


@frozen
class Note:
    """Something that the user should know, or one fault of an error.

    Args:
        message: What was found, in words.
        place: Its `file`, `member` or sheet, `line` and `field`, each None where it does not apply.
        level: A `warning` changes a number or casts doubt on one; a `detail` does neither.
        code: The kind of note or fault, which stays the same when its wording changes.
        sizes: How large the finding is, such as a share and a number of people. Where many files have notes
            with one code, field and cause, the command prints the largest by each size. Not saved in files.
        cause: What lies behind the finding, where one code can have several causes. Not saved in files.

    >>> import popbridge
    >>> note = popbridge.read("fixtures/frozen/version-2.pjn.json").all_notes[0]
    >>> note.message, note.place.field, note.level, note.code
    ('Made-up figures.', 'title', 'detail', 'made-up')
    """

    message: str
    place: Place = NOWHERE
    level: Level = field(default="warning", eq=False)
    code: str = field(default="", eq=False)
    sizes: tuple[float, ...] = field(default=(), converter=_floats, eq=False, repr=False, kw_only=True)
    cause: str = field(default="", eq=False, repr=False, kw_only=True)

    def __str__(self) -> str:
        place = str(self.place)
        return f"{place}: {self.message}" if place else self.message


def warning(
    code: str, message: str, place: Place = NOWHERE, *, sizes: Iterable[float] = (), cause: str = ""
) -> Note:
    return Note(message, place, "warning", code, sizes=sizes, cause=cause)


def detail(
    code: str, message: str, place: Place = NOWHERE, *, sizes: Iterable[float] = (), cause: str = ""
) -> Note:
    return Note(message, place, "detail", code, sizes=sizes, cause=cause)


class PopbridgeError(ValueError):
    """Bad input or an impossible request. It is a ValueError, whose `faults` has a `Note` for each fault.

    Args:
        faults: One message, or a Note for each fault.
        place: Where the one message applies.
        code: The `code` of that message's fault.

    >>> import popbridge
    >>> try:
    ...     popbridge.Projection(first_year=2020, final_year=2010)
    ... except popbridge.PopbridgeError as error:
    ...     print(error.faults[0])
    final_year: 2010 is before the first year, 2020
    """

    faults: tuple[Note, ...]

    def __init__(self, faults: str | Iterable[Note], place: Place = NOWHERE, *, code: str = "") -> None:
        self.faults = (Note(faults, place, code=code),) if isinstance(faults, str) else tuple(faults)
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


def without_advice(message: str, can_follow: Callable[[re.Match[str]], bool]) -> str:
    """Leave out each later clause that names an argument or function which the reader cannot use."""
    first, *later = message.split("; ")
    return "; ".join([first, *(one for one in later if all(map(can_follow, MENTION.finditer(one))))])


def argument_named(flag: str) -> str:
    """A flag such as --first-year, as a message names it."""
    return f"`{flag.lstrip('-').replace('-', '_')}=`"


def missing_extra(purpose: str, extra: str) -> PopbridgeError:
    """The error for a feature whose optional library is not installed."""
    install = f"{shell_program(sys.executable)} -m pip install"
    # Naming the libraries works after any kind of install; a wheel leaves no folder to install from.
    if libraries := " ".join(f'"{one}"' for one in _libraries_of(extra)):
        advice = f"Run: {install} {libraries}"
    else:
        advice = f'In the popbridge folder, run: {install} ".[{extra}]"'
    return PopbridgeError(f"{purpose} needs the '{extra}' extra. {advice}", code="missing-extra")


def _libraries_of(extra: str) -> list[str]:
    from importlib import metadata

    try:
        declared = [line.partition(";") for line in metadata.requires("popbridge") or ()]
    except metadata.PackageNotFoundError:
        return []
    return [library.strip() for library, _, marker in declared if re.search(f"extra == .{extra}.$", marker)]
