"""Changing some cells of a `.DP` or `.PJN`, and leaving every other block's bytes as they are."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np
import orjson

from popbridge.errors import PopbridgeError
from popbridge.formats.spectrum.layouts import FIRST_YEAR_ROWS
from popbridge.formats.spectrum.tables import Tables
from popbridge.formats.spectrum.tagged_csv import DATA_COLUMN, Span, TaggedBlock, TaggedSheet
from popbridge.io.csv_text import quoted_lines
from popbridge.model import Array


def to_bytes(
    rows: Iterable[Sequence[object]],
    width: int,
    separator: str = ",",
    line_end: str = "\r\n",
    encoding: str = "utf-8",
) -> bytes:
    """Rows padded to `width` cells, as Spectrum writes them."""
    lines = quoted_lines(([*row, *[""] * (width - len(row))] for row in rows), separator)
    return "".join([line + line_end for line in lines]).replace("\0", " ").encode(encoding, errors="replace")


def same_numbers(one: Array, other: Array | None) -> bool:
    """Within the digits that a spreadsheet keeps."""
    return other is not None and one.shape == other.shape and np.allclose(one, other, 1e-13, 0)


class Patch:
    """`skipped` is the number of first years that the file's series have no column for."""

    def __init__(self, sheet: TaggedSheet, skipped: int = 0) -> None:
        self.sheet, self.skipped = sheet, skipped
        self._rows: dict[str, list[list[str]]] = {}

    def __bool__(self) -> bool:
        return bool(self._rows)

    def set_cells(
        self, block: TaggedBlock, row: int, column: int, cells: Sequence[str], *, last: bool = True
    ) -> None:
        """Put `cells` from `column` on; unless they are the row's `last`, those after them stay."""
        if block.span.tag not in self._rows:
            self._rows[block.span.tag] = [list(cells) for cells in block.rows]
        rows = self._rows[block.span.tag]
        rows[row] += [""] * (column - len(rows[row]))
        rows[row][column : None if last else column + len(cells)] = cells

    def set_numbers(
        self, block: TaggedBlock, rows: Sequence[int], values: Array, *, last: bool = True
    ) -> None:
        for row, numbers in zip(rows, values.tolist(), strict=True):
            self.set_cells(block, row, DATA_COLUMN, self._spelled(numbers), last=last)

    def set_table(self, tables: Tables, name: str, values: Array) -> None:
        """From [row, year], where the file has such a table and other numbers in it."""
        if found := tables.find(name):
            self._set_changed(found[1], found[0].rows, values[:, self.skipped :])
        if (block := tables.first_year_block(name)) is not None:
            self._set_changed(block, FIRST_YEAR_ROWS[name], values[:, :1])

    def _set_changed(self, block: TaggedBlock, rows: Sequence[int], values: Array) -> None:
        had = None
        with suppress(PopbridgeError):
            had = block.numbers(rows)
        if not same_numbers(values, had):
            self.set_numbers(block, rows, values)

    def set_block(self, block: TaggedBlock, rows: Iterable[Sequence[object]]) -> None:
        """All its rows, the tag's own included."""
        self._rows[block.span.tag] = [
            [cell if isinstance(cell, str) else self._spelled([cell])[0] for cell in row] for row in rows
        ]

    def _spelled(self, numbers: Sequence[object]) -> list[str]:
        listed = (orjson.dumps(numbers).decode()[1:-1] + ",").replace(".0,", ",").replace(",", " ")
        return listed.replace(".", self.sheet.decimal_mark).split()

    def apply(self) -> bytes:
        data, pieces, done = self.sheet.data, [], 0
        encoding = self._encoding() if self._rows else ""
        spans: list[Span] = [span for tag in self._rows for span in self.sheet.spans[tag]]
        for span in sorted(spans, key=lambda span: span.start):
            first_line = data[span.start : span.stop].partition(b"\n")[0]
            width = first_line.count(self.sheet.separator) + 1
            line_end = "\r\n" if first_line.endswith(b"\r") else "\n"
            block = to_bytes(
                self._rows[span.tag], max(width, 2), self.sheet.separator.decode(), line_end, encoding
            )
            pieces += [data[done : span.start], block]
            done = span.stop
        return b"".join([*pieces, data[done:]])

    def _encoding(self) -> str:
        try:
            self.sheet.data.decode()
        except UnicodeDecodeError:
            return self.sheet.options.encoding or "cp1252"
        return "utf-8"
