"""The model's fields by their dotted paths, found by walking its classes."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple, TypeVar, get_args, get_origin

import attrs
import numpy as np
from attrs import evolve

from popbridge.model.converters import Array
from popbridge.model.fields import ProjectionFields
from popbridge.model.metadata import MOST_PEOPLE, PERSONS, Axis, Caption, Measure
from popbridge.model.series import AgeSeries, Series
from popbridge.whole_numbers import alternatives

__all__ = [
    "CHOICES",
    "INPUTS",
    "MOST_PEOPLE",
    "NAMES",
    "NODES",
    "QUANTITIES",
    "Axis",
    "Node",
    "Quantity",
    "given_quantities",
    "replace_at",
    "value_at",
]

Holder = TypeVar("Holder")
_NUMBERS = (float, Array, Series, AgeSeries)
_GIVEN = (float, np.ndarray, Series, AgeSeries)


class Node(NamedTuple):
    """A field, at one of the paths that lead to it. `kinds` are the types that it takes."""

    path: str
    kinds: tuple[Any, ...]
    measure: Measure | None
    caption: Caption | None

    @property
    def classes(self) -> tuple[Any, ...]:
        """The kinds that have fields of their own."""
        return tuple(kind for kind in self.kinds if kind not in _NUMBERS and attrs.has(kind))

    @property
    def choices(self) -> tuple[str, ...]:
        listed = (name for kind in self.kinds if get_origin(kind) is Literal for name in get_args(kind))
        return (*listed, *(self.caption.choices if self.caption else ()))


class Quantity(NamedTuple):
    """An assumption's numbers, for one sex. `kind` is float, Array, Series or AgeSeries."""

    path: str
    kind: Any
    measure: Measure

    @property
    def low(self) -> float:
        return self.measure.low

    @property
    def high(self) -> float:
        return self.measure.high

    @property
    def axis(self) -> Axis:
        return self.measure.axis

    @property
    def is_count(self) -> bool:
        return self.measure.unit == PERSONS


def _walk(cls: Any, prefix: str = "") -> Iterator[Node]:
    for field in attrs.fields(cls):
        measure, caption = field.metadata.get(Measure), field.metadata.get(Caption)
        node = Node(prefix + field.name, alternatives(field.type), measure, caption)
        if node.path not in ("results", "carried"):
            yield node
            for inner in node.classes:
                yield from _walk(inner, f"{node.path}.")


def _quantity(node: Node, kind: Any) -> Quantity:
    """A value for one sex has the measure of the field that holds both."""
    holder = node.path.rpartition(".")[0]
    measure = node.measure or next((one.measure for one in NODES if one.path == holder), None)
    if measure is None:
        raise TypeError(f"the field {node.path} holds numbers, so it needs a Measure")
    return Quantity(node.path, kind, measure)


# Saved files and their checksums follow the order of these.
NODES = tuple(_walk(ProjectionFields))
QUANTITIES = tuple(_quantity(node, kind) for node in NODES for kind in node.kinds if kind in _NUMBERS)
_STEPS = tuple((quantity, quantity.path.split(".")) for quantity in QUANTITIES)
INPUTS = tuple(dict.fromkeys(quantity.path.partition(".")[0] for quantity in QUANTITIES))
# Path -> the names that it takes. NAMES are those that bear on the results.
_CHOICES = {node.path: node.choices for node in NODES if node.choices}
NAMES = {path: names for path, names in _CHOICES.items() if path.partition(".")[0] in ("method", *INPUTS)}
CHOICES = NAMES | _CHOICES


def value_at(holder: object, path: str) -> Any:
    """The value at a dotted path, or None where the path leads nowhere."""
    for name in path.split("."):
        holder = getattr(holder, name, None)
    return holder


def replace_at(holder: Holder, path: str, value: object) -> Holder:
    """A copy with the value at a dotted path replaced."""
    name, _, rest = path.partition(".")
    new = replace_at(getattr(holder, name), rest, value) if rest else value
    return evolve(holder, **{name: new})  # type: ignore[misc]


def given_quantities(holder: object) -> Iterator[tuple[Quantity, Any]]:
    """Each quantity that is given as numbers: a float, an array, a `Series` or an `AgeSeries`."""
    for quantity, names in _STEPS:
        value = holder
        for name in names:
            if (value := getattr(value, name, None)) is None:
                break
        else:
            if isinstance(value, _GIVEN):
                yield quantity, value
