"""Every legacy format converts."""

import numpy as np
import pytest

from popbridge.engine.running import run
from popbridge.formats.reading import read
from support import FIXTURES

LEGACY = FIXTURES / "legacy"
SAMPLES = ["example.upd", "projct.txt", "demproj-labelled.txt"]


def converts(command, path, folder):
    original = read(path)
    for name in ("out.pjn.json", "out.pjnz"):
        assert command("convert", path, folder / name).exit_code == 0
    assert read(folder / "out.pjn.json") == original
    # Spectrum's open age is always 80, which moves the count of the oldest people.
    both = (run(one).results for one in (original, read(folder / "out.pjnz")))
    ours, spectrum = (one.population[-1, :, : one.ages.index(70)].sum() for one in both)
    np.testing.assert_allclose(spectrum, ours, rtol=0.005)


@pytest.mark.parametrize("name", SAMPLES)
def test_each_example_converts(command, name, tmp_path):
    converts(command, LEGACY / name, tmp_path)


@pytest.mark.parametrize("name", ["upd/Switzerland_756_22.upd", "mortpak/projct_cook_islands.txt"])
def test_each_real_file_converts(command, shared, name, tmp_path):
    converts(command, shared / "corpus" / name, tmp_path)
