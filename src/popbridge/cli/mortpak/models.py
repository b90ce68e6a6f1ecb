"""The procedures that start from a level of mortality: MATCH, CORMOR, TIMSER and COMBIN."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click
from attrs import evolve

from popbridge.cli.mortpak import flags, inputs
from popbridge.cli.mortpak.reports import FORMATS, Job, Report, Section, life_table_rows, rows_of
from popbridge.errors import Note, PopbridgeError

if TYPE_CHECKING:
    from popbridge.demography.life_table import LifeTable

_OPEN_AGE = 85


def _run_cases(job: Job, procedure: Callable[..., Report], /, **settings: Any) -> None:
    """One run for the flags, or one for each row of each table."""

    def report(path: str) -> Report:
        notes: list[Note] = []
        reports = []
        for place, case in inputs.cases(job, path, notes, **settings):
            try:
                reports.append(procedure(**{**case, "sex": inputs.needed("sex", case["sex"])}))
            except PopbridgeError as error:
                raise PopbridgeError(
                    fault if fault.place.file else evolve(fault, place=place.at(field=fault.place.field))
                    for fault in error.faults
                ) from error
            notes += [note if note.place.file else evolve(note, place=place) for note in reports[-1].notes]
        return Report(
            [section for one in reports for section in one.sections],
            notes,
            tables=lambda sex: [table for one in reports for table in one.tables(sex)],
        )

    if settings["sex"] and job.saved_sex not in (None, settings["sex"]):
        raise PopbridgeError(f"{job.destination} is for {job.saved_sex}s, but --sex says {settings['sex']}")
    job.run(report)


def _printed(table: "LifeTable", open_age: int | None) -> "LifeTable":
    from popbridge.methods.mortpak.life_tables import closed_at

    return closed_at(table, _OPEN_AGE if open_age is None else open_age)


@click.command()
@flags.together(flags.sex, flags.model, flags.level)
@click.option("--final", type=float, help="The last value of a series.")
@click.option("--step", type=float, help="The step between the values of a series.")
@flags.together(flags.open_age, flags.procedure(needs_file=False))
def match(job: Job, pattern: str | None, extended: bool, open_age: int | None, **settings: Any) -> None:
    """The model life table that has a given figure.

    Give the flags, or a FILE with a row for each table and columns named as the flags are.
    """
    from popbridge.methods import mortpak

    def report(sex: str, family: str | None, final: float | None, step: float | None, **level: Any) -> Report:
        notes: list[Note] = []
        value, figure = inputs.level_of(**level)
        model = inputs.model_of(job, family, pattern, sex, notes)
        found = mortpak.match(model, sex, value, figure, final=final, step=step, extended=extended)
        shared = {"family": family, "sex": sex, "matched": str(figure)}
        sections = [
            Section(life_table_rows(_printed(one.table, open_age)), {**shared, "value": one.value})
            for one in found
        ]
        return Report(sections, notes, sex, lambda _: [one.table for one in found])

    _run_cases(job, report, **settings)


@click.command()
@flags.together(flags.sex, flags.level, flags.family, flags.extended, flags.procedure(needs_file=False))
def cormor(job: Job, extended: bool, **settings: Any) -> None:
    """What one figure implies for others, in each family.

    Give the flags, or a FILE with a row for each figure and columns named as the flags are.
    -o needs --family.
    """
    from popbridge.methods import mortpak

    def report(sex: str, family: str | None, **level: Any) -> Report:
        value, figure = inputs.level_of(**level)
        if job.destination and family is None:
            raise PopbridgeError("choose the family to save with --family")
        families = None if family is None else [family.lower()]
        result = mortpak.cormor(sex, value, figure, families=families, extended=extended)
        rows = [{"family": name, **figures} for name, figures in result.figures.items()]
        section = Section(rows, {"sex": sex, "matched": str(figure), "value": value})
        return Report([section], result.notes, sex, lambda _: result.tables.values())

    _run_cases(job, report, **settings)


@click.command()
@flags.together(flags.sex, flags.model, flags.figure)
@click.option(
    "--show",
    type=click.Choice(["mx", "qx", "lx", "dx", "Lx", "Tx", "ex", "ax"]),
    default="qx",
    show_default=True,
    help="The column printed. The CSV has them all.",
)
@flags.together(flags.open_age, flags.procedure())
def timser(
    job: Job,
    sex: str | None,
    pattern: str | None,
    extended: bool,
    show: str,
    open_age: int | None,
    **settings: Any,
) -> None:
    """Model life tables for a time series of one figure.

    FILE has the columns value and, if you like, label. Blank values are skipped.
    """
    from popbridge.methods import mortpak

    def report(path: str) -> Report:
        table = inputs.Table(job, path, ["value"], ["label", "year"], sex=sex or job.saved_sex, **settings)
        values = table.columns.numbers_or_blanks("value")
        named = [name for name in ("label", "year") if name in table.columns]
        labels = table.columns.text(named[0]) if named else [str(row + 1) for row in range(len(values))]
        if len(set(labels)) < len(labels) or "age" in labels:
            raise PopbridgeError("each row needs a label of its own", table.columns.place(None, named[0]))
        own_sex, notes = table.need("sex"), table.notes
        figure = inputs.figure_of(*map(table.get, ("column", "age", "interval")))
        model = inputs.model_of(job, table.get("family"), pattern, own_sex, notes)
        found = mortpak.timser(model, own_sex, zip(labels, values, strict=True), figure, extended=extended)
        shared = {"family": table.get("family"), "sex": own_sex, "matched": str(figure)}
        shown = [_printed(one.table, open_age) for one in found]
        sections = [
            Section(life_table_rows(printed), {"label": one.label, **shared, "value": one.value})
            for one, printed in zip(found, shown, strict=True)
        ]
        columns = {one.label: getattr(printed, show) for one, printed in zip(found, shown, strict=True)}
        title = {**shared, "matched": f"{show} matched on {figure}"}
        wide = Section(rows_of(age=shown[0].ages, **columns), title, FORMATS[show])
        return Report(sections, notes, own_sex, lambda _: [one.table for one in found], [wide])

    job.run(report)


@click.command()
@flags.together(flags.sex, flags.family, flags.extended)
@click.option("--e20", type=float, help="Life expectancy at age 20.")
@click.option(
    "--q15", type=float, help="Instead, the probability of dying from age 15 over --interval years."
)
@click.option("--interval", type=int, help="The years that --q15 covers, such as 45.  [default: 5]")
@flags.child_survivors
@click.option("--q1", type=float, help="Instead of --l1, the probability of dying before age 1.")
@click.option("--q5", type=float, help="Instead of --l5, the probability of dying before age 5.")
@flags.together(flags.open_age, flags.procedure(needs_file=False))
def combin(job: Job, extended: bool, open_age: int | None, **settings: Any) -> None:
    """A life table from adult and child mortality.

    Give the flags, or a FILE with a row for each table and columns named as the flags are.
    """
    from popbridge.methods import mortpak

    def report(sex: str, family: str | None, e20: float | None, q15: float | None, **given: Any) -> Report:
        if e20 is not None and q15 is None:
            adult, figure = e20, mortpak.Figure("ex", 20, given["interval"])
        elif q15 is not None and e20 is None:
            adult, figure = q15, mortpak.Figure("qx", 15, given["interval"])
        else:
            raise PopbridgeError("give adult mortality once: as --e20 or as --q15")
        l1, l5 = (_survivors(age, given[f"l{age}"], given[f"q{age}"]) for age in (1, 5))
        name = inputs.needed("family", family).lower()
        result = mortpak.combin(name, sex, adult, figure, l1=l1, l5=l5, extended=extended)
        shared = {"family": name, "sex": sex, "matched": str(figure), "value": adult}
        section = Section(life_table_rows(_printed(result.table, open_age)), shared)
        return Report([section], result.notes, sex, lambda _: [result.table])

    _run_cases(job, report, **settings)


def _survivors(age: int, lx: float | None, qx: float | None) -> float | None:
    if qx is None:
        return lx
    if lx is not None:
        raise PopbridgeError(f"give --l{age} or --q{age}, not both")
    inputs.figure_of("qx", 0, age).check(qx)
    return 100_000 * (1 - qx)


COMMANDS = (match, cormor, timser, combin)
