"""Fertility patterns, gains in life expectancy and migration patterns."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from popbridge.demography.fertility import coale_trussell_shares, shares_between, un_shares
from popbridge.demography.life_expectancy_gains import un_life_expectancy
from popbridge.demography.migration import migration_shares
from popbridge.demography.names import MIGRATION_PATTERNS, UN_PATTERNS
from support import refused

# Tables 2 and A.2 of the DemProj 4 manual. The first projected rate of 1989 is misprinted there as 161.
SURVEY = [84, 202, 203, 143, 97, 34, 5]
BANGLADESH = {
    (109, 289, 291, 250, 185, 107, 35): [
        [108, 287, 283, 234, 166, 93, 30],
        [105, 279, 254, 181, 111, 54, 16],
        [101, 269, 216, 123, 61, 24, 6],
        [95, 251, 164, 63, 22, 6, 1],
    ],
    (182, 260, 225, 169, 114, 56, 18): [
        [186, 266, 248, 213, 163, 91, 32],
        [181, 259, 222, 163, 108, 52, 16],
        [174, 248, 186, 108, 57, 22, 6],
        [161, 230, 136, 51, 17, 4, 1],
    ],
}


def test_table_2():
    shares = shares_between(SURVEY, np.ones(7), 3.84, 2, [3.84])[0]
    assert_allclose(100 * shares, [10.9, 26.3, 26.4, 18.6, 12.6, 4.4, 0.7], atol=0.05)


@pytest.mark.parametrize("unit", [1, 0.001])
@pytest.mark.parametrize("base", BANGLADESH)
def test_table_a2(base, unit):
    tfr = np.array([6, 5, 4, 3])
    assert_allclose(
        coale_trussell_shares(np.array(base) * unit, tfr) * tfr[:, None] * 200, BANGLADESH[base], atol=1
    )


@given(st.lists(st.just(0.0) | st.floats(0.001, 0.4), min_size=7, max_size=7).filter(any), st.floats(0, 12))
def test_coale_trussell_gives_shares_and_keeps_the_base(rates, tfr):
    shares = coale_trussell_shares(rates, [tfr, 5 * sum(rates)])
    assert_allclose(shares.sum(axis=1), 1)
    assert_allclose(shares[1], np.array(rates) / sum(rates))


@pytest.mark.parametrize(
    ("rates", "fault"),
    [
        ([10.9, 26.3, 26.4, 18.6, 12.6, 4.4, 0.7], ["unit-unclear", "99.9"]),
        ([1] * 7, ["unit-unclear", "35"]),
        ([0] * 7, ["out-of-range"]),
    ],
)
def test_rates_in_no_known_unit(rates, fault):
    with refused(*fault):
        coale_trussell_shares(rates, [3])


def test_un_tables_are_interpolated_held_and_rescaled():
    low, two, middle, seven, high = 100 * un_shares("un-asia", [1, 2, 2.5, 7, 9])
    assert_allclose([low, two], [[2.8, 31.1, 38.4, 21.1, 5.9, 0.7, 0]] * 2)
    assert_allclose(middle, [2.6, 27.3, 36.05, 23.35, 8.9, 1.75, 0.05])
    assert_allclose(high, seven)
    assert un_shares("un-arab", [4])[0, 0] == pytest.approx(7.6 / 101.6)
    for name in UN_PATTERNS:
        assert_allclose(un_shares(name, np.linspace(1, 8, 30)).sum(axis=1), 1)


def test_a_pattern_moves_with_the_tfr_or_else_with_time():
    start, end = np.eye(7)[:2]
    assert_allclose(shares_between(start, end, 6, 2, [7, 6, 5, 5, 2, 1])[:, 1], [0, 0, 0.25, 0.25, 1, 1])
    assert_allclose(shares_between(start, end, 2, 2, [2, 3, 2])[:, 1], [0, 0.5, 1])


def test_gains_follow_table_4():
    e0 = un_life_expectancy(60.2, "male", "middle", 17)
    assert_allclose(e0[[0, 1, 5, 10, 15, 16]], [60.2, 60.66, 62.5, 64.5, 66.5, 66.8])
    assert_allclose(un_life_expectancy(60, "female", "slow", 1), [60])


def test_gains_outside_the_table():
    assert un_life_expectancy(40, "female", "slow", 6)[-1] == pytest.approx(42)
    assert un_life_expectancy(90, "male", "fast", 6)[-1] == pytest.approx(90.5)
    assert un_life_expectancy(90, "male", "fast", 300)[-1] == 100


def test_the_standard_migration_schedule():
    shares = migration_shares("rogers-castro", "male", 80)
    # 0.023 at birth; 0.02 exp(-2) + 0.06 exp(-1) + 0.003 at age 20.
    assert shares[20] / shares[0] == pytest.approx(0.027779 / 0.023, rel=1e-4)
    assert shares.argmax() == 23


@pytest.mark.parametrize("name", MIGRATION_PATTERNS)
def test_migration_shares_do_not_depend_on_the_open_age(name):
    short, long = (migration_shares(name, "female", age) for age in (65, 130))
    assert_allclose([short.sum(), long.sum()], 1)
    assert_allclose(short, [*long[:65], long[65:].sum()])
