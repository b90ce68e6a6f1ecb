"""A new projection, from a census table and a few figures, or from the UN's tables."""

from collections.abc import Mapping

from attrs import evolve

from popbridge.demography.splitting import close_at
from popbridge.engine.running import run
from popbridge.errors import Note, Place, PopbridgeError
from popbridge.io.files import StrPath
from popbridge.io.grid.options import TableOptions
from popbridge.model import SEXES, Population, Projection, SexAgeSeries
from popbridge.scenarios import new_assumptions, patterns
from popbridge.scenarios.arguments import Level, merged_sources
from popbridge.scenarios.easyproj import easyproj, gap_notes
from popbridge.tables.wpp import Folder


def new(
    population: StrPath | Population | None = None,
    *,
    first_year: int | str | None = None,
    final_year: int | None = None,
    tfr: Level | None = None,
    pattern: patterns.Pattern | None = None,
    pattern_to: patterns.Pattern | None = None,
    coale_trussell: bool = False,
    sex_ratio_at_birth: Level | None = None,
    e0_male: Level | None = None,
    e0_female: Level | None = None,
    gains: str | None = None,
    model: patterns.Model | None = None,
    life_table_male: patterns.Files | None = None,
    life_table_female: patterns.Files | None = None,
    net_migration: Level | None = None,
    net_migration_male: Level | None = None,
    net_migration_female: Level | None = None,
    migration_pattern: StrPath | SexAgeSeries | None = None,
    urban_population: StrPath | Population | None = None,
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
) -> Projection:
    """A projection that is ready to run. The arguments are the flags of `popbridge new`.

    It starts from `population` (a table, or a `Population` in persons), or from a `country` in the folder
    `wpp`, whose assumptions any that are given here replace. A level is a number or `{year: value}`.
    The result's `notes` name every default that shapes the numbers.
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
            notes.append(new_assumptions.default("variant", "medium", "`variant=`"))
    elif population is None:
        raise PopbridgeError("give `population=FILE`, or `wpp=DIR` with `country=`")
    else:
        people, stated_year, stated_scale = new_assumptions.population(population, options, notes)
        first, scale = first or stated_year, stated_scale or scale
        if country is not None or variant is not None:
            raise PopbridgeError(
                "`country=` and `variant=` go with `wpp=`; `area=` chooses among a table's areas"
            )

    # Every table is read before any flag is found missing: a fault in the data matters more.
    others = evolve(options, year=first, sheet=None)
    shape, own_tfr = (None, None) if pattern is None else patterns.fertility_pattern(pattern, others, notes)
    end = None if pattern_to is None else patterns.fertility_pattern(pattern_to, others, notes)[0]
    deaths, own_e0 = patterns.mortality_model(model, life_table_male, life_table_female, others, notes)
    if method == "five-year" and people.open_age % 5:
        people = Population(*close_at(people.counts, people.open_age // 5 * 5 + 1))
        notes.append(Note(f"the oldest were added up as {people.open_age}+", Place(field="population")))
    movers = None
    if migration_pattern is not None:
        movers = patterns.migration_pattern(migration_pattern, people.open_age, others, notes)
    town = None
    if urban_population is not None:
        town_options = evolve(others, year=options.year or first, area=urban_area or area)
        town = new_assumptions.population(urban_population, town_options, notes)[0]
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
    built = new_assumptions.with_fertility(
        built, tfr, sex_ratio_at_birth, shape, own_tfr, end, coale_trussell, notes
    )
    built = new_assumptions.with_mortality(built, e0, own_e0, deaths, gains, notes)
    by_sex = (net_migration_male, net_migration_female)
    built = new_assumptions.with_migration(built, net_migration, by_sex, movers, notes)
    growth, names = (urban_growth, rural_growth), (urban_name, rural_name)
    built = new_assumptions.with_urban(built, town, percent_urban, growth, observed_weight, names, notes)
    if method is None:
        notes.append(new_assumptions.default("method", built.method, "`method=`"))
    # What cannot be run, such as a life expectancy outside a custom table, is refused now.
    results = run(built).results
    if un and results:
        replaced = [name for name in un.sources if getattr(built, name) != getattr(un, name)]
        if not replaced:
            notes += gap_notes(folder, place, variant or "medium", results)
        elif title is None:
            built = evolve(built, title=f"{un.title}, changed")
        changes = {name: f"{un.sources[name]}, changed" for name in replaced}
        built = evolve(built, sources=merged_sources(built.sources | changes, sources))
    return evolve(built, notes=notes)
