"""The first year's people from a table, and their urban and rural split."""

from datetime import date

import numpy as np
from attrs import evolve

from popbridge.changes.census_corrections import Corrections
from popbridge.changes.children import EarlierRates
from popbridge.demography.splitting import close_at, group_by_five
from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.io.grid.options import TableOptions
from popbridge.model import (
    Population,
    Projection,
    Urban,
    UrbanGrowth,
)
from popbridge.model.ages import HIGHEST_OPEN_AGE, LOWEST_OPEN_AGE, age_width
from popbridge.model.dates import same_day_in
from popbridge.scenarios import unit_checks
from popbridge.scenarios.arguments import (
    Level,
    cells_note,
    default,
    level_of,
    percent_a_year,
    refuse_together,
    starting_level,
)
from popbridge.tables import (
    PopulationTable,
    TableSource,
    is_table,
    read_population,
    read_population_by_sex,
    table_name,
)


def read_people(
    given: TableSource | PopulationTable | Population | None,
    by_sex: tuple[TableSource | None, TableSource | None],
    options: TableOptions,
    notes: list[Note],
    name: str = "population",
) -> tuple[Population, PopulationTable | None]:
    """The people, from one table or one for each sex, and the table as it was read. `name` is the input's."""
    male, female = by_sex
    if given is not None:
        refuse_together("population", {"population_male": male, "population_female": female})
    if isinstance(given, Population):
        return given, None
    if isinstance(given, PopulationTable):
        path, table = None, given
    elif given is None:
        if male is None or female is None:
            raise PopbridgeError(
                "give both `population_male=` and `population_female=`", code="missing-argument"
            )
        path, table = table_name(male), read_population_by_sex(male, female, options)
    elif is_table(given):
        path, table = table_name(given), read_population(given, options)
    else:
        raise PopbridgeError(
            "expected a table's path, a DataFrame or a popbridge.Population",
            Place(field="population"),
            code="wrong-type",
        )
    notes += (*table.notes, *([cells_note(name, table.source)] if table.source else []))
    if table.open_age < LOWEST_OPEN_AGE:
        message = f"the open group is {table.open_age}+, but a projection needs {LOWEST_OPEN_AGE}+ or older"
        raise PopbridgeError(message, Place(path), code="ages-incomplete")
    if table.open_age > HIGHEST_OPEN_AGE:
        notes.append(
            detail(
                "oldest-added-up",
                f"the oldest ages were added up into the group {HIGHEST_OPEN_AGE}+",
                Place(path),
            )
        )
    count = min(table.open_age, HIGHEST_OPEN_AGE) // table.width + 1
    return Population(close_at(table.male, count), close_at(table.female, count)), table


def first_date(
    first_year: int | None, given: date | str | None, table: PopulationTable | None, notes: list[Note]
) -> tuple[int | None, date | None]:
    """The first year, and the day of it on which the people were counted, where anything says."""
    place, (own_year, own_day) = Place(field="base_date"), (table.year, table.date) if table else (None, None)
    year = first_year or own_year
    if given is not None:
        try:
            day = date.fromisoformat(str(given).removesuffix(" 00:00:00"))
        except ValueError:
            raise PopbridgeError(
                f"{given!r} is not a day such as 2022-01-01", place, code="not-a-date"
            ) from None
        if year not in (None, day.year):
            raise PopbridgeError(
                f"{day} is not in the population's year, {year}", place, code="inconsistent-values"
            )
        if own_day not in (None, day):
            message = (
                f"the people were taken as counted on {day}, but the table says {own_day}, which is "
                f"{abs(day - own_day).days} days apart; if the table is right, leave out `base_date=`"
            )
            notes.append(warning("date-overruled", message, place))
        return day.year, day
    year = year or (own_day.year if own_day else None)
    if table and any(note.code == "table-of-another-year" for note in table.notes):
        # The reader has warned. Nobody was counted on the table's day of this year.
        return year, None
    if own_year not in (None, year):
        message = (
            f"the table is for {own_year}, but the projection starts with its people in {year}, with no "
            f"change for the years between; to start in the table's year, give `first_year={own_year}`"
        )
        notes.append(warning("population-of-other-year", message, Place(field="population")))
    return year, same_day_in(year, own_day.month, own_day.day) if year and own_day else None


def corrected(
    projection: Projection,
    urban: Population | None,
    corrections: Corrections,
    rates: EarlierRates | None,
    notes: list[Note],
) -> tuple[Projection, Population | None, str]:
    """The projection and the urban people after the `corrections`, and what the source note should add."""
    total, place = projection.population, Place(field="population")
    assert total is not None
    counts, width = total.counts, age_width(len(total.male))
    people = corrections.applied(counts, width, rates, place)
    notes += corrections.notes(counts, people, width, rates, place)
    if not corrections:
        return projection, urban, ""
    if urban is not None:
        urban = _in_ages_of(urban, total)
        # This refuses urban people who do not fit the census as it was counted.
        evolve(projection, urban=Urban(urban, growth=UrbanGrowth(0, 0)))
        parts = np.array((urban.counts, (counts - urban.counts).clip(min=0)))
        urban = Population(*corrections.shared_out(parts, people, width)[0].clip(max=people))
    changed = evolve(projection, population=Population(*people))
    return changed, urban, corrections.source_note(counts, people, width)


def with_urban(
    projection: Projection,
    people: Population | None,
    percent: Level | None,
    growth: tuple[float | str | None, float | str | None],
    weight: Level | None,
    names: tuple[str | None, str | None],
    notes: list[Note],
) -> Projection:
    if all(given is None for given in (people, percent, *growth, weight, *names)):
        return projection
    years, total, share = projection.years, projection.population, None
    assert total is not None
    if people is not None:
        people = _in_ages_of(people, total)
        share = 100 * float(people.counts.sum()) / (float(total.counts.sum()) or 1)
        notes.append(
            detail(
                "urban-share",
                f"the urban people are {share:.2f}% of the population",
                Place(field="urban.population"),
            )
        )
    urban_growth, rural_growth = growth
    if percent is not None and growth == (None, None) and weight is None:
        urban = Urban(people, starting_level(percent, "percent_urban", years, share, notes))
        notes += unit_checks.percent_notes(
            level_of(percent, "percent_urban", years).values, percent, Place(field="urban.percent")
        )
    elif percent is None and people is not None and urban_growth is not None and rural_growth is not None:
        kept = None if weight is None else level_of(weight, "observed_weight", years)
        typed = {"urban_growth": urban_growth, "rural_growth": rural_growth}
        rates = {name: percent_a_year(given, name) for name, given in typed.items()}
        urban = Urban(people, growth=UrbanGrowth(rates["urban_growth"], rates["rural_growth"], kept))
        for name, rate in rates.items():
            notes += unit_checks.growth_notes(rate, typed[name], Place(field=name))
        if weight is None:
            fading = "a weight that falls from 1 to 0 in 25 years"
            notes.append(default("urban.growth.observed_weight", fading, "`observed_weight=`"))
    else:
        raise PopbridgeError(
            "an urban and rural split needs either `percent_urban=`, or `urban_population=` with "
            "`urban_growth=` and `rural_growth=` (and perhaps `observed_weight=`)",
            code="conflicting-arguments",
        )
    if people is None:
        notes.append(default("urban.population", "one urban share at all ages", "`urban_population=`"))
    urban = evolve(urban, urban_name=names[0] or urban.urban_name, rural_name=names[1] or urban.rural_name)
    return evolve(projection, urban=urban)


def _in_ages_of(part: Population, total: Population) -> Population:
    """Finer or older groups are added up; the model refuses coarser ones."""
    counts, count = part.counts, len(total.male)
    if age_width(count) == 5 and age_width(counts.shape[-1]) == 1:
        counts = group_by_five(counts)
    if age_width(count) == age_width(counts.shape[-1]) and counts.shape[-1] > count:
        counts = close_at(counts, count)
    return Population(*counts)
