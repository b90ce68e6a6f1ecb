"""The procedures that start from women's reports: QFIVE, CEBCS, ORPHAN, WIDOW, FERTCB and FERTPF."""

from collections.abc import Sequence

import numpy as np
from attrs import asdict

from popbridge.demography.life_table import LifeTable
from popbridge.demography.published import Floats, check_choice
from popbridge.errors import PopbridgeError
from popbridge.methods.mortpak import fertcb_fertpf, orphan_widow, qfive_cebcs
from popbridge.methods.mortpak.checks import MOTHER_AGES
from popbridge.methods.mortpak.fertcb_fertpf import Enumeration, FertilityRates
from popbridge.methods.mortpak.from_tables.input_tables import ProcedureRun, When
from popbridge.methods.mortpak.from_tables.report import Findings, Row, Section, rows_of
from popbridge.methods.mortpak.match_timser_cormor import match
from popbridge.methods.mortpak.qfive_cebcs import DURATIONS, TERMS
from popbridge.tables import TableSource

_Families = str | Sequence[str]

_COUNTS = ("women", "born", "surviving", "dead")
_MEANS = ("mean_born", "mean_surviving", "proportion_dead")


def qfive(
    job: ProcedureRun,
    date: When = None,
    mean_age: float | None = None,
    sex: str | None = None,
    sex_ratio_at_birth: float | None = None,
    family: _Families = (),
    extended: bool = False,
) -> Findings:
    return cebcs(job, date, mean_age, sex, sex_ratio_at_birth, family, extended)


def cebcs(
    job: ProcedureRun,
    date: When = None,
    mean_age: float | None = None,
    sex: str | None = None,
    sex_ratio_at_birth: float | None = None,
    family: _Families = (),
    extended: bool = False,
    by: str | None = None,
    coefficients: TableSource | None = None,
) -> Findings:
    by = by or ("age" if coefficients is None else "duration")
    check_choice("`by=`", by, ("age", "duration"))
    settings = {"date": date, "mean_age": mean_age, "sex": sex, "sex_ratio_at_birth": sex_ratio_at_birth}
    table = job.read([by], (*_COUNTS, *_MEANS), **settings)
    sex, ratio = table.get("sex") or "both", table.get("sex_ratio_at_birth")
    table.check_groups(MOTHER_AGES if by == "age" else DURATIONS, by)
    counts = {name: table.counts(name) for name in _COUNTS}
    result = qfive_cebcs.cebcs(
        qfive_cebcs.Children(**counts, **{name: table.numbers(name) for name in _MEANS}),
        table.date(),
        table.get("mean_age"),
        by=by,
        coefficients=None if coefficients is None else _coefficients(job.beside(coefficients)),
        sex=sex,
        sex_ratio_at_birth=105 if ratio is None else ratio,
        families=_names(family),
        extended=extended,
    )
    return _by_family(job, result, extended, {"sex": sex}, by)


def orphan(
    job: ProcedureRun,
    date: When = None,
    mean_age: float | None = None,
    method: str = "timaeus",
    standard: TableSource | None = None,
    family: _Families = (),
    extended: bool = False,
) -> Findings:
    table = job.read(["age", "mother_alive"], ["respondents"], date=date, mean_age=mean_age)
    result = orphan_widow.orphan(
        table.columns.ages(),
        table.columns.numbers("mother_alive"),
        table.date(),
        table.need("mean_age"),
        method=method,
        respondents=table.counts("respondents"),
        standard=None if standard is None else _standard(job.beside(standard)),
        families=_names(family),
        extended=extended,
    )
    return _by_family(job, result, extended, {"sex": result.sex, "method": method})


def widow(
    job: ProcedureRun,
    date: When = None,
    respondents: str | None = None,
    smam_male: float | None = None,
    smam_female: float | None = None,
    family: _Families = (),
    extended: bool = False,
) -> Findings:
    settings = {"date": date, "respondents": respondents, "smam_male": smam_male, "smam_female": smam_female}
    table = job.read(["age", "not_widowed"], **settings)
    shares = table.columns.numbers_or_blanks("not_widowed")
    result = orphan_widow.widow(
        table.columns.ages()[[share is not None for share in shares]],
        [share for share in shares if share is not None],
        table.need("respondents"),
        table.date(),
        smam_male=table.need("smam_male"),
        smam_female=table.need("smam_female"),
        families=_names(family),
        extended=extended,
    )
    return _by_family(job, result, extended, {"sex": result.sex})


def fertcb(
    job: ProcedureRun, date: When = None, first_date: When = None, second_date: When = None
) -> Findings:
    dates = {"date": date, "first_date": first_date, "second_date": second_date}
    result = fertcb_fertpf.fertcb(*_enumerations(job, ["mean_born"], (False, False), dates))
    sections = [Section(rows_of(age=MOTHER_AGES, asfr=one.asfr), _summary(one)) for one in result.rates]
    return Findings(sections, result.notes)


def fertpf(
    job: ProcedureRun,
    age_at: str,
    second_age_at: str | None = None,
    date: When = None,
    first_date: When = None,
    second_date: When = None,
) -> Findings:
    check_choice("`age_at=`", age_at, ("birth", "survey"))
    check_choice("`second_age_at=`", second_age_at or age_at, ("birth", "survey"))
    at_survey = (age_at == "survey", (second_age_at or age_at) == "survey")
    dates = {"date": date, "first_date": first_date, "second_date": second_date}
    result = fertcb_fertpf.fertpf(*_enumerations(job, ["mean_born", "asfr"], at_survey, dates))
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


def _names(family: _Families | None) -> list[str]:
    return [name.lower() for name in ([family] if isinstance(family, str) else family or ())]


def _by_family(
    job: ProcedureRun,
    result: qfive_cebcs.ChildMortality | orphan_widow.AdultMortality,
    extended: bool,
    shared: dict[str, str],
    group: str = "age",
) -> Findings:
    estimates = result.estimates
    names = list(dict.fromkeys(one.family for one in estimates))
    rows = [
        {group if key == "group" else key: value for key, value in asdict(one).items()} for one in estimates
    ]
    if job.saves and len(set(names) - {"standard"}) > 1:
        raise PopbridgeError("choose one family to save with `family=`")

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
                f"the durations of {name} must run 0, 5, ..., 30", columns.place(None, "duration")
            )
    return {name: terms[names == name] for name in names.tolist()}


def _standard(job: ProcedureRun) -> dict[int, float]:
    columns = job.read(["age", "lx"], sex="female").columns
    lx = dict(zip(columns.ages().tolist(), columns.numbers("lx").tolist(), strict=True))
    if len(lx) < len(columns) or not max(lx.values()) <= (radix := lx.get(0, 1)) or radix <= 0:
        message = "give each age once, and either l(0) or l(x) as shares of one birth"
        raise PopbridgeError(message, columns.place())
    return {age: value / radix for age, value in lx.items()}


def _enumerations(
    job: ProcedureRun, names: list[str], at_survey: tuple[bool, bool], dates: dict[str, When]
) -> list[Enumeration]:
    columns = [prefix + name for prefix in ("", "first_", "second_") for name in (*names, "women")]
    table = job.read(["age"], columns, **dates)
    table.check_groups(MOTHER_AGES, all_of_them=True)
    two = any(f"{prefix}mean_born" in table.columns for prefix in ("first_", "second_"))
    if any(map(table.get, ["date"] if two else ["first_date", "second_date"])):
        raise PopbridgeError(
            "mean_born goes with `date=`; "
            "first_mean_born and second_mean_born go with `first_date=` and `second_date=`"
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


PROCEDURES = (qfive, cebcs, orphan, widow, fertcb, fertpf)
