"""The procedures that start from death rates: LIFTB, STABLE, COMPAR, BESTFT, ICM and UNABR."""

from attrs import asdict

from popbridge.demography.greville import abridged_bounds
from popbridge.demography.published import check_choice
from popbridge.errors import PopbridgeError
from popbridge.methods.mortpak import (
    bestft_combin,
    compar_families,
    icm_unabr,
    liftb_stable,
    match_timser_cormor,
)
from popbridge.methods.mortpak.from_tables.input_tables import ProcedureRun, closed_qx
from popbridge.methods.mortpak.from_tables.report import Findings, Section, life_table_rows, rows_of
from popbridge.tables import TableSource
from popbridge.tables.life_table_file import sex_of


def liftb(
    job: ProcedureRun, sex: str | None = None, column: str | None = None, open_age: int | None = None
) -> Findings:
    found = job.mortality(sex, column)
    given = (found.column, found.ages, found.values, sex_of(found))
    result = liftb_stable.liftb(*given, last_is_open=found.last_is_open, open_age=open_age)
    rows = life_table_rows(result.table, Sx=liftb_stable.survival_ratios(result.table))
    return Findings([Section(rows, {"sex": found.sex})], result.notes, found.sex, lambda _: [result.whole])


def stable(
    job: ProcedureRun,
    growth_rate: float,
    sex: str | None = None,
    column: str | None = None,
    open_age: int | None = None,
) -> Findings:
    found = job.mortality(sex, column)
    given = (found.column, found.ages, found.values, sex_of(found), growth_rate)
    result = liftb_stable.stable(*given, last_is_open=found.last_is_open, open_age=open_age)
    rows = life_table_rows(
        result.table, share=result.shares, share_under=result.shares.cumsum() - result.shares
    )
    rates = {"growth_rate": growth_rate, "birth_rate": result.birth_rate, "death_rate": result.death_rate}
    section = Section(rows, {"sex": found.sex, **rates})
    return Findings([section], result.notes, found.sex, lambda _: [result.whole])


def compar(
    job: ProcedureRun, sex: str | None = None, column: str | None = None, extended: bool = False
) -> Findings:
    found = job.mortality(sex, column)
    given = (found.column, found.ages, found.values, sex_of(found))
    result = compar_families.compar(*given, last_is_open=found.last_is_open, extended=extended)
    indices = [asdict(one, filter=lambda part, _: part.name != "e0") for one in result.families]
    sections = [
        Section(rows_of(age=result.ages, e0=one.e0), shared)
        for one, shared in zip(result.families, indices, strict=True)
    ]
    implied = rows_of(age=result.ages, **{one.family: one.e0 for one in result.families})
    best = result.best
    return Findings(
        sections,
        result.notes,
        found.sex,
        lambda sex: [match_timser_cormor.match(best.family, sex, best.median, extended=extended)[0].table],
        [
            Section(implied, {"title": "the life expectancy that each age group implies"}, "implied_e0"),
            Section(indices, {"title": f"{best.family} is closest"}),
        ],
    )


def bestft(
    job: ProcedureRun,
    components: int | None = None,
    sex: str | None = None,
    family: str | None = None,
    mortality_pattern: TableSource | None = None,
    extended: bool = False,
) -> Findings:
    if components not in (None, 1, 2, 3):
        raise PopbridgeError(f"`components=` is 1, 2 or 3, not {components!r}")
    table = job.read(["age"], ["qx", "mx"], sex=sex or job.saved_sex, family=family)
    column = "mx" if "mx" in table.columns and "qx" not in table.columns else "qx"
    ages, values = table.columns.ages(), [one or 0 for one in table.columns.numbers_or_blanks(column)]
    sex = table.need("sex")
    model = job.model(table.get("family"), mortality_pattern, sex)
    result = bestft_combin.bestft(model, sex, ages, values, column=column, extended=extended)
    fits = [fit for fit in result.fits if components in (None, len(fit.loadings))]
    if not fits:
        raise PopbridgeError(f"{components} components need at least {components} values")
    sections = [
        Section(
            life_table_rows(fit.table.closed_at(5 * (fit.qx.size - 1)))
            if fit.table
            else rows_of(age=abridged_bounds(fit.qx.size)[:-1], qx=fit.qx),
            {"family": table.get("family"), "sex": sex, "components": len(fit.loadings)}
            | {f"loading_{number}": value for number, value in enumerate(fit.loadings, 1)},
        )
        for fit in fits
    ]
    if job.saves and fits[-1].table is None:
        raise PopbridgeError("this fit gives no life table to save; try fewer `components=`")
    return Findings(sections, result.notes, sex, lambda _: filter(None, [fits[-1].table]))


def icm(job: ProcedureRun, sex: str | None = None) -> Findings:
    result = icm_unabr.icm(closed_qx(job.mortality(sex, "qx"))[:3])
    rows = rows_of(age=range(6), qx=result.qx, lx=result.lx)
    return Findings([Section(rows, {"t1": result.t1, "t2": result.t2, "t3": result.t3})])


def unabr(job: ProcedureRun, table: str = "life-table", sex: str | None = None) -> Findings:
    check_choice("`table=`", table, ("life-table", "fit"))
    found = job.mortality(sex, "qx")
    result = icm_unabr.unabr(closed_qx(found), None if found.sex == "both" else found.sex)
    gaps = result.fitted - result.observed
    fit = rows_of(
        age=result.ages,
        observed=result.observed,
        fitted=result.fitted,
        gap=gaps,
        relative_gap=gaps / result.observed,
    )
    section = Section(fit if table == "fit" else life_table_rows(result.table), result.parameters)
    return Findings([section], result.notes, found.sex, lambda _: [result.table])


PROCEDURES = (liftb, stable, compar, bestft, icm, unabr)
