"""Numbers with their labels and their source cells. Sheets and statistical databases both give these."""

from collections.abc import Hashable, Iterable, Sequence
from typing import TypeVar

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from popbridge.errors import Place
from popbridge.io.grid import Sheet
from popbridge.tables.layout import Block, Labels, Role

Indexes = NDArray[np.int32]
Item = TypeVar("Item", bound=Hashable)


@frozen(eq=False)
class Dimension:
    """`labels[index[i]]` is the label of observation i.

    `name` is its heading, and `line` names its place for a dimension that has none, as `B` or `3`.
    `crosses_ages` marks the columns' labels where ages run down, and the rows' where they run across.
    `total` is the label that the file marks as the sum of the others, and `may_be_added` says that the
    file allows them to be added up. `codes` are other names for the labels.
    """

    name: str
    gives: frozenset[Role]
    labels: Sequence[str]
    index: Indexes
    line: str = ""
    source: Labels | None = None
    crosses_ages: bool = False
    total: str | None = None
    may_be_added: bool = False
    codes: Sequence[str] = ()

    def at(self, positions: NDArray[np.integer]) -> "Dimension":
        return evolve(self, index=self.index[positions])


@frozen(eq=False)
class Observations:
    """`values` are cells that are not yet parsed. Those of a sheet stand in `rows` and `columns` of it."""

    values: NDArray[np.generic]
    dimensions: Sequence[Dimension]
    place: Place
    titles: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    sheet: Sheet | None = None
    block: Block | None = None
    rows: Indexes | None = None
    columns: Indexes | None = None

    @property
    def sheet_name(self) -> str:
        return (self.sheet.name if self.sheet else None) or ""

    @property
    def ages(self) -> Dimension | None:
        return next((one for one in self.dimensions if "age" in one.gives), None)

    def place_of(self, position: int, *, of_age: bool = False) -> Place:
        """Of a number, or of its age's label. A database has no cells, so there the labels are the place."""
        if self.sheet is None or self.block is None or self.rows is None or self.columns is None:
            in_order = sorted(self.dimensions, key=lambda one: "age" in one.gives)
            labels = (one.labels[one.index[position]] for one in in_order if one.gives != {"unit"})
            return self.place.at(field=" / ".join(filter(None, labels))[:200])
        row, column = int(self.rows[position]), int(self.columns[position])
        if of_age and self.ages and (labels_at := self.ages.source):
            is_down = labels_at.cells.runs_down(self.block.values)
            row, column = (row, labels_at.cells.left) if is_down else (labels_at.cells.top, column)
        return self.sheet.place_of(row, column)


def numbered(items: Iterable[Item]) -> tuple[list[Item], Indexes]:
    """Each item once, in the order of first use, and each item's number among those."""
    numbers: dict[Item, int] = {}
    index = np.fromiter((numbers.setdefault(item, len(numbers)) for item in items), np.int32)
    return list(numbers), index


def combinations(indexes: Iterable[Indexes], count: int) -> NDArray[np.int64]:
    """For each of `count` observations, a number that it shares with those that have the same labels."""
    key = np.zeros(count, np.int64)
    for index in indexes:
        size = int(index.max(initial=0)) + 1
        if key.max(initial=0) >= 2**62 // size:
            key = np.unique(key, return_inverse=True)[1]
        key = key * size + index
    return key


def count_distinct(dimensions: Sequence[Dimension]) -> int:
    count = len(dimensions[0].index) if dimensions else 1
    return len(np.unique(combinations((one.index for one in dimensions), count)))
