"""Writing xlsx workbooks in one style, and telling them apart by their sheets' names."""

import html
import io
import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime
from functools import cache
from itertools import islice
from pathlib import PurePath
from typing import Any

from popbridge.errors import PopbridgeError
from popbridge.io.source import Source

# A title and a line of explanation stand above each header.
HEADER_ROW = 3
COLOURS = {"input": "#2E75B6", "output": "#548235", "text": "#7F7F7F"}
CREATED = datetime(2000, 1, 1)
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_LONGEST_TEXT = 32_767
_MOST_SHEETS = 1000
_SHEET_NAME = re.compile(rb'<(?:\w+:)?(?:sheet|table)\s[^<>]*?name="([^"<>]*)"')


def _in_full(number: float) -> str:
    return repr(number).removesuffix(".0").upper()


class _Exact(float):
    """XlsxWriter asks for 16 digits, and a float can need 17."""

    def __format__(self, _: str) -> str:
        return _in_full(self)


@cache
def _quick_worksheet() -> type | None:
    """A sheet that writes a row of numbers in one step; None if this XlsxWriter does not allow it.

    It uses private methods, so it is taken only if it gives the very bytes that the public ones give.
    """
    from xlsxwriter.utility import xl_col_to_name
    from xlsxwriter.worksheet import Worksheet

    letters = cache(xl_col_to_name)

    class QuickWorksheet(Worksheet):  # type: ignore[misc]
        def __init__(self) -> None:
            super().__init__()
            self.numbers_after: dict[tuple[int, int], Sequence[Any]] = {}

        def _write_cell(self, row: int, column: int, cell: Any) -> None:
            super()._write_cell(row, column, cell)
            if numbers := self.numbers_after.get((row, column)):
                rest = f'{row + 1}" s="{cell.format._get_xf_index()}' if cell.format else str(row + 1)
                cells = enumerate(map(_in_full, numbers), column + 1)
                self.fh.write(
                    "".join([f'<c r="{letters(at)}{rest}"><v>{text}</v></c>' for at, text in cells])
                )

    def sample(kind: type | None) -> bytes:
        book = Book()
        sheet, numbers = book.workbook.add_worksheet("Sample", kind), [1.0, 0.1 + 0.2, -1e-7, 2.0]
        book.table(sheet, [(["a"], numbers, style) for style in (None, book.style(num_format="0.0"))])
        return book.close()

    with suppress(Exception):
        if sample(QuickWorksheet) == sample(None):
            return QuickWorksheet
    return None


def sheet_names(source: Source) -> list[str]:
    """In lower case; none if this is no xlsx, xls or ods workbook."""
    if source.data.startswith(_COMPOUND_FILE):
        from popbridge.io.grid.workbook import read_workbook

        try:
            return [(sheet.name or "").strip().lower() for sheet in read_workbook(source.data, source.place)]
        except PopbridgeError:
            return []
    for name in ("xl/workbook.xml", "content.xml"):
        if name in source.member_names:
            xml = source.archive.read(source.archive.files()[source.member_names.index(name)])
            found = (match[1] for match in islice(_SHEET_NAME.finditer(xml), _MOST_SHEETS))
            return [html.unescape(one.decode(errors="replace")).strip().lower() for one in found]
    return []


def wants_workbook(file_name: str, *, otherwise: bool) -> bool:
    """Whether a format that can be a workbook or CSV should be a workbook under this name."""
    extension = PurePath(file_name).suffix.lower()
    if extension in (".xls", ".xlsb", ".xlsm", ".ods", ".tsv"):
        raise PopbridgeError(f"this format cannot be written as {extension}; end the name with .xlsx or .csv")
    return {".xlsx": True, ".csv": False, ".txt": False}.get(extension, otherwise)


def number_format(decimals: int) -> str:
    return "#,##0" + ("." + "0" * decimals if decimals else "")


class Book:
    """A workbook whose bytes depend on its cells alone, and in which text is never a formula."""

    def __init__(self) -> None:
        import xlsxwriter

        self._buffer = io.BytesIO()
        self.workbook = xlsxwriter.Workbook(self._buffer, {"in_memory": True})
        self.workbook.set_properties({"created": CREATED})
        self._styles: dict[tuple[object, ...], Any] = {}

    def style(self, **properties: object) -> Any:
        key = tuple(sorted(properties.items()))
        if key not in self._styles:
            self._styles[key] = self.workbook.add_format(properties)
        return self._styles[key]

    def sheet(
        self, name: str, explanation: str, header: Sequence[object], widths: Sequence[float], kind: str
    ) -> Any:
        """A sheet with its title and header. The columns with `widths` hold labels, and stay in view."""
        sheet = self.workbook.add_worksheet(name, _quick_worksheet())
        sheet.set_tab_color(COLOURS[kind])
        sheet.write_string(0, 0, name, self.style(bold=True, font_size=14, font_color=COLOURS[kind]))
        sheet.write_string(1, 0, explanation, self.style(italic=True, font_color="#595959"))
        for column, heading in enumerate(header):
            is_label = column < len(widths)
            sheet.set_column(column, column, widths[column] if is_label else max(13, len(str(heading)) + 3))
            align = "left" if is_label else "right"
            style = self.style(bold=True, font_color="white", bg_color=COLOURS[kind], align=align)
            self.put(sheet, HEADER_ROW, column, [heading], style)
        sheet.freeze_panes(HEADER_ROW + 1, 0 if kind == "text" else len(widths))
        sheet.set_landscape()
        sheet.repeat_rows(HEADER_ROW)
        if kind == "text":
            sheet.fit_to_pages(1, 0)
        else:
            sheet.repeat_columns(0, len(widths) - 1)
        return sheet

    def put(self, sheet: Any, row: int, start: int, cells: Iterable[object], style: Any = None) -> None:
        """Cells from column `start` on. None is an empty cell."""
        for column, cell in enumerate(cells, start):
            if isinstance(cell, (float, int)):
                sheet.write_number(row, column, _Exact(cell), style)
            elif cell is None or cell == "":
                sheet.write_blank(row, column, None, style)
            else:
                sheet.write_string(row, column, str(cell)[:_LONGEST_TEXT], style)

    def table(self, sheet: Any, rows: Iterable[tuple[Sequence[object], Sequence[object], Any]]) -> None:
        """Rows below the header, each as (labels, numbers, the numbers' style)."""
        for row, (labels, numbers, style) in enumerate(rows, HEADER_ROW + 1):
            self.put(sheet, row, 0, labels, self.style(align="left"))
            self._put_numbers(sheet, row, len(labels), numbers, style)

    def _put_numbers(self, sheet: Any, row: int, start: int, cells: Sequence[Any], style: Any) -> None:
        is_plain = len(cells) > 2 and set(map(type, cells)) == {float} and math.isfinite(sum(cells))
        if is_plain and hasattr(sheet, "numbers_after"):
            # XlsxWriter is given both ends, from which it takes the sheet's extent.
            sheet.numbers_after[row, start] = cells[1:-1]
            self.put(sheet, row, start, cells[:1], style)
            self.put(sheet, row, start + len(cells) - 1, cells[-1:], style)
        else:
            self.put(sheet, row, start, cells, style)

    def close(self) -> bytes:
        self.workbook.close()
        return self._buffer.getvalue()
