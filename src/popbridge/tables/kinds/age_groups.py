"""The numbers of the chosen series by age group, and the checks on how the groups fit together."""

import math
from collections.abc import Iterable, Sequence
from itertools import chain

from attrs import Factory, define, evolve, frozen

from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.io.grid import TableOptions, cell_text
from popbridge.io.grid.sheet import UNCALCULATED
from popbridge.io.numbers import NumberReader, quoted
from popbridge.tables.blocks import TOTAL
from popbridge.tables.sex_and_year import Described
from popbridge.tables.vocabulary import words
from popbridge.tables.vocabulary.ages import OPEN, Age, settle

_MOST_STRAYS = 5
_LARGEST = 1e15


@frozen
class Entry:
    age: Age
    value: float
    place: Place


@define
class ByAge:
    """`blanks` are the age groups whose cell holds no number."""

    entries: list[Entry] = Factory(list)
    blanks: list[Entry] = Factory(list)
    totals: list[Entry] = Factory(list)
    unknown: list[Entry] = Factory(list)


def number_reader(found: Sequence[Described], options: TableOptions) -> NumberReader:
    """Decides the decimal mark from all of the value cells, not just from those that will be read."""
    cells = (words.unmarked(one.series.cell(line)) for one in found for line in one.series.lines)
    years = (one.series.block.mid_period(one.series.lines[0]) for one in found[:1])
    return NumberReader(chain(cells, years), options.decimal, why=f"as {options.named('decimal')} says")


def by_age(
    parts: Sequence[Described],
    numbers: NumberReader,
    notes: list[Note],
    *,
    are_totals: bool = False,
    signed: bool = False,
) -> ByAge:
    """The values of one series, which may come in parts, as when a table continues on a second page."""
    result = ByAge()
    dashes, marked = [], []
    for part in parts:
        for line in part.series.lines:
            cell, place = part.series.cell(line), part.series.place_of(line)
            if isinstance(cell, str) and not cell.isdecimal() and (bare := words.unmarked(cell)) is not cell:
                marked.append((cell, place))
                cell = bare
            age = line.age if isinstance(line.age, Age) else Age(0, OPEN)
            if age.form == "date":
                view = part.series.block.view
                label = quoted(view.rows[line.row][view.age_column])
                where = view.place_of(line.row, view.age_column)
                notes.append(detail("age-from-date", f"the date {label} was read as the ages {age}", where))
            if cell == UNCALCULATED and (are_totals or line.age == TOTAL):
                notes.append(
                    detail(
                        "totals-unchecked",
                        "totals that are formulas with no stored result were not checked",
                        Place(place.file, place.member),
                    )
                )
                continue
            if words.is_missing(cell_text(cell)):
                if isinstance(line.age, Age):
                    result.blanks.append(Entry(age, 0.0, place))
                continue
            if cell in words.NIL:
                dashes.append(place)
            value = 0.0 if cell in words.NIL else numbers.read(cell, place)
            if abs(value) >= _LARGEST or (value < 0 and not signed):
                raise PopbridgeError(
                    f"{quoted(cell)} is {'too large' if signed or value > 0 else 'negative'}", place
                )
            kind = result.totals if line.age == TOTAL else result.unknown
            (result.entries if isinstance(line.age, Age) else kind).append(Entry(age, value, place))
    if dashes:
        notes.append(
            warning(
                "dash-as-zero", f"a dash was read as 0, in {len(dashes)} of this series' cells", dashes[0]
            )
        )
    if marked:
        message = f"{len(marked)} of this series' numbers carry a mark, as {quoted(marked[0][0])} does"
        notes.append(warning("footnoted-numbers", f"{message}; see the table's notes", marked[0][1]))
    _settle(result)
    _refuse_repeats(result.entries)
    _refuse_repeats(result.unknown, "unknown age")
    return result


def _settle(result: ByAge) -> None:
    # A bare age keeps its width when its neighbour's cell is blank; the open class follows the last value.
    labels = [entry.age for entry in result.entries]
    if not any(age.form == "rest" for age in labels):
        labels += [entry.age for entry in result.blanks]
    ages = settle(labels)
    count = len(result.entries)
    result.entries = [
        entry if age is entry.age else Entry(age, entry.value, entry.place)
        for entry, age in zip(result.entries, ages, strict=False)
    ]
    result.blanks = [evolve(entry, age=age) for entry, age in zip(result.blanks, ages[count:], strict=False)]


def _refuse_repeats(entries: list[Entry], name: str | None = None) -> None:
    seen: dict[tuple[int, int], Entry] = {}
    for entry in entries:
        first = seen.setdefault((entry.age.start, entry.age.end), entry)
        if first is not entry:
            where = evolve(first.place, file=None)
            raise PopbridgeError(
                f"{name or f'age {entry.age}'} is given twice, here and at {where}, and no label tells the "
                "two apart; remove one, or label them and choose with `area=`",
                entry.place,
            )


def note_strays(parts: Iterable[Described], notes: list[Note], *, are_people: bool = True) -> None:
    """Rows with numbers but no age are never dropped in silence. Under rates they are mere summaries."""
    for block in {id(part.series.block): part.series.block for part in parts}.values():
        view = block.view
        # Codes and totals stand before ages that run across, and other indicators among joined labels.
        strays = [row for row in block.strays if not view.is_turned or row > block.lines[0].row]
        for row in strays[: 1 if view.sheet.has_joined_labels else _MOST_STRAYS]:
            label = cell_text(view.rows[row][view.age_column])
            cause = f"{quoted(label)} is not an age, so its numbers" if label else "numbers with no age"
            is_summary = (words.sexes_in(label) and not words.residue(label)) or words.role(label) == "remark"
            note = (
                warning
                if are_people and not is_summary and (label or not view.sheet.has_joined_labels)
                else detail
            )
            notes.append(note("row-left-out", f"{cause} were left out", view.place_of(row, view.age_column)))
        for column in block.scratch[:1]:
            message = "numbers beside the table have no heading, and were left out"
            notes.append(detail("column-left-out", message, view.place_of(block.headers[-1], column)))


def finest(entries: list[Entry]) -> list[Entry]:
    """From the youngest age, the narrowest groups that follow one another and reach furthest."""
    chains: dict[int, list[Entry]] = {min(entry.age.start for entry in entries): []}
    for entry in sorted(entries, key=lambda entry: (entry.age.start, entry.age.end)):
        before = chains.get(entry.age.start)
        if before is not None and len(before) + 1 > len(chains.get(entry.age.end, ())):
            chains[entry.age.end] = [*before, entry]
    return chains[max(chains)]


def refuse_gap(values: ByAge, reached: int) -> None:
    """Refuse a series whose groups stop at `reached` though it has older ones."""
    for blank in values.blanks:
        if blank.age.start == reached:
            raise PopbridgeError(f"there is no number for age {blank.age}", blank.place)
    later = [entry for entry in values.entries if entry.age.end > reached]
    if later:
        entry = min(later, key=lambda entry: (abs(entry.age.start - reached), entry.age.end))
        if entry.age.start < reached:
            raise PopbridgeError(
                f"ages {entry.age} overlap the group that ends at {reached - 1}", entry.place
            )
        missing = Age(reached, entry.age.start)
        raise PopbridgeError(f"there is no row for age {missing}, before {entry.age}", entry.place)


def rounding_unit(values: Iterable[float]) -> float:
    """The largest step that all the values are multiples of: 0.01, 1, 5, 100 ..."""
    numbers = [abs(value) for value in values if value]
    for decimals in range(7):
        scaled = [value * 10**decimals for value in numbers]
        if all(abs(value - round(value)) <= 1e-12 * value for value in scaled):
            step = math.gcd(*map(round, scaled))
            usual = next((unit for unit in (1000, 100, 50, 10, 5, 3) if step % unit == 0), 1)
            # Equal values are multiples of anything; rounding never takes most of a value.
            return float(usual if numbers and usual * 20 <= max(scaled) else 1) / 10.0**decimals
    return 1e-6


def agrees(stated: float, parts: Sequence[float], unit: float) -> bool:
    """Whether rounding each figure to `unit` can explain the difference."""
    return abs(stated - math.fsum(parts)) <= unit * max(2, (len(parts) + 1) / 2) + 1e-12 * abs(stated)


def figure(value: float) -> str:
    return f"{value:,.12g}"
