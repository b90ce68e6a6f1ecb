"""The day on which a table's people were counted."""

import datetime
import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import PurePath

from popbridge.errors import Note, Place, warning
from popbridge.io.grid import TableOptions
from popbridge.tables.sex_and_year import Described
from popbridge.tables.vocabulary import words
from popbridge.tables.vocabulary.years import dating_titles

_MONTH_NAMES = (
    "january jan janvier janv enero janeiro januar janner",
    "february feb fevrier febrero fevereiro februar",
    "march mar mars marzo marco marz",
    "april apr avril abril",
    "may mai mayo maio",
    "june jun juin junio junho juni",
    "july jul juillet julio julho juli",
    "august aug aout agosto",
    "september sep sept septembre septiembre setiembre setembro",
    "october oct octobre octubre outubro oktober",
    "november nov novembre noviembre novembro",
    "december dec decembre diciembre dezembro dezember",
)
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_MONTH, _DAY = "|".join(_MONTHS), r"(?P<day>\d\d?|first|premier|primero|primeiro)"
_SUFFIX, _YEAR = r"(?: (?:st|nd|rd|th|er|ro|o|\xba))?", r"(?: (?:del? )?(?P<year>\d{4}))?\b"
_IN_WORDS = [
    re.compile(rf"\b{_DAY}{_SUFFIX}(?: (?:of|de))? (?P<month>{_MONTH}){_YEAR}"),
    re.compile(rf"\b(?P<month>{_MONTH}) {_DAY}{_SUFFIX}{_YEAR}"),
]
_ISO = re.compile(r"(?<!\d)(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?!\d)")
_LOCAL = re.compile(r"(?<![\d.])(\d\d?)([-/.])(\d\d?)\2(\d{4})(?!\d)|(?<![\d.])(31\.12|0?1\.0?[17])\.(?!\d)")
_NUMBERING = re.compile(r"\b(?:tab\w*|cuadro|quadro)\.? ?\d[\d.]*|^\d\d?\.\d\d?\.(?!\d)", re.IGNORECASE)
_START, _MIDDLE, _END = (1, 1), (7, 1), (12, 31)
_USUAL = (_START, (6, 30), _MIDDLE, _END)
_PHRASES = (
    (
        _MIDDLE,
        r"\bmid ?(?:year|\d{4})|\bmilieu d(?:e l)? annee|\bmitad del? ano|\bmeio do ano|\bjahresmitte",
    ),
    (
        _END,
        r"\byear end\b|\bend of (?:the )?year|\bfin d(?:e l)? annee|\bfin del? ano|\bfi(?:m|nal) do ano|"
        r"\bjahresende",
    ),
    (
        _START,
        r"\b(?:start|beginning) of (?:the )?year|\bdebut d(?:e l)? annee|\binicio d(?:el?|o) ano|"
        # Eurostat's name for these tables, and the Human Mortality Database's title.
        r"\bjahres(?:anfang|beginn)|\bpjan|\bpopulation size (?:[15] year|abridged)",
    ),
)

# The month, the day, and the year if it is stated. Month 0 stands for a date such as 01/07/2020.
_Day = tuple[int, int, int | None]


def date_of(one: Described, options: TableOptions, place: Place, notes: list[Note]) -> datetime.date | None:
    """By the series' own labels, or else by the text nearest to it."""
    year = one.when.first if one.when else options.year_number
    if options.date or (one.when and one.when.first != one.when.last):
        return options.date
    for texts, is_aside in _texts_by_nearness(one, place):
        found = {day: text for text in texts for day in _days_in(text)}
        days = {
            (month, day): text
            for (month, day, stated), text in found.items()
            # Another year's census day says nothing of this year; a footer may date the file itself.
            if (month, day) in _USUAL or (not is_aside and stated in (None, year))
            if not is_aside or stated in (None, year)
        }
        if len(days) > 1 or any(not month for month, _ in days):
            labels = " and ".join(f"'{text[:80]}'" for text in dict.fromkeys(days.values()))
            message = f"the day of the count is not clear from {labels}; state it as FILE#date=YYYY-MM-DD"
            notes.append(warning("date-unclear", message, place))
            return None
        if days and year:
            try:
                return datetime.date(year, *next(iter(days)))
            except ValueError:
                return None
    return None


def _texts_by_nearness(one: Described, place: Place) -> Iterator[tuple[Iterable[str], bool]]:
    block = one.series.block
    yield [label.text for label in one.series.labels if label.role not in ("area", "code")], False
    yield [*(label.name for label in one.series.labels), *block.age_headings], False
    yield dating_titles(block.titles), False
    yield [block.view.sheet.name or "", PurePath(place.file or "").name, place.member or ""], True
    if block.mid_period(one.series.lines[0]).endswith(".5"):
        yield ["mid-year"], False
    yield block.footers, True


@lru_cache(maxsize=1024)
def _days_in(label: str) -> tuple[_Day, ...]:
    label = _NUMBERING.sub("", label)
    found: list[_Day] = [(int(month), int(day), int(year)) for year, month, day in _ISO.findall(label)]
    for first, mark, second, year, short in _LOCAL.findall(label):
        day, month = map(int, short.split(".") if short else (first, second))
        if month > 12:
            day, month = month, day
        elif day <= 12 and day != month and mark not in ("", "."):
            month = 0
        found.append((month, day, int(year) if year else None))
    text = " ".join(words.words(label))
    for pattern in _IN_WORDS:
        for match in pattern.finditer(text):
            day = int(match["day"]) if match["day"].isdecimal() else 1
            found.append((_MONTHS[match["month"]], day, int(match["year"]) if match["year"] else None))
    return tuple(found or ((*day, None) for day, phrase in _PHRASES if re.search(phrase, text)))
