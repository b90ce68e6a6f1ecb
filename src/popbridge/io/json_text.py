"""JSON text to plain values, refusing what the standard parser lets through."""

import json
import math
import re
from collections import Counter
from typing import Any

import numpy as np

from popbridge.errors import Place, PopbridgeError
from popbridge.io.limits import MAX_CELLS, MAX_NESTING

_MOST_PIECES = 500_000
_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?')
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def parse_json(text: str, place: Place, parse_float: Any = None, *, allow_nan: bool = False) -> Any:
    """`allow_nan` is for a caller that refuses NaN and infinity itself, and can say where they are."""
    _check_size(text, place)

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        if len(found) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise PopbridgeError(f"the key {key[:60]!r} is given twice in one object", place)
        return found

    def finite(spelled: str) -> float:
        if not math.isfinite(number := float(spelled)):
            raise PopbridgeError(f"not valid JSON: {spelled[:20]} is not a finite number", place)
        return number

    strictly = None if allow_nan else finite
    try:
        return json.loads(
            text, object_pairs_hook=unique, parse_float=parse_float or strictly, parse_constant=strictly
        )
    except json.JSONDecodeError as error:
        cut_off = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = (
            "the file is cut off" if cut_off else f"{error.msg.removesuffix(' at')} at column {error.colno}"
        )
        raise PopbridgeError(f"not valid JSON: {cause}", place.at(error.lineno)) from error
    except PopbridgeError:
        raise
    except (ValueError, ArithmeticError) as error:
        raise PopbridgeError("not valid JSON: a number is too long", place) from error


def _check_size(text: str, place: Place) -> None:
    if text.count(",") + text.count("[") + text.count("{") + text.count('"') // 2 > MAX_CELLS:
        raise PopbridgeError(f"the file has more than the limit of {MAX_CELLS:,} values", place)
    bare, strings = _STRING.subn("", text)
    brackets = np.frombuffer(bare.encode(errors="replace").translate(None, _NOT_BRACKETS), np.uint8)
    # A longer run closes more than it opens, which the parser refuses.
    brackets = brackets[: 2 * MAX_CELLS]
    opens = (brackets == ord("[")) | (brackets == ord("{"))
    if np.cumsum(np.where(opens, np.int8(1), np.int8(-1)), dtype=np.int32).max(initial=0) > MAX_NESTING:
        raise PopbridgeError(f"the file is nested deeper than the limit of {MAX_NESTING} levels", place)
    if strings + opens.sum() > _MOST_PIECES:
        limit = f"{_MOST_PIECES:,} keys, texts, lists and objects"
        raise PopbridgeError(f"the file has more than the limit of {limit}", place)
