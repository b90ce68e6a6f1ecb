import sys

import numpy as np
import pytest
from attrs import evolve

import popbridge as pb
from builders import random_projection
from exchange_builders import sample, short_example, written
from popbridge.formats.leapfrog import leapfrog_parameters
from support import noted, refused

leapfrog_py = pytest.importorskip("leapfrog_py")


def projected(parameters, years):
    return leapfrog_py.run_model(parameters, "DemographicProjection", years)["p_totpop"].T


def through_the_file(projection, folder):
    return projected(leapfrog_py.read_h5_file(str(written(projection, folder / "a.h5"))), projection.years)


@pytest.mark.parametrize("name", ["switzerland-6.29.pjnz", "botswana-demproj-6.13.PJNZ"])
def test_leapfrog_projects_a_real_file_to_our_result(name, shared, tmp_path):
    projection = pb.read(shared / "corpus" / "spectrum" / name)
    ours = pb.run(projection).results.population
    np.testing.assert_allclose(through_the_file(projection, tmp_path), ours, rtol=1e-13)


@pytest.mark.parametrize("method", ["calendar", "midyear"])
def test_leapfrog_gives_the_population_without_extra_deaths(method, tmp_path):
    projection = random_projection(5, method=method)
    ours = pb.run(evolve(projection, extra_deaths=None)).results.population
    np.testing.assert_allclose(through_the_file(projection, tmp_path), ours, rtol=1e-12)
    notes = pb.write(projection, tmp_path / "a.h5")
    noted(notes, "extra-deaths-left-out", f"{projection.extra_deaths.dense(projection.years)[1:].sum():,.0f}")


@pytest.mark.parametrize("final_year", [2021, 2050])
def test_models_are_spelled_out_for_any_span(final_year, tmp_path):
    projection = short_example(final_year=final_year)
    ours = pb.run(projection).results.population
    np.testing.assert_allclose(projected(leapfrog_parameters(projection), projection.years), ours, rtol=1e-12)
    np.testing.assert_allclose(through_the_file(projection, tmp_path), ours, rtol=1e-12)


def test_other_ages_are_restated_with_notes():
    notes = []
    parameters = leapfrog_parameters(sample("single-ages"), notes)
    np.testing.assert_allclose(parameters["asfr"].sum(axis=0), 3)
    assert parameters["basepop"].sum() == pytest.approx(sample("single-ages").population.counts.sum())
    noted(notes, "open-age-moved", 97, 80)
    noted(notes, "fertility-ages-moved", "%", field="fertility.pattern")


def test_migrants_into_an_empty_age_get_a_warning(tmp_path):
    projection = random_projection(5, extra_deaths=None)
    counts = projection.population.counts
    assert "migrants-without-residents" not in [note.code for note in pb.write(projection, tmp_path / "a.h5")]
    counts[0, 30] = 0
    projection = evolve(projection, population=pb.Population(*counts))
    assert noted(pb.write(projection, tmp_path / "a.h5"), "migrants-without-residents").sizes[0] > 0
    assert through_the_file(projection, tmp_path)[1, 0, 31] == 0


def test_one_year_is_refused_since_leapfrog_cannot_load_it(tmp_path):
    with refused("format-cannot-hold", file="a.h5"):
        pb.write(sample("one-year"), tmp_path / "a.h5")


def test_without_h5py_the_message_names_the_extra(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "h5py", None)
    with refused("missing-extra", "'leapfrog'"):
        pb.write(short_example(), tmp_path / "a.h5")
