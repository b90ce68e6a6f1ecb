"""The engine against the results that Spectrum stored in real files."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import popbridge as pb
from builders import SPECTRUM_FILES, blocks, stored, stored_by_age, stored_population

# Any cell, then the total. Spectrum's own numbers have about seven digits.
EXACT = (3e-6, 2e-7)
TOLERANCES = {
    "france-6.43-beta.PJNZ": (4e-4, 1e-4),
    "maputo-city-5.63.PJNZ": (2e-4, 2e-7),
    "netherlands-5.56.PJNZ": (5e-4, 3e-6),
    "reunion-ncd-6.31.PJNZ": (2e-5, 2e-6),
}


@pytest.mark.parametrize("name", SPECTRUM_FILES)
def test_a_rerun_of_the_converted_file_gives_spectrums_numbers(name, shared, command, tmp_path):
    path = shared / "corpus/spectrum" / name
    assert command("convert", path, tmp_path / "a.pjn.json").exit_code == 0
    assert command("run", tmp_path / "a.pjn.json", "-o", tmp_path / "b.pjn.json").exit_code == 0
    results, table = pb.read(tmp_path / "b.pjn.json").results, blocks(path)
    cell, total = TOLERANCES.get(name, EXACT)
    expected, steps = stored_population(table), len(results.years) - 1
    assert_allclose(results.population, expected, rtol=cell)
    assert_allclose(results.population.sum(axis=(1, 2)), expected.sum(axis=(1, 2)), rtol=total)
    assert_allclose(results.births[1:], stored(table, "<Births MV>")[0, -steps:], rtol=cell)
    assert results.births[0] == pytest.approx(pb.read(path).results.births[0], rel=0.01)
    flows = results.births - results.deaths.sum(axis=(1, 2)) + results.migrants.sum(axis=(1, 2))
    assert_allclose(np.diff(results.population.sum(axis=(1, 2))), flows[1:], atol=1e-6)


@pytest.mark.parametrize("name", SPECTRUM_FILES)
def test_computed_life_expectancy_is_near_spectrums_with_aids(name, shared):
    path = shared / "corpus/spectrum" / name
    computed = pb.indicators(pb.run(pb.read(path)), ["e0_male", "e0_female"])
    expected = stored(blocks(path), "<AdjLE MV>")[1:, -40:]
    assert_allclose([list(by_year.values())[-40:] for by_year in computed.values()], expected, atol=0.1)


def test_south_africas_stored_accounts_balance_only_with_aids_deaths(shared):
    path = shared / "corpus/spectrum/south-africa-6.44.PJNZ"
    table = {name: np.array(list(values.values())) for name, values in pb.indicators(pb.read(path)).items()}
    flows = table["births"] - table["deaths"] + table["net_migration"]
    assert_allclose(np.diff(table["total_population"]), flows[1:], atol=2)
    aids = stored_by_age(blocks(path), "<AidsDeathsByAge MV2>").sum(axis=(1, 2))
    assert_allclose(table["extra_deaths"], aids)
    assert (aids / table["deaths"]).max() > 0.4


@pytest.mark.parametrize(
    "name", ["switzerland-6.29.pjnz", "botswana-demproj-6.13.PJNZ", "south-africa-6.44.PJNZ"]
)
def test_child_mortality_read_off_the_ratios_is_near_spectrums(name, shared):
    path = shared / "corpus/spectrum" / name
    computed, table = pb.indicators(pb.run(pb.read(path))), blocks(path)
    assert_allclose(list(computed["imr"].values()), stored(table, "<IMR MV2>")[2], rtol=0.02)
    assert_allclose(list(computed["u5mr"].values()), stored(table, "<CMR MV2>")[2], rtol=0.01)
