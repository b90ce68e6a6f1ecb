import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import popbridge as pb
from builders import METHODS, example, random_projection, seeds
from popbridge.changes.single_years import in_single_years
from popbridge.demography.splitting import group_by_five, split_beers
from popbridge.model import Fertility, Migration, Mortality, Population, Projection, SexAgeSeries, SexSeries
from support import noted, refused


def imbalance(results):
    change = np.diff(results.population.sum(axis=(1, 2)))
    flows = results.births - results.deaths.sum(axis=(1, 2)) + results.migrants.sum(axis=(1, 2))
    return np.abs(change - flows[1:]).max() / results.population[0].sum()


def flat(method, **changes):
    """1,000 people at every age, 90% survival, and 0.1 births a woman a year."""
    fields = {
        "population": Population([1000] * 81, [1000] * 81),
        "fertility": Fertility(3.5, [1] * 7, 150),
        "mortality": Mortality(survival=SexAgeSeries([0.9] * 81 + [0.5], [0.9] * 81 + [0.5])),
        "migration": Migration(counts=SexAgeSeries([100] * 81, [100] * 81)),
        "extra_deaths": SexAgeSeries([10] * 81, [10] * 81),
    }
    return Projection(first_year=2000, final_year=2001, method=method, **fields | changes)


def test_a_calendar_year_by_hand():
    results = pb.run(flat("calendar")).results
    births = 3.5 * (1000 + 900) / 2
    assert results.births[1] == pytest.approx(births)
    assert_allclose(results.population[1, 0, [0, 1, 80]], [0.6 * births * 0.9 + 90, 990, 900 + 500 + 90])
    assert_allclose(results.deaths[1, 1, [0, 1, 80]], [0.4 * births * 0.1 + 10, 110, 100 + 500 + 10])


def test_a_mid_year_step_by_hand():
    results = pb.run(flat("midyear")).results
    births = 3.5 * (1000 + 900 + 95) / 2
    oldest = 1400 + 150 * (1 + 1400 / 2000) / 2 - 10
    assert results.births[1] == pytest.approx(births)
    assert_allclose(
        results.population[1, 0, [0, 1, 80]], [0.6 * births * 0.9 + 50 * 2.8 / 3 - 10, 985, oldest]
    )


@given(
    seeds, st.sampled_from(METHODS), st.sampled_from([65, 80, 100]), st.sampled_from([1, 300]), st.booleans()
)
def test_people_are_conserved_and_never_negative(seed, method, open_age, exodus, by_rate):
    projection = random_projection(seed, method=method, open_age=open_age)
    net = projection.migration.net
    migration = attrs.evolve(
        projection.migration,
        net=SexSeries(net.male.values * exodus, net.female.values * exodus),
        rates=SexAgeSeries([-0.02] * (open_age + 1), [0.01] * (open_age + 1)) if by_rate else None,
    )
    results = pb.run(attrs.evolve(projection, migration=migration)).results
    assert imbalance(results) < 1e-12
    assert results.population.min() >= 0


def test_more_emigrants_than_people_are_trimmed_with_a_note():
    leaving = [0] * 30 + [-1000] + [0] * 50
    results = pb.run(
        flat("calendar", migration=Migration(counts=SexAgeSeries(leaving, [0] * 81)), extra_deaths=None)
    ).results
    assert results.population[1, 0, 30] == 0
    assert results.migrants[1].sum() == pytest.approx(-900)
    noted(results.notes, "trimmed", "100.00")


@given(st.lists(st.tuples(seeds, st.sampled_from(METHODS), st.sampled_from([0, 5, 10])), max_size=6))
def test_a_batch_gives_each_projection_its_own_results(choices):
    projections = [random_projection(seed, method=method, span=span) for seed, method, span in choices]
    for together, projection in zip(pb.run_many(iter(projections)), projections, strict=True):
        alone = pb.run(projection)
        assert together.title == alone.title
        for name in ("population", "births", "deaths", "migrants"):
            assert_allclose(getattr(together.results, name), getattr(alone.results, name), rtol=1e-12)


def test_a_batch_names_the_projection_that_cannot_run():
    results_only = Projection(
        title="Old", first_year=2020, final_year=2050, results=pb.run(example()).results
    )
    with refused("missing-assumption", "population", file="projection 2 ('Old')"):
        pb.run_many([example(), results_only])


def test_shares_are_divided_by_their_sum():
    percent = pb.run(flat("calendar", fertility=Fertility(3.5, [10, 20, 30, 20, 10, 5, 6.6]))).results
    rates = pb.run(flat("calendar", fertility=Fertility(3.5, [0.1, 0.2, 0.3, 0.2, 0.1, 0.05, 0.066]))).results
    assert_allclose([percent.births[1], rates.births[1]], 3.5 * 950)


def test_shares_that_sum_to_zero_give_zeros_and_a_note():
    nobody = Migration(SexSeries(50, 50), SexAgeSeries([0] * 17, [0] * 17))
    results = pb.run(
        flat("calendar", fertility=Fertility(3, [0] * 7), migration=nobody, extra_deaths=None)
    ).results
    assert results.births[1] == results.migrants.sum() == 0
    assert {note.place.field for note in results.notes} == {"fertility.pattern", "migration.pattern"}


@pytest.mark.parametrize("method", METHODS)
def test_empty_ages_and_a_single_year_divide_by_nothing(method):
    empty = attrs.evolve(example(), method=method, population=Population([0] * 17, [0] * 17), final_year=2025)
    assert not pb.run(empty).results.population.any()
    assert pb.indicators(empty)["total_population"][2025] == 0
    one_year = pb.run(attrs.evolve(example(), method=method, final_year=2020)).results
    assert one_year.population.sum(axis=(1, 2)).tolist() == pytest.approx([13_198_000])


def test_ratios_that_contradict_the_stated_life_expectancy_leave_a_note():
    projection = flat("calendar")
    stated = attrs.evolve(
        projection, mortality=attrs.evolve(projection.mortality, life_expectancy=SexSeries(70, 70))
    )
    noted(pb.run(stated).results.notes, "life-expectancy-not-as-stated", "9.00", "70.00")


def test_beers_keeps_totals_and_gives_back_a_straight_line():
    line = np.append(np.arange(200.0, 120, -1), 7)
    assert_allclose(split_beers(group_by_five(line)), line)


def test_negative_single_ages_are_repaired_with_a_note():
    spiky = [0, 0, 0, 1, 9000] + [1] * 12
    results = pb.run(attrs.evolve(example(), population=Population(spiky, spiky))).results
    assert results.population[0].min() == 0
    assert_allclose(group_by_five(results.population[0, 0]), spiky, atol=1e-9)
    assert "negative counts" in results.notes[0].message


@pytest.mark.parametrize("open_age", [65, 100])
def test_moving_the_open_age_keeps_the_people_and_the_life_expectancy(open_age):
    projection, notes = random_projection(3, open_age=open_age, extra_deaths=None), []
    before, after = pb.indicators(projection), pb.indicators(in_single_years(projection, 80, notes))
    for name, year in (
        ("total_population", 2000),
        ("e0_male", 2010),
        ("net_migration", 2010),
        ("births", 2010),
    ):
        assert after[name][year] == pytest.approx(before[name][year], rel=1e-9)
    assert f"from {open_age} to 80" in notes[0].message


@pytest.mark.parametrize("method", ["calendar", "midyear"])
def test_rates_restated_as_counts_bring_the_same_migrants(method):
    projection = random_projection(4, method=method)
    by_rate = attrs.evolve(projection.migration, rates=SexAgeSeries([0.005] * 17, [0.002] * 17))
    projection = attrs.evolve(projection, migration=by_rate)
    notes = []
    before, after = pb.run(projection).results, pb.run(in_single_years(projection, 80, notes)).results
    assert_allclose(after.migrants.sum(axis=2), before.migrants.sum(axis=2), rtol=1e-10)
    is_exact = np.allclose(after.population, before.population, rtol=1e-12)
    assert is_exact == (method == "calendar") == ("no broad age group changes" in notes[0].message)
