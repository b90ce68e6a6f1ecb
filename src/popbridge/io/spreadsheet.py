"""Writing xlsx workbooks in one style, and telling them apart by their sheets' names."""

import html
import io
import math
import re
import zipfile
from collections.abc import Iterable, Mapping, Sequence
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
_NUMBER_CELL = re.compile(r'<c r="(?P<name>[A-Z]+(?P<row>\d+))"(?P<style> s="\d+")?><v>[^<]*</v></c>')

# The column of the first number, and the numbers.
Run = tuple[int, Sequence[float]]


def _in_full(number: float) -> str:
    return repr(number).removesuffix(".0").upper()


class _Exact(float):
    """XlsxWriter asks for 16 digits, and a float can need 17."""

    def __format__(self, _: str) -> str:
        return _in_full(self)


def _with_runs(sheet_xml: str, runs: Mapping[str, Run]) -> str:
    """Each run of numbers goes after the cell that it is listed under, in that cell's style."""
    from xlsxwriter.utility import xl_col_to_name

    letters, waiting = cache(xl_col_to_name), dict(runs)

    def extended(cell: re.Match[str]) -> str:
        column, numbers = waiting.pop(cell["name"], (0, ()))
        cells, rest = enumerate(map(_in_full, numbers), column), f'{cell["row"]}"{cell["style"] or ""}'
        return cell[0] + "".join([f'<c r="{letters(at)}{rest}><v>{text}</v></c>' for at, text in cells])

    filled = _NUMBER_CELL.sub(extended, sheet_xml)
    if waiting:
        raise PopbridgeError(
            "this version of XlsxWriter writes cells in an unknown way, so numbers would be lost; install "
            "XlsxWriter 3.3.8, or save in another format",
            code="xlsxwriter-unknown",
        )
    return filled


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
        raise PopbridgeError(
            f"this format cannot be written as {extension}; end the name with .xlsx or .csv",
            code="unknown-format",
        )
    return {".xlsx": True, ".csv": False, ".txt": False}.get(extension, otherwise)


def number_format(decimals: int) -> str:
    return "#,##0" + ("." + "0" * decimals if decimals else "")


class Book:
    """A workbook whose bytes depend on its cells alone, and in which text is never a formula.

    XlsxWriter takes twice as long for a workbook if it is given every number. So it gets the two ends of each
    row of numbers, and those between them are put into the finished sheet's XML.
    """

    def __init__(self) -> None:
        import xlsxwriter

        self._buffer = io.BytesIO()
        self.workbook = xlsxwriter.Workbook(self._buffer, {"in_memory": True})
        self.workbook.set_properties({"created": CREATED})
        self._runs: dict[int, dict[str, Run]] = {}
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
        sheet = self.workbook.add_worksheet(name)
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
        from xlsxwriter.utility import xl_rowcol_to_cell

        if len(cells) > 2 and set(map(type, cells)) == {float} and math.isfinite(sum(cells)):
            runs = self._runs.setdefault(self.workbook.worksheets().index(sheet) + 1, {})
            runs[xl_rowcol_to_cell(row, start)] = start + 1, cells[1:-1]
            self.put(sheet, row, start, cells[:1], style)
            self.put(sheet, row, start + len(cells) - 1, cells[-1:], style)
        else:
            self.put(sheet, row, start, cells, style)

    def close(self) -> bytes:
        self.workbook.close()
        if not self._runs:
            return self._buffer.getvalue()
        with zipfile.ZipFile(self._buffer) as outline, zipfile.ZipFile(packed := io.BytesIO(), "w") as whole:
            parts = {name: outline.read(name) for name in outline.namelist()}
            for number, runs in self._runs.items():
                name = f"xl/worksheets/sheet{number}.xml"
                parts[name] = _with_runs(parts[name].decode(), runs).encode()
            for member in outline.infolist():
                whole.writestr(member, parts[member.filename])
        return packed.getvalue()
