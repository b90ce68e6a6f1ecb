"""Why two projections differ."""

import csv
import io
from datetime import date
from functools import cache
from itertools import permutations

import numpy as np
import pytest
from attrs import evolve
from hypothesis import given, settings
from hypothesis import strategies as st

import popbridge as pb
from builders import MALAWI, METHODS, example, random_projection, seeds
from popbridge.analysis.people_on_day import on_day
from popbridge.changes.extra_deaths import extra_deaths_as_rates
from support import FIXTURES, noted, refused

EXAMPLE = FIXTURES / "example.pjn.json"
FIELDS = {
    "base_population": "population",
    "fertility": "fertility",
    "mortality": "mortality",
    "migration": "migration",
    "extra_deaths": "extra_deaths",
}


def results_only(projection):
    results = pb.run(projection).results
    kept = pb.Results(years=results.years, population=results.population)
    years = {"first_year": projection.first_year, "final_year": projection.final_year}
    return pb.Projection(**years, method=projection.method, results=kept)


def with_stored(projection, factor):
    """With stored results that are too high after the first year."""
    done = pb.run(projection)
    people = done.results.population.copy()
    people[1:] *= factor
    return evolve(done, results=evolve(done.results, population=people))


@st.composite
def projections(draw):
    one = random_projection(
        draw(seeds),
        method=draw(st.sampled_from(METHODS)),
        open_age=draw(st.sampled_from((80, 85, 100))),
        first_year=draw(st.sampled_from((2000, 2005))),
    )
    if day := draw(st.sampled_from((None, None, (1, 1), (4, 15)))):
        one = evolve(one, base_date=date(one.first_year, *day))
    if draw(st.booleans()):
        rates = pb.SexAgeSeries.from_array(
            np.full((11, 2, one.population.open_age // 5 + 1), 0.004), one.years
        )
        one = evolve(one, migration=pb.Migration(rates=rates), extra_deaths=None)
    return draw(st.sampled_from((pb.run, pb.run, results_only, lambda own: with_stored(own, 1.02))))(one)


def table(why):
    return np.array([list(part.values()) for part in why.causes.values()])


def assert_all_in(why, *causes, within=1e-6):
    """No other cause has more than `within` people in any year, and these have some."""
    for cause, part in why.causes.items():
        assert cause in causes or max(map(abs, part.values())) <= within, (cause, part)
    assert all(max(map(abs, why.causes[cause].values())) > 10 * within for cause in causes)


@settings(max_examples=30)
@given(projections(), projections(), st.sampled_from((None, "0-14", "65+")), st.sampled_from((None, "male")))
def test_the_parts_add_up_and_swapping_changes_only_their_signs(first, second, ages, sex):
    why, back = (pb.explain(*pair, ages=ages, sex=sex) for pair in ((first, second), (second, first)))
    name = {None: "total_population", "0-14": "population_0_14", "65+": "population_65_plus"}[ages]
    old, new = (pb.indicators(one, [name], sex=sex)[name] for one in (first, second))
    years = sorted(old.keys() & new.keys())
    assert list(why.gap) == years
    assert table(why).sum(axis=0) == pytest.approx([new[year] - old[year] for year in years], abs=1e-6)
    assert list(why.causes) == list(back.causes)
    assert table(why) == pytest.approx(-table(back), abs=1e-6)


@settings(max_examples=30)
@given(seeds, st.sampled_from(METHODS), st.sampled_from(list(FIELDS)))
def test_a_change_of_one_assumption_has_the_whole_gap(seed, method, cause):
    first, other = (random_projection(one, method=method) for one in (seed, seed + 1))
    second = evolve(first, **{FIELDS[cause]: getattr(other, FIELDS[cause])})
    why = pb.explain(first, second)
    assert list(why.causes) == list(FIELDS)
    assert why.causes[cause] == pytest.approx(why.gap, abs=1e-6)
    assert_all_in(why, cause)
    assert why.notes == ()


def test_each_part_is_the_mean_effect_of_a_swap_over_all_orders():
    first, second = random_projection(1), random_projection(2)

    @cache
    def total(swapped):
        mix = evolve(first, **{FIELDS[cause]: getattr(second, FIELDS[cause]) for cause in swapped})
        return pb.run(mix).results.population[-1].sum()

    why = pb.explain(first, second)
    for cause in FIELDS:
        earlier = [frozenset(order[: order.index(cause)]) for order in permutations(FIELDS)]
        effects = [total(before | {cause}) - total(before) for before in earlier]
        # A whole projection splits its youngest migrants by the survival of the mix, and not by their own.
        assert why.causes[cause][2010] == pytest.approx(np.mean(effects), abs=1e-6 * abs(why.gap[2010]))


def test_two_causes_share_their_joint_effect_equally():
    def childless(people, survival):
        ratios = pb.SexAgeSeries.from_array(np.full((2, 2, 82), survival), [2000, 2001])
        return pb.Projection(
            first_year=2000,
            final_year=2001,
            population=pb.Population([people] * 81, [0] * 81),
            fertility=pb.Fertility(0),
            mortality=pb.Mortality(survival=ratios),
        )

    why = pb.explain(childless(100, 0.9), childless(200, 0.7))
    assert why.causes["base_population"] == pytest.approx({2000: 8100, 2001: 8100 * 0.8})
    assert why.causes["mortality"] == pytest.approx({2000: 0, 2001: -0.2 * 81 * 150})


def test_an_edit_of_fertility_reaches_an_age_group_only_when_the_children_do():
    edited = pb.edit(example(), set={"tfr": 2}, years="2030-")
    assert_all_in(pb.explain(EXAMPLE, edited), "fertility")
    why = pb.explain(EXAMPLE, edited, ages="15-24", sex="female")
    assert why.label == "Population aged 15-24, females"
    assert [year for year, part in why.causes["fertility"].items() if part < -1] == list(range(2045, 2051))


def test_what_differed_before_the_later_first_year_is_in_the_base_population():
    first = random_projection(3, span=20)
    higher = evolve(first, fertility=evolve(first.fertility, tfr=first.fertility.tfr.values * 1.1))
    people = pb.Population(*pb.run(higher).results.population[10])
    later = evolve(pb.rebase(first, year=2010), population=people)
    why = pb.explain(first, later)
    assert list(why.gap) == list(range(2010, 2021))
    assert_all_in(why, "base_population")
    noted(why.notes, "gap-from-later-year", 2000, 2010)


@pytest.mark.parametrize("method", METHODS[1:])
def test_the_same_numbers_under_another_method_differ_only_by_method(method):
    first = evolve(example(), migration=pb.Migration(pb.SexSeries(9000, -4000)))
    why = pb.explain(first, evolve(first, method=method))
    assert_all_in(why, "method")
    noted(why.notes, "gap-method", "calendar", method)


def test_another_open_age_has_a_line_of_its_own():
    why = pb.explain(example(), pb.edit(example(), open_age=100))
    assert_all_in(why, "open_age")
    noted(why.notes, "gap-open-age", "80+", "100+")


def test_the_same_people_on_the_next_1_january_differ_only_by_counting_day():
    december = random_projection(4, span=15)
    january = on_day(december, "01-01", [])
    why = pb.explain(december, january)
    totals = pb.indicators(december, ["total_population"])["total_population"]
    years = list(why.gap)
    assert why.causes["counting_day"] == pytest.approx({t: totals[t - 1] - totals[t] for t in years})
    assert_all_in(why, "counting_day")
    noted(why.notes, "gap-counting-day", "1 January", "31 December")


def test_a_base_population_that_was_moved_by_half_a_year_is_no_other_population():
    midyear = evolve(example(), method="midyear")
    assert_all_in(pb.explain(midyear, pb.edit(midyear, method="calendar")), "counting_day")


def test_a_counting_day_that_is_not_stated_is_a_warning():
    undated = evolve(example(), method="five-year", fertility=pb.Fertility(3))
    noted(pb.explain(example(), undated).notes, "gap-day-assumed", "the second projection")


def test_five_year_ratios_are_compared_with_yearly_steps_that_start_between_theirs():
    five = evolve(example(), method="five-year", base_date=date(2020, 12, 31))
    ratios = pb.engine.schedules.schedules_of(five).survival
    five = evolve(five, mortality=pb.Mortality(survival=pb.SexAgeSeries.from_array(ratios, five.years[::5])))
    why = pb.explain(five, pb.rebase(example(), year=2023))
    assert list(why.gap) == list(range(2025, 2051, 5))
    assert_all_in(why, "base_population", "method")


def test_stored_results_that_do_not_follow_have_a_line_of_their_own():
    why = pb.explain(with_stored(example(), 1.04), example())
    assert_all_in(why, "stored_results")
    assert why.causes["stored_results"][2050] == pytest.approx(-0.04 * why.second[2050])
    noted(why.notes, "gap-stored-results", "the first projection", "3.8%")


def test_extra_deaths_within_survival_cancel_and_a_warning_gives_their_sum():
    counts = random_projection(5)
    why = pb.explain(counts, extra_deaths_as_rates(counts, []))
    extra, mortality = why.causes["extra_deaths"][2010], why.causes["mortality"][2010]
    assert extra > 0
    # Not quite: women who die within survival bear fewer children in their last year.
    assert mortality == pytest.approx(-extra, rel=0.02)
    assert noted(why.notes, "gap-extra-deaths-in-one", 2010).sizes == pytest.approx([why.gap[2010]])


def test_the_same_migrants_as_rates_and_as_counts_are_no_cause():
    rates = pb.SexAgeSeries.from_array(np.full((11, 2, 17), 0.01), range(2000, 2011))
    by_rate = pb.run(random_projection(6, migration=pb.Migration(rates=rates)))
    counts = pb.SexAgeSeries.from_array(by_rate.results.migrants, by_rate.years)
    assert_all_in(pb.explain(by_rate, evolve(by_rate, migration=pb.Migration(counts=counts))))


def test_a_file_with_results_only_has_a_base_population_and_an_unexplained_rest():
    first = example()
    larger = evolve(first, population=pb.Population(*first.population.counts * 1.1))
    second = evolve(larger, fertility=pb.Fertility(5))
    why = pb.explain(first, results_only(second))
    assert list(why.causes) == ["base_population", "unexplained"]
    assert why.causes["base_population"] == pytest.approx(pb.explain(first, larger).gap)
    noted(why.notes, "gap-without-assumptions", "the second projection", 2050)
    neither = pb.explain(results_only(first), results_only(second))
    assert neither.causes == {"unexplained": why.gap}


def test_what_cannot_be_compared_is_refused():
    five = evolve(example(), method="five-year")
    with refused("year-not-covered", "2020-2050", "2000-2010"):
        pb.explain(example(), random_projection(1))
    with refused("ages-not-held", "6-11", file="the second projection"):
        pb.explain(example(), five, ages="6-11")


def rows_of(result):
    assert result.exit_code == 0, result.output
    return list(csv.DictReader(io.StringIO(result.stdout)))


def assert_adds_up_to_show(command, first, second):
    rows = rows_of(command("diff", first, second, "--explain", "--csv"))
    assert list(rows[0]) == ["year", "cause", "value"]
    shown = (
        rows_of(command("show", one, "--indicator", "total_population", "--csv")) for one in (first, second)
    )
    old, new = ({row["year"]: float(row["value"]) for row in own} for own in shown)
    assert {row["year"] for row in rows} == old.keys() & new.keys()
    for year in old.keys() & new.keys():
        parts = [float(row["value"]) for row in rows if row["year"] == year]
        assert sum(parts) == pytest.approx(new[year] - old[year], abs=1e-6)
    return {row["cause"]: float(row["value"]) for row in rows}


@pytest.mark.parametrize("name", ["b.xlsx", "b.pjnz", "b.upd", "b.csv"])
def test_the_csv_adds_up_to_what_show_prints_across_formats(command, tmp_path, name):
    pb.write(pb.edit(example(), set={"tfr": 5}, years="2030-"), tmp_path / name)
    last = assert_adds_up_to_show(command, EXAMPLE, tmp_path / name)
    assert last.pop("fertility") > 5e6
    assert max(map(abs, last.values())) < 10


def test_a_saved_file_with_results_only_adds_up_too(command, tmp_path):
    pb.write(results_only(pb.edit(example(), set={"tfr": 5}, years="2030-")), tmp_path / "b.xlsx")
    assert assert_adds_up_to_show(command, EXAMPLE, tmp_path / "b.xlsx")["unexplained"] > 5e6


def test_the_table_states_its_sign_its_unit_and_its_people(command, tmp_path):
    edited = pb.edit(example(), set={"tfr": 5}, years="2030-")
    pb.write(edited, tmp_path / "b.pjn.json")
    result = command("diff", EXAMPLE, tmp_path / "b.pjn.json", "--explain", "--ages", "0-4", "--sex", "male")
    gap = (
        pb.run(edited).results.population[-1, 0, :5].sum()
        - pb.run(EXAMPLE).results.population[-1, 0, :5].sum()
    )
    assert result.exit_code == 0
    assert "B minus A, in persons" in result.stdout
    assert "Population aged 0-4, males" in result.stdout
    (line,) = (line for line in result.stdout.splitlines() if "fertility" in line)
    assert line.split()[-1] == f"{gap:+,.0f}"


@pytest.mark.parametrize(
    "flags",
    ["--explain --all", "--explain --ignore title", "--ages 0-4", "--sex male", "--explain --ages old"],
)
def test_a_flag_that_would_not_be_obeyed_is_refused(command, flags):
    assert command("diff", EXAMPLE, EXAMPLE, *flags.split()).exit_code == 2


def test_aids_deaths_are_why_spectrum_is_below_the_uns_inputs_for_malawi(shared):
    country = pb.aggregate([shared / "corpus/spectrum" / name for name in MALAWI])
    why = pb.explain(shared / "corpus/upd/Malawi_454_22.upd", country)
    assert why.gap[2030] < -2e6
    assert why.causes["extra_deaths"][2030] == pytest.approx(why.gap[2030], rel=0.01)


def test_real_files_of_unlike_methods_and_days_add_up(command, shared):
    files = (shared / "corpus/spectrum" / name for name in ("malawi-north-5.87.PJNZ", MALAWI[0]))
    last = assert_adds_up_to_show(command, *files)
    # Half a year's growth of 2.9 million people, at about 2.6% a year.
    assert last["counting_day"] == pytest.approx(38_000, rel=0.1)


def test_a_real_file_with_edited_fertility_has_the_whole_gap_there(shared):
    path = shared / "corpus/spectrum/south-africa-6.44.PJNZ"
    why = pb.explain(path, pb.edit(path, set={"tfr": 2.5}, years="2025-"))
    # Spectrum's stored results are in single precision.
    assert_all_in(why, "fertility", within=2e-7 * why.first[2050])
