"""Population, fertility, life and other tables, as statistical offices and spreadsheets save them."""

from typing import TYPE_CHECKING

from popbridge import lazy as _lazy
from popbridge.io.grid.options import TableOptions

_MODULES = {
    "AgeYearTable": "by_year",
    "Area": "areas",
    "AreaPopulation": "areas",
    "Columns": "columns",
    "FertilityTable": "fertility",
    "LifeTableColumn": "life_table",
    "PopulationTable": "population",
    "Populations": "areas",
    "TableSource": "selectors",
    "is_table": "selectors",
    "read_by_age_and_year": "by_year",
    "read_columns": "named",
    "read_fertility": "fertility",
    "read_life_table_column": "life_table",
    "read_population": "population",
    "read_population_by_sex": "population",
    "read_populations": "areas",
    "read_sexes_by_age_and_year": "by_year",
    "table_at": "selectors",
    "table_name": "selectors",
}

if TYPE_CHECKING:
    from popbridge.tables.areas import Area, AreaPopulation, Populations, read_populations
    from popbridge.tables.by_year import AgeYearTable, read_by_age_and_year, read_sexes_by_age_and_year
    from popbridge.tables.columns import Columns
    from popbridge.tables.fertility import FertilityTable, read_fertility
    from popbridge.tables.life_table import LifeTableColumn, read_life_table_column
    from popbridge.tables.named import read_columns
    from popbridge.tables.population import PopulationTable, read_population, read_population_by_sex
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
