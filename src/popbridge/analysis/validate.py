"""The faults of a projection that do not stop its file from opening.

Negative stored figures are among them: a projection whose emigrants outnumber an age group has those.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from popbridge.analysis.slips import slip_notes
from popbridge.demography.names import SEXES
from popbridge.engine.running import run
from popbridge.errors import Note, Place, PopbridgeError
from popbridge.model.ages import age_labels
from popbridge.model.converters import Array
from popbridge.model.projection import Projection
from popbridge.model.results import RESULT_ARRAYS

# What arithmetic leaves of a zero.
_ROUNDING = 1e-6


def faults_of(projection: Projection, notes: list[Note]) -> list[Note]:
    """Negative stored counts, and whatever stops the assumptions from being run."""
    faults = negative_faults(projection)
    said = projection.all_notes
    # Reading an edited file has found its slips already.
    known = {note.message for note in said}
    said += tuple(note for note in slip_notes(projection, edited=False) if note.message not in known)
    try:
        said += run(projection).all_notes if projection.can_run else ()
    except PopbridgeError as error:
        faults += error.faults
    notes += [note for note in said if note not in faults]
    return faults


def negative_faults(projection: Projection) -> list[Note]:
    """One fault for each table of people, births or deaths, and each stored rate, that goes below zero."""
    return [
        Note(_worded(values, years), Place(field=path), code="negative-value")
        for path, values, years in _never_negative(projection)
        if values.min() < -_ROUNDING
    ]


def _never_negative(projection: Projection) -> Iterator[tuple[str, Array, Sequence[int]]]:
    if projection.extra_deaths:
        yield "extra_deaths", projection.extra_deaths.dense(projection.years), projection.years
    if results := projection.results:
        for name, measure in RESULT_ARRAYS.items():
            if measure.low == 0 and (values := getattr(results, name)) is not None:
                yield f"results.{name}", values, results.years
        for name, stored in results.indicators.items():
            if not name.startswith("net_migration"):
                yield f"results.indicators.{name}", stored.values, stored.years or ()


def _worded(values: Array, years: Sequence[int]) -> str:
    year, *cell = map(int, np.unravel_index(values.argmin(), values.shape))
    who = f" for {SEXES[cell[0]]}s aged {age_labels(values.shape[-1])[cell[1]]}" if cell else ""
    lowest = f"{values.min():,.6g}{who} in {years[year]}"
    count = np.count_nonzero(values < -_ROUNDING)
    return f"{lowest} is negative" if count == 1 else f"{count:,} values are negative, down to {lowest}"
