"""A short `repr` for objects that hold many numbers, so that looking at one does not fill the screen."""

import inspect
from collections.abc import Mapping
from itertools import islice
from typing import Any, TypeVar

import attrs
import numpy as np

Class = TypeVar("Class", bound=type)

LONGEST = 599
_MOST_ITEMS = 4
_LONGEST_TEXT = 80


def summarised(cls: Class) -> Class:
    """Gives an attrs class the short `repr`. Put it above `@frozen`."""
    cls.__repr__ = summary  # type: ignore[assignment]
    return cls


def summary(holder: object) -> str:
    """Its fields, with as many levels of their contents as fit. Numbers are not rounded."""
    for depth in (3, 2, 1, 0):
        if len(text := _with_fields(holder, depth)) <= LONGEST:
            break
    return shortened(text, LONGEST)


def shortened(text: str, longest: int = _LONGEST_TEXT) -> str:
    return text if len(text) <= longest else f"{text[: longest - 4]}...{text[-1]}"


def _with_fields(holder: Any, depth: int) -> str:
    shown = (one.name for one in attrs.fields(type(holder)) if one.repr)
    fields = ", ".join(f"{name}={_brief(getattr(holder, name), depth)}" for name in shown)
    return f"{type(holder).__name__}({fields})"


def _brief(value: Any, depth: int) -> str:
    if isinstance(value, np.ndarray | np.generic):
        return repr(value.tolist()) if value.size <= _MOST_ITEMS else f"<array of shape {value.shape}>"
    if inspect.getattr_static(value, "__repr__") is summary:
        return _with_fields(value, depth - 1) if depth else f"{type(value).__name__}(...)"
    if not isinstance(value, Mapping | tuple | list) or not value:
        return shortened(repr(value))
    if not depth:
        return f"<{type(value).__name__} of {len(value)}>"
    is_long = len(value) > _MOST_ITEMS
    if isinstance(value, Mapping):
        pairs = (f"{key!r}: {_brief(item, depth - 1)}" for key, item in islice(value.items(), _MOST_ITEMS))
        return f"{{{', '.join(pairs)}{', ...' * is_long}}}"
    items = [_brief(item, depth - 1) for item in ([*value[:2], value[-1]] if is_long else value)]
    inner = ", ".join([*items[:2], "...", items[2]] if is_long else items)
    return f"[{inner}]" if isinstance(value, list) else f"({inner}{',' * (len(value) == 1)})"
