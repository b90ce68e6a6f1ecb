"""UPD files: the United Nations' inputs for one country, as Spectrum takes them in."""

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
