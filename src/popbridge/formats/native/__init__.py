"""The native `.pjn.json` format."""

from popbridge.analysis.topics import TOPICS
from popbridge.errors import Note
from popbridge.formats.declaration import Format, Target
from popbridge.io.source import Source
from popbridge.model import Projection


def _detect(source: Source) -> bool:
    return source.head.lstrip().startswith("{")


def _read(source: Source, notes: list[Note]) -> Projection:
    from popbridge.formats.native.reader import read_native

    return read_native(source, notes)


def _write(projection: Projection, target: Target, notes: list[Note]) -> bytes:
    from popbridge.formats.native.writer import write_native

    return write_native(projection)


FORMAT = Format(
    name="json",
    summary="popbridge's own file, to type, read and diff",
    evidence="Our own layout, with a JSON Schema.",
    checked=False,
    holds=set(TOPICS) - {"other_modules"},
    detect=_detect,
    read=_read,
    write=_write,
)
