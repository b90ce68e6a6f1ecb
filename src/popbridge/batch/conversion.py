"""Converting many files into one folder."""

import os
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from attrs import frozen

from popbridge.batch.executors import Progress, in_order
from popbridge.batch.inputs import Input, expand
from popbridge.errors import Note, Place, PopbridgeError
from popbridge.formats import registry
from popbridge.formats.reading import read_source
from popbridge.formats.writing import encode, save, writable_format
from popbridge.io.files import StrPath, refuse_existing
from popbridge.io.source import NO_OPTIONS, ReadOptions

if TYPE_CHECKING:
    from concurrent.futures import Executor


@frozen
class Conversion:
    """What became of one source. With no `destination`, `faults` or `notes` say why there is none."""

    source: str
    destination: str | None
    notes: tuple[Note, ...] = ()
    faults: tuple[Note, ...] = ()


def convert_many(
    sources: Iterable[StrPath],
    format: str,
    out_dir: StrPath,
    *,
    strict: bool = False,
    overwrite: bool = False,
    executor: "Executor | None" = None,
) -> list[Conversion]:
    """Convert files, folders and zips of several `.pjnz` into `out_dir`. A bad file stops no other."""
    notes: list[Note] = []
    inputs = list(expand([sources] if isinstance(sources, str | os.PathLike) else sources, notes))
    done = convert_inputs(inputs, format, out_dir, strict=strict, overwrite=overwrite, executor=executor)
    return [*done, *(Conversion(str(note.place), None, (note,)) for note in notes)]


def convert_inputs(
    inputs: Sequence[Input],
    format: str,
    out_dir: StrPath,
    *,
    strict: bool,
    overwrite: bool,
    executor: "Executor | None",
    progress: Progress | None = None,
    options: ReadOptions = NO_OPTIONS,
    source_format: str | None = None,
) -> Iterator[Conversion]:
    writable_format(out_dir, format)
    names = DestinationNames(out_dir, format, inputs)
    pairs = [(one, *names.claim(one.stem, one.folder)) for one in inputs]
    task = partial(
        _convert,
        format=format,
        strict=strict,
        overwrite=overwrite,
        options=options,
        source_format=source_format,
    )
    return in_order(task, pairs, executor, progress)


class DestinationNames:
    """Names in a folder that differ from each other and from every source, even where case is ignored."""

    def __init__(self, folder: StrPath, format: str, inputs: Iterable[Input]) -> None:
        self._folder, self._extension = Path(folder), registry.extensions_of(format)[0]
        self._taken = {os.path.realpath(one.path).casefold() for one in inputs}

    def claim(self, stem: str, within: tuple[str, ...] = ()) -> tuple[str, tuple[Note, ...]]:
        for number in count(1):
            path = str(
                self._folder.joinpath(*within, stem + (f"-{number}" if number > 1 else "") + self._extension)
            )
            if (key := os.path.realpath(path).casefold()) not in self._taken:
                break
        self._taken.add(key)
        renamed = Note(f"numbered, as {stem}{self._extension} is another file of this batch", Place(path))
        return path, (renamed,) if number > 1 else ()


def make_folder(folder: StrPath) -> None:
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise PopbridgeError(f"cannot make the folder: {error.strerror}", Place(os.fspath(folder))) from error


def _convert(
    pair: tuple[Input, str, tuple[Note, ...]],
    *,
    format: str,
    strict: bool,
    overwrite: bool,
    options: ReadOptions,
    source_format: str | None,
) -> Conversion:
    source, destination, notes = pair
    try:
        if not overwrite:
            refuse_existing(destination)
        projection = read_source(source.open(options), source_format)
        encoded = encode(projection, destination, format, strict=strict)
        make_folder(Path(destination).parent)
        save(encoded, overwrite=overwrite)
    except PopbridgeError as error:
        return Conversion(str(source), None, faults=error.faults)
    return Conversion(str(source), destination, (*notes, *projection.all_notes, *encoded.notes))
