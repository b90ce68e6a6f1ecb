"""The hidden file in which a folder says what was meant to be written into it, and what was.

It is a heading, then a line of JSON for each output. While a run goes on, lines are added, and the last one
for a name counts. It holds no clock time or absolute path, so the same work gives the same bytes.
"""

import json
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath, PureWindowsPath

from attrs import asdict, field, frozen
from attrs.validators import deep_iterable, instance_of

from popbridge.errors import Place, PopbridgeError
from popbridge.io.checksums import sha256_of_file
from popbridge.io.file_faults import cannot_write
from popbridge.io.files import StrPath, read_bytes, write_bytes
from popbridge.io.input_protection import guarded

RECORD = ".popbridge-folder"
_HEADING = b'{"format": "popbridge-folder", "version": 1}'


@frozen(kw_only=True)
class Entry:
    """One output. Its `name` is a path within the folder, with forward slashes.

    `files` has the SHA-256 of what popbridge last wrote there, with any companions, by file name.
    `replaces` says that a file was there when the work on it began. `earlier` says that the last run did not
    write it. `made_from` is a hash of its source and settings, `also_read` has the hash of each file that was
    read for it, and `warnings` are the codes of what was said.
    """

    name: str = field(validator=instance_of(str))
    finished: bool = False
    replaces: bool = False
    earlier: bool = False
    files: Mapping[str, str] = field(factory=dict, validator=instance_of(dict))
    made_from: str | None = None
    also_read: Mapping[str, str] = field(factory=dict, validator=instance_of(dict))
    warnings: list[str] = field(factory=list, validator=deep_iterable(instance_of(str), instance_of(list)))

    @name.validator
    def _check_name(self, _: object, name: str) -> None:
        if ".." in PurePosixPath(name).parts or PureWindowsPath(name).anchor:
            raise ValueError(name)

    def is_missing(self, folder: Path) -> bool:
        """A file appears whole or not at all, so a new one is done even if the run ended before saying so."""
        return not self.finished and (self.replaces or not self.is_there(folder))

    def is_there(self, folder: Path) -> bool:
        return _is_file(folder / self.name)


def _is_file(path: Path) -> bool:
    return os.path.isfile(path)  # noqa: PTH113 (pathlib raises where it may not look, or the name is too long)


def has_record(folder: Path) -> bool:
    return _is_file(folder / RECORD)


def read_record(folder: Path) -> dict[str, Entry]:
    """By name. A folder that was filled by hand has none."""
    path = folder / RECORD
    if not has_record(folder):
        return {}
    with guarded():
        heading, *lines = read_bytes(path).split(b"\n")
    entries = {}
    with suppress(ValueError, TypeError, RecursionError):
        for line in lines[:-1]:  # A kill may have cut the last line short.
            entry = Entry(**json.loads(line))
            entries[entry.name] = entry
        if heading.strip() == _HEADING and entries:
            return entries
    message = (
        "this record of the folder is damaged, or comes from a newer popbridge; check that the folder is "
        "complete, then delete this file"
    )
    raise PopbridgeError(message, Place(str(path)), code="damaged-file")


def write_record(folder: Path, entries: Iterable[Entry]) -> None:
    if lines := [_line(entry) for entry in sorted(entries, key=lambda entry: entry.name)]:
        with guarded():
            write_bytes(folder / RECORD, b"".join([_HEADING, b"\n", *lines]), overwrite=True)
    else:
        (folder / RECORD).unlink(missing_ok=True)


def add_to_record(folder: Path, entry: Entry) -> None:
    path = folder / RECORD
    try:
        with path.open("ab") as stream:
            stream.write(_line(entry))
    except OSError as error:
        raise cannot_write(error, path) from error


def _line(entry: Entry) -> bytes:
    kept = asdict(entry, filter=lambda about, value: bool(value) or about.name == "finished")
    return json.dumps(kept).encode() + b"\n"


def hashes_of(folder: StrPath, names: Iterable[str]) -> dict[str, str]:
    """The SHA-256 of those of the files that can be read. A pipe is not read."""
    hashes = {}
    for name in sorted(names):
        with suppress(OSError, PopbridgeError, ValueError):
            if (path := Path(folder, name)).is_file():
                hashes[name] = sha256_of_file(path)
    return hashes


def are_unchanged(folder: StrPath, hashes: Mapping[str, str]) -> bool:
    return hashes_of(folder, hashes) == hashes
