"""Proposes the blocks of a layout. It fills in only what the user did not state."""

from collections.abc import Iterator, Sequence

from attrs import evolve

from popbridge.errors import Note, Place, PopbridgeError
from popbridge.io.grid import Sheet, TableOptions
from popbridge.io.grid.sheet import check_cells
from popbridge.model.phrases import comma_list
from popbridge.tables.cubes import eurostat
from popbridge.tables.guess.age_lines import AgeLines, find_ages
from popbridge.tables.guess.blocks import Guessed, block_of
from popbridge.tables.guess.needless_labels import without_needless_labels
from popbridge.tables.guess.roles import roles_of
from popbridge.tables.guess.rows import tables_across, tables_down
from popbridge.tables.guess.stated import Stated
from popbridge.tables.layout import END, Block, Cells, Labels, Role


def guess_blocks(
    sheets: Sequence[Sheet], options: TableOptions, place: Place, notes: list[Note]
) -> list[Block]:
    stated = Stated.of(options, sheets, place)
    blocks: list[Block] = []
    faults: list[Note] = []
    for sheet in sheets:
        try:
            blocks += _blocks_on(sheet, stated, options, notes)
        except PopbridgeError as error:
            faults += error.faults
    if faults:
        names = comma_list(f"'{block.sheet}'" for block in blocks)
        advice = (
            [
                Note(
                    f"choose one sheet with `sheet=`; the sheets that have tables by age are {names}",
                    place,
                    code="choice-needed",
                )
            ]
            if blocks
            else []
        )
        raise PopbridgeError(faults + advice)
    return blocks


def _blocks_on(sheet: Sheet, stated: Stated, options: TableOptions, notes: list[Note]) -> list[Block]:
    if any(len(row) != sheet.width for row in sheet.rows):
        # The reader has limited the cells that are there, but not those that pad the rows.
        check_cells(sheet.width * len(sheet.rows), sheet.place)
    guessed = list(_guessed(sheet, stated.labels.get("age"), options))
    if not stated.values:
        guessed = [one for one in guessed if stated.may_be_in(one.block)]
        if faults := [fault for one in guessed for fault in one.faults]:
            raise PopbridgeError(faults[:1])
        notes += [note for one in guessed for note in one.notes][:1]
    blocks = stated.over([_open_ended(one.block, sheet) for one in guessed], sheet)
    return [without_needless_labels(block, sheet, options, stated.lines) for block in blocks]


def _guessed(sheet: Sheet, ages: Cells | None, options: TableOptions) -> Iterator[Guessed]:
    if corner := eurostat.corner_of(sheet.rows):
        yield Guessed(_eurostat_block(sheet, corner, options))
        return
    lines = find_ages(sheet)
    if ages and not ages.on(sheet).is_empty:
        are_columns = len(ages.rows) > len(ages.columns)
        others = lines.indexes if lines and lines.are_columns == are_columns else []
        lines = AgeLines(are_columns, sorted({*others, ages.left if are_columns else ages.top}))
    if lines:
        for table in (tables_down if lines.are_columns else tables_across)(sheet, lines.indexes, ages):
            if found := block_of(table, options):
                yield found


def _eurostat_block(sheet: Sheet, corner: eurostat.Corner, options: TableOptions) -> Block:
    values = Cells(corner.row + 1, corner.column + 1, len(sheet.rows) - 1, sheet.width - 1)
    codes = Cells(values.top, corner.column, values.bottom, corner.column)
    rows = [sheet.text(row, corner.column).split(",") for row in values.rows]
    labels = [Labels(evolve(values, top=corner.row, bottom=corner.row), frozenset({"year"}))]
    for at, name in enumerate(corner.names):
        texts = dict.fromkeys(row[at] for row in rows if at < len(row))
        gives = (
            frozenset[Role]({"age"})
            if name.lower() == "age"
            else roles_of(name, texts, options, is_header=False)
        )
        labels.append(Labels(codes, gives, name, part=at + 1))
    return Block(
        values, sheet.name, tuple(labels), titles=(Cells(0, 0, corner.row - 1, END),) if corner.row else ()
    )


def _open_ended(block: Block, sheet: Sheet) -> Block:
    """Where the numbers reach the sheet's edge, so do the ranges, and they fit a longer edition too."""
    values = block.values.open_on(sheet)
    labels = (
        evolve(one.cells, bottom=values.bottom)
        if one.cells.runs_down(block.values)
        else evolve(one.cells, right=values.right)
        for one in block.labels
    )
    return evolve(
        block,
        values=values,
        labels=tuple(evolve(one, cells=cells) for one, cells in zip(block.labels, labels, strict=True)),
    )
