"""The projections that a batch is to read: files, folders, zips of several, and saved lists."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path, PureWindowsPath

from attrs import evolve, field, frozen

from popbridge.batch.damaged_files import is_unreadable, resembled
from popbridge.batch.file_names import safe_name
from popbridge.batch.folder_checks import check_folder, check_named_files, is_same_folder
from popbridge.batch.folder_record import RECORD
from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.formats import registry
from popbridge.formats.reading import open_source
from popbridge.io.archive import Archive, is_zip
from popbridge.io.file_faults import cause_of
from popbridge.io.files import BACKUP_NAME, StrPath, read_bytes
from popbridge.io.input_protection import guarded, mark_input, mark_projection
from popbridge.io.source import NO_OPTIONS, ReadOptions, Source
from popbridge.io.system import is_hidden
from popbridge.io.text import decode
from popbridge.io.wildcards import matching

_GENERAL_EXTENSIONS = (".csv", ".json", ".xlsx", ".xml", ".h5", ".hdf5")
# These formats claim any file in their syntax, other publishers' tables too.
_SHARED_SYNTAXES = ("json", "sdmx", "sdmx-csv")
# What a split writes beside its regions.
GROUPS_FILE = "groups.csv"


@frozen
class Input:
    """A file, or one `.pjnz` in a zip of several.

    `folder` is where it lay within a folder that was given, and `found` says that it was not named itself.
    `resembles` is the format of which it seems to be a damaged file. With `data`, it is not read again.
    """

    path: str
    member: str | None = None
    folder: tuple[str, ...] = ()
    found: bool = False
    resembles: str | None = None
    data: bytes | None = field(default=None, eq=False, repr=False)
    working_folder: Path = field(factory=Path.cwd, eq=False, repr=False)

    def reach(self, path: StrPath) -> str:
        """A worker on a cluster has another working folder than the one that `path` is relative to."""
        return os.fspath(path if Path.cwd() == self.working_folder else self.working_folder / path)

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
        path = self.reach(self.path)
        if Path(path).is_dir():
            raise PopbridgeError(
                "the folder holds no projection", Place(self.path), code="no-projection-found"
            )
        if self.resembles:
            message = (
                f"this looks like a projection in the {self.resembles} format, but its heading is changed or "
                "missing; correct the file, or move it out of the folder"
            )
            raise PopbridgeError(message, Place(self.path), code="damaged-file")
        if options.layout:
            options = evolve(options, layout=Path(self.reach(options.layout)))
        data = read_bytes(path) if self.data is None else self.data
        mark_projection(path)
        if self.member is None:
            return Source(data, Place(self.path), Path(path), options)
        if self.data is None:
            data = self._member_of(Archive(data, Place(self.path)))
        return Source(
            data, Place(f"{self.path}/{self.member}"), None, options, within=(Path(path), self.member)
        )

    def _member_of(self, archive: Archive) -> bytes:
        entries = [entry for entry in archive.entries if entry.filename == self.member]
        if len(entries) != 1:
            raise PopbridgeError(
                f"the zip has {len(entries)} files of this name",
                Place(self.path, self.member),
                code="damaged-file",
            )
        return archive.read(entries[0])


def expand(
    paths: Iterable[StrPath], notes: list[Note], *, every_file: bool = False, out_dir: StrPath | None = None
) -> Iterator[Input]:
    """What is passed over gets a note. With `every_file`, a folder's files are taken whatever they hold.

    `out_dir` is not searched where it lies inside a folder. Each file is marked as an input of the job.
    A folder that popbridge did not finish writing is refused.
    """
    # A program that lists a folder itself finds the record too.
    given = [os.fspath(path) for path in paths if Path(path).name != RECORD]
    check_named_files(given, notes, out_dir)
    for path in given:
        # A file that is only looked at, and left out, is no input.
        with guarded():
            if Path(path).is_dir():
                # An empty folder stays in the list, to be reported in its turn.
                inputs = list(_in_folder(Path(path), notes, every_file, out_dir)) or [Input(path)]
            else:
                inputs = _in_file(Input(path), notes)
        for one in inputs:
            mark_projection(one.path)
            for other in other_half(Path(one.path)):
                mark_input(other)
        yield from inputs


def other_half(path: Path) -> list[Path]:
    """A loose .DP and its .PJN are read together."""
    ending = {".dp": ".pjn", ".pjn": ".dp"}.get(path.suffix.lower())
    spellings = (ending, ending.upper(), ending.title()) if ending else ()
    return [other for other in map(path.with_suffix, spellings) if other.is_file()]


def _in_folder(top: Path, notes: list[Note], every_file: bool, out_dir: StrPath | None) -> Iterator[Input]:
    def refuse(error: OSError) -> None:
        raise PopbridgeError(
            f"cannot list the folder: {cause_of(error)}", Place(error.filename), code="cannot-read"
        )

    def is_searched(folder: Path) -> bool:
        if is_hidden(folder.name):
            return False
        if out_dir is not None and is_same_folder(folder, out_dir):
            message = "this folder was not searched, because the results are written into it"
            notes.append(detail("out-dir-left-out", message, Place(str(folder))))
            return False
        # `is_symlink` would miss a junction, which is the usual link on Windows.
        if Path(os.path.realpath(folder)) != Path(os.path.realpath(folder.parent), folder.name):
            message = (
                "this is a link to another folder, so none of its files were read; name it as a source if "
                "you want them"
            )
            notes.append(warning("link-left-out", message, Place(str(folder))))
            return False
        return True

    check_folder(top, notes, out_dir)
    for parent, folders, names in os.walk(top, onerror=refuse):
        if RECORD in names and Path(parent) != top:
            check_folder(parent, notes, out_dir, look_above=False)
        folders[:] = [name for name in sorted(folders) if is_searched(Path(parent, name))]
        for name in sorted(names):
            path = Path(parent, name)
            # A .PJN is read with its .DP.
            if is_hidden(name) or (name.lower().endswith(".pjn") and other_half(path)):
                continue
            file = Input(str(path), None, path.relative_to(top).parts[:-1], found=True)
            if BACKUP_NAME.fullmatch(name):
                notes.append(detail("backup-left-out", "left out, because it is a backup", Place(file.path)))
            elif name.lower().endswith(".dsd.xml"):
                message = "left out, because it is an SDMX structure and holds no figures"
                notes.append(detail("structure-left-out", message, Place(file.path)))
            elif taken := file if every_file and path.is_file() else _if_projection(file):
                yield from _in_file(taken, notes)
            elif name == GROUPS_FILE:
                notes.append(
                    detail("groups-left-out", "left out, because it is a table of groups", Place(file.path))
                )
            else:
                message = (
                    "this file was left out, because popbridge does not recognise it as a projection; if it "
                    "is a DOS DemProj file, pass `layout=`"
                )
                notes.append(warning("file-left-out", message, Place(file.path)))


def _if_projection(file: Input) -> Input | None:
    """A file that may be a damaged projection must be reported, not passed over."""
    path = Path(file.path)
    extension = registry.extension_in(path.name) or path.suffix.lower()
    is_known = extension == ".zip" or bool(registry.extension_in(path.name))
    if not path.is_file():
        # A link whose file has gone is a missing part.
        return file if is_known and not path.exists() else None
    if is_known and extension not in _GENERAL_EXTENSIONS:
        return file
    try:
        source = open_source(path)
        found = registry.recognise(source)
        if found and found.name not in _SHARED_SYNTAXES:
            return file
        like = resembled(source)
        if like is None and is_unreadable(source, extension):
            return file
    except PopbridgeError:
        return file if is_known else None
    # Where a format has claimed the file, its reader explains what is wrong with it.
    return None if like is None else file if found else evolve(file, resembles=like)


def format_found_in(path: StrPath) -> str | None:
    """The format that a file's content shows, if any. Looking does not make it an input."""
    with guarded(), suppress(PopbridgeError):
        if found := registry.recognise(open_source(path)):
            return found.name
    return None


def _in_file(file: Input, notes: list[Note]) -> list[Input]:
    if registry.extension_in(file.path) or file.resembles:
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
    message = (
        "this file was left out, because only .pjnz files are read from a zip of several projections; if it "
        "is a projection, unzip it and name it as a source"
    )
    notes += [
        warning("member-left-out", message, Place(file.path, name)) for name in names if name not in inner
    ]
    return [evolve(file, member=name) for name in inner]


def relative_to(list_path: StrPath, entry: str) -> str:
    """A path in a list or a table of groups, which may have been written on Windows."""
    folder = Path(list_path).parent
    return str(folder / entry if (folder / entry).exists() else folder / entry.replace("\\", "/"))


def read_list(path: StrPath, notes: list[Note]) -> list[str]:
    """One path or pattern a line, relative to the list. A line that starts with # is a comment."""
    lines = (line.strip() for line in decode(read_bytes(path), Place(os.fspath(path)), notes).split("\n"))
    paths = [relative_to(path, line.strip('"')) for line in lines if line and not line.startswith("#")]
    if not paths:
        raise PopbridgeError("the list names no file", Place(os.fspath(path)), code="no-projection-found")
    return [match for one in paths for match in matching(one) or [one]]


def list_of(path: StrPath, inputs: Iterable[Input]) -> bytes:
    """The list that is to be saved at `path`."""
    lines = []
    # A zip is listed once, for all of its members.
    for file in dict.fromkeys(one.path for one in inputs):
        try:
            line = Path(os.path.relpath(file, Path(path).parent)).as_posix()
        except ValueError:  # On another Windows drive.
            line = Path(file).resolve().as_posix()
        lines.append(f'"{line}"' if line != line.strip() or line.startswith("#") else line)
    return "".join(f"{line}\n" for line in lines).encode(errors="surrogateescape")
