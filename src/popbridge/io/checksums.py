"""The SHA-256 of a file, as `sha256sum` prints it."""

import hashlib
from pathlib import Path

from popbridge.io.file_faults import cannot_read
from popbridge.io.input_protection import StrPath


def sha256_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def sha256_of_file(path: StrPath) -> str:
    """A piece at a time, as a table may be larger than the memory."""
    try:
        with Path(path).open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise cannot_read(error, path) from error
