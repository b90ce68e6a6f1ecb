import re

import numpy as np
import pytest
from attrs import evolve

import popbridge as pb
from builders import example, random_projection
from popbridge.changes.single_years import in_single_years
from support import noted


def said(projection, code):
    return " ".join(note.message for note in projection.notes if note.code == code)


def total(projection):
    return projection.results.population[-1].sum()


def with_stored_gap(factor):
    fresh = pb.run(example())
    return evolve(fresh, results=evolve(fresh.results, population=fresh.results.population * factor))


def test_an_edit_says_how_much_of_its_change_is_a_gap_in_the_stored_results(command, tmp_path):
    stored, fresh = with_stored_gap(1.02), pb.run(example())
    edited = pb.edit(stored, add={"tfr": 0.1}, years="2025-", run=True)
    words = (
        f"{total(edited) - total(fresh):+,.0f} are due to the edit, "
        f"and {total(fresh) - total(stored):+,.0f} (-2.0%)"
    )
    assert words in said(edited, "stored-results-gap")
    assert words in said(pb.run(pb.edit(stored, add={"tfr": 0.1}, years="2025-")), "stored-results-gap")
    assert not said(pb.edit(edited, add={"tfr": 0.1}), "stored-results-gap")
    pb.write(stored, source := tmp_path / "stored.pjn.json")
    done = command("edit", source, "--add", "tfr=0.1", "--years", "2025-", "--run", "-o", tmp_path / "a.json")
    assert words in done.stderr


def test_a_small_gap_is_told_if_it_moves_a_year_before_the_edit():
    stored, row = with_stored_gap(1.00005), 2024 - 2020
    edited = pb.edit(stored, multiply={"tfr": 0.9}, years="2025-", run=True)
    moved = (edited.results.population[row] - stored.results.population[row]).sum()
    noted(edited.notes, "stored-results-gap", 2024, f" {moved:+,.0f} ", "`popbridge.run()`")


def test_the_edit_of_frances_file_says_how_far_2024_moves(shared):
    france = shared / "corpus/spectrum/france-6.43-beta.PJNZ"
    edited = pb.edit(france, multiply={"tfr": 0.9}, years="2025-", run=True)
    noted(edited.notes, "stored-results-gap", 2024, "+4,385")


def test_a_run_with_no_changed_assumption_is_all_gap():
    noted(pb.edit(with_stored_gap(1.02), title="T", run=True).notes, "stored-results-gap", " +0 ")
    assert not said(pb.edit(with_stored_gap(1), add={"tfr": 0.1}), "stored-results-gap")


def with_infant_deaths():
    deaths = np.zeros(81)
    deaths[0] = 5000
    return evolve(example(), extra_deaths=pb.SexAgeSeries(deaths, deaths))


def test_fixed_extra_deaths_are_sized():
    # Twice the children under five, or nearly, from the fifth year on: 10,000 more deaths a year.
    doubled = pb.edit(with_infant_deaths(), multiply={"tfr": 2}, years="2021-2035", final_year=2035)
    count = re.search(r"about ([\d,]+) more .*2035", said(doubled, "extra-deaths-fixed"))[1]
    assert int(count.replace(",", "")) == pytest.approx(10_000 * (0.2 + 0.4 + 0.6 + 0.8 + 11), rel=0.05)


def test_extra_deaths_through_an_extension_and_as_rates():
    projection = random_projection(3)
    assert said(pb.edit(projection, final_year=2050), "extra-deaths-fixed")
    assert not said(pb.edit(projection, final_year=2005), "extra-deaths-fixed")
    folded = pb.edit(projection, final_year=2050, extra_deaths_as_rates=True, run=True)
    assert folded.extra_deaths is None
    assert not said(folded, "extra-deaths-fixed")
    assert folded.results.population[10].sum() == pytest.approx(total(pb.run(projection)), rel=1e-3)


def test_a_restated_method_gives_its_size():
    old, notes = evolve(example(), method="demproj4"), []
    before, after = (
        pb.run(one).results.population[-1, :, 65:].sum() for one in (old, in_single_years(old, 80, notes))
    )
    assert after / before > 1.1
    assert f"those aged 65+ by {after / before - 1:+.1%}" in notes[0].message


def test_a_gap_in_the_stored_urban_people_is_sized():
    fresh = pb.run(evolve(example(), urban=pb.Urban(percent=40)))
    stored = evolve(fresh, results=evolve(fresh.results, urban=fresh.results.population * 0.5))
    assert "(20.0%)" in said(pb.edit(stored, add={"tfr": 0.1}), "stored-urban-gap")
    assert not said(pb.edit(fresh, add={"tfr": 0.1}), "stored-urban-gap")
