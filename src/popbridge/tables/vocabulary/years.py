"""Years, periods and dates in labels."""

import re
from functools import lru_cache

from attrs import frozen

from popbridge.tables.vocabulary.words import is_footer

YEAR = re.compile(r"(?<![\d])(?:1[6-9]|2[0-2])\d\d(?!\d)")
_PERIOD = re.compile(r"(\d{4}) ?[-\u2013/] ?(\d{4})")
_ONLY_DATE = re.compile(
    r"(?:\d\d?[./-]){0,2}\d{4}(?:[./-]\d\d?){0,2}[-+*]?|\d{4} ?[-\u2013/] ?\d{4}|\d{4}-?[QKM]\d\d?"
)
_SETTING = re.compile(r"\W*([^\d:]{1,25}):")
_ABOUT_THE_TABLE = re.compile(
    r"year|ann[eé]e|a[nñ]o|jahr|stichtag|refer|period|cens|pop|pobl|bev|tab|title", re.I
)
_SUBJECT = re.compile(
    r" *(?:\w+ ){0,2}(?:popula|pobla|bev[oö]lk|resid|cens)\w*+(?! (?:div|dep|unit|off|bur|sec|stat))", re.I
)
_EDITED = re.compile(
    r"\b(?:last (?:modified|updated?)|updated|extracted|downloaded|published|generated|revision|"
    r"exported|created|printed|retrieved|accessed|released?|version|run|saved|issued|extrait|"
    r"prospects|mise a jour|mise à jour|erstellt|base|basis)\b.*|\d{4} revision",
    re.IGNORECASE,
)
_ESTIMATES_BASE = re.compile(r"(\b(?:estimat|project).{0,200}?)\bbased on\D{0,40}\d{4}", re.IGNORECASE)


@frozen(order=True)
class When:
    """A year, or the period from `first` to `last`, and how the table spells it."""

    first: int
    last: int
    label: str


@lru_cache(maxsize=4096)
def when_in(label: str) -> When | None:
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
    kept = (_EDITED.sub("", title) for title in titles if _may_date_the_table(title))
    return tuple(_ESTIMATES_BASE.sub(r"\1", title) for title in kept)


def _may_date_the_table(title: str) -> bool:
    """Of lines such as `Contact: ...` and `Year: 2020`, only those about the year or the people."""
    setting = _SETTING.match(title)
    return not is_footer(title) and (
        not setting or bool(_ABOUT_THE_TABLE.search(setting[1]) or _SUBJECT.match(title, setting.end()))
    )
