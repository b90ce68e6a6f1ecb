"""Every run of numbers by age in a file, with all the labels that describe it."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby

from attrs import frozen

from popbridge.errors import Place, PopbridgeError
from popbridge.io.grid import Cell, cell_text
from popbridge.io.numbers import quoted
from popbridge.tables.blocks import Block, Line
from popbridge.tables.vocabulary import words
from popbridge.tables.vocabulary.ages import Age
from popbridge.tables.vocabulary.years import is_date

_MOST_TYPED_COLUMNS = 20


@frozen(cache_hash=True)
class Label:
    """`name` heads its column or header row, and `role` is what that holds (see `words.role`), if known."""

    text: str
    role: str | None = None
    name: str = ""

    @property
    def is_area(self) -> bool:
        return self.role == "area" or (self.role == "code" and words.codes_an_area(self.name))


@frozen(eq=False)
class LabelledSeries:
    block: Block
    column: int
    lines: list[Line]
    column_labels: tuple[Label, ...]
    row_labels: tuple[Label, ...]

    @property
    def labels(self) -> tuple[Label, ...]:
        return self.row_labels + self.column_labels

    def cell(self, line: Line) -> Cell:
        return self.block.view.rows[line.row][self.column]

    def place_of(self, line: Line) -> Place:
        return self.block.view.place_of(line.row, self.column)


def series_of(block: Block) -> Iterator[LabelledSeries]:
    view = block.view
    if not any(isinstance(line.age, Age) for line in block.lines):
        return
    label_columns: dict[int, str | None] = {}
    value_columns = []
    for column in range(len(view.rows[0])):
        cells = {view.rows[line.row][column] for line in block.lines}
        filled = [cell for cell in cells if not words.is_missing(cell_text(cell))]
        names = _names_over(block, column)
        role = words.role(names[-1]) if names else None
        if view.is_turned and column > view.age_column:
            role = None  # These are the names of areas, such as 'Central Region'.
        if column == view.age_column or not filled or role == "remark":
            continue
        numeric = any(map(words.is_value, filled))
        if not numeric or (role and _is_steady(block, column, len(filled))):
            if not view.is_turned or column < view.age_column:
                label_columns[column] = role or (
                    "year" if all(map(is_date, map(cell_text, filled))) else None
                )
        elif (
            column > view.age_column
            or any(map(words.sexes_in, names))
            or (names and not _is_steady(block, column, len(filled)))
        ):
            value_columns.append(column)
        elif _is_steady(block, column, len(filled)):
            label_columns[column] = "year" if all(map(is_date, map(cell_text, filled))) else None
    value_columns = _without_scratch(block, value_columns)
    headers = _column_labels(block, value_columns)
    for labels, lines in _grouped(block, label_columns).items():
        for column in value_columns:
            yield LabelledSeries(block, column, lines, headers[column], labels)


def _without_scratch(block: Block, columns: list[int]) -> list[int]:
    """Unheaded numbers beside a table are someone's workings, unless a separator may have split a number."""
    view = block.view
    last = max((column for column in columns if _names_over(block, column)), default=None)
    beyond = [column for column in columns if last is not None and column > last]
    if last is None or not beyond:
        return columns
    if beyond[0] == last + 1:
        rows = (view.rows[line.row] for line in block.lines)
        cells = (cell_text(row[at]) for row in rows if row[last + 1] != "" for at in columns if at <= last)
        # A split leaves at most three digits in the second piece.
        may_be_split = len(columns) <= _MOST_TYPED_COLUMNS and any(
            t.isdecimal() and len(t) < 4 for t in cells
        )
        if view.sheet.name is None or may_be_split:
            return columns
    block.scratch += beyond
    return [column for column in columns if column <= last]


def _names_over(block: Block, column: int) -> list[str]:
    return [name for row in block.headers if (name := cell_text(block.view.rows[row][column]))]


def _is_steady(block: Block, column: int, distinct: int) -> bool:
    """Whether a column repeats its cells, as years and codes do and counts do not."""
    return distinct <= max(1, len(block.lines) // 3)


def _grouped(block: Block, roles: dict[int, str | None]) -> dict[tuple[Label, ...], list[Line]]:
    texts = {column: _labels_down(block, column) for column in roles}
    ages = [line.age for line in block.lines]
    headings = [line.headings for line in block.lines]

    def count(columns: list[int], *more: list[Age | str]) -> int:
        return len(set(zip(headings, *(texts[column] for column in columns), *more, strict=True)))

    # A column of remarks splits the series without telling any two rows of one age apart.
    sexed = [column for column in roles if any(map(words.sexes_in, set(texts[column])))]
    kept = [
        column
        for column in roles
        # A code for the sex says nothing more than the sex does.
        if roles[column] != "code"
        or not any(
            1 < count([column]) == count([sex]) == count([column, sex]) for sex in set(sexed) - {column}
        )
    ]
    distinct_rows = count(kept, ages)
    for column in kept[::-1]:
        if roles[column] in (None, "age", "code") and len(set(texts[column])) > 1:
            rest = [other for other in kept if other != column]
            if count(rest) < count(kept) and count(rest, ages) == distinct_rows:
                kept = rest
    groups = defaultdict(list)
    for line, *key in zip(block.lines, headings, *(texts[column] for column in kept), strict=True):
        groups[tuple(key)].append(line)
    names = {column: "".join(_names_over(block, column)[-1:]) for column in kept}
    return {
        (
            *(Label(text, "heading") for text in key[0]),
            *(
                Label(text, roles[column], names[column])
                for column, text in zip(kept, key[1:], strict=True)
                if text
            ),
        ): lines
        for key, lines in groups.items()
    }


def _labels_down(block: Block, column: int) -> list[str]:
    """A label that is written once, at the top of its rows, holds for them all."""
    texts = [cell_text(block.view.rows[line.row][column]) for line in block.lines]
    if texts[0] and column < block.view.age_column:
        for index in range(1, len(texts)):
            texts[index] = texts[index] or texts[index - 1]
    return texts


def _column_labels(block: Block, columns: list[int]) -> dict[int, tuple[Label, ...]]:
    """A label in an upper header row spans to the right, as far as the next label in or above its row."""
    view = block.view
    labels: dict[int, list[Label]] = {column: [] for column in columns}
    starts: set[int] = set()
    rows = [(row, _role_of_header(block, row, columns)) for row in block.headers]
    rows = [(row, role) for row, role in rows if role != "remark"]
    spans = []
    for row, role in rows:
        current, span, name = "", [], cell_text(view.rows[row][view.age_column])
        name = name if role or view.is_turned else ""
        for column in columns:
            text = cell_text(view.rows[row][column])
            if text or column in starts or row == rows[-1][0] or (view.is_turned and role == "code"):
                if text != current and row != rows[-1][0]:
                    starts.add(column)
                current = text
            if current:
                labels[column].append(Label(current, role, name))
            span.append(current)
        spans.append(span)
    for column in columns:
        if rows and all(view.rows[row][column] == "" for row, _ in rows):
            line = next(line for line in block.lines if words.is_value(view.rows[line.row][column]))
            raise PopbridgeError(
                f"{quoted(view.rows[line.row][column])} is in a column with no header; name the column, or "
                "quote numbers that hold the separator",
                view.place_of(line.row, column),
            )
    for (row, _), span in zip(rows[:-1], spans, strict=False):
        _refuse_centred(block, row, columns, span, spans[-1])
    return {column: tuple(found) for column, found in labels.items()}


def _role_of_header(block: Block, row: int, columns: list[int]) -> str | None:
    """What a header row holds, by its cell over the ages, unless that cell speaks of the rows below."""
    cells = block.view.rows[row]
    role = words.role(cell_text(cells[block.view.age_column]))
    if block.view.is_turned and role in ("area", "code"):
        return role
    sexes = {sex for column in columns for sex in words.sexes_in(cell_text(cells[column]))}
    return None if role == "age" or (role != "sex" and len(sexes) == 2) else role


def _refuse_centred(block: Block, row: int, columns: list[int], span: list[str], below: list[str]) -> None:
    """A label centred over its columns, not merged across them, would take some of its neighbour's."""
    if len(set(span)) < 2 or span[0]:
        return
    runs = [
        [name for _, name in run] for _, run in groupby(zip(span, below, strict=True), key=lambda x: x[0])
    ]
    if len(runs) > 2 and sorted(runs[0] + runs[-1]) == sorted(runs[1]):
        column = columns[len(runs[0])]
        raise PopbridgeError(
            f"cannot tell which columns {quoted(span[len(runs[0])])} spans; put it over the first of them",
            block.view.place_of(row, column),
        )
