"""UPD files: the United Nations' inputs for one country, in the form that Spectrum imports.

The file is CSV in sections, each from `<name>` to `</name>`: `header`, `basepop`, `lfts`, `tfr`, `srb`,
`pasfrs`, `migration`, `source` and `general`. Columns are found by name, and the survival ratios come from
the column `Sx`. Revisions from 2022 get the `calendar` method, and earlier revisions get `midyear`.

If you read a file from its earliest base year and write it again with no change, the bytes stay the same.
Any other projection is written with one base year, single ages to 80+, fertility at ages 15-49, and no extra
deaths. A `midyear` projection gets the header line `Method=midyear`, which only popbridge reads. Avenir
Health's loader accepts only the base year 1970.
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
    summary="The UN's inputs for one country, in the form that Spectrum imports",
    evidence=(
        "Reading was checked against two real files of the 2022 revision, and against a Spectrum file made "
        "from one of them. The files that popbridge writes have never been opened in Spectrum itself."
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
