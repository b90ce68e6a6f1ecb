"""Totals carried forward by crude birth and death rates (Rees 1984, section 3)."""

from collections.abc import Mapping

import numpy as np
from attrs import evolve, frozen

from popbridge.errors import Note, PopbridgeError, warning
from popbridge.io.grid.options import NO_OPTIONS, TableOptions
from popbridge.methods.extrapolation.totals import (
    ONE_AREA,
    TOTALS_COLUMNS,
    Counts,
    Day,
    Extrapolation,
    History,
    checked,
    day_of_results,
    for_each_area,
    from_totals,
    histories,
    time_of,
    years_to,
)
from popbridge.model import Array
from popbridge.tables import TableSource, read_columns
from popbridge.whole_numbers import takes_whole_numbers

_HIGHEST_RATE = 200


@takes_whole_numbers
@frozen
class CrudeRate:
    """Events per 1,000 people a year, changing by `trend` a year and never falling below `floor`.

    `rate` holds for the twelve months after the last count, or for those that start in `year`.
    """

    rate: float
    trend: float = 0
    floor: float | None = None
    year: int | None = None


_Rates = CrudeRate | Mapping[str, CrudeRate]


def project_components(
    counts: Counts | TableSource,
    to: int,
    births: _Rates | None = None,
    deaths: _Rates | None = None,
    *,
    on: Day = None,
    birth_trend: float = 0,
    birth_floor: float | None = None,
    death_trend: float = 0,
    death_floor: float | None = None,
    options: TableOptions = NO_OPTIONS,
) -> Extrapolation:
    """Each area's population from its last count, by crude rates that apply to each year's mean population.

    P' = P (1 + (b - d) / 2) / (1 - (b - d) / 2), with no migration.

    Args:
        counts: Persons by area and year or date, as `{area: {when: persons}}`; or a table (a path or a
            DataFrame) with the columns `area`, `year` and `population`.
        to: The last year.
        births: A `CrudeRate` for all areas, or one by area. Without it and `deaths`, the table has
            `birth_rate` and `death_rate`, per 1,000, in the row of each area's last count.
        deaths: The same for deaths.
        on: The month and day that the results are for. Where the counts have dates, the default is (7, 1).
        birth_trend: The yearly change in the table's birth rates, per 1,000.
        birth_floor: The level below which the birth rates cannot fall, per 1,000.
        death_trend: The yearly change in the table's death rates, per 1,000.
        death_floor: The level below which the death rates cannot fall, per 1,000.
        options: The sheet, area, unit, decimal mark or encoding to use when reading a table.

    >>> found = project_components({"East": {2020: 990}}, 2021, CrudeRate(30), CrudeRate(10))
    >>> round(found.populations["East"][2021])
    1010
    """
    notes: list[Note] = []
    if births is None and deaths is None and not isinstance(counts, Mapping):
        read = _read_rates(counts, notes, options)
        births = {area: CrudeRate(birth, birth_trend, birth_floor) for area, (birth, _) in read.items()}
        deaths = {area: CrudeRate(death, death_trend, death_floor) for area, (_, death) in read.items()}
    elif births is None or deaths is None:
        raise PopbridgeError(
            "give both `births=` and `deaths=`, or give neither and put the rates in the table",
            code="missing-argument",
        )
    elif birth_trend or death_trend or (birth_floor, death_floor) != (None, None):
        raise PopbridgeError(
            "with `births=` and `deaths=`, give the trend and the floor inside each CrudeRate",
            code="conflicting-arguments",
        )
    result = from_totals(counts, options, lambda totals: _projected(totals, to, births, deaths, on))
    return evolve(result, notes=tuple(dict.fromkeys((*notes, *result.notes))))


def _projected(counts: Counts, to: int, births: _Rates, deaths: _Rates, on: Day) -> Extrapolation:
    notes: list[Note] = []
    day = day_of_results(counts, on, notes)
    birth_rates: dict[str, CrudeRate] = for_each_area(births, counts, "births")
    death_rates: dict[str, CrudeRate] = for_each_area(deaths, counts, "deaths")
    populations = {}
    for history in histories(counts, day):
        years, times = years_to(history, to, day)
        elapsed = times - history.times[-1]
        steps = max(int(np.ceil(elapsed[-1] - 1e-9)), 1)
        increase = _yearly(birth_rates, "birth", history, steps, notes)
        increase -= _yearly(death_rates, "death", history, steps, notes)
        growth = np.log((2000 + increase) / (2000 - increase))
        whole = elapsed.astype(int).clip(0, steps - 1)
        before = np.cumsum(growth) - growth
        people = history.people[-1] * np.exp(before[whole] + growth[whole] * (elapsed - whole))
        populations[history.area] = checked(history, years, people, notes)
    return Extrapolation(populations, tuple(dict.fromkeys(notes)))


def _yearly(
    by_area: dict[str, CrudeRate], event: str, history: History, steps: int, notes: list[Note]
) -> Array:
    given, first = by_area.get(history.area), int(history.times[-1])
    if given is None:
        raise PopbridgeError(f"this area has no {event} rate", history.place, code="missing-value")
    if not np.isfinite((given.rate, given.trend, given.floor or 0)).all():
        raise PopbridgeError(
            f"the {event} rate, its trend and its floor must be numbers", history.place, code="not-a-number"
        )
    if given.floor is not None and given.rate < given.floor:
        raise PopbridgeError(
            f"the {event} rate, {given.rate:g}, is already below its floor, {given.floor:g}",
            history.place,
            code="out-of-range",
        )
    if 0 < given.rate < 1:
        message = (
            f"the {event} rate of {given.rate:g} was read as per 1,000 people, which is very low; if it is "
            f"per person, write {1000 * given.rate:g}"
        )
        notes.append(warning("rate-per-thousand", message, history.place))
    rates = given.rate + float(given.trend) * (np.arange(steps) + first - (given.year or first))
    if given.floor is not None:
        rates = np.maximum(rates, given.floor)
    for row in np.flatnonzero((rates < 0) | (rates > _HIGHEST_RATE)):
        raise PopbridgeError(
            f"the {event} rate is {rates[row]:.4g} per 1,000 in {first + row}, outside 0 to {_HIGHEST_RATE}"
            + "; give the rate a floor, below which it cannot fall" * bool(rates[row] < 0),
            history.place,
            code="out-of-range",
        )
    return rates


def _read_rates(
    source: TableSource, notes: list[Note], options: TableOptions = NO_OPTIONS
) -> dict[str, tuple[float, float]]:
    """The columns `birth_rate` and `death_rate`, on the row of each area's last count."""
    aliases = {
        **TOTALS_COLUMNS,
        "birth_rate": ["cbr", "crude birth rate"],
        "death_rate": ["cdr", "crude death rate"],
    }
    table = read_columns(source, options, required=list(aliases), optional=["area"], aliases=aliases)
    areas = table.text("area") if "area" in table else [ONE_AREA] * len(table)
    times = [time_of(when, None) for when in table.dates()]
    last_rows = {areas[row]: row for row in sorted(range(len(table)), key=times.__getitem__)}
    births, deaths = (table.numbers_or_blanks(name, 1000) for name in ("birth_rate", "death_rate"))
    rates = {}
    for area, row in last_rows.items():
        birth, death = births[row], deaths[row]
        if birth is None or death is None:
            raise PopbridgeError(
                "the row of an area's last count must have a birth rate and a death rate",
                table.place(row),
                code="missing-value",
            )
        rates[area] = (birth, death)
    notes += table.notes
    return rates
