"""DemProj's `.f` and `.m` life-table files: 26 rows, one column a life expectancy.

The DemProj 4 manual (section III.C) lists the rows but gives no separator or number format, so reading is
lenient. No file saved by DemProj was at hand, and these definitions are our reading of that list:

- 1: life expectancy at birth, rising from left to right.
- 2-6: L0/l0, L1/L0, ..., L4/L3, which yearly steps follow.
- 7: 5L0 / (5 l0). 8-23: 5L5/5L0, ..., 5L80/5L75. 24: T85/T80.
- 25, 26: q(0,1) and q(1,4), written per person; per 1,000 is read too, with a note.

Between two columns the ratios are the weighted mean that gives the life expectancy asked for. One outside the
columns is refused, so a file of one column serves one life expectancy.
"""

import os
import re
from collections.abc import Sequence
from itertools import dropwhile
from pathlib import Path

import numpy as np
from attrs import evolve

from popbridge.demography.life_table import LifeTable
from popbridge.demography.names import FAMILIES
from popbridge.demography.published import Floats
from popbridge.demography.survival_table import (
    CHILD,
    E0,
    INFANT,
    ROWS,
    check_table,
    custom_table,
    family_table,
    table_notes,
)
from popbridge.errors import Note, Place, PopbridgeError, about, detail, in_file
from popbridge.io.files import StrPath, write_bytes
from popbridge.io.grid.options import NO_OPTIONS, TableOptions
from popbridge.io.limits import TOO_LARGE
from popbridge.io.text import decode, note_open_end
from popbridge.tables import LifeTableColumn, TableSource, read_life_table_column, table_at, table_name

SEX_BY_EXTENSION = {".m": "male", ".f": "female"}
STANDARD_OUTPUT = "-"

_NUMBER = re.compile(r"[+-]?([0-9]++\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_DECIMAL_COMMA = re.compile(r",(?=[0-9])")
_NOT_A_LABEL = re.compile(r"[+-]?(nan|inf|infinity|na|n/a|null|#.*)", re.IGNORECASE)
# Not a spreadsheet's error, such as #DIV/0!, but its line that names the separator.
_COMMENT = re.compile(r'\s*+(?:#(?![A-Z/0]+[!?]|N/A)|"?sep=)')
_DOS_END_OF_FILE = "\x1a"
_MOST_COLUMNS = 1000
_MOST_BYTES = 1_000_000
_MOST_FAULTS = 50


def write_life_tables(
    tables: LifeTable | TableSource | Sequence[LifeTable | TableSource],
    destination: StrPath,
    *,
    e0: float | Sequence[float] | None = None,
    sex: str | None = None,
    column: str | None = None,
    options: TableOptions = NO_OPTIONS,
    overwrite: bool = False,
) -> list[Note]:
    """Write a `.f` or `.m` file, which a projection can take as its model. Returns the notes.

    Args:
        tables: A model family's name; or one or more life tables from birth, each a `LifeTable`, a path or
            a DataFrame with the columns `age` and one of `mx`, `qx` and `lx`. Each makes one column.
        destination: A path that ends in .f for females or .m for males.
        e0: A family's life expectancies, in years. The default is every 2.5 from 20 to 100.
        sex: "male" or "female". The extension gives it.
        column: "mx", "qx" or "lx": the one to read, where a table has several.
        options: The year, area, sheet, decimal mark or encoding to use when reading a table.
        overwrite: Replace an existing file.

    >>> print(*write_life_tables("cd-west", "west.f", e0=[50, 70], overwrite=True))
    west.f: the file covers life expectancy 50.00 to 70.00
    """
    sex = sex_of_file(destination, sex)
    given = list(tables) if isinstance(tables, Sequence) and not isinstance(tables, str) else [tables]
    notes: list[Note] = []
    if family := family_among(given):
        if column:
            raise PopbridgeError(
                "`column=` can be used only with your own table, not with a model family",
                code="argument-not-used",
            )
        rows = family_table(family, sex, e0)
    elif e0 is not None:
        raise PopbridgeError(
            "`e0=` can be used only with a model family; your own table has its own life expectancy",
            code="argument-not-used",
        )
    else:
        built = [
            one if isinstance(one, LifeTable) else own_life_table(one, sex, column, options, notes)[0]
            for one in given
        ]
        with in_file(os.fspath(destination)):
            rows = custom_table(built)
    write_bytes(destination, format_table(rows), overwrite=overwrite)
    levels = rows[E0]
    span = f"{levels[0]:.2f}" + (f" to {levels[-1]:.2f}" if levels.size > 1 else " only")
    covers = detail(
        "life-tables-cover", f"the file covers life expectancy {span}", Place(os.fspath(destination))
    )
    return [*notes, covers]


def sex_of_file(destination: StrPath, sex: str | None = None) -> str:
    """The sex that the extension gives, which `sex` may not contradict."""
    if destination == STANDARD_OUTPUT:
        if sex not in SEX_BY_EXTENSION.values():
            raise PopbridgeError(
                "standard output has no extension to give the sex; pass `sex=`", code="missing-argument"
            )
        return str(sex)
    place = Place(os.fspath(destination))
    if (named := SEX_BY_EXTENSION.get(Path(destination).suffix.lower())) is None:
        raise PopbridgeError(
            "the name of a life-table file must end in .f for females or .m for males",
            place,
            code="unknown-format",
        )
    if sex not in (None, named):
        raise PopbridgeError(
            f"the file's extension is for {named}s, but `sex=` says {sex}",
            place,
            code="conflicting-arguments",
        )
    return named


def family_among(sources: Sequence[object]) -> str | None:
    """The model family that is named, or None if they are the user's own tables."""
    for source in (one for one in sources if isinstance(one, str)):
        if source.lower() in FAMILIES:
            if len(sources) > 1:
                raise PopbridgeError(
                    "give either one model family or your own tables, not both", code="conflicting-arguments"
                )
            return source.lower()
        if not Path(source).suffix and not Path(table_name(source)).exists():
            raise PopbridgeError(
                f"{source!r} is neither a file nor one of the model families {', '.join(FAMILIES)}",
                code="file-not-found",
            )
    return None


def own_life_table(
    source: TableSource,
    sex: str | None,
    column: str | None,
    options: TableOptions,
    notes: list[Note],
    *,
    whole: bool = True,
) -> tuple[LifeTable, int]:
    """A user's table and its open age. `whole` continues it to 130 where the Makeham curve closes it."""
    found, name, closing = own_column(source, sex, column, options), table_name(source), list[Note]()
    with in_file(name):
        own = found.table(sex_of(found), closing)
        table = found.table(sex_of(found), [], whole=True) if whole else own
    notes += [*found.notes, *about(name, closing)]
    return table, int(own.ages[-1])


def own_column(
    source: TableSource, sex: str | None, column: str | None, options: TableOptions
) -> LifeTableColumn:
    """m(x), q(x) or l(x), with the sex that is asked for, or else the table's own."""
    source, options = table_at(source, evolve(options, sex=sex or options.sex))
    found = read_life_table_column(source, options, column=column)
    return evolve(found, sex=options.sex or found.sex)


def sex_of(found: LifeTableColumn) -> str:
    if found.sex is None:
        raise PopbridgeError("the table does not say its sex; pass `sex=`", code="missing-argument")
    return found.sex


def parse_table(data: bytes, place: Place, notes: list[Note]) -> Floats:
    """[26, columns], with rows 25 and 26 per person."""
    if len(data) > _MOST_BYTES:
        raise PopbridgeError(f"a life-table file is limited to {_MOST_BYTES:,} bytes", place, code=TOO_LARGE)
    text = decode(data, place, notes).partition(_DOS_END_OF_FILE)[0]
    if _DOS_END_OF_FILE.encode() not in data:
        note_open_end(text, place, notes)
    lines = {
        number: line
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip(" \t,;\xa0") and not _COMMENT.match(line)
    }
    if len(lines) != ROWS:
        raise PopbridgeError(
            f"a life-table file must have {ROWS} rows, but this one has {len(lines)}",
            place,
            code="wrong-length",
        )
    rows = _without_labels(_cells(list(lines.values())))
    table = _numbers(rows, list(lines), place)
    _make_rates_per_person(table, place, notes)
    check_table(table, place, list(lines))
    notes.extend(table_notes(table, place))
    return table


def format_table(table: Floats) -> bytes:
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


def _numbers(rows: list[list[str]], lines: list[int], place: Place) -> Floats:
    lengths = [len(row) for row in rows]
    columns = max(lengths, key=lengths.count)
    if not 0 < columns <= _MOST_COLUMNS:
        raise PopbridgeError(
            f"a life-table file must have 1 to {_MOST_COLUMNS} columns, not {columns}",
            place,
            code="wrong-length",
        )
    faults = []
    for index, (row, line) in enumerate(zip(rows, lines, strict=True)):
        found = [
            (column, "not-a-number", f"{cell[:20]!r} is not a number")
            if cell
            else (column, "missing-value", "the value is missing")
            for column, cell in enumerate(row[:columns])
            if not _NUMBER.fullmatch(cell)
        ]
        if len(row) != columns:
            problem = "short" if len(row) < columns else "long"
            message = f"the row is too {problem}: it has {len(row)} values where the others have {columns}"
            found.append((min(len(row), columns), "wrong-length", message))
        faults += [
            Note(text, place.at(line, f"row {index + 1}, column {at + 1}"), code=code)
            for at, code, text in found
        ]
    if faults:
        raise PopbridgeError(faults[:_MOST_FAULTS])
    return np.array(rows, dtype=float)


def _make_rates_per_person(table: Floats, place: Place, notes: list[Note]) -> None:
    """A rate per 1,000 can be under 1, so each row is also compared with the deaths that rows 2-6 imply."""
    ratios = np.clip(table[1:6], 0, 1)
    for row, implied in ((INFANT, 1 - ratios[0]), (CHILD, 1 - ratios[1:].prod(axis=0))):
        usual = np.median(np.clip(table[row], 0, 1000))
        if usual >= 1 or usual > 30 * np.median(implied) > 0:
            table[row] /= 1000
            notes.append(
                detail("read-per-thousand", "read as deaths per 1,000", place.at(field=f"row {row + 1}"))
            )
