"""Age labels, from `0-4` and `85 Jahre und mehr` to the dates that Excel makes of `5-9`."""

import datetime
import re
from collections.abc import Sequence
from functools import cache, lru_cache

from attrs import evolve, frozen

from popbridge.errors import PopbridgeError
from popbridge.io.grid import BadCell, Cell, cell_text
from popbridge.io.limits import MAX_TABLE_AGE
from popbridge.io.numbers import is_number
from popbridge.tables.vocabulary import pattern, unaccented

OPEN = 1000
LOWEST_BARE_OPEN_AGE = 60


@frozen
class Age:
    """Ages from `start` up to, but not including, `end`, which is OPEN for `80+`.

    `form` is how it was spelled: "bare" (`5`), "range" (`5-9`), "date", "over" (`>80`, which may mean
    80+ or 81+), "rest" (an open group with no first age), or "exact".
    """

    start: int
    end: int
    form: str = "exact"

    def __str__(self) -> str:
        if self.end == OPEN:
            return f"{self.start}+"
        return str(self.start) if self.end == self.start + 1 else f"{self.start}-{self.end - 1}"


# Tables by age at the start of a year give this age to the children who are born during it.
BORN_IN_YEAR = Age(-1, 0, "bare")

_FOOTNOTE = re.compile(r"(?<=\S)\s*(?:\*+|[¹²³\u2070-\u2079]+\)?|[(\[]\w[)\]])$|\s+(?:\w\)|\w/)$|\s*\.{2,}$")
# Most cells are counts or rates. Those from 30000 to 49999 may be dates that have lost their format.
_MANY = re.compile(r"([34]\d{4})|[1-9]\d{3,4}|\d{6,}|\d+\.\d*[1-9]")
# SDMX may give a code with its label, and the ILO's codes start with the name of their list.
_CODED = re.compile(r"[A-Z_][\w+-]*: ?(\S.*)|AGE_[A-Z\d]+_(Y.+)")
# These need no vocabulary, so that reading our own formats does not load it.
_PLAIN = re.compile(r"(\d{1,3})(?:-(\d{1,3})|(\+))?")
_BARE = re.compile(r"(\d{1,3})(?:[.,]0+)?")
# As Excel shortens the months that it makes of age groups.
_MONTHS = {
    **dict.fromkeys(("jan", "ene"), 1),
    **dict.fromkeys(("apr", "avr", "abr"), 4),
    **dict.fromkeys(("may", "mai"), 5),
    **dict.fromkeys(("sep", "set"), 9),
    **dict.fromkeys(("oct", "okt", "out"), 10),
}
_NAMED_DATE = re.compile(r"(?:(\d{1,2})[-./ ]+)?([a-z]{3})[a-z]{0,7}\.?(?:[-./ ]+(\d\d?|\d{4}))?")
_ISO_DATE = re.compile(r"(\d{4})[-/](\d\d)[-/](\d\d)(?:[ t]00:00(?::00)?)?")
_LOCAL_DATE = re.compile(r"(\d\d?)[./-](\d\d?)[./-](\d{4}|\d\d)(?: 0?0:00(?::00)?)?")
# The only age groups that pass for dates; the commoner come first, since 1 May 2009 fits two.
_DATE_LIKE = ((5, 9), (10, 14), (1, 4), (5, 10), (10, 15), (1, 5))


@cache
def _spellings() -> tuple[re.Pattern[str], list[tuple[str, re.Pattern[str]]]]:
    """The words that add nothing to an age, such as `years`, and each way to spell one without them."""
    age = r"(\d{1,3})"
    forms = (
        ("bare", _BARE.pattern),
        ("single", rf"{age} ?-?"),
        ("below", rf"{age} ?(?:{pattern('to_under')}|- ?<|to <) ?(\d+)"),
        ("below", rf"\[{age} ?[-,;] ?{age}[)\[]"),
        ("range", rf"{age} ?(?:-+|{pattern('to')}|_| ) ?{age}"),
        ("under", rf"(?:<|{pattern('under')}) ?{age}"),
        ("under", rf"{age} ?{pattern('and_under')}"),
        ("open", rf"{age} ?(?:[-+]|{pattern('and_over')})"),
        ("open", rf"(?:>=|≥|\+|{pattern('from')}) ?{age}"),
        ("over", rf"(?:>|{pattern('over')}) ?{age}"),
    )
    noise = rf"{pattern('age_word')}\.?|^{pattern('age_prefix')}|\by(?= ?\d)(?<!\d y)"
    return re.compile(noise), [(form, re.compile(spelling)) for form, spelling in forms]


@cache
def _phrase(key: str) -> re.Pattern[str]:
    return re.compile(pattern(key))


def parse_age(cell: Cell) -> Age | None:
    if isinstance(cell, BadCell):
        return None
    if isinstance(cell, datetime.date):
        return _from_date(cell.day, cell.month, cell.year)
    text = cell_text(cell)
    if many := _MANY.fullmatch(text):
        return _date_in(text) if many[1] else None
    return _from_text(text) if 0 < len(text) <= 60 else None


@lru_cache(maxsize=4096)
def _from_text(label: str) -> Age | None:
    if coded := _CODED.fullmatch(label):
        return _from_text(coded[1] or coded[2])
    text = _FOOTNOTE.sub("", unaccented(label)).casefold().strip("'")
    text = " ".join(re.sub("[\u2010-\u2015\u2212\u301c~]", "-", text).split())
    if plain := _PLAIN.fullmatch(text):
        form = "range" if plain[2] else "open" if plain[3] else "bare"
        return _age(form, int(plain[1]), int(plain[2] or 0))
    if text == "-1":
        return BORN_IN_YEAR
    if text in ("y_open", "open-ended age class"):
        return Age(0, OPEN, "rest")
    if is_number(text) and not _BARE.fullmatch(text):
        return _date_in(text)  # Such as 12 034 or +5.
    if date := _date_in(text):
        return date
    if _phrase("infant").fullmatch(text):
        return Age(0, 1)
    text = _phrase("one").sub("1", text)
    text = re.sub(r"^(?:y|age)_?(?=\d|lt|g[et])|(?<=\d)(?=[a-z]{2})", " ", text).replace("_", " ")
    noise, forms = _spellings()
    short = " ".join(noise.sub(" ", text).split())
    for form, spelling in forms:
        if match := spelling.fullmatch(short):
            if short != text and form == "bare":
                form = "single"
            elif form == "single" and not re.search(r"- ?j", text):
                continue
            return _age(form, *map(int, match.groups()))
    return None


def _age(form: str, first: int, second: int = 0) -> Age | None:
    start, end = {
        "bare": (first, first + 1),
        "single": (first, first + 1),
        "range": (first, second + 1),
        "below": (first, second),
        "under": (0, first),
    }.get(form, (first, OPEN))
    if start >= end or start > MAX_TABLE_AGE:
        return None
    if end > MAX_TABLE_AGE + 1:
        # 999 is a common way to write "and over".
        return Age(start, OPEN, form if form == "over" else "exact") if end == OPEN else None
    return Age(start, end, form if form in ("bare", "range") else "exact")


def _date_in(text: str) -> Age | None:
    if re.fullmatch(r"[34]\d{4}", text):
        # A date that has lost its format is Excel's count of days.
        date = datetime.date(1899, 12, 30) + datetime.timedelta(int(text))
        return _from_date(date.day, date.month, date.year)
    if match := _ISO_DATE.fullmatch(text):
        return _from_date(int(match[3]), int(match[2]), int(match[1]))
    if match := _LOCAL_DATE.fullmatch(text):
        first, second, year = map(int, match.groups())
        return _from_date(first, second, year) if second != 1 else _from_date(second, first, year)
    if (match := _NAMED_DATE.fullmatch(text)) and match[2] in _MONTHS:
        if match[1]:
            return _from_date(int(match[1]), _MONTHS[match[2]], int(match[3] or 0))
        if match[3]:
            return _from_date(int(match[3]) % 100, _MONTHS[match[2]], 0)
    return None


def _from_date(day: int, month: int, year: int) -> Age | None:
    readings = [{day, month}, {month, year % 100} if day == 1 else set()]
    return next((Age(low, high + 1, "date") for low, high in _DATE_LIKE if {low, high} in readings), None)


def settle(ages: Sequence[Age]) -> list[Age]:
    """What the labels of one series mean together: `5` may be 5-9, and `5-10` may stop short of 10."""
    starts = {age.start for age in ages if age.form != "bare"}
    ranges = [age for age in ages if age.form in ("range", "date")]
    upper_is_next = sum(age.end - 1 in starts for age in ranges) > sum(age.end in starts for age in ranges)
    has_1_to_4 = any(age.start == 1 and age.end >= 5 for age in ranges)
    every_start = {age.start for age in ages}
    in_fives = all(start < 5 or start % 5 == 0 for start in every_start)

    def closed(age: Age) -> Age:
        if age.form in ("range", "date") and age.end - age.start > 1:
            if upper_is_next or (has_1_to_4 and (age.start, age.end) == (0, 2)):
                return evolve(age, end=age.end - 1)
        elif age.form == "bare" and in_fives and (age.start >= 5 or not every_start & {2, 3, 4}):
            return evolve(age, end=1 if age.start == 0 and 1 in every_start else age.start // 5 * 5 + 5)
        return age

    settled = [closed(age) for age in ages]
    last_end = max((age.end for age in settled if age.end != OPEN), default=0)

    def opened(age: Age) -> Age:
        if age.form == "rest":
            return Age(last_end, OPEN)
        return Age(age.start + 1, OPEN) if age.form == "over" and last_end == age.start + 1 else age

    return [opened(age) for age in settled]


@lru_cache(maxsize=16)
def stated_ages(text: str) -> list[str]:
    """The labels that `0-4..80+`, `0..100+` or `total,0,1-4,5-9..85+` stands for."""
    labels = []
    for item in re.split(r"[,;]", text):
        first, dots, last = (part.strip() for part in item.partition(".."))
        start, end = parse_age(first), parse_age(last)
        if not dots and (start or first.casefold() in ("total", "unknown")):
            labels.append(f"{start} years" if start else first)
        elif (
            start
            and end
            and end.start > start.start
            and not (end.start - start.start) % (width := start.end - start.start)
        ):
            groups = [*(Age(age, age + width) for age in range(start.start, end.start, width)), end]
            labels += [f"{group} years" for group in groups]
        else:
            raise PopbridgeError(
                f"#age-groups= takes ages such as 0-4..80+ or 0..100+ or total,0,1-4,5-9..85+, not {item!r}",
                code="not-an-age",
            )
    return labels
