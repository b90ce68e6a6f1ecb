"""Runs of numbers that differ only in their age or their year, and are read or written in one step.

A reader that finds a run hands it over in place of a cell. Nothing is ever reported from such a reading:
on any doubt or fault the file is read again cell by cell, which knows each number's line and column.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from typing import Literal

from attrs import frozen

from popbridge.errors import Note, PopbridgeError
from popbridge.io.grid import Cell, Sheet
from popbridge.io.grid.cut_columns import KEY, NUMBER_WIDTH, CutColumns
from popbridge.io.grid.repeated_lines import NotCleanError, read_folded_sheet
from popbridge.io.numbers import Listed
from popbridge.io.source import Source
from popbridge.model import Projection

Along = Literal["age", "year"]


@frozen
class Run:
    """`split` gives the ages or the years, and the cell for each. Until then, a run is one piece of text."""

    along: Along
    split: Callable[[], tuple[list[str], Sequence[Cell] | Listed]]


def in_runs_if_clean(read: Callable[[list[Note], bool], Projection], notes: list[Note]) -> Projection:
    """`read` takes a list for its notes, and whether to look for runs."""
    found: list[Note] = []
    with suppress(NotCleanError, PopbridgeError):
        projection = read(found, True)
        notes += found
        return projection
    return read(notes, False)


def runs_across(sheet: Sheet, top: int, years: dict[int, int]) -> dict[int, Run]:
    """By index, the rows below `top` that end with a filled cell in each column of `years`."""
    rows, is_text = sheet.rows, sheet.name is None
    first, keys = min(years, default=0), list(map(str, years.values()))
    if len(years) < 2 or list(years) != list(range(first, first + len(years))):
        return {}

    def run_in(cells: list[Cell]) -> Run:
        return Run("year", lambda: (keys, cells))

    ends = ((index, rows[index][first:]) for index in range(top + 1, len(rows)))
    return {
        index: run_in(cells)
        for index, cells in ends
        if len(cells) == len(keys) and (all(cells) if is_text else set(map(type, cells)) == {float})
    }


def runs_down(
    source: Source, notes: list[Note], separator: str, year: int, age: int | None, value: int
) -> tuple[Sheet, dict[int, Run]]:
    """A long table with only the first row of each run, and the runs by those rows.

    The lines of a run differ only in the column `year` or `age`, and in the later column `value`.
    """

    def pattern(separator: str) -> str:
        mark = re.escape(separator)
        key, text = KEY, rf'(?:"[^"\n]*+"|[^{mark}"\n]*+)'
        cell = f"(?:{text}{mark})"
        number = f"[-+0-9.eE{',' * (separator != ',')}]{{1,{NUMBER_WIDTH}}}+"
        to_age, from_age = (
            (f"{cell}{{{age - year}}}", f"{cell}{{{value - age - 1}}}") if age else ("(?!)", "")
        )
        from_year = f"{cell}{{{value - year - 1}}}"
        return (
            rf'(?P<start>\n{cell}{{{year}}}(?P<age>{to_age})?(?P<key_quote>"?)){key}'
            rf'(?P<middle>(?P=key_quote){mark}(?(age){from_age}|{from_year})(?P<quote>"?)){number}'
            rf"(?P<end>(?P=quote)(?:{mark}{text})++)"
            rf"(?P<cut>(?:(?P=start){key}(?P=middle){number}(?P=end)(?=\n))++)"
        )

    sheet, matches = read_folded_sheet(source, notes, pattern, lambda match, _: match, separator)
    if not matches:
        return sheet, {}
    columns = CutColumns(list(matches.values()))

    def split(span: slice) -> tuple[list[str], Listed]:
        return columns.keys(span), Listed(columns.numbers, span)

    return sheet, {
        index: Run("age" if match["age"] else "year", partial(split, span))
        for (index, match), span in zip(matches.items(), columns.spans, strict=True)
    }


def csv_lines(before: str, keys: Iterable[object], values: Iterable[float], after: str) -> str:
    """A run as lines of CSV, for labels of our own, which need no quotes."""
    return "".join([f"{before},{key},{value!r},{after}\n" for key, value in zip(keys, values, strict=True)])
