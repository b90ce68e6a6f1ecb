"""What the exports for other models share."""

from popbridge.engine.running import run
from popbridge.errors import Note, Place
from popbridge.model import Projection
from popbridge.model.results import STALE


def with_current_results(
    projection: Projection, notes: list[Note], *, stored_will_do: bool = True
) -> Projection:
    """With its stored results, unless it has none, they are out of date, or they will not do."""
    stored = projection.results
    if stored and (not projection.can_run or (stored_will_do and STALE not in stored.notes)):
        return projection
    fresh = run(projection)
    assert fresh.results is not None
    why = "none are stored"
    if stored:
        why = "the stored ones are out of date" if stored_will_do else "the stored ones lack years or ages"
    notes += [Note(f"the results were computed, as {why}", Place(field="results")), *fresh.results.notes]
    return fresh
