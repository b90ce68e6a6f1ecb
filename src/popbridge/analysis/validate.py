"""The faults of a projection that do not stop its file from opening."""

from popbridge.engine.running import run
from popbridge.errors import Note, PopbridgeError
from popbridge.model import Projection
from popbridge.model.negatives import negative_faults


def faults_of(projection: Projection, notes: list[Note]) -> list[Note]:
    """Negative stored counts, and whatever stops the assumptions from being run."""
    faults = negative_faults(projection)
    said = projection.all_notes
    try:
        said += run(projection).all_notes if projection.can_run else ()
    except PopbridgeError as error:
        faults += error.faults
    notes += [note for note in said if note not in faults]
    return faults
