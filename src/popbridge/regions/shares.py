"""A region's part of the nation's people, migrants and extra deaths."""

from typing import Any

import numpy as np
from attrs import evolve

from popbridge.changes.series_operations import step_ends
from popbridge.demography.splitting import shares_of
from popbridge.demography.survival import ratio
from popbridge.engine.cohort import as_assumed, project
from popbridge.engine.inverse import cohort_sizes
from popbridge.engine.migration import in_ages, migrant_shares
from popbridge.engine.periods import period_means
from popbridge.engine.schedules import Schedules, schedules_of
from popbridge.model import SEXES, AgeSeries, Array, Migration, Projection, Series, SexAgeSeries
from popbridge.model.ages import open_age
from popbridge.model.quantities import given_quantities, replace_at
from popbridge.regions.levels import Levels, Track

# Each round takes the extra deaths tens of times nearer to their rates.
_ROUNDS = 3


def in_proportion(nation: Projection, totals: Array) -> Projection:
    """Every count of each sex in proportion to the region's `totals` [sex] (Rees 1984)."""
    assert nation.population is not None
    shares = dict(zip(SEXES, totals / nation.population.counts.sum(axis=1), strict=True))
    for quantity, value in list(given_quantities(nation)):
        if quantity.is_count:
            share = shares[quantity.path.rpartition(".")[2]]
            over_time = isinstance(value, Series | AgeSeries)
            scaled = evolve(value, values=value.values * share) if over_time else value * share
            nation = replace_at(nation, quantity.path, scaled)
    return nation


class CohortShares:
    """The nation's migrants and extra deaths go to a region by its share of each cohort, year by year.

    So a region with no one of some age loses no one there, and one that grows takes more.
    """

    def __init__(self, nation: Projection) -> None:
        self._nation = nation
        whole = self._whole = schedules_of(nation)
        self._closed = project(evolve(whole, migrants=np.zeros(whole.migrants.shape), extra_deaths=None))
        self._open = project(evolve(whole, extra_deaths=None)).population
        self._outcome = project(whole)
        self._with_those_by_rate = as_assumed(self._outcome.migrants, whole)
        count = whole.base.shape[-1]
        self._usual_ages = in_ages(migrant_shares(Migration().pattern, range(1), open_age(count)), count)

    def without_counts(self, own: Schedules) -> Schedules:
        """The region's `own` people, fertility and mortality, with the nation's rates of migration."""
        return evolve(own, migration_rates=self._whole.migration_rates)

    def shared_to(self, own: Schedules, people: Array, levels: Levels) -> Schedules:
        """`own` is `without_counts`, and gives these `people`."""
        whole, shares = self._whole, _shares(people, self._closed.population)
        if track := levels.get("net_migration"):
            own = evolve(own, migrants=self._own_migrants(track, shares), migration_rates=None)
            shares = _shares(project(own).population, self._open)
        else:
            own = evolve(own, migrants=whole.migrants * shares)
        if whole.extra_deaths is None:
            return own
        if track := levels.get("extra_deaths"):
            return self._with_own_extra_deaths(own, whole.extra_deaths, self._by_step(track))
        return evolve(own, extra_deaths=whole.extra_deaths * shares)

    def assumptions(self, own: Schedules) -> dict[str, Any]:
        """The fields of a `Projection` with the migrants and extra deaths that `shared_to` gave."""
        years, step = self._nation.years, own.step

        def yearly(by_step: Array | None) -> SexAgeSeries | None:
            if by_step is None or not by_step.any():
                return None
            return SexAgeSeries.from_array(by_step[step_ends(years, step) // step] / step, years)

        counts = yearly(own.migrants)
        rates = None if own.migration_rates is None else (self._nation.migration or Migration()).rates
        migration = Migration(counts=counts, rates=rates) if counts or rates else None
        return {"migration": migration, "extra_deaths": yearly(own.extra_deaths)}

    def _by_step(self, track: Track) -> Array:
        return period_means(track.at(self._nation.years), self._nation.step)[:, None, None]

    def _own_migrants(self, track: Track, shares: Array) -> Array:
        migrants = self._with_those_by_rate * shares
        if track.is_ratio:
            return migrants * self._by_step(track)
        lacking = self._nation.step * self._by_step(track) - migrants.sum(axis=(1, 2), keepdims=True)
        ages = shares_of((self._usual_ages * shares).reshape(len(shares), -1)).reshape(shares.shape)
        return np.asarray(migrants + lacking * ages)

    def _with_own_extra_deaths(self, own: Schedules, national: Array, multiple: Array) -> Schedules:
        """Each cohort's risk is a multiple of the nation's, so the deaths follow those who are left."""
        cohorts = cohort_sizes(self._outcome.population, self._outcome.births, self._whole)
        risk = multiple * ratio(national, cohorts, 0)
        lowered = own.survival - np.concatenate((risk, risk[..., -1:]), axis=-1)
        trial = evolve(own, survival=lowered.clip(0, 1))
        for _ in range(_ROUNDS):
            outcome = project(trial)
            trial = evolve(own, extra_deaths=risk * cohort_sizes(outcome.population, outcome.births, own))
        return trial


def _shares(part: Array, whole: Array) -> Array:
    """Of a cohort that the nation lacks, the region's share of everyone."""
    if whole.min() > 0:
        return ratio(part, whole, 0)
    overall = ratio(part.sum(axis=(1, 2)), whole.sum(axis=(1, 2)), 0)
    return np.where(whole > 0, ratio(part, whole, 0), overall[:, None, None])
