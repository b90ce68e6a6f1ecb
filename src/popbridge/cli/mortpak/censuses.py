"""The procedures that start from two censuses: BENHR, CENCT and PRESTO."""

from typing import TYPE_CHECKING, Any

import click
from attrs import asdict

from popbridge.cli.mortpak import flags, inputs
from popbridge.cli.mortpak.reports import Job, Report, Row, Section, life_table_rows, rows_of
from popbridge.errors import Note, PopbridgeError

if TYPE_CHECKING:
    from popbridge.demography.life_table import LifeTable
    from popbridge.methods.mortpak import Censuses, IntegratedFit

_COLUMNS = ["age", "first", "second"]
_LEVEL = ("e0", "value", "column", "age", "interval")


def _censuses(table: inputs.Table) -> "Censuses":
    from popbridge.methods.mortpak import Censuses

    table.check_groups(range(0, 90, 5))
    counts = map(table.columns.counts, ("first", "second"))
    return Censuses(next(counts), next(counts), table.date("first_date"), table.date("second_date"))


def _model_table(job: Job, sex: str, model: dict[str, Any], notes: list[Note]) -> "LifeTable":
    from popbridge.methods.mortpak import match

    chosen = inputs.model_of(job, model["family"], model["pattern"], sex, notes)
    value, figure = inputs.level_of(*(model[name] for name in _LEVEL))
    return match(chosen, sex, value, figure, extended=model["extended"])[0].table


@click.command()
@flags.together(flags.two_dates, flags.sex)
@click.option("--open-ex", type=float, help="Life expectancy at the open age.  [default: by regression]")
@flags.together(flags.child_survivors, flags.procedure())
def benhr(job: Job, sex: str | None, **settings: Any) -> None:
    """The completeness of death registration.

    FILE has the columns age (0, 5, ..., the open group), first, second and deaths: the two censuses, and all
    the deaths registered between them. With --l1 and --l5 the life table starts at birth, and -o can save it.
    """
    from popbridge.methods import mortpak

    def report(path: str) -> Report:
        table = inputs.Table(job, path, [*_COLUMNS, "deaths"], sex=sex or job.saved_sex, **settings)
        own_sex = table.need("sex")
        further = {name: table.get(name) for name in ("open_ex", "l1", "l5")}
        result = mortpak.benhr(_censuses(table), table.columns.counts("deaths"), own_sex, **further)
        if job.destination and result.table.ages[0]:
            raise PopbridgeError("a saved life table starts at birth; give --l1 and --l5")
        under_five: list[float | None] = [] if result.table.ages[0] else [None, None]
        rows = life_table_rows(result.table, completeness_above=[*under_five, *result.by_age.tolist()])
        section = Section(
            rows, {"sex": own_sex, "completeness": result.completeness, "open_ex": result.open_ex}
        )
        return Report([section], [*table.notes, *result.notes], own_sex, lambda _: [result.table])

    job.run(report)


@click.command()
@flags.together(flags.two_dates, flags.sex, flags.model, flags.level, flags.procedure(saves=False))
def cenct(job: Job, first_date: str | None, second_date: str | None, sex: str | None, **model: Any) -> None:
    """The coverage of one census against another.

    FILE has the columns age (0, 5, ..., the open group), first, second and deaths: the two censuses, and all
    the deaths registered between them. A model and its level stand in for the deaths.
    """
    from popbridge.methods import mortpak

    modelled = any(value not in (None, False) for value in model.values())

    def report(path: str) -> Report:
        required = _COLUMNS if modelled else [*_COLUMNS, "deaths"]
        table = inputs.Table(job, path, required, first_date=first_date, second_date=second_date, sex=sex)
        table.get("sex")
        notes: list[Note] = []
        deaths = (
            _model_table(job, table.need("sex"), model, notes) if modelled else table.columns.counts("deaths")
        )
        result = mortpak.cenct(_censuses(table), deaths)
        shared = {"median_coverage": result.coverage, "recorded_growth_rate": result.recorded_growth_rate}
        return Report(
            [Section([asdict(fit) for fit in result.fits], shared)], [*table.notes, *notes, *result.notes]
        )

    job.run(report)


@click.command()
@flags.together(flags.two_dates, flags.sex, flags.model, flags.level, flags.child_survivors)
@click.option(
    "--table",
    "shown",
    type=click.Choice(["fits", "life-table", "population"]),
    default="fits",
    show_default=True,
    help="All the regressions, or what one of them gives.",
)
@click.option("--fit", metavar="AGES", help="That regression, such as 10-60.  [default: the closest]")
@flags.procedure()
def presto(job: Job, sex: str | None, shown: str, fit: str | None, **model: Any) -> None:
    """Births, mortality and ages from two censuses.

    FILE has the columns age (0, 5, ..., the open group), first and second. It also needs a model with a rough
    level, --l1 and --l5.
    """
    from popbridge.methods import mortpak

    settings = {name: model.pop(name) for name in ("first_date", "second_date", "l1", "l5")}

    def report(path: str) -> Report:
        table = inputs.Table(job, path, _COLUMNS, sex=sex or job.saved_sex, **settings)
        own_sex, censuses = table.need("sex"), _censuses(table)
        notes = table.notes
        standard = _model_table(job, own_sex, model, notes)
        result = mortpak.presto(censuses, standard, own_sex, l1=table.need("l1"), l5=table.need("l5"))
        fits = {f"{one.first_age}-{one.last_age}": one for one in result.fits}
        if fit is not None and fit not in fits:
            raise PopbridgeError(f"there is no regression on ages {fit}; choose from {', '.join(fits)}")
        chosen = result.best if fit is None else fits[fit]
        shared = {"sex": own_sex, "first_age": chosen.first_age, "last_age": chosen.last_age}
        section = {
            "fits": Section([_fit_row(one) for one in result.fits], {"sex": own_sex}),
            "life-table": Section(life_table_rows(chosen.table), shared),
            "population": Section(
                rows_of(age=censuses.ages, recorded_share=result.recorded_shares, share=chosen.shares), shared
            ),
        }[shown]
        return Report([section], [*notes, *result.notes], own_sex, lambda _: [chosen.table])

    job.run(report)


def _fit_row(fit: "IntegratedFit") -> Row:
    from popbridge.methods.mortpak import Figure

    figures = {
        "e0": Figure(),
        "e5": Figure("ex", 5),
        "q15_35": Figure("qx", 15, 35),
        "q15_45": Figure("qx", 15, 45),
    }
    own = asdict(fit, recurse=False, filter=lambda part, _: part.name not in ("table", "shares"))
    return own | {name: figure.of(fit.table) for name, figure in figures.items()}


COMMANDS = (benhr, cenct, presto)
