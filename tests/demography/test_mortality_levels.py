import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from popbridge.demography.graduation import single_age_person_years
from popbridge.demography.life_table import life_table
from popbridge.demography.model_life_tables import model_life_table
from popbridge.demography.mortality_levels import (
    family_survivorship,
    pattern_survivorship,
    table_survivorship,
)
from popbridge.demography.names import FAMILIES
from popbridge.demography.survival_table import custom_table, family_table, ratios_of, table_path
from support import refused

LEVELS = np.linspace(20, 100, 247)
WEST = model_life_table("cd-west", "female", 61.3, open_age=85)


def assert_possible(lived):
    assert lived.shape[1] == 131
    assert (lived > 0).all()
    assert (lived[:, 0] <= 1 + 1e-12).all()
    assert (lived[:, 1:130] <= lived[:, :129] * (1 + 1e-12)).all()


def rows_of(found):
    return ratios_of(found.person_years, found.infant, found.under_five)


@pytest.mark.parametrize("sex", ["male", "female"])
@pytest.mark.parametrize("family", FAMILIES)
def test_a_family_gives_back_its_life_expectancy_and_its_table(family, sex):
    found = family_survivorship(family, sex, LEVELS)
    assert_possible(found.person_years)
    assert_allclose(found.person_years.sum(axis=1), LEVELS, atol=1e-9)
    table = model_life_table(family, sex, LEVELS[130])
    assert_allclose(np.add.reduceat(found.person_years[130], table.ages), table.Lx / 1e5, atol=1e-4)
    assert_allclose([found.infant[130], found.under_five[130]], 1 - table.lx[1:3] / 1e5, atol=2e-5)


def test_results_are_the_callers_to_change():
    family_survivorship("cd-west", "male", [60]).person_years[:] = 0
    assert family_survivorship("cd-west", "male", [60]).person_years.sum() == pytest.approx(60)


def test_first_year_deaths_of_the_cook_islands_printout(shared):
    case = json.loads((shared / "expected" / "projct_cook_islands.json").read_text())
    for index, sex in enumerate(("male", "female")):
        e0 = case["input"]["assumptions"][f"e0_{sex}"]["2016"]
        lived = family_survivorship("cd-west", sex, [e0]).person_years[0]
        people, vital = case["output"]["single_age_population"]["2016"][sex], case["output"]["vital"]["2016"]
        ratios = np.append(lived[1:76] / lived[:75], lived[76:].sum() / lived[75:].sum())
        deaths = people @ (1 - ratios) + vital["births"][index] * (1 - lived[0])
        assert deaths == pytest.approx(vital["deaths"][index], rel=0.05)


@pytest.mark.parametrize("groups", [14, 18])
def test_a_pattern_reaches_every_level_and_is_itself_at_its_own(groups):
    pattern = WEST.qx[:groups]
    found = pattern_survivorship(pattern, "female", LEVELS)
    assert_possible(found.person_years)
    assert_allclose(found.person_years.sum(axis=1), LEVELS, atol=1e-9)
    own = life_table("qx", WEST.ages[:groups], pattern, "female").ex[0]
    assert pattern_survivorship(pattern, "female", [own]).infant[0] == pytest.approx(pattern[0], rel=0.002)


@pytest.mark.parametrize(
    ("pattern", "fault"),
    [
        (WEST.qx[:10], ["wrong-length", "10"]),
        ([0.1, 0, *WEST.qx[2:]], ["out-of-range", "age 1"]),
        (np.linspace(0.2, 0.1, 18), ["no-solution"]),
    ],
)
def test_bad_patterns(pattern, fault):
    with refused(*fault):
        pattern_survivorship(pattern, "female", [95])


def test_the_rows_of_a_table_are_the_life_tables_own_ratios():
    column, lived = custom_table([WEST])[:, 0], WEST.Lx / 1e5
    first = lived[0] + lived[1]
    assert_allclose(column[[0, 1, 6, 7]], [61.3, lived[0], first / 5, lived[2] / first])
    assert_allclose(column[8:23], lived[3:18] / lived[2:17])
    assert_allclose(column[23:], [WEST.Tx[18] / WEST.Tx[17], *WEST.qx[:2]])


def table_ratios(table, e0):
    """A weighted mean of the two columns around each life expectancy."""
    path = table_path(table)
    return np.column_stack([np.interp(e0, path[:, 0], row) for row in path.T])


def test_uneven_columns_give_back_their_ratios_and_life_expectancies():
    table = family_table("cd-south", "male", [35, 41.5, 70, 88])
    assert_allclose(rows_of(table_survivorship(table, "male", table[0])), table.T, atol=1e-7)
    assert_allclose(table_ratios(table, table[0]), table.T)
    between = np.linspace(35, 88, 41)
    found = rows_of(table_survivorship(table, "male", between))
    assert_allclose(found[:, 0], between, atol=1e-6)
    assert_allclose(found, table_ratios(table, between), atol=1e-4)


@pytest.mark.parametrize("family", ["cd-north", "un-far-east"])
def test_a_familys_table_stands_in_for_it(family):
    table = family_table(family, "male")
    levels = np.arange(30, 90, 1.25)
    found = table_survivorship(table, "male", levels).person_years[:, :80]
    expected = family_survivorship(family, "male", levels).person_years[:, :80]
    assert_allclose(found, expected, rtol=0.006)
    groups = np.arange(0, 80, 5)
    at_columns = [np.add.reduceat(lived[::2], groups, axis=1) for lived in (found, expected)]
    assert_allclose(*at_columns, rtol=1e-4)


def test_a_single_column_answers_to_its_printed_life_expectancy_only():
    table = custom_table([WEST])
    assert table_survivorship(table, "female", [61.304]).person_years.sum() == pytest.approx(61.3)
    with refused("out-of-range", "61.30", "row 1, column 1", 62):
        table_survivorship(table, "female", [62])


def test_a_life_expectancy_outside_the_columns():
    with refused("out-of-range", "male", "50.00 to 70.00", "row 1, columns 1 to 2", 71):
        table_survivorship(family_table("cd-west", "male", [50, 70]), "male", [60, 71])


@given(
    st.lists(st.just(1.0) | st.floats(0.9, 1) | st.floats(0.05, 1), min_size=15, max_size=15),
    st.floats(0.01, 0.95),
)
def test_any_five_year_ratios_are_kept(ratios, staying):
    table = custom_table([WEST])
    table[8:24, 0] = [*ratios, staying]
    found = table_survivorship(table, "female", table[0])
    assert_possible(found.person_years)
    assert_allclose(rows_of(found)[0, 1:], table[1:, 0], rtol=1e-7)


@given(st.lists(st.just(0.0) | st.floats(1e-5, 0.02) | st.floats(0.02, 1), min_size=18, max_size=18))
def test_any_abridged_table_keeps_its_person_years(rates):
    table = life_table("mx", WEST.ages, [*rates, 0.25], "male", last_is_open=True)
    lived = single_age_person_years(table)
    assert_possible(lived)
    assert_allclose(np.add.reduceat(lived[0], table.ages), table.Lx / 1e5, rtol=1e-7)


@pytest.mark.parametrize("open_age", [80, 99, 130])
def test_a_single_age_table_is_kept_and_its_open_group_spread(open_age):
    ages = np.arange(open_age + 1)
    table = life_table("mx", ages, 0.001 + 1 / (1 + 2e4 * np.exp(-0.1 * ages)), "male", last_is_open=True)
    lived = single_age_person_years(table)
    assert_possible(lived)
    assert_allclose(np.add.reduceat(lived[0], ages), table.Lx / 1e5)


def test_a_table_must_start_at_birth():
    with refused("ages-incomplete", 20):
        single_age_person_years(life_table("qx", WEST.ages[5:], WEST.qx[5:], "male"))
