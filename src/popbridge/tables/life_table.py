"""One column of a life table: m(x), q(x) or l(x)."""

import math
import re
from functools import lru_cache
from itertools import pairwise

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from popbridge.demography.life_table import OLDEST_AGE, LifeTable, life_table
from popbridge.errors import Note, Place, PopbridgeError
from popbridge.io.grid.options import NO_OPTIONS, TableOptions
from popbridge.tables import words
from popbridge.tables.ages import OPEN
from popbridge.tables.choice import narrow_area, narrow_column, narrow_sex, narrow_year, only_of
from popbridge.tables.groups import (
    Entry,
    by_age,
    figure,
    finest,
    note_strays,
    number_reader,
    refuse_gap,
)
from popbridge.tables.selectors import TableSource, refuse_selectors
from popbridge.tables.sex_and_year import Described, read_series
from popbridge.tables.source import open_table

_COLUMNS = ("mx", "qx", "lx")
_SYMBOL = re.compile(r"(?<![A-Za-z])n?([mMqQlLdDeEaApPTS])[ _]?\(?[xX](?:, ?n)?\)?(?![a-z])")
_NAMES = {
    "mx": r"death ?rates?|mortality rates?|taux de mortalite|tasas? (?:central )?de mortalidad|"
    r"taxas? (?:central )?de mortalidade|sterbe(?:rate|ziffer)",
    "qx": r"probability of (?:dying|death)|quotients?|"
    r"probabilidade? de (?:muerte|morir|morte|morrer)|"
    r"sterbewahrscheinlichkeit",
    "lx": r"survivors|survivants|s(?:obre|uper)vivi?entes|uberlebende",
}


@frozen(eq=False)
class LifeTableColumn:
    """`column` is "mx", "qx" or "lx"; `ages` are first ages, from 0. Rates and probabilities are per person.

    `last_is_open` says that the table marks its last age as open, as in `110+`.
    """

    column: str
    ages: NDArray[np.int64]
    values: NDArray[np.float64]
    last_is_open: bool
    sex: str | None
    year: int | None
    notes: tuple[Note, ...]

    def table(self, sex: str, notes: list[Note], *, whole: bool = False) -> LifeTable:
        """`whole` continues it to the oldest age, where it is the Makeham curve that closes it."""
        given = (self.column, self.ages, self.values, sex)
        table = life_table(*given, last_is_open=self.last_is_open, notes=notes)
        if whole and table.is_abridged and not (self.column == "mx" and self.last_is_open):
            return life_table(*given, last_is_open=self.last_is_open, open_age=OLDEST_AGE)
        return table


def read_life_table_column(
    path: TableSource, options: TableOptions = NO_OPTIONS, *, column: str | None = None
) -> LifeTableColumn:
    """The first of mx, qx and lx that the table has, or `column`, which also names an unnamed one."""
    if column not in (None, *_COLUMNS):
        raise PopbridgeError(f"the column is mx, qx or lx, not {column!r}")
    notes: list[Note] = []
    table = open_table(path, options, notes)
    options, place = table.options, table.place
    refuse_selectors(options, place, scale="#per= states the unit of rates", date="rates have no day")
    if options.ages == "reached":
        refuse_selectors(options, place, ages="a life table is read by exact ages")
    found = read_series(table, notes)
    if options.column in _COLUMNS:
        column = options.column
    else:
        found = narrow_column(found, options, place)
    chosen = _read_column(found, column, options, place, notes)
    if chosen.column != "mx" or chosen.last_is_open:
        return chosen
    # A whole life table may mark its open group only by a last q(x) of 1.
    try:
        qx = _read_column(found, "qx", options, place, [])
    except PopbridgeError:
        return chosen
    is_named = any(_column_of_series(one) == "qx" for one in found)
    return evolve(
        chosen, last_is_open=bool(is_named and qx.ages[-1] == chosen.ages[-1] and qx.values[-1] == 1)
    )


def _read_column(
    found: list[Described], column: str | None, options: TableOptions, place: Place, notes: list[Note]
) -> LifeTableColumn:
    column, chosen = _choose_column(found, column, place, notes)
    chosen = narrow_year(narrow_sex(chosen, options, place), options, place, notes, exact=False)
    chosen = narrow_area(chosen, options, place, notes)
    values = by_age(chosen, number_reader(found, options), notes)
    note_strays(chosen, notes)
    if not values.entries:
        raise PopbridgeError(f"the table has no numbers under {column}", place)
    groups = finest(values.entries)
    if groups[0].age.start:
        if any(blank.age.start == 0 for blank in values.blanks):
            refuse_gap(values, 0)
        raise PopbridgeError(f"the life table starts at age {groups[0].age.start}, not 0", groups[0].place)
    reached = groups[-1].age.end
    if any(entry.age.end > reached for entry in values.entries) or len(values.blanks) > 1:
        refuse_gap(values, reached)
    for entry in values.entries:
        if entry not in groups:
            raise PopbridgeError(f"ages {entry.age} overlap other rows", entry.place)
    for blank in values.blanks:
        notes.append(Note(f"age {blank.age} has no {column}, and was left out", blank.place))
    base = 1.0 if column == "lx" else options.per or _base(chosen[0], place, notes)
    _check(column, groups, base, is_capital=any(_column_of(text) == "Lx" for text in chosen[0].texts))
    return LifeTableColumn(
        column,
        np.array([entry.age.start for entry in groups], dtype=np.int64),
        np.array([entry.value for entry in groups]) / base,
        reached == OPEN,
        chosen[0].sex,
        chosen[0].when.first if chosen[0].when else None,
        tuple(dict.fromkeys(notes)),
    )


@lru_cache(maxsize=1024)
def _column_of(label: str) -> str | None:
    """The life-table function that a label names. Only its case tells l(x) from L(x)."""
    if symbol := _SYMBOL.search(label):
        is_person_years = symbol[1] == "L" or symbol[0].startswith("nl")
        return "Lx" if is_person_years else f"{symbol[1].lower()}x"
    text = " ".join(words.words(label))
    return next((name for name, pattern in _NAMES.items() if re.search(pattern, text)), None)


def _column_of_series(one: Described) -> str | None:
    # MX is also Mexico.
    texts = [label.text for label in reversed(one.series.labels) if label.role not in ("area", "code")]
    return next(filter(None, map(_column_of, texts)), None)


def _choose_column(
    found: list[Described], column: str | None, place: Place, notes: list[Note]
) -> tuple[str, list[Described]]:
    names = {one: _column_of_series(one) for one in found}
    if not any(names.values()):
        for one in found:
            titled = set(filter(None, map(_column_of, one.series.block.titles)))
            names[one] = titled.pop() if len(titled) == 1 else column
    if "lx" not in names.values():
        # A header in capitals; `_check` refuses the column unless it starts at a radix.
        names = {one: "lx" if name == "Lx" else name for one, name in names.items()}
    present = [name for name in _COLUMNS if name in names.values()]
    chosen = column or (present or _COLUMNS)[0]
    if column is None and len(present) > 1:
        notes.append(Note(f"read {chosen}, and not {' or '.join(present[1:])}", place))
    cause = f"the table has no column named {column or 'mx, qx or lx'}"
    return chosen, only_of(found, (one for one in found if names[one] == chosen), cause, place)


def _base(one: Described, place: Place, notes: list[Note]) -> float:
    base = next(filter(None, map(words.per, [*one.texts, *one.series.block.titles])), None)
    if base is None and any(re.search(r"(?<!\d)1[ ,.]?000(?![ ,.]?\d)", text) for text in one.texts):
        base = 1000.0
    if base is None and any("%" in text for text in one.texts):
        base = 100.0
    if base:
        notes.append(Note(f"read as per {base:,.0f}", place))
    return base or 1.0


def _check(column: str, groups: list[Entry], base: float, is_capital: bool) -> None:
    if column == "lx":
        radix = groups[0].value
        if radix == 0 or (is_capital and not math.log10(radix).is_integer()):
            raise PopbridgeError(
                f"l(0) is {figure(radix)}; the survivors l(x) are needed, not the person-years L(x)",
                groups[0].place,
            )
        for younger, older in pairwise(groups):
            if older.value > younger.value:
                raise PopbridgeError(
                    f"l(x) rises from {figure(younger.value)} to {figure(older.value)}", older.place
                )
        return
    for entry in groups:
        # Death rates do pass 1 among the very old.
        if entry.value / base > (1 if column == "qx" or 0 < entry.age.start < 80 else 10):
            raise PopbridgeError(
                f"{column} is {figure(entry.value)} at age {entry.age}, which is too high; if it is per "
                f"thousand, name the column '{column} per 1000'",
                entry.place,
            )
