"""A table of file and parent: districts in provinces, provinces in a nation."""

import os
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence

from attrs import frozen

from popbridge.aggregation.parts import Given, Summary
from popbridge.aggregation.running_totals import Sum, SumOptions, given_parts
from popbridge.batch.inputs import relative_to
from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.io.csv_text import unprotect
from popbridge.io.grid import cell_text
from popbridge.io.source import NO_OPTIONS, ReadOptions
from popbridge.model import Projection
from popbridge.model.phrases import comma_list
from popbridge.tables import TableOptions, TableSource, table_name
from popbridge.tables.selectors import LAYOUT_SELECTORS, refuse_selectors
from popbridge.tables.source import open_table

TOTAL = "Total"


@frozen
class Membership:
    """`child` is a parent of other rows, or else `path` is a file."""

    child: str
    path: str
    parent: str
    place: Place
    code: str = ""


def rows_of(
    groups: TableSource | Mapping[str, str], notes: list[Note], encoding: str | None = None
) -> list[Membership]:
    """Paths are relative to the table, or to the working folder where the table is no file."""
    if isinstance(groups, Mapping):
        return [
            Membership(os.fspath(child), os.fspath(child), parent, Place(field=str(child)))
            for child, parent in groups.items()
        ]
    # Not through the reader of statistical tables, which would take a half-filled last row for a footnote.
    opened = open_table(groups, TableOptions(encoding=encoding), notes)
    reasons = dict.fromkeys(
        ("area", "year", "column", "per", "ages", "date", "where", *LAYOUT_SELECTORS),
        "this is a table of groups",
    )
    refuse_selectors(opened.options, opened.place, **reasons)
    sheet, beside = (
        opened.with_named_columns[0],
        table_name(groups) if isinstance(groups, str | os.PathLike) else "",
    )
    table = [[unprotect(cell_text(cell)) for cell in cells] for cells in sheet.rows]
    headings = ([cell.casefold() for cell in cells] for cells in table)
    for top, header in enumerate(headings):
        if header.count("file") == header.count("parent") == 1:
            columns = [header.index(name) for name in ("file", "parent", "code") if name in header]
            rows = []
            for index in range(top + 1, len(table)):
                child, parent, *code = ((table[index] + [""] * len(header))[column] for column in columns)
                if any(table[index]):
                    rows.append(
                        Membership(child, relative_to(beside, child), parent, sheet.place_of(index), *code)
                    )
            return rows
    raise PopbridgeError(
        "the table has no header row with the columns file and parent", sheet.place, code="missing-value"
    )


def _plain(name: str) -> str:
    """Without the differences that a reader would not take for another name."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _refuse_two_spellings(rows: Sequence[Membership]) -> None:
    spellings = {_plain(row.parent): row.parent for row in reversed(rows)}
    for row in rows:
        # A folder may be named like its group.
        names = [row.parent] if os.path.lexists(row.path) else [row.parent, row.child]
        for name in filter(None, names):
            if (first := spellings.get(_plain(name), name)) != name:
                raise PopbridgeError(
                    f"{name!r} and {first!r} differ only in capital letters or spaces; use one spelling if "
                    "they are one group, or clearly different names if they are two",
                    row.place,
                    code="group-spelled-twice",
                )


class Hierarchy:
    def __init__(
        self,
        rows: Sequence[Membership],
        notes: list[Note],
        options: ReadOptions = NO_OPTIONS,
        out_dir: str | None = None,
    ) -> None:
        _refuse_two_spellings(rows)
        self.members: dict[str, set[int]] = {row.parent: set() for row in rows if row.parent}
        self.codes = {row.child: row.code for row in rows if row.code and row.child in self.members}
        # The top of the hierarchy may have a row of its own, with no parent.
        rows = [row for row in rows if row.parent or row.child not in self.members]
        self.parents: dict[str, str] = {}
        listed = set()
        for row in rows:
            if not row.child or not row.parent:
                message = "each row needs a file (or a group) and its parent"
                raise PopbridgeError(message, row.place, code="missing-value")
            if row.child in listed:
                raise PopbridgeError(f"{row.child!r} is listed twice", row.place, code="given-twice")
            listed.add(row.child)
            if row.child in self.members:
                self.parents[row.child] = row.parent
        self.parts: list[Given] = []
        self._coded_rows: dict[int, Membership] = {}
        for row in rows:
            ancestors = self._ancestors(row)
            if row.child not in self.members:
                found = given_parts([row.path], notes, options, out_dir)
                for name in ancestors:
                    self.members[name].update(range(len(self.parts), len(self.parts) + len(found)))
                if row.code and len(found) == 1:
                    self._coded_rows[len(self.parts)] = row
                self.parts += found

    def _ancestors(self, row: Membership) -> list[str]:
        chain = [row.parent]
        while (parent := self.parents.get(chain[-1])) is not None:
            if parent in chain:
                message = f"the group {parent!r} is its own parent, directly or through other groups"
                raise PopbridgeError(message, row.place, code="group-within-itself")
            chain.append(parent)
        return chain

    def summed(
        self, settings: SumOptions, notes: Iterable[Note], title: str | None = None
    ) -> tuple[Sum, dict[str, Projection]]:
        """Each group by its name. The last is the sum of everything, which is added if the table has none."""
        tops = [name for name in self.members if name not in self.parents]
        top = tops[0] if len(tops) == 1 else TOTAL
        if len(tops) > 1 and TOTAL in self.members:
            message = f"the groups {', '.join(tops)} have no parent in common; add rows that give them one"
            raise PopbridgeError(message, code="groups-without-parent")
        below = {name: members for name, members in self.members.items() if name != top}
        total = Sum(self.parts, settings, notes, below)
        total.notes += self._code_notes(total.subtotal.summaries)
        sums = {name: total.projection(name, code=self.codes.get(name)) for name in below}
        return total, sums | {top: total.projection(title=title or top, code=self.codes.get(top))}

    def _code_notes(self, summaries: Sequence[Summary]) -> Iterator[Note]:
        """A file with another code than its row's may be in the wrong group."""
        wrong = [
            (row, own)
            for index, row in self._coded_rows.items()
            if (own := summaries[index].code) and _plain(own).lstrip("0") != _plain(row.code).lstrip("0")
        ]
        if wrong:
            named = comma_list([f"{row.child} has {own}, not {row.code}" for row, own in wrong])
            message = f"{len(wrong):,} file(s) do not have the code that the table gives them: {named}"
            advice = "; check that each row names the right file"
            yield warning("group-code-differs", message + advice, wrong[0][0].place, sizes=[len(wrong)])
