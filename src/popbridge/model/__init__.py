"""The typed model of a projection. It knows no file format."""

from popbridge.demography.names import SEXES
from popbridge.model.assumptions import (
    CoaleTrussell,
    CustomTables,
    Fertility,
    Migration,
    Mortality,
    MortalityPattern,
    MovingPattern,
    Population,
    Urban,
    UrbanGrowth,
)
from popbridge.model.converters import Array
from popbridge.model.fields import Carried, Part
from popbridge.model.projection import Projection
from popbridge.model.results import Results
from popbridge.model.series import AgeSeries, Series, SexAgeSeries, SexSeries

__all__ = [
    "SEXES",
    "AgeSeries",
    "Array",
    "Carried",
    "CoaleTrussell",
    "CustomTables",
    "Fertility",
    "Migration",
    "Mortality",
    "MortalityPattern",
    "MovingPattern",
    "Part",
    "Population",
    "Projection",
    "Results",
    "Series",
    "SexAgeSeries",
    "SexSeries",
    "Urban",
    "UrbanGrowth",
]
