"""Ties each number of a sheet to its labels, as a layout says. It guesses nothing."""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from popbridge.errors import PopbridgeError
from popbridge.io.grid import Cell, Sheet, TableOptions, cell_text, column_letters
from popbridge.model.phrases import comma_list
from popbridge.tables.layout import Block, Cells, Labels, Role, TableLayout
from popbridge.tables.observations import Dimension, Indexes, Observations, numbered
from popbridge.tables.sections import heading_lines, sections
from popbridge.tables.vocabulary.ages import Age, stated_ages
from popbridge.tables.vocabulary.joined_labels import age_and_rest
from popbridge.tables.vocabulary.marks import is_text

Flags = NDArray[np.bool_]

_LONGEST_TEXT = 1000
_ALL_AGES = "all ages"
_CONSTANT_ROLES: dict[str, Role] = {"sex": "sex", "year": "year", "area": "area", "unit": "unit"}


@frozen(eq=False)
class _Line:
    """One row or column of labels, as it is written. `position` is its own number on the sheet."""

    source: Labels
    position: int
    labels: list[str]
    index: Indexes

    @property
    def is_written(self) -> Flags:
        written: Flags = np.array([bool(label) for label in self.labels])[self.index]
        return written


def apply(layout: TableLayout, sheets: Sequence[Sheet]) -> list[Observations]:
    return [observed(block, sheet_of(block, sheets), layout.options) for block in layout.blocks]


def sheet_of(block: Block, sheets: Sequence[Sheet]) -> Sheet:
    wanted = (block.sheet or "").strip().casefold()
    for sheet in sheets:
        if (sheet.name or "").strip().casefold() == wanted or (not wanted and len(sheets) == 1):
            return sheet
    cause = f"there is no sheet '{block.sheet}'" if wanted else "the layout must name a sheet"
    names = comma_list(f"'{sheet.name}'" for sheet in sheets if sheet.name)
    raise PopbridgeError(
        f"{cause}; {f'the sheets are {names}' if names else 'this table has no sheets'}",
        evolve(sheets[0].place, member=None),
        code="choice-not-found",
    )


def observed(block: Block, sheet: Sheet, options: TableOptions) -> Observations:
    area = block.values.on(sheet)
    if area.is_empty:
        raise PopbridgeError(
            f"the table ends before the cells {block.values}", sheet.place, code="cells-outside-table"
        )
    directions = [one.cells.runs_down(block.values) for one in block.labels]
    down, across, whole = (
        [one for one, own in zip(block.labels, directions, strict=True) if own is wanted]
        for wanted in (True, False, None)
    )
    values = _values(area, sheet, down, across)
    rows, by_row = _axis(down, area.rows, values, sheet, options, is_down=True)
    columns, by_column = _axis(across, area.columns, values.T, sheet, options, is_down=False)
    if options.age_groups and not any("age" in one.gives for one in block.labels):
        count = len(stated_ages(options.age_groups))
        is_down = not len(rows) % count or bool(len(columns) % count)
        order = np.arange(len(rows if is_down else columns), dtype=np.int32)
        order = order if len(order) % count else order % count
        labels = [str(number) for number in range(1, int(order.max(initial=0)) + 2)]
        (by_row if is_down else by_column).append(Dimension("", frozenset({"age"}), labels, order))
    ages_run_down = any("age" in one.gives for one in by_row)
    in_row = np.repeat(np.arange(len(rows), dtype=np.int32), len(columns))
    in_column = np.tile(np.arange(len(columns), dtype=np.int32), len(rows))
    same = np.broadcast_to(np.int32(0), len(in_row))
    dimensions = [
        *(evolve(one.at(in_row), crosses_ages=not ages_run_down) for one in by_row),
        *(evolve(one.at(in_column), crosses_ages=ages_run_down) for one in by_column),
        *(
            Dimension(one.name, one.gives, [sheet.text(one.cells.top, one.cells.left)], same, source=one)
            for one in whole
        ),
        *(
            Dimension(name, frozenset({_CONSTANT_ROLES.get(name, "other")}), [label], same)
            for name, label in block.constants.items()
        ),
    ]
    return Observations(
        values[np.ix_(rows - area.top, columns - area.left)].ravel(),
        [one for one in dimensions if "remark" not in one.gives],
        sheet.place,
        texts_in(block.titles, sheet),
        texts_in(block.notes, sheet),
        sheet,
        block,
        rows[in_row],
        columns[in_column],
    )


def texts_in(ranges: Sequence[Cells], sheet: Sheet) -> tuple[str, ...]:
    """A text for each row."""
    rows = (sheet.rows[row][one.left : one.right + 1] for one in ranges for row in one.on(sheet).rows)
    return tuple(filter(None, (" ".join(filter(None, map(cell_text, row)))[:_LONGEST_TEXT] for row in rows)))


def _values(area: Cells, sheet: Sheet, down: list[Labels], across: list[Labels]) -> NDArray[np.object_]:
    """The cells of `area`, with those that hold labels emptied."""
    values = np.full((len(area.rows), len(area.columns)), "", object)
    label_columns = {at for one in down if not one.headings for at in one.cells.on(sheet).columns}
    for at, column in enumerate(area.columns):
        if column not in label_columns:
            cells = sheet.column(column, area.rows)
            values[:, at] = [cell.strip() if type(cell) is str else cell for cell in cells]
    for one in across:
        if not one.headings:
            values[[row - area.top for row in one.cells.on(sheet).rows if row in area.rows]] = ""
    for one in chain(down, across):
        inside = one.cells & area
        if one.headings and not inside.is_empty:
            part = values[np.ix_(np.array(inside.rows) - area.top, np.array(inside.columns) - area.left)]
            for row, column in np.argwhere(np.vectorize(is_text, otypes=[bool])(part)):
                cell = inside.top - area.top + row, inside.left - area.left + column
                if (values[cell[0]] != "").sum() == 1:
                    values[cell] = ""
    return values


def _axis(
    ranges: list[Labels],
    span: range,
    values: NDArray[np.object_],
    sheet: Sheet,
    options: TableOptions,
    *,
    is_down: bool,
) -> tuple[Indexes, list[Dimension]]:
    """The rows or columns that hold numbers, and their labels. `values` has a row for each of `span`."""
    start = min([span.start, *(one.cells.top if is_down else one.cells.left for one in ranges)])
    before = span.start - start
    lines = [line for one in ranges for line in _lines(one, range(start, span.stop), sheet, is_down)]
    lines.sort(key=lambda line: line.position)
    has_data: Flags = np.concatenate((np.zeros(before, bool), (values != "").any(axis=1)))
    ages = next((line for line in lines if "age" in line.source.gives), None)
    is_kept = has_data.copy()
    if ages:
        is_age = np.array([isinstance(age_and_rest(label)[0], Age) for label in ages.labels])[ages.index]
        for at in np.flatnonzero(has_data & ~is_age):
            has_data[at] = not all(cell == "" or is_text(cell) for cell in values[at - before])
        # An age with no number is kept, so that the gap is reported.
        is_kept = has_data | is_age
        is_kept[:before] = False
    headings = {
        line.position: heading_lines(
            line.labels, line.index, has_data, is_kept, ages is not None and ages.position == line.position
        )
        for line in lines
        if line.source.headings
    }
    dimensions = []
    own = [line for line in lines if not line.source.headings and "remark" not in line.source.gives]
    for line in lines:
        name = column_letters(line.position) if is_down else str(line.position + 1)
        is_heading = headings.get(line.position, np.zeros_like(has_data))
        if line.source.headings:
            found = list(sections(line.labels, line.index, is_heading, has_data, options))
        elif line in own:
            found = [_filled(line, own, is_heading, has_data)]
        else:
            continue
        dimensions += [
            Dimension(line.source.name, line.source.gives, *one, name, line.source) for one in found
        ]
    kept = np.flatnonzero(is_kept).astype(np.int32)
    return kept + start, [one.at(kept) for one in dimensions]


def _lines(labels: Labels, span: range, sheet: Sheet, is_down: bool) -> Iterator[_Line]:
    """One for each row or column of the range. Those of the ages are joined, as the two ends of a group."""
    cells = labels.cells.on(sheet)
    along, positions = (cells.rows, cells.columns) if is_down else (cells.columns, cells.rows)
    along = range(max(along.start, span.start), min(along.stop, span.stop))

    def written(position: int) -> list[Cell]:
        inside = sheet.column(position, along) if is_down else [sheet.cell(position, at) for at in along]
        return [*[""] * min(along.start - span.start, len(span)), *inside, *[""] * len(span)][: len(span)]

    def text(cell: Cell) -> str:
        codes = cell_text(cell).split(",") if labels.part else ()
        return "".join(codes[labels.part - 1 : labels.part]).strip() if codes else cell_text(cell)

    each = [(position, written(position)) for position in positions]
    if "age" in labels.gives and len(each) > 1:
        ends = zip(*(map(text, some) for _, some in each), strict=True)
        each = [(positions[0], ["-".join(both).lstrip("-") for both in ends])]
    for position, some in each:
        distinct, index = numbered(some)
        texts, text_index = numbered(map(text, distinct))
        name = labels.name or (sheet.text(along.start - 1, position) if is_down and len(each) > 1 else "")
        yield _Line(evolve(labels, name=name), position, texts, text_index[index])


def _filled(line: _Line, lines: list[_Line], is_heading: Flags, has_data: Flags) -> tuple[list[str], Indexes]:
    """A blank takes the nearest label before it, unless a new section or a wider group has begun since."""
    is_written = line.is_written
    if is_written.all() and not is_heading.any():
        return line.labels, line.index
    stops = is_heading.copy()
    for outer in lines[: lines.index(line)]:
        written = np.flatnonzero(outer.is_written)
        changes = written[np.diff(outer.index[written], prepend=-1) != 0]
        if len(changes) <= is_written.sum():
            stops[changes] = True
    if "age" in line.source.gives:
        stops |= has_data & ~np.any([other.is_written for other in lines], axis=0)
    labels, index = numbered(["", *line.labels, _ALL_AGES])
    # The numbers in a heading's own line are the totals of its section.
    own = np.where(is_heading, np.where(has_data, index[-1], 0), index[1:-1][line.index]).astype(np.int32)
    return labels, own[np.maximum.accumulate(np.where(is_written | stops, np.arange(len(own)), 0))]
