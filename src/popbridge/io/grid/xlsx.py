"""The extent and the survey of an xlsx workbook.

Sheets are searched with patterns, since a parser that calls Python for each cell is ten times slower.
"""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import product

from popbridge.errors import Place, PopbridgeError
from popbridge.io.archive import Archive
from popbridge.io.grid.sheet import UNCALCULATED, check_cells, damaged, error_cell
from popbridge.io.grid.survey import Survey, formula_fault
from popbridge.io.grid.xlsx_parts import (
    Calculation,
    calculation_of,
    column_number,
    comments_on,
    elements,
    percent_styles,
    range_named,
)
from popbridge.io.limits import MAX_CELLS, MAX_MEMBER_BYTES, MEGABYTE, TOO_LARGE
from popbridge.io.text import count_byte

_PREFIX = re.compile(rb"<(/?)[\w.-]++:")
_PREFIXED_CELL = re.compile(rb":(?:c|row|si)[\s>]")
_USUAL_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,7})"[^<>]*+(?<!/)>(?!\s*+</c>)')
_UNUSUAL_CELL = re.compile(rb'<c(?! r="[A-Z]{1,3}\d{1,7}")[\s>/]')
_ROW_OR_CELL = re.compile(rb"<(row|c)(?=[\s>/])([^<>]*+)>")
_REFERENCE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{0,7})(\d{1,12})["']""")
_TYPE = re.compile(rb"""\st\s*=\s*["'](\w+)""")
_STYLE = re.compile(rb"""\ss\s*=\s*["'](\d{1,9})""")
_VALUE = re.compile(rb"<v(?:\s[^<>]*+|/)?>([^<]*+)")
_FORMULA = re.compile(rb"<f(?=[\s>/])([^<>]*+)>")
# A formula that fills a range is stored in the first cell alone.
_FILLS_RANGE = re.compile(rb"""(?=.*\st=["'](?:array|dataTable)).*\sref=["']([^"']*)""", re.DOTALL)
# Apart, each is found by its first bytes, many times as fast.
_SIGNS_OF_BAD = (re.compile(rb"<f[\s>/]"), re.compile(rb"""t=["']e["']"""))
_SHARED_INDEX = re.compile(rb"""t=["']s["'][^<>]*+>\s*+<v>(\d{1,9})<""")
_STATED_STRINGS = re.compile(rb"""uniqueCount\s*=\s*["'](\d{1,30})""")
# A cell with a formula takes six tags.
_TAGS_A_CELL = 7
_CHUNK = 2 * MEGABYTE


def survey_xlsx(archive: Archive, wanted: str | None = None) -> list[Survey | None]:
    """If a sheet has the `wanted` name (in lower case), the others give None and must not be read."""
    place = archive.place
    entries = {entry.filename.replace("\\", "/").lower(): entry for entry in archive.entries}
    if len(entries) != len(archive.entries) or "xl/_rels/workbook.xml.rels" not in entries:
        raise damaged(place)

    def read(name: str) -> bytes:
        return archive.read(entries[name]) if name in entries else b""

    targets = {
        link.get("Id"): link.get("Target", "").lower().removeprefix("/").removeprefix("xl/")
        for link in elements(read("xl/_rels/workbook.xml.rels"), "Relationship", place)
    }
    book = read("xl/workbook.xml")
    sheets = elements(book, "sheet", place)
    parts = [f"xl/{targets.get(sheet.get('id'))}" for sheet in sheets]
    names = [sheet.get("name", "").strip().casefold() for sheet in sheets]
    if len(set(parts)) != len(parts):
        raise damaged(place)
    calculation = calculation_of(book, read("docprops/app.xml"), place)
    styles = percent_styles(read("xl/styles.xml"), place)
    for name in entries.keys() - {*parts, "xl/sharedstrings.xml", "xl/styles.xml"}:
        if name.endswith((".xml", ".rels")):
            read(name)  # Proves the stated size, which calamine does not check.
    lengths = _string_lengths(read("xl/sharedstrings.xml"), place)
    cells = characters = 0
    found: list[Survey | None] = []
    for part, name in zip(parts, names, strict=True):
        if name != wanted and wanted in names:
            found.append(None)
            continue
        xml = read(part)
        # Nothing that is counted takes under three bytes.
        if cells + len(xml) // 3 > MAX_CELLS:
            check_cells(cells + xml.count(b"</c>") + xml.count(b":c>"), place)
            check_cells((xml.count(b"<c ") + xml.count(b"<c/") + xml.count(b"<row")) // 2, place)
            check_cells(xml.count(b"<") // _TAGS_A_CELL, place)
        xml = _without_prefixes(xml)
        cells += _extent(xml, place)
        check_cells(cells, place)
        characters += _shared_characters(xml, lengths)
        if characters > MAX_MEMBER_BYTES:
            raise PopbridgeError(
                f"the workbook has more than the limit of {MAX_MEMBER_BYTES // MEGABYTE} MB of text",
                place,
                code=TOO_LARGE,
            )
        survey = Survey(comments=comments_on(part, read, place))
        if any(sign.search(xml) for sign in _SIGNS_OF_BAD):
            _find_bad_cells(xml, calculation, survey, place)
        if styles:
            _find_percents(xml, styles, survey)
        found.append(survey)
    return found


def _without_prefixes(xml: bytes) -> bytes:
    if not _PREFIXED_CELL.search(xml):
        return xml
    return b"".join(_PREFIX.sub(rb"<\1", chunk) for chunk in _chunks(xml, b"<"))


def _chunks(xml: bytes, before: bytes) -> Iterator[bytes]:
    start = 0
    while start < len(xml):
        end = xml.find(before, start + _CHUNK)
        end = len(xml) if end < 0 else end
        yield xml[start:end]
        start = end


def _string_lengths(xml: bytes, place: Place) -> list[int]:
    stated = _STATED_STRINGS.search(xml)
    check_cells(max(xml.count(b"si>") // 2, int(stated[1]) if stated else 0), place)
    starts = [match.start() for match in re.finditer(rb"<(?:\w+:)?si[\s>/]", xml)]
    return [end - start for start, end in zip(starts, [*starts[1:], len(xml)], strict=False)]


def _shared_characters(xml: bytes, lengths: list[int]) -> int:
    """At least the size of the sheet's text, once each cell has its own copy of a shared string."""
    if max(lengths, default=0) * count_byte(xml, b"v") < MAX_MEMBER_BYTES // 10:
        return 0
    uses = Counter(int(match[1]) for match in _SHARED_INDEX.finditer(xml))
    return sum(lengths[index] * count for index, count in uses.items() if index < len(lengths))


def _extent(xml: bytes, place: Place) -> int:
    """The cells in the rectangle from A1 to the last row and column that hold a value."""
    # As a rule the last cell is the corner, and one search shows that none lies beyond it.
    if last := _USUAL_CELL.match(xml, max(0, xml.rfind(b"<c "))):
        within = _up_to(last[1], b"A", b"Z"), _up_to(last[2], b"0", b"9")
        if not last[2].startswith(b"0") and not re.search(rb'<c(?! r="(?:%b)(?:%b)")[\s>/]' % within, xml):
            return int(last[2]) * column_number(last[1])
    height = width = 0
    if _UNUSUAL_CELL.search(xml):
        for row, column, _ in _cells(xml):
            height, width = max(height, row + 1), max(width, column + 1)
            if height * width > MAX_CELLS:
                break
        return height * width
    for chunk in _chunks(xml, b"<c "):
        if references := _USUAL_CELL.findall(chunk):
            height = max(height, *map(int, {row for _, row in references}))
            width = max(width, *map(column_number, {letters for letters, _ in references}))
            check_cells(height * width, place)
    return height * width


def _up_to(most: bytes, low: bytes, high: bytes) -> bytes:
    """A pattern for the row numbers, or the column letters, that come no later than `most`."""
    digit = b"[%b-%b]" % (low, high)
    shorter = [b"%b{1,%d}" % (digit, len(most) - 1)] if len(most) > 1 else []
    earlier = [
        b"%b[%b-%c]%b" % (most[:at], low, code - 1, digit * (len(most) - at - 1))
        for at, code in enumerate(most)
        if code > low[0]
    ]
    return b"|".join([*shorter, *earlier, most])


def _cells(xml: bytes) -> Iterator[tuple[int, int, re.Match[bytes]]]:
    """The row, column and opening tag of each cell that has content. A reference may be left out."""
    row = column = 0
    for tag in _ROW_OR_CELL.finditer(xml):
        reference = _REFERENCE.search(tag[2])
        if tag[1] == b"row":
            row, column = int(reference[2]) if reference else row + 1, 0
            continue
        column = column_number(reference[1]) if reference else column + 1
        if not tag[2].endswith(b"/") and not xml.startswith(b"</c>", tag.end()):
            yield max(0, (int(reference[2]) if reference else row) - 1), max(0, column - 1), tag


def _find_percents(xml: bytes, styles: dict[int, float], survey: Survey) -> None:
    numbers = b"|".join(b"%d" % style for style in styles)
    usual = re.findall(rb'<c r="([A-Z]{1,3})([1-9]\d{0,6})" s="(%b)"' % numbers, xml)
    # As a rule each use of these styles is spelled so, and the other cells need not be looked at.
    uses = re.findall(rb"""s\s*=\s*["'](?:%b)["']""" % numbers, xml)
    if len(uses) == len(usual) and 0 not in styles:
        for letters, line, number in usual:
            survey.percents[int(line) - 1, column_number(letters) - 1] = styles[int(number)]
        return
    for row, column, tag in _cells(xml):
        style = _STYLE.search(tag[2])
        if whole := styles.get(int(style[1]) if style else 0):
            survey.percents[row, column] = whole


def _find_bad_cells(xml: bytes, calculation: Calculation, survey: Survey, place: Place) -> None:
    # Libraries that cannot calculate store 0 or nothing, and leave the calculation to a spreadsheet.
    placeholders = (b"", b"0", b"0.0") if calculation.is_pending else ()
    filled: set[tuple[int, int]] = set()
    for row, column, tag in _cells(xml):
        end = xml.find(b"</c>", tag.end())
        if end < 0:
            break
        stated_type = _TYPE.search(tag[2])
        kind = stated_type[1] if stated_type else b"n"
        formula = _FORMULA.search(xml, tag.end(), end)
        if kind != b"e" and not formula and (row, column) not in filled:
            continue
        value = _VALUE.search(xml, tag.end(), end)
        stored = value[1].strip() if value else b""
        is_text = kind == b"inlineStr" or (kind == b"str" and value is not None)
        has_result = kind == b"inlineStr" or (bool(stored or is_text) and stored not in placeholders)
        bad = formula_fault(has_result=has_result, is_stale=calculation.is_skipped)
        if formula and (fills := _FILLS_RANGE.match(formula[1])):
            rows, columns = range_named(fills[1].decode(errors="replace"))
            # The other cells count as uncalculated until each shows a result of its own.
            survey.mark_range(rows, columns, bad or UNCALCULATED, place)
            filled.update(() if bad else product(rows, columns))
            check_cells(len(filled), place)
        if bad := error_cell(stored[:20].decode(errors="replace")) if kind == b"e" else bad:
            survey.bad[row, column] = bad
        else:
            survey.bad.pop((row, column), None)
            survey.may_be_stale |= calculation.is_doubtful
