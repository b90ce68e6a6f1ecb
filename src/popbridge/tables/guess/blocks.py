"""Sorts a table's columns into labels and numbers, which gives its block."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from attrs import Factory, define, evolve

from popbridge.errors import Note, detail
from popbridge.io.grid import Cell, TableOptions, cell_text, column_letters
from popbridge.io.numbers import quoted
from popbridge.tables.guess.age_lines import age_reader
from popbridge.tables.guess.roles import roles_of
from popbridge.tables.guess.rows import Table
from popbridge.tables.layout import Block, Cells, Labels, Role
from popbridge.tables.selectors import with_selectors
from popbridge.tables.vocabulary import words
from popbridge.tables.vocabulary.headings import role
from popbridge.tables.vocabulary.joined_labels import age_and_rest, age_label
from popbridge.tables.vocabulary.marks import is_missing, is_value
from popbridge.tables.vocabulary.units import units_in
from popbridge.tables.vocabulary.years import YEAR, is_date

_MOST_TYPED_COLUMNS = 20
_SAMPLE_ROWS = 30_000
_REMARK: frozenset[Role] = frozenset({"remark"})
_AGE: frozenset[Role] = frozenset({"age"})


@define
class Guessed:
    """`faults` refuse the block, unless the user has said where the numbers are."""

    block: Block
    faults: list[Note] = Factory(list)
    notes: list[Note] = Factory(list)


class _Columns:
    """A table's columns, in a sample of its rows of numbers."""

    def __init__(self, table: Table) -> None:
        self.table, self.sheet = table, table.strip.sheet
        half = _SAMPLE_ROWS // 2
        self.lines = (
            table.lines if len(table.lines) <= _SAMPLE_ROWS else table.lines[:half] + table.lines[-half:]
        )

    def cells(self, column: int) -> list[Cell]:
        return self.sheet.column(column, self.lines)

    def filled(self, column: int) -> list[Cell]:
        return [cell for cell in dict.fromkeys(self.cells(column)) if not is_missing(cell)]

    def name(self, column: int) -> str:
        """The lowest heading, or where the ages run across, the one nearest to them."""
        age_row = self.table.age_row
        rows = sorted(self.table.headers, key=lambda row: -row if age_row is None else abs(row - age_row))
        return next(filter(None, (self.sheet.text(row, column) for row in rows)), "")

    def is_steady(self, filled: Sequence[Cell]) -> bool:
        """Whether a column repeats its cells, as years and codes do and counts do not."""
        return len(filled) <= max(1, len(self.lines) // 3)

    def count(self, columns: Sequence[int]) -> int:
        """How many rows these columns tell apart."""
        return len(set(zip(*(_carried_down(self.cells(column)) for column in columns), strict=True)))

    def tells_apart(self, column: int, others: Sequence[int]) -> bool:
        is_whole = all(cell_text(cell).isdecimal() for cell in self.filled(column))
        return is_whole and self.count([*others, column]) > max(1, self.count(others))


def _carried_down(cells: list[Cell]) -> Iterator[Cell]:
    last: Cell = ""
    return (last := cell if cell != "" else last for cell in cells)


def block_of(table: Table, options: TableOptions) -> Guessed | None:
    """None if the table has no numbers."""
    columns, sheet, rows = _Columns(table), table.strip.sheet, table.rows
    labelled, numeric = _down(columns) if table.age_row is None else _across(columns)
    if not numeric:
        return None
    guessed = Guessed(Block(Cells(rows[0], numeric[0], rows[-1], numeric[-1]), sheet.name))
    if table.age_row is None:
        numeric = _without_scratch(columns, numeric, guessed)
    values = Cells(rows[0], numeric[0], rows[-1], numeric[-1])
    labels = []
    for column in sorted({*labelled, *values.columns} - set(numeric)):
        cells, name = Cells(rows[0], column, rows[-1], column), columns.name(column)
        if column in labelled:
            texts = list(map(cell_text, columns.filled(column)))
            # The cell before ages that run across may name them, and not the column below it.
            name = "" if role(name) == "age" and table.age_row is not None else name
            is_header = table.age_row is not None and not name
            labels.append(Labels(cells, roles_of(name, texts, options, is_header=is_header), name))
        elif columns.filled(column) and not (column == table.strip.stub and table.age_row is None):
            labels.append(Labels(cells, _REMARK, name))
    labels += _headings(table, options, guessed)
    if table.age_row is None:
        labels.append(_ages_down(columns, options))
    titles = [*table.titles]
    labels += _header_labels(columns, values, numeric, options, titles, guessed)
    block = Block(values, sheet.name, tuple(labels), titles=_merged(titles), notes=_merged(table.notes))
    return evolve(guessed, block=block)


def _down(columns: _Columns) -> tuple[list[int], list[int]]:
    """The columns of labels and those of numbers, where the ages run down."""
    strip = columns.table.strip
    labelled, numeric, unsure = [], [], []
    for column in range(strip.left, strip.right + 1):
        filled, name = columns.filled(column), columns.name(column)
        if column == strip.stub or not filled or role(name) == "remark":
            continue
        is_steady, is_numeric = columns.is_steady(filled), any(map(is_value, filled))
        if column in columns.table.twins and is_numeric:
            continue
        if not is_numeric or (role(name) and is_steady):
            labelled.append(column)
        elif column > strip.stub or words.sexes_in(name) or (name and not is_steady):
            numeric.append(column)
            if is_steady and not (
                words.sexes_in(name) or words.sex_initial(name) or words.says(name, "people") or is_date(name)
            ):
                unsure.append(column)
        elif is_steady:
            labelled.append(column)
    # Codes may stand among the numbers. They are needed where an age has several rows with the same labels.
    for column in unsure if len(numeric) > 1 and not columns.table.others else ():
        if column != numeric[-1] and columns.tells_apart(column, [strip.stub, *labelled]):
            labelled.append(column)
            numeric.remove(column)
    return labelled, numeric


def _across(columns: _Columns) -> tuple[list[int], list[int]]:
    """The same where the ages run across. Figures beside the ages count among the numbers."""
    table, sheet = columns.table, columns.sheet
    assert table.age_row is not None
    meaning = age_reader(sheet.rows[table.age_row])
    first = table.strip.stub + 1
    ages = [at for at in range(first, sheet.width) if meaning(sheet.text(table.age_row, at))]
    last = ages[-1] if ages else sheet.width - 1
    labelled, unsure, figures = [], [], []
    for column in (*range(first), *range(last + 1, sheet.width)):
        filled, name = columns.filled(column), columns.name(column)
        if not filled or (role(name) == "remark" and not any(map(is_value, filled))):
            continue
        is_label = role(name) in ("year", "sex", "code", "multiplier", "day") or (
            role(name) == "area" and column < first
        )
        is_years = column < first and all(is_date(cell_text(cell)) for cell in filled)
        if meaning(name) and any(map(is_value, filled)):
            figures.append(column)
        elif is_label or is_years or not any(map(is_value, filled)):
            labelled.append(column)
        elif (
            column < first
            and role(name) != "remark"
            and not words.says(name, "total", "people", "male", "female")
        ):
            unsure.append(column)
        else:
            figures.append(column)
    for column in unsure:
        (labelled if columns.tells_apart(column, labelled) else figures).append(column)
    left = max((column + 1 for column in labelled if column < first), default=0)
    right = min((column for column in labelled if column > last), default=sheet.width)
    inside = [column for column in (*figures, first, last) if left <= column < right]
    return labelled, list(range(min(inside), max(inside) + 1))


def _without_scratch(columns: _Columns, numeric: list[int], guessed: Guessed) -> list[int]:
    """Unheaded numbers beside a table are someone's workings, unless a separator may have split a number."""
    sheet, headers = columns.sheet, columns.table.headers
    headed = [column for column in numeric if columns.name(column)]
    if not headed or len(headed) == len(numeric):
        return numeric
    last = headed[-1]
    if numeric[-1] > last:
        rows = [row for row in columns.lines if sheet.text(row, last + 1)]
        cells = (sheet.text(row, column) for row in rows for column in headed)
        # A split leaves at most three digits in the second piece.
        may_be_split = len(numeric) <= _MOST_TYPED_COLUMNS and any(
            t.isdecimal() and len(t) < 4 for t in cells
        )
        if not rows or (sheet.name is not None and not may_be_split):
            message = "numbers beside the table have no heading, and were left out"
            first = next(column for column in numeric if column > last)
            guessed.notes.append(detail("column-left-out", message, sheet.place_of(headers[-1], first)))
            numeric = [column for column in numeric if column <= last]
    for column in [column for column in numeric if column not in headed][:1]:
        row = next(row for row in columns.lines if is_value(sheet.cell(row, column)))
        cells_text = f"{column_letters(headed[0])}:{column_letters(last)}"
        message = (
            f"{quoted(sheet.cell(row, column))} is in a column with no header; give the column a header, or "
            "put quotation marks around numbers that contain the separator, or leave the column out with "
            f"{with_selectors(f'value-cells={cells_text}')}"
        )
        guessed.faults.append(Note(message, sheet.place_of(row, column), code="column-without-heading"))
    return numeric


def _ages_down(columns: _Columns, options: TableOptions) -> Labels:
    table, sheet, rows = columns.table, columns.sheet, columns.table.rows
    column = right = table.strip.stub
    upper = columns.name(column + 1)
    if words.says(upper, "age_heading") and words.says(upper, "age_end"):
        # The last ages are needed only where the first alone do not tell the groups apart.
        right += columns.count([column, column + 1]) > columns.count([column])
    name = " ".join(filter(None, (sheet.text(row, column) for row in table.headers)))
    gives = _age_roles(table, list(map(cell_text, columns.filled(column))), options)
    return Labels(Cells(rows[0], column, rows[-1], right), gives, name)


def _age_roles(table: Table, labels: list[str], options: TableOptions) -> frozenset[Role]:
    if not table.are_joined:
        return _AGE
    rests = dict.fromkeys(rest for age, rest in map(age_and_rest, labels) if age)
    return _AGE | roles_of("", rests, options, is_header=True) | {"other"}


def _headings(table: Table, options: TableOptions, guessed: Guessed) -> Iterator[Labels]:
    """The columns that have headings of sections, such as `Males`."""
    strip, rows = table.strip, table.rows
    found: dict[int, dict[str, int]] = {}
    for row in table.others:
        texts = strip.filled(row)
        if strip.has_numbers(row):
            texts = (
                {strip.stub: texts[strip.stub]} if strip.stub in texts and row + 1 == table.lines[0] else {}
            )
        if not words.is_footer(" ".join(texts.values())):
            for column in {text: column for column, text in reversed(texts.items())}.values():
                found.setdefault(column, {}).setdefault(texts[column], row)
    starts_with_total = (
        table.age_row is None and age_label(strip.sheet.text(table.lines[0], strip.stub)) == "total"
    )
    if table.age_row is None and not table.are_joined and (strip.stub in found or starts_with_total):
        # Sections may be headed by their totals.
        later = set(table.lines)
        named = {strip.sheet.text(row, strip.stub): row for row in table.others if row + 1 in later}
        if named := {text: row for text, row in named.items() if text and role(text) != "remark"}:
            found[strip.stub] = named | found.get(strip.stub, {})
    for column, headings in found.items():
        roles = roles_of("", headings, options, is_header=True)
        yield Labels(Cells(rows[0], column, rows[-1], column), roles | {"other"}, headings=True)
    below = rows[-1] + 1
    if (
        found
        and table.age_row is None
        and min(min(some.values()) for some in found.values()) > table.lines[0]
    ):
        text = strip.text(below) if below < len(strip.sheet.rows) and rows[-1] == table.lines[-1] else ""
        if text and not words.is_footer(text) and not units_in([text]):
            message = (
                f"cannot tell whether {quoted(text)} names the rows above it; put each name above its rows"
            )
            guessed.faults.append(
                Note(message, strip.sheet.place_of(below, strip.stub), code="labels-unclear")
            )


def _header_labels(
    columns: _Columns,
    values: Cells,
    numeric: list[int],
    options: TableOptions,
    titles: list[Cells],
    guessed: Guessed,
) -> Iterator[Labels]:
    """A header's own text before the numbers is a title, unless it names the row or a column."""
    table, sheet = columns.table, columns.sheet
    rows = {row: [sheet.text(row, column) for column in numeric] for row in table.headers}
    for row, texts in rows.items():
        cells = Cells(row, values.left, row, values.right)
        before = {at: text for at, text in table.strip.filled(row).items() if at < values.left}
        name = (
            sheet.text(row, table.strip.stub)
            if table.age_row is None
            else next(reversed(before.values()), "")
        )
        for column, text in before.items():
            is_stub = column == table.strip.stub and table.age_row is None
            names_column = text == columns.name(column) and row in (table.age_row, table.headers[-1])
            if (is_stub or not names_column) and (not role(text) or YEAR.search(text)):
                titles.append(Cells(row, column, row, column))
        if row == table.age_row:
            yield Labels(cells, _age_roles(table, texts, options), name if role(name) == "age" else "")
            continue
        name = name if _names_its_row(name, texts, row, table) else ""
        written = [text for text in texts if text]
        is_spanning = row != table.headers[-1] and len(set(rows[table.headers[-1]])) == len(texts)
        is_centred = is_spanning and len(written) == 1 and not texts[0]
        if is_centred and not words.sexes_in(written[0]):
            titles.append(cells)
        elif written:
            yield Labels(cells, roles_of(name, dict.fromkeys(written), options, is_header=True), name)
            if row != table.headers[-1]:
                _doubt_centred(texts, rows[table.headers[-1]], numeric, row, columns, guessed)


def _names_its_row(name: str, labels: list[str], row: int, table: Table) -> bool:
    """The cell before a row of labels may speak of the column below it instead."""
    if role(name) == "sex":
        return not all(map(is_date, filter(None, labels)))
    if role(name) in ("area", "code") and row == table.headers[-1] and table.age_row is None:
        return False
    sexes = {sex for label in labels for sex in words.sexes_in(label)}
    return role(name) not in (None, "age") and len(sexes) < 2


def _doubt_centred(
    texts: list[str], below: list[str], numeric: list[int], row: int, columns: _Columns, guessed: Guessed
) -> None:
    """A label centred over its columns, not merged across them, would take some of its neighbour's."""
    span = list(map(cell_text, _carried_down([*texts])))
    runs = [
        [name for _, name in run] for _, run in groupby(zip(span, below, strict=True), key=lambda x: x[0])
    ]
    if not span[0] and len(runs) > 2 and sorted(runs[0] + runs[-1]) == sorted(runs[1]):
        message = (
            f"cannot tell which columns the heading {quoted(span[len(runs[0])])} belongs to; put it above "
            "the first of its columns, or name the columns of each sex, as in "
            '"FILE#male-cells=B:B,female-cells=C:C"'
        )
        guessed.faults.append(
            Note(message, columns.sheet.place_of(row, numeric[len(runs[0])]), code="labels-unclear")
        )


def _merged(ranges: list[Cells]) -> tuple[Cells, ...]:
    """Rows that follow one another, as one range."""
    merged: list[Cells] = []
    for one in ranges:
        if merged and merged[-1].columns == one.columns and merged[-1].bottom + 1 == one.top:
            merged[-1] = evolve(merged[-1], bottom=one.bottom)
        else:
            merged.append(one)
    return tuple(merged)
