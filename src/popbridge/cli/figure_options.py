"""The flags with which `show` and `extract` choose their figures."""

from collections.abc import Callable
from functools import wraps
from typing import Any, cast

import click
from click.core import ParameterSource

from popbridge.cli import options
from popbridge.export.choice import BOTH, COLUMNS, Choice
from popbridge.model import SEXES
from popbridge.model.metadata import SCALES


def choosing(default_table: str) -> Callable[[options.Command], options.Command]:
    """Add the flags, and hand the command `choice: Choice` and `total` in their place."""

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
        @click.option(
            "--sex",
            "sexes",
            type=click.Choice([*SEXES, BOTH]),
            multiple=True,
            help="This sex; may be repeated.",
        )
        @click.option(
            "--region",
            "regions",
            multiple=True,
            metavar="NAME",
            help="urban, rural or total; may be repeated.",
        )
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
            "--every",
            "--interval",
            type=click.IntRange(min=1),
            metavar="YEARS",
            help="Show only every so many years, such as every 5.",
        )
        @click.option(
            "--on",
            metavar="DAY",
            help="Estimate the people on a date (2020-12-31), or on one day of every year (07-01 is 1 July).",
        )
        @click.option(
            "--age-groups",
            type=click.IntRange(min=1),
            metavar="YEARS",
            help="Group the ages, as in --age-groups 5.",
        )
        @click.option(
            "--scale",
            type=click.Choice(list(SCALES)),
            default="units",
            help="Give counts of people in thousands or millions.",
        )
        @click.option("--total", is_flag=True, help="Add the sum of the files, as `aggregate` makes it.")
        @wraps(command)
        def with_choice(*, names: tuple[str, ...], ages: list[str], **others: Any) -> Any:
            chosen = (
                "table",
                "sexes",
                "regions",
                "years",
                "since",
                "until",
                "every",
                "on",
                "age_groups",
                "scale",
            )
            is_default = click.get_current_context().get_parameter_source("table") is ParameterSource.DEFAULT
            if others["age_groups"] and is_default and not names and not ages:
                others["table"] = "population"
            choice = Choice(names=(*names, *ages), **{name: others.pop(name) for name in chosen})
            return command(choice=choice, **others)

        return cast(options.Command, with_choice)

    return decorate
