"""`popbridge census`: check the ages of a population table."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from popbridge.cli import options, output
from popbridge.cli.chart_file import save_chart
from popbridge.cli.table_options import table_options
from popbridge.demography.names import SEXES

if TYPE_CHECKING:
    from popbridge.io.grid.options import TableOptions
    from popbridge.report.census_check import CensusCheck

_INDICES = {
    "whipple": "Whipple's index (100 is best)",
    "myers": "Myers' index (0 is best)",
    "age_ratio_score": "Age ratio score",
    "sex_ratio_score": "Sex ratio score",
    "age_sex_accuracy": "Age-sex accuracy index (0 is best)",
}
_FOR_EACH_AREA = {
    "Whipple, males": ("whipple", "male"),
    "Whipple, females": ("whipple", "female"),
    "Myers, males": ("myers", "male"),
    "Myers, females": ("myers", "female"),
    "Age-sex accuracy": ("age_sex_accuracy", "both"),
}


@click.command()
@click.argument("file", metavar="FILE")
@click.option("--all-areas", is_flag=True, help="Check every area of the table, and print a row for each.")
@click.option(
    "-o", "--output", "--chart", "chart", metavar="OUT", help="Also draw a chart: a .png, .svg or .pdf file."
)
@options.as_csv
@options.force
@table_options(scale=True)
def command(
    file: str, all_areas: bool, chart: str | None, as_csv: bool, force: bool, table_options: "TableOptions"
) -> None:
    """Check how accurate the ages of a census are.

    \b
    popbridge census census.xlsx -o ages.png

    FILE is any table of people by sex and age. The command prints Whipple's and Myers' indices, the United
    Nations' age-sex accuracy index, age ratios, sex ratios and a verdict. Whipple's and Myers' indices need
    single ages. --csv has the columns indicator, sex and value, and with --all-areas also area.

    To correct a census, give --smooth or --adjust-children to `new`, `rebase` or `regions split`.
    """
    from popbridge.report.census_check import check_census

    if all_areas:
        if chart:
            raise click.UsageError("a chart shows one area; choose it with --area, in place of --all-areas")
        areas = check_census(file, all_areas=True, options=table_options)
        output.print_notes(areas[0].notes)
        if as_csv:
            rows = ((one.area, *row) for one in areas for row in one.rows())
            output.print_csv(("area", "indicator", "sex", "value"), rows)
        else:
            _print_areas(areas)
        return
    found = check_census(file, options=table_options)
    output.print_notes(found.notes)
    if chart:
        save_chart(found.plot, chart, force=force)
    if as_csv:
        output.print_csv(("indicator", "sex", "value"), found.rows())
    else:
        _print_one(found)


def _cell(found: "CensusCheck", name: str, sex: str) -> str:
    value = found.figures.get(name, {}).get(sex)
    return "" if value is None else f"{value:.1f}"


def _print_one(found: "CensusCheck") -> None:
    indices = (
        [label, *(_cell(found, name, sex) for sex in (*SEXES, "both"))]
        for name, label in _INDICES.items()
        if name in found.figures
    )
    output.print_table(("Index", "Males", "Females", "Both"), indices, title=found.area)
    click.echo()
    last = found.width * (found.people.shape[-1] - 1) // 5 * 5
    groups = {f"{age}-{age + 4}": f"{age}_{age + 4}" for age in range(0, last, 5)} | {
        f"{last}+": f"{last}_plus"
    }
    ratios = (
        [
            label,
            *(_cell(found, f"age_ratio_{key}", sex) for sex in SEXES),
            _cell(found, f"sex_ratio_{key}", "both"),
        ]
        for label, key in groups.items()
    )
    output.print_table(("Age", "Age ratio, males", "Age ratio, females", "Males per 100 females"), ratios)
    click.echo(f"\n{found.verdict}")


def _print_areas(areas: Sequence["CensusCheck"]) -> None:
    columns = {label: key for label, key in _FOR_EACH_AREA.items() if any(_cell(one, *key) for one in areas)}
    rows = (
        [
            one.area,
            f"{one.people.sum():,.0f}",
            *(_cell(one, *key) for key in columns.values()),
            "yes" if one.is_heaped else "not seen",
        ]
        for one in areas
    )
    output.print_table(("Area", "People", *columns, "Heaping"), rows)
    click.echo(f"\nThe ages are heaped in {sum(one.is_heaped for one in areas):,} of {len(areas):,} areas.")
    if not any("whipple" in one.figures for one in areas):
        click.echo("Whipple's and Myers' indices cannot be given, because they need single ages 23-62.")
    click.echo("For one area's ratios, verdict and chart, use --area in place of --all-areas.")
