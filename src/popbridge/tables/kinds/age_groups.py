"""The numbers of the chosen series by age group, and the checks on how the groups fit together."""

import math
from collections.abc import Callable, Iterable, Sequence

from attrs import Factory, define, evolve, frozen

from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.io.grid import Cell
from popbridge.io.grid.sheet import STALE, UNCALCULATED
from popbridge.io.numbers import NumberReader, is_number, is_percent, quoted, whole_among
from popbridge.tables.observations import Observations
from popbridge.tables.series import Series
from popbridge.tables.vocabulary import marks, words
from popbridge.tables.vocabulary.ages import BORN_IN_YEAR, OPEN, Age, settle
from popbridge.tables.vocabulary.headings import role
from popbridge.tables.vocabulary.joined_labels import TOTAL

_MOST_STRAYS = 5
_MOST_OF_A_KIND = 4
_LARGEST = 1e15
_ALL_AGES = Age(0, OPEN)


@frozen
class Entry:
    age: Age
    value: float
    source: Observations
    position: int

    @property
    def place(self) -> Place:
        return self.source.place_of(self.position)


@define
class ByAge:
    """`blanks` are the age groups whose cell holds no number."""

    entries: list[Entry] = Factory(list)
    blanks: list[Entry] = Factory(list)
    totals: list[Entry] = Factory(list)
    unknown: list[Entry] = Factory(list)


def by_age(
    parts: Sequence[Series],
    numbers: NumberReader,
    notes: list[Note],
    *,
    are_totals: bool = False,
    signed: bool = False,
    has_newborn: bool = False,
    whole: float | None = None,
) -> ByAge:
    """The values of one series, which may come in parts, as when a table continues on a second page.

    `has_newborn` allows the age -1, of those who are born during the year. `whole` is what a cell that
    shows 100% stands for. With None, percents are refused.
    """
    result = ByAge()
    dashes, marked = [], []
    formats: list[Note] = []
    for part in parts:
        source = part.part.observations
        for at, label, cell in zip(part.positions.tolist(), part.ages, part.cells, strict=True):
            if (bare := marks.unmarked(cell)) is not cell:
                marked.append((cell, source.place_of(at)))
                cell = bare
            age = label if isinstance(label, Age) else _ALL_AGES
            if age.form == "date":
                written = quoted(part.part.ages.labels[part.part.ages.index[at]])
                where = source.place_of(at, of_age=True)
                notes.append(detail("age-from-date", f"the date {written} was read as the ages {age}", where))
            if age is BORN_IN_YEAR and not has_newborn:
                notes.append(_left_out("-1", source.place_of(at, of_age=True), warning))
            elif cell in (UNCALCULATED, STALE) and (are_totals or label == TOTAL):
                message = (
                    "some totals were not checked, because they are formulas whose result is missing or "
                    "out of date"
                )
                notes.append(detail("totals-unchecked", message, source.place))
            elif marks.is_missing(cell):
                if label is age:
                    result.blanks.append(Entry(age, 0.0, source, at))
            else:
                if cell in marks.NIL:
                    dashes.append(source.place_of(at))
                kind = result.entries if label is age else result.totals if label == TOTAL else result.unknown
                kind.append(
                    Entry(age, _number(cell, numbers, source, at, signed, whole, formats), source, at)
                )
    notes += formats[:1]
    if dashes:
        notes.append(
            warning(
                "dash-as-zero",
                f"a dash was read as 0 in {len(dashes)} of the cells of this series; if a dash means that "
                "the number is missing, enter the number",
                dashes[0],
                sizes=[len(dashes)],
            )
        )
    if marked:
        message = (
            f"{len(marked)} of the numbers in this series have a footnote mark, such as "
            f"{quoted(marked[0][0])}, and were read without it"
        )
        notes.append(
            warning(
                "footnoted-numbers",
                f"{message}; check the table's footnotes",
                marked[0][1],
                sizes=[len(marked)],
            )
        )
    _settle(result)
    _refuse_repeats(result.entries)
    _refuse_repeats(result.unknown, "unknown age")
    return result


def whole_in(parts: Sequence[Series], numbers: NumberReader) -> float:
    """What 100% stands for in a series on any scale."""
    cells = [
        marks.unmarked(cell)
        for one in parts
        for age, cell in zip(one.ages, one.cells, strict=True)
        if isinstance(age, Age)
    ]
    if not any(map(is_percent, cells)):
        return 1.0
    place = parts[0].place
    return whole_among(
        [numbers.as_shown(one, place) for one in cells if is_number(one) or is_percent(one)], place
    )


def _number(
    cell: Cell,
    numbers: NumberReader,
    source: Observations,
    at: int,
    signed: bool,
    whole: float | None,
    notes: list[Note],
) -> float:
    try:
        value = 0.0 if cell in marks.NIL else numbers.read(cell, source.place, whole)
    except PopbridgeError:
        # Finding a cell's place takes longer than reading it.
        value = numbers.read(cell, source.place_of(at), whole, notes)
    if abs(value) >= _LARGEST or (value < 0 and not signed):
        cause = "too large" if signed or value > 0 else "negative"
        raise PopbridgeError(f"{quoted(cell)} is {cause}", source.place_of(at), code="out-of-range")
    return value


def _settle(result: ByAge) -> None:
    # A bare age keeps its width when its neighbour's cell is blank; the open class follows the last value.
    labels = [entry.age for entry in result.entries]
    if not any(age.form == "rest" for age in labels):
        labels += [entry.age for entry in result.blanks]
    ages = settle(labels)
    count = len(result.entries)
    result.entries = [
        entry if age is entry.age else evolve(entry, age=age)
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
                f"{name or f'age {entry.age}'} is given twice, here and at {where}, and no label shows how "
                'the two differ; remove one, or name the cells to read, as in "FILE#value-cells=B2:C18"',
                entry.place,
                code="given-twice",
            )


def note_strays(series: Iterable[Series], notes: list[Note], *, are_people: bool = True) -> None:
    """Rows with numbers but no age are never dropped in silence. Under rates they are mere summaries."""
    for part in dict.fromkeys(one.part for one in series):
        # Other figures stand before ages that run across, and other indicators among joined labels.
        are_across = any(one.crosses_ages and one.line.isalpha() for one in part.observations.dimensions)
        strays = [one for one in part.strays if not (are_across and one[2])]
        for label, place, _ in strays[: 1 if part.are_joined else _MOST_STRAYS]:
            is_summary = (words.sexes_in(label) and not words.residue(label)) or role(label) == "remark"
            notes.append(
                _left_out(
                    label, place, warning if are_people and not (is_summary or part.are_joined) else detail
                )
            )


def _left_out(label: str, place: Place, note: Callable[[str, str, Place], Note]) -> Note:
    cause = f"{quoted(label)} is not an age, so its numbers" if label else "numbers with no age"
    advice = "; if they belong to an age group, add them to its row" if note is warning else ""
    return note("row-left-out", f"{cause} were left out{advice}", place)


def finest(entries: list[Entry]) -> list[Entry]:
    """From the youngest age, the narrowest groups that follow one another and reach furthest."""
    chains: dict[int, list[Entry]] = {min(entry.age.start for entry in entries): []}
    for entry in sorted(entries, key=lambda entry: (entry.age.start, entry.age.end)):
        before = chains.get(entry.age.start)
        if before is not None and len(before) + 1 > len(chains.get(entry.age.end, ())):
            chains[entry.age.end] = [*before, entry]
    return chains[max(chains)]


def finest_with_gaps(values: ByAge) -> list[Entry]:
    """The same, where a blank stands for nobody."""
    return finest(values.entries + values.blanks)


def said_once(notes: Iterable[Note]) -> list[Note]:
    """Of the many notes of one kind that many areas give, only a few."""
    kinds: dict[str, list[Note]] = {}
    for note in dict.fromkeys(notes):
        kinds.setdefault(note.code, []).append(note)
    found = []
    for alike in kinds.values():
        more = len(alike) - _MOST_OF_A_KIND
        found += alike[: _MOST_OF_A_KIND - 1] if more > 0 else alike
        if more > 0:
            finding, mark, advice = alike[-1].message.partition("; ")
            found.append(evolve(alike[-1], message=f"{finding} (and {more:,} more like this){mark}{advice}"))
    return found


def refuse_gap(values: ByAge, reached: int) -> None:
    """Refuse a series whose groups stop at `reached` though it has older ones."""
    for blank in values.blanks:
        if blank.age.start == reached:
            raise PopbridgeError(f"there is no number for age {blank.age}", blank.place, code="missing-value")
    later = [entry for entry in values.entries if entry.age.end > reached]
    if later:
        entry = min(later, key=lambda entry: (abs(entry.age.start - reached), entry.age.end))
        if entry.age.start < reached:
            raise PopbridgeError(
                f"ages {entry.age} overlap the group that ends at {reached - 1}",
                entry.place,
                code="ages-overlap",
            )
        missing = Age(reached, entry.age.start)
        raise PopbridgeError(
            f"there is no row for age {missing}, before {entry.age}", entry.place, code="ages-incomplete"
        )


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
