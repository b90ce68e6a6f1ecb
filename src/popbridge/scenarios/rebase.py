"""Starting a projection in a later year, from a census or from its own people then."""

from datetime import date
from numbers import Integral

import numpy as np
from attrs import evolve, frozen

from popbridge.analysis.verify import TOLERANCE, largest_gap
from popbridge.changes.census import CensusComparison, CensusFit, year_to_start
from popbridge.changes.census_corrections import Corrections
from popbridge.changes.children import EarlierRates
from popbridge.changes.first_year import from_year, with_every_step, with_people
from popbridge.demography.names import Smoothing
from popbridge.engine.running import run
from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.formats.reading import as_projection
from popbridge.io.files import StrPath
from popbridge.io.grid.options import NO_OPTIONS, TableOptions
from popbridge.model import Array, Population, Projection
from popbridge.model.ages import LOWEST_OPEN_AGE, age_width
from popbridge.model.phrases import percent
from popbridge.model.projection import ProjectionWithResults, known_to_have_results, with_history
from popbridge.recording import recorded
from popbridge.tables import TableSource, is_table, read_population, table_name
from popbridge.tables.kinds.nested_areas import in_common_ages, read_area_counts, rewound, smallest_areas

# Censuses and projections of one area differ by less than the first; the second is a matter of units.
_DOUBTFUL_MULTIPLE, _MOST_MULTIPLE = 1.25, 10
_REPRODUCED = 1e-5


@frozen(eq=False)
class Rebased:
    """`notes` are on the rebasing, and are not among the projection's."""

    projection: Projection
    comparison: CensusComparison | None
    notes: tuple[Note, ...]


def rebase(
    projection: Projection | StrPath,
    year: int | None = None,
    population: Population | TableSource | None = None,
    *,
    smooth: Smoothing | None = None,
    adjust_children: bool = False,
    options: TableOptions = NO_OPTIONS,
) -> ProjectionWithResults:
    """Start a projection in a later year, and keep its assumptions from there on.

    If the census was taken on another day, it is moved to the day on which the projection counts people. It
    is also put into the projection's age groups. Extra deaths, such as AIDS deaths, keep their rates in each
    cohort. The numbers of migrants do not change.

    Args:
        projection: A projection, or its path.
        year: The new first year. It may be left out where the census states its own.
        population: The census, in persons by sex and age: a table (a path or a DataFrame) or a `Population`.
            A table of districts is added up. Without a census, the projection's own people are taken.
        smooth: Smooth the census's ages by "arriaga", "carrier-farrag", "karup-king-newton", "strong" or
            "united-nations". `popbridge.check_census` shows whether they need it.
        adjust_children: Replace the census's children under 10 by an estimate from its women (BASEPOP).
            It uses the projection's fertility and mortality in the ten years before the census.
        options: The sheet, area, day, unit, decimal mark or encoding to read a table with.

    Returns:
        The projection from `year` on, with fresh results. Its `notes` say what was done.

    >>> import popbridge
    >>> later = popbridge.rebase("fixtures/regions/coast.pjn.json", 2030, "fixtures/minimal/coast-2030.csv")
    >>> later.first_year, round(later.results.population[0, 0, :5].sum())
    (2030, 270504)
    """
    done = rebased(as_projection(projection), year, population, options, smooth, adjust_children)
    return known_to_have_results(evolve(done.projection, notes=(*done.projection.notes, *done.notes)))


def census_gaps(
    projection: Projection | StrPath,
    population: Population | TableSource,
    year: int | None = None,
    *,
    options: TableOptions = NO_OPTIONS,
) -> CensusComparison:
    """A census beside the projection's people on the census day, as `popbridge rebase` prints it.

    Args:
        projection: A projection, or its path.
        population: The census, in persons by sex and age: a table (a path or a DataFrame) or a `Population`.
        year: The year of the census. A table may state it.
        options: The sheet, area, day, unit, decimal mark or encoding to read a table with.

    Returns:
        The `projected` and the `counted` persons and their `difference`, by [sex, five-year age group].

    >>> import popbridge
    >>> found = popbridge.census_gaps("fixtures/regions/coast.pjn.json", "fixtures/minimal/coast-2030.csv")
    >>> round(found.counted[0, 0])
    270504
    """
    notes: list[Note] = []
    whole = with_every_step(as_projection(projection), notes)
    _, fit, count, _ = _census(whole, year, population, options, notes)
    return CensusComparison(*fit.comparison(count.people), tuple(notes))


@recorded("rebase", lambda done, history: evolve(done, projection=with_history(done.projection, history)))
def rebased(
    projection: Projection,
    year: int | None = None,
    population: Population | TableSource | None = None,
    options: TableOptions = NO_OPTIONS,
    smooth: Smoothing | None = None,
    adjust_children: bool = False,
) -> Rebased:
    notes: list[Note] = []
    corrections = Corrections(smooth, adjust_children)
    whole = with_every_step(projection, notes)
    if population is None:
        corrections.refuse("no census is given; give `population=`")
        if evolve(options, year=None) != NO_OPTIONS:
            raise PopbridgeError(
                "the options for reading a table were given, but no table; give `population=`",
                code="argument-not-used",
            )
        if (year := year_asked(year, options)) is None:
            raise PopbridgeError(
                "the new first year is missing; give it with `year=`", code="missing-argument"
            )
        later = run(from_year(whole, year, notes))
        notes += rerun_gap_notes(whole, later, "the later years differ from the stored ones")
        return Rebased(_with_source(later, f"The projection's own population of {year}."), None, tuple(notes))
    year, fit, count, place = _census(whole, year, population, options, notes)
    comparison = CensusComparison(*fit.comparison(count.people))
    notes += _size_notes(comparison, whole, place)
    rates = EarlierRates.of(whole, fit.census_year) if adjust_children else None
    people = corrections.applied(count.people, count.width, rates, place)
    notes += [*corrections.notes(count.people, people, count.width, rates, place), *fit.notes(people, place)]
    own = from_year(whole, year, notes)
    notes += rerun_gap_notes(
        whole, run(own), "a part of the change in later years does not come from the census"
    )
    later = run(with_people(own, fit.first_people(people), notes))
    source = f"A census, for {year}{count.source and ', from '}{count.source}."
    later = _with_source(later, source + corrections.source_note(count.people, people, count.width))
    return Rebased(later, comparison, tuple(notes))


def year_asked(year: int | None, options: TableOptions) -> int | None:
    if year is not None and (isinstance(year, bool) or not isinstance(year, Integral)):
        raise PopbridgeError(f"`year=` must be a whole year such as 2022, not {year!r}", code="not-a-year")
    return options.year_number if year is None else int(year)


def for_year(options: TableOptions, year: int | None) -> TableOptions:
    """The options that pick `year` from a table of several, unless they name a year already."""
    return evolve(options, year=year) if options.year is None else options


def refuse_low_open_age(open_age: int, place: Place) -> None:
    if open_age < LOWEST_OPEN_AGE - 15:
        raise PopbridgeError(
            f"the open group is {open_age}+, but {LOWEST_OPEN_AGE - 15}+ or older is needed",
            place,
            code="ages-incomplete",
        )


@frozen(eq=False)
class _Count:
    people: Array
    width: int
    year: int | None
    day: date | None
    source: str = ""


def _census(
    whole: Projection,
    year: int | None,
    given: Population | TableSource,
    options: TableOptions,
    notes: list[Note],
) -> tuple[int, CensusFit, _Count, Place]:
    year = year_asked(year, options)
    if isinstance(given, Population):
        place = Place(field="population")
        if given.male.ndim != 1 or given.male.shape != given.female.shape or not (given.counts >= 0).all():
            raise PopbridgeError(
                "the males and the females must have the same number of age groups, and no negative count",
                place,
                code="wrong-length",
            )
        count = _Count(given.counts, age_width(len(given.male)), None, options.date)
    elif is_table(given):
        place, count = Place(table_name(given)), _read(given, whole, year, for_year(options, year), notes)
    else:
        raise PopbridgeError(
            "`population=` must be a table's path, a DataFrame or a popbridge.Population", code="wrong-type"
        )
    groups = count.people.shape[-1]
    refuse_low_open_age(count.width * (groups - 1), place)
    if (year := year_to_start(whole, year, count.year, count.day, place)) is None:
        raise PopbridgeError(
            "the census states no year; give it with `year=`", place, code="census-year-unknown"
        )
    return year, CensusFit(whole, year, count.day, groups, count.width), count, place


def _read(
    source: TableSource, whole: Projection, year: int | None, options: TableOptions, notes: list[Note]
) -> _Count:
    """A table of several areas is added up, where that gives about the projection's people."""
    try:
        table = read_population(source, options)
    except PopbridgeError as error:
        place, results = Place(table_name(source)), whole.results
        assert results is not None
        try:
            areas, stated, day, cells = read_area_counts(rewound(source), options, notes)
        except PopbridgeError as other:
            if all(fault.place.line for fault in other.faults):
                # Bad cells are the cause, and choosing one of the areas would be the wrong cure.
                raise other from None
            raise PopbridgeError(dict.fromkeys([*error.faults, *other.faults])) from None
        row = np.abs(np.subtract(results.years, year or stated or whole.first_year)).argmin()
        areas = smallest_areas(areas, results.population[row], place, notes)
        counts, width = in_common_ages(areas)
        if not _is_near(counts.sum(), results.population[row].sum(), _DOUBTFUL_MULTIPLE):
            message = (
                f"the table's {len(areas):,} areas have {counts.sum():,.0f} people, but the projection has "
                f"{results.population[row].sum():,.0f}, so they were not added up"
            )
            raise PopbridgeError([*error.faults, Note(message, place, code="total-differs")]) from None
        notes.append(
            warning(
                "areas-added-up",
                f"the table's {len(areas):,} areas were added up, to {counts.sum():,.0f} people; to use only "
                "one of them, give `area=`",
                place,
            )
        )
        return _Count(
            counts.sum(axis=0),
            width,
            stated,
            day,
            cells,
        )
    notes += table.notes
    return _Count(np.array((table.male, table.female)), table.width, table.year, table.date, table.source)


def _is_near(counted: float, projected: float, multiple: float) -> bool:
    return projected / multiple < counted < projected * multiple


def _size_notes(comparison: CensusComparison, projection: Projection, place: Place) -> list[Note]:
    counted, projected = comparison.counted.sum(), comparison.projected.sum()
    sizes = f"the census has {counted:,.0f} people, but the projection has {projected:,.0f}"
    if not _is_near(counted, projected, _MOST_MULTIPLE):
        raise PopbridgeError(
            f"{sizes}; check the area and the units. For districts, use `popbridge.split_regions()`",
            place,
            code="total-differs",
        )
    if _is_near(counted, projected, _DOUBTFUL_MULTIPLE):
        return []
    migration = projection.migration
    kept = (
        ". The numbers of migrants were not changed"
        if migration and (migration.net or migration.counts)
        else ""
    )
    message = f"{sizes} ({counted / projected - 1:+.0%}){kept}; check that both are for the same area"
    return [warning("census-far-off", message, place)]


def rerun_gap_notes(whole: Projection, later: Projection, cost: str) -> list[Note]:
    """`later` is `whole` run again from a later year."""
    assert whole.results is not None
    assert later.results is not None
    again = later.results.population
    gap, (row, *_) = largest_gap(whole.results.population[-len(again) :], again)
    if gap <= _REPRODUCED:
        return []
    message = (
        f"the stored results do not follow from the stored assumptions, by up to {percent(gap)} at one age "
        f"(in {later.results.years[row]}), so {cost}; `popbridge.verify()` shows the differences"
    )
    return [(warning if gap > TOLERANCE else detail)("stored-results-gap", message)]


def _with_source(projection: Projection, text: str) -> Projection:
    return evolve(projection, sources=projection.sources | {"population": text})
