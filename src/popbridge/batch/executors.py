"""Tasks in this process or on any executor, with the same outcome either way."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from operator import length_hint
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from popbridge.errors import Note
from popbridge.formats import plugins
from popbridge.io import system
from popbridge.io.files import Progress
from popbridge.io.input_protection import guarded, mark_projection

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

Item = TypeVar("Item")
Done = TypeVar("Done")

# Tasks under way at once. It bounds the memory held by results that finish before their turn.
_WINDOW = 64
_SECONDS_TO_WAIT = 0.2


def in_order(
    task: Callable[[Item], Done],
    items: Iterable[Item],
    executor: "Executor | None",
    progress: Progress | None = None,
    total: int = 0,
) -> Iterator[Done]:
    """`task` of each item, in the items' order however the work is shared out.

    `total` is for `progress`, where the items are made one at a time.
    """
    total = total or length_hint(items)
    for done, result in enumerate(
        map(task, items) if executor is None else _submitted(task, items, executor), 1
    ):
        if progress:
            progress(done, total)
        yield result


def _submitted(task: Callable[[Item], Done], items: Iterable[Item], executor: "Executor") -> Iterator[Done]:
    from concurrent.futures import wait

    waiting: deque[Future[tuple[Done, set[Path], list[Note]]]] = deque()

    def next_done() -> Done:
        # On Windows, Ctrl-C cannot break into a wait that has no time limit.
        while system.WINDOWS and wait([waiting[0]], _SECONDS_TO_WAIT).not_done:
            pass
        result, inputs, failures = waiting.popleft().result()
        plugins.report(failures)
        for path in inputs:
            mark_projection(path)
        return result

    try:
        for item in items:
            waiting.append(executor.submit(_with_inputs, task, item))
            if len(waiting) == _WINDOW:
                yield next_done()
        while waiting:
            yield next_done()
    finally:
        for future in waiting:
            future.cancel()


def _with_inputs(task: Callable[[Item], Done], item: Item) -> tuple[Done, set[Path], list[Note]]:
    """What a worker reads is an input of the job that sent it. That job also reports broken plug-ins."""
    failures: list[Note] = []
    with guarded() as job, plugins.reporting_to(failures.extend):
        return task(item), set(job.inputs.values()), failures
