"""Printouts of PROJCT, the projection procedure of the United Nations' MORTPAK.

Save the printout as text. It does not matter if long lines are wrapped. popbridge checks every printed total
against the sum of its parts. The projection gets the `midyear` method, and the rates for the period 2016-2017
are listed under 2017.

The age pattern of fertility moves from the first pattern to the last as the TFR changes. If that misses a
printed rate by more than 1 birth per 1,000 women, the printed rates are used instead. If the mortality
pattern is not a known model and its q(x) are not printed, the results can be read but not re-run.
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
    summary="Printout of MORTPAK's PROJCT, with its inputs and results",
    evidence=(
        "Checked against two real printouts that print every year. One has a Coale-Demeny model, and one "
        "has the user's own life table. No real printout with fewer years was checked."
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
