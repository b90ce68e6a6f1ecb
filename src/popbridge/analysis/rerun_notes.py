"""What to say of a projection that the user has asked to run."""

from popbridge.changes.open_age import computed_open_age_notes
from popbridge.errors import Note, warning
from popbridge.model import Projection

_WORTH_SAYING = 1e-4


def rerun_notes(old: Projection, new: Projection) -> list[Note]:
    """A warning if the `new` results end far from the stored ones, or if a low open age moves them."""
    notes = computed_open_age_notes(new)
    if not (old.results and new.results and old.results.years[-1] == new.results.years[-1]):
        return notes
    stored, fresh = old.results.population[-1].sum(), new.results.population[-1].sum()
    if abs(fresh - stored) <= _WORTH_SAYING * abs(stored):
        return notes
    year = new.results.years[-1]
    message = f"the total for {year} is now {fresh:,.0f}, and the stored total was {stored:,.0f}"
    size = f", a change of {fresh / stored - 1:+.2%}" if stored else ""
    advice = "; if you did not change an assumption, `popbridge.verify()` shows where the results differ"
    sizes = [fresh / (stored or 1) - 1, fresh - stored]
    return [*notes, warning("total-recomputed", message + size + advice, sizes=sizes)]
