"""`popbridge new`: a projection from a census table and a few figures, or from the UN's tables."""

import re
from typing import TYPE_CHECKING, Any, get_args

import click
from attrs import evolve

from popbridge.cli import assumption_options as shared
from popbridge.cli import census_options, options
from popbridge.cli.output import print_notes
from popbridge.cli.table_options import table_options
from popbridge.demography.names import Variant
from popbridge.errors import about, in_file

if TYPE_CHECKING:
    from popbridge.io.grid.options import TableOptions


def _code(text: str) -> int | str:
    """A plain number is recorded in the history as a number, as it is from Python."""
    return int(text) if re.fullmatch(r"0|[-+]?[1-9][0-9]{0,17}", text) else text


def _growth(context: click.Context, flag: click.Parameter, text: str | None) -> float | str | None:
    return text if text is None or "%" in text else click.FLOAT(text, flag, context)


@click.command()
@click.option("--population", metavar="FILE", help="The first year's population by sex and age.")
@click.option("--population-male", metavar="FILE", help="The same for males alone.")
@click.option("--population-female", metavar="FILE", help="The same for females alone.")
@click.option("--base-date", metavar="YYYY-MM-DD", help="The day of the count, if the table does not say.")
@census_options.smooth
@census_options.adjust_children
@table_options(year="--first-year", scale=True)
@shared.final_year
@shared.tables_by_year
@click.option("--tfr", metavar="LEVEL", help="The total fertility rate.")
@shared.pattern
@shared.pattern_to
@shared.coale_trussell
@click.option("--sex-ratio-at-birth", metavar="LEVEL", help="Boys per 100 girls.")
@click.option("--e0-male", metavar="LEVEL", help="Male life expectancy at birth.")
@click.option("--e0-female", metavar="LEVEL", help="Female life expectancy at birth.")
@shared.gains
@shared.model
@click.option(
    "--life-table-male",
    metavar="FILE",
    multiple=True,
    help="Your own table of mx, qx or lx, in place of --model.",
)
@click.option(
    "--life-table-female",
    metavar="FILE",
    multiple=True,
    help="Your own table of mx, qx or lx, in place of --model.",
)
@click.option("--net-migration", metavar="LEVEL", help="Net migrants a year, half of each sex.")
@click.option("--net-migration-male", metavar="LEVEL", help="Net male migrants a year.")
@click.option("--net-migration-female", metavar="LEVEL", help="Net female migrants a year.")
@shared.migration_pattern
@click.option("--urban-population", metavar="FILE", help="The first year's urban population by sex and age.")
@click.option("--urban-area", metavar="NAME", help="The area or series to read from that table.")
@click.option("--percent-urban", metavar="LEVEL", help="The percent who are urban: 30 or 30%.")
@click.option(
    "--urban-growth", callback=_growth, metavar="PERCENT", help="Urban growth in the first year: 4 or 4%."
)
@click.option(
    "--rural-growth", callback=_growth, metavar="PERCENT", help="Rural growth in the first year: 1 or 1%."
)
@click.option(
    "--observed-weight",
    metavar="LEVEL",
    help="How much of the difference between urban and rural growth remains: 0 to 1.",
)
@click.option("--urban-name", metavar="NAME", help="Another name for the urban region.")
@click.option("--rural-name", metavar="NAME", help="Another name for the rural region.")
@click.option("--wpp", metavar="DIR", help="A folder of World Population Prospects or bayesPop tables.")
@click.option("--country", metavar="NAME|CODE", help="The country or region to take from --wpp.")
@click.option("--variant", type=click.Choice(get_args(Variant)), help="The UN's fertility variant.")
@shared.title
@shared.country_code
@click.option("--region-name", metavar="NAME", help="The part of the country that is projected.")
@click.option("--region-code", type=_code, metavar="CODE", help="That part's code, such as 7 or MW101.")
@shared.method
@shared.open_age
@shared.sources
@shared.run
@click.option("-o", "--output", "destination", metavar="DST", help="The file to write.")
@click.option("--all-areas", is_flag=True, help="Make a projection for every area of --wpp or --population.")
@click.option("--out-dir", metavar="DIR", help="The folder that --all-areas writes into.")
@options.destination_format
@options.no_history
@options.force
@options.resume
def command(
    table_options: "TableOptions",
    with_results: bool,
    destination: str | None,
    all_areas: bool,
    out_dir: str | None,
    destination_format: str | None,
    force: bool,
    resume: bool,
    **given: Any,
) -> None:
    """Make a projection from a census table, or from the UN's tables.

    \b
    popbridge new --population 2020.csv --final-year 2050 --tfr 4 --e0-male 60 --e0-female 66 -o my.pjn.json
    popbridge new --wpp wpp2019 --country Malawi --variant low -o low.pjn.json
    popbridge new --wpp wpp2024 --all-areas --out-dir world

    A LEVEL is one number, or values for some years, such as "2020=4.5,2050=2.5", which are interpolated.
    A FILE may end in selectors, as in "book.xlsx#sheet=Fertility,year=2019".
    """
    from popbridge.api import recorded_run
    from popbridge.cli.load_and_save import report_conversions, save
    from popbridge.cli.workers import progress_bar
    from popbridge.scenarios.new import new

    given |= {
        name: getattr(table_options, name) for name in ("area", "sheet", "decimal", "encoding", "scale")
    }
    given["first_year"] = table_options.year
    if all_areas != (out_dir is not None) or all_areas == (destination is not None):
        raise click.UsageError("give either -o DST, or --all-areas with --out-dir DIR")
    if out_dir is not None:
        from popbridge.scenarios.new_many import AreaWriter

        writer = AreaWriter(out_dir, destination_format or "json", force, with_results, resume)
        with progress_bar("Making") as progress:
            done = writer.write(given, progress)
        print_notes(note for one in done if not (one.destination or one.faults) for note in one.notes)
        report_conversions([one for one in done if one.destination or one.faults], "made")
        return
    assert destination is not None
    projection = new(**given)
    print_notes(projection.notes)
    # Saved, the advice on this command's flags would come back whenever the file is read.
    projection = evolve(projection, notes=())
    with in_file(destination):
        fresh = recorded_run(projection)
    print_notes(about(destination, fresh.all_notes))
    save(fresh if with_results else projection, destination, destination_format, force=force)
