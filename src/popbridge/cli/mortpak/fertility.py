"""FERTCB and FERTPF."""

from typing import TYPE_CHECKING, Any

import click

from popbridge.cli.mortpak import flags, inputs
from popbridge.cli.mortpak.reports import Job, Report, Row, Section, rows_of
from popbridge.errors import Note, PopbridgeError

if TYPE_CHECKING:
    from popbridge.methods.mortpak import Enumeration, FertilityRates

_AGES = range(15, 50, 5)
_dates = flags.together(flags.date(what="The date of a single enumeration"), flags.two_dates)


def _enumerations(
    job: Job, path: str, names: list[str], at_survey: tuple[bool, bool], dates: dict[str, Any]
) -> tuple[list["Enumeration"], list[Note]]:
    from popbridge.methods.mortpak import Enumeration

    columns = [prefix + name for prefix in ("", "first_", "second_") for name in (*names, "women")]
    table = inputs.Table(job, path, ["age"], columns, **dates)
    table.check_groups(_AGES, all_of_them=True)
    two = any(f"{prefix}mean_born" in table.columns for prefix in ("first_", "second_"))
    if any(map(table.get, ["date"] if two else ["first_date", "second_date"])):
        raise PopbridgeError(
            "mean_born goes with --date; "
            "first_mean_born and second_mean_born go with --first-date and --second-date"
        )
    found = [
        Enumeration(
            table.columns.numbers(f"{prefix}mean_born"),
            table.date(f"{prefix}date") if two or table.get("date") else None,
            table.columns.numbers(f"{prefix}asfr") if "asfr" in names else None,
            shifted,
            table.counts(f"{prefix}women"),
        )
        for prefix, shifted in zip(("first_", "second_") if two else ("",), at_survey, strict=False)
    ]
    return found, table.notes


def _summary(rates: "FertilityRates") -> Row:
    return {name: getattr(rates, name) for name in ("date", "tfr", "mean_age_of_schedule", "mean_age")}


@click.command()
@flags.together(_dates, flags.procedure(saves=False))
def fertcb(job: Job, **dates: Any) -> None:
    """Fertility rates from children ever born.

    FILE has the columns age (15, 20, ..., 45) and mean_born; for two enumerations, first_mean_born and
    second_mean_born. The numbers of women (or first_women and second_women) give the mean age of mothers.
    """
    from popbridge.methods import mortpak

    def report(path: str) -> Report:
        enumerations, notes = _enumerations(job, path, ["mean_born"], (False, False), dates)
        result = mortpak.fertcb(*enumerations)
        sections = [Section(rows_of(age=_AGES, asfr=one.asfr), _summary(one)) for one in result.rates]
        return Report(sections, [*notes, *result.notes])

    job.run(report)


@click.command()
@_dates
@click.option(
    "--age-at",
    type=click.Choice(["birth", "survey"]),
    required=True,
    help="Whether asfr is by the mother's age at the birth or when she was asked.",
)
@click.option("--second-age-at", type=click.Choice(["birth", "survey"]), help="If the second differs.")
@flags.procedure(saves=False)
def fertpf(job: Job, age_at: str, second_age_at: str | None, **dates: Any) -> None:
    """Recorded fertility, adjusted by children ever born.

    FILE has the columns age (15, 20, ..., 45), mean_born and asfr, as rates or shares. For two enumerations,
    put first_ and second_ before these names.
    """
    from popbridge.methods import mortpak

    def report(path: str) -> Report:
        at_survey = (age_at == "survey", (second_age_at or age_at) == "survey")
        enumerations, notes = _enumerations(job, path, ["mean_born", "asfr"], at_survey, dates)
        result = mortpak.fertpf(*enumerations)
        sections = [
            Section(
                rows_of(
                    age=_AGES,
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
        return Report(sections, [*notes, *result.notes])

    job.run(report)


COMMANDS = (fertcb, fertpf)
