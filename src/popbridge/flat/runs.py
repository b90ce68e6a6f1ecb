"""Runs of numbers that differ only in their age or their year, and are read or written in one step.

A reader that finds a run hands it over in place of a cell. Nothing is ever reported from such a reading:
on any doubt or fault the file is read again cell by cell, which knows each number's line and column.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Literal

from attrs import frozen

from popbridge.errors import Note, PopbridgeError
from popbridge.io.grid import Cell
from popbridge.model import Projection

Along = Literal["age", "year"]


class NotCleanError(Exception):
    """The file needs reading cell by cell."""


@frozen
class Run:
    """`keys` has the age or the year of each of the `cells`."""

    along: Along
    keys: list[str]
    cells: Sequence[Cell]


def in_runs_if_clean(read: Callable[[list[Note], bool], Projection], notes: list[Note]) -> Projection:
    """`read` takes a list for its notes, and whether to look for runs."""
    found: list[Note] = []
    with suppress(NotCleanError, PopbridgeError):
        projection = read(found, True)
        notes += found
        return projection
    return read(notes, False)


def runs_across(rows: list[list[Cell]], top: int, years: dict[int, int], kind: type) -> dict[int, Run]:
    """By index, the rows below `top` that end with a cell of `kind` in each column of `years`."""
    first, keys = min(years, default=0), list(map(str, years.values()))
    if len(years) < 2 or list(years) != list(range(first, first + len(years))):
        return {}
    ends = ((index, rows[index][first:]) for index in range(top + 1, len(rows)))
    return {
        index: Run("year", keys, cells)
        for index, cells in ends
        if len(cells) == len(keys) and set(map(type, cells)) == {kind} and (kind is float or all(cells))
    }


def fold_lines(text: str, separator: str, before: int, along: Along) -> tuple[str, dict[int, Run]]:
    """The text with each run cut to its first line, and the runs by that line's number in the cut text.

    The lines of a run have a key and a number after `before` cells, and are the same in all else.
    """
    mark = re.escape(separator)
    pair = rf"[0-9a-z+]{{1,4}}+{mark}[-+0-9.eE{',' * (separator != ',')}]{{1,40}}+"
    start, end = rf'\n(?:[^{mark}"\n]*+{mark}){{{before}}}', rf'{mark}[^"\n]*+'
    kept, runs, position, line = [], {}, 0, 1
    for match in re.finditer(rf"({start}){pair}({end})(?:\1{pair}\2(?=\n))++", text):
        kept.append(text[position : match.end(2)])
        position, line = match.end(), line + kept[-1].count("\n")
        pairs = text[match.end(1) : position - len(match[2])].replace(match[2] + match[1], separator)
        cells = pairs.split(separator)
        runs[line] = Run(along, cells[::2], cells[1::2])
    return "".join([*kept, text[position:]]), runs


def csv_lines(before: str, keys: Iterable[object], values: Iterable[float], after: str) -> str:
    """A run as lines of CSV, for labels of our own, which need no quotes."""
    return "".join([f"{before},{key},{value!r},{after}\n" for key, value in zip(keys, values, strict=True)])
