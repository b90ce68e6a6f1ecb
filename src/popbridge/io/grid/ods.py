"""The extent and the bad cells of an ods workbook, whose rows, cells and spaces carry repeat counts."""

from xml.parsers import expat

from popbridge.errors import Place, PopbridgeError
from popbridge.io.archive import Archive
from popbridge.io.grid.sheet import UNCALCULATED, BadCell, BadCells, check_cells, damaged, error_cell
from popbridge.io.limits import MAX_MEMBER_BYTES, MEGABYTE

_CELL_TAGS = ("table:table-cell", "table:covered-table-cell")
_VALUE_ATTRIBUTES = frozenset(
    f"office:{name}"
    for name in ("value-type", "value", "string-value", "date-value", "time-value", "boolean-value")
)


def survey_ods(archive: Archive) -> list[BadCells]:
    survey = _Survey(archive.place)
    for entry in archive.entries:
        if entry.filename.lower() == "meta-inf/manifest.xml" and b"encryption-data" in archive.read(entry):
            raise PopbridgeError("the workbook is protected by a password", archive.place)
    for entry in archive.entries:
        if entry.filename == "mimetype" and b"spreadsheet" not in archive.read(entry):
            raise PopbridgeError("this document is not a spreadsheet", archive.place)
        if entry.filename.lower() == "content.xml":
            survey.read(archive.read(entry))
    return survey.sheets


class _Survey:
    def __init__(self, place: Place) -> None:
        self.place = place
        self.sheets: list[BadCells] = []
        self.earlier_cells = self.height = self.width = self.characters = 0
        self.row = self.rows = self.column = self.copies = 0

    def read(self, xml: bytes) -> None:
        check_cells(xml.count(b"<table:table-") + xml.count(b"<table:covered-"), self.place)
        check_cells(xml.count(b"<") // 5, self.place)
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.CharacterDataHandler = lambda text: self._add_text(len(text))
        try:
            parser.Parse(xml, True)
        except PopbridgeError:
            raise
        except (expat.ExpatError, ValueError, LookupError) as error:
            raise damaged(self.place) from error

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in _CELL_TAGS:
            self._cell(attributes)
        elif tag == "table:table-row":
            self.row, self.column = self.row + self.rows, 0
            self.rows = _count(attributes, "table:number-rows-repeated")
        elif tag == "text:s":
            self._add_text(_count(attributes, "text:c"))
        elif tag == "table:table":
            self.sheets.append({})
            self.earlier_cells += self.height * self.width
            self.height = self.width = self.row = self.rows = 0

    def _cell(self, attributes: dict[str, str]) -> None:
        first, columns = self.column, _count(attributes, "table:number-columns-repeated")
        self.column += columns
        has_value = not _VALUE_ATTRIBUTES.isdisjoint(attributes)
        self.copies = 1
        if not has_value and "table:formula" not in attributes:
            return
        self.height, self.width = self.row + self.rows, max(self.width, self.column)
        check_cells(self.earlier_cells + self.height * self.width, self.place)
        self.copies = self.rows * columns
        self._add_text(len(attributes.get("office:string-value", "") + attributes.get("table:formula", "")))
        bad: BadCell | None = None if has_value else UNCALCULATED
        if attributes.get("calcext:value-type") == "error" or "table:error-value" in attributes:
            bad = error_cell("")
        if bad and self.sheets:
            for row in range(self.row, self.row + self.rows):
                self.sheets[-1].update({(row, column): bad for column in range(first, self.column)})

    def _add_text(self, length: int) -> None:
        self.characters += length * max(1, self.copies)
        if self.characters > MAX_MEMBER_BYTES:
            limit = MAX_MEMBER_BYTES // MEGABYTE
            raise PopbridgeError(f"its text is past the limit of {limit} MB", self.place)


def _count(attributes: dict[str, str], name: str) -> int:
    count = int(attributes.get(name, "1"))
    if count < 0:
        raise ValueError(name)
    return count
