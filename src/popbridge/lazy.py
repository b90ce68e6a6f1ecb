"""A package's public names, imported on first use, so that a command loads only what it needs."""

import importlib
import sys
from collections.abc import Mapping

from popbridge.whole_numbers import annotations_of, export


def imported(package: str, name: str, modules: Mapping[str, str], passes_to: str | None = None) -> object:
    """For a package's `__getattr__`. `modules` gives each name's module, within the package.

    `passes_to` names the package's function to which this one passes its `**keywords`.
    """
    if name not in modules:
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    value = getattr(importlib.import_module(f".{modules[name]}", package), name)
    keywords = annotations_of(getattr(sys.modules[package], passes_to)) if passes_to else None
    return export(package, name, value, keywords)
