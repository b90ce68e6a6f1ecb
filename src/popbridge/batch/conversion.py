"""Converting many files into one folder."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from attrs import evolve, frozen

from popbridge.batch import resuming
from popbridge.batch.folder_checks import FOLDER_NOTES, allowing_unfinished, is_same_folder
from popbridge.batch.inputs import Input, expand, other_half
from popbridge.batch.outputs import Conversion, Outcome, OutputFolder, ProjectionFile, is_saved
from popbridge.errors import Note, Place, PopbridgeError, about, in_file, warning
from popbridge.formats import registry
from popbridge.formats.reading import format_of, one_or_many, read_source
from popbridge.formats.writing import encode, writable_format
from popbridge.io.files import Progress, StrPath
from popbridge.io.input_protection import guarded, identities, is_input
from popbridge.io.numbers import DecimalMark
from popbridge.io.source import NO_OPTIONS, ReadOptions, Source
from popbridge.model import Projection

if TYPE_CHECKING:
    from concurrent.futures import Executor

# Of the sources that were opened to name their outputs. Larger ones are read again in their turn.
_BYTES_HELD = 200_000_000


@frozen
class _Task:
    """`in_the_way` are other inputs, which have the names that the source's file would have had."""

    source: Input
    in_the_way: list[str]

    def __str__(self) -> str:
        return str(self.source)


@frozen(kw_only=True)
class Converter:
    """How each file of a batch is read, changed and written. `change` must be picklable, and adds notes.

    With no `format`, each file keeps its own.
    """

    format: str | None
    strict: bool
    overwrite: bool
    resume: bool = False
    change: Callable[[Projection, list[Note]], Projection] | None = None
    options: ReadOptions = NO_OPTIONS
    source_format: str | None = None

    def find(self, sources: Iterable[StrPath], out_dir: StrPath, notes: list[Note]) -> list[Input]:
        """The files to convert. What an earlier conversion may have left among them is not."""
        if self.format:
            writable_format(out_dir, self.format)
        every_file = bool(self.source_format or self.options.layout)
        inputs = []
        for one in expand(sources, notes, every_file=every_file, out_dir=out_dir):
            is_in_place = is_same_folder(Path(one.path).parent, Path(out_dir, *one.folder))
            if is_in_place and (note := self.left_in_place(one)):
                notes.append(note)
            else:
                inputs.append(one)
        return inputs

    def left_in_place(self, source: Input) -> Note | None:
        """The reason to leave out a source that lies in the folder where its file would be written."""
        extension = self.format and registry.extensions_of(self.format)[0]
        if not source.found or source.resembles or registry.extension_in(source.path) != extension:
            return None
        message = (
            f"this file was not converted, because it is a {extension} file that is already in the output "
            "folder; to convert it too, choose another `out_dir=`"
        )
        return warning("already-in-place", message, Place(source.path))

    def convert(
        self,
        inputs: Sequence[Input],
        out_dir: StrPath,
        executor: "Executor | None",
        progress: Progress | None = None,
    ) -> list[Conversion]:
        folder = OutputFolder(
            out_dir, overwrite=self.overwrite, resume=self.resume, inputs=(one.path for one in inputs)
        )
        work = [self._task(folder, source, _BYTES_HELD // len(inputs)) for source in inputs]
        return folder.file_by_file(self._skip_or_convert, work, executor, progress)

    def _task(self, folder: OutputFolder, source: Input, room: int) -> tuple[_Task, ProjectionFile]:
        source, format = (source, self.format) if self.format else self._with_own_format(source, room)
        file = folder.claim(source.stem, source.folder, format)
        others = [name for name in file.taken if identities(name).isdisjoint(identities(source.path))]
        return _Task(source, list(filter(is_input, others))), file

    def _with_own_format(self, source: Input, room: int) -> tuple[Input, str]:
        """The native one where the file's own cannot be written, or is not known: reading it will say why."""
        with guarded(), suppress(PopbridgeError):
            opened = source.open(self.options)
            # A pipe can be read only once.
            if len(opened.data) <= room or not Path(source.path).is_file():
                source = evolve(source, data=opened.data)
            if (own := format_of(opened, self.source_format)).write:
                return source, own.name
        return source, "json"

    def _skip_or_convert(self, task: _Task, file: ProjectionFile) -> Outcome:
        source = task.source
        reached = evolve(file, path=source.reach(file.path))
        path, folder = source.working_folder / source.path, Path(reached.path).parent
        with guarded() as job, in_file(str(task)):
            reached.refuse_existing()
            opened = source.open(self.options)
            settings = (evolve(self, overwrite=False, resume=False), source.member, file.history)
            places = (source.working_folder, path, *other_half(path))
            digest = resuming.made_from(settings, opened.data, places, folder)
            if skipped := resuming.skipped(str(task), file, digest, folder):
                return skipped
            done = self._convert(task, opened, file)
        return resuming.with_origin(done, digest, set(job.inputs.values()) - {path}, folder)

    def _convert(self, task: _Task, opened: Source, file: ProjectionFile) -> Conversion:
        from popbridge.changes.open_age import true_of_file

        source, name = task.source, str(task)
        projection = read_source(opened, self.source_format)
        changes: list[Note] = []
        if self.change:
            projection = self.change(projection, changes)
        notes = about(name, (*projection.all_notes, *changes))
        # Where a folder is converted into itself a second time, the first time's files are in the way.
        for earlier in task.in_the_way:
            encoded = encode(projection, source.reach(earlier), file.format)
            if is_saved(encoded.files) and not (self.strict and encoded.losses):
                return Conversion(name, earlier, (*notes, *encoded.notes))
        losses = evolve(file, path=source.reach(file.path)).write(projection, strict=self.strict)
        return Conversion(
            name, file.path, (*file.name_notes, *true_of_file(notes, projection, losses), *losses)
        )


def convert_many(
    sources: StrPath | Iterable[StrPath],
    format: str,
    out_dir: StrPath,
    *,
    strict: bool = False,
    overwrite: bool = False,
    resume: bool = False,
    allow_unfinished: bool = False,
    executor: "Executor | None" = None,
    run: bool = False,
    source_format: str | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    layout: StrPath | None = None,
    first_year: int | None = None,
) -> list[Conversion]:
    """Convert many files into one folder. No source is ever replaced.

    If one file cannot be converted, the others still are.

    Args:
        sources: Paths of files, of folders (whose subfolders are kept), and of zips of several `.pjnz`.
            A path may have the wildcards * and ?.
        format: The name of the format to write, such as "json", "pjnz", "xlsx" or "csv".
        out_dir: The folder to write into. It is made if necessary, and is not searched for sources.
        strict: Do not write a file if the format cannot hold all of its projection.
        overwrite: Replace destinations that exist.
        resume: Finish an earlier run. What is finished and unchanged is skipped.
        allow_unfinished: Read a folder that popbridge did not finish writing.
        executor: Any `concurrent.futures.Executor`, such as a Dask client's, whose workers see the same
            files. By default the work is done in this process.
        run: Recompute each projection from its assumptions first. By default the stored results are copied.
        source_format: The sources' format, where their content does not show it.
        encoding: The text encoding, such as "cp850", of files that do not mark it.
        decimal: "point" or "comma", for files whose numbers could be read either way.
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
        resume=resume,
        change=recomputed if run else None,
        options=options,
        source_format=source_format,
    )
    notes: list[Note] = []
    with guarded(), allowing_unfinished(allow_unfinished):
        inputs = converter.find(one_or_many(sources), out_dir, notes)
        done = converter.convert(inputs, out_dir, executor)
    return with_left_out(done, notes)


def with_left_out(done: list[Conversion], notes: Sequence[Note]) -> list[Conversion]:
    """`notes` are on the files that a batch passed over. Those on a whole folder go with the first file."""
    of_folders = [note for note in notes if note.code in FOLDER_NOTES]
    left_out = [Conversion(str(note.place), None, (note,)) for note in notes if note.code not in FOLDER_NOTES]
    return [evolve(one, notes=(*of_folders, *one.notes)) for one in done[:1]] + done[1:] + left_out


def recomputed(projection: Projection, notes: list[Note]) -> Projection:
    """With fresh results, and a warning if they end far from the stored ones or a low open age moves them."""
    from popbridge.analysis.rerun_notes import rerun_notes
    from popbridge.api import recorded_run

    new = recorded_run(projection)
    notes += rerun_notes(projection, new)
    return new
