"""Sets aside guessed labels that would split a series and tell no two numbers apart, as remarks do."""

from collections.abc import Sequence

import numpy as np
from attrs import evolve

from popbridge.io.grid import Sheet, TableOptions
from popbridge.tables.apply import observed
from popbridge.tables.layout import END, Block, Cells, Labels
from popbridge.tables.observations import Dimension, count_distinct
from popbridge.tables.vocabulary.headings import role
from popbridge.tables.vocabulary.joined_labels import age_and_rest
from popbridge.tables.vocabulary.units import units_in

_SAMPLE_CELLS = 100_000


def without_needless_labels(
    block: Block, sheet: Sheet, options: TableOptions, stated: Sequence[Cells] | None
) -> Block:
    """Where the user has `stated` cells, every guessed label of no known kind must be needed."""
    doubtful = [
        one
        for one in block.labels
        if one.gives & {"other", "code"}
        and "age" not in one.gives
        and (role(one.name) in (None, "age", "code") or stated is not None)
        and not any(map(one.cells.meets, stated or ()))
    ]
    if not doubtful:
        return block
    values = block.values.on(sheet)
    rows = max(_SAMPLE_CELLS // max(len(values.columns), 1), 300)
    sample = block.values if len(values.rows) <= rows else block.values & Cells(0, 0, values.top + rows, END)
    found = observed(evolve(block, values=sample, titles=(), notes=()), sheet, options)
    if not found.ages:
        return block
    has_age = np.array(
        [bool(options.age_groups or age_and_rest(label)[0]) for label in found.ages.labels], bool
    )
    positions = np.flatnonzero(has_age[found.ages.index])
    dimensions = [one.at(positions) for one in found.dimensions]
    for labels in reversed(doubtful):
        own = [one for one in dimensions if one.source and evolve(one.source, name=labels.name) == labels]
        rest = [one for one in dimensions if one not in own]
        if _is_needless(
            labels, own, rest, block, is_stated=stated is not None, is_sample=sample != block.values
        ):
            dimensions, block = rest, _set_aside(block, labels)
    return block


def _is_needless(
    labels: Labels,
    own: list[Dimension],
    rest: list[Dimension],
    block: Block,
    *,
    is_stated: bool,
    is_sample: bool,
) -> bool:
    is_down = labels.cells.runs_down(block.values)
    if not own or count_distinct(rest) != count_distinct(rest + own):
        return False
    if is_down and any(units_in(one.labels[:100]) for one in own):
        return False
    if is_stated and labels.gives == {"other"} and not (is_sample and is_down):
        return bool(block.constants) or count_distinct(own) > 1
    beside_ages = [one for one in rest if "age" not in one.gives]
    return count_distinct(beside_ages) < count_distinct(beside_ages + own)


def _set_aside(block: Block, labels: Labels) -> Block:
    """A header's text may still give the unit, as a title does."""
    is_down = labels.cells.runs_down(block.values)
    kept = [one for one in block.labels if one != labels]
    if labels.part or labels.headings:
        return evolve(block, labels=tuple(kept))
    is_inside = (
        labels.cells.left in block.values.columns if is_down else labels.cells.top in block.values.rows
    )
    if is_inside:
        kept.append(evolve(labels, gives=frozenset({"remark"})))
    over_numbers = labels.cells & Cells(0, block.values.left, END, block.values.right)
    return evolve(
        block, labels=tuple(kept), titles=block.titles if is_down else (*block.titles, over_numbers)
    )
