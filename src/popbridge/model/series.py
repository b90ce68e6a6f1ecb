"""Values over time, kept in the form that they were given in."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, ClassVar, Self, SupportsIndex

import numpy as np
from attrs import field, frozen
from numpy.typing import NDArray

from popbridge.errors import PopbridgeError
from popbridge.model.converters import (
    FOUR_DIGITS,
    SAME_ARRAY,
    Array,
    Numbers,
    Row,
    Years,
    frozen_array,
    indexed_by_year,
    naming_faults,
    year_of,
    year_tuple,
)
from popbridge.summaries import summarised


def are_all_of(rising: tuple[int, ...], years: range) -> bool:
    return len(rising) == len(years) > 0 and rising[0] == years[0] and rising[-1] == years[-1]


@lru_cache(64)
def _between(given: tuple[int, ...], years: range) -> tuple[NDArray[np.intp], NDArray[np.intp], Array]:
    """For each year, the places of the given years before and after it, and the weight of the second."""
    position = np.interp(np.arange(years.start, years.stop), given, np.arange(len(given)))
    below = position.astype(np.intp)
    return below, np.minimum(below + 1, len(given) - 1), position - below


def _optional_years(years: Years | None) -> tuple[int, ...] | None:
    return None if years is None else year_tuple(years)


@summarised
@frozen(init=False, slots=False, field_transformer=naming_faults)
class _OverTime:
    values: Array = field(converter=frozen_array, eq=SAME_ARRAY)
    years: tuple[int, ...] | None = field(default=None, converter=_optional_years)

    # Where a list with no years starts, once it is part of a projection. It is no field, as it is not saved.
    _first_year: ClassVar[int | None] = None
    # The dimensions of one year's value.
    year_ndim: ClassVar[int]
    # Python would otherwise iterate by asking for the years 0, 1, 2 ...
    __iter__ = None

    def __init__(self, values: Numbers, years: Years | None = None) -> None:
        if years is None and type(values) is not np.ndarray:
            values, years = indexed_by_year(values, self.year_ndim) or (values, None)
        self.__attrs_init__(values, years)

    @classmethod
    def of(cls, given: "Self | Numbers | Mapping[int, Numbers]") -> Self:
        """From one value, a mapping of year to value, a pandas object, or a value for every year."""
        if isinstance(given, cls):
            return given
        if isinstance(given, _OverTime):
            raise PopbridgeError(
                f"expected a popbridge.{cls.__name__}, not a popbridge.{type(given).__name__}",
                code="wrong-type",
            )
        if isinstance(given, Mapping):
            try:
                points: list[tuple[int, Any]] = [(year_of(year), value) for year, value in given.items()]
            except PopbridgeError as error:
                raise PopbridgeError(f"{error}; expected {{year: value}}", code="not-a-year") from None
            points.sort(key=lambda point: point[0])
            return cls([value for _, value in points], [year for year, _ in points])
        return cls(given)

    @property
    def is_constant(self) -> bool:
        return self.values.ndim == self.year_ndim

    @property
    def is_listed(self) -> bool:
        """Whether it has a value for each year of a projection, and no years of its own."""
        return self.years is None and not self.is_constant

    def starting_in(self, first_year: int) -> Self:
        """An equal series that knows the year of its list's first value."""
        if self._first_year == first_year:
            return self
        placed = type(self)(self.values, self.years)
        object.__setattr__(placed, "_first_year", first_year)
        return placed

    def dense(self, years: range) -> Array:
        """A value for each of a projection's years: linear between given years, level outside them."""
        values = self.values
        if self.is_constant:
            return np.broadcast_to(values, (len(years), *values.shape))
        if self.years is None or are_all_of(self.years, years):
            return values
        below, above, weight = _between(self.years, years)
        lower = values.take(below, axis=0)
        dense: Array = lower + weight.reshape(-1, *[1] * self.year_ndim) * (
            values.take(above, axis=0) - lower
        )
        return dense

    def _in_year(self, label: SupportsIndex) -> Any:
        year = year_of(label)
        if year not in FOUR_DIGITS:
            raise PopbridgeError(
                f"{year} is not a year; `.values` has the numbers by position", code="not-a-year"
            )
        if not self.is_listed:
            return self.dense(range(year, year + 1))[0]
        if self._first_year is None:
            raise PopbridgeError(
                "this list has no years until it is part of a projection; pass `years=`",
                code="missing-argument",
            )
        return self.values[np.clip(year - self._first_year, 0, len(self.values) - 1)]


class Series(_OverTime):
    """A number a year. `series[2030]` is linear between the given years, and level outside them.

    Wherever a Series is wanted, a number, a list, `{year: number}` or a pandas Series will do.

    Args:
        values: One number for all years, a number for each of `years`, or a number for each year of the
            projection, in the unit of the field that holds it. A pandas Series keeps its index where that is
            of dates or years: 1700 to 2500, or any if it is named `year`. Row numbers are passed over.
        years: The rising years of `values`.

    >>> import popbridge
    >>> popbridge.Series([4.5, 2.5], years=[2020, 2040])[2030]
    3.5
    """

    year_ndim = 0

    def __getitem__(self, year: SupportsIndex) -> float:
        return float(self._in_year(year))


class AgeSeries(_OverTime):
    """A row of ages a year. `series[2030]` is linear between the given years, and level outside them.

    Wherever an AgeSeries is wanted, a row, a list of rows, `{year: row}` or a DataFrame will do.

    Args:
        values: One row [age] for all years, or [year, age] for `years` or for each year of the projection,
            in the unit of the field that holds it. A DataFrame keeps the years in its index, its column
            headings or its `year` column; its ages are taken in the order given.
        years: The rising years of the rows.

    >>> import popbridge
    >>> popbridge.AgeSeries([[0, 10], [4, 30]], years=[2020, 2040])[2030].tolist()
    [2.0, 20.0]
    """

    year_ndim = 1

    @property
    def age_count(self) -> int:
        return int(self.values.shape[-1])

    def __getitem__(self, year: SupportsIndex) -> Array:
        return np.asarray(self._in_year(year))


SeriesLike = Series | float | Row | Mapping[int, float]
AgeSeriesLike = AgeSeries | Row | Sequence[Row] | Mapping[int, Row]


def series(given: SeriesLike) -> Series:
    return Series.of(given)


def optional_series(given: SeriesLike | None) -> Series | None:
    return None if given is None else Series.of(given)


def age_series(given: AgeSeriesLike) -> AgeSeries:
    return AgeSeries.of(given)


def by_sex(male: Array, female: Array) -> Array:
    """[year, sex, ...], with each year's values side by side in memory, however a file had them."""
    both = np.empty((len(male), 2, *male.shape[1:]))
    both[:, 0], both[:, 1] = male, female
    return both


@summarised
@frozen(field_transformer=naming_faults)
class SexSeries:
    """A `Series` for each sex, in the unit of the field that holds it.

    Args:
        male: A number, a number for each year, `{year: number}`, or a pandas Series by year.
        female: The same, with years of its own.

    >>> import popbridge
    >>> popbridge.SexSeries(male={2020: 60, 2040: 66}, female=67).male[2030]
    63.0
    """

    male: Series = field(converter=series)
    female: Series = field(converter=series)

    @classmethod
    def from_array(cls, values: Array, years: Sequence[int]) -> Self:
        """From [year, sex]."""
        return cls(Series(values[:, 0], years), Series(values[:, 1], years))

    def dense(self, years: range) -> Array:
        """[year, sex]"""
        return by_sex(self.male.dense(years), self.female.dense(years))


@summarised
@frozen(field_transformer=naming_faults)
class SexAgeSeries:
    """An `AgeSeries` for each sex, in the unit of the field that holds it.

    Args:
        male: One row [age], [year, age] for every year, `{year: row}`, or a DataFrame by year. Rows are of
            five-year or single ages, from 0 to the population's open age.
        female: The same, with the same ages.

    >>> import popbridge
    >>> deaths = popbridge.SexAgeSeries(male=[10] * 17, female={2020: [8] * 17, 2030: [4] * 17})
    >>> deaths.dense(range(2020, 2031)).shape
    (11, 2, 17)
    """

    male: AgeSeries = field(converter=age_series)
    female: AgeSeries = field(converter=age_series)

    @classmethod
    def from_array(cls, values: Array, years: Sequence[int]) -> Self:
        """From [year, sex, age]."""
        return cls(AgeSeries(values[:, 0], years), AgeSeries(values[:, 1], years))

    def dense(self, years: range) -> Array:
        """[year, sex, age]"""
        return by_sex(self.male.dense(years), self.female.dense(years))
