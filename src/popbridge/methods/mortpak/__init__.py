"""The twenty procedures of the United Nations' MORTPAK 4.3. Each says how it departs from it."""

from popbridge.demography.life_table import LifeTable
from popbridge.methods.mortpak.benhr_cenct import BenhrResult, CenctResult, CoverageFit, benhr, cenct
from popbridge.methods.mortpak.bestft_combin import BestftResult, CombinResult, ComponentFit, bestft, combin
from popbridge.methods.mortpak.censuses import Censuses
from popbridge.methods.mortpak.compar_families import Comparison, ComparResult, compar
from popbridge.methods.mortpak.fertcb_fertpf import (
    Adjustment,
    Enumeration,
    FertcbResult,
    FertilityRates,
    FertpfResult,
    fertcb,
    fertpf,
)
from popbridge.methods.mortpak.from_tables import PROCEDURES, run
from popbridge.methods.mortpak.from_tables.report import Report, Section
from popbridge.methods.mortpak.icm_unabr import IcmResult, UnabrResult, icm, unabr
from popbridge.methods.mortpak.life_table_figure import Figure
from popbridge.methods.mortpak.liftb_stable import LiftbResult, StableResult, liftb, stable
from popbridge.methods.mortpak.match_timser_cormor import CormorResult, Matched, cormor, match, timser
from popbridge.methods.mortpak.orphan_widow import AdultEstimate, AdultMortality, orphan, widow
from popbridge.methods.mortpak.presto_integrated import IntegratedFit, PrestoResult, presto
from popbridge.methods.mortpak.projct_projection import projct
from popbridge.methods.mortpak.qfive_cebcs import ChildEstimate, ChildMortality, Children, cebcs, qfive
from popbridge.whole_numbers import export, export_all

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
    "LifeTable",
    "LiftbResult",
    "Matched",
    "PrestoResult",
    "Report",
    "Section",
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
    "run",
    "stable",
    "timser",
    "unabr",
    "widow",
]

export_all(__name__)
export(
    __name__,
    "run",
    run,
    {name: one.kind for each in PROCEDURES.values() for name, one in each.settings.items()},
)
