"""DemProj's `.f` and `.m` life-table files: 26 rows, one column a life expectancy.

The DemProj manual lists the rows but gives no separator or number format, so reading is lenient.
"""

import re
from itertools import dropwhile

import numpy as np
from numpy.typing import NDArray

from popbridge.demography.survival_table import CHILD, INFANT, ROWS, check_table, table_notes
from popbridge.errors import Note, Place, PopbridgeError
from popbridge.io.text import decode, note_open_end

Table = NDArray[np.float64]

SEX_BY_EXTENSION = {".m": "male", ".f": "female"}

_NUMBER = re.compile(r"[+-]?([0-9]++\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_DECIMAL_COMMA = re.compile(r",(?=[0-9])")
_NOT_A_LABEL = re.compile(r"[+-]?(nan|inf|infinity|na|n/a|null|#.*)", re.IGNORECASE)
# Not a spreadsheet's error, such as #DIV/0!, but its line that names the separator.
_COMMENT = re.compile(r'\s*+(?:#(?![A-Z/0]+[!?]|N/A)|"?sep=)')
_DOS_END_OF_FILE = "\x1a"
_MOST_COLUMNS = 1000
_MOST_BYTES = 1_000_000
_MOST_FAULTS = 50


def parse_table(data: bytes, place: Place, notes: list[Note]) -> Table:
    """[26, columns], with rows 25 and 26 per person."""
    if len(data) > _MOST_BYTES:
        raise PopbridgeError(f"a life-table file is limited to {_MOST_BYTES:,} bytes", place)
    text = decode(data, place, notes).partition(_DOS_END_OF_FILE)[0]
    if _DOS_END_OF_FILE.encode() not in data:
        note_open_end(text, place, notes)
    lines = {
        number: line
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip(" \t,;\xa0") and not _COMMENT.match(line)
    }
    if len(lines) != ROWS:
        raise PopbridgeError(f"a life-table file has {ROWS} rows, but this has {len(lines)}", place)
    rows = _without_labels(_cells(list(lines.values())))
    table = _numbers(rows, list(lines), place)
    _make_rates_per_person(table, place, notes)
    check_table(table, place, list(lines))
    notes.extend(table_notes(table, place))
    return table


def format_table(table: Table) -> bytes:
    """Numbers alone, in columns, with enough digits to read back exactly."""
    check_table(table)
    cells = [[np.format_float_positional(value, trim="0") for value in row] for row in table]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() + "\r\n" for row in cells)
    return "".join(lines).encode("ascii")


def _cells(lines: list[str]) -> list[list[str]]:
    # Where most rows of survival ratios end in the likes of 0,98, the comma is the decimal mark.
    last_cells = (re.split(r"[\s;]", line.strip(" \t;"))[-1] for line in lines[1:INFANT])
    if sum(bool(re.fullmatch(r"0?,[0-9]{2,}", cell)) for cell in last_cells) > ROWS // 2:
        lines = [_DECIMAL_COMMA.sub(".", line) for line in lines]
    rows = []
    for line in lines:
        # An empty cell between two commas or semicolons is kept, so that later values stay in their columns.
        cells = re.split(r"\s*+[,;]\s*|\s+", line.replace('"', "").strip().strip(" \t,;"))
        rows.append([part for cell in cells for part in _unpack(cell)])
    return rows


def _unpack(cell: str) -> list[str]:
    """Split fixed-width numbers that touch, such as .9512.9634 or 62.5065.00."""
    count = cell.count(".")
    if count < 2 or not re.fullmatch(r"[0-9.]+", cell):
        return [cell]
    # They share their number of decimals, which the last one shows.
    decimals = len(cell) - cell.rindex(".") - 1
    parts = re.findall(rf"[0-9]{{0,4}}\.[0-9]{{{decimals}}}", cell)
    return parts if decimals and "".join(parts) == cell else [cell]


def _without_labels(rows: list[list[str]]) -> list[list[str]]:
    """Drop row labels: words, ages or row numbers before the values."""
    if all(row[0].rstrip(".:") == str(number) for number, row in enumerate(rows, 1)):
        rows = [row[1:] for row in rows]
    starts = [_label_length(row) for row in rows]
    lengths = [len(row) - start for row, start in zip(rows, starts, strict=True)]
    labelled = sum(start > 0 for start in starts) > ROWS // 2
    # Survival ratios have fractions, so counting those leaves out whole numbers in their labels.
    fractions = [
        len(list(dropwhile(str.isdecimal, row[start:]))) for row, start in zip(rows, starts, strict=True)
    ]
    columns = max(fractions[1:], key=fractions.count)
    # In a file without labels, a word among a row's values is a fault of that cell.
    trimmed = [
        row[start:] if labelled or length == columns else row
        for row, start, length in zip(rows, starts, lengths, strict=True)
    ]
    # A label can end in a whole number ("Age 5"), and is known from a value by making the row too long.
    return [
        row[1:] if labelled and len(row) == columns + 1 and row[0].isdecimal() else row for row in trimmed
    ]


def _label_length(row: list[str]) -> int:
    """The cells up to the last word that comes before any fraction."""
    length = 0
    for index, cell in enumerate(row):
        if not cell or _NOT_A_LABEL.fullmatch(cell) or (_NUMBER.fullmatch(cell) and not cell.isdecimal()):
            break
        if re.match(r"[0-9]*\.[0-9]", cell):
            break
        if not cell.isdecimal():
            length = index + 1
    return length


def _numbers(rows: list[list[str]], lines: list[int], place: Place) -> Table:
    lengths = [len(row) for row in rows]
    columns = max(lengths, key=lengths.count)
    if not 0 < columns <= _MOST_COLUMNS:
        raise PopbridgeError(f"a life-table file has 1 to {_MOST_COLUMNS} columns, not {columns}", place)
    faults = []
    for index, (row, line) in enumerate(zip(rows, lines, strict=True)):
        found = [
            (column, f"{cell[:20]!r} is not a number" if cell else "the value is missing")
            for column, cell in enumerate(row[:columns])
            if not _NUMBER.fullmatch(cell)
        ]
        if len(row) != columns:
            problem = "short" if len(row) < columns else "long"
            message = f"the row is too {problem}: it has {len(row)} values where the others have {columns}"
            found.append((min(len(row), columns), message))
        faults += [Note(text, place.at(line, f"row {index + 1}, column {at + 1}")) for at, text in found]
    if faults:
        raise PopbridgeError(faults[:_MOST_FAULTS])
    return np.array(rows, dtype=float)


def _make_rates_per_person(table: Table, place: Place, notes: list[Note]) -> None:
    """A rate per 1,000 can be under 1, so each row is also compared with the deaths that rows 2-6 imply."""
    ratios = np.clip(table[1:6], 0, 1)
    for row, implied in ((INFANT, 1 - ratios[0]), (CHILD, 1 - ratios[1:].prod(axis=0))):
        usual = np.median(np.clip(table[row], 0, 1000))
        if usual >= 1 or usual > 30 * np.median(implied) > 0:
            table[row] /= 1000
            notes.append(Note("read as deaths per 1,000", place.at(field=f"row {row + 1}")))
