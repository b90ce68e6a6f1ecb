"""Finds the ages on a sheet, and turns each table so that they run down one column."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

from attrs import frozen

from popbridge.errors import Place
from popbridge.io.grid import Cell, Sheet, cell_text
from popbridge.io.grid.sheet import check_cells
from popbridge.io.limits import MAX_HEADER_ROWS
from popbridge.io.numbers import is_number
from popbridge.tables.vocabulary.ages import parse_age
from popbridge.tables.vocabulary.joined_labels import with_ages_apart
from popbridge.tables.vocabulary.words import is_footer, is_value, role
from popbridge.tables.vocabulary.years import is_date

_FEWEST_AGES = 3
_SEARCHED_CELLS = 200_000
_HXL_TAG = re.compile("#[a-z]")


@frozen
class View:
    """A rectangle of trimmed cells. `titles` and `footers` are text that belongs to it but lies outside."""

    sheet: Sheet
    rows: list[list[Cell]]
    age_column: int
    place_of: Callable[[int, int], Place]
    titles: tuple[str, ...] = ()
    footers: tuple[str, ...] = ()
    is_turned: bool = False


def views_of(sheet: Sheet) -> list[View]:
    return _views(sheet, 2) or _joined_views(sheet) or _views(sheet, 1)


def _joined_views(sheet: Sheet) -> list[View]:
    apart = with_ages_apart(sheet)
    return [] if apart is sheet else _views(apart, 2) or _views(apart, 1)


def _views(sheet: Sheet, strength: int) -> list[View]:
    width = max(map(len, sheet.rows), default=0)
    if any(len(row) != width for row in sheet.rows):
        # The reader has limited the cells that are there, but not those that pad the rows.
        check_cells(width * len(sheet.rows), sheet.place)
    rows = [
        [cell.strip() if isinstance(cell, str) else cell for cell in row] + [""] * (width - len(row))
        for row in sheet.rows
    ]
    for row in rows[:MAX_HEADER_ROWS]:
        # Humanitarian data has a row of HXL tags, such as #adm1+name, under its header.
        tags = [cell for cell in row if cell != ""]
        if len(tags) > 1 and all(isinstance(tag, str) and _HXL_TAG.match(tag) for tag in tags):
            row[:] = [""] * width
    top = rows[: max(MAX_HEADER_ROWS, _SEARCHED_CELLS // max(1, width))]
    columns = list(zip(*top, strict=True))
    if down := [index for index, column in enumerate(columns) if _strength(column) >= strength]:
        return list(_side_by_side(sheet, rows, down, columns))
    if any(_strength(row) >= strength for row in top):
        across = [index for index, row in enumerate(rows) if _strength(row) >= strength]
        return list(_turned(sheet, rows, across))
    return []


def _strength(cells: Sequence[Cell]) -> int:
    """2 for a line of ages by their spelling or its name, 1 for 0, 5, 10 ... with no name, else 0."""
    ages = {age for cell in dict.fromkeys(cells) if (age := parse_age(cell))}
    if len(ages) < _FEWEST_AGES:
        return 0
    if sum(age.form not in ("bare", "date") for age in ages) >= _FEWEST_AGES:
        return 2
    first = next(index for index, cell in enumerate(cells) if parse_age(cell))
    names = {role(cell) for cell in cells[max(0, first - 4) : first] if isinstance(cell, str)}
    following = [cell for cell in cells[first : first + 12] if cell != ""]
    starts = [age.start for cell in following if (age := parse_age(cell))]
    if "age" in names and len(starts) * 2 > len(following):
        return 2
    steps = {later - earlier for earlier, later in pairwise(starts[2:])}
    regular = len(starts) >= 7 and starts[0] in (0, 10, 12, 15) and steps in ({1}, {5})
    return int(regular and names <= {None, "year"})


def _side_by_side(
    sheet: Sheet, rows: list[list[Cell]], found: list[int], columns: list[tuple[Cell, ...]]
) -> Iterator[View]:
    """One view for each table. Neighbouring columns that spell the same ages are one table's."""
    groups = [[found[0]]]
    for left, right in pairwise(found):
        if any(_holds_values(columns[index]) for index in range(left + 1, right)):
            groups.append([])
        groups[-1].append(right)
    margin = next(index for index, column in enumerate(columns) if sum(cell != "" for cell in column) > 2)
    starts = [0] + [max(group[0] - (found[0] - margin), before[-1] + 2) for before, group in pairwise(groups)]
    titles: tuple[str, ...] = ()
    for group, (start, end) in zip(groups, pairwise([*starts, len(columns)]), strict=True):
        best = max(group, key=lambda index: _clarity(columns[index]))
        part = [row[start:end] for row in rows]
        for row in part:
            for twin in set(group) - {best}:
                if parse_age(row[best - start]) or is_number(row[twin - start]):
                    row[twin - start] = ""
        yield View(sheet, part, best - start, _shifted(sheet, start), titles)
        if not start:
            titles = tuple(_leading_titles(rows, end))


def _holds_values(column: Sequence[Cell]) -> bool:
    return sum(map(is_number, column)) >= _FEWEST_AGES and not any(
        isinstance(cell, str) and role(cell) for cell in column[:MAX_HEADER_ROWS]
    )


def _clarity(column: Sequence[Cell]) -> tuple[int, int]:
    ages = {age for cell in set(column) if (age := parse_age(cell))}
    return len(ages), sum(age.form != "bare" for age in ages)


def _shifted(sheet: Sheet, start: int) -> Callable[[int, int], Place]:
    return lambda row, column: sheet.place_of(row, column + start)


def _leading_titles(rows: list[list[Cell]], end: int) -> Iterator[str]:
    """The titles over the first table, where they have their line to themselves."""
    for row in rows:
        if sum(cell != "" for cell in row) > 1:
            return
        yield from (cell_text(cell) for cell in row[:end] if cell != "")


def _turned(sheet: Sheet, rows: list[list[Cell]], age_rows: list[int]) -> Iterator[View]:
    """Tables whose ages run across. A heading between the rows becomes a label of those below it."""
    starts = [0] + [_after_last_numbers(rows, above, below) for above, below in pairwise(age_rows)]
    titles: list[str] = []
    for age_row, (start, end) in zip(age_rows, pairwise([*starts, len(rows)]), strict=True):
        kept: list[int] = []
        headings: list[Cell] = []
        own_titles: list[str] = []
        pending: list[str] = []
        heading: list[str] = []
        for index in range(start, end):
            filled = [cell_text(cell) for cell in rows[index] if cell != ""]
            is_text = len(filled) == 1 and (not is_number(filled[0]) or is_date(filled[0]))
            if index < age_row and (is_text or (filled and _is_caption(rows[index], rows[age_row]))):
                own_titles.append(" ".join(filled))
            elif is_text:
                pending += filled
            elif filled:
                new = [text for text in pending if not is_footer(text)]
                heading, pending = heading[: max(0, len(heading) - len(new))] + new, []
                kept.append(index)
                headings.append(" / ".join(heading))
        titles = own_titles or titles
        _name_columns(rows, [index for index in range(start, age_row) if _heads(rows[index])], age_row)
        columns = list(map(list, zip(*(rows[index] for index in kept), strict=True)))
        at = kept.index(age_row)
        last = max(index for index, cell in enumerate(rows[age_row]) if parse_age(cell))
        # Labels to the right of the ages say as much as those to the left.
        order = sorted(
            range(len(columns)), key=lambda index: index <= last or not _labels(columns[index], at)
        )
        turned = [headings, *(columns[index] for index in order)]
        yield View(sheet, turned, at, _swapped(sheet, kept, order), tuple(titles), tuple(pending), True)


def _heads(row: list[Cell]) -> bool:
    return sum(cell != "" for cell in row) > 2


def _name_columns(rows: list[list[Cell]], upper: list[int], age_row: int) -> None:
    """A column's name may stand in a row above the ages, as when its cell is merged downwards."""
    for column, cell in enumerate(rows[age_row]):
        if parse_age(cell):
            return
        for index in reversed(upper):
            if rows[age_row][column] == "" and role(cell_text(rows[index][column])):
                rows[age_row][column], rows[index][column] = rows[index][column], ""


def _labels(column: list[Cell], at: int) -> bool:
    kind = role(cell_text(column[at]))
    return kind in ("area", "year", "sex", "code") and not (kind == "area" and any(map(is_value, column)))


def _is_caption(row: list[Cell], ages: list[Cell]) -> bool:
    return all(cell == "" for cell, age in zip(row, ages, strict=True) if parse_age(age))


def _after_last_numbers(rows: list[list[Cell]], above: int, below: int) -> int:
    numeric = (index for index in range(above, below) if sum(map(is_number, rows[index])) > 1)
    return max(numeric, default=above) + 1


def _swapped(sheet: Sheet, kept: list[int], order: list[int]) -> Callable[[int, int], Place]:
    return lambda row, column: sheet.place_of(kept[column], order[max(0, row - 1)])
