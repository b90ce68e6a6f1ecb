"""What ten times the districts cost to split, sum and extract. Not a test.

`python tests/benchmarks/districts.py [FINAL_YEAR]` runs each command in a process of its own, on one core,
and gives its processor time and peak resident memory. It needs a Unix. Each district has its own rates.
With `--against SRC`, the `src` folder of another copy of popbridge does the same work, in turns.
"""

import argparse
import compileall
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import popbridge as pb
from popbridge.demography.splitting import group_by_five

NATION = Path(__file__).parents[2] / "fixtures/districts/examplia.pjn.json"
YEAR, COUNTS, IN_A_PROVINCE = 2022, (300, 3000), 30
COMMANDS = {
    "split": "regions split nation.pjn.json census.csv --add-up --rates rates.csv --out-dir parts",
    "sum": "aggregate --groups parts/groups.csv --out-dir sums --jobs 1",
    "extract": "extract parts --ages 6-11 --wide -o school.xlsx --jobs 1",
}


def write_inputs(folder, count, final_year):
    nation = pb.edit(NATION, final_year=final_year, run=True)
    pb.write(nation, folder / "nation.pjn.json")
    random = np.random.default_rng(count)
    weights = random.lognormal(0, 0.7, (count, 1, 1)) * random.uniform(0.8, 1.2, (count, 2, 17))
    people = (
        group_by_five(nation.results.population[YEAR - nation.first_year]) * weights / weights.sum(axis=0)
    )
    ages = [*(f"{age:02}_{age + 4:02}" for age in range(0, 80, 5)), "80Plus"]
    census = [["year", "ADM1_EN", "ADM2_EN", "ADM2_PCODE", *(f"{sex}_{age}" for sex in "MF" for age in ages)]]
    rates = [["code", "tfr_ratio", "e0_ratio"]]
    for index, counts in enumerate(people):
        code = f"XA{index + 1:04}"
        names = [str(YEAR), f"Province {index // IN_A_PROVINCE + 1}", f"District {index + 1}", code]
        census.append([*names, *(f"{count:.0f}" for count in counts.ravel())])
        rates.append([code, f"{random.uniform(0.8, 1.2):.2f}", f"{random.uniform(0.95, 1.05):.3f}"])
    for name, rows in (("census", census), ("rates", rates)):
        (folder / f"{name}.csv").write_text("".join(",".join(row) + "\n" for row in rows))


def compile_first(source=None):
    """An installed package has its bytecode, so compiling is not to be timed."""
    compileall.compile_dir(source or Path(pb.__file__).parent, quiet=1)


def measured(arguments, folder, source=None):
    """Seconds and megabytes."""
    command = [sys.executable, "-m", "popbridge", *arguments.split()]
    env = os.environ | {"PYTHONPATH": str(source.resolve())} if source else None
    with (folder / "log").open("w") as log:
        process = subprocess.Popen(command, cwd=folder, env=env, stdout=subprocess.DEVNULL, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit((folder / "log").read_text())
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("final_year", type=int, nargs="?", default=2040)
    parser.add_argument("--counts", type=int, nargs="+", default=COUNTS)
    parser.add_argument("--against", type=Path, metavar="SRC")
    given = parser.parse_args()
    print(f"{YEAR}-{given.final_year}, single ages")
    compile_first()
    compile_first(given.against)
    first = {}
    for count in given.counts:
        with tempfile.TemporaryDirectory() as folder:
            ours, theirs = Path(folder, "ours"), Path(folder, "theirs")
            ours.mkdir()
            write_inputs(ours, count, given.final_year)
            shutil.copytree(ours, theirs)
            for name, arguments in COMMANDS.items():
                seconds, megabytes = measured(arguments, ours)
                line = f"{count:>5} {name:<8}{seconds:7.1f} s{megabytes:6.0f} MB"
                if given.against:
                    other, held = measured(arguments, theirs, given.against)
                    line += f"; the other copy {other:5.1f} s{held:5.0f} MB, time ratio {seconds / other:.2f}"
                if name in first:
                    times, memory = seconds / first[name][0], megabytes / first[name][1]
                    line += f"; against {given.counts[0]} districts: time x{times:.1f}, memory x{memory:.1f}"
                first.setdefault(name, (seconds, megabytes))
                print(line, flush=True)


if __name__ == "__main__":
    main()
