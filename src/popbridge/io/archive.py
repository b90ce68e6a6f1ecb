"""Zip archives, read within the limits. Member names are labels and never become paths."""

import io
import struct
import zipfile
from collections.abc import Iterable
from pathlib import PurePosixPath

from attrs import evolve
from isal import isal_zlib
from isal.igzip_lib import DECOMP_DEFLATE, IgzipDecompressor, IsalError

from popbridge.errors import Place, PopbridgeError
from popbridge.io.limits import MAX_MEMBER_BYTES, MAX_MEMBERS, MAX_UNPACKED_BYTES, MEGABYTE, TOO_LARGE

_LOCAL_HEADER = struct.Struct("<4s22xHH")
_LOCAL_MAGIC = b"PK\x03\x04"
_DIRECTORY_MAGIC = b"PK\x01\x02"
_END_MAGIC = b"PK\x05\x06"
_DIRECTORY_ENTRY_BYTES = 46
_EARLIEST_DATE = (1980, 1, 1, 0, 0, 0)
_UNIX = 3
# On Spectrum files this takes 40% of the time of the usual level, 6, and is 3% larger.
_LEVEL = 4


def is_zip(data: bytes) -> bool:
    return data.startswith((_LOCAL_MAGIC, _END_MAGIC))


class Archive:
    """A zip held in memory. Opening it checks the limits and unpacks nothing."""

    def __init__(self, data: bytes, place: Place) -> None:
        self.place = place
        self.data = data
        self._refuse_long_directory()
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        except (zipfile.BadZipFile, NotImplementedError, ValueError, OverflowError) as error:
            cause = "the zip archive is cut off or damaged" if is_zip(data) else "this is not a zip archive"
            raise PopbridgeError(cause, place, code="damaged-file") from error
        self.entries, self.comment = self._zip.infolist(), self._zip.comment
        if len(self.entries) > MAX_MEMBERS:
            raise self._too_many_members()
        self._refuse_size(sum(entry.file_size for entry in self.entries), MAX_UNPACKED_BYTES, place)

    def files(self, *suffixes: str) -> list[zipfile.ZipInfo]:
        """The real files, without folders and macOS litter; with `suffixes` (lower case), only those."""
        return [
            entry for entry in real_files(self.entries) if entry.filename.lower().endswith(suffixes or "")
        ]

    def place_of(self, entry: zipfile.ZipInfo) -> Place:
        return evolve(self.place, member=entry.filename)

    def read(self, entry: zipfile.ZipInfo, limit: int = MAX_MEMBER_BYTES) -> bytes:
        """One member, never longer than the size that the directory states for it."""
        place = self.place_of(entry)
        if entry.flag_bits & 1:
            raise PopbridgeError(
                "this file in the zip is protected by a password", place, code="password-protected"
            )
        self._refuse_size(entry.file_size, limit, place)
        try:
            content = self._unpack(entry, place)
        except (IsalError, struct.error, EOFError) as error:  # type: ignore[misc]
            raise PopbridgeError(
                "this file in the zip is damaged and cannot be unpacked", place, code="damaged-file"
            ) from error
        if len(content) != entry.file_size or isal_zlib.crc32(content) != entry.CRC:
            raise PopbridgeError(
                "this file in the zip is damaged: its size or checksum is wrong", place, code="damaged-file"
            )
        return content

    def _unpack(self, entry: zipfile.ZipInfo, place: Place) -> bytes:
        magic, name_length, extra_length = _LOCAL_HEADER.unpack_from(self.data, entry.header_offset)
        if magic != _LOCAL_MAGIC:
            raise EOFError
        start = entry.header_offset + _LOCAL_HEADER.size + name_length + extra_length
        packed = memoryview(self.data)[start : start + entry.compress_size]
        if entry.compress_type == zipfile.ZIP_STORED:
            return bytes(packed)
        if entry.compress_type != zipfile.ZIP_DEFLATED:
            raise PopbridgeError(
                "this file in the zip is compressed by a method other than deflate; zip it again",
                place,
                code="unsupported-content",
            )
        # isal inflates about three times as fast as zipfile, and inflating is most of a read.
        return IgzipDecompressor(flag=DECOMP_DEFLATE).decompress(packed, entry.file_size + 1)

    def _refuse_long_directory(self) -> None:
        # zipfile builds an object for every entry before we could count them.
        end = self.data.rfind(_END_MAGIC, -(2**16 + 22))
        size = int.from_bytes(self.data[end + 12 : end + 16], "little") if end >= 0 else 0
        may_be_long = size > MAX_MEMBERS * _DIRECTORY_ENTRY_BYTES or b"PK\x06\x07" in self.data[-(2**17) :]
        if may_be_long and self.data.count(_DIRECTORY_MAGIC) > 2 * MAX_MEMBERS:
            raise self._too_many_members()

    def _too_many_members(self) -> PopbridgeError:
        return PopbridgeError(
            f"the archive has more than the limit of {MAX_MEMBERS:,} files", self.place, code=TOO_LARGE
        )

    @staticmethod
    def _refuse_size(size: int, limit: int, place: Place) -> None:
        if size > limit:
            raise PopbridgeError(
                f"the zip unpacks to {size / MEGABYTE:,.0f} MB, above the limit of {limit // MEGABYTE} MB",
                place,
                code=TOO_LARGE,
            )


def real_files(entries: Iterable[zipfile.ZipInfo]) -> list[zipfile.ZipInfo]:
    return [
        entry
        for entry in entries
        if not entry.filename.endswith(("/", "\\"))
        and "__MACOSX" not in entry.filename
        and not base_name(entry).startswith("._")
    ]


def base_name(entry: zipfile.ZipInfo) -> str:
    return PurePosixPath(entry.filename.replace("\\", "/")).name


def pack(members: Iterable[tuple[str, bytes]], comment: bytes = b"") -> bytes:
    """A zip whose bytes depend on its members alone, not on the clock or the system."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.comment = comment
        for name, content in members:
            entry = zipfile.ZipInfo(name, _EARLIEST_DATE)
            entry.create_system = _UNIX
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED, _LEVEL)
    return buffer.getvalue()
