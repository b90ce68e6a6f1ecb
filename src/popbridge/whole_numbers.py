"""Whole numbers as R and numpy give them: 2030.0, `np.int64(2030)`, or "2030" as the key of a mapping.

The annotations say where a function wants an int. Arguments are converted as they enter the public function,
so the code behind it, and the history that it saves, see plain ints only.
"""

import inspect
import re
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import wraps
from types import UnionType
from typing import Any, SupportsIndex, TypeVar, Union, cast, get_args, get_origin

import numpy as np

from popbridge.errors import Place, PopbridgeError

_Callable = TypeVar("_Callable", bound=Callable[..., Any])
_CONTAINERS = (Mapping, dict, Iterable, Sequence, list, tuple)


def whole(given: SupportsIndex) -> int:
    """A numpy integer, or a float such as 454.0, as an int. The checks refuse whatever else is left."""
    if isinstance(given, np.integer) or (isinstance(given, float | np.floating) and given.is_integer()):
        return int(given)
    return cast("int", given)


def alternatives(kind: Any) -> tuple[Any, ...]:
    """The members of a union, or else the type alone."""
    return get_args(kind) if get_origin(kind) in (Union, UnionType) else (kind,)


def wants_int(annotation: Any) -> bool:
    """Whether it is an int, or a container with one among its keys or items."""
    return any(
        kind is int or (get_origin(kind) in _CONTAINERS and any(map(wants_int, get_args(kind))))
        for kind in alternatives(annotation)
    )


def annotations_of(function: Callable[..., Any]) -> dict[str, Any]:
    return {name: one.annotation for name, one in inspect.signature(function).parameters.items()}


def takes_whole_numbers(target: _Callable, keywords: Mapping[str, Any] | None = None) -> _Callable:
    """A decorator for a function, a method or a class. `keywords` are the annotations of its `**keywords`."""
    if isinstance(target, type):
        target.__init__ = takes_whole_numbers(target.__init__)  # type: ignore[misc]
        return target
    own = annotations_of(target)
    wanted = {name: kind for name, kind in {**(keywords or {}), **own}.items() if wants_int(kind)}
    if not wanted:
        return target
    positions = dict(enumerate(own))

    def converted(name: str, given: Any) -> Any:
        return _converted(given, wanted[name], name) if name in wanted else given

    @wraps(target)
    def with_whole_numbers(*args: Any, **kwargs: Any) -> Any:
        return target(
            *[converted(positions.get(position, ""), given) for position, given in enumerate(args)],
            **{name: converted(name, given) for name, given in kwargs.items()},
        )

    return cast(_Callable, with_whole_numbers)


def export(package: str, name: str, value: Any, keywords: Mapping[str, Any] | None = None) -> Any:
    """Make `value` a public name of `package`. If it is a function, it then takes whole numbers."""
    if inspect.isfunction(value) and (public := takes_whole_numbers(value, keywords)) is not value:
        # pickle finds a function by its module and name.
        public.__module__, value = package, public
    setattr(sys.modules[package], name, value)
    return value


def export_all(package: str) -> None:
    """For a package that has imported all the names in its `__all__`."""
    module = sys.modules[package]
    for name in module.__all__:
        export(package, name, getattr(module, name))


def _converted(given: Any, annotation: Any, name: str) -> Any:
    """What does not fit the annotation is left for the function to judge."""
    if given is None or isinstance(given, str | bytes | int | range):
        return given
    kinds = alternatives(annotation)
    if isinstance(given, np.ndarray) and not given.ndim:
        given = given[()]
    if isinstance(given, float | np.number):
        if float in kinds or not wants_int(annotation):
            return given
        if not isinstance(number := whole(cast(SupportsIndex, given)), int):
            raise PopbridgeError(
                f"{given} is not a whole number", Place(field=name), code="not-a-whole-number"
            )
        return number
    for kind in filter(wants_int, kinds):
        origin, inner = get_origin(kind), get_args(kind)
        if origin in (Mapping, dict):
            if isinstance(given, Mapping):
                return _mapping(given, inner[0], inner[1], name)
        elif origin and isinstance(given, Iterable) and not isinstance(given, Mapping):
            items = [_converted(item, inner[0], name) for item in given]
            # R has no ranges: 2030:2040 arrives as a list.
            if range in kinds and len(items) > 2 and _rise_by_one(items):
                return range(items[0], items[-1] + 1)
            return tuple(items) if origin is tuple or isinstance(given, tuple) else items
    return given


def _rise_by_one(items: list[Any]) -> bool:
    return type(items[0]) is int and items == list(range(items[0], items[0] + len(items)))


def _mapping(given: Mapping[Any, Any], key_kind: Any, item_kind: Any, name: str) -> dict[Any, Any]:
    converted = {}
    for key, item in given.items():
        is_digits = key_kind is int and isinstance(key, str) and re.fullmatch(r"[0-9]{1,18}", key)
        key = int(key) if is_digits else _converted(key, key_kind, name)
        if key in converted:
            raise PopbridgeError(f"{key} is given twice", Place(field=name), code="given-twice")
        converted[key] = _converted(item, item_kind, name)
    return converted
