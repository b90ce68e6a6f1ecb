"""A projection's main assumptions year by year, for `show`, for extracts and for the report."""

from collections.abc import Iterator

import numpy as np

from popbridge.changes.migration import net_migration_in_force
from popbridge.changes.mortality import STATED_GAP, implied_life_expectancies
from popbridge.engine.mortality import life_expectancies
from popbridge.model import SEXES, Array, Projection


def yearly_assumptions(projection: Projection) -> Iterator[tuple[str, Array]]:
    """(name, a value for each of the projection's years). `wording.measure_of` explains the names."""
    years, fertility, mortality = projection.years, projection.fertility, projection.mortality
    if fertility:
        yield "tfr", fertility.tfr.dense(years)
        yield "sex_ratio_at_birth", fertility.sex_ratio_at_birth.dense(years)
    if mortality:
        # Survival ratios decide, so a stated life expectancy is shown only where they bear it out.
        e0, stated = implied_life_expectancies(mortality, years), life_expectancies(mortality, years)
        if stated is not None and np.abs(stated - e0).max() <= STATED_GAP:
            e0 = stated
        yield from zip((f"e0_without_extra_{sex}" for sex in SEXES), e0.T, strict=True)
    if projection.migration:
        net = net_migration_in_force(projection)
        yield "net_migration", net.sum(axis=1)
        yield from zip((f"net_migration_{sex}" for sex in SEXES), net.T, strict=True)
    if projection.extra_deaths:
        yield "extra_deaths", projection.extra_deaths.dense(years).sum(axis=(1, 2))
    if (urban := projection.urban) and urban.percent:
        yield "percent_urban", urban.percent.dense(years)
