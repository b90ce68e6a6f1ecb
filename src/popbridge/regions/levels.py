"""A region's own fertility and mortality, on the nation's trends (Rees 1984, section 4)."""

from collections.abc import Callable

import numpy as np
from attrs import evolve, frozen

from popbridge.analysis.yearly_figures import Figures
from popbridge.changes.mortality import implied_life_expectancies, with_moved_ratios
from popbridge.demography.survival import life_expectancy
from popbridge.engine.mortality import life_expectancies
from popbridge.engine.periods import period_means
from popbridge.errors import PopbridgeError
from popbridge.model import SEXES, Array, Mortality, Projection, Series, SexSeries
from popbridge.model.ages import age_width

RATIOS = ("e0_male_ratio", "e0_female_ratio", "tfr_ratio")
# Factors on the nation's death rates, from far above to far below.
_FACTORS = np.geomspace(30, 0.01, 800)


@frozen
class Levels:
    """A region over the nation at the start. `net_migration` is persons a year, in place of its share."""

    e0_male_ratio: float = 1
    e0_female_ratio: float = 1
    tfr_ratio: float = 1
    net_migration_ratio: float = 1
    net_migration: float | None = None


def ratio_finder(nation: Projection, name: str) -> Callable[[float], float]:
    """From a region's `tfr`, `e0`, `e0_male` or `e0_female` at the start, to its ratio to the nation's.

    A measured life expectancy counts every death, and the ratio is of those before extra deaths.
    """
    figures = Figures(nation)
    if name == "tfr":
        start = float(_at_start(figures.derived("tfr"), nation))
        return lambda level: level / start if start else np.inf
    sexes = [index for index, sex in enumerate(SEXES) if name in ("e0", f"e0_{sex}")]
    assert figures.schedules is not None
    assert nation.mortality is not None
    if nation.extra_deaths is None:
        by_year = implied_life_expectancies(nation.mortality, nation.years)
        start = float(_at_start(period_means(by_year, nation.step), nation)[sexes].mean())
        return lambda level: level / start
    survival = _at_start(figures.schedules.survival, nation)[sexes]
    extra_risk = survival - _at_start(figures.all_cause_survival, nation)[sexes]
    scaled = survival ** _FACTORS[:, None, None]
    before, after, own = (
        life_expectancy(ratios.clip(0, 1), nation.step).mean(axis=-1)
        for ratios in (scaled, scaled - extra_risk, survival)
    )
    return lambda level: float(np.interp(level, after, before) / own)


def with_levels(projection: Projection, levels: Levels, keep: str) -> Projection:
    """The ratios hold at the start. After it, a region keeps its "gap" to the nation, or its "ratio"."""
    fertility = projection.fertility
    assert fertility is not None
    tfr = _regional(fertility.tfr, levels.tfr_ratio, keep, projection)
    mortality = _mortality(projection, (levels.e0_male_ratio, levels.e0_female_ratio), keep)
    return evolve(projection, fertility=evolve(fertility, tfr=tfr), mortality=mortality)


def _regional(national: Series, ratio: float, keep: str, projection: Projection) -> Series:
    if keep == "ratio":
        return Series(national.values * ratio, national.years)
    start = _at_start(period_means(national.dense(projection.years), projection.step), projection)
    return Series(national.values + (ratio - 1) * start, national.years)


def _at_start(by_step: Array, projection: Projection) -> Array:
    """The five-year method's start is its first period."""
    return np.asarray(by_step[:2][-1] if projection.step > 1 else by_step[0])


def _mortality(projection: Projection, ratios: tuple[float, float], keep: str) -> Mortality:
    mortality, years = projection.mortality, projection.years
    assert mortality is not None
    if ratios == (1, 1):
        return mortality

    def regional(national: SexSeries) -> SexSeries:
        male, female = national.male, national.female
        return SexSeries(
            *(_regional(*pair, keep, projection) for pair in zip((male, female), ratios, strict=True))
        )

    stated = mortality.life_expectancy
    if mortality.gains and (gained := life_expectancies(mortality, years)) is not None:
        stated = SexSeries.from_array(gained, years)
    if mortality.survival is None:
        assert stated is not None
        return evolve(mortality, life_expectancy=regional(stated), gains=None)

    implied = implied_life_expectancies(mortality, years)
    if not np.isfinite(implied).all():
        raise PopbridgeError("the nation's survival ratios give no life expectancy to take a ratio of")
    national = stated or SexSeries.from_array(implied, years)
    levels, width = regional(national), age_width(mortality.survival.male.age_count - 1)
    # Each year takes the mean gap of the step that it lies in.
    gaps = period_means(levels.dense(years) - national.dense(years), width)
    targets = implied + gaps[-(-np.arange(len(years)) // width)]
    moved = evolve(mortality, life_expectancy=None, gains=None)
    for sex, target in zip(SEXES, targets.T, strict=True):
        moved = with_moved_ratios(moved, years, sex, target)
    return evolve(mortality, life_expectancy=levels, survival=moved.survival)
