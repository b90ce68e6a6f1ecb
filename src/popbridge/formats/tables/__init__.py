"""Population, fertility, life and other tables, as statistical offices and spreadsheets save them."""

from popbridge.formats.grid.options import TableOptions
from popbridge.formats.tables.columns import Columns
from popbridge.formats.tables.fertility import FertilityTable, read_fertility
from popbridge.formats.tables.life_table import LifeTableColumn, read_life_table_column
from popbridge.formats.tables.named import read_columns
from popbridge.formats.tables.population import PopulationTable, read_population

__all__ = [
    "Columns",
    "FertilityTable",
    "LifeTableColumn",
    "PopulationTable",
    "TableOptions",
    "read_columns",
    "read_fertility",
    "read_life_table_column",
    "read_population",
]
