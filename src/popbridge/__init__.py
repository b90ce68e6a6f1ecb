"""Read, write, convert, project and aggregate population projection files."""

import importlib
from typing import TYPE_CHECKING

from popbridge.aggregation import aggregate, aggregate_groups, scale_to_control
from popbridge.errors import Note, PopbridgeError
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

# Imported on first use, so that a command loads only what it needs.
_MODULES = {
    "convert_many": "batch.conversion",
    "edit": "scenarios.edit",
    "html_report": "report",
    "indicators": "analysis.indicators",
    "life_table": "demography.life_table",
    "model_life_table": "demography.model_life_tables",
    "new": "scenarios.new",
    "plot": "report",
    "pyramid": "report",
    "rank_families": "analysis.families",
    "read": "formats.reading",
    "run": "engine.running",
    "run_many": "engine.running",
    "verify": "analysis.verify",
    "write": "formats.writing",
}

if TYPE_CHECKING:
    from popbridge.analysis.families import rank_families
    from popbridge.analysis.indicators import indicators
    from popbridge.analysis.verify import verify
    from popbridge.batch.conversion import convert_many
    from popbridge.demography.life_table import life_table
    from popbridge.demography.model_life_tables import model_life_table
    from popbridge.engine.running import run, run_many
    from popbridge.formats.reading import read
    from popbridge.formats.writing import write
    from popbridge.report import html_report, plot, pyramid
    from popbridge.scenarios.edit import edit
    from popbridge.scenarios.new import new
else:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'popbridge' has no attribute {name!r}")
        globals()[name] = value = getattr(importlib.import_module(f"popbridge.{_MODULES[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "AgeSeries",
    "CoaleTrussell",
    "CustomTables",
    "Fertility",
    "Migration",
    "Mortality",
    "MortalityPattern",
    "MovingPattern",
    "Note",
    "PopbridgeError",
    "Population",
    "Projection",
    "Results",
    "Series",
    "SexAgeSeries",
    "SexSeries",
    "Urban",
    "UrbanGrowth",
    "aggregate",
    "aggregate_groups",
    "convert_many",
    "edit",
    "html_report",
    "indicators",
    "life_table",
    "model_life_table",
    "new",
    "plot",
    "pyramid",
    "rank_families",
    "read",
    "run",
    "run_many",
    "scale_to_control",
    "verify",
    "write",
]
