import numpy as np
import pytest
from attrs import evolve
from hypothesis import given
from hypothesis import strategies as st

import popbridge
from popbridge.engine.fertility import pattern_shares
from popbridge.model import Migration, MovingPattern, SexAgeSeries, SexSeries, Urban
from popbridge.scenarios.edit import edit
from popbridge.scenarios.new import new
from support import FIXTURES, refused

EXAMPLE = popbridge.read(FIXTURES / "example.pjn.json")
BY_RATIOS = new(wpp=FIXTURES / "wpp", country=999)
FLAT = np.ones(17)
MOVING = evolve(
    EXAMPLE,
    fertility=evolve(EXAMPLE.fertility, pattern=MovingPattern([3, 5, 5, 4, 3, 2, 1], "un-asia")),
    mortality=evolve(EXAMPLE.mortality, gains="fast"),
    migration=Migration(counts=SexAgeSeries(100 * FLAT, -20 * FLAT)),
)


def yearly(projection, name, **view):
    return np.array(list(popbridge.indicators(projection, [name], **view)[name].values()))


def people(projection):
    return popbridge.run(projection).results.population


def notes_text(projection):
    return "\n".join(map(str, projection.notes))


@pytest.mark.parametrize(
    ("given", "inside"),
    [
        ({"set": {"tfr": 3}}, [3, 3, 3, 3]),
        ({"set": {"tfr": "2035=3,2038=2.4"}}, [3, 2.8, 2.6, 2.4]),
        ({"interpolate": {"tfr": 2}}, [3.5, 3, 2.5, 2]),
        ({"multiply": {"tfr": 0.6}}, [2.1, 2.06, 2.02, 1.98]),
        ({"set": {"tfr": 3}, "add": {"tfr": -0.5}}, [2.5, 2.5, 2.5, 2.5]),
    ],
)
def test_operations(given, inside):
    expected = yearly(EXAMPLE, "tfr")
    expected[15:19] = inside
    assert yearly(edit(EXAMPLE, years=(2035, 2038), **given), "tfr") == pytest.approx(expected)


def test_interpolating_between_the_ends_smooths_what_lies_between():
    bumpy = edit(EXAMPLE, set={"tfr": 9}, years=2030)
    assert yearly(edit(bumpy, interpolate={"tfr": None}, years="2029-2031"), "tfr") == pytest.approx(
        yearly(EXAMPLE, "tfr")
    )


def test_points_change_only_the_years_that_they_span():
    tfr = yearly(edit(EXAMPLE, set={"tfr": {2030: 3, 2040: 2}}), "tfr")
    assert tfr[[9, 10, 20, 21]] == pytest.approx([3.9, 3, 2, 3.1])


def test_an_edit_of_all_years_keeps_the_form():
    assert edit(EXAMPLE, multiply={"tfr": 2}).fertility.tfr == popbridge.Series([9, 5], [2020, 2050])


@given(
    projection=st.sampled_from([EXAMPLE, BY_RATIOS, MOVING]),
    name=st.sampled_from(["tfr", "sex_ratio_at_birth", "e0_male", "e0_female", "net_migration"]),
    ends=st.lists(st.integers(2021, 2050), min_size=2, max_size=2).map(sorted),
    operation=st.sampled_from(["add", "multiply"]),
    amount=st.sampled_from([0.9, 1.1]),
)
def test_only_the_chosen_years_change(projection, name, ends, operation, amount):
    edited = edit(projection, years=tuple(ends), **{operation: {name: amount}})
    expected, rows = yearly(projection, name), slice(ends[0] - 2020, ends[1] - 2019)
    expected[rows] = expected[rows] + amount if operation == "add" else expected[rows] * amount
    assert yearly(edited, name) == pytest.approx(expected, abs=1e-6)
    np.testing.assert_allclose(people(edited)[: rows.start], people(projection)[: rows.start], 1e-12)


def test_life_expectancy_moves_the_ratios_of_the_edited_years_only():
    edited = edit(BY_RATIOS, set={"e0_female": 80}, years="2040-2044")
    old, ratios = (one.mortality.survival.dense(one.years) for one in (BY_RATIOS, edited))
    assert np.argwhere((old != ratios).any(axis=2)).tolist() == [[row, 1] for row in range(20, 25)]
    assert people(edited)[-1].sum() > people(BY_RATIOS)[-1].sum()
    assert "survival-moved" in [note.code for note in edited.notes]


@pytest.mark.parametrize(("years", "first"), [(None, 0), ("2040-", 20)])
def test_a_model_replaces_survival_ratios(years, first):
    edited = edit(BY_RATIOS, model="cd-south", years=years)
    assert yearly(edited, "e0_male") == pytest.approx(yearly(BY_RATIOS, "e0_male"))
    rise = yearly(edited, "imr") / yearly(BY_RATIOS, "imr")
    assert rise[:first] == pytest.approx(np.ones(first))
    assert rise[first:].min() > 1.2


@pytest.mark.parametrize("pattern", [[1] * 7, [0, *[1] * 7, 0], [1] * 35])
def test_a_pattern_for_some_years(pattern):
    ages = yearly(edit(EXAMPLE, pattern=pattern, years="2040-"), "mean_age_of_childbearing")
    assert ages == pytest.approx([*yearly(EXAMPLE, "mean_age_of_childbearing")[:20], *[32.5] * 11])


def test_migration_where_there_was_none_or_no_pattern():
    unspread = evolve(EXAMPLE, migration=Migration(SexSeries(0, 0), SexAgeSeries(0 * FLAT, 0 * FLAT)))
    for projection in (EXAMPLE, unspread, edit(MOVING, set={"net_migration": 0})):
        edited = edit(projection, set={"net-migration": 5000}, years="2030-")
        assert yearly(edited, "net_migration") == pytest.approx([0] * 10 + [5000] * 21)
        assert "rogers-castro" in notes_text(edited)


def test_a_migration_pattern_for_some_years():
    edited = edit(BY_RATIOS, migration_pattern="un-high-dependency", years="2040-")
    old, migrants = (popbridge.run(one).results.migrants for one in (BY_RATIOS, edited))
    np.testing.assert_allclose(migrants[:20], old[:20], 1e-12)
    assert migrants[20:, :, :5].sum() < 1.5 * old[20:, :, :5].sum() < 0
    assert "no effect" not in notes_text(edited)


def test_extra_deaths_and_the_urban_share():
    projection = evolve(EXAMPLE, extra_deaths=SexAgeSeries(FLAT, FLAT), urban=Urban(percent=30))
    edited = edit(projection, set={"extra_deaths": 0}, add={"percent_urban": 5}, years="2030-")
    assert yearly(edited, "extra_deaths") == pytest.approx([34] * 10 + [0] * 21)
    assert yearly(edited, "percent_urban") == pytest.approx([30] * 10 + [35] * 21)


@pytest.mark.parametrize("final_year", [2035, 2070])
def test_another_final_year_leaves_the_shared_years_alone(final_year):
    full = evolve(MOVING, fertility=evolve(MOVING.fertility, tfr=np.linspace(5, 2, 31)))
    edited, shared = edit(full, final_year=final_year), min(final_year, 2050) - 2019
    np.testing.assert_allclose(people(edited)[:shared], people(full)[:shared], 1e-12)
    assert len(pattern_shares(edited.fertility, edited.years)) == final_year - 2019
    assert ("keep their last given values" in notes_text(edited)) == (final_year > 2050)


def test_results_stay_only_while_they_follow():
    done = popbridge.run(EXAMPLE)
    described = edit(done, title="Low", sources={"fertility": "A survey"})
    assert (described.title, described.sources) == ("Low", {"fertility": "A survey"})
    assert described.results is done.results
    assert edit(done, method="five-year").results is None


def test_a_note_on_a_default_ends_with_the_default():
    assert "`migration_pattern=` changes it" in notes_text(edit(BY_RATIOS, add={"tfr": 1}))
    assert "`migration_pattern=` changes it" not in notes_text(
        edit(BY_RATIOS, migration_pattern="rogers-castro")
    )


@pytest.mark.parametrize(
    "given",
    [
        {"set": {"tfr": 3}, "years": 2020},
        {"multiply": {"tfr": 1}},
        {"multiply": {"net_migration": 2}},
        {"model": "cd-north"},
        {"pattern": "un-sub-saharan-africa"},
        {"method": "calendar"},
        {"final_year": 2050},
    ],
)
def test_an_edit_without_effect_says_so(given):
    assert "no effect" in notes_text(edit(EXAMPLE, **given))


@pytest.mark.parametrize(
    ("projection", "given", "code", "figure"),
    [
        (EXAMPLE, {}, "missing-argument", "`set=`"),
        (EXAMPLE, {"title": "x", "years": 2030}, "argument-not-used", "`years=`"),
        (EXAMPLE, {"set": {"births": 1}}, "unknown-name", "'births'"),
        (EXAMPLE, {"set": {"e0": 70}}, "conflicting-arguments", "e0_male"),
        (EXAMPLE, {"set": {"tfr": 2}, "years": "2040-2060"}, "year-not-covered", "2060"),
        (EXAMPLE, {"set": {"tfr": 2}, "years": (2040, 2030)}, "out-of-range", "2040-2030"),
        (EXAMPLE, {"set": {"tfr": 2}, "years": "soon"}, "not-a-year", "soon"),
        (EXAMPLE, {"set": {"tfr": "2060=2"}}, "year-not-covered", "2020-2050"),
        (EXAMPLE, {"add": {"tfr": -3}}, "out-of-range", "fertility.tfr"),
        (EXAMPLE, {"interpolate": {"tfr": 2}, "years": 2030}, "conflicting-arguments", "`interpolate=`"),
        (EXAMPLE, {"model": "cd-west", "years": "2030-"}, "conflicting-arguments", "`years=`"),
        (EXAMPLE, {"add": {"percent_urban": 5}}, "no-urban-split", "percent_urban"),
        (EXAMPLE, {"multiply": {"extra_deaths": 2}}, "missing-assumption", "extra_deaths"),
        (EXAMPLE, {"migration_pattern": "rogers-castro"}, "missing-assumption", "migration.pattern"),
        (BY_RATIOS, {"set": {"e0_male": 130}}, "out-of-range", "20 to 100"),
    ],
)
def test_refusals(projection, given, code, figure):
    with refused(code, figure):
        edit(projection, **given)
