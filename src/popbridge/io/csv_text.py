"""CSV output in which users' text stays text when a spreadsheet opens it."""

import csv
from collections.abc import Iterable
from types import SimpleNamespace

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def protect(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def unprotect(text: str) -> str:
    """Undo `protect`."""
    return text[1:] if text.startswith("'") and text[1:].startswith(_FORMULA_STARTS) else text


def quoted_lines(rows: Iterable[Iterable[object]], separator: str = ",") -> list[str]:
    """Each row as it is, without its line end."""
    lines: list[str] = []
    # Some versions of Python quote only those line breaks that are part of the line end.
    writer = csv.writer(SimpleNamespace(write=lines.append), delimiter=separator, lineterminator="\r\n")
    writer.writerows(rows)
    return [line[:-2] for line in lines]


def to_csv(rows: Iterable[Iterable[object]], start: str = "") -> str:
    """Numbers at full precision, text protected, None as an empty cell. Each row begins with `start`."""
    return "".join([f"{start}{line}\n" for line in quoted_lines(map(_cell, row) for row in rows)])


def _cell(value: object) -> object:
    if isinstance(value, str):
        return protect(value)
    return float(value) if isinstance(value, float) else value
