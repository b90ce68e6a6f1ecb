"""The examples in the README and the manual are run beside a copy of the fixtures.

A `text` block straight after an example is all that it prints. POPBRIDGE_REFRESH_DOCS=1 rewrites those.
A `sh` block must mean the same in bash and in PowerShell. POPBRIDGE_REAL_SHELLS=1 runs it in full in both.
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
from shells import SHELLS, arguments_received, run_popbridge
from support import FIXTURES, ROOT, skip_without_leapfrog

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLE = re.compile(r"^```(sh|python)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.MULTILINE | re.DOTALL)
RELEASED = recorded("examples")
# These set up an environment, which is for .ci/run to try.
SET_UP = "python3 -m venv "


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def text_of(page):
    return page.read_text(encoding="utf-8")


def lines_of(code):
    lines = code.replace("\\\n", " ").splitlines()
    return [line for line in lines if line.strip() and not line.startswith(("#", SET_UP))]


def arguments_of(line):
    """And the file that standard output is sent to, if any."""
    program, *words = shlex.split(line, comments=True)
    assert program == "popbridge", line
    return (words[:-2], words[-1]) if words[-2:-1] == [">"] else (words, None)


def as_shown(printed):
    """The pages show paths with forward slashes."""
    return re.sub(r" +$", "", printed.replace("\r\n", "\n").replace(os.sep, "/"), flags=re.MULTILINE)


@pytest.fixture
def run_example(command, tmp_path, monkeypatch):
    """Runs a block where the earlier ones left off, and gives what it printed."""
    shutil.copytree(FIXTURES, tmp_path / "fixtures")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "110")
    namespace = {"__name__": "__main__"}

    def run_line(line, expand):
        words, redirected = arguments_of(line)
        if expand:
            words = [match for word in words for match in sorted(glob.glob(word)) or [word]]  # noqa: PTH207
        result = command(*words)
        assert result.exit_code == 0, f"{line}\n{result.output}"
        if redirected:
            Path(redirected).write_text(result.stdout, encoding="utf-8")
        return result.stderr if redirected else result.output

    def run(language, code, *, expand=False):
        """With `expand`, wildcards are expanded first, as bash would."""
        skip_without_leapfrog(code)
        if language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                exec(code, namespace)
            return printed.getvalue()
        return "".join(run_line(line, expand) for line in lines_of(code))

    return run


def test_the_examples_print_what_is_shown(run_example):
    """All in one folder, as a reader runs them, so no two pages may write the same file."""

    def with_fresh_output(example):
        language, code, shown = example.groups()
        printed = as_shown(run_example(language, code))
        return example[0] if shown is None else f"```{language}\n{code}```\n\n```text\n{printed}```\n"

    for page in PAGES:
        fresh = EXAMPLE.sub(with_fresh_output, text_of(page))
        if os.environ.get("POPBRIDGE_REFRESH_DOCS"):
            page.write_text(fresh, encoding="utf-8", newline="\n")
        assert text_of(page) == fresh, f"if {page.name} should change, set POPBRIDGE_REFRESH_DOCS=1"


def commands_in(page):
    """Each line as it is written, even one that ends in a backslash."""
    blocks = [code for language, code, _ in EXAMPLE.findall(text_of(page)) if language == "sh"]
    return [line for code in blocks for line in code.splitlines() if lines_of(line)]


@pytest.mark.parametrize("shell", SHELLS)
def test_a_real_shell_passes_the_same_arguments(shell, tmp_path):
    """So what the test above finds is true in that shell too."""
    shutil.copytree(FIXTURES, tmp_path / "fixtures")
    lines = [line for page in PAGES for line in commands_in(page)]
    assert len(lines) > 50
    assert arguments_received(shell, lines, tmp_path) == [arguments_of(line)[0] for line in lines]


@pytest.mark.skipif(not os.environ.get("POPBRIDGE_REAL_SHELLS"), reason="slow; set POPBRIDGE_REAL_SHELLS=1")
@pytest.mark.parametrize("page", list(filter(commands_in, PAGES)), ids=name_of)
@pytest.mark.parametrize("shell", SHELLS)
def test_the_examples_run_in_a_real_shell(shell, page, run_example, tmp_path):
    """Each page by itself, in a new folder."""
    for example in EXAMPLE.finditer(text_of(page)):
        language, code, shown = example.groups()
        if language == "python":
            run_example(language, code)
        elif lines := lines_of(code):
            skip_without_leapfrog(code)
            printed = as_shown(run_popbridge(shell, lines, tmp_path))
            # Standard output and standard error may arrive in another order.
            assert shown is None or sorted(printed.splitlines()) == sorted(shown.splitlines()), code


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
            run_example(language, code, expand=True)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    prose = re.sub(r"^```.*?^```", "", text_of(page), flags=re.MULTILINE | re.DOTALL)
    targets = [target for target in re.findall(r"\]\(([^)#\s]+)", prose) if "://" not in target]
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_evidence_names_tests_that_exist():
    source = "".join(text_of(path) for path in (ROOT / "tests").rglob("test_*.py"))
    rows = [line for line in text_of(ROOT / "docs/evidence.md").splitlines() if line.endswith("` |")]
    named = {name for row in rows for name in re.findall(r"`(\w+)`", row.split(" | ")[-1])}
    assert named
    assert named - set(re.findall(r"^def test_(\w+)", source, re.MULTILINE)) == set()
