"""Migration from totals, and a model's name or a table of ages."""

import numpy as np
from attrs import evolve

from popbridge import tables
from popbridge.demography.names import MIGRATION_PATTERNS
from popbridge.demography.splitting import close_at
from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.io.grid.options import TableOptions
from popbridge.model import (
    SEXES,
    AgeSeries,
    Migration,
    Projection,
    Series,
    SexAgeSeries,
    SexSeries,
)
from popbridge.scenarios import unit_checks
from popbridge.scenarios.arguments import Level, cells_note, default, name_among, starting_level
from popbridge.scenarios.table_ages import missing_migrant_ages_note
from popbridge.tables import TableSource

_SEX_HEADINGS = {
    "male": ("males", "men", "hommes", "hombres", "homens", "männlich"),
    "female": ("females", "women", "femmes", "mujeres", "mulheres", "weiblich"),
}


def migration_pattern(
    given: TableSource | SexAgeSeries, open_age: int, options: TableOptions, notes: list[Note]
) -> str | SexAgeSeries:
    """A model's name, or a table of age, male and female on any scale."""
    if isinstance(given, SexAgeSeries):
        return given
    if name := name_among(given, MIGRATION_PATTERNS, "migration.pattern"):
        return name
    table = tables.read_columns(given, options, required=("age", *SEXES), aliases=_SEX_HEADINGS)
    ages, values = table.ages(), np.array([table.shares(sex) for sex in SEXES])
    notes += (*table.notes, cells_note("migration", table.source))
    width = 1 if len(ages) > 2 and ages[2] == 2 else 5
    for row in np.flatnonzero(ages != width * np.arange(len(ages))).tolist():
        message = f"found age {ages[row]} where {width * row} should be; give five-year or single ages from 0"
        raise PopbridgeError(message, table.place(row), code="ages-incomplete")
    for sex, row in zip(SEXES, values, strict=True):
        if row.any() and abs(row.sum()) <= 1e-9 * np.abs(row).sum():
            raise PopbridgeError(
                "the figures add up to zero, so they cannot be used as shares by age",
                table.place(None, sex),
                code="no-solution",
            )
    count = open_age // width + 1
    if len(ages) < count:
        notes.append(missing_migrant_ages_note(ages[-1] + width, table.place()))
    return SexAgeSeries(*close_at(np.pad(values, ((0, 0), (0, max(count - len(ages), 0)))), count))


def with_migration(
    projection: Projection,
    both: Level | None,
    by_sex: tuple[Level | None, Level | None],
    pattern: str | SexAgeSeries | None,
    notes: list[Note],
) -> Projection:
    years, place = projection.years, Place(field="migration.net")
    had = projection.migration or Migration()
    net, counts, is_split = had.net, had.counts, had.net is not None
    if counts and pattern is not None:
        totals = counts.dense(years).sum(axis=-1) + (net.dense(years) if net else 0)
        net, counts = SexSeries.from_array(totals, years), None
    for name, typed in zip(("", "_male", "_female"), (both, *by_sex), strict=True):
        unit_checks.check_persons(typed, Place(field=f"net_migration{name}"))
    given = {sex: level for sex, level in zip(SEXES, by_sex, strict=True) if level is not None}
    if both is not None:
        if given:
            raise PopbridgeError(
                "give `net_migration=` for both sexes, or for each, not both", code="conflicting-arguments"
            )
        total = starting_level(both, "net_migration", years, None, notes)
        half = Series(total.values / 2, total.years)
        net, counts, is_split = SexSeries(half, half), None, True
    elif given:
        if projection.migration is None:
            for sex in set(SEXES) - set(given):
                notes.append(default(f"migration.net.{sex}", 0, f"`net_migration_{sex}=`"))
        levels = {
            sex: starting_level(given[sex], f"net_migration_{sex}", years, None, notes) for sex in given
        }
        net, is_split = evolve(net or SexSeries(0, 0), **levels), False
        if counts:
            counts = evolve(counts, **dict.fromkeys(given, AgeSeries(np.zeros(counts.male.age_count))))
    if net is None:
        if pattern is not None:
            raise PopbridgeError(
                "`migration_pattern=` needs a total of migrants; give `net_migration=` too",
                code="missing-argument",
            )
        if counts is None:
            notes.append(default("migration", "none", "`net_migration=`"))
        return projection
    migration = Migration(net, pattern or had.pattern, counts)
    if net.dense(years).any():
        if is_split:
            notes.append(
                detail(
                    "migrants-halved", "half of the net migrants are taken to be male, and half female", place
                )
            )
        if pattern is None:
            notes.append(default("migration.pattern", migration.pattern, "`migration_pattern=`"))
        if projection.scale != "units" and (given or both is not None):
            notes.append(
                warning(
                    "migrants-in-persons",
                    "the migrants were read as persons a year, although the population is in "
                    f"{projection.scale}; check their unit",
                    place,
                )
            )
    return evolve(projection, migration=migration)
