"""The proof of a conversion. Each output is read back from the disk, and compared with its source."""

from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from attrs import evolve, frozen

from popbridge.analysis.same_numbers import number_differences
from popbridge.batch.catalogue import checksum_of, in_one_cell, passed_over
from popbridge.batch.conversion import Converter
from popbridge.batch.executors import in_order
from popbridge.batch.inputs import Input
from popbridge.batch.outputs import Conversion
from popbridge.errors import Note, Place, PopbridgeError, in_file
from popbridge.formats import registry
from popbridge.formats.declaration import Target
from popbridge.formats.losses import losses_of
from popbridge.formats.reading import open_source, read_source
from popbridge.io.files import Progress
from popbridge.io.input_protection import guarded, mark_output
from popbridge.io.table_files import check_destination, write_rows

if TYPE_CHECKING:
    from concurrent.futures import Executor

COLUMNS = dict.fromkeys(("source", "source_sha256", "output", "output_sha256", "lost", "check", "error"), str)
_REMARKS = (
    "lost lists what the source has but the output does not hold, or does not hold exactly.",
    "check is the result of reading the output back from the disk. same means that its demographic numbers "
    "are the source's, to nine digits. Where a file stores no results, they are computed for this.",
)


@frozen(kw_only=True)
class Proof:
    source: str
    source_sha256: str | None
    output: str | None = None
    output_sha256: str | None = None
    lost: str | None = None
    check: str | None = None
    error: str | None = None
    faults: tuple[Note, ...] = ()


def check_manifest(path: str, out_dir: str, *, overwrite: bool) -> None:
    check_destination(path, overwrite=overwrite)
    folder = Path(path).resolve().parent
    if not (folder.is_dir() or Path(out_dir).resolve().is_relative_to(folder)):
        raise PopbridgeError(
            "cannot write the file: there is no such folder", Place(path), code="cannot-write"
        )


def write_manifest(
    path: str,
    converter: Converter,
    inputs: Sequence[Input],
    done: Sequence[Conversion],
    left_out: Iterable[Note],
    executor: "Executor | None" = None,
    progress: Progress | None = None,
) -> list[Conversion]:
    """Gives `done` again, with a fault for each output that cannot be read back."""
    pairs = list(zip(inputs, done, strict=True))
    proofs = list(in_order(partial(_proof, converter), pairs, executor, progress))
    others = [
        Proof(source=one.file, source_sha256=one.sha256, error=one.error)
        for one in passed_over(left_out, path)
    ]
    for one in done:
        if one.destination:
            mark_output(one.destination)
    rows = ([getattr(one, name) for name in COLUMNS] for one in (*proofs, *others))
    write_rows(path, "Manifest", COLUMNS, rows, _REMARKS, overwrite=converter.overwrite)
    return [evolve(one, faults=proof.faults) for one, proof in zip(done, proofs, strict=True)]


def _proof(converter: Converter, pair: tuple[Input, Conversion]) -> Proof:
    source, done = pair
    proof = Proof(source=done.source, source_sha256=None, output=done.destination)
    if done.destination is None:
        return evolve(
            proof, source_sha256=checksum_of(source), error=in_one_cell(done.faults), faults=done.faults
        )
    assert converter.format is not None
    chosen = registry.format_named(converter.format)
    try:
        with in_file(done.destination):
            opened = source.open(converter.options)
            proof = evolve(proof, source_sha256=opened.sha256)
            projection = read_source(opened, converter.source_format)
            if converter.change:
                projection = converter.change(projection, [])
            # The output is only looked at, and is no input.
            with guarded():
                written = evolve(open_source(source.reach(done.destination)), place=Place(done.destination))
                proof = evolve(proof, output_sha256=written.sha256)
                losses = losses_of(projection, chosen, written, Target(Path(done.destination).name))
                proof = evolve(proof, lost=in_one_cell(evolve(note, place=Place()) for note in losses))
                if chosen.read is None:
                    return evolve(proof, check=f"not checked: popbridge cannot read {chosen.name} files")
                back = read_source(written, chosen.name)
            found = number_differences(projection, back, ("the source", "the output"))
    except PopbridgeError as error:
        return evolve(proof, check="failed", error=in_one_cell(error.faults), faults=error.faults)
    described = " | ".join(f"{one.topic}: {one.description}" for one in found)
    return evolve(proof, check=f"differs: {described}" if found else "same")
