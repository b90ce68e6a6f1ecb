"""Keeps the chosen area and year of a long table as its rows go by."""

from collections.abc import Callable, Iterable, Sequence
from itertools import chain, islice
from operator import itemgetter
from typing import Any

from attrs import frozen

from popbridge.errors import Place, PopbridgeError
from popbridge.io.grid import Cell, Sheet, TableOptions, cell_text
from popbridge.io.limits import (
    MAX_AREA_BYTES,
    MAX_AREA_CELLS,
    MAX_AREA_ROWS,
    MAX_CELLS,
    MAX_HEADER_ROWS,
    MAX_ROWS,
    MAX_TEXT_BYTES,
    MEGABYTE,
    TOO_LARGE,
)
from popbridge.model.phrases import comma_list
from popbridge.tables.layout import END, Cells
from popbridge.tables.selectors import CELL_SELECTORS, offered
from popbridge.tables.vocabulary import marks, words
from popbridge.tables.vocabulary.ages import parse_age
from popbridge.tables.vocabulary.area_names import is_area, spellings
from popbridge.tables.vocabulary.headings import is_bookkeeping, role
from popbridge.tables.vocabulary.joined_labels import age_and_rest
from popbridge.tables.vocabulary.years import when_in

Row = Sequence[Cell]

ADVICE = '; choose one area and year, as in "FILE#area=Kenya,year=2020"'
SAMPLE_ROWS = 300
# A shorter table is kept whole, since all of it says more about a fault than a part.
FEW_CELLS = 50_000
_MOST_REMEMBERED = 100_000


@frozen
class Plan:
    """`labels` are the columns that may name the area, and `parts` what they must name between them."""

    header: int
    labels: list[int]
    parts: list[str]
    year: int | None
    shown: int | None
    sdmx_value: int | None


def plan_of(top: Sequence[Row], options: TableOptions) -> Plan | None:
    """None unless the table is one header over rows of one width, with something to choose by."""
    header = lone_header(top)
    if header is None:
        return None
    names = [cell_text(cell) for cell in top[header]]
    roles = [role(name) for name in names]
    stated = {
        name: Cells.named(text.rpartition("!")[2])
        for name in CELL_SELECTORS
        if (text := getattr(options, name))
    }
    # With rows taken out, only ranges that run from the header to the end still mean the same cells.
    if any(one.top > header + 1 or header < one.bottom < END for one in stated.values()):
        return None
    for kind in ("area", "year"):
        if cells := stated.get(f"{kind}_cells"):
            own = cells.columns if cells.bottom == END else ()
            roles = [kind if at in own else None if old == kind else old for at, old in enumerate(roles)]
    body = top[header + 1 :]

    def is_label(column: int) -> bool:
        cells = {row[column] for row in body if not marks.is_missing(row[column])}
        is_text = bool(cells) and not any(marks.is_value(cell) or parse_age(cell) for cell in cells)
        return is_text and not age_and_rest(names[column])[0]

    labels = [
        at
        for at, kind in enumerate(roles)
        if kind in ("area", "code") or (kind in (None, "unit") and is_label(at))
    ]
    labels = [at for at in labels if not is_bookkeeping(names[at])]
    above = [cell_text(cell) for row in top[: header + 1] for cell in row]
    parts = (
        []
        if options.area is None or not labels or is_area(above, options.area)
        else options.area.split(" / ")
    )
    parts = [words.folded(part) for part in parts if not is_area(above, part)]
    year = roles.index("year") if options.year is not None and "year" in roles else None
    shown = next((at for at in reversed(labels) if roles[at] == "area"), labels[0] if labels else None)
    value = names.index("OBS_VALUE") if "OBS_VALUE" in names else None
    return Plan(header, labels, parts, year, shown, value) if parts or year is not None else None


def is_in_year(label: str, options: TableOptions) -> bool:
    """False only for a label of another year than the chosen one."""
    when, wanted = when_in(label[:100]), when_in(str(options.year))
    return when is None or wanted is None or when.first <= wanted.first <= when.last


def check_kept(count: int, place: Place) -> None:
    if count > MAX_CELLS:
        raise PopbridgeError(
            f"there are more values to read than the limit of {MAX_CELLS:,}{ADVICE}", place, code=TOO_LARGE
        )


def lone_header(top: Sequence[Row]) -> int | None:
    """Where the header stands, if it is one row over rows of its width."""
    width = len(top[-1]) if top else 0
    header = next((at for at, row in enumerate(top[:MAX_HEADER_ROWS]) if _is_header(row, width)), None)
    return None if header is None or any(len(row) != width for row in top[header:]) else header


def _is_header(row: Row, width: int) -> bool:
    names = [name for cell in row if (name := cell_text(cell))]
    return len(row) == width and len(names) > 2 and not {"age", "area", "year"}.isdisjoint(map(role, names))


def sifted(
    rows: Iterable[Row],
    options: TableOptions,
    place: Place,
    line: Callable[[], int] | None = None,
    *,
    every_area: bool = False,
) -> Sheet:
    """The limits on a table hold for the rows that are kept. `line` tells where the latest row stands."""
    rows, kept = iter(rows), _Kept(place, every_area)
    for row in rows:
        kept.add(row, line() if line else len(kept.rows) + 1)
        if kept.cells > FEW_CELLS and len(kept.rows) > MAX_HEADER_ROWS:
            break
    else:
        return Sheet(None, place, kept.rows, kept.lines)
    plan, early = plan_of(kept.rows[:SAMPLE_ROWS], options), kept
    if plan is None:
        for row in rows:
            kept.add(row, line() if line else len(kept.rows) + 1)
        return Sheet(None, place, kept.rows, kept.lines)
    kept = _Kept(place, every_area)
    for row, number in islice(zip(early.rows, early.lines, strict=True), plan.header + 1):
        kept.add(row, number)
    sieve = _Sieve(plan, options)
    key_of, verdicts = sieve.key_of, sieve.verdicts
    for number, row in enumerate(chain(early.rows[plan.header + 1 :], rows), plan.header + 1):
        # This loop is the cost of a long table, so most rows must leave at the first test.
        try:
            if verdicts[key_of(row)] is False and not sieve.follows_on:
                continue
        except LookupError:
            pass
        if sieve.keeps(row):
            kept.add(
                row, early.lines[number] if number < len(early.lines) else line() if line else number + 1
            )
    sieve.refuse_if_empty(place)
    lost = [area for area, is_kept in sieve.has_year.items() if area and not is_kept]
    return Sheet(None, place, kept.rows, kept.lines, areas_of_other_years=lost, is_filtered=True)


class _Kept:
    def __init__(self, place: Place, every_area: bool) -> None:
        self.limits = (
            (MAX_AREA_CELLS, MAX_AREA_ROWS, MAX_AREA_BYTES)
            if every_area
            else (MAX_CELLS, MAX_ROWS, MAX_TEXT_BYTES)
        )
        self.rows: list[list[Cell]] = []
        self.lines: list[int] = []
        self.cells = self.characters = 0
        self.place = place

    def add(self, row: Row, line: int) -> None:
        self.rows.append(list(row))
        self.lines.append(line)
        self.cells += len(row)
        self.characters += sum(len(cell) for cell in row if type(cell) is str)
        cells, rows, characters = self.limits
        if self.cells > cells or len(self.rows) > rows or self.characters > characters:
            raise PopbridgeError(
                f"the rows to be read exceed the limit of {cells:,} cells, {rows:,} rows or "
                f"{characters // MEGABYTE} MB{ADVICE}",
                self.place,
                code=TOO_LARGE,
            )


class _Sieve:
    """Keeps any row that might be wanted: the readers choose again among those."""

    def __init__(self, plan: Plan, options: TableOptions) -> None:
        self._plan, self._options = plan, options
        self._columns = (
            plan.labels if plan.parts else [at for at in (plan.year, plan.shown) if at is not None]
        )
        self.key_of: Callable[[Row], Any] = itemgetter(*self._columns)
        self.verdicts: dict[Any, bool] = {}
        # Whether a row with no labels of its own would belong to one that was kept.
        self.follows_on = False
        self._in_area = self._in_year = self._found_area = self._found = False
        self.has_year: dict[str, bool] = {}
        self._areas: dict[str, None] = {}
        self._years: dict[str, bool] = {}

    def keeps(self, row: Row) -> bool:
        plan = self._plan
        if len(row) <= max(*self._columns, plan.year or 0):
            return True
        value = plan.sdmx_value
        if (
            value is not None
            and row[value : value + 1] == [""]
            and any(row[at] in ("", "~") for at in self._columns)
        ):
            return True  # It may state the unit of other rows.
        if not plan.parts:
            self._in_area = True
        elif (verdict := self.verdicts.get(self.key_of(row))) is not None:
            self._in_area = verdict
        elif not any(map(marks.is_value, row)) and sum(cell != "" for cell in row) < 3:
            return True  # A title or a footnote.
        elif plan.shown is None or cell_text(row[plan.shown]) or any(row[at] != "" for at in plan.labels):
            self._in_area = self._names_area(row)
        self._found_area |= self._in_area
        if plan.year is None:
            self._in_year = True
        elif self._in_area and (label := cell_text(row[plan.year])):
            self._in_year = self._is_year(label)
            if plan.shown is not None and len(self.has_year) < _MOST_REMEMBERED:
                area = cell_text(row[plan.shown])[:100]
                self.has_year[area] = self._in_year or self.has_year.get(area, False)
            if not plan.parts:
                self._remember(row, self._in_year)
        self.follows_on = self._in_area if plan.parts else self._in_year
        self._found |= self._in_area and self._in_year
        return self._in_area and self._in_year

    def _names_area(self, row: Row) -> bool:
        names = set().union(*(spellings(cell_text(row[at])) for at in self._plan.labels))
        verdict = "".join(self._plan.parts) in names or names.issuperset(self._plan.parts)
        if len(self._areas) < _MOST_REMEMBERED:
            self._areas[cell_text(row[self._plan.shown or 0])[:100]] = None
        self._remember(row, verdict)
        return verdict

    def _remember(self, row: Row, verdict: bool) -> None:
        if len(self.verdicts) > _MOST_REMEMBERED:
            self.verdicts.clear()
        if sum(len(cell_text(row[at])) for at in self._columns) < 500:
            self.verdicts[self.key_of(row)] = verdict

    def _is_year(self, label: str) -> bool:
        if (when := when_in(label[:100])) and len(self._years) < _MOST_REMEMBERED:
            self._years[when.label] = True
        return is_in_year(label, self._options)

    def refuse_if_empty(self, place: Place) -> None:
        options = self._options
        if self._plan.parts and not self._found_area:
            choices = offered(self._areas)
            cause = f"the table has no area '{options.area}'; {options.named('area')} takes one of {choices}"
            raise PopbridgeError(cause, place, code="choice-not-found")
        if not self._found:
            choices = comma_list(sorted(self._years))
            cause = f"the table has no year {options.year}; {options.named('year')} takes one of {choices}"
            raise PopbridgeError(cause, place, code="choice-not-found")
