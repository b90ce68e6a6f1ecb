"""Sums and scaled parts keep the five rules, whatever their method, ages, split and source of results."""

import attrs
import numpy as np
import pytest
from numpy.testing import assert_allclose

import popbridge as pb
from builders import METHODS, random_projection
from popbridge.demography.splitting import close_at, group_by_five
from popbridge.model import Migration, Mortality, Population, Projection, SexAgeSeries, Urban
from popbridge.regions.split import Region, regional_projections

KINDS = ["computed", "stored", "open ages", "urban", "by rate", "emptied"]
every_case = pytest.mark.parametrize(
    ("method", "kind"), [(method, kind) for method in METHODS for kind in KINDS]
)


def part(seed, method, kind, open_age=80):
    one = random_projection(seed, method=method, open_age=open_age, region_code=seed + 1)
    ratios = SexAgeSeries.from_array(one.mortality.survival.dense(one.years) ** 2, one.years)
    one, random = attrs.evolve(one, mortality=Mortality(survival=ratios)), np.random.default_rng(seed)
    if kind == "urban":
        town = Population(*one.population.counts * random.uniform(0.2, 0.6, open_age + 1))
        return attrs.evolve(one, urban=Urban(town, {2000: 40, 2010: random.uniform(30, 60)}))
    if kind == "by rate" and seed % 2:
        rates = SexAgeSeries(*random.uniform(-0.02, 0.02, (2, 17)))
        return attrs.evolve(one, migration=attrs.evolve(one.migration, rates=rates))
    if kind == "emptied" and seed % 4 == 0:
        # More old people are to leave than there are.
        leaving = -one.population.counts * (np.arange(81) > 70)
        return attrs.evolve(one, migration=Migration(counts=SexAgeSeries(*leaving)))
    if kind == "stored":
        # As Spectrum saves them: in single precision, with no migrants, and with rates of their own.
        results = pb.run(one).results
        arrays = {name: getattr(results, name).astype("f4") for name in ("population", "births", "deaths")}
        tfr = pb.indicators(one, "tfr")
        return attrs.evolve(one, results=attrs.evolve(results, migrants=None, indicators=tfr, **arrays))
    return one


def parts_of(method, kind, seed=0):
    ages = (70, 80, 100) if kind == "open ages" else (80, 80, 80)
    first = 4 * (seed + KINDS.index(kind))
    return [part(first + index, method, kind, age) for index, age in enumerate(ages)]


def results_of(projection):
    return projection.results or pb.run(projection).results


def series(projection, name):
    return np.array(list(pb.indicators(projection, name)[name].values()))


def assert_reruns(projection, first_row=0):
    again = pb.run(projection).results
    assert_allclose(again.population, projection.results.population, rtol=1e-9, atol=1e-7)
    for name in ("births", "deaths"):
        new, old = getattr(again, name), getattr(projection.results, name)
        assert_allclose(new[first_row:], old[first_row:], rtol=1e-8, atol=1e-7)


def assert_edits_change_only_what_follows(projection):
    before = projection.results.population
    unchanged = pb.run(pb.edit(projection, multiply={"tfr": 1}))
    assert_allclose(unchanged.results.population, before, rtol=1e-9, atol=1e-7)
    earlier = np.array(projection.results.years) < 2006
    for edit in ({"tfr": 0.1}, {"e0": 1}):
        after = pb.run(pb.edit(projection, add=edit, years=(2006, 2010))).results.population
        assert_allclose(after[earlier], before[earlier], rtol=1e-9, atol=1e-7)
        assert after[-1].sum() > before[-1].sum()


def check_sum(parts):
    weighted, pooled = pb.aggregate(parts), pb.aggregate(parts, rates="pooled")
    ages = len(pooled.results.ages)
    for name in ("population", "deaths"):
        expected = sum(close_at(getattr(results_of(one), name), ages) for one in parts)
        assert_allclose(getattr(weighted.results, name), expected)
    assert_reruns(weighted, first_row=1)
    assert_edits_change_only_what_follows(weighted)
    assert "weighted-rates" in [note.code for note in weighted.all_notes]
    assert "sum-rerun-differs" not in [note.code for note in weighted.all_notes]
    again = pb.run(weighted)
    for name in ("tfr", "nrr", "cbr", "cdr", "sex_ratio_at_birth"):
        assert_allclose(series(pooled, name)[1:], series(again, name)[1:], rtol=1e-6)
    unbalanced = (pooled.results.migrants - again.results.migrants)[1:]
    assert_allclose(unbalanced, 0, atol=1e-6 * pooled.results.population.max())
    if pooled.urban:
        assert_allclose(series(again, "percent_urban"), series(pooled, "percent_urban"))


def check_scaled(parts, control):
    scaled = pb.scale_to_control(parts, control)
    ages = len(scaled[0].results.ages)
    for name in ("population", "deaths"):
        expected = close_at(getattr(results_of(control), name), ages)
        assert_allclose(sum(getattr(one.results, name) for one in scaled), expected, atol=1e-7)
    assert_allclose(sum(one.results.births for one in scaled), results_of(control).births)
    for one in scaled:
        assert_reruns(one, first_row=1)
        assert (one.results.indicators, one.fertility.pattern.age_count) == ({}, 7)
        assert max(gap.relative for gap in pb.verify(one)) < 1e-6
        again = pb.run(one).results
        assert_allclose(again.migrants[1:], one.results.migrants[1:], atol=1e-6)
        if one.urban:
            assert_allclose(again.urban, one.results.urban)
    assert_edits_change_only_what_follows(scaled[0])
    total = pb.aggregate(scaled, rates="pooled")
    assert_allclose(series(total, "tfr"), series(control, "tfr"), rtol=5e-3)
    return scaled


@every_case
def test_a_sum_has_everyone_once_and_reruns_and_edits_from_the_rates_that_give_its_counts(method, kind):
    check_sum(parts_of(method, kind))


@every_case
def test_scaled_parts_add_up_and_rerun_and_edit_and_pool_to_the_controls_rates(method, kind):
    control = part(99, method, kind, 100 if kind == "open ages" else 80)
    check_scaled(parts_of(method, "computed" if kind == "open ages" else kind), control)


@pytest.mark.parametrize("method", METHODS)
def test_parts_that_add_up_already_are_left_as_they_are(method):
    parts = [pb.run(one) for one in parts_of(method, "computed")]
    for old, new in zip(parts, pb.scale_to_control(parts, pb.aggregate(parts)), strict=True):
        assert_allclose(new.results.population, old.results.population)
        for name in ("tfr", "e0_male", "net_migration"):
            assert_allclose(series(new, name)[1:], series(old, name)[1:], rtol=1e-6)


def test_a_control_that_migrates_by_rates_gives_its_parts_its_own_fertility():
    leaving = Migration(rates=SexAgeSeries([-0.03] * 17, [-0.03] * 17))
    control = attrs.evolve(part(99, "demproj4", "computed"), migration=leaving)
    check_scaled(parts_of("demproj4", "computed"), control)


def test_thirty_districts_scaled_to_south_africa_have_its_fertility(shared):
    nation = pb.read(shared / "corpus/spectrum/south-africa-6.44.PJNZ")
    random, (male, female) = np.random.default_rng(1), nation.population.counts.sum(axis=1)
    regions = [
        Region(
            f"District {index}",
            male * share,
            female * share,
            *random.uniform(0.93, 1.05, 2),
            random.uniform(0.8, 1.5),
        )
        for index, share in enumerate(random.dirichlet([3] * 30))
    ]
    scaled = pb.scale_to_control(regional_projections(nation, regions), nation)
    for one in scaled:
        assert_reruns(one, first_row=1)
    total = pb.aggregate(scaled, rates="pooled")
    assert_allclose(series(total, "tfr"), series(nation, "tfr"), rtol=5e-4)
    assert_allclose(series(total, "e0_female"), series(nation, "e0_female"), atol=0.1)


@pytest.mark.parametrize("grouped", [False, True])
def test_a_part_with_results_alone_is_scaled_and_says_that_it_cannot_be_rerun(grouped):
    def bare(one):
        results = pb.run(one).results
        by_age = {name: getattr(results, name) for name in ("population", "deaths")}
        by_age = {name: group_by_five(values) if grouped else values for name, values in by_age.items()}
        return Projection(
            first_year=2000, final_year=2010, results=attrs.evolve(results, migrants=None, **by_age)
        )

    first, second, control = parts_of("calendar", "computed")
    scaled = pb.scale_to_control(
        [bare(first), bare(second) if grouped else second], bare(control) if grouped else control
    )
    assert_allclose(sum(one.results.births for one in scaled), pb.run(control).results.births)
    assert [note.code for note in scaled[0].all_notes] == ["control-scaling", "scaled-without-rates"]
    assert scaled[1].can_run is not grouped
    if not grouped:
        assert_reruns(scaled[1], first_row=1)


def test_the_first_years_estimates_rerun_too():
    for one in pb.scale_to_control(parts_of("calendar", "computed"), part(99, "calendar", "computed")):
        assert_reruns(one)
    total = pb.aggregate(parts_of("calendar", "computed"))
    assert_allclose(pb.run(total).results.births, total.results.births, rtol=1e-5)
    assert_allclose(pb.run(total).results.deaths, total.results.deaths, rtol=1e-5)
