"""Migration and extra deaths as yearly counts in the engine's ages."""

import numpy as np

from popbridge.demography.splitting import group_by_five, shares_of, split_beers, split_evenly
from popbridge.engine.periods import dense_shares
from popbridge.model import SEXES, Array, Migration, SexAgeSeries
from popbridge.model.ages import age_width, open_age
from popbridge.model.series import by_sex


def migrant_shares(pattern: str | SexAgeSeries, years: range, oldest: int) -> Array:
    """[year, sex, group]: shares that sum to 1, in the pattern's own age groups."""
    if isinstance(pattern, str):
        from popbridge.demography.migration import migration_shares

        shares = np.array([migration_shares(pattern, sex, oldest) for sex in SEXES])
        return np.broadcast_to(shares, (len(years), *shares.shape))
    return by_sex(dense_shares(pattern.male, years), dense_shares(pattern.female, years))


def migrant_counts(migration: Migration | None, years: range, method: str, survival: Array) -> Array:
    """[year, sex, age]: net migrants given as totals or as counts."""
    count = survival.shape[-1] - 1
    given = []
    if migration and migration.net:
        shares = migrant_shares(migration.pattern, years, open_age(count))
        given.append(shares * migration.net.dense(years)[..., None])
    if migration and migration.counts:
        given.append(migration.counts.dense(years))
    if not given:
        return np.broadcast_to(0.0, (len(years), 2, count))
    first_ratios = None if method == "demproj4" else survival[0]
    parts = [in_ages(counts, count, first_ratios) for counts in given]
    return sum(parts[1:], parts[0])


def in_ages(counts: Array, count: int, first_ratios: Array | None = None) -> Array:
    """Counts in `count` groups. Five-year ones are split evenly, or as Spectrum does given `first_ratios`."""
    if counts.shape[-1] == count:
        return counts
    if age_width(count) == 5:
        return group_by_five(counts)
    if first_ratios is None:
        single = split_evenly(counts)
    else:
        single = split_beers(counts)
        alive = np.cumprod(first_ratios[:, :5], axis=-1, dtype=np.float64)
        alive[alive[:, 0] == 0] = 1
        single[..., :5] = counts[..., :1] * shares_of(alive)
    # Only an open age that is no multiple of five leaves ages over; the open group's people go to its first.
    missing = count - single.shape[-1]
    return np.pad(single, ((0, 0), (0, 0), (0, missing))) if missing else single


def migration_rates(migration: Migration | None, years: range, count: int) -> Array | None:
    """[year, sex, age], flat within a five-year group."""
    if migration is None or migration.rates is None:
        return None
    return rates_in_ages(migration.rates.dense(years), count)


def rates_in_ages(rates: Array, count: int) -> Array:
    """Rates in `count` age groups: level within a five-year group, or the mean of its single ages."""
    if rates.shape[-1] == count:
        return rates
    if age_width(count) == 1:
        return rates[..., np.arange(count) // 5]
    means: Array = group_by_five(rates) / group_by_five(np.ones(rates.shape[-1]))
    return means
