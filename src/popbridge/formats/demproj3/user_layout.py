"""Reading by a user's layout file, which finds each input by label, by line and column, or by position."""

import re
from decimal import Decimal
from pathlib import Path
from typing import Any

from jsonschema import Draft202012Validator
from jsonschema.exceptions import ValidationError, best_match

from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.formats.demproj3.dos_text import DosText, Word
from popbridge.formats.demproj3.raw_inputs import WORD_INPUTS, Inputs, RawInput
from popbridge.io.files import read_bytes
from popbridge.io.json_text import parse_json
from popbridge.io.limits import TOO_LARGE
from popbridge.io.numbers import NumberReader, quoted
from popbridge.io.schemas import load_schema
from popbridge.io.text import decode

Locator = dict[str, Any]

SCHEMA = "demproj3-layout-1.schema.json"
_MOST_BYTES = 50_000
_MOST_BRACKETS = 200
_MOST_LISTED = 20
_SINGLE = ("first_year", "final_year")
# Inputs of which a file may hold one set for both sexes.
_SHARED_BY_SEXES = ("life_expectancy", "migration", "migration_shares")
_NUMBER_START = re.compile(r"[-+]?[.,]?[0-9]")
_SPAN = re.compile(r"[0-9]+(?:[-\u2013/][0-9]+)+|[0-9]+\+")


def read_by_layout(text: DosText, path: Path, notes: list[Note]) -> Inputs:
    layout = _load_layout(path)
    finder = _Finder(text, commas_separate=layout.get("commas_separate", False))
    taken: dict[str, list[Word]] = {}
    faults: list[Note] = []
    for name, locator in layout["inputs"].items():
        try:
            if "value" not in locator:
                taken[name] = finder.words(locator, name, is_text=_is_text(name, locator))
        except PopbridgeError as error:
            faults += error.faults
    if faults:
        raise PopbridgeError(faults)
    finder.check_cover(taken, notes, packed=layout.get("packed", False))
    cells = [word.text for name, words in taken.items() if name != "title" for word in words]
    reader = NumberReader(cells, text.decimal)
    inputs: Inputs = {}
    for name, locator in layout["inputs"].items():
        by_year = locator.get("by", "year" if name == "urban_percent" else "period") == "year"
        if name in taken:
            place = text.place.at(taken[name][0].line, name)
            given = taken[name][0].text if _is_text(name, locator) else _numbers(taken[name], reader, place)
        else:
            place, given = Place(str(path), field=name), locator["value"]
        if isinstance(given, str):
            inputs[name] = RawInput(place, text=_decoded(given, locator, place))
        else:
            factor = Decimal(str(locator.get("factor", 1)))
            values = given if isinstance(given, list) else [given]
            numbers = tuple(float(Decimal(str(value)) * factor) for value in values)
            inputs[name] = RawInput(place, numbers=numbers, by_year=by_year)
    return inputs


def _is_text(name: str, locator: Locator) -> bool:
    return name in WORD_INPUTS or "codes" in locator


def _numbers(words: list[Word], reader: NumberReader, place: Place) -> list[float]:
    return [reader.read(word.text, place.at(word.line)) for word in words]


def _decoded(text: str, locator: Locator, place: Place) -> str:
    codes: dict[str, str] = {code.casefold(): meaning for code, meaning in locator.get("codes", {}).items()}
    if codes and text.casefold() not in codes:
        message = f"{quoted(text)} is not among the layout's codes, {', '.join(codes)}"
        raise PopbridgeError(message, place, code="unknown-name")
    return codes.get(text.casefold(), text)


def _stands_for_number(word: Word) -> bool:
    """A damaged number keeps its place in a run, or all the later ones would move up."""
    return word.is_number or (_NUMBER_START.match(word.text) is not None and not _SPAN.fullmatch(word.text))


def _load_layout(path: Path) -> dict[str, Any]:
    place, data = Place(str(path)), read_bytes(path)
    if len(data) > _MOST_BYTES or data.count(b"[") + data.count(b"{") > _MOST_BRACKETS:
        message = f"a layout is limited to {_MOST_BYTES:,} bytes and {_MOST_BRACKETS} objects and lists"
        raise PopbridgeError(message, place, code=TOO_LARGE)
    layout: dict[str, Any] = parse_json(decode(data, place, []), place)
    errors = list(Draft202012Validator(load_schema(SCHEMA)).iter_errors(layout))
    if errors:
        raise PopbridgeError(dict.fromkeys(_fault(error, place) for error in errors[:_MOST_LISTED]))
    return layout


def _fault(error: ValidationError, place: Place) -> Note:
    # The schema words the rules that jsonschema would only recite.
    worded = (
        error.validator in ("anyOf", "not") and isinstance(error.schema, dict) and error.schema.get("title")
    )
    message = f"expected {worded}" if worded else (best_match([error]) or error).message[:200]
    return Note(message, place.at(field=".".join(map(str, error.absolute_path))), code="bad-layout-file")


class _Finder:
    def __init__(self, text: DosText, *, commas_separate: bool) -> None:
        self.text, self.by_line = text, text.words(commas_separate=commas_separate)
        self.numbers = [word for words in self.by_line for word in words if word.is_number]

    def words(self, locator: Locator, name: str, *, is_text: bool) -> list[Word]:
        place = self.text.place.at(field=name)
        if "columns" in locator:
            return self._in_columns(locator, place)
        if "label" in locator:
            line, column = self._label_end(locator, place)
            place = place.at(line)
            if is_text and "position" not in locator:
                return [self._rest_of_line(line, column, place)]
            run = self._run_after(line, column)
        else:
            line = int(locator.get("line", 1))
            if is_text and "position" not in locator:
                return [self._rest_of_line(line, 0, place, or_next=False)]
            run = [word for words in self.by_line[line - 1 :] for word in words if _stands_for_number(word)]
        first, step = int(locator.get("position", 1)), int(locator.get("step", 1))
        takes_all = "label" in locator and not is_text and name not in _SINGLE
        count = int(locator.get("count", max(len(run[first - 1 :: step]), 1) if takes_all else 1))
        last = first + step * (count - 1)
        if last > len(run):
            message = (
                f"the layout file asks for the number in position {last}, but only {len(run)} number(s) "
                "follow"
            )
            raise PopbridgeError(message, place, code="layout-does-not-fit")
        return run[first - 1 : last : step]

    def _line(self, number: int, place: Place) -> str:
        if number > len(self.text.lines):
            message = f"the layout asks for line {number}; the file may be cut off"
            raise PopbridgeError(message, place, code="layout-does-not-fit")
        return self.text.lines[number - 1]

    def _in_columns(self, locator: Locator, place: Place) -> list[Word]:
        first, last = map(int, locator["columns"])
        if last < first:
            message = f"the layout's columns run backwards, from {first} to {last}"
            raise PopbridgeError(message, place, code="bad-layout-file")
        words, width = [], last - first + 1
        for index in range(int(locator.get("count", 1))):
            down, across = divmod(index, int(locator.get("per_line", 1)))
            line, start = int(locator["line"]) + down, first - 1 + across * width
            cell = self._line(line, place)[start : start + width]
            if not cell.strip():
                message = f"columns {start + 1} to {start + width} are blank"
                raise PopbridgeError(message, place.at(line), code="layout-does-not-fit")
            words.append(Word(cell.strip(), line, start, start + width))
        return words

    def _matches(self, label: str) -> list[tuple[int, int]]:
        """The line of each match, and the column after it."""
        spelling = r"\s+".join(map(re.escape, label.split()))
        pattern = re.compile(rf"(?<!\w){spelling}(?:(?<!\w)|(?!\w))", re.IGNORECASE)
        lines = enumerate(self.text.lines, 1)
        return [(number, match.end()) for number, line in lines for match in pattern.finditer(line)]

    def _label_end(self, locator: Locator, place: Place) -> tuple[int, int]:
        label = locator["after" if "after" in locator else "label"]
        found = self._matches(label)
        if len(found) > 1:
            message = (
                f"the label {label!r} is on lines {found[0][0]} and {found[1][0]}; in the layout file, make "
                'the label longer, or use "after" to name a label that comes before the right one'
            )
            raise PopbridgeError(message, place, code="choice-needed")
        if found and "after" in locator:
            label = locator["label"]
            found = [match for match in self._matches(label) if match > found[0]]
        if not found:
            raise PopbridgeError(f"the label {label!r} is not in the file", place, code="layout-does-not-fit")
        return found[0]

    def _rest_of_line(self, line: int, column: int, place: Place, *, or_next: bool = True) -> Word:
        for number in (line, line + 1) if or_next else (line,):
            whole = self._line(number, place)
            if text := whole[column:].lstrip(' :=,"').rstrip(' ,"'):
                return Word(text, number, column, len(whole))
            column = 0
        raise PopbridgeError("the line is blank", place.at(line), code="layout-does-not-fit")

    def _run_after(self, line: int, column: int) -> list[Word]:
        """Up to a line that starts with a letter, once past any header that has no numbers."""
        run: list[Word] = []
        for number, words in enumerate(self.by_line[line - 1 :], line):
            own = [word for word in words if number > line or word.start >= column]
            numbers = [word for word in own if _stands_for_number(word)]
            if number > line and own and own[0].text[0].isalpha() and (run or numbers):
                break
            run += numbers
        return run

    def check_cover(self, taken: dict[str, list[Word]], notes: list[Note], *, packed: bool) -> None:
        """Refuse numbers that are read twice or in part, and say how many are not read."""
        owners: dict[tuple[int, int], str] = {}
        for name, words in taken.items():
            stem = name.rpartition("_")[0]
            owner = stem if stem in _SHARED_BY_SEXES and name.endswith("male") else name
            for word in words:
                for column in range(word.start, min(word.stop, len(self.text.lines[word.line - 1]))):
                    if (other := owners.setdefault((word.line, column), owner)) != owner:
                        message = (
                            f"the layout file uses {quoted(word.text)} both for this input and for {other}"
                        )
                        raise PopbridgeError(
                            message, self.text.place.at(word.line, name), code="layout-does-not-fit"
                        )
        unread = []
        for word in self.numbers:
            covered = [(word.line, column) in owners for column in range(word.start, word.stop)]
            if not any(covered):
                unread.append(word)
            elif not (all(covered) or packed):
                message = (
                    f"the columns in the layout file cover only a part of the number {quoted(word.text)}; "
                    'if that is right, set "packed" to true'
                )
                raise PopbridgeError(message, self.text.place.at(word.line), code="layout-does-not-fit")
        if unread:
            message = (
                f"{len(unread)} number(s) in the file were not read, and the first is "
                f"{quoted(unread[0].text)}; check that the layout file leaves out no input"
            )
            notes.append(warning("unread-numbers", message, self.text.place.at(unread[0].line)))
