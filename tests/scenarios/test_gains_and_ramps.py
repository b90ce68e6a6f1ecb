import numpy as np
import pytest
from attrs import evolve
from numpy.testing import assert_allclose

import popbridge as pb
from builders import METHODS, example, random_projection
from popbridge.changes.mortality import implied_life_expectancies
from support import refused


def female_e0(projection):
    return dict(
        zip(
            projection.years,
            implied_life_expectancies(projection.mortality, projection.years)[:, 1],
            strict=True,
        )
    )


def in_five_year_ratios():
    ratios = pb.SexAgeSeries(*[np.linspace(0.99, 0.6, 18)] * 2)
    return evolve(example(), method="five-year", mortality=pb.Mortality(survival=ratios))


@pytest.mark.parametrize(
    "projection",
    [
        example(),
        in_five_year_ratios(),
        *(random_projection(1, method=one, first_year=2040) for one in METHODS),
    ],
)
def test_gains_fill_the_added_years_as_they_do_in_a_new_projection(projection):
    start = pb.edit(projection, set={"e0_female": 66})
    longer = pb.edit(start, final_year=2070, gains="middle", run=True)
    census = example().population
    made = pb.new(census, first_year=2050, final_year=2070, tfr=2, e0_male=60, e0_female=66, gains="middle")
    for year in (2050, 2055, 2070):
        assert female_e0(longer)[year] == pytest.approx(female_e0(made)[year])
    assert female_e0(longer)[2070] > 72
    before = pb.run(start).results.population
    assert_allclose(longer.results.population[: len(before)], before, rtol=1e-9)


def test_gains_after_an_earlier_extension_or_in_chosen_years():
    projection = random_projection(1)
    at_once = pb.edit(projection, final_year=2030, gains="fast")
    assert female_e0(pb.edit(pb.edit(projection, final_year=2030), gains="fast")) == female_e0(at_once)
    old, new = female_e0(projection), female_e0(pb.edit(projection, gains="slow", years="2006-"))
    assert new[2005] == old[2005] < new[2006] < new[2010]
    with refused("argument-not-used", "`gains=`"):
        pb.edit(projection, gains="slow")


@pytest.mark.parametrize(
    ("change", "expected"), [(-0.5, [4, 4, 3.75, 3.5, 3.5]), ("-10%", [4, 4, 3.8, 3.6, 3.6])]
)
def test_a_ramp_is_phased_in_and_then_held(command, tmp_path, change, expected):
    level = pb.edit(example(), set={"tfr": 4})
    ramped = pb.edit(level, ramp={"tfr": change}, years=(2025, 2035))
    assert ramped.fertility.tfr.dense(level.years)[[4, 5, 10, 15, 30]] == pytest.approx(expected)
    pb.write(level, source := tmp_path / "level.pjn.json")
    command("edit", source, "--ramp", f"tfr={change}", "--years", "2025-2035", "-o", tmp_path / "a.pjn.json")
    assert pb.read(tmp_path / "a.pjn.json") == ramped


@pytest.mark.parametrize("given", [{"ramp": {"tfr": 1}, "years": 2030}, {"ramp": {"tfr": "2020=1,2030=2"}}])
def test_a_ramp_needs_years_and_one_change(given):
    with refused("conflicting-arguments", field="tfr"):
        pb.edit(example(), **given)
