"""A table's ages, as the engine's.

The engine takes fertility by age last birthday. Its survival ratios, and its migrants under the `calendar`
method, are by age at the end of a step, which is the age reached in the year.
"""

from collections.abc import Sequence

import numpy as np
from attrs import evolve

from popbridge.changes.migrant_ages import half_a_year_younger
from popbridge.demography.graduation import graduate, single_age_person_years
from popbridge.demography.life_table import life_table
from popbridge.demography.splitting import close_at, group_by_five, shares_of, split_evenly
from popbridge.demography.survival import single_year_ratios
from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.model import Array
from popbridge.model.ages import HIGHEST_OPEN_AGE, age_width, open_age
from popbridge.model.phrases import percent
from popbridge.tables import AgeYearTable

_DECIMALS = 9
_NEARLY_NONE = 1e-9
# These methods move migrants half a year or a year of age themselves.
_AGEING_METHODS = ("midyear", "demproj4")


def on_mother_ages(values: Array, ages: Sequence[int], width: int, notes: list[Note]) -> Array:
    """[..., age] on 15-49, or on 10-54 where there are births outside those."""
    starts = np.array(ages)
    inner = not values[..., (starts < 15) | (starts >= 50)].any()
    return regrouped(values, ages, range(15, 50, width) if inner else range(10, 55, width), notes)


def regrouped(values: Array, ages: Sequence[int], wanted: range, notes: list[Note]) -> Array:
    index = (np.array(ages) - wanted.start) // wanted.step
    if (outside := values[..., (index < 0) | (index >= len(wanted))]).any():
        share = percent(outside.sum() / values.sum())
        message = (
            f"the {share} of fertility outside ages {wanted.start}-{wanted.stop - 1} was added to the "
            "nearest group"
        )
        notes.append(warning("fertility-regrouped", message, Place(field="fertility.pattern")))
    grouped = np.zeros((*values.shape[:-1], len(wanted)))
    np.add.at(grouped.T, index.clip(0, len(wanted) - 1), values.T)
    return grouped


def births_by_age(table: AgeYearTable, place: Place, notes: list[Note]) -> Array:
    """[column, age of mother]: each group's part of the TFR, or its share."""
    ages, values = table.ages.tolist(), table.values
    widths = np.diff(ages)
    width = 1 if table.ages_reached or (widths == 1).all() else 5
    if table.quantity == "rates":
        values = values * np.append(widths, width if table.end_age is None else table.end_age - ages[-1])
    if table.ages_reached:
        # Those who reach an age in the year spend half of it a year younger.
        padded = np.pad(values, ((0, 0), (1, 1)))
        ages, values = [ages[0] - 1, *ages], (padded[:, :-1] + padded[:, 1:]) / 2
        message = "rates by age reached in the year were shared between that age and the one before"
        notes.append(detail("ages-reached", message, place))
    return on_mother_ages(values, ages, width, notes)


def survival_by_age(table: AgeYearTable, sex: str, oldest: int, place: Place, notes: list[Note]) -> Array:
    """[column, ratio] by single age, for a population whose open age is `oldest`."""
    ages = table.ages.tolist()
    if ages[0]:
        raise PopbridgeError(
            f"the table starts at age {ages[0]}, but must start at birth", place, code="ages-incomplete"
        )
    if ages[-1] < oldest:
        how = "that age's rate" if table.ages_reached else "rates that go on rising"
        message = f"the table's last group starts at {ages[-1]}, and the population's at {oldest}"
        notes.append(warning("mortality-extended", f"{message}; the older ages were given {how}", place))
    if table.ages_reached:
        return _cohort_ratios(table, oldest, place, notes)
    columns = list(zip(table.years.tolist(), table.values, strict=True))
    is_open = table.end_age is None
    return life_table_ratios(table.quantity, ages, columns, sex, oldest, place, notes, last_is_open=is_open)


def life_table_ratios(
    quantity: str,
    ages: Sequence[int],
    columns: Sequence[tuple[int, Array]],
    sex: str,
    oldest: int,
    place: Place,
    notes: list[Note],
    *,
    last_is_open: bool,
) -> Array:
    """[column, ratio] by single age, from each year's m(x), q(x) or l(x) by age last birthday."""
    tables, doubts = [], list[Note]()
    for year, values in columns:
        try:
            tables.append(life_table(quantity, ages, values, sex, last_is_open=last_is_open, notes=doubts))
        except PopbridgeError as error:
            raise PopbridgeError(
                Note(f"in {year}, {fault.message}", place.at(field=fault.place.field), code=fault.code)
                for fault in error.faults
            ) from error
    notes += (evolve(note, place=place) for note in {one.code: one for one in reversed(doubts)}.values())
    if tables[0].is_abridged and len({len(table.ages) for table in tables}) == 1:
        lx, lived = np.array([[one.lx / one.lx[0], one.Lx / one.lx[0]] for one in tables]).swapaxes(0, 1)
        return np.round(single_year_ratios(graduate(lx, lived), oldest), _DECIMALS)
    person_years = (
        single_age_person_years(one)[0] if one.is_abridged or one.ages[-1] < oldest else one.Lx / one.lx[0]
        for one in tables
    )
    return np.round([single_year_ratios(lived, oldest) for lived in person_years], _DECIMALS)


def _cohort_ratios(table: AgeYearTable, oldest: int, place: Place, notes: list[Note]) -> Array:
    """By age reached, a rate follows one cohort through the year, so it needs no life table."""
    if table.quantity == "lx":
        raise PopbridgeError(
            "survivors (lx) need exact ages; for ages reached in the year, give qx or mx",
            place,
            code="wrong-quantity",
        )
    ratios = 1 - table.values
    if table.quantity == "mx":
        ratios = np.exp(-table.values)
        ratios[:, 0] **= 0.5
        message = (
            "the rate at age 0 was read as deaths per person-year of the children born in the year, who "
            "live half of that year. If it is per birth, this halves their deaths; in that case, name a "
            "column of probabilities with #column="
        )
        notes.append(warning("newborn-rate", message, place))
    if (ratios < 0).any() or (ratios[:, -1] >= 1).any():
        raise PopbridgeError(
            "each probability of dying must be at most 1, and that of the oldest age must be above 0",
            place,
            code="out-of-range",
        )
    ratios = np.pad(ratios, ((0, 0), (0, max(HIGHEST_OPEN_AGE + 2 - ratios.shape[1], 0))), "edge")
    # The open group is weighted as the life table's, counted from its first age.
    beyond = np.cumprod(ratios[:, oldest + 1 :], axis=1)
    later = beyond[:, :-1].sum(axis=1) + beyond[:, -1] / (1 - ratios[:, -1])
    whole: Array = np.column_stack((ratios[:, : oldest + 1], later / (1 + later)))
    return whole.round(_DECIMALS)


def migrants_by_age(
    table: AgeYearTable, people: Array, method: str, place: Place, notes: list[Note]
) -> Array:
    """[column, age] with the open age of `people`, who share out the migrants of a wider open group."""
    ages, oldest = table.ages, open_age(len(people))
    bounds = ages if table.end_age is None else np.append(ages, table.end_age)
    widths = np.diff(bounds)
    closed = np.repeat(table.values[:, : len(widths)] / widths, widths, axis=1)
    rest = table.values[:, len(widths) :].sum(axis=1, keepdims=True)
    if bounds[-1] < oldest:
        older = (people if age_width(len(people)) == 1 else split_evenly(people))[bounds[-1] :]
        rest = rest * shares_of(older + _NEARLY_NONE)
        if table.end_age is None:
            message = f"migrants aged {bounds[-1]}+ were spread over the ages as the first year's people are"
            notes.append(detail("oldest-migrants-spread", message, place))
        else:
            notes.append(missing_migrant_ages_note(bounds[-1], place))
    single = close_at(np.hstack((closed, rest)), oldest + 1)
    ages_them = method in _AGEING_METHODS
    if table.ages_stated and table.ages_reached == ages_them:
        return _moved_half_a_year(single, older=not ages_them, place=place, notes=notes)
    if not (table.ages_stated or ages_them):
        message = (
            "the ages were taken as those at the end of the year, as the UN and Spectrum give them; "
            "#ages=completed says that they are ages on moving"
        )
        notes.append(detail("migrant-ages-assumed", message, place))
    return group_by_five(single) if set(range(0, bounds[-1], 5)) <= set(ages) and 5 in widths else single


def missing_migrant_ages_note(end_age: int, place: Place) -> Note:
    message = (
        f"the table ends before age {end_age}, so nobody of that age or older migrates; add those ages if "
        "you have their figures"
    )
    return warning("migrant-ages-missing", message, place)


def migration_rates_by_age(table: AgeYearTable, oldest: int, place: Place, notes: list[Note]) -> Array:
    """[column, single age]. Each age has its group's rate, and the open group that of its first age."""
    ages = np.arange(oldest + 1)
    rates = table.values[:, np.searchsorted(table.ages, ages, side="right") - 1]
    if table.end_age is not None and table.end_age <= oldest:
        rates[:, table.end_age :] = 0
        notes.append(missing_migrant_ages_note(table.end_age, place))
    if table.ages[-1] > oldest and np.ptp(table.values[:, table.ages >= oldest], axis=1).any():
        message = (
            f"everyone aged {oldest}+ was given the migration rate of age {oldest}, and the table's rates "
            "for older ages were not used; to use them, raise `open_age=`"
        )
        notes.append(warning("oldest-rates-left-out", message, place))
    message = "each rate was applied to the people who have that age at the end of the year"
    notes.append(detail("migration-rates", message, place))
    return rates


def _moved_half_a_year(counts: Array, *, older: bool, place: Place, notes: list[Note]) -> Array:
    """Half of each age joins the next, or the one before. Every total is kept."""
    if older:
        moved = counts / 2 + close_at(np.pad(counts / 2, ((0, 0), (1, 0))), counts.shape[-1])
    else:
        moved = half_a_year_younger(counts)
    wanted = "at the end of the year" if older else "on moving"
    message = (
        f"this method needs migrants by age {wanted}, so half of the migrants of each age were moved by one "
        "year of age. Their total is the same"
    )
    notes.append(warning("migrant-ages-moved", message, place))
    return moved
