"""Which of a projection's figures are wanted: the table, whose figures, and the years."""

import operator
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any, Literal, SupportsIndex

from attrs import field, frozen

from popbridge.analysis.indicators import find_indicator
from popbridge.errors import PopbridgeError
from popbridge.model import SEXES, Projection
from popbridge.model.dates import Day, parse_day
from popbridge.model.metadata import SCALES
from popbridge.model.phrases import listed

BOTH, WHOLE = "both", "total"
LIFE_TABLE_DECIMALS = {"mx": 5, "qx": 5, "lx": 0, "dx": 0, "Lx": 0, "Tx": 0, "ex": 2}
_INDICATORS = ("year", "indicator", "value")
_BY_AGE = ("year", "sex", "age", "value")
Table = Literal[
    "summary", "indicators", "population", "fertility", "life-table", "deaths", "migrants", "assumptions"
]
COLUMNS: dict[str, tuple[str, ...]] = {
    "summary": _INDICATORS,
    "indicators": _INDICATORS,
    "population": _BY_AGE,
    "fertility": ("year", "age", "value"),
    "life-table": ("year", "sex", "age", *LIFE_TABLE_DECIMALS),
    "deaths": _BY_AGE,
    "migrants": _BY_AGE,
    "assumptions": ("year", "assumption", "value"),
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
        raise PopbridgeError(f"{label!r} is not an age group such as 15-24, 60+ or 6", code="not-an-age")
    return f"population_{age.start}_plus" if age.end == OPEN else f"population_{age}".replace("-", "_")


def _year(given: object) -> int:
    if not isinstance(given, SupportsIndex):
        raise PopbridgeError(f"a year must be a whole number, not {given!r}", code="not-a-year")
    return operator.index(given)


def _years(given: int | Iterable[int] | None) -> tuple[int, ...]:
    return tuple(sorted(set(map(_year, several(given)))))


def _names(given: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(find_indicator(name).name for name in given))


def _sexes(given: str | Iterable[str] | None) -> tuple[str, ...]:
    for sex in (sexes := several(given)):
        if sex not in (*SEXES, BOTH):
            raise PopbridgeError(f"the sex must be male, female or both, not {sex!r}", code="not-a-sex")
    return tuple(dict.fromkeys(sexes))


def _regions(given: str | Iterable[str] | None) -> tuple[str, ...]:
    """Each once, and a region's own name as it was typed."""
    by_key = {str(name).casefold(): str(name) for name in several(given)}
    return tuple(key if key in ("urban", "rural", WHOLE) else name for key, name in by_key.items())


def _day(given: Day | date | str | None) -> Day | None:
    return None if given is None else parse_day(given)


def _quantiles(given: float | str | Iterable[float | str] | None) -> tuple[float, ...]:
    """Each may be a text that holds several, with commas or spaces between them."""
    levels = set[float]()
    for word in (word for one in several(given) for word in str(one).replace(",", " ").split() or [""]):
        message = f"`quantiles=` takes numbers from 0 to 1 with a decimal point, such as 0.1, not {word!r}"
        try:
            level = float(word)
        except ValueError:
            raise PopbridgeError(message, code="not-a-number") from None
        if not 0 <= level <= 1:
            raise PopbridgeError(message, code="out-of-range")
        levels.add(level)
    return tuple(sorted(levels))


def _refusal(message: str) -> PopbridgeError:
    return PopbridgeError(message, code="not-for-this-table")


@frozen(kw_only=True)
class Choice:
    """With no `names`, every indicator that has a meaning."""

    table: str = "indicators"
    names: tuple[str, ...] = field(default=(), converter=_names)
    sexes: tuple[str, ...] = field(default=(), converter=_sexes)
    regions: tuple[str, ...] = field(default=(), converter=_regions)
    years: tuple[int, ...] = field(default=(), converter=_years)
    since: int | None = None
    until: int | None = None
    every: int | None = None
    on: Day | None = field(default=None, converter=_day)
    age_groups: int | None = None
    scale: str = "units"
    quantiles: tuple[float, ...] = field(default=(), converter=_quantiles)

    def __attrs_post_init__(self) -> None:
        if self.table not in COLUMNS:
            message = f"there is no table {self.table!r}; choose from {', '.join(COLUMNS)}"
            raise PopbridgeError(message, code="unknown-name")
        if self.scale not in SCALES:
            message = f"`scale=` must be one of {', '.join(SCALES)}, not {self.scale!r}"
            raise PopbridgeError(message, code="not-a-scale")
        width = self.age_groups
        if width is not None and (not isinstance(width, SupportsIndex) or width is True or width < 1):
            message = f"`age_groups=` is the number of years in a group, such as 5, not {width!r}"
            raise PopbridgeError(message, code="not-an-age-width")
        self._check_table()
        self._check_years()

    def _check_table(self) -> None:
        table = f"`table='{self.table}'`"
        if self.names and not self.is_indicators:
            raise _refusal(f"`indicator=` and `ages=` cannot be used with {table}")
        if (self.sexes or self.regions) and self.table in ("fertility", "assumptions"):
            raise _refusal(f"{table} is not split by sex or region")
        if self.regions and not self.is_indicators and self.table != "population":
            raise _refusal(f"{table} is not split by region")
        if BOTH in self.sexes and self.table == "life-table":
            raise _refusal("a life table is for males or for females; `indicator='e0'` is for both sexes")
        if self.scale != "units" and self.table in ("fertility", "life-table"):
            raise _refusal(f"`scale=` is for counts of people, and {table} has none")
        if self.on and self.table == "assumptions":
            raise _refusal("`on=` cannot be used with the table of assumptions, which are for whole years")
        is_in_fives = self.age_groups == 5 and self.table == "fertility"
        if self.age_groups and not self.is_counts_by_age and not is_in_fives:
            raise _refusal(
                "`age_groups=` is for the tables of population, deaths and migrants; "
                "add `table='population'`, or name single groups with `ages=`"
            )

    def _check_years(self) -> None:
        span = [_year(one) for one in (self.since, self.until, self.every) if one is not None]
        if self.years and span:
            message = "`year=` cannot be used together with `since=`, `until=` or `every=`"
            raise PopbridgeError(message, code="conflicting-arguments")
        if self.every is not None and self.every < 1:
            raise PopbridgeError(f"`every=` must be 1 year or more, not {self.every}", code="out-of-range")
        if self.since is not None and self.until is not None and self.since > self.until:
            message = f"the last year, {self.until}, is before the first year, {self.since}"
            raise PopbridgeError(message, code="conflicting-arguments")

    @property
    def columns(self) -> tuple[str, ...]:
        return COLUMNS[self.table]

    @property
    def is_indicators(self) -> bool:
        return self.columns == _INDICATORS

    @property
    def is_counts_by_age(self) -> bool:
        return self.columns == _BY_AGE

    @property
    def label_columns(self) -> tuple[str, ...]:
        """These follow `columns` in each row."""
        return ("sex",) * bool(self.sexes and self.is_indicators) + ("region",) * bool(self.regions)

    @property
    def has_periods(self) -> bool:
        """Whether some figure is about a whole step, and not about the people on one day."""
        if self.is_indicators:
            return not self.names or not all(find_indicator(name).is_of_one_day for name in self.names)
        return self.table not in ("population", "assumptions")

    def allows(self, year: int) -> bool:
        return year in self.years if self.years else (self.since or year) <= year <= (self.until or year)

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
    return PopbridgeError(f"there are no results {when}, only for {span}", code="year-not-covered")
