import csv
import re

import numpy as np
import pytest
from attrs import evolve
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import popbridge as pb
from builders import METHODS, example, random_projection, seeds
from support import FIXTURES, noted, refused

EXAMPLE = FIXTURES / "example.pjn.json"


def shown(projection, name):
    return pb.indicators(projection, [name])[name]


def assert_same_up_to(year, old, new):
    old, new = pb.run(old).results, pb.run(new).results
    count = sum(one <= year for one in old.years)
    assert_allclose(new.population[:count], old.population[:count], 1e-12)


def printed(command, path, name, year):
    rows = csv.reader(command("show", path, "--indicator", name, "--csv").stdout.splitlines())
    return next(float(row[-1]) for row in rows if row[0] == str(year))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("name", "by", "factor"),
    [
        ("cbr", None, 0.8),
        ("total_population", None, 1.03),
        ("u5mr", None, 0.95),
        ("imr", None, 1.2),
        ("total_population", "migration", 0.97),
        ("population_65_plus", "mortality", 1.01),
    ],
)
def test_a_goal_is_met_and_earlier_years_stay(method, name, by, factor):
    for old, start, year in (
        (evolve(example(), method=method), 2030, 2045),
        (random_projection(1, method=method, span=20), 2005, 2015),
    ):
        value = factor * shown(old, name)[year]
        new = pb.edit(old, goal={name: {year: value}}, by=by, years=(start, None))
        assert shown(new, name)[year] == pytest.approx(value, rel=1e-7)
        assert_same_up_to(start, old, new)
        changed = by or ("mortality" if name.endswith("mr") else "fertility")
        assert noted(new.notes, "goal-met", start, year).cause == changed
        for other in {"fertility", "mortality", "migration"} - {changed}:
            assert getattr(new, other) == getattr(old, other)


@settings(max_examples=10)
@given(seeds, st.floats(-0.5, 0.5))
def test_a_goal_finds_the_ramp_that_gave_its_value(seed, change):
    old = random_projection(seed)
    ramped = pb.edit(old, ramp={"tfr": f"{100 * change:.6f}%"}, years=(2002, 2008))
    found = pb.edit(old, goal={"cbr": {2008: shown(ramped, "cbr")[2008]}}, years="2002-")
    assert_allclose(found.fertility.tfr.dense(old.years), ramped.fertility.tfr.dense(old.years), 1e-6)


@pytest.mark.parametrize(
    ("years", "path"),
    [
        # The example's TFR falls from 4.5 by 1/15 a year, so the goal halves it.
        ("2030-", {2030: 1, 2035: 0.75, 2040: 0.5, 2050: 0.5}),
        ("2030-2035", {2030: 1, 2031: 0.9, 2035: 0.5, 2050: 0.5}),
        ("2040-", {2039: 1, 2040: 0.5, 2050: 0.5}),
        (None, {2020: 1, 2030: 0.75, 2040: 0.5}),
    ],
)
def test_the_change_is_phased_in_and_then_stays(years, path):
    new = pb.edit(EXAMPLE, goal={"tfr": {2040: (4.5 - 20 / 15) / 2}}, years=years)
    for year, factor in path.items():
        assert new.fertility.tfr[year] == pytest.approx(factor * (4.5 - (year - 2020) / 15))


def test_a_moving_pattern_and_gains_keep_the_earlier_years():
    old = evolve(
        example(),
        fertility=pb.Fertility({2020: 5, 2050: 3}, pb.MovingPattern([10, 25, 25, 20, 12, 6, 2], "un-asia")),
        mortality=pb.Mortality(pb.SexSeries(55, 58), "cd-west", "middle"),
    )
    new = pb.edit(old, goal={"cbr": "2050:18", "u5mr": "2040:25"}, years="2030-")
    assert (shown(new, "cbr")[2050], shown(new, "u5mr")[2040]) == pytest.approx((18, 25))
    assert_same_up_to(2030, old, new)


def test_added_migrants_do_not_multiply_flows_that_cancel_or_rates():
    both_ways = [0, 0, 0, 0, 5000, -4999] + [0] * 11
    rates = pb.SexAgeSeries([0.001] * 17, [0.001] * 17)
    for migration in (pb.Migration(counts=pb.SexAgeSeries(both_ways, both_ways)), pb.Migration(rates=rates)):
        old = evolve(example(), migration=migration)
        new = pb.edit(old, goal={"net_migration": "2040:50000"}, years="2030-", run=True)
        assert shown(new, "net_migration")[2040] == pytest.approx(50_000)
        assert np.abs(new.results.migrants[20]).sum() < 80_000
        noted(new.notes, "migrant-pattern-supplied")
        assert_same_up_to(2030, old, new)


def test_a_goal_out_of_reach_gives_the_range_that_can_be_reached():
    with refused("goal-out-of-reach", "1,000,000", 2050) as caught:
        pb.edit(EXAMPLE, goal={"total_population": "2050:1000000"}, years="2030-")
    fault = caught.value.faults[0]
    childless = pb.edit(EXAMPLE, ramp={"tfr": "-100%"}, years="2030-2050")
    assert fault.sizes[0] == pytest.approx(shown(childless, "total_population")[2050])
    for end in re.search(r"([\d,]+) to ([\d,]+)", fault.message).groups():
        value = int(end.replace(",", ""))
        new = pb.edit(EXAMPLE, goal={"total_population": {2050: value}}, years="2030-")
        assert shown(new, "total_population")[2050] == pytest.approx(value)


def test_a_life_expectancy_near_the_limit_in_a_later_year_does_not_stop_a_goal():
    old = pb.edit(EXAMPLE, set={"e0_female": "2020:66,2030:70,2050:99"})
    new = pb.edit(old, goal={"u5mr": "2030:25"})
    assert shown(new, "u5mr")[2030] == pytest.approx(25)
    assert new.mortality.life_expectancy.female[2050] == pytest.approx(100)
    noted(new.notes, "goal-met", "20 and 100")


def test_a_users_own_life_tables_limit_the_range():
    tables = sorted((FIXTURES / "lifetables").glob("*.[mf]"))[:2]
    old = pb.edit(EXAMPLE, model=tables, set={"e0_male": 55, "e0_female": 58})
    assert shown(pb.edit(old, goal={"e0": "2050:60"}), "e0")[2050] == pytest.approx(60)
    with refused("goal-out-of-reach", 96):
        pb.edit(old, goal={"e0": "2050:96"})


def test_child_mortality_says_that_it_leaves_out_extra_deaths():
    old = random_projection(2)
    new = pb.edit(old, goal={"u5mr": "2010:80"})
    noted(new.notes, "goal-before-extra-deaths", f"{shown(new, 'u5mr_with_extra')[2010]:.2f}")
    new = pb.edit(old, goal={"u5mr_with_extra": "2010:80"})
    assert shown(new, "u5mr_with_extra")[2010] == pytest.approx(80)


def test_a_goal_is_met_after_the_other_changes():
    others = {"add": {"e0": 3}, "pattern": "un-asia", "final_year": 2060, "scenario": "zero-migration"}
    new = pb.edit(EXAMPLE, goal={"total_population": "2060:25000000"}, years="2030-", **others)
    assert shown(new, "total_population")[2060] == pytest.approx(25e6)
    assert new.mortality.life_expectancy.male[2050] == 73
    assert not [note for note in pb.edit(new, add={"tfr": 1}).notes if note.code == "goal-met"]


@pytest.mark.parametrize(
    ("arguments", "code", "figure"),
    [
        ({"goal": "cbr=2050:20"}, "wrong-type", "goal"),
        ({"goal": {"cbr": 20}}, "wrong-length", "cbr"),
        ({"goal": {"cbr": "2040:25,2050:20"}}, "wrong-length", "cbr"),
        ({"goal": {"cbr": "2060:20"}}, "year-not-covered", 2060),
        ({"goal": {"cbr": "2020:20"}}, "year-not-covered", 2021),
        ({"goal": {"cbr": "2042:20"}, "method": "five-year"}, "year-not-covered", 2042),
        ({"goal": {"cbr": "2030:20"}, "years": "2035-"}, "conflicting-arguments", 2035),
        ({"goal": {"median_age": "2050:30"}}, "missing-argument", "by="),
        ({"goal": {"percent_urban": "2050:30"}, "by": "tfr"}, "missing-results", "percent_urban"),
        ({"goal": {"cbr": "2050:20"}, "by": "luck"}, "unknown-name", "luck"),
        ({"by": "migration"}, "argument-not-used", "by="),
        ({"goal": {"u5mr": "2050:20"}, "by": "fertility"}, "no-solution", "u5mr"),
        ({"goal": {"cbr": "2050:20", "births": "2040:400000"}}, "conflicting-arguments", "goal"),
        ({"goal": {"cdr": "2050:5", "cbr": "2050:15"}}, "conflicting-arguments", "cdr"),
        ({"goal": {"cbr": "2050:20"}, "set": {"tfr": 3}}, "conflicting-arguments", "set="),
        ({"goal": {"cbr": "2050:20"}, "fertility": EXAMPLE}, "conflicting-arguments", "fertility="),
        ({"goal": {"imr": "2050:20"}, "ramp": {"e0-male": 3}}, "conflicting-arguments", "ramp="),
        (
            {"goal": {"imr": "2050:20"}, "scenario": "instant-replacement"},
            "conflicting-arguments",
            "scenario=",
        ),
    ],
)
def test_refusals(arguments, code, figure):
    with refused(code, figure):
        pb.edit(EXAMPLE, **arguments)


def test_the_command_prints_the_path_and_redo_repeats_it(command, tmp_path):
    saved, again = tmp_path / "goal.pjn.json", tmp_path / "again.pjn.json"
    flags = ("--goal", "total-population=2050:27000000", "--by", "migration", "--years", "2030-")
    done = command("edit", EXAMPLE, *flags, "--scenario", "constant-fertility", "-o", saved)
    migrants = printed(command, saved, "net_migration", 2050)
    assert done.stdout.split()[-3:] == ["2050", f"{migrants:,.0f}", "27,000,000"]
    assert " ".join(flags[:2]) in command("history", saved).stdout
    assert command("redo", saved, "-o", again).exit_code == 0
    assert pb.read(again) == pb.read(saved)
    pb.write(pb.edit(EXAMPLE, goal={"cbr": {2050: 17}}), saved)
    command("redo", saved, "-o", again, "--force")
    assert printed(command, again, "cbr", 2050) == pytest.approx(17)


@pytest.mark.parametrize(("name", "value"), [("cbr", 18), ("u5mr", 15), ("total_population", 4e6)])
def test_goals_are_met_on_the_gambia(shared, command, tmp_path, name, value):
    pb.write(pb.new(wpp=shared / "corpus/wpp2024-gambia", country=270), source := tmp_path / "a.pjn.json")
    command(
        "edit", source, "--goal", f"{name}=2050:{value}", "--years", "2030-", "-o", tmp_path / "b.pjn.json"
    )
    assert printed(command, tmp_path / "b.pjn.json", name, 2050) == pytest.approx(value, abs=1e-4)


@pytest.mark.parametrize("run", [(), ("--run",)])
@pytest.mark.parametrize(
    ("name", "value", "by"),
    [("u5mr", 25, "e0"), ("cbr", 22, "tfr"), ("total_population", 3.4e6, "migration")],
)
def test_a_goal_is_still_met_in_a_spectrum_file(shared, command, tmp_path, name, value, by, run):
    source, saved = shared / "corpus/spectrum/malawi-north-6.36.pjnz", tmp_path / "a.pjnz"
    command(
        "edit", source, "--goal", f"{name}=2030:{value}", "--by", by, "--years", "2024-", *run, "-o", saved
    )
    assert printed(command, saved, name, 2030) == pytest.approx(value, rel=1e-6)
