"""All of a projection that is not a table of numbers, as text by key."""

import difflib
import re
from collections.abc import Iterator
from datetime import date
from itertools import takewhile
from pathlib import PureWindowsPath
from typing import Any

from attrs import asdict, fields_dict

from popbridge.errors import Note, Place, PopbridgeError
from popbridge.history.saving import history_in, history_text
from popbridge.io.numbers import quoted
from popbridge.model import SEXES, Part, Projection
from popbridge.model.history import Step
from popbridge.model.metadata import Caption
from popbridge.model.quantities import CHOICES, NODES, value_at
from popbridge.model.results import code_of_old_note

VERSION = 3
SOURCES = "sources."
# A date is two numbers, as each country's spreadsheet would spell it anew.
DATE_PARTS = {"base_month": "base_date.month", "base_day": "base_date.day"}
_DATE_CAPTIONS = (
    Caption("Base month", "With the day, the date of the first population. Optional."),
    Caption("Base day"),
)


def _captioned() -> Iterator[tuple[str, type, Caption]]:
    """Key, type and caption. Lone numbers come next to last. What is new follows all the released rows."""
    for node in sorted(NODES, key=lambda one: (one.path == "area_code", float in one.kinds)):
        if node.path == "base_date":
            yield from zip(DATE_PARTS, (int, int), _DATE_CAPTIONS, strict=True)
        elif node.caption:
            yield node.path, next((kind for kind in (int, float) if kind in node.kinds), str), node.caption


CAPTIONS = {key: caption for key, _, caption in _captioned()}
_KINDS = {key: kind for key, kind, _ in _captioned()}
# Key -> its type, in the saved order: the description, the choices, then the rest.
PLAIN = {key: _KINDS[key] for key in (*takewhile(lambda key: key not in CHOICES, _KINDS), *CHOICES, *_KINDS)}
_IN_PERCENT = {node.path for node in NODES if node.measure and node.measure.unit.startswith("percent")}
CHECKS = (
    *("version", "form.constant", "form.listed", "check.assumptions", "check.model", "check.outputs"),
    *("check.population", "check.tfr"),
    *(
        f"{kind}.{name}.{sex}"
        for kind in ("check", "form")
        for name in ("life_expectancy", "net_migration")
        for sex in SEXES
    ),
)
_PART = "|".join(fields_dict(Part))
_NOTE = r"(?:results\.)?notes\.[0-9]{1,6}(?:\.file|\.field|\.level|\.code)?"
_NUMBERED = re.compile(rf"(?:original_)?parts\.[0-9]{{1,6}}\.(?:{_PART})|{_NOTE}|history\.[0-9]{{1,6}}")
_NEW = re.compile(r"(?:parts\.[0-9]+\.)?area_code$|original_parts\.|history\.")
# Short enough for a cell, and never cut beside a space, which a spreadsheet might trim.
_PIECE = re.compile(r".{0,3999}\S(?=\S|$)|.{1,4000}")
_WHOLE = re.compile(r"(-?[0-9]{1,18})(?:[.,]0{1,2})?")
_DECIMAL = re.compile(r"[-+]?[0-9]*[.,]?[0-9]+(?:e[-+]?[0-9]{1,3})?", re.IGNORECASE)

Setting = str | int | float


def settings_of(projection: Projection) -> Iterator[tuple[str, Setting]]:
    """What is new in this version comes last, so that an older popbridge first asks for an upgrade."""
    settings = dict(_settings(projection))
    new = {key: settings.pop(key) for key in list(settings) if _NEW.match(key)}
    yield from (settings | {"version": VERSION} | new).items()


def _settings(projection: Projection) -> Iterator[tuple[str, Setting]]:
    for key in PLAIN:
        value = value_at(projection, DATE_PARTS.get(key, key))
        if isinstance(value, Setting) and (key, value) != ("title", ""):
            yield key, value
    yield from ((SOURCES + name, text) for name, text in projection.sources.items())
    yield from _part_settings("parts", projection.parts)
    results = projection.results
    for prefix, notes in (("notes", projection.notes), ("results.notes", results.notes if results else ())):
        for number, note in enumerate(notes, 1):
            yield f"{prefix}.{number}", note.message
            file = note.place.file and PureWindowsPath(note.place.file).name
            about = {"file": file, "field": note.place.field, "level": note.level, "code": note.code}
            yield from ((f"{prefix}.{number}.{key}", text) for key, text in about.items() if text)
    yield from _part_settings("original_parts", projection.original_parts)
    pieces = _PIECE.findall(history_text(projection.history)) if projection.history else ()
    yield from ((f"history.{number}", piece) for number, piece in enumerate(pieces, 1))


def _part_settings(name: str, parts: tuple[Part, ...]) -> Iterator[tuple[str, Setting]]:
    for number, part in enumerate(parts, 1):
        yield from ((f"{name}.{number}.{key}", one) for key, one in asdict(part).items() if one is not None)


def whole_number(text: str, place: Place, what: str = "a whole number", *, code: str = "not-a-number") -> int:
    match = _WHOLE.fullmatch(text.strip())
    if match is None:
        found = quoted(text) if text.strip() else "an empty cell"
        raise PopbridgeError(f"expected {what}, found {found}", place, code=code)
    return int(match[1])


def unknown_name(name: str, known: list[str], what: str, place: Place) -> PopbridgeError:
    close = difflib.get_close_matches(name[:80], known, n=1)
    hint = f"; did you mean {close[0]!r}?" if close else ""
    message = f"{quoted(name)} is not {what} that popbridge knows{hint}"
    return PopbridgeError(message, place, code="unknown-name")


def is_setting(key: str) -> bool:
    return key.startswith(SOURCES) or key in PLAIN or key in CHECKS or bool(_NUMBERED.fullmatch(key))


class Settings:
    """The settings that a reader found, each with its place."""

    def __init__(self) -> None:
        self.texts: dict[str, str] = {}
        self.places: dict[str, Place] = {}

    def add(self, key: str, text: str, place: Place) -> None:
        is_source = key.lower().startswith(SOURCES)
        key = SOURCES + key[len(SOURCES) :] if is_source else key.lower()
        if not is_setting(key):
            raise unknown_name(key, list(PLAIN), "a setting", place)
        if key in self.texts:
            message = f"{key} is given twice, first on line {self.places[key].line}"
            raise PopbridgeError(message, place, code="given-twice")
        self.texts[key], self.places[key] = text, place
        if key == "version" and (version := whole_number(text, place)) > VERSION:
            message = f"the file is version {version}, and this popbridge reads up to version {VERSION}"
            raise PopbridgeError(f"{message}; install a newer popbridge", place, code="newer-version")

    def value(self, key: str) -> Any:
        text, place = self.texts[key], self.places[key]
        kind = PLAIN.get(key, int if key.endswith(("country_code", "region_code")) else str)
        if kind is int:
            return whole_number(text, place)
        if kind is float:
            text = text.strip().removesuffix("%").rstrip() if key in _IN_PERCENT else text
            if not _DECIMAL.fullmatch(text.strip()):
                raise PopbridgeError(f"expected a number, found {quoted(text)}", place, code="not-a-number")
            return float(text.replace(",", "."))
        return text.strip().lower() if key in CHOICES else text

    def plain(self) -> dict[str, Any]:
        return {key: self.value(key) for key in PLAIN if key in self.texts}

    def words(self, key: str) -> list[str]:
        return self.texts.get(key, "").lower().split()

    def sources(self) -> dict[str, str]:
        return {key[len(SOURCES) :]: text for key, text in self.texts.items() if key.startswith(SOURCES)}

    def base_date(self) -> date | None:
        given = [key for key in DATE_PARTS if key in self.texts]
        if not given:
            return None
        parts = [self.value(key) for key in ("first_year", *given)]
        try:
            return date(*parts)
        except (TypeError, ValueError, OverflowError) as error:
            message = "the base date needs a month and a day that exist in the first year"
            raise PopbridgeError(message, self.places[given[0]], code="not-a-date") from error

    def parts(self, prefix: str) -> tuple[Part, ...]:
        return tuple(
            Part(one.pop("name", ""), one.pop("sha256", ""), **one) for one in self._numbered(prefix)
        )

    def history(self) -> tuple[Step, ...]:
        text = "".join(one[""] for one in self._numbered("history."))
        place = next((self.places[key] for key in self.texts if key.startswith("history.")), None)
        return history_in(text, place) if place else ()

    def notes(self, prefix: str) -> list[Note]:
        return [
            Note(
                one[""],
                Place(one.get("file"), field=one.get("field")),
                one.get("level", "warning"),
                one.get("code") or code_of_old_note(one[""]),
            )
            for one in self._numbered(prefix)
            if "" in one
        ]

    def _numbered(self, prefix: str) -> list[dict[str, Any]]:
        found: dict[int, dict[str, Any]] = {}
        for key in self.texts:
            if key.startswith(prefix):
                number, _, field = key.removeprefix(prefix).partition(".")
                found.setdefault(int(number), {})[field] = self.value(key)
        return [found[number] for number in sorted(found)]
