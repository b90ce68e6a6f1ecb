"""Population, fertility, life and other tables, as statistical offices and spreadsheets save them."""

from popbridge.io.grid.options import TableOptions
from popbridge.tables.columns import Columns
from popbridge.tables.fertility import FertilityTable, read_fertility
from popbridge.tables.life_table import LifeTableColumn, read_life_table_column
from popbridge.tables.named import read_columns
from popbridge.tables.population import PopulationTable, read_population
from popbridge.tables.selectors import TableSource, is_table, table_at, table_name

__all__ = [
    "Columns",
    "FertilityTable",
    "LifeTableColumn",
    "PopulationTable",
    "TableOptions",
    "TableSource",
    "is_table",
    "read_columns",
    "read_fertility",
    "read_life_table_column",
    "read_population",
    "table_at",
    "table_name",
]
