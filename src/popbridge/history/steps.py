"""From a call and its arguments to a step, and from a projection to the steps that made it."""

import datetime
import json
import os
import re
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from attrs import evolve

from popbridge.io.checksums import sha256_of_file
from popbridge.io.input_protection import StrPath
from popbridge.model import Projection
from popbridge.model.history import OTHER_CHANGE, SUBJECT, InputFile, Step
from popbridge.model.projection import lineage_of, state_of

History = tuple[Step, ...]

# A saved layout is a second input file. It is listed under the table's name with this ending, and the
# table's selectors then end in `layout=`.
LAYOUT = ".layout"
_LAYOUT_SELECTOR = re.compile(r"(?:^|,)\s*layout\s*=\s*(.+?)\s*(?=,\s*[\w-]+\s*=|$)", re.IGNORECASE)
# These arguments are saved as objects, field by field.
_OPTIONS = ("options", "reading")


@cache
def own_version() -> str:
    from importlib.metadata import version

    return version("popbridge")


def absolute(path: StrPath) -> str:
    """With links to folders followed, so that `..` in a relative path means the same to every program."""
    folder, name = os.path.split(path)
    return os.path.normpath(os.path.join(os.path.realpath(folder), name))  # noqa: PTH118 - faster


def reading_of(projection: Projection) -> Step | None:
    """How a projection was read, if it is still what its file holds."""
    lineage = lineage_of(projection)
    return lineage.reading if lineage and lineage.state == state_of(projection) else None


def steps_of(projection: Projection) -> History:
    """Its history, which ends in a step of its own if the projection was changed in some other way since."""
    lineage = lineage_of(projection)
    if lineage is None or lineage.state == state_of(projection):
        return projection.history
    inputs = lineage.reading.inputs if lineage.reading else ()
    return (*projection.history, Step(OTHER_CHANGE, inputs=inputs)) if inputs or projection.history else ()


def continued(subject: Projection, step: Step) -> History:
    """The history of what `step` makes from `subject`."""
    earlier = steps_of(subject)
    if reading := reading_of(subject):
        arguments, inputs = step.arguments | reading.arguments, reading.inputs + step.inputs
        step = evolve(step, arguments=arguments, inputs=inputs)
    if not earlier and step.subject is None:
        step = evolve(step, unsaved=(SUBJECT, *step.unsaved))
    return (*earlier, step)


def step_of(
    operation: str, given: Mapping[str, Any], read: Iterable[StrPath] = (), paths: Iterable[str] = ()
) -> Step:
    """`read` are the files that the operation opened, and `paths` the arguments that may name them."""
    opened = {absolute(path) for path in read}
    arguments: dict[str, Any] = {}
    inputs: list[InputFile] = []
    unsaved = []
    for name, value in given.items():
        try:
            if files := _files(name, value, opened) if name in paths else []:
                inputs += files
            elif (plain := _options(value) if name in _OPTIONS else _plain(value)) not in (None, [], {}):
                json.dumps(plain, allow_nan=False)
                arguments[name] = plain
        except (TypeError, ValueError):
            unsaved.append(name)
    others = sorted(opened - {one.path for one in inputs})
    inputs += (InputFile("", path, sha256_of_file(path)) for path in others if Path(path).is_file())
    # The order in which flags were typed must not change the saved bytes.
    inputs.sort(key=lambda one: (not one.name, one.name))
    in_order = dict(sorted(arguments.items()))
    return Step(operation, own_version(), in_order, tuple(inputs), tuple(sorted(unsaved)))


def file_of(projection: Projection, name: str, *, any_options: bool = False) -> list[InputFile]:
    """The files that stand for a projection as an argument. Empty if a plain reading would not give it."""
    reading = reading_of(projection)
    if reading is None or reading.subject is None:
        return []
    if not any_options and (reading.arguments or any(one.name == "layout" for one in reading.inputs)):
        return []
    return [evolve(one, name=name) if one.name == SUBJECT else one for one in reading.inputs]


def _files(name: str, value: object, opened: set[str]) -> list[InputFile]:
    """Empty for a value that names no file, such as the name of a model."""
    if isinstance(value, Projection):
        files = file_of(value, name)
        # A member of a zip has no path of its own to give.
        return [] if any(one.member for one in files) else files
    if isinstance(value, Mapping) and any(_files(name, item, opened) for item in value.values()):
        raise TypeError
    if isinstance(value, list | tuple):
        each = [_files(name, item, opened) for item in value]
        if any(each) and not all(each):
            raise TypeError
        return [file for files in each for file in files]
    if not isinstance(value, str | os.PathLike):
        return []
    text = os.fspath(value)
    for end in (len(text), *(mark.start() for mark in reversed(list(re.finditer("#", text))))):
        path, selectors = absolute(text[:end]), text[end + 1 :]
        if path not in opened:
            if any(Path(one).is_relative_to(os.path.realpath(path)) for one in opened):
                return [InputFile(name, path, selectors=selectors)]
            continue
        if not Path(path).is_file():
            raise TypeError  # A pipe cannot be read again.
        layouts = []
        if layout := _LAYOUT_SELECTOR.search(selectors):
            layouts = _files(name + LAYOUT, layout[1], {absolute(layout[1])})
            selectors = f"{_LAYOUT_SELECTOR.sub('', selectors)},layout=".lstrip(", ")
        return [InputFile(name, path, sha256_of_file(path), selectors=selectors), *layouts]
    return []


def _options(options: Any) -> Any:
    if attrs.has(type(options)):
        fields = (one for one in attrs.fields(type(options)) if one.eq)
        options = {one.name: value for one in fields if (value := getattr(options, one.name)) != one.default}
        if "layout" in options:
            raise TypeError  # Its path would be saved as it was typed.
    return _plain(options)


def _plain(value: object) -> Any:
    """As JSON would give it back. Arrays, tables and other objects raise TypeError."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if type(value) is datetime.date:
        return value.isoformat()
    if isinstance(value, range) and value.step == 1:
        return [value.start, value.stop - 1]
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if isinstance(value, Mapping):
        return {str(_plain(key)): _plain(item) for key, item in value.items()}
    raise TypeError
