"""Kill each command that writes a folder at 20 random moments. Needs Linux or macOS, and the dask extra.

A later sum must refuse the folder or give the whole total, and `--resume` must give an unbroken run's bytes.
The moments lie between the folder's appearing and the command's end. Every fourth kill is a Ctrl-C.

    python tests/benchmarks/kills.py [NAME...]
"""

import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, chdir, suppress
from pathlib import Path

from click.testing import CliRunner

import popbridge as pb
from popbridge.cli.main import cli

KILLS = 20
FIXTURES = Path(__file__).resolve().parents[2] / "fixtures"
OUT = Path("out")
REGIONS = " ".join(f"regions/{name}.pjn.json" for name in ("coast", "highlands", "north"))
LINES = {
    "convert": "convert regions --to json --jobs 1",
    "edit": "edit regions --multiply tfr=0.9 --jobs 2",
    "new": "new --wpp wpp --all-areas",
    "aggregate": "aggregate regions --control example.pjn.json",
    "split": "regions split districts/examplia.pjn.json districts/census.csv",
    "link": f"regions link {REGIONS} --moves minimal/moves.csv",
    "dask": "convert regions --to json --scheduler",
}


def contents():
    return {path: path.read_bytes() for path in OUT.rglob("*") if path.is_file()}


def total():
    with suppress(pb.PopbridgeError):
        return pb.aggregate([OUT]).results.population.sum()


def started(line):
    """The command's process, once it has made the folder."""
    shutil.rmtree(OUT, ignore_errors=True)
    process = subprocess.Popen(
        [sys.executable, "-m", "popbridge", *line],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    while not OUT.exists() and process.poll() is None:
        time.sleep(0.001)
    return process


def outcomes(name, line, cluster):
    process, start = started(line), time.perf_counter()
    process.communicate()
    seconds, unbroken, whole = time.perf_counter() - start, contents(), total()
    assert process.returncode == 0
    assert whole
    moments, seen = random.Random(name), Counter()
    for kill in range(1, KILLS + 1):
        process = started(line)
        time.sleep(moments.uniform(0, seconds))
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL if kill % 4 else signal.SIGINT)
        process.communicate()
        while cluster and any(cluster.run(lambda dask_worker: dask_worker.state.executing_count).values()):
            time.sleep(0.05)
        seen[{None: "refused", whole: "whole"}.get(total(), "WRONG TOTAL")] += 1
        resumed = CliRunner().invoke(cli, [*line, "--resume"])
        seen["resumed" if resumed.exit_code == 0 and contents() == unbroken else "WRONG AFTER RESUME"] += 1
    return seen


def main(names):
    is_wrong = False
    for name in names:
        with tempfile.TemporaryDirectory() as folder, chdir(folder), ExitStack() as stack:
            shutil.copytree(FIXTURES, folder, dirs_exist_ok=True)
            line, cluster = LINES[name].split(), None
            if name == "dask":
                from distributed import Client

                own = Client(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None)
                cluster = stack.enter_context(own)
                line.append(cluster.scheduler.address)
                # The first run imports popbridge on the worker, and would make the moments too late.
                CliRunner().invoke(cli, [*line, "--out-dir", "first"])
            seen = outcomes(name, [*line, "--out-dir", str(OUT)], cluster)
        print(name, dict(seen), flush=True)
        is_wrong |= any("WRONG" in outcome for outcome in seen)
    return int(is_wrong)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or LINES))
