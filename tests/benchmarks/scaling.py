"""What ten times the file costs to read. Not a test: `python tests/benchmarks/scaling.py [NAME...]`.

Time is processor time, the best of three rounds that each read the usual file ten times and the large one
once. Memory is the peak that tracemalloc sees during one read, the file's bytes included; it leaves out
what lxml and calamine hold outside Python.
"""

import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import popbridge as pb
from builders import random_projection
from legacy_builders import printout
from popbridge.formats.registry import all_formats
from popbridge.tables import TableOptions, read_population
from support import FIXTURES

YEARS, AREAS, ROUNDS = 40, 30, 3
# With a row for each number, ten times 40 years would be past the limit on cells.
YEARS_IN_LONG_FORMATS = dict.fromkeys(("csv", "sdmx", "sdmx-csv"), 15)


def projection_file(format):
    years = YEARS_IN_LONG_FORMATS.get(format, YEARS)

    def make(path, factor):
        pb.write(pb.run(random_projection(1, span=years * factor - 1)), path, format)
        return lambda: pb.read(path, format)

    return make


def projct(path, factor):
    path.write_text(printout(periods=YEARS * factor // 2, every=1)[0])
    return lambda: pb.read(path)


def demproj3(path, factor):
    """Levels for each year, within the 350 that this format allows."""
    years = range(1850, 1850 + 35 * factor + 1)
    example = (FIXTURES / "legacy/demproj-labelled.txt").read_text("cp437")
    lines = [
        f"BASE YEAR {years[0]}",
        f"FINAL YEAR {years[-1]}",
        "SCALE thousands",
        "MODEL TABLE Coale-Demeny North",
    ]
    lines.append(example[example.index("POPULATION") : example.index("TFR")])
    for label, values in (
        ("TFR", "2.5"),
        ("FERTILITY SHARES", "14.0 23.5 22.5 18.0 13.0 6.5 2.5"),
        ("LIFE EXPECTANCY", "61.0 64.2"),
    ):
        lines += [label, *(f"{year} {values}" for year in years)]
    path.write_text("\n".join(lines) + "\n")
    return lambda: pb.read(path)


def population_table(path, factor):
    """A long table by single age, from which one area is taken."""
    rows = (
        f"Area {area},{sex},{age},{5000 + area - 40 * index}\n"
        for area in range(AREAS * factor)
        for sex in ("male", "female")
        for index, age in enumerate([*range(100), "100+"])
    )
    path.write_text("area,sex,age,population\n" + "".join(rows))
    return lambda: read_population(path, TableOptions(area="Area 7"))


def seconds(job, times):
    start = time.process_time()
    for _ in range(times):
        job()
    return (time.process_time() - start) / times


def peak_megabytes(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def compared(pair, unit):
    return f"{pair[0]:.2f} and {pair[1]:.2f} {unit} (x{pair[1] / pair[0]:.1f})"


def measure(name, make, folder):
    paths = [Path(folder, f"{name}-{factor}") for factor in (1, 10)]
    jobs = [make(path, factor) for path, factor in zip(paths, (1, 10), strict=True)]
    rounds = [[1000 * seconds(jobs[0], 10), 1000 * seconds(jobs[1], 1)] for _ in range(ROUNDS)]
    print(
        f"{name}: size {compared([path.stat().st_size / 1e6 for path in paths], 'MB')},",
        f"time {compared(list(map(min, zip(*rounds, strict=True))), 'ms')},",
        f"memory {compared(list(map(peak_megabytes, jobs)), 'MB')}",
    )


if __name__ == "__main__":
    makers = {one.name: projection_file(one.name) for one in all_formats() if one.read and one.write}
    makers |= {make.__name__: make for make in (projct, demproj3, population_table)}
    with tempfile.TemporaryDirectory() as scratch:
        for chosen in sys.argv[1:] or makers:
            measure(chosen, makers[chosen], scratch)
