"""Whatever holds many values has a short `repr`."""

import importlib
from collections.abc import Collection
from typing import get_args, get_origin

import attrs
import numpy as np
import pytest

import popbridge as pb
from popbridge.summaries import summary
from support import FIXTURES

MODULES = ("popbridge", "popbridge.methods.mortpak", "popbridge.methods.minimal", "popbridge.formats.tables")
PUBLIC = [
    getattr(module, name) for module in map(importlib.import_module, MODULES) for name in module.__all__
]


def kinds_in(annotation):
    """Notes are there to be read, so a list of them alone is no reason for a summary."""
    if pb.Note not in get_args(annotation):
        origin = get_origin(annotation) or annotation
        # In new versions of numpy, NDArray is an alias.
        yield get_origin(getattr(origin, "__value__", None)) or origin
        for inner in get_args(annotation):
            yield from kinds_in(inner)


def shown_in(cls):
    """The classes that its `repr` could show, at any depth."""
    for field in attrs.fields(cls):
        for kind in kinds_in(field.type) if field.repr else ():
            if isinstance(kind, type):
                yield kind
                yield from shown_in(kind) if attrs.has(kind) else ()


def holds_many(cls):
    return any(issubclass(kind, Collection) and kind is not str for kind in shown_in(cls))


CLASSES = [one for one in PUBLIC if isinstance(one, type) and attrs.has(one)]
REACHED = {*CLASSES, *(kind for one in CLASSES for kind in shown_in(one) if attrs.has(kind))}
LARGE = sorted(filter(holds_many, REACHED - {pb.Projection}), key=lambda cls: cls.__name__)


def test_every_public_class_that_holds_many_values_is_summarised():
    assert {pb.Results, pb.Series, pb.Mortality, pb.LifeTable} < set(LARGE)
    assert [cls for cls in LARGE if cls.__repr__ is not summary] == []


def test_the_other_public_classes_are_known_to_be_short():
    others = {one.__name__ for one in PUBLIC if isinstance(one, type) and not attrs.has(one)}
    assert others == {"Account", "Districts", "PopbridgeError"}


@pytest.mark.parametrize(
    "value", [np.ones((30, 2, 16)), "x" * 999, [[1 / 3] * 99] * 99, dict.fromkeys(range(99), (1 / 3,) * 4)]
)
def test_a_summary_is_under_600_characters_whatever_the_fields_hold(value):
    for cls in LARGE:
        filled = object.__new__(cls)
        for field in attrs.fields(cls):
            object.__setattr__(filled, field.name, value)
        assert repr(filled).startswith(f"{cls.__name__}(")
        assert len(repr(filled)) < 600


def test_a_summary_gives_the_years_the_shapes_and_short_values_in_full():
    done = pb.run(FIXTURES / "example.pjn.json")
    assert repr(done.results).startswith(
        "Results(years=(2020, 2021, ..., 2050), population=<array of shape (31, 2, 81)>, births="
    )
    assert "tfr=Series(values=[4.5, 2.5], years=(2020, 2050))" in repr(done.fertility)
    assert len(repr(attrs.evolve(done, title="x" * 999))) < 600
