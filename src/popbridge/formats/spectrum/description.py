"""The title, country and region in a `.PJN`, and the source notes in a `.DP`."""

from typing import Any

from popbridge.errors import PopbridgeError, warning
from popbridge.formats.spectrum.layouts import AIM_MODULE, CALC_YEAR, DESCRIPTION, LAYOUTS, MODULES
from popbridge.formats.spectrum.members import Member
from popbridge.formats.spectrum.tables import Tables
from popbridge.formats.spectrum.tagged_csv import TaggedBlock, TaggedSheet
from popbridge.io.source import NO_OPTIONS
from popbridge.io.spectrum_labels import SOURCE_LABELS

# Spectrum's own code is a number. The whole code stands beside it, in the column for notes.
NOTES_COLUMN, AREA_CODE_MARK = 2, "Area code: "


def sheet_of(member: Member) -> TaggedSheet:
    return TaggedSheet(member.data, member.place, NO_OPTIONS, [])


def lists_aim(sheet: TaggedSheet) -> bool:
    block = sheet.block(MODULES)
    return block is not None and any(block.cell(row).strip() == AIM_MODULE for row in range(len(block)))


def calc_year(sheet: TaggedSheet) -> int | None:
    """The year from which Spectrum computes. Where it follows the first year, so do the series."""
    found = labelled_cell(sheet, *CALC_YEAR)
    text = found[0].cell(found[1]).strip() if found else ""
    return int(text) if text.isdecimal() and len(text) == 4 else None


def labelled_cell(sheet: TaggedSheet, tag: str, label: str, below: int) -> tuple[TaggedBlock, int] | None:
    """The block and row of one value."""
    block = sheet.block(tag)
    if block is None:
        return None
    rows = (row for row in range(len(block)) if block.cell(row, 1).strip().casefold() == label.casefold())
    return next(((block, row + below) for row in rows if row + below < len(block)), None)


def read_description(sheet: TaggedSheet) -> dict[str, Any]:
    if DESCRIPTION["title"][0] not in sheet.spans:
        message = "this tag is missing; the file may be cut off"
        raise PopbridgeError(message, sheet.place.at(field=DESCRIPTION["title"][0]), code="missing-value")
    description: dict[str, Any] = {}
    # A .PJN has no closing mark, but its list of modules comes after all that is read.
    if MODULES not in sheet.spans:
        message = (
            f"the tag {MODULES} is missing, so the file may be cut off; check the title, country and region"
        )
        sheet.notes.append(warning("maybe-cut-off", message, sheet.place))
    for name in DESCRIPTION:
        found = labelled_cell(sheet, *DESCRIPTION[name])
        text = found[0].cell(found[1]) if found else ""
        if found is None or not text.strip():
            continue
        if not name.endswith("_code"):
            description[name] = text
        elif not text.strip().removeprefix("-").isdecimal() or len(text) > 12:
            message = f"expected a whole number as the {name.replace('_', ' ')}, found {text[:40]!r}"
            raise PopbridgeError(message, found[0].place(found[1]), code="not-a-number")
        elif int(text):
            description[name] = int(text)
    if found := labelled_cell(sheet, *DESCRIPTION["region_code"]):
        remark = found[0].cell(found[1], NOTES_COLUMN)
        if remark.startswith(AREA_CODE_MARK):
            description["area_code"] = remark.removeprefix(AREA_CODE_MARK)
    return description


def read_sources(tables: Tables) -> dict[str, str]:
    # Repeats of a block of words may differ without harm.
    spans = tables.sheet.spans.get(LAYOUTS["sources"][0].tag, [])
    names = {label: name for name, label in SOURCE_LABELS.items()}
    sources = {}
    for cells in (cells for span in spans[:1] for cells in TaggedBlock(tables.sheet, span).rows):
        column = next((column for column in (2, 3) if column < len(cells) and cells[column] in names), None)
        if column is not None and (text := "; ".join(filter(None, cells[column + 1 :]))) not in ("", "0"):
            sources[names[cells[column]]] = text
    return sources
