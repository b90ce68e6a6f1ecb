"""One edit, made to many files."""

from collections.abc import Iterable, Mapping
from functools import partial
from inspect import signature
from typing import TYPE_CHECKING, Any, NoReturn

from attrs import evolve

from popbridge.batch.conversion import Converter, with_left_out
from popbridge.batch.folder_checks import allowing_unfinished
from popbridge.batch.inputs import Input
from popbridge.batch.outputs import Conversion
from popbridge.changes.effect_size import remembering_runs, run_once
from popbridge.errors import Note, Place, PopbridgeError, detail
from popbridge.formats.reading import one_or_many
from popbridge.io.files import StrPath
from popbridge.io.input_protection import guarded
from popbridge.io.numbers import DecimalMark
from popbridge.io.source import ReadOptions
from popbridge.model import Projection
from popbridge.scenarios.edit import edit

if TYPE_CHECKING:
    from concurrent.futures import Executor


@remembering_runs()
def edited_for_saving(changes: Mapping[str, Any], original: Projection, notes: list[Note]) -> Projection:
    """What is said of the edit goes to `notes`. Saved, it would come back whenever the file is read."""
    edited = edit(original, **changes)
    notes += (note for note in edited.notes if note not in original.notes)
    if edited.can_run and (changes.get("run") or not edited.results):
        fresh = edited.results or run_once(edited).results
        notes += fresh.notes if fresh else ()
    if original.results and not edited.results:
        message = "the old results were left out, and are computed where needed; `run=True` stores new ones"
        notes.append(detail("results-dropped", message))
    return evolve(edited, notes=[note for note in edited.notes if note in original.notes])


class Editor(Converter):
    """Its `change` is `edited_for_saving`."""

    def left_in_place(self, source: Input) -> NoReturn:
        message = "the edited copies would be saved among their sources; give another `out_dir=`"
        raise PopbridgeError(message, Place(source.path), code="output-is-input")


def edit_many(
    paths: StrPath | Iterable[StrPath],
    out_dir: StrPath,
    format: str | None = None,
    *,
    overwrite: bool = False,
    resume: bool = False,
    allow_unfinished: bool = False,
    executor: "Executor | None" = None,
    source_format: str | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    layout: StrPath | None = None,
    first_year: int | None = None,
    **changes: Any,
) -> list[Conversion]:
    """Make one edit to many files, and save them in another folder. A bad file stops no other.

    Args:
        paths: Files, folders (whose subfolders are kept), and zips of several `.pjnz`.
        out_dir: The folder to write into. It is made if need be.
        format: The format to write. By default each file's own, or "json" if that cannot be written.
        overwrite: Replace destinations that exist.
        resume: Finish an earlier run. What is finished and unchanged is skipped.
        allow_unfinished: Read a folder that popbridge did not finish writing.
        executor: Any `concurrent.futures.Executor`. By default the work is done in this process.
        source_format: The sources' format, where their content does not show it.
        encoding: The text encoding, such as "cp850", of files that do not mark it.
        decimal: "point" or "comma", for files that leave the decimal mark open.
        layout: The path of a description of DOS DemProj files.
        first_year: Which of a UPD file's base years to start from.
        changes: The arguments of `popbridge.edit`, such as `multiply=`, `years=` and `run=`.

    Returns:
        A `Conversion` for each source, then one with no destination for each file that was left out.

    Example:
        >>> import popbridge
        >>> done = popbridge.edit_many("fixtures/regions", "lower", multiply={"tfr": 0.9}, run=True)
        >>> [one.faults for one in done]
        [(), (), ()]
    """
    signature(edit).bind(None, **changes)
    options = ReadOptions(encoding=encoding, decimal=decimal, layout=layout, first_year=first_year)
    editor = Editor(
        change=partial(edited_for_saving, changes),
        format=format,
        strict=False,
        overwrite=overwrite,
        resume=resume,
        options=options,
        source_format=source_format,
    )
    notes: list[Note] = []
    with guarded(), allowing_unfinished(allow_unfinished):
        inputs = editor.find(one_or_many(paths), out_dir, notes)
        done = editor.convert(inputs, out_dir, executor)
    return with_left_out(done, notes)
