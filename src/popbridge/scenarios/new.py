"""A new projection, from a census table and a few figures, or from the UN's tables."""

from collections.abc import Mapping
from datetime import date
from typing import cast

from attrs import evolve

from popbridge.batch.folder_checks import check_folder
from popbridge.changes.census_corrections import Corrections
from popbridge.changes.children import EarlierRates
from popbridge.changes.mortality import with_gains
from popbridge.changes.open_age import low_open_age_notes, moved_open_age_message, with_open_age
from popbridge.changes.schedules import GivenSchedules, with_schedules
from popbridge.demography.names import Pace, Smoothing, Variant
from popbridge.demography.splitting import close_at
from popbridge.engine.running import run
from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.io.files import StrPath
from popbridge.io.grid.options import TableOptions
from popbridge.io.numbers import DecimalMark
from popbridge.model import SEXES, Population, Projection, SexAgeSeries
from popbridge.model.checks import LONGEST_SPAN
from popbridge.model.fields import code_fields
from popbridge.model.metadata import Scale
from popbridge.model.projection import Method
from popbridge.recording import recorded
from popbridge.scenarios import migration
from popbridge.scenarios.arguments import (
    Level,
    default,
    is_by_year,
    merged_sources,
    refuse_together,
    with_cells_read,
)
from popbridge.scenarios.by_year import YearTables
from popbridge.scenarios.easyproj import AreaTables
from popbridge.scenarios.fertility import (
    Pattern,
    fertility_pattern,
    shape_only_note,
    with_fertility,
)
from popbridge.scenarios.mortality import Files, Model, mortality_model, with_mortality
from popbridge.scenarios.new_earlier_years import with_earlier_years
from popbridge.scenarios.population import corrected, first_date, read_people, with_urban
from popbridge.scenarios.table_years import typed_year_notes
from popbridge.tables import PopulationTable, TableSource
from popbridge.tables.kinds.wpp import Folder


@recorded("new")
def new(
    population: TableSource | PopulationTable | Population | None = None,
    *,
    population_male: TableSource | None = None,
    population_female: TableSource | None = None,
    base_date: date | str | None = None,
    first_year: int | str | None = None,
    final_year: int | None = None,
    fertility: TableSource | Projection | None = None,
    mortality: TableSource | Projection | None = None,
    mortality_male: TableSource | Projection | None = None,
    mortality_female: TableSource | Projection | None = None,
    migrants: TableSource | Projection | None = None,
    migrants_male: TableSource | Projection | None = None,
    migrants_female: TableSource | Projection | None = None,
    tfr: Level | None = None,
    pattern: Pattern | None = None,
    pattern_to: Pattern | None = None,
    coale_trussell: bool = False,
    sex_ratio_at_birth: Level | None = None,
    e0_male: Level | None = None,
    e0_female: Level | None = None,
    gains: Pace | None = None,
    model: Model | None = None,
    life_table_male: Files | None = None,
    life_table_female: Files | None = None,
    net_migration: Level | None = None,
    net_migration_male: Level | None = None,
    net_migration_female: Level | None = None,
    migration_pattern: TableSource | SexAgeSeries | None = None,
    urban_population: TableSource | Population | None = None,
    urban_area: str | None = None,
    percent_urban: Level | None = None,
    urban_growth: float | str | None = None,
    rural_growth: float | str | None = None,
    observed_weight: Level | None = None,
    urban_name: str | None = None,
    rural_name: str | None = None,
    wpp: StrPath | Folder | None = None,
    country: str | int | None = None,
    variant: Variant | None = None,
    title: str | None = None,
    country_code: int | str | None = None,
    region_name: str | None = None,
    region_code: int | str | None = None,
    method: Method | None = None,
    sources: Mapping[str, str] | None = None,
    scale: Scale | None = None,
    area: str | None = None,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    open_age: int | None = None,
    smooth: Smoothing | None = None,
    adjust_children: bool = False,
) -> Projection:
    """A projection that is ready to run, from a census table or from the UN's tables.

    A *level* is a number, `{year: value}`, a pandas Series indexed by year, or a value for every year.
    A *table* is a DataFrame or a path, which may end in selectors such as `#sheet=Women,year=2019`.

    Args:
        population: A table of people by sex and five-year or single ages, or a `Population` in persons.
        population_male: A table of males, with `population_female` in place of `population`.
        population_female: A table of females.
        base_date: The day on which the people were counted, such as "2022-01-01". By default it is the
            table's day. It decides which year of the projection takes each calendar year's rates.
        first_year: The year of the population, and the one to read from a table of several.
        final_year: The last year to project. By default it is the last year that the tables of rates
            cover. Later years keep the tables' last figures, with a warning.
        fertility: A table of rates, or of shares, by age of mother and calendar year. Or another
            projection, or its file, which gives its TFR, age pattern and sex ratio at birth.
        mortality: A table of mx, qx or lx by sex, age and calendar year, abridged or by single age. Or
            another projection.
        mortality_male: The same for males alone.
        mortality_female: The same for females alone.
        migrants: A table of net migrants by sex, age and calendar year. Or a projection of the same area.
        migrants_male: The same for males alone.
        migrants_female: The same for females alone.
        tfr: A level, in births per woman. By default that of a `pattern` table of rates.
        pattern: Fertility by age: a UN pattern's name, a table, or seven numbers for ages 15-19 to 45-49.
        pattern_to: The pattern that `pattern` moves to, in step with the TFR.
        coale_trussell: Reshape `pattern` for each year's TFR by the Coale-Trussell model.
        sex_ratio_at_birth: A level, in boys per 100 girls. 105 by default.
        e0_male: A level of male life expectancy at birth, in years.
        e0_female: The same for females.
        gains: "fast", "middle" or "slow": how quickly life expectancy rises after its last given year.
        model: A family such as "cd-north", or a .m or .f file. The other sex's file must be in the same
            folder.
        life_table_male: A table of age and mx, qx or lx, or several, in place of `model`.
        life_table_female: The same for females.
        net_migration: A level, in persons a year, half of each sex.
        net_migration_male: A level, in males a year.
        net_migration_female: A level, in females a year.
        migration_pattern: Migrants by age: a model's name, or a table of age, male and female on any scale.
        urban_population: The first year's urban people, given as `population` is.
        urban_area: The area or series to read from that table.
        percent_urban: A level: 30 or "30%".
        urban_growth: Urban growth in the first year, in percent a year: 4 or "4%".
        rural_growth: Rural growth in the first year, in percent a year: 1 or "1%".
        observed_weight: A level from 0 to 1: how much of the first year's difference between urban and rural
            growth remains.
        urban_name: Another name for the urban region.
        rural_name: Another name for the rural region.
        wpp: A folder of World Population Prospects or bayesPop tables, in place of `population`.
            Assumptions that are given here replace the folder's.
        country: The name or code of the country or region to take from `wpp`.
        variant: The UN's "low", "medium" or "high" fertility.
        title: The projection's title.
        country_code: The country's numeric UN code.
        region_name: The part of the country that is projected.
        region_code: That part's code. One such as "MW101" or "007" is kept whole, as `area_code`.
        method: "calendar" (the default), "midyear", "demproj4" or "five-year".
        sources: A source note for each input, such as `{"population": "2020 census"}`.
        scale: The unit of the tables' counts, such as "thousands".
        area: The area or series to read from the tables.
        sheet: The sheet of the population's workbook, by name or number.
        decimal: "point" or "comma", for a table whose decimal mark is not clear.
        encoding: The code page of a text table, such as "cp1251".
        open_age: Another first age for the oldest group, from 65 to 130. A higher one spreads the table's
            open group over the ages by the first year's life table.
        smooth: Smooth the census's ages by "arriaga", "carrier-farrag", "karup-king-newton", "strong" or
            "united-nations". `popbridge.check_census` shows whether they need it.
        adjust_children: Replace the census's children under 10 by an estimate from its women (BASEPOP).
            It uses the fertility and mortality of the ten years before the census, so start the levels or
            tables that early, as in `tfr={2010: 5.2, 2020: 4.5}`.

    Returns:
        A projection without results. Its `notes` name every default that affects the numbers.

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
    corrections = Corrections(smooth, adjust_children)
    options = TableOptions(
        year=first_year,
        area=area,
        sheet=sheet,
        decimal=decimal,
        encoding=encoding,
        scale=scale,
        year_flag="--first-year",
    )
    first, un, by_sex = options.year_number, None, (population_male, population_female)
    migrants_by_sex = (migrants, migrants_male, migrants_female)
    has_people = any(one is not None for one in (population, *by_sex))
    if wpp is not None:
        wanted = area if country is None else country
        if has_people or wanted is None:
            raise PopbridgeError(
                "`wpp=` needs `country=`, and cannot be used together with a population table",
                code="conflicting-arguments",
            )
        refuse_together("wpp", {"base_date": base_date})
        corrections.refuse("`wpp=` gives estimates; give the census as `population=`")
        if not isinstance(wpp, Folder):
            check_folder(wpp, notes)
        folder = wpp if isinstance(wpp, Folder) else Folder(wpp, options)
        own = AreaTables(folder, folder.area(wanted, notes), variant or "medium", scale)
        levels = (net_migration, net_migration_male, net_migration_female, migration_pattern)
        has_migration = any(one is not None for one in (*levels, *migrants_by_sex))
        un = own.projection(first, final_year, notes, None if has_migration else method or "calendar")
        if final_year is None and method == "five-year":
            un = evolve(un, final_year=un.final_year - (un.final_year - un.first_year) % 5)
        notes += folder.notes
        assert un.population is not None
        people, first, final_year, day = un.population, un.first_year, un.final_year, un.base_date
        if variant is None and not folder.is_regional:
            notes.append(default("variant", "medium", "`variant=`"))
    elif not has_people:
        raise PopbridgeError("give `population=FILE`, or `wpp=DIR` with `country=`", code="missing-argument")
    else:
        people, table = read_people(population, by_sex, options, notes)
        first, day = first_date(first, base_date, table, notes)
        scale = cast(Scale, table.scale) if table else scale
        if country is not None or variant is not None:
            raise PopbridgeError(
                "`country=` and `variant=` can be used only with `wpp=`; to choose from a table, use `area=`",
                code="argument-not-used",
            )

    # Every table is read before any flag is found missing: a fault in the data matters more.
    others = evolve(options, year=first, sheet=None)
    shape, own_tfr = (None, None) if pattern is None else fertility_pattern(pattern, others, notes)
    end = None if pattern_to is None else fertility_pattern(pattern_to, others, notes)[0]
    deaths, own_e0 = mortality_model(model, life_table_male, life_table_female, others, notes)
    if method == "five-year" and people.open_age % 5:
        people = Population(*close_at(people.counts, people.open_age // 5 * 5 + 1))
        notes.append(
            detail(
                "oldest-added-up",
                f"the oldest ages were added up into the group {people.open_age}+",
                Place(field="population"),
            )
        )
    movers = None
    if migration_pattern is not None:
        movers = migration.migration_pattern(migration_pattern, people.open_age, others, notes)
    town = None
    if urban_population is not None:
        town_options = evolve(others, year=options.year or first, area=urban_area or area)
        town = read_people(urban_population, (None, None), town_options, notes, "urban")[0]
    elif urban_area is not None:
        raise PopbridgeError(
            "`urban_area=` can be used only with `urban_population=`", code="argument-not-used"
        )

    deaths_by_sex = (mortality, mortality_male, mortality_female)
    tables = YearTables(None, {}, {})
    if first is not None:
        dated = Projection(first_year=first, final_year=first, base_date=day, method=method or "calendar")
        reach = evolve(dated, final_year=final_year, method="calendar").years if final_year else None
        reach = reach or range(first, first + LONGEST_SPAN + 1)
        tables = YearTables.read(fertility, deaths_by_sex, migrants_by_sex, dated, reach, others, notes)
        if final_year is None and tables and (covered := tables.common_steps(reach)):
            final_year = covered[-1] - (covered[-1] - first) % dated.step
            notes.append(default("final_year", f"{final_year}, where the tables end,", "`final_year=`"))
    tables.refuse_others(
        fertility={"pattern": pattern, "pattern_to": pattern_to, "coale_trussell": coale_trussell},
        mortality={
            "model": model,
            "life_table_male": life_table_male,
            "life_table_female": life_table_female,
        },
        migrants={
            "net_migration": net_migration,
            "net_migration_male": net_migration_male,
            "net_migration_female": net_migration_female,
            "migration_pattern": migration_pattern,
        },
    )
    if tables.mortality and gains:
        refuse_together("gains", {"e0_male": e0_male, "e0_female": e0_female})

    e0 = dict(zip(SEXES, (e0_male, e0_female), strict=True))
    needed: dict[str, object] = {"`first_year=`": first, "`final_year=`": final_year}
    if un is None:
        if fertility is None or tables.gives_only_shares:
            needed["`tfr=`"] = own_tfr if tfr is None else tfr
        if all(one is None for one in deaths_by_sex):
            needed |= {f"`e0_{sex}=`": own_e0.get(sex) if e0[sex] is None else e0[sex] for sex in SEXES}
        for kind, read in (("mortality", tables.mortality), ("migrants", tables.migrants)):
            needed |= {f"`{kind}_{sex}=`": read.get(sex) for sex in SEXES if read}
    if missing := [flag for flag, value in needed.items() if value is None]:
        raise PopbridgeError(f"a projection also needs {', '.join(missing)}", code="missing-argument")
    assert first is not None
    assert final_year is not None

    described = {
        "title": title if title is not None or un else area,
        "country_code": country_code,
        "region_name": region_name,
        **code_fields(region_code),
        "method": method,
        "scale": scale,
        "sources": merged_sources(un.sources if un else {}, sources),
    }
    built = un or Projection(first_year=first, final_year=final_year, base_date=day, population=people)
    built = evolve(built, **{name: value for name, value in described.items() if value is not None})
    by_age = tables.by_age(built, built.years, notes)
    notes += tables.undated_notes(built)
    if any(map(is_by_year, (tfr, *e0.values(), net_migration, net_migration_male, net_migration_female))):
        notes += typed_year_notes(built, first + 1)
    if by_age.tfr and tfr is not None:
        own_tfr = float(by_age.tfr.values[0])
        notes.append(shape_only_note(own_tfr))
    tfr, shape = by_age.tfr if tfr is None else tfr, by_age.shares or shape
    sex_ratio = by_age.sex_ratio_at_birth if sex_ratio_at_birth is None else sex_ratio_at_birth
    built = with_fertility(built, tfr, sex_ratio, shape, own_tfr, end, coale_trussell, notes)

    def with_deaths(projection: Projection, by_age: GivenSchedules, notes: list[Note]) -> Projection:
        projection = with_schedules(
            projection, GivenSchedules(survival=by_age.survival), projection.years, notes
        )
        if by_age.survival and gains:
            projection = with_gains(projection, gains, None, projection.first_year, notes)
        return with_mortality(projection, e0, own_e0, deaths, None if by_age.survival else gains, notes)

    built = with_deaths(built, by_age, notes)
    built = with_schedules(built, by_age.of_migration, built.years, notes)
    if not tables.migrants:
        net_by_sex = (net_migration_male, net_migration_female)
        built = migration.with_migration(built, net_migration, net_by_sex, movers, notes)
    corrections_made = ""
    if un is None:
        rates = None
        if adjust_children:
            typed = {"tfr": tfr is not by_age.tfr, "e0": e0_male is not None or e0_female is not None}
            earlier = with_earlier_years(built, fertility, deaths_by_sex, typed, others)
            rates = EarlierRates.of(earlier, first)
        built, town, corrections_made = corrected(built, town, corrections, rates, notes)
    growth, names = (urban_growth, rural_growth), (urban_name, rural_name)
    built = with_urban(built, town, percent_urban, growth, observed_weight, names, notes)
    if method is None:
        notes.append(default("method", built.method, "`method=`"))
    given = built
    if open_age not in (None, people.open_age):
        assert open_age is not None
        built = with_open_age(built, open_age)
        # The tables may have their own figures for the ages that were added.
        by_age = tables.by_age(built, built.years, [])
        built = with_deaths(built, by_age, []) if by_age.survival else built
        built = with_schedules(built, by_age.of_migration, built.years, [])
        message = moved_open_age_message(people.open_age, open_age)
        notes.append(warning("open-age-moved", message, Place(field="population")))
    # What cannot be run, such as a life expectancy outside a custom table, is refused now.
    results = run(built).results
    assert results is not None
    notes += low_open_age_notes(built, results)
    if un:
        replaced = [name for name in un.sources if getattr(given, name) != getattr(un, name)]
        if not replaced:
            notes += own.gap_notes(results)
        elif title is None:
            built = evolve(built, title=f"{un.title}, changed")
        changes = {name: f"{un.sources[name]}, changed" for name in replaced}
        built = evolve(built, sources=built.sources | changes)
    taken = with_cells_read(
        built.sources | tables.source_notes(built.sources, built.years, built.years), notes
    )
    taken = merged_sources(taken, sources)
    if corrections_made:
        own_note = taken.get("population", "A census").removesuffix(".")
        taken["population"] = f"{own_note}.{corrections_made}"
    return evolve(built, sources=taken, notes=list(dict.fromkeys(notes)))
