"""The flags with which `show` and `extract` choose their figures."""

from collections.abc import Callable
from functools import wraps
from typing import Any, cast

import click

from popbridge.cli import options
from popbridge.export.choice import COLUMNS, Choice
from popbridge.model import SEXES


def choosing(default_table: str) -> Callable[[options.Command], options.Command]:
    """Add the flags, and hand the command `choice: Choice` in their place."""

    def decorate(command: options.Command) -> options.Command:
        @click.option("--table", type=click.Choice(list(COLUMNS)), default=default_table, show_default=True)
        @click.option(
            "--indicator",
            "names",
            multiple=True,
            metavar="NAME",
            help="Only this indicator; may be repeated.",
        )
        @options.ages
        @click.option("--sex", type=click.Choice(SEXES), help="Only this sex.")
        @click.option("--region", metavar="NAME", help="Only the urban or the rural part.")
        @click.option(
            "--year",
            "years",
            type=int,
            multiple=True,
            metavar="YEAR",
            help="Only this year; may be repeated.",
        )
        @click.option("--since", type=int, metavar="YEAR", help="The first year to show.")
        @click.option(
            "--final-year", "--until", "until", type=int, metavar="YEAR", help="The last year to show."
        )
        @click.option(
            "--every", "--interval", type=click.IntRange(min=1), metavar="YEARS", help="The display interval."
        )
        @wraps(command)
        def with_choice(*, names: tuple[str, ...], ages: list[str], **others: Any) -> Any:
            chosen = ("table", "sex", "region", "years", "since", "until", "every")
            choice = Choice(names=(*names, *ages), **{name: others.pop(name) for name in chosen})
            return command(choice=choice, **others)

        return cast(options.Command, with_choice)

    return decorate
