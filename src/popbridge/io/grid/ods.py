"""The extent and the survey of an ods workbook, whose rows, cells and spaces carry repeat counts."""

import re
from itertools import product
from xml.parsers import expat

from popbridge.errors import Place, PopbridgeError
from popbridge.io.archive import Archive
from popbridge.io.grid.sheet import check_cells, damaged, error_cell
from popbridge.io.grid.survey import Survey, formula_fault
from popbridge.io.limits import MAX_MEMBER_BYTES, MEGABYTE, TOO_LARGE

_CELL_TAGS = ("table:table-cell", "table:covered-table-cell")
_VALUE_ATTRIBUTES = frozenset(
    f"office:{name}" for name in ("value", "string-value", "date-value", "time-value", "boolean-value")
)
_MANUAL = re.compile(rb"""name=["']AutoCalculate["'][^<>]*+>\s*false""")


def survey_ods(archive: Archive) -> list[Survey]:
    settings = (archive.read(entry) for entry in archive.entries if entry.filename == "settings.xml")
    survey = _Content(archive.place, is_stale=any(map(_MANUAL.search, settings)))
    for entry in archive.entries:
        if entry.filename.lower() == "meta-inf/manifest.xml" and b"encryption-data" in archive.read(entry):
            raise PopbridgeError(
                "the workbook is protected by a password; save a copy without the password",
                archive.place,
                code="password-protected",
            )
    for entry in archive.entries:
        if entry.filename == "mimetype" and b"spreadsheet" not in archive.read(entry):
            raise PopbridgeError(
                "this document is not a spreadsheet", archive.place, code="unsupported-content"
            )
        if entry.filename.lower() == "content.xml":
            survey.read(archive.read(entry))
    return survey.sheets


class _Content:
    def __init__(self, place: Place, *, is_stale: bool) -> None:
        self.place, self.is_stale = place, is_stale
        self.sheets: list[Survey] = []
        # The open cell: its attributes, its first column, the end of its text, if any, and its comment.
        self.attributes: dict[str, str] = {}
        self.first = 0
        self.shown: str | None = None
        self.comment: list[str] = []
        self.in_comment = self.in_paragraph = False
        self.earlier_cells = self.height = self.width = self.characters = 0
        self.row = self.rows = self.column = self.copies = 0

    def read(self, xml: bytes) -> None:
        check_cells(xml.count(b"<table:table-") + xml.count(b"<table:covered-"), self.place)
        check_cells(xml.count(b"<") // 5, self.place)
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._text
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
        elif tag == "text:p":
            self.in_paragraph = True
            self._text(" ")
        elif tag == "text:s":
            self._add_text(_count(attributes, "text:c"))
            self._text(" ")
        elif tag == "office:annotation":
            self.in_comment = True
        elif tag == "table:table":
            self.sheets.append(Survey())
            self.earlier_cells += self.height * self.width
            self.height = self.width = self.row = self.rows = 0

    def _end(self, tag: str) -> None:
        if tag == "text:p":
            self.in_paragraph = False
        elif tag == "office:annotation":
            self.in_comment = False
        elif tag in _CELL_TAGS and self.sheets and (self.attributes or self.comment):
            self._close_cell(self.sheets[-1])

    def _text(self, text: str) -> None:
        self._add_text(len(text))
        if self.in_paragraph and self.in_comment:
            self.comment.append(text)
        elif self.in_paragraph:
            self.shown = text.rstrip() or self.shown or ""

    def _cell(self, attributes: dict[str, str]) -> None:
        self.first, columns = self.column, _count(attributes, "table:number-columns-repeated")
        self.column += columns
        self.copies, self.attributes, self.shown, self.comment = 1, {}, None, []
        if attributes.keys().isdisjoint(("office:value-type", "table:formula", *_VALUE_ATTRIBUTES)):
            return
        self.height, self.width = self.row + self.rows, max(self.width, self.column)
        check_cells(self.earlier_cells + self.height * self.width, self.place)
        self.copies, self.attributes = self.rows * columns, attributes
        self._add_text(len(attributes.get("office:string-value", "") + attributes.get("table:formula", "")))

    def _close_cell(self, survey: Survey) -> None:
        attributes, kind = self.attributes, self.attributes.get("office:value-type")
        rows, columns = range(self.row, self.row + self.rows), range(self.first, self.column)
        if self.comment:
            survey.comments[self.row, self.first] = "".join(self.comment).strip()
        if kind == "percentage" or (kind == "float" and (self.shown or "").endswith("%")):
            whole = 1.0 if kind == "percentage" else 100.0
            survey.percents.update(dict.fromkeys(product(rows, columns), whole))
        bad = None
        if "table:formula" in attributes:
            # A formula whose result is empty text has only an empty paragraph.
            is_text = self.shown is not None and (kind == "string" or not (kind or self.shown))
            has_result = is_text or not _VALUE_ATTRIBUTES.isdisjoint(attributes)
            bad = formula_fault(has_result=has_result, is_stale=self.is_stale)
        if bad and "table:number-matrix-rows-spanned" in attributes:
            rows = range(self.row, self.row + _count(attributes, "table:number-matrix-rows-spanned"))
            columns = range(
                self.first, self.first + _count(attributes, "table:number-matrix-columns-spanned")
            )
        if attributes.get("calcext:value-type") == "error" or "table:error-value" in attributes:
            bad = error_cell("")
        if bad:
            survey.mark_range(rows, columns, bad, self.place)

    def _add_text(self, length: int) -> None:
        self.characters += length * max(1, self.copies)
        if self.characters > MAX_MEMBER_BYTES:
            limit = MAX_MEMBER_BYTES // MEGABYTE
            raise PopbridgeError(
                f"the workbook has more than the limit of {limit} MB of text", self.place, code=TOO_LARGE
            )


def _count(attributes: dict[str, str], name: str) -> int:
    count = int(attributes.get(name, "1"))
    if count < 0:
        raise ValueError(name)
    return count
