"""A Projection as JSON with a stable key order and one table row a line."""

import json
from decimal import Decimal
from typing import Any

import attrs
import orjson

from popbridge.errors import PopbridgeError
from popbridge.formats.native.converter import CONVERTER, saved_results
from popbridge.formats.native.scaling import count_slots, map_numbers, shifted
from popbridge.formats.native.versions import FORMAT_NAME, VERSION
from popbridge.model import Projection
from popbridge.model.fields import NEEDED_TO_RUN
from popbridge.model.metadata import SCALE_DIGITS

_LINE_WIDTH = 100
_NOT_SAVED = ("results", "carried", "_origin", "_lineage")


@attrs.frozen
class _Line:
    value: Any


def document_of(projection: Projection) -> dict[str, Any]:
    """The file's content as plain values, with counts in persons."""
    document: dict[str, Any] = {"format": FORMAT_NAME, "version": VERSION}
    for field in attrs.fields(Projection):
        value = getattr(projection, field.name)
        if field.name not in _NOT_SAVED and (value or value == 0):
            document[field.name] = CONVERTER.unstructure(value, field.type)
    if projection.results:
        document["results"] = CONVERTER.unstructure(saved_results(projection, projection.results))
    return document


def write_native(projection: Projection) -> bytes:
    if not (projection.can_run or projection.results):
        absent = " and no ".join(name for name in NEEDED_TO_RUN if getattr(projection, name) is None)
        raise PopbridgeError(f"this projection has no {absent}, and no results, so the file would not open")
    document = document_of(projection)
    if digits := SCALE_DIGITS[projection.scale]:
        for holder, key in count_slots(document):
            holder[key] = map_numbers(holder[key], lambda count: _scaled(count, digits))
    for step in document.get("history", ()):
        # One line each, however long. They are not numbers to be laid out as a table.
        step |= {key: _Line(step[key]) for key in ("arguments", "unsaved") if key in step}
        step |= {"inputs": list(map(_Line, step["inputs"]))} if "inputs" in step else {}
    return (_layout(document, "") + "\n").encode(errors="backslashreplace")


def _scaled(count: float, digits: int) -> orjson.Fragment:
    number = shifted(Decimal(repr(count)), -digits)
    text = f"{number:f}" if abs(number.adjusted()) < 20 else f"{number:e}"
    return orjson.Fragment(text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text)


def _layout(value: Any, indent: str) -> str:
    if isinstance(value, str | _Line):
        return json.dumps(value.value if isinstance(value, _Line) else value, ensure_ascii=False)
    inner = indent + "  "
    if isinstance(value, dict):
        items = [f"{_layout(key, inner)}: {_layout(item, inner)}" for key, item in value.items()]
        is_flat = not any(isinstance(item, dict | list | tuple) for item in value.values())
        if is_flat and len(inner) + sum(len(item) + 2 for item in items) <= _LINE_WIDTH:
            return "{" + ", ".join(items) + "}"
        return "{\n" + ",\n".join(inner + item for item in items) + f"\n{indent}}}"
    if isinstance(value, list | tuple) and value and isinstance(value[0], dict | list | _Line):
        return "[\n" + ",\n".join(inner + _layout(item, inner) for item in value) + f"\n{indent}]"
    numbers = orjson.dumps(value).decode()
    return numbers.replace(".0,", ",").replace(".0]", "]").removesuffix(".0").replace(",", ", ")
