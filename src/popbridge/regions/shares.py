"""A region's part of the nation's people, migrants and extra deaths."""

import numpy as np
from attrs import evolve

from popbridge.changes.series_operations import step_ends
from popbridge.demography.splitting import shares_of
from popbridge.demography.survival import ratio
from popbridge.engine.cohort import as_assumed, project
from popbridge.engine.migration import in_ages, migrant_shares
from popbridge.engine.schedules import schedules_of
from popbridge.model import SEXES, AgeSeries, Array, Migration, Projection, Series, SexAgeSeries
from popbridge.model.ages import open_age
from popbridge.model.quantities import given_quantities, replace_at
from popbridge.regions.levels import Levels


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
        self._nobody = np.zeros(whole.migrants.shape)
        self._closed = project(evolve(whole, migrants=self._nobody, extra_deaths=None)).population
        self._open = project(evolve(whole, extra_deaths=None)).population
        self._with_those_by_rate = as_assumed(project(whole).migrants, whole)
        count = whole.base.shape[-1]
        self._usual_ages = in_ages(migrant_shares(Migration().pattern, range(1), open_age(count)), count)

    def shared_to(self, region: Projection, levels: Levels) -> Projection:
        """`region` has its own people, fertility and mortality, and neither migration nor extra deaths."""
        whole, step = self._whole, region.step
        has_own = levels.net_migration is not None or levels.net_migration_ratio != 1
        if not (has_own or self._nation.migration or self._nation.extra_deaths):
            return region
        own = evolve(schedules_of(region), migration_rates=whole.migration_rates)
        shares = _shares(project(own).population, self._closed)
        migrants, rates = whole.migrants * shares, (self._nation.migration or Migration()).rates
        if has_own:
            migrants, rates = self._with_those_by_rate * shares * levels.net_migration_ratio, None
            if levels.net_migration is not None:
                lacking = step * levels.net_migration - migrants.sum(axis=(1, 2))
                ages = shares_of((self._usual_ages * shares).reshape(len(shares), -1)).reshape(shares.shape)
                migrants = migrants + lacking[:, None, None] * ages
            shares = _shares(
                project(evolve(own, migrants=migrants, migration_rates=None)).population, self._open
            )

        def yearly(by_step: Array | None) -> SexAgeSeries | None:
            if by_step is None or not by_step.any():
                return None
            rows = step_ends(region.years, step) // step
            return SexAgeSeries.from_array(by_step[rows] / step, region.years)

        counts = yearly(migrants)
        return evolve(
            region,
            migration=Migration(counts=counts, rates=rates) if counts or rates else None,
            extra_deaths=yearly(None if whole.extra_deaths is None else whole.extra_deaths * shares),
        )


def _shares(part: Array, whole: Array) -> Array:
    """Of a cohort that the nation lacks, the region's share of everyone."""
    overall = ratio(part.sum(axis=(1, 2)), whole.sum(axis=(1, 2)), 0)
    return np.where(whole > 0, ratio(part, whole, 0), overall[:, None, None])
