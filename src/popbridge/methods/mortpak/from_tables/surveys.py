"""The procedures that start from women's reports: QFIVE, CEBCS, ORPHAN, WIDOW, FERTCB and FERTPF."""

import numpy as np
from attrs import asdict, evolve

from popbridge.demography.life_table import LifeTable
from popbridge.demography.names import FAMILIES, SEXES
from popbridge.demography.published import Floats
from popbridge.errors import PopbridgeError
from popbridge.methods.mortpak import fertcb_fertpf, orphan_widow, qfive_cebcs
from popbridge.methods.mortpak.checks import MOTHER_AGES
from popbridge.methods.mortpak.fertcb_fertpf import Enumeration, FertilityRates
from popbridge.methods.mortpak.from_tables.input_tables import ProcedureRun
from popbridge.methods.mortpak.from_tables.report import Findings, Row, Section, rows_of
from popbridge.methods.mortpak.from_tables.settings import (
    EXTENDED,
    FAMILY,
    SEX_RATIO,
    TWO_DATES,
    Setting,
    date,
    further_table,
    in_columns,
    procedure,
)
from popbridge.methods.mortpak.match_timser_cormor import match
from popbridge.methods.mortpak.qfive_cebcs import DURATIONS, TERMS
from popbridge.tables import TableSource

_COUNTS = ("women", "born", "surviving", "dead")
_MEANS = ("mean_born", "mean_surviving", "proportion_dead")

_DATE = date("date", "The survey's date")
_DATES = (date("date", "The date of a single enumeration"), *TWO_DATES)
_MEAN_AGE = Setting("mean_age", float, "The mean age of childbearing.", in_column=True)
_FAMILIES = evolve(
    FAMILY,
    help=f"Use only this family, one of {', '.join(FAMILIES)}. Repeat the option for several.",
    repeats=True,
)
_CHILDREN = in_columns(
    _DATE, _MEAN_AGE, Setting("sex", (*SEXES, "both"), "The sex of the children.", "both"), SEX_RATIO
)
_AGE_AT = ("birth", "survey")


@procedure(*_CHILDREN, _FAMILIES, EXTENDED)
def qfive(job: ProcedureRun) -> Findings:
    """Child mortality from children ever born and dead.

    FILE has the column age (15, 20, ..., 45), with women and two of born, surviving and dead; or with
    mean_born and either mean_surviving or proportion_dead. The UN families need `mean_age=`.
    """
    return _child_mortality(job, "age", None)


@procedure(
    Setting(
        "by",
        ("age", "duration"),
        "Whether women are grouped by age or by duration of marriage.  [default: age, or duration with "
        "`coefficients=`]",
    ),
    further_table(
        "coefficients", "A table with the columns family, duration, k_a, k_b, k_c, t_a, t_b and t_c."
    ),
    *_CHILDREN,
    _FAMILIES,
    EXTENDED,
)
def cebcs(job: ProcedureRun) -> Findings:
    """Child mortality by age, or by duration of marriage.

    FILE has the same columns as for qfive, or duration (0, 5, ..., 30) instead of age. popbridge does not
    have the published coefficients for durations, so supply them with `coefficients=`.
    """
    by = job.choice("by", "age" if job["coefficients"] is None else "duration")
    return _child_mortality(job, by, job["coefficients"])


def _child_mortality(job: ProcedureRun, by: str, coefficients: TableSource | None) -> Findings:
    table = job.read([by], (*_COUNTS, *_MEANS))
    sex, ratio = table.get("sex"), table.get("sex_ratio_at_birth")
    table.check_groups(MOTHER_AGES if by == "age" else DURATIONS, by)
    counts = {name: table.counts(name) for name in _COUNTS}
    result = qfive_cebcs.cebcs(
        qfive_cebcs.Children(**counts, **{name: table.numbers(name) for name in _MEANS}),
        table.date(),
        table.get("mean_age"),
        by=by,
        coefficients=None if coefficients is None else _coefficients(job.beside(coefficients)),
        sex=sex,
        sex_ratio_at_birth=ratio,
        families=_families(job),
        extended=job["extended"],
    )
    return _by_family(job, result, {"sex": sex}, by)


@procedure(
    _DATE,
    _MEAN_AGE,
    Setting("method", ("timaeus", "brass-hill"), default="timaeus"),
    further_table(
        "standard",
        "Also fit a logit model to this standard life table, which has the columns age and lx (with a "
        "radix of 1).",
    ),
    _FAMILIES,
    EXTENDED,
)
def orphan(job: ProcedureRun) -> Findings:
    """Women's mortality from the survival of mothers.

    FILE has the columns age and mother_alive, a proportion. The methods are Timaeus's and Brass and Hill's,
    not MORTPAK's own regressions.
    """
    table = job.read(["age", "mother_alive"], ["respondents"])
    result = orphan_widow.orphan(
        table.columns.ages(),
        table.columns.numbers("mother_alive"),
        table.date(),
        table.need("mean_age"),
        method=job["method"],
        respondents=table.counts("respondents"),
        standard=None if job["standard"] is None else _standard(job.beside(job["standard"], "female")),
        families=_families(job),
        extended=job["extended"],
    )
    return _by_family(job, result, {"sex": result.sex, "method": job["method"]})


@procedure(
    _DATE,
    *in_columns(
        Setting(
            "respondents",
            SEXES,
            "The sex of the people who answered. The mortality of the other sex is estimated.",
        ),
        Setting("smam_male", float, "Men's singulate mean age at marriage."),
        Setting("smam_female", float, "Women's singulate mean age at marriage."),
    ),
    _FAMILIES,
    EXTENDED,
)
def widow(job: ProcedureRun) -> Findings:
    """Adult mortality from the survival of first spouses.

    FILE has the columns age (20, 25, ..., 55) and not_widowed, a proportion. Blank rows are skipped.
    """
    table = job.read(["age", "not_widowed"])
    shares = table.columns.numbers_or_blanks("not_widowed")
    result = orphan_widow.widow(
        table.columns.ages()[[share is not None for share in shares]],
        [share for share in shares if share is not None],
        table.need("respondents"),
        table.date(),
        smam_male=table.need("smam_male"),
        smam_female=table.need("smam_female"),
        families=_families(job),
        extended=job["extended"],
    )
    return _by_family(job, result, {"sex": result.sex})


@procedure(*_DATES, saves=None)
def fertcb(job: ProcedureRun) -> Findings:
    """Fertility rates from children ever born.

    FILE has the columns age (15, 20, ..., 45) and mean_born; for two enumerations, first_mean_born and
    second_mean_born. The numbers of women (or first_women and second_women) give the mean age of mothers.
    """
    result = fertcb_fertpf.fertcb(*_enumerations(job, ["mean_born"], (False, False)))
    sections = [Section(rows_of(age=MOTHER_AGES, asfr=one.asfr), _summary(one)) for one in result.rates]
    return Findings(sections, result.notes)


@procedure(
    *_DATES,
    Setting(
        "age_at",
        _AGE_AT,
        "Whether asfr is by the mother's age at the birth, or by her age at the survey.",
        required=True,
    ),
    Setting("second_age_at", _AGE_AT, "The same for the second enumeration, if it differs from the first."),
    saves=None,
)
def fertpf(job: ProcedureRun) -> Findings:
    """Recorded fertility, adjusted by children ever born.

    FILE has the columns age (15, 20, ..., 45), mean_born and asfr, as rates or shares. For two enumerations,
    put first_ and second_ before these names.
    """
    first = job.choice("age_at")
    at_survey = (first == "survey", job.choice("second_age_at", first) == "survey")
    result = fertcb_fertpf.fertpf(*_enumerations(job, ["mean_born", "asfr"], at_survey))
    sections = [
        Section(
            rows_of(
                age=MOTHER_AGES,
                from_parities=one.from_parities,
                recorded=one.pattern,
                cumulated_factor=one.factors,
                pf_ratio=one.pf_ratios,
                asfr_by_20_24=one.pattern * one.factors[1],
                asfr_by_25_29=one.pattern * one.factors[2],
                asfr=one.adjusted.asfr,
            ),
            {"factor": one.factor, **_summary(one.adjusted)},
        )
        for one in result.adjustments
    ]
    return Findings(sections, result.notes)


def _families(job: ProcedureRun) -> list[str]:
    family = job["family"]
    return [name.lower() for name in ([family] if isinstance(family, str) else family or ())]


def _by_family(
    job: ProcedureRun,
    result: qfive_cebcs.ChildMortality | orphan_widow.AdultMortality,
    shared: dict[str, str],
    group: str = "age",
) -> Findings:
    estimates, extended = result.estimates, job["extended"]
    names = list(dict.fromkeys(one.family for one in estimates))
    rows = [
        {group if key == "group" else key: value for key, value in asdict(one).items()} for one in estimates
    ]
    if job.saves and len(set(names) - {"standard"}) > 1:
        raise PopbridgeError("choose one family to save with `family=`", code="missing-argument")

    def tables(sex: str) -> list[LifeTable]:
        return [match(one.family, sex, one.e0, extended=extended)[0].table for one in estimates if one.e0]

    summary = [
        Section(
            [
                {key: value for key, value in row.items() if key != "family"}
                for row in rows
                if row["family"] == name
            ],
            {"family": name, **shared},
        )
        for name in names
    ]
    return Findings([Section(rows, shared)], result.notes, shared["sex"], tables, summary)


def _coefficients(job: ProcedureRun) -> dict[str, Floats]:
    columns = job.read(["family", "duration", *TERMS]).columns
    names, durations = np.array([name.lower() for name in columns.text("family")]), columns.ages("duration")
    terms = np.column_stack([columns.numbers(term) for term in TERMS])
    for name in dict.fromkeys(names.tolist()):
        if (own := durations[names == name].tolist()) != list(DURATIONS[: len(own)]):
            raise PopbridgeError(
                f"the durations of {name} must run 0, 5, ..., 30",
                columns.place(None, "duration"),
                code="ages-incomplete",
            )
    return {name: terms[names == name] for name in names.tolist()}


def _standard(job: ProcedureRun) -> dict[int, float]:
    columns = job.read(["age", "lx"]).columns
    lx = dict(zip(columns.ages().tolist(), columns.numbers("lx").tolist(), strict=True))
    if len(lx) < len(columns) or not max(lx.values()) <= (radix := lx.get(0, 1)) or radix <= 0:
        message = (
            "the standard life table must give each age once, and must either include l(0) or have a radix "
            "of 1"
        )
        raise PopbridgeError(message, columns.place(), code="inconsistent-values")
    return {age: value / radix for age, value in lx.items()}


def _enumerations(job: ProcedureRun, names: list[str], at_survey: tuple[bool, bool]) -> list[Enumeration]:
    columns = [prefix + name for prefix in ("", "first_", "second_") for name in (*names, "women")]
    table = job.read(["age"], columns)
    table.check_groups(MOTHER_AGES, all_of_them=True)
    two = any(f"{prefix}mean_born" in table.columns for prefix in ("first_", "second_"))
    if any(map(table.get, ["date"] if two else ["first_date", "second_date"])):
        raise PopbridgeError(
            "the dates do not fit the columns; the column mean_born needs `date=`, and the columns "
            "first_mean_born and second_mean_born need `first_date=` and `second_date=`",
            code="argument-not-used",
        )
    return [
        Enumeration(
            table.columns.numbers(f"{prefix}mean_born"),
            table.date(f"{prefix}date") if two or table.get("date") else None,
            table.columns.numbers(f"{prefix}asfr") if "asfr" in names else None,
            shifted,
            table.counts(f"{prefix}women"),
        )
        for prefix, shifted in zip(("first_", "second_") if two else ("",), at_survey, strict=False)
    ]


def _summary(rates: FertilityRates) -> Row:
    return {name: getattr(rates, name) for name in ("date", "tfr", "mean_age_of_schedule", "mean_age")}
