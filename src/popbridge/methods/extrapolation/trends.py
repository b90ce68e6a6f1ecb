"""Curves through each area's own counts (Siegel and Swanson 2004, chapter 21; Rees 1984, section 2)."""

import math
from collections.abc import Mapping

import numpy as np
from attrs import frozen

from popbridge.demography.names import TREND_METHODS, TrendMethod
from popbridge.errors import Note, Place, PopbridgeError, detail, in_file, warning
from popbridge.io.grid.options import NO_OPTIONS, TableOptions, refuse_options
from popbridge.methods.extrapolation.totals import (
    Counts,
    Day,
    Extrapolation,
    History,
    checked,
    day_of_results,
    for_each_area,
    from_totals,
    has_dates,
    histories,
    read_totals,
    years_to,
)
from popbridge.model import Array
from popbridge.model.dates import MID_YEAR
from popbridge.scenarios import unit_checks
from popbridge.scenarios.arguments import percent_a_year
from popbridge.tables import TableSource, table_name

_HIGHEST_DEGREE = 5
_TOLERATED_MISS = 0.005
# The values of c that a fit starts from, with time in units of the span of the counts.
_PACES = np.concatenate((-np.geomspace(40, 1e-3, 100), np.geomspace(1e-3, 40, 100)))
# A ceiling this many times the largest count says only that growth is exponential.
_FARTHEST_CEILING = 1000


@frozen
class Growth:
    """`rate` is continuous, in percent a year. A negative `doubling_time` is the years taken to halve."""

    rate: float

    @property
    def doubling_time(self) -> float | None:
        return 100 * math.log(2) / self.rate if self.rate else None


def growth_rates(
    counts: Counts | TableSource,
    *,
    base: int | None = None,
    options: TableOptions = NO_OPTIONS,
    notes: list[Note] | None = None,
) -> dict[str, Growth]:
    """Each area's growth, in percent a year, between its last two counts.

    Args:
        counts: Persons by area and year or date, as `{area: {when: persons}}`; or a table (a path or a
            DataFrame) with the columns `area`, `year` and `population`.
        base: Start from the first count in or after this year instead.
        options: The sheet, area, unit, decimal mark or encoding to use when reading a table.
        notes: A list that receives the notes on reading a table.

    >>> growth = growth_rates({"East": {2000: 100, 2020: 200}})["East"]
    >>> round(growth.rate, 2), round(growth.doubling_time, 1)
    (3.47, 20.0)
    """
    if not isinstance(counts, Mapping):
        read = read_totals(counts, [] if notes is None else notes, options)
        with in_file(table_name(counts)):
            return growth_rates(read, base=base)
    refuse_options(options, "counts")
    return {
        history.area: Growth(100 * history.base_period(base, []).growth_rate())
        for history in histories(counts, MID_YEAR if has_dates(counts) else None)
    }


def extrapolate(
    counts: Counts | TableSource,
    method: TrendMethod,
    to: int,
    *,
    base: int | None = None,
    on: Day = None,
    rate: float | str | Mapping[str, float | str] | None = None,
    ceiling: float | Mapping[str, float] | None = None,
    degree: int | None = None,
    options: TableOptions = NO_OPTIONS,
) -> Extrapolation:
    """Each area's population in every year from its last count, along a curve through its own counts.

    The first three curves use the last two counts. Geometric is P (1 + r)^t, and exponential P exp(r t).
    Logistic, k / (1 + b exp(-c t)), and polynomial are fitted to all the counts by least squares. Nothing is
    clipped: an impossible population is refused, and a doubtful one gets a note.

    Args:
        counts: Persons by area and year or date, as `{area: {when: persons}}`; or a table (a path or a
            DataFrame) with the columns `area`, `year` and `population`.
        method: "linear", "geometric", "exponential", "logistic" or "polynomial".
        to: The last year.
        base: Leave out the counts before this year.
        on: The month and day that the results are for. Where the counts have dates, the default is (7, 1).
        rate: The growth to use instead of the observed growth, in percent a year, such as 2 or "2%". Give one
            value, or one for each area.
        ceiling: The logistic curve's limit in persons: one number, or one by area.
        degree: The degree of the polynomial, from 1 to 5. The default is 2.
        options: The sheet, area, unit, decimal mark or encoding to use when reading a table.

    >>> extrapolate("fixtures/minimal/districts.csv", "linear", 2030).populations["East"][2030]
    4800000.0
    """
    if method not in TREND_METHODS:
        raise PopbridgeError(
            f"`method=` is {method!r}, which is not one of {', '.join(TREND_METHODS)}", code="unknown-name"
        )
    for name, given, methods in (
        ("rate", rate, ("geometric", "exponential")),
        ("ceiling", ceiling, ("logistic",)),
        ("degree", degree, ("polynomial",)),
    ):
        if given is not None and method not in methods:
            raise PopbridgeError(
                f"`{name}=` can be used only with the {' or '.join(methods)} method, not with {method}",
                code="argument-not-used",
            )
    return from_totals(
        counts, options, lambda totals: _extrapolated(totals, method, to, base, on, rate, ceiling, degree)
    )


def _extrapolated(
    counts: Counts,
    method: str,
    to: int,
    base: int | None,
    on: Day,
    rate: float | str | Mapping[str, float | str] | None,
    ceiling: float | Mapping[str, float] | None,
    degree: int | None,
) -> Extrapolation:
    notes: list[Note] = []
    day = day_of_results(counts, on, notes)
    rates: dict[str, float | str | None] = for_each_area(rate, counts, "rate")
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
    rate: float | str | None = None,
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
        elif not -100 < (percent := percent_a_year(rate, "rate")) <= 100:
            raise PopbridgeError(
                f"`rate=` is in percent a year, and cannot be {percent:g}", history.place, code="out-of-range"
            )
        else:
            growth = math.log1p(percent / 100) if method == "geometric" else percent / 100
            notes += unit_checks.growth_notes(percent, rate, Place(field="rate"))
        return np.asarray(launch * np.exp(growth * elapsed))
    history = history.since(base)
    wanted = np.concatenate((history.times[-1:], times))
    if method == "logistic":
        fitted = _logistic(history, wanted, ceiling, notes)
    else:
        fitted = _polynomial(history, wanted, degree, notes)
    if abs(fitted[0] - launch) > _TOLERATED_MISS * max(launch, 1):
        message = (
            f"the fitted curve gives {fitted[0]:,.0f} at the last count, which is {launch:,.0f}, so the "
            "results do not start from that count; if they must, choose the linear or geometric method"
        )
        notes.append(warning("curve-misses-count", message, history.place, sizes=[fitted[0] - launch]))
    return fitted[1:]


def _polynomial(history: History, times: Array, degree: int | None, notes: list[Note]) -> Array:
    count = len(history.times)
    if degree is None:
        degree = 2 if count > 2 else 1
        if count == 2:
            notes.append(detail("straight-line", "two counts allow only a straight line", history.place))
    if not 1 <= degree <= _HIGHEST_DEGREE:
        raise PopbridgeError(
            f"`degree=` must be from 1 to {_HIGHEST_DEGREE}, not {degree}", code="out-of-range"
        )
    if count <= degree:
        raise PopbridgeError(
            f"a polynomial of degree {degree} needs {degree + 1} counts, but this area has {count}",
            history.place,
            code="too-little-data",
        )
    curve = np.polynomial.Polynomial.fit(history.times, history.people, degree)
    slopes = curve.deriv()(times)
    turned = slopes * (history.people[-1] - history.people[-2]) < -1e-9 * history.people.max()
    if turned.any():
        message = (
            f"the curve changes direction, and from {int(times[turned.argmax()])} it moves opposite to the "
            "last observed change; choose a lower `degree=` or another method"
        )
        notes.append(warning("curve-turns", message, history.place))
    return np.asarray(curve(times), dtype=float)


def _logistic(history: History, times: Array, ceiling: float | None, notes: list[Note]) -> Array:
    """The curve, written as 1/P = 1/ceiling + b exp(-c t)."""
    if history.people.min() == 0:
        raise PopbridgeError(
            "a logistic curve cannot pass through a count of zero", history.place, code="no-solution"
        )
    if len(history.times) < (3 if ceiling is None else 2):
        raise PopbridgeError(
            "a logistic curve needs three counts, or two and a `ceiling=`",
            history.place,
            code="too-little-data",
        )
    largest, span = float(history.people.max()), float(np.ptp(history.times))
    known, wanted = ((when - history.times[-1]) / span for when in (history.times, times))
    if ceiling is not None:
        if not largest < ceiling < np.inf:
            raise PopbridgeError(
                f"`ceiling=`, {ceiling:,.0f}, must lie above the largest count, {largest:,.0f}",
                history.place,
                code="out-of-range",
            )
        slope, level = np.polyfit(known, np.log((ceiling - history.people) / history.people), 1)
        return np.asarray(ceiling / (1 + np.exp(level + slope * wanted)))
    if not np.ptp(history.people):
        return np.full(times.shape, largest)
    limit, b, c = _logistic_fit(known, history.people / largest)
    if limit < 1 / _FARTHEST_CEILING or max(b, c) < 0 or abs(c) > _PACES[-1] / 2:
        raise PopbridgeError(
            "the counts do not follow a logistic curve; give a `ceiling=`, or choose another method",
            history.place,
            code="no-solution",
        )
    course = "rises to" if min(b, c) > 0 else "falls to" if c > 0 else "falls away from"
    message = f"the fitted curve {course} a limit of {largest / limit:,.0f}"
    notes.append(detail("fitted-limit", message, history.place))
    return np.asarray(largest / (limit + b * np.exp(-c * wanted)))


def _logistic_fit(times: Array, people: Array) -> tuple[float, float, float]:
    """1/ceiling, b and c, by least squares of the relative errors. Given c, the other two are linear."""
    from scipy.optimize import least_squares

    def solve(c: float) -> tuple[Array, Array]:
        terms = np.stack((people, people * np.exp(-c * times)), axis=1)
        sizes = terms.max(axis=0)
        weights = np.linalg.lstsq(terms / sizes, np.ones(len(times)))[0] / sizes
        return weights, terms @ weights - 1

    start = min(_PACES, key=lambda c: float(np.square(solve(c)[1]).sum()))
    bounds = (2 * _PACES[0], 2 * _PACES[-1])
    c = least_squares(lambda c: solve(c[0])[1], start, bounds=bounds, xtol=1e-14, ftol=1e-14, gtol=1e-15).x[0]
    limit, b = solve(c)[0]
    return float(limit), float(b), float(c)
