"""matplotlib's settings and Python's warning filters belong to the whole process, so threads take turns."""

import threading
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

Given = ParamSpec("Given")
Drawn = TypeVar("Drawn")

DRAWING = threading.RLock()


def in_turn(draw: Callable[Given, Drawn]) -> Callable[Given, Drawn]:
    """The chart is then made with the caller's settings, and not with those that a report has borrowed."""

    @wraps(draw)
    def locked(*args: Given.args, **kwargs: Given.kwargs) -> Drawn:
        with DRAWING:
            return draw(*args, **kwargs)

    return locked
