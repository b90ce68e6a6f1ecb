"""Applies the layouts to a `.DP`."""

import re
from functools import cached_property

import numpy as np

from popbridge.errors import Place, PopbridgeError
from popbridge.formats.spectrum.layouts import FIRST_YEAR_ROWS, LAYOUTS, Layout
from popbridge.formats.spectrum.tagged_csv import END, TaggedBlock, TaggedSheet
from popbridge.model import Array


class Tables:
    def __init__(self, sheet: TaggedSheet) -> None:
        self.sheet = sheet

    def find(self, name: str) -> tuple[Layout, TaggedBlock] | None:
        for layout in LAYOUTS[name]:
            block = self.sheet.block(layout.tag)
            if block is None:
                continue
            if not block.span.closed:
                message = f"the block has no {END}; the file may be cut off"
                raise PopbridgeError(message, block.place(), code="damaged-file")
            if layout.length not in (None, len(block)):
                message = f"the block has {len(block) - 1} rows before {END}; expected {layout.length - 1}"
                raise PopbridgeError(message, block.place(), code="wrong-length")
            return layout, block
        return None

    def need(self, name: str) -> tuple[Layout, TaggedBlock]:
        found = self.find(name)
        if found is None:
            raise self.unknown_version(name) or PopbridgeError(
                "this tag is missing; the file may be cut off",
                self.sheet.place.at(field=LAYOUTS[name][0].tag),
                code="missing-value",
            )
        return found

    def unknown_version(self, name: str) -> PopbridgeError | None:
        """The error for a table that the file has only under a version number that we have no layout for."""
        known = [layout.tag for layout in LAYOUTS[name]]
        same_name = re.compile(re.escape(known[0].rstrip(">0123456789")) + r"\d*>")
        for tag, spans in self.sheet.spans.items():
            if tag not in known and same_name.fullmatch(tag):
                message = f"this version of the tag has an unknown layout; popbridge reads {', '.join(known)}"
                return PopbridgeError(
                    message, self.sheet.place_at(spans[0].start, tag), code="unsupported-content"
                )
        return None

    def place(self, name: str, row: int | None = None) -> Place:
        """Of a table's tag, or of one of its data rows."""
        layout, block = self.need(name)
        return block.place(0 if row is None else layout.rows[row])

    def text(self, name: str) -> str:
        found = self.find(name)
        return found[1].cell(found[0].rows[0]).strip() if found else ""

    def code(self, name: str) -> int | None:
        """A setting's number, or None where the file has none."""
        text = self.text(name)
        return int(text) if text.isdecimal() and len(text) < 9 else None

    def whole_number(self, name: str) -> int:
        values = self.numbers(name, 1)
        if values[0, 0] != int(values[0, 0]):
            message = f"{values[0, 0]} is not a whole number"
            raise PopbridgeError(message, self.place(name, 0), code="not-a-year")
        return int(values[0, 0])

    def numbers(self, name: str, *lengths: int) -> Array:
        """[row, year], with one of these numbers of years."""
        layout, block = self.need(name)
        values = block.numbers(layout.rows)
        if layout.ends_block and (later := block.series_after(layout.rows[-1])) is not None:
            message = "the block has more rows of numbers than expected"
            raise PopbridgeError(message, block.place(later), code="wrong-length")
        if values.shape[1] not in lengths:
            message = f"the row has {values.shape[1]} values; expected {lengths[0]}"
            raise PopbridgeError(message, self.place(name, 0), code="wrong-length")
        return values

    def optional(self, name: str, *lengths: int) -> Array | None:
        """The same, or None where the table is absent or holds no value."""
        if not any(layout.tag in self.sheet.spans for layout in LAYOUTS[name]):
            return None
        values = self.numbers(name, *lengths, 0)
        return values if values.size else None

    def for_years(self, name: str, count: int) -> Array | None:
        """An optional table with a column for every year, though the file's may start at its calc year."""
        values = self.optional(name, count, count - 1)
        return None if values is None else self.with_first_year(name, values, count)

    def with_first_year(self, name: str, values: Array, count: int) -> Array:
        """Series that start at the calc year get the first year's own values, or else the calc year's."""
        if values.shape[1] == count:
            return values
        block = self.first_year_block(name)
        first = values[:, :1] if block is None else block.numbers(FIRST_YEAR_ROWS[name])
        if block is not None and first.shape[1] != 1:
            message = f"the row has {first.shape[1]} values; expected 1"
            raise PopbridgeError(message, block.place(FIRST_YEAR_ROWS[name][0]), code="wrong-length")
        return np.hstack((first, values))

    def first_year_block(self, name: str) -> TaggedBlock | None:
        """popbridge's own block, if the file has it and it holds this table."""
        found = self._first_year_values if name in FIRST_YEAR_ROWS else None
        return found[1] if found else None

    @cached_property
    def _first_year_values(self) -> tuple[Layout, TaggedBlock] | None:
        return self.find("first_year_values")

    def skipped_years(self, count: int) -> int:
        """1 if the series start at a calc year after the first of `count` years, and otherwise 0."""
        series = self.optional("tfr", count, count - 1)
        if series is None:
            return int(self._first_year_values is not None)
        return count - int(series.shape[1])
