"""Users' text on a chart: never read as mathematics, in fonts that have its letters, wrapped to fit."""

import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from matplotlib import font_manager
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import TextToPath

# It comes with matplotlib, so a chart looks the same on every machine.
FONT = "DejaVu Sans"
AS_TYPED: dict[str, Any] = {"parse_math": False, "usetex": False}
_LONGEST_TEXT = 600


@contextmanager
def without_glyph_warnings() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not support")
        yield


def font_for(text: str, size: float, *, bold: bool = False) -> FontProperties:
    families, _ = _families_for(text)
    # A font that was found for its letters may have no bold face.
    weight = "bold" if bold and len(families) == 1 else "normal"
    return FontProperties(family=[*families, "sans-serif"], size=size, weight=weight)


def undrawable(text: str) -> str:
    """The characters that no installed font has."""
    return _families_for(text)[1]


def wrapped(text: str, font: FontProperties, inches: float) -> str:
    if len(text) > _LONGEST_TEXT:
        text = text[:_LONGEST_TEXT] + "…"
    lines, columns = [text], len(text)
    while columns > 1 and (widest := max(width_of(line, font) for line in lines)) > inches:
        columns = max(1, min(columns - 1, round(columns * inches / widest * 1.05)))
        lines = textwrap.wrap(text, columns)
    return "\n".join(lines)


def width_of(line: str, font: FontProperties) -> float:
    """In inches."""
    with without_glyph_warnings():
        return float(TextToPath().get_text_width_height_descent(line, font, ismath=False)[0]) / 72


def _families_for(text: str) -> tuple[list[str], str]:
    found = {letter: _family_with(letter) for letter in text if not letter.isascii()}
    families = dict.fromkeys([FONT, *filter(None, found.values())])
    return list(families), "".join(letter for letter, family in found.items() if family is None)


@cache
def _family_with(letter: str) -> str | None:
    return next((family for family in _installed_families() if ord(letter) in _letters_of(family)), None)


@cache
def _installed_families() -> list[str]:
    regular = {
        font.name for font in font_manager.fontManager.ttflist if (font.weight, font.style) == (400, "normal")
    }
    # The Last Resort font claims every letter, and draws a box for each.
    usable = (name for name in regular if not name.startswith("Last Resort"))
    return sorted(usable, key=lambda name: (name != FONT, "Sans" not in name, name))


@cache
def _letters_of(family: str) -> frozenset[int]:
    try:
        font = font_manager.get_font(font_manager.findfont(FontProperties(family=[family])))
    except (OSError, RuntimeError):
        return frozenset()
    return frozenset(font.get_charmap() if font.scalable else ())
