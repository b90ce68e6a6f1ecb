import numpy as np
import pytest
from attrs import evolve
from numpy.testing import assert_allclose

import popbridge as pb
from builders import METHODS, SPECTRUM_FILES, example, random_projection
from popbridge.analysis.yearly_figures import Figures
from popbridge.engine.mortality import survival_ratios
from popbridge.scenarios.standard import SCENARIOS
from support import noted, refused


def projections(method):
    """Each form of the assumptions, for 2000-2020."""
    by_year = random_projection(4, method=method, span=20)
    rates = pb.SexAgeSeries([0.002] * 17, [-0.001] * 17)
    yield evolve(by_year, migration=evolve(by_year.migration, rates=rates))
    for pattern in ("un-asia", pb.MovingPattern([10, 25, 25, 20, 12, 6, 2], "un-asia")):
        yield evolve(
            by_year,
            fertility=pb.Fertility({2000: 6, 2020: 3}, pattern),
            mortality=pb.Mortality(pb.SexSeries(50, 54), "cd-north", "fast"),
            extra_deaths=None,
        )
    if method == "five-year":
        ratios = survival_ratios(by_year.mortality, by_year.years, method, 80)
        by_step = pb.SexAgeSeries.from_array(ratios, by_year.years[::5])
        yield evolve(by_year, mortality=pb.Mortality(survival=by_step))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", SCENARIOS)
def test_each_scenario_does_what_it_says_and_no_more(method, name):
    for projection in projections(method):
        edited = pb.edit(projection, scenario=name, years="2010-")
        old, new = Figures(projection), Figures(edited)
        row = old.years.index(2010)
        assert_allclose(new.results.population[:row], old.results.population[:row], 1e-12)
        rates, was = new.fertility_by_group()[row:], old.fertility_by_group()[row:]
        if name in ("constant-fertility", "no-change"):
            assert_allclose(rates, was[:1].repeat(len(was), axis=0), 1e-12)
        elif name in ("instant-replacement", "momentum"):
            assert_allclose(new["nrr"][row:], 1, 1e-8)
            # A five-year step's pattern is the mean of five years', which now have equal weights.
            if method != "five-year":
                assert_allclose(rates / new["tfr"][row:, None], was / old["tfr"][row:, None], 1e-10)
        else:
            assert edited.fertility == projection.fertility
        if name in ("constant-mortality", "no-change", "momentum"):
            assert_allclose(new.all_cause_survival[row:] / old.all_cause_survival[row], 1, 1e-8)
        else:
            assert (edited.mortality, edited.extra_deaths) == (projection.mortality, projection.extra_deaths)
        if name in ("zero-migration", "momentum"):
            assert not new.results.migrants[row:].any()
        else:
            assert edited.migration == projection.migration
        noted(edited.notes, "scenario-applied", f"{new.results.population[-1].sum():,.0f}")


@pytest.mark.parametrize("method", METHODS)
def test_later_years_keep_their_assumptions(method):
    projection = random_projection(5, method=method, span=20)
    old, new = Figures(projection), Figures(pb.edit(projection, scenario="momentum", years="2005-2010"))
    row = old.years.index(2010) + 1
    for name in ("tfr", "e0_without_extra_female", "extra_deaths", "net_migration"):
        assert_allclose(new[name][row:], old[name][row:], 1e-12)
    assert new["net_migration"][row - 1] == 0


def test_replacement_where_no_woman_dies_young_is_one_daughter():
    ratios = [1] * 60 + [0.9] * 22
    immortal = evolve(example(), mortality=pb.Mortality(survival=pb.SexAgeSeries(ratios, ratios)))
    assert_allclose(pb.edit(immortal, scenario="instant-replacement").fertility.tfr.values, 2.05)


def test_momentum_ends_in_a_stationary_population():
    totals = pb.edit(example(), scenario="momentum", final_year=2320, run=True).results.population.sum((1, 2))
    assert totals[-1] == pytest.approx(totals[-50], rel=1e-4)
    assert totals[-1] > 1.3 * totals[0]


def test_extra_deaths_follow_the_population_only_under_constant_mortality():
    deaths = pb.SexAgeSeries(*[[5000] + [0] * 16] * 2)
    projection = evolve(example(), extra_deaths=deaths)
    noted(pb.edit(projection, scenario="instant-replacement").notes, "extra-deaths-fixed")
    edited = pb.edit(projection, scenario="momentum", years="2030-")
    assert "extra-deaths-fixed" not in [note.code for note in edited.notes]
    noted(
        edited.notes,
        "scenario-applied",
        f"{edited.extra_deaths.dense(edited.years)[10:].sum():,.0f}",
        "210,000",
    )


def test_a_scenario_that_changes_nothing_says_so():
    noted(pb.edit(example(), scenario="zero-migration").notes, "edit-without-effect", field="scenario")


@pytest.mark.parametrize(
    ("arguments", "code", "figure"),
    [
        ({"scenario": "high"}, "unknown-name", "high"),
        ({"scenario": "momentum", "add": {"net_migration": 5}}, "conflicting-arguments", "add="),
        ({"scenario": "no-change", "gains": "fast"}, "conflicting-arguments", "gains="),
        ({"scenario": "no-change", "pattern_to": "un-asia"}, "conflicting-arguments", "pattern_to="),
        ({"scenario": "momentum", "method": "five-year", "years": "2031-2034"}, "year-not-covered", 2031),
    ],
)
def test_refusals(arguments, code, figure):
    with refused(code, figure):
        pb.edit(example(), **arguments)


def test_replacement_is_refused_where_no_girl_survives():
    ratios = [0] + [0.9] * 81
    doomed = evolve(example(), mortality=pb.Mortality(survival=pb.SexAgeSeries(ratios, ratios)))
    with refused("no-solution", 2030):
        pb.edit(doomed, scenario="instant-replacement", years="2030-")


@pytest.mark.parametrize("name", [*SPECTRUM_FILES, "gambia"])
def test_momentum_in_real_files(shared, name):
    if name == "gambia":
        old = pb.new(wpp=shared / "corpus/wpp2024-gambia", country=270)
    else:
        old = pb.read(shared / "corpus/spectrum" / name)
    new = pb.edit(old, scenario="momentum", years=(old.final_year - 15, None), run=True)
    assert_allclose(list(pb.indicators(new, ["nrr"])["nrr"].values())[-16:], 1, 1e-8)
    assert not np.any(new.results.migrants[-16:])
