"""Population, fertility, life and other tables, as statistical offices and spreadsheets save them."""

from popbridge.io.grid.options import TableOptions
from popbridge.tables.areas import Area, AreaPopulation, Populations, read_populations
from popbridge.tables.by_year import AgeYearTable, read_by_age_and_year, read_sexes_by_age_and_year
from popbridge.tables.columns import Columns
from popbridge.tables.fertility import FertilityTable, read_fertility
from popbridge.tables.life_table import LifeTableColumn, read_life_table_column
from popbridge.tables.named import read_columns
from popbridge.tables.population import PopulationTable, read_population, read_population_by_sex
from popbridge.tables.selectors import TableSource, is_table, table_at, table_name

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
