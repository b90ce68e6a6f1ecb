"""The options that the procedures share."""

import functools
from collections.abc import Callable
from typing import Any

import click

from popbridge.cli import options
from popbridge.cli.mortpak.reports import Job
from popbridge.cli.table_options import table_options
from popbridge.demography.model_life_tables import FAMILIES

_Command = Callable[..., Any]

_FAMILIES = ", ".join(FAMILIES)


def together(*flags: Callable[[_Command], _Command]) -> Callable[[_Command], _Command]:
    return lambda command: functools.reduce(lambda wrapped, flag: flag(wrapped), reversed(flags), command)


def procedure(*, saves: bool = True, needs_file: bool = True) -> Callable[[_Command], _Command]:
    """Add the inputs and the flags for tables and output, and hand the command one `Job` in their place."""
    saving = (
        click.option(
            "-o", "--output", "destination", metavar="NAME.f|NAME.m", help="Save the life tables too."
        ),
        options.force,
    )

    def decorate(command: _Command) -> _Command:
        @together(
            click.argument(
                "files", metavar="FILE..." if needs_file else "[FILE]...", nargs=-1, required=needs_file
            ),
            options.as_csv,
            *(saving if saves else ()),
            table_options(),
        )
        @functools.wraps(command)
        def with_job(**values: Any) -> Any:
            common = [values.pop(name) for name in ("files", "as_csv", "table_options")]
            saved = [values.pop(name) for name in ("destination", "force") if saves]
            return command(Job(*common, *saved), **values)

        return with_job

    return decorate


def date(name: str = "--date", what: str = "The survey's date") -> Callable[[_Command], _Command]:
    return click.option(name, metavar="DATE", help=f"{what}: 1974-04, 1974-04-20 or 1974.3.")


sex = click.option("--sex", type=click.Choice(["male", "female"]), help="With -o, the extension gives it.")
extended = click.option(
    "--extended", is_flag=True, help="Use the families that reach a life expectancy of 100."
)
family = click.option("--family", "--model", "family", metavar="NAME", help=f"One of {_FAMILIES}.")
families = click.option(
    "--family",
    "--model",
    "families",
    metavar="NAME",
    multiple=True,
    help=f"Only this one of {_FAMILIES}. Repeat for several.",
)


def mortality_pattern(columns: str) -> Callable[[_Command], _Command]:
    about = f"Your own model instead of a family: {columns}."
    return click.option("--mortality-pattern", "pattern", metavar="FILE", help=about)


model = together(family, mortality_pattern("age and qx"), extended)
own_column = click.option(
    "--column", type=click.Choice(["mx", "qx", "lx"]), help="The column to read, if the table has several."
)
open_age = click.option("--open-age", type=int, help="The first age of the last group printed, 60 to 100.")
figure = together(
    click.option(
        "--column", type=click.Choice(["mx", "qx", "lx", "ex"]), help="The column matched.  [default: ex]"
    ),
    click.option("--age", type=int, help="The age matched.  [default: 0]"),
    click.option("--interval", type=int, help="The years that mx or qx covers.  [default: its age group]"),
)
level = together(
    click.option("--e0", type=float, help="The model's life expectancy at birth; or give --value."),
    click.option("--value", type=float, help="The model's value of --column at --age."),
    figure,
)
mean_age = click.option("--mean-age", type=float, help="The mean age of mothers at a birth.")
child_survivors = together(
    click.option("--l1", type=float, help="The survivors at age 1 of 100,000 births."),
    click.option("--l5", type=float, help="The survivors at age 5 of 100,000 births."),
)
two_dates = together(date("--first-date", "The first date"), date("--second-date", "The second date"))
