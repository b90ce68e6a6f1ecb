from collections import Counter
from pathlib import Path
from zipfile import ZipFile

import pytest

import popbridge as pb
from builders import example, random_projection
from popbridge.engine import running


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in/south").mkdir(parents=True)
    pb.write(example(), tmp_path / "in/a.pjn.json")
    pb.write(random_projection(1, first_year=2020), tmp_path / "in/south/b.pjnz")
    return tmp_path / "in"


@pytest.mark.parametrize("jobs", [1, 2])
def test_each_file_is_edited_as_it_would_be_alone(command, folder, jobs):
    out = folder / "out"
    flags = ("--multiply", "tfr=0.9", "--years", "2025-", "--run", "--jobs", jobs, "--out-dir", out)
    for again in ((), ("--force",)):
        done = command("edit", folder, *flags, *again)
        assert (done.exit_code, len(done.stdout.splitlines())) == (0, 2)
    for name in ("a.pjn.json", "south/b.pjnz"):
        alone = pb.edit(folder / name, multiply={"tfr": 0.9}, years="2025-", run=True)
        assert pb.read(out / name).results.population == pytest.approx(alone.results.population, rel=1e-6)


def test_a_bad_file_stops_no_other(folder, tmp_path):
    (folder / "broken.pjnz").write_bytes(b"no zip")
    done = pb.edit_many(folder, tmp_path / "out", "csv", set={"tfr": 2}, years="2040-")
    assert [bool(one.faults) for one in done] == [False, True, True]
    assert "2040 is outside" in done[2].faults[0].message
    assert pb.read(done[0].destination).fertility.tfr.values[-1] == 2
    assert [path.name for path in (tmp_path / "out").rglob("[!.]*.*")] == ["a.csv"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [((), "either -o"), (("-o", "x.json"), "give --out-dir"), (("--out-dir", "."), "among their sources")],
)
def test_the_destination_must_fit(command, folder, monkeypatch, flags, message):
    monkeypatch.chdir(folder)
    done = command("edit", ".", "--set", "tfr=2", "--force", *flags)
    assert done.exit_code == 2
    assert message in done.stderr


@pytest.mark.parametrize("run", [(), ("--run",)])
@pytest.mark.parametrize("stored", [False, True])
@pytest.mark.parametrize(
    ("flags", "runs"),
    [
        # The original, to measure the effect, and then the state after each change.
        (("--set", "tfr=2"), 2),
        (("--set", "tfr=2", "--add", "e0-male=1", "--title", "Low"), 3),
        (("--open-age", "90"), 2),
    ],
)
def test_no_assumptions_are_projected_twice(command, monkeypatch, tmp_path, flags, runs, stored, run):
    pb.write(pb.run(example()) if stored else example(), tmp_path / "a.pjn.json")
    calls, project = [], running.project
    monkeypatch.setattr(running, "project", lambda one: calls.append(one.male_share[0].size) or project(one))
    done = command("edit", tmp_path / "a.pjn.json", *flags, *run, "-o", tmp_path / "b.pjn.json")
    assert (done.exit_code, sum(calls)) == (0, runs)


@pytest.mark.parametrize("format", [(), ("--to", "json")])
def test_each_file_is_opened_once(command, folder, monkeypatch, tmp_path, format):
    opened, open_path = Counter(), Path.open

    def counted(path, *given, **named):
        opened.update([path.name] if folder in path.parents else [])
        return open_path(path, *given, **named)

    monkeypatch.setattr(Path, "open", counted)
    done = command("edit", folder, "--set", "tfr=2", *format, "--out-dir", tmp_path / "out")
    assert (done.exit_code, opened) == (0, {"a.pjn.json": 1, "b.pjnz": 1})


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_content_of_each_file_or_member_decides_its_format(command, folder, tmp_path, jobs):
    (folder / "a.pjn.json").rename(folder / "a.pjn")
    with ZipFile(folder / "several.zip", "w") as archive:
        archive.write(folder / "south/b.pjnz", "c.pjnz")
    pb.write(example(), folder / "d.dp")
    done = command("edit", folder, "--title", "New", "--jobs", jobs, "--out-dir", tmp_path / "out")
    written = [Path(line.split(" -> ")[1]) for line in done.stdout.splitlines()]
    assert [path.name for path in written] == ["a.pjn.json", "d.dp", "c.pjnz", "b.pjnz"]
    assert {pb.read(path).title for path in written} == {"New"}
