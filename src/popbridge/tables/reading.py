"""From a file to its series: open it, complete its layout, and apply that. Each kind of table starts here."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from itertools import chain
from typing import Any, TypeVar

from attrs import define, evolve

from popbridge.errors import Note, Place, PopbridgeError
from popbridge.io.grid import TableOptions, cell_text
from popbridge.io.limits import MAX_HEADER_ROWS
from popbridge.io.numbers import NumberReader
from popbridge.tables.apply import apply
from popbridge.tables.diagnosis import without_ages
from popbridge.tables.guess import guess_blocks
from popbridge.tables.guess.roles import with_sex_labels
from popbridge.tables.layout import TableLayout
from popbridge.tables.layout_file import check_fit
from popbridge.tables.selectors import (
    CELL_SELECTORS,
    TableSource,
    choices_in,
    refuse_selectors,
    spelled,
    with_selectors,
)
from popbridge.tables.series import Part, Series, series_of
from popbridge.tables.source import Opened, open_table
from popbridge.tables.vocabulary.marks import unmarked

Result = TypeVar("Result")

_LOOK = "`popbridge.describe_table()` shows the cells and how they were read"
_MOST_QUESTIONS = 6


class UndecidedError(PopbridgeError):
    """The user must choose. `example` has selectors that would be one answer."""

    example: dict[str, Any]

    @classmethod
    def asking(
        cls, message: str, place: Place, *, code: str = "choice-needed", **example: Any
    ) -> "UndecidedError":
        error = cls(message, place, code=code)
        error.example = example
        return error


@define
class Table:
    """A file's series, with the choices to make among them. `notes` grow as it is read."""

    series: list[Series]
    options: TableOptions
    notes: list[Note]
    opened: Opened
    layout: TableLayout
    numbers: NumberReader

    @property
    def place(self) -> Place:
        return self.opened.place

    @cached_property
    def remarks(self) -> list[str]:
        """The text of the file's sheets that hold no table."""
        used = {one.part.observations.sheet_name for one in self.series}
        rows = (
            row
            for one in self.opened.sheets
            if (one.name or "") not in used
            for row in one.rows[:MAX_HEADER_ROWS]
        )
        return list(filter(None, (" ".join(map(cell_text, row)).strip() for row in rows)))

    def choosing(self, **choices: Any) -> "Table":
        sheets = choices["sheet"].split("|") if "sheet" in choices else None
        series = [one for one in self.series if sheets is None or one.part.observations.sheet_name in sheets]
        return evolve(self, series=series, options=evolve(self.options, **choices), notes=list(self.notes))


def read_table(
    source: TableSource, options: TableOptions, read: Callable[[Table], Result], **how: bool
) -> Result:
    """`read` chooses among the series and checks them. `how` is as for `open_table`."""
    notes: list[Note] = []
    opened = open_table(source, options, notes, **how)
    with advising():
        return answered(table_of(opened, notes), read)


@contextmanager
def advising() -> Iterator[None]:
    """A refusal that offers no choice ends with the way to look at the table."""
    try:
        yield
    except UndecidedError:
        raise
    except PopbridgeError as error:
        *first, last = error.faults
        raise PopbridgeError([*first, evolve(last, message=f"{last.message}; {_LOOK}")]) from error


def layout_of(opened: Opened, notes: list[Note]) -> TableLayout:
    options, place = opened.options, opened.place
    if opened.cube:
        refuse_selectors(
            options, place, **dict.fromkeys(CELL_SELECTORS, "this file has named dimensions instead of cells")
        )
    if not (opened.saved and opened.saved.blocks):
        return TableLayout(tuple(guess_blocks(opened.sheets, options, place, notes)), options)
    refuse_selectors(options, place, **dict.fromkeys(CELL_SELECTORS, "the saved layout names the cells"))
    if opened.cube:
        refuse_selectors(
            options, place, layout="the layout names cells, but this file has named dimensions instead"
        )
    # `sheet=` may choose among the layout's sheets.
    names = {sheet.name for sheet in opened.sheets}
    chosen = [one for one in opened.saved.blocks if one.sheet in names] if options.sheet else []
    layout = evolve(opened.saved, blocks=tuple(chosen) or opened.saved.blocks, options=options)
    check_fit(layout, opened.sheets, options.layout or "")
    return layout


def table_of(opened: Opened, notes: list[Note]) -> Table:
    layout = layout_of(opened, notes)
    observed = [opened.cube] if opened.cube else apply(layout, opened.sheets)
    if not any(one.ages for one in observed):
        raise PopbridgeError(without_ages(opened) + opened.hidden_advice, opened.place, code="ages-not-found")
    options = with_sex_labels(observed, opened.options, opened.place, notes)
    series = [one for found in observed for one in series_of(found, options)]
    if not series:
        raise PopbridgeError(without_ages(opened) + opened.hidden_advice, opened.place, code="ages-not-found")
    numbers = _number_reader(list(dict.fromkeys(one.part for one in series)), options)
    return Table(series, options, notes, opened, evolve(layout, options=options), numbers)


def _number_reader(parts: list[Part], options: TableOptions) -> NumberReader:
    """Decides the decimal mark from all of the value cells, not just from those that will be read."""
    cells = (cell for part in parts for cell in part.numbers if type(cell) is str and not cell.isdecimal())
    days = (
        label
        for part in parts
        for one in part.observations.dimensions
        if "day" in one.gives
        for label in one.labels[:1]
    )
    return NumberReader(
        chain(map(unmarked, cells), days), options.decimal, why=f"as {options.named('decimal')} says"
    )


def answered(table: Table, read: Callable[[Table], Result]) -> Result:
    """Where the user must choose, all the questions are asked at once, with an example that was tried."""
    try:
        return read(table.choosing())
    except UndecidedError as error:
        faults, example = list(error.faults), dict(error.example)
    for _ in range(_MOST_QUESTIONS):
        try:
            read(table.choosing(**example, selected=table.options.selected | example.keys()))
        except UndecidedError as further:
            if example == example | further.example:
                break
            faults += [fault for fault in further.faults if fault not in faults]
            example |= further.example
            continue
        except PopbridgeError as other:
            faults += [
                evolve(one, message=f"with #{spelled(example)}, {one.message}") for one in other.faults[:1]
            ]
            break
        typed = {
            name: one
            for name, one in {**choices_in(table.opened.options), **table.opened.in_archive}.items()
            if name in table.options.selected
        }
        advice = f"; for example, {with_selectors(spelled(typed | example), str(table.place.file))}"
        raise UndecidedError([*faults[:-1], evolve(faults[-1], message=faults[-1].message + advice)])
    raise PopbridgeError(faults)
