"""Years, periods and dates in labels."""

import re
from functools import cache, lru_cache

from attrs import frozen

from popbridge.tables.vocabulary import pattern, unaccented
from popbridge.tables.vocabulary.words import is_footer, says, words

YEAR = re.compile(r"(?<![\d])(?:1[6-9]|2[0-2])\d\d(?!\d)")
_PERIOD = re.compile(r"(\d{4}) ?[-\u2013/] ?(\d{4})")
_ONLY_DATE = re.compile(
    r"(?:\d\d?[./-]){0,2}\d{4}(?:[./-]\d\d?){0,2}[-+*]?|\d{4} ?[-\u2013/] ?\d{4}|\d{4}-?[QKM]\d\d?"
)
_SETTING = re.compile(r"\W*([^\d:]{1,25}):")
_OFFICE = re.compile(r" *\w+ (?:div|dep|unit|off|bur|sec|stat)", re.IGNORECASE)
_ESTIMATES_BASE = re.compile(r"(\b(?:estimat|project).{0,200}?)\bbased on\D{0,40}\d{4}", re.IGNORECASE)


@frozen(order=True)
class When:
    """A year, or the period from `first` to `last`, and how the table spells it."""

    first: int
    last: int
    label: str


@lru_cache(maxsize=4096)
def when_in(label: str) -> When | None:
    label = unaccented(label)
    if period := _PERIOD.search(label):
        first, last = int(period[1]), int(period[2])
        if YEAR.fullmatch(period[1]) and first <= last:
            return When(first, last, f"{first}-{last}")
    years = set(YEAR.findall(label))
    if len(years) != 1:
        return None
    year = years.pop()
    return When(int(year), int(year), label if is_date(label) else year)


def is_date(label: str) -> bool:
    return bool(_ONLY_DATE.fullmatch(label) and YEAR.search(label))


def when_in_titles(titles: tuple[str, ...]) -> When | None:
    """The year that the titles name, if they name just one."""
    text = " ; ".join(dating_titles(titles))
    return when_in(text) if text else None


@lru_cache(maxsize=64)
def dating_titles(titles: tuple[str, ...]) -> tuple[str, ...]:
    """The titles, without what they say of when the file was made, or of the census behind an estimate."""
    kept = (_edited().sub("", unaccented(title)) for title in titles if _may_date_the_table(title))
    return tuple(_ESTIMATES_BASE.sub(r"\1", title) for title in kept)


@cache
def _edited() -> re.Pattern[str]:
    return re.compile(rf"{pattern('edited')}.*|\d{{4}} revision", re.IGNORECASE)


def _may_date_the_table(title: str) -> bool:
    """Of lines such as `Contact: ...` and `Year: 2020`, only those about the year or the people."""
    if not (setting := _SETTING.match(title)):
        return not is_footer(title)
    name, text = setting[1], title[setting.end() :]
    is_named = says(name, "year_heading", "population", "table") or bool(
        {"title", "reference", "estimates"} & {*words(name)}
    )
    is_about_people = says(" ".join(words(text)[:3]), "population") and not _OFFICE.match(text)
    return not is_footer(title) and (is_named or is_about_people)
