"""Finding the assumptions with which a district's results show the figures that were typed for it."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from attrs import evolve

from popbridge.analysis.yearly_figures import Figures
from popbridge.engine.periods import period_means
from popbridge.errors import Note, warning
from popbridge.model import Array
from popbridge.model.phrases import comma_list, percent
from popbridge.regions.levels import LIFE_EXPECTANCIES, Levels, Track
from popbridge.regions.recipe import District, Recipe

# Shares of the typed figure.
_NEAR_ENOUGH, _NOTABLE_MISS = 1e-4, 1e-3
MOST_ROUNDS = 12


class Fit:
    """The secant method, for each of a district's `typed` figures and each year that it covers."""

    def __init__(self, recipe: Recipe, typed: Levels) -> None:
        self._trends, self._years, self._step = recipe.trends, recipe.nation.years, recipe.nation.step
        self.typed = {name: track for name, track in typed.items() if not track.years or self._steps(track)}
        self.miss = np.inf if self.typed else 0
        self._last: dict[str, tuple[Array, Array]] = {}

    @property
    def is_done(self) -> bool:
        return self.miss <= _NEAR_ENOUGH

    def _steps(self, track: Track) -> list[int]:
        """Those whose years the track covers."""
        covered = (track.years[0] <= np.array(self._years)) & (np.array(self._years) <= track.years[-1])
        return np.flatnonzero(period_means(covered.astype(float), self._step) == 1).tolist()

    def improved(self, district: District, figures: Figures) -> District:
        """`figures` are those that `district` gives. It is kept as it is once they are near enough."""
        levels, self.miss = dict(district.levels), 0
        for name, typed in self.typed.items():
            if typed.years:
                steps = self._steps(typed)
                years = np.array([year for year in self._years if typed.years[0] <= year <= typed.years[-1]])
                by_step = period_means(typed.at(self._years), self._step) - figures[name]
                # A step that the track covers only in part takes after its neighbour.
                misses = by_step[(-((self._years[0] - years) // self._step)).clip(steps[0], steps[-1])]
            else:
                years = np.array(self._years[:1])
                misses = typed.values - self._trends.at_start(figures[name])[None]
            misses, tried = np.nan_to_num(misses), levels[name].at(years)
            self.miss = max(self.miss, float(np.abs(misses / typed.at(years)).max()))
            slope = np.ones(len(years))
            if name in self._last:
                moved, gained = tried - self._last[name][0], self._last[name][1] - misses
                np.divide(gained, moved, out=slope, where=np.abs(moved) > _NEAR_ENOUGH * tried)
            self._last[name] = tried, misses
            dated = tuple(years.tolist()) if typed.years else ()
            levels[name] = Track(tuple((tried + misses / slope.clip(0.3, 1.5)).tolist()), dated)
        return district if self.is_done else evolve(district, levels=levels)


def life_expectancies_in(levels: Levels) -> list[str]:
    """Where one sex has a figure of its own, a figure for both sexes cannot hold as well."""
    return [name for name in LIFE_EXPECTANCIES[1:] if name in levels] or ["e0"] * ("e0" in levels)


def with_typed_life_expectancy(
    recipe: Recipe, districts: Sequence[District], notes: list[Note]
) -> list[District]:
    """A typed life expectancy counts every death, and the assumption is before extra deaths."""
    done, fits = list(districts), {}
    for row, one in enumerate(done if recipe.schedules is None else ()):
        names = [name for name in life_expectancies_in(one.levels) if not one.levels[name].is_ratio]
        if names and one.people.any():
            fits[row] = Fit(recipe, {name: one.levels[name] for name in names})
    for _ in range(MOST_ROUNDS):
        rows = [row for row, fit in fits.items() if not fit.is_done]
        for row, run in zip(rows, recipe.runs([done[row] for row in rows]), strict=True):
            done[row] = fits[row].improved(done[row], run.figures())
    notes += missed_notes(done, fits, "the life expectancy against the extra deaths")
    return done


def missed_notes(districts: Sequence[District], fits: Mapping[int, Fit], to_check: str) -> Iterator[Note]:
    if missed := {districts[row].name: fit.miss for row, fit in fits.items() if fit.miss > _NOTABLE_MISS}:
        most = max(missed.values())
        message = f"the results of {comma_list(missed)} differ from the given rates by up to {percent(most)}"
        yield warning("rates-not-reached", f"{message}; check {to_check}", sizes=[most])
