"""A key and a number from each of many lines, cut out in one step and with no Python string for each."""

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

KEY_WIDTH, NUMBER_WIDTH = 4, 40
KEY = f"[0-9a-z+]{{1,{KEY_WIDTH}}}+"
_IS_KEY = np.array([bool(re.fullmatch(KEY, chr(code))) for code in range(256)])


class CutColumns:
    """Each match covers whole lines of the form `start`, a key, `middle`, a number, `end`.

    Those three are groups of the match, and `start` begins with the line break before the line.
    `numbers` has all the numbers, with a space between each two. `spans` says which are those of each match.
    """

    def __init__(self, matches: Sequence[re.Match[str]]) -> None:
        # One byte for each character keeps the matches' positions.
        data = matches[0].string.encode("latin-1", "replace")
        codes = np.frombuffer(data, np.uint8)
        breaks = np.flatnonzero(codes == ord("\n"))
        first, after = np.searchsorted(breaks, np.array([match.span() for match in matches]).T)
        counts = after - first
        ends = np.cumsum(counts)
        self.spans = list(map(slice, (ends - counts).tolist(), ends.tolist()))
        lines = np.arange(ends[-1]) + np.repeat(after - ends, counts)
        lengths = [[len(match[name]) for match in matches] for name in ("start", "middle", "end")]
        start, middle, end = (np.repeat(each, counts) for each in lengths)
        key_at = breaks[lines] + start
        key_length, goes_on = np.ones(len(lines), np.intp), np.full(len(lines), True)
        for offset in range(1, KEY_WIDTH):
            goes_on &= _IS_KEY.take(codes[offset:].take(key_at))
            key_length += goes_on
        self._keys = _cut(data, key_at, key_length, KEY_WIDTH)
        number_at = key_at + key_length + middle
        number_length = breaks[lines + 1] - end - number_at
        numbers = _cut(data, number_at, number_length, int(number_length.max()) + 1)
        numbers[:-1, -1] = ord(" ")
        self.numbers = numbers.tobytes().translate(None, b"\0")

    def keys(self, span: slice) -> list[str]:
        return _keys_in(self._keys[span].tobytes())


def _cut(data: bytes, starts: NDArray[np.intp], lengths: NDArray[np.intp], width: int) -> NDArray[np.uint8]:
    """A row of bytes for each piece, with zeros after its end."""
    data += bytes(max(0, int(starts[-1]) + width - len(data)))
    windows = np.ndarray(len(data) - width + 1, f"V{width}", data, strides=(1,))
    pieces: NDArray[np.uint8] = windows[starts].view(np.uint8).reshape(-1, width)
    pieces *= np.tri(width + 1, width, -1, np.uint8).take(lengths, axis=0)
    return pieces


@lru_cache(maxsize=64)
def _keys_in(data: bytes) -> list[str]:
    return [data[at : at + KEY_WIDTH].rstrip(b"\0").decode() for at in range(0, len(data), KEY_WIDTH)]
