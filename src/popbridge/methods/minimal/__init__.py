"""Projections from minimal information: extrapolation, components, regions and migration."""

from popbridge.changes.census import CensusComparison
from popbridge.methods.minimal.crude_rates import CrudeRate, project_components
from popbridge.methods.minimal.intercensal import (
    NetMigration,
    compare_censuses,
    net_migration,
)
from popbridge.methods.minimal.linked import Account, LinkedRegions, link_regions
from popbridge.methods.minimal.regions import Region, regional_projections
from popbridge.methods.minimal.schedules import SchedulePairs, between_schedules, read_schedules
from popbridge.methods.minimal.shares import share_out
from popbridge.methods.minimal.totals import Extrapolation
from popbridge.methods.minimal.trends import Growth, extrapolate, growth_rates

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
