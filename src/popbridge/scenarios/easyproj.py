"""EasyProj: a country's projection from the UN's World Population Prospects."""

from datetime import date

import numpy as np

from popbridge.demography.graduation import graduate
from popbridge.demography.life_table import life_table
from popbridge.demography.survival import single_year_ratios
from popbridge.errors import Note, Place, PopbridgeError, detail, in_file, warning
from popbridge.model import (
    SEXES,
    AgeSeries,
    Array,
    Fertility,
    Migration,
    Mortality,
    Population,
    Projection,
    Results,
    Series,
    SexAgeSeries,
    SexSeries,
)
from popbridge.model.checks import year_faults
from popbridge.tables.wpp import Country, Folder, WppTable

VARIANTS = {"low": "tfrprojLow", "medium": "tfrprojMed", "high": "tfrprojHigh"}
_TOTALS = {"low": ("popprojLow",), "medium": ("popMprojMed", "popFprojMed"), "high": ("popprojHigh",)}
# The tables give no ages for migrants. Of the model patterns, this comes closest to the UN's own totals.
_MIGRATION_PATTERN = "un-low-dependency-low-labour-force-entry"
_THOUSAND = 1000
_NOTABLE_GAP = 0.01


def easyproj(
    folder: Folder,
    place: Country,
    variant: str,
    first_year: int | None,
    final_year: int | None,
) -> Projection:
    """By default from the last estimated population to the end of the tables."""
    if variant not in VARIANTS:
        raise PopbridgeError(f"the variant is low, medium or high, not {variant!r}")
    first, population = _population(folder, place, first_year, variant)
    past, future = folder.table("tfr", place), folder.table(VARIANTS[variant], place)
    tfr = WppTable(past.ages, past.columns | future.columns, future.place)
    final = max(tfr.columns) if final_year is None else final_year
    if faults := list(year_faults(first, final, None)):
        raise PopbridgeError(faults)
    if final > max(tfr.columns):
        message = f"the tables end in {max(tfr.columns)}; `popbridge.edit(final_year=)` goes further"
        raise PopbridgeError(message, Place(field="final_year"))

    # Year t's assumptions carry the population from t-1 to t, so 2020-2025 holds for 2021 to 2025.
    # The first year takes the period that ends in it, or the earliest.
    later = range(first + 5, final + 5, 5)
    ends = [max(first, min(tfr.columns)), *later]
    years = [first, *(year for end in later for year in (end - 4, end))]
    rows = [0, *(row for row in range(1, len(ends)) for _ in range(2))]

    def level(table: WppTable, factor: float = 1) -> Series:
        return Series(np.round(table.at(ends)[rows, 0] * factor, 9), years)

    shares = folder.table("percentASFR", place)
    _check_ages(shares, tuple(range(15, 50, 5)))
    male, female = (
        AgeSeries(_survival(folder.table(name, place), ends, sex, population.open_age)[rows], years)
        for sex, name in zip(SEXES, ("mxM", "mxF"), strict=True)
    )
    migrants = level(folder.table("migration", place), _THOUSAND / 5 / len(SEXES))
    source = "United Nations, World Population Prospects"
    with in_file(folder.place.file or ""):
        return Projection(
            title=f"{place.name}, UN {variant} variant",
            country_code=place.code,
            first_year=first,
            final_year=final,
            base_date=date(first, 7, 1),
            sources=dict.fromkeys(("population", "mortality", "migration"), source)
            | {"fertility": f"{source}, {variant} variant"},
            population=population,
            fertility=Fertility(
                level(tfr),
                AgeSeries(shares.at(ends)[rows], years),
                level(folder.table("sexRatio", place), 100),
            ),
            mortality=Mortality(survival=SexAgeSeries(male, female)),
            migration=Migration(SexSeries(migrants, migrants), _MIGRATION_PATTERN),
        )


def gap_notes(folder: Folder, place: Country, variant: str, results: Results) -> list[Note]:
    """Say so where the last total that the UN also publishes is far from the UN's."""
    if not all(name in folder for name in _TOTALS[variant]):
        return []
    try:
        tables = [folder.table(name, place) for name in _TOTALS[variant]]
        year = max(set(results.years).intersection(*(table.columns for table in tables)), default=None)
    except PopbridgeError as error:
        return [
            detail("un-totals-unread", f"not compared with the UN's totals: {fault.message}", fault.place)
            for fault in error.faults
        ]
    if year is None:
        return []
    theirs = _THOUSAND * sum(float(table.columns[year].sum()) for table in tables)
    ours = float(results.population[results.years.index(year)].sum())
    if not theirs or abs(ours / theirs - 1) <= _NOTABLE_GAP:
        return []
    message = (
        f"the total for {year} is {ours:,.0f}, {ours / theirs - 1:+.1%} from the UN's own {theirs:,.0f}; "
        "the tables lack the sex and age of migrants, which the UN used"
    )
    return [warning("un-totals-differ", message, folder.place)]


def _population(folder: Folder, place: Country, year: int | None, variant: str) -> tuple[int, Population]:
    tables = [folder.table(name, place) for name in ("popM", "popF")]
    latest = max(tables[0].columns)
    year = latest if year is None else year
    if year > latest and (year - latest) % 5 == 0:
        if variant != "medium":
            message = f"after {latest} the tables give ages for the medium variant only; start in {latest}"
            raise PopbridgeError(message, Place(field="first_year"))
        tables = [folder.table(name, place) for name in ("popMprojMed", "popFprojMed")]
    if year not in tables[0].columns:
        raise PopbridgeError(
            f"there is no population for {year}; start in {latest}, or in another of the tables' years, "
            "which are five apart",
            tables[0].place,
        )
    for table in tables:
        _check_ages(table, tuple(range(0, max(max(one.ages) for one in tables) + 1, 5)))
    return year, Population(*(np.round(table.at([year])[0] * _THOUSAND, 6) for table in tables))


def _check_ages(table: WppTable, expected: tuple[int, ...]) -> None:
    for age in sorted(set(expected) ^ set(table.ages)):
        cause = f"has no row for age {age}" if age in expected else f"has an unexpected row for age {age}"
        raise PopbridgeError(f"the table {cause}", table.place)


def _survival(rates: WppTable, ends: list[int], sex: str, open_age: int) -> Array:
    """[period, ratio] by single age, which every method can use."""
    _check_ages(rates, (0, 1, *range(5, max(open_age, *rates.ages) + 1, 5)))
    with in_file(rates.place.file or ""):
        tables = [life_table("mx", rates.ages, mx, sex, last_is_open=True) for mx in rates.at(ends)]
    lx, lived = np.array([[table.lx / table.lx[0], table.Lx / table.lx[0]] for table in tables]).swapaxes(
        0, 1
    )
    return np.round(single_year_ratios(graduate(lx, lived), open_age), 9)
