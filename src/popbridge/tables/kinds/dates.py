"""The day on which a series' people were counted, and the moment at which its ages are taken."""

import datetime
from collections.abc import Iterable, Iterator
from pathlib import PurePath

from popbridge.errors import Note, warning
from popbridge.tables.reading import Table
from popbridge.tables.series import Series
from popbridge.tables.vocabulary import words
from popbridge.tables.vocabulary.days import days_in
from popbridge.tables.vocabulary.years import dating_titles

_USUAL = ((1, 1), (6, 30), (7, 1), (12, 31))
# Eurostat's codes.
_BASES = {"REACH": "reached", "COMPLET": "completed"}


def date_of(one: Series, table: Table, notes: list[Note]) -> datetime.date | None:
    """By the series' own labels, or else by the text nearest to it."""
    options = table.options
    year = one.when.first if one.when else options.year_number
    if options.date or (one.when and one.when.first != one.when.last):
        return options.date
    for texts, is_aside in _texts_by_nearness(one, table):
        found = {day: text for text in texts for day in days_in(text)}
        days = {
            (month, day): text
            for (month, day, stated), text in found.items()
            # Another year's census day says nothing of this year; a footer may date the file itself.
            if (month, day) in _USUAL or (not is_aside and stated in (None, year))
            if not is_aside or stated in (None, year)
        }
        if len(days) > 1 or any(not month for month, _ in days):
            labels = " and ".join(f"'{text[:80]}'" for text in dict.fromkeys(days.values()))
            message = (
                f"the day of the count is not clear from {labels}, so no day was taken from the table; "
                'state the day as "FILE#date=YYYY-MM-DD"'
            )
            notes.append(warning("date-unclear", message, table.place))
            return None
        if days and year:
            try:
                return datetime.date(year, *next(iter(days)))
            except ValueError:
                return None
    return None


def _texts_by_nearness(one: Series, table: Table) -> Iterator[tuple[Iterable[str], bool]]:
    found, place = one.part.observations, table.place
    yield [label.text for label in one.labels if label.role not in ("area", "code")], False
    yield [*(label.name for label in one.labels), one.part.ages.name], False
    yield dating_titles(found.titles), False
    yield [found.sheet_name, PurePath(place.file or "").name, place.member or ""], True
    if any(label.role == "day" and label.text.endswith(".5") for label in one.labels):
        yield ["mid-year"], False
    yield found.notes, True


def age_basis(one: Series, table: Table) -> str | None:
    """Whether the ages of a year's events are "completed", "reached" in the year, or those at its "start"."""
    for text in () if table.options.ages else (*one.texts, one.part.ages.name, *one.part.titles):
        if text.upper() in _BASES:
            return _BASES[text.upper()]
        for basis, key in (
            ("reached", "age_reached"),
            ("start", "age_at_start"),
            ("completed", "age_completed"),
        ):
            if words.says(text, key):
                return basis
    return table.options.ages
