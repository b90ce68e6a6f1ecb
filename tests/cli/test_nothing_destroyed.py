"""No output replaces an input, and `-` is standard output."""

import errno
import io
import os
import shutil
from pathlib import Path

import attrs
import pytest

import popbridge as pb
from builders import example, random_projection
from popbridge.formats.registry import all_formats
from popbridge.io.files import all_or_nothing
from support import FIXTURES, refused, skip_without_leapfrog

NEW = "new --population t.csv --first-year 2020 --final-year 2025 --tfr 3 --e0-male 60 --e0-female 65"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for seed, name in enumerate(("a.json", "b.json", "a.pjnz", "b.pjnz")):
        pb.write(random_projection(seed), name)
    shutil.copy(FIXTURES / "tables/population-wide.csv", "t.csv")
    Path("list.txt").write_text("a.json\nb.json\n")
    Path("groups.csv").write_text("file,parent\na.json,All\nb.json,All\n")
    for name in ("c.PJN", "d.pjn", "a.svg", "a.html"):
        shutil.copy("a.json", name)
    shutil.copy(FIXTURES / "lifetables/women-2010.csv", "women.f")
    Path("soft.csv").symlink_to("t.csv")
    Path("hard.csv").hardlink_to("t.csv")


def contents():
    return {str(path): path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "line",
    [
        *(f"{NEW} -o {name}" for name in ("t.csv", "./t.csv", "soft.csv", "hard.csv", "T.CSV")),
        "convert a.pjnz a.pjnz --to json",
        "convert a.pjnz -o a.pjnz --to json",
        "convert c.PJN c.dp",
        "convert d.pjn d.dp",
        "run a.json -o a.json --to csv",
        "run a.json -o b.pjnz --template b.pjnz --to dp",
        "edit a.json --set tfr=2 -o a.json --to xlsx",
        "aggregate a.json b.json -o b.json",
        "aggregate a.json -o a.json",
        "aggregate --list list.txt -o list.txt --to json",
        "aggregate --list list.txt -o sum.json --save-list list.txt",
        "aggregate --groups groups.csv --out-dir . -o b.json --jobs 2",
        "aggregate a.json b.json --control a.pjnz -o a.pjnz",
        "plot a.svg -o a.svg",
        "report a.html -o a.html",
        "lifetable women.f -o women.f",
    ],
)
def test_an_input_is_not_replaced(command, line):
    before = contents()
    result = command(*line.split(), "--force")
    assert result.exit_code == 2
    assert any(cause in result.stderr for cause in ("one of the inputs", "second source", "this sum's files"))
    assert before.items() <= contents().items()


@pytest.mark.parametrize("force", [[], ["--force"]])
def test_a_pattern_that_matches_two_files_does_not_replace_the_second(command, force):
    before = contents()
    result = command("convert", "a.pjnz", "b.pjnz", "--to", "json", *force)
    assert (result.exit_code, "--out-dir" in result.stderr, contents()) == (2, True, before)
    assert command("convert", "a.pjnz", "b.json", "--to", "json", "--force").exit_code == 0
    assert command("convert", "a.pjnz", "-o", "b.pjnz", "--to", "json", "--force").exit_code == 0


@pytest.mark.parametrize("name", ["own.json", "own.pjnz", "own.dp", "own.sdmx.xml"])
def test_a_projection_may_be_saved_over_itself(command, name):
    pb.write(random_projection(0), name)
    assert command("edit", name, "--set", "tfr=2", "--run", "-o", name).exit_code == 2
    assert command("edit", name, "--set", "tfr=2", "--run", "-o", name, "--force").exit_code == 0
    assert pb.indicators(name, "tfr")["tfr"][2010] == pytest.approx(2)


def test_python_guards_a_path_too():
    with refused("output-is-input"):
        pb.write("a.pjnz", "a.pjnz", "json")
    pb.write("a.json", "a.json")
    assert pb.read("a.json").title == "Random 0"


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_batch_spares_sources_that_it_has_not_yet_read(command, jobs):
    Path("out").mkdir()
    Path("out/a.PJN").symlink_to("../b.json")
    Path("out/b.dp").hardlink_to("a.pjnz")
    before = contents()
    sources = ("a.json", "b.json", "a.pjnz")
    assert (
        command("convert", *sources, "--to", "dp", "--out-dir", "out", "--force", "--jobs", jobs).exit_code
        == 0
    )
    assert before.items() < contents().items()
    assert [pb.read(f"out/{name}.dp").title for name in ("a-2", "b-2", "a-3")] == [
        f"Random {n}" for n in range(3)
    ]


def fail_the_second(monkeypatch, function, failure):
    real, calls = getattr(os, function), []

    def failing(*arguments):
        calls.append(arguments)
        if len(calls) == 2:
            raise failure
        return real(*arguments)

    monkeypatch.setattr(os, function, failing)


@pytest.mark.parametrize("name", ["a.dp", "fresh.dp"])
@pytest.mark.parametrize(
    ("function", "failure"),
    [
        ("fsync", OSError(errno.ENOSPC, "No space left on device")),
        ("replace", PermissionError(errno.EACCES, "In use")),
        ("replace", KeyboardInterrupt()),
    ],
)
def test_a_file_and_its_companion_are_replaced_together_or_not_at_all(monkeypatch, name, function, failure):
    pb.write(random_projection(0), "a.dp")
    before = contents()
    fail_the_second(monkeypatch, function, failure)
    with pytest.raises((pb.PopbridgeError, KeyboardInterrupt)):
        pb.write(random_projection(1), name)
    assert contents() == before


def test_several_writes_can_stand_or_fall_together(monkeypatch):
    def save_both():
        with all_or_nothing():
            for name in ("a.json", "b.json"):
                pb.write(attrs.evolve(example(), title="New"), name)

    before = contents()
    fail_the_second(monkeypatch, "fsync", OSError(errno.ENOSPC, "No space left on device"))
    with refused("cannot-write", "space", file="b.json"):
        save_both()
    assert contents() == before
    save_both()
    assert (pb.read("a.json").title, pb.read("b.json").title, contents().keys()) == (
        "New",
        "New",
        before.keys(),
    )


@pytest.mark.parametrize("format", [one.name for one in all_formats() if one.write])
def test_a_dash_is_standard_output_in_every_format(command, format):
    skip_without_leapfrog(format)
    before = contents()
    result = command("convert", "a.pjnz", "-", "--to", format)
    assert (result.exit_code, contents()) == (0, before)
    buffer = io.BytesIO()
    pb.write("a.pjnz", buffer, format)
    assert result.stdout_bytes == buffer.getvalue() != b""
    assert ("was not written" in result.stderr) == (format in ("dp", "dp-full", "sdmx", "sdmx-csv"))


@pytest.mark.parametrize(
    "line", [NEW, "run a.json", "edit a.json --set tfr=2", "aggregate a.json b.json", "convert a.pjnz"]
)
def test_standard_output_holds_the_projection_and_nothing_else(command, line):
    Path("-").write_text("not touched")
    result = command(*line.split(), "-o", "-")
    assert command(*line.split(), "-o", "saved.json").exit_code == result.exit_code == 0
    assert result.stdout_bytes == Path("saved.json").read_bytes()
    assert Path("-").read_text() == "not touched"


@pytest.mark.parametrize(
    ("line", "start"),
    [("plot a.json", b"\x89PNG"), ("plot a.json --to pdf", b"%PDF"), ("report a.json", b"<!")],
)
def test_charts_and_reports_go_to_standard_output(command, line, start):
    assert command(*line.split(), "-o", "-").stdout_bytes.startswith(start)
