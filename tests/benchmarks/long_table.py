"""One country from a gzipped table of 3 million rows. Not a test: `python tests/benchmarks/long_table.py`.

Each figure is the processor time and peak memory of a process of its own; time leaves out the imports.
"""

import gzip
import random
import subprocess
import sys
import tempfile
from pathlib import Path

HEADER = (
    "SortOrder,LocID,Notes,ISO3_code,ISO2_code,SDMX_code,LocTypeID,LocTypeName,ParentID,Location,VarID,"
    "Variant,Time,MidPeriod,AgeGrp,AgeGrpStart,AgeGrpSpan,PopMale,PopFemale,PopTotal\n"
)
MEASURED = """
import resource, sys, time
{}
path, start = sys.argv[1], time.process_time()
try:
    {}
except ValueError as error:
    print("refused:", str(error)[len(path) + 2 :][:70], end="; ")
print(f"{{time.process_time() - start:.2f}} s, {{resource.getrusage(0).ru_maxrss / 1000:.0f}} MB")
"""
OURS = ("from popbridge.tables import read_population", "read_population(path + '#area=Land 150,year=2020')")
PANDAS = ("import pandas", "pandas.read_csv(path)")


def un_table(stream):
    numbers = random.Random(1)
    stream.write(HEADER.encode())
    for area in range(200):
        start = f"{area},{area},,L{area},L,{area},4,Country/Area,910,Land {area},2,Medium"
        for year in range(1950, 2100):
            rows = []
            for age in range(101):
                male, female = numbers.randrange(10**6), numbers.randrange(10**6)
                ages = f"{age},{age},1" if age < 100 else "100+,100,-1"
                rows.append(
                    f"{start},{year},{year}.5,{ages},{male / 1000},{female / 1000},{(male + female) / 1000}\n"
                )
            stream.write("".join(rows).encode())


def narrow_table(stream):
    numbers = random.Random(1)
    stream.write(b"year,area,age,male,female\n")
    for year in range(1950, 2100):
        for age in [*range(100), "100+"]:
            rows = (f"{year},Land {area},{age},{numbers.randrange(10**6)},7\n" for area in range(200))
            stream.write("".join(rows).encode())


def bomb(filler):
    def write(stream):
        stream.write(HEADER.encode())
        for _ in range(500):
            stream.write(filler * (10**6 // len(filler)))

    return write


def measure(name, job, path):
    done = subprocess.run([sys.executable, "-c", MEASURED.format(*job), path], capture_output=True, text=True)
    print(f"{name}: {done.stdout.strip()}{done.stderr.strip()[-300:]}")


if __name__ == "__main__":
    row = b"1,1,,L,L,1,4,Country/Area,910,Land 1,2,Medium,2020,2020.5,0,0,1,1.5,1.5,3\n"
    tables = {"UN columns": un_table, "five columns, areas interleaved": narrow_table}
    bombs = {"bomb of rows": bomb(row), "bomb of line ends": bomb(b"\n"), "bomb of one line": bomb(b"a")}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv.gz"
        for name, write in (tables | bombs).items():
            with gzip.open(path, "wb", 1 if name in tables else 6) as stream:
                write(stream)
            measure(f"{name}, {path.stat().st_size / 1e6:.1f} MB", OURS, path)
            if name in tables:
                measure("  pandas.read_csv", PANDAS, path)
