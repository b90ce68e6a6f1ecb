r"""Users' text in cells and XML. A character that they cannot carry is spelled as `\u{1b}`."""

import re

_EMPTY = r"\u{}"
_UNSAFE = (
    r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufeff\ufffe\uffff]"
    # Whatever would pass for this escape, for xlsx's own, or for xlsx's rich text.
    r"|\\(?=u\{)|_(?=x[0-9a-fA-F]{4})|\A<(?=r>)"
)
_INSIDE = re.compile(_UNSAFE)
_WITH_EDGES = re.compile(rf"{_UNSAFE}|\A\s|\s\Z")
_ESCAPE = re.compile(r"\\u\{([0-9a-f]{0,4})\}")


def escape(text: str, *, edges: bool = False) -> str:
    """With `edges`, white space at either end is escaped too, so that a reader may trim the cell."""
    pattern = _WITH_EDGES if edges else _INSIDE
    return pattern.sub(lambda match: f"\\u{{{ord(match[0]):x}}}", text) or _EMPTY


def unescape(text: str) -> str:
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)) if match[1] else "", text)
