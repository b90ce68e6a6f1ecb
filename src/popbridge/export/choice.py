"""Which of a projection's figures are wanted: the table, whose figures, and the years."""

import operator
from collections.abc import Iterable, Sequence
from typing import Any, Literal, SupportsIndex

from attrs import field, frozen

from popbridge.analysis.indicators import find_indicator
from popbridge.errors import PopbridgeError
from popbridge.model import SEXES, Projection
from popbridge.model.phrases import listed

LIFE_TABLE_DECIMALS = {"mx": 5, "qx": 5, "lx": 0, "dx": 0, "Lx": 0, "Tx": 0, "ex": 2}
_INDICATORS = ("year", "indicator", "value")
_BY_AGE = ("year", "sex", "age", "value")
Table = Literal["summary", "indicators", "population", "fertility", "life-table", "deaths", "migrants"]
COLUMNS: dict[str, tuple[str, ...]] = {
    "summary": _INDICATORS,
    "indicators": _INDICATORS,
    "population": _BY_AGE,
    "fertility": ("year", "age", "value"),
    "life-table": ("year", "sex", "age", *LIFE_TABLE_DECIMALS),
    "deaths": _BY_AGE,
    "migrants": _BY_AGE,
}


def several(given: Any) -> tuple[Any, ...]:
    """None, one value or many."""
    if given is None:
        return ()
    return tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)


def age_indicator(label: str | int) -> str:
    """The indicator for an age group such as `15-24`, `60+` or `6`."""
    from popbridge.tables.vocabulary.ages import OPEN, parse_age

    age = parse_age(str(label))
    # ">60" may or may not include 60, and a date is no age group unless a spreadsheet made it one.
    if age is None or age.form in ("over", "rest", "date"):
        raise PopbridgeError(f"{label!r} is not an age group such as 15-24, 60+ or 6")
    return f"population_{age.start}_plus" if age.end == OPEN else f"population_{age}".replace("-", "_")


def _year(given: object) -> int:
    if not isinstance(given, SupportsIndex):
        raise PopbridgeError(f"a year is a whole number, not {given!r}")
    return operator.index(given)


def _years(given: int | Iterable[int] | None) -> tuple[int, ...]:
    return tuple(sorted(set(map(_year, several(given)))))


def _names(given: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(find_indicator(name).name for name in given))


@frozen(kw_only=True)
class Choice:
    """With no `names`, every indicator that has a meaning."""

    table: str = "indicators"
    names: tuple[str, ...] = field(default=(), converter=_names)
    sex: str | None = None
    region: str | None = None
    years: tuple[int, ...] = field(default=(), converter=_years)
    since: int | None = None
    until: int | None = None
    every: int | None = None

    def __attrs_post_init__(self) -> None:
        if self.table not in COLUMNS:
            raise PopbridgeError(f"there is no table {self.table!r}; choose from {', '.join(COLUMNS)}")
        if self.sex not in (None, *SEXES):
            raise PopbridgeError(f"the sex is male or female, not {self.sex!r}")
        if self.names and not self.is_indicators:
            raise PopbridgeError(f"`indicator=` and `ages=` do not go with `table='{self.table}'`")
        if (self.sex or self.region) and self.table == "fertility":
            raise PopbridgeError("fertility is not split by sex or region")
        if self.region and not self.is_indicators and self.table != "population":
            raise PopbridgeError(f"`table='{self.table}'` is not split by region")
        span = [_year(one) for one in (self.since, self.until, self.every) if one is not None]
        if self.years and span:
            raise PopbridgeError("give either `year=` or a span of years, not both")
        if self.every is not None and self.every < 1:
            raise PopbridgeError(f"`every=` is a number of years, 1 or more, not {self.every}")
        if self.since is not None and self.until is not None and self.since > self.until:
            raise PopbridgeError(f"the years end in {self.until}, before they start in {self.since}")

    @property
    def columns(self) -> tuple[str, ...]:
        return COLUMNS[self.table]

    @property
    def is_indicators(self) -> bool:
        return self.columns == _INDICATORS

    def years_of(self, projection: Projection) -> list[int]:
        held = result_years(projection)
        if absent := [year for year in self.years if year not in held]:
            raise no_results(f"for {', '.join(map(str, absent))}", held)
        return list(self.years) or spaced(within(held, self.since, self.until), self.every or 1)


def result_years(projection: Projection) -> Sequence[int]:
    return projection.results.years if projection.results else projection.years[:: projection.step]


def within(held: Sequence[int], since: int | None, until: int | None) -> list[int]:
    years = [year for year in held if (since is None or year >= since) and (until is None or year <= until)]
    if not years:
        ends = (f"{word} {year}" for word, year in (("from", since), ("up to", until)) if year is not None)
        raise no_results(" ".join(ends), held)
    return years


def spaced(years: Sequence[int], interval: int) -> list[int]:
    """Counted from the first, and with the last."""
    return [year for year in years if (year - years[0]) % interval == 0 or year == years[-1]]


def no_results(when: str, held: Sequence[int]) -> PopbridgeError:
    is_yearly = len(held) > 2 and len(held) == held[-1] - held[0] + 1
    span = f"{held[0]} to {held[-1]}" if is_yearly else listed(list(map(str, held)))
    return PopbridgeError(f"there are no results {when}, only for {span}")
