"""What a POSIX shell does to a command's words, and the shells of Windows leave undone.

click would do it on Windows, but to every word: it would take a title of * for a list of files, put a
variable in place of %a%, and read a1.csv in place of a[1].csv.
"""

import copy
import os
import re

import click

from popbridge.io import system
from popbridge.io.input_protection import mark_input
from popbridge.io.wildcards import matching


class _Word(str):
    """Each is an object of its own, even where two are spelled alike."""


def expanded(command: click.Command, args: list[str], parent: click.Context) -> list[str]:
    """With the matching files in place of each pattern that is not the value of a flag."""
    words: list[str] = [_Word(_with_home(word)) for word in args]
    command, own = innermost(command, words, parent)
    flags_only = copy.copy(command)
    flags_only.params = [one for one in command.params if isinstance(one, click.Option)]
    parser = flags_only.make_parser(click.Context(flags_only, parent, resilient_parsing=True))
    matches = {id(word): matching(word) for word in parser.parse_args([*own])[1]}
    for paths in matches.values():
        # A pattern that matches two files must not be taken for a source and its destination.
        for path in paths:
            mark_input(path)
    return [path for word in words for path in matches.get(id(word)) or [str(word)]]


def _with_home(word: str) -> str:
    return os.path.expanduser(word) if system.WINDOWS and re.match(r"~($|[\\/])", word) else word  # noqa: PTH111


def innermost(
    command: click.Command, args: list[str], parent: click.Context
) -> tuple[click.Command, list[str]]:
    """The subcommand that `args` name, and its own words."""
    while isinstance(command, click.Group):
        # A group's own flags take no value, so its subcommand is the first word that is no flag.
        words = [index for index, word in enumerate(args) if not word.startswith("-")]
        if not words or not (inner := command.get_command(parent, args[words[0]])):
            break
        command, args = inner, args[words[0] + 1 :]
    return command, args
