"""Read, write, convert, project and aggregate population projection files."""

from typing import TYPE_CHECKING

from popbridge import lazy as _lazy
from popbridge.errors import Note, Place, PopbridgeError
from popbridge.model import (
    AgeSeries,
    CoaleTrussell,
    CustomTables,
    Fertility,
    Migration,
    Mortality,
    MortalityPattern,
    MovingPattern,
    Population,
    Projection,
    Results,
    Series,
    SexAgeSeries,
    SexSeries,
    Urban,
    UrbanGrowth,
)

_MODULES = {
    "CensusCheck": "report.census_check",
    "CensusComparison": "changes.census",
    "ChangedAssumption": "analysis.changed_assumptions",
    "Conversion": "batch.outputs",
    "Difference": "analysis.topics",
    "Districts": "regions.districts",
    "Explanation": "analysis.gap_causes",
    "FamilyFit": "analysis.model_table_fit",
    "Format": "formats.declaration",
    "Gap": "analysis.verify",
    "LifeTable": "demography.life_table",
    "Source": "io.source",
    "TableDescription": "tables.description",
    "Target": "formats.declaration",
    "aggregate": "aggregation",
    "aggregate_groups": "aggregation",
    "census_gaps": "scenarios.rebase",
    "changed_assumptions": "api",
    "check_census": "report.census_check",
    "convert_many": "batch.conversion",
    "describe_table": "tables.description",
    "diff": "api",
    "edit": "scenarios.edit",
    "edit_many": "scenarios.edit_many",
    "explain": "export.explain",
    "extract": "export.extract",
    "html_report": "report",
    "indicators": "api",
    "life_table": "demography.life_table",
    "model_life_table": "demography.model_life_tables",
    "new": "scenarios.new",
    "new_many": "scenarios.new_many",
    "plot": "report",
    "plot_fertility": "report",
    "pyramid": "report",
    "rank_families": "api",
    "read": "formats.reading",
    "rebase": "scenarios.rebase",
    "results_table": "export.extract",
    "run": "api",
    "run_many": "api",
    "scale_to_control": "aggregation",
    "split_regions": "regions.split",
    "validate": "api",
    "verify": "api",
    "write": "api",
    "write_life_tables": "tables.kinds.life_table_file",
}
_PASSES_KEYWORDS_TO = {"edit_many": "edit", "new_many": "new"}

if TYPE_CHECKING:
    from popbridge.aggregation import aggregate, aggregate_groups, scale_to_control
    from popbridge.analysis.changed_assumptions import ChangedAssumption
    from popbridge.analysis.gap_causes import Explanation
    from popbridge.analysis.model_table_fit import FamilyFit
    from popbridge.analysis.topics import Difference
    from popbridge.analysis.verify import Gap
    from popbridge.api import (
        changed_assumptions,
        diff,
        indicators,
        rank_families,
        run,
        run_many,
        validate,
        verify,
        write,
    )
    from popbridge.batch.conversion import convert_many
    from popbridge.batch.outputs import Conversion
    from popbridge.changes.census import CensusComparison
    from popbridge.demography.life_table import LifeTable, life_table
    from popbridge.demography.model_life_tables import model_life_table
    from popbridge.export.explain import explain
    from popbridge.export.extract import extract, results_table
    from popbridge.formats.declaration import Format, Target
    from popbridge.formats.reading import read
    from popbridge.io.source import Source
    from popbridge.regions.districts import Districts
    from popbridge.regions.split import split_regions
    from popbridge.report import html_report, plot, plot_fertility, pyramid
    from popbridge.report.census_check import CensusCheck, check_census
    from popbridge.scenarios.edit import edit
    from popbridge.scenarios.edit_many import edit_many
    from popbridge.scenarios.new import new
    from popbridge.scenarios.new_many import new_many
    from popbridge.scenarios.rebase import census_gaps, rebase
    from popbridge.tables.description import TableDescription, describe_table
    from popbridge.tables.kinds.life_table_file import write_life_tables

    __version__: str
else:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            from importlib.metadata import version

            return version("popbridge")
        return _lazy.imported(__name__, name, _MODULES, _PASSES_KEYWORDS_TO.get(name))

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__, "__version__"})


__all__ = [
    "AgeSeries",
    "CensusCheck",
    "CensusComparison",
    "ChangedAssumption",
    "CoaleTrussell",
    "Conversion",
    "CustomTables",
    "Difference",
    "Districts",
    "Explanation",
    "FamilyFit",
    "Fertility",
    "Format",
    "Gap",
    "LifeTable",
    "Migration",
    "Mortality",
    "MortalityPattern",
    "MovingPattern",
    "Note",
    "Place",
    "PopbridgeError",
    "Population",
    "Projection",
    "Results",
    "Series",
    "SexAgeSeries",
    "SexSeries",
    "Source",
    "TableDescription",
    "Target",
    "Urban",
    "UrbanGrowth",
    "aggregate",
    "aggregate_groups",
    "census_gaps",
    "changed_assumptions",
    "check_census",
    "convert_many",
    "describe_table",
    "diff",
    "edit",
    "edit_many",
    "explain",
    "extract",
    "html_report",
    "indicators",
    "life_table",
    "model_life_table",
    "new",
    "new_many",
    "plot",
    "plot_fertility",
    "pyramid",
    "rank_families",
    "read",
    "rebase",
    "results_table",
    "run",
    "run_many",
    "scale_to_control",
    "split_regions",
    "validate",
    "verify",
    "write",
    "write_life_tables",
]
