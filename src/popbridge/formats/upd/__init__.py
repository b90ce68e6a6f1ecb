"""UPD files: the United Nations' inputs for one country, as Spectrum takes them in.

The file is CSV in sections, from `<name>` to `</name>`: `header`, `basepop`, `lfts`, `tfr`, `srb`, `pasfrs`,
`migration`, `source` and `general`. Columns are found by name, and `Sx` decides survival. Revisions from 2022
use the `calendar` method, and earlier ones `midyear`.

A file read from its earliest base year and not changed keeps its bytes. Any other is written with one base
year, single ages to 80+, fertility at 15-49 and no extra deaths. Only popbridge reads its header line
`Method=midyear`. Avenir Health's loader takes only a base year of 1970.
"""

import re

from popbridge.errors import Note
from popbridge.formats.declaration import Format, Target
from popbridge.io.source import Source
from popbridge.model import Projection

_SECTION = re.compile(r"""^[ \t",;|]{0,20}<(?:basepop|lfts|pasfrs)>""", re.IGNORECASE | re.MULTILINE)


def _detect(source: Source) -> bool:
    return _SECTION.search(source.head) is not None


def _read(source: Source, notes: list[Note]) -> Projection:
    from popbridge.formats.upd.reader import read_upd

    return read_upd(source, notes)


def _write(projection: Projection, target: Target, notes: list[Note]) -> bytes:
    from popbridge.formats.upd.writer import write_upd

    return write_upd(projection, notes)


FORMAT = Format(
    name="upd",
    extensions=(".upd",),
    summary="The UN's inputs for one country, as Spectrum takes them in",
    evidence=(
        "Read: checked against two real files of the 2022 revision and a Spectrum file made from one. "
        "Written: never opened in Spectrum itself."
    ),
    checked=True,
    holds={
        *("title", "years", "population", "tfr", "fertility_shares", "sex_ratio_at_birth"),
        *("life_expectancy", "survival", "migration"),
    },
    detect=_detect,
    read=_read,
    write=_write,
    dated_by_method=True,
)
