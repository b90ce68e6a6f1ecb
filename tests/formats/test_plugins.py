"""Formats from other packages. Each test lays out packages as pip does, and starts a new Python."""

import os
import re
import shutil
import subprocess
import sys
import tomllib

import pytest

import popbridge as pb
from support import FIXTURES, ROOT

EXAMPLE = FIXTURES / "example.pjn.json"
MANUAL = dict(
    re.findall(r"^```\w+\n# (\S+)\n(.*?)^```", (ROOT / "docs/architecture.md").read_text(), re.M | re.S)
)
VARIANT = "import attrs, popbridge_census\nFORMAT = attrs.evolve(popbridge_census.FORMAT, {})"
FAILS_TO_DETECT = VARIANT.format("name='odd', detect=lambda source: 1 / 0")
# Windows starts its worker processes in this way.
SPAWNING = (
    "import multiprocessing as m; m.set_start_method('spawn'); from popbridge.cli.main import main; main()"
)


@pytest.fixture
def install(tmp_path, monkeypatch):
    """The manual's example is always installed."""
    site = tmp_path / "site"

    def add(module, code, entries=None):
        (about := site / f"{module}-1.0.dist-info").mkdir(parents=True)
        (about / "METADATA").write_text(f"Name: {module}\nVersion: 1.0\n")
        (about / "entry_points.txt").write_text(entries or f"[popbridge.formats]\nother = {module}:FORMAT")
        (site / f"{module}.py").write_text(code)

    ((group, points),) = tomllib.loads(MANUAL["pyproject.toml"])["project"]["entry-points"].items()
    add("popbridge_census", MANUAL["popbridge_census.py"], f"[{group}]\ncensus = {points['census']}")
    monkeypatch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)
    return add


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True)


def popbridge(*arguments):
    return python("-m", "popbridge", *arguments)


def test_the_manuals_example_is_listed_writes_and_is_known_by_its_content(install, tmp_path):
    listed = popbridge("formats")
    assert re.search(r"^census +The first year's.*\n +read and write; \.census;", listed.stdout, re.M)
    assert listed.stderr == ""
    assert "census does not hold the TFR" in popbridge("convert", EXAMPLE, "a.census", "--verbose").stderr
    assert (tmp_path / "a.census").read_text().startswith("CENSUS 2020\n1110000.0 940000.0 ")
    shutil.move("a.census", "a.txt")
    assert popbridge("convert", "a.txt", "back.pjn.json").returncode == 0
    assert pb.read("back.pjn.json").population == pb.read(EXAMPLE).population


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("import not_installed", "ModuleNotFoundError"),
        ("raise SystemExit('needs Windows')", "needs Windows"),
        ("FORMAT = {}", "it is a dict, not a popbridge.Format"),
        (VARIANT.format("name='json'"), "already a format named 'json'"),
        (VARIANT.format("summary='Other'"), "already a format named 'census'"),
        (VARIANT.format("name='odd', extensions=('ODD',)"), "expected an extension such as"),
        (VARIANT.format("name='odd', extensions=()"), "needs an extension"),
        (VARIANT.format("name='odd', read=None, write=None"), "needs a reader or a writer"),
    ],
)
def test_a_broken_plug_in_gives_one_warning_and_changes_nothing_else(install, code, cause):
    install("broken", code)
    listed = popbridge("formats")
    assert re.fullmatch(
        rf"warning: the plug-in other \(broken:FORMAT\) is not used: .*{cause}.*\n", listed.stderr
    )
    assert listed.returncode == 0
    assert listed.stdout.count("The first year's males and females") == 1
    assert "popbridge's own file" in listed.stdout


@pytest.mark.parametrize("start", [("-m", "popbridge"), ("-c", SPAWNING)], ids=["default", "spawn"])
def test_workers_use_plug_ins_and_each_warning_is_given_once(install, tmp_path, start):
    install("odd", FAILS_TO_DETECT, "[popbridge.formats]\na = odd:FORMAT\nb = odd:MISSING")
    names = [f"{year}.census" for year in range(2020, 2024)]
    for name in names:
        (tmp_path / name).write_text(f"CENSUS {name[:4]}\n{'5 ' * 17}\n{'6 ' * 17}")
    done = python(*start, "convert", *names, "--to", "census", "--out-dir", "out", "--jobs", "2")
    assert done.returncode == 0, done.stderr
    assert [(tmp_path / "out" / name).read_text()[7:15] for name in names] == [f"{n[:4]}\n5.0" for n in names]
    assert done.stderr.count("warning: the plug-in a ") == done.stderr.count("ZeroDivisionError") == 1
    assert done.stderr.count("warning: the plug-in b ") == done.stderr.count("AttributeError") == 1


def test_in_python_it_is_a_warning_and_is_not_saved_with_the_projection(install):
    install("broken", "import not_installed")
    shutil.copy(EXAMPLE, "a.txt")
    done = python("-c", "import popbridge; print(popbridge.read('a.txt').all_notes)")
    assert done.stdout == "()\n"
    assert done.stderr.count("UserWarning: the plug-in other") == 1


@pytest.mark.parametrize(("gives", "said"), [("1 / 0", "failed: ZeroDivision"), ("'text'", "returned str")])
def test_a_failing_writer_is_an_error_that_names_the_plug_in(install, tmp_path, gives, said):
    install("odd", VARIANT.format(f"name='odd', extensions=('.odd.csv',), write=lambda *_: {gives}"))
    done = popbridge("convert", EXAMPLE, "a.odd.csv")
    assert done.returncode == 2
    assert f"error: a.odd.csv: the plug-in other (odd:FORMAT) {said}" in done.stderr
    assert not (tmp_path / "a.odd.csv").exists()


@pytest.mark.parametrize(
    ("file", "name"), [(EXAMPLE.name, "a.v2.pjn.json"), ("frozen/release-0.1/saved.pjnz", "a.v2.PJNZ")]
)
def test_reading_a_common_file_loads_no_later_format_and_looks_for_no_plug_in(tmp_path, file, name):
    path = shutil.copy(FIXTURES / file, tmp_path / name)
    done = python("-c", "import popbridge, sys; popbridge.read(sys.argv[1]); print(*sys.modules)", path)
    loaded = set(done.stdout.split())
    assert "popbridge.formats.native" in loaded
    assert loaded.isdisjoint({"importlib.metadata", "popbridge.formats.upd"})
