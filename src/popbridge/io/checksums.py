"""The SHA-256 of a file, as `sha256sum` prints it."""

import hashlib
import os
from pathlib import Path

from popbridge.errors import Place, PopbridgeError
from popbridge.io.input_protection import StrPath


def sha256_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def sha256_of_file(path: StrPath) -> str:
    """A piece at a time, as a table may be larger than the memory."""
    try:
        with Path(path).open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        cause = str(error.strerror).lower()
        raise PopbridgeError(
            f"cannot read the file: {cause}", Place(os.fspath(path)), code="cannot-read"
        ) from error
