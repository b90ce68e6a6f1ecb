"""The words, units and decimals of figures, in printed tables and in formatted workbooks."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from popbridge.analysis.indicators import find_indicator, indicators
from popbridge.export.choice import BOTH, LIFE_TABLE_DECIMALS, WHOLE, Choice
from popbridge.model import SEXES, Projection

PERSONS = "persons"
WITHOUT_EXTRA_DEATHS = ("imr", "u5mr")
SEX_WORDS = {"male": "males", "female": "females", BOTH: "both sexes"}
_SCALED_DECIMALS = {"units": 0, "thousands": 1, "millions": 3}


class Measure(NamedTuple):
    label: str
    unit: str
    decimals: int


_TABLES = {
    "population": Measure("Population", PERSONS, 0),
    "deaths": Measure("Deaths", PERSONS, 0),
    "migrants": Measure("Net migrants", PERSONS, 0),
    "fertility": Measure("Fertility", "births per woman per year", 4),
    "life-table": Measure("Life table", "", 0),
}
_LIFE_TABLE = {
    "mx": ("Death rate", "per person-year"),
    "qx": ("Probability of dying", "from 0 to 1"),
    "lx": ("Survivors", "of 100,000 births"),
    "dx": ("Deaths", "of 100,000 births"),
    "Lx": ("Years lived", "by 100,000 births"),
    "Tx": ("Years still to live", "by 100,000 births"),
    "ex": ("Life expectancy", "years"),
}
_ASSUMPTIONS = {
    "net_migration": Measure("Net migrants a year", PERSONS, 0),
    "extra_deaths": Measure("AIDS and other extra deaths a year", PERSONS, 0),
    **{f"net_migration_{sex}": Measure(f"Net {sex} migrants a year", PERSONS, 0) for sex in SEXES},
    **{
        f"e0_without_extra_{sex}": Measure(f"{sex.capitalize()} life expectancy", "years", 1) for sex in SEXES
    },
}


def measure_of(choice: Choice, name: str | None = None, *, has_extra: bool = False) -> Measure:
    """Of one indicator, assumption or life-table column, or else of the table's only figure."""
    if name is None:
        found = _TABLES[choice.table]
    elif choice.table == "life-table":
        label, unit = _LIFE_TABLE[name]
        found = Measure(f"{label} ({name})", unit, LIFE_TABLE_DECIMALS[name])
    elif choice.table == "assumptions" and name in _ASSUMPTIONS:
        found = _ASSUMPTIONS[name]
    else:
        indicator = find_indicator(name)
        found = Measure(indicator.label, indicator.unit, indicator.decimals)
    is_assumed_e0 = choice.table == "assumptions" and found.unit == "years"
    if has_extra and (name in WITHOUT_EXTRA_DEATHS or is_assumed_e0):
        return found._replace(label=f"{found.label} without extra deaths")
    if found.unit == PERSONS and choice.scale != "units":
        return Measure(found.label, choice.scale, _SCALED_DECIMALS[choice.scale])
    return found


def has_extra_deaths(projection: Projection) -> bool:
    assumed = projection.extra_deaths
    if assumed and (assumed.male.values.any() or assumed.female.values.any()):
        return True
    return any(indicators(projection, ["extra_deaths"])["extra_deaths"].values())


def region_words(region: str) -> str:
    return "whole area" if region == WHOLE else region


def lower_first(label: str) -> str:
    return label if label[:2].isupper() else label[0].lower() + label[1:]


def upper_first(label: str) -> str:
    return label[:1].upper() + label[1:]


def age_label(first: int, last: int | None) -> str:
    return f"{first}+" if last is None else str(first) if last == first else f"{first}-{last}"


def last_ages(firsts: Collection[int], choice: Choice) -> dict[int, int | None]:
    """By each group's first age. None is the open group."""
    ages = sorted(set(firsts))
    if choice.table == "fertility":
        return {age: age + 4 for age in ages}
    return dict(zip(ages, [*(age - 1 for age in ages[1:]), None], strict=False))


def period_remarks(choice: Choice, steps: Collection[int]) -> Iterator[str]:
    """Which period the table's deaths, migrants or rates are for."""
    period = " or ".join(sorted({"five years" if step > 1 else "twelve months" for step in steps}))
    if choice.table in ("deaths", "migrants", "life-table"):
        what = {"deaths": "Deaths from all causes", "migrants": "Net migrants"}.get(choice.table)
        by_age = ", by age at the end" if what else ""
        yield f"{what or 'Mortality from all causes'}: the {period} that end on the date shown{by_age}."
    elif choice.table == "fertility":
        yield f"The rates are for the {period} that end on the date shown."
    elif choice.has_periods:
        yield f"Births, deaths, migrants and rates are for the {period} that end on the date shown."
