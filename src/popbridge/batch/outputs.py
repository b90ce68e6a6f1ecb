"""The one writer of folders. It makes the folder, names the files, writes them and keeps the folder's record.

If something fails, either the other files are still written (`file_by_file`), or none is (`all_or_nothing`).
Either way, all names are claimed first, and the record lists them before the first file is written.
"""

import io
import os
import unicodedata
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from itertools import count
from pathlib import Path
from typing import IO, TYPE_CHECKING

from attrs import asdict, evolve, field, frozen

from popbridge.batch.executors import Item, in_order
from popbridge.batch.file_names import safe_folder_name, safe_stem
from popbridge.batch.folder_checks import listed
from popbridge.batch.folder_record import (
    Entry,
    add_to_record,
    are_unchanged,
    hashes_of,
    read_record,
    write_record,
)
from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.formats import registry
from popbridge.formats.writing import companion_path, encode, save, writable_format
from popbridge.history.saving import is_history_wanted, saving_history
from popbridge.io.file_faults import cause_of, refuse_impossible_name
from popbridge.io.files import (
    Progress,
    StrPath,
    all_or_nothing,
    output_stream,
    read_bytes,
    refuse_existing,
    remove_temporary_files,
    write_files,
)
from popbridge.io.input_protection import guarded, identities, is_input, refuse_inputs
from popbridge.model import Projection

if TYPE_CHECKING:
    from concurrent.futures import Executor


@frozen
class Conversion:
    """What became of one source. With no `destination`, `faults` or `notes` say why there is none."""

    source: str
    destination: str | None
    notes: tuple[Note, ...] = ()
    faults: tuple[Note, ...] = ()


@frozen(kw_only=True)
class OutputFile:
    """A name that is kept for one output. It can be sent to a worker, which then writes the file.

    `names` are its file's and its companions'. With `overwrite`, what is there may be replaced. With
    `may_exist`, a file there is accepted if it has the very bytes: a stopped run or a dead worker wrote it.
    `entry` is what the record says of it, where a run is resumed.
    """

    path: str
    names: tuple[str, ...]
    overwrite: bool
    may_exist: bool
    entry: Entry | None

    def refuse_existing(self) -> None:
        for name in () if self.overwrite or self.may_exist else self.names:
            refuse_existing(Path(self.path).with_name(name))

    def still_to_write(self, files: Mapping[str, bytes]) -> dict[str, bytes]:
        """Without those that are there already."""
        may_skip = self.may_exist and (self.entry or not self.overwrite)
        return {name: data for name, data in files.items() if not (may_skip and is_saved({name: data}))}

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        if self.entry and os.path.lexists(self.path):
            yield (buffer := io.BytesIO())
            write_files(self.still_to_write({self.path: buffer.getvalue()}), overwrite=self.overwrite)
        else:
            with output_stream(self.path, overwrite=self.overwrite) as stream:
                yield stream


@frozen(kw_only=True)
class ProjectionFile(OutputFile):
    """`taken` are the names that were tried before this one."""

    format: str
    taken: tuple[str, ...]
    name_notes: tuple[Note, ...]
    history: bool = field(factory=is_history_wanted)

    def write(self, projection: Projection, *, strict: bool = False) -> list[Note]:
        """Returns the notes on what the format could not hold."""
        with saving_history(self.history):
            encoded = encode(projection, self.path, self.format, strict=strict)
        _make_folder(Path(self.path).parent)
        save(evolve(encoded, files=self.still_to_write(encoded.files)), overwrite=self.overwrite)
        return encoded.notes


@frozen
class Outcome:
    """What a task did. The other fields are for its `Entry`, and a task that skipped its file gives that."""

    conversion: Conversion
    made_from: str | None = None
    also_read: Mapping[str, str] = field(factory=dict)
    entry: Entry | None = None


class OutputFolder:
    """Its files' names differ from each other and from every input, even where letter case is ignored.

    It deletes no output. With `resume`, it replaces only what it wrote itself and no one has changed since.
    `notes` has what is to be said of the whole folder, once it is written.
    """

    def __init__(
        self,
        path: StrPath,
        format: str = "json",
        *,
        overwrite: bool,
        resume: bool = False,
        inputs: Iterable[StrPath] = (),
    ) -> None:
        writable_format(path, format)
        refuse_impossible_name(path)
        self.path, self._format, self._overwrite, self._resume = Path(path), format, overwrite, resume
        self.notes: list[Note] = []
        self._taken = {key for one in inputs for key in _keys(one)}
        self._claimed: dict[str, OutputFile] = {}
        self._before = read_record(self.path)
        self._is_new = not self.path.exists()

    def claim(self, stem: str, within: tuple[str, ...] = (), format: str | None = None) -> ProjectionFile:
        """The first free name of stem, stem-2, stem-3 and so on, in the subfolder `within`."""
        format = format or self._format
        extension, companions = registry.extensions_of(format)[0], registry.format_named(format).companions
        safe = (*map(safe_folder_name, within), safe_stem(stem))
        taken: list[str] = []
        for number in count(1):
            path = f"{self.path.joinpath(*safe)}{f'-{number}' if number > 1 else ''}{extension}"
            files = [path, *(companion_path(path, ending) for ending in companions)]
            keys = {key for file in files for key in _keys(file)}
            if self._taken.isdisjoint(keys) and not any(map(is_input, files)):
                break
            taken.append(path)
        notes = []
        if safe != (*within, stem):
            message = (
                f"the file got this name because {'/'.join((*within, stem))!r} is not allowed as a name on "
                "every system; its contents are not affected, but use the new name to refer to it"
            )
            notes.append(warning("unsafe-name", message, Place(path)))
        if taken:
            message = (
                f"a number was added to this name, because {Path(taken[0]).name} is another file of this "
                "batch; check that the two files do not hold the same projection"
            )
            notes.append(warning("numbered", message, Place(path)))
        plain = asdict(self._keep(files), recurse=False)
        return ProjectionFile(**plain, format=format, taken=tuple(taken), name_notes=tuple(notes))

    def claim_table(self, name: str) -> OutputFile:
        """Other programs look for it by its name, so it is never numbered."""
        return self._keep([str(self.path / name)])

    def _keep(self, files: Sequence[str]) -> OutputFile:
        name, there = self._name_of(files[0]), [Path(file).name for file in files if os.path.lexists(file)]
        entry = self._before.get(name) if self._resume else None
        is_ours = bool(entry and there) and are_unchanged(
            Path(files[0]).parent, {one: entry.files.get(one, "") for one in there if entry}
        )
        self._taken |= {key for file in files for key in _keys(file)}
        self._claimed[name] = OutputFile(
            path=files[0],
            names=tuple(Path(file).name for file in files),
            overwrite=self._overwrite or is_ours,
            may_exist=not there or is_ours or bool(entry and not entry.finished),
            entry=entry,
        )
        return self._claimed[name]

    def _name_of(self, path: str) -> str:
        return Path(path).relative_to(self.path).as_posix()

    def other_files(self, pattern: str) -> list[str]:
        """The names of the folder's files that match `pattern`, and that no run has claimed."""
        known = {frozenset(identities(self.path / name)) for name in (*self._claimed, *self._before)}
        return sorted(one.name for one in self.path.glob(pattern) if frozenset(identities(one)) not in known)

    def file_by_file(
        self,
        task: Callable[[Item, ProjectionFile], Outcome],
        work: Sequence[tuple[Item, ProjectionFile]],
        executor: "Executor | None" = None,
        progress: Progress | None = None,
    ) -> list[Conversion]:
        """`task` writes the file of one source. If it fails, the faults are kept under `str(source)`."""
        if not work:
            return []
        entries, done = self._begin(), []
        attempts = in_order(partial(_attempt, task, Path.cwd()), work, executor, progress)
        for (_, file), outcome in zip(work, attempts, strict=True):
            name, conversion = self._name_of(file.path), outcome.conversion
            if outcome.entry and not are_unchanged(Path(file.path).parent, outcome.entry.files):
                message = (
                    "a worker of the cluster wrote this file, but it is not in this computer's folder; use a "
                    "folder that all the workers share with this computer"
                )
                conversion = Conversion(
                    conversion.source,
                    None,
                    faults=(Note(message, Place(file.path), code="folder-not-shared"),),
                )
            elif outcome.entry:
                entries[name] = evolve(outcome.entry, name=name, earlier=False)
                add_to_record(self.path, entries[name])
            elif not conversion.faults:
                # It was left out, or an earlier run saved it under another name.
                del entries[name]
                if conversion.destination and (other := self._name_of(conversion.destination)) in entries:
                    entries[other] = evolve(entries[other], earlier=False)
            done.append(conversion)
        if all(one.faults for one in done) and (self._is_new or all(self._stamps())):
            self._undo()
        else:
            self._end(entries)
        done[0] = evolve(done[0], notes=(*self.notes, *done[0].notes))
        return done

    @contextmanager
    def all_or_nothing(self) -> Iterator[None]:
        """Claim the names first, then write inside this. The files appear only if the end is reached."""
        refuse_inputs(file.path for file in self._claimed.values())
        for file in self._claimed.values():
            file.refuse_existing()
        untouched = self._stamps()
        try:
            entries = self._begin()
            with all_or_nothing():
                yield
        except BaseException:
            if self._stamps() == untouched:
                self._undo()
            raise
        for name, file in self._claimed.items():
            entries[name] = Entry(
                name=name, finished=True, files=hashes_of(Path(file.path).parent, file.names)
            )
        self._end(entries)

    def _stamps(self) -> list[tuple[int, int] | None]:
        paths = (file.path for file in self._claimed.values())
        found = (Path(path).lstat() if os.path.lexists(path) else None for path in paths)
        return [status and (status.st_ino, status.st_mtime_ns) for status in found]

    def _begin(self) -> dict[str, Entry]:
        """Record the plan. A file that is in the way, and so will be refused, is not part of it."""
        entries = self._inherited()
        for name, file in self._claimed.items():
            old, is_there = self._before.get(name), os.path.lexists(file.path)
            if is_there and not (file.overwrite or file.may_exist):
                entries[name] = evolve(old or Entry(name=name, finished=True), earlier=True)
            else:
                # Kept, so that a resumed run that is stopped in its turn loses nothing.
                entries[name] = evolve(
                    old or Entry(name=name), finished=False, replaces=is_there, earlier=False
                )
        _make_folder(self.path)
        for folder in {(self.path / name).parent for name in ("any", *self._before)} if self._resume else ():
            remove_temporary_files(folder)
        write_record(self.path, entries.values())
        return entries

    def _inherited(self) -> dict[str, Entry]:
        """What earlier runs wrote or meant to write, and this one does not."""
        ours = {frozenset(identities(file.path)) for file in self._claimed.values()}
        others = [
            one for one in self._before.values() if frozenset(identities(self.path / one.name)) not in ours
        ]
        if any(one.is_there(self.path) for one in others):
            kept = (one for one in others if one.is_there(self.path) or one.is_missing(self.path))
            return {one.name: evolve(one, earlier=True) for one in kept}
        # Nothing of the earlier runs will be left, so the folder is as if it had been empty.
        if dropped := [one for one in others if one.is_missing(self.path)]:
            message = (
                f"an earlier run stopped before it wrote {len(dropped):,} file(s), and this run does not "
                f"write them either: {listed(dropped)}; if you need them, repeat the earlier command"
            )
            self.notes.append(warning("unfinished-files-dropped", message, Place(str(self.path))))
        return {}

    def _end(self, entries: Mapping[str, Entry]) -> None:
        write_record(self.path, entries.values())
        others = [one for one in entries.values() if one.earlier and one.name not in self._claimed]
        if earlier := [one for one in others if one.is_there(self.path)]:
            message = (
                f"the folder also holds {len(earlier):,} file(s) from an earlier run: {listed(earlier)}. A "
                "sum of the folder would include them; move them away if they do not belong there"
            )
            self.notes.append(warning("other-files-there", message, Place(str(self.path))))
        if missing := [one for one in others if one.is_missing(self.path)]:
            message = (
                f"the folder is still unfinished, because an earlier run did not write {len(missing):,} "
                f"file(s): {listed(missing)}; repeat the earlier command with `resume=True`"
            )
            self.notes.append(warning("still-unfinished", message, Place(str(self.path))))

    def _undo(self) -> None:
        """Nothing was written, so what was true of the folder still is."""
        self.notes.clear()
        with suppress(OSError, PopbridgeError):
            write_record(self.path, self._before.values())
            if self._is_new:
                self.path.rmdir()


def is_saved(files: Mapping[str, bytes]) -> bool:
    with guarded():
        return all(Path(name).is_file() and read_bytes(name) == data for name, data in files.items())


def _keys(path: StrPath) -> set[Hashable]:
    """Some disks also take two spellings of an accent for one."""
    return {unicodedata.normalize("NFC", key) if isinstance(key, str) else key for key in identities(path)}


def _attempt(
    task: Callable[[Item, ProjectionFile], Outcome], working_folder: Path, work: tuple[Item, ProjectionFile]
) -> Outcome:
    source, file = work
    try:
        outcome = task(source, file)
    except PopbridgeError as error:
        return Outcome(Conversion(str(source), None, faults=error.faults))
    if outcome.entry or outcome.conversion.destination != file.path:
        return outcome
    entry = Entry(
        name=file.names[0],
        finished=True,
        files=hashes_of((working_folder / file.path).parent, file.names),
        made_from=outcome.made_from,
        also_read=outcome.also_read,
        warnings=sorted({note.code for note in outcome.conversion.notes if note.level == "warning"}),
    )
    return evolve(outcome, entry=entry)


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise PopbridgeError(
            f"cannot make the folder: {cause_of(error)}", Place(str(folder)), code="cannot-write"
        ) from error
