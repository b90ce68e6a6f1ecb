"""A projection as quantities that simply add: counts, and each rate times its weight."""

import numpy as np
from attrs import evolve, frozen

from popbridge.aggregation.urban_control import movable
from popbridge.analysis.yearly_figures import Figures
from popbridge.demography.splitting import close_at, group_by_five, shares_of
from popbridge.demography.survival import life_expectancy, person_years_of, ratio
from popbridge.engine.cohort import FEMALE, arrivals
from popbridge.engine.fertility import MOTHER_AGES
from popbridge.engine.inverse import life_table_deaths, mothers_at_risk, people_at_risk
from popbridge.engine.mortality import TOLERATED_GAP
from popbridge.engine.periods import period_means
from popbridge.engine.schedules import Schedules
from popbridge.model import SEXES, Array, Projection
from popbridge.model.ages import age_width, first_ages
from popbridge.model.results import STORED_COUNTS

# Far too small to move a weighted mean, and makes it the plain mean where no part has any weight.
_LEAST_WEIGHT = 1e-100
_MOTHER_GROUPS = len(MOTHER_AGES) // 5

RESULT_ARRAYS = ("population", "deaths", "migrants", "urban")
LIFE_EXPECTANCIES = tuple(f"{name}_{sex}" for name in ("e0", "e0_without_extra") for sex in SEXES)
CHILD_RATES = ("imr", "u5mr", "imr_with_extra", "u5mr_with_extra")
_ONE_MORE_THAN_AGES = ("at_risk", "surviving")
# These are about one age and all that follows it, so a lower open age just cuts them short.
_FROM_EACH_AGE_ON = ("reaching", "e0_left", "e0_without_extra_left")


@frozen(eq=False)
class Tally:
    """Every array has the year first. `by_age` arrays have the results' ages last.

    `closed_early` says that some part's oldest ages were merged. The open group's survival then reflects
    the ages of the people in it, and is not the life table's.
    """

    years: tuple[int, ...]
    by_age: dict[str, Array]
    by_year: dict[str, Array]
    closed_early: bool = False

    @property
    def age_count(self) -> int:
        return int(self.by_age["population"].shape[-1])

    def mean(self, name: str) -> Array:
        """A weighted mean. Its table is [year, 2, ...]: the rate times its weight, then the weight."""
        return self.by_year[name][:, 0] / self.by_year[name][:, 1]

    @property
    def has_rates(self) -> bool:
        """Whether every part has assumptions, and results for each of their steps and ages."""
        return "at_risk" in self.by_age

    @property
    def births(self) -> Array:
        """[year, sex], where the first year may borrow the second's."""
        by_sex = np.stack([_from_the_first_year(self.by_year[f"births_{sex}"]) for sex in SEXES], axis=1)
        return shares_of(by_sex) * _from_the_first_year(self.by_year["births"])[:, None]

    def schedules(self, method: str) -> Schedules:
        """The parts' rates, pooled over the people whom they apply to."""
        by_age, sex_ratio = self.by_age, self.mean("sex_ratio_at_birth")
        return Schedules(
            method=method,
            base=by_age["population"][0],
            survival=(by_age["surviving"] / by_age["at_risk"]).clip(0, 1),
            fertility=self.mean("fertility"),
            male_share=sex_ratio / (100 + sex_ratio),
            migrants=by_age["scheduled"],
            extra_deaths=by_age["extra"],
        )

    def expected_deaths(self, method: str) -> Array:
        """[year, sex, age]: the deaths that the pooled rates give."""
        return life_table_deaths(self.schedules(method), self.by_age["at_risk"]) + self.by_age["extra"]

    def steps_left(self, name: str) -> Array:
        """[year, sex]: what the parts' own life tables leave to those who enter the open group."""
        return ratio(self.by_age[f"{name}_left"][..., -1], self.by_age["reaching"][..., -1])

    def life_expectancy(self, name: str, survival: Array) -> Array:
        """[year, sex]: `survival` up to the open age, then what the parts' own life tables leave."""
        lived = np.cumprod(survival[..., :-2], axis=-1)
        left = self.steps_left(name)
        years: Array = age_width(self.age_count) * (lived.sum(axis=-1) + lived[..., -1] * left)
        return years

    def __add__(self, other: "Tally") -> "Tally":
        """Over the years and in the ages that both have. What only one has is left out."""
        one, two, years = self, other, self.years
        if (years, self.age_count) != (other.years, other.age_count):
            years = tuple(sorted(set(years) & set(other.years)))
            ages = [first_ages(tally.age_count) for tally in (self, other)]
            count = min(one[-1] for one in ages) // max(one.step for one in ages) + 1
            one, two = self.restated(years, count), other.restated(years, count)
        by_age, by_year = _sums(one.by_age, two.by_age), _sums(one.by_year, two.by_year)
        return Tally(years, by_age, by_year, one.closed_early or two.closed_early)

    def restated(self, years: tuple[int, ...], count: int) -> "Tally":
        by_age, by_year = self.by_age, self.by_year
        if years != self.years:
            rows = np.searchsorted(self.years, years)
            by_age, by_year = (
                {name: values[rows] for name, values in table.items()} for table in (by_age, by_year)
            )
        if age_width(count) != age_width(self.age_count):
            by_age = {name: group_by_five(values) for name, values in by_age.items() if name in RESULT_ARRAYS}
        closed = {
            name: values[..., :count]
            if name in _FROM_EACH_AGE_ON
            else close_at(values, count + (name in _ONE_MORE_THAN_AGES))
            for name, values in by_age.items()
        }
        return Tally(years, closed, by_year, self.closed_early or count < self.age_count)


def _sums(one: dict[str, Array], two: dict[str, Array]) -> dict[str, Array]:
    return {
        name: values + others
        for name, values in one.items()
        if (others := two.get(name)) is not None and others.shape == values.shape
    }


def _weighted(rate: Array, weight: Array) -> Array:
    both = np.empty((len(rate), 2, *rate.shape[1:]))
    both[:, 1] = np.maximum(weight, _LEAST_WEIGHT)
    both[:, 0] = rate * both[:, 1]
    return both


def _from_the_first_year(births: Array) -> Array:
    """As a weight, the second year's births will do where a file has none for the first."""
    return np.concatenate((births[1:2], births[1:])) if len(births) > 1 and np.isnan(births[0]) else births


def events_tally(figures: Figures) -> Tally:
    """Only the counts and the exposures, which is all that scaling to a control reads of a part."""
    results, schedules = figures.results, figures.schedules
    by_age = {name: values for name in RESULT_ARRAYS if (values := getattr(results, name)) is not None}
    if results.urban is not None:
        by_age["movable"] = movable(results.urban, results.population)
    by_year = {name: figures[name] for name in ("births", "births_male", "births_female")}
    births = np.stack([_from_the_first_year(by_year[f"births_{sex}"]) for sex in SEXES], axis=1)
    # Weighting males per female by female births gives all male births over all female births.
    by_year["sex_ratio_at_birth"] = _weighted(figures["sex_ratio_at_birth"], births[:, FEMALE])
    if schedules and schedules.migrants.shape == results.population.shape and np.isfinite(births).all():
        _add_events(by_age, by_year, schedules, births)
    return Tally(results.years, by_age, by_year)


def tally_of(projection: Projection) -> Tally:
    figures = Figures(projection)
    tally, results, ages = events_tally(figures), figures.results, figures.results.ages
    by_year = tally.by_year | {name: figures[name] for name in STORED_COUNTS}
    women = results.population[:, FEMALE, 15 // ages.step : 50 // ages.step].sum(axis=1)
    weights = {"tfr": women} | dict.fromkeys(CHILD_RATES, _from_the_first_year(figures["births"]))
    for sex, people in zip(SEXES, results.population.sum(axis=2).T, strict=True):
        born = _from_the_first_year(figures[f"births_{sex}"])
        weights |= {name: people for name in LIFE_EXPECTANCIES if name.endswith(f"_{sex}")}
        weights |= {f"{name}_{sex}": born for name in CHILD_RATES}
    rates = np.array([figures[name] for name in weights])
    weighted = _weighted(rates, np.array(list(weights.values())))
    by_year |= zip(weights, weighted.transpose(0, 2, 1), strict=True)
    closed_early = tally.has_rates and _add_years_left(tally.by_age, figures)
    return Tally(results.years, tally.by_age, by_year, closed_early)


def _add_events(
    by_age: dict[str, Array], by_year: dict[str, Array], schedules: Schedules, births: Array
) -> None:
    """The events and exposures that the sum's own assumptions are derived from."""
    at_risk = np.maximum(people_at_risk(by_age["population"], births), _LEAST_WEIGHT)
    scheduled = arrivals(schedules)[0]
    migrants, nobody = by_age.setdefault("migrants", scheduled), np.zeros(scheduled.shape)
    moved = nobody
    if schedules.method in ("calendar", "five-year"):
        schedules = evolve(schedules, migrants=migrants)
    elif schedules.migration_rates is not None:
        # In the other methods, counts arrive during the year and rates at its end.
        moved = migrants - scheduled
    by_age |= {
        "at_risk": at_risk,
        "surviving": at_risk * schedules.survival,
        "scheduled": schedules.migrants,
        "moved": moved,
        "extra": nobody if schedules.extra_deaths is None else schedules.extra_deaths,
    }
    mothers = mothers_at_risk(schedules, at_risk)
    by_year["fertility"] = _weighted(schedules.fertility, mothers)
    by_group = (schedules.fertility * mothers).reshape(len(mothers), _MOTHER_GROUPS, -1).sum(axis=-1)
    by_year["births_by_mother"] = shares_of(by_group) * births.sum(axis=1, keepdims=True)


def _add_years_left(by_age: dict[str, Array], figures: Figures) -> bool:
    """What the life table leaves to live from each age on. True if the ratios alone would misstate that."""
    projection, survival = figures.projection, figures.life_table_survival
    mortality = projection.mortality
    assert mortality is not None
    kept = None
    if projection.counted_parts and mortality.survival and mortality.life_expectancy:
        # A sum saved by an earlier release has no open group factor, and only states its life expectancy.
        stated = period_means(mortality.life_expectancy.dense(projection.years), figures.step)
        lost = np.nan_to_num(life_expectancy(survival, figures.step) - stated)
        if np.abs(lost).max() > TOLERATED_GAP:
            kept = 1 - ratio(lost / figures.step, person_years_of(survival)[..., -1], 0)
    reaching = by_age["reaching"] = by_age["at_risk"][..., :-1]

    def years_left(ratios: Array) -> Array:
        lived = person_years_of(ratios)
        if kept is not None:
            lived[..., -1] *= kept
        left = lived[..., ::-1].cumsum(axis=-1)[..., ::-1]
        left[..., 1:] = ratio(left[..., 1:], lived[..., :-1], 0)
        return np.asarray(reaching * left)

    left = by_age["e0_without_extra_left"] = years_left(survival)
    all_causes = figures.all_cause_survival
    by_age["e0_left"] = left if all_causes is survival else years_left(all_causes)
    return kept is not None or mortality.open_group_factor is not None
