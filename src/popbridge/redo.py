"""Repeats a file's history on today's inputs. It calls only the operations that are listed here."""

import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple

from attrs import evolve, fields_dict

from popbridge.aggregation.parts import Given
from popbridge.aggregation.running_totals import Sum, SumOptions
from popbridge.batch.conversion import recomputed
from popbridge.batch.inputs import Input
from popbridge.errors import Note, Place, PopbridgeError, about, warning
from popbridge.formats import registry
from popbridge.formats.reading import read_source
from popbridge.formats.writing import encode
from popbridge.history.commands import from_here, table_arguments, why_not_repeatable
from popbridge.history.saving import CONVERT, converted
from popbridge.history.steps import absolute
from popbridge.io.checksums import sha256_of_file
from popbridge.io.source import ReadOptions, Source
from popbridge.model import Projection
from popbridge.model.history import SUBJECT, InputFile, Step
from popbridge.model.projection import with_history
from popbridge.regions.split import split_regions
from popbridge.scenarios.edit_many import edited_for_saving
from popbridge.scenarios.new import new
from popbridge.scenarios.rebase import rebased
from popbridge.tables import TableOptions

State = Literal["unchanged", "changed", "not found", "unreadable", "replaced"]
Arguments = dict[str, Any]


class Checked(NamedTuple):
    """An input of the step with this `number`, counted from 1."""

    number: int
    file: InputFile
    state: State


def checked_inputs(steps: Sequence[Step]) -> Iterator[Checked]:
    for number, step in enumerate(steps, 1):
        yield from (Checked(number, file, _state(file)) for file in step.inputs)


def _state(file: InputFile) -> State:
    if file.replaced:
        return "replaced"
    if not file.sha256:
        return "unchanged" if os.path.isdir(file.path) else "not found"  # noqa: PTH112 - never raises
    if not os.path.isfile(file.path):  # noqa: PTH113
        return "not found"
    try:
        now = _input(file).open().sha256 if file.member else sha256_of_file(file.path)
    except PopbridgeError:
        return "unreadable"
    return "unchanged" if now == file.sha256 else "changed"


def _input(file: InputFile) -> Input:
    # A note may quote the path, and be saved: it must not be absolute.
    return Input(from_here(file.path), file.member or None)


def redone(path: str, steps: Sequence[Step], notes: list[Note]) -> Projection:
    """What the steps of the file at `path` give today. A template of the last step is left to the caller."""
    if not steps:
        raise PopbridgeError(
            "the file has no history, so there is nothing to repeat", Place(path), code="no-history"
        )
    start = _first_needed(path, steps, notes)
    if faults := list(_obstacles(path, steps, start)):
        raise PopbridgeError(faults)
    projection = None
    for index, step in enumerate(steps[start:], start):
        try:
            projection = _repeated(step, projection, notes)
            if index < len(steps) - 1 and step.saved_as:
                projection = _through_format(projection, step, notes)
        except PopbridgeError as error:
            raise PopbridgeError(
                [*error.faults, _fault(path, index, step, "step-failed", "see the error above")]
            ) from error
    assert projection is not None
    return projection


def template_of(step: Step) -> str | None:
    return next((one.path for one in step.inputs if one.name == "template"), None)


def _fault(path: str, index: int, step: Step, code: str, cause: str) -> Note:
    return Note(f"step {index + 1} ({step.operation}) cannot be repeated: {cause}", Place(path), code=code)


def _first_needed(path: str, steps: Sequence[Step], notes: list[Note]) -> int:
    """A file between two steps is made again, unless it has since been made in another way, or edited."""
    for index in range(len(steps) - 1, 0, -1):
        file = steps[index].subject
        if file and _state(file) == "changed":
            own = _read(steps[index], file).history
            # If it was made from the result, it has been through the later steps already.
            is_later = any(Path(one.path) == Path(absolute(path)) for step in own for one in step.inputs)
            if not is_later and _recipe(own) != _recipe(steps[:index]):
                message = (
                    f"this file has been changed since step {index + 1} of {Path(path).name} read it. It was "
                    f"used as it is now, and the {index} step(s) before it were not repeated; if an input of "
                    "those steps has changed, make this file again first"
                )
                notes.append(warning("earlier-steps-skipped", message, Place(from_here(file.path))))
                return index
    return 0


def _recipe(steps: Sequence[Step]) -> list[object]:
    """What was done, whatever the inputs held then."""
    recipe: list[object] = []
    for index, step in enumerate(steps):
        files = {name: paths for name, paths in table_arguments(step).items() if name != SUBJECT or not index}
        recipe.append((step.operation, step.arguments, step.unsaved, files))
    return recipe


def _obstacles(path: str, steps: Sequence[Step], start: int) -> Iterator[Note]:
    own = os.path.normcase(absolute(path))
    for index, step in enumerate(steps[start:], start):
        if cause := why_not_repeatable(step):
            yield _fault(path, index, step, "not-repeatable", cause)
        elif step.operation not in _OPERATIONS:
            yield _fault(path, index, step, "newer-version", "this version of popbridge does not know it")
        else:
            for file in step.inputs:
                if not file.name or (file.name == SUBJECT and index > start):
                    continue
                shown = from_here(file.path)
                if file.replaced or os.path.normcase(file.path) == own:
                    yield _fault(
                        path, index, step, "input-replaced", f"a result was saved over its input, {shown}"
                    )
                elif not os.path.isfile(file.path) and not os.path.isdir(file.path):  # noqa: PTH112, PTH113
                    yield _fault(path, index, step, "file-not-found", f"its input {shown} was not found")


def _reading(step: Step) -> tuple[ReadOptions, str | None]:
    chosen = step.arguments.get("reading", {})
    if not isinstance(chosen, dict) or not chosen.keys() <= {"format", *fields_dict(ReadOptions)} - {
        "layout"
    }:
        raise PopbridgeError(
            "this version of popbridge does not understand the saved options for reading", code="damaged-file"
        )
    layout = next((one.path for one in step.inputs if one.name == "layout"), None)
    others = {name: value for name, value in chosen.items() if name != "format"}
    return ReadOptions(**others, layout=layout and from_here(layout)), chosen.get("format")


def _read(step: Step, file: InputFile) -> Projection:
    options, format = _reading(step)
    return read_source(_input(file).open(options), format)


def _repeated(step: Step, subject: Projection | None, notes: list[Note]) -> Projection:
    files = {
        name: paths if name == "model" or len(paths) > 1 else paths[0]
        for name, paths in table_arguments(step, from_here).items()
    }
    arguments = {
        name: _with_years(value)
        for name, value in (step.arguments | files).items()
        if name not in (SUBJECT, "reading", "layout")
    }
    try:
        if subject is None and step.subject:
            subject = _read(step, step.subject)
            notes += about(from_here(step.subject.path), subject.all_notes)
        if subject is None and step.operation not in ("new", "aggregate"):
            raise PopbridgeError("the step names no projection to start from", code="damaged-file")
        if "options" in arguments:
            arguments["options"] = TableOptions(**arguments["options"])
        return _OPERATIONS[step.operation](subject, arguments, step, notes)
    except (TypeError, AttributeError, KeyError, ValueError) as error:
        if isinstance(error, PopbridgeError):
            raise
        raise PopbridgeError(
            f"this version of popbridge does not understand the saved arguments ({error})",
            code="damaged-file",
        ) from error


def _with_years(value: Any) -> Any:
    """JSON spells the years of points as text."""
    if not isinstance(value, dict):
        return value
    return {int(key) if key.isdecimal() else key: _with_years(item) for key, item in value.items()}


def _through_format(projection: Projection, step: Step, notes: list[Note]) -> Projection:
    """As the next step found it in the file, since a format may not hold everything."""
    name = "projection" + registry.extensions_of(step.saved_as)[0]
    encoded = encode(projection, name, step.saved_as, template=template_of(step))
    notes += encoded.losses
    *companions, data = encoded.files.values()
    endings = registry.format_named(step.saved_as).companions
    source = Source(data, Place(name), companions=dict(zip(endings, companions, strict=True)))
    history = (*projection.history[:-1], evolve(projection.history[-1], saved_as=step.saved_as))
    return with_history(read_source(source, step.saved_as), history)


def _convert(subject: Projection, arguments: Arguments, step: Step, notes: list[Note]) -> Projection:
    return with_history(subject, converted(subject, template_of(step)))


def _new(subject: None, arguments: Arguments, step: Step, notes: list[Note]) -> Projection:
    made = new(**arguments)
    notes += made.notes
    return evolve(made, notes=())


def _edit(subject: Projection, arguments: Arguments, step: Step, notes: list[Note]) -> Projection:
    return edited_for_saving(arguments, subject, notes)


def _run(subject: Projection, arguments: Arguments, step: Step, notes: list[Note]) -> Projection:
    return recomputed(subject, notes)


def _rebase(subject: Projection, arguments: Arguments, step: Step, notes: list[Note]) -> Projection:
    done = rebased(subject, **arguments)
    notes += done.notes
    return done.projection


def _split(subject: Projection, arguments: Arguments, step: Step, notes: list[Note]) -> Projection:
    name = arguments.pop("region")
    districts = split_regions(subject, **arguments)
    if name not in districts.names:
        raise PopbridgeError(f"the table no longer has the region {name!r}", code="choice-not-found")
    notes += districts.notes
    return districts[districts.names.index(name)]


def _aggregate(subject: None, arguments: Arguments, step: Step, notes: list[Note]) -> Projection:
    parts = [Given(str(one), one) for one in (_input(file) for file in step.inputs if file.name == "parts")]
    group, title, code, _ = (arguments.pop(name, None) for name in ("group", "title", "code", "parts"))
    settings = SumOptions(**arguments, executor=None, progress=None, options=_reading(step)[0])
    total = Sum(parts, settings, groups={group: set(range(len(parts)))} if group else None)
    return total.projection(group, title, code)


_OPERATIONS: dict[str, Callable[[Any, Arguments, Step, list[Note]], Projection]] = {
    CONVERT: _convert,
    "new": _new,
    "edit": _edit,
    "run": _run,
    "rebase": _rebase,
    "regions split": _split,
    "aggregate": _aggregate,
}
