"""The native `.pjn.json` format.

It is UTF-8 JSON, with the keys of `popbridge.Projection` and its classes, and `format` and `version`. The
schemas in `schemas/` define it. `fixtures/example.pjn.json` is a whole file in 14 lines, and
`fixtures/frozen/version-3.pjn.json` uses every section. Unknown and repeated keys are faults.

- A value over time is a number, a list with one for each year, or points such as `{"2020": 4.5, "2050":
  2.5}`, linear between them and level outside. Each keeps the form that it was given in.
- A row of ages runs from 0 to the population's open age: 14 to 27 five-year groups, or 66 to 131 single ages.
  Survival has one value more, for staying in the open group.
- "By sex" is `{"male": ..., "female": ...}`. `scale` says how the file spells every count of people.
- `mortality.model` may be `{"male": "x.m", "female": "x.f"}`, relative to the file; saving embeds them.
- Survival ratios decide over life expectancy. `migration.net`, `counts` and `rates` add up.
- Results carry a checksum of the assumptions. After an edit by hand they are kept, and noted as out of date.
  A file with results may lack assumptions, and then cannot be re-run.

Every file that a release saved opens in later ones; a newer file is refused. Version 2 added the `level` and
`code` of a note, here and in the workbook, CSV and SDMX. A version 1 file's notes open as warnings.
Version 3 added `history` and `original_parts`. The flat formats hold the history as JSON text, cut into the
settings `history.1`, `history.2` and so on.
"""

from popbridge.errors import Note
from popbridge.formats.declaration import Format, Target
from popbridge.io.source import Source
from popbridge.model import Projection
from popbridge.model.topics import TOPICS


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
    extensions=(".pjn.json", ".json", ".pjn"),
    summary="popbridge's own file, to type, read and diff",
    evidence="Our own layout, with a JSON Schema.",
    checked=False,
    holds=set(TOPICS) - {"other_modules"},
    detect=_detect,
    read=_read,
    write=_write,
)
