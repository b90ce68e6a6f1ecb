"""Steps as the commands that would do them."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from popbridge.history.steps import LAYOUT
from popbridge.model.history import OTHER_CHANGE, SUBJECT, Step
from popbridge.shell import shell_word

Spelling = Callable[[str], str]

SCALE = "scale to control"
_WITHOUT_FLAG = (SUBJECT, "parts", "regions")
_FLAGS = {"sources": "source", "format": "from"}
_PAIRS = ("set", "interpolate", "multiply", "add", "ramp", "sources", "goal")
# These choose one of the files that the command writes, or only word its messages.
_NOT_TYPED = ("region", "group", "code", "year_flag")
_NO_COMMAND = {
    OTHER_CHANGE: "changed by hand, by another program, or in a way that popbridge does not record",
    SCALE: "scaled with other parts, to add up to a control",
}


def from_here(path: str | os.PathLike[str]) -> str:
    """With forward slashes, which every system and every shell takes."""
    # Saved paths have links followed, and on Windows a mapped drive such as Z: is a link.
    with suppress(ValueError):  # On another Windows drive.
        path = os.path.relpath(path, os.path.realpath("."))
    return os.fspath(path).replace(os.path.sep, "/")


def why_not_repeatable(step: Step) -> str | None:
    if step.operation in _NO_COMMAND:
        return f"the projection was {_NO_COMMAND[step.operation]}"
    if step.unsaved:
        return f"the input for {', '.join(step.unsaved)} did not come from a file, and was not saved"
    return None


def table_arguments(step: Step, spell: Spelling = str) -> dict[str, list[str]]:
    """The paths of each argument, with their selectors."""
    found: dict[str, list[str]] = {}
    layouts = [one for one in step.inputs if one.name.endswith(LAYOUT)]
    for file in step.inputs:
        if file.name and not file.name.endswith(LAYOUT):
            selectors = file.selectors
            layout = next((one for one in layouts if one.name == file.name + LAYOUT), None)
            if layout and selectors.endswith("layout="):
                selectors += spell(layout.path)
                layouts.remove(layout)
            found.setdefault(file.name, []).append(spell(file.path) + f"#{selectors}" * bool(selectors))
    return found


def commands_of(steps: Sequence[Step], result: str, spell: Spelling) -> list[str]:
    """A line for each step. `result` names the last one's file, and `spell` shows each path."""
    lines, before = [], None
    for number, (step, following) in enumerate(zip(steps, (*steps[1:], None), strict=False), 1):
        saved = following.subject if following else None
        unnamed = f"step-{number}" + ("" if step.saved_as not in ("", "json") else ".pjn.json")
        after = result if following is None else spell(saved.path) if saved else unnamed
        lines.append(_line(step, before, after, spell, needs_format=after == f"step-{number}"))
        before = after
    return lines


def _line(step: Step, before: str | None, after: str, spell: Spelling, *, needs_format: bool) -> str:
    if step.operation in _NO_COMMAND:
        return f"# {_NO_COMMAND[step.operation]}"
    files = table_arguments(step, spell)
    if before and SUBJECT not in files:
        files[SUBJECT] = [before]
    words = ["popbridge", *step.operation.split()]
    words += dict.fromkeys(path for name in _WITHOUT_FLAG for path in files.pop(name, ()))
    words += (word for name, paths in files.items() for path in paths for word in (_flag(name), path))
    words += (word for name, value in step.arguments.items() for word in _flags(name, value))
    remarks = [reason] if (reason := why_not_repeatable(step)) else []
    if "region" in step.arguments:
        words += ["--out-dir", re.sub(r"(^|[\\/])[^\\/]*$", "", after) or "."]
        remarks.append(f"the region {step.arguments['region']!r}")
    else:
        is_implied = not (needs_format or step.saved_as.endswith("-full"))
        words += [*(() if is_implied else ("--to", step.saved_as)), "-o", after]
    return " ".join(map(shell_word, words)) + "".join(f"  # {remark}" for remark in remarks)


def _flag(name: str) -> str:
    return "--" + _FLAGS.get(name, name).replace("_", "-")


def _flags(name: str, value: Any) -> Iterator[str]:
    if name in _NOT_TYPED or value is False:
        return
    if value is True:
        yield _flag(name)
    elif name in ("options", "reading") and isinstance(value, dict):
        yield from (word for inner, item in value.items() for word in _flags(inner, item))
    elif name in _PAIRS and isinstance(value, dict):
        for key, item in value.items():
            yield from (_flag(name), key if item is None else f"{key}={_text(item)}")
    elif name == "years" and isinstance(value, list):
        yield from (_flag(name), "-".join(str(year or "") for year in value))
    else:
        yield from (_flag(name), _text(value))


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return ",".join(f"{key}:{_text(item)}" for key, item in value.items())
    return ",".join(map(_text, value)) if isinstance(value, list) else str(value)
