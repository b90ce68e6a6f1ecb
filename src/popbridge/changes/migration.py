"""Changing the totals and the age pattern of net migration."""

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from popbridge.changes.series_operations import Change, rows_of, step_ends
from popbridge.demography.splitting import shares_of
from popbridge.engine.cohort import as_assumed, project
from popbridge.engine.migration import in_ages, migrant_shares
from popbridge.engine.schedules import schedules_of
from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.model import SEXES, AgeSeries, Array, Migration, Projection, Series, SexAgeSeries, SexSeries
from popbridge.model.ages import open_age
from popbridge.model.quantities import replace_at, value_at

# The flows by age, regardless of sign, for each net migrant. Above this they dwarf the total.
_WILD_FLOWS = 3
HALF_OF_EACH_SEX = "half of the migrants given are male, and half female"


def _net_totals(migration: Migration | None, years: range) -> Array:
    """[year, sex]: the net migrants given as totals and as counts by age, together."""
    totals = np.zeros((len(years), len(SEXES)))
    if migration and migration.net:
        totals += migration.net.dense(years)
    if migration and migration.counts:
        totals += migration.counts.dense(years).sum(axis=-1)
    return totals


def net_migration_in_force(projection: Projection) -> Array:
    """[year, sex]: net migrants a year, with those that any rates give."""
    totals = _net_totals(projection.migration, projection.years)
    by_rate = _migrants_by_rate(projection)
    return totals if by_rate is None else totals + by_rate.sum(axis=-1)


def _migrants_by_rate(projection: Projection) -> Array | None:
    """[year, sex, age], in the method's ages."""
    if not (projection.migration and projection.migration.rates and projection.can_run):
        return None
    schedules, step = schedules_of(projection), projection.step
    by_step: Array = (as_assumed(project(schedules).migrants, schedules) - schedules.migrants) / step
    return by_step[step_ends(projection.years, step) // step]


def _with_rates_as_counts(projection: Projection, sex: str, rows: NDArray[np.bool_]) -> Migration:
    """In these years, rates that only eke out the counts by age, as a sum's may, join those counts."""
    migration, years, by_rate = projection.migration, projection.years, _migrants_by_rate(projection)
    assert migration is not None
    if by_rate is None or migration.counts is None or migration.counts.male.age_count != by_rate.shape[-1]:
        raise PopbridgeError(
            "migration is given as rates, so it can only be multiplied, or set to 0",
            Place(field="net_migration"),
            code="migration-as-rates",
        )
    counts, rates = (value_at(migration, f"{form}.{sex}").dense(years) for form in ("counts", "rates"))
    counts = counts + rows[:, None] * by_rate[:, SEXES.index(sex)]
    migration = replace_at(migration, f"counts.{sex}", AgeSeries(counts, years))
    return replace_at(migration, f"rates.{sex}", AgeSeries(np.where(rows[:, None], 0, rates), years))


def changed_net_migration(projection: Projection, sex: str, change: Change, notes: list[Note]) -> Projection:
    """The change is made to the sex's whole net migration, in whichever forms it is given."""
    migration, years = projection.migration or Migration(), projection.years
    if change.scales:
        for path in (f"counts.{sex}", f"rates.{sex}"):
            if (by_age := value_at(migration, path)) is not None:
                migration = replace_at(migration, path, change.on_ages(by_age, years))
        if (net := value_at(migration, f"net.{sex}")) is not None:
            migration = replace_at(migration, f"net.{sex}", change.on_series(net, years))
        return evolve(projection, migration=projection.migration and migration)
    old = net_migration_in_force(projection)[:, SEXES.index(sex)]
    new = change.applied(old, years)
    moved = ~np.isclose(new, old, 1e-12, 1e-9)
    if not moved.any():
        return projection
    if migration.rates:
        migration = _with_rates_as_counts(projection, sex, moved)
    if migration.counts:
        counts = getattr(migration.counts, sex).dense(years)
        if not migration.net:
            counts = _with_totals(counts, new, moved, sex, years, notes)
            return evolve(
                projection, migration=replace_at(migration, f"counts.{sex}", AgeSeries(counts, years))
            )
        # The counts by age stay, and the totals beside them make up the difference.
        rest = np.where(moved, new - counts.sum(axis=-1), getattr(migration.net, sex).dense(years))
        change = Change("set", Series(rest, years), change.span)
    return evolve(projection, migration=_with_changed_totals(migration, sex, change, years, notes))


def with_added_migrants(projection: Projection, added: Array, span: range, notes: list[Note]) -> Projection:
    """`added` more net migrants in each year of `span`, half of each sex.

    They have the ages of the projection's own migrants. Where those are rates, or flows in both directions
    that would grow with the total, they have a model's ages.
    """
    migration, years, own = projection.migration or Migration(), projection.years, list[Note]()
    half, edited = Change("add", Series(added / 2, span), span), projection
    notes.append(detail("migrants-halved", HALF_OF_EACH_SEX, Place(field="net_migration")))
    if not migration.rates:
        for sex in SEXES:
            edited = changed_net_migration(edited, sex, half, own)
        if all(note.code != "migrant-flows-scaled" for note in own):
            notes += own
            return edited
    assert projection.population is not None
    oldest = projection.population.open_age
    counts = migration.counts.dense(years) if migration.counts else np.zeros((len(years), 2, oldest // 5 + 1))
    count = counts.shape[-1]
    shares = in_ages(migrant_shares("rogers-castro", years, open_age(count)), count)
    counts = counts + shares * half.applied(np.zeros(len(years)), years)[:, None, None]
    message = (
        f"the added migrants (up to {np.abs(added).max():,.0f} a year) have the ages of the rogers-castro "
        "model, because the projection's own migrants are rates, or arrive at some ages and leave at others; "
        "for other ages, first give the projection a table of `migrants=`"
    )
    notes.append(warning("migrant-pattern-supplied", message, Place(field="migration.pattern")))
    return evolve(projection, migration=evolve(migration, counts=SexAgeSeries.from_array(counts, years)))


def _with_totals(
    counts: Array, totals: Array, moved: NDArray[np.bool_], sex: str, years: range, notes: list[Note]
) -> Array:
    """[year, age]: `counts`, brought to `totals` in the `moved` years."""
    shares = _usable_shares(counts, moved & (totals != 0), sex, years, notes)
    return np.where(moved[:, None], shares_of(shares) * totals[:, None], counts)


def _with_changed_totals(
    migration: Migration, sex: str, change: Change, years: range, notes: list[Note]
) -> Migration:
    if migration.net is None:
        migration = evolve(migration, net=SexSeries(0, 0))
        message = f"migrants are spread over the ages by the {migration.pattern} pattern"
        notes.append(detail("default-taken", message, Place(field="migration.pattern")))
    before = getattr(migration.net, sex)
    after = change.on_series(before, years)
    migration = replace_at(migration, f"net.{sex}", after)
    if not isinstance(migration.pattern, SexAgeSeries):
        return migration
    given = getattr(migration.pattern, sex)
    needed = (after.dense(years) != before.dense(years)) & (after.dense(years) != 0)
    old = given.dense(years)
    if given.years not in (None, tuple(years)):
        # As the engine does, or the years between the given ones would change.
        old = AgeSeries(shares_of(given.values), given.years).dense(years)
    new = _usable_shares(old, needed, sex, years, notes)
    return (
        migration
        if np.array_equal(new, old)
        else replace_at(migration, f"pattern.{sex}", AgeSeries(new, years))
    )


def _usable_shares(
    rows: Array, needed: NDArray[np.bool_], sex: str, years: range, notes: list[Note]
) -> Array:
    """[year, age]: `rows`, with a model pattern in the `needed` years whose own shares sum to zero."""
    place, count = Place(field=f"migration.pattern.{sex}"), rows.shape[1]
    total, flows = np.abs(rows.sum(axis=1)), np.abs(rows).sum(axis=1)
    empty = needed & (total <= 1e-9 * flows)
    if (wild := needed & ~empty & (flows > _WILD_FLOWS * total)).any():
        message = (
            f"in {wild.sum()} edited year(s), migrants arrive at some ages and leave at others. These flows "
            f"are up to {(flows[wild] / total[wild]).max():,.0f} times the net total, and they were scaled "
            "with it; to avoid such large flows, choose a model with `migration_pattern=`"
        )
        notes.append(warning("migrant-flows-scaled", message, place))
    if not empty.any():
        return rows
    message = (
        f"{empty.sum()} edited year(s) had no age pattern of migrants, so the rogers-castro model was used; "
        "to use another, give `migration_pattern=`"
    )
    notes.append(warning("migrant-pattern-supplied", message, place))
    model = in_ages(migrant_shares("rogers-castro", years, open_age(count)), count)
    return np.where(empty[:, None], 100 * model[:, SEXES.index(sex)], rows)


def with_migration_pattern(projection: Projection, pattern: str | SexAgeSeries, span: range) -> Projection:
    """Another age pattern of net migration in `span`."""
    migration, years = projection.migration, projection.years
    if migration is None or migration.net is None or projection.population is None:
        raise PopbridgeError(
            "an age pattern of migrants needs a total of net migration, but this projection has none; set "
            "net_migration too",
            Place(field="migration.pattern"),
            code="missing-assumption",
        )
    open_age = projection.population.open_age
    if migration.counts and not migration.net.dense(years)[rows_of(span, years)].any():
        # The counts by age are all the migrants here, so it is their totals that take the pattern.
        for sex, totals in zip(SEXES, _net_totals(migration, years).T, strict=True):
            net = Change("set", Series(totals, years), span).on_series(getattr(migration.net, sex), years)
            counts = Change("set", Series(0), span).on_ages(getattr(migration.counts, sex), years)
            migration = replace_at(replace_at(migration, f"net.{sex}", net), f"counts.{sex}", counts)
        projection = evolve(projection, migration=migration)
    whole = replace_at(projection, "migration.pattern", pattern)
    if span == years:
        return whole
    old, new = (migrant_shares(one, years, open_age) for one in (migration.pattern, pattern))
    shares, rows = 100 * old, rows_of(span, years)
    shares[rows] = 100 * in_ages(new, old.shape[-1])[rows]
    return replace_at(projection, "migration.pattern", SexAgeSeries.from_array(shares, years))
