"""Bytes in and out. A destination is either wholly replaced or not touched."""

import io
import os
import re
import shutil
import stat
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from itertools import count
from pathlib import Path
from typing import IO, NamedTuple

from popbridge.errors import Place, PopbridgeError
from popbridge.io import system
from popbridge.io.file_faults import cannot_read, cannot_write, refuse_impossible_name
from popbridge.io.input_protection import StrPath as StrPath
from popbridge.io.input_protection import (
    mark_input,
    mark_output,
    mark_replaced,
    refuse_inputs,
    standard_output_for,
)
from popbridge.io.limits import MAX_FILE_BYTES, MEGABYTE, TOO_LARGE

# Is told how much of a long job is done, and how much there is.
Progress = Callable[[int, int], None]
# After the extension, so that neither a pattern such as *.pjnz nor a double click takes it for the file.
BACKUP_NAME = re.compile(r"(.+)\.backup-\d+")
# On Windows, a virus scanner or OneDrive may hold a file for a moment after it is written.
_SECONDS_BETWEEN_TRIES = (0.05, 0.15, 0.3, 0.5)


class _Staged(NamedTuple):
    """A file that is on the disk under a temporary name. `name` is the destination as it was given."""

    name: str
    temporary: Path
    destination: Path
    overwrite: bool


_STAGED: ContextVar[list[_Staged] | None] = ContextVar("staged", default=None)


def read_bytes(path: StrPath) -> bytes:
    place = Place(os.fspath(path))
    try:
        with Path(path).open("rb") as stream:
            size = os.fstat(stream.fileno()).st_size
            check_size(size, place)
            # A pipe or a device states no size.
            data = stream.read() if size else stream.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        if isinstance(error, PopbridgeError):
            raise
        raise cannot_read(error, path) from error
    check_size(len(data), place)
    mark_input(path)
    return data


def check_size(size: int, place: Place) -> None:
    if size > MAX_FILE_BYTES:
        raise PopbridgeError(
            f"the file is larger than the limit of {MAX_FILE_BYTES // MEGABYTE} MB", place, code=TOO_LARGE
        )


def refuse_existing(path: StrPath) -> None:
    refuse_impossible_name(path)
    if os.path.lexists(path) and not standard_output_for(path):
        raise _exists(os.fspath(path))


def _exists(name: str) -> PopbridgeError:
    return PopbridgeError(
        "the file exists; pass `overwrite=True` to replace it", Place(name), code="file-exists"
    )


def backup_names(files: Iterable[str]) -> dict[str, str]:
    """For those of one output's files that exist, the first number that is free for them all."""
    existing = [name for name in files if Path(name).is_file()]
    choices = ({name: f"{name}.backup-{number}" for name in existing} for number in count(1))
    return next(names for names in choices if not any(map(os.path.lexists, names.values())))


def write_bytes(path: StrPath, data: bytes, *, overwrite: bool) -> None:
    write_files({os.fspath(path): data}, overwrite=overwrite)


def write_files(
    files: Mapping[str, bytes],
    *,
    overwrite: bool,
    format: str | None = None,
    backups: Mapping[str, str] | None = None,
) -> None:
    """Write the files of one output, all or none. `format` is its format if it is a projection.

    `backups` gives the names under which the old files are kept.
    """
    refuse_inputs(files, format)
    if not overwrite:
        for name in files:
            refuse_existing(name)
    with all_or_nothing() as staged:
        for name, backup in (backups or {}).items():
            staged.append(kept := _Staged(backup, _beside(Path(backup)), Path(backup), overwrite=False))
            with _writing(name):
                _keep(Path(name).resolve(), kept.temporary)
        for name, data in files.items():
            if send := standard_output_for(name):
                send(data)
            else:
                with _staging(name, staged, overwrite) as stream:
                    stream.write(data)
            mark_output(name)


@contextmanager
def output_stream(path: StrPath, *, overwrite: bool) -> Iterator[IO[bytes]]:
    """As `write_bytes`, for a file that is written a piece at a time. Standard output gets it at the end."""
    name = os.fspath(path)
    refuse_inputs([name])
    if not overwrite:
        refuse_existing(name)
    if send := standard_output_for(name):
        yield (buffer := io.BytesIO())
        send(buffer.getvalue())
        return
    with all_or_nothing() as staged, _staging(name, staged, overwrite) as stream:
        yield stream
        # More may have been read by now.
        refuse_inputs([name])
        mark_output(name)


@contextmanager
def all_or_nothing() -> Iterator[list[_Staged]]:
    """What is written inside stays under temporary names, and is renamed only if the end is reached."""
    if (outer := _STAGED.get()) is not None:
        yield outer
        return
    staged: list[_Staged] = []
    token = _STAGED.set(staged)
    try:
        yield staged
        _rename_all(staged)
    finally:
        _STAGED.reset(token)
        for one in staged:
            _remove(one.temporary)


@contextmanager
def _staging(name: str, staged: list[_Staged], overwrite: bool) -> Iterator[IO[bytes]]:
    refuse_impossible_name(name)
    with _writing(name):
        destination = Path(os.path.realpath(name))
        if destination.exists() and not destination.is_file():
            raise PopbridgeError(
                "cannot write the file: a folder or a device has this name", Place(name), code="cannot-write"
            )
        temporary = _beside(destination)
        staged.append(_Staged(name, temporary, destination, overwrite))
        with temporary.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if destination.exists():
            shutil.copymode(destination, temporary)


def _rename_all(staged: list[_Staged]) -> None:
    """A rename can fail too, as where Windows has the file open. The earlier ones are then undone."""
    existing = [one for one in staged if one.destination.exists()]
    old = {one: _beside(one.destination) for one in existing if one is not staged[-1]}
    try:
        for one, kept in old.items():
            with _writing(one.name):
                _keep(one.destination, kept)
        for one in staged:
            with _writing(one.name):
                _rename(one)
    except BaseException:
        renamed = [one for one in staged if not one.temporary.exists()]
        for one in renamed if len(renamed) < len(staged) else ():
            if one in old:
                # If even this fails, the old content stays on the disk under its temporary name.
                with suppress(OSError):
                    _patiently(old.pop(one).replace, one.destination)
            else:
                _remove(one.destination)
        raise
    finally:
        for kept in old.values():
            _remove(kept)
    mark_replaced(one.destination for one in existing)


def _rename(one: _Staged) -> None:
    """Another program may have taken the name since it was found to be free."""
    if one.overwrite:
        _patiently(one.temporary.replace, one.destination)
    # A link fails where the name is taken. A rename does so only on Windows.
    elif _linked(one.destination, one.temporary):
        one.temporary.unlink()
    elif os.path.lexists(one.destination):
        raise _exists(one.name)
    else:
        _patiently(one.temporary.rename, one.destination)


def _patiently(rename: Callable[[Path], object], destination: Path) -> None:
    for seconds in _SECONDS_BETWEEN_TRIES if system.WINDOWS else ():
        with suppress(PermissionError):
            rename(destination)
            return
        time.sleep(seconds)
    rename(destination)


def _linked(new: Path, existing: Path) -> bool:
    """Some disks have no links. Windows has, but cannot remove a link while the file is open."""
    if not system.WINDOWS:
        with suppress(OSError):
            new.hardlink_to(existing)
            return True
    return False


def _keep(path: Path, kept: Path) -> None:
    if not _linked(kept, path):
        shutil.copy2(path, kept)


def _beside(destination: Path) -> Path:
    return destination.with_name(f".popbridge-{os.urandom(6).hex()}.tmp")


def remove_temporary_files(folder: Path) -> None:
    """Those that a killed process left behind."""
    for path in folder.glob(f".popbridge-{'[0-9a-f]' * 12}.tmp"):
        _remove(path)


def _remove(path: Path) -> None:
    with suppress(OSError):
        if system.WINDOWS:
            path.chmod(stat.S_IREAD | stat.S_IWRITE)  # A read-only file cannot be deleted there.
        path.unlink()


@contextmanager
def _writing(name: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise cannot_write(error, name) from error
