"""The CSV of a `.DP` or `.PJN`, indexed by its tags so that only the blocks that are asked for get parsed."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import orjson
from attrs import evolve, frozen

from popbridge.errors import Note, Place, PopbridgeError
from popbridge.io.limits import MEGABYTE, TOO_LARGE
from popbridge.io.source import ReadOptions
from popbridge.io.text import decode
from popbridge.model import Array

END = "<End>"
DATA_COLUMN = 3
_MOST_MARKS = 200_000
_MOST_REPEATS = 10
_MOST_QUOTES = 16_000_000
_MOST_BLOCK_ROWS = 100_000
_EVIDENCE_BYTES = 12 * MEGABYTE
_MOST_BLOCK_BYTES = 6 * MEGABYTE
_TAG = re.compile(rb'"? *(<[^<>\r\n]{1,100}>) *"?([,;\t]|\r|\n|\Z)')
_QUOTED = re.compile(rb'"(?:[^"]++|"")*+"')
# Whole quoted cells, and quotes inside a cell, as in 5" disk, which open nothing.
_SETTLED_QUOTES = re.compile(rb'(?:[^"]*+(?:(?<=[^,;\t\n])(?<![,;\t] )"|"(?:[^"]++|"")*+"))*+')
_ENDS_WITH_RETURN = re.compile(rb"[^\r\n]*\r[^\n]")
_PLAIN_NUMBERS = b"0123456789.,-+eE"


@frozen
class Span:
    """A tag, and the bytes from its line to the next tag's."""

    tag: str
    start: int
    stop: int
    closed: bool


class TaggedSheet:
    def __init__(self, data: bytes, place: Place, options: ReadOptions, notes: list[Note]) -> None:
        self.place, self.options, self.notes = place, options, notes
        head = data[:4096]
        if b"\0" in head or _ENDS_WITH_RETURN.match(head):
            # The index works on bytes, so it needs an encoding that agrees with ASCII, and line feeds.
            data = decode(data, place, notes, options.encoding).encode().replace(b"\n", b"\r\n")
            self.options = evolve(options, encoding=None)
        if len(data) > _MOST_QUOTES and data.count(b'"') > _MOST_QUOTES:
            message = f"the file has more than the limit of {_MOST_QUOTES:,} quotation marks"
            raise PopbridgeError(message, place, code=TOO_LARGE)
        self.data = data
        marks = list(self._tags())
        separators = [mark for _, _, mark in marks if mark in (b",", b";", b"\t")][:1]
        self.separator = separators[0] if separators else max((b",", b";", b"\t"), key=head.count)
        self.is_spaced = 2 * head.count(self.separator + b" ") > head.count(self.separator)
        self.last_tag = marks[-1][0] if marks else None
        self.spans: dict[str, list[Span]] = {}
        for (tag, start, _), (following, stop, _) in zip(
            marks, [*marks[1:], ("", len(data), b"")], strict=False
        ):
            if tag != END:
                self.spans.setdefault(tag, []).append(Span(tag, start, stop, following == END))

    def _tags(self) -> Iterator[tuple[str, int, bytes]]:
        """Each tag that starts a line outside quotes, its line's start, and the byte after it."""
        data = self.data
        first = 3 if data.startswith(b"\xef\xbb\xbf") else 0
        quote, quoted_to, position = data.find(b'"'), 0, -1
        for _ in range(_MOST_MARKS):
            position = data.find(b"<", position + 1)
            if position < 0:
                return
            start = position - 1 if position and data[position - 1] in b'" ' else position
            if start != first and data[start - 1] != 10:
                continue
            if 0 <= quote < start:
                quote, quoted_to = self._skip_quotes(quote, start, first)
            if start >= quoted_to and (match := _TAG.match(data, start)):
                yield match[1].decode("latin-1"), start, match[2]
        message = f"the file has more than the limit of {_MOST_MARKS:,} tags"
        raise PopbridgeError(message, self.place, code=TOO_LARGE)

    def _skip_quotes(self, quote: int, until: int, first: int) -> tuple[int, int]:
        """The next quote from `until` on, and the end of the last quoted cell that opens before it."""
        data, quoted_to = self.data, 0
        while 0 <= quote < until:
            if quote != first and (settled := _SETTLED_QUOTES.match(data, quote, until)):
                quote = data.find(b'"', settled.end())
            if 0 <= quote < until:
                match = _QUOTED.match(data, quote)
                quoted_to = match.end() if match else quoted_to
                quote = data.find(b'"', match.end() if match else quote + 1)
        return quote, quoted_to

    @cached_property
    def decimal_mark(self) -> str:
        """That of most of the file's fractions: one block alone may hold nothing but a `1.000`."""
        if self.options.decimal:
            return self.options.decimal
        start = self.separator + (b'"' if self.separator == b"," else b'"?')
        sample = self.data[:_EVIDENCE_BYTES]
        commas = len(re.findall(start + rb"-?\d++,(\d)", sample))
        points = commas and len(re.findall(self.separator + rb'"?-?\d++\.(\d)', sample))
        return "," if commas > points else "."

    def place_at(self, offset: int, tag: str | None = None, rows_below: int = 0) -> Place:
        """Counting lines takes as long as the whole index, so this is only for messages."""
        return self.place.at(self.data.count(b"\n", 0, offset) + 1 + rows_below, tag)

    def block(self, tag: str) -> "TaggedBlock | None":
        spans = self.spans.get(tag)
        if not spans:
            return None
        first = TaggedBlock(self, spans[0])
        for count, span in enumerate(spans[1:], 1):
            repeat = TaggedBlock(self, span)
            if repeat.raw != first.raw and repeat.rows != first.rows:
                message = "the tag appears again, with other values"
                raise PopbridgeError(message, repeat.place(), code="given-twice")
            if count == _MOST_REPEATS:
                message = f"the tag appears more than {count} times"
                raise PopbridgeError(message, repeat.place(), code=TOO_LARGE)
        return first

    def whole(self) -> "TaggedBlock":
        """The whole sheet as one block, for files that have no tag to each table."""
        return TaggedBlock(self, Span("", 0, len(self.data), closed=False))


class TaggedBlock:
    """Row 0 is the tag's own. The closing `<End>` is not a row."""

    def __init__(self, sheet: TaggedSheet, span: Span) -> None:
        self.sheet, self.span = sheet, span
        if span.stop - span.start > _MOST_BLOCK_BYTES:
            message = f"the block is larger than the limit of {_MOST_BLOCK_BYTES // MEGABYTE} MB"
            raise PopbridgeError(message, self.place(), code=TOO_LARGE)
        self.raw = sheet.data[span.start : span.stop]

    def place(self, row: int = 0) -> Place:
        return self.sheet.place_at(self.span.start, self.span.tag or None, self._parsed[1][row] if row else 0)

    @cached_property
    def _lines(self) -> list[bytes] | None:
        """The rows as bytes, where no quoting makes that unsafe."""
        return None if b'"' in self.raw else self.raw.splitlines()

    def __len__(self) -> int:
        return len(self.rows if self._lines is None else self._lines)

    @property
    def rows(self) -> list[list[str]]:
        """The cells of each row, without the padding."""
        return self._parsed[0]

    @cached_property
    def _parsed(self) -> tuple[list[list[str]], list[int]]:
        text = decode(self.raw, self.sheet.place, self.sheet.notes, self.sheet.options.encoding)
        if text.count("\n") > _MOST_BLOCK_ROWS:
            message = f"the block has more than the limit of {_MOST_BLOCK_ROWS:,} rows"
            raise PopbridgeError(message, self.place(), code=TOO_LARGE)
        reader = csv.reader(
            io.StringIO(text), delimiter=self.sheet.separator.decode(), skipinitialspace=self.sheet.is_spaced
        )
        rows, lines, line = [], [], 0
        try:
            for cells in reader:
                while cells and not cells[-1].strip():
                    cells.pop()
                rows.append(cells)
                lines.append(line)
                line = reader.line_num
        except csv.Error as error:
            place = self.sheet.place_at(self.span.start, self.span.tag, line)
            message = f"this block cannot be read as CSV: {error}"
            raise PopbridgeError(message, place, code="damaged-file") from error
        return rows, lines

    def cell(self, row: int, column: int = DATA_COLUMN) -> str:
        cells = self.rows[row] if row < len(self.rows) else []
        return cells[column] if column < len(cells) else ""

    def series_after(self, row: int) -> int | None:
        """The first later row that holds data."""
        return next((later for later in range(row + 1, len(self)) if self.rows[later][DATA_COLUMN:]), None)

    def numbers(self, rows: Sequence[int]) -> Array:
        """[row, column]: the data of these rows, which must all be as long."""
        if max(rows) >= len(self):
            message = f"the block has {len(self)} rows; expected at least {max(rows) + 1}"
            raise PopbridgeError(message, self.place(), code="wrong-length")
        quick = self._plain_numbers(rows)
        return self._spelled_numbers(rows) if quick is None else quick

    def _plain_numbers(self, rows: Sequence[int]) -> Array | None:
        """Spectrum's own spelling is also JSON's, whose parser is by far the quickest at hand."""
        lines = self._lines
        if lines is None or self.sheet.separator != b"," or self.sheet.options.decimal == ",":
            return None
        try:
            body = b"],[".join(
                [lines[row].split(b",", DATA_COLUMN)[DATA_COLUMN].rstrip(b",") for row in rows]
            )
            if len(body.translate(None, _PLAIN_NUMBERS)) != 2 * len(rows) - 2:
                return None
            return np.array(orjson.loads(b"[[" + body + b"]]"), dtype=np.float64)
        except (IndexError, ValueError):
            return None

    def _spelled_numbers(self, rows: Sequence[int]) -> Array:
        from popbridge.io.numbers import NumberReader

        cells = [self.rows[row][DATA_COLUMN:] for row in rows]
        lengths = [len(row) for row in cells]
        usual = max(set(lengths), key=lengths.count)
        reader = NumberReader(decimal=self.sheet.decimal_mark)
        values = np.empty((len(rows), usual))
        for index, row in enumerate(rows):
            try:
                numbers = [reader.read(cell, self.sheet.place) for cell in cells[index]]
            except PopbridgeError as error:
                raise PopbridgeError(
                    error.faults[0].message, self.place(row), code=error.faults[0].code
                ) from None
            if len(numbers) != usual:
                message = f"the row has {len(numbers)} values, where the others have {usual}"
                raise PopbridgeError(message, self.place(row), code="wrong-length")
            values[index] = numbers
        return values
