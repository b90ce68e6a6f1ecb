"""The examples in the README and the manual are run, a page at a time, beside a copy of the fixtures."""

import glob
import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

import popbridge
from popbridge.cli.main import cli
from popbridge.report.format_support import support_tables
from support import FIXTURES, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# These set up an environment, so .ci/run runs them instead.
SET_UP = "python3 -m venv "


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def arguments_of(line):
    program, *words = shlex.split(line, comments=True)
    assert program == "popbridge", line
    return [match for word in words for match in sorted(glob.glob(word)) or [word]]  # noqa: PTH207


def examples():
    """Each page's blocks, then those of a released manual wherever today's differ."""
    today = {name_of(page): [list(block) for block in BLOCK.findall(page.read_text())] for page in PAGES}
    released = json.loads((ROOT / "tests/released/examples-0.1.json").read_text())
    earlier = {f"0.1 {page}": blocks for page, blocks in released.items() if blocks not in today.values()}
    return {page: blocks for page, blocks in (today | earlier).items() if blocks}


EXAMPLES = examples()


@pytest.mark.parametrize("page", EXAMPLES)
def test_the_examples_run(page, command, tmp_path, monkeypatch):
    shutil.copytree(FIXTURES, tmp_path / "fixtures")
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for language, code in EXAMPLES[page]:
        if language == "python":
            exec(compile(code, page, "exec"), namespace)
            continue
        for line in code.replace("\\\n", " ").splitlines():
            if line.strip() and not line.startswith(("#", SET_UP)):
                words = arguments_of(line)
                redirected = words[-2:-1] == [">"]
                result = command(*(words[:-2] if redirected else words))
                assert result.exit_code == 0, f"{line}\n{result.output}"
                if redirected:
                    Path(words[-1]).write_text(result.stdout)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    prose = re.sub(r"^```.*?^```", "", page.read_text(), flags=re.MULTILINE | re.DOTALL)
    targets = [target for target in re.findall(r"\]\(([^)#\s]+)", prose) if "://" not in target]
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_table_of_formats_is_the_registrys():
    assert support_tables() in (ROOT / "docs/formats.md").read_text(), (
        "paste in `popbridge formats --markdown`"
    )


def test_every_command_and_public_name_is_in_the_manual():
    commands, api = ((ROOT / f"docs/{page}.md").read_text() for page in ("commands", "python"))
    assert [name for name in cli.list_commands(None) if f"`{name}" not in commands] == []
    assert [name for name in popbridge.__all__ if f"`{name}" not in api] == []
