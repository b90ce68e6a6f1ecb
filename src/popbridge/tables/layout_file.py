"""A layout as a TOML file, and whether a saved one still fits a table."""

import datetime
import tomllib
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

from attrs import evolve

from popbridge.errors import Note, Place, PopbridgeError, in_file
from popbridge.io.files import StrPath, read_bytes, write_bytes
from popbridge.io.grid import Sheet, TableOptions, column_letters
from popbridge.io.numbers import COMMA, POINT, quoted
from popbridge.io.text import decode
from popbridge.tables.apply import sheet_of
from popbridge.tables.layout import END, Block, Cells, TableLayout
from popbridge.tables.selectors import CELL_SELECTORS, SELECTORS, choices_in
from popbridge.tables.vocabulary import words
from popbridge.tables.vocabulary.marks import is_value
from popbridge.tables.vocabulary.years import YEAR

FORMAT, VERSION = "popbridge-table-layout", 1
# What `Block.expected` may hold in place of a cell's text.
_NO_NUMBER, _NUMBER = "no number", "a number"
_MOST_HEADINGS = 12
_CHOICES = [name for name in SELECTORS if name != "layout"]


@cache
def _converter() -> Any:
    import cattrs

    converter = cattrs.Converter(
        forbid_extra_keys=True,
        omit_if_default=True,
        unstruct_collection_overrides={frozenset: sorted, tuple: list},
    )
    converter.register_structure_hook(Cells, lambda text, _: Cells.named(str(text)))
    converter.register_unstructure_hook(Cells, str)
    return converter


def save_layout(layout: TableLayout, sheets: Sequence[Sheet], path: StrPath, *, overwrite: bool) -> None:
    """With what the headers and the edges hold now, by which a changed table is noticed."""
    import tomli_w

    document: dict[str, Any] = {"format": FORMAT, "version": VERSION}
    for name, value in choices_in(layout.options).items():
        if name in _CHOICES and name not in CELL_SELECTORS:
            document[name.replace("_", "-")] = (
                {POINT: "point", COMMA: "comma"}[value] if name == "decimal" else value
            )
    if len({block.sheet for block in layout.blocks}) > 1:
        document["sheets"] = [sheet.name for sheet in sheets]
    blocks = (evolve(one, expected=dict(_landmarks(one, sheet_of(one, sheets)))) for one in layout.blocks)
    document["block"] = list(map(_converter().unstructure, blocks))
    write_bytes(path, tomli_w.dumps(document).encode(), overwrite=overwrite)


def saved_layout(path: str) -> TableLayout:
    place = Place(path)
    try:
        document = tomllib.loads(decode(read_bytes(path), place, []))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise PopbridgeError(f"this is not a layout in TOML: {error}", place, code="damaged-file") from error
    if document.pop("format", FORMAT) != FORMAT or document.pop("version", VERSION) != VERSION:
        raise PopbridgeError(
            f'expected format = "{FORMAT}" and version = {VERSION}; a newer popbridge may read it',
            place,
            code="newer-version",
        )
    listed, sheets = document.pop("block", []), document.pop("sheets", [])
    choices = {name.replace("-", "_"): value for name, value in document.items()}
    for name in choices.keys() - _CHOICES:
        raise PopbridgeError(f"{quoted(name)} is not a key of a layout", place, code="unknown-name")
    texts = {
        name: value
        if isinstance(value, list | datetime.date) or (name == "year" and isinstance(value, int))
        else str(value)
        for name, value in choices.items()
    }
    for name, value in texts.items():
        if isinstance(value, list | datetime.date) and name not in ("male", "female", "sum", "where", "date"):
            raise PopbridgeError("expected one value", place.at(field=name), code="damaged-file")
    with in_file(path):
        options = TableOptions(**texts)  # type: ignore[arg-type]
    return TableLayout(
        _blocks(listed, place), options, tuple(map(str, sheets)) if isinstance(sheets, list) else ()
    )


def _blocks(listed: object, place: Place) -> tuple[Block, ...]:
    import cattrs

    def wording(error: BaseException, kind: type | None) -> str:
        return str(error) if isinstance(error, PopbridgeError) else cattrs.v.format_exception(error, kind)

    try:
        blocks: tuple[Block, ...] = _converter().structure(listed, tuple[Block, ...])
    except (cattrs.BaseValidationError, TypeError) as error:
        faults = cattrs.transform_error(error, "block", wording)
        raise PopbridgeError(
            Note(fault.replace(" @ ", ", in "), place, code="damaged-file") for fault in faults
        ) from error
    return blocks


def _landmarks(block: Block, sheet: Sheet) -> Iterator[tuple[str, str]]:
    values = block.values.on(sheet)
    down = [one.cells for one in block.labels if one.cells.runs_down(block.values)]
    across = [one.cells.top for one in block.labels if one.cells.runs_down(block.values) is False]
    left = min([values.left, *(cells.left for cells in down)])
    right = min(
        max([values.right, *(cells.right for cells in down if cells.right < END)]), left + _MOST_HEADINGS
    )
    header = next(
        (
            row
            for row in range(values.top - 1, -1, -1)
            if any(sheet.text(row, at) for at in range(left, right + 1))
        ),
        None,
    )
    for row in sorted({*across, *([] if header is None else [header])}):
        for column in range(left, right + 1):
            if text := _landmark(sheet, row, column):
                yield _name(row, column), text
    # Numbers that appear just outside the block would be left out.
    edges = [(values.top - 1, values.left)] if values.top and values.top - 1 not in across else []
    if block.values.bottom != END:
        edges += [(values.bottom + 1, values.left), (values.bottom + 2, values.left)]
    if block.values.right != END:
        edges.append((values.bottom, values.right + 1))
    for row, column in edges:
        if not is_value(sheet.cell(row, column)) and row != header:
            yield _name(row, column), _NO_NUMBER


def _landmark(sheet: Sheet, row: int, column: int) -> str:
    """Years and numbers change from one edition to the next."""
    cell = sheet.cell(row, column)
    return _NUMBER if is_value(cell) else YEAR.sub("YEAR", sheet.text(row, column))[:100]


def _name(row: int, column: int) -> str:
    return f"{column_letters(column)}{row + 1}"


def check_fit(layout: TableLayout, sheets: Sequence[Sheet], path: str) -> None:
    def misfit(cause: str, place: Place) -> PopbridgeError:
        return PopbridgeError(
            f"the layout {path} does not fit this table: {cause}; leave out #layout=, or save a new layout",
            place,
            code="layout-does-not-fit",
        )

    for sheet in sheets if layout.sheets else ():
        if sheet.name not in layout.sheets:
            raise misfit("this sheet was not in the workbook when the layout was saved", sheet.place)
    for block in layout.blocks:
        try:
            sheet = sheet_of(block, sheets)
        except PopbridgeError as error:
            raise misfit(error.faults[0].message, error.faults[0].place) from error
        for name, expected in block.expected.items():
            with in_file(path):
                cell = Cells.named(name)
            found = _landmark(sheet, cell.top, cell.left)
            if found == _NUMBER if expected == _NO_NUMBER else words.folded(found) != words.folded(expected):
                held = expected if expected in (_NO_NUMBER, _NUMBER) else quoted(expected)
                raise misfit(
                    f"cell {name} held {held}, and now holds {quoted(sheet.text(cell.top, cell.left))}",
                    sheet.place,
                )
