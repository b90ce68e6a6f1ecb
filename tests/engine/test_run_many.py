import tracemalloc

import numpy as np
import pytest
from attrs import evolve
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import popbridge as pb
from builders import METHODS, example, random_projection, seeds
from popbridge.engine import running
from popbridge.engine.schedule_cache import Reuse
from popbridge.model.results import RESULT_ARRAYS
from support import refused


def by_age(value, count=17):
    return pb.SexAgeSeries([value] * count, [value / 2] * count)


def choices_of_each_assumption():
    """Field -> values that go with any others. All are dated, so that they suit any years."""
    one, two = (random_projection(seed, span=15) for seed in (1, 2))
    shares = pb.AgeSeries.of({2000: [1, 5, 6, 4, 2, 1, 0.5], 2010: [1, 2, 5, 6, 4, 2, 1]})
    tfr, e0 = pb.Series.of({2000: 5, 2015: 2}), pb.SexSeries({2000: 55, 2015: 70}, 66)
    spiky = [0, 0, 0, 1, 9000] + [1] * 12
    return {
        "method": METHODS,
        "span": [(2000, 2010), (2005, 2015), (2000, 2005)],
        "population": [one.population, two.population, pb.Population(spiky, spiky)],
        "fertility": [
            *(pb.Fertility(level, pattern) for level in (tfr, 3) for pattern in ("un-asia", shares)),
            pb.Fertility(tfr, shares, {2000: 103, 2015: 115}),
            pb.Fertility(tfr, [0] * 7),
        ],
        "mortality": [
            one.mortality,
            evolve(two.mortality, life_expectancy=e0),
            pb.Mortality(e0, "cd-west"),
            pb.Mortality(e0, "un-south-asia"),
        ],
        "migration": [
            None,
            one.migration,
            pb.Migration(one.migration.net),
            pb.Migration(one.migration.net, by_age(0)),
            pb.Migration(counts=by_age(-1e5)),
            evolve(one.migration, rates=by_age(-0.02)),
            pb.Migration(rates=by_age(0.01)),
        ],
        "extra_deaths": [None, one.extra_deaths, by_age(3)],
        "urban": [None, pb.Urban(percent={2000: 30, 2015: 50})],
    }


CHOICES = choices_of_each_assumption()


def assert_as_run_gives(projections):
    for together, projection in zip(pb.run_many(projections), projections, strict=True):
        alone = pb.run(projection)
        for name in RESULT_ARRAYS:
            assert_array_equal(getattr(together.results, name), getattr(alone.results, name), strict=True)
        assert together == alone
        assert together.all_notes == alone.all_notes


def made_of(span, **fields):
    return pb.Projection(first_year=span[0], final_year=span[1], **fields)


@settings(max_examples=25)
@given(seeds, st.sampled_from([2, 250]))
def test_variants_that_share_some_assumptions_get_exactly_what_run_gives(seed, batch_size):
    random = np.random.default_rng(seed)
    base = {name: values[random.integers(len(values))] for name, values in CHOICES.items()}
    varied = random.choice(list(CHOICES), random.integers(1, 4), replace=False)
    variants = [made_of(**base | {name: value}) for name in varied for value in CHOICES[name]]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(running, "BATCH_SIZE", batch_size)
        assert_as_run_gives([variants[index] for index in random.permutation(len(variants))])


@pytest.mark.parametrize("name", CHOICES)
def test_variants_that_differ_in_one_thing_alone(name):
    base = {field: values[1] for field, values in CHOICES.items()}
    assert_as_run_gives([made_of(**base | {name: value}) for value in CHOICES[name]])


def test_one_model_and_one_schedule_serve_different_open_ages():
    base = evolve(example(), final_year=2025, migration=pb.Migration(pb.SexSeries(500, 400)))
    assert_as_run_gives([evolve(base, population=pb.Population(*np.ones((2, n)))) for n in (14, 17, 21)])


def test_a_neighbour_that_is_trimmed_leaves_the_smallest_deaths_alone():
    tiny = evolve(example(), final_year=2022, population=pb.Population(*np.full((2, 17), 1e-8)))
    assert_as_run_gives([evolve(tiny, migration=pb.Migration(counts=by_age(n))) for n in (0, -1)])


@pytest.mark.parametrize("years", [70, 500])
def test_overflow_is_refused_and_named(years):
    calm = evolve(example(), final_year=2020 + years, migration=pb.Migration(rates=by_age(0)))
    wild = evolve(calm, title="Wild", migration=pb.Migration(rates=by_age(10)))
    with refused("out-of-range", field="results.population"):
        pb.run(wild)
    with refused("out-of-range", file="projection 2 ('Wild')", field="results.population"):
        pb.run_many([calm, wild, calm])


def test_results_are_read_only_and_an_edit_drops_them():
    done = pb.run_many([random_projection(1)] * 2)[1]
    assert not any(
        getattr(done.results, name).flags.writeable for name in ("population", "deaths", "migrants")
    )
    assert evolve(done, title="Renamed").results is done.results
    assert evolve(done, extra_deaths=None).results is None


def test_memory_beyond_the_results_does_not_grow_and_one_result_keeps_no_batch(monkeypatch):
    monkeypatch.setattr(running, "BATCH_SIZE", 20)
    projections = [random_projection(seed) for seed in range(200)]

    def measured(count):
        tracemalloc.start()
        done = pb.run_many(projections[:count])
        held, peak = tracemalloc.get_traced_memory()
        del done[1:]
        for_one = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        return peak - held, for_one, 3 * done[0].results.population.nbytes

    (few, _, _), (many, for_one, arrays) = measured(40), measured(200)
    assert many < 1.2 * few
    assert for_one < 5 * arrays


def test_reuse_tells_apart_objects_that_take_one_another_s_place_in_memory():
    reuse = Reuse()
    assert [reuse(sum, [number]) for number in range(300)] == list(range(300))
