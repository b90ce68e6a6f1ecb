"""A projection's figures as rows at full precision, for `show`, for extracts and for Python."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import evolve

from popbridge.analysis.indicators import INDICATORS, find_indicator, indicators, region_population
from popbridge.analysis.life_tables import abridged_tables
from popbridge.analysis.yearly_figures import Figures
from popbridge.engine.cohort import arrivals
from popbridge.engine.fertility import MOTHER_AGES
from popbridge.engine.running import with_results
from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.export.choice import BOTH, LIFE_TABLE_DECIMALS, WHOLE, Choice, result_years
from popbridge.export.wording import PERSONS, lower_first, measure_of
from popbridge.model import SEXES, Array, Projection
from popbridge.model.ages import first_ages
from popbridge.model.metadata import SCALES
from popbridge.model.phrases import listed
from popbridge.model.results import STORED_RATES

Row = tuple[Any, ...]
ByIndicator = Mapping[str, Mapping[int, float]]
# An indicator, its sex and its region.
Key = tuple[str, str, str]

STAND_IN = "stored-figures-shown"
# Programs work a rate out in different ways. A smaller gap between them casts no doubt on it.
_NOTABLE_GAP = 0.01
_VARIANT = re.compile(r"_(?:male|female|with_extra|without_extra)")
_OWN_SEX = {"women_15_49": "female", "e0_female": "female", "e0_male": "male"}
_RESULTS = Place(field="results")


def rows_of(projection: Projection, choice: Choice, years: Sequence[int], notes: list[Note]) -> list[Row]:
    """Under `choice.columns` and `label_columns`, for those of `years` that the projection has."""
    projection = with_results(projection)
    own = tuple(year for year in result_years(projection) if year in years)
    if not own:
        return []
    rows: Iterable[Row]
    if choice.is_indicators:
        rows = _indicator_rows(projection, choice, own, notes)
    elif choice.table == "fertility":
        rows = _checked_fertility(projection, own, notes)
    elif choice.table == "life-table":
        rows = _life_table_rows(projection, choice.sexes or SEXES, own, notes)
    elif choice.table == "assumptions":
        rows = _assumption_rows(projection, choice, own)
    else:
        rows = _counts_by_age(projection, choice, own, notes)
    kept = [row for row in rows if row[0] in own]
    if absent := sorted(set(choice.years) - {row[0] for row in kept}):
        raise PopbridgeError(f"none of the chosen figures is known for {absent[0]}", code="missing-results")
    return kept


def _divisor(choice: Choice, name: str) -> float:
    is_count = choice.scale != "units" and measure_of(evolve(choice, scale="units"), name).unit == PERSONS
    return SCALES[choice.scale] if is_count else 1


def _asked_of(choice: Choice, sex: str, region: str) -> list[str] | None:
    """An indicator that cannot be split is given once if the choice has room for it, or else refused."""
    if not choice.names:
        return None

    def is_elsewhere(name: str) -> bool:
        one = find_indicator(name)
        in_whole = region != WHOLE and not one.by_region and WHOLE in choice.regions
        has_room = len(choice.sexes) > 1 or _OWN_SEX.get(name) == sex
        return in_whole or (sex != BOTH and not one.by_sex and has_room)

    return [name for name in choice.names if not is_elsewhere(name)]


def chosen_indicators(
    projection: Projection, choice: Choice, years: Sequence[int]
) -> dict[Key, dict[int, float]]:
    """In persons, in the order of the indicators, then the regions, then the sexes."""
    found: dict[Key, dict[int, float]] = {}
    for region in choice.regions or (WHOLE,):
        for sex in dict.fromkeys((*choice.sexes, BOTH)):
            names = _asked_of(choice, sex, region)
            if choice.sexes and sex not in choice.sexes:
                names = [name for name in names or () if not find_indicator(name).by_sex]
            if names != []:
                whose = {"sex": None if sex == BOTH else sex, "region": None if region == WHOLE else region}
                for name, values in indicators(projection, names, **whose).items():
                    found[name, _OWN_SEX.get(name, sex), region] = {
                        year: values[year] for year in years if year in values
                    }
    order = list(choice.names or INDICATORS)
    return dict(sorted(found.items(), key=lambda item: order.index(item[0][0])))


def _indicator_rows(
    projection: Projection, choice: Choice, years: Sequence[int], notes: list[Note]
) -> Iterator[Row]:
    shown = chosen_indicators(projection, choice, years)
    if absent := [name for name in choice.names if not any(shown[key] for key in shown if key[0] == name)]:
        message = (
            f"there are no figures for {listed(list(map(_in_words, absent)))} in the chosen years; "
            "choose other years or another indicator"
        )
        notes.append(warning("no-figures", message, _RESULTS))
    # On another day every rate is an estimate, which `on_chosen_day` has said.
    if choice.on is None or projection.parts:
        notes += chosen_stand_in_notes(projection, shown)
    labels = slice(0 if choice.sexes else 1, 2 if choice.regions else 1)
    series = [(key[0], values, _divisor(choice, key[0]), key[1:][labels]) for key, values in shown.items()]
    return (
        (year, name, values[year] / divisor, *whose)
        for year in years
        for name, values, divisor, whose in series
        if year in values
    )


def chosen_stand_in_notes(projection: Projection, shown: Mapping[Key, Mapping[int, float]]) -> list[Note]:
    by_sex: dict[str | None, dict[str, Mapping[int, float]]] = {}
    for (name, sex, _), values in shown.items():
        if name in STORED_RATES or name == "grr":
            by_sex.setdefault(sex if sex != BOTH and INDICATORS[name].by_sex else None, {})[name] = values
    return [note for sex, rates in by_sex.items() for note in stand_in_notes(projection, rates, sex)]


def _assumption_rows(projection: Projection, choice: Choice, years: Sequence[int]) -> Iterator[Row]:
    from popbridge.export.assumption_rows import yearly_assumptions

    series = {
        name: (values / _divisor(choice, name)).tolist() for name, values in yearly_assumptions(projection)
    }
    if not series:
        raise PopbridgeError("this projection has only results, and no assumptions", code="no-assumptions")
    first = projection.first_year
    return ((year, name, values[year - first]) for year in years for name, values in series.items())


def has_stored_rates(projection: Projection) -> bool:
    return projection.results is not None and not projection.results.indicators.keys().isdisjoint(
        STORED_RATES
    )


def stored_figures(projection: Projection) -> str:
    return "weighted means of the parts' figures" if projection.parts else "the file's own figures"


def stand_in_notes(projection: Projection, shown: ByIndicator, sex: str | None = None) -> list[Note]:
    """Say which rates are stored ones, and how far they are from what the projection's assumptions give."""
    results = projection.results
    rates = [name for name in shown if name in STORED_RATES or name == "grr"]
    if results is None or not rates or not has_stored_rates(projection):
        return []
    counts = {name: values for name, values in results.indicators.items() if name not in STORED_RATES}
    derived = indicators(evolve(projection, results=evolve(results, indicators=counts)), rates, sex=sex)
    stored = [name for name in rates if any(derived[name].get(y) != one for y, one in shown[name].items())]
    if not stored:
        return []
    message = cause = f"{stored_figures(projection)} are shown for {listed(_kinds_of(stored))}"
    gap, name, year = _largest_gap(shown, derived)
    if gap >= _NOTABLE_GAP:
        decimals = find_indicator(name).decimals
        message += (
            f"; {_in_words(name)} in {year} is {shown[name][year]:.{decimals}f}, {gap:.1%} from the "
            f"{derived[name][year]:.{decimals}f} that the assumptions give; `popbridge.run()` "
            "computes the rates from the assumptions"
        )
    kind = warning if gap >= _NOTABLE_GAP else detail
    return [kind(STAND_IN, message, _RESULTS, sizes=[gap], cause=cause)]


def _in_words(name: str) -> str:
    return lower_first(find_indicator(name).label)


def _kinds_of(names: Iterable[str]) -> list[str]:
    """Each rate once, whatever its sex or its causes of death."""
    return list(dict.fromkeys(_in_words(_VARIANT.sub("", name)) for name in names))


def _largest_gap(ours: ByIndicator, others: ByIndicator) -> tuple[float, str, int]:
    gaps = (
        (abs(value / others[name][year] - 1), name, year)
        for name in ours.keys() & others.keys()
        for year, value in ours[name].items()
        if others[name].get(year)
    )
    return max(gaps, default=(0, "", 0))


def _disagreement(table: str, implied: ByIndicator, projection: Projection) -> list[Note]:
    """Where a table by age does not add up to the figure that the indicators show."""
    assert projection.results is not None
    if not projection.results.indicators:
        return []
    stated = indicators(projection, implied)
    gap, name, year = _largest_gap(implied, stated)
    decimals = find_indicator(name).decimals if name else 0
    if not name or abs(implied[name][year] - stated[name][year]) < 0.5 * 10**-decimals:
        return []
    whose = (
        "the mean of the parts' figures" if projection.parts and name in STORED_RATES else "the stored figure"
    )
    message = (
        f"by the {table}, {_in_words(name)} in {year} is {implied[name][year]:,.{decimals}f}, "
        f"{gap:.1%} from the {stated[name][year]:,.{decimals}f} that the indicators show, which is {whose}; "
        "`popbridge.run()` computes results in which the two agree"
    )
    return [(warning if gap >= _NOTABLE_GAP else detail)(STAND_IN, message, _RESULTS)]


def in_groups(counts: Array, ages: range, width: int, open_age: int) -> Array:
    """Counts by `ages`, summed into groups of `width` years, the last open from `open_age`."""
    return np.add.reduceat(counts, np.arange(0, open_age + 1, width) // ages.step, axis=-1)


def _counts_by_age(
    projection: Projection, choice: Choice, wanted: Sequence[int], notes: list[Note]
) -> Iterator[Row]:
    """(year, sex, first age, count), and then any region."""
    years = result_years(projection)
    regions = choice.regions or (WHOLE,)
    if choice.table == "population":
        people = np.stack(
            [region_population(projection, None if one == WHOLE else one) for one in regions], 1
        )
    else:
        people = _flows(projection, choice.table, notes)[:, None]
        if projection.step > 1:
            # Nothing was assumed about the five years before the projection.
            years, people = years[1:], people[1:]
        totals = dict(zip(years, people.sum(axis=(1, 2, 3)).tolist(), strict=True))
        name = "deaths" if choice.table == "deaths" else "net_migration"
        notes += _disagreement(f"{choice.table} at each age", {name: totals}, projection)
    ages = first_ages(people.shape[-1])
    if (width := choice.age_groups or ages.step) % ages.step:
        message = f"the results are in five-year age groups, and cannot be put into groups of {width} years"
        raise PopbridgeError(message, code="age-groups-too-fine")
    people, ages = in_groups(people, ages, width, ages[-1]), range(0, ages.stop, width)
    people = np.concatenate((people, people.sum(axis=2, keepdims=True)), axis=2) / SCALES[choice.scale]
    for year, by_region in zip(years, people, strict=True):
        for region, by_sex in zip(regions, by_region, strict=True) if year in wanted else ():
            label = (region,) * bool(choice.regions)
            for sex in choice.sexes or SEXES:
                counts = by_sex[(*SEXES, BOTH).index(sex)].tolist()
                yield from ((year, sex, age, one, *label) for age, one in zip(ages, counts, strict=True))


def _flows(projection: Projection, table: str, notes: list[Note]) -> Array:
    figures = Figures(projection)
    stored: Array | None = getattr(figures.results, table)
    if stored is not None:
        return stored
    schedules = figures.schedules
    if table == "migrants" and schedules and schedules.migration_rates is None:
        notes.append(detail(STAND_IN, "no migrants are stored, so the assumed ones are shown", _RESULTS))
        steps = [(year - projection.first_year) // figures.step for year in figures.years]
        return arrivals(schedules)[0].take(steps, axis=0)
    remedy = "; `popbridge.run()` computes them" if schedules else ""
    raise PopbridgeError(f"the stored results have no {table} by age{remedy}", code="missing-results")


def _fertility_rows(projection: Projection) -> Iterator[tuple[int, int, float]]:
    """(year, first age, births per woman per year). Groups outside 15-49 appear only if they have births."""
    figures = Figures(projection)
    rates = figures.fertility_by_group()
    if np.isnan(rates).any():
        message = "this projection has only results, and no fertility by age"
        raise PopbridgeError(message, code="missing-assumption")
    groups = [
        (index, age) for index, age in enumerate(MOTHER_AGES[::5]) if 15 <= age < 50 or rates[:, index].any()
    ]
    for year, row in zip(figures.years, rates.tolist(), strict=True):
        yield from ((year, age, row[index]) for index, age in groups)


def _checked_fertility(projection: Projection, years: Sequence[int], notes: list[Note]) -> Iterable[Row]:
    rows = list(_fertility_rows(projection))
    tfr = {year: 5 * sum(row[2] for row in rows if row[0] == year) for year in years}
    notes += _disagreement("rates at each age", {"tfr": tfr}, projection)
    return rows


def _life_table_rows(
    projection: Projection, sexes: Sequence[str], years: tuple[int, ...], notes: list[Note]
) -> Iterator[Row]:
    e0: dict[str, dict[int, float]] = {}
    for (year, name), table in abridged_tables(Figures(projection), years).items():
        if name in sexes:
            e0.setdefault(f"e0_{name}", {})[year] = float(table.ex[0])
            columns = (getattr(table, column).tolist() for column in ("ages", *LIFE_TABLE_DECIMALS))
            yield from ((year, name, *row) for row in zip(*columns, strict=True))
    notes += _disagreement("life table", e0, projection)
