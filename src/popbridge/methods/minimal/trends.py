"""Curves through each area's own counts (Siegel and Swanson 2004, chapter 21; Rees 1984, section 2)."""

import math
from collections.abc import Mapping

import numpy as np
from attrs import frozen

from popbridge.errors import Note, Place, PopbridgeError
from popbridge.methods.minimal.logistic import logistic
from popbridge.methods.minimal.totals import (
    MID_YEAR,
    Counts,
    Day,
    Extrapolation,
    History,
    checked,
    day_of_results,
    for_each_area,
    has_dates,
    histories,
    years_to,
)
from popbridge.model import Array
from popbridge.scenarios import units

TREND_METHODS = ("linear", "geometric", "exponential", "logistic", "polynomial")
_HIGHEST_DEGREE = 5
_TOLERATED_MISS = 0.005


@frozen
class Growth:
    """`rate` is continuous, in percent a year. A negative `doubling_time` is the years taken to halve."""

    rate: float

    @property
    def doubling_time(self) -> float | None:
        return 100 * math.log(2) / self.rate if self.rate else None


def growth_rates(counts: Counts, *, base: int | None = None) -> dict[str, Growth]:
    """Each area's growth between its last two counts, or from the first count in or after `base`."""
    return {
        history.area: Growth(100 * history.base_period(base, []).growth_rate())
        for history in histories(counts, MID_YEAR if has_dates(counts) else None)
    }


def extrapolate(
    counts: Counts,
    method: str,
    to: int,
    *,
    base: int | None = None,
    on: Day = None,
    rate: float | Mapping[str, float] | None = None,
    ceiling: float | Mapping[str, float] | None = None,
    degree: int | None = None,
) -> Extrapolation:
    """Each area's population in every year from its last count to `to`.

    Counts before `base` are left out. `on` is the month and day that the results are for. `rate`, in
    percent a year, replaces the observed one; it and `ceiling` are for all areas, or given by area.
    """
    if method not in TREND_METHODS:
        raise PopbridgeError(f"{method!r} is not one of {', '.join(TREND_METHODS)}")
    for name, given, methods in (
        ("rate", rate, ("geometric", "exponential")),
        ("ceiling", ceiling, ("logistic",)),
        ("degree", degree, ("polynomial",)),
    ):
        if given is not None and method not in methods:
            raise PopbridgeError(f"a {name} goes with the {' or '.join(methods)} method, not with {method}")
    notes: list[Note] = []
    day = day_of_results(counts, on, notes)
    rates: dict[str, float | None] = for_each_area(rate, counts, "rate")
    ceilings: dict[str, float | None] = for_each_area(ceiling, counts, "ceiling")
    populations, faults = {}, list[Note]()
    for history in histories(counts, day):
        try:
            years, times = years_to(history, to, day)
            people = trend(
                history,
                method,
                times,
                notes,
                base,
                rates.get(history.area),
                ceilings.get(history.area),
                degree,
            )
            populations[history.area] = checked(history, years, people, notes)
        except PopbridgeError as error:
            faults += error.faults
    if faults:
        raise PopbridgeError(dict.fromkeys(faults))
    return Extrapolation(populations, tuple(dict.fromkeys(notes)))


# An overflow becomes an infinity, which `checked` refuses.
@np.errstate(over="ignore", invalid="ignore")
def trend(
    history: History,
    method: str,
    times: Array,
    notes: list[Note],
    base: int | None = None,
    rate: float | None = None,
    ceiling: float | None = None,
    degree: int | None = None,
) -> Array:
    launch, elapsed = float(history.people[-1]), times - history.times[-1]
    if method == "linear":
        period = history.base_period(base, notes)
        return np.asarray(launch + (launch - period.people[0]) * elapsed / np.ptp(period.times))
    if method in ("geometric", "exponential"):
        # From the same two counts, compounding yearly and compounding continuously give one curve.
        if rate is None:
            growth = history.base_period(base, notes).growth_rate()
        elif not -100 < rate <= 100:
            raise PopbridgeError(f"the rate is in percent a year, and cannot be {rate:g}", history.place)
        else:
            growth = math.log1p(rate / 100) if method == "geometric" else rate / 100
            notes += units.growth_notes(rate, Place(field="rate"))
        return np.asarray(launch * np.exp(growth * elapsed))
    history = history.since(base)
    wanted = np.concatenate((history.times[-1:], times))
    if method == "logistic":
        fitted = logistic(history, wanted, ceiling, notes)
    else:
        fitted = _polynomial(history, wanted, degree, notes)
    if abs(fitted[0] - launch) > _TOLERATED_MISS * max(launch, 1):
        message = f"the fitted curve gives {fitted[0]:,.0f} where the last count is {launch:,.0f}"
        notes.append(Note(message, history.place))
    return fitted[1:]


def _polynomial(history: History, times: Array, degree: int | None, notes: list[Note]) -> Array:
    count = len(history.times)
    if degree is None:
        degree = 2 if count > 2 else 1
        if count == 2:
            notes.append(Note("two counts allow only a straight line", history.place))
    if not 1 <= degree <= _HIGHEST_DEGREE:
        raise PopbridgeError(f"the degree is from 1 to {_HIGHEST_DEGREE}, not {degree}")
    if count <= degree:
        raise PopbridgeError(
            f"degree {degree} needs {degree + 1} counts, and there are {count}", history.place
        )
    curve = np.polynomial.Polynomial.fit(history.times, history.people, degree)
    slopes = curve.deriv()(times)
    turned = slopes * (history.people[-1] - history.people[-2]) < -1e-9 * history.people.max()
    if turned.any():
        message = f"the curve runs against the last observed change, first in {int(times[turned.argmax()])}"
        notes.append(Note(message, history.place))
    return np.asarray(curve(times), dtype=float)
