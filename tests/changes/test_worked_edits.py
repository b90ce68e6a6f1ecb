"""Edits, and the sizes that their warnings give, worked by hand."""

from datetime import date

import numpy as np
import pytest
from attrs import evolve
from numpy.testing import assert_allclose

import popbridge as pb
from popbridge.changes.effect_size import (
    difference_in_words,
    fixed_deaths_notes,
    stored_gap_notes,
    urban_gap_notes,
)
from popbridge.changes.fertility import with_pattern
from popbridge.changes.migration import net_migration_in_force
from popbridge.changes.open_age import low_open_age_notes, with_open_age
from popbridge.changes.schedules import GivenSchedules, with_schedules
from popbridge.changes.single_years import in_single_years
from popbridge.changes.year_labels import dated_by_method, yearly_methods_for
from support import noted, refused
from worked_builders import (
    HALVING_AT_FIRST,
    YOUNGEST,
    alike,
    by_year,
    extra_at,
    in_five_year_steps,
    level,
    said,
)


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
    noted(edited.notes, "survival-moved", " male ", "2001-2002")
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
    noted([note], "stored-results-gap", 2003, "+476", "+136 (+2.0%)", "+340", 2002, "+10.0%")
    assert note.sizes == pytest.approx([136, 0.1])


@pytest.mark.parametrize(("edited", "count"), [(10_010, 1), (10_100, 0)])
def test_a_small_gap_counts_only_beside_a_small_edit(edited, count):
    stored, rerun = people(10_000, 10_000, 10_000), people(10_000, 10_000, 10_001)
    assert len(stored_gap_notes(stored, rerun, people(10_000, 10_000, edited))) == count


def test_urban_people_that_a_rerun_moves_are_counted():
    stored, rerun = (people(100, 100, urban=people(50, last).population) for last in (50, 49))
    noted(urban_gap_notes(stored, rerun), "stored-urban-gap", "34 (2.0%)", 2001)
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
    assert noted([note], "extra-deaths-fixed", words, 2002).level == kind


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
    noted([note], "low-open-age", words, "65+", 2001)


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
    with refused("missing-assumption", "mortality"):
        pb.edit(level(mortality=None), model="cd-north")


def test_migrants_in_a_year_with_no_age_pattern_still_all_arrive():
    migration = pb.Migration(pb.SexSeries(0, 0), alike([0] * 17))
    edited = pb.edit(level(migration=migration), set={"net_migration_male": 70}, years=2001, run=True)
    assert_allclose(edited.results.migrants.sum(axis=2), [[0, 0], [70, 0], [0, 0]])
    counts = level(migration=pb.Migration(counts=extra_at(30, 0)))
    assert_allclose(by_year(pb.edit(counts, set={"net_migration_male": 1}), "net_migration"), 1)


@pytest.mark.parametrize(
    ("method", "day", "words"),
    [("calendar", (10, 1), "3 months later"), ("midyear", (10, 1), "3 months earlier")],
)
def test_a_format_with_no_base_date_says_which_way_the_day_moves(method, day, words):
    notes = []
    dated_by_method(level(method=method, base_date=date(2000, *day)), notes)
    assert words in said(notes, "base-moved")[0]


@pytest.mark.parametrize(("more", "first"), [({"final_year": 2007}, 2003), ({"years": (2001, 2002)}, 2001)])
def test_gains_begin_in_the_first_year_that_they_are_asked_for(more, first):
    edited = pb.edit(level(mortality=pb.Mortality(pb.SexSeries(50, 50), "cd-west")), gains="fast", **more)
    found = pb.indicators(edited, "e0_male")["e0_male"]
    assert found[first - 1] == pytest.approx(50)
    assert found[first] > 50.2


def test_extra_deaths_as_rates_count_mid_year_migrants_for_half_a_year():
    migration = pb.Migration(counts=extra_at(70, 400))
    projection = level(method="midyear", migration=migration, extra_deaths=extra_at(70, 110))
    # Half of the 400 end the year aged 70, so 1,000 + 100 are at risk.
    edited = pb.edit(projection, extra_deaths_as_rates=True)
    assert edited.mortality.survival.male[2001][70] == pytest.approx(0.89)


def test_a_pattern_by_single_age_keeps_its_ages_beside_one_in_groups():
    edited = with_pattern(level(), pb.AgeSeries([1] + [0] * 34), range(2002, 2003))
    assert_allclose(by_year(edited, "mean_age_of_childbearing"), [32.5, 32.5, 15.5])


def test_a_longer_projection_names_what_is_held_unless_its_last_year_is_edited():
    projection = level(fertility=pb.Fertility({2000: 4, 2002: 3}, [1] * 7))
    assert said(pb.edit(projection, final_year=2005).notes, "last-values-held")[0].endswith("2005: fertility")
    assert not said(
        pb.edit(projection, final_year=2005, set={"tfr": 2}, years=2005).notes, "last-values-held"
    )


def test_life_expectancy_added_in_one_year_leaves_the_gains_of_the_others():
    projection = level(mortality=pb.Mortality(pb.SexSeries(50, 50), "cd-west", "fast"))
    edited = pb.edit(projection, add={"e0_male": 3}, years=2001)
    added = np.subtract(by_year(edited, "e0_male"), by_year(projection, "e0_male"))
    assert_allclose(added, [0, 3, 0], atol=1e-6)


def test_gains_in_some_years_set_out_from_the_year_before_them():
    projection = level(mortality=pb.Mortality(pb.SexSeries([40, 50, 30], 60), "cd-west"))
    assert (
        "from 50.0 in 2001" in said(pb.edit(projection, gains="fast", years=2002).notes, "gains-applied")[0]
    )


def test_gains_within_a_five_year_step_set_out_from_the_step_before():
    edited = pb.edit(in_five_year_steps(), gains="fast", years=(2008, 2010))
    assert "from 45.0 in 2005" in said(edited.notes, "gains-applied")[0]
    assert said(edited.notes, "five-year-step")


def test_yearly_survival_replaces_whole_five_year_steps():
    by_step = np.repeat([0.99, 0.98], 5)[:, None] * np.ones(82)
    given = GivenSchedules(survival={"male": pb.AgeSeries(by_step, range(2006, 2016))})
    edited = with_schedules(in_five_year_steps(), given, range(2006, 2016), [])
    found = [edited.mortality.survival.male[year][6] for year in range(2005, 2016)]
    assert_allclose(found, [0.9] + [0.99**5] * 5 + [0.98**5] * 5)


@pytest.mark.parametrize("span", [range(2007, 2011), range(2006, 2013), range(2002, 2006)])
def test_yearly_survival_that_splits_a_five_year_step_is_refused(span):
    with refused("year-between-steps", "2001-2005"):
        with_schedules(
            in_five_year_steps(), GivenSchedules(survival={"male": pb.AgeSeries([0.99] * 82)}), span, []
        )


def test_migrants_by_single_age_leave_the_other_years_youngest_as_they_were():
    projection = level(mortality=HALVING_AT_FIRST, migration=pb.Migration(counts=YOUNGEST))
    given = GivenSchedules(migrants={"male": pb.AgeSeries([1] * 81)})
    counts = with_schedules(projection, given, range(2002, 2003), []).migration.counts.male
    assert_allclose([counts[2001][:5], counts[2002][:5]], [[160, 80, 40, 20, 10], [1] * 5])


def test_an_open_age_within_a_five_year_group_keeps_the_first_years_urban_people():
    everyone = pb.Population(*np.full((2, 17), 1000))
    urban = pb.Urban(pb.Population(*everyone.counts / 4), {2000: 25, 2002: 75})
    raised = with_open_age(level(population=everyone, urban=urban), 84)
    assert_allclose([raised.population.male[30], raised.urban.population.male[30]], [200, 50])


def test_five_year_ratios_are_refused_where_single_ages_are_needed():
    with refused("format-cannot-hold"):
        in_single_years(in_five_year_steps(), 80, [])


def test_the_first_of_january_relabels_the_results_too():
    notes = []
    moved = dated_by_method(pb.run(level(base_date=date(2000, 1, 1))), notes)
    assert moved.results.years == (1999, 2000, 2001)
    assert "1 January 2000 is 31 December 1999;" in notes[0].message


def test_five_year_ratios_give_no_infant_mortality_and_take_no_model_in_part():
    assert pb.indicators(in_five_year_steps(), "imr") == {"imr": {}}
    with refused("conflicting-arguments", field="mortality.model"):
        pb.edit(in_five_year_steps(), model="cd-north", years=(2006, 2010))


def test_extra_deaths_as_rates_come_off_the_stated_life_expectancy():
    mortality = pb.Mortality(pb.SexSeries(99, 99), survival=alike([0.99] * 82))
    edited = pb.edit(level(mortality=mortality, extra_deaths=extra_at(70, 100)), extra_deaths_as_rates=True)
    young = sum(0.99**age for age in range(1, 71))
    assert edited.mortality.life_expectancy.male[2001] == pytest.approx(young + (99 - young) * 0.89 / 0.99)


def test_a_pattern_supplied_for_one_year_leaves_the_years_between_given_ones():
    first, second = np.eye(81)[[20, 40]]
    pattern = alike({2000: first, 2002: 100 * second, 2003: 0 * first})
    projection = level(final_year=2003, migration=pb.Migration(pb.SexSeries(80, 0), pattern))
    edited = pb.edit(projection, set={"net_migration_male": 70}, years=2003, run=True)
    assert_allclose(edited.results.migrants[1, 0, [20, 40]], 40)


def test_a_table_of_migrants_takes_the_place_of_the_totals_in_its_years():
    given = GivenSchedules(migrants={"male": pb.AgeSeries([1] * 81)})
    edited = with_schedules(level(migration=pb.Migration(pb.SexSeries(10, 20))), given, range(2002, 2003), [])
    assert_allclose(by_year(edited, "net_migration"), [30, 30, 81 + 20])


def test_life_expectancy_added_for_both_sexes_moves_the_ratios_of_both():
    ratios = pb.edit(level(), add={"e0": -9}).mortality.survival
    assert_allclose([ratios.male[2001], ratios.female[2001]], 90 / 91)


def test_gains_on_constant_ratios_set_out_from_the_first_year():
    edited = pb.edit(level(mortality=pb.Mortality(survival=alike([0.98] * 82))), gains="fast")
    assert "from 49.0 in 2000" in said(edited.notes, "gains-applied")[0]


def test_the_oldest_are_spread_by_the_first_years_life_table():
    mortality = pb.Mortality(survival=alike({2000: [0.8] * 82, 2001: [0.5] * 82}))
    raised = with_open_age(level(mortality=mortality), 82, level_tail=True)
    assert_allclose(raised.population.male[80:], [200, 160, 640])
    rising, held = (
        with_open_age(level(mortality=pb.Mortality(pb.SexSeries(e0, e0), "cd-west")), 90).population.counts
        for e0 in ([40, 70, 70], 40)
    )
    assert_allclose(rising, held)


def test_an_edit_keeps_the_points_past_the_final_year():
    edited = pb.edit(level(fertility=pb.Fertility({2000: 4, 2010: 2}, [1] * 7)), set={"tfr": 1}, years=2001)
    assert edited.fertility.tfr[2006] == pytest.approx(2.8)


def test_a_formats_higher_open_age_keeps_extra_deaths_and_the_oldest_peoples_survival():
    restated = in_single_years(level(extra_deaths=extra_at(30, 50)), 100, [])
    assert_allclose(by_year(restated, "extra_deaths"), 100)
    assert_allclose(restated.mortality.survival.male[2001], 0.99)


def test_migrants_by_a_five_year_rate_are_counted_by_the_year():
    projection = in_five_year_steps(migration=pb.Migration(rates=alike(0.02 * (np.arange(17) == 6))))
    assert_allclose(net_migration_in_force(projection)[1:6], 0.02 * 900)


@pytest.mark.parametrize(("level_set", "ratio"), [(90, 90 / 91), (99.1, 0.99)])
def test_setting_life_expectancy_moves_the_ratios_unless_it_is_the_stated_one(level_set, ratio):
    stating = level(mortality=pb.Mortality(pb.SexSeries(99.1, 99.1), survival=alike([0.99] * 82)))
    assert_allclose(pb.edit(stating, set={"e0_male": level_set}).mortality.survival.male[2001], ratio)


@pytest.mark.parametrize(
    ("day", "method"), [(None, "midyear"), (date(2000, 12, 31), "calendar"), (date(2000, 7, 1), "midyear")]
)
def test_the_yearly_method_for_five_year_steps_follows_their_day(day, method):
    assert yearly_methods_for(in_five_year_steps(base_date=day))[0] == method


def test_gains_reach_the_second_sex_where_the_first_is_given_to_the_end():
    ratios = pb.SexAgeSeries([[0.98] * 82] * 3, [0.98] * 82)
    edited = pb.edit(level(mortality=pb.Mortality(survival=ratios)), gains="fast")
    assert_allclose(by_year(edited, "e0_male"), 49)
    assert by_year(edited, "e0_female")[1] > 49.2


def test_five_year_steps_count_from_the_first_year_whatever_it_is():
    projection = in_five_year_steps(first_year=2001, final_year=2011)
    edited = pb.edit(projection, gains="fast", years=(2009, 2011))
    assert "from 45.0 in 2006" in said(edited.notes, "gains-applied")[0]
    given = GivenSchedules(survival={"male": pb.AgeSeries([0.99] * 82)})
    ratios = with_schedules(projection, given, range(2001, 2007), []).mortality.survival.male
    assert_allclose([ratios[2006][6], ratios[2007][6]], [0.99**5, 0.9])


def test_five_year_steps_keep_their_day_in_a_format_with_no_base_date():
    notes = []
    dated_by_method(in_five_year_steps(base_date=date(2000, 7, 1)), notes)
    dated_by_method(in_five_year_steps(base_date=date(2000, 12, 31)), notes)
    assert not notes
