"""Each assumption that differs between two projections, value by value."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from attrs import evolve, field, frozen

from popbridge.analysis.diff import checked_topics
from popbridge.analysis.topics import Numbers, contents, differing
from popbridge.changes.levels import changed
from popbridge.changes.migration import net_migration_in_force
from popbridge.changes.mortality import implied_life_expectancies
from popbridge.changes.series_operations import Change
from popbridge.errors import PopbridgeError
from popbridge.model import SEXES, AgeSeries, Array, Projection, Series
from popbridge.model.ages import labels_of
from popbridge.model.metadata import Measure
from popbridge.model.quantities import NODES, QUANTITIES, given_quantities, value_at


@frozen
class ChangedAssumption:
    """One value that differs between two projections.

    Args:
        assumption: Its name, as on a workbook's sheet, such as "TFR".
        year: Its year, or None for a value that has no year.
        sex: "male", "female", or None for a value that is not given by sex.
        age: Its age group, such as "20-24", or None.
        old: The first projection's number or text. None if that projection does not have it.
        new: The second projection's.
        topic: Its topic in `popbridge.diff`.

    >>> import popbridge
    >>> print(popbridge.ChangedAssumption("TFR", 2030, None, None, 3.45, 3.2, "tfr"))
    TFR, 2030: from 3.45 to 3.2
    """

    assumption: str
    year: int | None
    sex: str | None
    age: str | None
    old: float | str | None
    new: float | str | None
    topic: str = field(repr=False)

    def __str__(self) -> str:
        place = (self.assumption, self.year, self.sex, self.age and f"age {self.age}")
        # Enough digits to tell the two apart.
        old, new = self._values(next((one for one in (7, 12) if len(set(self._values(one))) > 1), 17))
        return f"{', '.join(str(one) for one in place if one)}: from {old} to {new}"

    def _values(self, digits: int) -> list[str]:
        return [
            "nothing" if one is None else f"{one:,.{digits}g}" if isinstance(one, float) else repr(one)
            for one in (self.old, self.new)
        ]


class _Table(NamedTuple):
    """One sex's `values` [year, age]. A year or an age is None where the values have none."""

    label: str
    topic: str
    sex: str | None
    years: tuple[int | None, ...]
    ages: tuple[str | None, ...]
    values: Array


# How closely two searches for the same life expectancy agree.
_SOLVED = 1e-6
_Tables = dict[str, _Table]
_MEASURES = {one.path: one.measure for one in QUANTITIES}
# The name by which each of these is edited. Tables by age may follow from them.
_LEVELS = {"fertility.tfr": "tfr"} | {
    f"{path}.{sex}": f"{name}_{sex}"
    for path, name in (("mortality.life_expectancy", "e0"), ("migration.net", "net_migration"))
    for sex in SEXES
}
# Topics that can be given in several forms, and the measure of the form that the engine makes of them all.
_COMMON_FORMS = {
    "population": "population.male",
    "fertility_shares": "fertility.pattern",
    "survival": "mortality.survival.male",
    "migration": "migration.counts.male",
    "migration_rates": "migration.rates.male",
    "extra_deaths": "extra_deaths.male",
}


def changed_assumptions(
    old: Projection, new: Projection, tolerance: float, ignore: Iterable[str]
) -> list[ChangedAssumption]:
    """Names first, then yearly levels, then values by age. Only the years that both have are compared."""
    ignored = checked_topics(ignore, tolerance)
    levels = _levels(old), _levels(new)
    of_levels = list(_differences(*levels, tolerance))
    said = {(one.assumption, one.year, one.sex) for one in of_levels}
    given = _as_given(old), _as_given(new)
    reformed = {topic for topic in _COMMON_FORMS if _form(given[0], topic) != _form(given[1], topic)}
    before, after = _comparable(old, reformed), _comparable(new, reformed)
    # Survival ratios follow an edited life expectancy, for one. They are listed only if they do not.
    expected = _comparable(_with_levels(old, *levels, tolerance), reformed)
    others = (
        one
        for one in _differences(before, after, tolerance, expected)
        if (one.assumption, one.year, one.sex) not in said
    )
    found = [*_names(old, new), *sorted([*of_levels, *others], key=lambda one: one.age is not None)]
    return [one for one in found if one.topic not in ignored]


def _names(old: Projection, new: Projection) -> Iterator[ChangedAssumption]:
    for node in NODES:
        values = [value_at(one, node.path) for one in (old, new)]
        # Numbers are compared as tables.
        was, now = (one if isinstance(one, str | int) else None for one in values)
        if node.path == "base_date":
            was, now = (one and one.isoformat() for one in values)
        if node.caption and was != now:
            yield ChangedAssumption(node.caption.label, None, None, None, was, now, node.caption.topic)
    for name in old.sources | new.sources:
        if (was := old.sources.get(name)) != (now := new.sources.get(name)):
            yield ChangedAssumption(f"Source note on {name}", None, None, None, was, now, "sources")


def _table(path: str, measure: Measure, years: Iterable[int | None], values: object) -> _Table:
    years, name = tuple(years), path.rpartition(".")[2].partition("_")[0]
    rows = np.reshape(np.asarray(values, dtype=float), (len(years), -1))
    ages = tuple(label or None for label in labels_of(measure.axis, rows.shape[1]))
    return _Table(measure.label, measure.topic or path, name if name in SEXES else None, years, ages, rows)


def _as_given(projection: Projection) -> _Tables:
    tables, years = {}, projection.years
    for (path, _, measure), given in given_quantities(projection):
        is_yearly = isinstance(given, Series | AgeSeries)
        tables[path] = _table(path, measure, *((years, given.dense(years)) if is_yearly else ([None], given)))
    return tables


def _levels(projection: Projection) -> _Tables:
    """As they hold, whichever assumption decides them. Migration rates are an assumption of their own."""
    years, migration = projection.years, projection.migration
    in_numbers = evolve(projection, migration=migration and evolve(migration, rates=None), results=None)
    by_sex = {"migration.net": net_migration_in_force(in_numbers)}
    if projection.mortality:
        by_sex = {
            "mortality.life_expectancy": implied_life_expectancies(projection.mortality, years)
        } | by_sex
    levels = {"fertility.tfr": projection.fertility.tfr.dense(years)} if projection.fertility else {}
    levels |= {
        f"{path}.{sex}": both[:, index] for path, both in by_sex.items() for index, sex in enumerate(SEXES)
    }
    return {path: _table(path, _MEASURES[path], years, values) for path, values in levels.items()}


def _form(tables: _Tables, topic: str) -> dict[str, object]:
    return {path: table.ages for path, table in tables.items() if table.topic == topic}


def _comparable(projection: Projection, reformed: set[str]) -> _Tables:
    """As given, but the `reformed` topics as the engine takes them."""
    tables = _as_given(projection)
    if not (reformed and projection.can_run):
        return tables
    dense = contents(evolve(projection, results=None))
    for topic in reformed:
        numbers, path = dense.get(topic), _COMMON_FORMS[topic]
        tables = {name: table for name, table in tables.items() if table.topic != topic}
        if not isinstance(numbers, Numbers):
            continue
        years = [None] if topic == "population" else projection.years[:: projection.step]
        if "sex" not in numbers.axes:
            tables[path] = _table(path, _MEASURES[path], projection.years, numbers.values)
            continue
        for index, sex in enumerate(SEXES):
            own = f"{path.removesuffix('male')}{sex}"
            tables[own] = _table(own, _MEASURES[own], years, numbers.values[:, index])
    return tables


def _with_levels(projection: Projection, old: _Tables, new: _Tables, tolerance: float) -> Projection:
    """The projection as it would be if only its levels had been edited, from `old` to `new`."""
    for path in (path for path in old if path in new):
        before, after = ({path: tables[path]} for tables in (old, new))
        edits = {one.year: one.new for one in _differences(before, after, tolerance) if one.year}
        if not edits:
            continue
        values = [
            edits.get(year, was) for year, was in zip(projection.years, old[path].values[:, 0], strict=True)
        ]
        change = Change("set", Series(np.array(values), projection.years), range(min(edits), max(edits) + 1))
        # A level that no edit could give explains nothing.
        with suppress(PopbridgeError):
            projection = changed(projection, _LEVELS[path], change, [])
    return projection


def _differences(
    old: _Tables, new: _Tables, tolerance: float, expected: _Tables | None = None
) -> Iterator[ChangedAssumption]:
    """A value is left out if it has not changed, or has changed to what is `expected`."""
    for path, table in (old | new).items():
        both = [tables[path] for tables in (old, new) if path in tables]
        years = [year for year in table.years if all(year in one.years for one in both)]
        ages = list(dict.fromkeys(age for one in both for age in one.ages))
        was, now, follows = (_cells(tables.get(path), years, ages) for tables in (old, new, expected or {}))
        is_unexplained = np.isnan(follows) | differing(follows, now, max(tolerance, _SOLVED))
        listed = differing(was, now, tolerance) & is_unexplained
        # Migrants or deaths that are not given are none.
        listed &= (np.nan_to_num(was) != 0) | (np.nan_to_num(now) != 0)
        for row, column in np.argwhere(listed).tolist():
            first, second = (
                None if np.isnan(one[row, column]) else float(one[row, column]) for one in (was, now)
            )
            yield ChangedAssumption(
                table.label, years[row], table.sex, ages[column], first, second, table.topic
            )


def _cells(table: _Table | None, years: list[int | None], ages: list[str | None]) -> Array:
    """NaN where the table has no value."""
    if table is None:
        return np.full((len(years), len(ages)), np.nan)
    padded = np.pad(table.values, (0, 1), constant_values=np.nan)
    rows, columns = (
        [own.index(one) if one in own else -1 for one in wanted]
        for own, wanted in ((table.years, years), (table.ages, ages))
    )
    cells: Array = padded[np.ix_(rows, columns)]
    return cells
