"""The cells of CSV, TSV, aligned text, xlsx, xls and ods files. Content decides which it is."""

from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.io.grid.delimited import read_text_sheet
from popbridge.io.grid.options import NO_OPTIONS, TableOptions
from popbridge.io.grid.sheet import BadCell, Cell, Sheet, cell_text, column_letters

__all__ = [
    "NO_OPTIONS",
    "BadCell",
    "Cell",
    "Sheet",
    "TableOptions",
    "cell_text",
    "column_letters",
    "is_workbook",
    "read_sheets",
    "stale_formula_notes",
]

_WORKBOOK_STARTS = (b"PK\x03\x04", b"PK\x05\x06", b"\xd0\xcf\x11\xe0")


def is_workbook(data: bytes) -> bool:
    return data.startswith(_WORKBOOK_STARTS)


def read_sheets(
    data: bytes, place: Place, notes: list[Note], options: TableOptions = NO_OPTIONS
) -> list[Sheet]:
    """Every sheet, or those that `options.sheet` names: one by name or number, or several as `A|B`.

    A name that is only the start of some sheets' names gives all the visible ones. A text file is one sheet.
    """
    if not is_workbook(data):
        return [read_text_sheet(data, place, notes, options.encoding)]
    from popbridge.io.grid.workbook import read_workbook

    if options.sheet is None:
        return read_workbook(data, place)
    wanted = options.sheet.strip().casefold()
    sheets = read_workbook(data, place, wanted)
    chosen = [sheet for sheet in sheets if (sheet.name or "").strip().casefold() == wanted]
    chosen = chosen or _numbered(sheets, wanted, notes, options)
    if not chosen:
        sheets = read_workbook(data, place)
        names = [(sheet.name or "").strip().casefold() for sheet in sheets]
        several = [name.strip() for name in wanted.split("|")]
        shown = (name for sheet, name in zip(sheets, names, strict=True) if not sheet.is_hidden)
        kept = several if set(several) <= set(names) else [n for n in shown if n.startswith(f"{wanted} ")]
        if kept:
            return [sheet for sheet, name in zip(sheets, names, strict=True) if name in kept]
        choices = ", ".join(f"'{sheet.name}'" for sheet in sheets)
        raise PopbridgeError(
            f"there is no sheet '{options.sheet}'; {options.named('sheet')} takes one of {choices}",
            place,
            code="choice-not-found",
        )
    return chosen[:1]


def _numbered(sheets: list[Sheet], wanted: str, notes: list[Note], options: TableOptions) -> list[Sheet]:
    """Hidden sheets count too, which someone who counts the tabs cannot know."""
    for number, sheet in enumerate(sheets, 1):
        if str(number) == wanted:
            advice = f"give the name of the sheet that you mean with {options.named('sheet')}"
            if sheet.is_hidden:
                raise PopbridgeError(
                    f"sheet {number} is hidden; {advice}", sheet.place, code="sheet-is-hidden"
                )
            if any(earlier.is_hidden for earlier in sheets[:number]):
                message = (
                    f"this sheet was read as sheet {number}, because hidden sheets are counted too; {advice}"
                )
                notes.append(warning("hidden-sheets-counted", message, sheet.place))
            return [sheet]
    return []


def stale_formula_notes(sheets: list[Sheet]) -> list[Note]:
    """For the sheets that are read."""
    message = (
        "the stored results of this sheet's formulas were read, but they may not have been calculated after "
        "the last change; open the workbook in a spreadsheet, recalculate it and save it"
    )
    return [warning("formulas-may-be-stale", message, sheet.place) for sheet in sheets if sheet.may_be_stale]
