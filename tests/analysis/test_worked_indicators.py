"""Indicators worked by hand from their definitions."""

import math

import numpy as np
import pytest
from attrs import evolve

import popbridge as pb
from popbridge.analysis.indicators import find_indicator
from support import refused
from worked_builders import BIRTHS, alike, extra_at, figure, level, with_results

# Five-year groups: 1,530 males, from 170 down to 10, and 1,700 females.
PEOPLE = np.array([np.arange(170, 0, -10), np.full(17, 100)])


def stored(years=(2000, 2001), **more):
    """Results alone, of a population that grows by a tenth between the two years."""
    results = pb.Results(
        years=years,
        population=[PEOPLE, 1.1 * PEOPLE],
        births=[300, 400],
        deaths=np.full((2, 2, 17), [[3], [1]]),
        migrants=np.full((2, 2, 17), [[-1], [0.5]]),
        urban=[PEOPLE * [[0.5], [0.2]], PEOPLE * [[0.6], [0.3]]],
        **more,
    )
    return pb.Projection(first_year=years[0], final_year=years[-1], results=results)


LIVED = (3230 + 3553) / 2
# The first year's step began with those who were there before its births, deaths and migrants.
LIVED_BEFORE = 3230 - (300 - 68 - 8.5) / 2


@pytest.mark.parametrize(
    ("name", "year", "only", "value"),
    [
        ("population_0_4", 2000, {}, 270),
        ("population_5_14", 2000, {"sex": "male"}, 310),
        ("population_15_64", 2000, {}, 1950),
        ("population_65_plus", 2000, {"region": "rural"}, 50 + 320),
        ("population_10_19", 2000, {"sex": "male", "region": "urban"}, 145),
        ("women_15_49", 2001, {}, 770),
        ("percent_urban", 2000, {}, 100 * (765 + 340) / 3230),
        ("percent_urban", 2000, {"sex": "female"}, 20),
        ("sex_ratio", 2000, {}, 90),
        ("dependency_ratio", 2000, {}, (780 + 500) / 1950),
        ("child_woman_ratio", 2000, {}, 270 / 700),
        ("median_age", 2000, {"sex": "female"}, 42.5),
        ("median_age", 2000, {"sex": "male"}, 25 + 5 * 15 / 120),
        ("deaths", 2001, {"sex": "male"}, 51),
        ("net_migration", 2001, {}, -8.5),
        ("cbr", 2001, {}, 1000 * 400 / LIVED),
        ("cbr", 2000, {}, 1000 * 300 / LIVED_BEFORE),
        ("cdr", 2001, {}, 1000 * 68 / LIVED),
        ("cdr", 2001, {"sex": "female"}, 1000 * 17 / 1785),
        ("rni", 2001, {}, 100 * 332 / LIVED),
        ("growth_rate", 2001, {}, 100 * 323 / LIVED),
        ("growth_rate", 2000, {}, 100 * 223.5 / LIVED_BEFORE),
        ("growth_rate", 2001, {"region": "urban"}, 100 * (1428 - 1105) / ((1428 + 1105) / 2)),
        ("doubling_time", 2001, {}, math.log(2) * LIVED / 323),
    ],
)
def test_figures_of_stored_counts(name, year, only, value):
    assert pb.indicators(stored(), name, **only)[name][year] == pytest.approx(value)


def test_rates_where_a_file_leaves_years_out():
    found = pb.indicators(stored((2000, 2010)), ["cbr", "growth_rate"])
    lived = 3553 - 32.3 / 2
    assert found["cbr"][2010] == pytest.approx(1000 * 400 / lived)
    assert found["growth_rate"][2010] == pytest.approx(100 * 32.3 / lived)


def test_figures_that_need_assumptions_are_left_out_without_them():
    unknown = ["tfr", "nrr", "e0", "imr", "imr_with_extra", "extra_deaths"]
    assert pb.indicators(stored(), unknown) == {name: {} for name in unknown}
    assert not set(unknown) & set(pb.indicators(stored()))


def test_life_expectancy_weights_the_sexes_by_people_and_child_mortality_by_births():
    stated = {"e0_male": 60, "e0_female": 70, "imr_male": 50, "imr_female": 30, "sex_ratio_at_birth": 150}
    projection = stored(indicators={name: {2001: value} for name, value in stated.items()})
    assert figure(projection, "e0") == pytest.approx((60 * 1530 + 70 * 1700) / 3230)
    assert figure(projection, "imr") == pytest.approx(0.6 * 50 + 0.4 * 30)
    assert pb.indicators(projection, "births", sex="male")["births"][2001] == pytest.approx(240)


def test_a_stated_figure_stands_for_its_own_years_alone():
    projection = with_results(level(), indicators={"tfr": {2001: 9}})
    assert pb.indicators(projection, "tfr")["tfr"] == {2000: 3.5, 2001: 9, 2002: 3.5}


@pytest.mark.parametrize("method", ["calendar", "five-year"])
def test_figures_of_the_fertility_schedule(method):
    fertility = pb.Fertility(4, [0, 3, 0, 1, 0, 0, 0], 150)
    names = ["tfr", "grr", "mean_age_of_childbearing", "sex_ratio_at_birth"]
    found = pb.indicators(level(method=method, final_year=2005, fertility=fertility), names)
    assert [found[name][2005] for name in names] == pytest.approx([4, 1.6, 25, 150])


def test_a_pattern_that_gives_no_births_shows_no_tfr():
    assert figure(level(fertility=pb.Fertility(3, [0] * 7)), "tfr") == 0


def test_five_year_flows_are_for_the_step_and_rates_for_a_year():
    projection = level(
        method="five-year",
        final_year=2005,
        population=pb.Population(*np.full((2, 17), 1000)),
        mortality=pb.Mortality(survival=alike([0.9] * 18)),
    )
    found, births = pb.indicators(projection), 3.5 * 950
    assert found["births"] == {2005: pytest.approx(births)}
    assert found["cbr"] == {2005: pytest.approx(1000 * births / (5 * (34_000 + 0.9 * (34_000 + births)) / 2))}
    assert found["nrr"][2005] == pytest.approx(sum(0.25 * 0.9 ** (group + 1) for group in range(3, 10)))
    assert found["e0"][2005] == pytest.approx(5 * 9)


def test_life_expectancy_with_and_without_extra_deaths():
    projection = level(extra_deaths=extra_at(10, 200))
    young = sum(0.99**age for age in range(1, 11))
    assert figure(projection, "e0_without_extra") == pytest.approx(99)
    assert figure(projection, "e0") == pytest.approx(young + (99 - young) * 0.79 / 0.99)
    assert figure(projection, "extra_deaths") == 400
    assert "extra_deaths" in set(pb.indicators(projection)) - set(pb.indicators(level()))


def test_under_five_mortality_with_and_without_extra_deaths():
    projection, alive = level(extra_deaths=extra_at(3, 200)), (0.99**5 + 0.99**6) / 2
    assert figure(projection, "u5mr") == pytest.approx(1000 * (1 - alive))
    assert figure(projection, "u5mr_with_extra") == pytest.approx(1000 * (1 - alive * 0.79 / 0.99))


def test_results_without_migrants_show_the_assumed_counts_but_guess_nothing_from_rates():
    counts = pb.Migration(counts=extra_at(20, 70))
    assert figure(with_results(level(migration=counts), migrants=None), "net_migration") == 140
    by_rate = with_results(level(migration=evolve(counts, rates=extra_at(20, 0.1))), migrants=None)
    assert pb.indicators(by_rate, "net_migration") == {"net_migration": {}}


def test_births_stored_by_sex_add_up():
    by_sex = {"births_male": {2001: 7}, "births_female": {2001: 5}}
    assert figure(with_results(level(), births=None, indicators=by_sex), "births") == 12
    assert figure(level(), "births") == pytest.approx(BIRTHS)


@pytest.mark.parametrize(("name", "ages"), [("60_plus", "60+"), ("6", "6"), ("15_24", "15-24")])
def test_an_age_group_is_labelled_by_its_ages(name, ages):
    assert find_indicator(f"population_{name}").label == f"Population aged {ages}"


@pytest.mark.parametrize(
    "name", ["population_3_9", "population_5_7", "population_10_4", "population_85_plus"]
)
def test_ages_that_the_groups_cannot_give_are_refused(name):
    with refused("ages-not-held", "5-year", "80+"):
        pb.indicators(stored(), name)


def test_a_sex_or_a_region_lists_only_what_has_a_meaning_for_it():
    assert not {"tfr", "cbr", "sex_ratio"} & set(pb.indicators(level(), sex="male"))
    assert not {"births", "cdr", "percent_urban"} & set(pb.indicators(stored(), region="urban"))


@pytest.mark.parametrize(("group", "median"), [(15, {2000: 77.5}), (16, {})])
def test_a_median_age_is_given_up_to_the_open_group(group, median):
    results = pb.Results(years=[2000], population=[100 * np.tile(np.arange(17) == group, (2, 1))])
    projection = pb.Projection(first_year=2000, final_year=2000, results=results)
    assert pb.indicators(projection, "median_age")["median_age"] == median


def test_five_year_child_mortality_with_no_extra_deaths_is_that_without_them():
    found = pb.indicators(level(method="five-year", final_year=2005), "u5mr_with_extra")
    assert found["u5mr_with_extra"][2005] == pytest.approx(1000 * (1 - (0.99**5 + 0.99**6) / 2))


def test_slow_growth_has_a_long_doubling_time():
    results = pb.Results(years=(2000, 2001), population=[0.999 * PEOPLE, 1.001 * PEOPLE])
    projection = pb.Projection(first_year=2000, final_year=2001, results=results)
    assert figure(projection, "doubling_time") == pytest.approx(math.log(2) / 0.002)
