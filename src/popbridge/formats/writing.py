"""From a Projection to a file, with what the format could not hold worked out first."""

import io
import os
from pathlib import Path
from typing import BinaryIO

from attrs import frozen

from popbridge.errors import STRICT_LOSS, Note, Place, PopbridgeError, about, in_file, warning
from popbridge.formats import registry
from popbridge.formats.backups import destroyed_by
from popbridge.formats.declaration import Format, Target
from popbridge.formats.losses import losses_of
from popbridge.formats.reading import format_of, open_source, read_source
from popbridge.history.saving import ready_to_save
from popbridge.io.files import StrPath, backup_names, write_bytes, write_files
from popbridge.io.input_protection import is_input, mark_projection, mark_template, standard_output_for
from popbridge.io.source import NO_OPTIONS, ReadOptions, Source
from popbridge.model import Projection
from popbridge.model.phrases import listed

# The readers' notes on what someone added to a workbook or a table, and the projection does not hold.
_LEFT_IN_SOURCE = ("remarks-not-kept", "unread-sheet", "unread-numbers")


@frozen
class Encoded:
    """The bytes for each file, and the notes: `losses` are those on what the format could not hold."""

    files: dict[str, bytes]
    remarks: list[Note]
    losses: list[Note]
    format: str
    # Each file that is to be kept before it is replaced, and its backup's name.
    backups: dict[str, str]

    @property
    def notes(self) -> list[Note]:
        return [*self.remarks, *self.losses]


def write(
    projection: Projection,
    destination: StrPath | BinaryIO,
    format: str | None = None,
    *,
    template: StrPath | None = None,
    strict: bool = False,
    overwrite: bool = True,
) -> list[Note]:
    """Write a projection, and return the notes on what the format could not hold."""
    if not isinstance(destination, str | os.PathLike):
        return _write_stream(projection, destination, format, template, strict)
    if standard_output_for(destination):
        encoded = _encode_alone(projection, "", format, template, strict, "standard output")
        write_bytes(destination, *encoded.files.values(), overwrite=overwrite)
    else:
        encoded = encode(projection, destination, format, template=template, strict=strict)
        save(encoded, overwrite=overwrite)
    return encoded.notes


def _write_stream(
    projection: Projection, stream: BinaryIO, format: str | None, template: StrPath | None, strict: bool
) -> list[Note]:
    name = name if isinstance(name := getattr(stream, "name", None), str) else ""
    label = name or "the file object"
    if isinstance(stream, io.TextIOBase) or not hasattr(stream, "write"):
        message = "give a path, or a file opened in binary mode, with 'wb'"
        raise PopbridgeError(message, Place(label), code="wrong-type")
    encoded = _encode_alone(projection, name, format, template, strict, label)
    (data,) = encoded.files.values()
    # An unbuffered stream may take only a part at a time.
    while data and (taken := stream.write(data)):
        data = data[taken:]
    return encoded.notes


def _encode_alone(
    projection: Projection, name: str, format: str | None, template: StrPath | None, strict: bool, label: str
) -> Encoded:
    """For a stream, which has no room for companions, and may have no name to give the format."""
    if not name or name.startswith("<") or (format and not registry.extension_in(name)):
        format = writable_format(name, format or "json").name
        name = "projection" + registry.extensions_of(format)[0]
    return encode(projection, name, format, template=template, strict=strict, stream=label)


def read_to_save(path: StrPath, options: ReadOptions = NO_OPTIONS, format: str | None = None) -> Projection:
    """Read the projection that a job works on. It may be saved over itself, in its own format."""
    source = open_source(path, options)
    projection = read_source(source, format)
    mark_projection(path, format_of(source, format).name)
    return projection


def save(encoded: Encoded, *, overwrite: bool) -> None:
    write_files(encoded.files, overwrite=overwrite, format=encoded.format, backups=encoded.backups)


def companion_path(path: str, ending: str) -> str:
    return path[: len(path) - len(registry.extension_in(path))] + ending


def writable_format(destination: StrPath, name: str | None) -> Format:
    chosen = registry.format_named(name) if name else registry.format_for_destination(os.fspath(destination))
    if chosen.write is None:
        message = f"the {chosen.name} format is for import only, and cannot be written"
        raise PopbridgeError(message, code="import-only-format")
    return chosen


def encode(
    projection: Projection,
    destination: StrPath,
    name: str | None = None,
    *,
    template: StrPath | None = None,
    strict: bool = False,
    stream: str | None = None,
) -> Encoded:
    """`stream` is what notes call the destination where it is not a file on the disk."""
    path = os.fspath(destination)
    label = stream or path
    chosen = writable_format(path, name)
    assert chosen.write is not None
    if template and not chosen.takes_template:
        message = f"a template can be used only for Spectrum files, not for {chosen.name}"
        raise PopbridgeError(message, Place(label), code="argument-not-used")
    target = Target(Path(path).name, open_source(template) if template else None)
    if template and target.template and chosen.detect and chosen.detect(target.template):
        mark_template(template, chosen.name)
    remarks: list[Note] = []
    with in_file(label):
        projection = ready_to_save(projection, path, chosen.name, template)
        data = chosen.write(projection, target, remarks)
        writers = {} if stream else chosen.companions
        companions = {ending: writer(projection, target, remarks) for ending, writer in writers.items()}
        files = {companion_path(path, ending): content for ending, content in companions.items()}
        written = Source(data, Place(label), companions=companions)
        losses = list(losses_of(projection, chosen, written, target, remarks))
    for ending in chosen.companions if stream else ():
        message = f"the {ending} file that goes with it was not written; save to a path to get both"
        losses.append(warning("companion-not-written", message))
    files[path], backups = data, {}
    if not stream and (destroyed := destroyed_by(written, chosen, path)):
        message = f"the old file has content that the new file does not have: {listed(destroyed)}"
        # Any other file is replaced because the user asked for that, which is no loss of the projection's.
        if strict and is_input(path):
            losses.append(warning("source-not-kept", f"{message}; save under another name"))
        backups = backup_names(files)
        remarks.append(
            warning(
                "backup-kept",
                f"{message}; if you need it, the old file is kept as {Path(backups[path]).name}",
            )
        )
    remarks, losses = (list(about(label, dict.fromkeys(notes))) for notes in (remarks, losses))
    if strict:
        # A note has its sizes only on the reading that made it, and not after it was saved in another file.
        losses += [note for note in projection.notes if note.code in _LEFT_IN_SOURCE and note.sizes]
    if strict and losses:
        message = "nothing was written, because `strict=True` allows no loss"
        raise PopbridgeError([*losses, Note(message, Place(label), code=STRICT_LOSS)])
    return Encoded(files, remarks, losses, chosen.name, backups)
