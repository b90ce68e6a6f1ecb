"""Projections from minimal information: the public names of `methods.extrapolation` and `regions`."""

from popbridge.changes.census import CensusComparison
from popbridge.methods.extrapolation.crude_rates import CrudeRate, project_components
from popbridge.methods.extrapolation.shares import share_out
from popbridge.methods.extrapolation.totals import Extrapolation
from popbridge.methods.extrapolation.trends import Growth, extrapolate, growth_rates
from popbridge.regions.intercensal import (
    NetMigration,
    compare_censuses,
    net_migration,
)
from popbridge.regions.linked import Account, LinkedRegions, link_regions
from popbridge.regions.schedules import SchedulePairs, between_schedules, read_schedules
from popbridge.regions.split import Region, regional_projections
from popbridge.whole_numbers import export_all

__all__ = [
    "Account",
    "CensusComparison",
    "CrudeRate",
    "Extrapolation",
    "Growth",
    "LinkedRegions",
    "NetMigration",
    "Region",
    "SchedulePairs",
    "between_schedules",
    "compare_censuses",
    "extrapolate",
    "growth_rates",
    "link_regions",
    "net_migration",
    "project_components",
    "read_schedules",
    "regional_projections",
    "share_out",
]

export_all(__name__)
