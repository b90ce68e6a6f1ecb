"""The procedures that start from a level of mortality: MATCH, CORMOR, TIMSER and COMBIN."""

from collections.abc import Callable
from typing import Any

from attrs import evolve

from popbridge.demography.life_table import LifeTable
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
from popbridge.methods.mortpak.from_tables.settings import (
    CHILD_SURVIVORS,
    EXTENDED,
    FAMILY,
    FIGURE,
    LEVEL,
    MODEL,
    OPEN_AGE,
    SEX,
    Setting,
    in_columns,
    procedure,
)
from popbridge.methods.mortpak.life_table_figure import Figure

_OPEN_AGE = 85


@procedure(
    SEX,
    *MODEL,
    *in_columns(
        *LEVEL,
        Setting("final", float, "The last value of a series."),
        Setting("step", float, "The step between the values of a series."),
    ),
    OPEN_AGE,
    needs_table=False,
)
def match(job: ProcedureRun) -> Findings:
    """The model life table that matches one value, such as e(0).

    Give the options, or a FILE with a row for each life table and columns named like the options.
    """

    def case(sex: str, family: str | None, final: float | None, step: float | None, **level: Any) -> Findings:
        value, figure = level_of(**level)
        model = job.model(family, sex)
        found = match_timser_cormor.match(
            model, sex, value, figure, final=final, step=step, extended=job["extended"]
        )
        shared = {"family": family, "sex": sex, "matched": str(figure)}
        sections = [
            Section(life_table_rows(_shown(job, one.table)), {**shared, "value": one.value}) for one in found
        ]
        return Findings(sections, (), sex, lambda _: [one.table for one in found])

    return _each_case(job, case)


@procedure(SEX, *in_columns(*LEVEL, FAMILY), EXTENDED, needs_table=False)
def cormor(job: ProcedureRun) -> Findings:
    """The mortality measures that one value implies, in each family.

    Give the options, or a FILE with a row for each value and columns named like the options.
    -o needs `family=`.
    """

    def case(sex: str, family: str | None, **level: Any) -> Findings:
        value, figure = level_of(**level)
        if job.saves and family is None:
            raise PopbridgeError("choose the family to save with `family=`", code="missing-argument")
        families = None if family is None else [family.lower()]
        result = match_timser_cormor.cormor(sex, value, figure, families=families, extended=job["extended"])
        rows = [{"family": name, **figures} for name, figures in result.figures.items()]
        section = Section(rows, {"sex": sex, "matched": str(figure), "value": value})
        return Findings([section], result.notes, sex, lambda _: result.tables.values())

    return _each_case(job, case)


@procedure(
    SEX,
    *MODEL,
    *in_columns(*FIGURE),
    Setting("show", LIFE_TABLE_COLUMNS, "The life-table column to print. The CSV has all the columns.", "qx"),
    OPEN_AGE,
)
def timser(job: ProcedureRun) -> Findings:
    """Model life tables that match a time series of values.

    FILE has the columns value and, if you like, label. Blank values are skipped.
    """
    show = job.choice("show")
    table = job.read(["value"], ["label", "year"])
    values = table.columns.numbers_or_blanks("value")
    named = [name for name in ("label", "year") if name in table.columns]
    labels = table.columns.text(named[0]) if named else [str(row + 1) for row in range(len(values))]
    if len(set(labels)) < len(labels) or "age" in labels:
        raise PopbridgeError(
            "each row needs a different label, and no label may be 'age'",
            table.columns.place(None, named[0]),
            code="given-twice",
        )
    sex, figure = table.need("sex"), figure_of(*(table.get(one.name) for one in FIGURE))
    model = job.model(table.get("family"), sex)
    series = zip(labels, values, strict=True)
    found = match_timser_cormor.timser(model, sex, series, figure, extended=job["extended"])
    shared = {"family": table.get("family"), "sex": sex, "matched": str(figure)}
    shown = [(one, _shown(job, one.table)) for one in found]
    sections = [
        Section(life_table_rows(closed), {"label": one.label, **shared, "value": one.value})
        for one, closed in shown
    ]
    columns = {one.label: getattr(closed, show) for one, closed in shown}
    title = {**shared, "matched": f"{show} matched on {figure}"}
    wide = Section(rows_of(age=shown[0][1].ages, **columns), title, show)
    return Findings(sections, (), sex, lambda _: [one.table for one in found], [wide])


@procedure(
    SEX,
    *in_columns(FAMILY),
    EXTENDED,
    *in_columns(
        Setting("e20", float, "Life expectancy at age 20."),
        Setting(
            "q15", float, "Instead of `e20=`, the probability of dying within `interval=` years after age 15."
        ),
        Setting("interval", int, "The years that `q15=` covers, such as 45.  [default: 5]"),
        *CHILD_SURVIVORS,
        Setting("q1", float, "Instead of `l1=`, the probability of dying before age 1."),
        Setting("q5", float, "Instead of `l5=`, the probability of dying before age 5."),
    ),
    OPEN_AGE,
    needs_table=False,
)
def combin(job: ProcedureRun) -> Findings:
    """A life table from adult and child mortality.

    Give the options, or a FILE with a row for each life table and columns named like the options.
    """

    def case(sex: str, family: str | None, e20: float | None, q15: float | None, **given: Any) -> Findings:
        if e20 is not None and q15 is None:
            adult, figure = e20, Figure("ex", 20, given["interval"])
        elif q15 is not None and e20 is None:
            adult, figure = q15, Figure("qx", 15, given["interval"])
        else:
            raise PopbridgeError(
                "give adult mortality in one way: either as `e20=` or as `q15=`",
                code="missing-argument" if e20 is None else "conflicting-arguments",
            )
        l1, l5 = (_survivors(age, given[f"l{age}"], given[f"q{age}"]) for age in (1, 5))
        name = needed("family", family).lower()
        result = bestft_combin.combin(name, sex, adult, figure, l1=l1, l5=l5, extended=job["extended"])
        shared = {"family": name, "sex": sex, "matched": str(figure), "value": adult}
        section = Section(life_table_rows(_shown(job, result.table)), shared)
        return Findings([section], result.notes, sex, lambda _: [result.table])

    return _each_case(job, case)


def _each_case(job: ProcedureRun, compute: Callable[..., Findings]) -> Findings:
    """One run for the settings, or one for each row of the table."""
    found, notes = [], []
    for place, case in job.cases():
        try:
            found.append(compute(**{**case, "sex": needed("sex", case["sex"])}))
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


def _shown(job: ProcedureRun, table: LifeTable) -> LifeTable:
    return liftb_stable.closed_at(table, _OPEN_AGE if job["open_age"] is None else job["open_age"])


def _survivors(age: int, lx: float | None, qx: float | None) -> float | None:
    if qx is None:
        return lx
    if lx is not None:
        raise PopbridgeError(f"give `l{age}=` or `q{age}=`, not both", code="conflicting-arguments")
    figure_of("qx", 0, age).check(qx)
    return 100_000 * (1 - qx)
