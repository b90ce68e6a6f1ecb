"""Reading, printing and saving life tables, for `lifetable` and the MORTPAK procedures."""

from pathlib import Path
from typing import TYPE_CHECKING

from attrs import evolve

from popbridge.cli.output import print_notes
from popbridge.errors import Note, Place, PopbridgeError

if TYPE_CHECKING:
    from popbridge.demography.published import Floats
    from popbridge.io.grid.options import TableOptions
    from popbridge.tables import LifeTableColumn

# The columns that are printed, each with its decimals.
DECIMALS = {"mx": 5, "qx": 5, "lx": 0, "dx": 0, "Lx": 0, "Tx": 0, "ex": 2}


def read_column(path: str, options: "TableOptions", sex: str | None, column: str | None) -> "LifeTableColumn":
    """m(x), q(x) or l(x), with the sex that is asked for, or else the table's own."""
    from popbridge.tables import read_life_table_column

    found = read_life_table_column(path, evolve(options, sex=sex), column=column)
    return evolve(found, sex=sex or found.sex)


def sex_of(found: "LifeTableColumn") -> str:
    if found.sex is None:
        raise PopbridgeError("the table does not say its sex; pass --sex")
    return found.sex


def saved_sex(destination: str) -> str:
    from popbridge.tables.life_table_file import SEX_BY_EXTENSION

    if (sex := SEX_BY_EXTENSION.get(Path(destination).suffix.lower())) is None:
        raise PopbridgeError("a life-table file ends in .f for females or .m for males", Place(destination))
    return sex


def save(rows: "Floats", destination: str, *, force: bool) -> None:
    """Write a 26-row table, and say which life expectancies it can serve."""
    from popbridge.demography.survival_table import E0
    from popbridge.io.files import write_bytes
    from popbridge.tables.life_table_file import format_table

    write_bytes(destination, format_table(rows), overwrite=force)
    levels = rows[E0]
    span = f"{levels[0]:.2f}" + (f" to {levels[-1]:.2f}" if levels.size > 1 else " only")
    print_notes([Note(f"covers life expectancy {span}", Place(destination))])
