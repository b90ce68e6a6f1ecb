import numpy as np
import pytest
from attrs import evolve
from numpy.testing import assert_allclose

import popbridge as pb
from builders import METHODS, example, random_projection
from popbridge.changes.mortality import implied_life_expectancies
from popbridge.demography.splitting import close_at
from popbridge.engine.mortality import survival_ratios
from support import refused


def aged_65_plus(projection):
    results = pb.run(projection).results
    return results.population[-1, :, results.ages.index(65) :].sum()


def by_ratios(projection):
    years = projection.years
    ratios = survival_ratios(projection.mortality, years, projection.method, projection.population.open_age)
    survival = pb.SexAgeSeries.from_array(ratios, years[:: projection.step])
    return evolve(projection, mortality=pb.Mortality(survival=survival))


def coded(projection, code):
    return [note.message for note in projection.notes if note.code == code]


@pytest.mark.parametrize("method", METHODS)
def test_the_same_people_with_a_low_open_age(fixtures, method):
    given = {"first_year": 2020, "final_year": 2050, "tfr": 2, "e0_male": 75, "e0_female": 80}
    low, high = (pb.new(fixtures / f"tables/open-{age}.csv", method=method, **given) for age in (65, 80))
    spread = pb.new(fixtures / "tables/open-65.csv", method=method, open_age=80, **given)
    lost = 1 - aged_65_plus(low) / aged_65_plus(high)
    assert lost > 0.1
    assert f"gives {lost:.0%} (" in coded(low, "low-open-age")[0]
    assert aged_65_plus(spread) == pytest.approx(aged_65_plus(high), rel=0.001)
    assert not coded(high, "low-open-age") + coded(spread, "low-open-age")


@pytest.mark.parametrize("method", ["calendar", "midyear", "five-year"])
def test_survival_ratios_are_continued_much_as_their_model_is(method):
    low = pb.edit(example(), method=method, open_age=65)
    assert coded(low, "low-open-age")
    ratios = by_ratios(low)
    raised = pb.edit(ratios, open_age=90)
    assert not coded(raised, "low-open-age")
    assert aged_65_plus(raised) == pytest.approx(aged_65_plus(pb.edit(low, open_age=90)), rel=0.005)
    assert_allclose(*(implied_life_expectancies(one.mortality, low.years) for one in (ratios, raised)))


def test_the_open_group_is_spread_as_the_published_life_table_is():
    projection = evolve(example(), mortality=pb.Mortality(pb.SexSeries(60, 66), "cd-north"))
    table = pb.model_life_table("cd-north", "female", 66)
    lived = table.Lx[table.ages >= 80]
    spread = pb.edit(projection, open_age=90).population.female[16:]
    assert_allclose(spread, 24_000 * close_at(lived, 3) / lived.sum(), rtol=0.002)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("old", "new"), [(65, 80), (100, 75), (80, 130), (80, 83), (92, 70)])
def test_no_one_is_lost_and_the_urban_split_stays(method, old, new):
    if method == "five-year":
        old, new = old // 5 * 5, new // 5 * 5
    projection = random_projection(old, method=method, open_age=old)
    town = pb.Population(*projection.population.counts * np.linspace(0.5, 0.2, old + 1))
    rates = pb.SexAgeSeries(*np.full((2, old // 5 + 1), 0.001))
    projection = evolve(
        projection,
        urban=pb.Urban(town, growth=pb.UrbanGrowth(3, 1)),
        migration=evolve(projection.migration, rates=rates),
    )
    before, after = pb.run(projection).results, pb.edit(projection, open_age=new, run=True).results
    assert after.ages[-1] == new
    young, shared_ages = before.ages.index(50), before.ages.index(min(old, new)) + 1
    for name in ("population", "urban"):
        assert_allclose(*(close_at(getattr(one, name)[0], shared_ages) for one in (before, after)))
    assert_allclose(after.population[..., :young], before.population[..., :young], rtol=1e-9)
    assert_allclose(after.urban.sum(), before.urban.sum(), rtol=0.02)


@pytest.mark.parametrize(
    ("given", "code"),
    [({"open_age": 60}, "out-of-range"), ({"open_age": 82, "method": "five-year"}, "inconsistent-values")],
)
def test_refusals(given, code):
    with refused(code):
        pb.edit(example(), **given)


def test_any_open_age_goes_with_a_change_to_yearly_steps():
    edited = pb.edit(evolve(example(), method="five-year"), method="midyear", open_age=82)
    assert edited == pb.edit(evolve(example(), method="midyear"), open_age=82)


@pytest.mark.parametrize("open_age", [65, 80])
def test_the_run_command_warns_of_a_low_open_age(command, tmp_path, open_age):
    given = evolve(pb.edit(example(), open_age=open_age), notes=(), results=None)
    pb.write(given, tmp_path / "given.json")
    said = command("run", tmp_path / "given.json", "-o", tmp_path / "out.json").stderr
    assert said.count("`popbridge edit --open-age 80`") == (open_age == 65)
