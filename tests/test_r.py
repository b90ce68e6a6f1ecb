"""popbridge from R, through reticulate. POPBRIDGE_REFRESH_DOCS=1 rewrites the outputs on the R page."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from support import FIXTURES, ROOT

PAGE = ROOT / "docs/guides/r.md"
EXAMPLE = re.compile(r"^```r\n(.*?)^```\n(?:\n```text\n.*?^```\n)?", re.MULTILINE | re.DOTALL)
NEXT = "-- next example --"


@pytest.fixture
def run_r(tmp_path):
    """Runs a script beside a copy of the fixtures, with this Python. Any R warning is a failure."""
    rscript = shutil.which("Rscript")
    if not rscript or subprocess.run([rscript, "-e", "library(reticulate)"], capture_output=True).returncode:
        stop = pytest.fail if os.environ.get("POPBRIDGE_REQUIRE_R") else pytest.skip
        stop("R with the package reticulate is not installed")
    shutil.copytree(FIXTURES, tmp_path / "fixtures")
    shutil.copy(PAGE, tmp_path)

    def run(script, **environment):
        (tmp_path / "script.R").write_text(f"options(warn = 2, width = 110)\n{script}", encoding="utf-8")
        done = subprocess.run(
            [rscript, "script.R"],
            cwd=tmp_path,
            env={name: value for name, value in os.environ.items() if name != "RETICULATE_PYTHON"}
            | environment,
            capture_output=True,
            encoding="utf-8",
        )
        assert (done.returncode, done.stderr) == (0, ""), done.stderr
        return done.stdout

    return run


def test_the_r_page_prints_what_is_shown(run_r):
    if sys.prefix == sys.base_prefix:
        pytest.skip("the page uses a virtual environment, and this Python is not in one")
    page = PAGE.read_text(encoding="utf-8")
    script = f'cat("{NEXT}")\n'.join(EXAMPLE.findall(page))
    outputs = iter(run_r(script.replace('"./.venv"', repr(sys.prefix))).split(NEXT))

    def with_fresh_output(example):
        printed = re.sub(r" +$", "", next(outputs), flags=re.MULTILINE)
        return f"```r\n{example[1]}```\n" + (printed and f"\n```text\n{printed}```\n")

    fresh = EXAMPLE.sub(with_fresh_output, page)
    if os.environ.get("POPBRIDGE_REFRESH_DOCS"):
        PAGE.write_text(page := fresh, encoding="utf-8", newline="\n")
    assert page == fresh, "if r.md should change, set POPBRIDGE_REFRESH_DOCS=1"


def test_data_frames_pass_between_r_and_python(run_r):
    script = (ROOT / "tests/data_frames.R").read_text(encoding="utf-8")
    assert run_r(script, RETICULATE_PYTHON=sys.executable) == "checked\n"


def test_every_data_frame_is_made_in_one_place():
    """So the frames that R has converted stand for all."""
    sources = (ROOT / "src").rglob("*.py")
    imports_pandas = re.compile(r"^\s*(?:import|from) pandas", re.MULTILINE)
    texts = {path.name: text for path in sources if imports_pandas.search(text := path.read_text("utf-8"))}
    assert [name for name, text in texts.items() if re.search(r"\n[^>\n]*DataFrame\(", text)] == [
        "adapters.py"
    ]
