"""Population, fertility, life and other tables, as statistical offices and spreadsheets save them."""

from typing import TYPE_CHECKING

from popbridge import lazy as _lazy
from popbridge.io.grid.options import TableOptions

_MODULES = {
    "AgeYearTable": "kinds.by_year",
    "Area": "area_levels",
    "AreaPopulation": "kinds.areas",
    "Columns": "kinds.columns",
    "FertilityTable": "kinds.fertility",
    "LifeTableColumn": "kinds.life_table",
    "PopulationTable": "kinds.population",
    "Populations": "kinds.areas",
    "TableSource": "selectors",
    "is_table": "selectors",
    "read_by_age_and_year": "kinds.by_year",
    "read_columns": "kinds.named_columns",
    "read_fertility": "kinds.fertility",
    "read_life_table_column": "kinds.life_table",
    "read_population": "kinds.population",
    "read_population_by_sex": "kinds.population",
    "read_populations": "kinds.areas",
    "read_sexes_by_age_and_year": "kinds.by_year",
    "table_at": "selectors",
    "table_name": "selectors",
}

if TYPE_CHECKING:
    from popbridge.tables.area_levels import Area
    from popbridge.tables.kinds.areas import AreaPopulation, Populations, read_populations
    from popbridge.tables.kinds.by_year import AgeYearTable, read_by_age_and_year, read_sexes_by_age_and_year
    from popbridge.tables.kinds.columns import Columns
    from popbridge.tables.kinds.fertility import FertilityTable, read_fertility
    from popbridge.tables.kinds.life_table import LifeTableColumn, read_life_table_column
    from popbridge.tables.kinds.named_columns import read_columns
    from popbridge.tables.kinds.population import PopulationTable, read_population, read_population_by_sex
    from popbridge.tables.selectors import TableSource, is_table, table_at, table_name
else:

    def __getattr__(name: str) -> object:
        return _lazy.imported(__name__, name, _MODULES)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "AgeYearTable",
    "Area",
    "AreaPopulation",
    "Columns",
    "FertilityTable",
    "LifeTableColumn",
    "PopulationTable",
    "Populations",
    "TableOptions",
    "TableSource",
    "is_table",
    "read_by_age_and_year",
    "read_columns",
    "read_fertility",
    "read_life_table_column",
    "read_population",
    "read_population_by_sex",
    "read_populations",
    "read_sexes_by_age_and_year",
    "table_at",
    "table_name",
]
