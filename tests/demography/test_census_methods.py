"""The indices, the smoothing methods and BASEPOP, against the US Census Bureau's PAS workbooks."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from popbridge.demography import age_accuracy
from popbridge.demography.basepop import YEARS_BEFORE, surviving_children, yearly_births
from popbridge.demography.names import SMOOTHINGS
from popbridge.demography.smoothing import smooth_groups, smooth_single_ages, smoothed_ages
from popbridge.demography.splitting import group_by_five


def pas(shared, name):
    return json.loads((shared / "expected" / f"pas_{name}.json").read_text())


def test_whipple_and_myers_are_those_of_pas_singage(shared):
    table = pas(shared, "singage")
    people, published = np.array(table["population"], float), table["published"]
    assert round(age_accuracy.whipple(people) / 100, 2) == published["whipple_23_62"]
    assert round(float(age_accuracy.myers(people)), 2) == published["myers_pas_10_89_unhalved"]


def test_the_accuracy_index_is_that_of_pas_agesex(shared):
    table = pas(shared, "agesex")
    by_age, by_sex, index = age_accuracy.accuracy_scores(np.array((table["male"], table["female"]), float))
    assert [round(one, 3) for one in (*by_age, by_sex, index)] == list(table["published"].values())


@pytest.mark.parametrize("method", SMOOTHINGS)
def test_smoothing_is_that_of_pas_agesmth(shared, method):
    table = pas(shared, "agesmth")
    counts, published = table["population"], table["published"][method.replace("-", "_")]
    expected = [count if one is None else one for one, count in zip(published, counts, strict=True)]
    found, failed = smooth_groups(np.array(counts, float), method)
    if method == "strong":
        # PAS rounds the smoothed ten-year totals to whole persons before it splits them, and we do not.
        totals = found[:-1].reshape(-1, 2).sum(axis=1).round()
        found = smooth_groups(np.append(totals.repeat(2) / 2, found[-1]), "arriaga")[0]
    assert np.abs(found - expected).max() <= 0.5
    assert not failed.any()


def test_the_children_are_those_of_pas_basepop(shared):
    table = pas(shared, "basepop")

    def before_the_census(values, dates):
        early, late = np.array(table[values])
        part = (table["date"] - YEARS_BEFORE - table[dates][0]) / np.diff(table[dates])
        return early + part[:, None] * (late - early)

    male, female = (before_the_census(f"nLx_{sex}", "life_table_dates") / 1e5 for sex in ("male", "female"))
    women = np.array(table["female"][4:13], float)
    births = yearly_births(women, female[:, 3:], before_the_census("asfr_15_49", "asfr_dates"))
    shares = np.array([table["sex_ratio_at_birth"], 1]) / (1 + table["sex_ratio_at_birth"])
    found = surviving_children(births[:, None] * shares, np.stack((male, female[:, :3]), axis=1))
    assert found.round().tolist() == list(table["published"]["women_as_counted"].values())


def test_the_indices_at_their_extremes():
    on_zeros = (np.arange(101) % 10 == 0).astype(float)
    assert age_accuracy.whipple(np.ones(101)) == 100
    assert (age_accuracy.whipple(on_zeros), age_accuracy.myers(on_zeros)) == (500, 180)
    line = np.arange(200.0, 30, -10)
    assert age_accuracy.accuracy_scores(np.array((1.05 * line, line)))[2] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("method", ["arriaga", "karup-king-newton", "united-nations", "strong"])
def test_a_straight_line_is_smooth_already(method):
    line = np.arange(200.0, 30, -10)
    assert smooth_groups(line, method)[0] == pytest.approx(line)


def test_carrier_farrag_keeps_a_geometric_decline():
    falling = 1000 * 0.8 ** np.arange(17)
    assert smooth_groups(falling, "carrier-farrag")[0] == pytest.approx(falling)


@given(st.lists(st.integers(0, 1000), min_size=11, max_size=27), st.sampled_from(SMOOTHINGS))
def test_smoothing_keeps_the_total_and_the_other_ages_and_is_never_negative(counts, method):
    counts = np.array(counts, float)
    found = smooth_groups(counts, method)[0]
    others = ~np.isin(5 * np.arange(len(counts)), smoothed_ages(method, 5 * len(counts) - 5))
    assert found.min() >= 0
    assert others[-1]
    assert found[others].tolist() == counts[others].tolist()
    assert method == "united-nations" or found.sum() == pytest.approx(counts.sum())


@pytest.mark.parametrize("open_age", [65, 80, 97, 100])
@pytest.mark.parametrize("method", SMOOTHINGS)
def test_single_ages_lose_their_heaping_and_add_up_to_the_smoothed_groups(method, open_age):
    ages = np.arange(open_age + 1)
    counts = 1000 * np.exp(-0.03 * ages) * np.where(ages % 5, 1, 2)
    found = smooth_single_ages(counts, method)[0]
    assert group_by_five(found) == pytest.approx(smooth_groups(group_by_five(counts), method)[0])
    assert age_accuracy.whipple(found) == pytest.approx(100, abs=1)
    assert found[open_age // 5 * 5 :].tolist() == counts[open_age // 5 * 5 :].tolist()


def test_the_oldest_keep_their_counts_where_the_parabola_fails():
    counts = np.array([*range(1600, 200, -100), 250, 150, 45, 15, 2.5, 0.5, 0.1])
    found, failed = smooth_groups(counts, "arriaga")
    assert failed[18:20].all()
    assert found[18:] == pytest.approx(counts[18:])


def test_chance_in_thousands_of_small_areas_is_not_heaping():
    random, shape = np.random.default_rng(1), np.exp(-0.01 * np.arange(91))
    areas = [random.poisson(size * shape, (2, 91)).astype(float) for size in np.geomspace(0.1, 300, 1500)]
    assert not any(age_accuracy.is_heaped(one, 1) for one in areas)
    assert not any(age_accuracy.is_heaped(group_by_five(one), 5) for one in areas)
