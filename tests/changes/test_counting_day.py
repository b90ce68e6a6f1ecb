"""A label never changes without its numbers: days, titles and the urban split."""

import tempfile
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from attrs import evolve
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import popbridge as pb
from builders import METHODS, example
from popbridge.analysis.people_on_day import on_day
from popbridge.model.dates import counting_day


def codes(notes):
    return [note.code for note in notes]


def steady(method="calendar", day=None):
    """It grows by 2.5% a year, so a new label over old numbers is out by 1.2% for each half year."""
    rates = {"fertility": pb.Fertility(4.5), "mortality": pb.Mortality(pb.SexSeries(60, 66), "cd-north")}
    grown = pb.run(evolve(example(), **rates)).results.population[-1]
    return evolve(
        example(),
        **rates,
        final_year=2025,
        population=pb.Population(*grown),
        method=method,
        base_date=day and date(2020, day.month, day.day),
    )


def total_on(projection, day="2022-03-01"):
    return on_day(projection, day, []).results.population.sum()


days = st.sampled_from([None, date(2020, 1, 1), date(2020, 12, 31)]) | st.dates()


@settings(max_examples=60)
@given(st.sampled_from(METHODS), days, st.lists(st.sampled_from(METHODS), min_size=1, max_size=2))
def test_a_date_has_the_same_people_whatever_the_method_becomes(method, day, methods):
    edited = original = steady(method, day)
    for new in methods:
        edited = pb.edit(edited, method=new)
    # The methods themselves differ by a little.
    assert total_on(edited) == pytest.approx(total_on(original), rel=2e-3)


@settings(max_examples=20)
@given(st.sampled_from(METHODS), days, st.sampled_from(["a.pjnz", "a.upd", "a.pjn.json", "a.csv"]))
def test_a_date_has_the_same_people_in_every_format(method, day, name):
    original = steady(method, day)
    with tempfile.TemporaryDirectory() as folder:
        pb.write(original, Path(folder, name))
        assert total_on(pb.read(Path(folder, name))) == pytest.approx(total_on(original), rel=2e-3)


def test_a_mid_year_base_becomes_the_people_of_31_december():
    old = evolve(example(), method="midyear", urban=pb.Urban(percent=30))
    new = pb.edit(old, method="calendar")
    assert (new.base_date, counting_day(new)) == (None, (12, 31))
    assert_allclose(new.population.counts, on_day(old, "2020-12-31", []).results.population[0])
    assert (new.fertility, new.mortality, new.urban) == (old.fertility, old.mortality, old.urban)
    assert "base-moved" in codes(new.notes)


def test_a_year_end_base_goes_back_along_its_cohorts():
    whole = pb.run(example())
    earlier = pb.edit(pb.rebase(whole, 2030), method="midyear").population.counts
    assert_allclose(earlier[:, :79], on_day(whole, "2030-07-01", []).results.population[0, :, :79], 1e-5)


def test_the_urban_people_move_with_the_base():
    people = example().population.counts
    town = pb.Population(*people * np.linspace(0.5, 0.2, 17))
    old = evolve(example(), method="midyear", urban=pb.Urban(town, growth=pb.UrbanGrowth(4, 1)))
    moved = pb.edit(old, method="calendar", run=True).results.urban[0]
    assert moved.sum() == pytest.approx(on_day(old, "2020-12-31", []).results.urban.sum(), rel=1e-4)


@pytest.mark.parametrize("method", ["five-year", "demproj4"])
def test_a_method_with_no_day_keeps_the_old_one(method):
    edited = pb.edit(example(), method=method)
    assert (edited.base_date, edited.population) == (date(2020, 12, 31), example().population)
    assert pb.edit(edited, method="calendar").population == example().population


def test_people_who_cannot_be_moved_keep_their_day():
    edited = pb.edit(evolve(example(), method="midyear", mortality=None), method="calendar")
    assert (edited.base_date, edited.population) == (date(2020, 7, 1), example().population)
    assert "base-not-moved" in codes(edited.notes)


def test_a_day_in_january_goes_back_to_the_nearest_31_december(tmp_path):
    notes = pb.write(steady(day=date(2020, 1, 20)), tmp_path / "a.pjnz")
    assert pb.read(tmp_path / "a.pjnz").years == range(2019, 2025)
    assert {"years-relabelled", "base-moved"} <= set(codes(notes))
    assert "rerun-differs" not in codes(notes)


def test_an_urban_share_adds_a_split_and_moves_no_one():
    edited = pb.edit(example(), set={"percent_urban": {2020: 30, 2050: 60}}, run=True)
    assert pb.indicators(edited)["percent_urban"][2035] == pytest.approx(45)
    assert_allclose(edited.results.population, pb.run(example()).results.population)
    assert codes(edited.notes) == ["urban-split-added"]


@pytest.mark.parametrize("years", [None, (2030, 2040)])
def test_a_new_split_holds_its_nearest_share_in_the_other_years(years):
    edited = pb.edit(example(), set={"percent_urban": {2030: 30, 2040: 40}}, years=years)
    shares = pb.indicators(edited)["percent_urban"]
    assert [shares[year] for year in (2020, 2035, 2050)] == pytest.approx([30, 35, 40])
    assert "urban-share-held" in codes(edited.notes)


def parts(count):
    return [
        pb.run(evolve(example(), population=pb.Population(*example().population.counts * 1.3**one)))
        for one in range(count)
    ]


def test_an_edited_sum_loses_the_title_of_a_sum(tmp_path):
    first, second, third = parts(3)
    pb.write(pb.aggregate([pb.aggregate([first, second]), third]), path := tmp_path / "sum.pjn.json")
    title = pb.read(path).title
    assert pb.edit(path, set={"tfr": 3}).title != title
    assert pb.rebase(path, 2030).title != title
    assert pb.edit(path, country_code=454).title == pb.run(path).title == title
    assert on_day(pb.read(path), "07-01", []).title == title


def test_an_edited_sum_keeps_a_title_that_it_was_given():
    assert pb.edit(pb.aggregate(parts(2), title="The nation"), set={"tfr": 3}).title == "The nation"


def test_a_sum_on_1_july_is_saved_for_spectrum_on_1_july(tmp_path):
    total = pb.aggregate(parts(2), on="07-01")
    assert "method-of-the-day" in codes(pb.write(total, tmp_path / "a.pjnz"))
    back = pb.read(tmp_path / "a.pjnz")
    assert back.method == "midyear"
    assert_allclose(back.results.population, total.results.population)
