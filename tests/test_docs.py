"""The examples in the README and the manual are run beside a copy of the fixtures.

A `text` block straight after an example is all that it prints. POPBRIDGE_REFRESH_DOCS=1 rewrites those.
"""

import contextlib
import glob
import io
import os
import re
import shlex
import shutil
from pathlib import Path

import pytest

from released.surface import RELEASES, recorded
from support import FIXTURES, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLE = re.compile(r"^```(sh|python)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.MULTILINE | re.DOTALL)
RELEASED = recorded("examples")
# These set up an environment, which is for .ci/run to try.
SET_UP = "python3 -m venv "


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def arguments_of(line):
    program, *words = shlex.split(line, comments=True)
    assert program == "popbridge", line
    return [match for word in words for match in sorted(glob.glob(word)) or [word]]  # noqa: PTH207


@pytest.fixture
def run_example(command, tmp_path, monkeypatch):
    """Runs a block where the earlier ones left off, and gives what it printed."""
    shutil.copytree(FIXTURES, tmp_path / "fixtures")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "110")
    namespace = {"__name__": "__main__"}

    def run_line(line):
        words = arguments_of(line)
        redirected = words[-2:-1] == [">"]
        result = command(*(words[:-2] if redirected else words))
        assert result.exit_code == 0, f"{line}\n{result.output}"
        if redirected:
            Path(words[-1]).write_text(result.stdout)
        return result.stderr if redirected else result.output

    def run(language, code):
        if language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                exec(code, namespace)
            return printed.getvalue()
        lines = code.replace("\\\n", " ").splitlines()
        return "".join(
            run_line(line) for line in lines if line.strip() and not line.startswith(("#", SET_UP))
        )

    return run


def test_the_examples_print_what_is_shown(run_example):
    """All in one folder, as a reader runs them, so no two pages may write the same file."""

    def with_fresh_output(example):
        language, code, shown = example.groups()
        printed = re.sub(r" +$", "", run_example(language, code), flags=re.MULTILINE)
        return example[0] if shown is None else f"```{language}\n{code}```\n\n```text\n{printed}```\n"

    for page in PAGES:
        fresh = EXAMPLE.sub(with_fresh_output, page.read_text())
        if os.environ.get("POPBRIDGE_REFRESH_DOCS"):
            page.write_text(fresh)
        assert page.read_text() == fresh, f"if {page.name} should change, set POPBRIDGE_REFRESH_DOCS=1"


@pytest.mark.parametrize(
    ("release", "pages"),
    # The pages of 0.1 each start in a new folder. Later manuals are run from start to end in one.
    [("0.1", [page]) for release, page in RELEASED if release == "0.1"]
    + [(later, [page for release, page in RELEASED if release == later]) for later in RELEASES[1:]],
    ids=lambda value: value if isinstance(value, str) else value[0],
)
def test_the_examples_of_a_release_run(release, pages, run_example):
    for page in pages:
        for language, code in RELEASED[release, page]:
            run_example(language, code)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    prose = re.sub(r"^```.*?^```", "", page.read_text(), flags=re.MULTILINE | re.DOTALL)
    targets = [target for target in re.findall(r"\]\(([^)#\s]+)", prose) if "://" not in target]
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_evidence_names_tests_that_exist():
    source = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    rows = [line for line in (ROOT / "docs/evidence.md").read_text().splitlines() if line.endswith("` |")]
    named = {name for row in rows for name in re.findall(r"`(\w+)`", row.split(" | ")[-1])}
    assert named
    assert named - set(re.findall(r"^def test_(\w+)", source, re.MULTILINE)) == set()
