"""Bytes in and out. A destination is either wholly replaced or not touched."""

import os
import shutil
from pathlib import Path

from popbridge.errors import Place, PopbridgeError
from popbridge.io.limits import MAX_FILE_BYTES, MEGABYTE

StrPath = str | os.PathLike[str]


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
        raise PopbridgeError(f"cannot read the file: {_cause(error)}", place) from error
    check_size(len(data), place)
    return data


def check_size(size: int, place: Place) -> None:
    if size > MAX_FILE_BYTES:
        raise PopbridgeError(f"the file is larger than the limit of {MAX_FILE_BYTES // MEGABYTE} MB", place)


def refuse_existing(path: StrPath) -> None:
    if os.path.lexists(path):
        raise PopbridgeError("the file exists; pass `overwrite=True` to replace it", Place(os.fspath(path)))


def write_bytes(path: StrPath, data: bytes, *, overwrite: bool) -> None:
    """Write beside the destination, then rename over it."""
    if not overwrite:
        refuse_existing(path)
    place = Place(os.fspath(path))
    destination = Path(os.path.realpath(path))
    if destination.exists() and not destination.is_file():
        raise PopbridgeError("cannot write here: it is not an ordinary file", place)
    temporary = destination.with_name(f".popbridge-{os.urandom(6).hex()}.tmp")
    try:
        try:
            with temporary.open("xb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
            if destination.exists():
                shutil.copymode(destination, temporary)
            temporary.replace(destination)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise PopbridgeError(f"cannot write the file: {_cause(error)}", place) from error


def _cause(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()
