import numpy as np
import pytest
from attrs import evolve
from hypothesis import given, settings
from hypothesis import strategies as st

import popbridge
from popbridge import Migration, Population, SexAgeSeries
from popbridge.demography.splitting import close_at, group_by_five
from popbridge.engine.schedules import schedules_of
from popbridge.methods.minimal import compare_censuses, link_regions, net_migration
from support import FIXTURES, noted, refused

METHODS = ("calendar", "midyear", "demproj4", "five-year")
REGIONS = [
    popbridge.read(FIXTURES / "regions" / f"{name}.pjn.json") for name in ("coast", "highlands", "north")
]
COAST = REGIONS[0]
MEN = np.array([3, 2, 2, 6, 12, 10, 7, 4, 2, 1, 0, -1, -1, -0.5, 0, 0.1, 0.1])
SCHEDULE = np.array((MEN, -MEN / 2))


def census_of(projection, year):
    results = popbridge.run(projection).results
    return Population(*results.population[results.years.index(year)])


def yearly(estimate):
    return (estimate.migration.counts or estimate.migration.rates).dense(range(1))[0]


def put_in(method, rates):
    schedule = SCHEDULE / 1000 if rates else SCHEDULE * 100
    migration = Migration(**{"rates" if rates else "counts": SexAgeSeries(*schedule)})
    return evolve(COAST, method=method, migration=migration), schedule


@pytest.mark.parametrize("rates", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_migration_put_in_is_recovered_exactly(method, rates):
    projection, schedule = put_in(method, rates)
    census = census_of(projection, 2030)
    if method == "demproj4" and not rates:
        with refused("conflicting-arguments", "demproj4"):
            net_migration(projection, census, 2030, exact=True)
        return
    estimate = net_migration(projection, census, 2030, rates=rates, exact=True)
    np.testing.assert_allclose(yearly(estimate), schedule, atol=1e-9 * schedule.max())
    assert "schedule-swings" not in {note.code for note in estimate.notes}


@pytest.mark.parametrize("rates", [False, True])
def test_one_five_year_step_needs_no_spreading(rates):
    projection, schedule = put_in("five-year", rates)
    estimate = net_migration(projection, census_of(projection, 2025), 2025, rates=rates)
    np.testing.assert_allclose(yearly(estimate), schedule, atol=1e-9 * schedule.max())


@pytest.mark.parametrize("rates", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_spreading_recovers_the_number_of_migrants(method, rates):
    by_rate = Migration(rates=SexAgeSeries(*np.abs(SCHEDULE) / 1000))
    projection = evolve(COAST, method=method, migration=by_rate if rates else COAST.migration)
    census = census_of(projection, 2030)
    estimate = net_migration(evolve(projection, migration=None), census, 2030, rates=rates)
    again = evolve(projection, migration=estimate.migration)
    ours, put = (popbridge.run(one).results.migrants[1 : 10 // one.step + 1] for one in (again, projection))
    assert ours.sum(axis=(0, 2)) == pytest.approx(put.sum(axis=(0, 2)), rel=0.02)
    compared = compare_censuses(again, census, 2030)
    assert np.abs(compared.difference / compared.counted).max() < 0.02


def test_the_closed_comparison_is_the_forward_survival_formula():
    projection, _ = put_in("five-year", rates=False)
    census, survival = census_of(projection, 2030), schedules_of(projection).survival
    survivors = projection.population.counts[:, :-3] * survival[1, :, 1:-3] * survival[2, :, 2:-2]
    difference = net_migration(projection, census, 2030).closed.difference
    np.testing.assert_allclose(difference[:, 2:-1], census.counts[:, 2:-1] - survivors)


@pytest.mark.parametrize("exact", [False, True])
def test_a_census_in_other_age_groups(exact):
    census = Population(*close_at(group_by_five(census_of(COAST, 2030).counts), 14))
    compared = compare_censuses(COAST, census, 2030)
    assert compared.ages[-1] == 65
    np.testing.assert_allclose(compared.difference, 0, atol=1e-6)
    assert yearly(net_migration(COAST, census, 2030, exact=exact)).sum() == pytest.approx(10_000, rel=0.01)


def test_age_misreporting_makes_the_exact_schedule_swing():
    def heaped(by):
        return Population(*group_by_five(census_of(COAST, 2030).counts) * (1 + by * (-1) ** np.arange(17)))

    noted(net_migration(COAST, heaped(0.003), 2030, rates=True, exact=True).notes, "schedule-swings")
    with refused("no-solution"):
        net_migration(COAST, heaped(0.03), 2030, exact=True)
    assert yearly(net_migration(COAST, heaped(0.03), 2030)).sum() == pytest.approx(10_000, rel=0.1)


def test_impossible_censuses_are_refused():
    census = census_of(COAST, 2030)
    with refused("year-not-covered", 2031):
        net_migration(evolve(COAST, method="five-year"), census, 2031)
    with refused("total-differs"):
        net_migration(COAST, Population(*census.counts / 1000), 2030)
    with refused("wrong-length", "second census"):
        compare_censuses(COAST, Population([1, 2], [1, 2]), 2030)


def under(method):
    return [evolve(region, method=method) for region in REGIONS]


@pytest.mark.parametrize("method", METHODS)
def test_zero_rates_equal_separate_runs(method):
    linked = link_regions(under(method), {("North", "Coast"): 0, ("Coast", "Highlands"): 0})
    for ours, alone in zip(linked.projections, map(popbridge.run, under(method)), strict=True):
        for name in ("population", "births", "deaths", "migrants"):
            np.testing.assert_allclose(getattr(ours.results, name), getattr(alone.results, name), rtol=1e-13)


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=3)
@given(rates=st.lists(st.floats(0, 0.03), min_size=3, max_size=3))
def test_migrants_are_conserved_and_the_accounts_balance(method, rates):
    moves = {
        ("North", "Coast"): SexAgeSeries(rates[0] * np.abs(MEN) / 12, {2020: [0] * 17, 2050: [0.01] * 17}),
        ("Coast", "North"): rates[1],
        ("Coast", "Highlands"): rates[2],
    }
    linked = link_regions(under(method), moves)
    for row in linked.accounts:
        change = row.births - row.deaths + row.moved_in - row.moved_out + row.net_external
        assert row.start + change == pytest.approx(row.end, rel=1e-12)
    together = sum(one.results.migrants for one in linked.projections)
    external = sum(popbridge.run(one).results.migrants for one in under(method))
    np.testing.assert_allclose(together, external, atol=1e-7)
    for one in linked.projections:
        np.testing.assert_allclose(popbridge.run(one).results.population, one.results.population, rtol=1e-10)


def test_one_step_by_the_bi_regional_equation():
    coast, _, north = (evolve(region, migration=None) for region in under("five-year"))
    linked = link_regions([coast, north], {("North", "Coast"): 0.02, ("Coast", "North"): 0.004})
    ours, theirs = (
        one.population.counts[:, 4] * schedules_of(one).survival[1, :, 5] for one in (coast, north)
    )
    assert linked.projections[0].results.population[1, :, 5] == pytest.approx(0.98 * ours + 0.1 * theirs)
    alone = popbridge.run(evolve(north, migration=Migration(rates=SexAgeSeries([-0.02] * 17, [-0.02] * 17))))
    one_way = link_regions([coast, north], {("North", "Coast"): 0.02})
    np.testing.assert_allclose(one_way.projections[1].results.population, alone.results.population)
    assert one_way.flows[:, 1, 0] == pytest.approx(-alone.results.migrants[1:].sum(axis=(1, 2)))


def test_a_region_that_cannot_run_alone_says_so():
    coast, _, north = under("midyear")
    empty = evolve(coast, population=Population([0] * 17, [0] * 17), migration=None)
    linked = link_regions([empty, north], {("North", "Coast"): 0.01})
    noted(linked.projections[0].results.notes, "differs-alone", field="migration")


@pytest.mark.parametrize(
    ("regions", "moves", "code", "figure"),
    [
        (REGIONS, {("North", "South"): 0.1}, "unknown-name", "South"),
        (REGIONS, {("North", "Coast"): -0.1}, "out-of-range", "from North to Coast"),
        (REGIONS, {("North", "Coast"): SexAgeSeries([0.1] * 5, [0.1] * 5)}, "wrong-length", "5"),
        (REGIONS, {("North", "Coast"): 0.6, ("North", "Highlands"): 0.6}, "out-of-range", "120%"),
        ([COAST, COAST], {}, "too-little-data", "['Coast', 'Coast']"),
        ([COAST, evolve(REGIONS[1], method="midyear")], {}, "inconsistent-values", "midyear"),
    ],
)
def test_impossible_links_are_refused(regions, moves, code, figure):
    with refused(code, figure):
        link_regions(regions, moves)
