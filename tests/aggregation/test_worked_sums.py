"""Sums and scaled parts worked by hand."""

from datetime import date

import numpy as np
import pytest
from attrs import evolve
from numpy.testing import assert_allclose

import popbridge as pb
from popbridge.demography.overlap import whole_among
from popbridge.engine.cohort import project
from popbridge.engine.inverse import Counts, implied_schedules
from popbridge.engine.schedules import schedules_of
from support import refused
from worked_builders import BIRTHS, alike, extra_at, figure, level, said, with_results


def test_weighted_and_pooled_rates():
    other = level(
        3000, fertility=pb.Fertility(7, [1] * 7, 100), mortality=pb.Mortality(survival=alike([0.95] * 82))
    )
    weighted, pooled = (pb.aggregate([level(), other], rates=rates) for rates in ("weighted", "pooled"))
    assert figure(weighted, "tfr") == pytest.approx((3.5 * 990 + 7 * 2850) / (990 + 2850))
    assert figure(pooled, "tfr") == pytest.approx((3.5 * 995 + 7 * 2925) / (995 + 2925))
    assert_allclose(pooled.mortality.survival.male[2001][1:], 0.96)


def test_a_sum_over_common_years_names_them_and_each_parts():
    total = pb.aggregate([level(final_year=2004), level(3000, final_year=2006)], common_years=True)
    (message,) = said(total.notes, "sum-common-years")
    assert "2000-2004:" in message
    assert "2000-2006" in message
    assert "dates" not in message
    assert "more" not in message


def test_a_control_that_ends_early_names_the_years_that_it_needs():
    with refused("year-not-covered", "2000-2004"):
        pb.scale_to_control([level(final_year=2004), level(3000, final_year=2004)], level(8000))


def test_parts_share_the_controls_first_year_migrants_by_their_people():
    def migrating(people, *migrants):
        counts = alike([extra_at(30, one).male.values for one in migrants])
        return level(people, migration=pb.Migration(counts=counts))

    small, large = pb.scale_to_control([migrating(1000, 10, 0, 0), level(3000)], migrating(4000, 50, 0, 0))
    assert_allclose([part.results.migrants[0, 0, 30] for part in (small, large)], [10 + 10, 30])


def test_a_sum_of_two_years_can_be_rerun_where_a_part_lacks_the_first_years_births():
    by_sex = {f"births_{sex}": {2001: BIRTHS / 2} for sex in ("male", "female")}
    part = with_results(level(final_year=2001), births=None, indicators=by_sex)
    total = pb.aggregate([part, level(3000, final_year=2001)], rates="pooled")
    assert figure(pb.run(total), "births") == pytest.approx(4 * BIRTHS)


def test_a_whole_is_found_among_more_parts_than_are_tried():
    parts = np.random.default_rng(0).uniform(1000, 2000, (100, 34))
    whole, members, _ = whole_among(np.vstack([parts, parts.sum(axis=0)]), [None] * 101, [False] * 101)
    assert (whole, len(members)) == (100, 100)


def test_a_rerun_of_a_sum_keeps_its_urban_share():
    total = pb.aggregate([level(urban=pb.Urban(percent=30)), level(3000, urban=pb.Urban(percent=50))])
    assert figure(pb.run(total), "percent_urban") == pytest.approx(45)


@pytest.mark.parametrize(("off", "found"), [(1.4, True), (1.6, False)])
def test_eight_villages_rounded_to_persons_may_miss_their_whole_by_one_and_a_half_a_cell(off, found):
    parts = np.random.default_rng(0).uniform(20, 120, (8, 34))
    whole = parts.sum(axis=0) + off * (-1) ** np.arange(34)
    assert bool(whole_among(np.vstack([parts, whole]), [None] * 9, [False] * 9)) == found


def test_the_weighted_tfr_counts_women_from_15_to_49():
    def only_aged(*ages):
        return pb.Population(*1000 * np.tile(np.isin(np.arange(81), ages), (2, 1)))

    young = level(title="Young", population=only_aged(14, 15), fertility=pb.Fertility(2, [1] * 7))
    old = level(title="Old", population=only_aged(48, 49, 50), fertility=pb.Fertility(5, [1] * 7))
    assert pb.indicators(pb.aggregate([young, old]), "tfr")["tfr"][2000] == pytest.approx((2 + 2 * 5) / 3)


def test_a_part_that_stores_no_migrants_or_deaths_gives_those_of_its_assumptions():
    migration = pb.Migration(counts=extra_at(30, 100))
    part = with_results(level(method="midyear", migration=migration), migrants=None, deaths=None)
    total = pb.aggregate([part, level(3000, method="midyear")], rates="pooled")
    assert_allclose(total.results.migrants[1, 0, 30:32], 50)
    assert_allclose(total.mortality.survival.male[2001], 0.99)


def test_a_sum_keeps_empty_ages_empty_and_fertility_under_15():
    people = pb.Population(*np.tile(np.where(np.arange(81) == 70, 0, 1000), (2, 1)))
    part = level(population=people, fertility=pb.Fertility(4, [1] * 8 + [0]))
    parts = [part, evolve(part, title="Other", population=pb.Population(*3 * people.counts))]
    again = pb.run(pb.aggregate(parts, rates="pooled")).results
    assert not again.population[0, :, 70].any()
    assert again.births[1] == pytest.approx(4 * 3980)
    assert_allclose(pb.aggregate(parts).fertility.pattern[2001], [0.1] * 8 + [0])


def test_deaths_beyond_all_of_a_cohort_are_extra_deaths_of_its_migrants():
    guess = schedules_of(level(final_year=2001))
    outcome = project(guess)
    deaths = outcome.deaths.copy()
    deaths[1, 0, 30], deaths[1, 0, 40] = 1300, 0
    births = np.stack([outcome.births / 2] * 2, axis=1)
    found = implied_schedules(Counts(outcome.population, births, deaths), guess)
    assert_allclose(found.survival[1, 0, [30, 40]], [0, 1])
    assert_allclose(found.extra_deaths[1, 0, [30, 40]], [300, 0])
    assert_allclose(found.migrants[1, 0, [30, 40]], [990 + 300, -10])


def test_a_control_with_older_ages_gives_the_parts_its_life_expectancy():
    people = pb.Population(*np.full((2, 66), 1000))
    low = level(final_year=2000, population=people, mortality=pb.Mortality(survival=alike([0.99] * 67)))
    parts = [low, evolve(low, title="Other", population=pb.Population(*3 * people.counts))]
    control = level(final_year=2000, mortality=pb.Mortality(survival=alike([0.99] * 80 + [0, 0])))
    # The control's people all die by 80. One death rate for all aged 65+ would not give that.
    expected = sum(0.99**age for age in range(1, 81))
    for part in pb.scale_to_control(parts, control):
        assert pb.indicators(pb.run(part), "e0_male")["e0_male"][2000] == pytest.approx(expected)


def test_a_sum_says_when_a_part_has_no_day():
    dated = level(base_date=date(2000, 12, 31), method="five-year", final_year=2005)
    total = pb.aggregate([dated, level(3000, method="five-year", final_year=2005)])
    assert "no stated day" in said(total.notes, "sum-undated-part")[0]


def test_parts_in_proportion_are_told_from_a_whole_by_their_region_codes():
    coded = [level(people, region_code=people) for people in (5000, 3000, 2000)]
    with refused("sum-holds-whole"):
        pb.aggregate([level(5000), *coded[1:]])
    assert not said(pb.aggregate(coded).notes, "sum-may-hold-whole")
    assert_allclose(pb.aggregate(coded).results.population[0], 10_000)


def test_a_countrys_whole_is_found_among_parts_that_name_no_country():
    parts = np.random.default_rng(0).uniform(1000, 2000, (3, 34))
    assert whole_among(np.vstack([parts, parts.sum(axis=0)]), [None] * 3 + [454], [False] * 4)[0] == 3


def test_a_parts_ratios_decide_a_sums_life_expectancy_whatever_the_part_states():
    stating = level(mortality=pb.Mortality(pb.SexSeries(70, 70), survival=alike([0.99] * 82)))
    assert figure(pb.aggregate([stating, level(3000)], rates="pooled"), "e0_male") == pytest.approx(99)


def test_scaled_parts_without_assumptions_get_the_migrants_that_balance_them():
    def results_alone(projection):
        results = evolve(
            pb.run(projection).results, indicators={"sex_ratio_at_birth": {2000: 100, 2001: 100}}
        )
        return pb.Projection(title=projection.title, first_year=2000, final_year=2001, results=results)

    parts = [results_alone(level(people, final_year=2001)) for people in (1000, 3000)]
    control = level(4000, final_year=2001, migration=pb.Migration(counts=extra_at(70, 80)))
    migrants = pb.scale_to_control(parts, control)[0].results.migrants
    assert_allclose(migrants[:, 0], [np.zeros(81), 20 * (np.arange(81) == 70)], atol=1e-9)


@pytest.mark.parametrize("method", ["calendar", "midyear", "demproj4"])
def test_the_migrants_that_gave_some_counts_are_found_again(method):
    by_year = np.outer([0, 20, 40, 0], 1 + np.arange(81) % 7)
    ratios = [0.99] * 80 + [0.8, 0.5]
    migration, mortality = pb.Migration(counts=alike(by_year)), pb.Mortality(survival=alike(ratios))
    true = schedules_of(level(method=method, final_year=2003, migration=migration, mortality=mortality))
    outcome = project(true)
    counts = Counts(outcome.population, np.stack([outcome.births / 2] * 2, axis=1), outcome.deaths)
    found = implied_schedules(counts, evolve(true, migrants=true.migrants / 2))
    assert_allclose(found.migrants[1:, 0], by_year[1:], atol=1e-6)
    assert_allclose(found.survival[:, 0], [ratios] * 4)
    assert_allclose(found.fertility.sum(axis=1), 3.5)


def test_guessed_extra_deaths_give_way_where_there_are_fewer_deaths_in_all():
    outcome = project(schedules_of(level(extra_deaths=extra_at(30, 5))))
    counts = Counts(outcome.population, np.stack([outcome.births / 2] * 2, axis=1), outcome.deaths)
    found = implied_schedules(counts, schedules_of(level(extra_deaths=extra_at(30, 500))))
    assert_allclose([found.extra_deaths[1, 0, 30], found.survival[1, 0, 30]], [5, 0.99])


def test_a_mid_year_sum_keeps_counts_of_migrants_apart_from_rates():
    migration = pb.Migration(counts=extra_at(30, 100), rates=extra_at(60, 0.2))
    total = pb.aggregate([level(method="midyear", migration=migration), level(3000, method="midyear")])
    assert_allclose(total.migration.counts.male[2001], 100 * (np.arange(81) == 30), atol=1e-9)
    assert_allclose(total.migration.rates.male[2001], 0.05 * (np.arange(81) == 60), atol=1e-9)


def test_a_sum_passes_on_its_parts_warnings_and_doubts_a_shared_start():
    total = pb.aggregate([level(), level(title="Emptied", extra_deaths=extra_at(5, 1000))])
    assert said(total.results.notes, "trimmed")
    assert said(total.notes, "sum-same-start")


def test_scaling_says_how_far_the_parts_moved():
    part = pb.scale_to_control([level(), level(3000)], level(5000))[0]
    (note,) = (note for note in part.notes if note.code == "control-scaling")
    assert (note.level, "+25.0%" in note.message) == ("warning", True)


def test_each_year_of_a_five_year_sum_takes_its_steps_rates():
    fertility = pb.Fertility({2000: 2, 2010: 4}, [1] * 7)
    parts = [
        level(people, method="five-year", final_year=2010, fertility=fertility) for people in (1000, 3000)
    ]
    assert_allclose(pb.aggregate(parts).fertility.tfr.values, [2] + [2.6] * 5 + [3.6] * 5)


def test_a_sum_keeps_extra_deaths_apart_from_survival():
    total = pb.aggregate([level(extra_deaths=extra_at(30, 50)), level(3000)])
    assert_allclose([total.extra_deaths.male[2001][30], total.mortality.survival.male[2001][30]], [50, 0.99])


def test_scaled_parts_take_the_controls_migration_rates():
    def with_rates(people, rate=0.2):
        return level(people, method="midyear", migration=pb.Migration(rates=extra_at(60, rate)))

    part = pb.scale_to_control([with_rates(1000), with_rates(3000)], with_rates(8000, 0.3))[0]
    assert part.migration.rates.male[2001][60] == pytest.approx(0.3)


def test_different_years_and_repeated_parts_are_refused_unless_allowed():
    with refused("sum-unlike-years"):
        pb.aggregate([level(), level(3000, final_year=2004)])
    with refused("given-twice"):
        pb.scale_to_control([level(), level()], level(2000))


@pytest.mark.parametrize(
    ("one", "other", "code", "cause"),
    [
        ({"region_name": "North"}, {"region_name": "north "}, "given-twice", "region"),
        ({"country_code": 454}, {"country_code": 454}, "given-twice", "country"),
        ({"country_code": 454}, {"country_code": 454, "region_code": 1}, "sum-holds-whole", ""),
    ],
)
def test_parts_that_overlap_by_their_names_are_refused(one, other, code, cause):
    with refused(code) as caught:
        pb.aggregate([level(**one), level(3000, **other)])
    assert caught.value.faults[0].cause == cause


def test_a_whole_is_found_in_the_first_common_year():
    later = pb.rebase(level(5000), 2001)
    with refused("sum-holds-whole", 2001):
        pb.aggregate([later, level(3000, region_code=1), level(2000, region_code=2)], common_years=True)


def test_a_sum_says_when_only_some_parts_have_urban_people():
    total = pb.aggregate([level(urban=pb.Urban(percent=30)), level(3000)])
    assert "a split in projection 1 " in said(total.notes, "sum-no-urban")[0]


def test_a_sum_with_no_urban_people_gains_none():
    parts = [level(people, urban=pb.Urban(percent=0)) for people in (1000, 3000)]
    total = pb.aggregate(parts)
    assert not total.urban.population.counts.any()
    assert not pb.run(total).results.urban.any()


def test_scaled_parts_gain_the_controls_fertility_at_ages_where_they_had_none():
    parts = [level(people, fertility=pb.Fertility(3, [0] + [1] * 6)) for people in (1000, 3000)]
    part = pb.scale_to_control(parts, level(4000))[0]
    assert [figure(part, name) for name in ("tfr", "mean_age_of_childbearing")] == pytest.approx([3.5, 32.5])
    assert_allclose(part.fertility.sex_ratio_at_birth.values, 100)


def test_a_five_year_sum_states_its_migrants_by_the_year():
    migration = pb.Migration(counts=extra_at(30, 10))
    parts = [
        level(people, method="five-year", final_year=2005, migration=migration) for people in (1000, 3000)
    ]
    assert pb.aggregate(parts).migration.counts.male[2003][6] == pytest.approx(20)


def test_a_weighted_sum_says_how_far_its_own_life_expectancy_is():
    total = pb.aggregate(
        [
            level(final_year=2000),
            level(3000, final_year=2000, mortality=pb.Mortality(survival=alike([0.95] * 82))),
        ]
    )
    # The mean of 99 and three times 19 is 39. The pooled ratio is 0.96, which gives 24.
    assert "15.0 years" in said(total.results.notes, "weighted-rates")[0]


def test_a_sum_of_one_part_is_that_part():
    total = pb.aggregate([level()])
    assert (total.title, figure(total, "births")) == (level().title, pytest.approx(BIRTHS))


def test_each_level_of_a_hierarchy_sums_what_lies_under_it(tmp_path):
    groups = {"North": "Nation", "South": "Nation"}
    for people, parent in ((1000, "North"), (2500, "North"), (700, "South")):
        path = tmp_path / f"{people}.pjn.json"
        pb.write(level(people), path)
        groups[str(path)] = parent
    sums = pb.aggregate_groups(groups)
    found = {name: one.population.male[30] for name, one in sums.items()}
    assert found == {"North": 3500, "South": 700, "Nation": 4200}


@pytest.mark.parametrize(
    ("fit", "survival", "tfr"), [(False, 0.99, 3.5), (True, 0.98, 7 * (1 + 1 / 0.99) / (1 + 1 / 0.98))]
)
def test_the_first_years_rates_follow_its_counts_only_where_asked(fit, survival, tfr):
    guess = schedules_of(level(extra_deaths=extra_at(70, 5)))
    outcome = project(guess)
    births, deaths = np.stack([outcome.births / 2] * 2, axis=1), outcome.deaths.copy()
    births[0] *= 2
    deaths[0, :, 1:60] *= 2
    found = implied_schedules(Counts(outcome.population, births, deaths), guess, fit_first_year=fit)
    assert_allclose(found.survival[0, 0, [30, 70]], [survival, 0.99])
    assert_allclose([found.fertility[0].sum(), found.extra_deaths[0, 0, 70]], [tfr, 5])


def test_scaled_parts_hear_of_the_controls_warnings_and_of_people_they_cannot_reach():
    nobody_aged_30 = np.tile(np.where(np.arange(81) == 30, 0, 1000), (2, 1))
    parts = [level(title=str(times), population=pb.Population(*times * nobody_aged_30)) for times in (1, 3)]
    part = pb.scale_to_control(parts, level(4000, extra_deaths=extra_at(5, 5000)))[0]
    assert said(part.notes, "trimmed")
    assert "8,000" in said(part.notes, "control-not-reached")[0]


@pytest.mark.parametrize(
    ("other", "fault"), [(level(3000, final_year=2004), "sum-unlike-years"), (level(), "given-twice")]
)
def test_a_hierarchy_refuses_different_years_and_repeated_parts(other, fault, tmp_path):
    paths = [str(tmp_path / f"{name}.pjn.json") for name in "ab"]
    pb.write(level(), paths[0])
    pb.write(other, paths[1])
    with refused(fault):
        pb.aggregate_groups(dict.fromkeys(paths, "Nation"))


def test_a_control_that_ends_at_a_lower_age_than_its_parts_is_refused():
    people = pb.Population(*np.full((2, 71), 4000))
    control = level(population=people, mortality=pb.Mortality(survival=alike([0.99] * 72)))
    with refused("ages-not-held", "80+"):
        pb.scale_to_control([level(), level(3000)], control)


@pytest.mark.parametrize(("method", "step"), [("calendar", 1), ("five-year", 5)])
def test_life_past_a_sums_open_age_is_the_parts_own_weighted_by_those_who_reach_it(method, step):
    closed = 65 // step

    def part(people, open_age, old_ratio, tfr):
        count = open_age // step + 1
        return level(
            people,
            method=method,
            final_year=2000 + step,
            population=pb.Population(*np.full((2, count), people)),
            fertility=pb.Fertility(tfr, [1] * 7),
            mortality=pb.Mortality(survival=alike([0.99] * closed + [old_ratio] * (count + 1 - closed))),
        )

    two = pb.aggregate([part(1000, 80, 0.9, 7), part(3000, 65, 0.8, 1)], rates="pooled")
    three = pb.aggregate([two, part(4000, 65, 0.5, 3)], rates="pooled")
    # Ratios of 0.9, 0.8 and 0.5 leave 9, 4 and 1 steps to live.
    for total, left in ((two, (9 + 3 * 4) / 4), (three, (9 + 3 * 4 + 4 * 1) / 8)):
        steps = sum(0.99**age for age in range(1, closed + 1)) + 0.99**closed * left
        assert pb.indicators(total, "e0_male")["e0_male"][2000 + step] == pytest.approx(step * steps)


def test_every_row_of_a_table_of_groups_counts_and_a_bad_file_stops_the_sum(tmp_path):
    pb.write(level(), tmp_path / "a.pjn.json")
    pb.write(level(3000), tmp_path / "b.pjn.json")
    table = tmp_path / "groups.csv"
    table.write_text("file,parent\na.pjn.json,Nation\nb.pjn.json,Nation\n")
    assert pb.aggregate_groups(table)["Nation"].population.male[30] == 4000
    (tmp_path / "b.pjn.json").write_text("{")
    with refused("file-cut-off", file="b.pjn.json"):
        pb.aggregate_groups(table)


def test_a_wholly_urban_sum_starts_with_all_its_people_urban():
    total = pb.aggregate([level(people, urban=pb.Urban(percent=100)) for people in (1000, 3000)])
    assert_allclose(total.urban.population.counts, 4000)


def test_a_rerun_of_a_sum_keeps_the_ages_of_its_urban_people():
    rising = level(urban=pb.Urban(percent={2000: 10, 2002: 90}))
    men = level(population=pb.Population([3000] * 81, [100] * 81), title="Men", urban=pb.Urban(percent=10))
    expected = sum(pb.run(part).results.urban for part in (rising, men))
    assert_allclose(pb.run(pb.aggregate([rising, men])).results.urban, expected)


def test_scaled_parts_first_year_migrants_include_those_who_die_in_it():
    control = level(4000, method="midyear", migration=pb.Migration(counts=extra_at(30, 800)))
    part = pb.scale_to_control([level(people, method="midyear") for people in (1000, 3000)], control)[0]
    assert_allclose(part.results.migrants[0, 0, 30:32], 100)
