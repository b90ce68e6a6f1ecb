"""The unit of a table's counts."""

import re
from collections.abc import Iterable
from functools import lru_cache

from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.io.grid import TableOptions
from popbridge.io.numbers import quoted
from popbridge.model.metadata import SCALES
from popbridge.tables.vocabulary.words import unaccented

ASK_FOR_SCALE = "pass `scale=` as units, thousands or millions"

_NOT_A_UNIT = re.compile(
    r"\b(?:per|pour|por|je|pro|cada|square|sq\.?|nearest|to the nearest) (?:1[ ,.]?000|[a-z]+)|"
    r"\b(?:round|arrondi|redonde|arredond)[^.;()]*|\bauf [^.;()]* gerundet|"
    r"\b(?!(?:19|20)\d\d\b)\d(?:[\d.,]*\d)? ?(?:million|millones|milhoes|thousand|mio)\w*"
)
_UNITS = (
    (
        "other",
        r"\b(?:lakhs?|crores?|hundreds|centaines|tens? (?:of )?thousands?|billions)\b|"
        r"(?:\bin |\bx ?|\(|unit: ?)10[ ,.]?000\b|'00\b",
    ),
    (
        "thousands",
        r"\b(?:thousands|milliers?|millares|milhares|tausend(?:en)?|tsd|ths)\b|\bmiles de\b|"
        r"(?:^|\b(?:in|en|em) |[(\[,:] ?)(?:thousand|mil|miles)(?: ?[)\]]|$| (?:pe|inh|hab))|"
        r"(?:['\u2018\u2019`]|\(|\bin )000|\b000'?s\b|"
        r"(?:\b(?:in|en|em) |\bx ?|\u00d7 ?|\(|unit: ?)1[ ,.']?000s?(?![ ,.]?\d)|"
        r"\b1[ ,.]?000 (?:pers|people|pess|einw|hab)",
    ),
    ("millions", r"\b(?:millions|millones|milhoes|millionen|mio)\b|(?:^|\bin |[(\[,:] ?)million\b"),
)
_PATTERNS = [(unit, re.compile(pattern)) for unit, pattern in _UNITS]


def units_in(labels: Iterable[str]) -> dict[str, str]:
    """Each unit that the labels state, with the label that states it."""
    found: dict[str, str] = {}
    for label in labels:
        if unit := _unit_in(label):
            found.setdefault(unit, label)
    return found


@lru_cache(maxsize=4096)
def _unit_in(label: str) -> str | None:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|[_\s]+", " ", unaccented(label[:1000])).casefold()
    text = _NOT_A_UNIT.sub("", text)
    return next((unit for unit, pattern in _PATTERNS if pattern.search(text)), None)


def choose_scale(
    stated: dict[str, str], options: TableOptions, place: Place, notes: list[Note]
) -> str | None:
    """The scale that the user gave, or else the one that the table states."""
    if given := options.scale:
        for unit in stated.keys() - {given}:
            notes.append(
                warning(
                    "scale-overridden",
                    f"read in {given} as {options.named('scale')} says, despite {quoted(stated[unit])}",
                    place,
                )
            )
        return given
    if len(stated) > 1 or not stated.keys() <= SCALES.keys():
        labels = " and ".join(map(quoted, stated.values()))
        raise PopbridgeError(f"the unit is not clear from {labels}; {ASK_FOR_SCALE}", place)
    for unit, label in stated.items():
        notes.append(detail("scale-read", f"read in {unit}, because of {quoted(label)}", place))
        return unit
    return None
