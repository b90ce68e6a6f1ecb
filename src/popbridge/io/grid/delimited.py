"""Text tables: finding the separator, and splitting on it."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import cast

from popbridge.errors import Note, Place, PopbridgeError
from popbridge.io.grid.aligned import split_aligned, split_words
from popbridge.io.grid.sheet import Cell, Sheet, check_cells, check_rows
from popbridge.io.limits import MAX_CELLS, MAX_COLUMNS, MAX_LINE_BYTES, MEGABYTE
from popbridge.io.numbers import is_number
from popbridge.io.text import count_byte, decode, has_gap, note_open_end

_SEPARATORS = "\t;,|"
DECLARED = re.compile(r'"?sep=([^\n"])"?[,;\t ]*\n', re.IGNORECASE)
_MARKUP = re.compile(r"\s*<(?:\?xml|!doctype|html|table|head|body|meta)\b", re.IGNORECASE)
_SPACE = re.compile(r"\s")
_SAMPLE_LINES = 150
_SAMPLE_CHARACTERS = 60_000


def checked_text(data: bytes, place: Place, notes: list[Note], encoding: str | None) -> str:
    """The text of a table that is within the limits."""
    _check_size(data, place)
    text = decode(data, place, notes, encoding)
    if not text or text.isspace():
        raise PopbridgeError("the file is empty", place, code="damaged-file")
    if _MARKUP.match(text):
        raise PopbridgeError(
            "this is a web page, or XML that is not SDMX data; save it from a spreadsheet as xlsx",
            place,
            code="unsupported-content",
        )
    # Counting bytes is far quicker.
    is_plain = text.isascii() and b"\r" not in data
    check_rows(count_byte(data, b"\n") if is_plain else text.count("\n"), place)
    note_open_end(text, place, notes)
    return text


def read_text_sheet(data: bytes, place: Place, notes: list[Note], encoding: str | None) -> Sheet:
    text = checked_text(data, place, notes, encoding)
    if declared := DECLARED.match(text):
        check_cells(text.count(declared[1]), place)
        return _split(text[declared.end() :], declared[1], place, first_line=2)
    if separator := find_separator(text):
        return _split(text, separator, place, first_line=1)
    _check_words(data, place)
    lines = text.removesuffix("\n").split("\n")
    _check_columns((line.split() for line in lines if len(line) > MAX_COLUMNS), place)
    rows = split_aligned(lines)
    check_cells(sum(map(len, rows)), place)
    return Sheet(None, place, cast(list[list[Cell]], rows), range(1, len(rows) + 1))


def _check_size(data: bytes, place: Place) -> None:
    """Count on the bytes, so that a refusal costs no copy of them."""
    if len(data) > MAX_CELLS:
        lines = max(count_byte(data, b"\n"), count_byte(data, b"\r"))
        separators = max(count_byte(data, separator.encode()) for separator in _SEPARATORS)
        check_cells(lines + separators, place)
        if has_gap(data, MAX_LINE_BYTES, b"\n", b"\r"):
            raise PopbridgeError(
                f"a line is longer than the limit of {MAX_LINE_BYTES // MEGABYTE} MB",
                place,
                code="line-too-long",
            )
        if separators < lines / 2:
            _check_words(data, place)


def _check_words(data: bytes, place: Place) -> None:
    words = 0
    for start in range(0, len(data), MEGABYTE):
        words += len(data[start : start + MEGABYTE].split())
        check_cells(words, place)


def _check_columns(rows: Iterable[list[str]], place: Place) -> None:
    if max(map(len, rows), default=0) > MAX_COLUMNS:
        raise PopbridgeError(
            f"the table has more than the limit of {MAX_COLUMNS:,} columns", place, code="line-too-long"
        )


def find_separator(text: str) -> str | None:
    """The separator that leaves the most digits in cells that are numbers; None for runs of spaces."""
    lines = text[:_SAMPLE_CHARACTERS].split("\n")[:_SAMPLE_LINES]
    if len(text) > _SAMPLE_CHARACTERS and len(lines) < _SAMPLE_LINES // 10:
        # One long title may fill the sample.
        later = text.split("\n", _SAMPLE_LINES)[len(lines) : _SAMPLE_LINES]
        lines += [line[: _SAMPLE_CHARACTERS // _SAMPLE_LINES] for line in later]
    if len(text) > _SAMPLE_CHARACTERS:
        lines += text[-_SAMPLE_CHARACTERS:].split("\n")[1:][-_SAMPLE_LINES:]
    sample = "".join(lines)
    scores = {
        mark: _score(csv.reader(lines if mark in sample else (), delimiter=mark, skipinitialspace=True))
        for mark in _SEPARATORS
    }
    best = max(scores, key=lambda separator: scores[separator])
    digits, split_lines = scores[best]
    spaced_digits, _ = _score(map(split_words, filter(_SPACE.search, lines)))
    if spaced_digits <= digits * (1.5 if best == "\t" else 1):
        return best if split_lines else ","
    # Labels such as "Region 12" hold spaced numbers too, so look at the lines that are surely data.
    filled = [line.strip() for line in lines if line.strip()]
    middle = filled[len(filled) * 2 // 5 : len(filled) * 3 // 5 + 1]
    if best == "\t" and any("\t" in line for line in middle):
        return None if all("  " in line for line in middle) else best
    outside_numbers = re.compile(rf"(?<!\d)[{best}]|[{best}](?!\d)")
    return best if digits and any(map(outside_numbers.search, middle)) else None


def _digits_of_number(cell: str) -> int:
    if cell.replace(".", "", 1).isdecimal():
        return len(cell) - ("." in cell)
    return sum(map(str.isdecimal, cell)) if cell and is_number(cell.removesuffix("%")) else 0


def _score(rows: Iterable[list[str]]) -> tuple[int, int]:
    split = [row for row in rows if len(row) > 1]
    cells = Counter(chain.from_iterable(split))
    return sum(_digits_of_number(cell) * count for cell, count in cells.items()), len(split)


def _split(text: str, separator: str, place: Place, first_line: int) -> Sheet:
    try:
        sheet = split_strictly(text, separator, place, first_line)
        if f'{separator} "' not in text or not any(
            cast(str, cell).startswith(' "') for row in sheet.rows[:_SAMPLE_LINES] for cell in row
        ):
            return sheet
    except PopbridgeError:
        if '" ' not in text and ' "' not in text:
            raise
    # Typed files have spaces around their quoted cells.
    mark = re.escape(separator)
    padded = re.compile(rf'(?:^|(?<={mark})) *+("(?:[^"]|"")*+") *+(?={mark}|$)', re.MULTILINE)
    return split_strictly(padded.sub(r"\1", text), separator, place, first_line)


def _lines(text: str) -> Iterator[str]:
    """A piece at a time, since StringIO takes four bytes a character."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + MEGABYTE) + 1 or len(text)
        yield from io.StringIO(text[start:end], newline="\n")
        start = end


def _has_long_cell(lines: list[str], separator: str) -> bool:
    """A reader that is not strict lets quotation marks pass, and fails only on a cell's length."""
    try:
        list(csv.reader((line + "\n" for line in lines), delimiter=separator))
    except csv.Error:
        return True
    return False


def _are_footnotes(lines: list[str], separator: str) -> bool:
    """Prose under a table may hold bare quotation marks. A footnote's own number is no data."""
    return (
        len(lines[0].split()) > 3
        and lines[0].rstrip(separator + " ").endswith('"')
        and not any(is_number(cell.strip(' "')) for line in lines for cell in _after_first(line, separator))
    )


def _after_first(line: str, separator: str) -> list[str]:
    """The cells after the first, unless they are one quoted text."""
    rest = line.partition(separator)[2].rstrip(separator + " ")
    is_prose = len(rest.split()) > 3 and rest[0] == rest[-1] == '"' and f'"{separator}"' not in rest
    return [] if is_prose or (line[:1] == '"' and f'"{separator}' not in line) else rest.split(separator)


def split_strictly(text: str, separator: str, place: Place, first_line: int) -> Sheet:
    reader = csv.reader(_lines(text), delimiter=separator, strict=True)
    rows: list[list[str]] = []
    lines = [first_line]
    try:
        for row in reader:
            rows.append(row)
            lines.append(reader.line_num + first_line)
    except csv.Error as error:
        rest = text.split("\n", lines[-1] - first_line)[-1].removesuffix("\n").split("\n")
        is_too_long = _has_long_cell(rest[: reader.line_num + first_line - lines[-1]], separator)
        if not is_too_long and rows and _are_footnotes(rest, separator):
            numbers = [*lines[:-1], *range(lines[-1], lines[-1] + len(rest))]
            return Sheet(None, place, cast(list[list[Cell]], rows + [[line] for line in rest]), numbers)
        cause = (
            f"a cell is longer than the limit of {csv.field_size_limit():,} characters"
            if is_too_long
            else "a quotation mark is not closed, or text follows the closing one"
        )
        raise PopbridgeError(
            cause, place.at(lines[-1]), code="line-too-long" if is_too_long else "damaged-file"
        ) from error
    _check_columns(rows, place)
    return Sheet(None, place, cast(list[list[Cell]], rows), lines[:-1])
