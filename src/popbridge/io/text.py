"""Bytes to text, the same way for every reader."""

import codecs
import re

import numpy as np

from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.io.limits import MAX_TEXT_BYTES, MEGABYTE, TOO_LARGE

# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SIGNATURES = {
    b"%PDF-": "a PDF document",
    b"PK\x03\x04": "a zip archive",
    b"\x1f\x8b": "a gzip archive",
    b"\xd0\xcf\x11\xe0": "a Microsoft Office document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
}
_CODE_PAGES = {"cp1252": "Windows-1252", "cp850": "DOS code page 850", "mac_roman": "Mac Roman"}
_USUAL_IN_WESTERN_TEXT = frozenset(
    "àáâãäåæçèéêëíîïñóôõöøùúûüßÀÁÂÃÄÅÇÉÈÍÑÓÖØÚÜ©°ºª€£±²³«»…\xa0\u2013\u2014\u2018\u2019\u201c\u201d"
)
_NOT_CONTROL = bytes([*range(0x09, 0x0E), 0x1A, 0x1B, *range(0x20, 0x100)])
_ASCII = bytes(range(128))
_SAMPLE = 4096
_PIECE = 65_536
_FOUR_BYTES = re.compile(rb"[\xf0-\xf4][\x80-\xbf]{3}")
_NUMBER_END = re.compile(r"[0-9][.,]?\Z")
_DOS_END = re.compile(r"\x1a[\x1a\x00\r\n]*+\Z")


def decode(data: bytes, place: Place, notes: list[Note], encoding: str | None = None) -> str:
    """The text of a file, with no byte-order mark and with every line ending as a line feed.

    A byte-order mark outranks `encoding`. With neither, a guess at a legacy code page leaves a note.
    """
    for signature, kind in _SIGNATURES.items():
        if data.startswith(signature):
            raise PopbridgeError(f"this is {kind}, not text", place, code="not-text")
    _check_size(data, place)
    encoding = encoding_of(data, encoding)
    if encoding in (None, "utf-8") and b"\r" in data:
        # A copy of the bytes costs less than one of the text.
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    guesses: list[Note] = []
    if encoding:
        text = _decode_as(data, encoding, place)
    else:
        try:
            text = data.decode()
        except UnicodeDecodeError:
            text = _decode_as(data, guessed_encoding(data, place, guesses), place)
    text = text.lstrip("\ufeff")
    if end := _DOS_END.search(text, max(0, len(text) - _SAMPLE)):
        text = text[: end.start()]
    controls = text[:_SAMPLE].encode(errors="replace").translate(None, _NOT_CONTROL)
    if len(controls) > max(40, min(len(text), _SAMPLE) // 20):
        raise PopbridgeError("this is binary data, not text", place, code="not-text")
    if (zero := text.find("\x00")) >= 0:
        line = max(text.count("\n", 0, zero), text.count("\r", 0, zero)) + 1
        raise PopbridgeError(
            "this line has a zero byte, so the file is damaged or is not text",
            place.at(line),
            code="not-text",
        )
    notes += guesses
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def encoding_of(data: bytes, given: str | None) -> str | None:
    """By the byte-order mark, or else as given, or else by the zero bytes of wide text."""
    return next((name for mark, name in _MARKS if data.startswith(mark)), given or _wide(data))


def guessed_encoding(data: bytes, place: Place, notes: list[Note]) -> str:
    guess = _likeliest_code_page(data)
    message = f"the text is not UTF-8, and was read as {_CODE_PAGES[guess]}; `encoding=` chooses another"
    notes.append(detail("encoding-guessed", message, place))
    return guess


def note_open_end(text: str, place: Place, notes: list[Note], first_line: int = 1) -> None:
    """For a format with no closing mark, where a number that was cut short is still a number."""
    if _NUMBER_END.search(text[-2:]):
        message = (
            "the file ends in a number with no line break after it. If the file was cut off, that one "
            "number has lost digits; check it against the original"
        )
        notes.append(warning("no-final-line-break", message, place.at(text.count("\n") + first_line)))


def count_byte(data: bytes, byte: bytes) -> int:
    """Several times as fast as `bytes.count`."""
    if byte not in data:
        return 0
    codes = np.frombuffer(data, np.uint8)
    return sum(
        int(np.count_nonzero(codes[at : at + _PIECE] == byte[0])) for at in range(0, len(data), _PIECE)
    )


def has_gap(data: bytes, size: int, *marks: bytes) -> bool:
    """Whether more than `size` bytes in a row hold none of `marks`."""
    start = 0
    while len(data) - start > size:
        for mark in marks:
            if after := data.rfind(mark, start, start + size + 1) + 1:
                start = after
                break
        else:
            return True
    return False


def _check_size(data: bytes, place: Place) -> None:
    limit = MAX_TEXT_BYTES // MEGABYTE
    if len(data) > MAX_TEXT_BYTES:
        raise PopbridgeError(f"the text is larger than the limit of {limit} MB", place, code=TOO_LARGE)
    # One such character makes Python hold every character in four bytes.
    if len(data) > MAX_TEXT_BYTES // 2 and _FOUR_BYTES.search(data):
        message = f"the text is larger than the limit of {limit // 2} MB for text with emoji or rare scripts"
        raise PopbridgeError(message, place, code=TOO_LARGE)


def _decode_as(data: bytes, encoding: str, place: Place) -> str:
    try:
        if data.endswith(b"\x1a") and len(data) % 2 and encoding.startswith(("utf-16", "utf-32")):
            data = data[:-1]  # DOS appends a single byte, whatever the encoding.
        # Left in, the mark would make Python hold every character in two bytes.
        start = len(codecs.BOM_UTF8) if data.startswith(codecs.BOM_UTF8) else 0
        return str(memoryview(data)[start:], encoding)
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise PopbridgeError(
            f"cannot read the text as {encoding}: {error.reason}; it is damaged or needs another `encoding=`",
            place.at(line),
            code="wrong-encoding",
        ) from error
    except (ValueError, LookupError) as error:
        raise PopbridgeError(
            f"{encoding!r} is not a known encoding; try utf-8, cp1252, cp850 or cp1251",
            place,
            code="unknown-name",
        ) from error


def _wide(data: bytes) -> str | None:
    """UTF-16 or UTF-32 with no mark, told by where the zero bytes of digits and separators fall."""
    sample = data[:_SAMPLE]
    if b"\x00" not in sample:
        return None
    zeros = [sample[start::4].count(0) / max(1, len(sample[start::4])) for start in range(4)]
    if min(zeros[2], zeros[3]) > 0.9 and zeros[0] < 0.1:
        return "utf-32-le"
    if min(zeros[0], zeros[1]) > 0.9 and zeros[3] < 0.1:
        return "utf-32-be"
    even, odd = (zeros[0] + zeros[2]) / 2, (zeros[1] + zeros[3]) / 2
    if max(even, odd) > 0.3 and min(even, odd) < 0.05:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _likeliest_code_page(data: bytes) -> str:
    high = data.translate(None, _ASCII)

    def usual_characters(code_page: str) -> int:
        try:
            text = high.decode(code_page)
        except UnicodeDecodeError:
            return -1
        count = sum(character in _USUAL_IN_WESTERN_TEXT for character in text[:_SAMPLE])
        # Windows is by far the commonest, so another code page must fit much better.
        return 2 * count if code_page == "cp1252" else count

    return max(_CODE_PAGES, key=usual_characters)
