"""A table's calendar years, as a projection's steps.

Year t's assumptions carry the population from its day in t-1 to its day in t. So with people counted on
1 January they are the rates of t-1, on 31 December those of t, and at mid-year half of each.
"""

import math

import numpy as np
from attrs import frozen

from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.model import AgeSeries, Array
from popbridge.model.dates import Dated, day_in_words, year_gone
from popbridge.model.phrases import span_text
from popbridge.tables import AgeYearTable


def calendar_years(dated: Dated, span: range) -> tuple[int, int]:
    """The first and last calendar year that the steps into `span` touch."""
    gone = year_gone(dated)
    return span[0] - (gone < 1), span[-1] - (gone == 0)


@frozen
class Placed:
    """A table beside a projection's date. `is_chosen` says that the user picked its one year."""

    table: AgeYearTable
    place: Place
    dated: Dated
    asked_from: int
    is_chosen: bool

    @property
    def is_between_counts(self) -> bool:
        """2020-2025 runs from the count of 2020 to that of 2025, whatever their day. 2021-2025 does not."""
        return bool((self.table.last_years - self.table.years == self.table.spans).all())

    @property
    def _gone(self) -> float:
        return 1 if self.is_between_counts else year_gone(self.dated)

    @property
    def _years(self) -> list[int]:
        starts = self.table.years + self.is_between_counts
        return [
            int(start) + n for start, span in zip(starts, self.table.spans, strict=True) for n in range(span)
        ]

    @property
    def steps(self) -> range:
        """The years whose whole step the table covers."""
        years = self._years
        return range(years[0] + (self._gone < 1), years[-1] + (self._gone == 0) + 1)

    def source_note(self, span: range, sex: str | None) -> str:
        return f"{span_text(span)}{f', {sex}s' if sex else ''}: from {self.table.source}"

    def in_steps(self, values: Array, span: range, first_year: int, notes: list[Note]) -> AgeSeries:
        """`values` [column, age] for the years of `span` up to the table's end, after which they hold."""
        years, gone = self._years, self._gone
        # The first year's assumptions carry nobody.
        needed = range(max(span[0], first_year + 1), span.stop)
        if needed:
            self._check_cover(needed, notes)
        by_year = AgeSeries(np.repeat(values, self.table.spans, axis=0), years)
        own = range(span[0], max(span[0], min(span[-1], years[-1] + (gone < 1))) + 1)
        both = by_year.dense(range(own.start - 1, own.stop))
        rows = both[:-1] if gone == 0 else both[1:] + (1 - gone) * (both[:-1] - both[1:])
        return AgeSeries(rows, own)

    def _check_cover(self, needed: range, notes: list[Note]) -> None:
        years, steps, gone, place = self._years, self.steps, self._gone, self.place
        day = day_in_words(self.dated) or "mid-year"
        first = needed[0] - math.ceil(1 - gone)
        if len(years) == 1 and (self.is_chosen or years[0] == self.asked_from):
            if not set(needed) <= set(steps):
                message = (
                    f"the table has one set of figures, which is used for all of {span_text(needed)}; if "
                    "the rates should change, give a table with several years"
                )
                notes.append(warning("table-held", message, place))
            return
        if years[0] > needed[0] - (gone == 0) or years[-1] < self.asked_from:
            edge = f"starts in {years[0]}" if years[0] > first else f"ends in {years[-1]}"
            raise PopbridgeError(
                f"the table {edge}, but the step from {day} {needed[0] - 1} to {day} {needed[0]} needs the "
                f"figures of {first}; to use one year's figures for all years, choose that year with #year=",
                place,
                code="year-not-covered",
            )
        if steps.start > needed[0]:
            message = (
                f"the table starts in {years[0]}, so the figures of that year are also used for the end of "
                f"{first}; add {first} to the table if you have it"
            )
            notes.append(warning("table-held", message, place))
        if steps.stop <= needed[-1]:
            message = (
                f"the table ends in {years[-1]}, so its last figures are used up to {needed[-1]}; if the "
                "rates should go on changing, add later years"
            )
            notes.append(warning("table-held", message, place))
        if len(years) <= years[-1] - years[0]:
            message = (
                "the table skips some years, so their figures were interpolated on a straight line; add "
                "those years if you have them"
            )
            notes.append(warning("table-interpolated", message, place))
        if self.is_between_counts:
            return
        year = needed[0] - (gone == 0)
        carried = f"the figures of {year}" if gone in (0, 1) else f"those of {year - 1} and {year} together"
        message = f"{carried} are used for the step from {day} {needed[0] - 1} to {day} {needed[0]}"
        notes.append(detail("rates-in-steps", message, Place(field="base_date")))


def typed_year_notes(dated: Dated, year: int) -> list[Note]:
    """For assumptions typed by year: those years are the projection's own, which 1 January puts one ahead."""
    if year_gone(dated):
        return []
    message = (
        f"people are counted on 1 January, so an assumption for {year} applies to the twelve months before "
        f"1 January {year}, which is the calendar year {year - 1}; for the calendar year {year}, give "
        f"{year + 1}"
    )
    return [warning("typed-years-lead-up", message, Place(field="base_date"))]
