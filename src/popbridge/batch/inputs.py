"""The projections that a batch is to read: files, folders, zips of several, and saved lists."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path, PureWindowsPath

from attrs import frozen

from popbridge.errors import Note, Place, PopbridgeError
from popbridge.formats import registry
from popbridge.formats.reading import open_source
from popbridge.io.archive import is_zip
from popbridge.io.files import StrPath, read_bytes, write_bytes
from popbridge.io.source import NO_OPTIONS, ReadOptions, Source
from popbridge.io.text import decode

_UNSAFE_IN_NAMES = re.compile(r'[\x00-\x1f\\/:*?"<>|]')
_DEVICE_NAMES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_GENERAL_EXTENSIONS = (".csv", ".json", ".xlsx", ".xml", ".h5", ".hdf5")
_LONGEST_STEM = 60


@frozen
class Input:
    """A file, or one `.pjnz` in a zip of several. `folder` is where it lay within a folder that was given."""

    path: str
    member: str | None = None
    folder: tuple[str, ...] = ()

    def __str__(self) -> str:
        return str(Place(self.path, self.member))

    @property
    def name(self) -> str:
        return PureWindowsPath(self.member).name if self.member else Path(self.path).name

    @property
    def stem(self) -> str:
        extension = registry.extension_in(self.name) or Path(self.name).suffix
        stem = self.name.removesuffix(self.name[len(self.name) - len(extension) :])
        return safe_name(stem) if self.member else stem

    def open(self, options: ReadOptions = NO_OPTIONS) -> Source:
        if Path(self.path).is_dir():
            raise PopbridgeError("the folder holds no projection", Place(self.path))
        source = open_source(self.path, options)
        if self.member is None:
            return source
        entries = [entry for entry in source.archive.entries if entry.filename == self.member]
        if len(entries) != 1:
            raise PopbridgeError(
                f"the zip has {len(entries)} members of this name", Place(self.path, self.member)
            )
        return Source(source.archive.read(entries[0]), Place(f"{self.path}/{self.member}"), None, options)


def safe_name(text: str) -> str:
    """Users' text as one ordinary file name."""
    name = _UNSAFE_IN_NAMES.sub("_", text)[:_LONGEST_STEM].strip(" .") or "_"
    return f"_{name}" if _DEVICE_NAMES.fullmatch(name) else name


def expand(paths: Iterable[StrPath], notes: list[Note], *, every_file: bool = False) -> Iterator[Input]:
    """What is passed over gets a note. With `every_file`, a folder's files are taken whatever they hold."""
    for path in (os.fspath(given) for given in paths):
        if Path(path).is_dir():
            # An empty folder stays in the list, to be reported in its turn.
            yield from list(_in_folder(Path(path), notes, every_file)) or [Input(path)]
        else:
            yield from _in_file(Input(path), notes)


def _in_folder(top: Path, notes: list[Note], every_file: bool) -> Iterator[Input]:
    def refuse(error: OSError) -> None:
        raise PopbridgeError(f"cannot list the folder: {error.strerror}", Place(error.filename))

    for parent, folders, names in os.walk(top, onerror=refuse):
        folders[:] = sorted(name for name in folders if not name.startswith(".") and name != "__MACOSX")
        for name in folders:
            if Path(parent, name).is_symlink():
                notes.append(Note("left out, as it is a link to a folder", Place(str(Path(parent, name)))))
        data_files = {name[:-3] for name in names if name.lower().endswith(".dp")}
        for name in sorted(names):
            # Hidden files and Excel's lock files are no one's data; a .PJN is read with its .DP.
            if name.startswith((".", "~$")) or (name.lower().endswith(".pjn") and name[:-4] in data_files):
                continue
            path = Path(parent, name)
            is_structure = name.lower().endswith(".dsd.xml")
            if path.is_file() and not is_structure and (every_file or _may_be_projection(path)):
                yield from _in_file(Input(str(path), None, path.relative_to(top).parts[:-1]), notes)
            else:
                notes.append(
                    Note(
                        "left out: not known as a projection (a DOS DemProj file needs `layout=`)",
                        Place(str(path)),
                    )
                )


def _may_be_projection(path: Path) -> bool:
    """A file that may be a damaged projection must be reported, not passed over."""
    extension = registry.extension_in(path.name) or path.suffix.lower()
    is_known = extension == ".zip" or bool(registry.extension_in(path.name))
    if is_known and extension not in _GENERAL_EXTENSIONS:
        return True
    try:
        source = open_source(path)
        found = registry.recognise(source)
        # Any JSON object is taken for the native format, so that its errors can be explained.
        return found is not None and (found.name != "json" or "popbridge-projection" in source.text([]))
    except PopbridgeError:
        return is_known


def _in_file(file: Input, notes: list[Note]) -> list[Input]:
    if registry.extension_in(file.path):
        return [file]
    try:
        source = file.open()
        members = source.archive.files() if is_zip(source.data) else []
    except PopbridgeError:
        return [file]  # Reading it will report the fault, in its turn.
    names = sorted(entry.filename for entry in members)
    inner = [name for name in names if name.lower().endswith(".pjnz")]
    if not inner:
        return [file]
    notes += [
        Note("left out, as it is not a .pjnz", Place(file.path, name)) for name in names if name not in inner
    ]
    return [Input(file.path, name, file.folder) for name in inner]


def relative_to(list_path: StrPath, entry: str) -> str:
    """A path in a list or a table of groups, which may have been written on Windows."""
    folder = Path(list_path).parent
    return str(folder / entry if (folder / entry).exists() else folder / entry.replace("\\", "/"))


def read_list(path: StrPath, notes: list[Note]) -> list[str]:
    """One path a line, relative to the list. Blank lines and those that start with # are comments."""
    lines = (line.strip() for line in decode(read_bytes(path), Place(os.fspath(path)), notes).split("\n"))
    paths = [relative_to(path, line.strip('"')) for line in lines if line and not line.startswith("#")]
    if not paths:
        raise PopbridgeError("the list names no file", Place(os.fspath(path)))
    return paths


def write_list(path: StrPath, inputs: Iterable[Input], *, overwrite: bool) -> None:
    lines = []
    # A zip is listed once, for all of its members.
    for file in dict.fromkeys(one.path for one in inputs):
        try:
            line = Path(os.path.relpath(file, Path(path).parent)).as_posix()
        except ValueError:  # On another Windows drive.
            line = Path(file).resolve().as_posix()
        lines.append(f'"{line}"' if line != line.strip() or line.startswith("#") else line)
    write_bytes(
        path, "".join(f"{line}\n" for line in lines).encode(errors="surrogateescape"), overwrite=overwrite
    )
