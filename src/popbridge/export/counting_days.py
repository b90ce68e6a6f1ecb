"""What tables, charts and the report say of the day on which people are counted."""

from collections.abc import Iterable

from popbridge.errors import Note, detail, warning, without_advice
from popbridge.model.dates import Day
from popbridge.model.phrases import counted

_YEAR_BEFORE = (
    "the figures for a year are the population on 1 January, and the births, deaths, migrants and rates of "
    "the year before; for the births during 2022, for example, look under 2023"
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
    if len(known) > 1:
        message += (
            ". Figures for the same year can therefore differ by up to a year's growth; "
            "`on='07-01'` gives all figures for the same day"
        )
    return [(warning if len(known) > 1 else detail)("counting-days-differ", message), *flows]


def sentence(note: Note) -> str:
    """For under a table or chart, whose reader cannot follow advice about arguments."""
    message = without_advice(note.message, lambda mention: False)
    return f"{message[0].upper()}{message[1:]}."
