"""Values of the wrong type, found from the fields' own annotations."""

from collections.abc import Iterator
from datetime import datetime
from functools import cache
from types import NoneType
from typing import Any, Literal, get_args, get_origin

import attrs
import numpy as np

from popbridge.errors import Note, Place
from popbridge.model.converters import Array
from popbridge.model.series import AgeSeries, Series
from popbridge.whole_numbers import alternatives

_WORDS = {str: "text", int: "a whole number", float: "a number", NoneType: "None", np.ndarray: "numbers"}
_SIMPLE = {NoneType, str, float, np.ndarray, Series, AgeSeries}
# Every format can spell a whole number up to this.
_LARGEST_WHOLE = 10**18

# The classes that a value may have, and the type of its items if it is a tuple or a dict.
_Rule = tuple[tuple[type, ...], Any]


def type_faults(holder: Any, prefix: str = "") -> Iterator[Note]:
    """In an attrs instance, and in all that it holds."""
    for name, rule in _rules(holder.__class__):
        value = getattr(holder, name)
        if type(value) not in rule[0] or type(value) not in _SIMPLE:
            yield from _value_faults(value, rule, prefix + name)


@cache
def _rules(cls: Any) -> list[tuple[str, _Rule]]:
    # A history is checked once, when it is read: it may list thousands of files.
    fields = (one for one in attrs.fields(cls) if not one.name.startswith("_") and one.name != "history")
    return [(one.name, _rule(one.type)) for one in fields]


@cache
def _rule(annotation: Any) -> _Rule:
    origin = get_origin(annotation)
    if origin in (tuple, dict):
        return (origin,), get_args(annotation)[origin is dict]
    kinds = alternatives(annotation)
    return tuple(
        np.ndarray if one == Array else str if get_origin(one) is Literal else one for one in kinds
    ), None


def _value_faults(value: object, rule: _Rule, path: str) -> Iterator[Note]:
    classes, item_kind = rule
    # To Python, a bool is an int and a datetime is a date.
    if not isinstance(value, classes) or (isinstance(value, bool | datetime) and type(value) not in classes):
        wanted = " or ".join(dict.fromkeys(map(_worded, classes)))
        yield Note(f"expected {wanted}, found {_shown(value)}", Place(field=path), code="wrong-type")
    elif isinstance(value, int) and abs(value) >= _LARGEST_WHOLE:
        yield Note("is past the limits of a whole number, 18 digits", Place(field=path), code="out-of-range")
    elif isinstance(value, dict):
        for key, item in value.items():
            if not isinstance(key, str):
                yield Note(
                    f"expected text as each key, found {_shown(key)}", Place(field=path), code="wrong-type"
                )
            yield from _value_faults(item, _rule(item_kind), f"{path}.{key}")
    elif isinstance(value, tuple):
        # Years are many, and their converter has made them whole.
        for index, item in enumerate(() if item_kind is int else value):
            yield from _value_faults(item, _rule(item_kind), f"{path}[{index}]")
    elif hasattr(value, "__attrs_attrs__") and not isinstance(value, Series | AgeSeries):
        yield from type_faults(value, f"{path}.")


def _worded(kind: type) -> str:
    return _WORDS.get(kind) or f"a {'popbridge.' * attrs.has(kind)}{kind.__name__}"


def _shown(value: object) -> str:
    is_plain = isinstance(value, str | int | float | datetime | None)
    return repr(value)[:60] if is_plain else f"a value of type {type(value).__name__}"
