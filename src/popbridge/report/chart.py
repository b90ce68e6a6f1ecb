"""What every chart shares: a heading, a legend, footnotes, users' text as typed, and repeatable bytes."""

import io
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import matplotlib
import matplotlib.style
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.legend_handler import HandlerTuple
from matplotlib.patches import Patch
from matplotlib.text import Text
from matplotlib.textpath import TextToPath
from matplotlib.ticker import Formatter, MaxNLocator
from matplotlib.transforms import ScaledTranslation

from popbridge.report.drawing_lock import DRAWING

# Okabe and Ito's colours for colour-blind readers (2008), less the yellow, which is faint on white.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
INK = "#1c2530"
MUTED = "#525d6a"
GRID = "#e1e5ea"
TEXT_SIZE = 10

# What stands for a curve in the legend. Several artists stand side by side.
Key = Artist | tuple[Artist, ...]

# In inches.
_MARGIN = 0.14
_GAP = 0.07
_LEGEND_KEY = 0.65

_WITHOUT_DATES: dict[str, dict[str, None]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
# It comes with matplotlib, so a chart looks the same on every machine.
FONT = "DejaVu Sans"
AS_TYPED: dict[str, Any] = {"parse_math": False, "usetex": False}
_LONGEST_TEXT = 600
# The colours and four kinds of line tell so many curves apart.
MOST_NAMED = 4 * len(COLOURS)


class Chart(Figure):
    """A matplotlib figure that shows itself in a notebook, and does not warn of each letter it lacks."""

    def draw(self, renderer: Any) -> None:
        with without_glyph_warnings():
            super().draw(renderer)

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with without_glyph_warnings():
            super().savefig(*args, **kwargs)

    def get_tightbbox(self, *args: Any, **kwargs: Any) -> Any:
        with without_glyph_warnings():
            return super().get_tightbbox(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        stream = io.BytesIO()
        self.savefig(stream, format="png")
        return stream.getvalue()


def new_chart(width: float, height: float) -> Chart:
    """The size, in inches, is that of the axes with their labels. `frame` adds the rest."""
    chart = Chart(figsize=(width, height), facecolor="white")
    FigureCanvasAgg(chart)
    return chart


def frame(
    chart: Figure,
    title: str,
    subtitle: str,
    legend: Sequence[tuple[Key, str]],
    footnotes: Sequence[str],
) -> None:
    """Make the chart taller by as much as its text needs, so that long text never squeezes the axes."""
    width, body = chart.get_size_inches()
    room = width - 2 * _MARGIN

    def from_corner(corner: int, inches: float) -> dict[str, Any]:
        shift = ScaledTranslation(_MARGIN, -inches if corner else inches, chart.dpi_scale_trans)
        return {"transform": chart.transFigure + shift}

    def height_of(artist: Artist) -> float:
        with without_glyph_warnings():
            return float(artist.get_window_extent().height / chart.dpi) + _GAP

    top = _MARGIN if title else 0
    for text, size, bold in ((title, 13, True), (subtitle, 10.5, False)):
        if text:
            font = font_for(text, size, bold=bold)
            style = {
                "fontproperties": font,
                "color": INK if bold else MUTED,
                **from_corner(1, top),
                **AS_TYPED,
            }
            write = chart.suptitle if bold else chart.text
            lines = wrapped(text, font, room)
            words = {"t": lines} if bold else {"s": lines}
            artist = write(x=0, y=1, ha="left", va="top", **words, **style)  # type: ignore[arg-type]
            artist.set_in_layout(False)
            top += height_of(artist)
    if len(legend) > MOST_NAMED:
        legend = [
            *legend[: MOST_NAMED - 1],
            (Patch(visible=False), f"and {len(legend) - MOST_NAMED + 1:,} more"),
        ]
    if legend:
        top += height_of(_legend(chart, legend, room, from_corner(1, top + _GAP / 2)["transform"]))
    bottom = 0.0
    if footnotes:
        font = font_for("".join(footnotes), 8.5)
        lines = "\n".join(wrapped(note, font, room) for note in footnotes)
        style = {"fontproperties": font, "color": MUTED, **from_corner(0, _MARGIN), **AS_TYPED}
        bottom = _MARGIN / 2 + height_of(chart.text(0, 0, lines, va="bottom", **style))
    height = body + top + bottom
    chart.set_size_inches(width, height)
    rect = (_GAP / width, bottom / height, 1 - 2 * _GAP / width, body / height)
    chart.set_layout_engine("constrained", rect=rect, w_pad=_GAP, h_pad=_GAP, wspace=0.05, hspace=0.05)


def _legend(chart: Figure, entries: Sequence[tuple[Key, str]], room: float, transform: Any) -> Artist:
    font = font_for("".join(label for _, label in entries), TEXT_SIZE)
    labels = [wrapped(label, font, room - _LEGEND_KEY) for _, label in entries]
    widest = max(width_of(line, font) for label in labels for line in label.split("\n"))
    keys: list[Any] = [key for key, _ in entries]
    legend = chart.legend(
        keys,
        # The labels are set afterwards, since a legend may drop one that starts with an underscore.
        ["-"] * len(labels),
        loc="upper left",
        bbox_to_anchor=(0, 1),
        bbox_transform=transform,
        ncols=max(1, int((room + 0.2) // (widest + _LEGEND_KEY))),
        prop=font,
        labelcolor=INK,
        handler_map={tuple: HandlerTuple(ndivide=None, pad=0)},
        frameon=False,
        borderpad=0,
        borderaxespad=0,
        handlelength=2.4,
        handletextpad=0.5,
        columnspacing=1.4,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, **AS_TYPED)
    legend.set_in_layout(False)
    return legend


def quiet_axes(axes: Axes, measured: Axis) -> None:
    """No box, and faint lines along the axis that is read for amounts."""
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(MUTED)
    axes.tick_params(colors=MUTED, labelsize=TEXT_SIZE)
    axes.tick_params(axis="y", length=0)
    measured.grid(visible=True, color=GRID, linewidth=0.8)
    axes.set_axisbelow(True)


class _Amounts(Formatter):
    """Thousands separators and as few decimals as the ticks need; never an offset or an exponent."""

    def __init__(self, divisor: float, signed: bool) -> None:
        self.divisor, self.signed, self.decimals = divisor, signed, 0

    def set_locs(self, locs: Any) -> None:
        values = [loc / self.divisor for loc in locs]
        exact = (n for n in range(9) if all(abs(round(value, n) - value) < 1e-9 for value in values))
        self.decimals = next(exact, 9)

    def __call__(self, x: float, pos: int | None = None) -> str:
        text = f"{(x if self.signed else abs(x)) / self.divisor:z,.{self.decimals}f}"
        return text.replace("-", "\N{MINUS SIGN}")


def measure(axis: Axis, unit: str, largest: float, *, signed: bool = True, ticks: int = 8) -> None:
    """Give an axis round ticks and its unit. Large counts of persons go in thousands or millions."""
    divisor = 1.0
    if unit.startswith("persons"):
        for least, size, word in ((2e9, 1e9, "billions"), (2e6, 1e6, "millions"), (1e4, 1e3, "thousands")):
            if largest >= least:
                divisor, unit = size, f"{word} of {unit}"
                break
    axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(_Amounts(divisor, signed))
    axis.set_label_text(unit[0].upper() + unit[1:], color=MUTED, fontsize=TEXT_SIZE)


@contextmanager
def standard_settings(salt: str = "popbridge") -> Iterator[None]:
    """For making and saving a chart whose bytes depend neither on chance nor on a matplotlibrc."""
    settings: Any = {"svg.hashsalt": salt, "svg.fonttype": "none", "pdf.fonttype": 42}
    with DRAWING:
        before = dict(matplotlib.rcParams.copy())
        matplotlib.style.use(["default", settings])
        # Only these are put back, so that what another thread sets in the meantime is kept.
        borrowed = [key for key, value in matplotlib.rcParams.copy().items() if value != before[key]]
        try:
            yield
        finally:
            matplotlib.rcParams.update({key: before[key] for key in borrowed})


def image_bytes(chart: Figure, image_format: str) -> bytes:
    stream = io.BytesIO()
    chart.savefig(stream, format=image_format, dpi=150, metadata=_WITHOUT_DATES[image_format])
    return stream.getvalue()


def missing_letters(chart: Figure) -> str:
    """The characters that a PNG or a PDF will show as boxes."""
    return undrawable("".join(text.get_text() for text in chart.findobj(Text)))


@contextmanager
def without_glyph_warnings() -> Iterator[None]:
    with DRAWING, warnings.catch_warnings():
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
