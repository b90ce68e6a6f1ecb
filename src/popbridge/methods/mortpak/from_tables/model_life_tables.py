"""The procedures that start from a level of mortality: MATCH, CORMOR, TIMSER and COMBIN."""

from collections.abc import Callable
from typing import Any

from attrs import evolve

from popbridge.demography.life_table import LifeTable
from popbridge.demography.published import check_choice
from popbridge.errors import PopbridgeError
from popbridge.methods.mortpak import bestft_combin, liftb_stable, match_timser_cormor
from popbridge.methods.mortpak.from_tables.input_tables import ProcedureRun, figure_of, level_of, needed
from popbridge.methods.mortpak.from_tables.report import (
    LIFE_TABLE_COLUMNS,
    Findings,
    Section,
    life_table_rows,
    rows_of,
)
from popbridge.methods.mortpak.life_table_figure import Figure
from popbridge.tables import TableSource

_OPEN_AGE = 85


def match(
    job: ProcedureRun,
    sex: str | None = None,
    family: str | None = None,
    mortality_pattern: TableSource | None = None,
    extended: bool = False,
    e0: float | None = None,
    value: float | None = None,
    column: str | None = None,
    age: int | None = None,
    interval: int | None = None,
    final: float | None = None,
    step: float | None = None,
    open_age: int | None = None,
) -> Findings:
    def case(sex: str, family: str | None, final: float | None, step: float | None, **level: Any) -> Findings:
        value, figure = level_of(**level)
        model = job.model(family, mortality_pattern, sex)
        found = match_timser_cormor.match(
            model, sex, value, figure, final=final, step=step, extended=extended
        )
        shared = {"family": family, "sex": sex, "matched": str(figure)}
        sections = [
            Section(life_table_rows(_shown(one.table, open_age)), {**shared, "value": one.value})
            for one in found
        ]
        return Findings(sections, (), sex, lambda _: [one.table for one in found])

    level = {"e0": e0, "value": value, "column": column, "age": age, "interval": interval}
    return _each_case(job, case, sex=sex, family=family, final=final, step=step, **level)


def cormor(
    job: ProcedureRun,
    sex: str | None = None,
    family: str | None = None,
    extended: bool = False,
    e0: float | None = None,
    value: float | None = None,
    column: str | None = None,
    age: int | None = None,
    interval: int | None = None,
) -> Findings:
    def case(sex: str, family: str | None, **level: Any) -> Findings:
        value, figure = level_of(**level)
        if job.saves and family is None:
            raise PopbridgeError("choose the family to save with `family=`")
        families = None if family is None else [family.lower()]
        result = match_timser_cormor.cormor(sex, value, figure, families=families, extended=extended)
        rows = [{"family": name, **figures} for name, figures in result.figures.items()]
        section = Section(rows, {"sex": sex, "matched": str(figure), "value": value})
        return Findings([section], result.notes, sex, lambda _: result.tables.values())

    return _each_case(
        job, case, sex=sex, family=family, e0=e0, value=value, column=column, age=age, interval=interval
    )


def timser(
    job: ProcedureRun,
    sex: str | None = None,
    family: str | None = None,
    mortality_pattern: TableSource | None = None,
    extended: bool = False,
    column: str | None = None,
    age: int | None = None,
    interval: int | None = None,
    show: str = "qx",
    open_age: int | None = None,
) -> Findings:
    check_choice("`show=`", show, LIFE_TABLE_COLUMNS)
    matched = {"column": column, "age": age, "interval": interval}
    table = job.read(["value"], ["label", "year"], sex=sex or job.saved_sex, family=family, **matched)
    values = table.columns.numbers_or_blanks("value")
    named = [name for name in ("label", "year") if name in table.columns]
    labels = table.columns.text(named[0]) if named else [str(row + 1) for row in range(len(values))]
    if len(set(labels)) < len(labels) or "age" in labels:
        raise PopbridgeError("each row needs a label of its own", table.columns.place(None, named[0]))
    sex, figure = table.need("sex"), figure_of(*map(table.get, matched))
    model = job.model(table.get("family"), mortality_pattern, sex)
    series = zip(labels, values, strict=True)
    found = match_timser_cormor.timser(model, sex, series, figure, extended=extended)
    shared = {"family": table.get("family"), "sex": sex, "matched": str(figure)}
    shown = [(one, _shown(one.table, open_age)) for one in found]
    sections = [
        Section(life_table_rows(closed), {"label": one.label, **shared, "value": one.value})
        for one, closed in shown
    ]
    columns = {one.label: getattr(closed, show) for one, closed in shown}
    title = {**shared, "matched": f"{show} matched on {figure}"}
    wide = Section(rows_of(age=shown[0][1].ages, **columns), title, show)
    return Findings(sections, (), sex, lambda _: [one.table for one in found], [wide])


def combin(
    job: ProcedureRun,
    sex: str | None = None,
    family: str | None = None,
    extended: bool = False,
    e20: float | None = None,
    q15: float | None = None,
    interval: int | None = None,
    l1: float | None = None,
    l5: float | None = None,
    q1: float | None = None,
    q5: float | None = None,
    open_age: int | None = None,
) -> Findings:
    def case(sex: str, family: str | None, e20: float | None, q15: float | None, **given: Any) -> Findings:
        if e20 is not None and q15 is None:
            adult, figure = e20, Figure("ex", 20, given["interval"])
        elif q15 is not None and e20 is None:
            adult, figure = q15, Figure("qx", 15, given["interval"])
        else:
            raise PopbridgeError("give adult mortality once: as `e20=` or as `q15=`")
        l1, l5 = (_survivors(age, given[f"l{age}"], given[f"q{age}"]) for age in (1, 5))
        name = needed("family", family).lower()
        result = bestft_combin.combin(name, sex, adult, figure, l1=l1, l5=l5, extended=extended)
        shared = {"family": name, "sex": sex, "matched": str(figure), "value": adult}
        section = Section(life_table_rows(_shown(result.table, open_age)), shared)
        return Findings([section], result.notes, sex, lambda _: [result.table])

    child = {"l1": l1, "l5": l5, "q1": q1, "q5": q5}
    return _each_case(job, case, sex=sex, family=family, e20=e20, q15=q15, interval=interval, **child)


def _each_case(job: ProcedureRun, procedure: Callable[..., Findings], /, **settings: Any) -> Findings:
    """One run for the settings, or one for each row of the table."""
    found, notes = [], []
    for place, case in job.cases(**settings):
        try:
            found.append(procedure(**{**case, "sex": needed("sex", case["sex"])}))
        except PopbridgeError as error:
            raise PopbridgeError(
                fault if fault.place.file else evolve(fault, place=place.at(field=fault.place.field))
                for fault in error.faults
            ) from error
        notes += [note if note.place.file else evolve(note, place=place) for note in found[-1].notes]
    return Findings(
        [section for one in found for section in one.sections],
        notes,
        tables=lambda sex: [table for one in found for table in one.tables(sex)],
    )


def _shown(table: LifeTable, open_age: int | None) -> LifeTable:
    return liftb_stable.closed_at(table, _OPEN_AGE if open_age is None else open_age)


def _survivors(age: int, lx: float | None, qx: float | None) -> float | None:
    if qx is None:
        return lx
    if lx is not None:
        raise PopbridgeError(f"give `l{age}=` or `q{age}=`, not both")
    figure_of("qx", 0, age).check(qx)
    return 100_000 * (1 - qx)


PROCEDURES = (match, cormor, timser, combin)
