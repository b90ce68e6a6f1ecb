"""Single steps worked by hand from the equations in docs/methods.md."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose

import popbridge as pb
from popbridge.engine.running import with_current_results
from popbridge.model.results import STALE
from support import noted, refused
from worked_builders import BIRTHS, alike, extra_at, level, said, with_results

AGES = np.arange(81)
# 1,320 at age 32, the middle of the childbearing ages.
SLOPED = pb.Population(2000 - 10 * AGES, 1000 + 10 * AGES)
NINE_IN_TEN = pb.Mortality(survival=alike([0.9] * 81 + [0.5]))


def results_of(**changes):
    return pb.run(level(**changes)).results


def five_yearly(**changes):
    fields = {
        "method": "five-year",
        "final_year": 2010,
        "population": pb.Population(*np.full((2, 17), 1000)),
        "mortality": pb.Mortality(survival=alike([0.9] * 17 + [0.5])),
    }
    return results_of(**fields | changes)


@pytest.mark.parametrize(
    ("method", "other_end"), [("calendar", 1330 / 0.9), ("midyear", 1310 * 0.9), ("demproj4", 1320)]
)
def test_the_first_years_births_and_deaths(method, other_end):
    results = results_of(method=method, population=SLOPED, mortality=NINE_IN_TEN)
    births = 3.5 * (1320 + other_end) / 2
    assert results.births[0] == pytest.approx(births)
    assert_allclose(results.deaths[0, 1, [0, 1, 31, 80]], [births / 2 / 10, 100, 130, 179 + 900])


def test_a_demproj4_step_takes_last_years_migrants_for_half_a_year():
    migration = pb.Migration(counts=alike({2000: 100 + AGES, 2001: 0 * AGES}))
    results = results_of(method="demproj4", mortality=NINE_IN_TEN, migration=migration)
    births = 3.5 * (900 + 131 * 0.95)
    oldest = 900 + 500 + 179 * 0.95 + 180 * 0.75
    assert results.births[1] == pytest.approx(births)
    assert_allclose(results.population[1, 0, [0, 1, 31, 80]], [births * 0.45 + 95, 995, 1023.5, oldest])
    assert not results.migrants[2].any()


@pytest.mark.parametrize(("age", "notes"), [(0, [True]), (1, [])])
def test_demproj4_says_how_many_infants_it_counts_twice(age, notes):
    results = results_of(method="demproj4", migration=pb.Migration(counts=extra_at(age, -70)))
    assert [" 140 " in one for one in said(results.notes, "infant-migrants-twice")] == notes


def test_a_five_year_step_takes_the_mean_of_its_years_and_the_sum_of_their_migrants():
    results = five_yearly(
        fertility=pb.Fertility({2000: 2, 2010: 4}, [1] * 7, {2000: 100, 2010: 200}),
        migration=pb.Migration(counts=alike({2000: [0] * 17, 2010: [100] * 17})),
    )
    # The years 2001 to 2005 have a mean TFR of 2.6, 130 boys to 100 girls, and 10 + 20 + ... + 50 migrants.
    births = 2.6 * (1000 + 900 + 150) / 2
    assert results.births[1] == pytest.approx(births)
    assert_allclose(results.population[1, 0, [0, 1, 16]], [births * 130 / 230 * 0.9 + 150, 1050, 1550])


def test_five_year_steps_take_the_mean_of_migration_rates_by_single_age():
    results = five_yearly(migration=pb.Migration(rates=alike(AGES / 10_000)))
    assert_allclose(
        results.migrants[1, 0, [1, 6, 16]], 5 * np.array([0.0007 * 900, 0.0032 * 900, 0.008 * 1400])
    )
    assert results.births[1] == pytest.approx(3.5 * (1000 + 900 * (1 + 5 * 0.0032)) / 2)


def test_a_groups_migration_rate_applies_to_the_survivors_at_each_of_its_ages():
    results = results_of(migration=pb.Migration(rates=alike(np.arange(17) / 100)))
    assert_allclose(results.migrants[1, 0, [4, 5, 9, 10, 80]], [0, 9.9, 9.9, 19.8, 0.16 * 1980])


def test_the_youngest_migrants_follow_the_first_years_survivors():
    mortality = pb.Mortality(survival=alike({2000: [1] + [0.5] * 81, 2001: [0.9] * 82}))
    results = results_of(mortality=mortality, migration=pb.Migration(counts=alike([310] + [0] * 16)))
    assert_allclose(results.migrants[1, 0, :5], [160, 80, 40, 20, 10])


def test_emigrants_are_trimmed_before_extra_deaths():
    results = results_of(migration=pb.Migration(counts=extra_at(5, -100)), extra_deaths=extra_at(5, 1000))
    assert_allclose([results.migrants[1, 0, 5], results.deaths[1, 0, 5]], [0, 1000], atol=1e-9)
    # Of each sex, 1,100 were to go from among 990, and then from among 980.1.
    noted(results.notes, "trimmed", "459.80", " 2 year", 2001)


@pytest.mark.parametrize(("gap", "warned"), [(0.1, False), (0.2, True), (-0.2, True)])
def test_five_year_ratios_are_held_against_the_stated_life_expectancy(gap, warned):
    implied = 5 * (sum(0.9**group for group in range(1, 17)) + 0.9**17 / 0.5)
    stated = pb.SexSeries(implied, [implied] * 6 + [implied + gap] * 5)
    results = five_yearly(mortality=pb.Mortality(stated, survival=alike([0.9] * 17 + [0.5])))
    words = f"female life expectancy of {implied:.2f} in 2010, but {implied + gap:.2f}"
    assert [words in one for one in said(results.notes, "life-expectancy-not-as-stated")] == [True] * warned


def test_gains_leave_a_life_expectancy_that_is_given_for_every_year():
    listed = pb.SexSeries([50, 51, 60, 58], [55, 56, 57, 70])
    without, with_gains = (
        results_of(final_year=2003, mortality=pb.Mortality(listed, "cd-west", gains))
        for gains in (None, "fast")
    )
    assert with_gains == without


def test_shares_that_spread_nothing_are_counted_by_year():
    pattern = alike([[1] * 17, [0] * 17, [0] * 17])
    results = results_of(migration=pb.Migration(pb.SexSeries(0, -50), pattern))
    noted(results.notes, "shares-sum-to-zero", " 2 year", 2001)


def test_every_ages_urban_odds_move_by_one_factor():
    urban = pb.Urban(pb.Population([200] * 81, [600] * 81), {2000: 40, 2001: 50})
    results = results_of(urban=urban)
    shares = results.urban[1, :, 30] / 990
    # Odds of 1/4 and 3/2, each times 3/2, and then scaled to half of the two sexes, who are as many.
    moved = np.array([3 / 11, 9 / 13])
    assert_allclose(shares, moved / moved.sum())


def test_an_age_that_no_one_had_starts_from_that_years_urban_share():
    nobody_aged_30 = np.where(AGES == 30, 0, 1000)
    people = pb.Population(nobody_aged_30, nobody_aged_30)
    urban = pb.Urban(pb.Population(*0.4 * people.counts), {2000: 40, 2001: 50})
    assert_allclose(results_of(population=people, urban=urban).urban[1, :, 29:31], 495)


def test_rural_people_are_scaled_where_urban_ones_would_pass_the_total():
    results = results_of(urban=pb.Urban(pb.Population([900] * 81, [100] * 81), 75))
    assert_allclose(results.urban[0, :, 30], [1000 - 100 / 2, 1000 - 900 / 2])
    assert "is 50.00% of the first year's population" in said(results.notes, "urban-rescaled")[0]


@pytest.mark.parametrize(("weight", "observed"), [(None, 24 / 25), (0.5, 0.5)])
def test_the_urban_share_follows_the_difference_in_growth(weight, observed):
    growth = pb.UrbanGrowth(5, 2, weight)
    results = results_of(urban=pb.Urban(pb.Population(*np.full((2, 81), 250)), growth=growth))
    total = 0.99 * (162_000 + BIRTHS)
    difference = observed * 0.03 + (1 - observed) * (0.044 - 0.028 * 0.25)
    assert results.urban[1].sum() == pytest.approx(0.25 * (total + difference * 0.75 * 162_000))


@pytest.mark.parametrize("absent", ["population", "fertility", "mortality"])
def test_a_projection_that_lacks_one_assumption_is_refused(absent):
    with refused("missing-assumption", absent):
        results_of(**{absent: None})


def test_empty_groups_split_without_a_warning():
    assert not results_of(population=pb.Population([0] * 17, [1000] * 17), final_year=2000).notes


def test_five_year_ratios_to_the_lowest_and_highest_open_ages_are_used_as_given():
    for groups in (14, 27):
        population = pb.Population(*np.full((2, groups), 1000))
        results = five_yearly(
            population=population, mortality=pb.Mortality(survival=alike([0.9] * (groups + 1)))
        )
        assert_allclose(results.population[1, 0, -2:], [900, 1800])


def test_demproj4_blames_its_fifth_roots_for_a_models_life_expectancy():
    results = results_of(method="demproj4", mortality=pb.Mortality(pb.SexSeries(60, 65), "cd-west"))
    assert said(results.notes, "life-expectancy-not-as-stated")[0].startswith("DemProj 4's fifth roots")


def test_results_computed_in_place_of_stored_ones_are_a_warning():
    notes = []
    with_current_results(level(), notes)
    with_current_results(pb.run(level()), notes, stored_will_do=False)
    assert [note.level for note in notes] == ["detail", "warning"]


@pytest.mark.parametrize("urban", [0, 1000])
def test_an_urban_share_of_none_or_all_divides_by_nothing(urban):
    results = results_of(urban=pb.Urban(pb.Population(*np.full((2, 81), urban)), urban / 10))
    assert_allclose(results.urban, results.population * urban / 1000)


def test_a_midyear_step_at_the_youngest_and_the_oldest_ages():
    mortality = pb.Mortality(survival=alike([0.7] + [0.9] * 79 + [0.8, 0.5]))
    migration = pb.Migration(counts=alike(100 + AGES))
    people = pb.Population(*np.tile(np.where(AGES == 79, 3000, 1000), (2, 1)))
    results = results_of(method="midyear", population=people, mortality=mortality, migration=migration)
    births = 3.5 * (1000 + 900 + 131.5 * 0.95) / 2
    # The open group takes its own 180 migrants and half of the 179, and 2,900 of its 4,000 live a year.
    expected = [0.7 * births / 2 + 50 * 2.4 / 3, 900 + 100.5 * 0.95, 2900 + 269.5 * 1.725 / 2]
    assert_allclose(results.population[1, 0, [0, 1, 80]], expected)


def test_mothers_who_come_by_a_five_year_rate_follow_their_own_groups_survival():
    mortality = pb.Mortality(survival=alike([0.5] + [0.9] * 17))
    results = five_yearly(mortality=mortality, migration=pb.Migration(rates=alike([0.02] * 17)))
    assert results.births[1] == pytest.approx(3.5 * (1000 + 900 * 1.1) / 2)


def test_stored_results_are_kept_unless_they_are_out_of_date():
    stored = with_results(level(), births=[1, 2, 3])
    assert with_current_results(stored, []).results.births[1] == 2
    stale = with_results(level(), births=[1, 2, 3], notes=[STALE])
    assert with_current_results(stale, []).results.births[1] == pytest.approx(BIRTHS)


def test_demproj4s_two_oldest_groups_of_migrants_each_have_their_own_survival():
    mortality = pb.Mortality(survival=alike([0.9] * 80 + [0.8, 0.5]))
    results = results_of(
        method="demproj4", mortality=mortality, migration=pb.Migration(counts=alike(100 + AGES))
    )
    assert results.population[1, 0, 80] == pytest.approx(800 + 500 + 179 * 0.9 + 180 * 0.75)


def test_gains_begin_the_year_after_the_last_given_one():
    mortality = pb.Mortality(pb.SexSeries({1990: 40, 2000: 50, 2001: 50}, 60), "cd-west", "fast")
    found = pb.indicators(level(mortality=mortality), "e0_male")["e0_male"]
    assert found[2001] == pytest.approx(50)
    assert found[2002] > 50.2


def test_migrants_in_groups_keep_their_ages_under_an_open_age_of_82():
    results = results_of(
        population=pb.Population(*np.full((2, 83), 1000)),
        mortality=pb.Mortality(survival=alike([0.99] * 84)),
        migration=pb.Migration(pb.SexSeries(0, 0), counts=alike([50] * 17)),
    )
    assert_allclose(results.migrants[1, 0, [30, 79, 80, 81, 82]], [10, 10, 50, 0, 0])
    assert not results.notes


def test_urban_people_split_above_an_ages_total_stay_in_their_five_year_group():
    given = np.where(np.arange(17) == 6, 950, 300)
    urban = pb.Urban(pb.Population(given, given), growth=pb.UrbanGrowth(5, 2))
    results = results_of(population=pb.Population(*np.full((2, 17), 1000)), urban=urban)
    assert results.urban[0, 0, 30:35].sum() == pytest.approx(950)
    assert results.urban[0, 0, 32] == pytest.approx(200)


def test_a_migration_rate_leaves_out_the_years_counted_migrants_and_adds_no_deaths():
    results = results_of(migration=pb.Migration(counts=extra_at(30, 100), rates=extra_at(30, 0.1)))
    found = [one[1, 0, 30] for one in (results.migrants, results.deaths, results.population)]
    assert_allclose(found, [100 + 99, 10, 990 + 199])


def test_a_large_open_group_does_not_bend_the_split_of_the_ages_below_it():
    people = [1000] * 16 + [5000]
    assert_allclose(results_of(population=pb.Population(people, people)).population[0, 0, :80], 200)


def test_extra_deaths_take_no_more_people_than_there_are():
    assert results_of(extra_deaths=extra_at(5, 5000)).deaths[1, 0, 5] == pytest.approx(1000)


def test_demproj4_splits_the_youngest_migrants_evenly():
    results = results_of(method="demproj4", migration=pb.Migration(counts=alike([310] + [0] * 16)))
    assert_allclose(results.migrants[1, 0, 1:7], [62] * 5 + [0])


def test_the_urban_share_grows_year_by_year_within_a_five_year_step():
    urban = pb.Urban(pb.Population(*np.full((2, 17), 250)), growth=pb.UrbanGrowth(5, 2, 1))
    totals, people = np.linspace(34_000, 0.9 * (32_000 + 3.5 * 950) + 1000, 6), 8500
    for before, after in pairwise(totals):
        people *= (after + 0.03 * (before - people)) / before
    assert five_yearly(urban=urban).urban[1].sum() == pytest.approx(people)
