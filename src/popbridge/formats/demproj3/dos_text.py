"""DOS text as lines and words: code page 437, CRLF, and Ctrl-Z at the end."""

import re

from attrs import frozen

from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.io.limits import MEGABYTE, TOO_LARGE
from popbridge.io.numbers import is_number
from popbridge.io.source import Source
from popbridge.io.text import decode, note_open_end

# A floppy disk held 1.44 MB, and a projection's inputs take a few thousand bytes.
_MOST_BYTES = MEGABYTE // 2
_END_MARK = b"\x1a"
_WIDE_MARKS = (b"\xff\xfe", b"\xfe\xff")
# Windows' small accented letters, which in code page 437 would be Greek or mathematics inside a word.
_WINDOWS_LETTER = re.compile(rb"[a-z][\xe0\xe2-\xfc]|[\xe0\xe2-\xfc][a-z]")
_DRAWING = re.compile("[\u2500-\u259f\f]")
_WORD = re.compile(r'[^\s;|:="]+')
_WORD_BETWEEN_COMMAS = re.compile(r'[^\s;|:=",]+')


@frozen
class Word:
    """`line` counts from 1, and the columns `start` and `stop` from 0."""

    text: str
    line: int
    start: int
    stop: int

    @property
    def is_number(self) -> bool:
        return is_number(self.text)


@frozen
class DosText:
    lines: list[str]
    place: Place
    decimal: str | None

    def words(self, *, commas_separate: bool = False) -> list[list[Word]]:
        """For each line. A comma that ends a word always separates."""
        pattern = _WORD_BETWEEN_COMMAS if commas_separate else _WORD
        return [
            [
                Word(text, number, match.start(), match.start() + len(text))
                for match in pattern.finditer(line)
                if (text := match[0].rstrip(","))
            ]
            for number, line in enumerate(self.lines, 1)
        ]


def read_dos_text(source: Source, notes: list[Note]) -> DosText:
    data, place, encoding = source.data, source.place, source.options.encoding
    if len(data) > _MOST_BYTES:
        message = f"the file is larger than this format's limit of {_MOST_BYTES:,} bytes"
        raise PopbridgeError(message, place, code=TOO_LARGE)
    is_wide = data.startswith(_WIDE_MARKS) or b"\0" in data[:4]
    if not is_wide:
        data, _, rest = data.partition(_END_MARK)
        if rest.strip(b"\x1a\0\r\n "):
            notes.append(
                warning(
                    "unread-text",
                    f"the {len(rest):,} bytes after the DOS end-of-file mark (Ctrl-Z) were not read; if "
                    "they hold inputs, delete that mark",
                    place,
                )
            )
    guesses: list[Note] = []
    text = decode(data, place, guesses, encoding)
    if guesses and not _WINDOWS_LETTER.search(data):
        text = decode(data, place, notes, "cp437")
        guesses = [detail("encoding-guessed", "read as DOS code page 437; pass `encoding=` to choose", place)]
    notes += guesses
    if _END_MARK not in source.data:
        note_open_end(text, place, notes)
    return DosText(_DRAWING.sub(" ", text).expandtabs().split("\n"), place, source.options.decimal)
