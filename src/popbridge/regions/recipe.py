"""How the districts of a split are projected. The engine takes them in batches."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from attrs import evolve, frozen

from popbridge.analysis.yearly_figures import Figures
from popbridge.engine.cohort import Outcome, project
from popbridge.engine.running import with_outcome
from popbridge.engine.schedule_cache import Reuse
from popbridge.engine.schedules import Schedules, batch_key, schedules_of, stack
from popbridge.errors import Note, Place, PopbridgeError
from popbridge.model import Array, Population, Projection
from popbridge.model.projection import with_unchecked_results
from popbridge.regions.levels import Levels, Trends
from popbridge.regions.schedules import SchedulePairs, between_schedules
from popbridge.regions.shares import CohortShares, in_proportion
from popbridge.tables.area_levels import Area

# Numbers in each of a batch's arrays: enough to spread the cost of numpy's calls, and little memory.
_BATCH_CELLS = 100_000


@frozen(eq=False)
class District:
    """`people` is [sex, age] on the nation's day and in its ages; `path` ends with the district itself.

    `corrections` follows the source note of the population.
    """

    name: str
    code: int
    path: tuple[Area, ...]
    people: Array
    levels: Levels
    corrections: str = ""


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
        with naming(run.district.name):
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
        if district.corrections:
            own["sources"] = nation.sources | {
                "population": nation.sources["population"] + district.corrections
            }
        if self.shares:
            people = Population(*district.people)
            own |= {"population": people, "migration": None, "extra_deaths": None, "scale": "units"}
        else:
            nation = in_proportion(nation, district.people.sum(axis=1))
        region = evolve(nation, **own)  # type: ignore[arg-type]
        return between_schedules(region, self.schedules) if self.schedules else region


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
