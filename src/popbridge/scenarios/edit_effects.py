"""Which of an edit's changes have no effect. Their projections are computed together, which is faster."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from popbridge.changes.effect_size import fresh_results, remember_runs_of
from popbridge.errors import Note, Place, warning
from popbridge.model import Projection, Results


class Made(NamedTuple):
    """One change that was made, to `field` in the years of `span`."""

    before: Projection
    after: Projection
    field: str
    span: range | None = None


def no_effect_notes(made: list[Made]) -> Iterator[Note]:
    remember_runs_of(one for change in made for one in (change.before, change.after))
    for before, after, field, span in made:
        old, new = fresh_results(before), fresh_results(after)
        if not after.can_run:
            cause = ", because the projection lacks an assumption and cannot be run; add that assumption"
        elif old is None or new is None or not _same_people(old, new):
            continue
        elif span == before.years[:1] and len(before.years) > 1:
            cause = ", because the first year's population is given and not computed; choose later `years=`"
        else:
            cause = "; check the value and the years that you gave"
        message = f"this edit has no effect on the projected population{cause}"
        yield warning("edit-without-effect", message, Place(field=field))


def _same_people(old: Results, new: Results) -> bool:
    # Most edits show in the final total, which is quick to compare.
    if abs(old.population[-1].sum() - new.population[-1].sum()) > 1e-9 * new.population[-1].sum():
        return False
    return all(
        one is other
        if one is None or other is None
        else one.shape == other.shape and np.allclose(one, other, 1e-12, 0)
        for one, other in ((old.population, new.population), (old.urban, new.urban))
    )
