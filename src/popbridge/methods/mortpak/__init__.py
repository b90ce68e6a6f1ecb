"""The twenty procedures of the United Nations' MORTPAK 4.3. See docs/mortpak.md for the differences."""

from popbridge.methods.mortpak.adults import AdultEstimate, AdultMortality, orphan, widow
from popbridge.methods.mortpak.censuses import Censuses
from popbridge.methods.mortpak.children import ChildEstimate, ChildMortality, Children, cebcs, qfive
from popbridge.methods.mortpak.comparing import Comparison, ComparResult, compar
from popbridge.methods.mortpak.completeness import BenhrResult, CenctResult, CoverageFit, benhr, cenct
from popbridge.methods.mortpak.components import BestftResult, CombinResult, ComponentFit, bestft, combin
from popbridge.methods.mortpak.early_ages import IcmResult, icm
from popbridge.methods.mortpak.fertility import (
    Adjustment,
    Enumeration,
    FertcbResult,
    FertilityRates,
    FertpfResult,
    fertcb,
    fertpf,
)
from popbridge.methods.mortpak.figures import Figure
from popbridge.methods.mortpak.integrated import IntegratedFit, PrestoResult, presto
from popbridge.methods.mortpak.life_tables import LiftbResult, StableResult, liftb, stable
from popbridge.methods.mortpak.matching import CormorResult, Matched, cormor, match, timser
from popbridge.methods.mortpak.projecting import projct
from popbridge.methods.mortpak.unabridging import UnabrResult, unabr

__all__ = [
    "Adjustment",
    "AdultEstimate",
    "AdultMortality",
    "BenhrResult",
    "BestftResult",
    "CenctResult",
    "Censuses",
    "ChildEstimate",
    "ChildMortality",
    "Children",
    "CombinResult",
    "ComparResult",
    "Comparison",
    "ComponentFit",
    "CormorResult",
    "CoverageFit",
    "Enumeration",
    "FertcbResult",
    "FertilityRates",
    "FertpfResult",
    "Figure",
    "IcmResult",
    "IntegratedFit",
    "LiftbResult",
    "Matched",
    "PrestoResult",
    "StableResult",
    "UnabrResult",
    "benhr",
    "bestft",
    "cebcs",
    "cenct",
    "combin",
    "compar",
    "cormor",
    "fertcb",
    "fertpf",
    "icm",
    "liftb",
    "match",
    "orphan",
    "presto",
    "projct",
    "qfive",
    "stable",
    "timser",
    "unabr",
    "widow",
]
