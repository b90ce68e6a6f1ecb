"""From a path or a file object to a Projection."""

import os
from pathlib import Path
from typing import BinaryIO

from attrs import evolve

from popbridge.errors import Note, Place, PopbridgeError, about, in_file
from popbridge.formats import registry
from popbridge.formats.declaration import Format
from popbridge.io.files import StrPath, check_size, read_bytes
from popbridge.io.limits import MAX_FILE_BYTES
from popbridge.io.source import NO_OPTIONS, ReadOptions, Source
from popbridge.model import Projection


def read(
    source: StrPath | BinaryIO,
    format: str | None = None,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    layout: StrPath | None = None,
    first_year: int | None = None,
) -> Projection:
    """Read a projection in any format, from a path or a binary file object.

    The content decides the format unless `format` names it. `encoding` and `decimal` ("point" or "comma")
    settle what a text file leaves open, `layout` describes a DOS DemProj file, and `first_year` picks one
    of a UPD file's base years.
    """
    options = ReadOptions(
        encoding=encoding, decimal=decimal, layout=Path(layout) if layout else None, first_year=first_year
    )
    return read_source(open_source(source, options), format)


def as_projection(given: Projection | StrPath | BinaryIO, options: ReadOptions = NO_OPTIONS) -> Projection:
    """Wherever a projection is taken, so is its file."""
    return given if isinstance(given, Projection) else read_source(open_source(given, options))


def open_source(source: StrPath | BinaryIO, options: ReadOptions = NO_OPTIONS) -> Source:
    if isinstance(source, str | os.PathLike):
        return Source(read_bytes(source), Place(os.fspath(source)), Path(source), options)
    name = getattr(source, "name", None)
    place = Place(name if isinstance(name, str) else "the file object")
    data = source.read(MAX_FILE_BYTES + 1)
    if not isinstance(data, bytes):
        raise PopbridgeError("open the file in binary mode, with 'rb'", place)
    check_size(len(data), place)
    return Source(data, place, None, options)


def format_of(source: Source, name: str | None = None) -> Format:
    if name is None and source.options.layout:
        return registry.recognise(source) or registry.format_named("demproj3")
    return registry.format_named(name) if name else registry.detect(source)


def read_source(source: Source, name: str | None = None) -> Projection:
    file = source.place.file or ""
    notes: list[Note] = []
    with in_file(file):
        chosen = format_of(source, name)
        if chosen.read is None:
            raise PopbridgeError(f"the {chosen.name} format is for export only, and cannot be read")
        projection = chosen.read(source, notes)
    if source.options.first_year not in (None, projection.first_year):
        message = (
            f"this projection starts in {projection.first_year}; only a UPD file has a choice of first years"
        )
        raise PopbridgeError(message, source.place)
    if not notes:
        return projection
    return evolve(projection, notes=(*projection.notes, *about(file, notes)))
