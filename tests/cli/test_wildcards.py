"""Patterns that no shell has expanded."""

import os
import shutil
from pathlib import Path

import pytest

import popbridge as pb
from popbridge.io import system
from support import FIXTURES, noted

NAMES = sorted(path.name for path in (FIXTURES / "regions").iterdir())


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(FIXTURES / "regions", "in [1]")
    Path("in [1]/~$open.json").touch()


@pytest.mark.parametrize(
    "line",
    [
        "info --csv",
        "show --csv",
        "validate",
        "extract -o -",
        "aggregate -o - --to json",
        "convert --to csv --out-dir out --force",
        "edit --set tfr=2 --out-dir out --force",
    ],
)
def test_a_pattern_gives_what_the_names_give(command, line):
    named = command(*line.split(), *(Path("in [1]", name) for name in NAMES))
    matched = command(*line.split(), Path("in [1]", "*.json"))
    assert (matched.exit_code, matched.stdout) == (0, named.stdout)


@pytest.mark.parametrize("pattern", ["**", "**/*.json", "*/?*.json", "*/**/**"])
def test_no_file_is_found_twice(command, pattern):
    assert len(command("info", pattern, "--csv").stdout.splitlines()) == 1 + len(NAMES)


def test_the_value_of_a_flag_is_no_pattern(command):
    assert command("aggregate", "--title", "*", "*", "-o", "sum.json").exit_code == 0
    assert pb.read("sum.json").title == "*"


@pytest.mark.parametrize("name", ["a[1].json", *(["a?.json"] if os.name == "posix" else [])])
def test_a_real_file_wins(command, name):
    shutil.copy("in [1]/north.pjn.json", name)
    shutil.copy("in [1]/coast.pjn.json", "a1.json")
    assert command("diff", name, "in [1]/n*.json").exit_code == 0


def test_a_pattern_that_matches_nothing_is_an_error(command):
    result = command("aggregate", "in [1]/*.json", "in [1]/*.pjnz", "-o", "sum.json")
    noted(result.faults, "file-not-found", "pattern", file="*.pjnz")
    assert not Path("sum.json").exists()


def test_a_file_that_a_pattern_found_is_not_replaced(command):
    before = Path("in [1]/coast.pjn.json").read_bytes()
    noted(command("convert", "in [1]/*t*.pjn.json", "--force").faults, "output-is-input")
    assert Path("in [1]/coast.pjn.json").read_bytes() == before


def test_on_windows_a_tilde_is_the_home_folder(command, monkeypatch):
    monkeypatch.setattr(system, "WINDOWS", True)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(Path("in [1]").absolute()))
    assert command("convert", "~/n*.json", "-o", "~/a.csv").exit_code == 0
    assert Path("in [1]/a.csv").exists()


def test_python_takes_patterns_too():
    assert pb.aggregate("in [1]/*.json") == pb.aggregate("in [1]")
    assert len(pb.run_many(["in [1]/n*", Path("in [1]/c*")])) == 2
