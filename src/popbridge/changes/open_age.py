"""Moving the age at which the last, open group begins."""

from collections.abc import Iterable
from numbers import Integral

import numpy as np
from attrs import evolve

from popbridge.changes.effect_size import broad_ages, fresh_results, run_once
from popbridge.demography import survival
from popbridge.demography.splitting import close_at, group_by_five, shares_of, split_evenly
from popbridge.engine.mortality import survival_ratios
from popbridge.engine.schedules import schedules_of
from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.model import SEXES, AgeSeries, Array, Mortality, Population, Projection, Results, SexAgeSeries
from popbridge.model.ages import HIGHEST_OPEN_AGE, LOWEST_OPEN_AGE, age_width
from popbridge.model.quantities import replace_at, value_at

_USUAL_OPEN_AGE = 80
_NOTABLE = 0.01
_LOW_OPEN_AGE = "low-open-age"


def with_open_age(projection: Projection, open_age: int, *, level_tail: bool = False) -> Projection:
    """The oldest people added up, or spread over the ages as in the first year's life table.

    Every assumption keeps its form, and each life expectancy its value. Survival ratios are continued with
    rising death rates, or with `level_tail` by the open group's own, which keeps the results as they were.
    """
    place = Place(field="open_age")
    if not isinstance(open_age, Integral) or not LOWEST_OPEN_AGE <= open_age <= HIGHEST_OPEN_AGE:
        message = f"{open_age!r} is not a whole age from {LOWEST_OPEN_AGE} to {HIGHEST_OPEN_AGE}"
        raise PopbridgeError(message, place, code="out-of-range")
    if projection.method == "five-year" and open_age % 5:
        raise PopbridgeError(
            f"the five-year method needs an open age that is a multiple of five, not {open_age}",
            place,
            code="out-of-range",
        )
    if projection.population is None or projection.mortality is None:
        raise PopbridgeError(
            "the open age cannot be changed, because this projection lacks a population or mortality",
            place,
            code="missing-assumption",
        )
    if open_age == projection.population.open_age:
        return projection
    if open_age % 5:
        projection = with_split_population(projection)
    mortality, migration, urban = projection.mortality, projection.migration, projection.urban
    assert mortality is not None
    if mortality.open_group_factor and mortality.survival:
        if level_tail and open_age > projection.population.open_age and projection.can_run:
            return _with_graded_tail(projection, open_age)
        tables = mortality.life_table_ratios(mortality.survival.dense(projection.years), projection.years)
        own = SexAgeSeries.from_array(tables, projection.years)
        mortality = evolve(mortality, survival=own, open_group_factor=None)
    lived = _first_person_years(projection, mortality, level_tail)
    if mortality.survival:
        ratios = (getattr(mortality.survival, sex) for sex in SEXES)
        moved = (evolve(one, values=_ratios(one.values, open_age, level_tail)) for one in ratios)
        mortality = evolve(mortality, survival=SexAgeSeries(*moved))

    def people(given: Population | None) -> Population | None:
        return given and Population(*map(_counts, given.counts, lived, [open_age] * 2))

    def by_age(path: str, *, are_rates: bool = False) -> SexAgeSeries | None:
        if not isinstance(given := value_at(projection, path), SexAgeSeries):
            return None
        restate = _rates if are_rates else _counts
        pairs = zip((given.male, given.female), lived, strict=True)
        return SexAgeSeries(*(AgeSeries(restate(one.values, own, open_age), one.years) for one, own in pairs))

    if migration:
        migration = evolve(
            migration,
            pattern=by_age("migration.pattern") or migration.pattern,
            counts=by_age("migration.counts"),
            rates=by_age("migration.rates", are_rates=True),
        )
    return evolve(
        projection,
        population=people(projection.population),
        mortality=evolve(mortality, first_year_factor=by_age("mortality.first_year_factor", are_rates=True)),
        migration=migration,
        extra_deaths=by_age("extra_deaths"),
        urban=urban
        and evolve(
            urban,
            population=people(urban.population),
            percent_by_age=by_age("urban.percent_by_age", are_rates=True),
        ),
    )


def _with_graded_tail(projection: Projection, open_age: int) -> Projection:
    """Keeps both the results and the life expectancy, which one death rate cannot. For yearly steps."""
    from popbridge.engine.inverse import with_graded_tail

    years, old = projection.years, value_at(projection, "population.open_age")
    factors = value_at(projection, "mortality.open_group_factor").dense(years)
    plain = replace_at(with_split_population(projection), "mortality.open_group_factor", None)
    moved = with_open_age(plain, open_age, level_tail=True)
    level, urban = schedules_of(moved), moved.urban
    graded = with_graded_tail(level, old, factors)
    if urban and urban.population:
        shares = survival.ratio(urban.population.counts, level.base, 0).clip(max=1)
        urban = evolve(urban, population=Population(*(graded.base * shares)))
    moved = evolve(moved, population=Population(*graded.base), urban=urban)
    return replace_at(moved, "mortality.survival", SexAgeSeries.from_array(graded.survival, years))


def with_split_population(projection: Projection) -> Projection:
    """With the first year's people, and those of them who are urban, in the ages that the method uses."""
    results, urban = run_once(projection).results, projection.urban
    assert results is not None
    if urban and urban.population and results.urban is not None:
        urban = evolve(urban, population=Population(*results.urban[0]))
    return evolve(projection, population=Population(*results.population[0]), urban=urban)


def moved_open_age_message(old: int, new: int) -> str:
    how = "summed" if new < old else "spread over the ages as in the first year's life table"
    return f"the open age was moved from {old} to {new}: the oldest people were {how}"


def computed_open_age_notes(fresh: Projection) -> list[Note]:
    """`low_open_age_notes` for a projection that has just been run, unless it says so already."""
    if fresh.results is None or any(note.code == _LOW_OPEN_AGE for note in fresh.notes):
        return []
    return low_open_age_notes(fresh, fresh.results, f"`popbridge.edit(open_age={_USUAL_OPEN_AGE})`")


def low_open_age_notes(
    projection: Projection, results: Results, remedy: str = f"`open_age={_USUAL_OPEN_AGE}`"
) -> list[Note]:
    """An open group dies as the life table's does, however young its members are. Say what that costs."""
    if projection.population is None or projection.population.open_age >= _USUAL_OPEN_AGE:
        return []
    finer = fresh_results(with_open_age(projection, _USUAL_OPEN_AGE))
    if finer is None:
        return []
    ours, better = (broad_ages(one, results.years)[:, -1] for one in (results, finer))
    gaps = survival.ratio(ours - better, better, 0)
    row = int(np.abs(gaps).argmax())
    if abs(gaps[row]) < _NOTABLE:
        return []
    message = (
        f"everyone aged {projection.population.open_age}+ has the same death rate. In {results.years[row]}, "
        f"this gives {abs(gaps[row]):.0%} ({abs(ours[row] - better[row]):,.0f}) "
        f"{'more' if gaps[row] > 0 else 'fewer'} people aged 65+ than a projection with ages up to "
        f"{_USUAL_OPEN_AGE}+; for such a projection, use {remedy}"
    )
    return [
        warning(_LOW_OPEN_AGE, message, Place(field="population"), sizes=[gaps[row], ours[row] - better[row]])
    ]


def true_of_file(notes: Iterable[Note], projection: Projection, written: Iterable[Note]) -> list[Note]:
    """Without the note on a low open age, if the writer moved that age and a life table gave the new ones."""
    is_mended = any(note.code == "open-age-moved" for note in written) and not (
        projection.mortality and projection.mortality.survival
    )
    return [note for note in notes if not (is_mended and note.code == _LOW_OPEN_AGE)]


def _first_person_years(projection: Projection, mortality: Mortality, level_tail: bool) -> Array:
    """[sex, age]: the first year's L(x), by single ages to the highest open age."""
    if mortality.survival:
        return _person_years(mortality.survival.dense(projection.years)[0], level_tail)
    ratios = survival_ratios(mortality, projection.years, "calendar", HIGHEST_OPEN_AGE)[0]
    return _person_years(np.nan_to_num(ratios), level_tail=True)


def _person_years(ratios: Array, level_tail: bool) -> Array:
    width = age_width(ratios.shape[-1] - 1)
    count, usable = HIGHEST_OPEN_AGE // width + 1, ratios.clip(1e-4, 1)
    usable[..., -1] = usable[..., -1].clip(max=1 - 1e-9)
    if level_tail:
        more = np.repeat(usable[..., -1:], count + 1 - ratios.shape[-1], axis=-1)
        lived = survival.person_years_of(np.concatenate((usable, more), axis=-1))
    else:
        lived = survival.continued_person_years(usable, count, width)
    return lived if width == 1 else split_evenly(5 * lived)


def _ratios(ratios: Array, open_age: int, level_tail: bool) -> Array:
    single = age_width(ratios.shape[-1] - 1) == 1
    restate = survival.single_year_ratios if single else survival.five_year_ratios
    return np.nan_to_num(restate(_person_years(ratios, level_tail), open_age)).clip(0, 1)


def _in_groups(lived: Array, like: Array, open_age: int) -> tuple[Array, int]:
    """`lived` in the age groups of `like`, and how many of those there are with this open age."""
    width = age_width(like.shape[-1])
    return lived if width == 1 else group_by_five(lived), open_age // width + 1


def _counts(counts: Array, lived: Array, open_age: int) -> Array:
    lived, count = _in_groups(lived, counts, open_age)
    if count <= counts.shape[-1]:
        return close_at(counts, count)
    spread = counts[..., -1:] * shares_of(close_at(lived, count)[counts.shape[-1] - 1 :])
    return np.concatenate((counts[..., :-1], spread), axis=-1)


def _rates(rates: Array, lived: Array, open_age: int) -> Array:
    lived, count = _in_groups(lived, rates, open_age)
    if count >= rates.shape[-1]:
        return rates[..., np.arange(count).clip(max=rates.shape[-1] - 1)]
    weights = close_at(lived, rates.shape[-1])
    return survival.ratio(close_at(rates * weights, count), close_at(weights, count), 0)
