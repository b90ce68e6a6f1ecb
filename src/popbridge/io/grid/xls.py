"""The extent and the survey of an xls workbook: BIFF records inside a compound file."""

import re
import struct
from collections.abc import Iterator, Sequence

from popbridge.errors import Place, PopbridgeError
from popbridge.io.grid.sheet import BadCell, check_cells, damaged, error_cell
from popbridge.io.grid.survey import BUILT_IN_FORMATS, Survey, formula_fault, stored_whole
from popbridge.io.limits import MAX_CELLS

_END_OF_CHAIN = 0xFFFFFFFA
_MINI_SECTOR, _MINI_STREAM_LIMIT, _DIRECTORY_ENTRY = 64, 4096, 128

_FORMULA, _END, _PASSWORD, _SHEET, _NUMBER_RUN, _STRINGS = 0x06, 0x0A, 0x2F, 0x85, 0xBD, 0xFC
_DIMENSIONS, _BOOLEAN_OR_ERROR = 0x200, 0x205
_START, _FORMAT, _STYLE, _CALCULATION_MODE, _NOT_CALCULATED, _CALCULATE_ON_SAVE = (
    0x809,
    0x41E,
    0xE0,
    0x0D,
    0x5E,
    0x5F,
)
_COMMENT, _OBJECT, _OBJECT_TEXT, _CONTINUED = 0x1C, 0x5D, 0x1B6, 0x3C
# What the library xlwt stores for every formula.
_NO_RESULT = b"\x03" + b"\xff" * 7
# LibreOffice stores 0 where a formula of numbers gives empty text. The pattern is "" as an argument.
_WRITER, _LIBREOFFICE = 0x5C, b"Calc "
_EMPTY_TEXT = re.compile(rb"\x17\x00[\x00\x01][\x19\x22\x42\x62]")
_BLANK_OR_ZERO = BadCell(
    "a formula whose result is either empty or 0, which cannot be told apart in an xls file from "
    "LibreOffice (save the workbook as xlsx or ods)"
)
_CELL_RECORDS = frozenset({_FORMULA, _NUMBER_RUN, _BOOLEAN_OR_ERROR, 0xD6, 0xFD, 0x203, 0x204, 0x27E})
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_MOST_ROWS, _MOST_COLUMNS = 65_536, 256


def survey_xls(data: bytes, place: Place) -> list[Survey]:
    try:
        stream = _workbook_stream(data, place)
        starts, formats, styles = [], dict(BUILT_IN_FORMATS), []
        # Before Excel 97, text had one byte a character and no flags.
        is_old = stream[4:6] != b"\x00\x06"
        is_libreoffice = False
        for kind, body in _records(stream, 0):
            is_libreoffice |= kind == _WRITER and body[3:].startswith(_LIBREOFFICE)
            if kind == _FORMAT:
                formats[struct.unpack_from("<H", body)[0]] = _text(b"\0" + body[3:] if is_old else body[4:])
            if kind == _STYLE:
                styles.append(struct.unpack_from("<2xH", body)[0])
            if kind == _PASSWORD:
                raise PopbridgeError(
                    "the workbook is protected by a password; save a copy without the password",
                    place,
                    code="password-protected",
                )
            if kind == _SHEET:
                starts.append(struct.unpack_from("<I", body)[0])
            if kind == _STRINGS:
                check_cells(struct.unpack_from("<4xI", body)[0], place)
        if len(set(starts)) != len(starts):
            raise damaged(place)
        wholes = {number: stored_whole(code) for number, code in formats.items()}
        percents = {style: whole for style, number in enumerate(styles) if (whole := wholes.get(number))}
        cells, sheets = 0, []
        for start in starts:
            extent, survey = _survey_sheet(stream, start, percents, is_libreoffice, place)
            cells += extent
            check_cells(cells, place)
            sheets.append(survey)
    except (struct.error, IndexError) as error:
        raise damaged(place) from error
    return sheets


def _survey_sheet(
    stream: bytes, start: int, percents: dict[int, float], is_libreoffice: bool, place: Place
) -> tuple[int, Survey]:
    height = width = 0
    survey, others = Survey(), []
    is_manual = is_stale = False
    for kind, body in _records(stream, start):
        if kind == _CALCULATION_MODE:
            is_manual = body == b"\0\0"
        elif kind in (_NOT_CALCULATED, _CALCULATE_ON_SAVE):
            is_stale |= kind == _NOT_CALCULATED or (is_manual and body == b"\0\0")
        elif kind in (_COMMENT, _OBJECT, _OBJECT_TEXT, _CONTINUED):
            others.append((kind, body))
        elif kind == _DIMENSIONS:
            top, bottom, left, right = struct.unpack_from("<IIHH" if len(body) >= 14 else "<HHHH", body)
            if not (top <= bottom <= _MOST_ROWS and left <= right <= _MOST_COLUMNS + 1):
                raise damaged(place)
        elif kind in _CELL_RECORDS:
            row, column = struct.unpack_from("<HH", body)
            last = column + (len(body) - 6) // 6 - 1 if kind == _NUMBER_RUN else column
            height, width = max(height, row + 1), max(width, last + 1)
            if height * width > MAX_CELLS:
                break
            for at in range(last + 1 - column) if percents else ():
                if whole := percents.get(struct.unpack_from("<H", body, 4 + 6 * at)[0]):
                    survey.percents[row, column + at] = whole
            if kind == _BOOLEAN_OR_ERROR and body[7]:
                survey.bad[row, column] = error_cell(_ERRORS.get(body[6], ""))
            elif kind == _FORMULA and body[12:14] == b"\xff\xff" and body[6] == 2:
                survey.bad[row, column] = error_cell(_ERRORS.get(body[8], ""))
            elif kind == _FORMULA:
                bad = formula_fault(has_result=body[6:14] != _NO_RESULT, is_stale=is_stale)
                if is_libreoffice and body[6:14] == bytes(8) and _EMPTY_TEXT.search(body, 22):
                    bad = _BLANK_OR_ZERO
                survey.bad.update({(row, column): bad} if bad else {})
                survey.may_be_stale |= is_manual and not bad
    survey.comments = _comments(others)
    return height * width, survey


def _comments(records: list[tuple[int, bytes]]) -> dict[tuple[int, int], str]:
    """A comment names a drawn object. That object's text is in the records that follow it."""
    texts: dict[bytes, str] = {}
    comments, name, missing = {}, b"", 0
    for kind, body in records:
        if kind == _OBJECT:
            name, missing = body[6:8], 0
        elif kind == _OBJECT_TEXT:
            missing = int.from_bytes(body[10:12], "little")
        elif kind == _CONTINUED and missing > 0:
            piece = _text(body)[:missing]
            texts[name], missing = texts.get(name, "") + piece, missing - len(piece)
        elif kind == _COMMENT:
            row, column = struct.unpack_from("<HH", body)
            # Before Excel 97, the record itself held the text.
            comments[row, column] = texts.get(body[6:8], "") if texts else body[6:].decode("latin-1")
    return comments


def _text(body: bytes) -> str:
    """Its first byte says how many bytes a character has."""
    return body[1:].decode("utf-16-le" if body[0] & 1 else "latin-1", "replace")


def _records(stream: bytes, offset: int) -> Iterator[tuple[int, bytes]]:
    """Those of one sheet, without those of the charts that are drawn on it."""
    depth = 0
    while True:
        kind, length = struct.unpack_from("<HH", stream, offset)
        depth += (kind == _START) - (kind == _END)
        if kind == _END and depth <= 0:
            return
        if depth <= 1:
            yield kind, stream[offset + 4 : offset + 4 + length]
        offset += 4 + length


def _workbook_stream(data: bytes, place: Place) -> bytes:
    shift, table_sectors, directory_start, mini_start, mini_sectors, more, more_sectors = struct.unpack_from(
        "<30xH12xII8xIIII", data
    )
    size = 1 << shift
    if shift not in (9, 12) or max(table_sectors, mini_sectors, more_sectors) * size > len(data):
        raise damaged(place)
    sectors = data[size:]
    listed = list(_integers(data[76:512]))
    for _ in range(more_sectors):
        *found, more = _integers(sectors[more * size : (more + 1) * size]) or (0,)
        listed += found
    listed = [number for number in listed if number < _END_OF_CHAIN]
    if (
        more < _END_OF_CHAIN
        or len(listed) * size > len(data)
        or max(listed, default=0) * size >= len(sectors)
    ):
        raise damaged(place)
    table = _integers(b"".join(sectors[number * size : (number + 1) * size] for number in listed))
    directory = _chain(sectors, size, table, directory_start)
    streams: dict[str, tuple[int, int]] = {}
    for offset in range(0, len(directory), _DIRECTORY_ENTRY):
        name = directory[offset : offset + 64].decode("utf-16-le", "replace").partition("\0")[0]
        streams.setdefault(name, struct.unpack_from("<II", directory, offset + 116))
    if "EncryptedPackage" in streams:
        raise PopbridgeError(
            "the workbook is protected by a password; save a copy without the password",
            place,
            code="password-protected",
        )
    if "Workbook" not in streams and "Book" not in streams:
        raise PopbridgeError(
            "this Microsoft Office document is not a workbook, or is damaged", place, code="damaged-file"
        )
    start, length = streams.get("Workbook") or streams["Book"]
    root_start, root_length = struct.unpack_from("<II", directory, 116)
    if max(length, root_length) > len(data):
        raise damaged(place)
    mini_stream = _chain(sectors, size, table, root_start) if mini_sectors else b""
    mini_table = _integers(_chain(sectors, size, table, mini_start)) if mini_sectors else ()
    if length < _MINI_STREAM_LIMIT:
        return _chain(mini_stream, _MINI_SECTOR, mini_table, start)[:length]
    return _chain(sectors, size, table, start)[:length]


def _integers(data: bytes) -> Sequence[int]:
    return struct.unpack_from(f"<{len(data) // 4}I", data)


def _chain(sectors: bytes, size: int, table: Sequence[int], number: int) -> bytes:
    parts: list[bytes] = []
    while number < _END_OF_CHAIN:
        if max(len(parts), number) * size >= len(sectors):
            raise IndexError("the chain of sectors loops, or leaves the file")
        parts.append(sectors[number * size : (number + 1) * size])
        number = table[number]
    return b"".join(parts)
