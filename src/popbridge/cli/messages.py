"""How notes and faults read on the command line.

Flags and commands stand in for the library's arguments and functions. Warnings come first, each thing is said
once, and details are folded away.
"""

import re
from collections.abc import Collection, Iterable, Iterator
from functools import partial

from popbridge.errors import MENTION, Note, without_advice

_FLAGS = {"overwrite": "force", "sources": "source"}
# A command that has no flag for one of these takes it after a table's name.
_SELECTORS = ("area", "column", "scale", "sex", "sheet", "year")
# A whole mention -> its wording, where the rules below would not give it.
_WORDINGS = {
    "`read(format=)`": "--from",
    "`write(format=)`": "--to",
    # It is an option of the command that wrote a folder, which need not be the one in use.
    "`resume=True`": "`--resume`",
    "`template=`": "`popbridge convert --template`",
    "`popbridge.read()`": "`popbridge show`",
    "`popbridge.convert_many()`": "`popbridge convert --out-dir`",
    "`popbridge.rank_families()`": "`popbridge families`",
    "`popbridge.split_regions()`": "`popbridge regions split`",
    "`popbridge.describe_table()`": "`popbridge table FILE`",
    "`popbridge.explain()`": "`popbridge diff --explain`",
    "`popbridge.life_table()`": "`popbridge lifetable`",
}


def with_flags(message: str, flags: Collection[str] | None = None) -> str:
    """`flags` are those of the command in use. No other is named, and advice to pass one is left out."""
    message = without_advice(message, lambda mention: _reworded(mention, flags) is not None)
    return MENTION.sub(partial(_reworded_or_bare, flags=flags), message)


def _reworded_or_bare(mention: re.Match[str], flags: Collection[str] | None) -> str:
    return _reworded(mention, flags) or (mention["argument"] or mention["inner"]).replace("_", " ")


def _reworded(mention: re.Match[str], flags: Collection[str] | None) -> str | None:
    argument, value, function, inner, inner_value = mention.groups()
    if mention[0] in _WORDINGS:
        wording = _WORDINGS[mention[0]]
    elif argument:
        wording = _flag(argument, value)
    elif mention[0].startswith("`popbridge."):
        wording = f"`popbridge {function}{' ' + _flag(inner, inner_value) if inner else ''}`"
    else:
        wording = mention[0]
    if flags is None or not wording.startswith("--") or wording.split()[0] in flags:
        return wording
    return f"FILE#{argument}=" + value.strip("'") if argument in _SELECTORS else None


def _flag(argument: str, value: str) -> str:
    flag = "--" + _FLAGS.get(argument, argument).replace("_", "-")
    return flag if value in ("", "True") else " ".join((flag, value.strip("'")))


def note_lines(notes: Iterable[Note], *, verbose: bool = False) -> Iterator[str]:
    given = list(notes)
    if not given:
        return
    from popbridge.model.note_display import assumed_in, labelled, said_once

    warnings = dict.fromkeys(note for note in given if note.level == "warning")
    details = dict.fromkeys(note for note in given if note not in warnings)
    if verbose:
        yield from (f"warning: {labelled(note)}" for note in warnings)
        yield from (f"note: {labelled(note)}" for note in details)
        return
    yield from (f"warning: {line}" for line in said_once(warnings, "; --verbose gives each"))
    if details:
        count, them = ("1 detail", "it") if len(details) == 1 else (f"{len(details):,} details", "them")
        assumed = f" (assumed: {', '.join(names)})" if (names := assumed_in(details)) else ""
        yield f"note: {count}{assumed}; --verbose lists {them}"
