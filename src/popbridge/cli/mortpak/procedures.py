"""Each procedure's flags and help. The flags are the settings of `mortpak.run`."""

from collections.abc import Callable
from typing import Any

import click

from popbridge.cli import options
from popbridge.cli.mortpak import flags
from popbridge.cli.mortpak.printing import print_report
from popbridge.cli.table_options import table_options
from popbridge.model import SEXES

COMMANDS: list[click.Command] = []

_saving = (
    click.option("-o", "--output", metavar="NAME.f|NAME.m", help="Save the life tables too."),
    options.force,
)
_models = flags.together(flags.families, flags.extended)
_child_flags = flags.together(
    flags.date(),
    flags.mean_age,
    click.option("--sex", type=click.Choice([*SEXES, "both"]), help="The children's.  [default: both]"),
    click.option("--sex-ratio-at-birth", type=float, help="Boys per 100 girls.  [default: 105]"),
    _models,
)
_dates = flags.together(flags.date(what="The date of a single enumeration"), flags.two_dates)


def _procedure(*, saves: bool = True, needs_file: bool = True) -> Callable[[Callable[..., None]], None]:
    """Make a command of a function's name, help and flags, with the flags for tables and output added."""

    def declare(described: Callable[..., None]) -> None:
        own = click.command()(described)

        @click.command(own.name, help=own.help, params=own.params)
        @click.argument(
            "files", metavar="FILE..." if needs_file else "[FILE]...", nargs=-1, required=needs_file
        )
        @flags.together(options.as_csv, *(_saving if saves else ()), table_options())
        def command(files: tuple[str, ...], as_csv: bool, force: bool = False, **given: Any) -> None:
            from popbridge.methods.mortpak import run

            given["options"] = given.pop("table_options")
            print_report(run(described.__name__, files, overwrite=force, **given), as_csv)

        COMMANDS.append(command)

    return declare


@_procedure()
@flags.together(flags.sex, flags.own_column, flags.open_age)
def liftb() -> None:
    """A life table from mx, qx or lx.

    FILE has the columns age (0, 1, 5, 10, ...) and one of mx, qx and lx.
    """


@_procedure()
@click.option(
    "--growth-rate",
    type=float,
    required=True,
    metavar="FRACTION",
    help="Natural increase a year, as a fraction and not in percent: 0.03 for 3%.",
)
@flags.together(flags.sex, flags.own_column, flags.open_age)
def stable() -> None:
    """A stable population and its vital rates.

    FILE has the columns age (0, 1, 5, 10, ...) and one of mx, qx and lx.
    """


@_procedure()
@flags.together(flags.sex, flags.own_column, flags.extended)
def compar() -> None:
    """Compare death rates with the nine model families.

    FILE has the columns age (0, 1, 5, 10, ...) and one of mx, qx and lx. -o saves the closest family's table
    at its median life expectancy.
    """


@_procedure()
@click.option(
    "--components", type=click.IntRange(1, 3), help="Only this fit.  [-o saves the one with the most]"
)
@flags.together(flags.sex, flags.model)
def bestft() -> None:
    """Fit a model life table to some death rates.

    FILE has the columns age (any of 0, 1, 5, ..., 80) and qx or mx. Blanks and zeros are skipped.
    """


@_procedure(saves=False)
@click.option("--sex", type=click.Choice([*SEXES, "both"]), help="Which to read, of several.")
def icm() -> None:
    """Single ages under five.

    FILE has the columns age (0, 1, 5) and qx. Older groups are not used.
    """


@_procedure()
@click.option(
    "--table",
    type=click.Choice(["life-table", "fit"]),
    default="life-table",
    help="fit shows the age groups.",
)
@flags.sex
def unabr() -> None:
    """A smooth life table by single age.

    FILE has the columns age (0, 1, 5, 10, ...) and qx.
    """


@_procedure(needs_file=False)
@flags.together(flags.sex, flags.model, flags.level)
@click.option("--final", type=float, help="The last value of a series.")
@click.option("--step", type=float, help="The step between the values of a series.")
@flags.open_age
def match() -> None:
    """The model life table that has a given figure.

    Give the flags, or a FILE with a row for each table and columns named as the flags are.
    """


@_procedure(needs_file=False)
@flags.together(flags.sex, flags.level, flags.family, flags.extended)
def cormor() -> None:
    """What one figure implies for others, in each family.

    Give the flags, or a FILE with a row for each figure and columns named as the flags are.
    -o needs --family.
    """


@_procedure()
@flags.together(flags.sex, flags.model, flags.figure)
@click.option(
    "--show",
    type=click.Choice(["mx", "qx", "lx", "dx", "Lx", "Tx", "ex", "ax"]),
    default="qx",
    show_default=True,
    help="The column printed. The CSV has them all.",
)
@flags.open_age
def timser() -> None:
    """Model life tables for a time series of one figure.

    FILE has the columns value and, if you like, label. Blank values are skipped.
    """


@_procedure(needs_file=False)
@flags.together(flags.sex, flags.family, flags.extended)
@click.option("--e20", type=float, help="Life expectancy at age 20.")
@click.option(
    "--q15", type=float, help="Instead, the probability of dying from age 15 over --interval years."
)
@click.option("--interval", type=int, help="The years that --q15 covers, such as 45.  [default: 5]")
@flags.child_survivors
@click.option("--q1", type=float, help="Instead of --l1, the probability of dying before age 1.")
@click.option("--q5", type=float, help="Instead of --l5, the probability of dying before age 5.")
@flags.open_age
def combin() -> None:
    """A life table from adult and child mortality.

    Give the flags, or a FILE with a row for each table and columns named as the flags are.
    """


@_procedure()
@_child_flags
def qfive() -> None:
    """Child mortality from children ever born and dead.

    FILE has the column age (15, 20, ..., 45), with women and two of born, surviving and dead; or with
    mean_born and either mean_surviving or proportion_dead. The UN families need --mean-age.
    """


@_procedure()
@click.option("--by", type=click.Choice(["age", "duration"]), help="[default: duration with --coefficients]")
@click.option("--coefficients", metavar="FILE", help="By family and duration: k_a, k_b, k_c, t_a, t_b, t_c.")
@_child_flags
def cebcs() -> None:
    """Child mortality by age, or by duration of marriage.

    FILE is as for qfive, or has the column duration (0, 5, ..., 30) instead of age. popbridge does not have
    the published coefficients for durations, so supply them with --coefficients.
    """


@_procedure()
@flags.together(flags.date(), flags.mean_age)
@click.option("--method", type=click.Choice(["timaeus", "brass-hill"]), default="timaeus", show_default=True)
@click.option("--standard", metavar="FILE", help="Add a logit fit to this table: age, and lx of 1 birth.")
@_models
def orphan() -> None:
    """Women's mortality from the survival of mothers.

    FILE has the columns age and mother_alive, a proportion. The methods are Timaeus's and Brass and Hill's,
    not MORTPAK's own regressions.
    """


@_procedure()
@flags.date()
@click.option(
    "--respondents",
    type=click.Choice(SEXES),
    help="Who answered. The mortality is the other sex's.",
)
@click.option("--smam-male", type=float, help="Men's singulate mean age at marriage.")
@click.option("--smam-female", type=float, help="Women's singulate mean age at marriage.")
@_models
def widow() -> None:
    """Adult mortality from the survival of first spouses.

    FILE has the columns age (20, 25, ..., 55) and not_widowed, a proportion. Blank rows are skipped.
    """


@_procedure(saves=False)
@_dates
def fertcb() -> None:
    """Fertility rates from children ever born.

    FILE has the columns age (15, 20, ..., 45) and mean_born; for two enumerations, first_mean_born and
    second_mean_born. The numbers of women (or first_women and second_women) give the mean age of mothers.
    """


@_procedure(saves=False)
@_dates
@click.option(
    "--age-at",
    type=click.Choice(["birth", "survey"]),
    required=True,
    help="Whether asfr is by the mother's age at the birth or when she was asked.",
)
@click.option("--second-age-at", type=click.Choice(["birth", "survey"]), help="If the second differs.")
def fertpf() -> None:
    """Recorded fertility, adjusted by children ever born.

    FILE has the columns age (15, 20, ..., 45), mean_born and asfr, as rates or shares. For two enumerations,
    put first_ and second_ before these names.
    """


@_procedure()
@flags.together(flags.two_dates, flags.sex)
@click.option("--open-ex", type=float, help="Life expectancy at the open age.  [default: by regression]")
@flags.child_survivors
def benhr() -> None:
    """The completeness of death registration.

    FILE has the columns age (0, 5, ..., the open group), first, second and deaths: the two censuses, and all
    the deaths registered between them. With --l1 and --l5 the life table starts at birth, and -o can save it.
    """


@_procedure(saves=False)
@flags.together(flags.two_dates, flags.sex, flags.model, flags.level)
def cenct() -> None:
    """The coverage of one census against another.

    FILE has the columns age (0, 5, ..., the open group), first, second and deaths: the two censuses, and all
    the deaths registered between them. A model and its level stand in for the deaths.
    """


@_procedure()
@flags.together(flags.two_dates, flags.sex, flags.model, flags.level, flags.child_survivors)
@click.option(
    "--table",
    type=click.Choice(["fits", "life-table", "population"]),
    default="fits",
    show_default=True,
    help="All the regressions, or what one of them gives.",
)
@click.option("--fit", metavar="AGES", help="That regression, such as 10-60.  [default: the closest]")
def presto() -> None:
    """Births, mortality and ages from two censuses.

    FILE has the columns age (0, 5, ..., the open group), first and second. It also needs a model with a rough
    level, --l1 and --l5.
    """


@_procedure(saves=False)
@click.option("--date", type=click.DateTime(["%Y-%m-%d"]), required=True, help="The base population's date.")
@click.option("--final-year", type=int, help="[default: the year after the last in --levels]")
@click.option(
    "--levels",
    metavar="FILE",
    required=True,
    help="year, tfr, e0_male, e0_female, and perhaps migrants_male and migrants_female.",
)
@click.option("--fertility", metavar="FILE", required=True, help="age, first and last: those years' rates.")
@click.option("--migration", metavar="FILE", help="age, male and female: net migrants or their shares.")
@flags.family
@flags.mortality_pattern("age, sex and qx")
@click.option("--sex-ratio-at-birth", type=float, default=105, show_default=True, help="Boys per 100 girls.")
@click.option("--title", help="[default: the file's name]")
@click.option("--every", type=click.IntRange(min=1), default=1, help="Print every so many years.")
@click.option("--table", type=click.Choice(["totals", "population"]), default="totals", show_default=True)
@click.option("-o", "--output", metavar="FILE", help="Save the projection, in any format.")
@options.force
def projct() -> None:
    """Project a population from PROJCT's inputs.

    FILE is the base population, by sex and five-year age group. As in MORTPAK, a year in --levels is the one
    in which twelve months start.
    """
