"""Tables by age and year, and the populations of all areas at once."""

import io

import numpy as np
import pytest

from popbridge.tables import (
    Area,
    TableOptions,
    read_by_age_and_year,
    read_population_by_sex,
    read_populations,
    read_sexes_by_age_and_year,
)
from popbridge.tables.kinds.nested_areas import read_area_counts
from support import noted, refused
from table_builders import AGES, FEMALE, HEADER, MALE, ROWS, as_csv, as_xlsx


def table(rows):
    return io.BytesIO(as_csv(rows))


def test_probabilities_by_age_reached_under_a_title_with_their_unit():
    rows = [
        ["Quotients de mortalité des femmes pour 100 000"],
        ["Âge atteint dans l'année", 2019, "2020 (p)", 2021],
    ]
    rows += [[age, 100 + age, 200 + age, 300 + age] for age in range(100)]
    rows += [[], ["Survie par âge"], *([age, *[1000 - age] * 3] for age in range(100))]
    found = read_by_age_and_year(table(rows), kind="mortality")
    assert (found.quantity, found.ages_reached, found.sex, found.per, found.end_age) == (
        "qx",
        True,
        "female",
        1e5,
        100,
    )
    assert found.years.tolist() == [2019, 2020, 2021]
    assert found.values[:, 7] == pytest.approx([0.00107, 0.00207, 0.00307])
    with refused("choice-not-found", "female"):
        read_by_age_and_year(table(rows), TableOptions(sex="male"), kind="mortality")


MIGRANTS = [["period", "sex", "age", "net migrants (thousands)"]] + [
    [f"{year}-{year + 5}", sex, age, sign * (year - 2000 + at)]
    for year in (2010, 2015, 2020, 2025)
    for sex, sign in (("M", -1), ("F", 1))
    for at, age in enumerate(AGES)
]


def test_migrants_of_both_sexes_by_period():
    male, female = read_sexes_by_age_and_year(table(MIGRANTS), kind="migrants", years=(2017, 2024))
    assert (male.years.tolist(), male.spans.tolist(), male.end_age) == ([2015, 2020], [5, 5], None)
    assert (male.last_years.tolist(), male.ages_stated) == ([2020, 2025], False)
    assert (male.values[0, 1], female.values[1, 0]) == (-16_000, 20_000)


def test_a_first_year_of_no_migrants_does_not_set_the_unit():
    rows = [["country_code", "age", 2020, 2021], *([4, age, 0, -0.0125] for age in AGES)]
    assert read_by_age_and_year(table(rows), kind="migrants").values[:, 0].tolist() == [0, -12.5]


def test_the_neighbours_of_skipped_years_are_kept():
    rows = [["age", 2000, 2010, 2020, 2030, 2040], *([age, *[60] * 5] for age in AGES[3:10])]
    options = TableOptions(year=2012, year_flag="--first-year")
    found = read_by_age_and_year(table(rows), options, kind="fertility", years=(2012, 2025))
    assert (found.years.tolist(), found.quantity, found.values[0, 0]) == ([2010, 2020, 2030], "rates", 0.06)


def test_estimates_and_projections_are_one_series():
    rows = [["", "Estimates", "Projected"], ["age", 2020, 2021], *([age, 60, 50] for age in AGES[3:10])]
    assert read_by_age_and_year(table(rows), kind="fertility").values[:, 0].tolist() == [0.06, 0.05]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (MIGRANTS[:5] + MIGRANTS[6:], ["ages-incomplete", "20-24"]),
        ([*MIGRANTS, ["2010-2015", "M", "Total", 5]], ["total-differs", "line 138"]),
        ([["Deaths"], ["age", 2020], *([age, 15] for age in AGES)], ["wrong-quantity", "deaths"]),
        ([["Age on 1 January", 2020], *([age, 15] for age in range(90))], ["unsupported-content", "#ages="]),
    ],
)
def test_doubtful_migrants_are_refused(rows, cause):
    with refused(*cause):
        read_by_age_and_year(table(rows), TableOptions(sex="male"), kind="migrants")


def test_a_table_for_each_sex():
    def one(title, counts):
        return table([[title], ["age", "people"], *zip(AGES, counts, strict=True)])

    found = read_population_by_sex(one("1 January 2020", MALE), one("1 January 2020, thousands", FEMALE))
    assert (found.male[0], found.female[0], str(found.date)) == (MALE[0], 1000 * FEMALE[0], "2020-01-01")
    with refused("inconsistent-values", "2020-01-01", "2020-07-01"):
        read_population_by_sex(one("1 January 2020", MALE), one("1 July 2020", FEMALE))
    with refused("choice-not-found", "female"):
        read_population_by_sex(one("Women", FEMALE), one("Men", MALE))


DISTRICTS = [
    ("North", "X1", "Central", "X11"),
    ("North", "X1", "Hill", "X12"),
    ("South", "X2", "Central", "X21"),
]


def layouts():
    names = ["ADM1_EN", "ADM1_PCODE", "ADM2_EN", "ADM2_PCODE"]
    joined = [f"{sex}_{age}" for sex in "MF" for age in AGES]
    people = [[times * count for count in MALE + FEMALE] for times in (1, 2, 3)]
    long = [
        [*area, age, times * m, times * f] for times, area in enumerate(DISTRICTS, 1) for age, m, f in ROWS
    ]
    return {
        "wide": [names + joined, *([*area, *row] for area, row in zip(DISTRICTS, people, strict=True))],
        "names last": [joined + names, *([*row, *area] for area, row in zip(DISTRICTS, people, strict=True))],
        "tagged": [names + HEADER, ["#adm1+name", "#adm1+code", "#adm2+name", "#adm2+code"], *long],
        "long": [["Province", "Province code", "District", "District code", *HEADER], *long],
    }


@pytest.mark.parametrize("name", layouts())
def test_every_area_with_its_code_and_parents(name):
    areas = read_populations(table(layouts()[name])).areas
    assert [
        (one.parents[0].name, one.parents[0].code, one.area.name, one.area.code) for one in areas
    ] == DISTRICTS
    np.testing.assert_array_equal([one.population.female for one in areas], np.outer([1, 2, 3], FEMALE))
    assert len(read_populations(table(layouts()[name]), TableOptions(area="North")).areas) == 2


def test_areas_named_by_sheets_or_headings():
    book = io.BytesIO(as_xlsx(East=[HEADER, *ROWS], West=[HEADER, *ROWS]))
    for given in (book, table([HEADER, ["East"], *ROWS, ["West"], *ROWS])):
        assert [one.area for one in read_populations(given).areas] == [Area("East"), Area("West")]


def test_no_area_is_left_out():
    rows = layouts()["long"]
    with refused("ages-incomplete", "Hill", "10-14"):
        read_populations(table(rows[:20] + rows[21:]))
    dated = [["year", *rows[0]], *([2010 if "Hill" in row else 2020, *row] for row in rows[1:])]
    with refused("year-not-covered", "Hill"):
        read_populations(table(dated), TableOptions(year=2020))
    with refused("areas-not-found"):
        read_populations(table([HEADER, *ROWS]))


@pytest.mark.corpus
def test_insees_sheets_give_its_own_summary_figures(shared):
    book = shared / "corpus/insee/central-2021-2070.xlsx"
    rates = read_by_age_and_year(f"{book}#hyp_fecondite", kind="fertility", years=(2019, 2069))
    assert (len(rates.years), rates.ages_reached) == (51, True)
    assert rates.values[-1].sum() == pytest.approx(1.8, abs=0.001)
    people = read_population_by_sex(f"{book}#populationH", f"{book}#populationF", TableOptions(year=2070))
    assert (people.male.sum() + people.female.sum(), str(people.date)) == (68_103_696, "2070-01-01")


@pytest.mark.parametrize("has_total", [False, True])
@pytest.mark.parametrize(("scale", "persons"), [(None, 1), ("thousands", 1000)])
def test_people_of_another_sex_get_one_warning_for_all_areas(scale, persons, has_total):
    people = {name: np.roll([MALE, FEMALE, [at + 1] * 17], at, axis=1) for at, name in enumerate("ABC")}
    if has_total:
        people["Isle"] = sum(people.values())
    rows = [[name, *row] for name, counts in people.items() for row in zip(AGES, *counts, strict=True)]
    rows, options, notes = [["area", *HEADER, "transgender"], *rows], TableOptions(scale=scale), []
    read_area_counts(table(rows), options, notes)
    assert [note.sizes for note in notes if note.code == "unknown-sex-left-out"] == [(17 * 6 * persons,)]
    second = read_populations(table(rows), options).areas[1].population
    noted(second.notes, "unknown-sex-left-out", f"{34 * persons:,}", field="B")
