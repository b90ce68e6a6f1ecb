"""The procedures that start from censuses: BENHR, CENCT, PRESTO and PROJCT."""

import datetime
from pathlib import Path

from attrs import asdict, evolve

from popbridge.demography.life_table import LifeTable
from popbridge.errors import PopbridgeError
from popbridge.methods.mortpak import benhr_cenct, presto_integrated, projct_projection
from popbridge.methods.mortpak.censuses import Censuses
from popbridge.methods.mortpak.checks import MOTHER_AGES
from popbridge.methods.mortpak.from_tables.input_tables import (
    NamedColumns,
    ProcedureRun,
    level_of,
    needed,
)
from popbridge.methods.mortpak.from_tables.report import Findings, Row, Section, life_table_rows, rows_of
from popbridge.methods.mortpak.from_tables.settings import (
    CHILD_SURVIVORS,
    EXTENDED,
    FAMILY,
    LEVEL,
    PATTERN,
    SEX,
    SEX_RATIO,
    TWO_DATES,
    Setting,
    further_table,
    procedure,
)
from popbridge.methods.mortpak.life_table_figure import Figure
from popbridge.methods.mortpak.match_timser_cormor import match
from popbridge.model import SEXES, MortalityPattern, Population, Projection
from popbridge.tables import read_population, table_name

_COLUMNS = ["age", "first", "second"]
_LEVELS = ("tfr", "e0_male", "e0_female")
_MIGRANTS = ("migrants_male", "migrants_female")

_MODEL_AND_LEVEL = (FAMILY, PATTERN, EXTENDED, *LEVEL)


@procedure(
    *TWO_DATES,
    SEX,
    Setting(
        "open_ex",
        float,
        "Life expectancy at the open age.  [default: estimated by regression]",
        in_column=True,
    ),
    *CHILD_SURVIVORS,
)
def benhr(job: ProcedureRun) -> Findings:
    """The completeness of death registration.

    FILE has the columns age (0, 5, ..., the open group), first, second and deaths: the two censuses, and all
    the deaths registered between them. With `l1=` and `l5=` the life table starts at birth, and -o can
    save it.
    """
    table = job.read([*_COLUMNS, "deaths"])
    sex, further = table.need("sex"), {name: table.get(name) for name in ("open_ex", "l1", "l5")}
    result = benhr_cenct.benhr(_censuses(table), table.columns.counts("deaths"), sex, **further)
    if job.saves and result.table.ages[0]:
        raise PopbridgeError(
            "a life table can be saved only if it starts at birth; give `l1=` and `l5=`",
            code="missing-argument",
        )
    under_five: list[float | None] = [] if result.table.ages[0] else [None, None]
    rows = life_table_rows(result.table, completeness_above=[*under_five, *result.by_age.tolist()])
    section = Section(rows, {"sex": sex, "completeness": result.completeness, "open_ex": result.open_ex})
    return Findings([section], result.notes, sex, lambda _: [result.table])


@procedure(*TWO_DATES, SEX, *_MODEL_AND_LEVEL, saves=None)
def cenct(job: ProcedureRun) -> Findings:
    """The coverage of one census compared with another.

    FILE has the columns age (0, 5, ..., the open group), first, second and deaths: the two censuses, and all
    the deaths registered between them. If you have no deaths, give a model life table and its level.
    """
    modelled = job["extended"] or any(job[one.name] is not None for one in (FAMILY, PATTERN, *LEVEL))
    table = job.read(_COLUMNS if modelled else [*_COLUMNS, "deaths"])
    sex = table.get("sex")
    deaths = _model_table(job, needed("sex", sex)) if modelled else table.columns.counts("deaths")
    result = benhr_cenct.cenct(_censuses(table), deaths)
    shared = {"median_coverage": result.coverage, "recorded_growth_rate": result.recorded_growth_rate}
    return Findings([Section([asdict(fit) for fit in result.fits], shared)], result.notes)


@procedure(
    *TWO_DATES,
    SEX,
    *_MODEL_AND_LEVEL,
    *CHILD_SURVIVORS,
    Setting(
        "table",
        ("fits", "life-table", "population"),
        "Print all the regressions, or the life table or population from one of them.",
        "fits",
    ),
    Setting(
        "fit",
        str,
        "The ages of the regression to use, such as 10-60.  [default: the best fit]",
        placeholder="AGES",
    ),
)
def presto(job: ProcedureRun) -> Findings:
    """Births, mortality and ages from two censuses.

    FILE has the columns age (0, 5, ..., the open group), first and second. You must also give a model life
    table with an approximate level, and `l1=` and `l5=`.
    """
    table, fit = job.choice("table"), job["fit"]
    read = job.read(_COLUMNS)
    sex, censuses = read.need("sex"), _censuses(read)
    standard = _model_table(job, sex)
    result = presto_integrated.presto(censuses, standard, sex, l1=read.need("l1"), l5=read.need("l5"))
    fits = {f"{one.first_age}-{one.last_age}": one for one in result.fits}
    if fit is not None and fit not in fits:
        raise PopbridgeError(
            f"there is no `fit=` on ages {fit}; choose from {', '.join(fits)}", code="choice-not-found"
        )
    chosen = result.best if fit is None else fits[fit]
    shared = {"sex": sex, "first_age": chosen.first_age, "last_age": chosen.last_age}
    section = {
        "fits": Section([_fit_row(one) for one in result.fits], {"sex": sex}),
        "life-table": Section(life_table_rows(chosen.table), shared),
        "population": Section(
            rows_of(age=censuses.ages, recorded_share=result.recorded_shares, share=chosen.shares), shared
        ),
    }[table]
    return Findings([section], result.notes, sex, lambda _: [chosen.table])


@procedure(
    Setting("date", datetime.date, "The base population's date.", required=True),
    Setting("final_year", int, "The last year.  [default: the year after the last in `levels=`]"),
    further_table(
        "levels",
        "A table with the columns year, tfr, e0_male and e0_female. It may also have migrants_male and "
        "migrants_female.",
        required=True,
    ),
    further_table(
        "fertility",
        "A table with the columns age, first and last: the fertility rates of the first and the last year.",
        required=True,
    ),
    further_table(
        "migration", "A table with the columns age, male and female: net migrants, or their shares."
    ),
    FAMILY,
    evolve(PATTERN, help="Your own model instead of a family: a table with the columns age, sex and qx."),
    SEX_RATIO,
    Setting("title", str, "The projection's title.  [default: the file's name]"),
    Setting(
        "every",
        int,
        "The number of years between the printed years.",
        1,
        show_default=False,
        limits=(1, None),
    ),
    Setting("table", ("totals", "population"), default="totals"),
    saves="projection",
)
def projct(job: ProcedureRun) -> Findings:
    """Project a population from PROJCT's inputs.

    FILE is the base population, by sex and five-year age group. As in MORTPAK, a value in `levels=` is for
    the twelve months that start in its year.
    """
    table, every = job.choice("table"), job["every"]
    if every < 1:
        raise PopbridgeError(f"`every=` is {every}; it must be 1 or more years", code="out-of-range")
    try:
        day = datetime.datetime.fromisoformat(str(job["date"])).date()
    except ValueError as error:
        raise PopbridgeError(
            f"`date=` is {job['date']!r}; it must be a day, such as 2010-07-01", code="not-a-date"
        ) from error
    male, female = (job.model(job["family"], sex) for sex in SEXES)
    by_year = _levels(job.beside(job["levels"]))
    end = job["final_year"] or max(year for name in _LEVELS for year in by_year[name]) + 1
    rates = job.beside(job["fertility"]).read(["age", "first", "last"])
    rates.check_groups(MOTHER_AGES, all_of_them=True)
    base = read_population(job.source, job.options)
    if base.year not in (None, day.year):
        raise PopbridgeError(
            f"the table is for {base.year}, but `date=` is in {day.year}", code="conflicting-arguments"
        )
    projection = projct_projection.projct(
        Population(base.male, base.female),
        day,
        end,
        model=male if isinstance(male, str) else MortalityPattern(male, female),
        first_asfr=rates.columns.numbers("first"),
        last_asfr=rates.columns.numbers("last"),
        sex_ratio_at_birth=job["sex_ratio_at_birth"],
        migration_pattern=None if job["migration"] is None else _migrants(job.beside(job["migration"])),
        title=Path(table_name(job.source)).stem if job["title"] is None else job["title"],
        **by_year,
    )
    rows = _totals(projection) if table == "totals" else _population(projection)
    shown = [row for row in rows if (row["year"] - day.year) % every == 0 or row["year"] == end]
    return Findings([Section(shown)], [*base.notes, *projection.all_notes], projection=projection)


def _censuses(table: NamedColumns) -> Censuses:
    table.check_groups(range(0, 90, 5))
    counts = map(table.columns.counts, ("first", "second"))
    return Censuses(next(counts), next(counts), table.date("first_date"), table.date("second_date"))


def _model_table(job: ProcedureRun, sex: str) -> LifeTable:
    model = job.model(job["family"], sex)
    level = level_of(**{one.name: job[one.name] for one in LEVEL})
    return match(model, sex, *level, extended=job["extended"])[0].table


def _fit_row(fit: presto_integrated.IntegratedFit) -> Row:
    figures = {
        "e0": Figure(),
        "e5": Figure("ex", 5),
        "q15_35": Figure("qx", 15, 35),
        "q15_45": Figure("qx", 15, 45),
    }
    own = asdict(fit, recurse=False, filter=lambda part, _: part.name not in ("table", "shares"))
    return own | {name: figure.of(fit.table) for name, figure in figures.items()}


def _levels(job: ProcedureRun) -> dict[str, dict[int, float]]:
    columns = job.read(["year", *_LEVELS], _MIGRANTS).columns
    years = columns.years().tolist()
    if len(set(years)) < len(years) or any(year != int(year) for year in years):
        raise PopbridgeError(
            "the years must be whole numbers, each given once", columns.place(), code="not-a-year"
        )
    found = {}
    for name in (name for name in (*_LEVELS, *_MIGRANTS) if name in columns):
        values = zip(years, columns.numbers_or_blanks(name), strict=True)
        found[name] = {int(year): value for year, value in values if value is not None}
        if not found[name]:
            raise PopbridgeError("the column is empty", columns.place(None, name), code="missing-value")
    return found


def _migrants(job: ProcedureRun) -> Population:
    table = job.read(["age", *SEXES])
    table.check_groups(range(0, 90, 5))
    return Population(*map(table.columns.numbers, SEXES))


def _totals(projection: Projection) -> list[Row]:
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


def _population(projection: Projection) -> list[Row]:
    results = projection.results
    assert results is not None
    return [
        {"year": year, **row}
        for year, (male, female) in zip(results.years, results.population, strict=True)
        for row in rows_of(age=results.ages, male=male, female=female)
    ]
