"""JSON text to plain values, refusing what the standard parser lets through."""

import json
import math
from collections import Counter
from contextlib import suppress
from typing import Any

import numpy as np
import orjson

from popbridge.errors import Place, PopbridgeError
from popbridge.io.limits import MAX_CELLS, MAX_NESTING, TOO_LARGE
from popbridge.io.text import count_byte

_MOST_PIECES = 500_000
_IN_ROWS = b"0123456789.,- \n"
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_LONGEST_WHOLE = 2.0**63


def parse_json(text: str, place: Place, parse_float: Any = None, *, allow_nan: bool = False) -> Any:
    """`allow_nan` is for a caller that refuses NaN and infinity itself, and can say where they are."""
    keys = _checked_outline(text, place).count(b":")
    if parse_float is None:
        with suppress(orjson.JSONDecodeError):
            document = orjson.loads(text)
            if _is_intact(document, keys):
                return document
    return _parse_slowly(text, place, parse_float, allow_nan)


def _is_intact(document: Any, keys: int) -> bool:
    """orjson drops a repeated key in silence, and rounds a whole number of over 64 bits to a float.

    Lists of numbers are passed over, as they become floats anyway. An object within one leaves keys over.
    """
    values = [document]
    for value in values:
        kind = type(value)
        if kind is float:
            if abs(value) >= _LONGEST_WHOLE:
                return False
        elif kind is dict:
            keys -= len(value)
            values += value.values()
        elif kind is list and value and type(value[0]) not in (float, int):
            values += value
    return keys == 0


def _parse_slowly(text: str, place: Place, parse_float: Any, allow_nan: bool) -> Any:
    """The standard parser, which can say what is wrong."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        if len(found) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise PopbridgeError(
                f"the key {key[:60]!r} is given twice in one object", place, code="given-twice"
            )
        return found

    def finite(spelled: str) -> float:
        if not math.isfinite(number := float(spelled)):
            raise PopbridgeError(
                f"not valid JSON: {spelled[:20]} is not a finite number", place, code="not-a-number"
            )
        return number

    strictly = None if allow_nan else finite
    try:
        return json.loads(
            text, object_pairs_hook=unique, parse_float=parse_float or strictly, parse_constant=strictly
        )
    except json.JSONDecodeError as error:
        place = place.at(error.lineno)
        if error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated"):
            raise PopbridgeError("not valid JSON: the file is cut off", place, code="file-cut-off") from error
        cause = f"{error.msg.removesuffix(' at')} at column {error.colno}"
        raise PopbridgeError(f"not valid JSON: {cause}", place, code="damaged-file") from error
    except PopbridgeError:
        raise
    except (ValueError, ArithmeticError) as error:
        raise PopbridgeError("not valid JSON: a number is too long", place, code="out-of-range") from error


def _checked_outline(text: str, place: Place) -> bytes:
    """The brackets and colons outside strings, once the text is known to be within the limits."""
    data = text.encode(errors="replace")
    if len(data) > MAX_CELLS:
        marks = sum(count_byte(data, mark) for mark in (b",", b"[", b"{"))
        if marks + count_byte(data, b'"') // 2 > MAX_CELLS:
            raise PopbridgeError(
                f"the file has more than the limit of {MAX_CELLS:,} values", place, code=TOO_LARGE
            )
    data = data.translate(None, _IN_ROWS)
    if b"\\" in data:
        data = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    # Every second piece is a string. One more than the limit is enough to refuse the file.
    pieces = data.split(b'"', 2 * _MOST_PIECES + 1)
    outline, strings = b"".join(pieces[::2]), len(pieces) // 2
    brackets = np.frombuffer(outline.translate(None, _NOT_BRACKETS), np.uint8)
    # A longer run closes more than it opens, which the parser refuses.
    brackets = brackets[: 2 * MAX_CELLS]
    opens = (brackets == ord("[")) | (brackets == ord("{"))
    if np.cumsum(np.where(opens, np.int8(1), np.int8(-1)), dtype=np.int32).max(initial=0) > MAX_NESTING:
        raise PopbridgeError(
            f"the file is nested deeper than the limit of {MAX_NESTING} levels", place, code=TOO_LARGE
        )
    if strings + np.count_nonzero(opens) > _MOST_PIECES:
        limit = f"{_MOST_PIECES:,} keys, texts, lists and objects"
        raise PopbridgeError(f"the file has more than the limit of {limit}", place, code=TOO_LARGE)
    return outline
