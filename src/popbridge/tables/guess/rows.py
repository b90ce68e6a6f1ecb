"""Sorts a sheet's rows into titles, headers, data and notes. A new header starts a new table."""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise

from attrs import Factory, define, frozen

from popbridge.errors import PopbridgeError
from popbridge.io.grid import Cell, Sheet, cell_text
from popbridge.io.limits import MAX_HEADER_ROWS, TOO_LARGE
from popbridge.io.numbers import is_number
from popbridge.tables.guess.age_lines import FEWEST_AGES, age_reader, are_joined, sampled_columns
from popbridge.tables.layout import Cells
from popbridge.tables.vocabulary import words
from popbridge.tables.vocabulary.ages import Age
from popbridge.tables.vocabulary.headings import role
from popbridge.tables.vocabulary.joined_labels import AgeLabel, age_and_rest, age_label
from popbridge.tables.vocabulary.marks import is_missing, is_text, is_value
from popbridge.tables.vocabulary.units import units_in
from popbridge.tables.vocabulary.years import YEAR, is_date

_HXL_TAG = re.compile("#[a-z]")
_MARK = re.compile(r"[(\[]\w[)\]]|\*+")
_LONGEST_LABEL = 3


@frozen
class Strip:
    """Some columns of a sheet. The ages are in `stub`, or where they run across, begin after it."""

    sheet: Sheet
    left: int
    right: int
    stub: int

    def filled(self, row: int) -> dict[int, str]:
        cells = enumerate(self.sheet.rows[row][self.left : self.right + 1], self.left)
        texts = {column: text for column, cell in cells if (text := cell_text(cell))}
        # Humanitarian data has a row of HXL tags, such as #adm1+name, under its header.
        return {} if len(texts) > 1 and all(map(_HXL_TAG.match, texts.values())) else texts

    def text(self, row: int) -> str:
        return " ".join(self.filled(row).values())[:1000]

    def cells(self, row: int) -> Cells:
        return Cells(row, self.left, row, self.right)

    def has_numbers(self, row: int, *, is_top: bool = False) -> bool:
        """Whether a row holds numbers that are not years, codes or other labels of the columns."""
        name = self.sheet.text(row, self.stub)
        is_short = is_top or len(words.without(words.words(name), "group", "link")) == 1
        if role(name) in ("age", "year", "sex", "code") and is_short:
            return False
        first = self.stub + 1 if self.stub < self.right else self.left
        cells = (
            cell
            for at, cell in enumerate(self.sheet.rows[row][first : self.right + 1], first)
            if at != self.stub
        )
        return any(is_number(cell) and not is_date(cell_text(cell)) for cell in cells)


@define
class Table:
    """`lines` are the rows of numbers, and `others` the filled rows between and just after them."""

    strip: Strip
    headers: list[int]
    titles: list[Cells]
    age_row: int | None = None
    are_joined: bool = False
    twins: Sequence[int] = ()
    lines: list[int] = Factory(list)
    others: list[int] = Factory(list)
    notes: list[Cells] = Factory(list)

    @property
    def rows(self) -> range:
        ends = [*self.lines[:1], *self.lines[-1:], *self.others[:1], *self.others[-1:]]
        return range(min(ends), max(ends) + 1)

    def close(self, below: list[int]) -> None:
        """Rows of numbers after the last age are the table's too, so that none is dropped in silence."""
        numeric = [row for row in below if self.strip.has_numbers(row)]
        last = numeric[-1] if numeric else -1
        self.others += [row for row in below if row <= last]
        self.notes += [self.strip.cells(row) for row in below if row not in numeric]


def tables_down(sheet: Sheet, age_columns: list[int], stated: Cells | None) -> Iterator[Table]:
    """Every row of numbers in the `stated` range of ages is data, whatever its label."""
    columns = sampled_columns(sheet)
    groups = [[age_columns[0]]]
    for left, right in pairwise(age_columns):
        if any(_holds_values(columns[index]) for index in range(left + 1, right)):
            groups.append([])
        groups[-1].append(right)
    starts = [0, *(_first_label_column(columns, before[-1], group[0]) for before, group in pairwise(groups))]
    shared: list[Cells] = []
    for group, (start, end) in zip(groups, pairwise([*starts, sheet.width]), strict=True):
        own = stated if stated and stated.left in group else None
        best = own.left if own else max(group, key=lambda index: _clarity(columns[index]))
        strip = Strip(sheet, start, end - 1, best)
        for table in _stacked(strip, are_joined(columns[best]), own, shared):
            table.twins = [column for column in group if column != best]
            yield table
        if not start:
            alone = (row for row in range(min(len(sheet.rows), MAX_HEADER_ROWS)))
            for row in alone:
                if sum(not is_missing(cell) for cell in sheet.rows[row]) > 1:
                    break
                shared.append(strip.cells(row))


def _holds_values(column: Sequence[Cell]) -> bool:
    names = (role(cell.strip()) for cell in column[:MAX_HEADER_ROWS] if isinstance(cell, str))
    return sum(map(is_number, column)) >= FEWEST_AGES and not any(names)


def _first_label_column(columns: list[tuple[Cell, ...]], before: int, ages: int) -> int:
    """A table that stands beside another starts after that one's numbers."""
    return next(column + 1 for column in range(ages - 1, before, -1) if _holds_values(columns[column]))


def _clarity(column: Sequence[Cell]) -> tuple[int, int]:
    meaning = age_reader(column)
    ages = {age for cell in set(column) if isinstance(age := meaning(cell), Age)}
    return len(ages), sum(age.form != "bare" for age in ages)


def _stacked(strip: Strip, joined: bool, stated: Cells | None, shared: list[Cells]) -> Iterator[Table]:
    sheet, table = strip.sheet, None
    gap: list[int] = []

    @cache
    def meaning(cell: Cell) -> AgeLabel:
        return age_and_rest(cell_text(cell))[0] if joined else age_label(cell_text(cell))

    for row, cell in enumerate(sheet.column(strip.stub, range(len(sheet.rows)))):
        age = meaning(cell)
        if isinstance(age, Age):
            is_data = age.form != "bare" or (table is not None and not gap) or not _is_footnote(strip, row)
        elif not (filled := strip.filled(row)):
            continue
        elif age:
            is_data = (table is not None or bool(gap)) and any(is_value(sheet.cell(row, at)) for at in filled)
        else:
            is_data = bool(stated and row in stated.rows) and strip.has_numbers(row, is_top=table is None)
            # A merged age cell spans the rows of its sexes.
            is_data |= bool(
                table
                and not gap
                and is_missing(cell)
                and any(map(is_text, filled.values()))
                and strip.has_numbers(row)
            )
        if not is_data:
            gap.append(row)
            continue
        if table is None or gap:
            headers = _header_rows(strip, gap, row, is_first=table is None)
            if table is None or headers:
                above = [at for at in gap if not headers or at < headers[0]]
                titles = [*shared, *map(strip.cells, above)]
                if table:
                    own = [
                        at
                        for at in above
                        if not strip.has_numbers(at) and not words.is_footer(strip.text(at))
                    ]
                    table.close([at for at in above if at not in own])
                    yield table
                    titles = list(map(strip.cells, own)) or table.titles
                table = Table(strip, headers, titles[-MAX_HEADER_ROWS:], are_joined=joined)
                gap = [at for at in gap if headers and at > headers[-1]]
            table.others += gap
            table.notes += [strip.cells(at) for at in gap if words.is_footer(strip.text(at))]
            gap = []
        table.lines.append(row)
    if table:
        if _is_footnote(strip, table.lines[-1]) and len(table.lines) > 1:
            gap.insert(0, table.lines.pop())
        table.close(gap)
        yield table


def _is_footnote(strip: Strip, row: int) -> bool:
    """A footnote's number, with its text beside it, is not an age."""
    others = [text for column, text in strip.filled(row).items() if column != strip.stub]
    return len(others) == 1 and len(others[0].split()) > _LONGEST_LABEL and not is_number(others[0])


def _header_rows(strip: Strip, gap: list[int], below: int, is_first: bool) -> list[int]:
    """The last run of rows that label two columns or more, with any spanning labels just above it."""

    first = strip.filled(below)
    numbers = [at for at in first if at > strip.stub and is_value(strip.sheet.cell(below, at))]

    def labels(row: int) -> dict[int, str]:
        return {} if strip.has_numbers(row, is_top=is_first) else strip.filled(row)

    def is_header(row: int) -> bool:
        texts = labels(row)
        if (
            len(texts) < 2
            or (len(set(texts.values())) == 1 and not is_first)
            or words.is_footer(strip.text(row))
        ):
            return False
        is_alike = any(first.get(at) == text and at < strip.stub for at, text in texts.items())
        if (is_alike or (numbers and texts.keys().isdisjoint(numbers))) and role(
            texts.get(strip.stub, "")
        ) != "age":
            return False  # Another series, whose numbers are missing or look like years.
        if is_first and any(map(words.sexes_in, texts.values())) and list(texts)[1] < strip.stub:
            return True
        return (
            max(texts) > strip.stub or strip.stub == strip.right or role(texts.get(strip.stub, "")) == "age"
        )

    last = next((at for at in reversed(range(len(gap))) if is_header(gap[at])), None)
    if last is None:
        # Ages with no heading, beside one column that has one.
        return (
            gap[-1:]
            if is_first
            and gap
            and min(labels(gap[-1]), default=-1) > strip.stub
            and not _is_title(strip, gap[-1], [])
            else []
        )
    headers = [gap[last]]
    for row in reversed(gap[:last]):
        if not labels(row) or headers[0] - row > 2 or _is_title(strip, row, headers):
            break
        headers.insert(0, row)
        _check_header(strip, headers)
    return headers


def _check_header(strip: Strip, headers: list[int]) -> None:
    if len(headers) > MAX_HEADER_ROWS:
        message = f"the header has more than the limit of {MAX_HEADER_ROWS} rows"
        raise PopbridgeError(message, strip.sheet.place_of(headers[0], strip.left), code=TOO_LARGE)


def _is_title(strip: Strip, row: int, headers: list[int]) -> bool:
    texts, text = strip.filled(row), strip.text(row)
    columns = list(texts)
    if len(columns) == 1 and (
        len(words.words(text)) > _LONGEST_LABEL or (units_in([text]) and not words.residue(text))
    ):
        return True
    over = [text for column, text in texts.items() if column > strip.stub]
    if over and all(map(_MARK.fullmatch, over)):
        return True
    if len(columns) == 2 and columns[1] == columns[0] + 1 <= strip.stub + 1:
        # `Unit:` beside `thousands`, or a title that its own comma has split.
        first = texts[columns[0]]
        if first.endswith(":") or role(first) not in ("age", "year", "sex", "area") or len(first) > 20:
            return True
    is_named = any(strip.sheet.text(header, strip.stub) for header in headers)
    return columns[-1] <= strip.stub and (is_named or role(text) != "age" or bool(YEAR.search(text)))


def tables_across(sheet: Sheet, age_rows: list[int], stated: Cells | None) -> Iterator[Table]:
    """Each row of ages heads a table. Rows of labels may stand above or below it."""
    previous: Table | None = None
    start = 0
    for age_row, following in zip(age_rows, [*age_rows[1:], len(sheet.rows)], strict=True):
        cells = sheet.rows[age_row]
        joined, meaning = are_joined(cells), age_reader(cells)
        first = next((at for at, cell in enumerate(cells) if isinstance(meaning(cell), Age)), 0)
        if stated and stated.top == age_row and stated.left:
            first = stated.left
        else:
            first = _start_of_totals(sheet, range(age_row, following), first)
        strip = Strip(sheet, 0, sheet.width - 1, first - 1)
        headers = [age_row]
        for row in range(age_row - 1, start - 1, -1):
            if strip.filled(row):
                if headers[0] - row > 2 or not _labels_columns(strip, row) or _is_title(strip, row, headers):
                    break
                headers.insert(0, row)
                _check_header(strip, headers)
        above = [row for row in range(start, headers[0]) if strip.filled(row)]
        own = [row for row in above if not (previous and words.is_footer(strip.text(row)))]
        if previous:
            previous.notes += [strip.cells(row) for row in above if row not in own]
            yield previous
        titles = list(map(strip.cells, own[-MAX_HEADER_ROWS:])) or (previous.titles if previous else [])
        table = Table(strip, headers, titles, age_row, joined)
        _sort_body(table, range(age_row + 1, following), is_last=following == len(sheet.rows))
        start = max([age_row, *table.lines[-1:]]) + 1
        previous = table if table.lines else None
    if previous:
        yield previous


def _start_of_totals(sheet: Sheet, rows: range, first_age: int) -> int:
    """`Total` may span several columns before the first age, over the same labels as the ages are."""
    start = first_age
    for column in reversed(range(1, first_age)):
        label = sheet.text(rows[0], column)
        is_total = age_label(label) == "total"
        if (label and not is_total) or not any(map(is_value, sheet.column(column, rows[:MAX_HEADER_ROWS]))):
            break
        start = column if is_total else start
    return start


def _labels_columns(strip: Strip, row: int) -> bool:
    """Whether a row has labels over the numbers, and not numbers."""
    cells = [cell for cell in strip.sheet.rows[row][strip.stub + 1 :] if not is_missing(cell)]
    if not cells or all(
        not is_value(cell) or (is_date(cell_text(cell)) and _is_year_row(cells)) for cell in cells
    ):
        return bool(cells)
    names = [text for column, text in strip.filled(row).items() if column <= strip.stub]
    return len(names) == 1 and role(names[0]) in ("year", "sex", "code") and len(words.words(names[0])) < 3


def _is_year_row(cells: list[Cell]) -> bool:
    """Counts may look like years, but they do not repeat as the labels of several ages do."""
    return len(set(cells)) * FEWEST_AGES <= len(cells) or len(cells) < FEWEST_AGES


def _sort_body(table: Table, rows: range, is_last: bool) -> None:
    strip, gap = table.strip, list[int]()
    for row in rows:
        cells = strip.sheet.rows[row][strip.stub + 1 :]
        # Most rows show by their first two figures that they hold numbers.
        is_plain = table.lines and len(cells) > 1 and is_value(cells[0]) and is_value(cells[1])
        if not is_plain and not strip.filled(row):
            continue
        over = 0 if is_plain else sum(not is_missing(cell) for cell in cells)
        may_be_header = not table.lines and not gap and over > 1
        if may_be_header and _labels_columns(strip, row) and not _is_named_figures(table, row):
            table.headers.append(row)
            _check_header(strip, table.headers)
        elif is_plain or any(cell != "" and not is_text(cell) and cell_text(cell) for cell in cells):
            table.others += gap
            table.lines.append(row)
            gap = []
        else:
            gap.append(row)
    table.notes += [strip.cells(row) for row in table.others if words.is_footer(strip.text(row))]
    if is_last:
        table.notes += map(strip.cells, gap)


def _is_named_figures(table: Table, row: int) -> bool:
    """Numbers that look like years are figures, unless their label says otherwise or the ages need them."""
    strip = table.strip
    texts = strip.filled(row)
    names = [text for column, text in texts.items() if column <= strip.stub]
    columns = [column for column, text in texts.items() if column > strip.stub and is_value(text)]
    above = {tuple(strip.sheet.text(header, column) for header in table.headers) for column in columns}
    are_needed = len({texts[column] for column in columns}) > 1 and len(above) < len(columns) * 2 / 3
    return bool(columns and names) and not are_needed and role(names[-1]) not in ("year", "sex", "code")
