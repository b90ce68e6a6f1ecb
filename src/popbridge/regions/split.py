"""Regional projections from a national one, and a census or a few figures for each region."""

from collections.abc import Iterator, Sequence
from typing import get_args

import numpy as np
from attrs import evolve, frozen

from popbridge.changes.census import CensusFit
from popbridge.changes.census_corrections import Corrections
from popbridge.changes.first_year import from_year, with_every_step
from popbridge.demography.names import Keep, Smoothing
from popbridge.demography.survival import ratio
from popbridge.engine.running import run
from popbridge.errors import NOWHERE, Note, Place, PopbridgeError, detail, warning
from popbridge.formats.reading import as_projection
from popbridge.io.files import Progress, StrPath
from popbridge.io.grid.options import NO_OPTIONS, TableOptions, refuse_options
from popbridge.model import Array, Projection
from popbridge.model.phrases import comma_list
from popbridge.model.projection import ProjectionWithResults
from popbridge.recording import recorded
from popbridge.regions.adding_up import added_up
from popbridge.regions.census_gap import census_gap_notes
from popbridge.regions.census_table import (
    Census,
    CountedDistrict,
    Region,
    census_of,
    distinct_names,
    read_census,
    region_codes,
)
from popbridge.regions.census_year import SAME_TOTAL, starting_year
from popbridge.regions.corrections import corrected_areas
from popbridge.regions.districts import Districts
from popbridge.regions.fitting import with_typed_life_expectancy
from popbridge.regions.levels import Trends
from popbridge.regions.rates_table import Setting, with_rates
from popbridge.regions.recipe import District, Recipe
from popbridge.regions.schedules import SchedulePairs, read_schedules
from popbridge.regions.shares import CohortShares
from popbridge.scenarios.rebase import for_year, refuse_low_open_age, rerun_gap_notes, year_asked
from popbridge.tables import TableSource, table_at
from popbridge.tables.kinds.nested_areas import in_common_ages, smallest_areas

__all__ = ["Region", "regional_projections", "split_regions"]

_DOUBTFUL_MULTIPLE = 1.25


@recorded("regions split", Districts._with_history)
def split_regions(
    national: Projection | StrPath,
    regions: Sequence[Region] | TableSource,
    *,
    year: int | None = None,
    add_up: bool = False,
    rates: TableSource | None = None,
    keep: Keep = "gap",
    schedules: SchedulePairs | TableSource | None = None,
    smooth: Smoothing | None = None,
    adjust_children: bool = False,
    options: TableOptions = NO_OPTIONS,
    progress: Progress | None = None,
) -> Districts:
    """A projection for each district of a census, on the nation's trends.

    Args:
        national: The nation's projection, or its path.
        regions: A table (a path or a DataFrame) of persons by area, sex and age, in any layout, with any
            codes and parents. Or one of totals, with the columns `area`, `male` and `female`.
        year: The districts' first year. It may be left out where the table states its own.
        add_up: Scale the districts so that their people, births and deaths add up to the nation's, in every
            year, sex and age. Each then has the rates that give its results. If a district has its own TFR or
            life expectancy for several years, it keeps them, as long as the districts without such figures
            have at least half of the people.
        rates: A table with the column `area` or `code`, and any of `tfr` (births per woman), `e0`,
            `e0_male`, `e0_female` (years) and `net_migration` (persons a year). With `_ratio` after its name,
            a column is a ratio to the nation. It may also have `percent_urban`, and `extra_deaths_ratio` for
            AIDS death rates as a multiple of the nation's. With a column `year`, the figures are interpolated
            between the years given; without, they are for the first year. A province's row holds for its
            districts.
        keep: In the years for which a district has no figures, it keeps either its difference from the
            nation's rates ("gap"), or its "ratio" to them.
        schedules: Age patterns in place of the nation's, as `between_schedules` takes them.
        smooth: Smooth the census's ages by "arriaga", "carrier-farrag", "karup-king-newton", "strong" or
            "united-nations". `popbridge.check_census` shows whether they need it.
        adjust_children: Replace the census's children under 10 by an estimate from its women (BASEPOP).
            The estimate is made for all districts together, with the nation's fertility and mortality. Each
            district keeps its counted share of the children.
        options: The sheet, area, day, unit, decimal mark or encoding to read a table with.
        progress: Called with the number of districts done, and the number in all, while `add_up` sums them.

    Returns:
        The districts, each computed when it is asked for, with `notes` on the split, and `save(out_dir)`.

    >>> import popbridge
    >>> nation, census = "fixtures/districts/examplia.pjn.json", "fixtures/districts/census.csv"
    >>> districts = popbridge.split_regions(nation, census, year=2022, add_up=True)
    >>> districts[0].region_name, districts[0].area_code, districts[0].first_year
    ('Alder', 'XA0101', 2022)
    """
    if keep not in get_args(Keep):
        raise PopbridgeError(f"`keep=` must be 'gap' or 'ratio', not {keep!r}", code="unknown-name")
    national, year = as_projection(national), year_asked(year, options)
    notes: list[Note] = []
    corrections = Corrections(smooth, adjust_children)
    spelling = TableOptions(decimal=options.decimal, encoding=options.encoding)
    if schedules is not None and not isinstance(schedules, SchedulePairs):
        schedules = read_schedules(schedules, notes, spelling)
    if isinstance(regions, Sequence) and not isinstance(regions, str):
        refuse_options(options, "regions")
        census = census_of(regions, NOWHERE)
    else:
        source, chosen = table_at(regions, for_year(options, year))
        census = evolve(read_census(source, chosen, notes), is_selection=chosen.area is not None)
    if not census.has_ages:
        corrections.refuse("the regions have only totals")
    whole = _national_results(national, add_up, notes)
    start = _start(census, whole, year, add_up, corrections, notes)
    areas, place = start.areas, census.place
    names = distinct_names([one.path for one in areas], place)
    by_cohort = add_up or census.has_ages or rates is not None
    nation = (
        whole if start.year == whole.first_year and not by_cohort else from_year(whole, start.year, notes)
    )
    notes += _shared_notes(nation, by_cohort)
    if by_cohort and national.results:
        cost = (
            "the regions' rates differ from the nation's"
            if add_up
            else "the sum of the regions will differ from the stored results"
        )
        notes += rerun_gap_notes(whole, run(nation), cost)
    nation = evolve(nation, urban=None, parts=(), original_parts=(), notes=(), results=None, carried=None)
    if rates is not None:
        setting = Setting(whole.years, start.year, nation.extra_deaths is not None, census.is_selection)
        areas = with_rates(areas, names, rates, setting, spelling, notes)
    if empty := [name for name, one in zip(names, areas, strict=True) if not one.people.any()]:
        message = f"no one is counted in {comma_list(empty)}; check those rows of the table"
        notes.append(warning("empty-regions", message, place))
    codes = region_codes(areas, place, notes, national.region_code if by_cohort else None)
    districts = [
        District(name, code, one.path, people, one.levels, one.corrections)
        for name, code, one, people in zip(names, codes, areas, start.people, strict=True)
    ]
    if by_cohort:
        count = f"A region's count for {start.year}{census.source and ', from '}{census.source}"
        count += ", scaled to add up to the nation" * add_up
        nation = evolve(nation, sources=nation.sources | {"population": f"{count}."})
    notes += _urban_notes(whole, districts)
    shares = CohortShares(nation) if by_cohort else None
    recipe = Recipe(nation=nation, trends=Trends(nation, whole, keep), schedules=schedules, shares=shares)
    districts = with_typed_life_expectancy(recipe, districts, notes)
    factors = None
    if add_up:
        districts, factors = added_up(recipe, districts, whole, notes, progress)
    return Districts(recipe, districts, factors, notes)


def regional_projections(
    national: Projection | StrPath,
    regions: Sequence[Region] | TableSource,
    *,
    keep: Keep = "gap",
    schedules: SchedulePairs | TableSource | None = None,
    options: TableOptions = NO_OPTIONS,
    year: int | None = None,
) -> list[ProjectionWithResults]:
    """A projection for each region, with results, on the nation's age structure and trends (Rees 1984).

    `popbridge.split_regions` can also make the regions add up, and needs less memory for many regions.

    Args:
        national: The nation's projection, or its path.
        regions: `Region`s; or a table (a path or a DataFrame) with the columns `area`, `male` and `female`
            in persons, and any of `code`, `parent`, `year`, `e0_male_ratio`, `e0_female_ratio` and
            `tfr_ratio`. Regions without codes are numbered from 1.
        keep: The ratios hold at the start. After it, a region keeps its "gap" to the nation, or its "ratio".
        schedules: Age patterns in place of the nation's, as `between_schedules` takes them.
        options: The sheet, area, unit, decimal mark or encoding to read a table with.
        year: The year of the totals: by default the table's, or else the nation's first, if they fit it.

    >>> states = regional_projections("fixtures/minimal/india.pjn.json", "fixtures/minimal/india-states.csv")
    >>> states[1].region_name, round(states[1].results.population[0].sum())
    ('Kerala', 25330000)
    """
    split = split_regions(national, regions, year=year, keep=keep, schedules=schedules, options=options)
    return [evolve(region, notes=(*split.notes, *region.notes)) for region in split]


def _national_results(national: Projection, add_up: bool, notes: list[Note]) -> Projection:
    if national.population is None or not national.can_run:
        raise PopbridgeError(
            "the national projection needs a population, fertility and mortality", code="missing-assumption"
        )
    if not national.population.counts.sum(axis=1).all():
        raise PopbridgeError("the national projection needs people of both sexes", code="too-little-data")
    said: list[Note] = []
    whole = with_every_step(national, said)
    notes += said if national.results else ()
    results = whole.results
    assert results is not None
    if add_up and (results.births is None or results.deaths is None):
        message = (
            "the nation's stored results lack births or deaths by age, so the regions add up to results that "
            "were computed again; `popbridge.verify()` shows how far those are from the stored ones"
        )
        notes.append(warning("nation-recomputed", message))
        return run(whole)
    return whole


@frozen(eq=False)
class _Start:
    """`people` is [area, sex, age], on the nation's day and in its ages."""

    year: int
    areas: list[CountedDistrict]
    people: Array


def _start(
    census: Census,
    whole: Projection,
    wanted: int | None,
    add_up: bool,
    corrections: Corrections,
    notes: list[Note],
) -> _Start:
    year, place = starting_year(census, whole, wanted, notes), census.place
    fits: dict[tuple[int, int], CensusFit] = {}

    def fit_for(people: Array, width: int) -> CensusFit:
        if (ages := (people.shape[-1], width)) not in fits:
            if census.has_ages:
                refuse_low_open_age(width * (ages[0] - 1), place)
            fits[ages] = CensusFit(whole, year, census.day, *ages)
        return fits[ages]

    first = census.areas[0]
    areas = smallest_areas(census.areas, fit_for(first.people, first.width).on_census_day, place, notes)
    counts, width = in_common_ages(areas)
    fit = fit_for(counts[0], width)
    if census.has_ages:
        areas = corrected_areas(areas, corrections, fit, whole, add_up, place, notes)
    total = in_common_ages(areas)[0].sum(axis=0) if corrections else counts.sum(axis=0)
    people = np.array([fit_for(one.people, one.width).first_people(one.people) for one in areas])
    if census.has_ages or census.day or year != whole.first_year:
        notes += fit.notes(total, place, day_matters=not add_up)
    if not add_up:
        if len(fits) == 1 or corrections:
            people = fit.in_agreement(people, total, place, notes)
        covered = total.sum() / fit.on_census_day.sum()
        if abs(covered - 1) > SAME_TOTAL:
            message = (
                f"the regions have {100 * covered:.4g}% of the nation's people; if they should cover the "
                "whole nation, check the table, or give `add_up=True`"
            )
            notes.append(warning("regions-cover", message, Place(field="population")))
        return _Start(year, areas, people)
    if not total.any():
        raise PopbridgeError(
            "the table has no people, so the nation cannot be divided among its regions",
            place,
            code="too-little-data",
        )
    if census.is_selection and total.sum() * _DOUBTFUL_MULTIPLE < fit.on_census_day.sum():
        raise PopbridgeError(
            f"the chosen area has {total.sum() / fit.on_census_day.sum():.0%} of the nation's people, so its "
            "regions cannot add up to the nation; split the whole table, or leave out `add_up=True`",
            place,
            code="total-differs",
        )
    notes += census_gap_notes(areas, total, fit, whole, place)
    summed, sizes = people.sum(axis=0), people.sum(axis=(1, 2))
    # Ages at which no one was counted are shared out by the districts' sizes.
    shares = np.where(summed > 0, ratio(people, summed, 0), (sizes / sizes.sum())[:, None, None])
    return _Start(year, areas, shares * fit.on_own_day)


def _shared_notes(nation: Projection, by_cohort: bool) -> Iterator[Note]:
    migration, how = (
        nation.migration,
        "each region's share of each cohort" if by_cohort else "first-year population",
    )
    for name, given in (
        ("migration", migration and (migration.net or migration.counts)),
        ("extra_deaths", nation.extra_deaths),
    ):
        if given:
            yield detail(
                "counts-shared-out", f"the nation's counts were shared out by {how}", Place(field=name)
            )


def _urban_notes(nation: Projection, districts: Sequence[District]) -> Iterator[Note]:
    lacking = [one.name for one in districts if "percent_urban" not in one.levels]
    if len(lacking) == len(districts) and nation.urban:
        message = (
            "the regions have no urban population, because the nation's urban share does not apply to each; "
            "a column percent_urban in `rates=` gives each region its own"
        )
        yield warning("urban-left-out", message, Place(field="urban"))
    elif 0 < len(lacking) < len(districts):
        message = (
            f"{len(lacking):,} region(s) have no percent_urban, so neither they nor a sum that includes them "
            f"will have an urban population: {comma_list(lacking)}; give them a percent_urban in `rates=`"
        )
        yield warning("urban-left-out", message, Place(field="urban"))
