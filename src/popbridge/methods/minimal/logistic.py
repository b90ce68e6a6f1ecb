"""The logistic curve, written as 1/P = 1/ceiling + b exp(-c t)."""

import numpy as np

from popbridge.errors import Note, PopbridgeError
from popbridge.methods.minimal.totals import History
from popbridge.model import Array

# The values of c that a fit starts from, with time in units of the span of the counts.
_PACES = np.concatenate((-np.geomspace(40, 1e-3, 100), np.geomspace(1e-3, 40, 100)))
# A ceiling this many times the largest count says only that growth is exponential.
_FARTHEST_CEILING = 1000


def logistic(history: History, times: Array, ceiling: float | None, notes: list[Note]) -> Array:
    if history.people.min() == 0:
        raise PopbridgeError("a logistic curve cannot pass through a count of zero", history.place)
    if len(history.times) < (3 if ceiling is None else 2):
        raise PopbridgeError("a logistic curve needs three counts, or two and a `ceiling=`", history.place)
    largest, span = float(history.people.max()), float(np.ptp(history.times))
    known, wanted = ((when - history.times[-1]) / span for when in (history.times, times))
    if ceiling is not None:
        if not largest < ceiling < np.inf:
            raise PopbridgeError(
                f"the ceiling, {ceiling:,.0f}, must lie above the largest count, {largest:,.0f}",
                history.place,
            )
        slope, level = np.polyfit(known, np.log((ceiling - history.people) / history.people), 1)
        return np.asarray(ceiling / (1 + np.exp(level + slope * wanted)))
    if not np.ptp(history.people):
        return np.full(times.shape, largest)
    limit, b, c = _fit(known, history.people / largest)
    if limit < 1 / _FARTHEST_CEILING or max(b, c) < 0 or abs(c) > _PACES[-1] / 2:
        raise PopbridgeError(
            "the counts do not follow a logistic curve; give a `ceiling=`, or choose another method",
            history.place,
        )
    course = "rises to" if min(b, c) > 0 else "falls to" if c > 0 else "falls away from"
    notes.append(Note(f"the fitted curve {course} a limit of {largest / limit:,.0f}", history.place))
    return np.asarray(largest / (limit + b * np.exp(-c * wanted)))


def _fit(times: Array, people: Array) -> tuple[float, float, float]:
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
