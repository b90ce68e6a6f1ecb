"""Adding up a table's parts. A whole is never added to its own parts."""

from collections.abc import Sequence

import numpy as np

from popbridge.demography.overlap import whole_among
from popbridge.errors import warning
from popbridge.model import Array
from popbridge.model.phrases import counted
from popbridge.tables.area_choice import Group
from popbridge.tables.reading import Table, UndecidedError


def refuse_whole_among(parts: Sequence[Group], counts: Array, table: Table) -> None:
    """`counts` are [part, cell]. Nothing in the labels says that any is a total, so the numbers must."""
    names, rows = [part.name for part in parts], np.abs(counts).reshape(len(parts), -1)
    if len(parts) > 2 and (found := whole_among(rows, [None] * len(parts), [False] * len(parts))):
        whole, members = names[found.whole], counted([names[at] for at in found.members])
        raise UndecidedError.asking(
            f"'{whole}' equals the sum of {members}, so adding up all of them would count those people "
            f"twice; choose one with {table.options.named('area')}, or choose the rows of one level with "
            '"FILE#where=COLUMN:LABEL"',
            table.place,
            area=whole,
            sum=(),
        )
    _, first, repeats = np.unique(rows, axis=0, return_index=True, return_counts=True)
    for at in first[(repeats > 1) & rows[first].any(axis=1)][:1]:
        alike = counted(
            [name for name, row in zip(names, rows, strict=True) if np.array_equal(row, rows[at])]
        )
        message = f"{alike} have the same numbers, {rows[at].sum():,.0f} in all, and each was added"
        table.notes.append(
            warning(
                "parts-alike",
                f"{message}; if one lies within another, remove it",
                table.place,
                sizes=[rows[at].sum()],
            )
        )
