"""PROJCT."""

import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from attrs import evolve

from popbridge.cli import options
from popbridge.cli.mortpak import flags, inputs
from popbridge.cli.mortpak.reports import Job, Report, Row, Section, rows_of
from popbridge.errors import Note, PopbridgeError, in_file

if TYPE_CHECKING:
    from popbridge.model import Projection

_LEVELS = ("tfr", "e0_male", "e0_female")
_MIGRANTS = ("migrants_male", "migrants_female")


@click.command()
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
@click.option("-o", "--output", "destination", metavar="FILE", help="Save the projection, in any format.")
@flags.together(options.force, flags.procedure(saves=False))
def projct(
    job: Job,
    date: datetime.datetime,
    final_year: int | None,
    title: str | None,
    every: int,
    table: str,
    destination: str | None,
    force: bool,
    **given: Any,
) -> None:
    """Project a population from PROJCT's inputs.

    FILE is the base population, by sex and five-year age group. As in MORTPAK, a year in --levels is the one
    in which twelve months start.
    """
    from popbridge.cli.projections import save
    from popbridge.methods import mortpak
    from popbridge.model import Population
    from popbridge.tables import read_population

    if destination and len(job.files) > 1:
        raise click.UsageError("-o saves one projection; give one base population.")
    notes: list[Note] = []
    assumptions = _assumptions(job, notes, **given)
    end = final_year or max(year for name in _LEVELS for year in assumptions[name]) + 1

    def report(path: str) -> Report:
        base = read_population(path, job.options)
        population, name = Population(base.male, base.female), Path(path).stem if title is None else title
        if base.year not in (None, date.year):
            raise PopbridgeError(f"the table is of {base.year}, but --date is in {date.year}")
        projection = mortpak.projct(population, date.date(), end, title=name, **assumptions)
        if destination:
            save(projection, destination, force=force)
        rows = _totals(projection) if table == "totals" else _population(projection)
        shown = [row for row in rows if (row["year"] - date.year) % every == 0 or row["year"] == end]
        return Report([Section(shown)], [*notes, *base.notes, *projection.all_notes])

    job.run(report)


def _assumptions(
    job: Job,
    notes: list[Note],
    levels: str,
    fertility: str,
    migration: str | None,
    family: str | None,
    pattern: str | None,
    sex_ratio_at_birth: float,
) -> dict[str, Any]:
    from popbridge.model import SEXES, MortalityPattern, Population
    from popbridge.tables import TableOptions

    job = evolve(job, options=TableOptions(decimal=job.options.decimal, encoding=job.options.encoding))
    male, female = (inputs.model_of(job, family, pattern, sex, notes) for sex in SEXES)
    found: dict[str, Any] = {
        "model": male if isinstance(male, str) else MortalityPattern(male, female),
        "sex_ratio_at_birth": sex_ratio_at_birth,
    }
    by_year = inputs.Table(job, levels, ["year", *_LEVELS], _MIGRANTS)
    years = by_year.columns.years().tolist()
    with in_file(levels):
        if len(set(years)) < len(years) or any(year != int(year) for year in years):
            raise PopbridgeError("the years must be whole numbers, each given once")
        for name in (name for name in (*_LEVELS, *_MIGRANTS) if name in by_year.columns):
            values = zip(years, by_year.columns.numbers_or_blanks(name), strict=True)
            found[name] = {int(year): value for year, value in values if value is not None}
            if not found[name]:
                raise PopbridgeError("the column is empty", by_year.columns.place(None, name))
    rates = inputs.Table(job, fertility, ["age", "first", "last"])
    rates.check_groups(range(15, 50, 5), all_of_them=True)
    found |= {f"{name}_asfr": rates.numbers(name) for name in ("first", "last")}
    notes += by_year.notes + rates.notes
    if migration:
        migrants = inputs.Table(job, migration, ["age", *SEXES])
        migrants.check_groups(range(0, 90, 5))
        found["migration_pattern"] = Population(*map(migrants.columns.numbers, SEXES))
        notes += migrants.notes
    return found


def _totals(projection: "Projection") -> list[Row]:
    results = projection.results
    assert results is not None
    people = results.population.sum(axis=2)
    flows = {"births": results.births, "deaths": results.deaths, "net_migration": results.migrants}
    # The base year ends no projected year, so it has no flows.
    yearly = {
        name: [None, *flow.reshape(len(people), -1).sum(axis=1)[1:].tolist()]
        for name, flow in flows.items()
        if flow is not None
    }
    return rows_of(
        year=results.years, population=people.sum(axis=1), male=people[:, 0], female=people[:, 1], **yearly
    )


def _population(projection: "Projection") -> list[Row]:
    results = projection.results
    assert results is not None
    return [
        {"year": year, **row}
        for year, (male, female) in zip(results.years, results.population, strict=True)
        for row in rows_of(age=results.ages, male=male, female=female)
    ]


COMMANDS = (projct,)
