"""Totals carried forward by crude birth and death rates (Rees 1984, section 3)."""

from collections.abc import Mapping

import numpy as np
from attrs import frozen

from popbridge.errors import Note, PopbridgeError
from popbridge.methods.minimal.totals import (
    Counts,
    Day,
    Extrapolation,
    History,
    checked,
    day_of_results,
    for_each_area,
    histories,
    years_to,
)
from popbridge.model import Array

_HIGHEST_RATE = 200


@frozen
class CrudeRate:
    """Events per 1,000 people a year, changing by `trend` a year and never falling below `floor`.

    `rate` holds for the twelve months after the last count, or for those that start in `year`.
    """

    rate: float
    trend: float = 0
    floor: float | None = None
    year: int | None = None


def project_components(
    counts: Counts,
    to: int,
    births: CrudeRate | Mapping[str, CrudeRate],
    deaths: CrudeRate | Mapping[str, CrudeRate],
    *,
    on: Day = None,
) -> Extrapolation:
    """Each area's population from its last count to `to`. The rates apply to each year's mean population."""
    notes: list[Note] = []
    day = day_of_results(counts, on, notes)
    birth_rates: dict[str, CrudeRate] = for_each_area(births, counts, "birth rate")
    death_rates: dict[str, CrudeRate] = for_each_area(deaths, counts, "death rate")
    populations = {}
    for history in histories(counts, day):
        years, times = years_to(history, to, day)
        elapsed = times - history.times[-1]
        steps = max(int(np.ceil(elapsed[-1] - 1e-9)), 1)
        increase = _yearly(birth_rates, "birth", history, steps, notes)
        increase -= _yearly(death_rates, "death", history, steps, notes)
        growth = np.log((2000 + increase) / (2000 - increase))
        whole = elapsed.astype(int).clip(0, steps - 1)
        before = np.cumsum(growth) - growth
        people = history.people[-1] * np.exp(before[whole] + growth[whole] * (elapsed - whole))
        populations[history.area] = checked(history, years, people, notes)
    return Extrapolation(populations, tuple(dict.fromkeys(notes)))


def _yearly(
    by_area: dict[str, CrudeRate], event: str, history: History, steps: int, notes: list[Note]
) -> Array:
    given, first = by_area.get(history.area), int(history.times[-1])
    if given is None:
        raise PopbridgeError(f"has no {event} rate", history.place)
    if not np.isfinite((given.rate, given.trend, given.floor or 0)).all():
        raise PopbridgeError(f"the {event} rate, its trend and its floor must be numbers", history.place)
    if given.floor is not None and given.rate < given.floor:
        raise PopbridgeError(
            f"the {event} rate, {given.rate:g}, is already below its floor, {given.floor:g}", history.place
        )
    if 0 < given.rate < 1:
        notes.append(Note(f"the {event} rate of {given.rate:g} was read as per 1,000 people", history.place))
    rates = given.rate + float(given.trend) * (np.arange(steps) + first - (given.year or first))
    if given.floor is not None:
        rates = np.maximum(rates, given.floor)
    for row in np.flatnonzero((rates < 0) | (rates > _HIGHEST_RATE)):
        raise PopbridgeError(
            f"the {event} rate is {rates[row]:.4g} per 1,000 in {first + row}, outside 0 to {_HIGHEST_RATE}"
            + "; give it a floor" * bool(rates[row] < 0),
            history.place,
        )
    return rates
