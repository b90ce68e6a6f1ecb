"""Processes and a progress bar for commands that work through many files."""

import os
import sys
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor
from contextlib import contextmanager
from typing import Any

import click

from popbridge.errors import PopbridgeError, missing_extra
from popbridge.io.files import Progress

# With fewer files than this, starting processes costs more than it saves.
_WORTH_SHARING = 8
_MOST_ON_WINDOWS = 61
_SECONDS_TO_CONNECT = 10


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def workers(jobs: int | None, files: int, scheduler: str | None = None) -> Iterator[Executor | None]:
    """A Dask cluster if there is a `scheduler`, else processes here, or None where one process will do."""
    count = min(jobs or (_cores() if files >= _WORTH_SHARING else 1), files, _MOST_ON_WINDOWS)
    if scheduler is not None and jobs:
        raise click.UsageError("--jobs applies only to this computer, and cannot be used with --scheduler")
    if scheduler is None and count <= 1:
        yield None
        return
    with _processes(count) if scheduler is None else _cluster(scheduler) as executor:
        yield executor


@contextmanager
def _processes(count: int) -> Iterator[Executor]:
    from popbridge.cli.pool import Pool

    pool, interrupted = Pool(count), False
    try:
        # Start the processes now: forking is unsafe once the progress bar's thread runs.
        pool.submit(int).result()
        yield pool
    except BrokenExecutor as error:
        raise PopbridgeError(
            "a worker process stopped unexpectedly, perhaps for lack of memory; try --jobs 1",
            code="worker-killed",
        ) from error
    except (SystemExit, KeyboardInterrupt):
        interrupted = True
        raise
    finally:
        pool.shutdown(wait=not interrupted, cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        import distributed
    except ImportError as error:
        raise missing_extra("--scheduler", "dask") from error
    dask: Any = distributed  # Its annotations are partial.
    if not address.strip():
        raise click.UsageError("--scheduler needs an address, such as tcp://127.0.0.1:8786")
    try:
        client = dask.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise PopbridgeError(
            f"cannot reach a Dask scheduler at {address}: {error}", code="cannot-connect"
        ) from error
    try:
        if not client.nthreads():
            click.echo(f"waiting for a worker to join {address}", err=True)
        # Not pure: the same task gives another answer once its file has changed.
        yield client.get_executor(pure=False)
    except (dask.KilledWorker, CancelledError) as error:
        raise PopbridgeError(
            f"the cluster at {address} did not finish the work: {error}", code="worker-killed"
        ) from error
    finally:
        client.close()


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
