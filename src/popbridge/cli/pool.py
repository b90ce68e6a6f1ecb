"""Worker processes that leave Ctrl-C to their parent, and end when it does, however it ends."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from typing import Any, TypeVar

Done = TypeVar("Done")

_SECONDS_TO_TIDY = 2


class Pool(ProcessPoolExecutor):
    def __init__(self, count: int) -> None:
        super().__init__(count, initializer=_prepare_worker)

    def submit(self, task: Callable[..., Done], /, *args: Any, **kwargs: Any) -> Future[Done]:
        return super().submit(_until_stopped, task, *args, **kwargs)


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Unwinding removes a half-written temporary file.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    threading.Thread(target=_follow_parent, daemon=True).start()


def _follow_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(_SECONDS_TO_TIDY)
        os._exit(1)


def _until_stopped(task: Callable[..., Done], /, *args: Any, **kwargs: Any) -> Done:
    try:
        return task(*args, **kwargs)
    except SystemExit:
        # The pool would take this for the task's answer, and start on the next.
        os._exit(1)
