import numpy as np
import pytest
from attrs import evolve

import popbridge
from popbridge import Migration, Mortality, SexAgeSeries, SexSeries
from popbridge.analysis.yearly_figures import Figures
from popbridge.engine.schedules import schedules_of
from popbridge.methods.minimal import (
    Region,
    SchedulePairs,
    between_schedules,
    read_schedules,
    regional_projections,
)
from support import noted, refused


@pytest.fixture(scope="module")
def nation(fixtures):
    example = popbridge.read(fixtures / "example.pjn.json")
    return evolve(example, migration=Migration(net=SexSeries(4000, -2000)))


def halves(nation):
    male, female = nation.population.counts.sum(axis=1)
    return [Region("East", 0.3 * male, 0.3 * female), Region("West", 0.7 * male, 0.7 * female)]


def assert_sum_is_the_nation(nation):
    regions = regional_projections(nation, halves(nation))
    assert [(one.region_name, one.region_code) for one in regions] == [("East", 1), ("West", 2)]
    summed = popbridge.aggregate(regions).results.population
    np.testing.assert_allclose(summed, popbridge.run(nation).results.population, rtol=1e-9, atol=1e-6)


def test_regions_like_the_nation_aggregate_to_it(nation):
    assert_sum_is_the_nation(nation)


def test_regions_of_real_files(shared):
    for name in ("botswana-demproj-6.13.PJNZ", "switzerland-6.29.pjnz"):
        nation = popbridge.read(shared / "corpus" / "spectrum" / name)
        assert_sum_is_the_nation(nation)
        (region,) = regional_projections(nation, [Region("A", 1e5, 1e5, 0.9, 1.05, 1.1)])
        ours, national = (
            Figures(popbridge.run(one)).derived("e0_without_extra_male") for one in (region, nation)
        )
        assert ours[0] / national[0] == pytest.approx(0.9, abs=1e-3)


@pytest.mark.parametrize(("keep", "tfr", "e0"), [("gap", 3.4, 64), ("ratio", 3.0, 63)])
def test_ratios_hold_at_the_start_and_then_as_asked(nation, keep, tfr, e0):
    (region,) = regional_projections(nation, [Region("A", 5000, 6000, 0.9, 1, 1.2)], keep=keep)
    assert region.population.counts.sum(axis=1) == pytest.approx([5000, 6000])
    assert Figures(region)["tfr"][[0, -1]] == pytest.approx([5.4, tfr])
    assert Figures(region)["e0_male"][[0, -1]] == pytest.approx([54, e0], abs=0.05)
    noted(region.notes, "regions-cover", "%")


@pytest.mark.parametrize("method", ["calendar", "five-year"])
def test_a_nation_with_only_survival_ratios(nation, method):
    nation = evolve(nation, method=method)
    survival = SexAgeSeries.from_array(schedules_of(nation).survival, nation.years[:: nation.step])
    nation = evolve(nation, mortality=Mortality(survival=survival))
    (region,) = regional_projections(nation, [Region("A", 5000, 6000, 0.9, 1.1)], keep="ratio")
    ratios = Figures(region).by_sex("e0") / Figures(nation).by_sex("e0")
    np.testing.assert_allclose(ratios, np.broadcast_to([0.9, 1.1], ratios.shape))


@pytest.mark.parametrize(
    ("regions", "code", "figure"),
    [
        ([Region("A", 1, 1), Region("a", 1, 1)], "given-twice", "'a'"),
        ([Region("A", 1, 1, code=4), Region("B", 1, 1, code=4)], "given-twice", "'4'"),
        ([Region("A", 1, 1, code=4), Region("B", 1, 1)], "missing-value", "B: "),
        ([Region("A", 1, 1, e0_male_ratio=92)], "out-of-range", "92"),
        ([Region("A", 1, 1, tfr_ratio=0.3)], "out-of-range", "A: fertility.tfr.2050"),
        ([Region("A", -1, 1)], "out-of-range", "A: "),
    ],
)
def test_impossible_regions_are_refused(nation, regions, code, figure):
    with refused(code, figure):
        regional_projections(nation, regions)


def test_going_beyond_the_schedules_is_noted_or_refused(fixtures):
    india = popbridge.read(fixtures / "minimal" / "india.pjn.json")
    pairs = read_schedules(fixtures / "minimal" / "india-schedules.csv", [])
    low = between_schedules(evolve(india, fertility=popbridge.Fertility(1.2)), pairs)
    assert [note.code for note in low.notes[:2]] == ["schedules-extended", "negative-rates-zeroed"]
    assert Figures(low)["tfr"] == pytest.approx(1.2)
    with refused("no-solution", field="mortality.survival.male"):
        between_schedules(evolve(india, mortality=Mortality(SexSeries(85, 85), "cd-west")), pairs)
    with refused("wrong-length", field="fertility.pattern"):
        between_schedules(india, SchedulePairs(fertility={2: [1] * 7}))
