"""Each assumption of a new projection. What the projection already has stands unless it is replaced."""

import os

from attrs import evolve

from popbridge.changes.levels import Change, changed
from popbridge.changes.patterns import implied_life_expectancies, with_model
from popbridge.demography.splitting import close_at, group_by_five
from popbridge.errors import Note, Place, PopbridgeError
from popbridge.io.files import StrPath
from popbridge.io.grid.options import TableOptions
from popbridge.model import (
    SEXES,
    Fertility,
    Migration,
    Mortality,
    Population,
    Projection,
    Series,
    SexAgeSeries,
    SexSeries,
    Urban,
    UrbanGrowth,
)
from popbridge.model.ages import HIGHEST_OPEN_AGE, LOWEST_OPEN_AGE, age_width
from popbridge.model.assumptions import FertilityPattern, MortalityModel
from popbridge.scenarios import patterns, units
from popbridge.scenarios.arguments import Level, level_of, starting_level
from popbridge.tables import read_population

_DEFAULT_MODEL = "cd-west"


def default(field: str, value: object, flag: str) -> Note:
    return Note(f"{value} was assumed; {flag} changes it", Place(field=field))


def population(
    given: StrPath | Population, options: TableOptions, notes: list[Note]
) -> tuple[Population, int | None, str | None]:
    """The people, and the year and scale of their table."""
    if isinstance(given, Population):
        return given, None, None
    if not isinstance(given, str | os.PathLike):
        raise PopbridgeError("expected a table's path, or a popbridge.Population", Place(field="population"))
    path, options = patterns.table_at(given, options)
    table = read_population(path, options)
    notes += table.notes
    if table.open_age < LOWEST_OPEN_AGE:
        message = f"the open group is {table.open_age}+, but a projection needs {LOWEST_OPEN_AGE}+ or older"
        raise PopbridgeError(message, Place(path))
    if table.open_age > HIGHEST_OPEN_AGE:
        notes.append(Note(f"the oldest were added up as {HIGHEST_OPEN_AGE}+", Place(path)))
    count = min(table.open_age, HIGHEST_OPEN_AGE) // table.width + 1
    return Population(close_at(table.male, count), close_at(table.female, count)), table.year, table.scale


def with_fertility(
    projection: Projection,
    tfr: Level | None,
    sex_ratio: Level | None,
    pattern: FertilityPattern | None,
    own_tfr: float | None,
    end: FertilityPattern | None,
    coale_trussell: bool,
    notes: list[Note],
) -> Projection:
    years, had = projection.years, projection.fertility
    if tfr is not None:
        start = float(had.tfr.dense(years)[0]) if had else own_tfr
        level = starting_level(tfr, "tfr", years, start, notes)
        if own_tfr and abs(level.dense(years)[0] - own_tfr) > 0.05:
            message = f"the table's rates give a TFR of {own_tfr:.2f}; only their shape is used"
            notes.append(Note(message, Place(field="fertility.pattern")))
    elif had:
        level = had.tfr
    else:
        assert own_tfr is not None
        level = Series(round(own_tfr, 9))
        notes.append(default("fertility.tfr", f"the table's own {own_tfr:.2f}, in all years,", "`tfr=`"))
    fertility = evolve(had, tfr=level) if had else Fertility(level)
    if pattern is None and not had:
        notes.append(default("fertility.pattern", fertility.pattern, "`pattern=`"))
    pattern = patterns.shaped_pattern(
        pattern or fertility.pattern, end, coale_trussell, own_tfr, level.dense(years)[0], notes
    )
    ratio = fertility.sex_ratio_at_birth
    if sex_ratio is not None:
        ratio = starting_level(sex_ratio, "sex_ratio_at_birth", years, None, notes)
        units.check_sex_ratio(ratio.values, Place(field="sex_ratio_at_birth"))
    elif not had:
        notes.append(default("fertility.sex_ratio_at_birth", f"{ratio.values:g}", "`sex_ratio_at_birth=`"))
    return evolve(projection, fertility=Fertility(level, pattern, ratio))


def with_mortality(
    projection: Projection,
    e0: dict[str, Level | None],
    own_e0: dict[str, float],
    model: MortalityModel | None,
    gains: str | None,
    notes: list[Note],
) -> Projection:
    years, had = projection.years, projection.mortality
    starts = dict(zip(SEXES, implied_life_expectancies(had, years)[0], strict=True)) if had else own_e0
    levels = {
        sex: starting_level(given, f"e0_{sex}", years, starts.get(sex), notes)
        for sex, given in e0.items()
        if given is not None
    }
    if had:
        if gains:
            raise PopbridgeError(
                "`gains=` has no effect with `wpp=`, whose tables give every year's mortality"
            )
        projection = projection if model is None else with_model(projection, model, years, notes)
        for sex, level in levels.items():
            projection = changed(projection, f"e0_{sex}", Change("set", level, years), notes)
        return projection
    for sex in SEXES:
        place = Place(field=f"mortality.life_expectancy.{sex}")
        if sex not in levels:
            levels[sex] = Series(own_e0[sex])
            notes.append(default(str(place), f"the table's own {own_e0[sex]:.2f}", f"`e0_{sex}=`"))
        if gains and (levels[sex].years or years[:1])[-1] >= years[-1]:
            notes.append(Note("this is given up to the final year, so `gains=` has no effect on it", place))
    if model is None:
        note = default("mortality.model", _DEFAULT_MODEL, "`model=`")
        notes.append(evolve(note, message=f"{note.message}, and `popbridge.rank_families()` helps to choose"))
    mortality = Mortality(SexSeries(**levels), model or _DEFAULT_MODEL, gains)  # type: ignore[arg-type]
    return evolve(projection, mortality=mortality)


def with_migration(
    projection: Projection,
    both: Level | None,
    by_sex: tuple[Level | None, Level | None],
    pattern: str | SexAgeSeries | None,
    notes: list[Note],
) -> Projection:
    years, place = projection.years, Place(field="migration.net")
    net = projection.migration.net if projection.migration else None
    is_split = net is not None
    for name, typed in zip(("", "_male", "_female"), (both, *by_sex), strict=True):
        units.check_persons(typed, Place(field=f"net_migration{name}"))
    given = {sex: level for sex, level in zip(SEXES, by_sex, strict=True) if level is not None}
    if both is not None:
        if given:
            raise PopbridgeError("give `net_migration=` for both sexes, or for each, not both")
        total = starting_level(both, "net_migration", years, None, notes)
        half = Series(total.values / 2, total.years)
        net, is_split = SexSeries(half, half), True
    elif given:
        if net is None:
            for sex in set(SEXES) - set(given):
                notes.append(default(f"migration.net.{sex}", 0, f"`net_migration_{sex}=`"))
        levels = {
            sex: starting_level(given[sex], f"net_migration_{sex}", years, None, notes) for sex in given
        }
        net, is_split = evolve(net or SexSeries(0, 0), **levels), False
    if net is None:
        if pattern is not None:
            raise PopbridgeError("`migration_pattern=` has nothing to spread; give `net_migration=` too")
        notes.append(default("migration", "none", "`net_migration=`"))
        return projection
    had = projection.migration or Migration()
    migration = Migration(net, pattern or had.pattern)
    if net.dense(years).any():
        if is_split:
            notes.append(Note("half of the net migrants are taken to be male, and half female", place))
        if pattern is None:
            notes.append(default("migration.pattern", migration.pattern, "`migration_pattern=`"))
        if projection.scale != "units" and (given or both is not None):
            notes.append(Note(f"read as persons a year, not as {projection.scale}", place))
    return evolve(projection, migration=migration)


def with_urban(
    projection: Projection,
    people: Population | None,
    percent: Level | None,
    growth: tuple[float | None, float | None],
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
        notes.append(Note(f"this is {share:.2f}% of the population", Place(field="urban.population")))
    urban_growth, rural_growth = growth
    if percent is not None and growth == (None, None) and weight is None:
        urban = Urban(people, starting_level(percent, "percent_urban", years, share, notes))
        notes += units.percent_notes(
            level_of(percent, "percent_urban", years).values, Place(field="urban.percent")
        )
    elif percent is None and people is not None and urban_growth is not None and rural_growth is not None:
        kept = None if weight is None else level_of(weight, "observed_weight", years)
        urban = Urban(people, growth=UrbanGrowth(urban_growth, rural_growth, kept))
        for name, rate in (("urban_growth", urban_growth), ("rural_growth", rural_growth)):
            notes += units.growth_notes(rate, Place(field=name))
        if weight is None:
            fading = "a weight that falls from 1 to 0 in 25 years"
            notes.append(default("urban.growth.observed_weight", fading, "`observed_weight=`"))
    else:
        raise PopbridgeError(
            "an urban and rural split needs either `percent_urban=`, or `urban_population=` with "
            "`urban_growth=` and `rural_growth=` (and perhaps `observed_weight=`)"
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
