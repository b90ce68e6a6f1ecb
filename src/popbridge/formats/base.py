"""What a format declares, and what its reader and writer are handed."""

from collections.abc import Callable, Mapping, Set
from functools import cached_property
from pathlib import Path

from attrs import field, frozen

from popbridge.errors import Note, Place, PopbridgeError
from popbridge.formats.archive import Archive, is_zip
from popbridge.formats.numbers import decimal_mark
from popbridge.formats.text import decode
from popbridge.model import Projection

_HEAD_BYTES = 32_768


@frozen(kw_only=True)
class ReadOptions:
    """What a file cannot say about itself."""

    encoding: str | None = None
    decimal: str | None = field(default=None, converter=decimal_mark)
    layout: Path | None = None
    first_year: int | None = None


@frozen(eq=False)
class Source:
    """The bytes of a file. `path` is None where they did not come straight from the disk."""

    data: bytes = field(repr=False)
    place: Place
    path: Path | None = None
    options: ReadOptions = ReadOptions()
    # Those of a file that is not yet on the disk, by their endings.
    companions: Mapping[str, bytes] = field(factory=dict, repr=False)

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
        return decode(self.data, self.place, notes, self.options.encoding)


@frozen
class Target:
    """What a writer may know of its destination: the file's name, and an original to write into."""

    name: str
    template: Source | None = None


Reader = Callable[[Source, list[Note]], Projection]
Writer = Callable[[Projection, Target, list[Note]], bytes]


@frozen(kw_only=True)
class Format:
    """A format's one declaration. Loss notes, `popbridge formats` and the docs' table all come from it.

    `holds` names the topics (see `topics.py`) that come back equal. `checked` is true only if the layout was
    compared with files or readers from another program, and `evidence` says which. `companions` are further
    files written beside the destination, by the ending that replaces its extension.
    """

    name: str
    summary: str
    evidence: str
    checked: bool
    holds: Set[str]
    detect: Callable[[Source], bool] | None = None
    read: Reader | None = None
    write: Writer | None = None
    companions: Mapping[str, Writer] = field(factory=dict)
    takes_template: bool = False
