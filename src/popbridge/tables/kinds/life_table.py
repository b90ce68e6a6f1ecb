"""One column of a life table: m(x), q(x) or l(x)."""

import math
import re
from functools import lru_cache
from itertools import pairwise
from pathlib import PurePath

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import NDArray

from popbridge.demography.life_table import INPUT_COLUMNS, OLDEST_AGE, LifeTable, life_table
from popbridge.errors import Note, PopbridgeError, detail, warning
from popbridge.io.grid.options import NO_OPTIONS, TableOptions
from popbridge.summaries import summarised
from popbridge.tables.area_choice import narrow_area
from popbridge.tables.choice import narrow_column, narrow_sex, narrow_where, narrow_year, only_of
from popbridge.tables.kinds.age_groups import ByAge, Entry, by_age, figure, finest, note_strays, refuse_gap
from popbridge.tables.kinds.cells_read import cells_read
from popbridge.tables.kinds.dates import age_basis
from popbridge.tables.reading import Table, read_table
from popbridge.tables.selectors import TableSource, refuse_selectors
from popbridge.tables.series import Series
from popbridge.tables.vocabulary import words
from popbridge.tables.vocabulary.ages import LOWEST_BARE_OPEN_AGE, OPEN, Age
from popbridge.tables.vocabulary.units import units_in

SPARSE_AGE = 95
_SYMBOL = re.compile(r"(?<![A-Za-z])n?([mMqQlLdDeEaApPTS])[ _]?\(?[xX](?:, ?n)?\)?(?![a-z])")
_EVENTS = ("deaths", "exposure")


@summarised
@frozen(eq=False)
class LifeTableColumn:
    """`column` is "mx", "qx" or "lx"; `ages` are first ages, from 0. Rates and probabilities are per person.

    `last_is_open` says that the last age is open: it is marked so, as `110+` is, or it is a bare age
    with a death rate (`open_is_assumed`).
    `ax` is the table's own years lived in a group by those who die in it, if it has them.
    `source` names the file, the sheet and the cells.
    """

    column: str
    ages: NDArray[np.int64]
    values: NDArray[np.float64]
    last_is_open: bool
    sex: str | None
    year: int | None
    notes: tuple[Note, ...]
    ax: NDArray[np.float64] | None = None
    open_is_assumed: bool = False
    source: str = field(default="", repr=False)

    def with_last_age_closed(self) -> "LifeTableColumn":
        """For methods that take a bare last age for a closed group, as MORTPAK's do."""
        if not self.open_is_assumed:
            return self
        notes = tuple(note for note in self.notes if note.code != "last-age-open")
        return evolve(self, last_is_open=False, open_is_assumed=False, ax=None, notes=notes)

    def table(self, sex: str, notes: list[Note], *, whole: bool = False) -> LifeTable:
        """`whole` continues it to the oldest age, where it is the Makeham curve that closes it."""
        given = (self.column, self.ages, self.values, sex)
        table = life_table(*given, last_is_open=self.last_is_open, ax=self.ax, notes=notes)
        if whole and table.is_abridged and not (self.column == "mx" and self.last_is_open):
            return life_table(*given, last_is_open=self.last_is_open, ax=self.ax, open_age=OLDEST_AGE)
        return table


def read_life_table_column(
    path: TableSource, options: TableOptions = NO_OPTIONS, *, column: str | None = None
) -> LifeTableColumn:
    """Read death rates, probabilities of dying or survivors by age, for one sex, area and year.

    Args:
        path: A path, a binary file object or a DataFrame. A path may end in selectors, as in
            `deaths.xlsx#year=2019,column=qx,per=100000`.
        options: The sex, year, area or sheet to take, and the unit if the table states none.
        column: "mx", "qx" or "lx"; it also names a column that has no name. By default, the first of those
            that the table has.

    Returns:
        The values per person from age 0. Its `table` method makes the whole life table.

    >>> rates = read_life_table_column("fixtures/tables/hmd-mx-aligned.txt#sex=male")
    >>> round(float(rates.table("male", []).ex[0]), 2)
    74.98
    """
    if column not in (None, *INPUT_COLUMNS):
        raise PopbridgeError(f"the column must be mx, qx or lx, not {column!r}", code="unknown-name")
    return read_table(path, options, lambda table: life_table_of(table, column))


def life_table_of(table: Table, column: str | None = None) -> LifeTableColumn:
    place, notes = table.place, table.notes
    refuse_selectors(
        table.options,
        place,
        scale="the unit of rates is stated with #per=",
        date="rates are for a year, and not for one day",
    )
    column, chosen = column_among(table, column)
    chosen = narrow_area(narrow_year(narrow_sex(chosen, table), table, exact=False), table)
    if age_basis(chosen[0], table) not in (None, "completed"):
        raise PopbridgeError(
            "these are ages reached in the year, but a life table needs exact ages; give the table as a "
            'projection\'s mortality by age and year, or write "FILE#ages=completed" if the ages are exact',
            place,
            code="unsupported-content",
        )
    base = base_of(chosen[0], column, table)
    groups = groups_of(chosen, column, base, table)
    note_strays(chosen, notes)
    is_open = groups[-1].age.end == OPEN
    is_assumed = is_open and groups[-1].age.form == "bare"
    if column == "mx" and (qx := _beside(chosen, "qx", groups, table)):
        # A whole life table shows by its last q(x) whether that group is open.
        is_open = qx[-1] in (1, 1000, 100_000) or (is_open and not is_assumed)
        is_assumed = False
    if is_assumed:
        last = groups[-1].age.start
        message = (
            f"the last age was read as {last} and over, so its death rate applies to all older ages; if it "
            "is a closed group, write it as a range"
        )
        notes.append((warning if last < SPARSE_AGE else detail)("last-age-open", message, groups[-1].place))
    ax = _beside(chosen, "ax", groups[:-1] if is_open else groups, table)
    return LifeTableColumn(
        column,
        np.array([entry.age.start for entry in groups], dtype=np.int64),
        np.array([entry.value for entry in groups]) / base,
        is_open,
        chosen[0].sex,
        chosen[0].when.first if chosen[0].when else None,
        tuple(dict.fromkeys(notes)),
        _in_years(ax, groups) if ax else None,
        is_assumed,
        cells_read(chosen, table),
    )


def _values(chosen: list[Series], base: float, table: Table) -> ByAge:
    """Deaths that have their exposures beside them become rates."""
    exposed = [one for one in chosen if _event_of(one) == "exposure"]
    whole = None if any(map(_event_of, chosen)) else base
    values = by_age([one for one in chosen if one not in exposed], table.numbers, table.notes, whole=whole)
    if not any(map(_event_of, chosen)):
        return values
    if len(exposed) in (0, len(chosen)):
        raise PopbridgeError(
            "death rates need both the deaths and the people at risk", chosen[0].place, code="missing-value"
        )
    if labels := units_in(text for one in chosen for text in (*one.texts, *one.part.titles)):
        raise PopbridgeError(
            f"deaths and exposures must be in persons, but the table says {next(iter(labels.values()))!r}",
            table.place,
            code="unsupported-content",
        )
    at_risk = {entry.age: entry.value for entry in by_age(exposed, table.numbers, table.notes).entries}
    for entry in values.unknown:
        if entry.value:
            raise PopbridgeError(
                "these deaths are of unknown age; distribute them over the ages in the table",
                entry.place,
                code="unknown-age",
            )
    for entry in values.entries:
        if not at_risk.get(entry.age) and (entry.value or entry.age.start < SPARSE_AGE):
            raise PopbridgeError(
                f"there is no population at risk at age {entry.age}, so there is no death rate",
                entry.place,
                code="missing-value",
            )
    table.notes.append(
        detail(
            "rates-from-deaths",
            "the death rates were calculated as the deaths divided by the exposures",
            table.place,
        )
    )
    rates = [
        evolve(entry, value=entry.value / at_risk[entry.age])
        for entry in values.entries
        if at_risk.get(entry.age)
    ]
    return ByAge(rates, values.blanks + [entry for entry in values.entries if not at_risk.get(entry.age)])


def groups_of(chosen: list[Series], column: str, base: float, table: Table) -> list[Entry]:
    """One series from age 0, in the table's own unit."""
    values, place, notes = _values(chosen, base, table), table.place, table.notes
    if not values.entries:
        raise PopbridgeError(f"the table has no numbers under {column}", place, code="missing-value")
    groups = finest(values.entries)
    if groups[0].age.start:
        if any(blank.age.start == 0 for blank in values.blanks):
            refuse_gap(values, 0)
        raise PopbridgeError(
            f"the life table starts at age {groups[0].age.start}, not 0",
            groups[0].place,
            code="ages-incomplete",
        )
    reached = groups[-1].age.end
    # Where almost nobody is left, tables have holes.
    if reached < SPARSE_AGE and (len(values.blanks) > 1 or any(e.age.end > reached for e in values.entries)):
        refuse_gap(values, reached)
    if len(groups) < len(values.entries):
        for entry in values.entries:
            if entry not in groups and (entry.age.start < reached or not values.blanks):
                refuse_gap(values, reached)
                raise PopbridgeError(f"ages {entry.age} overlap other rows", entry.place, code="ages-overlap")
    for blank in values.blanks[:1]:
        message = f"age {blank.age} has no {column}, and was left out"
        message += ", together with all older ages" if len(values.blanks) > 1 else ""
        message += "; fill in the value if you have it" if reached < SPARSE_AGE else ""
        notes.append((warning if reached < SPARSE_AGE else detail)("ages-left-out", message, blank.place))
    _check(column, groups, base, is_capital=any(_column_of(text) == "Lx" for text in chosen[0].texts))
    last = groups[-1]
    if (
        column == "mx"
        and last.age.form == "bare"
        and last.age.start >= LOWEST_BARE_OPEN_AGE
        and not values.blanks
        and last.value
    ):
        return [*groups[:-1], evolve(last, age=Age(last.age.start, OPEN, "bare"))]
    return groups


def _beside(chosen: list[Series], name: str, groups: list[Entry], table: Table) -> list[float]:
    """Another function's values in the rows of `groups`; none unless it has them all."""

    def key(one: Series) -> tuple[object, ...]:
        rest = [label.key for label in one.labels if label.key and not _column_of(label.text)]
        return one.part, one.sex, one.when, *rest

    keys = set(map(key, chosen))
    parts = [one for one in table.series if _column_of_series(one) == name and key(one) in keys]
    try:
        values = {entry.age.start: entry.value for entry in by_age(parts, table.numbers, [], whole=1).entries}
    except PopbridgeError:
        return []
    starts = [entry.age.start for entry in groups]
    return [values[start] for start in starts] if values.keys() >= set(starts) else []


def _in_years(ax: list[float], groups: list[Entry]) -> NDArray[np.float64]:
    """Chiang's tables give a(x) as a part of the group's width, and so never above 1."""
    years = np.pad(ax, (0, len(groups) - len(ax)))
    widths = np.array([entry.age.end - entry.age.start for entry in groups[:-1]])
    if (years[:-1] <= 1).all():
        years *= np.append(widths, widths[-1:]) if widths.size else 1
    return years


@lru_cache(maxsize=1024)
def _column_of(label: str) -> str | None:
    """The life-table function that a label names. Only its case tells l(x) from L(x)."""
    if symbol := _SYMBOL.search(label):
        is_person_years = symbol[1] == "L" or symbol[0].startswith("nl")
        return "Lx" if is_person_years else f"{symbol[1].lower()}x"
    return next((name for name in INPUT_COLUMNS if words.says(label, name)), None)


def _column_of_series(one: Series) -> str | None:
    # MX is also Mexico.
    texts = [label.text for label in reversed(one.labels) if label.role not in ("area", "code")]
    return next(filter(None, map(_column_of, texts)), None)


def _event_of(one: Series) -> str | None:
    """Whether a series that `column_among` has paired holds "deaths" or "exposure"."""
    return next((label.code for label in one.labels if label.code in _EVENTS), None)


def _deaths_with_exposures(found: list[Series]) -> list[Series]:
    """As series that differ only in what `_event_of` says; or none, unless the table has both."""
    paired = []
    for one in found:
        for at, label in enumerate(one.labels):
            events = [event for event in _EVENTS if words.says(label.text, event)]
            if len(events) == 1 and not label.is_area and not words.is_ratio(label.text):
                key = " ".join(words.without(tuple(label.key.split()), *_EVENTS, "mid_year"))
                paired.append(
                    evolve(
                        one,
                        labels=(
                            *one.labels[:at],
                            evolve(label, key=key, code=events[0]),
                            *one.labels[at + 1 :],
                        ),
                    )
                )
                break
    return paired if set(map(_event_of, paired)) == set(_EVENTS) else []


def column_among(table: Table, column: str | None) -> tuple[str, list[Series]]:
    """The function to read, and its series."""
    options, found = table.options, narrow_where(table.series, table)
    if (options.column or "").lower() in INPUT_COLUMNS and options.column != "Lx":
        column = (options.column or "").lower()
    else:
        found = narrow_column(found, table)
    names = {one: _column_of_series(one) for one in found}
    headings = {one: [label.text for label in one.labels if label.is_heading] for one in found}
    if not any(names.values()):
        if column in (None, "mx") and (paired := _deaths_with_exposures(found)):
            return "mx", paired
        names = {one: _column_of_table(one, column, table) for one in found}
    elif all(any(map(_column_of, headings[one])) for one in found if names[one]):
        # A title may name a first section, whose sequels have headings of their own.
        names |= {
            one: _column_of_table(one, None, table) for one in found if not (names[one] or headings[one])
        }
    if "lx" not in names.values():
        # A header in capitals; `_check` refuses the column unless it starts at a radix.
        names = {one: "lx" if name == "Lx" else name for one, name in names.items()}
    present = [name for name in INPUT_COLUMNS if name in names.values()]
    chosen = column or (present or INPUT_COLUMNS)[0]
    if column is None and len(present) > 1:
        message = f"read {chosen}, and not {' or '.join(present[1:])}"
        table.notes.append(detail("column-chosen", message, table.place))
    cause = f"the table has no column named {column or 'mx, qx or lx, nor deaths with exposures'}"
    advice = "" if column else 'if the values are death rates, write "FILE#column=mx"'
    return chosen, only_of(
        found,
        (one for one in found if names[one] == chosen),
        cause,
        table.place,
        advice,
        code="column-not-found",
    )


def _column_of_table(one: Series, given: str | None, table: Table) -> str | None:
    titled = set(filter(None, map(_column_of, one.part.titles)))
    if len(titled) == 1 or given:
        return titled.pop() if len(titled) == 1 else given
    # The UN's packages have one table of mortality by age, and name it only in the file's name.
    is_un = any(label.name in ("country_code", "reg_code") for label in one.labels)
    in_name = re.search(r"(?<![a-z])([mql]x)(?:[MFB]|(?![a-z]))", PurePath(table.place.file or "").name)
    if in_name or (is_un and one.when):
        name = in_name[1] if in_name else "mx"
        why = "the file's name says so" if in_name else "the UN's tables with this layout hold mx"
        table.notes.append(
            detail("column-assumed", f"the values were read as {name}, because {why}", table.place)
        )
        return name
    return None


def base_of(one: Series, column: str, table: Table) -> float:
    """The number of people that the values are per."""
    options, place, notes = table.options, table.place, table.notes
    if _event_of(one):
        refuse_selectors(options, place, per="these are deaths and exposures, in persons")
        return 1.0
    if column == "lx":
        refuse_selectors(options, place, per="survivors are read with the table's own radix")
    if column == "lx" or options.per:
        return options.per or 1.0
    around = [*one.texts, *one.part.titles, one.part.ages.name]
    base = next(filter(None, map(words.per, around)), None)
    if base is None and any(re.search(r"(?<!\d)1[ ,.]?000(?![ ,.]?\d)", text) for text in one.texts):
        base = 1000.0
    if base is None and any("%" in text for text in one.texts):
        base = 100.0
    if base:
        notes.append(detail("rate-unit", f"the values were read as per {base:,.0f}", place))
    return base or 1.0


def _check(column: str, groups: list[Entry], base: float, is_capital: bool) -> None:
    if column == "lx":
        radix = groups[0].value
        if radix == 0 or (is_capital and not math.log10(radix).is_integer()):
            raise PopbridgeError(
                f"l(0) is {figure(radix)}; the survivors l(x) are needed, not the person-years L(x)",
                groups[0].place,
                code="wrong-quantity",
            )
        for younger, older in pairwise(groups):
            if older.value > younger.value:
                raise PopbridgeError(
                    f"l(x) rises from {figure(younger.value)} to {figure(older.value)}",
                    older.place,
                    code="inconsistent-values",
                )
        return
    for entry in groups:
        # Death rates do pass 1 among the very old.
        if entry.value / base > (1 if column == "qx" or 0 < entry.age.start < 80 else 10):
            raise PopbridgeError(
                f"{column} is {figure(entry.value)} at age {entry.age}, which is too high; if it is per "
                f"thousand, write \"FILE#per=1000\" or name the column '{column} per 1000'",
                entry.place,
                code="out-of-range",
            )
