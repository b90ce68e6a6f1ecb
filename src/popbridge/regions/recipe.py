"""How the districts of a split are projected. The engine takes them in batches."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from attrs import evolve, frozen

from popbridge.analysis.yearly_figures import Figures
from popbridge.engine.cohort import Outcome, project
from popbridge.engine.periods import period_means
from popbridge.engine.running import with_outcome
from popbridge.engine.schedule_cache import Reuse
from popbridge.engine.schedules import Schedules, batch_key, schedules_of, stack
from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.model import Array, Population, Projection
from popbridge.model.phrases import comma_list
from popbridge.model.projection import with_unchecked_results
from popbridge.regions.levels import LIFE_EXPECTANCIES, Levels, Track, Trends
from popbridge.regions.schedules import SchedulePairs, between_schedules
from popbridge.regions.shares import CohortShares, in_proportion
from popbridge.tables.area_levels import Area

# Numbers in each of a batch's arrays: enough to spread the cost of numpy's calls, and little memory.
_BATCH_CELLS = 100_000
# Years of life expectancy.
_NEAR_ENOUGH, _NOTABLE_MISS = 0.005, 0.05
_MOST_ROUNDS = 12


@frozen(eq=False)
class District:
    """`people` is [sex, age] on the nation's day and in its ages; `path` ends with the district itself."""

    name: str
    code: int
    path: tuple[Area, ...]
    people: Array
    levels: Levels


class Run(NamedTuple):
    """A district with its results. Its share of migrants and extra deaths may be only in the `schedules`."""

    district: District
    projection: Projection
    schedules: Schedules

    def figures(self) -> Figures:
        figures = Figures(self.projection)
        figures.schedules = self.schedules
        return figures


@contextmanager
def naming(region: str) -> Iterator[None]:
    try:
        yield
    except PopbridgeError as error:
        faults = (Note(str(fault), Place(field=region), code=fault.code) for fault in error.faults)
        raise PopbridgeError(faults) from error


@frozen(eq=False, kw_only=True)
class Recipe:
    """What all the districts are made from. Without `shares`, they take the nation's ages."""

    nation: Projection
    trends: Trends
    schedules: SchedulePairs | None
    shares: CohortShares | None

    def runs(self, districts: Sequence[District]) -> Iterator[Run]:
        assert self.nation.population is not None
        size = _BATCH_CELLS // (len(self.nation.years) * 2 * self.nation.population.open_age) + 1
        for start in range(0, len(districts), size):
            yield from self._batch(districts[start : start + size])

    def finished(self, run: Run) -> Projection:
        """With all of its assumptions."""
        if self.shares is None:
            return run.projection
        assert run.projection.results is not None
        region = evolve(run.projection, results=None, **self.shares.assumptions(run.schedules))
        return with_unchecked_results(region, run.projection.results, region.notes)

    def _batch(self, districts: Sequence[District]) -> Iterator[Run]:
        regions, schedules, reuse = [], [], Reuse()
        for district in districts:
            with naming(district.name):
                regions.append(self._region(district))
                schedules.append(schedules_of(regions[-1], reuse))
        if shares := self.shares:
            schedules = [shares.without_counts(one) for one in schedules]
            schedules = [
                shares.shared_to(one, outcome.population[:, column], district.levels)
                for one, (outcome, column), district in zip(
                    schedules, _projected(schedules), districts, strict=True
                )
            ]
        for district, region, one, (outcome, column) in zip(
            districts, regions, schedules, _projected(schedules), strict=True
        ):
            with naming(district.name):
                done = with_outcome(region, one, outcome, column)
            yield Run(district, done, one)

    def _region(self, district: District) -> Projection:
        nation, name, code, levels = self.nation, district.name, district.path[-1].code, district.levels
        coded = f"{name} ({code})" if code and not code.isdecimal() and code not in name else name
        own = {
            "title": ", ".join(filter(None, (nation.title, coded))),
            "region_name": name,
            "region_code": district.code,
            "area_code": code,
            "fertility": self.trends.fertility(levels),
            "mortality": self.trends.mortality(levels),
            "urban": self.trends.urban(levels),
        }
        if self.shares:
            people = Population(*district.people)
            own |= {"population": people, "migration": None, "extra_deaths": None, "scale": "units"}
        else:
            nation = in_proportion(nation, district.people.sum(axis=1))
        region = evolve(nation, **own)  # type: ignore[arg-type]
        return between_schedules(region, self.schedules) if self.schedules else region

    def fitted(self, districts: Sequence[District], notes: list[Note]) -> list[District]:
        """With life expectancies that give the typed ones, which count every death, also the extra ones."""
        done = list(districts)
        if self.schedules:
            return done
        fits = {row: _Fit(self, one.levels) for row, one in enumerate(done)}
        fits = {row: fit for row, fit in fits.items() if fit.typed and done[row].people.any()}
        for _ in range(_MOST_ROUNDS):
            rows = [row for row, fit in fits.items() if fit.miss > _NEAR_ENOUGH]
            for row, run in zip(rows, self.runs([done[row] for row in rows]), strict=True):
                done[row] = evolve(done[row], levels=fits[row].improved(run))
        if missed := {done[row].name: fit.miss for row, fit in fits.items() if fit.miss > _NOTABLE_MISS}:
            message = (
                f"the typed life expectancy was missed by up to {max(missed.values()):.2f} years; "
                f"check it against the extra deaths of {comma_list(missed)}"
            )
            notes.append(warning("rates-not-reached", message, sizes=[max(missed.values())]))
        return done


class _Fit:
    """The secant method, in each year for which a district has a typed life expectancy."""

    def __init__(self, recipe: Recipe, levels: Levels) -> None:
        self._trends, self._years, self._step = recipe.trends, recipe.nation.years, recipe.nation.step
        # Where one sex has a figure of its own, the figure for both sexes cannot hold as well.
        names = [name for name in LIFE_EXPECTANCIES[1:] if name in levels] or ["e0"]
        tracks = {name: levels[name] for name in names if name in levels}
        self.typed = {
            name: track
            for name, track in tracks.items()
            if not track.is_ratio and (not track.years or self._steps(track))
        }
        self.miss = np.inf
        self._last: dict[str, tuple[Array, Array]] = {}

    def _steps(self, track: Track) -> list[int]:
        """Those whose years the track covers."""
        covered = (track.years[0] <= np.array(self._years)) & (np.array(self._years) <= track.years[-1])
        return np.flatnonzero(period_means(covered.astype(float), self._step) == 1).tolist()

    def improved(self, run: Run) -> Levels:
        levels, figures, self.miss = dict(run.district.levels), run.figures(), 0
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
            self.miss = max(self.miss, float(np.abs(misses).max()))
            slope = np.ones(len(years))
            if name in self._last:
                moved, gained = tried - self._last[name][0], self._last[name][1] - misses
                np.divide(gained, moved, out=slope, where=np.abs(moved) > _NEAR_ENOUGH / 10)
            self._last[name] = tried, misses
            dated = tuple(years.tolist()) if typed.years else ()
            levels[name] = Track(tuple((tried + misses / slope.clip(0.3, 1.5)).tolist()), dated)
        return levels if self.miss > _NEAR_ENOUGH else run.district.levels


def _projected(schedules: Sequence[Schedules]) -> list[tuple[Outcome, int]]:
    """For each, the outcome of its batch, and its column there."""
    batches: dict[tuple[object, ...], list[int]] = {}
    for row, one in enumerate(schedules):
        batches.setdefault(batch_key(one), []).append(row)
    found: dict[int, tuple[Outcome, int]] = {}
    for rows in batches.values():
        # Results that overflow are refused, so numpy need not warn of them.
        with np.errstate(over="ignore", invalid="ignore"):
            outcome = project(stack([schedules[row] for row in rows]))
        found |= {row: (outcome, column) for column, row in enumerate(rows)}
    return [found[row] for row in range(len(schedules))]
