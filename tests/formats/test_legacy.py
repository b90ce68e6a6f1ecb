"""What holds for every legacy format: it converts, and damage gives our own error."""

import io
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from popbridge.engine.running import run
from popbridge.errors import PopbridgeError
from popbridge.formats.reading import read
from support import FIXTURES

LEGACY = FIXTURES / "legacy"
LAYOUT = LEGACY / "demproj-other.layout.json"
SAMPLES = {"example.upd": "upd", "projct.txt": "projct", "demproj-labelled.txt": "demproj3"}
JUNK = [
    b"",
    b"\n",
    b" ",
    b",",
    b"-",
    b".",
    b"0",
    b"99999",
    b"1e999",
    b'"',
    b"\xff",
    b"\x1a",
    b"\0",
    b"+",
    b"*",
]
EDITS = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 40), st.sampled_from([*JUNK, None])), max_size=3)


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


def damaged(data, edits):
    """Each edit replaces some bytes by junk, or with None cuts the file there."""
    for where, length, junk in edits:
        at = int(where * len(data))
        data = data[:at] if junk is None else data[:at] + junk + data[at + length :]
    return io.BytesIO(data)


@pytest.mark.parametrize(("name", "format"), [*SAMPLES.items(), ("demproj-other.dat", None)])
@given(edits=EDITS)
def test_damage_gives_a_sound_projection_or_our_own_error(name, format, edits):
    with suppress(PopbridgeError):
        projection = read(
            damaged((LEGACY / name).read_bytes(), edits), format, layout=None if format else LAYOUT
        )
        assert np.isfinite(run(projection).results.population).all()
