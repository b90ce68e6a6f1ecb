"""Whether an output is still what its source and settings would give, so that a resumed run may skip it."""

import os
import pickle
from collections.abc import Iterable
from pathlib import Path

from attrs import evolve

from popbridge.batch.folder_record import are_unchanged, hashes_of
from popbridge.batch.outputs import Conversion, Outcome, ProjectionFile
from popbridge.errors import Place, detail, warning
from popbridge.history.steps import own_version
from popbridge.io.checksums import sha256_of


def made_from(settings: object, data: bytes, places: Iterable[Path], folder: Path) -> str | None:
    """A hash of the settings, the source's bytes, and where things lie as seen from the output's `folder`.

    None where it cannot be had, as for a setting that is an open file. The output is then always made again.
    """
    try:
        relative = [_relative(path, folder) for path in places]
        described = pickle.dumps((settings, relative), protocol=4)
    except (pickle.PicklingError, AttributeError, TypeError, ValueError):
        return None
    return sha256_of(described + own_version().encode() + data)


def with_origin(conversion: Conversion, digest: str | None, also_read: set[Path], folder: Path) -> Outcome:
    """`also_read` are the files other than the source, such as an edit's tables."""
    try:
        names = {_relative(path, folder) for path in also_read}
    except ValueError:
        return Outcome(conversion)
    hashes = hashes_of(folder, names)
    return Outcome(conversion, digest, hashes) if len(hashes) == len(names) else Outcome(conversion)


def skipped(source: str, file: ProjectionFile, digest: str | None, folder: Path) -> Outcome | None:
    """None unless the file is there as it was written, and nothing that it was made from has changed."""
    entry = file.entry
    if not (entry and digest and entry.made_from == digest and entry.files):
        return None
    if not (are_unchanged(folder, entry.files) and are_unchanged(folder, entry.also_read)):
        return None
    note = detail("skipped", "skipped, because it is finished and unchanged", Place(file.path))
    if entry.warnings:
        # A run that was stopped has printed none of them.
        message = (
            f"this finished file was kept, but there were {len(entry.warnings)} kind(s) of warning when it "
            f"was made ({', '.join(entry.warnings)}); to see them, delete the file and repeat the command"
        )
        note = warning("skipped-with-warnings", message, Place(file.path))
    return Outcome(Conversion(source, file.path, (note,)), entry=evolve(entry, finished=True, replaces=False))


def _relative(path: Path, folder: Path) -> str:
    """A ValueError if they are on two Windows drives."""
    return Path(os.path.relpath(os.path.realpath(path), os.path.realpath(folder))).as_posix()
