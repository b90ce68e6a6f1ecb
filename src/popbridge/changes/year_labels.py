"""A projection's years, for formats that have no base date and so date a population by its method."""

from datetime import date
from typing import Any

from attrs import evolve, fields, has

from popbridge.changes.counting_day import with_base_on
from popbridge.changes.effect_size import difference_in_words, run_once
from popbridge.changes.single_years import YEARLY_METHODS
from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.model import AgeSeries, Projection, Results, Series
from popbridge.model.dates import METHOD_DAYS, Day, day_in_words, year_gone
from popbridge.model.projection import INPUTS


def yearly_methods_for(projection: Projection) -> tuple[str, ...]:
    """The methods that such a format has, starting with the one to restate any other in."""
    at_midyear = abs(year_gone(projection) - 0.5) < 0.25
    return YEARLY_METHODS[::-1] if at_midyear else YEARLY_METHODS


def dated_by_method(projection: Projection, notes: list[Note]) -> Projection:
    """With its base population moved to the method's nearest day, which may lie in the year before."""
    when, methods = projection.base_date, yearly_methods_for(projection)
    if when is None:
        return projection
    if projection.method == methods[1] and Day(*METHOD_DAYS[methods[0]]).year_gone == year_gone(projection):
        return _under_method(projection, methods[0], notes)
    day = Day(*METHOD_DAYS[projection.method if projection.method in methods else methods[0]])
    shift, place = day.year_gone - year_gone(projection), Place(field="base_date")
    own = f"{day_in_words(projection)} {when.year}"
    if shift % 1 and not projection.can_run:
        raise PopbridgeError(
            f"this format counts people on {day.in_words}, and without assumptions those of {own} cannot be "
            "moved to that day",
            place,
            code="day-not-held",
        )
    if shift > 0.5:
        shift -= 1
        outcome = "is nearest to" if shift else "is"
        message = (
            f"this format counts people on 31 December, so every year is labelled one earlier: {own} "
            f"{outcome} 31 December {when.year - 1}{'' if shift else '; no count changes'}"
        )
        notes.append(warning("years-relabelled", message, place))
        moved: dict[str, Any] = {name: _a_year_earlier(getattr(projection, name)) for name in INPUTS}
        projection = evolve(
            projection,
            first_year=projection.first_year - 1,
            final_year=projection.final_year - 1,
            base_date=date(when.year - 1, 12, 31),
            results=_a_year_earlier(projection.results),
            **moved,
        )
    if not shift:
        return projection
    said: list[Note] = []
    moved_base = with_base_on(projection, day, shift, said)
    notes += (evolve(one, message=f"this format has no base date, so {one.message}") for one in said)
    return run_once(moved_base) if projection.results else moved_base


def _under_method(projection: Projection, method: str, notes: list[Note]) -> Projection:
    """The people are counted on this method's own day already, so no one is moved."""
    results = projection.results and evolve(projection.results)
    restated = evolve(projection, method=method, results=results)  # type: ignore[arg-type]
    message = (
        f"this format has no base date, so the projection was saved with the {method} method, which counts "
        f"people at {day_in_words(projection)}; in a re-run, {difference_in_words(projection, restated)}"
    )
    notes.append(warning("method-of-the-day", message, Place(field="method")))
    return restated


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
