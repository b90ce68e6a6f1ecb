import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from popbridge.demography.life_table import life_table
from support import noted, refused

AGES = np.array([0, 1, *range(5, 85, 5)])


def siler(age):
    """Survivors under a known hazard: infant, background and senescent."""
    return np.exp(-0.05 * -np.expm1(-2 * age) - 0.001 * age - 4e-4 * np.expm1(0.09 * age))


def true_columns(bounds):
    """m(x) of the groups between the bounds, and e(x) at each bound, by numerical integration."""
    alive = siler(np.arange(0.005, 140, 0.01))
    remaining = (alive[::-1].cumsum()[::-1] / 100)[bounds * 100]
    return np.diff(siler(bounds)) / np.diff(remaining), remaining / siler(bounds)


RATES, _ = true_columns(np.append(AGES, 85))


def published(shared, name):
    return json.loads((shared / "expected" / name).read_text())


def test_mortpak_1988_printout(shared):
    case = published(shared, "liftb_mortpak1988.json")
    table = life_table("mx", case["input"]["age"], case["input"]["mx"], "female")
    assert_allclose(table.ex, case["output"]["ex"], atol=0.002)
    assert table.mx[-1] == pytest.approx(case["output"]["open_mx"], abs=5e-5)


def test_the_un_translation_of_liftb(shared):
    for case in published(shared, "liftb_abacus_reference.json")["cases"]:
        expected = case["table"]
        ages = expected["age"][: len(case["input"])]
        table = life_table(
            case["input_type"][0], ages, case["input"], case["sex"][0], open_age=case["output_open_age"][0]
        )
        assert_allclose(table.qx, expected["qx"], atol=1e-6)
        # Where q(x) passes 0.9, LIFTB applies Greville's formula beyond its range and this table does not.
        sound = table.ages < 90
        assert_allclose(table.ex[sound], np.array(expected["ex"])[sound], atol=0.002)
        assert_allclose(table.ex, expected["ex"], atol=0.1)


def test_india_sample_registration_system(shared):
    for case in published(shared, "liftb_india_srs_2020_24.json")["cases"]:
        table = life_table("qx", case["input"]["age"], case["input"]["qx"], case["input"]["sex"])
        for column, tolerance in (("lx", 3), ("Lx", 15), ("ex", 0.06)):
            assert_allclose(getattr(table, column), case["output"][column], atol=tolerance)


@pytest.mark.parametrize("ages", [AGES, np.arange(101)])
def test_a_known_hazard_is_recovered(ages):
    rates, expectancies = true_columns(ages)
    table = life_table("mx", ages, [*rates, 1 / expectancies[-1]], "male", last_is_open=True)
    # At birth the Coale-Demeny separation factors, not this hazard, place the deaths.
    assert table.ex[0] == pytest.approx(expectancies[0], abs=0.03)
    assert_allclose(table.ex[2:], expectancies[2:], atol=0.005)
    assert_allclose(table.lx, 1e5 * siler(ages), rtol=0.001)
    extrapolated = life_table("mx", ages[:-1], rates, "male")
    assert extrapolated.ex[-1] == pytest.approx(expectancies[-1], rel=0.1)


@pytest.mark.parametrize("single", [False, True])
def test_the_three_columns_give_one_table(single):
    ages = np.arange(90) if single else AGES
    table = life_table("mx", ages, true_columns(np.arange(91))[0] if single else RATES, "female")
    for column, scale in (("qx", 1), ("lx", 1e-5)):
        again = life_table(column, table.ages, getattr(table, column) * scale, "female")
        assert_allclose(again.Lx, table.Lx, rtol=1e-6)


def test_an_open_rate_closes_the_table():
    assert life_table("mx", AGES, [*RATES[:-1], 0.125], "male", last_is_open=True).ex[-1] == pytest.approx(8)


def test_the_open_age_changes_no_life_expectancy():
    short, long = (life_table("mx", AGES, RATES, "male", open_age=age) for age in (60, 110))
    assert (short.ages[-1], long.ages[-1]) == (60, 110)
    assert_allclose(short.ex, long.ex[:14])


def test_very_high_rates_give_the_constant_hazard_probability():
    table = life_table("mx", [*AGES, 85, 90, 95], [*RATES, 0.9, 1.5, 2.0], "male", last_is_open=True)
    assert_allclose(1 - table.qx[-3:-1], np.exp([-4.5, -7.5]))


def test_zero_deaths_in_a_small_population():
    rates = RATES.copy()
    rates[[0, 1, 3, 5, 6]] = 0
    table = life_table("mx", AGES, rates, "female")
    assert_allclose(table.Lx[[0, 1]], [1e5, 4e5])
    assert table.lx[5] == table.lx[7]
    assert_allclose(table.mx[:-1], rates, atol=1e-12)


def test_a_table_that_starts_at_twenty():
    table = life_table("mx", AGES[5:], RATES[5:], "male")
    assert (table.ages[0], table.lx[0]) == (20, 1e5)
    assert_allclose(table.ex, life_table("mx", AGES, RATES, "male").ex[5:], atol=0.001)


def test_an_unsteady_old_age_leaves_a_note():
    notes = []
    life_table("mx", AGES, [*RATES[:-1], RATES[-2] * 0.99], "male", notes=notes)
    noted(notes, "closure-uncertain")


@pytest.mark.parametrize(
    ("column", "ages", "values", "fault"),
    [
        ("mx", AGES, RATES * 1000, ["out-of-range", "age 0:", "1,000"]),
        ("mx", AGES, [np.nan, *RATES[1:]], ["out-of-range", "age 0:", "nan"]),
        ("mx", AGES, [*RATES[:12], *[0] * 6], ["no-solution"]),
        ("mx", AGES[:10], RATES[:10], ["too-little-data", "45"]),
        ("mx", [0, *range(2, 87, 5)], RATES, ["ages-incomplete", "2"]),
        ("mx", AGES, RATES[1:], ["wrong-length", "18", "17"]),
        ("qx", AGES, [0.1, 1.2, *RATES[2:]], ["out-of-range", "age 1:", "1.2"]),
        ("qx", AGES, [0.1, 1, *RATES[2:]], ["inconsistent-values", "age 1:"]),
        ("lx", AGES, [1, 0.9, 0.95, *[0.5] * 15], ["inconsistent-values", "age 5:", "0.95"]),
        ("lx", AGES, [0] * 18, ["too-little-data"]),
    ],
)
def test_bad_input(column, ages, values, fault):
    with refused(*fault):
        life_table(column, ages, values, "male")


@given(st.lists(st.just(0.0) | st.floats(1e-6, 0.05) | st.floats(0.05, 3), min_size=17, max_size=17))
def test_any_rates_give_a_consistent_table(rates):
    table = life_table("mx", AGES, [*rates, 0.3], "female", last_is_open=True)
    assert ((table.qx[:-1] >= 0) & (table.qx[:-1] < 1)).all()
    assert_allclose(table.mx[:-1], rates, rtol=1e-6, atol=1e-12)
    assert ((table.ax[:-1] > 0) & (table.ax[:-1] < np.diff(AGES))).all()
