"""Fertility by age of mother, as rates or as shares."""

import re

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from popbridge.errors import Note, Place, PopbridgeError
from popbridge.io.grid.options import NO_OPTIONS, TableOptions
from popbridge.tables import words
from popbridge.tables.ages import OPEN, Age
from popbridge.tables.choice import narrow_area, narrow_column, narrow_year, only_of
from popbridge.tables.groups import (
    ByAge,
    Entry,
    agrees,
    by_age,
    figure,
    finest,
    note_strays,
    number_reader,
    refuse_gap,
    rounding_unit,
)
from popbridge.tables.selectors import TableSource, refuse_selectors
from popbridge.tables.sex_and_year import read_series
from popbridge.tables.source import open_table

_RATE = re.compile(r"\b(?:asfrs?|n?fx|f x|rates?|taux|tasas?|taxas?|tef|\w*ziffern?|\w*raten?)\b")
_PATTERN = re.compile(r"\b(?:pattern|distribution|distribucion|distribuicao|repartition|verteilung)\b")
_COUNT = re.compile(
    r"\b(?:births?|born|naissances|nacimientos|nacidos|nascimentos|nascidos|\w*geborene|geburten|women|"
    r"femmes|mujeres|mulheres|frauen|population|males?|females?)\b"
)
_YOUNGEST, _OLDEST = 10, 60
_LOWEST_TFR, _HIGHEST_TFR = 0.3, 12.0


@frozen(eq=False)
class FertilityTable:
    """`ages` are the first ages of groups `width` (1 or 5) years wide, and cover 15 to 44 at least.

    `shares` add up to 1. `rates` are births per woman per year, or None if the table gives only shares.
    """

    ages: NDArray[np.int64]
    width: int
    shares: NDArray[np.float64]
    rates: NDArray[np.float64] | None
    year: int | None
    notes: tuple[Note, ...]

    @property
    def tfr(self) -> float | None:
        return None if self.rates is None else float(self.rates.sum() * self.width)


def read_fertility(path: TableSource, options: TableOptions = NO_OPTIONS) -> FertilityTable:
    notes: list[Note] = []
    table = open_table(path, options, notes)
    options, place = table.options, table.place
    refuse_selectors(options, place, scale="#per= states the unit of rates", date="rates have no day")
    if options.ages == "reached":
        refuse_selectors(options, place, ages="a pattern is read by age last birthday")
    found = narrow_column(read_series(table, notes), options, place)
    kinds = {one: _kind(one.texts) for one in found}
    best = next((kind for kind in ("rates", "shares") if kind in kinds.values()), None)
    wanted = (one for one in found if kinds[one] == best)
    chosen = only_of(found, wanted, "the table holds counts, not fertility rates or shares", place)
    chosen = narrow_year(chosen, options, place, notes, exact=False)
    chosen = narrow_area(chosen, options, place, notes)
    values = by_age(chosen, number_reader(found, options), notes)
    note_strays(chosen, notes)
    width, groups = _groups(values, place, notes)
    numbers = np.array([entry.value for entry in groups])
    if not numbers.any():
        raise PopbridgeError("fertility is zero at every age", place)
    titles = list(chosen[0].series.block.titles)
    kind = "rates" if options.per else best or _kind(titles)
    if kind == "counts" and not best and numbers.max() > 1:
        raise PopbridgeError(
            "the titles speak of counts; name the column 'rate' or 'percent' if it is", place
        )
    rates = _rates(numbers, width, kind, [*chosen[0].texts, *titles], options.per, place, notes)
    ages = np.array([entry.age.start for entry in groups], dtype=np.int64)
    year = chosen[0].when.first if chosen[0].when else None
    return FertilityTable(ages, width, numbers / numbers.sum(), rates, year, tuple(dict.fromkeys(notes)))


def _kind(labels: list[str]) -> str | None:
    text = " ".join(word for label in labels for word in words.words(label))
    if any(map(words.is_share, labels)):
        return "shares"
    if (
        _RATE.search(text)
        or any(map(words.per, labels))
        or re.search(r"\b(?:per|par|por|je) (?:wom|fem|mu|fr)", text)
    ):
        return "rates"
    return "shares" if _PATTERN.search(text) else "counts" if _COUNT.search(text) else None


def _groups(values: ByAge, place: Place, notes: list[Note]) -> tuple[int, list[Entry]]:
    singles = {entry.age.start for entry in values.entries if entry.age.end == entry.age.start + 1}
    width = 1 if len(singles) > 10 else 5
    entries = []
    taken = {entry.age.start for entry in values.entries if entry.age.end - entry.age.start == width}
    for entry in values.entries:
        age = entry.age
        if age.start == 0 and age.end > _YOUNGEST:
            age = Age(age.end - width, age.end)
        elif age.end == OPEN:
            age = Age(age.start, age.start + width)
        if age.end - age.start != width or age.start % width or (age != entry.age and age.start in taken):
            notes.append(
                Note(f"ages {entry.age} are not a group like the others, and were left out", entry.place)
            )
        elif _YOUNGEST <= age.start < _OLDEST:
            if age != entry.age:
                notes.append(Note(f"ages {entry.age} were read as {age}", entry.place))
            entries.append(evolve(entry, age=age))
        elif entry.value:
            raise PopbridgeError(f"age {entry.age} is not an age of childbearing", entry.place)
    if not entries:
        raise PopbridgeError("found no five-year groups or single ages of mothers, such as 15-19", place)
    groups = finest(entries)
    reached = groups[-1].age.end
    if reached < 45 or len(groups) < len(entries):
        refuse_gap(evolve(values, entries=entries), reached)
    if groups[0].age.start > 15 or reached < 45:
        covered = Age(groups[0].age.start, reached)
        raise PopbridgeError(f"the ages are {covered}, but must cover 15 to 44 at least", groups[0].place)
    if reached < 50:
        notes.append(Note(f"the table has no fertility from age {reached}", groups[-1].place))
    return width, groups


def _rates(
    numbers: NDArray[np.float64],
    width: int,
    kind: str | None,
    labels: list[str],
    per: float | None,
    place: Place,
    notes: list[Note],
) -> NDArray[np.float64] | None:
    total, unit = float(numbers.sum()), rounding_unit(numbers)
    is_whole = any(agrees(whole, list(numbers), min(unit, whole / 200)) for whole in (1, 100))
    if kind == "shares" and not is_whole:
        if not any(abs(total - whole) <= 0.02 * whole for whole in (1, 100)):
            raise PopbridgeError(f"the shares add up to {figure(total)}, not to 100 or 1", place)
        notes.append(Note(f"the shares add up to {figure(total)}, and were rescaled", place))
    elif kind != "rates" and is_whole and kind != "shares":
        notes.append(
            Note(f"read as shares, since they add up to {total:.3g}; if not, name the column 'rate'", place)
        )
    if kind == "shares" or (kind != "rates" and is_whole):
        return None
    base = per or next(filter(None, map(words.per, labels)), 1000.0 if numbers.max() > 1 else 1.0)
    tfr = total * width / base
    if not _LOWEST_TFR <= tfr <= _HIGHEST_TFR or (kind != "rates" and 90 < total < 110):
        raise PopbridgeError(
            f"the numbers add up to {figure(total)}: as rates per {base:,.0f} they give a TFR of "
            f"{tfr:.3g}, and as shares they are not 100 or 1; correct them, state their unit as in "
            "FILE#per=10000, or name the column 'rate' or 'percent'",
            place,
        )
    if base != 1:
        notes.append(Note(f"read as rates per {base:,.0f} women, which give a TFR of {tfr:.2f}", place))
    return numbers / base
