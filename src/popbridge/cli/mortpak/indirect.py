"""Mortality from reports on relatives: QFIVE, CEBCS, ORPHAN and WIDOW."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click
from attrs import asdict

from popbridge.cli.mortpak import flags, inputs
from popbridge.cli.mortpak.reports import Job, Report, Section
from popbridge.errors import Note, PopbridgeError, in_file

if TYPE_CHECKING:
    from popbridge.demography.life_table import LifeTable
    from popbridge.demography.published import Floats
    from popbridge.methods.mortpak import AdultEstimate, ChildEstimate

_COUNTS = ("women", "born", "surviving", "dead")
_MEANS = ("mean_born", "mean_surviving", "proportion_dead")

_models = flags.together(flags.families, flags.extended, flags.procedure())
_child_flags = flags.together(
    flags.date(),
    flags.mean_age,
    click.option(
        "--sex", type=click.Choice(["male", "female", "both"]), help="The children's.  [default: both]"
    ),
    click.option("--sex-ratio-at-birth", type=float, help="Boys per 100 girls.  [default: 105]"),
    _models,
)


def _report(
    job: Job,
    estimates: Sequence["ChildEstimate | AdultEstimate"],
    notes: list[Note],
    extended: bool,
    shared: dict[str, str],
    group: str = "age",
) -> Report:
    from popbridge.methods.mortpak import match

    names = list(dict.fromkeys(one.family for one in estimates))
    rows = [
        {group if key == "group" else key: value for key, value in asdict(one).items()} for one in estimates
    ]
    if job.destination and len(set(names) - {"standard"}) > 1:
        raise PopbridgeError("choose one family to save with --family")

    def tables(sex: str) -> list["LifeTable"]:
        return [match(one.family, sex, one.e0, extended=extended)[0].table for one in estimates if one.e0]

    printed = [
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
    return Report([Section(rows, shared)], notes, shared["sex"], tables, printed)


def _children(
    job: Job, by: str, coefficients: str | None, families: tuple[str, ...], extended: bool, **settings: Any
) -> None:
    from popbridge.methods import mortpak
    from popbridge.methods.mortpak.checks import MOTHER_AGES
    from popbridge.methods.mortpak.children import DURATIONS

    own, notes = (None, []) if coefficients is None else _coefficients(job, coefficients)

    def report(path: str) -> Report:
        table = inputs.Table(job, path, [by], (*_COUNTS, *_MEANS), **settings)
        sex, ratio = table.get("sex") or "both", table.get("sex_ratio_at_birth")
        table.check_groups(MOTHER_AGES if by == "age" else DURATIONS, by)
        columns = {name: table.counts(name) for name in _COUNTS} | {
            name: table.numbers(name) for name in _MEANS
        }
        result = mortpak.cebcs(
            mortpak.Children(**columns),
            table.date(),
            table.get("mean_age"),
            by=by,
            coefficients=own,
            sex=sex,
            sex_ratio_at_birth=105 if ratio is None else ratio,
            families=[name.lower() for name in families],
            extended=extended,
        )
        return _report(
            job, result.estimates, [*notes, *table.notes, *result.notes], extended, {"sex": sex}, by
        )

    job.run(report)


def _coefficients(job: Job, path: str) -> tuple[dict[str, "Floats"], list[Note]]:
    import numpy as np

    from popbridge.methods.mortpak.children import DURATIONS, TERMS
    from popbridge.tables import TableOptions, read_columns

    options = TableOptions(decimal=job.options.decimal, encoding=job.options.encoding)
    columns = read_columns(path, options, required=["family", "duration", *TERMS])
    names, durations = np.array([name.lower() for name in columns.text("family")]), columns.ages("duration")
    terms = np.column_stack([columns.numbers(term) for term in TERMS])
    for name in dict.fromkeys(names.tolist()):
        if (own := durations[names == name].tolist()) != list(DURATIONS[: len(own)]):
            raise PopbridgeError(
                f"the durations of {name} must run 0, 5, ..., 30", columns.place(None, "duration")
            )
    return {name: terms[names == name] for name in names.tolist()}, list(columns.notes)


@click.command()
@_child_flags
def qfive(job: Job, **settings: Any) -> None:
    """Child mortality from children ever born and dead.

    FILE has the column age (15, 20, ..., 45), with women and two of born, surviving and dead; or with
    mean_born and either mean_surviving or proportion_dead. The UN families need --mean-age.
    """
    _children(job, "age", None, **settings)


@click.command()
@click.option("--by", type=click.Choice(["age", "duration"]), help="[default: duration with --coefficients]")
@click.option("--coefficients", metavar="FILE", help="By family and duration: k_a, k_b, k_c, t_a, t_b, t_c.")
@_child_flags
def cebcs(job: Job, by: str | None, coefficients: str | None, **settings: Any) -> None:
    """Child mortality by age, or by duration of marriage.

    FILE is as for qfive, or has the column duration (0, 5, ..., 30) instead of age. popbridge does not have
    the published coefficients for durations, so supply them with --coefficients.
    """
    _children(job, by or ("duration" if coefficients else "age"), coefficients, **settings)


@click.command()
@flags.together(flags.date(), flags.mean_age)
@click.option("--method", type=click.Choice(["timaeus", "brass-hill"]), default="timaeus", show_default=True)
@click.option("--standard", metavar="FILE", help="Add a logit fit to this table: age, and lx of 1 birth.")
@_models
def orphan(
    job: Job, method: str, standard: str | None, families: tuple[str, ...], extended: bool, **settings: Any
) -> None:
    """Women's mortality from the survival of mothers.

    FILE has the columns age and mother_alive, a proportion. The methods are Timaeus's and Brass and Hill's,
    not MORTPAK's own regressions.
    """
    from popbridge.methods import mortpak

    survivors, notes = (None, []) if standard is None else _standard(job, standard)

    def report(path: str) -> Report:
        table = inputs.Table(job, path, ["age", "mother_alive"], ["respondents"], **settings)
        result = mortpak.orphan(
            table.columns.ages(),
            table.columns.numbers("mother_alive"),
            table.date(),
            table.need("mean_age"),
            method=method,
            respondents=table.counts("respondents"),
            standard=survivors,
            families=[name.lower() for name in families],
            extended=extended,
        )
        shared = {"sex": result.sex, "method": method}
        return _report(job, result.estimates, [*notes, *table.notes, *result.notes], extended, shared)

    job.run(report)


def _standard(job: Job, path: str) -> tuple[dict[int, float], list[Note]]:
    from popbridge.tables import TableOptions, read_columns

    options = TableOptions(sex="female", decimal=job.options.decimal, encoding=job.options.encoding)
    columns = read_columns(path, options, required=["age", "lx"])
    lx = dict(zip(columns.ages().tolist(), columns.numbers("lx").tolist(), strict=True))
    with in_file(path):
        if len(lx) < len(columns) or not max(lx.values()) <= (radix := lx.get(0, 1)) or radix <= 0:
            raise PopbridgeError("give each age once, and either l(0) or l(x) as shares of one birth")
    return {age: value / radix for age, value in lx.items()}, list(columns.notes)


@click.command()
@flags.date()
@click.option(
    "--respondents",
    type=click.Choice(["male", "female"]),
    help="Who answered. The mortality is the other sex's.",
)
@click.option("--smam-male", type=float, help="Men's singulate mean age at marriage.")
@click.option("--smam-female", type=float, help="Women's singulate mean age at marriage.")
@_models
def widow(job: Job, families: tuple[str, ...], extended: bool, **settings: Any) -> None:
    """Adult mortality from the survival of first spouses.

    FILE has the columns age (20, 25, ..., 55) and not_widowed, a proportion. Blank rows are skipped.
    """
    from popbridge.methods import mortpak

    def report(path: str) -> Report:
        table = inputs.Table(job, path, ["age", "not_widowed"], **settings)
        shares = table.columns.numbers_or_blanks("not_widowed")
        result = mortpak.widow(
            table.columns.ages()[[share is not None for share in shares]],
            [share for share in shares if share is not None],
            table.need("respondents"),
            table.date(),
            smam_male=table.need("smam_male"),
            smam_female=table.need("smam_female"),
            families=[name.lower() for name in families],
            extended=extended,
        )
        return _report(job, result.estimates, [*table.notes, *result.notes], extended, {"sex": result.sex})

    job.run(report)


COMMANDS = (qfive, cebcs, orphan, widow)
