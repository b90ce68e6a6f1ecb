"""The public surface as plain values: each name's parameters, and each command's flags."""

import inspect
import json
import pkgutil
from pathlib import Path
from typing import get_origin

import attrs
import click

RELEASES = ("0.1", "0.2", "0.3")


def recorded(kind):
    """(release, name) -> what that release had. `kind` is "names", "commands" or "examples"."""
    return {
        (release, name): held
        for release in RELEASES
        for name, held in json.loads(Path(__file__).with_name(f"{kind}-{release}.json").read_text()).items()
    }


def resolve(name):
    """A field of a class is an attribute of its instances only."""
    owner, _, last = name.rpartition(".")
    try:
        return pkgutil.resolve_name(name)
    except AttributeError:
        holder = pkgutil.resolve_name(owner)
        if last in getattr(holder, "__annotations__", {}) or last in attrs.fields_dict(holder):
            return None
        raise


def parameters_of(name):
    """Name -> its kind, and its default where that is a plain value. None for what cannot be called."""
    value = resolve(name)
    if not callable(value) or get_origin(value):
        return None
    found = {}
    for parameter in inspect.signature(value).parameters.values():
        if not parameter.name.startswith("_"):
            plain = isinstance(parameter.default, str | int | float | None)
            default = "required" if parameter.default is parameter.empty else "optional"
            found[parameter.name] = [parameter.kind.name, repr(parameter.default) if plain else default]
    return found


def commands_under(group, prefix=""):
    """Command -> flag or argument -> what it takes."""
    found = {}
    for name in group.list_commands(None):
        command = group.get_command(None, name)
        found[prefix + name] = flags_of(command)
        if isinstance(command, click.Group):
            found |= commands_under(command, f"{prefix}{name} ")
    return found


def flags_of(command):
    arguments = [one for one in command.params if isinstance(one, click.Argument)]
    found = {}
    for one in command.params:
        takes = {
            "values": 0 if getattr(one, "is_flag", False) else one.nargs,
            "repeats": one.multiple,
            "required": one.required,
            "choices": [str(choice) for choice in getattr(one.type, "choices", ())],
        }
        spellings = [f"argument {arguments.index(one) + 1}"] if one in arguments else one.opts
        found |= dict.fromkeys([*spellings, *one.secondary_opts], takes)
    return found
