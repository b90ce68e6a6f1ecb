"""Setting, interpolating, multiplying or adding to an assumption over a range of years."""

from typing import Literal

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from popbridge.changes.patterns import implied_life_expectancies, keeping_pattern, rows_of, span_text
from popbridge.demography import survival
from popbridge.demography.splitting import shares_of
from popbridge.engine.migration import in_ages, migrant_shares
from popbridge.engine.mortality import life_expectancies
from popbridge.errors import Note, Place, PopbridgeError
from popbridge.model import SEXES, AgeSeries, Array, Migration, Projection, Series, SexAgeSeries, SexSeries
from popbridge.model.ages import age_width, open_age
from popbridge.model.checks import MODEL_LIFE_EXPECTANCIES
from popbridge.model.quantities import replace_at, value_at

Operation = Literal["set", "interpolate", "multiply", "add"]

# Named as the indicators are. One that ends in no sex stands for both.
EDITABLE = (
    *("tfr", "sex_ratio_at_birth", "e0", "e0_male", "e0_female"),
    *("net_migration", "net_migration_male", "net_migration_female", "extra_deaths", "percent_urban"),
)
_PATHS = {
    "tfr": "fertility.tfr",
    "sex_ratio_at_birth": "fertility.sex_ratio_at_birth",
    "percent_urban": "urban.percent",
}
# The flows by age, regardless of sign, for each net migrant. Above this they dwarf the total.
_WILD_FLOWS = 3


@frozen
class Change:
    """One operation on the years in `span`. To interpolate, `value` is the last year's, or None."""

    operation: Operation
    value: Series | None
    span: range

    def applied(self, old: Array, years: range) -> Array:
        """A value for each of `years`, changed inside the span."""
        new, rows = old.copy(), rows_of(self.span, years)
        given = new[rows] if self.value is None else self.value.dense(self.span)
        if self.operation == "interpolate":
            new[rows] = np.linspace(new[rows][0], given[-1], len(self.span))
        elif self.operation == "set":
            new[rows] = given
        else:
            new[rows] = new[rows] * given if self.operation == "multiply" else new[rows] + given
        return new

    def on_series(self, old: Series, years: range) -> Series:
        """The changed series, in its old form where one number changes all of it."""
        value = self.value
        if self.span == years and value is not None:
            if self.operation == "set":
                return value
            if value.is_constant and self.operation == "multiply":
                return Series(old.values * value.values, old.years)
            if value.is_constant and self.operation == "add":
                return Series(old.values + value.values, old.years)
        new = self.applied(old.dense(years), years)
        if np.array_equal(new, old.dense(years)):
            return old
        # Points beyond the final year still count if the projection is made longer.
        points = dict(zip(old.years, old.values, strict=True)) if old.years else {}
        return Series.of(points | dict(zip(years, new, strict=True)))

    @property
    def scales(self) -> bool:
        """Whether it can be done to each age alike: multiplying, or setting to zero."""
        is_zero = self.operation == "set" and self.value is not None and not self.value.values.any()
        return is_zero or self.operation == "multiply"

    def on_ages(self, old: AgeSeries, years: range) -> AgeSeries:
        return AgeSeries(old.dense(years) * self.applied(np.ones(len(years)), years)[:, None], years)


def changed(projection: Projection, name: str, change: Change, notes: list[Note]) -> Projection:
    """The projection with one of the `EDITABLE` assumptions changed."""
    stem, _, sex = name.rpartition("_")
    stem, sexes = (stem, (sex,)) if sex in SEXES else (name, SEXES)
    if stem == "e0":
        if len(sexes) > 1 and change.operation in ("set", "interpolate") and change.value is not None:
            raise PopbridgeError("give each sex its own level, as e0_male and e0_female", Place(field=name))
        return _life_expectancy(projection, sexes, change, notes)
    if stem == "net_migration":
        if len(sexes) > 1 and change.operation != "multiply" and change.value and change.value.values.any():
            change = evolve(change, value=Series(change.value.values / 2, change.value.years))
            notes.append(Note("half of the migrants given are male, and half female", Place(field=name)))
        for sex in sexes:
            projection = _net_migration(projection, sex, change, notes)
        return projection
    if name == "extra_deaths":
        return _extra_deaths(projection, change)
    old = value_at(projection, _PATHS[name])
    if old is None:
        by_growth = name == "percent_urban" and projection.urban
        cause = "its urban share follows from growth rates" if by_growth else "it has no such assumption"
        raise PopbridgeError(f"this projection cannot be edited so: {cause}", Place(field=name))
    edited = replace_at(projection, _PATHS[name], change.on_series(old, projection.years))
    kept = [year for year in projection.years if year not in change.span]
    return keeping_pattern(projection, edited, kept, notes) if name == "tfr" else edited


def _life_expectancy(
    projection: Projection, sexes: tuple[str, ...], change: Change, notes: list[Note]
) -> Projection:
    mortality, years = projection.mortality, projection.years
    if mortality is None:
        raise PopbridgeError("this projection has no mortality assumption to edit")
    stated, implied = life_expectancies(mortality, years), implied_life_expectancies(mortality, years)
    for sex in sexes:
        index = SEXES.index(sex)
        if mortality.survival:
            path = f"survival.{sex}"
            ratios = _moved_ratios(value_at(mortality, path), implied[:, index], change, years, sex)
            mortality = replace_at(mortality, path, ratios)
        if stated is not None:
            path = f"life_expectancy.{sex}"
            if mortality.gains:
                # Written out, or the gains would start afresh from the edited years.
                new = Series(change.applied(stated[:, index], years), years)
            else:
                new = change.on_series(value_at(mortality, path), years)
            mortality = replace_at(mortality, path, new)
    if mortality.survival:
        message = (
            f"survival ratios decide the results, so the {' and '.join(sexes)} ones for "
            f"{span_text(change.span)} were moved too, by one factor on the death rates of all ages"
        )
        notes.append(Note(message, Place(field="mortality.survival")))
        if age_width(mortality.survival.male.age_count - 1) == 5 and change.span != years:
            message = "five-year ratios are read in a step's last year, and hold for the whole step"
            notes.append(Note(message, Place(field="mortality.survival")))
    if projection.extra_deaths:
        message = "this life expectancy is before AIDS and other extra deaths, which lower it in the results"
        notes.append(Note(message, Place(field="mortality.life_expectancy")))
    return evolve(projection, mortality=mortality)


def _moved_ratios(old: AgeSeries, implied: Array, change: Change, years: range, sex: str) -> AgeSeries:
    place, width = Place(field=f"e0_{sex}"), age_width(old.age_count - 1)
    if np.isnan(implied[rows_of(change.span, years)]).any():
        raise PopbridgeError("nobody dies in the open age group, so there is no life expectancy", place)
    target = change.applied(implied, years)
    rows = np.flatnonzero(np.abs(target - implied) > 1e-9)
    if not rows.size:
        return old
    low, high = MODEL_LIFE_EXPECTANCIES
    for row in rows[(target[rows] < low) | (target[rows] > high)]:
        raise PopbridgeError(f"{target[row]:.4g} in {years[row]} is outside {low} to {high}", place)
    ratios = old.dense(years).copy()
    ratios[rows] = survival.with_life_expectancy(ratios[rows], target[rows], width)
    for row in rows[~np.isclose(survival.life_expectancy(ratios[rows], width), target[rows], 0, 1e-6)]:
        raise PopbridgeError(f"the survival ratios of {years[row]} cannot give {target[row]:.4g}", place)
    return AgeSeries(ratios, years)


def _net_migration(projection: Projection, sex: str, change: Change, notes: list[Note]) -> Projection:
    migration, years = projection.migration or Migration(), projection.years
    if change.scales and not (migration.net or migration.counts or migration.rates):
        return projection
    if change.scales:
        for path in (f"counts.{sex}", f"rates.{sex}"):
            if (old := value_at(migration, path)) is not None:
                migration = replace_at(migration, path, change.on_ages(old, years))
    elif migration.rates or (migration.counts and migration.net):
        given = "as rates" if migration.rates else "both as totals and as counts by age"
        raise PopbridgeError(
            f"migration is given {given}, so it can only be multiplied, or set to 0",
            Place(field="net_migration"),
        )
    elif migration.counts:
        counts = getattr(migration.counts, sex).dense(years)
        totals = change.applied(counts.sum(axis=1), years)
        moved = totals != counts.sum(axis=1)
        shares = _usable_shares(counts, moved & (totals != 0), sex, years, notes)
        counts = np.where(moved[:, None], shares_of(shares) * totals[:, None], counts)
        return replace_at(projection, f"migration.counts.{sex}", AgeSeries(counts, years))
    elif migration.net is None:
        migration = evolve(migration, net=SexSeries(0, 0))
        message = f"migrants are spread over the ages by the {migration.pattern} pattern"
        notes.append(Note(message, Place(field="migration.pattern")))
    if migration.net:
        before = getattr(migration.net, sex)
        after = change.on_series(before, years)
        migration = replace_at(migration, f"net.{sex}", after)
        if isinstance(migration.pattern, SexAgeSeries) and change.operation != "multiply":
            given_shares = getattr(migration.pattern, sex)
            needed = (after.dense(years) != before.dense(years)) & (after.dense(years) != 0)
            old = given_shares.dense(years)
            if given_shares.years not in (None, tuple(years)):
                # As the engine does, or the years between the given ones would change.
                old = AgeSeries(shares_of(given_shares.values), given_shares.years).dense(years)
            new = _usable_shares(old, needed, sex, years, notes)
            if not np.array_equal(new, old):
                migration = replace_at(migration, f"pattern.{sex}", AgeSeries(new, years))
    return evolve(projection, migration=migration)


def _usable_shares(
    rows: Array, needed: NDArray[np.bool_], sex: str, years: range, notes: list[Note]
) -> Array:
    """[year, age]: `rows`, with a model pattern in the `needed` years whose own shares sum to zero."""
    place, count = Place(field=f"migration.pattern.{sex}"), rows.shape[1]
    total, flows = np.abs(rows.sum(axis=1)), np.abs(rows).sum(axis=1)
    empty = needed & (total <= 1e-9 * flows)
    if (wild := needed & ~empty & (flows > _WILD_FLOWS * total)).any():
        message = (
            f"in {wild.sum()} edited year(s), some ages arrive while others leave, in all up to "
            f"{(flows[wild] / total[wild]).max():,.0f} times the net total; those flows scale with it. "
            "`migration_pattern=` gives a plainer one"
        )
        notes.append(Note(message, place))
    if not empty.any():
        return rows
    message = f"{empty.sum()} edited year(s) had no age pattern, and were given the rogers-castro one"
    notes.append(Note(message, place))
    model = in_ages(migrant_shares("rogers-castro", years, open_age(count)), count)
    return np.where(empty[:, None], 100 * model[:, SEXES.index(sex)], rows)


def _extra_deaths(projection: Projection, change: Change) -> Projection:
    extra, place = projection.extra_deaths, Place(field="extra_deaths")
    if extra is None:
        raise PopbridgeError("this projection has no AIDS or other extra deaths to edit", place)
    if not change.scales:
        raise PopbridgeError("these are given by age, so they can only be multiplied, or set to 0", place)
    male, female = (change.on_ages(old, projection.years) for old in (extra.male, extra.female))
    return evolve(projection, extra_deaths=SexAgeSeries(male, female))
