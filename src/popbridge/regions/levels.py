"""A region's own fertility, mortality and urban share, on the nation's trends (Rees 1984, section 4)."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from attrs import evolve, frozen

from popbridge.analysis.yearly_figures import Figures
from popbridge.changes.mortality import implied_life_expectancies, with_moved_ratios
from popbridge.changes.series_operations import step_ends
from popbridge.demography.survival import ratio
from popbridge.engine.mortality import life_expectancies
from popbridge.engine.periods import period_means
from popbridge.engine.urban import urban_population
from popbridge.errors import PopbridgeError
from popbridge.model import SEXES, Array, Fertility, Mortality, Projection, Series, SexSeries, Urban
from popbridge.model.ages import age_width

RATIOS = ("e0_male_ratio", "e0_female_ratio", "tfr_ratio")
LIFE_EXPECTANCIES = ("e0", "e0_male", "e0_female")
# Keeps the odds of being urban defined where no one is, or everyone.
_LEAST_SHARE = 1e-9


@frozen
class Track:
    """One figure of a region: levels, or ratios to the nation. With no `years`, it is for the start."""

    values: tuple[float, ...]
    years: tuple[float, ...] = ()
    is_ratio: bool = False

    def at(self, years: range | Array) -> Array:
        """Between the given years it runs in a line. Outside them it stays level."""
        return np.asarray(np.interp(years, self.years or (0,), self.values))


# By the figure's name: tfr, e0 (or e0_male and e0_female), net_migration, extra_deaths or percent_urban.
Levels = Mapping[str, Track]
# A ratio to the nation at the start, or a gap to it in each year.
_Move = float | Array


class Trends:
    """A region's assumptions. Outside its own years, it keeps its "gap" to the nation, or its "ratio".

    `nation` starts when the regions do. `whole` has results, and any earlier years too.
    """

    def __init__(self, nation: Projection, whole: Projection, keep: str) -> None:
        self._nation, self._whole, self._keep = nation, whole, keep
        self._rows = slice(nation.first_year - whole.first_year, None)

    def fertility(self, levels: Levels) -> Fertility:
        fertility, national = self._nation.fertility, self._whole.fertility
        assert fertility is not None
        assert national is not None
        if "tfr" not in levels:
            return fertility
        move = self._move(levels["tfr"], national.tfr.dense(self._whole.years))
        return evolve(fertility, tfr=self._moved(fertility.tfr, move))

    def mortality(self, levels: Levels) -> Mortality:
        mortality, years = self._nation.mortality, self._nation.years
        assert mortality is not None
        if not any(name in levels for name in LIFE_EXPECTANCIES):
            return mortality

        def regional(national: SexSeries) -> SexSeries:
            return SexSeries(
                *(self._moved(getattr(national, sex), self._e0_move(levels, sex)) for sex in SEXES)
            )

        if not np.isfinite(self._e0).all():
            raise PopbridgeError(
                "the nation's survival ratios give no life expectancy, so a region's cannot be set from it",
                code="no-solution",
            )
        stated = mortality.life_expectancy
        if mortality.gains and (gained := life_expectancies(mortality, years)) is not None:
            stated = SexSeries.from_array(gained, years)
        if mortality.survival is None:
            assert stated is not None
            return evolve(mortality, life_expectancy=regional(stated), gains=None)

        implied = implied_life_expectancies(mortality, years)
        national = stated or SexSeries.from_array(implied, years)
        own, width = regional(national), age_width(mortality.survival.male.age_count - 1)
        # Each year takes the mean gap of the step that it lies in.
        gaps = period_means(own.dense(years) - national.dense(years), width)
        targets = implied + gaps[step_ends(years, width) // width]
        moved = evolve(mortality, life_expectancy=None, gains=None)
        for sex, target in zip(SEXES, targets.T, strict=True):
            moved = with_moved_ratios(moved, years, sex, target)
        return evolve(mortality, life_expectancy=own, survival=moved.survival)

    def urban(self, levels: Levels) -> Urban | None:
        """Outside its own years, the odds of being urban change as the nation's do, so it stays below 100."""
        track, years = levels.get("percent_urban"), self._nation.years
        if track is None:
            return None
        percent, national = track.at(years), self._whole.urban
        if national is None:
            return Urban(percent=Series(percent, years))
        edges = np.clip(years, min(track.years, default=years[0]), max(track.years, default=years[0]))
        change = self._urban_odds[self._rows] / np.interp(edges, self._whole.years, self._urban_odds)
        percent = (100 * percent * change / (percent * change + 100 - percent)).clip(0, 100)
        return Urban(
            percent=Series(percent, years), urban_name=national.urban_name, rural_name=national.rural_name
        )

    def at_start(self, by_step: Array) -> Array:
        """The five-year method's start is its first period."""
        return np.asarray(by_step[:2][-1] if self._nation.step > 1 else by_step[0])

    def _start(self, yearly: Array) -> float:
        return float(self.at_start(period_means(yearly, self._nation.step)))

    def _move(self, track: Track, national: Array, lost: Array | None = None) -> _Move:
        """`national` is by year. A level is after extra deaths, which take the years that are `lost`."""
        measured = national if lost is None or track.is_ratio else national - lost
        if not track.years:
            if track.is_ratio:
                return track.values[0]
            if not (start := self._start(national[self._rows])):
                raise PopbridgeError(
                    "the nation's figure is 0 in the first year, so a region cannot follow its trend",
                    code="no-solution",
                )
            return 1 + (track.values[0] - self._start(measured[self._rows])) / start
        # A year outside the track takes after its nearer end.
        edges = np.clip(self._nation.years, track.years[0], track.years[-1])
        at_edges = np.interp(edges, self._whole.years, measured)
        gaps: Array = track.at(edges) * (at_edges if track.is_ratio else 1) - at_edges
        return gaps * ratio(measured[self._rows], at_edges, 1) if self._keep == "ratio" else gaps

    def _e0_move(self, levels: Levels, sex: str) -> _Move:
        index, lost = SEXES.index(sex), self._lost_to_extra_deaths
        if "extra_deaths" in levels:
            lost = lost * levels["extra_deaths"].at(self._whole.years)[:, None]
        if track := levels.get(f"e0_{sex}"):
            return self._move(track, self._e0[:, index], lost[:, index])
        if not (track := levels.get("e0")):
            return 1
        both = self._e0.mean(axis=1)
        move = self._move(track, both, lost.mean(axis=1))
        return move * (self._e0[:, index] / both)[self._rows] if track.years else move

    def _moved(self, national: Series, move: _Move) -> Series:
        years = self._nation.years
        if isinstance(move, np.ndarray):
            return Series(national.dense(years) + move, years)
        if self._keep == "ratio":
            return Series(national.values * move, national.years)
        return Series(national.values + (move - 1) * self._start(national.dense(years)), national.years)

    @cached_property
    def _e0(self) -> Array:
        """[year, sex], before extra deaths."""
        assert self._whole.mortality is not None
        return implied_life_expectancies(self._whole.mortality, self._whole.years)

    @cached_property
    def _lost_to_extra_deaths(self) -> Array:
        whole = self._whole
        if whole.extra_deaths is None:
            return np.zeros(self._e0.shape)
        derived = Figures(whole).derived
        lost = np.transpose([derived(f"e0_without_extra_{sex}") - derived(f"e0_{sex}") for sex in SEXES])
        return np.nan_to_num(lost[step_ends(whole.years, whole.step) // whole.step])

    @cached_property
    def _urban_odds(self) -> Array:
        whole, results = self._whole, self._whole.results
        assert results is not None
        urban = urban_population(whole, results.population) if results.urban is None else results.urban
        by_step = ratio(urban.sum(axis=(1, 2)), results.population.sum(axis=(1, 2)), 0)
        shares = np.interp(whole.years, results.years, by_step).clip(_LEAST_SHARE, 1 - _LEAST_SHARE)
        return np.asarray(shares / (1 - shares))
