"""Changing some cells of a `.DP` or `.PJN`, and leaving every other block's bytes as they are."""

import csv
import io
from collections.abc import Iterable, Sequence

import orjson

from popbridge.formats.spectrum.sheet import DATA_COLUMN, Block, Sheet, Span
from popbridge.model import Array


def to_bytes(
    rows: Iterable[Sequence[object]],
    width: int,
    separator: str = ",",
    line_end: str = "\r\n",
    encoding: str = "utf-8",
) -> bytes:
    """Rows padded to `width` cells, as Spectrum writes them."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=separator, lineterminator=line_end)
    writer.writerows([*row, *[""] * (width - len(row))] for row in rows)
    return buffer.getvalue().replace("\0", " ").encode(encoding, errors="replace")


class Patch:
    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self._rows: dict[str, list[list[str]]] = {}

    def __bool__(self) -> bool:
        return bool(self._rows)

    def set_cells(
        self, block: Block, row: int, column: int, cells: Sequence[str], *, last: bool = True
    ) -> None:
        """Put `cells` from `column` on; unless they are the row's `last`, those after them stay."""
        rows = self._rows.setdefault(block.span.tag, [list(cells) for cells in block.rows])
        rows[row] += [""] * (column - len(rows[row]))
        rows[row][column : None if last else column + len(cells)] = cells

    def set_numbers(self, block: Block, rows: Sequence[int], values: Array, *, last: bool = True) -> None:
        for row, numbers in zip(rows, values.tolist(), strict=True):
            cells = [cell.removesuffix(".0") for cell in orjson.dumps(numbers).decode()[1:-1].split(",")]
            self.set_cells(
                block,
                row,
                DATA_COLUMN,
                [cell.replace(".", self.sheet.decimal_mark) for cell in cells],
                last=last,
            )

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
