"""A layout says where everything in a table is. Cells are named as a spreadsheet shows them."""

import re
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Literal, Self

from attrs import evolve, field, frozen

from popbridge.errors import PopbridgeError
from popbridge.io.grid import NO_OPTIONS, Sheet, TableOptions, column_letters

# What a range of labels gives. A `remark` is not read.
Role = Literal["age", "sex", "year", "area", "code", "unit", "multiplier", "day", "other", "remark"]
# The `bottom` or `right` of a range that runs to the end of its sheet.
END = 10**9
_LAST_COLUMN = "XFD"

_CORNER = r"\$?([A-Z]{1,3})?\$?([1-9][0-9]{0,7})?"
_RANGE = re.compile(rf"{_CORNER}(?:(:){_CORNER})?")


@frozen
class Cells:
    """A rectangle with both its ends, counted from 0."""

    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def named(cls, text: str) -> Self:
        """`B5`, `B5:D21`, `B:D` or `5:21`. `B5:D` runs to the last row, and `B5:XFD21` to the last column."""
        match = _RANGE.fullmatch(text.replace(" ", "").upper())
        left, top, colon, right, bottom = match.groups() if match else (None,) * 5
        if not colon:
            right, bottom = left, top
        cells = cls(
            int(top or 1) - 1,
            _column(left or "A"),
            int(bottom) - 1 if bottom else END,
            _column(right) if right not in (None, _LAST_COLUMN) else END,
        )
        if not (left or top) or cells.is_empty:
            raise PopbridgeError(
                f"{text!r} is not a range of cells, such as A5:A21, F1:DB1 or C:C", code="not-a-range"
            )
        return cells

    def __str__(self) -> str:
        first = f"{column_letters(self.left)}{self.top + 1}"
        right = _LAST_COLUMN if self.right == END else column_letters(self.right)
        last = right if self.bottom == END else f"{right}{self.bottom + 1}"
        return first if first == last else f"{first}:{last}"

    @property
    def rows(self) -> range:
        return range(self.top, self.bottom + 1)

    @property
    def columns(self) -> range:
        return range(self.left, self.right + 1)

    @property
    def is_empty(self) -> bool:
        return self.top > self.bottom or self.left > self.right

    def __and__(self, other: "Cells") -> "Cells":
        starts = max(self.top, other.top), max(self.left, other.left)
        return Cells(*starts, min(self.bottom, other.bottom), min(self.right, other.right))

    def meets(self, other: "Cells") -> bool:
        return not (self & other).is_empty

    def runs_down(self, values: "Cells") -> bool | None:
        """As labels: True if of the rows of `values`, False of its columns, and None of all of it."""
        height, width = len(self.rows), len(self.columns)
        if height > 1 and width > 1:
            return values.left not in self.columns or self.bottom >= values.bottom > values.top
        if height > 1 or width > 1:
            return height > 1
        return True if values.rows == self.rows else False if values.columns == self.columns else None

    def on(self, sheet: Sheet) -> "Cells":
        """The part that the sheet has."""
        return self & Cells(0, 0, len(sheet.rows) - 1, sheet.width - 1)

    def as_seen_on(self, sheet: Sheet) -> "Cells":
        """With the ends that a reader of the sheet sees. Of a long table, not all rows are at hand."""
        return evolve(self.on(sheet), bottom=self.bottom) if sheet.is_filtered else self.on(sheet)

    def open_on(self, sheet: Sheet) -> "Cells":
        """Running to the end wherever it reaches the sheet's edge, so that it fits a longer edition too."""
        is_last_row = (len(self.rows) > 1 or sheet.is_filtered) and self.bottom >= len(sheet.rows) - 1
        is_last_column = len(self.columns) > 3 and self.right >= sheet.width - 1
        return evolve(
            self, bottom=END if is_last_row else self.bottom, right=END if is_last_column else self.right
        )


def _column(letters: str) -> int:
    return reduce(lambda number, letter: 26 * number + ord(letter) - ord("A") + 1, letters, 0) - 1


@frozen
class Labels:
    """A range of labels. A number's label is the cell in its row or column, or the nearest one before that.

    `name` is the range's heading. With `headings`, the labels are those that stand alone in their rows and
    head a section. `part` takes one of several codes that commas separate in each cell, counted from 1.
    """

    cells: Cells
    gives: frozenset[Role]
    name: str = ""
    headings: bool = False
    part: int = 0


@frozen
class Block:
    """A rectangle of numbers. Rows and columns in it that hold labels are not read as numbers.

    `constants` are labels of all the numbers, by sex, year, area or any other name. `titles` and `notes`
    are the text above and below, which may give the unit and the day, and a sex or a year that no label has.
    `expected` is what some cells held when the layout was saved.
    """

    values: Cells
    sheet: str | None = None
    labels: tuple[Labels, ...] = ()
    constants: Mapping[str, str] = field(factory=dict)
    titles: tuple[Cells, ...] = ()
    notes: tuple[Cells, ...] = ()
    expected: Mapping[str, str] = field(factory=dict)


@frozen
class TableLayout:
    """Where a table's numbers and labels are, and in `options` what they mean and which to take.

    PC-Axis, JSON-stat and SDMX files name their own dimensions, and have no blocks. `sheets` are all that
    the workbook had when a layout of several sheets was saved.
    """

    blocks: tuple[Block, ...] = ()
    options: TableOptions = NO_OPTIONS
    sheets: tuple[str, ...] = ()

    def cell_selectors(self, shown: Callable[[Cells], Cells] = lambda cells: cells) -> dict[str, str]:
        """The cells of a layout that has one block, or one for each sex. Others need a saved layout."""
        sexes = [block.constants.get("sex") for block in self.blocks]
        if sexes != [None] and not (
            sexes and set(sexes) <= {"male", "female"} and len(set(sexes)) == len(sexes)
        ):
            return {}
        found: dict[str, str] = {}
        for role in ("age", "sex", "year", "area"):
            ranges = [one.cells for block in self.blocks for one in block.labels if role in one.gives]
            if ranges and (whole := _around(ranges)):
                found[f"{role}_cells"] = str(shown(whole))
        has_sheets = len({block.sheet for block in self.blocks}) > 1
        for sex, block in zip(sexes, self.blocks, strict=True):
            found[f"{sex or 'value'}_cells"] = (
                f"{block.sheet}!{block.values}" if has_sheets else str(shown(block.values))
            )
        return found


def _around(ranges: list[Cells]) -> Cells | None:
    """One range for them all, if they lie in one line or in lines side by side."""
    tops, lefts, bottoms, rights = zip(
        *((one.top, one.left, one.bottom, one.right) for one in ranges), strict=True
    )
    whole = Cells(min(tops), min(lefts), max(bottoms), max(rights))
    is_filled = len({one.left for one in ranges}) == len(whole.columns) or len(set(tops)) == len(whole.rows)
    return whole if is_filled or len(set(ranges)) == 1 else None
