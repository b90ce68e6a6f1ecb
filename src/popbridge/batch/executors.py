"""Tasks in this process or on any executor, with the same outcome either way."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

Item = TypeVar("Item")
Done = TypeVar("Done")
Progress = Callable[[int, int], None]

# Tasks under way at once. It bounds the memory held by results that finish before their turn.
_WINDOW = 64


def in_order(
    task: Callable[[Item], Done],
    items: Sequence[Item],
    executor: "Executor | None",
    progress: Progress | None = None,
) -> Iterator[Done]:
    """`task` of each item, in the items' order however the work is shared out."""
    for done, result in enumerate(
        map(task, items) if executor is None else _submitted(task, items, executor), 1
    ):
        if progress:
            progress(done, len(items))
        yield result


def _submitted(task: Callable[[Item], Done], items: Iterable[Item], executor: "Executor") -> Iterator[Done]:
    waiting: deque[Future[Done]] = deque()
    try:
        for item in items:
            waiting.append(executor.submit(task, item))
            if len(waiting) == _WINDOW:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        for future in waiting:
            future.cancel()
