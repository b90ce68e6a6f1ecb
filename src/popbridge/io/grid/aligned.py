"""Text whose columns are set apart by spaces."""

import re
from collections import Counter
from itertools import pairwise

from popbridge.io.numbers import is_number

# Labels that hold single spaces even where single spaces part the columns.
_PHRASE = (
    r"\d+ (?:bis unter|to under|[-\u2013]|to|a|à|bis) \d\S*(?: (?:years|ans|años|anos|jahre)\b)?"
    r"|\d+(?: (?:years?|ans?|años?|anos?|jahre?))? (?:and|or|et|ou|y|o|e|und|oder) [^\W\d]+(?!\S)"
    r"|\d+ (?:\+|years?|ans?|años?|anos?|jahre?)(?!\S)"
    r"|(?:under|less than|moins de|menos de|unter|<) \d+(?: (?:years?|ans?|años?|anos?|jahre?))?(?!\S)"
    r"|(?:age group|both sexes|all ages|not stated)s?(?!\S)"
)
_WORD = re.compile(rf'"[^"]*"(?!\S)|{_PHRASE}|[^ \t\f]+', re.IGNORECASE)
_PIECE = re.compile(r"[^ \t\f]+(?: [^ \t\f]+)*")
_RULE = re.compile(r"[-=_+ ]{5,}")
_MOST_PLACED_COLUMNS = 200

_Span = tuple[int, int]


def split_words(line: str) -> list[str]:
    return [_unquoted(word) for word in _WORD.findall(line)]


def split_aligned(lines: list[str]) -> list[list[str]]:
    """Rows with every column are split in order; a shorter row's cells go under the nearest columns."""
    lines = ["" if _RULE.fullmatch(line) else line.expandtabs() for line in lines]
    numeric = [_holds_numbers(line) for line in lines]
    body = [line for line, holds in zip(lines, numeric, strict=True) if holds]
    aligned = sum("  " in line.strip() for line in body) > len(body) / 2
    spans = [_pieces(line) if aligned else _words(line) for line in lines]
    widths = Counter(len(row) for row, holds in zip(spans, numeric, strict=True) if holds)
    width = widths.most_common(1)[0][0] if widths else 0
    full = [row for row, holds in zip(spans, numeric, strict=True) if holds and len(row) == width]
    columns = [(min(row[i][0] for row in full), max(row[i][1] for row in full)) for i in range(width)]
    heads_body = _lines_above_numbers(lines, numeric)
    rows = []
    for index, (line, row) in enumerate(zip(lines, spans, strict=True)):
        if (index in heads_body or numeric[index]) and len(row) != width and len(_words(line)) == width:
            # 2 203 beside an empty cell is one number.
            is_grouped = any(" " in line[start:end] and is_number(line[start:end]) for start, end in row)
            row = row if is_grouped else _words(line)
        cells = [_unquoted(line[start:end]) for start, end in row]
        if (
            _is_title(cells, lines[index + 1 : index + 2])
            or (not aligned and not numeric[index] and index not in heads_body)
            or (not numeric[index] and index not in heads_body and _runs_across(row, columns))
        ):
            cells = [line.strip()]
        elif aligned and 1 < len(row) < width <= _MOST_PLACED_COLUMNS:
            cells = _placed(cells, row, columns)
        rows.append(cells)
    return rows


def _is_title(cells: list[str], following: list[str]) -> bool:
    """A title that stands alone may have wide gaps, as before the date in Human Mortality Database files."""
    is_alone = not "".join(following).strip()
    return is_alone and bool(cells) and len(cells[0].split()) > 3 and not any(map(is_number, cells))


def _runs_across(row: list[_Span], columns: list[_Span]) -> bool:
    """Whether a line starts in the first column and runs into the second, as a title does."""
    return bool(row) and len(columns) > 1 and row[0][0] < columns[0][1] and row[0][1] > columns[1][0]


def _holds_numbers(line: str) -> bool:
    words = split_words(line)
    numbers = sum(map(is_number, words))
    return len(words) > 1 and (numbers * 2 >= len(words) or (numbers > 0 and "  " in line.strip()))


def _lines_above_numbers(lines: list[str], numeric: list[bool]) -> set[int]:
    filled = [index for index, line in enumerate(lines) if line.strip()]
    return {above for above, below in pairwise(filled) if numeric[below]}


def _words(line: str, start: int = 0, end: int | None = None) -> list[_Span]:
    return [match.span() for match in _WORD.finditer(line, start, len(line) if end is None else end)]


def _pieces(line: str) -> list[_Span]:
    """Split at two spaces or more, and at one where wide numbers have closed the gap."""
    spans = []
    for piece in _PIECE.finditer(line):
        if " " in piece[0] and not is_number(piece[0]):
            words = _words(line, *piece.span())
            if piece[0][0].isdecimal() and all(is_number(line[start:end]) for start, end in words[1:]):
                spans += words
                continue
        spans.append(piece.span())
    return spans


def _placed(cells: list[str], spans: list[_Span], columns: list[_Span]) -> list[str]:
    row = [""] * len(columns)
    for cell, (start, end) in zip(cells, spans, strict=True):
        overlaps = [min(end, right) - max(start, left) for left, right in columns]
        nearest = overlaps.index(max(overlaps))
        row[nearest] = f"{row[nearest]}  {cell}".strip()
    return row


def _unquoted(word: str) -> str:
    return word[1:-1] if len(word) > 1 and word[0] == word[-1] == '"' else word
