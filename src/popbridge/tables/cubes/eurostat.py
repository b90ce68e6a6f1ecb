"""Eurostat's TSV: the first cell of a row holds all its codes, and a value may have flags after it."""

import re
from collections.abc import Iterable, Iterator

from popbridge.errors import Note, Place, detail
from popbridge.io.grid import Cell
from popbridge.tables.sieve import Row

_CORNER = re.compile(r"(?:\w+,)+\w+\\\w+")
_FLAGGED = re.compile(r"(:|-?[0-9][0-9.,]*) *([a-z@|A-Z]{1,6})")


def is_eurostat(first_row: Row) -> bool:
    return bool(first_row and _CORNER.fullmatch(str(first_row[0]).strip()))


def with_codes_apart(rows: Iterable[Row]) -> Iterator[Row]:
    for row in rows:
        yield [*str(row[0]).partition("\\")[0].split(","), *row[1:]] if row else row


def drop_flags(rows: list[list[Cell]], codes: int, place: Place, notes: list[Note]) -> None:
    flags = set()
    for row in rows[1:]:
        for column in range(codes, len(row)):
            if flagged := _FLAGGED.fullmatch(str(row[column]).strip()):
                row[column] = flagged[1]
                flags.add(flagged[2])
    if flags:
        shown = ", ".join(sorted(flags)[:10])
        message = f"Eurostat's flags ({shown}) were set aside; p is provisional, e estimated"
        notes.append(detail("flags-set-aside", message, place))
