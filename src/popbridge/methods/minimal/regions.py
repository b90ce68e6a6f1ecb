"""Regional projections from a national one and a few figures for each region (Rees 1984, section 4)."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from attrs import evolve, frozen

from popbridge.changes.mortality import implied_life_expectancies, with_moved_ratios
from popbridge.engine.mortality import life_expectancies
from popbridge.engine.periods import period_means
from popbridge.engine.running import run
from popbridge.errors import Note, Place, PopbridgeError, detail, in_file, warning
from popbridge.formats.reading import as_projection
from popbridge.io.files import StrPath
from popbridge.io.grid.options import NO_OPTIONS, TableOptions
from popbridge.methods.minimal.schedules import SchedulePairs, between_schedules, read_schedules
from popbridge.methods.minimal.totals import refuse_options
from popbridge.model import SEXES, AgeSeries, Array, Mortality, Projection, Series, SexSeries
from popbridge.model.ages import age_width
from popbridge.model.quantities import given_quantities, replace_at
from popbridge.tables import TableSource, read_columns, table_name

_TOLERATED_GAP = 0.005
_RATIOS = ("e0_male_ratio", "e0_female_ratio", "tfr_ratio")


@frozen
class Region:
    """Persons in the first year, and the region's life expectancies and TFR over the nation's."""

    name: str
    male: float
    female: float
    e0_male_ratio: float = 1
    e0_female_ratio: float = 1
    tfr_ratio: float = 1
    code: int | None = None


def regional_projections(
    national: Projection | StrPath,
    regions: Sequence[Region] | TableSource,
    *,
    keep: str = "gap",
    schedules: SchedulePairs | TableSource | None = None,
    options: TableOptions = NO_OPTIONS,
) -> list[Projection]:
    """A projection for each region, with results, on the nation's age structure and trends.

    Args:
        national: The nation's projection, or its path.
        regions: `Region`s; or a table (a path or a DataFrame) with the columns `area`, `male` and `female`
            in persons, and any of `code`, `e0_male_ratio`, `e0_female_ratio` and `tfr_ratio`. Regions
            without codes are numbered from 1.
        keep: The ratios hold at the start. After it, a region keeps its "gap" to the nation, or its "ratio".
        schedules: Age patterns in place of the nation's, as `between_schedules` takes them.
        options: The sheet, area, unit, decimal mark or encoding of a table that leaves them open.

    >>> states = regional_projections("fixtures/minimal/india.pjn.json", "fixtures/minimal/india-states.csv")
    >>> states[1].region_name, round(states[1].results.population[0].sum())
    ('Kerala', 25330000)
    """
    if keep not in ("gap", "ratio"):
        raise PopbridgeError(f"`keep=` is 'gap' or 'ratio', not {keep!r}")
    national = as_projection(national)
    notes: list[Note] = []
    if schedules is not None and not isinstance(schedules, SchedulePairs):
        spelling = TableOptions(decimal=options.decimal, encoding=options.encoding)
        schedules = read_schedules(schedules, notes, spelling)
    if isinstance(regions, Sequence) and not isinstance(regions, str):
        refuse_options(options, "regions")
        return _split(national, regions, keep, schedules, notes)
    read = read_regions(regions, notes, options)
    with in_file(table_name(regions)):
        return _split(national, read, keep, schedules, notes)


def read_regions(source: TableSource, notes: list[Note], options: TableOptions = NO_OPTIONS) -> list[Region]:
    """The columns `area`, `male` and `female`, and any of `code` and the three ratios of a `Region`."""
    aliases = {"area": ["region", "name"], "male": ["males", "men"], "female": ["females", "women"]}
    table = read_columns(
        source, options, required=list(aliases), optional=["code", *_RATIOS], aliases=aliases
    )
    for name in _RATIOS:
        if name not in table:
            message = f"there is no column '{name}', so every region has a ratio of 1"
            notes.append(detail("default-ratio", message, table.place()))
    columns = [table.counts(sex) for sex in SEXES]
    columns += [table.numbers(name) if name in table else np.ones(len(table)) for name in _RATIOS]
    codes = table.numbers("code").tolist() if "code" in table else [None] * len(table)
    regions = []
    for row, (name, code, figures) in enumerate(
        zip(table.text("area"), codes, np.transpose(columns), strict=True)
    ):
        if code is not None and (code % 1 or not 1 <= code < 2**31):
            raise PopbridgeError("a code is a whole number from 1 up", table.place(row, "code"))
        male, female, e0_male, e0_female, tfr = figures.tolist()
        regions.append(
            Region(name, male, female, e0_male, e0_female, tfr, None if code is None else int(code))
        )
    notes += table.notes
    return regions


def _split(
    national: Projection,
    regions: Sequence[Region],
    keep: str,
    schedules: SchedulePairs | None,
    read: list[Note],
) -> list[Projection]:
    if national.population is None or not national.can_run:
        raise PopbridgeError("the national projection needs a population, fertility and mortality")
    totals = national.population.counts.sum(axis=1)
    if not totals.all():
        raise PopbridgeError("the national projection needs people of both sexes")
    regions = _numbered(regions)
    notes = (*read, *_shared_notes(national, regions))
    projections = []
    for region in regions:
        with _naming(region):
            projection = _scaled(national, region, totals, notes)
            projection = _with_levels(projection, region, keep)
            projections.append(run(between_schedules(projection, schedules) if schedules else projection))
    return projections


@contextmanager
def _naming(region: Region) -> Iterator[None]:
    try:
        yield
    except PopbridgeError as error:
        raise PopbridgeError(Note(str(fault), Place(field=region.name)) for fault in error.faults) from error


def _numbered(regions: Sequence[Region]) -> list[Region]:
    if not regions:
        raise PopbridgeError("there are no regions in `regions=`")
    if all(region.code is None for region in regions):
        regions = [evolve(region, code=code) for code, region in enumerate(regions, 1)]
    for region in regions:
        place = Place(field=region.name)
        if not region.name.strip() or region.code is None or region.code < 1:
            raise PopbridgeError("a region needs a name, and a code from 1 up if any has one", place)
        if not all(0 <= people < np.inf for people in (region.male, region.female)):
            raise PopbridgeError("the males and females must be numbers, and not negative", place)
        for ratio in (region.e0_male_ratio, region.e0_female_ratio, region.tfr_ratio):
            if not 0 < ratio < 10:
                raise PopbridgeError(f"{ratio:g} is not a ratio to the nation, such as 0.95 for 95%", place)
    for what, values in (
        ("name", [region.name.casefold() for region in regions]),
        ("code", [str(region.code) for region in regions]),
    ):
        value, count = Counter(values).most_common(1)[0]
        if count > 1:
            raise PopbridgeError(f"{count} regions have the {what} {value!r}")
    return list(regions)


def _shared_notes(national: Projection, regions: list[Region]) -> Iterator[Note]:
    assert national.population is not None
    covered = sum(region.male + region.female for region in regions) / national.population.counts.sum()
    if abs(covered - 1) > _TOLERATED_GAP:
        message = f"the regions hold {100 * covered:.4g}% of the nation's people"
        yield warning("regions-cover", message, Place(field="population"))
    migration = national.migration
    for name, given in (
        ("migration", migration and (migration.net or migration.counts)),
        ("extra_deaths", national.extra_deaths),
    ):
        if given:
            message = "the nation's counts were shared out by first-year population"
            yield detail("counts-shared-out", message, Place(field=name))
    if national.urban:
        message = "the nation's urban share says nothing of a region's, and was left out"
        yield detail("urban-left-out", message, Place(field="urban"))


def _scaled(national: Projection, region: Region, totals: Array, notes: tuple[Note, ...]) -> Projection:
    """Every count of each sex in proportion to the region's total."""
    projection = evolve(
        national,
        title=", ".join(filter(None, (national.title, region.name))),
        region_name=region.name,
        region_code=region.code,
        urban=None,
        parts=(),
        notes=notes,
        results=None,
        carried=None,
    )
    shares = dict(zip(SEXES, (region.male / totals[0], region.female / totals[1]), strict=True))
    for quantity, value in list(given_quantities(projection)):
        if quantity.is_count:
            share = shares[quantity.path.rpartition(".")[2]]
            over_time = isinstance(value, Series | AgeSeries)
            scaled = evolve(value, values=value.values * share) if over_time else value * share
            projection = replace_at(projection, quantity.path, scaled)
    return projection


def _with_levels(projection: Projection, region: Region, keep: str) -> Projection:
    fertility = projection.fertility
    assert fertility is not None
    tfr = _regional(fertility.tfr, region.tfr_ratio, keep, projection)
    mortality = _mortality(projection, (region.e0_male_ratio, region.e0_female_ratio), keep)
    return evolve(projection, fertility=evolve(fertility, tfr=tfr), mortality=mortality)


def _regional(national: Series, ratio: float, keep: str, projection: Projection) -> Series:
    if keep == "ratio":
        return Series(national.values * ratio, national.years)
    by_step = period_means(national.dense(projection.years), projection.step)
    # The five-year method's start is its first period.
    start = by_step[:2][-1] if projection.step > 1 else by_step[0]
    return Series(national.values + (ratio - 1) * start, national.years)


def _mortality(projection: Projection, ratios: tuple[float, float], keep: str) -> Mortality:
    mortality, years = projection.mortality, projection.years
    assert mortality is not None
    if ratios == (1, 1):
        return mortality

    def regional(national: SexSeries) -> SexSeries:
        male, female = national.male, national.female
        return SexSeries(
            *(_regional(*pair, keep, projection) for pair in zip((male, female), ratios, strict=True))
        )

    stated = mortality.life_expectancy
    if mortality.gains and (gained := life_expectancies(mortality, years)) is not None:
        stated = SexSeries.from_array(gained, years)
    if mortality.survival is None:
        assert stated is not None
        return evolve(mortality, life_expectancy=regional(stated), gains=None)

    implied = implied_life_expectancies(mortality, years)
    if not np.isfinite(implied).all():
        raise PopbridgeError("the nation's survival ratios give no life expectancy to take a ratio of")
    national = stated or SexSeries.from_array(implied, years)
    levels, width = regional(national), age_width(mortality.survival.male.age_count - 1)
    # Each year takes the mean gap of the step that it lies in.
    gaps = period_means(levels.dense(years) - national.dense(years), width)
    targets = implied + gaps[-(-np.arange(len(years)) // width)]
    moved = evolve(mortality, life_expectancy=None, gains=None)
    for sex, target in zip(SEXES, targets.T, strict=True):
        moved = with_moved_ratios(moved, years, sex, target)
    return evolve(mortality, life_expectancy=levels, survival=moved.survival)
