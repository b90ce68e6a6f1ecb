"""The flags that MORTPAK's procedures share."""

import functools
from collections.abc import Callable
from typing import Any

import click

from popbridge.demography.names import FAMILIES
from popbridge.model import SEXES

_Command = Callable[..., Any]

_FAMILIES = ", ".join(FAMILIES)


def together(*flags: Callable[[_Command], _Command]) -> Callable[[_Command], _Command]:
    return lambda command: functools.reduce(lambda wrapped, flag: flag(wrapped), reversed(flags), command)


def date(name: str = "--date", what: str = "The survey's date") -> Callable[[_Command], _Command]:
    return click.option(name, metavar="DATE", help=f"{what}: 1974-04, 1974-04-20 or 1974.3.")


sex = click.option("--sex", type=click.Choice(SEXES), help="With -o, the extension gives it.")
extended = click.option(
    "--extended", is_flag=True, help="Use the families that reach a life expectancy of 100."
)
family = click.option("--family", "--model", "family", metavar="NAME", help=f"One of {_FAMILIES}.")
families = click.option(
    "--family",
    "--model",
    "family",
    metavar="NAME",
    multiple=True,
    help=f"Only this one of {_FAMILIES}. Repeat for several.",
)


def mortality_pattern(columns: str) -> Callable[[_Command], _Command]:
    about = f"Your own model instead of a family: {columns}."
    return click.option("--mortality-pattern", metavar="FILE", help=about)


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
