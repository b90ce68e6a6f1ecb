"""A package's public names, imported on first use, so that a command loads only what it needs."""

import importlib
import sys
from collections.abc import Mapping


def imported(package: str, name: str, modules: Mapping[str, str]) -> object:
    """For a package's `__getattr__`. `modules` gives each name's module, within the package."""
    if name not in modules:
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    value = getattr(importlib.import_module(f".{modules[name]}", package), name)
    setattr(sys.modules[package], name, value)
    return value
