"""Finding a header and its columns in a grid, and the cells of our own CSV files."""

import csv
import io
import re
from collections.abc import Collection, Iterator, Sequence

from popbridge.errors import Note, Place, PopbridgeError
from popbridge.formats._tabular.escaping import escape, unescape
from popbridge.formats._tabular.number_runs import Run, runs_down
from popbridge.formats._tabular.settings import Setting
from popbridge.io.csv_text import unprotect
from popbridge.io.grid import BadCell, Cell, Sheet, TableOptions, cell_text, read_sheets, stale_formula_notes
from popbridge.io.grid.repeated_lines import NotCleanError
from popbridge.io.grid.sheet import check_cells
from popbridge.io.limits import MAX_HEADER_ROWS
from popbridge.io.numbers import Percent
from popbridge.io.source import Source

# A number that tells a reader the file's decimal mark, even where all others look like `1.234`.
DECIMAL_PROBE = ("check.decimal", 0.5)
# A last row, which shows that the file was not cut off.
END = "end"
_SEPARATORS = re.compile(r"[,;\t|]")
# Signs of whole lines in one column: a quoted line with quotes inside, or a header so quoted or padded.
_WRAPPED = re.compile(r'^"[\w.]+,(?:[^",\n]*,){2,}""|\A(?:"\w+,[\w,]+";*|\w+,[\w,]+;+)$', re.MULTILINE)


def header_words(source: Source) -> Iterator[set[str]]:
    """The cells of each line at the top of a text file, whatever its separator."""
    for line in source.head.lower().split("\n", MAX_HEADER_ROWS)[:MAX_HEADER_ROWS]:
        yield {cell.strip().strip("\"' ") for cell in _SEPARATORS.split(line)} - {""}


def csv_sheet(source: Source, notes: list[Note]) -> Sheet:
    """The cells of a text file, or of the first visible sheet where it was saved as a workbook."""
    data, encoding = source.data, source.options.encoding
    if _is_wrapped(source):
        check_cells(max(map(data.count, (b",", b";", b"\n"))), source.place)
        data, encoding = _unwrapped(source.text(notes), source.place).encode(), "utf-8"
    sheets = read_sheets(data, source.place, notes, TableOptions(encoding=encoding))
    sheet = min(sheets, key=lambda one: one.is_hidden)
    notes += stale_formula_notes([sheet])
    return sheet


def folded_sheet(
    source: Source, notes: list[Note], header: Sequence[str], year: str, age: str | None, value: str
) -> tuple[Sheet, dict[int, Run]]:
    """What `runs_down` gives for a file that starts with `header`, whose columns the last three name."""
    names = source.head.partition("\n")[0]
    quote = '"' if names.startswith('"') else ""
    separator = names.removeprefix(f"{quote}{header[0]}{quote}")[:1]
    if not _SEPARATORS.match(separator):
        raise NotCleanError
    if names != separator.join(f"{quote}{name}{quote}" for name in header) or _is_wrapped(source):
        raise NotCleanError
    return runs_down(
        source, notes, separator, header.index(year), header.index(age) if age else None, header.index(value)
    )


def _is_wrapped(source: Source) -> bool:
    head = source.head
    return ('\n"' in head or bool(_WRAPPED.match(head))) and bool(_WRAPPED.search(head))


def _unwrapped(text: str, place: Place) -> str:
    """An Excel that expects semicolons opens a comma file as one column, and saves it so."""
    try:
        return "\n".join(";".join(row).rstrip(";") for row in csv.reader(io.StringIO(text), delimiter=";"))
    except csv.Error as error:
        message = "a quotation mark is not closed, or a line is too long"
        raise PopbridgeError(message, place, code="damaged-file") from error


def find_header(sheet: Sheet, names: Collection[str]) -> tuple[int, dict[str, int]] | None:
    """The first row that has all `names`, and the column of each of its cells, in lower case."""
    for index, row in enumerate(sheet.rows[:MAX_HEADER_ROWS]):
        cells = [" ".join(cell_text(cell).lower().split()) for cell in row]
        if all(name in cells for name in names):
            columns: dict[str, int] = {}
            for column, name in enumerate(cells):
                if name and columns.setdefault(name, column) != column:
                    message = f"two columns are headed {name!r}"
                    raise PopbridgeError(message, sheet.place_of(index, column), code="given-twice")
            return index, columns
    return None


def cell_at(row: list[Cell], column: int) -> Cell:
    return row[column] if column < len(row) else ""


def texts_at(row: list[Cell], columns: Sequence[int]) -> list[str]:
    try:
        return [row[column].strip() for column in columns]  # type: ignore[union-attr]
    except (IndexError, AttributeError):
        return [cell_text(cell_at(row, column)) for column in columns]


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and not cell.strip()


def refuse_overflow(sheet: Sheet, index: int, width: int) -> None:
    """A decimal comma in a comma file makes two cells of one number."""
    row = sheet.rows[index]
    if len(row) > width and not all(map(is_blank, row[width:])):
        message = "the row has more cells than the header"
        raise PopbridgeError(message, sheet.place_of(index), code="wrong-length")


def refuse_cut_off(sheet: Sheet) -> PopbridgeError:
    message = f"the file is cut off: the closing row, '{END}', is missing"
    return PopbridgeError(message, sheet.place_of(len(sheet.rows) - 1), code="file-cut-off")


def to_cell(value: Setting, *, in_csv: bool) -> Setting:
    return escape(value, edges=in_csv) if isinstance(value, str) else value


def from_cell(sheet: Sheet, index: int, column: int) -> str:
    """A user's text as it was before `to_cell`. A text file's cells are trimmed; a workbook's are not."""
    cell = cell_at(sheet.rows[index], column)
    if isinstance(cell, BadCell):
        message = f"expected text or a number, found {cell}"
        raise PopbridgeError(message, sheet.place_of(index, column), code="wrong-type")
    if not isinstance(cell, str):
        return cell.shown if isinstance(cell, Percent) else cell_text(cell)
    return unescape(cell if sheet.name else unprotect(cell.strip()))
