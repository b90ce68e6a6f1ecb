"""Headings such as `Males` or `Northern Province`, which label the rows below them."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from popbridge.io.grid import TableOptions
from popbridge.io.limits import MAX_HEADER_ROWS
from popbridge.tables.observations import Indexes, numbered
from popbridge.tables.vocabulary import words
from popbridge.tables.vocabulary.ages import Age
from popbridge.tables.vocabulary.headings import role
from popbridge.tables.vocabulary.joined_labels import TOTAL, age_and_rest, age_label
from popbridge.tables.vocabulary.sexes import sex_in
from popbridge.tables.vocabulary.units import units_in
from popbridge.tables.vocabulary.years import is_date

Flags = NDArray[np.bool_]

_KINDS = ("sex", "year", "unit")


def heading_lines(
    labels: Sequence[str], index: Indexes, has_data: Flags, is_kept: Flags, among_ages: bool
) -> Flags:
    """The lines whose label heads a section: it has no numbers, or it has the totals of the ages after it."""
    is_label = np.array([bool(label) for label in labels])[index]
    is_heading: Flags = is_label & ~is_kept
    if among_ages:
        is_heading[_headed_by_totals(labels, index, has_data)] = True
    return is_heading


def _headed_by_totals(labels: Sequence[str], index: Indexes, has_data: Flags) -> list[int]:
    """Only where the first section begins so. Otherwise such a line may sum the ages before it."""
    lines = np.flatnonzero(has_data)
    first = next((at for at in lines if isinstance(age_and_rest(labels[index[at]])[0], Age)), 0)
    if not first or not has_data[first - 1] or not age_label(labels[index[first]]):
        return []
    found = [at - 1 for at in np.flatnonzero(index == index[first]).tolist() if has_data[at - 1]]
    texts = {at: labels[index[at]] for at in found}
    found = [
        at
        for at in found
        if texts[at] and age_label(texts[at]) in (None, TOTAL) and role(texts[at]) != "remark"
    ]
    is_named = any(
        age_label(texts[at]) is None and age_and_rest(texts[at])[0] in (None, TOTAL) for at in found
    )
    return [at for at in found if not isinstance(age_and_rest(texts[at])[0], Age)] if is_named else []


def sections(
    labels: Sequence[str], index: Indexes, is_heading: Flags, has_data: Flags, options: TableOptions
) -> Iterator[tuple[list[str], Indexes]]:
    """Each line's headings: of its sex, its year, its unit, and of each level of anything else."""
    states: list[dict[str | int, str]] = [{}]
    starts: list[int] = []
    lines = np.flatnonzero(is_heading).tolist()
    pending: list[str] = []
    for at, following in zip(lines, [*lines[1:], None], strict=False):
        text = labels[index[at]]
        if not words.is_footer(text) and words.without(words.words(text), "age_heading", "group"):
            pending.append(text)
        if following is None or has_data[at:following].any():
            states.append(_under(states[-1], pending[-MAX_HEADER_ROWS:], options))
            starts.append(at)
            pending = []
    state_of = np.searchsorted(starts, np.arange(len(index)), side="right")
    for key in dict.fromkeys(key for state in states for key in state):
        texts, numbers = numbered(state.get(key, "") for state in states)
        yield texts, numbers[state_of]


def _under(old: dict[str | int, str], new: list[str], options: TableOptions) -> dict[str | int, str]:
    """New headings replace as many of the innermost old ones, and any old one of the same kind."""
    kinds = [_kind(heading, options) for heading in new]
    if len(new) == 1 and words.is_total(new[0]) and "sex" not in old and 0 in old:
        kinds = [None]  # The total of the areas above, not of the sexes.
    others = [heading for heading, kind in zip(new, kinds, strict=True) if kind is None]
    levels = [heading for key, heading in old.items() if key not in _KINDS]
    levels = [*levels[: max(len(levels) - len(others), 0)], *others]
    state: dict[str | int, str] = {key: heading for key, heading in old.items() if key in _KINDS}
    state |= {kind: heading for heading, kind in zip(new, kinds, strict=True) if kind}
    return state | dict(enumerate(levels))


def _kind(heading: str, options: TableOptions) -> str | None:
    if is_date(heading):
        return "year"
    sex, rest = sex_in(heading, options)
    if words.residue(rest) and not words.sex_initial(heading):
        return None
    return "unit" if units_in([heading]) and not sex else "sex"
