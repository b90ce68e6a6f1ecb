"""How notes and faults read on the command line.

Flags and commands stand in for the library's arguments and functions. Warnings come first, each thing is said
once, and details are folded away.
"""

import re
from collections.abc import Iterable, Iterator, Sequence

from attrs import evolve

from popbridge.errors import Note

# So many files are named, or so many wordings of one kind of warning given, before the rest are counted.
_FEW = 3
_NUMBER = re.compile(r"\d[\d,]*(?:\.\d+)?")
_PERCENT = re.compile(rf"({_NUMBER.pattern}) ?%")
_MENTION = re.compile(r"`(?:(\w+)=([^`]*)|(?:popbridge\.)?(\w+)\((?:(\w+)=([^`]*))?\))`")
_FLAGS = {"overwrite": "force", "sources": "source"}
# A whole mention -> its wording, where the rules below would not give it.
_WORDINGS = {
    "`read(format=)`": "--from",
    "`write(format=)`": "--to",
    "`popbridge.convert_many()`": "`popbridge convert --out-dir`",
    "`popbridge.rank_families()`": "`popbridge families`",
    "`popbridge.split_regions()`": "`popbridge regions split`",
    "`popbridge.life_table()`": "`popbridge lifetable`",
}


def with_flags(message: str) -> str:
    return _MENTION.sub(_reworded, message)


def _reworded(mention: re.Match[str]) -> str:
    if mention[0] in _WORDINGS:
        return _WORDINGS[mention[0]]
    argument, value, function, inner, inner_value = mention.groups()
    if argument:
        return _flag(argument, value)
    if not mention[0].startswith("`popbridge."):
        return mention[0]
    return f"`popbridge {function}{' ' + _flag(inner, inner_value) if inner else ''}`"


def _flag(argument: str, value: str) -> str:
    flag = "--" + _FLAGS.get(argument, argument).replace("_", "-")
    return flag if value in ("", "True") else " ".join((flag, value.strip("'")))


def note_lines(notes: Iterable[Note], *, verbose: bool = False) -> Iterator[str]:
    given = list(notes)
    warnings = dict.fromkeys(note for note in given if note.level == "warning")
    details = dict.fromkeys(note for note in given if note not in warnings)
    if verbose:
        yield from (f"warning: {note}" for note in warnings)
        yield from (f"note: {note}" for note in details)
        return
    for alike in _by_kind(warnings):
        yield from (f"warning: {line}" for line in _said_once(alike))
    if len(details) == 1:
        yield "note: 1 detail that changes no number; --verbose lists it"
    elif details:
        yield f"note: {len(details):,} details that change no number; --verbose lists them"


def _by_kind(notes: Iterable[Note]) -> Iterable[list[Note]]:
    """A note that was saved in a file may have no code, and is then known by its words."""
    kinds: dict[str, list[Note]] = {}
    for note in notes:
        kind = _NUMBER.sub("#", f"{note.code or note.message} {note.place.field}")
        kinds.setdefault(kind, []).append(note)
    return kinds.values()


def _said_once(alike: list[Note]) -> Iterator[str]:
    by_message: dict[str, list[Note]] = {}
    for note in alike:
        by_message.setdefault(note.message, []).append(note)
    files = _files_of(alike)
    if len(by_message) > _FEW and len(files) > _FEW:
        worst = max(alike, key=_largest_percent)
        others = [file for file in files if file != worst.place.file]
        yield f"{worst} (likewise in {_counted(others, 'more files')}; --verbose gives each)"
        return
    for same in by_message.values():
        if len(files := _files_of(same)) > 1:
            place = evolve(same[0].place, file=_counted(files, "files"), member=None, line=None)
            yield str(evolve(same[0], place=place))
        else:
            yield from map(str, same)


def _files_of(notes: Iterable[Note]) -> list[str]:
    return list(dict.fromkeys(note.place.file for note in notes if note.place.file))


def _counted(files: Sequence[str], noun: str) -> str:
    return f"{len(files):,} {noun} [{', '.join(files[:_FEW])}{', ...' if len(files) > _FEW else ''}]"


def _largest_percent(note: Note) -> float:
    return max((float(found.replace(",", "")) for found in _PERCENT.findall(note.message)), default=0)
