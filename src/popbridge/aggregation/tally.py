"""A projection as quantities that simply add: counts, and each rate times its weight."""

import numpy as np
from attrs import frozen

from popbridge.analysis.figures import Figures
from popbridge.demography.splitting import close_at, group_by_five
from popbridge.engine.cohort import FEMALE, arrivals, as_assumed
from popbridge.engine.schedules import Schedules
from popbridge.model import SEXES, Array, Projection
from popbridge.model.ages import age_width, first_ages
from popbridge.model.results import STORED_COUNTS

# Far too small to move a weighted mean, and makes it the plain mean where no part has any weight.
_LEAST_WEIGHT = 1e-100

RESULT_ARRAYS = ("population", "deaths", "migrants", "urban")
LIFE_EXPECTANCIES = tuple(f"{name}_{sex}" for name in ("e0", "e0_without_extra") for sex in SEXES)
CHILD_RATES = ("imr", "u5mr", "imr_with_extra", "u5mr_with_extra")
_ONE_MORE_THAN_AGES = ("at_risk", "surviving")


@frozen(eq=False)
class Tally:
    """Every array has the year first. `by_age` arrays have the results' ages last."""

    years: tuple[int, ...]
    by_age: dict[str, Array]
    by_year: dict[str, Array]

    @property
    def age_count(self) -> int:
        return int(self.by_age["population"].shape[-1])

    def mean(self, name: str) -> Array:
        """A weighted mean. Its table is [year, 2, ...]: the rate times its weight, then the weight."""
        return self.by_year[name][:, 0] / self.by_year[name][:, 1]

    def __add__(self, other: "Tally") -> "Tally":
        """Over the years and in the ages that both have. What only one has is left out."""
        years = tuple(sorted(set(self.years) & set(other.years)))
        ages = [first_ages(tally.age_count) for tally in (self, other)]
        count = min(one[-1] for one in ages) // max(one.step for one in ages) + 1
        one, two = self._restated(years, count), other._restated(years, count)
        return Tally(years, _sums(one.by_age, two.by_age), _sums(one.by_year, two.by_year))

    def _restated(self, years: tuple[int, ...], count: int) -> "Tally":
        by_age, by_year = self.by_age, self.by_year
        if years != self.years:
            rows = np.searchsorted(self.years, years)
            by_age, by_year = (
                {name: values[rows] for name, values in table.items()} for table in (by_age, by_year)
            )
        if age_width(count) != age_width(self.age_count):
            by_age = {name: group_by_five(values) for name, values in by_age.items() if name in RESULT_ARRAYS}
        closed = {
            name: close_at(values, count + (name in _ONE_MORE_THAN_AGES)) for name, values in by_age.items()
        }
        return Tally(years, closed, by_year)


def _sums(one: dict[str, Array], two: dict[str, Array]) -> dict[str, Array]:
    shared = (name for name, values in one.items() if name in two and two[name].shape == values.shape)
    return {name: one[name] + two[name] for name in shared}


def _weighted(rate: Array, weight: Array) -> Array:
    weight = np.broadcast_to(np.maximum(weight, _LEAST_WEIGHT), rate.shape)
    return np.stack((rate * weight, weight), axis=1)


def _from_the_first_year(births: Array) -> Array:
    """As a weight, the second year's births will do where a file has none for the first."""
    return np.concatenate((births[1:2], births[1:])) if len(births) > 1 and np.isnan(births[0]) else births


def tally_of(projection: Projection) -> Tally:
    figures = Figures(projection)
    results, ages = figures.results, figures.results.ages
    by_age = {name: values for name in RESULT_ARRAYS if (values := getattr(results, name)) is not None}
    by_year = {name: figures[name] for name in STORED_COUNTS}
    born = {sex: _from_the_first_year(figures[f"births_{sex}"]) for sex in SEXES}
    women = results.population[:, FEMALE, 15 // ages.step : 50 // ages.step].sum(axis=1)
    weights = {"tfr": women} | dict.fromkeys(CHILD_RATES, _from_the_first_year(figures["births"]))
    for index, sex in enumerate(SEXES):
        people = results.population[:, index].sum(axis=1)
        weights |= {name: people for name in LIFE_EXPECTANCIES if name.endswith(f"_{sex}")}
        weights |= {f"{name}_{sex}": born[sex] for name in CHILD_RATES}
    # Weighting males per female by female births gives all male births over all female births.
    weights["sex_ratio_at_birth"] = born["female"]
    by_year |= {name: _weighted(figures[name], weight) for name, weight in weights.items()}
    schedules = figures.schedules
    births = np.stack(list(born.values()), axis=1)
    if schedules and schedules.migrants.shape == results.population.shape and np.isfinite(births).all():
        _add_events(by_age, by_year, schedules, births, women)
    return Tally(results.years, by_age, by_year)


def people_at_risk(population: Array, births_by_sex: Array) -> Array:
    """Those who meet each survival ratio: the step's births, then the people at its start."""
    return np.concatenate(
        (births_by_sex[..., None], np.concatenate((population[:1], population[:-1]))), axis=-1
    )


def _add_events(
    by_age: dict[str, Array], by_year: dict[str, Array], schedules: Schedules, births: Array, women: Array
) -> None:
    """The events and exposures that the sum's own assumptions are derived from."""
    at_risk = np.maximum(people_at_risk(by_age["population"], births), _LEAST_WEIGHT)
    surviving = at_risk * schedules.survival
    scheduled, arrived = arrivals(schedules)
    migration = as_assumed(by_age.setdefault("migrants", scheduled), schedules)
    extra = np.zeros(migration.shape) if schedules.extra_deaths is None else schedules.extra_deaths
    by_age |= {"at_risk": at_risk, "surviving": surviving, "migration": migration, "extra": extra}

    mothers = schedules.mothers
    at_start, at_end = at_risk[:, FEMALE, 1:][:, mothers], surviving[:, FEMALE, mothers]
    if schedules.method != "calendar":
        at_end = at_end + (migration if schedules.step == 5 else arrived)[:, FEMALE, mothers]
    exposure = at_end if schedules.method == "demproj4" else (at_start + at_end) / 2
    by_year["fertility_pooled"] = _weighted(schedules.fertility, exposure)
    by_year["fertility_weighted"] = _weighted(schedules.fertility, women[:, None])
