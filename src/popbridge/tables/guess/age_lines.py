"""Finds the columns or the rows of a sheet that hold ages."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache
from itertools import groupby, pairwise, zip_longest

from attrs import frozen

from popbridge.io.grid import Cell, Sheet, cell_text
from popbridge.io.limits import MAX_HEADER_ROWS
from popbridge.tables.vocabulary import words
from popbridge.tables.vocabulary.ages import Age, parse_age
from popbridge.tables.vocabulary.headings import role
from popbridge.tables.vocabulary.joined_labels import AgeLabel, age_and_rest, age_label

FEWEST_AGES = 3
_LETTER = re.compile(r"[^\W\d_]")
_FEWEST_BARE_AGES = 7
_SEARCHED_CELLS = 200_000
# Populations start at 0, and fertility between 10 and 15.
_FIRST_AGES = (-1, 0, *range(10, 16))
_MEASURES = (
    "people",
    "male",
    "female",
    "fertility",
    "fertility_rate",
    "mortality",
    "deaths",
    "rate",
    "migration",
)


@frozen
class AgeLines:
    are_columns: bool
    indexes: list[int]


def sampled_columns(sheet: Sheet) -> list[tuple[Cell, ...]]:
    top = sheet.rows[: max(MAX_HEADER_ROWS, _SEARCHED_CELLS // max(1, sheet.width))]
    return list(zip_longest(*top, fillvalue=""))


def find_ages(sheet: Sheet) -> AgeLines | None:
    """Ages that are spelled out or named come before a bare run of 0, 5, 10 ..."""
    columns = sampled_columns(sheet)
    tests: list[tuple[Callable[[Sequence[Cell]], bool], Callable[[Sequence[Cell]], bool]]] = [
        (_are_spelled, _are_spelled),
        (are_joined, are_joined),
        (_are_unnamed_run, _have_run),
    ]
    for in_column, in_row in tests:
        down = [index for index, column in enumerate(columns) if in_column(column)]
        if down and in_column is not are_joined:
            return AgeLines(True, down)
        first = next(filter(in_row, sheet.rows[: len(columns[0]) if columns else 0]), None)
        # Among thousands of codes, such as D0509 and D1014, some look like ages.
        if down and (
            not first or any(_share_of_ages(columns[at]) >= _share_of_ages(first) / 2 for at in down)
        ):
            return AgeLines(True, down)
        if first:
            # A later row of bare numbers may be figures, unless it repeats the first.
            bare = set(first) if in_row is _have_run else None
            rows = enumerate(sheet.rows)
            found = [at for at, row in rows if (bare is None or len(bare - set(row)) < 3) and in_row(row)]
            return AgeLines(False, found)
    return None


def _share_of_ages(cells: Sequence[Cell]) -> float:
    meaning, distinct = age_reader(cells), set(cells)
    return sum(isinstance(meaning(cell), Age) for cell in distinct) / len(distinct)


def _are_spelled(cells: Sequence[Cell]) -> bool:
    ages = {age for cell in dict.fromkeys(cells) if (age := parse_age(cell))}
    if len(ages) < FEWEST_AGES:
        return False
    if sum(age.form not in ("bare", "date") for age in ages) >= FEWEST_AGES:
        return True
    first, names = _first_age(cells)
    following = [cell for cell in cells[first : first + 12] if cell != ""]
    return "age" in names and 2 * sum(map(bool, map(parse_age, following))) > len(following)


def _first_age(cells: Sequence[Cell]) -> tuple[int, set[str | None]]:
    """Where it stands, and what the cells before it call the line."""
    first = next(index for index, cell in enumerate(cells) if parse_age(cell))
    return first, {role(cell.strip()) for cell in cells[max(0, first - 4) : first] if isinstance(cell, str)}


def _have_run(cells: Sequence[Cell]) -> bool:
    ages = (age.start for cell in cells[:MAX_HEADER_ROWS] if (age := parse_age(cell)))
    return _is_run([start for start, _ in groupby(ages)][:12])


def _is_run(starts: list[int]) -> bool:
    steps = {later - earlier for earlier, later in pairwise(starts[2:_FEWEST_BARE_AGES])}
    return len(starts) >= _FEWEST_BARE_AGES and starts[0] in _FIRST_AGES and steps in ({1}, {5})


def _are_unnamed_run(cells: Sequence[Cell]) -> bool:
    """A column with another name, such as `week`, holds no ages."""
    if not any(map(parse_age, cells[: 4 * MAX_HEADER_ROWS])):
        return False
    first, names = _first_age(cells)
    return names <= {None, "year"} and _have_run(cells[first:])


def are_joined(cells: Sequence[Cell]) -> bool:
    """Whether several labels differ only in an age, as `F_00_04` and `F_05_09` do."""
    return bool(_beside_ages(cells))


def age_reader(cells: Sequence[Cell]) -> Callable[[Cell], AgeLabel]:
    """What each cell of this line means. `ADM1_EN` has no age, since no other label is like it."""
    rests = _beside_ages(cells)

    @cache
    def meaning(cell: Cell) -> AgeLabel:
        if not rests:
            return age_label(cell_text(cell))
        age, rest = age_and_rest(cell_text(cell))
        return (
            age if not rest or rest in rests or not isinstance(age, Age) or age.end > age.start + 1 else None
        )

    return meaning


def _beside_ages(cells: Sequence[Cell]) -> set[str]:
    by_rest: dict[str, set[Age]] = defaultdict(set)
    texts = [
        cell.strip() for cell in dict.fromkeys(cells) if isinstance(cell, str) and _LETTER.search(cell, 0, 40)
    ]
    for text in texts if len(texts) >= FEWEST_AGES else ():
        age, rest = (None, "") if age_label(text) else age_and_rest(text)
        if isinstance(age, Age):
            by_rest[rest].add(age)
    return {rest for rest, ages in by_rest.items() if any(map(str.isalpha, rest)) and _is_series(ages, rest)}


def _is_series(ages: set[Age], rest: str) -> bool:
    groups = [age for age in ages if age.end > age.start + 1]
    if sum(age.end in {other.start for other in groups} for age in groups) >= FEWEST_AGES - 1:
        return True
    # `District 1`, `District 2` ... are no ages, so a bare number needs a known word beside it.
    is_measure = words.says(rest, *_MEASURES, "age_heading") or words.sex_initial(rest)
    return bool(is_measure) and _is_run(sorted({age.start for age in ages}))
