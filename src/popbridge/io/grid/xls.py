"""The extent and the bad cells of an xls workbook: BIFF records inside a compound file."""

import struct
from collections.abc import Iterator, Sequence

from popbridge.errors import Place, PopbridgeError
from popbridge.io.grid.sheet import BadCells, check_cells, damaged, error_cell
from popbridge.io.limits import MAX_CELLS

_END_OF_CHAIN = 0xFFFFFFFA
_MINI_SECTOR, _MINI_STREAM_LIMIT, _DIRECTORY_ENTRY = 64, 4096, 128

_FORMULA, _END, _PASSWORD, _SHEET, _NUMBER_RUN, _STRINGS = 0x06, 0x0A, 0x2F, 0x85, 0xBD, 0xFC
_DIMENSIONS, _BOOLEAN_OR_ERROR = 0x200, 0x205
_CELL_RECORDS = frozenset({_FORMULA, _NUMBER_RUN, _BOOLEAN_OR_ERROR, 0xD6, 0xFD, 0x203, 0x204, 0x27E})
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_MOST_ROWS, _MOST_COLUMNS = 65_536, 256


def survey_xls(data: bytes, place: Place) -> list[BadCells]:
    try:
        stream = _workbook_stream(data, place)
        starts = []
        for kind, body in _records(stream, 0):
            if kind == _PASSWORD:
                raise PopbridgeError("the workbook is protected by a password", place)
            if kind == _SHEET:
                starts.append(struct.unpack_from("<I", body)[0])
            if kind == _STRINGS:
                check_cells(struct.unpack_from("<4xI", body)[0], place)
        if len(set(starts)) != len(starts):
            raise damaged(place)
        cells, sheets = 0, []
        for start in starts:
            extent, bad = _survey_sheet(stream, start, place)
            cells += extent
            check_cells(cells, place)
            sheets.append(bad)
    except (struct.error, IndexError) as error:
        raise damaged(place) from error
    return sheets


def _survey_sheet(stream: bytes, start: int, place: Place) -> tuple[int, BadCells]:
    height = width = 0
    bad: BadCells = {}
    for kind, body in _records(stream, start):
        if kind == _DIMENSIONS:
            top, bottom, left, right = struct.unpack_from("<IIHH" if len(body) >= 14 else "<HHHH", body)
            if not (top <= bottom <= _MOST_ROWS and left <= right <= _MOST_COLUMNS + 1):
                raise damaged(place)
        elif kind in _CELL_RECORDS:
            row, column = struct.unpack_from("<HH", body)
            last = column + (len(body) - 6) // 6 - 1 if kind == _NUMBER_RUN else column
            height, width = max(height, row + 1), max(width, last + 1)
            if height * width > MAX_CELLS:
                break
            if kind == _BOOLEAN_OR_ERROR and body[7]:
                bad[row, column] = error_cell(_ERRORS.get(body[6], ""))
            elif kind == _FORMULA and body[12:14] == b"\xff\xff" and body[6] == 2:
                bad[row, column] = error_cell(_ERRORS.get(body[8], ""))
    return height * width, bad


def _records(stream: bytes, offset: int) -> Iterator[tuple[int, bytes]]:
    while True:
        kind, length = struct.unpack_from("<HH", stream, offset)
        if kind == _END:
            return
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
        raise PopbridgeError("the workbook is protected by a password", place)
    if "Workbook" not in streams and "Book" not in streams:
        raise PopbridgeError("this Microsoft Office document is not a workbook, or is damaged", place)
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
