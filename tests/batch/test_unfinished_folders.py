"""A folder is complete, or says that it is not. tests/benchmarks/kills.py does the same with real kills."""

import errno
import os
import random
import shutil
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pytest

import popbridge as pb
from popbridge.batch import conversion
from popbridge.batch.folder_record import RECORD
from support import FIXTURES, noted, refused

CONVERT = ("convert", "in", "--to", "json", "--out-dir", "out")
SPLIT = ("regions", "split", FIXTURES / "districts/examplia.pjn.json", FIXTURES / "districts/census.csv")
REGIONS = sorted((FIXTURES / "regions").glob("*.json"))
LINES = {
    "convert": CONVERT,
    "companions": ("convert", "in", "--to", "dp", "--run", "--out-dir", "out"),
    "edit": ("edit", "in", "--multiply", "tfr=0.9", "--out-dir", "out"),
    "new": ("new", "--wpp", FIXTURES / "wpp", "--all-areas", "--out-dir", "out"),
    "control": ("aggregate", "in", "--control", FIXTURES / "example.pjn.json", "--out-dir", "out"),
    "split": (*SPLIT, "--out-dir", "out"),
    "link": ("regions", "link", *REGIONS, "--moves", FIXTURES / "minimal/moves.csv", "--out-dir", "out"),
}
OUT = Path("out")


@pytest.fixture(autouse=True)
def _sources(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(FIXTURES / "regions", "in")


@pytest.fixture
def unfinished(command):
    """The file in the middle is bad."""
    Path("in/highlands.pjn.json").write_text("{")
    assert command(*CONVERT).exit_code == 2


@pytest.fixture
def converted(monkeypatch):
    """The names of the sources that are read, and so not skipped."""
    names, read = [], conversion.read_source
    monkeypatch.setattr(
        conversion, "read_source", lambda one, *more: names.append(one.path.name) or read(one, *more)
    )
    return names


def contents(folder=OUT):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def restore(files):
    shutil.rmtree(OUT)
    OUT.mkdir()
    for name, data in files.items():
        (OUT / name).write_bytes(data)


def states_during(command, line):
    """What a kill would leave, at each moment when the disk changes."""
    states = []

    def watched(original, *given, **named):
        original(*given, **named)
        states.append(contents())

    with pytest.MonkeyPatch.context() as patch:
        for name in ("fsync", "replace", "link"):
            patch.setattr(os, name, partial(watched, getattr(os, name)))
        assert command(*line).exit_code == 0
    return states


def total():
    return pb.aggregate([OUT]).results.population.sum()


def total_or_none():
    try:
        return total()
    except pb.PopbridgeError:
        return None


def codes(notes):
    return {note.code for note in notes}


def revise(name="north"):
    path = f"in/{name}.pjn.json"
    pb.write(pb.edit(path, multiply={"tfr": 0.8}), path)


@pytest.mark.parametrize("name", LINES)
def test_a_kill_leaves_a_refusal_or_the_whole_total_and_resume_mends_it(command, name):
    states = states_during(command, LINES[name])
    unbroken, whole = contents(), total()
    short = [one for one in states if 0 < sum(path.name[0] != "." for path in one) < len(unbroken) - 1]
    for state in (short[0], short[-1], *random.Random(0).sample(states, 2)):
        restore(state)
        assert total_or_none() in (None, whole)
        done = command(*LINES[name], "--resume")
        assert done.exit_code == 0, done.stderr
        assert contents() == unbroken


def test_a_killed_second_run_is_no_mix_of_old_and_new(command):
    command(*LINES["edit"])
    old, line = total(), ("edit", "in", "--multiply", "tfr=0.5", "--out-dir", "out")
    states = states_during(command, (*line, "--force"))
    unbroken, new = contents(), total()
    for state in states:
        restore(state)
        assert total_or_none() in (None, old, new)
        assert command(*line, "--resume").exit_code == 0
        assert contents() == unbroken


def test_tables_for_bayespop_are_refused_and_resumed_too(command):
    line = ("extract", "in", "--layout", "wpp", "-o", "out")
    states = states_during(command, line)
    unbroken = contents()
    restore(next(one for one in states if Path("tfr.txt") in one))
    with refused("unfinished-folder"):
        pb.new(wpp=OUT, country="North")
    assert command(*line, "--resume").exit_code == 0
    assert contents() == unbroken


def test_resume_accepts_the_sum_and_the_list_that_were_saved_beside_the_folder(command):
    line = (*LINES["control"], "-o", "sum.json", "--save-list", "parts.txt")
    assert [command(*line, *more).exit_code for more in ([], ["--resume"])] == [0, 0]
    Path("sum.json").write_text("mine")
    noted(command(*line, "--resume").faults, "file-exists", file="sum.json")


@pytest.mark.parametrize("name", ["convert", "split"])
@pytest.mark.parametrize("stop", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left on device")])
@pytest.mark.parametrize("after", [0, 1, 2])
def test_ctrl_c_or_a_full_disk(command, name, stop, after):
    calls = []

    def fsync(_):
        calls.append(1)
        if len(calls) > after:
            raise stop

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        assert command(*LINES[name]).exit_code
    assert total_or_none() is None
    assert command(*LINES[name], "--resume").exit_code == 0
    resumed = contents()
    restore({})
    command(*LINES[name])
    assert resumed == contents()


@pytest.mark.parametrize(
    "line",
    [
        "aggregate out -o sum.json",
        "aggregate out/coast.pjn.json out/north.pjn.json -o sum.json",
        "extract out -o table.csv",
        "convert out --to csv --out-dir next",
        "edit out --set tfr=2 --out-dir next",
        "show out",
        "info out",
        "validate out",
    ],
)
def test_readers_refuse_an_unfinished_folder_unless_overruled(command, unfinished, line):
    done = command(*line.split())
    assert done.exit_code == 2
    assert all(word in done.stderr for word in ("highlands.pjn.json", "--resume", "--allow-unfinished"))
    done = command(*line.split(), "--allow-unfinished")
    assert done.exit_code == 0
    noted(done.notes, "unfinished-folder", "highlands.pjn.json")


def test_an_unfinished_folder_is_found_from_above_and_from_below():
    Path("tree").mkdir()
    shutil.copytree("in", "in/bad")
    shutil.copytree(FIXTURES / "regions", "in/good")
    Path("in/bad/north.pjn.json").write_text("{")
    pb.convert_many("in", "json", "tree/out")
    for parts in (["tree"], ["tree/out/bad"], Path("tree/out/bad").glob("*.json")):
        with refused("unfinished-folder", "bad/north.pjn.json"):
            pb.aggregate(parts)
    assert len(pb.aggregate(["tree/out/good"]).parts) == 3
    assert "unfinished-folder" in codes(pb.aggregate(["tree/out/bad"], allow_unfinished=True).notes)


def test_files_that_were_chosen_from_an_unfinished_folder_are_read(command, unfinished):
    assert "unfinished-folder" in codes(pb.aggregate(["out/coast.pjn.json"]).notes)
    assert command("show", "out/coast.pjn.json", "out/north.pjn.json").exit_code == 0
    assert "unfinished-folder" not in codes(command("show", "out/coast.pjn.json").notes)


@pytest.mark.parametrize("mend", ["source", "by hand", "drop the source", "drop the record"])
def test_each_way_to_finish_after_a_bad_file(command, unfinished, mend):
    if mend == "by hand":
        shutil.copy(REGIONS[1], OUT)
    elif mend == "drop the record":
        (OUT / RECORD).unlink()
    else:
        shutil.copy(REGIONS[1], "in") if mend == "source" else Path("in/highlands.pjn.json").unlink()
        assert command(*CONVERT, "--resume").exit_code == 0
    assert len(pb.aggregate([OUT]).parts) == (2 if "drop" in mend else 3)


def test_another_run_does_not_make_an_unfinished_folder_finished(command, unfinished):
    done = command("convert", "in/north.pjn.json", "--to", "json", "--out-dir", "out", "--force")
    noted(done.notes, "still-unfinished", "highlands.pjn.json")
    assert total_or_none() is None


@pytest.mark.parametrize(
    "second", [CONVERT, ("edit", "in", "--set", "tfr=-1", "--out-dir", "out", "--force")]
)
def test_a_second_run_that_writes_nothing_leaves_the_folder_finished(command, second):
    command(*CONVERT)
    before = contents()
    assert command(*second).exit_code == 2
    assert contents() == before


def test_files_of_an_earlier_run_are_kept_and_named(command):
    command(*CONVERT)
    Path("in/north.pjn.json").unlink()
    noted(command(*CONVERT, "--force").notes, "other-files-there", "north.pjn.json")
    for parts in ([OUT], OUT.glob("*.json"), OUT.iterdir()):
        (note,) = (one for one in pb.aggregate(parts).notes if one.code == "earlier-files-read")
        assert "north.pjn.json" in note.message
    assert [bool(one.destination) for one in pb.convert_many(OUT, "csv", "next")] == [True] * 3
    (OUT / "north.pjn.json").unlink()
    assert not codes(pb.aggregate([OUT]).notes) & {"earlier-files-read", "folder-files-gone"}
    (OUT / "coast.pjn.json").unlink()
    assert "folder-files-gone" in codes(pb.aggregate([OUT]).notes)


def test_resume_makes_again_only_what_has_changed(converted):
    shutil.copy(FIXTURES / "example.pjn.json", "in")
    pb.convert_many("in", "json", OUT)
    converted.clear()
    revise()
    (OUT / "coast.pjn.json").unlink()
    (OUT / "example.pjn.json").write_text("mine")
    done = pb.convert_many("in", "json", OUT, resume=True)
    assert converted == ["coast.pjn.json", "north.pjn.json"]
    assert [Path(one.source).name for one in done if one.faults] == ["example.pjn.json"]
    assert (OUT / "example.pjn.json").read_text() == "mine"
    assert pb.read("out/north.pjn.json").fertility == pb.read("in/north.pjn.json").fertility
    assert not any(pb.read(path).results for path in OUT.glob("[cn]*"))
    pb.convert_many("in", "json", OUT, resume=True, run=True)
    assert all(pb.read(path).results for path in OUT.glob("[cn]*"))


def test_resume_notices_a_change_in_a_table_that_an_edit_reads(converted):
    for first, made in ((10, 3), (10, 0), (20, 3)):
        shares = zip(range(15, 50, 5), (first, 35 - first, 25, 20, 10, 7, 3), strict=True)
        Path("shares.csv").write_text("age,percent\n" + "".join(f"{a}-{a + 4},{n}\n" for a, n in shares))
        converted.clear()
        done = pb.edit_many("in", OUT, pattern="shares.csv", resume=True)
        assert ([one.faults for one in done], len(converted)) == ([()] * 3, made)


def test_a_skipped_file_still_says_that_it_had_warnings():
    first, again = (pb.convert_many("in", "upd", OUT, resume=True)[0] for _ in range(2))
    warned = [note.code for note in first.notes if note.level == "warning"]
    assert warned
    assert all(code in again.notes[0].message for code in warned)


def test_the_record_holds_no_absolute_path_and_does_not_depend_on_the_workers(tmp_path):
    pb.convert_many(tmp_path / "in", "json", tmp_path / "one")
    with ThreadPoolExecutor(2) as executor:
        pb.convert_many(tmp_path / "in", "json", tmp_path / "two", executor=executor)
    assert contents(tmp_path / "one") == contents(tmp_path / "two")
    assert tmp_path.name not in (tmp_path / "one" / RECORD).read_text()


class Cluster(Executor):
    """Does `work(task)` in place of each task."""

    def __init__(self, work):
        self.work = work

    def submit(self, task, *given):
        future = Future()
        future.set_result(self.work(lambda: task(*given)))
        return future


@pytest.mark.parametrize("format", ["json", "xlsx", "pjnz", "dp"])
def test_a_task_may_be_repeated_after_its_worker_died(format):
    done = pb.convert_many("in", format, OUT, executor=Cluster(lambda task: task() and task()))
    assert [one.faults for one in done] == [()] * 3
    pb.convert_many("in", format, "plain")
    assert contents() == contents(Path("plain"))


def test_workers_that_write_to_another_disk_do_not_finish_the_folder():
    def elsewhere(task):
        done = task()
        (OUT / "north.pjn.json").unlink(missing_ok=True)
        return done

    done = pb.convert_many("in", "json", OUT, executor=Cluster(elsewhere))
    noted(done[-1].faults, "folder-not-shared")
    assert total_or_none() is None


@pytest.mark.parametrize(
    "line", [b"", b"[]\n", b'{"name": "../x"}\n', b'{"name": "a", "files": 1}\n', b"\xff\n"]
)
def test_a_damaged_record_is_refused(line):
    pb.convert_many("in", "json", OUT)
    (OUT / RECORD).write_bytes(line and (OUT / RECORD).read_bytes() + line)
    with refused("damaged-file", file=RECORD):
        total()


def test_resume_needs_a_folder(command):
    done = command("convert", REGIONS[0], "a.csv", "--resume")
    assert (done.exit_code, "--out-dir" in done.stderr) == (2, True)
