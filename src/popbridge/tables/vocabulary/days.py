"""Days in labels: `1 January 2022`, `31.12.`, `mid-year`."""

import re
from functools import cache, lru_cache

from popbridge.tables.vocabulary import months, pattern, unaccented, words

# The month, the day, and the year if it is stated. Month 0 stands for a date such as 01/07/2020.
Day = tuple[int, int, int | None]

_ISO = re.compile(r"(?<!\d)(\d{4}) ?[-/.年년] ?(\d\d?) ?[-/.月월] ?(\d\d?)(?!\d)")
_LOCAL = re.compile(r"(?<![\d.])(\d\d?)([-/.])(\d\d?)\2(\d{4})(?!\d)|(?<![\d.])(31\.12|0?1\.0?[17])\.(?!\d)")
_MID = re.compile(r"\bmid \d{4}")
_NAMED_DAYS = {"mid_year": (7, 1), "year_end": (12, 31), "year_start": (1, 1)}


@cache
def _numbering() -> re.Pattern[str]:
    return re.compile(rf"{pattern('table')}\.?[ _]?\d[\d.]*|^\d\d?\.\d\d?\.(?!\d)", re.IGNORECASE)


def without_table_number(title: str) -> str:
    """Without `Table 1.1`, which is neither a date nor a name."""
    return _numbering().sub("", title)


@cache
def _in_words() -> list[re.Pattern[str]]:
    day = rf"(?P<day>\d\d?|{pattern('first')})(?: {pattern('ordinal')})?"
    month, of = rf"(?P<month>{'|'.join(months())})", rf"(?: {pattern('of')})?"
    year = rf"(?:{of} (?P<year>\d{{4}}))?\b"
    return [re.compile(rf"\b{day}{of} {month}{year}"), re.compile(rf"\b{month} {day}{year}")]


@lru_cache(maxsize=1024)
def days_in(label: str) -> tuple[Day, ...]:
    label = without_table_number(unaccented(label))
    found: list[Day] = [(int(month), int(day), int(year)) for year, month, day in _ISO.findall(label)]
    for first, mark, second, year, short in _LOCAL.findall(label):
        day, month = map(int, short.split(".") if short else (first, second))
        if month > 12:
            day, month = month, day
        elif day <= 12 and day != month and mark not in ("", "."):
            month = 0
        found.append((month, day, int(year) if year else None))
    text = " ".join(words.words(label))
    for spelling in _in_words() if not months().keys().isdisjoint(words.words(label)) else ():
        for match in spelling.finditer(text):
            day = int(match["day"]) if match["day"].isdecimal() else 1
            found.append((months()[match["month"]], day, int(match["year"]) if match["year"] else None))
    named = _MID.sub("mid year", text)
    return tuple(found or ((*day, None) for key, day in _NAMED_DAYS.items() if words.says(named, key)))
