"""Every indicator by name: for everyone, one sex or one region, and for any age group."""

import math
import re
from collections.abc import Callable, Iterable

import numpy as np
from attrs import frozen

from popbridge.analysis.yearly_figures import FEMALE, Figures
from popbridge.demography.survival import ratio
from popbridge.errors import PopbridgeError
from popbridge.model import SEXES, Array, Projection
from popbridge.model.ages import first_ages

_AGE_GROUP = re.compile(r"population_(\d{1,3})(?:_(\d{1,3})|(_plus))?", re.ASCII)


def people_aged(by_age: Array, first: int, last: int | None) -> Array:
    """From [year, age], the people from age `first` to `last`, both included."""
    ages, stop = first_ages(by_age.shape[-1]), None if last is None else last + 1
    if any(age is not None and age not in ages for age in (first, stop)) or (stop or 999) <= first:
        raise PopbridgeError(
            f"ages {first}{'+' if last is None else f'-{last}'} cannot be made from the results' "
            f"{ages.step}-year age groups, which end with {ages[-1]}+",
            code="ages-not-held",
        )
    groups = slice(first // ages.step, None if stop is None else stop // ages.step)
    people: Array = by_age[:, groups].sum(axis=1)
    return people


class FigureView:
    """A projection's figures, seen for one sex or region or for all."""

    def __init__(self, figures: Figures, sex: str | None = None, region: str | None = None) -> None:
        if sex not in (None, *SEXES):
            raise PopbridgeError(f"the sex must be male or female, not {sex!r}", code="not-a-sex")
        self.figures, self.sex, self.region = figures, sex, region
        self.ages = figures.results.ages
        self.both_sexes = region_population(figures.projection, region)
        self.by_age = self.both_sexes.sum(axis=1) if sex is None else self.both_sexes[:, SEXES.index(sex)]
        self.total: Array = self.by_age.sum(axis=1)

    def aged(self, first: int, last: int | None = None, among: Array | None = None) -> Array:
        """People from age `first` to `last`, both included."""
        return people_aged(self.by_age if among is None else among, first, last)

    def women(self) -> Array:
        return self.aged(15, 49, self.both_sexes[:, FEMALE])

    def figure(self, name: str) -> Array:
        return self.figures[f"{name}_{self.sex}" if self.sex else name]

    def flow(self, name: str) -> Array:
        values = self.figure(name).copy()
        if self.figures.step > 1:
            # Nothing was assumed about the five years before the projection.
            values[0] = np.nan
        return values

    def person_years(self) -> Array:
        """Years lived in each step: its length times the mean of the populations at its ends."""
        before = np.concatenate((self.total[:1], self.total[:-1]))
        step = self.figures.step
        gaps = np.diff(self.figures.years, prepend=self.figures.years[0] - step)
        # Where a file left years out, the step's start is found on the line between the years that it has.
        start = self.total - (self.total - before) * step / gaps
        if self.region is None:
            # The first year's step lies before the projection, so its start is worked back from its flows.
            change = (
                self.figure("births")[0]
                - self.figure("deaths")[0]
                + np.nan_to_num(self.figure("net_migration")[0])
            )
            start[0] = max(self.total[0] - np.nan_to_num(change), 0)
        return step * (start + self.total) / 2

    def per(self, base: int, *flows: str) -> Array:
        """The sum of `flows`, deaths counting against the others, for each `base` person-years."""
        net = sum(self.flow(name) * (-1 if name == "deaths" and len(flows) > 1 else 1) for name in flows)
        return base * ratio(np.asarray(net), self.person_years())

    def growth_rate(self) -> Array:
        change = np.diff(self.total, prepend=np.nan) / np.diff(self.figures.years, prepend=np.nan)
        rate = 100 * ratio(change * self.figures.step, self.person_years())
        if self.region is None:
            rate[0] = self.per(100, "births", "deaths", "net_migration")[0]
        return rate

    def doubling_time(self) -> Array:
        return ratio(np.array(100 * np.log(2)), np.maximum(self.growth_rate(), 0))

    def median_age(self) -> Array:
        younger = np.cumsum(self.by_age, axis=1)
        rows = np.arange(len(younger))
        group = (younger >= self.total[:, None] / 2).argmax(axis=1)
        past = ratio(younger[rows, group] - self.total / 2, self.by_age[rows, group])
        return np.where(group < len(self.ages) - 1, (group + 1 - past) * self.ages.step, np.nan)

    def percent_urban(self) -> Array:
        urban = self.figures.results.urban
        if urban is None:
            return np.full(len(self.total), np.nan)
        by_sex = urban.sum(axis=2)
        people = by_sex.sum(axis=1) if self.sex is None else by_sex[:, SEXES.index(self.sex)]
        return 100 * ratio(people, self.total)


@frozen
class Indicator:
    name: str
    label: str
    unit: str
    decimals: int
    compute: Callable[[FigureView], Array]
    by_sex: bool = True
    by_region: bool = False
    # Worth listing only where the projection has extra deaths.
    extra: bool = False
    # Of a count of people: the first age and the last, which is None for an open group.
    ages: tuple[int, int | None] | None = None

    @property
    def is_of_one_day(self) -> bool:
        """Whether it follows from the people on the counting day alone."""
        is_growth = self.name in ("growth_rate", "doubling_time")
        return (self.by_region and not is_growth) or self.name == "percent_urban"


def _people(name: str, label: str, first: int, last: int | None) -> Indicator:
    ages = (first, last)
    return Indicator(name, label, "persons", 0, lambda view: view.aged(*ages), by_region=True, ages=ages)


def _flow(name: str, label: str, *, extra: bool = False) -> Indicator:
    return Indicator(name, label, "persons", 0, lambda view: view.flow(name), extra=extra)


def _rate(
    name: str, label: str, unit: str, decimals: int, *, by_sex: bool = True, extra: bool = False
) -> Indicator:
    return Indicator(name, label, unit, decimals, lambda view: view.figure(name), by_sex, extra=extra)


def _structure(
    name: str,
    label: str,
    unit: str,
    decimals: int,
    compute: Callable[[FigureView], Array],
    *,
    by_sex: bool = True,
) -> Indicator:
    return Indicator(name, label, unit, decimals, compute, by_sex, by_region=True)


def _grr(view: FigureView) -> Array:
    return view.figures["tfr"] * 100 / (100 + view.figures["sex_ratio_at_birth"])


def _sex_ratio(view: FigureView) -> Array:
    male, female = view.both_sexes.sum(axis=2).T
    return 100 * ratio(male, female)


def _dependency_ratio(view: FigureView) -> Array:
    return ratio(view.aged(0, 14) + view.aged(65), view.aged(15, 64))


def _child_woman_ratio(view: FigureView) -> Array:
    return ratio(view.aged(0, 4), view.women())


_PER_BIRTHS = "per 1,000 births"
_ALL = (
    _people("total_population", "Total population", 0, None),
    _people("population_0_4", "Population aged 0-4", 0, 4),
    _people("population_5_14", "Population aged 5-14", 5, 14),
    _people("population_15_64", "Population aged 15-64", 15, 64),
    _people("population_65_plus", "Population aged 65+", 65, None),
    _structure("women_15_49", "Women aged 15-49", "persons", 0, FigureView.women, by_sex=False),
    Indicator("percent_urban", "Urban share", "percent", 1, FigureView.percent_urban),
    _flow("births", "Births"),
    _flow("deaths", "Deaths"),
    _flow("extra_deaths", "AIDS and other extra deaths", extra=True),
    _flow("net_migration", "Net migration"),
    Indicator("cbr", "Crude birth rate", "per 1,000", 1, lambda view: view.per(1000, "births"), by_sex=False),
    Indicator("cdr", "Crude death rate", "per 1,000", 1, lambda view: view.per(1000, "deaths")),
    Indicator(
        "rni", "Rate of natural increase", "percent", 2, lambda view: view.per(100, "births", "deaths")
    ),
    _structure("growth_rate", "Annual growth rate", "percent", 2, FigureView.growth_rate),
    _structure("doubling_time", "Doubling time", "years", 1, FigureView.doubling_time),
    _rate("tfr", "Total fertility rate", "births per woman", 2, by_sex=False),
    Indicator("grr", "Gross reproduction rate", "daughters per woman", 2, _grr, by_sex=False),
    _rate("nrr", "Net reproduction rate", "daughters per woman", 2, by_sex=False),
    _rate("mean_age_of_childbearing", "Mean age of childbearing", "years", 1, by_sex=False),
    _rate("sex_ratio_at_birth", "Sex ratio at birth", "males per 100 females", 1, by_sex=False),
    _rate("e0", "Life expectancy", "years", 1),
    _rate("e0_male", "Male life expectancy", "years", 1, by_sex=False),
    _rate("e0_female", "Female life expectancy", "years", 1, by_sex=False),
    _rate("e0_without_extra", "Life expectancy without extra deaths", "years", 1, extra=True),
    _rate("imr", "Infant mortality rate", _PER_BIRTHS, 1),
    _rate("u5mr", "Under-five mortality rate", _PER_BIRTHS, 1),
    _rate("imr_with_extra", "Infant mortality with extra deaths", _PER_BIRTHS, 1, extra=True),
    _rate("u5mr_with_extra", "Under-five mortality with extra deaths", _PER_BIRTHS, 1, extra=True),
    _structure("sex_ratio", "Sex ratio", "males per 100 females", 1, _sex_ratio, by_sex=False),
    _structure("dependency_ratio", "Dependency ratio", "per person aged 15-64", 2, _dependency_ratio),
    _structure(
        "child_woman_ratio", "Child-woman ratio", "per woman aged 15-49", 2, _child_woman_ratio, by_sex=False
    ),
    _structure("median_age", "Median age", "years", 1, FigureView.median_age),
)
INDICATORS = {indicator.name: indicator for indicator in _ALL}


def find_indicator(name: str) -> Indicator:
    """A listed indicator, or an age group: `population_15_24`, `population_6`, `population_60_plus`."""
    name = name.replace("-", "_")
    if name in INDICATORS:
        return INDICATORS[name]
    match = _AGE_GROUP.fullmatch(name)
    if match is None:
        raise PopbridgeError(
            f"{name!r} is not an indicator; choose from {', '.join(INDICATORS)}, or name an age group "
            "such as population_15_24",
            code="unknown-name",
        )
    first, last = int(match[1]), None if match[3] else int(match[2] or match[1])
    span = f"{first}+" if last is None else str(first) if last == first else f"{first}-{last}"
    return _people(name, f"Population aged {span}", first, last)


def region_population(projection: Projection, region: str | None) -> Array:
    """[year, sex, age] for `urban`, `rural`, either's own name, or (None) both."""
    results, urban = projection.results, projection.urban
    assert results is not None
    if region is None:
        return results.population
    if results.urban is None:
        raise PopbridgeError("this projection has no urban and rural split", code="missing-results")
    names = {"urban": results.urban, "rural": results.population - results.urban}
    if urban:
        names |= {urban.urban_name.casefold(): names["urban"], urban.rural_name.casefold(): names["rural"]}
    if region.casefold() not in names:
        message = f"there is no region {region!r}; choose from {', '.join(names)}"
        raise PopbridgeError(message, code="choice-not-found")
    return names[region.casefold()]


def indicators(
    projection: Projection,
    names: Iterable[str] | None = None,
    *,
    sex: str | None = None,
    region: str | None = None,
) -> dict[str, dict[int, float]]:
    """Indicator -> year -> value, from the stored results, or from computed ones where none are stored.

    Without `names`, all that have a meaning for this sex and region. A year with no value is left out.
    """
    view = FigureView(Figures(projection), sex, region)

    def has_meaning(indicator: Indicator) -> bool:
        return (sex is None or indicator.by_sex) and (region is None or indicator.by_region)

    if names is None:
        has_extra = np.nan_to_num(view.figures["extra_deaths"]).any()
        chosen = [one for one in _ALL if has_meaning(one) and (has_extra or not one.extra)]
    else:
        chosen = [find_indicator(name) for name in ([names] if isinstance(names, str) else names)]
        if meaningless := [one.name for one in chosen if not has_meaning(one)]:
            raise PopbridgeError(
                f"{', '.join(meaningless)} cannot be given for one {'region' if region else 'sex'}",
                code="conflicting-arguments",
            )
    table = {}
    for indicator in chosen:
        pairs = zip(view.figures.years, indicator.compute(view).tolist(), strict=True)
        values = {year: value for year, value in pairs if math.isfinite(value)}
        if values or names is not None:
            table[indicator.name] = values
    return table
