"""The unit of a table's counts."""

import re
from collections.abc import Iterable
from functools import cache, lru_cache

from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.io.grid import TableOptions
from popbridge.io.numbers import quoted
from popbridge.model.metadata import SCALES
from popbridge.tables.vocabulary import pattern, unaccented, words

ASK_FOR_SCALE = 'pass `scale=` as units, thousands or millions, for example "FILE#scale=thousands"'
# A unit that popbridge does not know or cannot apply.
OTHER = "other"


@cache
def _patterns() -> tuple[re.Pattern[str], list[tuple[str, re.Pattern[str]]]]:
    """What only looks like a unit, such as `per 1,000` or `rounded to thousands`, and each unit."""
    rounded, many = pattern("rounded"), pattern("thousand", "million", "millions")
    not_a_unit = (
        rf"{pattern('per', 'not_a_unit')}\.? (?:1[ ,.]?000|[a-z]+)|(?:\bauf [^.;()]*)?{rounded}[^.;()]*|"
        rf"\b(?!(?:19|20)\d\d\b)\d(?:[\d.,]*\d)? ?(?={many})[a-z]+"
    )
    before = rf"(?:^|{pattern('in')} |[(\[,:] ?)"
    times = rf"(?:{pattern('in')} |\bx ?|\u00d7 ?|\(|{pattern('unit_heading')}: ?)"
    people = pattern("people")
    units = (
        (OTHER, rf"{pattern('other_unit')}|{times}10[ ,.]?000\b|'00\b"),
        (
            "thousands",
            rf"{pattern('thousands')}|{before}{pattern('thousand')}(?: ?[)\]]|$| {people})|"
            rf"(?:['\u2018`]|\(|\bin )000|\b000'?s\b|{times}1[ ,.']?000s?(?![ ,.]?\d)|\b1[ ,.]?000 {people}",
        ),
        ("millions", rf"{pattern('millions')}|{before}{pattern('million')}"),
    )
    return re.compile(not_a_unit), [(unit, re.compile(spelling)) for unit, spelling in units]


def units_in(labels: Iterable[str]) -> dict[str, str]:
    """Each unit that the labels state, with the label that states it."""
    found: dict[str, str] = {}
    for label in labels:
        if unit := _unit_in(label):
            found.setdefault(unit, label)
    return found


@lru_cache(maxsize=4096)
def _unit_in(label: str) -> str | None:
    hints = ("thousand", "thousands", "million", "millions", "other_unit")
    if "00" not in label and not words.says(label, *hints):
        return None
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|[_\s]+", " ", unaccented(label[:1000])).casefold()
    not_a_unit, units = _patterns()
    text = not_a_unit.sub("", text)
    # The Chinese for a million ends with that for ten thousand.
    found = [(match.start(), unit) for unit, spelling in units if (match := spelling.search(text))]
    return min(found, key=lambda one: one[0])[1] if found else None


def unit_named(label: str) -> str:
    """The unit of a field that is there to name one, such as PC-Axis's UNITS. It may be OTHER."""
    for word, unit in (("thousand", "thousands"), ("million", "millions")):
        if words.says(label, word) and not words.per(label) and not _unit_in(label):
            return unit
    is_plain = not words.words(label) or label.startswith("_") or words.says(label, "people", "ones")
    return _unit_in(label) or ("units" if is_plain else OTHER)


def unit_of_multiplier(label: str) -> str:
    """From a power of ten, as in SDMX's `3` or `3: Thousands`, or from its name."""
    code = label.partition(":")[0].strip().removesuffix(".0")
    if re.fullmatch(r"\+?\d", code):
        return scale_named(10 ** int(code))
    return OTHER if re.fullmatch(r"[-+]?\d+", code) else unit_named(label)


def scale_named(persons: float) -> str:
    return next((name for name, size in SCALES.items() if size == persons), f"{persons:.0f}")


def persons_in(scale: str) -> float:
    return SCALES.get(scale) or float(scale)


def choose_scale(
    stated: dict[str, str], options: TableOptions, place: Place, notes: list[Note]
) -> str | None:
    """The scale that the user gave, or else the one that the table states."""
    if given := options.scale:
        for unit in stated.keys() - {given, OTHER}:
            notes.append(
                warning(
                    "scale-overridden",
                    f"the counts were read in {given}, as {options.named('scale')} says, although the table "
                    f"says {quoted(stated[unit])}; check which unit is right",
                    place,
                )
            )
        return given
    if len(stated) > 1 or OTHER in stated:
        labels = " and ".join(map(quoted, stated.values()))
        raise PopbridgeError(
            f"the unit is not clear from {labels}; {ASK_FOR_SCALE}", place, code="unit-unclear"
        )
    for unit, label in stated.items():
        if unit != "units":
            notes.append(
                detail(
                    "scale-read",
                    f"the counts were read in {unit}, because the table says {quoted(label)}",
                    place,
                )
            )
        return unit
    return None
