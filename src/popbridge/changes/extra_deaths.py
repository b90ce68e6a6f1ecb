"""Extra deaths, which are counts, restated as part of the survival ratios."""

import numpy as np
from attrs import evolve

from popbridge.demography.survival import life_expectancy, ratio
from popbridge.engine.cohort import Outcome, arrivals, project
from popbridge.engine.inverse import cohort_sizes
from popbridge.engine.mortality import life_expectancies
from popbridge.engine.schedules import Schedules, schedules_of
from popbridge.errors import Note, Place, warning
from popbridge.model import Array, Mortality, Projection, SexAgeSeries, SexSeries

_SMALL_DROP = 1e-3


def extra_deaths_as_rates(projection: Projection, notes: list[Note]) -> Projection:
    """The projection with no extra deaths, and with survival and life expectancy that take their place.

    Each cohort loses the share of its people that it lost before. The TFR stays as it is, so births fall a
    little: the women whom extra deaths took bore children until the end of their last step.
    """
    if projection.extra_deaths is None:
        return projection
    schedules = schedules_of(projection)
    if schedules.extra_deaths is None or not schedules.extra_deaths.any():
        return evolve(projection, extra_deaths=None)
    before = project(schedules)
    risk = ratio(schedules.extra_deaths, _at_risk(schedules, before).clip(min=0), 0)
    ratios = (schedules.survival - np.concatenate((risk, risk[..., -1:]), axis=-1)).clip(0, 1)
    after = project(evolve(schedules, survival=ratios, extra_deaths=None))
    notes.append(_note(projection, schedules.extra_deaths, before, after))
    mortality = Mortality(
        life_expectancy=_life_expectancies(projection, schedules.survival, ratios),
        survival=SexAgeSeries.from_array(ratios, projection.years[:: projection.step]),
        open_group_factor=projection.mortality.open_group_factor if projection.mortality else None,
    )
    return evolve(projection, mortality=mortality, extra_deaths=None)


def _at_risk(schedules: Schedules, outcome: Outcome) -> Array:
    """[step, sex, age at its end]: the people whom that age's survival ratio acts on."""
    people = cohort_sizes(outcome.population, outcome.births, schedules)
    if schedules.migration_rates is not None:
        people *= 1 + schedules.migration_rates
    # Some methods expose migrants to part of the step's mortality.
    fewer = arrivals(evolve(schedules, survival=schedules.survival - _SMALL_DROP))[1]
    exposed: Array = people + (arrivals(schedules)[1] - fewer) / _SMALL_DROP
    return exposed


def _life_expectancies(projection: Projection, old: Array, new: Array) -> SexSeries | None:
    """The stated ones, less the years that the extra deaths take. Five-year ratios speak for themselves."""
    assert projection.mortality is not None
    stated = life_expectancies(projection.mortality, projection.years)
    if stated is None or projection.step > 1:
        return None
    old, new = (projection.mortality.life_table_ratios(one, projection.years) for one in (old, new))
    lost = np.nan_to_num(life_expectancy(old) - life_expectancy(new))
    return SexSeries.from_array((stated - lost).clip(min=0), projection.years)


def _note(projection: Projection, extra: Array, before: Outcome, after: Outcome) -> Note:
    old, new = (outcome.population.sum(axis=(1, 2)) for outcome in (before, after))
    shares = ratio(new - old, old, 0)
    row = int(np.abs(shares).argmax())
    gap = new[row] - old[row]
    effect = "the total population stays the same"
    if abs(gap) >= 0.5:
        effect = (
            f"the total population moves by at most {gap:+,.0f} people "
            f"({shares[row]:+.2%}, in {projection.years[row * projection.step]})"
        )
    message = (
        f"{extra[1:].sum():,.0f} AIDS or other extra deaths are now part of the survival ratios and "
        f"life expectancy; on a re-run {effect}"
    )
    return warning("extra-deaths-as-rates", message, Place(field="extra_deaths"), sizes=[shares[row], gap])
