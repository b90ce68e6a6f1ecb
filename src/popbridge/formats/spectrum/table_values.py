"""A projection's numbers in the rows of Spectrum's tables: [row, year]."""

import numpy as np
from attrs import evolve

from popbridge.analysis.yearly_figures import Figures
from popbridge.demography.splitting import group_by_five, shares_of
from popbridge.demography.survival import life_expectancy, ratio
from popbridge.engine.fertility import five_year_rates, pattern_shares
from popbridge.engine.migration import migrant_shares
from popbridge.engine.mortality import life_expectancies
from popbridge.engine.running import run
from popbridge.engine.schedules import Schedules, schedules_of
from popbridge.errors import Note, Place, warning
from popbridge.formats.spectrum.layouts import INDICATOR_ROWS, OPEN_AGE
from popbridge.model import AgeSeries, Array, Migration, Projection, SexAgeSeries, SexSeries
from popbridge.model.results import STALE

_GROUPS = OPEN_AGE // 5 + 1


def _rows(values: Array) -> Array:
    return values.reshape(len(values), -1).T


def assumption_rows(projection: Projection, notes: list[Note]) -> dict[str, Array]:
    years, fertility, mortality = projection.years, projection.fertility, projection.mortality
    schedules = schedules_of(projection)
    assert fertility is not None
    assert mortality is not None
    notes += schedules.notes
    stated = life_expectancies(mortality, years)
    net, shares = _migration(projection, schedules, notes)
    extra = schedules.extra_deaths
    return {
        "population": _rows(schedules.base[None]),
        "tfr": _rows(fertility.tfr.dense(years)),
        "fertility_shares": _rows(_fertility_percentages(projection, schedules)),
        "sex_ratio_at_birth": _rows(fertility.sex_ratio_at_birth.dense(years)),
        "life_expectancy": _rows(
            np.nan_to_num(life_expectancy(schedules.survival)).clip(0, 120) if stated is None else stated
        ),
        "survival": _rows(schedules.survival),
        "net_migration": _rows(net),
        "migration_shares": _rows(shares),
        "aids_deaths": _rows(np.zeros(schedules.migrants.shape) if extra is None else extra),
    }


def run_as_written(projection: Projection) -> Projection:
    return run(as_written(projection))


def as_written(projection: Projection) -> Projection:
    """With fertility and migration in the five-year groups that the file holds."""
    assert projection.fertility is not None
    rows, years = assumption_rows(projection, []), projection.years
    shares = rows["migration_shares"].T.reshape(len(years), 2, _GROUPS)
    migration = Migration(
        SexSeries.from_array(rows["net_migration"].T, years), SexAgeSeries.from_array(shares, years)
    )
    fertility = evolve(projection.fertility, pattern=rows["fertility_shares"].T)
    return evolve(projection, fertility=fertility, migration=migration)


def _fertility_percentages(projection: Projection, schedules: Schedules) -> Array:
    assert projection.fertility is not None
    shares = pattern_shares(projection.fertility, projection.years)
    if shares.shape[-1] != 7:
        groups = five_year_rates(schedules.fertility)
        # Births before 15 and after 49 go to the nearest group, which keeps the TFR.
        shares = shares_of(np.add.reduceat(groups, [0, 2, 3, 4, 5, 6, 7], axis=-1))
    return _as_given(projection.fertility.pattern, 100 * shares)


def _as_given(given: object, percentages: Array) -> Array:
    """Percentages that were given for every year stay as typed, though rounding leaves them off 100."""
    is_full = isinstance(given, AgeSeries) and given.values.shape == percentages.shape
    if is_full and isinstance(given, AgeSeries) and np.allclose(given.values, percentages, rtol=1e-4, atol=0):
        return given.values
    return percentages


def _migration(projection: Projection, schedules: Schedules, notes: list[Note]) -> tuple[Array, Array]:
    migration, years = projection.migration, projection.years
    if migration and migration.net and not migration.counts and not isinstance(migration.pattern, str):
        shares = migrant_shares(migration.pattern, years, OPEN_AGE)
        if shares.shape[-1] == _GROUPS:
            male = _as_given(migration.pattern.male, 100 * shares[:, 0])
            female = _as_given(migration.pattern.female, 100 * shares[:, 1])
            return migration.net.dense(years), np.stack((male, female), axis=1)
    groups = group_by_five(schedules.migrants)
    net, gross = groups.sum(axis=-1), np.abs(groups).sum(axis=-1)
    cancels = (np.abs(net) <= 1e-9 * gross) & (gross > 0)
    if cancels.any():
        message = (
            f"in {cancels.any(axis=1).sum()} year(s), the net migrants of all ages add up to zero, which "
            f"Spectrum cannot store as a total with shares by age, so {gross[cancels].sum() / 2:,.0f} "
            "arrivals and as many departures are lost; to keep them, save the projection as .pjn.json"
        )
        notes.append(
            warning("migration-cancels", message, Place(field="migration"), sizes=[gross[cancels].sum() / 2])
        )
        net[cancels] = 0
    return net, 100 * ratio(groups, net[..., None], 1 / _GROUPS)


def has_full_results(projection: Projection) -> bool:
    """Whether the results are current and have all that Spectrum stores, for every year and single age."""
    results = projection.results
    if results is None or results.births is None or results.deaths is None or STALE in results.notes:
        return False
    return results.population.shape == (len(projection.years), 2, OPEN_AGE + 1)


def child_rows(projection: Projection) -> dict[str, Array]:
    """Infant and under-five mortality, which Spectrum holds both as inputs and as results."""
    figures = Figures(projection if has_full_results(projection) else run(projection))
    return {table: _rates(figures, table) for table in ("imr", "u5mr")}


def _rates(figures: Figures, table: str) -> Array:
    return np.nan_to_num([figures[name] for name in INDICATOR_ROWS[table]])


def result_rows(projection: Projection) -> dict[str, Array]:
    """Empty unless the results are full."""
    results = projection.results
    if not (results and has_full_results(projection)):
        return {}
    assert results.births is not None
    assert results.deaths is not None
    figures = Figures(projection)
    assert figures.schedules is not None
    extra = figures.schedules.extra_deaths
    # Where extra deaths were trimmed, only those that took place may be stored.
    aids = np.zeros(results.deaths.shape) if extra is None else np.minimum(extra, results.deaths.clip(min=0))
    deaths = results.deaths - aids
    grouped = np.concatenate((deaths.sum(axis=-1, keepdims=True), group_by_five(deaths)), axis=-1)
    return {
        "population": _rows(results.population),
        "births": _rows(results.births),
        "deaths": _rows(deaths),
        "aids_deaths": _rows(aids),
        "grouped_deaths": _rows(grouped),
        **{table: _rates(figures, table) for table in INDICATOR_ROWS},
    }
