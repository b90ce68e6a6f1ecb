"""Levels, years, tables and source notes, as they are typed in a command or given in Python."""

import os
import re
from collections.abc import Mapping, Sequence
from numbers import Integral, Number
from pathlib import Path
from typing import Any

import numpy as np

from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.io.numbers import Percent, meaningless_percent, quoted, whole_among
from popbridge.model import Array, Series
from popbridge.model.projection import INPUTS
from popbridge.tables import TableSource, table_name

Level = float | str | Mapping[int, float | str] | Sequence[float | str] | Array | Series
Years = int | str | range | tuple[int | None, int | None]

_CELLS_READ = "cells-read"
NUMBER = r"\s*[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?\s*"
NUMBER_OR_PERCENT = rf"{NUMBER}(?:%\s*)?"
_POINT = re.compile(rf"\s*([0-9]{{4}})\s*[=:]({NUMBER_OR_PERCENT})")
# The levels in which a percent has a meaning, and the number that 100% stands for.
_WHOLES = {"percent_urban": 100.0, "sex_ratio_at_birth": 100.0, "observed_weight": 1.0}
_YEARS = re.compile(r"\s*([0-9]{4})?\s*([-:])?\s*([0-9]{4})?\s*")


def level_of(given: Level, name: str, years: range, *, is_factor: bool = False) -> Series:
    """One number, points as `2020=4.5,2050=2.5` or as a mapping, or a value for each of `years`.

    With `is_factor` the level multiplies `name`, and `90%` is 0.9.
    """
    place = Place(field=name)

    def number(one: Any) -> Any:
        if not (isinstance(one, str) and re.fullmatch(rf"{NUMBER}%\s*", one)):
            return one
        if is_factor and one.strip()[0] in "+-":
            message = f"{quoted(one)} is a change, and not a factor; for a tenth less, multiply by 90%"
            raise PopbridgeError(message, code="percent-without-meaning")
        if not (whole := 1.0 if is_factor else _WHOLES.get(name)):
            raise meaningless_percent(quoted(one), place)
        return _percent(one).out_of(whole)

    try:
        given = _parsed(given) if isinstance(given, str) else given
        if isinstance(given, Mapping):
            given = {year: number(one) for year, one in given.items()}
        level = Series.of(list(map(number, given)) if isinstance(given, list | tuple) else number(given))
    except PopbridgeError as error:
        raise PopbridgeError(error.faults[0].message, place, code=error.faults[0].code) from None
    except (TypeError, ValueError):
        raise PopbridgeError(
            "values by year must be given as {year: value}", place, code="not-a-year"
        ) from None
    if not level.values.size or level.values.ndim > 1 or not np.isfinite(level.values).all():
        raise PopbridgeError(
            "expected a finite number, or one for each of some years", place, code="not-a-number"
        )
    if level.years is None and not level.is_constant:
        if len(level.values) != len(years):
            raise PopbridgeError(
                f"has {len(level.values)} values for {len(years)} years", place, code="wrong-length"
            )
        return Series(level.values, years)
    return level


def _percent(text: str) -> Percent:
    return Percent(f"{float(text.strip()[:-1]) / 100:.15g}")


def typed_shares(text: str, place: Place) -> list[float]:
    """Numbers with commas between them, on any scale. Percents alone are on the scale of 100."""
    numbers = [_percent(part) if "%" in part else float(part) for part in text.split(",")]
    whole = whole_among(numbers, place) if 0 < text.count("%") < len(numbers) else 100
    return [one.out_of(whole) if isinstance(one, Percent) else one for one in numbers]


def percent_a_year(given: float | str, name: str) -> float:
    """A growth rate, given as 2, "2" or "2%"."""
    if isinstance(given, str) and not re.fullmatch(NUMBER_OR_PERCENT, given):
        message = f"{quoted(given)} is not a percent such as 2.5 or 2.5%"
        raise PopbridgeError(message, Place(field=name), code="not-a-percent")
    return float(given.strip().removesuffix("%")) if isinstance(given, str) else given


def _parsed(text: str) -> Any:
    """A percent stays text."""
    if re.fullmatch(NUMBER_OR_PERCENT, text):
        return text if "%" in text else float(text)
    points: dict[int, float | str] = {}
    for part in text.split(","):
        match = _POINT.fullmatch(part)
        if match is None:
            raise PopbridgeError(
                f"{quoted(text)} is neither a number such as 4.5, nor values by year such as "
                "2020=4.5,2050=2.5; use a decimal point, and no thousands separator",
                code="not-a-number",
            )
        if int(match[1]) in points:
            raise PopbridgeError(f"{match[1]} is given twice", code="given-twice")
        points[int(match[1])] = _parsed(match[2])
    return points


def is_by_year(given: Level | None) -> bool:
    """Whether a level is more than one number."""
    if isinstance(given, str):
        return bool(re.search("[=:]", given))
    return given is not None and not isinstance(given, Number)


def starting_level(given: Level, name: str, years: range, start: float | None, notes: list[Note]) -> Series:
    """A level for a whole projection. Points that begin late start from `start`, where a table gave one."""
    level = level_of(given, name, years)
    if not level.years or level.years[0] <= years[0]:
        return level
    if start is None:
        message = (
            f"the first value is for {level.years[0]}, so it is used for the earlier years too; if they "
            "should differ, give a value for the first year"
        )
        notes.append(warning("first-point-late", message, Place(field=name)))
        return level
    notes.append(
        detail(
            "level-from-table", f"the value for {years[0]} is the table's own, {start:.2f}", Place(field=name)
        )
    )
    return Series([start, *level.values], [years[0], *level.years])


def span_of(given: Years, years: range) -> range:
    """Both ends are included. An end that is left out is the projection's own."""
    place = Place(field="years")
    ends: Sequence[object] = ()
    if isinstance(given, str):
        match = _YEARS.fullmatch(given)
        if match and (match[2] or (match[1] and not match[3])):
            ends = [year and int(year) for year in (match[1], match[3] if match[2] else match[1])]
    elif isinstance(given, range):
        ends = (given.start, given.stop - 1) if given.step == 1 else ()
    else:
        ends = given if isinstance(given, Sequence) else (given, given)
    found = [own if end is None else end for end, own in zip(ends, (years[0], years[-1]), strict=False)]
    whole = [int(end) for end in found if isinstance(end, Integral)]
    if len(ends) != 2 or len(whole) != 2:
        raise PopbridgeError(
            f"{given!r} is not a year, or a range such as 2030-2050 or 2030-", place, code="not-a-year"
        )
    first, last = whole
    for year in whole:
        if year not in years:
            raise PopbridgeError(
                f"{year} is outside the projection's years, {years[0]}-{years[-1]}",
                place,
                code="year-not-covered",
            )
    if last < first:
        raise PopbridgeError(
            f"in {first}-{last}, the last year is before the first", place, code="out-of-range"
        )
    return range(first, last + 1)


def merged_sources(old: Mapping[str, str], given: Mapping[str, str] | None) -> dict[str, str]:
    """An empty text removes a note."""
    new = {name.replace("-", "_"): text for name, text in (given or {}).items()}
    for name in new:
        if name not in INPUTS:
            raise PopbridgeError(
                f"{name!r} is not one of {', '.join(INPUTS)}", Place(field="sources"), code="unknown-name"
            )
    return {name: text for name, text in {**old, **new}.items() if text}


def cells_note(name: str, source: str) -> Note:
    """Which cells the input `name` came from. `with_cells_read` moves it to the source notes."""
    return detail(_CELLS_READ, f"read from {source}", Place(field=name), cause=source)


def with_cells_read(sources: Mapping[str, str], notes: list[Note], years: str = "") -> dict[str, str]:
    found = dict(sources)
    for note in dict.fromkeys(note for note in notes if note.code == _CELLS_READ):
        name = note.place.field or ""
        found[name] = "; ".join(
            filter(None, (found.get(name), f"{years}{'from' if years else 'From'} {note.cause}"))
        )
    notes[:] = [note for note in notes if note.code != _CELLS_READ]
    return found


def name_among(given: TableSource, names: Sequence[str], field: str) -> str | None:
    """One of `names`, or None for a table."""
    if isinstance(given, str) and given.lower() in names:
        return given.lower()
    path = table_name(given)
    if isinstance(given, str | os.PathLike) and not Path(path).suffix and not os.path.lexists(path):
        raise PopbridgeError(
            f"{path!r} is neither a file nor one of {', '.join(names)}",
            Place(field=field),
            code="unknown-name",
        )
    return None


def default(field: str, value: object, flag: str) -> Note:
    return detail("default-taken", f"{value} was assumed; {flag} changes it", Place(field=field))


def given_among(arguments: Mapping[str, object]) -> list[str]:
    """A flag that may be repeated comes as an empty tuple where it is left out."""
    empty = [name for name, value in arguments.items() if isinstance(value, tuple | list) and not value]
    left_out = [*empty, *(name for name, value in arguments.items() if value is None or value is False)]
    return [name for name in arguments if name not in left_out]


def refuse_together(name: str, others: Mapping[str, object]) -> None:
    for other in given_among(others):
        raise PopbridgeError(f"give `{name}=` or `{other}=`, not both", code="conflicting-arguments")
