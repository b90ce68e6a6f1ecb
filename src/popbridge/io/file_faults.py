"""Why a file cannot be read or written, in words that the user can act on."""

import errno
import os
from collections.abc import Iterable
from pathlib import Path, PureWindowsPath

from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.io import system
from popbridge.io.input_protection import StrPath

_LONGEST_ON_WINDOWS = 259
# The lock file that each program puts beside an open workbook.
_LOCKS = {"Excel": "~${}", "LibreOffice": ".~lock.{}#"}
_SHEET_ENDINGS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".csv")


def cannot_read(error: Exception, path: StrPath, place: Place | None = None) -> PopbridgeError:
    name, place = os.fspath(path), place or Place(os.fspath(path))
    if holder := _held_by(error, name, os.R_OK):
        message = f"cannot read the file, because {holder}; close the file, and try again"
        return PopbridgeError(message, place, code="file-in-use")
    is_absent = getattr(error, "errno", None) in (errno.ENOENT, errno.EINVAL) and not os.path.exists(name)  # noqa: PTH110
    if is_absent and not _is_too_long(error):
        cause = "no file matches this pattern" if "*" in name else "no such file or directory"
        return PopbridgeError(f"cannot read the file: {cause}", place, code="file-not-found")
    # Windows denies permission to open a folder.
    cause = "it is a folder" if os.path.isdir(name) else cause_of(error)  # noqa: PTH112 - never raises
    return PopbridgeError(f"cannot read the file: {cause}", place, code="cannot-read")


def cannot_write(error: OSError, path: StrPath) -> PopbridgeError:
    name = os.fspath(path)
    if holder := _held_by(error, name, os.W_OK):
        message = (
            f"cannot replace the file, because {holder}. The file has not been changed; close it and try "
            "again, or save under another name"
        )
        return PopbridgeError(message, Place(name), code="file-in-use")
    is_read_only = system.WINDOWS and isinstance(error, PermissionError) and os.path.isfile(name)  # noqa: PTH113
    cause = "it is marked as read-only" if is_read_only else cause_of(error)
    return PopbridgeError(f"cannot write the file: {cause}", Place(name), code="cannot-write")


def cause_of(error: Exception) -> str:
    if _is_too_long(error):
        return (
            f"the full path is too long for Windows, which allows {_LONGEST_ON_WINDOWS} characters; use a "
            "folder with a shorter path"
        )
    cause = str(getattr(error, "strerror", None) or error)
    return cause[:1].lower() + cause[1:]


def _is_too_long(error: Exception) -> bool:
    """Windows reports such a path as missing, unless long paths have been switched on."""
    if not (system.WINDOWS and isinstance(error, FileNotFoundError)):
        return False
    paths = (Path(one).absolute() for one in (error.filename, error.filename2) if one)
    return any(len(str(path)) > _LONGEST_ON_WINDOWS for path in paths)


def refuse_impossible_name(path: StrPath) -> None:
    """On Windows, the bytes for NUL or a:b.csv would go to a device, or to a hidden part of another file."""
    given = PureWindowsPath(path)
    for part in given.parts[bool(given.anchor) :] if system.WINDOWS else ():
        if mark := system.FORBIDDEN_IN_NAMES.search(part):
            cause = f"Windows does not allow {mark[0]!r} in a name"
        elif system.DEVICE_NAME.fullmatch(part):
            cause = f"Windows keeps the name {part!r} for a device"
        else:
            continue
        raise PopbridgeError(f"{cause}; choose another name", Place(os.fspath(path)), code="impossible-name")


def _held_by(error: Exception, name: str, access: int) -> str | None:
    """Windows denies permission for a file that another program has open, though its mode would allow it."""
    if not (isinstance(error, PermissionError) and os.path.isfile(name) and os.access(name, access)):  # noqa: PTH113
        return None
    if program := _program_with(Path(name)):
        return f"it is open in {program}"
    # Excel makes no lock file for a CSV file.
    return "it is open in Excel or another program, or you lack permission" if system.WINDOWS else None


def _program_with(path: Path) -> str | None:
    locks = _LOCKS.items() if path.suffix.lower() in _SHEET_ENDINGS else ()
    return next(
        (name for name, lock in locks if os.path.lexists(path.with_name(lock.format(path.name)))), None
    )


def open_workbook_notes(read: Iterable[Path], written: Iterable[Path]) -> list[Note]:
    """A lock file can outlive its program, so it is no reason to refuse a file."""
    effects = dict.fromkeys(
        read,
        "popbridge read it as it was last saved, without any later changes; if you have changed it, save it "
        "and run the command again",
    ) | dict.fromkeys(
        written,
        "popbridge has replaced it, but the open copy still shows the old contents; close that copy without "
        "saving it, and open the file again",
    )
    return [
        warning("workbook-open", f"this file seems to be open in {program}. {effect}", Place(path.name))
        for path, effect in effects.items()
        if (program := _program_with(path))
    ]
