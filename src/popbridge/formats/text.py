"""Bytes to text, the same way for every reader."""

import codecs

from popbridge.errors import Note, Place, PopbridgeError


def decode(data: bytes, place: Place, notes: list[Note], encoding: str | None = None) -> str:
    """The text of a file, with no byte-order mark and with every line ending as a line feed."""
    if encoding is None:
        encoding = "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8"
        if encoding == "utf-8" and not _is_utf8(data):
            encoding = "cp1252"
            notes.append(Note("not UTF-8, so read as Windows-1252; pass --encoding to choose", place))
    try:
        text = data.decode(encoding)
    except (UnicodeError, LookupError) as error:
        raise PopbridgeError(f"cannot read the text as {encoding}: {error}", place) from error
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True
