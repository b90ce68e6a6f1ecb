"""Edits, and the sizes that their warnings give, worked by hand."""

import numpy as np
import pytest
from attrs import evolve
from numpy.testing import assert_allclose

import popbridge as pb
from popbridge.changes.effects import (
    difference_in_words,
    fixed_deaths_notes,
    stored_gap_notes,
    urban_gap_notes,
)
from popbridge.changes.fertility import with_pattern
from popbridge.changes.open_age import low_open_age_notes, with_open_age
from popbridge.changes.single_years import in_single_years
from worked_builders import alike, extra_at, level, said


def by_year(projection, name, **only):
    return list(pb.indicators(projection, name, **only)[name].values())


def people(*each, **more):
    """Results from 2000 with so many in each of 34 five-year groups, year by year."""
    population = np.multiply.outer(each, np.ones((2, 17)))
    return pb.Results(years=range(2000, 2000 + len(each)), population=population, **more)


@pytest.mark.parametrize(
    ("change", "male", "female"),
    [
        ({"set": {"net_migration": 100}}, 50, 50),
        ({"add": {"net_migration": 100}}, 100, 110),
        ({"multiply": {"net_migration": 3}}, 150, 180),
        ({"set": {"net_migration_male": 100}}, 100, 60),
        ({"add": {"net_migration_female": 100}}, 50, 160),
        ({"multiply": {"net_migration_male": 3}}, 150, 60),
    ],
)
def test_net_migration_is_totals_and_counts_together_and_only_a_number_for_both_is_halved(
    change, male, female
):
    migration = pb.Migration(pb.SexSeries(10, 20), counts=extra_at(30, 40))
    edited = pb.edit(level(migration=migration), years=2001, **change)
    assert_allclose(by_year(edited, "net_migration", sex="male"), [50, male, 50])
    assert_allclose(by_year(edited, "net_migration", sex="female"), [60, female, 60])


def test_rates_beside_counts_join_them_in_the_edited_year_alone():
    migration = pb.Migration(counts=extra_at(30, 40), rates=extra_at(60, 0.1))
    edited = pb.edit(level(migration=migration), add={"net_migration_male": 139}, years=2001, run=True)
    assert_allclose(edited.results.migrants[1:, 0][:, [30, 60]], [[80, 198], [40, 0.1 * 1000 * 0.99**2]])


@pytest.mark.parametrize(("operation", "ends"), [("add", [6, 4]), ("multiply", [8, 4])])
def test_one_number_for_all_years_keeps_the_given_points(operation, ends):
    projection = level(fertility=pb.Fertility({2000: 4, 2010: 2}, [1] * 7))
    assert pb.edit(projection, **{operation: {"tfr": 2}}).fertility.tfr == pb.Series(ends, [2000, 2010])


def test_extra_deaths_times_one_keep_their_results():
    done = pb.run(level(extra_deaths=extra_at(30, 5)))
    assert pb.edit(done, multiply={"extra_deaths": 1}).results is done.results


def test_a_later_tfr_leaves_the_earlier_years_of_a_moving_pattern():
    pattern = pb.MovingPattern([100, 0, 0, 0, 0, 0, 0], [0, 0, 0, 0, 0, 0, 100])
    edited = pb.edit(level(fertility=pb.Fertility([4, 3, 2], pattern)), set={"tfr": 1}, years=2002)
    assert_allclose(edited.fertility.pattern[2001], [50, 0, 0, 0, 0, 0, 50])
    assert_allclose(by_year(edited, "mean_age_of_childbearing"), [17.5, 32.5, 47.5])


def test_an_edit_names_its_years():
    edited = pb.edit(level(), add={"e0_male": -9}, years=(2001, 2002))
    assert "male ones for 2001-2002 were moved" in said(edited.notes, "survival-moved")[0]
    # With one ratio s at all ages, life expectancy is s / (1 - s).
    assert_allclose(edited.mortality.survival.male[2001], 90 / 91)
    longer = pb.edit(
        level(mortality=pb.Mortality(pb.SexSeries(50, 50), "cd-west")), gains="fast", final_year=2007
    )
    reached = by_year(longer, "e0_male")[-1]
    assert f"from 50.0 in 2002 to {reached:.1f} in 2007" in said(longer.notes, "gains-applied")[0]


def test_extra_deaths_in_the_open_group_are_shared_by_all_who_end_the_year_in_it():
    older = np.append(np.full(80, 1000), 3000)
    projection = level(
        final_year=2001, population=pb.Population(older, older), extra_deaths=extra_at(80, 400)
    )
    edited = pb.edit(projection, extra_deaths_as_rates=True)
    assert_allclose(edited.mortality.survival.male[2001][-3:], [0.99, 0.89, 0.89])
    assert said(edited.notes, "extra-deaths-as-rates")[0].startswith("800 AIDS or other")


def test_extra_deaths_as_rates_say_how_many_births_they_cost():
    projection = level(final_year=2001, extra_deaths=alike([0] * 15 + [500] * 35 + [0] * 31))
    # The mean number of women falls by 250 at each age: 3.5 x 250 births, of whom 99% live, among 128,828.
    edited = pb.edit(projection, extra_deaths_as_rates=True)
    assert said(edited.notes, "extra-deaths-as-rates")[0].endswith("-866 people (-0.67%, in 2001)")


@pytest.mark.parametrize(("tfr", "total", "young"), [(7, "+2.1%", "+11.1%"), (3.4, "-0.06%", "-0.32%")])
def test_a_difference_is_given_for_all_and_for_the_ages_that_move_most(tfr, total, young):
    # Of 163,828 people in 2001, 31,168 are under 15, and each child a woman adds 985 to both.
    before, after = (level(final_year=2001, fertility=pb.Fertility(one, [1] * 7)) for one in (3.5, tfr))
    words = f"in 2001 the total changes by {total}, and those aged under 15 by {young}"
    assert difference_in_words(before, after) == words


def test_a_gap_in_stored_results_is_told_apart_from_the_edit():
    (note,) = stored_gap_notes(
        people(100, 100, 100, 200), people(100, 101, 110, 204), people(100, 101, 120, 214)
    )
    assert "total in 2003 by +476 people: +136 (+2.0%) is that gap, and +340 is the edit" in note.message
    assert "widest in 2002, at +10.0%" in note.message


@pytest.mark.parametrize(("edited", "count"), [(10_010, 1), (10_100, 0)])
def test_a_small_gap_counts_only_beside_a_small_edit(edited, count):
    stored, rerun = people(10_000, 10_000, 10_000), people(10_000, 10_000, 10_001)
    assert len(stored_gap_notes(stored, rerun, people(10_000, 10_000, edited))) == count


def test_urban_people_that_a_rerun_moves_are_counted():
    stored, rerun = (people(100, 100, urban=people(50, last).population) for last in (50, 49))
    assert urban_gap_notes(stored, rerun)[0].message.endswith("by 34 (2.0%) in 2001")
    assert not urban_gap_notes(stored, stored)


@pytest.mark.parametrize(
    ("deaths", "final", "words", "kind"),
    [
        (50, 150, "about 50 more", "warning"),
        (50, 80, "about 20 fewer", "warning"),
        (2, 1500, "56 more", "warning"),
    ],
)
def test_fixed_extra_deaths_say_how_many_their_old_rates_would_give(deaths, final, words, kind):
    projection = level(extra_deaths=extra_at(30, deaths))
    (note,) = fixed_deaths_notes(projection, people(100, 100, 100), people(100, 100, final))
    assert (note.level, f"{words} up to 2002" in note.message) == (kind, True)


def test_a_few_fixed_extra_deaths_among_many_people_are_a_detail():
    projection = level(extra_deaths=extra_at(30, 50))
    (note,) = fixed_deaths_notes(projection, people(10, 10, 1e5), people(10, 10, 2e5))
    assert note.level == "detail"


@pytest.mark.parametrize(("off", "words"), [(-3000, "(3,000) fewer"), (6000, "(6,000) more")])
def test_a_low_open_age_says_how_many_old_people_it_moves(off, words):
    low = with_open_age(level(), 65)
    finer = pb.run(with_open_age(low, 80)).results
    population = finer.population.copy()
    population[1, 0, -1] += off
    (note,) = low_open_age_notes(low, evolve(finer, population=population))
    assert f"{words} people aged 65+ in 2001" in note.message


@pytest.mark.parametrize(("open_age", "how"), [(70, "were summed"), (90, "were spread")])
def test_a_moved_open_age_says_what_became_of_the_oldest(open_age, how):
    assert how in said(pb.edit(level(), open_age=open_age).notes, "open-age-moved")[0]


def test_patterns_of_seven_and_nine_groups_meet_in_nine():
    edited = with_pattern(level(), pb.AgeSeries([1, 0, 0, 0, 0, 0, 0, 0, 3]), range(2002, 2003))
    assert_allclose(edited.fertility.pattern.values[1:], [[0] + [100 / 7] * 7 + [0], [25] + [0] * 7 + [75]])


@pytest.mark.parametrize(("method", "old", "new"), [("calendar", 66, 131), ("five-year", 14, 27)])
def test_a_level_tail_carries_the_open_groups_survival_on(method, old, new):
    projection = level(
        method=method,
        final_year=2005,
        population=pb.Population(*np.full((2, old), 1000)),
        mortality=pb.Mortality(survival=alike([[0.95] * (old - 1) + [0.8, 0.8]] * 6)),
    )
    raised = with_open_age(projection, 130, level_tail=True)
    assert_allclose(raised.mortality.survival.male[2003], [0.95] * (old - 1) + [0.8] * (new - old + 2))
    assert_allclose(raised.population.male[old - 1 : old + 1], [200, 160])


def test_five_year_ratios_to_the_highest_open_age_are_closed_as_five_year_ratios():
    mortality = pb.Mortality(survival=alike([0.8] * 28))
    people = pb.Population(*np.full((2, 27), 1000))
    lowered = with_open_age(
        level(method="five-year", final_year=2005, population=people, mortality=mortality), 80
    )
    assert_allclose(lowered.mortality.survival.male[2000], [0.8] * 18)
    assert lowered.population.male[-1] == 11_000


def test_a_method_that_a_format_lacks_becomes_the_first_that_it_has():
    assert in_single_years(level(method="demproj4"), 80, []).method == "calendar"


def test_extra_deaths_as_rates_allow_for_the_migrants_that_survivors_bring():
    rates = pb.Migration(rates=extra_at(70, 0.25))
    edited = pb.edit(level(migration=rates, extra_deaths=extra_at(70, 125)), extra_deaths_as_rates=True)
    assert edited.mortality.survival.male[2001][70] == pytest.approx(0.89)


def test_fixed_extra_deaths_are_sized_for_a_single_step():
    projection = level(final_year=2001, extra_deaths=extra_at(30, 50))
    assert "100 more" in fixed_deaths_notes(projection, people(100, 100), people(100, 200))[0].message


def test_a_pattern_by_year_keeps_its_own_figures_in_the_years_not_edited():
    given = pb.AgeSeries(np.full((3, 7), 2), range(2000, 2003))
    edited = with_pattern(level(fertility=pb.Fertility(3, given)), "un-asia", range(2002, 2003))
    assert_allclose(edited.fertility.pattern[2001], 2)


def test_a_series_added_in_all_years_is_added_year_by_year():
    projection = level(fertility=pb.Fertility({2000: 4, 2010: 2}, [1] * 7))
    assert_allclose(by_year(pb.edit(projection, add={"tfr": {2000: 0, 2002: 1}}), "tfr"), [4, 4.3, 4.6])


def test_new_ages_take_the_open_groups_migration_rate():
    raised = with_open_age(level(migration=pb.Migration(rates=extra_at(80, 0.1))), 85)
    assert_allclose(raised.migration.rates.male[2000][79:], [0] + [0.1] * 6)


def test_survival_that_is_the_same_in_all_years_takes_a_higher_open_age():
    assert_allclose(with_open_age(level(), 90, level_tail=True).mortality.survival.male[2000], [0.99] * 92)


def test_a_model_is_refused_where_there_is_no_mortality_to_reshape():
    with pytest.raises(pb.PopbridgeError, match="no mortality assumption"):
        pb.edit(level(mortality=None), model="cd-north")
