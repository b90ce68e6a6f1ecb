"""From a Projection to a file, with what the format could not hold worked out first."""

import os
from pathlib import Path

from attrs import frozen

from popbridge.errors import Note, Place, PopbridgeError, about, in_file
from popbridge.formats import registry
from popbridge.formats.declaration import Format, Target
from popbridge.formats.losses import losses_of
from popbridge.formats.reading import open_source
from popbridge.io.files import StrPath, refuse_existing, write_bytes
from popbridge.io.source import Source
from popbridge.model import Projection


@frozen
class Encoded:
    """The bytes for each file, and the notes: `losses` are those on what the format could not hold."""

    files: dict[str, bytes]
    remarks: list[Note]
    losses: list[Note]

    @property
    def notes(self) -> list[Note]:
        return [*self.remarks, *self.losses]


def write(
    projection: Projection,
    destination: StrPath,
    format: str | None = None,
    *,
    template: StrPath | None = None,
    strict: bool = False,
    overwrite: bool = True,
) -> list[Note]:
    """Write a projection, and return the notes on what the format could not hold.

    The extension decides the format unless `format` names it. `template` is a Spectrum file to write the
    projection back into. With `strict`, any loss is an error and nothing is written.
    """
    encoded = encode(projection, destination, format, template=template, strict=strict)
    save(encoded, overwrite=overwrite)
    return encoded.notes


def save(encoded: Encoded, *, overwrite: bool) -> None:
    if not overwrite:
        for path in encoded.files:
            refuse_existing(path)
    for path, data in encoded.files.items():
        write_bytes(path, data, overwrite=overwrite)


def writable_format(destination: StrPath, name: str | None) -> Format:
    chosen = registry.format_named(name) if name else registry.format_for_destination(os.fspath(destination))
    if chosen.write is None:
        raise PopbridgeError(f"the {chosen.name} format is for import only, and cannot be written")
    return chosen


def encode(
    projection: Projection,
    destination: StrPath,
    name: str | None = None,
    *,
    template: StrPath | None = None,
    strict: bool = False,
) -> Encoded:
    path = os.fspath(destination)
    chosen = writable_format(path, name)
    assert chosen.write is not None
    if template and not chosen.takes_template:
        raise PopbridgeError(f"a template is for Spectrum files, not for {chosen.name}", Place(path))
    target = Target(Path(path).name, open_source(template) if template else None)
    remarks: list[Note] = []
    with in_file(path):
        data = chosen.write(projection, target, remarks)
        stem = path[: len(path) - len(registry.extension_in(path))]
        companions = {
            ending: writer(projection, target, remarks) for ending, writer in chosen.companions.items()
        }
        files = {stem + ending: content for ending, content in companions.items()}
        losses = list(losses_of(projection, chosen, Source(data, Place(path), companions=companions), target))
    remarks, losses = (list(about(path, dict.fromkeys(notes))) for notes in (remarks, losses))
    if strict and losses:
        raise PopbridgeError(
            [*losses, Note("nothing was written, as `strict=True` allows no loss", Place(path))]
        )
    return Encoded(files | {path: data}, remarks, losses)
