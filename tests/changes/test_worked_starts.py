"""Later first years and censuses, worked by hand."""

from datetime import date

import numpy as np
import pytest
from numpy.testing import assert_allclose

import popbridge as pb
from popbridge.changes.census import CensusFit
from popbridge.model.fields import Carried
from popbridge.tables import TableOptions
from support import noted, refused
from worked_builders import (
    BIRTHS,
    HALVING_AT_FIRST,
    YOUNGEST,
    alike,
    by_year,
    extra_at,
    in_five_year_steps,
    level,
    said,
    with_results,
)


def half_way(before, after, growth):
    """At the geometric mean of two totals, the second of which is `growth` times the first."""
    return before + (after - before) / (1 + growth**0.5)


def test_a_mid_year_census_moves_on_half_a_year_with_its_cohorts():
    # Half way from 2000 to 2001 there are about 995 at each age. The census finds twice as many aged 30.
    after = np.array([0.99 * BIRTHS / 2] + [990] * 79 + [1980])
    counted = half_way(1000, after, after.sum() / 81_000)
    counted[30] *= 2
    options = TableOptions(date=date(2001, 7, 1))
    later = pb.rebase(level(), 2001, pb.Population(counted, counted), options=options)
    assert_allclose(later.population.male[29:33], [990, 1485, 1485, 990])
    # Just over half of the year's growth of 1,828, less 10 of the 1,990 who were found.
    noted(later.notes, "census-moved", "2001-12-31", "+906 ", "+0.55%")


def test_a_census_with_no_day_says_how_much_half_a_year_would_move_it():
    later = pb.rebase(level(), 2001, level().population)
    noted(later.notes, "census-undated", "+0.56%")


def test_a_moving_pattern_sets_out_again_from_a_later_first_year():
    pattern = pb.MovingPattern([100, 0, 0, 0, 0, 0, 0], [0, 0, 0, 0, 0, 0, 100])
    later = pb.rebase(level(fertility=pb.Fertility([4, 3, 2], pattern)), 2001)
    assert_allclose(later.fertility.pattern.start, [50, 0, 0, 0, 0, 0, 50])
    assert_allclose(by_year(later, "mean_age_of_childbearing"), [32.5, 47.5])


def test_observed_urban_growth_goes_on_fading_from_the_old_first_year():
    urban = pb.Urban(pb.Population(*np.full((2, 81), 250)), growth=pb.UrbanGrowth(5, 2))
    weight = pb.rebase(level(urban=urban), 2001).urban.growth.observed_weight
    assert_allclose([weight[year] for year in (2001, 2020, 2025)], [24 / 25, 5 / 25, 0])


@pytest.mark.parametrize(("stored", "urban"), [(np.full((3, 2, 81), 100), 100), (None, 250)])
def test_a_later_start_takes_the_stored_people_with_none_below_zero(stored, urban):
    population = np.full((3, 2, 81), 1000)
    population[1, 0, 5] = -30
    split = pb.Urban(pb.Population(*np.full((2, 81), 250)), 25)
    later = pb.rebase(with_results(level(urban=split), population=population, urban=stored), 2001)
    assert_allclose(later.population.male[4:7], [1000, 0, 1000])
    assert_allclose(later.urban.population.male[4:7], [urban, 0, urban], rtol=1e-3)
    noted(later.notes, "negative-people-zeroed", " 30 ")


def test_twice_the_people_have_twice_the_extra_deaths():
    later = pb.rebase(level(extra_deaths=extra_at(30, 50)), 2000, level(2000).population)
    assert_allclose(by_year(later, "extra_deaths"), 200)
    noted(later.notes, "extra-deaths-scaled", 2002, "200 to 400")


def test_the_youngest_migrants_keep_their_ages_from_a_later_first_year():
    later = pb.rebase(level(mortality=HALVING_AT_FIRST, migration=pb.Migration(counts=YOUNGEST)), 2001)
    assert_allclose(later.results.migrants[1, :, :5], [[160, 80, 40, 20, 10]] * 2)


@pytest.mark.parametrize(
    ("year", "day", "aged_30_to_34"),
    [
        (2002, date(2002, 7, 1), 5 * (800 * 700) ** 0.5),
        (2002, date(2003, 12, 31), 5 * 700 * 0.99),
        # A year before, there were 1000 / 0.99 at each age, and in the last two groups together.
        (2000, date(2000, 7, 1), 5 * half_way(1000 / 0.99, 1000, 81 * 0.99 / 80)),
        (2000, date(2000, 12, 31), 5000),
    ],
)
def test_a_census_is_compared_with_the_people_of_its_own_day(year, day, aged_30_to_34):
    stored = with_results(level(), population=np.multiply.outer([1000, 800, 700], np.ones((2, 81))))
    census = pb.Population(*np.tile(np.arange(81), (2, 1)))
    found = pb.census_gaps(stored, census, year, options=TableOptions(date=day))
    assert_allclose([found.projected[0, 6], found.counted[0, 6]], [aged_30_to_34, 160])


@pytest.mark.parametrize(
    ("census_day", "year", "aged_29_to_31"),
    [
        (date(2003, 12, 31), 2002, [990, 990, 4950]),
        (date(1999, 12, 31), 2000, [5000 / 0.99, 1000 / 0.99, 1000 / 0.99]),
    ],
)
def test_beyond_the_first_and_final_years_a_large_cohort_keeps_its_people(census_day, year, aged_29_to_31):
    stored = with_results(level(), population=np.tile(np.where(np.arange(81) == 30, 5000, 1000), (3, 2, 1)))
    assert_allclose(CensusFit(stored, year, census_day, 81, 1).on_census_day[0, 29:32], aged_29_to_31)


def test_a_census_more_than_a_year_away_is_refused():
    with refused("inconsistent-values", "2002-07-01", 2000):
        pb.rebase(level(), 2000, level().population, options=TableOptions(date=date(2002, 7, 1)))


def test_a_census_by_five_years_is_split_along_the_line_of_its_ratios():
    counted = 5000 + 500 * np.arange(15)
    later = pb.rebase(level(), 2000, pb.Population(counted, counted))
    assert_allclose(later.population.male[30:35], [1560, 1580, 1600, 1620, 1640])
    assert said(later.notes, "census-open-group-spread")[0].startswith("the 24,000 people aged 70+")


def test_an_empty_age_group_does_not_bend_the_census_beside_it():
    people = np.tile(np.where(np.arange(81) // 5 == 6, 0, 1000), (2, 1))
    counted = [10_000] * 6 + [0] + [10_000] * 9 + [2000]
    later = pb.rebase(level(population=pb.Population(*people)), 2000, pb.Population(counted, counted))
    assert_allclose(later.population.counts, 2 * people, atol=1e-9)
    assert not said(later.notes, "census-open-group-spread")


def test_the_first_years_extra_deaths_follow_the_census_at_their_own_age():
    people = np.tile(np.where(np.arange(81) == 30, 3000, 1000), (2, 1))
    later = pb.rebase(level(extra_deaths=extra_at(30, 50)), 2000, pb.Population(*people))
    assert_allclose(by_year(later, "extra_deaths"), [300, 100, 100])


def test_gains_do_not_start_afresh_from_a_later_first_year():
    projection = level(mortality=pb.Mortality(pb.SexSeries(50, 50), "cd-west", "fast"))
    assert_allclose(by_year(pb.rebase(projection, 2001), "e0_male"), by_year(projection, "e0_male")[1:])


def test_people_whom_only_the_census_has_take_the_urban_share_of_all():
    people = np.tile(np.where(np.arange(81) == 30, 0, 1000), (2, 1))
    urban = pb.Urban(pb.Population(*0.4 * people), growth=pb.UrbanGrowth(5, 2))
    later = pb.rebase(level(population=pb.Population(*people), urban=urban), 2000, level().population)
    assert_allclose(later.urban.population.counts, 400)


@pytest.mark.parametrize(("year", "kept"), [(2000, True), (2001, False)])
def test_what_a_file_carries_is_kept_only_from_its_own_first_year(year, kept):
    later = pb.rebase(level(carried=Carried("spectrum", (b"",), "other modules")), year)
    assert (later.carried is not None, not said(later.notes, "carried-left-out")) == (kept, kept)


def test_a_census_a_year_late_is_a_fifth_of_a_five_year_step_on():
    people = np.multiply.outer([1000, 1000, 500, 500], np.ones((2, 17)))
    stored = with_results(in_five_year_steps(), population=people)
    found = pb.census_gaps(stored, stored.population, 2005, options=TableOptions(date=date(2006, 7, 1)))
    assert_allclose(found.projected, 1000 * 0.5 ** (1 / 5))


def test_a_moving_pattern_whose_tfr_first_rises_keeps_its_years_from_a_later_start():
    pattern = pb.MovingPattern([100, 0, 0, 0, 0, 0, 0], [0, 0, 0, 0, 0, 0, 100])
    later = pb.rebase(level(final_year=2003, fertility=pb.Fertility([4, 6, 3, 2], pattern)), 2001)
    assert_allclose(by_year(later, "mean_age_of_childbearing"), [17.5, 32.5, 47.5])


def test_even_a_few_young_migrants_keep_their_ages_from_a_later_first_year():
    mortality = pb.Mortality(survival=alike({2000: [1] + [0.5] * 81, 2001: [0.6] * 82}))
    later = pb.rebase(
        level(mortality=mortality, migration=pb.Migration(counts=alike([3.1] + [0] * 16))), 2001
    )
    assert_allclose(later.results.migrants[1, 0, :5], [1.6, 0.8, 0.4, 0.2, 0.1])
