"""Measures each pair in one run, in turns. Not a test: `python tests/benchmarks/speed.py [NAME...]`.

Time is processor time, the least of several rounds. A NAME may be the start of several, such as `read-`.
All but `aggregate` need the real files. It takes minutes and needs a Unix, so it runs only by name.
"""

import itertools
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from functools import partial
from pathlib import Path

import attrs
import districts
import orjson
import xlsxwriter
from lxml import etree
from python_calamine import CalamineWorkbook

import popbridge as pb

SHARED = Path(os.environ.get("POPBRIDGE_SHARED", Path(__file__).parents[3] / "shared"))
FILES = sorted((SHARED / "corpus/spectrum").glob("*"))
SOUTH_AFRICA = SHARED / "corpus/spectrum/south-africa-6.44.PJNZ"
ROUNDS = 9
EXAMPLE = Path(__file__).parents[2] / "fixtures/example.pjn.json"
POPBRIDGE = [sys.executable, "-m", "popbridge"]


def processor_time():
    """Of this process and its finished children."""
    return time.process_time() + os.times().children_user + os.times().children_system


def best_of(rounds, *jobs):
    times = [float("inf")] * len(jobs)
    for _ in range(rounds):
        for index, job in enumerate(jobs):
            start = processor_time()
            job()
            times[index] = min(times[index], processor_time() - start)
    return times


def report(name, ours, theirs, aim=None):
    verdict = f"  aim {aim}{', MISSED' * (ours > aim * theirs)}" if aim else ""
    print(f"{name:<62}{1000 * ours:9.2f} ms{1000 * theirs:9.2f} ms{ours / theirs:7.2f}{verdict}", flush=True)


def read_spectrum():
    def unzip():
        for path in FILES:
            with zipfile.ZipFile(path) as archive:
                archive.read(next(name for name in archive.namelist() if name.upper().endswith(".DP")))

    report(
        f"read {len(FILES)} files, against unzipping",
        *best_of(ROUNDS, lambda: [pb.read(path) for path in FILES], unzip),
        aim=1.5,
    )


def frame_of(path):
    import pandas as pd

    return pd.read_csv(path, low_memory=False)


def cells_of(path):
    with CalamineWorkbook.from_path(path) as book:
        return {
            name: book.get_sheet_by_name(name, load_merged_cells=False).to_python()
            for name in book.sheet_names
        }


def save_frame(frame, path):
    frame.to_csv(path, index=False)


def save_cells(sheets, path):
    """With no styles or charts."""
    with xlsxwriter.Workbook(path, {"in_memory": True, "strings_to_formulas": False}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for index, row in enumerate(rows):
                sheet.write_row(index, 0, row)


def save_tree(tree, path):
    tree.write(path)


PANDAS = (".csv", "pandas", frame_of, save_frame)
# Format -> its extension, and the library that reads and writes the same file without understanding it.
EXCHANGE = {
    "csv": PANDAS,
    "xlsx": (".xlsx", "calamine or XlsxWriter", cells_of, save_cells),
    "sdmx": (".xml", "lxml", etree.parse, save_tree),
    "sdmx-csv": PANDAS,
    "aim": PANDAS,
    "upd": (".upd", *PANDAS[1:]),
}
EXCHANGE_AIMS = {"read-csv": 5, "write-csv": 1.5, "read-xlsx": 3, "write-xlsx": 1.5, "read-sdmx": 3}


def exchange(verb, format):
    """Writing includes the loss check, which reads the file back."""
    extension, library, load, save = EXCHANGE[format]
    projection = pb.read(SOUTH_AFRICA)
    with tempfile.TemporaryDirectory() as folder:
        ours, theirs = (Path(folder, name + extension) for name in ("ours", "theirs"))
        write = partial(pb.write, projection, ours, format)
        write()
        loaded = load(ours)
        jobs = {
            "read": (partial(pb.read, ours), partial(load, ours)),
            "write": (write, partial(save, loaded, theirs)),
        }
        times = best_of(ROUNDS, *jobs[verb])
    report(f"{verb} {format}, against {library}", *times, aim=EXCHANGE_AIMS.get(f"{verb}-{format}"))
    if load is frame_of:
        numbers = loaded.iloc[:, 4:].count().sum() if format == "aim" else len(loaded)
        print(f"    {1e6 * times[0] / numbers:.2f} µs a {'number' if format == 'aim' else 'row'}")


def native_files(kind, folder):
    """Files that can be summed: 30 districts of six years, or five variants of South Africa."""
    if kind == "district":
        districts.write_inputs(folder, 30, 2027)
        districts.measured(districts.COMMANDS["split"], folder)
        return sorted(folder.glob("parts/*.pjn.json"))
    for index, variant in enumerate(varied(pb.read(SOUTH_AFRICA), 5)):
        pb.write(pb.run(attrs.evolve(variant, region_code=index + 1)), folder / f"{index}.pjn.json")
    return sorted(folder.glob("*.pjn.json"))


def native(kind):
    """orjson only parses or prints the same files. Each write is of a new file."""
    with tempfile.TemporaryDirectory() as folder:
        paths = native_files(kind, Path(folder))
        names = (Path(folder, f"new-{index}.pjn.json") for index in itertools.count())

        def parse():
            for path in paths:
                orjson.loads(path.read_bytes())

        def read():
            for path in paths:
                pb.read(path)

        projection, document = pb.read(paths[0]), orjson.loads(paths[0].read_bytes())
        jobs = {
            "read": (read, parse),
            "write": (
                lambda: [pb.write(projection, next(names)) for _ in paths],
                lambda: [next(names).write_bytes(orjson.dumps(document)) for _ in paths],
            ),
            "read and sum": (partial(pb.aggregate, paths), parse),
        }
        for verb, pair in jobs.items():
            times = (one / len(paths) for one in best_of(ROUNDS, *pair))
            report(
                f"{verb} json, a {kind} of {paths[0].stat().st_size // 1000} kB, against orjson",
                *times,
                aim=6 if "sum" in verb else 4,
            )


def write_pjnz():
    def zip_again(path):
        with zipfile.ZipFile(SOUTH_AFRICA) as old, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new:
            for name in old.namelist():
                new.writestr(name, old.read(name))

    edited = pb.edit(SOUTH_AFRICA, ramp={"tfr": -0.5}, years=(2025, 2035), run=True)
    with tempfile.TemporaryDirectory() as folder:
        jobs = partial(pb.write, edited, Path(folder, "ours.pjnz")), partial(zip_again, Path(folder, "a.zip"))
        report("write an edited pjnz, against unzipping and zipping", *best_of(ROUNDS, *jobs), aim=1.5)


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


def leapfrog_job(projection):
    """One run by leapfrog-py, from dense schedules that are ready made."""
    import leapfrog_py

    with tempfile.TemporaryDirectory() as folder:
        pb.write(projection, Path(folder, "a.h5"))
        parameters = leapfrog_py.read_h5_file(str(Path(folder, "a.h5")))
    run = partial(leapfrog_py.run_model, parameters, "DemographicProjection", projection.years)
    return lambda: run()["p_totpop"][..., -1].sum()


def against_leapfrog(name, projections, jobs, aim, run=pb.run_many):
    times = best_of(
        5,
        lambda: sum(one.results.population[-1].sum() for one in run(projections)),
        lambda: sum(job() for job in jobs),
    )
    report(f"{name}, a projection, against leapfrog-py", *(one / len(projections) for one in times), aim=aim)


def run_variants():
    one = pb.read(SOUTH_AFRICA)
    against_leapfrog("run_many, 1,000 variants", list(varied(one, 1000)), [leapfrog_job(one)] * 1000, 1)


def run_unrelated():
    """Each file is read anew, since run_many reuses the schedules of an assumption that it has met."""
    many = [attrs.evolve(pb.read(path), carried=None, results=None) for path in FILES * 20]
    against_leapfrog("run_many, unrelated files", many, list(map(leapfrog_job, many[: len(FILES)])) * 20, 2)


def run_singly():
    one = pb.read(SOUTH_AFRICA)
    against_leapfrog("run", [one] * 100, [leapfrog_job(one)] * 100, None, partial(map, pb.run))


def edit():
    """With fresh results and every warning. Nothing is kept from one call to the next."""
    projections = {
        "the example": pb.read(EXAMPLE),
        "WPP's Gambia": pb.new(wpp=SHARED / "corpus/wpp2024-gambia", country=270),
        "Malawi": pb.read(SHARED / "corpus/spectrum/malawi-north-6.36.pjnz"),
    }
    tfr, e0 = {"multiply": {"tfr": 0.9}}, {"add": {"e0": 2}}
    for name, one in projections.items():
        for what, change in {"TFR": tfr, "life expectancy": e0, "both": tfr | e0}.items():
            job = partial(pb.edit, one, **change, years=(2025, None), run=True)
            report(f"edit {what} of {name}, against run", *best_of(50, job, partial(pb.run, one)), aim=5)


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

    districts.compile_first()
    imports = process(sys.executable, "-c", "import numpy, attrs, cattrs, click")
    largest = max(FILES, key=lambda path: path.stat().st_size)
    report(
        "info, against importing the libraries",
        *best_of(ROUNDS, process(*POPBRIDGE, "info", largest), imports),
    )


if __name__ == "__main__":
    # A child inherits its parent's peak memory, so `aggregate` goes first.
    named = (aggregate, start, read_spectrum, write_pjnz, run_variants, run_unrelated, run_singly, edit)
    benchmarks = {
        **{job.__name__.replace("_", "-"): job for job in named},
        **{f"json-{kind}": partial(native, kind) for kind in ("country", "district")},
        **{f"{verb}-{one}": partial(exchange, verb, one) for one in EXCHANGE for verb in ("read", "write")},
    }
    print(f"{'':<62}{'popbridge':>12}{'the other':>12}{'ratio':>7}")
    for given in sys.argv[1:] or list(benchmarks)[1:]:
        names = [given] if given in benchmarks else [name for name in benchmarks if name.startswith(given)]
        if not names:
            sys.exit(f"choose from {', '.join(benchmarks)}")
        for name in names:
            benchmarks[name]()
