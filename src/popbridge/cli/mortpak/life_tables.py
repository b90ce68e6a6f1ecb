"""The procedures that start from death rates: LIFTB, STABLE, COMPAR, BESTFT, ICM and UNABR."""

import click
from attrs import asdict

from popbridge.cli.life_tables import sex_of
from popbridge.cli.mortpak import flags, inputs
from popbridge.cli.mortpak.reports import Job, Report, Section, life_table_rows, rows_of
from popbridge.errors import PopbridgeError


@click.command()
@flags.together(flags.sex, flags.own_column, flags.open_age, flags.procedure())
def liftb(job: Job, sex: str | None, column: str | None, open_age: int | None) -> None:
    """A life table from mx, qx or lx.

    FILE has the columns age (0, 1, 5, 10, ...) and one of mx, qx and lx.
    """
    from popbridge.methods import mortpak
    from popbridge.methods.mortpak.life_tables import survival_ratios

    def report(path: str) -> Report:
        found = inputs.mortality(job, path, sex, column)
        given = (found.column, found.ages, found.values, sex_of(found))
        result = mortpak.liftb(*given, last_is_open=found.last_is_open, open_age=open_age)
        section = Section(life_table_rows(result.table, Sx=survival_ratios(result.table)), {"sex": found.sex})
        return Report([section], [*found.notes, *result.notes], found.sex, lambda _: [result.whole])

    job.run(report)


@click.command()
@click.option(
    "--growth-rate",
    type=float,
    required=True,
    metavar="FRACTION",
    help="Natural increase a year, as a fraction and not in percent: 0.03 for 3%.",
)
@flags.together(flags.sex, flags.own_column, flags.open_age, flags.procedure())
def stable(job: Job, growth_rate: float, sex: str | None, column: str | None, open_age: int | None) -> None:
    """A stable population and its vital rates.

    FILE has the columns age (0, 1, 5, 10, ...) and one of mx, qx and lx.
    """
    from popbridge.methods import mortpak

    def report(path: str) -> Report:
        found = inputs.mortality(job, path, sex, column)
        given = (found.column, found.ages, found.values, sex_of(found), growth_rate)
        result = mortpak.stable(*given, last_is_open=found.last_is_open, open_age=open_age)
        rows = life_table_rows(
            result.table, share=result.shares, share_under=result.shares.cumsum() - result.shares
        )
        rates = {"growth_rate": growth_rate, "birth_rate": result.birth_rate, "death_rate": result.death_rate}
        section = Section(rows, {"sex": found.sex, **rates})
        return Report([section], [*found.notes, *result.notes], found.sex, lambda _: [result.whole])

    job.run(report)


@click.command()
@flags.together(flags.sex, flags.own_column, flags.extended, flags.procedure())
def compar(job: Job, sex: str | None, column: str | None, extended: bool) -> None:
    """Compare death rates with the nine model families.

    FILE has the columns age (0, 1, 5, 10, ...) and one of mx, qx and lx. -o saves the closest family's table
    at its median life expectancy.
    """
    from popbridge.methods import mortpak

    def report(path: str) -> Report:
        found = inputs.mortality(job, path, sex, column)
        given = (found.column, found.ages, found.values, sex_of(found))
        result = mortpak.compar(*given, last_is_open=found.last_is_open, extended=extended)
        indices = [asdict(one, filter=lambda part, _: part.name != "e0") for one in result.families]
        sections = [
            Section(rows_of(age=result.ages, e0=one.e0), shared)
            for one, shared in zip(result.families, indices, strict=True)
        ]
        implied = rows_of(age=result.ages, **{one.family: one.e0 for one in result.families})
        best = result.best
        return Report(
            sections,
            [*found.notes, *result.notes],
            found.sex,
            lambda sex: [mortpak.match(best.family, sex, best.median, extended=extended)[0].table],
            [
                Section(implied, {"title": "the life expectancy that each age group implies"}, ".1f"),
                Section(indices, {"title": f"{best.family} is closest"}),
            ],
        )

    job.run(report)


@click.command()
@click.option(
    "--components", type=click.IntRange(1, 3), help="Only this fit.  [-o saves the one with the most]"
)
@flags.together(flags.sex, flags.model, flags.procedure())
def bestft(
    job: Job, components: int | None, sex: str | None, family: str | None, pattern: str | None, extended: bool
) -> None:
    """Fit a model life table to some death rates.

    FILE has the columns age (any of 0, 1, 5, ..., 80) and qx or mx. Blanks and zeros are skipped.
    """
    from popbridge.demography.greville import abridged_bounds
    from popbridge.methods import mortpak

    def report(path: str) -> Report:
        table = inputs.Table(job, path, ["age"], ["qx", "mx"], sex=sex or job.saved_sex, family=family)
        column = "mx" if "mx" in table.columns and "qx" not in table.columns else "qx"
        ages, values = table.columns.ages(), [one or 0 for one in table.columns.numbers_or_blanks(column)]
        own_sex, notes = table.need("sex"), table.notes
        model = inputs.model_of(job, table.get("family"), pattern, own_sex, notes)
        result = mortpak.bestft(model, own_sex, ages, values, column=column, extended=extended)
        fits = [fit for fit in result.fits if components in (None, len(fit.loadings))]
        if not fits:
            raise PopbridgeError(f"{components} components need at least {components} values")
        sections = [
            Section(
                life_table_rows(fit.table.closed_at(5 * (fit.qx.size - 1)))
                if fit.table
                else rows_of(age=abridged_bounds(fit.qx.size)[:-1], qx=fit.qx),
                {"family": table.get("family"), "sex": own_sex, "components": len(fit.loadings)}
                | {f"loading_{number}": value for number, value in enumerate(fit.loadings, 1)},
            )
            for fit in fits
        ]
        if job.destination and fits[-1].table is None:
            raise PopbridgeError("this fit gives no life table to save; try fewer --components")
        return Report(sections, [*notes, *result.notes], own_sex, lambda _: filter(None, [fits[-1].table]))

    job.run(report)


@click.command()
@click.option("--sex", type=click.Choice(["male", "female", "both"]), help="Which to read, of several.")
@flags.procedure(saves=False)
def icm(job: Job, sex: str | None) -> None:
    """Single ages under five.

    FILE has the columns age (0, 1, 5) and qx. Older groups are not used.
    """
    from popbridge.methods import mortpak

    def report(path: str) -> Report:
        found = inputs.mortality(job, path, sex, "qx")
        result = mortpak.icm(inputs.closed_qx(found, path)[:3])
        rows = rows_of(age=range(6), qx=result.qx, lx=result.lx)
        return Report([Section(rows, {"t1": result.t1, "t2": result.t2, "t3": result.t3})], found.notes)

    job.run(report)


@click.command()
@click.option(
    "--table",
    type=click.Choice(["life-table", "fit"]),
    default="life-table",
    help="fit shows the age groups.",
)
@flags.together(flags.sex, flags.procedure())
def unabr(job: Job, table: str, sex: str | None) -> None:
    """A smooth life table by single age.

    FILE has the columns age (0, 1, 5, 10, ...) and qx.
    """
    from popbridge.methods import mortpak

    def report(path: str) -> Report:
        found = inputs.mortality(job, path, sex, "qx")
        result = mortpak.unabr(inputs.closed_qx(found, path), None if found.sex == "both" else found.sex)
        gaps = result.fitted - result.observed
        fit = rows_of(
            age=result.ages,
            observed=result.observed,
            fitted=result.fitted,
            gap=gaps,
            relative_gap=gaps / result.observed,
        )
        section = Section(fit if table == "fit" else life_table_rows(result.table), result.parameters)
        return Report([section], [*found.notes, *result.notes], found.sex, lambda _: [result.table])

    job.run(report)


COMMANDS = (liftb, stable, compar, bestft, icm, unabr)
