"""Many numbers in one step, where none needs a closer look."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from popbridge.io.numbers import _LONGEST, COMMA, POINT

_PLAIN = {mark: re.compile(f"[-+0-9eE{mark or ''}]*") for mark in (POINT, COMMA, None)}


def plain_numbers(cells: Sequence[Any], mark: str | None) -> NDArray[np.float64] | None:
    """What `read` gives for each cell, if all are floats or all are spelled plainly; or else None."""
    if set(map(type, cells)) == {float}:
        values = np.array(cells)
        return values if np.isfinite(values).all() else None
    try:
        if not _PLAIN[mark].fullmatch("".join(cells)) or max(map(len, cells), default=0) > _LONGEST:
            return None
        listed = " ".join(cells).replace(COMMA, POINT).replace(" ", ",")
        # orjson takes a quarter of the time that float() does. It refuses `.5`, `+5` and `1e999`.
        values = np.array(orjson.loads(f"[{listed}]"), dtype=np.float64)
    except (TypeError, ValueError):
        return None
    # It would drop the sign of `-0`.
    return values if len(values) == len(cells) and "-0" not in cells else None
