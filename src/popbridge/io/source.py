"""The bytes of a file that is to be read, and what the user says about them."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path

from attrs import field, frozen

from popbridge.errors import Note, Place, PopbridgeError
from popbridge.io.archive import Archive, is_zip
from popbridge.io.checksums import sha256_of
from popbridge.io.input_protection import StrPath
from popbridge.io.numbers import decimal_mark
from popbridge.io.text import decode

_HEAD_BYTES = 32_768


def _optional_path(given: StrPath | None) -> Path | None:
    return Path(given) if given else None


@frozen(kw_only=True)
class ReadOptions:
    """What a file cannot say about itself."""

    encoding: str | None = None
    decimal: str | None = field(default=None, converter=decimal_mark)
    layout: Path | None = field(default=None, converter=_optional_path)
    first_year: int | None = None


NO_OPTIONS = ReadOptions()


@frozen(eq=False)
class Source:
    """A file, as a `Format`'s reader gets it. `head` is the start of its text, or empty if it is not text.

    Args:
        data: All its bytes.
        place: Its name, for errors and notes. `place.at(line)` adds a line number.
        path: None where the bytes did not come straight from the disk.
        options: The `encoding`, `decimal`, `layout` and `first_year` that the user gave.
        companions: The files that go with one that is not yet on the disk, by their endings.
        within: For a member of a zip of several projections, the zip's path and the member's name.
    """

    data: bytes = field(repr=False)
    place: Place
    path: Path | None = None
    options: ReadOptions = NO_OPTIONS
    companions: Mapping[str, bytes] = field(factory=dict, repr=False)
    within: tuple[Path, str] | None = field(default=None, repr=False)

    @cached_property
    def sha256(self) -> str:
        """The checksum of its bytes, in hexadecimal."""
        return sha256_of(self.data)

    @cached_property
    def archive(self) -> Archive:
        return Archive(self.data, self.place)

    @cached_property
    def member_names(self) -> tuple[str, ...]:
        """In lower case; none if this is no zip."""
        return tuple(entry.filename.lower() for entry in self.archive.files()) if is_zip(self.data) else ()

    @cached_property
    def head(self) -> str:
        """The start of the text, for telling formats apart; empty if this is no text."""
        start = self.data[:_HEAD_BYTES]
        # The cut may fall inside a character.
        for end in (len(start), len(start) - 2):
            try:
                return decode(start[:end], self.place, [], self.options.encoding)
            except PopbridgeError:
                continue
        return ""

    def text(self, notes: list[Note]) -> str:
        """All its text. If the encoding has to be guessed, a note is added to `notes`."""
        return decode(self.data, self.place, notes, self.options.encoding)
