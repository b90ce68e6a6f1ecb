"""Setting, interpolating, multiplying or adding to a series over a range of years."""

from typing import Literal

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from popbridge.model import (
    AgeSeries,
    Array,
    Series,
)

Operation = Literal["set", "interpolate", "multiply", "add"]


@frozen
class Change:
    """One operation on the years in `span`. To interpolate, `value` is the last year's, or None."""

    operation: Operation
    value: Series | None
    span: range

    def applied(self, old: Array, years: range) -> Array:
        """A value for each of `years`, changed inside the span."""
        new, rows = old.copy(), rows_of(self.span, years)
        given = new[rows] if self.value is None else self.value.dense(self.span)
        if self.operation == "interpolate":
            new[rows] = np.linspace(new[rows][0], given[-1], len(self.span))
        elif self.operation == "set":
            new[rows] = given
        else:
            new[rows] = new[rows] * given if self.operation == "multiply" else new[rows] + given
        return new

    def on_series(self, old: Series, years: range) -> Series:
        """The changed series, in its old form where one number changes all of it."""
        value, new = self.value, self.applied(old.dense(years), years)
        if np.array_equal(new, old.dense(years)):
            return old
        if self.span == years and value is not None:
            if self.operation == "set":
                return value
            if value.is_constant and self.operation == "multiply":
                return Series(old.values * value.values, old.years)
            if value.is_constant and self.operation == "add":
                return Series(old.values + value.values, old.years)
        if not old.years or (years[0] <= old.years[0] and old.years[-1] <= years[-1]):
            return Series(new, years)
        # Points beyond the final year still count if the projection is made longer.
        points = dict(zip(old.years, old.values, strict=True))
        return Series.of(points | dict(zip(years, new, strict=True)))

    @property
    def scales(self) -> bool:
        """Whether it can be done to each age alike: multiplying, or setting to zero."""
        is_zero = self.operation == "set" and self.value is not None and not self.value.values.any()
        return is_zero or self.operation == "multiply"

    def on_ages(self, old: AgeSeries, years: range) -> AgeSeries:
        new = old.dense(years) * self.applied(np.ones(len(years)), years)[:, None]
        return old if np.array_equal(new, old.dense(years)) else AgeSeries(new, years)


def rows_of(span: range, years: range) -> slice:
    return slice(span.start - years.start, span.stop - years.start)


def step_ends(years: range, step: int) -> NDArray[np.int64]:
    """For each year, the row of the year that ends its step."""
    return -(-np.arange(len(years)) // step) * step
