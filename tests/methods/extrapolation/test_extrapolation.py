import math
from datetime import date

import numpy as np
import pytest
from attrs import evolve
from hypothesis import given, settings
from hypothesis import strategies as st

import popbridge
from popbridge.methods.minimal import CrudeRate, extrapolate, growth_rates, project_components, share_out
from support import noted, refused

RATIO_METHODS = ("constant-share", "shift-share", "share-of-growth")
TWO = {"A": {2000: 1000, 2010: 1200}, "B": {2000: 3000, 2010: 3100}}


def one(counts, method, to, **options):
    return extrapolate({"A": counts}, method, to, **options).populations["A"]


def test_linear_growth_repeats_the_change():
    assert one({2000: 1000, 2010: 1200}, "linear", 2012) == pytest.approx(
        {2010: 1200, 2011: 1220, 2012: 1240}
    )


@pytest.mark.parametrize("method", ["geometric", "exponential"])
def test_compound_growth_repeats_the_ratio(method):
    assert one({2000: 1000, 2010: 1200}, method, 2030)[2030] == pytest.approx(1728)


def test_a_given_rate_compounds_as_its_method_does():
    assert one({2000: 1000}, "geometric", 2010, rate=2)[2010] == pytest.approx(1000 * 1.02**10)
    assert one({2000: 1000}, "exponential", 2010, rate=2)[2010] == pytest.approx(1000 * math.exp(0.2))


def test_the_base_period_is_the_last_two_counts_unless_chosen():
    counts = {"A": {2010: 1200, 1990: 600, 2000: 1000}}
    result = extrapolate(counts, "linear", 2020)
    assert result.populations["A"][2020] == pytest.approx(1400)
    noted(result.notes, "last-two-counts")
    assert extrapolate(counts, "linear", 2020, base=1990).populations["A"][2020] == pytest.approx(1500)


def test_exact_dates_give_mid_year_figures_or_those_of_a_chosen_day():
    counts = {"A": {date(2001, 1, 1): 1000, date(2011, 1, 1): 4650}}
    result = extrapolate(counts, "linear", 2013)
    assert result.populations["A"][2013] == pytest.approx(4650 + 2 * 365 + 181)
    noted(result.notes, "day-of-results", "1 July")
    assert extrapolate(counts, "linear", 2013, on=(1, 1)).populations["A"][2013] == pytest.approx(5380)


def test_a_bare_year_among_dates_is_taken_at_mid_year():
    result = extrapolate({"A": {2001: 1000, date(2011, 7, 1): 1100}}, "linear", 2021)
    assert result.populations["A"][2021] == pytest.approx(1200)
    noted(result.notes, "day-of-counts", "1 July")


def test_doubling_and_halving_times():
    growth = growth_rates({"up": {2000: 5, 2035: 10}, "down": {2000: 8, 2020: 2}, "flat": {2000: 3, 2001: 3}})
    assert [g.doubling_time for g in growth.values()] == [pytest.approx(35), pytest.approx(-10), None]


@settings(max_examples=12)
@given(st.floats(1e3, 1e9), st.floats(0.01, 0.08), st.floats(1970, 2040), st.sampled_from([1, -1]))
def test_a_logistic_curve_is_found_again(ceiling, pace, midpoint, direction):
    def curve(year):
        return ceiling / (1 + math.exp(-direction * pace * (year - midpoint)))

    for years in ((1980, 1991, 2010), (1960, 1970, 1985, 2000, 2010)):
        found = one({year: curve(year) for year in years}, "logistic", 2050)
        assert found[2050] == pytest.approx(curve(2050), rel=1e-5)
    found = one({2000: curve(2000), 2010: curve(2010)}, "logistic", 2050, ceiling=ceiling)
    assert found[2050] == pytest.approx(curve(2050))


def test_three_evenly_spaced_counts_give_the_closed_form_ceiling():
    a, b, c = 3_929_000, 23_192_000, 91_972_000
    ceiling = b * (2 * a * c - b * (a + c)) / (a * c - b * b)
    assert one({1790: a, 1850: b, 1910: c}, "logistic", 2410)[2410] == pytest.approx(ceiling, rel=1e-6)


@pytest.mark.parametrize("people", [(100, 200, 400), (100, 150, 400), (100, 200, 150), (100, 200, 200)])
def test_counts_that_are_not_logistic_are_refused(people):
    with refused("no-solution", field="A"):
        one(dict(zip((1990, 2000, 2010), people, strict=True)), "logistic", 2020)


def test_a_polynomial_notes_its_turn_and_its_miss():
    result = extrapolate({"A": {1990: 1000, 2000: 1300, 2010: 1400}}, "polynomial", 2030)
    assert result.populations["A"][2030] == pytest.approx(1000)
    noted(result.notes, "curve-turns", 2011)
    line = extrapolate({"A": {1990: 1000, 2000: 1300, 2010: 1400}}, "polynomial", 2030, degree=1)
    assert line.populations["A"][2030] == pytest.approx(3700 / 3 + 20 * 30)
    noted(line.notes, "curve-misses-count", "1,433", "1,400")


@pytest.mark.parametrize(
    ("counts", "method", "options", "fault"),
    [
        ({2000: 1000, 2010: 500}, "linear", {}, ["impossible-population", "2021"]),
        ({2000: 1, 2001: 1e9}, "geometric", {}, ["impossible-population", "2002"]),
        ({2000: 0, 2010: 500}, "exponential", {}, ["no-solution"]),
        ({2000: 1000}, "linear", {}, ["too-little-data"]),
        ({2000: 1000, 2010: math.nan}, "linear", {}, ["out-of-range", "1e+"]),
        ({2000: 1000, 2060: 1100}, "linear", {}, ["out-of-range", "`to=2050`", "2060"]),
        ({2000: 1000, 2010: 1100}, "logistic", {}, ["too-little-data", "`ceiling=`"]),
        ({2000: 1000, 2010: 1100}, "logistic", {"ceiling": 1100}, ["out-of-range", "`ceiling=`", "1,100"]),
        ({2000: 1000, 2010: 1100}, "polynomial", {"degree": 2}, ["too-little-data", "3"]),
        ({2000: 1000, 2010: 1100}, "linear", {"rate": 2}, ["argument-not-used", "`rate=`"]),
        ({2000: 1000, 2010: 1100}, "geometric", {"rate": {"Z": 2}}, ["choice-not-found", "'Z'"]),
        ({2000: 1000, 2010: 1100}, "linear", {"on": (2, 29)}, ["not-a-date", "`on=`", "29"]),
    ],
)
def test_refusals(counts, method, options, fault):
    with refused(*fault):
        one(counts, method, 2050, **options)


def test_an_implausible_population_leaves_a_note():
    noted(extrapolate({"A": {2000: 100, 2010: 200}}, "geometric", 2060).notes, "implausible-total", 32)
    noted(extrapolate({"A": {2000: 100, 2010: 400}}, "geometric", 2012).notes, "implausible-change", "10%")


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("constant-share", 1200 / 4300 * 5000),
        ("shift-share", (2 * 1200 / 4300 - 1000 / 4000) * 5000),
        ("share-of-growth", 1200 + 200 / 300 * 700),
    ],
)
def test_ratio_methods_by_their_formulas(method, expected):
    assert share_out(TWO, method, 2020, parent=5000).populations["A"][2020] == pytest.approx(expected)


@given(
    st.lists(st.tuples(st.integers(1000, 10**7), st.floats(1.01, 1.3)), min_size=1, max_size=8),
    st.sampled_from(RATIO_METHODS),
)
def test_areas_add_up_to_their_parent(areas, method):
    counts = {f"area {i}": {2000: first, 2010: first * growth} for i, (first, growth) in enumerate(areas)}
    counts["last"] = {2000: 777, 2010: 888}
    launch = sum(by_year[2010] for by_year in counts.values())
    parent = {year: launch * 1.015 ** (year - 2010) for year in range(2010, 2026)}
    found = share_out(counts, method, 2025, parent=parent).populations
    assert {year: sum(found[area][year] for area in counts) for year in parent} == pytest.approx(
        parent, rel=1e-12
    )


@pytest.mark.parametrize("method", RATIO_METHODS)
@pytest.mark.parametrize("engine", ["calendar", "five-year"])
@pytest.mark.parametrize("dates", [(2005, 2015), (date(2005, 3, 1), date(2015, 4, 1))])
def test_areas_add_up_to_a_parent_projection(fixtures, method, engine, dates):
    parent = popbridge.run(evolve(popbridge.read(fixtures / "example.pjn.json"), method=engine))
    counts = {"A": dict(zip(dates, (4e6, 5e6), strict=True)), "B": dict(zip(dates, (6e6, 7e6), strict=True))}
    found = share_out(counts, method, 2050, parent=parent).populations
    assert list(found["A"]) == list(range(2020, 2051))
    sums = [found["A"][year] + found["B"][year] for year in parent.results.years]
    np.testing.assert_allclose(sums, parent.results.population.sum(axis=(1, 2)), rtol=1e-12)
    with refused("year-not-covered", 2051):
        share_out(counts, method, 2051, parent=parent)
    noted(share_out(TWO, method, 2030, parent=parent).notes, "parent-mismatch")


def test_a_total_among_the_areas_is_not_counted_twice():
    result = share_out({**TWO, "All": {2000: 4000, 2010: 4300, 2020: 5000}}, "constant-share", 2020)
    assert result.populations["All"][2020] == 5000
    assert result.populations["A"][2020] + result.populations["B"][2020] == pytest.approx(5000)
    noted(result.notes, "parent-found", field="All")


def test_what_the_areas_leave_of_a_named_parent_is_shown():
    found = share_out({**TWO, "All": {2000: 8000, 2010: 8600}}, "constant-share", 2020, parent_area="All")
    assert found.populations["Rest of All"][2020] == pytest.approx(8600**2 / 8000 / 2)
    with refused("total-differs", 100, 2010, field="All"):
        share_out({**TWO, "All": {2000: 4000, 2010: 4200}}, "constant-share", 2020, parent_area="All")


def test_ratio_methods_refuse_or_remark():
    shrinking = {"A": {2000: 1000, 2010: 500}, "B": {2000: 1000, 2010: 2000}}
    with refused("impossible-population", 2017, field="A"):
        share_out(shrinking, "shift-share", 2030)
    noted(share_out(shrinking, "share-of-growth", 2012).notes, "against-parent", "A", "20%")
    with refused("no-solution"):
        share_out({"A": {2000: 1, 2010: 2}, "B": {2000: 2, 2010: 1}}, "share-of-growth", 2020)
    with refused("missing-value", "'B'", 2011, field="A"):
        share_out({"A": {2010: 1}, "B": {2011: 2}}, "constant-share", 2020)


def test_crude_rates_apply_to_the_mean_population_and_stop_at_their_floors():
    found = project_components({"A": {2000: 1000}}, 2003, CrudeRate(30, -8, floor=20), CrudeRate(10))
    people = np.array(list(found.populations["A"].values()))
    np.testing.assert_allclose(np.diff(people) / (people[1:] + people[:-1]) * 2000, [20, 12, 10])


@pytest.mark.parametrize(
    ("deaths", "fault"),
    [
        (CrudeRate(10, -1), ["out-of-range", "2011", "floor"]),
        (CrudeRate(6, floor=7), ["out-of-range", "6", "7"]),
        (CrudeRate(math.nan), ["not-a-number"]),
        ({}, ["missing-value", "death"]),
    ],
)
def test_impossible_crude_rates_are_refused(deaths, fault):
    with refused(*fault, field="A"):
        project_components({"A": {2000: 1000}}, 2020, CrudeRate(30), deaths)
