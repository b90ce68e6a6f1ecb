"""A file's content a piece at a time, unpacked if it is a .gz or a .zip."""

import io
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path, PurePosixPath
from typing import IO

from attrs import evolve, frozen
from isal import isal_zlib

from popbridge.errors import Place, PopbridgeError
from popbridge.io.archive import is_zip, real_files
from popbridge.io.file_faults import cannot_read
from popbridge.io.files import Progress
from popbridge.io.input_protection import mark_input
from popbridge.io.limits import (
    MAX_FILE_BYTES,
    MAX_MEMBERS,
    MAX_PACKING,
    MAX_STREAM_BYTES,
    MEGABYTE,
    TOO_LARGE,
)

PIECE = MEGABYTE
_PACKED_PIECE = 32_768
_GZIP_MAGIC, _GZIP_WINDOW = b"\x1f\x8b", 31
_ALWAYS_UNPACKED = 16 * MEGABYTE
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml", "[content_types].xml"}
_PAPERWORK = re.compile(r"meta_?data|read_?me|licen[cs]e|\.(?:pdf|docx?|html?|md)$", re.IGNORECASE)
_progress: ContextVar[Progress | None] = ContextVar("progress", default=None)


@frozen
class Content:
    """`is_chosen` says that the name that was given has been used up in choosing a file of an archive."""

    pieces: Iterator[bytes]
    place: Place
    is_chosen: bool = False


@contextmanager
def reporting_to(progress: Progress | None) -> Iterator[None]:
    """Report the bytes read of any long file that is opened inside."""
    token = _progress.set(progress or _progress.get())
    try:
        yield
    finally:
        _progress.reset(token)


@contextmanager
def unpacked(given: str | IO[bytes], place: Place, member: str | None = None) -> Iterator[Content]:
    """`member` chooses among an archive's files. A workbook is left as it is."""
    if not isinstance(given, str):
        yield _content(given, place, member)
        return
    try:
        stream = Path(given).open("rb")  # noqa: SIM115
    except (OSError, ValueError) as error:
        raise cannot_read(error, given, place) from error
    with stream:
        mark_input(given)
        yield _content(stream, place, member)


class _Counting(io.RawIOBase):
    """Knows how far a file has been read, and refuses the one long read that a huge zip directory takes."""

    def __init__(self, stream: IO[bytes], place: Place) -> None:
        self._stream, self._place = stream, place
        self.done = self.total = 0
        if self.seekable():
            start = stream.tell()
            self.total = stream.seek(0, os.SEEK_END) - start
            stream.seek(start)

    def read(self, size: int | None = -1) -> bytes:
        if size is not None and size > 2 * PIECE:
            raise _too_many_members(self._place)
        try:
            data = self._stream.read(2 * PIECE if size is None or size < 0 else size)
        except OSError as error:
            raise cannot_read(error, self._place.file or "", self._place) from error
        if not isinstance(data, bytes):
            raise PopbridgeError("the file must be opened in binary mode", self._place, code="wrong-type")
        self.done += len(data)
        return data

    def seekable(self) -> bool:
        return hasattr(self._stream, "seekable") and self._stream.seekable()

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return self._stream.seek(offset, whence)

    def tell(self) -> int:
        return self._stream.tell()


def _content(stream: IO[bytes], place: Place, member: str | None) -> Content:
    file = _Counting(stream, place)
    start = file.read(_PACKED_PIECE)
    if start.startswith(_GZIP_MAGIC):
        return Content(_within_limits(_gunzipped(start, file, place), file, place), place)
    if is_zip(start):
        if not file.seekable():
            data = joined(_plain(start, file), MAX_FILE_BYTES, place)
            return _content(io.BytesIO(data), place, member)
        position = file.tell()
        if content := _from_zip(file, place, member):
            return content
        file.seek(position)
    return Content(_within_limits(_plain(start, file), file, place), place)


def joined(pieces: Iterator[bytes], limit: int, place: Place, advice: str = "") -> bytes:
    whole = io.BytesIO()
    for piece in pieces:
        whole.write(piece)
        if whole.tell() > limit:
            raise PopbridgeError(
                f"the table is larger than the limit of {limit // MEGABYTE} MB{advice}", place, code=TOO_LARGE
            )
    return whole.getvalue()


def _plain(start: bytes, file: _Counting) -> Iterator[bytes]:
    yield start
    yield from iter(lambda: file.read(PIECE), b"")


def _within_limits(pieces: Iterator[bytes], file: _Counting, place: Place) -> Iterator[bytes]:
    size, progress = 0, _progress.get()
    for piece in pieces:
        size += len(piece)
        _check_size(size, file.done, place)
        if progress and size > 2 * PIECE and file.done < file.total:
            progress(file.done, file.total)
        yield piece
    if progress and size > 2 * PIECE:
        progress(file.total or file.done, file.total or file.done)


def _check_size(size: int, packed: int, place: Place) -> None:
    if size > MAX_STREAM_BYTES:
        raise PopbridgeError(
            f"the file holds more than the limit of {MAX_STREAM_BYTES // MEGABYTE:,} MB",
            place,
            code=TOO_LARGE,
        )
    if size > max(_ALWAYS_UNPACKED, MAX_PACKING * packed):
        raise PopbridgeError(
            f"the file unpacks to more than the limit of {MAX_PACKING} times its size; if it is a real "
            "table, unpack it first",
            place,
            code=TOO_LARGE,
        )


def _gunzipped(packed: bytes, file: _Counting, place: Place) -> Iterator[bytes]:
    """One gzip file may be several in a row."""
    try:
        while packed:
            inflater = isal_zlib.decompressobj(_GZIP_WINDOW)
            while not inflater.eof:
                piece = inflater.decompress(packed, PIECE)
                yield piece
                packed = inflater.unconsumed_tail
                if not packed and len(piece) < PIECE and not inflater.eof:
                    packed = file.read(_PACKED_PIECE)
                    if not packed:
                        raise PopbridgeError(
                            "the gzip file is cut off; download it again", place, code="file-cut-off"
                        )
            packed = (inflater.unused_data + file.read(2)).lstrip(b"\0")
    except isal_zlib.error as error:  # type: ignore[misc]
        raise PopbridgeError(
            "the gzip file is damaged and cannot be unpacked", place, code="damaged-file"
        ) from error


def _from_zip(file: _Counting, place: Place, member: str | None) -> Content | None:
    """None for a workbook, whole or damaged."""
    try:
        archive = zipfile.ZipFile(file)
    except PopbridgeError:
        raise
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OverflowError, OSError):
        return None
    if len(archive.infolist()) > MAX_MEMBERS:
        raise _too_many_members(place)
    entries = real_files(archive.infolist())
    if any(entry.filename.replace("\\", "/").lower() in _WORKBOOK_PARTS for entry in entries):
        return None
    if any(entry.filename.lower().endswith(".dp") for entry in entries):
        raise PopbridgeError("this is a Spectrum projection, not a table", place, code="not-a-table")
    named = [
        entry
        for entry in entries
        for path in [PurePosixPath(entry.filename.casefold())]
        if member and member.casefold() in (str(path), path.name, path.stem)
    ]
    tables = named or [entry for entry in entries if not _PAPERWORK.search(entry.filename)]
    if not tables:
        raise PopbridgeError("the zip archive holds no table", place, code="not-a-table")
    if len(tables) > 1:
        names = ", ".join(f"'{entry.filename}'" for entry in tables[:30])
        message = f"the zip archive holds several files; `sheet=` takes one of {names}"
        raise PopbridgeError(message, place, code="choice-needed")
    entry, place = tables[0], evolve(place, member=tables[0].filename)
    if entry.flag_bits & 1:
        raise PopbridgeError(
            "this file in the zip is protected by a password", place, code="password-protected"
        )
    # zipfile puts no bound on what one read unpacks to by the other methods.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise PopbridgeError(
            "this file in the zip is compressed by a method other than deflate; zip it again",
            place,
            code="unsupported-content",
        )
    _check_size(entry.file_size, min(entry.compress_size, file.total), place)
    file.done, file.total = 0, entry.compress_size
    return Content(_within_limits(_unzipped(archive, entry, place), file, place), place, bool(named))


def _unzipped(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, place: Place) -> Iterator[bytes]:
    try:
        with archive.open(entry) as stream:
            yield from iter(lambda: stream.read(PIECE), b"")
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError, OSError) as error:
        raise PopbridgeError(
            "this file in the zip is damaged and cannot be unpacked", place, code="damaged-file"
        ) from error


def _too_many_members(place: Place) -> PopbridgeError:
    return PopbridgeError(
        f"the archive has more than the limit of {MAX_MEMBERS:,} files", place, code=TOO_LARGE
    )
