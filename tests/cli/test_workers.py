"""Stopping a batch, and sending it to a cluster."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import pytest

import popbridge as pb
from builders import random_projection
from support import noted

# Workers are spawned on Windows and macOS. From Python 3.14, Linux has a fork server by default.
START = """
import multiprocessing, signal
from popbridge.cli.main import main
from popbridge.io import system

if METHOD == "as on Windows":
    system.WINDOWS = True
    del signal.alarm
if __name__ == "__main__":
    multiprocessing.set_start_method(METHOD.replace("as on Windows", "spawn"))
    main()
"""


def started_by(method, folder):
    """Spawned workers run this file too."""
    (script := folder / "start.py").write_text(START.replace("METHOD", repr(method)), encoding="utf-8")
    return [sys.executable, script]


@pytest.fixture(params=["fork", "forkserver", "as on Windows"])
def stuck(tmp_path, request):
    """Start a command, and wait until a worker is held up reading a named pipe."""
    if not hasattr(os, "mkfifo"):
        pytest.skip("needs named pipes and signals")
    for name in ("a.pjnz", "b.pjnz"):
        os.mkfifo(tmp_path / name)
    started, pipes = [], []

    def start(name, *flags):
        arguments = [*started_by(request.param, tmp_path), name, "a.pjnz", "b.pjnz", *flags, "--jobs", "2"]
        process = subprocess.Popen(arguments, cwd=tmp_path, stderr=subprocess.PIPE, start_new_session=True)
        started.append(process)
        while not pipes:
            assert process.poll() is None, process.stderr.read()
            with suppress(OSError):
                pipes.append(os.open(tmp_path / "a.pjnz", os.O_WRONLY | os.O_NONBLOCK))
            time.sleep(0.02)
        return process

    yield start
    for pipe in pipes:
        os.close(pipe)
    for process in started:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)


@pytest.mark.parametrize("line", ["convert --to json --out-dir out", "aggregate -o sum.json"])
def test_two_interrupts_end_a_command_and_its_workers(stuck, line):
    process = stuck(*line.split())
    for _ in range(2):
        os.killpg(process.pid, signal.SIGINT)
        time.sleep(0.002)
    # Standard error closes only when the workers, which share it, have ended too.
    assert process.communicate(timeout=30)[1] == b""
    assert process.returncode == 130


def test_workers_end_when_their_parent_is_killed(stuck):
    process = stuck("convert", "--to", "json", "--out-dir", "out")
    process.kill()
    assert process.communicate(timeout=30)[1] == b""


@pytest.mark.parametrize("line", ["edit --set tfr=2 --run --no-history", "aggregate --control all.json"])
def test_workers_that_inherit_nothing_write_the_same_files(command, tmp_path, fixtures, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    pb.write(pb.aggregate(fixtures / "regions"), "all.json")
    words = [*line.split(), fixtures / "regions", "--out-dir"]
    assert command(*words, "one", "--jobs", 1).exit_code == 0
    subprocess.run([*started_by("as on Windows", tmp_path), *words, "two", "--jobs", "2"], check=True)
    one, two = (
        {path.name: path.read_bytes() for path in tmp_path.glob(f"{name}/*.json")} for name in ("one", "two")
    )
    assert (len(two), two) == (3, one)


def test_a_cluster_whose_workers_are_in_another_folder_writes_the_same_files(command, tmp_path, monkeypatch):
    from distributed import LocalCluster

    (tmp_path / "in").mkdir()
    for seed, name in enumerate(("a.pjnz", "b.dp")):
        pb.write(random_projection(seed), tmp_path / "in" / name)
    local = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    monkeypatch.chdir(tmp_path / "in")
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", **local) as cluster:
        monkeypatch.chdir(tmp_path)
        flags = ("--to", "json", "--scheduler", cluster.scheduler_address)
        result = command("convert", "in", "--out-dir", "there", *flags)
        assert result.exit_code == 0, result.stderr
        assert cluster.scheduler.n_tasks == 2
        assert command("convert", "in", "--out-dir", "there", *flags, "--jobs", 2).exit_code == 2
        extracted = command("extract", "in", "-o", "-", *flags[2:])
        assert cluster.scheduler.n_tasks == 4
    assert extracted.stdout == command("extract", "in", "-o", "-").stdout
    assert command("convert", "in", "--to", "json", "--out-dir", "here").exit_code == 0
    for name in ("a.pjn.json", "b.pjn.json"):
        assert (tmp_path / "there" / name).read_bytes() == (tmp_path / "here" / name).read_bytes()


def test_a_scheduler_that_does_not_answer_is_explained(command, tmp_path, fixtures, monkeypatch):
    def refuse(*arguments, **settings):
        raise OSError("timed out")

    monkeypatch.setattr("distributed.Client", refuse)
    flags = ("--to", "csv", "--out-dir", tmp_path, "--scheduler", "nowhere")
    noted(command("convert", fixtures / "regions", *flags).faults, "cannot-connect", "nowhere")
    monkeypatch.setitem(sys.modules, "distributed", None)
    noted(command("convert", fixtures / "regions", *flags).faults, "missing-extra", "dask")
