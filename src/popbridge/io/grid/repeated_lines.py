"""Text tables whose long stretches of like lines are taken out whole, before the rest is split."""

import re
from collections.abc import Callable
from itertools import accumulate
from typing import TypeVar

from attrs import evolve

from popbridge.errors import Note
from popbridge.io.grid.delimited import DECLARED, checked_text, find_separator, split_strictly
from popbridge.io.grid.sheet import Sheet
from popbridge.io.source import Source

Stretch = TypeVar("Stretch")


class NotCleanError(Exception):
    """The file needs reading cell by cell."""


def read_folded_sheet(
    source: Source,
    notes: list[Note],
    pattern: Callable[[str], str],
    parse: Callable[[re.Match[str], str], Stretch],
    separator: str | None = None,
) -> tuple[Sheet, dict[int, Stretch]]:
    """The rows that are left, on their own lines, and each stretch by the row that its cut follows.

    `pattern` takes the separator. What it matches ends with the group `cut`: lines that are whole rows,
    each with the line break before it. `parse` takes such a match and the separator, which is looked for
    unless it is given.
    """
    text = checked_text(source.data, source.place, notes, source.options.encoding)
    separator = separator or (None if DECLARED.match(text) else find_separator(text))
    if separator is None:
        raise NotCleanError
    kept, by_line, cut, position, line = [], {}, {}, 0, 1
    for match in re.finditer(pattern(separator), text):
        kept.append(text[position : match.start("cut")])
        position, line = match.end(), line + kept[-1].count("\n")
        by_line[line], cut[line] = parse(match, separator), text.count("\n", *match.span("cut"))
    text = "".join([*kept, text[position:]])
    sheet = split_strictly(text, separator, source.place, 1)
    stretches = {index: by_line[line] for index, line in enumerate(sheet.lines) if line in by_line}
    # A stretch may be inside a quoted text. Spaces before a quote change how cells are split.
    is_padded = f'{separator} "' in text and any(str(one)[:2] == ' "' for row in sheet.rows for one in row)
    if is_padded or len(stretches) < len(by_line):
        raise NotCleanError
    above = accumulate((cut.get(line, 0) for line in sheet.lines), initial=0)
    return evolve(sheet, lines=list(map(sum, zip(sheet.lines, above, strict=False)))), stretches
