"""`popbridge extrapolate`: extrapolate census totals."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import click

from popbridge.cli import options, output
from popbridge.cli.table_options import table_options
from popbridge.demography.names import RATIO_METHODS, TREND_METHODS
from popbridge.errors import Note, Place

if TYPE_CHECKING:
    from popbridge.io.grid.options import TableOptions
    from popbridge.methods.minimal import Extrapolation

_PARENTS = ("parent_file", "parent_total", "parent_method")
# The methods that each flag goes with.
_METHODS_OF = {
    "base": (*TREND_METHODS, *RATIO_METHODS),
    "rate": ("geometric", "exponential"),
    "ceiling": ("logistic",),
    "degree": ("polynomial",),
    **dict.fromkeys(("parent_area", *_PARENTS), RATIO_METHODS),
    **dict.fromkeys(("birth_trend", "birth_floor", "death_trend", "death_floor"), ("components",)),
}


def _persons(context: click.Context, flag: click.Parameter, given: str | None) -> float | None:
    from popbridge.scenarios.unit_checks import check_persons

    check_persons(given, Place(field=flag.opts[0]))
    return None if given is None else click.FLOAT(given, flag, context)


def _by_area(
    context: click.Context, flag: click.Parameter, given: tuple[str, ...]
) -> float | str | dict[str, float | str] | None:
    pairs = [text.rpartition("=")[::2] for text in given]
    try:
        values = {area: text if flag.name == "rate" and "%" in text else float(text) for area, text in pairs}
    except ValueError as error:
        raise click.BadParameter("expected a number, or AREA=NUMBER") from error
    if flag.name == "ceiling":
        for _, number in pairs:
            _persons(context, flag, number)
    if len(values) < len(given) or ("" in values and len(values) > 1):
        raise click.BadParameter("give one number for all areas, or AREA=NUMBER once for each")
    return values.get("", values or None)


def _day(_: click.Context, __: click.Parameter, given: str | None) -> tuple[int, int] | None:
    if given is None:
        return None
    try:
        month, day = map(int, given.split("-"))
    except ValueError as error:
        raise click.BadParameter("expected the month and the day, such as 07-01") from error
    return month, day


@click.command()
@click.argument("source", metavar="FILE")
@click.option(
    "--method",
    type=click.Choice([*TREND_METHODS, *RATIO_METHODS, "components"]),
    help="The method of extrapolation.",
)
@click.option("--to", "--final-year", "to", type=int, metavar="YEAR", help="The last year.")
@click.option("--doubling", is_flag=True, help="Print growth rates and doubling times instead.")
@click.option("--base", type=int, metavar="YEAR", help="Start the trend from the count of this year.")
@click.option(
    "--on",
    callback=_day,
    metavar="MM-DD",
    help="The day of the year that the results are for.  [default: 07-01, if the counts have dates]",
)
@click.option(
    "--rate", multiple=True, callback=_by_area, metavar="[AREA=]N", help="Growth in percent a year: 2 or 2%."
)
@click.option(
    "--ceiling",
    multiple=True,
    callback=_by_area,
    metavar="[AREA=]N",
    help="The upper limit of the logistic curve, in persons.",
)
@click.option("--degree", type=int, help="The degree of the polynomial.  [default: 2]")
@click.option("--parent-area", metavar="NAME", help="The area in FILE that contains all the other areas.")
@click.option(
    "--parent-file",
    metavar="PROJECTION",
    help="A projection of the parent area. The areas will add up to it.",
)
@click.option(
    "--parent-total",
    callback=_persons,
    metavar="N",
    help="The population that the areas will add up to in the last year.",
)
@click.option(
    "--parent-method",
    type=click.Choice(TREND_METHODS),
    help="The method that extrapolates the sum of the areas.  [default: geometric]",
)
@click.option("--birth-trend", type=float, help="The yearly change in the birth rate, per 1,000.")
@click.option("--birth-floor", type=float, help="The lowest birth rate, per 1,000.")
@click.option("--death-trend", type=float, help="The yearly change in the death rate, per 1,000.")
@click.option("--death-floor", type=float, help="The lowest death rate, per 1,000.")
@options.as_csv
@table_options(year=None, scale=True)
def command(
    source: str,
    method: str | None,
    to: int | None,
    doubling: bool,
    as_csv: bool,
    table_options: "TableOptions",
    **flags: Any,
) -> None:
    """Extrapolate total populations from census counts.

    FILE has the columns area, year and population; a year may be a date such as 1981-03-01. The components
    method also reads birth_rate and death_rate, per 1,000, in the row of each area's last count.
    """
    given = {name: value for name, value in flags.items() if value is not None}
    _check_usage(method, to, doubling, given)
    if method is None or to is None:
        _print_growth(source, given.get("base"), table_options, as_csv)
        return
    result = _extrapolate(source, method, to, {**given, "options": table_options})
    output.print_notes(result.notes)
    header = ("area", "year", "population")
    if as_csv:
        output.print_csv(header, result.rows())
    else:
        output.print_table(header, ([area, str(year), f"{n:,.0f}"] for area, year, n in result.rows()))


def _check_usage(method: str | None, to: int | None, doubling: bool, given: Iterable[str]) -> None:
    if doubling:
        if method or to is not None or set(given) - {"base"}:
            raise click.UsageError("--doubling describes the past counts, and can be used only with --base.")
        return
    if method is None or to is None:
        raise click.UsageError("Give --method and --to, or --doubling.")
    for name in given:
        if method not in _METHODS_OF.get(name, (method,)):
            raise click.UsageError(
                f"--{name.replace('_', '-')} can be used only with --method {' or '.join(_METHODS_OF[name])}."
            )
    if len(set(given) & set(_PARENTS)) > 1:
        raise click.UsageError("Give only one of --parent-file, --parent-total and --parent-method.")


def _extrapolate(source: str, method: str, to: int, given: dict[str, Any]) -> "Extrapolation":
    from popbridge.cli.load_and_save import load_with_results
    from popbridge.methods import minimal

    if method in TREND_METHODS:
        return minimal.extrapolate(source, method, to, **given)
    if method not in RATIO_METHODS:
        return minimal.project_components(source, to, **given)
    if "parent_file" in given:
        given["parent_file"] = load_with_results(given["parent_file"])
    parent = next((given.pop(name) for name in _PARENTS if name in given), None)
    return minimal.share_out(source, method, to, parent=parent, **given)


def _print_growth(source: str, base: int | None, chosen: "TableOptions", as_csv: bool) -> None:
    from popbridge.methods.minimal import growth_rates

    notes: list[Note] = []
    growth = growth_rates(source, base=base, options=chosen, notes=notes)
    output.print_notes(notes)
    rows = [(area, one.rate, one.doubling_time) for area, one in growth.items()]
    if as_csv:
        output.print_csv(("area", "growth_rate", "doubling_time"), rows)
        return
    cells = (
        [area, f"{rate:.2f}", "never" if years is None else f"{abs(years):.1f}" + " to halve" * (years < 0)]
        for area, rate, years in rows
    )
    output.print_table(("area", "growth, % a year", "years to double"), cells)
