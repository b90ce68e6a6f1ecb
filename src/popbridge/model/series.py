"""Values over time, kept in the form that they were given in."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from attrs import cmp_using, field, frozen
from numpy.typing import ArrayLike, NDArray

from popbridge.errors import PopbridgeError

Array = NDArray[np.float64]
SEXES = ("male", "female")
SAME_ARRAY = cmp_using(eq=np.array_equal, require_same_type=False)


def frozen_array(values: ArrayLike) -> Array:
    """A read-only float array that no one else can change."""
    if isinstance(values, np.ndarray) and values.dtype == np.float64 and not values.flags.writeable:
        return values
    try:
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise PopbridgeError("expected numbers, in rows of one length") from error
    array.flags.writeable = False
    return array


def optional_array(values: ArrayLike | None) -> Array | None:
    return None if values is None else frozen_array(values)


def year_tuple(years: Sequence[int] | NDArray[np.int64]) -> tuple[int, ...]:
    return tuple(map(int, years))


def _optional_years(years: Sequence[int] | NDArray[np.int64] | None) -> tuple[int, ...] | None:
    return None if years is None else year_tuple(years)


@frozen
class _OverTime:
    values: Array = field(converter=frozen_array, eq=SAME_ARRAY)
    years: tuple[int, ...] | None = field(default=None, converter=_optional_years)

    # The dimensions of one year's value.
    year_ndim: ClassVar[int]

    @classmethod
    def of(cls, given: Any) -> Self:
        """From one value, a mapping of year to value, or a value for every year."""
        if isinstance(given, cls):
            return given
        if isinstance(given, Mapping):
            points = sorted(((int(year), value) for year, value in given.items()), key=lambda point: point[0])
            return cls([value for _, value in points], [year for year, _ in points])
        return cls(given)

    @property
    def is_constant(self) -> bool:
        return self.values.ndim == self.year_ndim

    def dense(self, years: range) -> Array:
        """A value for each of a projection's years: linear between given years, level outside them."""
        values = self.values
        if self.is_constant:
            return np.broadcast_to(values, (len(years), *values.shape))
        if self.years is None or self.years == tuple(years):
            return values
        position = np.interp(np.arange(years.start, years.stop), self.years, np.arange(len(self.years)))
        below = position.astype(int)
        weight = (position - below).reshape(-1, *[1] * self.year_ndim)
        dense: Array = values[below] + weight * (
            values[np.minimum(below + 1, len(values) - 1)] - values[below]
        )
        return dense


@frozen
class Series(_OverTime):
    """A number a year: one for all years, a few `years` to interpolate between, or a full series."""

    year_ndim = 0


@frozen
class AgeSeries(_OverTime):
    """A row of ages a year, in the same three forms as a `Series`."""

    year_ndim = 1

    @property
    def age_count(self) -> int:
        return int(self.values.shape[-1])


def series(given: Any) -> Series:
    return Series.of(given)


def optional_series(given: Any) -> Series | None:
    return None if given is None else Series.of(given)


def age_series(given: Any) -> AgeSeries:
    return AgeSeries.of(given)


@frozen
class SexSeries:
    """A `Series` for each sex."""

    male: Series = field(converter=series)
    female: Series = field(converter=series)

    @classmethod
    def from_array(cls, values: Array, years: Sequence[int]) -> Self:
        """From [year, sex]."""
        return cls(Series(values[:, 0], years), Series(values[:, 1], years))

    def dense(self, years: range) -> Array:
        """[year, sex]"""
        return np.stack((self.male.dense(years), self.female.dense(years)), axis=1)


@frozen
class SexAgeSeries:
    """An `AgeSeries` for each sex."""

    male: AgeSeries = field(converter=age_series)
    female: AgeSeries = field(converter=age_series)

    @classmethod
    def from_array(cls, values: Array, years: Sequence[int]) -> Self:
        """From [year, sex, age]."""
        return cls(AgeSeries(values[:, 0], years), AgeSeries(values[:, 1], years))

    def dense(self, years: range) -> Array:
        """[year, sex, age]"""
        return np.stack((self.male.dense(years), self.female.dense(years)), axis=1)
