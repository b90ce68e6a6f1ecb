"""What a procedure gives for one table, and for several together."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

from attrs import field, frozen

from popbridge.demography.life_table import LifeTable
from popbridge.errors import Note
from popbridge.model import Projection
from popbridge.model.adapters import data_frame
from popbridge.summaries import summarised

if TYPE_CHECKING:
    import pandas

Row = Mapping[str, Any]

LIFE_TABLE_COLUMNS = ("mx", "qx", "lx", "dx", "Lx", "Tx", "ex", "ax")


@summarised
@frozen
class Section:
    """Rows, and the figures that they share. `figure` names what the cells hold, where no header does."""

    rows: Sequence[Row]
    shared: Row = field(factory=dict)
    figure: str | None = None


@frozen
class Findings:
    """From one table. `summary` is for reading, in place of `sections`. `tables` gives those to save."""

    sections: Sequence[Section]
    notes: Iterable[Note] = ()
    sex: str | None = None
    tables: Callable[[str], Iterable[LifeTable]] = lambda _: ()
    summary: Sequence[Section] | None = None
    projection: Projection | None = None


@summarised
@frozen(eq=False)
class Report:
    """The results of a procedure. `rows` has those of all the tables, with the table's name under "file".

    `sections` has the same results arranged for printing, each with the name of its table. `projections` has
    the projections that PROJCT made.
    """

    rows: tuple[Row, ...]
    sections: tuple[tuple[str, Section], ...]
    notes: tuple[Note, ...]
    projections: tuple[Projection, ...] = ()

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(name for row in self.rows for name in row))

    def to_pandas(self) -> "pandas.DataFrame":
        """The rows as a DataFrame."""
        return data_frame({name: [row.get(name) for row in self.rows] for name in self.columns})


def merged(findings: Sequence[tuple[str, Findings]], notes: Iterable[Note]) -> Report:
    return Report(
        tuple(
            {**row, **section.shared, **({"file": name} if name else {})}
            for name, found in findings
            for section in found.sections
            for row in section.rows
        ),
        tuple((name, section) for name, found in findings for section in found.summary or found.sections),
        tuple(dict.fromkeys(notes)),
        tuple(found.projection for _, found in findings if found.projection),
    )


def rows_of(**columns: Iterable[Any]) -> list[Row]:
    """Columns as rows. A column that ends early leaves blanks."""
    cells = (values.tolist() if hasattr(values, "tolist") else values for values in columns.values())
    return [dict(zip(columns, row, strict=True)) for row in zip_longest(*cells)]


def life_table_rows(table: LifeTable, **further: Iterable[Any]) -> list[Row]:
    return rows_of(age=table.ages, **{name: getattr(table, name) for name in LIFE_TABLE_COLUMNS}, **further)
