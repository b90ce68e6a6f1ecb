"""What a caller gives, as the arrays, years and whole numbers that the model keeps."""

import re
import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import wraps
from typing import Any, Protocol, SupportsIndex, cast

import numpy as np
from attrs import cmp_using, evolve
from numpy.typing import ArrayLike, NDArray

from popbridge.errors import Place, PopbridgeError
from popbridge.whole_numbers import whole

Array = NDArray[np.float64]
# A field may hold a name in place of an array, and older versions of numpy cannot compare the two.
SAME_ARRAY = cmp_using(
    eq=lambda one, other: isinstance(one, str) == isinstance(other, str) and np.array_equal(one, other),
    require_same_type=False,
)
FOUR_DIGITS = range(1000, 10_000)
# In an index with no name, other numbers are the row numbers that a filter has left.
_LIKELY_YEARS = range(1700, 2501)
# reticulate passes NA in a vector or column of integers as this number.
R_MISSING_INTEGER = -(2**31)
_BOOLS = {bool, np.bool_}


class ArrayHolder(Protocol):
    """A numpy array, or a pandas or xarray object."""

    def __array__(self) -> NDArray[Any]: ...


Row = Sequence[float] | ArrayHolder
Numbers = float | Row | Sequence[Row] | Sequence[Sequence[Row]]
Years = Iterable[SupportsIndex]


def frozen_array(values: Numbers | ArrayLike) -> Array:
    """A read-only float array that no one else can change."""
    if type(values) is np.ndarray and values.dtype == np.float64 and not values.flags.writeable:
        return values
    try:
        given = np.asarray(values)
        if given.dtype.kind in "bcmM" or _has_bool(values):
            raise PopbridgeError(
                "expected numbers, not True, False, dates or complex numbers", code="not-a-number"
            )
        array = np.array(given, dtype=np.float64)
    except PopbridgeError:
        raise
    except (TypeError, ValueError, OverflowError, RecursionError) as error:
        raise PopbridgeError("expected numbers, in rows of one length", code="not-a-number") from error
    if type(values) is not np.ndarray and (mask := getattr(values, "recordmask", None)) is not None:
        array[mask] = np.nan
    if given.dtype.kind == "i":
        array[given == R_MISSING_INTEGER] = np.nan
    array.flags.writeable = False
    return array


def _has_bool(values: object) -> bool:
    """numpy takes a True among numbers for 1."""
    if not isinstance(values, list | tuple):
        return False
    kinds = set(map(type, values))
    return bool(kinds & _BOOLS) or (bool(kinds & {list, tuple}) and any(map(_has_bool, values)))


def optional_array(values: Numbers | None) -> Array | None:
    return None if values is None else frozen_array(values)


def number(given: float) -> float:
    value = frozen_array(given)
    if value.ndim:
        raise PopbridgeError("expected one number", code="wrong-type")
    return float(value)


def optional_code(given: SupportsIndex | str | None) -> int | None:
    """A code may come as its digits, such as "004". The checks refuse any other text."""
    if isinstance(given, str) and re.fullmatch(r"\s*[0-9]{0,18}\s*", given):
        return int(given) if given.strip() else None
    return None if given is None else whole(cast("SupportsIndex", given))


def _year_in(label: Any) -> int | None:
    """A whole number or its digits, or the year of a date."""
    if isinstance(label, str):
        with suppress(ValueError):
            return int(label)
    year = whole(getattr(label, "year", label))
    return year if type(year) is int else None


def year_of(label: object) -> int:
    year = label if type(label) is int else _year_in(label)
    if year is None:
        raise PopbridgeError(f"{label!r} is not a whole year", code="not-a-year")
    return year


def year_tuple(years: Years) -> tuple[int, ...]:
    given: tuple[Any, ...] = tuple(years.tolist() if isinstance(years, np.ndarray) else years)
    return given if type(years) is range or set(map(type, given)) == {int} else tuple(map(year_of, given))


def indexed_by_year(given: Any, year_ndim: int) -> tuple[Array, Years] | None:
    """The values and years of a pandas object, oldest first. None for anything that has no years."""
    pandas = sys.modules.get("pandas")
    if pandas is None or not isinstance(given, pandas.Series | pandas.DataFrame) or given.ndim <= year_ndim:
        return None
    if given.ndim == 2:
        if column := [name for name in given.columns if _says_year(name)]:
            given = given.set_index(column[0])
        elif _labelled_years(given.columns):
            given = given.T
        if year_ndim == 0:
            given = given.squeeze(axis="columns")
    years = _labelled_years(given.index)
    if years is not None:
        return frozen_array(given)[np.argsort(years, kind="stable")], sorted(years)
    could_be_years = given.index.dtype.kind not in "iu" and any(
        re.search(r"\d{4}", str(label)) for label in given.index
    )
    if could_be_years or _says_year(given.index.name):
        labels = ", ".join(map(repr, given.index[:3].tolist()))
        raise PopbridgeError(
            f"the index ({labels} ...) must be whole years; or pass `.to_numpy()`", code="not-a-year"
        )
    return None


def _says_year(name: object) -> bool:
    return str(name).strip().lower() in ("year", "years")


def _labelled_years(index: Any) -> list[int] | None:
    for level in map(index.get_level_values, range(index.nlevels)):
        plausible = FOUR_DIGITS if _says_year(level.name) else _LIKELY_YEARS
        is_mid_year = level.dtype.kind == "f" and (level % 1 == 0.5).all()
        labels = (level - 0.5 if is_mid_year else level).tolist()
        years = [year for year in map(_year_in, labels) if year and year in plausible]
        if years and len(years) == len(level):
            return years
    return None


def naming_faults(cls: type, fields: list[Any]) -> list[Any]:
    """An attrs field transformer, by which a converter's error names its argument."""
    return [
        one.evolve(converter=_naming(one.converter, one.name)) if one.converter and not one.inherited else one
        for one in fields
    ]


def _naming(converter: Callable[[Any], object], name: str) -> Callable[[Any], object]:
    @wraps(converter)
    def convert(given: object) -> object:
        try:
            return converter(given)
        except PopbridgeError as error:
            raise PopbridgeError([evolve(error.faults[0], place=Place(field=name))]) from error.__cause__
        except (TypeError, AttributeError) as error:
            message = f"cannot be made from this {type(given).__name__}"
            raise PopbridgeError(message, Place(field=name), code="wrong-type") from error

    return convert
