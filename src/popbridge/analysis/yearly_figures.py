"""The yearly figures that indicators are built from: stored ones where a file has them, else derived.

Everything is an array over the results' years, with NaN where a figure is unknown or has no meaning.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from popbridge.demography import survival
from popbridge.demography.survival import ratio
from popbridge.engine.fertility import MOTHER_AGES, five_year_rates
from popbridge.engine.mortality import child_mortality
from popbridge.engine.running import with_results
from popbridge.engine.schedules import Schedules, schedules_of
from popbridge.model import SEXES, Array, Projection

FEMALE = 1


def _all_ages(counts: Array) -> Array:
    total: Array = counts.sum(axis=2)
    return total


class Figures:
    def __init__(self, projection: Projection) -> None:
        self.projection = with_results(projection)
        assert self.projection.results is not None
        self.results = self.projection.results
        self.years = self.results.years
        self.step = projection.step
        self._rows: NDArray[np.int64] = (np.array(self.years) - projection.first_year) // self.step
        self._known: dict[str, Array] = {}
        self._derived_by_sex: dict[str, Array] = {}

    def __getitem__(self, name: str) -> Array:
        """A figure that can be stored, such as `tfr`, `deaths` or `e0_male`."""
        if name not in self._known:
            if name not in self.results.indicators:
                values = self.derived(name)
            elif np.isnan(values := self._stored(name)).any():
                values = np.where(np.isnan(values), self.derived(name), values)
            self._known[name] = values
        return self._known[name]

    def derived(self, name: str) -> Array:
        """The figure as if the file had not stated it."""
        stem, _, sex = name.rpartition("_")
        if sex in SEXES:
            return self._both(stem)[:, SEXES.index(sex)]
        if name in ("births", "tfr", "sex_ratio_at_birth", "nrr", "mean_age_of_childbearing"):
            values: Array = getattr(self, f"_{name}")()
            return values
        both = self.by_sex(name)
        if name in ("deaths", "extra_deaths", "net_migration"):
            total: Array = both.sum(axis=1)
            return total
        weights = self.results.population.sum(axis=2) if name.startswith("e0") else self._sex_shares
        return ratio((both * weights).sum(axis=1), weights.sum(axis=1))

    def by_sex(self, name: str) -> Array:
        """[year, sex]"""
        stored = self.results.indicators
        if stored and any(f"{name}_{sex}" in stored for sex in SEXES):
            return np.stack([self[f"{name}_{sex}"] for sex in SEXES], axis=1)
        return self._both(name).copy()

    def _both(self, name: str) -> Array:
        """[year, sex], derived once for the two sexes."""
        if name not in self._derived_by_sex:
            self._derived_by_sex[name] = self._by_sex(name)
        return self._derived_by_sex[name]

    @cached_property
    def schedules(self) -> Schedules | None:
        return schedules_of(self.projection) if self.projection.can_run else None

    def fertility_by_group(self) -> Array:
        """[year, group 10-14 to 50-54]: births per woman per year."""
        return self._scheduled(lambda s: s.fertility if s.step == 5 else five_year_rates(s.fertility), 9)

    def _stored(self, name: str) -> Array:
        stored = self.results.indicators.get(name)
        if stored is None:
            return np.full(len(self.years), np.nan)
        if stored.years == self.years:
            return stored.values
        by_year = dict(zip(stored.years or (), stored.values.tolist(), strict=True))
        return np.array([by_year.get(year, np.nan) for year in self.years])

    def _scheduled(self, derive: Callable[[Schedules], Array], *shape: int) -> Array:
        if self.schedules is None:
            return np.full((len(self.years), *shape), np.nan)
        return derive(self.schedules)[self._rows]

    def _births(self) -> Array:
        births = self.results.births
        if births is None:
            return self._stored("births_male") + self._stored("births_female")
        return births

    def _tfr(self) -> Array:
        tfr: Array = 5 * self.fertility_by_group().sum(axis=1)
        fertility = self.projection.fertility
        if fertility is None or self.step > 1:
            return tfr
        # The stated figure, rather than the sum of its parts with their rounding.
        stated = fertility.tfr.dense(self.projection.years)[self._rows]
        return np.where(tfr == 0, 0, stated)

    def _sex_ratio_at_birth(self) -> Array:
        fertility = self.projection.fertility
        if fertility is not None and self.step == 1:
            return fertility.sex_ratio_at_birth.dense(self.projection.years)[self._rows]
        return self._scheduled(lambda s: 100 * s.male_share / (1 - s.male_share))

    @cached_property
    def _sex_shares(self) -> Array:
        male = self["sex_ratio_at_birth"] / (100 + self["sex_ratio_at_birth"])
        return np.stack((male, 1 - male), axis=1)

    def _nrr(self) -> Array:
        if self.schedules is None:
            return np.full(len(self.years), np.nan)
        alive = np.cumprod(self.all_cause_survival[:, FEMALE], axis=-1)[:, self.schedules.mothers]
        children: Array = self.step * np.vecdot(self.schedules.fertility[self._rows], alive)
        return children * self._sex_shares[:, FEMALE]

    def _mean_age_of_childbearing(self) -> Array:
        middles = np.arange(MOTHER_AGES.start, MOTHER_AGES.stop, self.step) + self.step / 2
        return self._scheduled(lambda s: ratio(s.fertility @ middles, s.fertility.sum(axis=1)))

    def _by_sex(self, name: str) -> Array:
        results = self.results
        match name:
            case "births":
                return self["births"][:, None] * self._sex_shares
            case "deaths" if results.deaths is not None:
                return _all_ages(results.deaths)
            case "net_migration" if results.migrants is not None:
                return _all_ages(results.migrants)
            case "net_migration" if self.schedules and self.schedules.migration_rates is None:
                return self._scheduled(lambda s: s.migrants.sum(axis=2), 2)
            case "extra_deaths" if self.schedules:
                extra = self.schedules.extra_deaths
                return np.zeros((len(self.years), 2)) if extra is None else extra.sum(axis=2)[self._rows]
            case "e0" if self.schedules and self.schedules.extra_deaths is None:
                return self._both("e0_without_extra")
            case "e0" if self.schedules:
                return survival.life_expectancy(self.all_cause_survival, self.step)
            case "e0_without_extra" if self.schedules:
                return survival.life_expectancy(self.life_table_survival, self.step)
            case "imr" | "u5mr":
                return 1000 * self._child_mortality[name == "u5mr"]
            case "imr_with_extra" | "u5mr_with_extra" if self.schedules:
                return self._with_extra(name.removesuffix("_with_extra"))
        return np.full((len(self.years), 2), np.nan)

    @cached_property
    def _child_mortality(self) -> tuple[Array, Array]:
        mortality = self.projection.mortality
        rates = mortality and child_mortality(mortality, self.projection.years, self.step)
        unknown = np.full((len(self.years), 2), np.nan)
        return (rates[0][self._rows], rates[1][self._rows]) if rates else (unknown, unknown)

    def _with_extra(self, name: str) -> Array:
        assert self.schedules is not None
        if self.step > 1:
            return np.where(self.by_sex("extra_deaths") == 0, self.by_sex(name), np.nan)
        if self.schedules.extra_deaths is None:
            return self.by_sex(name)
        with_extra, without = self._child_mortality_with_and_without[name == "u5mr"]
        both: Array = self.by_sex(name) + 1000 * (with_extra - without)
        return both

    @cached_property
    def _child_mortality_with_and_without(self) -> tuple[Array, Array]:
        return survival.child_mortality(np.array((self.all_cause_survival, self.life_table_survival)))

    @cached_property
    def life_table_survival(self) -> Array:
        """[year, sex, ratio], before extra deaths."""
        mortality, years = self.projection.mortality, self.projection.years[:: self.step]
        assert self.schedules is not None
        assert mortality is not None
        return mortality.life_table_ratios(self.schedules.survival, years)[self._rows]

    @cached_property
    def all_cause_survival(self) -> Array:
        """Less each age's extra deaths over its people at the start of the step, which follows Spectrum."""
        assert self.schedules is not None
        ratios, extra = self.life_table_survival, self.schedules.extra_deaths
        if extra is None:
            return ratios
        population = self.results.population
        if population.shape[1:] != extra.shape[1:]:
            return np.full(ratios.shape, np.nan)
        at_risk = np.concatenate((population[:1], population[:-1]))
        at_risk[..., 0] = self.by_sex("births")
        extra = extra[self._rows]
        risk = np.where(extra == 0, 0, ratio(extra, at_risk, 0))
        all_causes: Array = (ratios - np.concatenate((risk, risk[..., -1:]), axis=-1)).clip(0, 1)
        return all_causes
