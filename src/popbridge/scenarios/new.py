"""A new projection, from a census table and a few figures, or from the UN's tables."""

from collections.abc import Mapping

from attrs import evolve

from popbridge.changes.open_age import low_open_age_notes, moved_open_age_message, with_open_age
from popbridge.demography.splitting import close_at
from popbridge.engine.running import run
from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.io.files import StrPath
from popbridge.io.grid.options import TableOptions
from popbridge.model import SEXES, Population, Projection, SexAgeSeries
from popbridge.scenarios import fertility, migration, mortality
from popbridge.scenarios.arguments import Level, default, merged_sources
from popbridge.scenarios.easyproj import easyproj, gap_notes
from popbridge.scenarios.population import first_population, with_urban
from popbridge.tables import TableSource
from popbridge.tables.wpp import Folder


def new(
    population: TableSource | Population | None = None,
    *,
    first_year: int | str | None = None,
    final_year: int | None = None,
    tfr: Level | None = None,
    pattern: fertility.Pattern | None = None,
    pattern_to: fertility.Pattern | None = None,
    coale_trussell: bool = False,
    sex_ratio_at_birth: Level | None = None,
    e0_male: Level | None = None,
    e0_female: Level | None = None,
    gains: str | None = None,
    model: mortality.Model | None = None,
    life_table_male: mortality.Files | None = None,
    life_table_female: mortality.Files | None = None,
    net_migration: Level | None = None,
    net_migration_male: Level | None = None,
    net_migration_female: Level | None = None,
    migration_pattern: TableSource | SexAgeSeries | None = None,
    urban_population: TableSource | Population | None = None,
    urban_area: str | None = None,
    percent_urban: Level | None = None,
    urban_growth: float | None = None,
    rural_growth: float | None = None,
    observed_weight: Level | None = None,
    urban_name: str | None = None,
    rural_name: str | None = None,
    wpp: StrPath | None = None,
    country: str | int | None = None,
    variant: str | None = None,
    title: str | None = None,
    country_code: int | None = None,
    region_name: str | None = None,
    region_code: int | None = None,
    method: str | None = None,
    sources: Mapping[str, str] | None = None,
    scale: str | None = None,
    area: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    open_age: int | None = None,
) -> Projection:
    """A projection that is ready to run, from a census table or from the UN's tables.

    A *level* is a number, `{year: value}`, a pandas Series indexed by year, or a value for every year.
    A *table* is a DataFrame or a path, which may end in selectors such as `#sheet=Women,year=2019`.

    Args:
        population: A table of people by sex and five-year or single ages, or a `Population` in persons.
        first_year: The year of the population, and the one to read from a table of several.
        final_year: The last year to project.
        tfr: A level, in births per woman. By default that of a `pattern` table of rates.
        pattern: Fertility by age: a UN pattern's name, a table, or seven numbers for ages 15-19 to 45-49.
        pattern_to: The pattern that `pattern` moves to, in step with the TFR.
        coale_trussell: Reshape `pattern` for each year's TFR by the Coale-Trussell model.
        sex_ratio_at_birth: A level, in boys per 100 girls. 105 by default.
        e0_male: A level of male life expectancy at birth, in years.
        e0_female: The same for females.
        gains: "fast", "middle" or "slow": carry life expectancy on from its last given year.
        model: A family such as "cd-north", or a .m or .f file with its partner beside it.
        life_table_male: A table of age and mx, qx or lx, or several, in place of `model`.
        life_table_female: The same for females.
        net_migration: A level, in persons a year, half of each sex.
        net_migration_male: A level, in males a year.
        net_migration_female: A level, in females a year.
        migration_pattern: Migrants by age: a model's name, or a table of age, male and female on any scale.
        urban_population: The first year's urban people, given as `population` is.
        urban_area: The area or series to read from that table.
        percent_urban: A level: 30 for 30%.
        urban_growth: Urban growth in the first year, in percent a year.
        rural_growth: Rural growth in the first year, in percent a year.
        observed_weight: A level from 0 to 1: the weight that the difference in growth keeps.
        urban_name: Another name for the urban region.
        rural_name: Another name for the rural region.
        wpp: A folder of World Population Prospects tables, in place of `population`. Assumptions that
            are given here replace the UN's.
        country: The name or UN code of the country to take from `wpp`.
        variant: The UN's "low", "medium" or "high" fertility.
        title: The projection's title.
        country_code: The country's numeric UN code.
        region_name: The part of the country that is projected.
        region_code: That part's number.
        method: "calendar" (the default), "midyear", "demproj4" or "five-year".
        sources: A source note for each input, such as `{"population": "2020 census"}`.
        scale: The unit of the tables' counts, such as "thousands".
        area: The area or series to read from the tables.
        sheet: The sheet of the population's workbook, by name or number.
        decimal: "point" or "comma", where a table leaves it open.
        encoding: The code page of a text table, such as "cp1251".
        open_age: Another first age for the oldest group, from 65 to 130. A higher one spreads the table's
            open group over the ages by the first year's life table.

    Returns:
        A projection without results. Its `notes` name every default that shapes the numbers.

    Example:
        >>> import popbridge
        >>> made = popbridge.new(
        ...     "fixtures/tables/population-wide.csv",
        ...     first_year=2020,
        ...     final_year=2050,
        ...     tfr={2020: 4.5, 2050: 2.5},
        ...     e0_male=60,
        ...     e0_female=66,
        ...     open_age=100,
        ... )
        >>> popbridge.run(made).results.population.shape
        (31, 2, 101)
    """
    notes: list[Note] = []
    options = TableOptions(
        year=first_year,
        area=area,
        sheet=sheet,
        decimal=decimal,
        encoding=encoding,
        scale=scale,
        year_flag="--first-year",
    )
    first, un = options.year_number, None
    if wpp is not None:
        if population is not None or country is None:
            raise PopbridgeError("`wpp=` goes with `country=`, and in place of `population=`")
        folder = Folder(wpp, notes, options)
        place = folder.country(country)
        un = easyproj(folder, place, variant or "medium", first, final_year)
        assert un.population is not None
        people, first, final_year = un.population, un.first_year, un.final_year
        if variant is None:
            notes.append(default("variant", "medium", "`variant=`"))
    elif population is None:
        raise PopbridgeError("give `population=FILE`, or `wpp=DIR` with `country=`")
    else:
        people, stated_year, stated_scale = first_population(population, options, notes)
        first, scale = first or stated_year, stated_scale or scale
        if country is not None or variant is not None:
            raise PopbridgeError(
                "`country=` and `variant=` go with `wpp=`; `area=` chooses among a table's areas"
            )

    # Every table is read before any flag is found missing: a fault in the data matters more.
    others = evolve(options, year=first, sheet=None)
    shape, own_tfr = (None, None) if pattern is None else fertility.fertility_pattern(pattern, others, notes)
    end = None if pattern_to is None else fertility.fertility_pattern(pattern_to, others, notes)[0]
    deaths, own_e0 = mortality.mortality_model(model, life_table_male, life_table_female, others, notes)
    if method == "five-year" and people.open_age % 5:
        people = Population(*close_at(people.counts, people.open_age // 5 * 5 + 1))
        notes.append(
            detail(
                "oldest-added-up",
                f"the oldest were added up as {people.open_age}+",
                Place(field="population"),
            )
        )
    movers = None
    if migration_pattern is not None:
        movers = migration.migration_pattern(migration_pattern, people.open_age, others, notes)
    town = None
    if urban_population is not None:
        town_options = evolve(others, year=options.year or first, area=urban_area or area)
        town = first_population(urban_population, town_options, notes)[0]
    elif urban_area is not None:
        raise PopbridgeError("`urban_area=` chooses among the areas of `urban_population=`")

    e0 = dict(zip(SEXES, (e0_male, e0_female), strict=True))
    needed: dict[str, object] = {"`first_year=`": first, "`final_year=`": final_year}
    if un is None:
        needed["`tfr=`"] = own_tfr if tfr is None else tfr
        needed |= {f"`e0_{sex}=`": own_e0.get(sex) if e0[sex] is None else e0[sex] for sex in SEXES}
    if missing := [flag for flag, value in needed.items() if value is None]:
        raise PopbridgeError(f"a projection also needs {', '.join(missing)}")
    assert first is not None
    assert final_year is not None

    described = {
        "title": title if title is not None or un else area,
        "country_code": country_code,
        "region_name": region_name,
        "region_code": region_code,
        "method": method,
        "scale": scale,
        "sources": merged_sources(un.sources if un else {}, sources),
    }
    built = un or Projection(first_year=first, final_year=final_year, population=people)
    built = evolve(built, **{name: value for name, value in described.items() if value is not None})  # type: ignore[arg-type]
    built = fertility.with_fertility(
        built, tfr, sex_ratio_at_birth, shape, own_tfr, end, coale_trussell, notes
    )
    built = mortality.with_mortality(built, e0, own_e0, deaths, gains, notes)
    by_sex = (net_migration_male, net_migration_female)
    built = migration.with_migration(built, net_migration, by_sex, movers, notes)
    growth, names = (urban_growth, rural_growth), (urban_name, rural_name)
    built = with_urban(built, town, percent_urban, growth, observed_weight, names, notes)
    if method is None:
        notes.append(default("method", built.method, "`method=`"))
    given = built
    if open_age not in (None, people.open_age):
        assert open_age is not None
        built = with_open_age(built, open_age)
        message = moved_open_age_message(people.open_age, open_age)
        notes.append(warning("open-age-moved", message, Place(field="population")))
    # What cannot be run, such as a life expectancy outside a custom table, is refused now.
    results = run(built).results
    assert results is not None
    notes += low_open_age_notes(built, results)
    if un:
        replaced = [name for name in un.sources if getattr(given, name) != getattr(un, name)]
        if not replaced:
            notes += gap_notes(folder, place, variant or "medium", results)
        elif title is None:
            built = evolve(built, title=f"{un.title}, changed")
        changes = {name: f"{un.sources[name]}, changed" for name in replaced}
        built = evolve(built, sources=merged_sources(built.sources | changes, sources))
    return evolve(built, notes=notes)
