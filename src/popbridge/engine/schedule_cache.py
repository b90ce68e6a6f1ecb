"""Schedules that are built once for the projections that share an assumption."""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar, TypeVarTuple

Built = TypeVar("Built")
Given = TypeVarTuple("Given")

_BY_VALUE = (str, int, range)
# The schedules of about ten projections, each at most a megabyte.
_MOST_KEPT = 64


class Builder(Protocol):
    def __call__(self, build: Callable[[*Given], Built], /, *given: *Given) -> Built: ...


def afresh(build: Callable[[*Given], Built], /, *given: *Given) -> Built:
    return build(*given)


class Reuse:
    """Calls a function, or gives what it lately returned for the very same frozen objects.

    Every argument is part of the key, and no caller may change what it gets.
    """

    def __init__(self) -> None:
        self._kept: dict[tuple[object, ...], tuple[Any, object]] = {}

    def __call__(self, build: Callable[[*Given], Built], /, *given: *Given) -> Built:
        key = (build, *[one if type(one) in _BY_VALUE else (id(one),) for one in given])
        # The arguments are kept too, so that no other object can take their ids.
        entry = self._kept.pop(key) if key in self._kept else (build(*given), given)
        self._kept[key] = entry
        if len(self._kept) > _MOST_KEPT:
            del self._kept[next(iter(self._kept))]
        built: Built = entry[0]
        return built
