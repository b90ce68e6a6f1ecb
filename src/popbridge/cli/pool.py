"""Worker processes that leave Ctrl-C to their parent, and end when it does, however it ends."""

import _thread
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from popbridge.io import system

Done = TypeVar("Done")

_SECONDS_TO_TIDY = 2
_IN_TASK = threading.Event()
_QUIET_TRACKER = "ignore:resource_tracker:UserWarning"


class Pool(ProcessPoolExecutor):
    def __init__(self, count: int) -> None:
        # Unless workers are forked, Python starts a process that removes the pool's semaphores if this one
        # is stopped or killed. That is just what we want of it, so it need not warn of a leak.
        if _QUIET_TRACKER not in (filters := os.environ.get("PYTHONWARNINGS", "")):
            os.environ["PYTHONWARNINGS"] = f"{filters},{_QUIET_TRACKER}".lstrip(",")
        # A fork server would leave its temporary folder behind.
        method = multiprocessing.get_start_method().replace("forkserver", "spawn")
        super().__init__(count, multiprocessing.get_context(method), _prepare_worker)

    def submit(self, task: Callable[..., Done], /, *args: Any, **kwargs: Any) -> Future[Done]:
        with _interrupts_held_back():
            return super().submit(_until_stopped, task, *args, **kwargs)


@contextmanager
def _interrupts_held_back() -> Iterator[None]:
    """A worker that is started inside is then safe from Ctrl-C while it loads. Windows has no such means."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(signal, "SIGBREAK"):
        signal.signal(signal.SIGBREAK, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, _stop)
    threading.Thread(target=_follow_parent, daemon=True).start()


def _stop(*_: object) -> None:
    # Unwinding a task removes its half-written temporary file. Anywhere else, the pool would print the error.
    (sys.exit if _IN_TASK.is_set() else os._exit)(1)


def _follow_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        if system.WINDOWS:
            # There, `os.kill` ends a process without calling its handler.
            _thread.interrupt_main(signal.SIGTERM)
        else:
            os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(_SECONDS_TO_TIDY)
        os._exit(1)


def _until_stopped(task: Callable[..., Done], /, *args: Any, **kwargs: Any) -> Done:
    try:
        _IN_TASK.set()
        try:
            return task(*args, **kwargs)
        finally:
            _IN_TASK.clear()
    except SystemExit:
        # The pool would take this for the task's answer, and start on the next.
        os._exit(1)
