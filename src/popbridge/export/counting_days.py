"""What tables, charts and the report say of the day on which people are counted."""

from collections.abc import Iterable

from popbridge.errors import Note, detail, warning
from popbridge.model.dates import Day
from popbridge.model.phrases import counted

_YEAR_BEFORE = (
    "a calendar year's births, deaths, migrants and rates stand under the next year, whose 1 January they "
    "lead up to"
)


def date_notes(days: Iterable[tuple[str, str | None]], on: Day | None = None) -> list[Note]:
    """From each projection's name and `day_in_words`. It is a warning where the days differ.

    With `on`, all were moved to that day.
    """
    by_day: dict[str | None, list[str]] = {}
    for name, day in days:
        by_day.setdefault(on._replace(year=None).in_words if on else day, []).append(name)
    known = {day: names for day, names in by_day.items() if day}
    if not known:
        return []
    flows = [warning("flows-of-year-before", _YEAR_BEFORE)] if "1 January" in known else []
    if len(by_day) == 1:
        return [detail("counting-day", f"populations are at {next(iter(known))}"), *flows]
    message = "populations are " + ", and ".join(
        f"at {day} in {counted(names)}" for day, names in known.items()
    )
    return [(warning if len(known) > 1 else detail)("counting-days-differ", message), *flows]


def sentence(note: Note) -> str:
    return f"{note.message[0].upper()}{note.message[1:]}."
