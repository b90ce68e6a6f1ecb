"""The native `.pjn.json` format.

It is UTF-8 JSON, with the keys of `popbridge.Projection` and its classes, and `format` and `version`.
`fixtures/example.pjn.json` is a whole file in 14 lines, and `fixtures/frozen/version-3.pjn.json` uses every
section. An unknown or repeated key is an error.

The folder `schemas/` has a JSON Schema for each version. The schema of version 3 accepts the same types,
ranges and nulls as popbridge does. It cannot compare one value with another, such as the length of a list
with the number of years. `popbridge validate` checks those too.

- A value over time is a number, a list with a number for each year, or values for some years, such as
  `{"2020": 4.5, "2050": 2.5}`. These are interpolated on a straight line, and stay constant before the first
  year and after the last. Each value keeps the form in which it was given.
- A row of ages runs from 0 to the population's open age: 14 to 27 five-year groups, or 66 to 131 single ages.
  Survival has one value more, for staying in the open group.
- "By sex" is `{"male": ..., "female": ...}`. `scale` says how the file spells every count of people.
- `mortality.model` may be `{"male": "x.m", "female": "x.f"}`, relative to the file; saving embeds them.
- If there are survival ratios, they are used instead of life expectancy and the model life table.
- The migrants of `migration.net`, `counts` and `rates` are added together.
- Results carry a checksum of the assumptions. After an edit by hand they are kept, and noted as out of date.
  A file with results may lack assumptions, and then cannot be re-run.

Every file that a release saved opens in later ones; a newer file is refused. Version 2 added the `level` and
`code` of a note, here and in the workbook, CSV and SDMX. A version 1 file's notes open as warnings.
Version 3 added `history`, `original_parts`, `area_code`, `urban.percent_by_age`, and the factors in
`fertility` and `mortality` with which a sum gives its results again. The workbook, CSV and SDMX hold the
history as JSON text, in the settings `history.1`, `history.2` and so on.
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
    summary="popbridge's own file, which holds everything and can be read in a text editor",
    evidence="popbridge's own layout, with a JSON Schema.",
    checked=False,
    holds=set(TOPICS) - {"other_modules"},
    detect=_detect,
    read=_read,
    write=_write,
)
