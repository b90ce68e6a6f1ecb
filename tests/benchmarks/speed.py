"""Measures each pair in one run, in turns. Not a test: `python tests/benchmarks/speed.py [NAME...]`.

`read`, `engine` and `start` need the real files; `aggregate` needs a Unix for its memory figures.
"""

import os
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

import attrs

import popbridge as pb
from popbridge.engine.cohort import project
from popbridge.engine.running import BATCH_SIZE
from popbridge.engine.schedules import schedules_of, stack

SHARED = Path(os.environ.get("POPBRIDGE_SHARED", Path(__file__).parents[3] / "shared"))
FILES = sorted((SHARED / "corpus/spectrum").glob("*"))
SWITZERLAND = SHARED / "corpus/spectrum/switzerland-6.29.pjnz"
EXAMPLE = Path(__file__).parents[2] / "fixtures/example.pjn.json"
POPBRIDGE = [sys.executable, "-m", "popbridge"]


def best_of(rounds, *jobs):
    times = [float("inf")] * len(jobs)
    for _ in range(rounds):
        for index, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            times[index] = min(times[index], time.perf_counter() - start)
    return times


def report(name, ours, theirs):
    print(f"{name}: {1000 * ours:.3f} ms against {1000 * theirs:.3f} ms, ratio {ours / theirs:.2f}")


def read():
    def unzip():
        for path in FILES:
            with zipfile.ZipFile(path) as archive:
                archive.read(next(name for name in archive.namelist() if name.upper().endswith(".DP")))

    report(
        f"read {len(FILES)} files, against unzipping",
        *best_of(15, lambda: [pb.read(path) for path in FILES], unzip),
    )


def varied(projection, count):
    """Projections that differ in fertility and in the first year's population."""
    for index in range(count):
        factor = 1 + index / 2000
        yield attrs.evolve(
            projection,
            title=f"Variant {index}",
            country_code=None,
            population=pb.Population(*projection.population.counts * factor),
            fertility=attrs.evolve(
                projection.fertility, tfr=projection.fertility.tfr.dense(projection.years) * factor
            ),
        )


def engine():
    import leapfrog_py

    swiss = pb.read(SWITZERLAND)
    with tempfile.TemporaryDirectory() as folder:
        pb.write(swiss, Path(folder, "swiss.h5"))
        parameters = leapfrog_py.read_h5_file(str(Path(folder, "swiss.h5")))
    many = list(varied(swiss, 1000))
    modelled = list(varied(attrs.evolve(pb.read(EXAMPLE), final_year=2080), 1000))
    dense = [schedules_of(one) for one in many]
    batches = [stack(dense[start : start + BATCH_SIZE]) for start in range(0, len(dense), BATCH_SIZE)]
    jobs = {
        "from dense schedules": lambda: [project(batch).population[-1].sum() for batch in batches],
        "run_many from Spectrum's assumptions": lambda: pb.run_many(many),
        "run_many from model life tables": lambda: pb.run_many(modelled),
        "one run at a time": lambda: [pb.run(swiss).results.population[-1].sum() for _ in many],
    }

    def leapfrog():
        for _ in many:
            leapfrog_py.run_model(parameters, "DemographicProjection", swiss.years)

    theirs, *ours = best_of(7, leapfrog, *jobs.values())
    for name, seconds in zip(jobs, ours, strict=True):
        report(f"{name}, a projection, against leapfrog-py", seconds / 1000, theirs / 1000)


def aggregate():
    with tempfile.TemporaryDirectory() as folder:
        base = attrs.evolve(pb.read(EXAMPLE), final_year=2080, scale="units")
        for index, projection in enumerate(varied(base, 2000)):
            pb.write(projection, Path(folder, f"{index}.pjnz"))
        seconds = {}
        for count in (200, 2000):
            Path(folder, "list.txt").write_text("".join(f"{index}.pjnz\n" for index in range(count)))
            arguments = [*POPBRIDGE, "aggregate", "--list", "list.txt", "-o", "sum.json", "--force"]
            start = time.perf_counter()
            process = subprocess.Popen(arguments, cwd=folder, stdout=subprocess.DEVNULL)
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
            assert process.returncode == 0
            seconds[count] = time.perf_counter() - start
            megabytes = usage.ru_maxrss / 1024
            print(f"sum of {count} files: {seconds[count]:.2f} s, largest process {megabytes:.0f} MB")
        print(f"ratio {seconds[2000] / seconds[200]:.2f}")


def start():
    def process(*arguments):
        return lambda: subprocess.run(arguments, check=True, capture_output=True)

    imports = process(sys.executable, "-c", "import numpy, attrs, cattrs, click")
    largest = max(FILES, key=lambda path: path.stat().st_size)
    report(
        "info, against importing the libraries", *best_of(20, process(*POPBRIDGE, "info", largest), imports)
    )


if __name__ == "__main__":
    # A child inherits its parent's peak memory, so `aggregate` goes first.
    benchmarks = {job.__name__: job for job in (aggregate, start, read, engine)}
    for name in sys.argv[1:] or benchmarks:
        benchmarks[name]()
