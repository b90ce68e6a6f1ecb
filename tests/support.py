"""Paths and checks that tests share."""

import os
import re
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from popbridge import PopbridgeError

ROOT = Path(__file__).resolve().parent.parent
FIXTURES = ROOT / "fixtures"
SHARED = Path(os.environ.get("POPBRIDGE_SHARED", ROOT.parent / "shared")).resolve()
CODE = re.compile(r"[a-z][a-z0-9]*(-[a-z0-9]+)*")


def _can_link():
    with tempfile.TemporaryDirectory() as folder, suppress(OSError):
        Path(folder, "link").symlink_to("file")
        return True
    return False


needs_links = pytest.mark.skipif(
    not _can_link(), reason="Windows allows symbolic links only in Developer Mode"
)
needs_posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, pipes, modes or file names")


def skip_without_leapfrog(text):
    """For a format's name or an example. These two libraries have no wheels for the newest Python."""
    if text == "leapfrog" or ".h5" in text:
        pytest.importorskip("h5py")
    if "import leapfrog_py" in text:
        pytest.importorskip("leapfrog_py")


def noted(notes, code, *figures, **place):
    """The first note or fault that has this code, these parts of a place, and these figures or names."""

    def slashed(text):
        return str(text).replace(os.sep, "/")

    def is_there(note, part, wanted):
        found = getattr(note.place, part)
        return (
            slashed(found or "").endswith(slashed(wanted)) if part == "file" and wanted else found == wanted
        )

    notes = list(notes)
    found = [
        note
        for note in notes
        if note.code == code
        and all(is_there(note, *part) for part in place.items())
        and all(slashed(figure) in slashed(note) for figure in figures)
    ]
    assert found, f"no {code} with {figures} at {place} among {[(note.code, str(note)) for note in notes]}"
    return found[0]


@contextmanager
def refused(code, *figures, **place):
    """Like `pytest.raises`, for an error of which one fault is `noted`."""
    with pytest.raises(PopbridgeError) as caught:
        yield caught
    noted(caught.value.faults, code, *figures, **place)
