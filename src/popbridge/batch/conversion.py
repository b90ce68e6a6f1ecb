"""Converting many files into one folder."""

import os
from collections.abc import Callable, Iterable, Sequence
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from attrs import frozen

from popbridge.batch.executors import in_order
from popbridge.batch.inputs import Input, expand, is_same_folder
from popbridge.errors import Note, Place, PopbridgeError, about, warning
from popbridge.formats import registry
from popbridge.formats.reading import one_or_many, read_source
from popbridge.formats.writing import companion_path, encode, save, writable_format
from popbridge.io.files import Progress, StrPath, read_bytes, refuse_existing
from popbridge.io.input_protection import guarded, identities, is_input
from popbridge.io.source import NO_OPTIONS, ReadOptions
from popbridge.model import Projection

if TYPE_CHECKING:
    from concurrent.futures import Executor

_WORTH_SAYING = 1e-4


@frozen
class Conversion:
    """What became of one source. With no `destination`, `faults` or `notes` say why there is none."""

    source: str
    destination: str | None
    notes: tuple[Note, ...] = ()
    faults: tuple[Note, ...] = ()


@frozen(kw_only=True)
class Converter:
    """How each file of a batch is read, changed and written. `change` must be picklable, and adds notes."""

    format: str
    strict: bool
    overwrite: bool
    change: Callable[[Projection, list[Note]], Projection] | None = None
    options: ReadOptions = NO_OPTIONS
    source_format: str | None = None

    def find(self, sources: Iterable[StrPath], out_dir: StrPath, notes: list[Note]) -> list[Input]:
        """The files to convert. What an earlier conversion may have left among them is not."""
        writable_format(out_dir, self.format)
        every_file = bool(self.source_format or self.options.layout)
        extension = registry.extensions_of(self.format)[0]
        inputs = []
        for one in expand(sources, notes, every_file=every_file, out_dir=out_dir):
            in_place = one.found and is_same_folder(Path(one.path).parent, Path(out_dir, *one.folder))
            if in_place and not one.resembles and registry.extension_in(one.path) == extension:
                message = f"left as it is: a {extension} file that is already in `out_dir=`"
                notes.append(warning("already-in-place", message, Place(one.path)))
            else:
                inputs.append(one)
        return inputs

    def convert(
        self,
        inputs: Sequence[Input],
        out_dir: StrPath,
        executor: "Executor | None",
        progress: Progress | None = None,
    ) -> list[Conversion]:
        names = DestinationNames(out_dir, self.format, inputs)
        tasks = []
        for one in inputs:
            tried = names.tried(one.stem, one.folder)
            others = [name for name in tried[:-1] if identities(name).isdisjoint(identities(one.path))]
            tasks.append((one, tried, list(filter(is_input, others))))
        return list(in_order(self._attempt, tasks, executor, progress))

    def _attempt(self, task: tuple[Input, list[str], list[str]]) -> Conversion:
        source = task[0]
        try:
            with guarded():
                return self._convert(*task)
        except PopbridgeError as error:
            return Conversion(str(source), None, faults=about(str(source), error.faults))

    def _convert(self, source: Input, names: list[str], in_the_way: list[str]) -> Conversion:
        destination = source.reach(names[-1])
        if not self.overwrite:
            refuse_existing(destination)
        projection = read_source(source.open(self.options), self.source_format)
        changes: list[Note] = []
        if self.change:
            projection = self.change(projection, changes)
        notes = about(str(source), (*projection.all_notes, *changes))
        encoded = encode(projection, destination, self.format, strict=self.strict)
        for earlier in in_the_way:
            if self._is_saved_as(projection, source.reach(earlier)):
                return Conversion(str(source), earlier, (*notes, *encoded.notes))
        make_folder(Path(destination).parent)
        save(encoded, overwrite=self.overwrite)
        return Conversion(str(source), names[-1], (*_renaming(names), *notes, *encoded.notes))

    def _is_saved_as(self, projection: Projection, path: str) -> bool:
        """Where a folder is converted into itself a second time, the first time's files are in the way."""
        files = encode(projection, path, self.format).files
        return all(Path(name).is_file() and read_bytes(name) == data for name, data in files.items())


def convert_many(
    sources: StrPath | Iterable[StrPath],
    format: str,
    out_dir: StrPath,
    *,
    strict: bool = False,
    overwrite: bool = False,
    executor: "Executor | None" = None,
    run: bool = False,
    source_format: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    layout: StrPath | None = None,
    first_year: int | None = None,
) -> list[Conversion]:
    """Convert many files into one folder. A bad file stops no other, and no source is ever replaced.

    Args:
        sources: Paths of files, of folders (whose subfolders are kept), and of zips of several `.pjnz`.
        format: The name of the format to write, such as "json", "pjnz", "xlsx" or "csv".
        out_dir: The folder to write into. It is made if need be, and is not searched for sources.
        strict: Write no file that would lose anything.
        overwrite: Replace destinations that exist.
        executor: Any `concurrent.futures.Executor`, such as a Dask client's, whose workers see the same
            files. By default the work is done in this process.
        run: Recompute each projection from its assumptions first. By default results travel as stored.
        source_format: The sources' format, where their content does not show it.
        encoding: The text encoding, such as "cp850", of files that do not mark it.
        decimal: "point" or "comma", for files that leave the decimal mark open.
        layout: The path of a description of DOS DemProj files.
        first_year: Which of a UPD file's base years to start from.

    Returns:
        A `Conversion` for each source, then one with no destination for each file that was left out.

    >>> import popbridge
    >>> done = popbridge.convert_many(["fixtures/regions"], "csv", "tables", run=True)
    >>> [(popbridge.read(one.destination).results.years[-1], one.faults) for one in done]
    [(2050, ()), (2050, ()), (2050, ())]
    """
    options = ReadOptions(encoding=encoding, decimal=decimal, layout=layout, first_year=first_year)
    converter = Converter(
        format=format,
        strict=strict,
        overwrite=overwrite,
        change=recomputed if run else None,
        options=options,
        source_format=source_format,
    )
    notes: list[Note] = []
    with guarded():
        inputs = converter.find(one_or_many(sources), out_dir, notes)
        done = converter.convert(inputs, out_dir, executor)
    return done + left_out(notes)


def left_out(notes: Iterable[Note]) -> list[Conversion]:
    """From the notes on the files that a batch passed over."""
    return [Conversion(str(note.place), None, (note,)) for note in notes]


def recomputed(projection: Projection, notes: list[Note]) -> Projection:
    """With fresh results, and a warning if they end far from the stored ones or a low open age moves them."""
    from popbridge.changes.open_age import computed_open_age_notes
    from popbridge.engine.running import run

    new = run(projection)
    notes += computed_open_age_notes(new)
    if not (projection.results and new.results and projection.results.years[-1] == new.results.years[-1]):
        return new
    stored, fresh = projection.results.population[-1].sum(), new.results.population[-1].sum()
    if abs(fresh - stored) <= _WORTH_SAYING * abs(stored):
        return new
    message = f"the total for {new.results.years[-1]} is now {fresh:,.0f}; the stored one was {stored:,.0f}"
    size = f", a change of {fresh / stored - 1:+.2%}" if stored else ""
    notes.append(warning("total-recomputed", message + size))
    return new


class DestinationNames:
    """Names in a folder that differ from each other and from every input, even where case is ignored."""

    def __init__(self, folder: StrPath, format: str, inputs: Iterable[Input]) -> None:
        self._folder, self._extension = Path(folder), registry.extensions_of(format)[0]
        self._companions = registry.format_named(format).companions
        self._taken = {key for one in inputs for key in identities(one.path)}

    def claim(self, stem: str, within: tuple[str, ...] = ()) -> tuple[str, tuple[Note, ...]]:
        names = self.tried(stem, within)
        return names[-1], _renaming(names)

    def tried(self, stem: str, within: tuple[str, ...] = ()) -> list[str]:
        """The names that were taken, and last the one that is claimed."""
        names = []
        for number in count(1):
            name = stem + (f"-{number}" if number > 1 else "") + self._extension
            names.append(path := str(self._folder.joinpath(*within, name)))
            files = [path, *(companion_path(path, ending) for ending in self._companions)]
            keys = {key for file in files for key in identities(file)}
            if self._taken.isdisjoint(keys) and not any(map(is_input, files)):
                break
        self._taken |= keys
        return names


def _renaming(names: list[str]) -> tuple[Note, ...]:
    message = f"numbered, as {Path(names[0]).name} is another file of this batch"
    return (warning("numbered", message, Place(names[-1])),) if len(names) > 1 else ()


def make_folder(folder: StrPath) -> None:
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise PopbridgeError(f"cannot make the folder: {error.strerror}", Place(os.fspath(folder))) from error
