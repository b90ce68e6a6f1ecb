"""The one writer of folders. It makes the folder, names the files and writes them.

If something fails, either the other files are still written (`file_by_file`), or none is (`all_or_nothing`).
"""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import partial
from itertools import count
from pathlib import Path
from typing import IO, TYPE_CHECKING

from attrs import frozen

from popbridge.batch.executors import Item, in_order
from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.formats import registry
from popbridge.formats.writing import companion_path, encode, save, writable_format
from popbridge.io.files import Progress, StrPath, all_or_nothing, output_stream, refuse_existing
from popbridge.io.input_protection import identities, is_input, refuse_inputs
from popbridge.model import Projection

if TYPE_CHECKING:
    from concurrent.futures import Executor

_UNSAFE_IN_NAMES = re.compile(r'[\x00-\x1f\\/:*?"<>|]')
_DEVICE_NAMES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_LONGEST_STEM = 60


@frozen
class Conversion:
    """What became of one source. With no `destination`, `faults` or `notes` say why there is none."""

    source: str
    destination: str | None
    notes: tuple[Note, ...] = ()
    faults: tuple[Note, ...] = ()


@frozen
class ProjectionFile:
    """A name that is kept for one projection. It can be sent to a worker, which then writes the file.

    `taken` are the names that were tried before this one.
    """

    path: str
    format: str
    overwrite: bool
    taken: tuple[str, ...]

    @property
    def name_notes(self) -> list[Note]:
        if not self.taken:
            return []
        message = f"numbered, as {Path(self.taken[0]).name} is another file of this batch"
        return [warning("numbered", message, Place(self.path))]

    def refuse_existing(self) -> None:
        if not self.overwrite:
            refuse_existing(self.path)

    def write(self, projection: Projection, *, strict: bool = False) -> list[Note]:
        """Returns the notes on what the format could not hold."""
        encoded = encode(projection, self.path, self.format, strict=strict)
        _make_folder(Path(self.path).parent)
        save(encoded, overwrite=self.overwrite)
        return encoded.notes


@frozen
class TableFile:
    """A file that other programs look for by its name, so that it is never numbered."""

    path: str
    overwrite: bool

    def open(self) -> AbstractContextManager[IO[bytes]]:
        return output_stream(self.path, overwrite=self.overwrite)


class OutputFolder:
    """Its files' names differ from each other and from every input, even where letter case is ignored."""

    def __init__(
        self, path: StrPath, format: str = "json", *, overwrite: bool, inputs: Iterable[StrPath] = ()
    ) -> None:
        writable_format(path, format)
        self.path, self._format, self._overwrite = Path(path), format, overwrite
        self._taken = {key for one in inputs for key in identities(one)}
        self._claimed: list[str] = []

    def claim(self, stem: str, within: tuple[str, ...] = (), format: str | None = None) -> ProjectionFile:
        """The first free name of stem, stem-2, stem-3 and so on, in the subfolder `within`."""
        format = format or self._format
        extension, companions = registry.extensions_of(format)[0], registry.format_named(format).companions
        taken: list[str] = []
        for number in count(1):
            path = str(self.path.joinpath(*within, stem + (f"-{number}" if number > 1 else "") + extension))
            files = [path, *(companion_path(path, ending) for ending in companions)]
            keys = {key for file in files for key in identities(file)}
            if self._taken.isdisjoint(keys) and not any(map(is_input, files)):
                break
            taken.append(path)
        self._taken |= keys
        self._claimed.append(path)
        return ProjectionFile(path, format, self._overwrite, tuple(taken))

    def claim_table(self, name: str) -> TableFile:
        self._claimed.append(path := str(self.path / name))
        self._taken |= identities(path)
        return TableFile(path, self._overwrite)

    def other_files(self, pattern: str) -> list[str]:
        """The names of the folder's files that match `pattern`, and that were not claimed."""
        ours = {frozenset(identities(path)) for path in self._claimed}
        return sorted(one.name for one in self.path.glob(pattern) if frozenset(identities(one)) not in ours)

    def file_by_file(
        self,
        task: Callable[[Item], Conversion],
        sources: Iterable[Item],
        total: int,
        executor: "Executor | None" = None,
        progress: Progress | None = None,
    ) -> list[Conversion]:
        """`task` writes the file of one source. If it fails, the faults are kept under `str(source)`."""
        return list(in_order(partial(_attempt, task), sources, executor, progress, total))

    @contextmanager
    def all_or_nothing(self) -> Iterator[None]:
        """Claim the names first, then write inside this. The files appear only if the end is reached."""
        refuse_inputs(self._claimed)
        for path in () if self._overwrite else self._claimed:
            refuse_existing(path)
        is_new = not self.path.exists()
        _make_folder(self.path)
        try:
            with all_or_nothing():
                yield
        except BaseException:
            if is_new:
                with suppress(OSError):
                    self.path.rmdir()
            raise


def safe_name(text: str) -> str:
    """Users' text as one ordinary file name."""
    name = _UNSAFE_IN_NAMES.sub("_", text)[:_LONGEST_STEM].strip(" .") or "_"
    return f"_{name}" if _DEVICE_NAMES.fullmatch(name) else name


def _attempt(task: Callable[[Item], Conversion], source: Item) -> Conversion:
    try:
        return task(source)
    except PopbridgeError as error:
        return Conversion(str(source), None, faults=error.faults)


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise PopbridgeError(f"cannot make the folder: {error.strerror}", Place(str(folder))) from error
