"""Numbers as people spell them. One decimal mark holds for a whole table."""

import math
import re
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any, Literal

import numpy as np
import orjson
from attrs import frozen
from numpy.typing import NDArray

from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.io.text import has_gap

POINT, COMMA = ".", ","

_SPACES = " \xa0\u2007\u2009\u202f'\u2019"
_MINUS_SIGNS = "\u2212\u2013"
_LONGEST = 400
_MINUS_ZERO = re.compile(rb"-0(?![^ ])")
DecimalMark = Literal["point", "comma", ".", ","]
_NAMED_MARKS = {"point": POINT, "comma": COMMA, POINT: POINT, COMMA: COMMA}
DECIMAL_UNCLEAR = "decimal-mark-unclear"
_SETTLE = "pass `decimal='point'` or `decimal='comma'`"
# No one means a percent by more than this. Such a cell is a plain number that has the wrong format.
_MOST_CHANGE, _MOST_SHARE = 2, 10


class Percent(float):
    """A number that is shown as a percent. Its value is the fraction: 0.6 for 60%."""

    def out_of(self, whole: float) -> float:
        # Without the rounding, 7% of 100 is 7.000000000000001.
        return float(self) if whole == 1 else float(f"{self * whole:.15g}")

    @property
    def shown(self) -> str:
        return f"{100 * self:.15g}%"


def is_percent(cell: object) -> bool:
    if isinstance(cell, str):
        return cell.rstrip().endswith("%") and is_number(cell.rstrip()[:-1])
    return isinstance(cell, Percent)


def meaningless_percent(shown: str, place: Place) -> PopbridgeError:
    message = f"{shown} is a percent, which has no clear meaning here; give a plain number"
    return PopbridgeError(message, place, code="percent-without-meaning")


def whole_among(numbers: Sequence[float], place: Place) -> float:
    """What 100% stands for among shares or rates on any scale, of which some are a `Percent`."""
    plain = [one for one in numbers if one and not isinstance(one, Percent)]
    shares = math.fsum(one for one in numbers if isinstance(one, Percent))
    miss = {whole: abs(math.fsum(plain) / whole + shares - 1) for whole in (1, 100)}
    if max(map(abs, plain), default=0) <= 1:
        return 100.0 if miss[100] < min(miss[1], 0.02) else 1.0
    if miss[100] > 0.5:
        message = (
            "some cells are percents, and others are plain numbers on another scale; write them all alike"
        )
        raise PopbridgeError(message, place, code="percents-among-numbers")
    return 100.0


def decimal_mark(name: str | None) -> str | None:
    if name is not None and name not in _NAMED_MARKS:
        raise PopbridgeError(
            f"the decimal mark must be 'point' or 'comma', not {name!r}", code="unknown-name"
        )
    return None if name is None else _NAMED_MARKS[name]


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    group = f"[{thousands}{_SPACES}]"
    western = rf"[1-9]\d{{0,2}}(?P<a>{group})\d{{3}}(?:(?P=a)\d{{3}})*"
    indian = rf"[1-9]\d?(?P<b>{group})(?:\d\d(?P=b))+\d{{3}}"
    # Only with commas: 1.10.100 is likelier a code than a number.
    whole = rf"\d+|{western}" + (f"|{indian}" if thousands == COMMA else "")
    return re.compile(
        rf"[-+{_MINUS_SIGNS}]?(?:(?:\d+(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+{_MINUS_SIGNS}]?\d+)?"
        rf"|(?:{whole})(?:[{decimal}]\d*)?)"
    )


_PATTERNS = {POINT: _pattern(POINT, COMMA), COMMA: _pattern(COMMA, POINT)}
_COMMON = dict.fromkeys(_SPACES, "") | dict.fromkeys(_MINUS_SIGNS, "-")
_TO_PYTHON = {
    POINT: str.maketrans(_COMMON | {COMMA: ""}),
    COMMA: str.maketrans(_COMMON | {POINT: "", COMMA: POINT}),
}


@cache
def _to_json(mark: str | None) -> bytes:
    """A table that turns plain numbers with spaces between them into JSON, and spoils all else."""
    kept = {one: one for one in "-+0123456789eE"} | {" ": ","} | ({mark: POINT} if mark else {})
    return "".join(kept.get(chr(code), "?") for code in range(256)).encode()


def _marks(text: str) -> list[str]:
    """The decimal marks under which `text` is a number."""
    return [mark for mark, pattern in _PATTERNS.items() if len(text) <= _LONGEST and pattern.fullmatch(text)]


def is_number(cell: object) -> bool:
    """Whether a cell is a number under either decimal mark."""
    if isinstance(cell, str):
        text = cell.strip()
        return text.isdecimal() or any(pattern.fullmatch(text) for pattern in _PATTERNS.values())
    return isinstance(cell, float | int)


def quoted(cell: object) -> str:
    """A cell as a message shows it."""
    cell = cell.shown if isinstance(cell, Percent) else cell
    text = f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip()
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"


@frozen
class Listed:
    """Those within `span` of the numbers in `text`, which has one space between each two."""

    text: bytes
    span: slice


class NumberReader:
    """Reads the numbers of one table.

    `cells` are all of the table's value cells: those that are a number under one mark only, such as
    `0.123`, `12,5` or `1,234,567`, decide what `1,234` means. `decimal` overrides them, and `why`
    tells in a message where it came from.
    """

    def __init__(self, cells: Iterable[object] = (), decimal: str | None = None, *, why: str = "") -> None:
        self._why = why
        self._listed: tuple[bytes, NDArray[np.float64] | None] = b"", None
        self._evidence: dict[str, str] = {}
        if decimal is None:
            for cell in cells:
                if isinstance(cell, str) and (POINT in cell or COMMA in cell):
                    self._weigh(cell.strip().removesuffix("%").rstrip())
        self._decimal = decimal or (next(iter(self._evidence)) if len(self._evidence) == 1 else None)

    def _weigh(self, text: str) -> None:
        for mark, other in ((POINT, COMMA), (COMMA, POINT)):
            # With one other mark and none of its own, it is a number under the other mark too.
            is_new = mark not in self._evidence and (mark in text or text.count(other) != 1)
            if is_new and _PATTERNS[mark].fullmatch(text) and not _PATTERNS[other].fullmatch(text):
                self._evidence[mark] = text

    def read(
        self, cell: object, place: Place, whole: float | None = None, notes: list[Note] | None = None
    ) -> float:
        """A finite number, or an error at `place`.

        `whole` is what 100% stands for in the number's unit: 100 for a percent, 1 for a rate per person,
        1000 for a rate per 1,000. With None, a percent is refused. With `notes`, a cell that can only have
        been given the percent format by mistake is read as its plain number.
        """
        value = self.as_shown(cell, place)
        if not isinstance(value, Percent):
            return value
        is_mistake = isinstance(cell, Percent) and abs(cell) > (_MOST_SHARE if whole else _MOST_CHANGE)
        if is_mistake and whole != 1:
            if notes is None:
                raise meaningless_percent(quoted(cell), place)
            message = (
                f"a cell that shows {value.shown} was read as {value:.15g}; check it, and clear its format"
            )
            notes.append(warning("percent-format-ignored", message, place))
            return float(value)
        if whole is None and value:
            raise meaningless_percent(quoted(cell), place)
        return value.out_of(whole or 1)

    def as_shown(self, cell: object, place: Place) -> float:
        """The same, but a percent stays a `Percent`."""
        if isinstance(cell, str):
            text = cell.strip()
            if text.endswith("%") and is_percent(text):
                value: float = Percent(f"{self._parse(text[:-1].rstrip(), place) / 100:.15g}")
            else:
                value = self._parse(text, place)
        elif isinstance(cell, float | int):
            value = cell if isinstance(cell, Percent) else float(cell)
        else:
            raise PopbridgeError(f"expected a number, found {cell}", place, code="not-a-number")
        if not math.isfinite(value):
            raise PopbridgeError(f"{quoted(cell)} is not a finite number", place, code="not-a-number")
        return value

    def read_all(self, cells: Sequence[Any] | Listed) -> NDArray[np.float64] | None:
        """What `read` gives for each cell, in one step; None unless all are floats, or all plain text."""
        if isinstance(cells, Listed):
            if cells.text is not self._listed[0]:
                self._listed = cells.text, self._read_listed(cells.text)
            values = self._listed[1]
            return None if values is None else values[cells.span]
        if cells and not isinstance(cells[0], str):
            is_plain = set(map(type, cells)) == {float} and math.isfinite(sum(cells))
            return np.array(cells) if is_plain else None
        try:
            listed = " ".join(cells).encode()
        except (TypeError, ValueError):
            return None
        values = None if has_gap(listed, _LONGEST, b" ") else self._read_listed(listed)
        return values if cells and values is not None and len(values) == len(cells) else None

    def _read_listed(self, listed: bytes) -> NDArray[np.float64] | None:
        try:
            # orjson takes a quarter of float()'s time. It refuses `.5`, `+5` and `1e999`.
            values = orjson.loads(b"[%b]" % listed.translate(_to_json(self._decimal)))
        except ValueError:
            return None
        # It would drop the sign of `-0`.
        if _MINUS_ZERO.search(listed):
            return None
        return np.fromiter(values, np.float64, len(values))

    def _parse(self, text: str, place: Place) -> float:
        mark = self._decimal
        if text.isdecimal():
            return float(text)
        if mark and len(text) <= _LONGEST and _PATTERNS[mark].fullmatch(text):
            return float(text.translate(_TO_PYTHON[mark]))
        marks = _marks(text)
        if not marks:
            cause = f"{quoted(text)} is not a number" if text else "expected a number, found an empty cell"
            raise PopbridgeError(cause, place, code="not-a-number")
        if mark:
            name = "point" if mark == POINT else "comma"
            why = f"as in {quoted(self._evidence[mark])}" if self._evidence else self._why
            raise PopbridgeError(
                f"{quoted(text)} is not a number with a decimal {name}{why and ', '}{why}",
                place,
                code="wrong-decimal-mark",
            )
        values = [float(text.translate(_TO_PYTHON[mark])) for mark in marks]
        if self._evidence and (POINT in text or COMMA in text):
            raise PopbridgeError(
                f"the table mixes decimal points, as in {quoted(self._evidence[POINT])}, with decimal "
                f"commas, as in {quoted(self._evidence[COMMA])}; use one mark for all, or {_SETTLE}",
                place,
                code=DECIMAL_UNCLEAR,
            )
        if values[0] != values[-1]:
            raise PopbridgeError(
                f"{quoted(text)} is {values[0]:g} with a decimal point and {values[1]:g} with a decimal "
                f"comma, and nothing in the table says which; {_SETTLE}",
                place,
                code=DECIMAL_UNCLEAR,
            )
        return values[0]
