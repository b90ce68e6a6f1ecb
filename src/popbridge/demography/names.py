"""The names of the sexes, and of the published families, patterns and methods."""

from typing import Literal, get_args

Sex = Literal["male", "female"]
SEXES: tuple[str, ...] = get_args(Sex)

CoaleDemenyFamily = Literal["cd-west", "cd-north", "cd-east", "cd-south"]
UnFamily = Literal["un-general", "un-latin-america", "un-chile", "un-south-asia", "un-far-east"]
Family = Literal[CoaleDemenyFamily, UnFamily]
UnPattern = Literal["un-sub-saharan-africa", "un-arab", "un-asia", "un-average"]
MigrationSchedule = Literal[
    "rogers-castro",
    "un-western-standard",
    "un-low-dependency",
    "un-high-dependency",
    "un-young-labour-force-entry",
    "un-old-labour-force-entry",
    "un-low-dependency-low-labour-force-entry",
]
Pace = Literal["fast", "middle", "slow"]
# The UN's fertility variants.
Variant = Literal["low", "medium", "high"]
# How a sum's TFR and life expectancy are found.
Rates = Literal["weighted", "pooled"]
# What stays constant between a region's rates and the nation's.
Keep = Literal["gap", "ratio"]
# Ways to smooth the ages of a census.
Smoothing = Literal["arriaga", "carrier-farrag", "karup-king-newton", "strong", "united-nations"]

COALE_DEMENY_FAMILIES: tuple[str, ...] = get_args(CoaleDemenyFamily)
UN_FAMILIES: tuple[str, ...] = get_args(UnFamily)
FAMILIES: tuple[str, ...] = get_args(Family)
UN_PATTERNS: tuple[str, ...] = get_args(UnPattern)
MIGRATION_PATTERNS: tuple[str, ...] = get_args(MigrationSchedule)
PACES: tuple[str, ...] = get_args(Pace)
SMOOTHINGS: tuple[Smoothing, ...] = get_args(Smoothing)


# Ways to carry totals forward: each area alone, or as a share of the whole.
TrendMethod = Literal["linear", "geometric", "exponential", "logistic", "polynomial"]
RatioMethod = Literal["constant-share", "shift-share", "share-of-growth"]
TREND_METHODS: tuple[TrendMethod, ...] = get_args(TrendMethod)
RATIO_METHODS: tuple[RatioMethod, ...] = get_args(RatioMethod)
