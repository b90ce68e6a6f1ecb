"""Cells that hold a number, perhaps with a footnote mark, and the marks that stand for no number."""

import re

from popbridge.io.grid import BadCell, Cell
from popbridge.io.numbers import is_number

NIL = frozenset({"-", "\u2013", "\u2014"})
_MISSING = frozenset({"", ":", ".", "..", "...", "…", "x", "na", "n/a", "n.a.", "nd", "n.d.", "/"})
# No bare k, m or b, which may be units. A digit counts as a mark only in brackets or raised.
_MARKED_NUMBER = re.compile(
    r"(.*?\d)\s*(?:[*\u2020\u2021]+|[¹²³\u2070-\u2079\u1d43-\u1d5b]+\)?|[(\[](?:[a-jn-z]{1,3}|\d)[)\]]|"
    r"\s[a-z\d][)/]|\s[bdeiprsu]{1,3}|[prEP])"
)


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.strip().casefold() in _MISSING


def is_value(cell: Cell) -> bool:
    """A number, or what stands in a number's place."""
    if isinstance(cell, str):
        text = cell.strip()
        return bool(text) and (is_number(text.removesuffix("%")) or text in NIL or unmarked(text) is not text)
    return isinstance(cell, float | BadCell)


def is_text(cell: Cell) -> bool:
    return not is_value(cell) and not is_missing(cell)


def unmarked(cell: Cell) -> Cell:
    """A number without its footnote mark or flag: `1234*`, `1234 (p)`, `1234¹`. Any other cell as it is."""
    if not isinstance(cell, str) or len(cell) >= 60 or cell[-1:].isdecimal():
        return cell
    marked = _MARKED_NUMBER.fullmatch(cell)
    return marked[1] if marked and is_number(marked[1]) else cell
