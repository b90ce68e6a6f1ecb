import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import popbridge as pb
from builders import METHODS, example, random_projection, seeds
from popbridge.changes.extra_deaths import extra_deaths_as_rates
from popbridge.model import Fertility, Mortality, Population, Projection, SexAgeSeries


def test_the_deaths_are_divided_by_the_cohort_that_they_came_from():
    people, deaths = np.full(81, 1000.0), np.zeros(81)
    people[29], deaths[30], deaths[80] = 500, 50, 100
    projection = Projection(
        first_year=2000,
        final_year=2001,
        population=Population(people, people),
        fertility=Fertility(2),
        mortality=Mortality(survival=SexAgeSeries([0.9] * 82, [0.9] * 82)),
        extra_deaths=SexAgeSeries(deaths, 0 * deaths),
    )
    notes = []
    folded = extra_deaths_as_rates(projection, notes)
    expected = np.full((2, 82), 0.9)
    expected[0, 30], expected[0, 80:] = 0.9 - 50 / 500, 0.9 - 100 / 2000
    assert_allclose(folded.mortality.survival.dense(folded.years)[1], expected)
    assert folded.extra_deaths is None
    assert "150 AIDS" in notes[0].message
    assert "stays the same" in notes[0].message


@settings(max_examples=16)
@given(seeds, st.sampled_from(METHODS))
def test_everyone_already_born_is_projected_as_before(seed, method):
    projection = random_projection(seed, method=method)
    before = pb.run(projection).results.population
    after = pb.run(extra_deaths_as_rates(projection, [])).results.population
    # Migrants under five are spread over the ages by the ratios, so those cohorts move a hair too.
    born = len(before) + 5
    assert_allclose(after[..., born:-1], before[..., born:-1], rtol=1e-9)
    assert_allclose(after.sum(axis=(1, 2)), before.sum(axis=(1, 2)), rtol=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_a_model_life_table_gives_way_to_ratios_with_a_shorter_life(method):
    projection = attrs.evolve(example(), method=method, extra_deaths=SexAgeSeries([300] * 17, [300] * 17))
    folded = extra_deaths_as_rates(projection, [])
    assert folded.mortality.model is None
    with_extra, as_rates = (
        pb.indicators(one, ["e0_female"])["e0_female"][2050] for one in (projection, folded)
    )
    assert as_rates < 65.8
    assert as_rates == pytest.approx(with_extra, abs=0.3)


def test_nothing_changes_without_extra_deaths():
    projection, notes = pb.run(example()), []
    assert extra_deaths_as_rates(projection, notes) is projection
    assert not notes
