"""Printouts of PROJCT, the projection procedure of the United Nations' MORTPAK.

Save the printout as text; long lines may be wrapped. It is read under the `midyear` method, with 2016-2017
under 2017, and every printed total is checked against its parts. The fertility pattern moves with the TFR,
unless that misses a printed rate by over 1 per 1,000. With a mortality pattern that is neither a known family
nor printed, the file gives results only.
"""

import re

from popbridge.errors import Note
from popbridge.formats.declaration import Format
from popbridge.io.source import Source
from popbridge.model import Projection

_OPENING = re.compile(r"""^[\s"$]{0,200}STARTING\s+DATE\s+OF\s+PROJECTION""", re.IGNORECASE | re.MULTILINE)


def _detect(source: Source) -> bool:
    return _OPENING.search(source.head) is not None


def _read(source: Source, notes: list[Note]) -> Projection:
    from popbridge.formats.projct.reader import read_printout

    return read_printout(source, notes)


FORMAT = Format(
    name="projct",
    summary="MORTPAK PROJCT printout, inputs and results",
    evidence=(
        "Checked against two real printouts with yearly output, one with a Coale-Demeny model and one with "
        "the user's own life table. How less frequent output is printed is assumed."
    ),
    checked=True,
    holds={
        *(
            "title",
            "years",
            "method",
            "base_date",
            "population",
            "tfr",
            "fertility_shares",
            "fertility_model",
        ),
        *("sex_ratio_at_birth", "life_expectancy", "mortality_model", "migration"),
        *("results_population", "results_indicators"),
    },
    detect=_detect,
    read=_read,
)
