"""The flags that `new` and `edit` share."""

import click

from popbridge.cli.options import Command
from popbridge.demography.names import FAMILIES


def pairs(context: click.Context, flag: click.Parameter, given: tuple[str, ...]) -> dict[str, str | None]:
    """Repeated `NAME=VALUE` flags as a mapping. Only `--interpolate` may leave the value out."""
    found: dict[str, str | None] = {}
    for text in given:
        name, sign, value = text.partition("=")
        if not sign and flag.name != "interpolate":
            raise click.BadParameter(f"{text!r} is not of the form {flag.metavar}.")
        if name in found:
            raise click.BadParameter(f"{name} is given twice.")
        found[name] = value if sign else None
    return found


def or_none(context: click.Context, flag: click.Parameter, given: tuple[str, ...]) -> tuple[str, ...] | None:
    return given or None


run = click.option("--run", "with_results", is_flag=True, help="Compute the results, and save them too.")
title = click.option("--title", help="The projection's title.")
country_code = click.option("--country-code", type=int, metavar="CODE", help="The country's UN code.")
final_year = click.option("--final-year", type=int, metavar="YEAR", help="The last year of the projection.")
method = click.option(
    "--method", metavar="NAME", help="The projection method: calendar, midyear, demproj4 or five-year."
)
open_age = click.option(
    "--open-age",
    type=int,
    metavar="AGE",
    help="The first age of the oldest group. If you raise it, the life table is used to split the old group.",
)
gains = click.option(
    "--gains",
    type=click.Choice(["fast", "middle", "slow"]),
    help="After its last given year, life expectancy rises at this pace of the UN's working model.",
)
sources = click.option(
    "--source",
    "sources",
    metavar="INPUT=TEXT",
    multiple=True,
    callback=pairs,
    help="Say where an input comes from. INPUT is population, fertility, mortality, migration, "
    "extra-deaths or urban.",
)
pattern = click.option(
    "--pattern",
    metavar="NAME|FILE",
    help="Fertility by age: un-average, un-sub-saharan-africa, un-arab, un-asia, a table, or seven numbers.",
)
pattern_to = click.option(
    "--pattern-to",
    metavar="NAME|FILE",
    help="The age pattern of fertility that --pattern moves towards as the TFR changes.",
)
coale_trussell = click.option(
    "--coale-trussell",
    is_flag=True,
    help="Adjust --pattern to each year's TFR with the Coale-Trussell model.",
)
model = click.option(
    "--model",
    "--family",
    "model",
    metavar="FAMILY|FILE",
    multiple=True,
    callback=or_none,
    help=f"The model life table: {', '.join(FAMILIES)}, or a .f or .m file. The file for the other sex "
    "must be in the same folder.",
)
migration_pattern = click.option(
    "--migration-pattern",
    metavar="NAME|FILE",
    help="Migrants by age: a model such as rogers-castro, or a table of age, male and female.",
)

_TABLES = {
    "--fertility": "A table of fertility rates or shares by age of mother and year, or any projection file.",
    "--mortality": "A table of mx, qx or lx by sex, age and year, or any projection file.",
    "--mortality-male": "Like --mortality, for males only.",
    "--mortality-female": "Like --mortality, for females only.",
    "--migrants": "A table of net migrants by sex, age and year, or a projection file of the same area.",
    "--migrants-male": "Like --migrants, for males only.",
    "--migrants-female": "Like --migrants, for females only.",
}


def tables_by_year(command: Command) -> Command:
    for flag, about in reversed(_TABLES.items()):
        command = click.option(flag, metavar="FILE", help=about)(command)
    return command
