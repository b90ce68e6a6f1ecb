"""Changing the totals and the age pattern of net migration."""

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from popbridge.changes.operations import Change, rows_of
from popbridge.demography.splitting import shares_of
from popbridge.engine.migration import in_ages, migrant_shares
from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.model import SEXES, AgeSeries, Array, Migration, Projection, Series, SexAgeSeries, SexSeries
from popbridge.model.ages import open_age
from popbridge.model.quantities import replace_at, value_at

# The flows by age, regardless of sign, for each net migrant. Above this they dwarf the total.
_WILD_FLOWS = 3


def net_totals(migration: Migration | None, years: range) -> Array:
    """[year, sex]: the net migrants given as totals and as counts by age, together."""
    totals = np.zeros((len(years), len(SEXES)))
    if migration and migration.net:
        totals += migration.net.dense(years)
    if migration and migration.counts:
        totals += migration.counts.dense(years).sum(axis=-1)
    return totals


def changed_net_migration(projection: Projection, sex: str, change: Change, notes: list[Note]) -> Projection:
    """The change is made to the sex's whole net migration, in whichever forms it is given."""
    migration, years = projection.migration or Migration(), projection.years
    old = net_totals(migration, years)[:, SEXES.index(sex)]
    new = change.applied(old, years)
    moved = ~np.isclose(new, old, 1e-12, 1e-9)
    if change.scales:
        if not (migration.net or migration.counts or migration.rates):
            return projection
        for path in (f"counts.{sex}", f"rates.{sex}"):
            if (by_age := value_at(migration, path)) is not None:
                migration = replace_at(migration, path, change.on_ages(by_age, years))
        if migration.net:
            migration = replace_at(
                migration, f"net.{sex}", change.on_series(getattr(migration.net, sex), years)
            )
    elif migration.rates:
        raise PopbridgeError(
            "migration is given as rates, so it can only be multiplied, or set to 0",
            Place(field="net_migration"),
        )
    elif not moved.any():
        return projection
    elif migration.counts and not migration.net:
        counts = getattr(migration.counts, sex).dense(years)
        migration = replace_at(
            migration, f"counts.{sex}", AgeSeries(_with_totals(counts, new, moved, sex, years, notes), years)
        )
    else:
        if migration.counts:
            # The counts by age stay, and the totals beside them make up the difference.
            by_age = getattr(migration.counts, sex).dense(years).sum(axis=-1)
            rest = np.where(moved, new - by_age, value_at(migration, f"net.{sex}").dense(years))
            change = Change("set", Series(rest, years), change.span)
        migration = _with_changed_totals(migration, sex, change, years, notes)
    return evolve(projection, migration=migration)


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
            f"in {wild.sum()} edited year(s), some ages arrive while others leave, in all up to "
            f"{(flows[wild] / total[wild]).max():,.0f} times the net total; those flows scale with it. "
            "`migration_pattern=` gives a plainer one"
        )
        notes.append(warning("migrant-flows-scaled", message, place))
    if not empty.any():
        return rows
    message = f"{empty.sum()} edited year(s) had no age pattern, and were given the rogers-castro one"
    notes.append(warning("migrant-pattern-supplied", message, place))
    model = in_ages(migrant_shares("rogers-castro", years, open_age(count)), count)
    return np.where(empty[:, None], 100 * model[:, SEXES.index(sex)], rows)


def with_migration_pattern(projection: Projection, pattern: str | SexAgeSeries, span: range) -> Projection:
    """Another age pattern of net migration in `span`."""
    migration, years = projection.migration, projection.years
    if migration is None or migration.net is None or projection.population is None:
        raise PopbridgeError(
            "there are no totals of net migration to spread over the ages", Place(field="migration.pattern")
        )
    whole = replace_at(projection, "migration.pattern", pattern)
    if span == years:
        return whole
    open_age = projection.population.open_age
    old, new = (migrant_shares(one, years, open_age) for one in (migration.pattern, pattern))
    shares, rows = 100 * old, rows_of(span, years)
    shares[rows] = 100 * in_ages(new, old.shape[-1])[rows]
    return replace_at(projection, "migration.pattern", SexAgeSeries.from_array(shares, years))
