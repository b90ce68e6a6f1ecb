"""A table of file and parent: districts in provinces, provinces in a nation."""

import os
from collections.abc import Iterable, Mapping, Sequence

from attrs import frozen

from popbridge.aggregation.parts import Given
from popbridge.aggregation.sums import Settings, Sum, given_parts
from popbridge.batch.inputs import relative_to
from popbridge.errors import Note, Place, PopbridgeError
from popbridge.io.csv_text import unprotect
from popbridge.io.files import StrPath, read_bytes
from popbridge.io.grid import cell_text, read_sheets
from popbridge.model import Projection

TOTAL = "Total"


@frozen
class Row:
    """`child` is a parent of other rows, or else `path` is a file."""

    child: str
    path: str
    parent: str
    place: Place


def rows_of(groups: StrPath | Mapping[str, str], notes: list[Note]) -> list[Row]:
    if isinstance(groups, Mapping):
        return [
            Row(os.fspath(child), os.fspath(child), parent, Place(field=str(child)))
            for child, parent in groups.items()
        ]
    # Not through the reader of statistical tables, which would take a half-filled last row for a footnote.
    sheet = read_sheets(read_bytes(groups), Place(os.fspath(groups)), notes)[0]
    table = [[unprotect(cell_text(cell)) for cell in cells] for cells in sheet.rows]
    headings = ([cell.casefold() for cell in cells] for cells in table)
    for top, header in enumerate(headings):
        if header.count("file") == header.count("parent") == 1:
            columns = header.index("file"), header.index("parent")
            rows = []
            for index in range(top + 1, len(table)):
                child, parent = ((table[index] + [""] * len(header))[column] for column in columns)
                if any(table[index]):
                    rows.append(Row(child, relative_to(groups, child), parent, sheet.place_of(index)))
            return rows
    raise PopbridgeError("found no header row with the columns file and parent", sheet.place)


class Hierarchy:
    def __init__(self, rows: Sequence[Row], notes: list[Note]) -> None:
        self.members: dict[str, set[int]] = {row.parent: set() for row in rows if row.parent}
        # The top of the hierarchy may have a row of its own, with no parent.
        rows = [row for row in rows if row.parent or row.child not in self.members]
        self.parents: dict[str, str] = {}
        listed = set()
        for row in rows:
            if not row.child or not row.parent:
                raise PopbridgeError("each row needs a file (or a group) and its parent", row.place)
            if row.child in listed:
                raise PopbridgeError(f"{row.child!r} is listed twice", row.place)
            listed.add(row.child)
            if row.child in self.members:
                self.parents[row.child] = row.parent
        self.parts: list[Given] = []
        for row in rows:
            ancestors = self._ancestors(row)
            if row.child not in self.members:
                found = given_parts([row.path], notes)
                for name in ancestors:
                    self.members[name].update(range(len(self.parts), len(self.parts) + len(found)))
                self.parts += found

    def _ancestors(self, row: Row) -> list[str]:
        chain = [row.parent]
        while (parent := self.parents.get(chain[-1])) is not None:
            if parent in chain:
                raise PopbridgeError(f"the group {parent!r} lies within itself", row.place)
            chain.append(parent)
        return chain

    def summed(
        self, settings: Settings, notes: Iterable[Note], title: str | None = None
    ) -> tuple[Sum, dict[str, Projection]]:
        """Each group by its name. The last is the sum of everything, which is added if the table has none."""
        tops = [name for name in self.members if name not in self.parents]
        top = tops[0] if len(tops) == 1 else TOTAL
        if len(tops) > 1 and TOTAL in self.members:
            raise PopbridgeError(f"{', '.join(tops)} have no parent in common; give them one")
        below = {name: members for name, members in self.members.items() if name != top}
        total = Sum(self.parts, settings, notes, below)
        sums = {name: total.projection(name) for name in below}
        return total, sums | {top: total.projection(title=title or top)}
