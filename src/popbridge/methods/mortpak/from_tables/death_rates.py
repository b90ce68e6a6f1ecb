"""The procedures that start from death rates: LIFTB, STABLE, COMPAR, BESTFT, ICM and UNABR."""

from attrs import asdict

from popbridge.demography.greville import abridged_bounds
from popbridge.demography.names import SEXES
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
from popbridge.methods.mortpak.from_tables.settings import (
    EXTENDED,
    MODEL,
    OPEN_AGE,
    SEX,
    Setting,
    procedure,
)
from popbridge.tables.kinds.life_table_file import sex_of

_COLUMN = Setting("column", ("mx", "qx", "lx"), "The column to read, if the table has several.")


@procedure(SEX, _COLUMN, OPEN_AGE)
def liftb(job: ProcedureRun) -> Findings:
    """A life table from mx, qx or lx.

    FILE has the columns age (0, 1, 5, 10, ...) and one of mx, qx and lx.
    """
    found = job.mortality(job["column"])
    given = (found.column, found.ages, found.values, sex_of(found))
    result = liftb_stable.liftb(*given, last_is_open=found.last_is_open, open_age=job["open_age"])
    rows = life_table_rows(result.table, Sx=liftb_stable.survival_ratios(result.table))
    return Findings([Section(rows, {"sex": found.sex})], result.notes, found.sex, lambda _: [result.whole])


@procedure(
    Setting(
        "growth_rate",
        float,
        "The yearly rate of natural increase, as a fraction and not in percent: 0.03 for 3%.",
        required=True,
        placeholder="FRACTION",
    ),
    SEX,
    _COLUMN,
    OPEN_AGE,
)
def stable(job: ProcedureRun) -> Findings:
    """A stable population and its vital rates.

    FILE has the columns age (0, 1, 5, 10, ...) and one of mx, qx and lx.
    """
    found, growth_rate = job.mortality(job["column"]), job["growth_rate"]
    given = (found.column, found.ages, found.values, sex_of(found), growth_rate)
    result = liftb_stable.stable(*given, last_is_open=found.last_is_open, open_age=job["open_age"])
    rows = life_table_rows(
        result.table, share=result.shares, share_under=result.shares.cumsum() - result.shares
    )
    rates = {"growth_rate": growth_rate, "birth_rate": result.birth_rate, "death_rate": result.death_rate}
    section = Section(rows, {"sex": found.sex, **rates})
    return Findings([section], result.notes, found.sex, lambda _: [result.whole])


@procedure(SEX, _COLUMN, EXTENDED)
def compar(job: ProcedureRun) -> Findings:
    """Compare death rates with the nine model families.

    FILE has the columns age (0, 1, 5, 10, ...) and one of mx, qx and lx. -o saves the closest family's table
    at its median life expectancy.
    """
    found, extended = job.mortality(job["column"]), job["extended"]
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


@procedure(
    Setting(
        "components",
        int,
        "Show only the fit with this many components. Without it, -o saves the fit with the most.",
        limits=(1, 3),
    ),
    SEX,
    *MODEL,
)
def bestft(job: ProcedureRun) -> Findings:
    """Fit a model life table to some death rates.

    FILE has the columns age (any of 0, 1, 5, ..., 80) and qx or mx. Blanks and zeros are skipped.
    """
    if (components := job["components"]) not in (None, 1, 2, 3):
        raise PopbridgeError(f"`components=` must be 1, 2 or 3, not {components!r}", code="out-of-range")
    table = job.read(["age"], ["qx", "mx"])
    column = "mx" if "mx" in table.columns and "qx" not in table.columns else "qx"
    ages, values = table.columns.ages(), [one or 0 for one in table.columns.numbers_or_blanks(column)]
    sex = table.need("sex")
    model = job.model(table.get("family"), sex)
    result = bestft_combin.bestft(model, sex, ages, values, column=column, extended=job["extended"])
    fits = [fit for fit in result.fits if components in (None, len(fit.loadings))]
    if not fits:
        raise PopbridgeError(
            f"{components} components need at least {components} values", code="too-little-data"
        )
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
        raise PopbridgeError(
            "this fit gives no life table to save; try fewer `components=`", code="no-solution"
        )
    return Findings(sections, result.notes, sex, lambda _: filter(None, [fits[-1].table]))


@procedure(
    Setting("sex", (*SEXES, "both"), "The sex to read, if the table has several.", in_column=True), saves=None
)
def icm(job: ProcedureRun) -> Findings:
    """Probabilities of dying by single age, under age five.

    FILE has the columns age (0, 1, 5) and qx. Older groups are not used.
    """
    result = icm_unabr.icm(closed_qx(job.mortality("qx"))[:3])
    rows = rows_of(age=range(6), qx=result.qx, lx=result.lx)
    return Findings([Section(rows, {"t1": result.t1, "t2": result.t2, "t3": result.t3})])


@procedure(
    Setting(
        "table",
        ("life-table", "fit"),
        "Print the life table, or the observed and fitted values of each age group.",
        "life-table",
        show_default=False,
    ),
    SEX,
)
def unabr(job: ProcedureRun) -> Findings:
    """A smooth life table by single age.

    FILE has the columns age (0, 1, 5, 10, ...) and qx.
    """
    table = job.choice("table")
    found = job.mortality("qx")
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
