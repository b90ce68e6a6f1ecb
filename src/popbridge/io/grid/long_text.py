"""The rows of delimited text that is too long to hold at once."""

import codecs
import csv
import io
from collections.abc import Iterator
from itertools import chain

from popbridge.errors import Note, Place, PopbridgeError
from popbridge.io.limits import MAX_LINE_BYTES, MEGABYTE
from popbridge.io.text import encoding_of, guessed_encoding, note_open_end

_BYTE_ORDER_MARK = "\ufeff"


class LongText:
    """`rows` yields each row once, and `line()` is the line on which the latest ended."""

    def __init__(
        self, pieces: Iterator[bytes], separator: str, encoding: str | None, place: Place, notes: list[Note]
    ) -> None:
        self._place, self._notes = place, notes
        lines = chain.from_iterable(io.StringIO(text, newline="") for text in self._texts(pieces, encoding))
        self.rows = csv.reader(lines, delimiter=separator, strict=True, skipinitialspace=True)

    def line(self) -> int:
        return self.rows.line_num

    def fault(self, error: csv.Error) -> PopbridgeError:
        return PopbridgeError(
            f"cannot split the line into cells: {error}", self._place.at(self.line()), code="damaged-file"
        )

    def _texts(self, pieces: Iterator[bytes], given: str | None) -> Iterator[str]:
        """Whole lines, many at a time."""
        first = next(pieces)
        encoding = encoding_of(first, given)
        decoder = codecs.getincrementaldecoder(encoding or "utf-8")()
        rest = ""
        for piece in chain([first], pieces, [None]):
            try:
                text = decoder.decode(piece or b"", piece is None)
            except UnicodeDecodeError as error:
                if encoding:
                    raise PopbridgeError(
                        f"cannot read the text as {encoding}; it is damaged or needs another `encoding=`",
                        self._place.at(self.line() + 1),
                        code="cannot-read",
                    ) from error
                # The first accent may come late in the file.
                encoding = guessed_encoding(error.object, self._place, self._notes)
                decoder = codecs.getincrementaldecoder(encoding)("replace")
                text = decoder.decode(error.object)
            text = rest + (text.lstrip(_BYTE_ORDER_MARK) if piece is first else text)
            end = max(text.rfind("\n"), text.rfind("\r", 0, -1)) + 1
            yield text[:end]
            rest = text[end:]
            if len(rest) > MAX_LINE_BYTES:
                raise PopbridgeError(
                    f"a line is longer than the limit of {MAX_LINE_BYTES // MEGABYTE} MB",
                    self._place,
                    code="line-too-long",
                )
        note_open_end(rest, self._place, self._notes, self.line() + 1)
        yield rest.rstrip("\x1a")
