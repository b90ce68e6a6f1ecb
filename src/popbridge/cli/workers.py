"""Processes and a progress bar for commands that work through many files."""

import os
import signal
import sys
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor
from contextlib import contextmanager

from popbridge.batch.executors import Progress
from popbridge.errors import PopbridgeError

# With fewer files than this, starting processes costs more than it saves.
_WORTH_SHARING = 8
_MOST_ON_WINDOWS = 61


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _leave_interrupts_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextmanager
def workers(jobs: int | None, files: int) -> Iterator[Executor | None]:
    count = min(jobs or (_cores() if files >= _WORTH_SHARING else 1), files, _MOST_ON_WINDOWS)
    if count <= 1:
        yield None
        return
    from concurrent.futures import ProcessPoolExecutor

    pool = ProcessPoolExecutor(count, initializer=_leave_interrupts_to_the_parent)
    try:
        # Start the processes now: forking is unsafe once the progress bar's thread runs.
        pool.submit(int).result()
        yield pool
    except BrokenExecutor as error:
        raise PopbridgeError(
            "a worker process was killed, perhaps for lack of memory; try --jobs 1"
        ) from error
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def progress_bar(label: str) -> Iterator[Progress | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn(label),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
