"""The small parts of an xlsx workbook: its settings for calculation, its number formats and its comments."""

import posixpath
import re
from collections.abc import Callable
from xml.etree import ElementTree

from attrs import frozen

from popbridge.errors import Place, PopbridgeError
from popbridge.io.grid.sheet import Position, damaged
from popbridge.io.grid.survey import BUILT_IN_FORMATS, stored_whole
from popbridge.io.limits import TOO_LARGE

_MOST_TAGS = 500_000
_CELL_NAME = re.compile(r"([A-Za-z]{1,3})\$?([1-9][0-9]{0,6})")
_YES, _NO = ("1", "true"), ("0", "false")


@frozen
class Calculation:
    """How far the stored results of formulas can be trusted.

    `is_pending`: the workbook leaves its calculation to whoever opens it. `is_skipped`: it was saved without
    one. `is_doubtful`: either of those, or it calculates only on request, or a program that cannot
    calculate saved it.
    """

    is_pending: bool
    is_skipped: bool
    is_doubtful: bool


def calculation_of(book: bytes, properties: bytes, place: Place) -> Calculation:
    settings = next(iter(elements(book, "calcPr", place)), {})
    is_manual, on_load = settings.get("calcMode") == "manual", settings.get("fullCalcOnLoad") in _YES
    is_skipped = settings.get("calcCompleted") in _NO or (is_manual and settings.get("calcOnSave") in _NO)
    # R's openxlsx keeps the old results of formulas whose inputs it changes. It states no version.
    is_library = (
        b"Application" in properties and b"AppVersion" not in properties and b"fileVersion" not in book
    )
    is_pending = on_load or is_skipped
    return Calculation(is_pending, is_skipped, is_pending or is_manual or is_library)


def percent_styles(xml: bytes, place: Place) -> dict[int, float]:
    """For each style that shows a percent, by its number, the stored number for 100%."""
    if b"%" not in xml and not re.search(rb"""numFmtId\s*=\s*["'](?:9|10)["']""", xml):
        return {}
    root = _tree(xml, place, most_tags=4 * _MOST_TAGS)
    formats = {str(number): code for number, code in BUILT_IN_FORMATS.items()}
    formats |= {one.get("numFmtId", ""): one.get("formatCode", "") for one in root.iterfind("{*}numFmts/*")}
    wholes = {number: whole for number, code in formats.items() if (whole := stored_whole(code))}
    used = (style.get("numFmtId", "") for style in root.iterfind("{*}cellXfs/{*}xf"))
    return {style: wholes[number] for style, number in enumerate(used) if number in wholes}


def comments_on(part: str, read: Callable[[str], bytes], place: Place) -> dict[Position, str]:
    """Of the sheet in `part`. Excel keeps a thread of replies twice, and its own part has the plain text."""
    folder, name = posixpath.split(part)
    links = read(f"{folder}/_rels/{name}.rels")
    found: dict[str, dict[Position, str]] = {"comments": {}, "threadedComment": {}}
    for link in elements(links, "Relationship", place) if b"omment" in links else ():
        texts = found.get(link.get("Type", "").rpartition("/")[2])
        target = posixpath.normpath(posixpath.join("/", folder, link.get("Target", "")))
        if texts is None or not (xml := read(target.lower().lstrip("/"))):
            continue
        for comment in _tree(xml, place).iterfind(".//*[@ref]"):
            rows, columns = range_named(comment.get("ref", ""))
            text = "".join(piece for one in comment.iterfind("{*}text") for piece in one.itertext())
            if rows and columns:
                texts[rows[0], columns[0]] = f"{texts.get((rows[0], columns[0]), '')} {text}".strip()
    return found["comments"] | found["threadedComment"]


def elements(xml: bytes, name: str, place: Place) -> list[dict[str, str]]:
    """The attributes of each element called `name`, without their namespaces."""
    return [
        {key.rpartition("}")[2]: value for key, value in one.items()}
        for one in _tree(xml, place).iterfind(f".//{{*}}{name}")
    ]


def _tree(xml: bytes, place: Place, most_tags: int = _MOST_TAGS) -> ElementTree.Element:
    if xml.count(b"<") > most_tags:
        raise PopbridgeError(
            f"the workbook's list of sheets, styles or comments has more than the limit of {most_tags:,} "
            "tags",
            place,
            code=TOO_LARGE,
        )
    try:
        return ElementTree.fromstring(xml)
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise damaged(place) from error


def range_named(name: str) -> tuple[range, range]:
    """The rows and the columns of `B3:C5` or `B3`."""
    corners = [(int(row), column_number(letters.encode())) for letters, row in _CELL_NAME.findall(name)]
    (top, left), (bottom, right) = (corners[0], corners[-1]) if corners else ((1, 1), (0, 0))
    return range(top - 1, bottom), range(left - 1, right)


def column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters.upper())))
