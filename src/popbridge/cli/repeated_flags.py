"""A flag that takes one value and is given twice. The last value counts, as scripts may rely on."""

import copy

import click

from popbridge.cli.shell_expansion import innermost
from popbridge.errors import Note, warning
from popbridge.model.phrases import listed


def repeated_flag_notes(command: click.Command, args: list[str], parent: click.Context) -> list[Note]:
    """A warning for each such flag in `args`, if its values differ."""
    command, args = innermost(command, args, parent)
    collecting = copy.copy(command)
    collecting.params = list(map(copy.copy, command.params))
    single = [
        one
        for one in collecting.params
        if isinstance(one, click.Option) and not (one.multiple or one.is_flag)
    ]
    for flag in single:
        flag.multiple = True
    # A fault in the arguments is left for the command itself to report.
    given = collecting.make_parser(click.Context(collecting, parent, resilient_parsing=True)).parse_args(
        [*args]
    )
    return [
        _note(max(flag.opts, key=len), values)
        for flag in single
        if isinstance(values := given[0].get(flag.name or ""), list) and len(set(values)) > 1
    ]


def _note(flag: str, values: list[str]) -> Note:
    unused = [repr(one) for one in dict.fromkeys(values) if one != values[-1]]
    message = (
        f"{flag} takes one value, but was given {len(values)} times. Only the last, {values[-1]!r}, is used, "
        f"and not {listed(unused)}; run the command once for each value"
    )
    return warning("flag-repeated", message)
