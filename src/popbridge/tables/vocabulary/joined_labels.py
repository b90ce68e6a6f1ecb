"""Labels that join a sex and an age: `F_00_04`, `SP.POP.0509.MA`, `Population ages 80 and above, male`."""

import re
from collections.abc import Sequence
from functools import lru_cache

from attrs import evolve

from popbridge.io.grid import Cell, Sheet
from popbridge.io.limits import MAX_HEADER_ROWS
from popbridge.tables.vocabulary import words
from popbridge.tables.vocabulary.ages import parse_age
from popbridge.tables.vocabulary.years import YEAR

_FEWEST = 3
_SEARCHED_ROWS = 3000
_WORLD_BANK = re.compile(r"SP\.POP\.(?:(\d\d)(\d\d|UP)|AG(\d\d))\.(FE|MA|TO)(\.5Y|\.ZS)?(?:\.IN)?")
_WORLD_BANK_SEXES = {"FE": "female", "MA": "male", "TO": "total"}
_INITIALS = frozenset("mfhwvt")
_ALL_AGES = frozenset({"tl", "total", "tot", "all"})
_ASIDE = re.compile(r"\([^()]*\)")
_TOKEN = re.compile(r"[^\W\d_]+|\d+|[-+<>\u2013]")

_Parts = tuple[str, str]


def with_ages_apart(sheet: Sheet) -> Sheet:
    """The sheet with each row or column of joined labels as two: the rest of the label, and the age."""
    rows = sheet.rows
    if header := next(filter(_is_joined, rows[:MAX_HEADER_ROWS]), None):
        parts = [_parts(cell) or ("", cell) for cell in header]
        halves: list[list[Cell]] = [[rest for rest, _ in parts], [age for _, age in parts]]
        # The header may come again, over the next table.
        pairs = [
            (new, line)
            for row, line in zip(rows, sheet.lines, strict=True)
            for new in (halves if row == header else [row])
        ]
        return evolve(
            sheet, rows=[row for row, _ in pairs], lines=[line for _, line in pairs], has_joined_labels=True
        )
    top = rows[:_SEARCHED_ROWS]
    for column in range(min(max(map(len, top), default=0), MAX_HEADER_ROWS)):
        if _is_joined([row[column] for row in top if column < len(row)]):
            wider = [_widened(row, column) for row in rows]
            header = next(
                (row for row in wider if len(row) > column and sum(cell != "" for cell in row) > 1), []
            )
            # Only its name shows that a last column is the ages of a table.
            if len(header) == column + 2 and header[-1] == "":
                header[-1] = "age"
            return evolve(sheet, rows=wider, added_columns=[column], has_joined_labels=True)
    return sheet


def _widened(row: list[Cell], column: int) -> list[Cell]:
    if column >= len(row):
        return row
    if parts := _parts(row[column]):
        return [*row[:column], *parts, *row[column + 1 :]]
    return [*row[: column + 1], "", *row[column + 1 :]]


def _is_joined(cells: Sequence[Cell]) -> bool:
    ages = {parts[1] for cell in set(cells) if (parts := _parts(cell))}
    return len(ages - {"total"}) >= _FEWEST


def is_joined_label(cell: Cell) -> bool:
    return _parts(cell) is not None


def _parts(cell: Cell) -> _Parts | None:
    return _parts_of_text(cell.strip()) if isinstance(cell, str) and 1 < len(cell) <= 120 else None


@lru_cache(maxsize=8192)
def _parts_of_text(label: str) -> _Parts | None:
    if code := _WORLD_BANK.fullmatch(label):
        age = code[3] or (f"{code[1]}+" if code[2] == "UP" else f"{code[1]}-{code[2]}")
        return _WORLD_BANK_SEXES[code[4]] + (" %" if code[5] else ""), age
    if label.isdecimal():
        return None
    asides = _ASIDE.findall(label)
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=^[mfMF])(?=pop|POP)", " ", _ASIDE.sub(" ", label))
    tokens = _TOKEN.findall(text)
    years = [token for token in tokens if YEAR.fullmatch(token) and not _first_and_last(token)]
    tokens = [token for token in tokens if token not in years and not words.names_value(token)]
    sexes = [at for at, token in enumerate(tokens) if words.sexes_in(token)] or [
        at for at in (0, len(tokens) - 1) if tokens and tokens[at].casefold() in _INITIALS
    ]
    if len(sexes) != 1:
        return None
    sex = tokens.pop(sexes[0])
    age = " ".join(tokens).strip("- ")
    if age.casefold() in _ALL_AGES and len(sex) == 1:
        return sex, "total"
    age = re.sub(r"\d{4}", lambda run: _first_and_last(run[0]) or run[0], age)
    age = re.sub(r"(?<=\d) (?=\d)", "-", age)
    found = parse_age(age)
    return (" ".join([sex, *years, *asides]), age) if found and found.form != "date" else None


def _first_and_last(digits: str) -> str | None:
    """`0509` is 5-9."""
    is_group = int(digits[:2]) % 5 == 0 and int(digits[2:]) - int(digits[:2]) == 4
    return f"{digits[:2]}-{digits[2:]}" if is_group else None
