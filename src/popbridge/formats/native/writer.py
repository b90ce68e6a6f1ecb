"""A Projection as JSON with a stable key order and one table row a line."""

import json
from functools import lru_cache
from typing import Any

import attrs
import numpy as np
import orjson

from popbridge.errors import PopbridgeError
from popbridge.formats.native.converter import CONVERTER, saved_results
from popbridge.formats.native.scaling import count_slots, in_scale
from popbridge.formats.native.versions import FORMAT_NAME, VERSION
from popbridge.model import AgeSeries, Array, Projection, Series
from popbridge.model.fields import NEEDED_TO_RUN
from popbridge.model.metadata import SCALE_DIGITS

_LINE_WIDTH = 100
_NOT_SAVED = ("results", "carried", "_origin", "_lineage")
_as_json = json.JSONEncoder(ensure_ascii=False).encode


@attrs.frozen
class _Line:
    value: Any


@attrs.frozen
class _Counts:
    """People, whose decimal point is to be moved left by `digits`."""

    value: Any
    digits: int


def _document_of(projection: Projection) -> dict[str, Any]:
    """The file's content as plain values, arrays and series, with counts in persons."""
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
        raise PopbridgeError(
            f"this projection has no {absent}, and no results, so the file would not open",
            code="missing-assumption",
        )
    document = _document_of(projection)
    if digits := SCALE_DIGITS[projection.scale]:
        for holder, key in count_slots(document):
            holder[key] = _Counts(holder[key], digits)
    for step in document.get("history", ()):
        # One line each, however long. They are not numbers to be laid out as a table.
        step |= {key: _Line(step[key]) for key in ("arguments", "unsaved") if key in step}
        step |= {"inputs": list(map(_Line, step["inputs"]))} if "inputs" in step else {}
    pieces: list[str] = []
    _lay_out(document, "", 0, pieces)
    return "".join([*pieces, "\n"]).encode(errors="backslashreplace")


def _lay_out(value: Any, indent: str, digits: int, pieces: list[str]) -> None:
    """Adds the text of `value` to `pieces`, so that a large table is not copied at each level."""
    inner = indent + "  "
    if isinstance(value, _Counts):
        _lay_out(value.value, indent, value.digits, pieces)
    elif isinstance(value, dict) and not any(map(_is_nested, value.values())):
        items = [f"{_as_json(key)}: {_leaf(item, inner, digits)}" for key, item in value.items()]
        pieces.append(_object(items, indent))
    elif isinstance(value, dict):
        for index, (key, item) in enumerate(value.items()):
            pieces.append(f"{',' if index else '{'}\n{inner}{_as_json(key)}: ")
            _lay_out(item, inner, digits, pieces)
        pieces.append(f"\n{indent}}}")
    elif isinstance(value, list | tuple) and value and isinstance(value[0], dict | _Line):
        for index, item in enumerate(value):
            pieces.append(f"{',' if index else '['}\n{inner}")
            _lay_out(item, inner, digits, pieces)
        pieces.append(f"\n{indent}]")
    else:
        pieces.append(_leaf(value, indent, digits))


def _is_nested(value: Any) -> bool:
    if isinstance(value, _Counts):
        return _is_nested(value.value)
    if isinstance(value, Series | AgeSeries):
        return value.values.ndim > 0
    return isinstance(value, dict | list | tuple | np.ndarray)


def _leaf(value: Any, indent: str, digits: int) -> str:
    if isinstance(value, _Counts):
        return _leaf(value.value, indent, value.digits)
    if isinstance(value, Series | AgeSeries):
        return _numbers(value.values, value.years, indent, digits)
    if isinstance(value, np.ndarray | float):
        return _numbers(np.asarray(value), None, indent, digits)
    return _as_json(value.value if isinstance(value, _Line) else value)


def _numbers(values: Array, years: tuple[int, ...] | None, indent: str, digits: int) -> str:
    """A number, a row or a table; with `years`, as an object."""
    rows = _rows(values.reshape(-1, values.shape[-1] if values.ndim else 1), digits)
    if values.ndim == 2:
        starts, inner = _keys(years) if years else [""] * len(rows), f"\n{indent}  "
        lines = f",{inner}".join(map(str.__add__, starts, rows))
        return f"{{{inner}{lines}\n{indent}}}" if years else f"[{inner}{lines}\n{indent}]"
    if years:
        return _object(list(map(str.__add__, _keys(years), rows[0][1:-1].split(", "))), indent)
    return rows[0] if values.ndim else rows[0][1:-1]


def _rows(table: Array, digits: int) -> list[str]:
    if digits:
        return ["[" + ", ".join([in_scale(count, digits) for count in row]) + "]" for row in table.tolist()]
    rows = [orjson.dumps(row, option=orjson.OPT_SERIALIZE_NUMPY) for row in np.ascontiguousarray(table)]
    for index in (table == np.rint(table)).any(axis=1).nonzero()[0].tolist():
        rows[index] = rows[index].replace(b".0,", b",").replace(b".0]", b"]")
    return [row.replace(b",", b", ").decode() for row in rows]


@lru_cache(16)
def _keys(years: tuple[int, ...]) -> list[str]:
    return [f'"{year}": ' for year in years]


def _object(items: list[str], indent: str) -> str:
    """Of plain values: on one line, if they fit."""
    inner = indent + "  "
    if len(inner) + sum(map(len, items)) + 2 * len(items) <= _LINE_WIDTH:
        return "{" + ", ".join(items) + "}"
    return f"{{\n{inner}" + f",\n{inner}".join(items) + f"\n{indent}}}"
