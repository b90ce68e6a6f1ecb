"""PC-Axis (.px): `KEYWORD[language]("subkey")=values;` entries, and then the data."""

import codecs
import math
import re
from collections.abc import Iterator
from itertools import product

from popbridge.errors import Note, Place, PopbridgeError
from popbridge.io.grid import Cell, TableOptions
from popbridge.io.limits import MAX_CELLS, MAX_CUBE_VALUES, MAX_NESTING, TOO_LARGE
from popbridge.io.numbers import quoted
from popbridge.io.text import decode, note_open_end
from popbridge.tables.cubes.cube import Variable, cube
from popbridge.tables.layout import Role
from popbridge.tables.observations import Observations

_START = re.compile(
    r'^[ \t]*(?:CHARSET|AXIS-VERSION|MATRIX|STUB|HEADING|SUBJECT-CODE) ?= ?"[^"\n]*" ?[;,]', re.MULTILINE
)
_CODE_PAGE = re.compile(rb'CODEPAGE ?= ?"([\w-]{1,30})"')
_KEY = re.compile(r'\s*+([A-Za-z][\w.-]*+)(?:\[([\w-]++)\])?+ *+(?:\(((?:"[^"]*+"|[^")])*+)\))?+\s*+=')
_ENTRY_VALUE = re.compile(r'((?:"[^"]*+"|[^";]++)*+);')
# A long text is broken into several quoted pieces with no comma between them.
_TEXT = re.compile(r'(?:"[^"]*+"\s*+)++')
_DATUM = re.compile(r'"[^"]*+"|[^\s,;"]++')
_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")

_Entries = dict[tuple[str, ...], list[str]]


def is_pc_axis(head: str) -> bool:
    return bool(_START.search(head))


def read_pc_axis(data: bytes, options: TableOptions, place: Place, notes: list[Note]) -> Observations:
    text = decode(data, place, notes, options.encoding or _declared_encoding(data))
    entries, start = _entries(text, place)
    stub, heading = (
        [_variable(name, entries, place) for name in entries.get((keyword,), [])]
        for keyword in ("STUB", "HEADING")
    )
    if not 0 < len(stub + heading) <= MAX_NESTING:
        raise PopbridgeError(
            f"STUB and HEADING must name from 1 to {MAX_NESTING} variables", place, code="damaged-file"
        )
    size = math.prod(len(one.labels) for one in stub + heading)
    if size > MAX_CUBE_VALUES:
        raise PopbridgeError(
            f"the table has more than the limit of {MAX_CUBE_VALUES:,} values", place, code=TOO_LARGE
        )
    note_open_end(text, place, notes)
    if any(key[0] == "KEYS" for key in entries):
        values = _keyed_values(text, start, stub, size, entries, place)
    else:
        if (count := sum(1 for _ in _DATUM.finditer(text, start))) != size:
            raise PopbridgeError(
                f"DATA has {count:,} values, but the variables need {size:,}; the file may be cut off",
                place,
                code="file-cut-off",
            )
        values = (_value(datum[0]) for datum in _DATUM.finditer(text, start))
    variables = stub + heading
    if not any(any(labels) for one in variables for kind, labels in one.asides if kind == "unit"):
        variables.append(Variable("UNITS", entries.get(("UNITS",), [])[:1] or [""], role="unit"))
    return cube(_titles(entries), variables, values, options, place)


def _declared_encoding(data: bytes) -> str | None:
    """Files that were saved again as UTF-8 still declare their old code page."""
    declared = _CODE_PAGE.search(data, 0, 10_000)
    try:
        data.decode()
    except UnicodeDecodeError:
        try:
            name = codecs.lookup(declared[1].decode()).name if declared else None
        except LookupError:
            return None
        return name if name and name.startswith(("cp", "iso8859", "mac")) else None
    return None


def _entries(text: str, place: Place) -> tuple[_Entries, int]:
    """The entries in English if the file has it, else in its first language; and where the data start."""
    languages: dict[str | None, _Entries] = {None: {}}
    at = pieces = 0
    while key := _KEY.match(text, at):
        if key[1].upper() == "DATA":
            english = languages.get("en", {})
            is_whole = ("STUB",) in english or ("HEADING",) in english
            return (languages[None] | english if is_whole else languages[None]), key.end()
        if not (value := _ENTRY_VALUE.match(text, key.end())):
            break
        pieces += 1 + text.count('"', at, value.end()) // 2
        if pieces > MAX_CELLS // 4:
            raise PopbridgeError(
                f"the file has more than the limit of {MAX_CELLS // 4:,} labels", place, code=TOO_LARGE
            )
        languages.setdefault(key[2], {})[key[1].upper(), *_texts(key[3] or "")] = _texts(value[1])
        at = value.end()
    rest = text[at : at + 200].lstrip()
    cause = f"expected a PC-Axis entry such as KEYWORD=...; but found {quoted(rest)}" if rest else ""
    line = text.count("\n", 0, at + len(text[at : at + 200]) - len(rest)) + 1
    raise PopbridgeError(
        cause or "the PC-Axis file has no DATA; it may be cut off",
        place.at(line),
        code="damaged-file" if rest else "file-cut-off",
    )


def _texts(value: str) -> list[str]:
    found = ["".join(text.split('"')[1::2]).strip() for text in _TEXT.findall(value)]
    return found or ([value.strip()] if value.strip() else [])


def _variable(name: str, entries: _Entries, place: Place) -> Variable:
    labels = entries.get(("VALUES", name)) or entries.get(("TIMEVAL", name))
    if not labels:
        raise PopbridgeError(f"the variable {quoted(name)} has no VALUES", place, code="damaged-file")
    role: Role | None = (
        "year" if ("TIMEVAL", name) in entries else "area" if ("MAP", name) in entries else None
    )
    # ELIMINATION names the total, or says YES where the values add up to one that is not there.
    total = next(iter(entries.get(("ELIMINATION", name), ())), None)
    # Each of several contents, such as people and percent, may have its own unit and day.
    keywords: dict[Role, str] = (
        {"unit": "UNITS", "day": "REFPERIOD"} if entries.get(("CONTVARIABLE",)) == [name] else {}
    )
    asides = [
        (kind, [", ".join(entries.get((key, label), ())) for label in labels])
        for kind, key in keywords.items()
    ]
    return Variable(name, labels, entries.get(("CODES", name), []), role, total, total == "YES", asides)


def _titles(entries: _Entries) -> Iterator[str]:
    yield from entries.get(("TITLE",)) or entries.get(("DESCRIPTION",)) or entries.get(("CONTENTS",)) or []
    yield from entries.get(("REFPERIOD",), ())


def _value(datum: str) -> Cell:
    """Quoted dots stand for a missing value."""
    return float(datum) if _NUMBER.fullmatch(datum) else datum.strip('"') if datum.strip('".') else ""


def _keyed_values(
    text: str, start: int, stub: list[Variable], size: int, entries: _Entries, place: Place
) -> Iterator[Cell]:
    """With KEYS, each row starts with its labels or codes, and rows of zeros are left out."""
    keys = [one.codes if entries.get(("KEYS", one.name)) == ["CODES"] else one.labels for one in stub]
    known = list(map(set, keys))
    if [len(some) for some in known] != [len(one.labels) for one in stub] or not text.rstrip().endswith(";"):
        raise PopbridgeError(
            "the KEYS do not match the variables, or the file is cut off", place, code="damaged-file"
        )
    width = len(stub) + size // math.prod(map(len, keys))
    rows: dict[tuple[str, ...], int] = {}
    row: list[re.Match[str]] = []
    for datum in _DATUM.finditer(text, start):
        row.append(datum)
        if len(row) == width:
            key = tuple(cell[0].strip('" ') for cell in row[: len(stub)])
            if key in rows or not all(part in some for part, some in zip(key, known, strict=True)):
                break
            rows[key], row = row[len(stub)].start(), []
    if row:
        line = text.count("\n", 0, row[0].start()) + 1
        raise PopbridgeError(
            "this row of DATA is too short, is repeated, or has an unknown key",
            place.at(line),
            code="damaged-file",
        )
    for key in product(*keys):
        data = _DATUM.finditer(text, rows[key]) if key in rows else None
        yield from (_value(next(data)[0]) if data else 0.0 for _ in range(width - len(stub)))
