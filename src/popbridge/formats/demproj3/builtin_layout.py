"""The built-in layout, which is popbridge's own: sections in any order, each under its label."""

import re

from attrs import field, frozen

from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.formats.demproj3.dos_text import DosText
from popbridge.formats.demproj3.raw_inputs import WORD_INPUTS, Inputs, RawInput, When
from popbridge.io.numbers import NumberReader, is_number, quoted
from popbridge.model import SEXES
from popbridge.tables.vocabulary.ages import OPEN, Age, parse_age

# Input -> the spellings of its label.
_LABELS = {
    "title": "TITLE",
    "first_year": "BASE YEAR",
    "final_year": "FINAL YEAR",
    "scale": "SCALE",
    "method": "METHOD",
    "population": "(?:BASE )?POPULATION",
    "tfr": "TFR|TOTAL FERTILITY RATE",
    "fertility_shares": "FERTILITY SHARES",
    "sex_ratio_at_birth": "SEX RATIO AT BIRTH",
    "life_expectancy": "LIFE EXPECTANCY",
    "model_table": "MODEL (?:LIFE )?TABLE",
    "migration": "NET MIGRATION",
    "migration_shares": "MIGRATION SHARES",
    "urban_percent": "PERCENT URBAN",
}
_SPELLINGS = "|".join(f"(?P<{name}>{label})" for name, label in _LABELS.items()).replace(" ", r"\s+")
_LABEL = re.compile(rf"\s*+(?:{_SPELLINGS})\b[\s:=;]*", re.IGNORECASE)
_AGE_TABLES = ("population", "migration_shares")
# Series -> the values in a row.
_SERIES = {
    "tfr": 1,
    "fertility_shares": 7,
    "sex_ratio_at_birth": 1,
    "life_expectancy": 2,
    "migration": 2,
    "urban_percent": 1,
}
_MOTHER_AGES = [f"{age}-{age + 4}" for age in range(15, 50, 5)]
_HEADER_WORDS = {"age", "ages", "year", "period", "male", "males", "female", "females", *_MOTHER_AGES}
_IGNORED = re.compile(r"\s*+(?:[*#].*|[-=_+|;,\s]*+)")
_PERIOD = re.compile(r"([0-9]{4})(?:[-\u2013]([0-9]{4}|[0-9]{2}))?")
_HINT = "for a file in another layout, describe it with `layout=`"


@frozen
class _Section:
    """`rows` are (line, words); the first may be what follows the label on its own line."""

    place: Place
    rows: list[tuple[int, list[str]]] = field(factory=list)
    texts: list[str] = field(factory=list)


def read_labelled(text: DosText, notes: list[Note]) -> Inputs:
    notes.append(
        warning(
            "unchecked-layout",
            "the file was read with popbridge's own layout, because the layout of DemProj for DOS is not "
            "published; compare the inputs that were read with an old printout",
            text.place,
        )
    )
    sections = _sections(text, notes)
    cells = [
        word
        for name, one in sections.items()
        if name not in WORD_INPUTS
        for _, row in one.rows
        for word in row
    ]
    numbers = NumberReader(cells, text.decimal)
    inputs: Inputs = {}
    for name, section in sections.items():
        if not section.rows:
            raise PopbridgeError("nothing follows this label", section.place, code="missing-value")
        names_a_table = name == "fertility_shares" and not any(map(str.isdigit, "".join(section.texts)))
        if name in WORD_INPUTS or names_a_table:
            _refuse_more_rows(section)
            inputs[name] = RawInput(section.place, text=section.texts[0])
        elif name in _AGE_TABLES:
            inputs |= _age_table(name, section, numbers)
        elif name in _SERIES:
            inputs |= _series(name, section, numbers)
        else:
            _refuse_more_rows(section)
            inputs[name] = RawInput(
                section.place, numbers=tuple(_numbers(section, *section.rows[0], 1, numbers))
            )
    return inputs


def _sections(text: DosText, notes: list[Note]) -> dict[str, _Section]:
    sections: dict[str, _Section] = {}
    current, skipped = None, []
    for number, (line, words) in enumerate(zip(text.lines, text.words(), strict=True), 1):
        if _IGNORED.fullmatch(line):
            continue
        label, start = _LABEL.match(line), 0
        if label and label.lastgroup:
            place, start = (
                text.place.at(number, " ".join(label[label.lastgroup].upper().split())),
                label.end(),
            )
            if label.lastgroup in sections:
                raise PopbridgeError("this label appears again", place, code="given-twice")
            current = sections[label.lastgroup] = _Section(place)
        if current is None:
            skipped.append(number)
        elif rest := line[start:].strip():
            current.rows.append((number, [word.text for word in words if word.start >= start]))
            # A title may start with a sign that elsewhere only follows a label.
            current.texts.append(_title(line, label) if label and label["title"] else rest)
    if not sections:
        message = f"found none of the built-in layout's labels; {_HINT}"
        raise PopbridgeError(message, text.place, code="unknown-format")
    if skipped:
        notes.append(
            warning(
                "unread-text",
                f"{len(skipped)} line(s) above the first label were not read; if they hold an input, put a "
                "label before it",
                text.place.at(skipped[0]),
            )
        )
    return sections


def _title(line: str, label: re.Match[str]) -> str:
    return re.sub(r"\A\s*(?::|=\s)", "", line[label.end("title") :]).strip()


def _refuse_more_rows(section: _Section) -> None:
    if len(section.rows) > 1:
        message = f"{quoted(section.texts[1])} is not a label of the built-in layout; {_HINT}"
        raise PopbridgeError(message, section.place.at(section.rows[1][0]), code="unknown-name")


def _numbers(section: _Section, line: int, words: list[str], count: int, reader: NumberReader) -> list[float]:
    place = section.place.at(line)
    if len(words) != count:
        message = f"expected {count} value(s), found {quoted(' '.join(words))}; {_HINT}"
        raise PopbridgeError(message, place, code="wrong-length")
    return [reader.read(word, place) for word in words]


def _closed_up(words: list[str]) -> list[str]:
    """A row whose label is spaced, as in `0 - 4` and `80 +`."""
    length = {"-": 3, "+": 2}.get("".join(words[1:2]), 1)
    return ["".join(words[:length]), *words[length:]]


def _body(section: _Section) -> tuple[list[tuple[int, list[str]]], tuple[str, ...]]:
    """The rows below any header, and the sexes in the header's order."""
    rows = [(line, _closed_up(words)) for line, words in section.rows if words]
    header = [word.casefold() for word in rows[0][1]] if rows else []
    if len(rows) < 2 or not set(header) <= _HEADER_WORDS:
        return rows, SEXES
    if [word for word in header if word in _MOTHER_AGES] not in ([], _MOTHER_AGES):
        message = "expected the ages 15-19 to 45-49 in order"
        raise PopbridgeError(message, section.place.at(rows[0][0]), code="not-an-age")
    first = next((word for word in header if "male" in word), "male")
    return rows[1:], SEXES[::-1] if first.startswith("female") else SEXES


def _age_table(name: str, section: _Section, reader: NumberReader) -> Inputs:
    rows, sexes = _body(section)
    values: list[list[float]] = []
    is_open = False
    for index, (line, (label, *words)) in enumerate(rows):
        place, age = section.place.at(line), 5 * index
        if is_open and index == len(values) and label.casefold() == "total":
            _check_total(values, _numbers(section, line, words, 2, reader), words, place)
        elif is_open:
            message = f"{quoted(label)} was not expected after the open age group; {_HINT}"
            raise PopbridgeError(message, place, code="unknown-name")
        elif (group := parse_age(label)) in (Age(age, age + 5, "range"), Age(age, OPEN)):
            is_open = group == Age(age, OPEN)
            values.append(_numbers(section, line, words, 2, reader))
        else:
            message = f"expected the ages {age}-{age + 4} or {age}+, found {quoted(label)}"
            raise PopbridgeError(message, place, code="ages-incomplete")
    if not is_open:
        message = "the table has no open age group, such as 80+; it may be cut off"
        raise PopbridgeError(message, section.place, code="ages-incomplete")
    return {
        f"{name}_{sex}": RawInput(section.place, numbers=column)
        for sex, column in zip(sexes, zip(*values, strict=True), strict=True)
    }


def _check_total(values: list[list[float]], totals: list[float], words: list[str], place: Place) -> None:
    for parts, total, word in zip(zip(*values, strict=True), totals, words, strict=True):
        decimals = max(len(f"{value:.6f}".rstrip("0").partition(".")[2]) for value in parts)
        if abs(sum(parts) - total) > len(parts) / 2 / 10**decimals + 0.5 * word.isdecimal():
            message = f"the total is {word}, but the ages sum to {sum(parts):.10g}"
            raise PopbridgeError(message, place, code="total-differs")


def _series(name: str, section: _Section, reader: NumberReader) -> Inputs:
    (rows, sexes), width = _body(section), _SERIES[name]
    times = None
    if len(rows) == 1 and len(rows[0][1]) == width and all(map(is_number, rows[0][1])):
        values = [_numbers(section, *rows[0], width, reader)]
    else:
        times = tuple(_when(words, width, section.place.at(line)) for line, words in rows)
        values = [_numbers(section, line, words[1:], width, reader) for line, words in rows]
    if width != len(SEXES):
        return {
            name: RawInput(section.place, numbers=tuple(one for row in values for one in row), times=times)
        }
    return {
        f"{name}_{sex}": RawInput(section.place, numbers=tuple(row[column] for row in values), times=times)
        for column, sex in enumerate(sexes)
    }


def _when(words: list[str], width: int, place: Place) -> When:
    match = _PERIOD.fullmatch(words[0])
    if match is None:
        message = f"expected a period or a year and then {width} value(s), found {quoted(' '.join(words))}"
        raise PopbridgeError(f"{message}; {_HINT}", place, code="not-a-year")
    start, end = int(match[1]), match[2] or match[1]
    return start, int(end) if len(end) == 4 else start + (int(end) - start) % 100
