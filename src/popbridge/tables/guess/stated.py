"""The cells that the user has named, and how they overrule a guess."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Self

from attrs import evolve, frozen

from popbridge.errors import Place, PopbridgeError
from popbridge.io.grid import Sheet, TableOptions
from popbridge.model import SEXES
from popbridge.tables.apply import sheet_of
from popbridge.tables.layout import END, Block, Cells, Labels, Role

_ROLES: tuple[Role, ...] = ("age", "sex", "year", "area")
_OTHER: frozenset[Role] = frozenset({"other"})


@frozen
class Stated:
    """`values` are blocks that have only their numbers, and perhaps a sheet and a sex."""

    labels: Mapping[Role, Cells]
    values: Sequence[Block]

    @classmethod
    def of(cls, options: TableOptions, sheets: Sequence[Sheet], place: Place) -> Self:
        def named(name: str) -> Block:
            sheet, _, cells = getattr(options, f"{name}_cells").rpartition("!")
            try:
                block = Block(Cells.named(cells), sheet.strip("'") or None)
            except PopbridgeError as error:
                raise PopbridgeError(
                    f"in #{name}-cells=, {error}", place, code=error.faults[0].code
                ) from None
            if sheet and name not in (*SEXES, "value"):
                raise PopbridgeError(
                    f"#{name}-cells= names a sheet; choose that with #sheet= instead",
                    place,
                    code="argument-not-used",
                )
            if all(block.values.on(one).is_empty for one in sheets):
                raise PopbridgeError(
                    f"#{name}-cells= names {cells}, which is outside the table",
                    place,
                    code="cells-outside-table",
                )
            return evolve(block, sheet=sheet_of(block, sheets).name) if sheet else block

        sexes = [sex for sex in SEXES if getattr(options, f"{sex}_cells")]
        if sexes and (options.value_cells or options.sex_cells):
            message = (
                "#male-cells= and #female-cells= cannot be used together with #value-cells= or #sex-cells="
            )
            raise PopbridgeError(
                f"{message}; give only one of these pairs", place, code="conflicting-arguments"
            )
        values = [evolve(named(sex), constants={"sex": sex}) for sex in sexes]
        return cls(
            {role: named(role).values for role in _ROLES if getattr(options, f"{role}_cells")},
            [named("value")] if options.value_cells else values,
        )

    @property
    def lines(self) -> list[Cells] | None:
        """The stated ranges of labels, or None if no cell was stated."""
        return list(self.labels.values()) if self.labels or self.values else None

    def may_be_in(self, block: Block) -> bool:
        """Whether a guessed block has the stated ages."""
        ages = self.labels.get("age")
        return ages is None or any("age" in one.gives and one.cells.meets(ages) for one in block.labels)

    def over(self, guessed: list[Block], sheet: Sheet) -> list[Block]:
        """The blocks of one sheet, with what was stated in the place of what was guessed."""
        if self.lines is None:
            return guessed
        if not self.values:
            return [self._completed(one, self._within_labels(one.values, is_guessed=True)) for one in guessed]
        own = [one for one in self.values if one.sheet in (None, sheet.name)]
        return [self._around(one, guessed, sheet) for one in own if not one.values.on(sheet).is_empty]

    def _around(self, stated: Block, guessed: list[Block], sheet: Sheet) -> Block:
        """Stated numbers, with the titles and labels of the guessed block that they lie in."""
        near = [one for one in guessed if one.values.meets(stated.values) and self.may_be_in(one)]
        above = Cells(0, 0, max(cells.top for cells in (stated.values, *self.labels.values())) - 1, END)
        block = near[0] if near else Block(stated.values, titles=() if above.is_empty else (above,))
        values = self._within_labels(stated.values, is_guessed=False)
        if near and stated.values.rows == range(END + 1):
            # `B:C` means the numbers in those columns, and not their header too.
            values &= Cells(block.values.top, 0, END if len(near) > 1 else block.values.bottom, END)
        return self._completed(evolve(block, sheet=sheet.name, constants=stated.constants), values)

    def _within_labels(self, values: Cells, *, is_guessed: bool) -> Cells:
        """Where the user has not said where the numbers end, they end with the stated labels."""
        inside = values
        for role, cells in self.labels.items():
            is_down = cells.runs_down(values)
            if is_down and (is_guessed or values.bottom == END):
                inside &= Cells(cells.top, 0, cells.bottom if role == "age" else END, END)
            elif is_down is False and (is_guessed or values.right == END):
                inside &= Cells(0, cells.left, END, cells.right)
        return values if inside.is_empty else inside

    def _completed(self, block: Block, values: Cells) -> Block:
        taken = {*self.labels, *block.constants}
        labels: list[Labels] = []
        replaced: list[Labels] = []
        for cells in dict.fromkeys(self.labels.values()):
            same = [one for one in block.labels if _lies_along(one.cells, cells, values)]
            # The codes in one cell of Eurostat's stay apart.
            if not any(one.part for one in same):
                labels += self._stated(cells, same, taken, values)
                replaced += same
        for one in block.labels:
            if one not in replaced and (kept := self._kept(one, block.values, values, taken)):
                labels.append(kept)
        return evolve(block, values=values, labels=tuple(labels))

    def _stated(
        self, cells: Cells, guessed: list[Labels], taken: set[str], values: Cells
    ) -> Iterator[Labels]:
        """A stated range keeps its heading, and whatever else the `guessed` ranges in its place give."""
        sharing = {
            role: own for role, own in self.labels.items() if own == cells or _lies_along(own, cells, values)
        }
        if sharing.get("age", cells) != cells:
            return  # It is read together with the ages.
        gives = frozenset(sharing)
        headings = [one for one in guessed if one.headings]
        own = [one for one in guessed if not one.headings and "remark" not in one.gives]
        is_one_line = len(cells.rows) == 1 or len(cells.columns) == 1
        also = frozenset[Role]().union(*(one.gives for one in own if is_one_line)) - taken
        also -= _OTHER if gives & {"area", "year"} and also <= _OTHER and len(gives) == 1 else frozenset()
        yield Labels(cells, gives | also, own[0].name if own and is_one_line else "")
        if headings or len(gives) > 1:
            # A heading may stand before the first number.
            ranges = [*sharing.values(), *(one.cells for one in headings)]
            reach = evolve(cells, top=min(one.top for one in ranges), left=min(one.left for one in ranges))
            headed = _OTHER.union(*(one.gives - taken for one in headings))
            yield Labels(reach if is_one_line else cells, (gives - {"age"}) | headed, headings=True)

    def _kept(self, guessed: Labels, old: Cells, values: Cells, taken: set[str]) -> Labels | None:
        """A guessed range, stretched over the stated numbers, and without what was stated to be elsewhere."""
        cells, is_down = guessed.cells, guessed.cells.runs_down(old)
        line, edges = (
            (cells.left, (values.left, values.right)) if is_down else (cells.top, (values.top, values.bottom))
        )
        if not guessed.part and "age" in guessed.gives & taken:
            return None
        # The user's numbers begin and end with numbers, whatever their headings say.
        if self.values and line in edges and not guessed.headings and "age" not in guessed.gives:
            return None
        if is_down:
            cells = evolve(cells, top=min(cells.top, values.top), bottom=values.bottom)
        else:
            cells = evolve(cells, left=min(cells.left, values.left), right=values.right)
        return evolve(
            guessed, cells=cells, gives=guessed.gives if guessed.part else guessed.gives - taken or _OTHER
        )


def _lies_along(one: Cells, stated: Cells, values: Cells) -> bool:
    """Whether `one` is in a column of `stated`, or in a row of it if that runs across."""
    is_down = stated.runs_down(values)
    if is_down is None:
        return one == stated
    if is_down:
        return one.left in stated.columns and len(one.columns) <= min(2, len(one.rows))
    return one.top in stated.rows and len(one.rows) == 1
