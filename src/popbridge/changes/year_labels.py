"""A projection's years, for formats that have no base date and so date a population by its method."""

from datetime import date
from types import SimpleNamespace
from typing import Any

from attrs import evolve, fields, has

from popbridge.changes.single_years import YEARLY_METHODS
from popbridge.errors import Note, Place, warning
from popbridge.model import AgeSeries, Projection, Results, Series
from popbridge.model.dates import day_in_words, year_gone
from popbridge.model.projection import INPUTS


def yearly_methods_for(projection: Projection) -> tuple[str, ...]:
    """The methods that such a format has, starting with the one to restate any other in."""
    at_midyear = projection.base_date is not None and abs(year_gone(projection) - 0.5) < 0.25
    return YEARLY_METHODS[::-1] if at_midyear else YEARLY_METHODS


def dated_by_method(projection: Projection, notes: list[Note]) -> Projection:
    """1 January becomes 31 December of the year before. Any other date that does not fit gets a warning."""
    when, methods = projection.base_date, yearly_methods_for(projection)
    if when is None:
        return projection
    method = projection.method if projection.method in methods else methods[0]
    undated = SimpleNamespace(base_date=None, method=method)
    shift, place = year_gone(undated) - year_gone(projection), Place(field="base_date")
    own, day = f"{day_in_words(projection)} {when.year}", day_in_words(undated)
    if shift == 1:
        message = (
            f"this format counts people on 31 December, so every year is labelled one earlier: {own} is "
            f"31 December {when.year - 1}; no count changes"
        )
        notes.append(warning("years-relabelled", message, place))
        moved: dict[str, Any] = {name: _a_year_earlier(getattr(projection, name)) for name in INPUTS}
        return evolve(
            projection,
            first_year=projection.first_year - 1,
            final_year=projection.final_year - 1,
            base_date=date(when.year - 1, 12, 31),
            results=_a_year_earlier(projection.results),
            **moved,
        )
    if shift:
        message = (
            f"this format has no base date: the population of {own} will be taken for that of {day} "
            f"{when.year}, {round(12 * abs(shift), 1):g} months {'later' if shift > 0 else 'earlier'}, "
            "and so in every year"
        )
        notes.append(warning("date-shifted", message, place))
    return projection


def _a_year_earlier(value: Any) -> Any:
    if isinstance(value, Series | AgeSeries):
        return value if value.years is None else evolve(value, years=[year - 1 for year in value.years])
    if isinstance(value, Results):
        indicators = {name: _a_year_earlier(series) for name, series in value.indicators.items()}
        return evolve(value, years=[year - 1 for year in value.years], indicators=indicators)
    if not has(type(value)):
        return value
    return evolve(
        value, **{one.alias: _a_year_earlier(getattr(value, one.name)) for one in fields(type(value))}
    )
