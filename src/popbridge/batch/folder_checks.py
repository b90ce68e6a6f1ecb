"""What a reader learns from a folder's record: that it is unfinished, or holds the files of several runs."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path, PurePosixPath

from popbridge.batch.folder_record import RECORD, Entry, has_record, read_record
from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.history.commands import from_here
from popbridge.io.files import StrPath
from popbridge.model.phrases import first_of

FOLDER_NOTES = ("unfinished-folder", "folder-files-gone", "earlier-files-read")
_MOST_NAMED = 10
_ALLOWED: ContextVar[bool] = ContextVar("unfinished allowed", default=False)


@contextmanager
def allowing_unfinished(allowed: bool) -> Iterator[None]:
    """Inside this, an unfinished folder gives a warning and is read."""
    token = _ALLOWED.set(allowed)
    try:
        yield
    finally:
        _ALLOWED.reset(token)


def listed(entries: Iterable[Entry]) -> str:
    return first_of(sorted(entry.name for entry in entries), _MOST_NAMED)


def check_folder(
    folder: StrPath, notes: list[Note], out_dir: StrPath | None = None, *, look_above: bool = True
) -> None:
    """For a folder that is read whole. The run that wrote it may have begun in a folder above it."""
    for top, within in _records_above(folder, out_dir):
        if within.parts and not look_above:
            return
        entries = [one for one in read_record(top).values() if PurePosixPath(one.name).is_relative_to(within)]
        _check(top, entries, entries, notes, refuse=True)
        if gone := [one for one in entries if one.finished and not (one.earlier or one.is_there(top))]:
            message = (
                f"{len(gone):,} file(s) that popbridge wrote into this folder are no longer there, and are "
                f"not included: {listed(gone)}; put them back if they belong in the result"
            )
            notes.append(warning("folder-files-gone", message, Place(str(top))))


def check_named_files(
    paths: Sequence[StrPath], notes: list[Note], out_dir: StrPath | None = None, *, is_sum: bool = False
) -> None:
    """A shell turns DIR/*.json into names. A sum is refused where that may have happened, and be short."""
    names: dict[str, list[str]] = defaultdict(list)
    for path in paths if is_sum or len(paths) > 1 else ():
        folder, name = os.path.split(path)
        names[folder or "."].append(name)
    named: dict[Path, set[str]] = defaultdict(set)
    for folder, files in names.items():
        for top, within in _records_above(folder, out_dir):
            named[top] |= {str(within / name).casefold() for name in files}
    for top, given in named.items():
        entries = list(read_record(top).values())
        if read := [one for one in entries if one.name.casefold() in given]:
            _check(top, entries, read, notes, refuse=is_sum and _may_be_short(top, entries, read))


def _may_be_short(top: Path, entries: Sequence[Entry], read: Sequence[Entry]) -> bool:
    """Whether a named file is still the old one, or all are named that a pattern would have found."""
    missing = {PurePosixPath(one.name) for one in entries if one.is_missing(top)}
    named = {PurePosixPath(one.name) for one in read}
    if not missing or missing & named:
        return bool(missing)
    endings = {path.suffix for path in named}
    there = {PurePosixPath(one.name) for one in entries if one.is_there(top)}
    passed_over = {path for path in there - named if path.suffix in endings}
    # DIR/sub/*.json, and DIR/*/*.json.
    return any(
        set(map(group, named)) & set(map(group, missing)) - set(map(group, passed_over))
        for group in (lambda path: path.parent, lambda path: len(path.parts))
    )


def _check(
    top: Path, entries: Sequence[Entry], read: Sequence[Entry], notes: list[Note], *, refuse: bool
) -> None:
    place = Place(str(top))
    if missing := [one for one in entries if one.is_missing(top)]:
        message = (
            f"the folder is unfinished, because {len(missing):,} file(s) were not written: {listed(missing)}"
        )
        if refuse and not _ALLOWED.get():
            advice = (
                "To finish it, repeat the command that wrote it, with `resume=True`. If those files are "
                f"not wanted, delete {RECORD} in the folder; or pass `allow_unfinished=True` "
                "to read it as it is"
            )
            raise PopbridgeError(f"{message}. {advice}", place, code="unfinished-folder")
        advice = "to finish it, repeat the command that wrote it, with `resume=True`"
        notes.append(warning("unfinished-folder", f"{message}; {advice}", place))
    earlier = [one for one in read if one.earlier and one.is_there(top)]
    if earlier and not all(one.earlier for one in read):
        message = (
            f"{len(earlier):,} file(s) in this folder come from an earlier run than the others, and were "
            f"read too: {listed(earlier)}; move them away if they do not belong in the result"
        )
        notes.append(warning("earlier-files-read", message, place))


def _records_above(folder: StrPath, out_dir: StrPath | None) -> Iterator[tuple[Path, PurePosixPath]]:
    """Each folder with a record, and the way from it to `folder`. A run may finish its own `out_dir`."""
    real = Path(os.path.realpath(folder))
    for top in (real, *real.parents):
        if has_record(top) and not (out_dir is not None and is_same_folder(top, out_dir)):
            # Notes are saved in files, so they name the folder as the user did.
            shown = top if Path(folder).is_absolute() else Path(from_here(top))
            yield Path(folder) if top == real else shown, PurePosixPath(real.relative_to(top).as_posix())


def is_same_folder(one: StrPath, other: StrPath) -> bool:
    return Path(one).is_dir() and Path(other).is_dir() and Path(one).samefile(other)
