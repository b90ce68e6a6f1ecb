import numpy as np
import pandas as pd
import pytest
from attrs import evolve

import popbridge as pb
from builders import random_projection
from exchange_builders import sample, short_example, written
from support import noted


def numbers(path, name):
    """[year, row], by pandas."""
    table = pd.read_csv(path)
    return table[table.table == name].iloc[:, 4:].to_numpy().T


def by_sex(path, name):
    values = numbers(path, name)
    return values.reshape(len(values), 2, -1)


def test_the_tables_with_and_without_aids_are_those_of_two_runs(tmp_path):
    projection = sample("spectrum-like")
    path, without = written(projection, tmp_path / "a.aim.csv"), pb.run(evolve(projection, extra_deaths=None))
    np.testing.assert_allclose(by_sex(path, "population_with_aids"), projection.results.population)
    np.testing.assert_allclose(by_sex(path, "population_without_aids"), without.results.population)
    np.testing.assert_allclose(by_sex(path, "deaths_without_aids"), without.results.deaths)
    np.testing.assert_allclose(numbers(path, "fertility_rate").sum(axis=1), projection.fertility.tfr.values)
    assert "popbridge's own layout" in pd.read_csv(path).text[0]


def test_survival_with_aids_carries_each_cohort_to_its_size_with_aids(tmp_path):
    path = written(random_projection(3, span=3, migration=None), tmp_path / "a.aim.csv")
    people, survival = by_sex(path, "population_with_aids"), by_sex(path, "survival_with_aids")[1:]
    survivors = people[:-1] * survival[..., 1:]
    survivors[..., -2] += survivors[..., -1]
    np.testing.assert_allclose(people[1:, :, 1:], survivors[..., :-1], rtol=1e-12)
    ratio = numbers(path, "sex_ratio_at_birth")[1:, 0]
    girls = numbers(path, "births_with_aids")[1:, 0] * 100 / (100 + ratio)
    np.testing.assert_allclose(people[1:, 1, 0], girls * survival[:, 1, 0], rtol=1e-12)


@pytest.mark.parametrize("name", ["typed", "urban-growth", "single-ages", "custom-tables"])
def test_what_is_read_back_runs_to_the_same_population(name, tmp_path):
    after = pb.read(written(sample(name), tmp_path / "a.aim.csv"))
    expected = pb.run(sample(name)).results.population
    np.testing.assert_allclose(pb.run(after).results.population, expected, rtol=1e-11)
    assert "edited-output" not in [note.code for note in after.all_notes]


def test_the_five_year_method_is_restated_with_a_note(tmp_path):
    notes = pb.write(pb.run(short_example(method="five-year")), tmp_path / "a.aim.csv")
    noted(notes, "method-restated", "five-year")
    assert pb.read(tmp_path / "a.aim.csv").results.years == tuple(range(2020, 2026))


@pytest.mark.parametrize(
    ("table", "expected"),
    [("tfr", ["results-left-out"]), ("fertility_rate", ["edited-output", "fertility_rate"])],
)
def test_an_edit_never_goes_unmentioned(table, expected, tmp_path):
    path = written(sample("spectrum-like"), tmp_path / "a.aim.csv")
    cells = pd.read_csv(path, dtype=str)
    cells.loc[cells.table == table, "2002"] = "0.125"
    cells.to_csv(path, index=False)
    noted(pb.read(path).all_notes, *expected)


def test_a_real_file_with_aids_deaths_keeps_its_stored_population(shared, tmp_path):
    before = pb.read(shared / "corpus" / "spectrum" / "malawi-north-6.36.pjnz")
    after = pb.read(written(before, tmp_path / "a.aim.csv"))
    np.testing.assert_array_equal(after.results.population, before.results.population)
    np.testing.assert_allclose(pb.run(after).results.population, before.results.population, rtol=1e-5)
