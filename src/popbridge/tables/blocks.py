"""Sorts a view's rows into titles, headers, headings and data. A new header starts a new block."""

from collections.abc import Iterator
from functools import cached_property

from attrs import Factory, define, frozen

from popbridge.errors import PopbridgeError
from popbridge.io.grid import Cell, cell_text
from popbridge.io.limits import MAX_HEADER_ROWS
from popbridge.io.numbers import is_number, quoted
from popbridge.tables.views import View
from popbridge.tables.vocabulary import words
from popbridge.tables.vocabulary.ages import Age, parse_age
from popbridge.tables.vocabulary.units import units_in
from popbridge.tables.vocabulary.years import YEAR, is_date

TOTAL, UNKNOWN = "total", "unknown"


@frozen
class Line:
    """A row of data: its index in the view, its age (or TOTAL or UNKNOWN), and the headings above it."""

    row: int
    age: Age | str
    headings: tuple[str, ...]


@define
class Block:
    view: View
    captions: tuple[str, ...]
    headers: list[int]
    lines: list[Line] = Factory(list)
    footers: list[str] = Factory(list)
    strays: list[int] = Factory(list)
    scratch: list[int] = Factory(list)

    @cached_property
    def titles(self) -> tuple[str, ...]:
        """The captions, and a year or an area in the corner over the ages."""
        corner = (_stub(self.view, row) for row in self.headers)
        return (
            *self.captions,
            *(text for text in corner if text and (not words.role(text) or YEAR.search(text))),
        )

    @cached_property
    def age_headings(self) -> tuple[str, ...]:
        return tuple(filter(None, (_stub(self.view, row) for row in self.headers)))

    def mid_period(self, line: Line) -> str:
        """The UN's files give the middle of a row's year, such as 2020.5, in a column of its own."""
        header = self.view.rows[self.headers[-1]] if self.headers and not self.view.is_turned else []
        return cell_text(self.view.rows[line.row][header.index("MidPeriod")]) if "MidPeriod" in header else ""

    @cached_property
    def surroundings(self) -> tuple[str, ...]:
        """All the text around the numbers that is about the whole table."""
        around = [*self.titles, *self.footers, self.view.sheet.name or ""]
        for row in self.headers:
            cells = [cell_text(cell) for cell in self.view.rows[row]]
            over_values = list(filter(None, cells[self.view.age_column + 1 :]))
            around += cells if len(over_values) == 1 else cells[: self.view.age_column + 1]
        return tuple(filter(None, around))


def blocks_of(view: View) -> Iterator[Block]:
    block: Block | None = None
    gap: list[int] = []
    headings: tuple[str, ...] = ()
    headed_by_totals = False
    for index, row in enumerate(view.rows):
        age = _age_of(view, row, block.lines[-1] if block and not gap else None)
        if age is None or (block is None and not gap and not isinstance(age, Age)):
            if any(cell != "" for cell in row):
                gap.append(index)
            continue
        if block is None or gap:
            headers = _header_rows(view, gap, is_first=block is None)
            if block is None or headers:
                if block:
                    yield _closed(block, [row for row in gap if row < headers[0]])
                block = _opened(view, gap, headers, block)
                gap = [row for row in gap if headers and row > headers[-1]]
                headings = ()
                has_totals = age == TOTAL or any(_has_values(view, row) for row in gap)
                headed_by_totals = has_totals and not view.sheet.has_joined_labels
            headings = _under(headings, _headings(block, gap, headed_by_totals and _restarts(block, age)))
            gap = []
        block.lines.append(Line(index, age, headings))
    if block:
        _refuse_labels_below(block, gap)
        block.footers += [*view.footers, *(_text(view, row) for row in gap if not _has_values(view, row))]
        block.strays += [row for row in gap if _has_values(view, row)]
        yield block


def _refuse_labels_below(block: Block, tail: list[int]) -> None:
    """Where the first section has no name above it and the last has one below, all may be named below."""
    first, last = block.lines[0], block.lines[-1]
    if tail and tail[0] == last.row + 1 and last.headings and not first.headings:
        text = _text(block.view, tail[0])
        if not words.is_footer(text) and not _has_values(block.view, tail[0]):
            raise PopbridgeError(
                f"cannot tell whether {quoted(text)} names the rows above it; put each name over its rows",
                block.view.place_of(tail[0], block.view.age_column),
            )


def _age_of(view: View, row: list[Cell], above: Line | None) -> Age | str | None:
    cell = row[view.age_column]
    if age := parse_age(cell):
        # A footnote's number, with its text beside it, is not an age.
        return age if age.form != "bare" or not _is_footnote(row, view.age_column) else None
    if not isinstance(cell, str) or not any(map(words.is_value, row)):
        return None
    if cell:
        return TOTAL if words.is_total(cell) else UNKNOWN if words.is_unknown(cell) else None
    # A merged age cell spans the rows of its sexes.
    labels = [other for other in row[view.age_column :] if isinstance(other, str) and other]
    spanned = any(
        words.sexes_in(label) or words.sex_initial(label) or words.is_total(label) for label in labels
    )
    return above.age if above and spanned else None


def _is_footnote(row: list[Cell], age_column: int) -> bool:
    others = [cell for column, cell in enumerate(row) if cell != "" and column != age_column]
    return len(others) == 1 and isinstance(others[0], str) and len(others[0].split()) > 3


def _restarts(block: Block, age: Age | str) -> bool:
    last = block.lines[-1].age if block.lines else None
    return not (isinstance(age, Age) and isinstance(last, Age) and age.start > last.start)


def _text(view: View, row: int) -> str:
    return " ".join(cell_text(cell) for cell in view.rows[row] if cell != "")[:1000]


def _has_values(view: View, index: int) -> bool:
    """Whether a row holds numbers that are not years, codes or other labels of the columns."""
    row = view.rows[index]
    if words.role(cell_text(row[view.age_column])) not in (None, None if view.is_turned else "remark"):
        return False
    return any(is_number(cell) and not is_date(cell_text(cell)) for cell in row[view.age_column + 1 :])


def _header_rows(view: View, gap: list[int], is_first: bool) -> list[int]:
    """The last run of rows that label two columns or more, with any spanning labels just above it."""

    def labels(row: int) -> list[int]:
        cells = view.rows[row]
        return [] if _has_values(view, row) else [column for column, cell in enumerate(cells) if cell != ""]

    def is_header(row: int) -> bool:
        columns = labels(row)
        repeats = len({view.rows[row][column] for column in columns}) == 1
        if len(columns) < 2 or (repeats and not is_first):
            return False
        if words.is_footer(_text(view, row)):
            return False
        if (
            is_first
            and any(words.sexes_in(cell_text(view.rows[row][at])) for at in columns)
            and columns[1] < view.age_column
        ):
            return True
        return (
            columns[-1] > view.age_column or words.role(cell_text(view.rows[row][view.age_column])) == "age"
        )

    last = next((at for at in reversed(range(len(gap))) if is_header(gap[at])), None)
    if last is None:
        return []
    headers = [gap[last]]
    for row in reversed(gap[:last]):
        columns = labels(row)
        is_caption = len(columns) == 2 and _is_caption(view.rows[row], columns, view.age_column)
        if view.is_turned and is_first:
            # Figures such as a total may stand between the columns of labels.
            if not columns or (columns[-1] <= view.age_column) or not is_header(row):
                continue
        elif not columns or is_caption or headers[0] - row > 2 or _is_title(view, row, columns, headers):
            break
        headers.insert(0, row)
        if len(headers) > MAX_HEADER_ROWS:
            raise PopbridgeError(
                f"the header has more than the limit of {MAX_HEADER_ROWS} rows", view.place_of(row, 0)
            )
    return headers


def _is_title(view: View, row: int, columns: list[int], headers: list[int]) -> bool:
    text = _text(view, row)
    if len(columns) == 1 and len(words.words(text)) > 3:
        return True
    is_named = any(view.rows[header][view.age_column] != "" for header in headers)
    return columns[-1] <= view.age_column and (
        is_named or words.role(text) != "age" or bool(YEAR.search(text))
    )


def _is_caption(row: list[Cell], columns: list[int], age_column: int) -> bool:
    """`Unit:` beside `thousands`, or a title that its own comma has split."""
    first = cell_text(row[columns[0]])
    if columns[0] > age_column or columns[1] != columns[0] + 1:
        return False
    return first.endswith(":") or words.role(first) not in ("age", "year", "sex", "area") or len(first) > 20


def _opened(view: View, gap: list[int], headers: list[int], previous: Block | None) -> Block:
    above = [row for row in gap if not headers or row < headers[0]]
    if view.is_turned:
        above = [row for row in above if not _has_values(view, row)]
    titles = [_text(view, row) for row in above if not (previous and _has_values(view, row))]
    if previous:
        titles = [title for title in titles if not words.is_footer(title)]
        return Block(view, tuple(titles[-MAX_HEADER_ROWS:]) or previous.captions, headers)
    return Block(view, (*view.titles, *titles)[-MAX_HEADER_ROWS:], headers)


def _closed(block: Block, below: list[int]) -> Block:
    block.strays += [row for row in below if _has_values(block.view, row)]
    block.footers += filter(words.is_footer, (_text(block.view, row) for row in below))
    return block


def _headings(block: Block, gap: list[int], totals_may_head: bool) -> list[str]:
    """Rows such as `Males` or `Northern Province`, which label the rows below them."""
    view = block.view
    found: list[str] = []
    for row in gap:
        if not _has_values(view, row):
            labels = dict.fromkeys(cell_text(cell) for cell in view.rows[row] if cell != "")
            text = " ".join(labels)[:1000]
            if words.is_footer(text):
                block.footers.append(text)
            elif words.folded(text) not in ("age", "agegroup", "agegroups"):
                found.append(text)
        elif (
            totals_may_head and row == gap[-1] and (name := _stub(view, row)) and words.role(name) != "remark"
        ):
            found.append(name)
        else:
            block.strays.append(row)
    return found[-MAX_HEADER_ROWS:]


def _stub(view: View, row: int) -> str:
    return cell_text(view.rows[row][view.age_column])


def _under(old: tuple[str, ...], new: list[str]) -> tuple[str, ...]:
    """New headings replace as many of the innermost old ones, and any old one of the same kind."""
    if not new:
        return old
    kinds = {_kind(heading) for heading in new} - {None}
    kept = [heading for heading in old if _kind(heading) not in kinds]
    others = sum(_kind(heading) is None for heading in new)
    if len(new) == 1 and words.is_total(new[0]) and "sex" not in map(_kind, old):
        others = 1  # The total of the areas above, not of the sexes.
    for heading in reversed(kept.copy()):
        if others and _kind(heading) is None:
            kept.remove(heading)
            others -= 1
    return (*kept, *new)


def _kind(heading: str) -> str | None:
    if is_date(heading):
        return "year"
    if units_in([heading]) and not words.residue(heading):
        return "unit"
    if words.residue(heading):
        return None
    return "sex" if words.sexes_in(heading) or words.is_total(heading) else None
