import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from popbridge.tables import TableOptions, read_population
from support import noted, refused
from table_builders import FEMALE, HEADER, MALE, ROWS, as_csv, as_xlsx, saved


@pytest.fixture
def read(tmp_path):
    return lambda content, **options: read_population(saved(tmp_path, content), TableOptions(**options))


@pytest.fixture
def real(shared):
    return lambda name, **options: read_population(shared / "corpus/tables" / name, TableOptions(**options))


@pytest.mark.parametrize("name", ["population.txt", "population.xlsx", "population.xls", "population.ods"])
def test_fixtures(fixtures, name):
    table = read_population(fixtures / "tables" / name)
    assert (list(table.male), list(table.female), table.year, table.open_age) == (MALE, FEMALE, 2020, 80)


def test_french_excel_in_thousands(fixtures):
    table = read_population(fixtures / "tables/population-french.csv")
    assert list(table.male) == [round(count, -2) for count in MALE]
    noted(table.notes, "scale-read", "thousands", "'(en milliers)'")


@pytest.mark.parametrize(
    ("rows", "factor"),
    [
        ([["Population ('000)"], HEADER, *ROWS], 1e3),
        ([["Bevölkerung in 1 000"], HEADER, *ROWS], 1e3),
        ([["", "", "(in thousands)"], HEADER, *ROWS], 1e3),
        ([["Unit:", "thousand persons"], HEADER, *ROWS], 1e3),
        ([["age", "male (000s)", "female (000s)"], *ROWS], 1e3),
        ([HEADER, ["(miles de personas)"], *ROWS], 1e3),
        ([HEADER, *ROWS, ["Note: figures in thousands"]], 1e3),
        ([[*HEADER, "UNIT_MULT"], *([*row, 3] for row in ROWS)], 1e3),
        ([["In millions"], HEADER, *([a, m / 1e6, f / 1e6] for a, m, f in ROWS)], 1),
        ([["Thousand Oaks, 55 square miles, passes 1.3 million"], HEADER, *ROWS], 1),
    ],
)
def test_stated_units(read, rows, factor):
    assert list(read(rows).male) == [count * factor for count in MALE]


def test_the_scale_option_outranks_the_table_with_a_note(read):
    table = read([["In thousands"], HEADER, *ROWS], scale="units")
    assert list(table.male) == MALE
    noted(table.notes, "scale-overridden", "'In thousands'")
    assert read([HEADER, *ROWS], scale="thousands").male[0] == 111_023_000


def test_a_unit_on_a_sheet_of_notes_is_not_passed_over(read):
    with refused("unit-unclear", "'All figures in thousands'", "`scale=`"):
        read(as_xlsx(Notes=[["All figures in thousands"]], Data=[HEADER, *ROWS]))


def test_wpp_columns_are_in_thousands_unless_they_are_whole(read):
    header = ["LocID", "AgeGrp", "PopMale", "PopFemale"]
    assert list(read([header, *([4, a, m / 1000, f / 1000] for a, m, f in ROWS)]).male) == MALE
    with refused("unit-unclear", "`scale=`"):
        read([header, *([4, *row] for row in ROWS)])


def test_unknown_ages_are_spread_in_proportion(read):
    extra = sum(MALE) / 4
    table = read([HEADER, *ROWS, ["Not stated", extra, "-"], ["Total", sum(MALE) + extra, sum(FEMALE)]])
    assert table.male == pytest.approx([1.25 * count for count in MALE])
    assert list(table.female) == FEMALE
    assert noted(
        table.notes, "unknown-age-spread", "20.0%", line=19, field="column B"
    ).sizes == pytest.approx([0.2])


def test_rows_that_are_not_ages_leave_a_note(read):
    noted(
        read([HEADER, *ROWS, ["Refused", 4, 5]]).notes, "row-left-out", "'Refused'", line=19, field="column A"
    )


def test_single_ages_stay_single_and_their_subtotals_are_not_added(read):
    singles = [[age, 1000 - age, 2000 - age] for age in range(80)]
    table = read([HEADER, ["0-4", 4990, 9990], *singles, ["80+", 7, 8]])
    assert (table.width, list(table.male)) == (1, [*range(1000, 920, -1), 7])
    with refused("ages-incomplete", "21-24"):
        read([HEADER, *singles[:21], *singles[25:]])


def test_a_sheet_for_each_sex_or_year(read):
    males, females = ([["age", "n"], *([row[0], row[at]] for row in ROWS)] for at in (1, 2))
    table = read(as_xlsx(Notes=[["About"]], Females=females, Males=males))
    assert (list(table.male), list(table.female)) == (MALE, FEMALE)
    swapped = [["age", "female", "male"], *ROWS]
    assert list(read(as_xlsx(**{"2010": swapped, "2020": [HEADER, *ROWS]}), year=2020).male) == MALE
    with refused("choice-needed", "`sheet=`", "'North', 'South'"):
        read(as_xlsx(North=swapped, South=[HEADER, *ROWS]))


def test_uncalculated_counts_are_refused_but_totals_are_not_needed(read):
    noted(
        read(as_xlsx(S=[HEADER, *ROWS, ["Total", "=SUM(B2:B18)", "=SUM(C2:C18)"]])).notes, "totals-unchecked"
    )
    with refused("not-a-number", "formula", line=2, field="column C"):
        read(as_xlsx(S=[HEADER, *([a, m, "=B2"] for a, m, _ in ROWS)]))


def test_the_year_of_a_title(read):
    assert read([["Exported: 2016-02-06"], HEADER, *ROWS]).year is None
    table = read([["Census of 2019"], HEADER, *ROWS], year=2020)
    assert table.year == 2019
    noted(table.notes, "table-of-another-year", 2019, 2020)


@given(
    counts=st.lists(st.integers(50, 10**8), min_size=34, max_size=34),
    separator=st.sampled_from(",;\t"),
    spelling=st.sampled_from([("", "."), (",", "."), (".", ","), (" ", ","), ("'", ".")]),
    encoding=st.sampled_from(["utf-8", "utf-16", "cp1252"]),
    across=st.booleans(),
)
def test_spelling_does_not_change_the_counts(tmp_path_factory, counts, separator, spelling, encoding, across):
    texts = [f"{count:_}#5".replace("_", spelling[0]).replace("#", spelling[1]) for count in counts]
    rows = [["âge", "hommes", "femmes"], *zip((row[0] for row in ROWS), texts[:17], texts[17:], strict=True)]
    data = as_csv(zip(*rows, strict=True) if across else rows, separator).decode().encode(encoding)
    table = read_population(saved(tmp_path_factory.mktemp("table"), data))
    assert [*table.male, *table.female] == [count + 0.5 for count in counts]


def test_destatis(real):
    table = real("destatis_12411-0006.csv", year=2019)
    assert (table.male.sum(), table.female.sum(), table.width, table.open_age) == (
        41_037_613,
        42_129_098,
        1,
        85,
    )


def test_eurostat_has_no_split_by_sex(real):
    with refused("sex-not-found"):
        real("eurostat_demo_pjangroup_LU.sdmx.csv")


def test_eurostat_overlapping_open_groups_are_not_added(shared, read):
    with (shared / "corpus/tables/eurostat_demo_pjangroup_LU.sdmx.csv").open() as stream:
        header, *rows = csv.reader(stream)
    sexed = [[*row[:7], *sex, *row[9:]] for sex in (("M", "Males"), ("F", "Females")) for row in rows]
    assert read([header, *sexed], year=1998, area="Luxembourg").male.sum() == 422_050


def test_hmd_years_before_and_after_a_change_of_territory(real):
    with refused("choice-needed", "`first_year=`", "1959+, 1959-"):
        real("hmd_USA_Population5.txt", year=1959, year_flag="--first-year")
    before, after = (real("hmd_USA_Population5.txt", year=year) for year in ("1959-", "1959+"))
    assert before.male[0] == pytest.approx(2_064_922.61 + 8_063_727.91)
    assert after.male.sum() == pytest.approx(86_581_581.08)


def test_wpp_download(real):
    table = real("wpp2019_PopulationByAgeSex_AFG.csv", year=2016)
    assert (table.male[0], table.female[1], table.scale) == (2_837_944, 2_596_435, "thousands")


@pytest.mark.parametrize(
    ("title", "year"),
    [
        ("Population estimates based on the 2011 census", None),
        ("Population estimates for 2020 based on the 2011 census", 2020),
        ("Population based on the 2011 census", 2011),
    ],
)
def test_an_estimate_is_not_dated_by_the_census_behind_it(title, year):
    assert read_population(io.BytesIO(f"{title}\n".encode() + as_csv([HEADER, *ROWS]))).year == year
