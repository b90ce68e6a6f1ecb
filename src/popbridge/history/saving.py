"""A history on its way into a file, and out of one."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from pathlib import Path, PurePath, PureWindowsPath
from typing import Any

import attrs
from attrs import evolve

from popbridge.errors import Place, PopbridgeError
from popbridge.history.steps import History, absolute, continued, reading_of, step_of, steps_of
from popbridge.io.checksums import sha256_of, sha256_of_file
from popbridge.io.input_protection import StrPath
from popbridge.io.json_text import parse_json
from popbridge.io.source import Source
from popbridge.model import Projection
from popbridge.model.checksum import assumptions_checksum, single_precision
from popbridge.model.history import OTHER_CHANGE, SUBJECT, InputFile, Step
from popbridge.model.projection import as_former_sum, lineage_of, with_history
from popbridge.model.type_checks import type_faults

CONVERT = "convert"
_WANTED: ContextVar[bool] = ContextVar("history_wanted", default=True)


@contextmanager
def saving_history(wanted: bool) -> Iterator[None]:
    """If not `wanted`, the files that are written inside have no history."""
    token = _WANTED.set(wanted and _WANTED.get())
    try:
        yield
    finally:
        _WANTED.reset(token)


def is_history_wanted() -> bool:
    return _WANTED.get()


def converted(projection: Projection, template: StrPath | None) -> History:
    step = step_of(CONVERT, {"template": template}, [template] if template else [], ["template"])
    return continued(projection, step)


def ready_to_save(
    projection: Projection, destination: str, format: str, template: StrPath | None
) -> Projection:
    """With the history that its file is to hold. What a writer then restates is no edit."""
    return evolve(projection, history=_saved_steps(projection, destination, format, template), _lineage=None)


def _saved_steps(projection: Projection, destination: str, format: str, template: StrPath | None) -> History:
    steps, lineage = steps_of(projection), lineage_of(projection)
    if not is_history_wanted():
        return ()
    reading = reading_of(projection)
    # `redo` has added the step of its template already.
    has_step = steps and steps[-1].operation == CONVERT and not steps[-1].saved_as
    is_copy = lineage and lineage.copy_format == format
    if (template and not has_step) or (reading and (steps or reading.inputs) and not is_copy):
        steps = converted(projection, template)
    if not steps:
        return ()
    last = evolve(steps[-1], saved_as=format, checksum=_checksum(projection))
    steps = (*(evolve(one, checksum="") for one in steps[:-1]), last)
    own = absolute(destination)
    return tuple(evolve(one, inputs=tuple([_relative(file, own) for file in one.inputs])) for one in steps)


def _relative(file: InputFile, own: str) -> InputFile:
    folder, name = os.path.split(file.path)
    way = _way_to(os.path.abspath(folder), os.path.dirname(own))  # noqa: PTH100, PTH120 - faster
    is_replaced = file.replaced or os.path.normcase(file.path) == os.path.normcase(own)
    return evolve(file, path=(way / name).as_posix(), replaced=is_replaced)


@lru_cache(64)
def _way_to(folder: str, start: str) -> PurePath:
    try:
        return PurePath(os.path.relpath(folder, start))
    except ValueError:
        # On Windows. The bare name would stand for any file of that name beside the result.
        return PurePath("(another drive)")


def for_copying(projection: Projection, format: str) -> Projection:
    """Saving it unchanged in the `format` that it was read from is then no step."""
    return with_history(projection, projection.history, reading_of(projection), format)


def as_read(projection: Projection, source: Source, named: str | None, others: list[StrPath]) -> Projection:
    """With absolute paths in its history, and knowing its file. `others` were read along with that file.

    `named` is the format, if the user had to name it.
    """
    path, member = (source.path, "") if source.path else source.within or (None, "")
    folder = os.path.realpath(path.parent if path else ".")
    steps = [
        evolve(one, inputs=tuple([_located(file, folder) for file in one.inputs]))
        for one in projection.history
    ]
    if steps and steps[-1].checksum and steps[-1].checksum != (now := _checksum(projection)):
        if steps[-1].checksum.partition("-")[0] != now.partition("-")[0]:
            projection = as_former_sum(projection)
        steps.append(Step(OTHER_CHANGE))
    options, inputs = source.options, []
    if path and path.is_file():
        program = projection.carried.program if projection.carried else ""
        inputs = [InputFile(SUBJECT, absolute(path), source.sha256, member, program=program)]
        for other in dict.fromkeys(others):
            name = "layout" if options.layout and Path(other) == options.layout else ""
            inputs.append(InputFile(name, absolute(other), sha256_of_file(other)))
    chosen = attrs.asdict(options) | {"format": named, "layout": None}
    chosen = {name: value for name, value in chosen.items() if value is not None}
    reading = Step("read", arguments={"reading": chosen} if chosen else {}, inputs=tuple(inputs))
    return with_history(projection, steps, reading)


@lru_cache(64)  # The files of one folder tend to have the same inputs.
def _located(file: InputFile, folder: str) -> InputFile:
    # popbridge saves no absolute path, and follows none: it could name another computer.
    given = PureWindowsPath(file.path)
    inside = given.name if given.anchor else file.path
    return evolve(file, path=os.path.normpath(os.path.join(folder, inside)))  # noqa: PTH118 - faster


def _checksum(projection: Projection) -> str:
    """Of the numbers, and of the description. A spreadsheet's rounding does not change it."""
    results = projection.results
    people = single_precision(results.population if results else (), steady=True).tobytes()
    dates = f"{projection.first_year} {projection.final_year} {projection.base_date}"
    numbers = f"{assumptions_checksum(projection, steady=True)} {dates}".encode() + people
    names = (projection.title, projection.country_code, projection.region_name, projection.region_code)
    # Earlier files have no area code, and keep their checksums.
    code = [projection.area_code] if projection.area_code else []
    description = json.dumps([str(name or "").split() for name in (*names, *code)]).encode()
    return f"{sha256_of(numbers)[:12]}-{sha256_of(description)[:4]}"


def plain_step(step: Step) -> dict[str, Any]:
    """For JSON, without what is empty."""
    plain = _filled(step)
    return plain | {"inputs": list(map(_filled, step.inputs))} if step.inputs else plain


def _filled(holder: Step | InputFile) -> dict[str, Any]:
    return {name: value for name, value in attrs.asdict(holder, recurse=False).items() if value}


def step_from(plain: Any) -> Step:
    """The opposite of `plain_step`. Raises ValueError with the cause."""
    try:
        lists = plain.get("inputs", []), plain.get("unsaved", [])
        if not all(isinstance(one, list) for one in lists) or type(plain.get("arguments", {})) is not dict:
            raise TypeError
        inputs = tuple(InputFile(**{"name": ""} | one) for one in lists[0])
        step = Step(**plain | {"inputs": inputs, "unsaved": tuple(lists[1])})
    except (TypeError, AttributeError):
        raise ValueError("this step of the history is damaged; delete the history to open the file") from None
    for fault in type_faults(evolve(step, arguments={})):
        raise ValueError(f"{fault.place.field}: {fault.message}")
    return step


def history_text(history: History) -> str:
    """One line of JSON, for the formats that are not JSON themselves."""
    return json.dumps(list(map(plain_step, history)), separators=(",", ":"))


def history_in(text: str, place: Place) -> History:
    steps = parse_json(text, place)
    try:
        return tuple(map(step_from, steps if isinstance(steps, list) else [None]))
    except ValueError as error:
        raise PopbridgeError(str(error), place.at(place.line, "history"), code="damaged-file") from None
