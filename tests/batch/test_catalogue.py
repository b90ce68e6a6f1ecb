"""What is in a folder: `info`, `validate` and `diff` of folders, and the manifest of a conversion."""

import csv
import hashlib
import io
import shutil
import zipfile
from pathlib import Path

import attrs
import openpyxl
import pytest

import popbridge as pb
from builders import example, random_projection
from popbridge.batch import inputs
from spectrum_builders import with_modules
from support import FIXTURES, noted

CATALOGUE = [
    "file",
    "format",
    "program_version",
    "title",
    "first_year",
    "final_year",
    "sha256",
    "same_as",
    "error",
]
MANIFEST = ["source", "source_sha256", "output", "output_sha256", "lost", "check", "error"]


@pytest.fixture(autouse=True)
def tree(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in ("tree/2019", "tree/2020", "one", "two"):
        Path(folder).mkdir(parents=True)
    pb.write(attrs.evolve(example(), title="=1+1"), "tree/2019/a.pjn.json")
    pb.write(random_projection(1), "tree/2020/a.pjn.json")
    pb.write(example(), "tree/2020/copy.pjnz")
    Path("tree/2020/damaged.pjnz").write_bytes(Path("tree/2020/copy.pjnz").read_bytes()[:900])
    Path("tree/readme.txt").write_text("Old projections")


def rows_of(text):
    return {next(iter(row.values())): row for row in csv.DictReader(io.StringIO(text))}


def sha256(path):
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def same_as(command, folder="one"):
    rows = rows_of(command("info", folder, "--csv").stdout)
    return {Path(file).name: Path(row["same_as"]).name for file, row in rows.items()}


@pytest.mark.parametrize("jobs", [1, 2])
def test_each_file_of_a_tree_has_a_row(command, jobs):
    result = command("info", "tree", "--csv", "--jobs", jobs)
    rows = rows_of(result.stdout)
    assert (result.exit_code, result.stdout.split(",")[:9]) == (2, CATALOGUE)
    assert {file: row["sha256"] for file, row in rows.items()} == {
        str(path): sha256(path) for path in Path("tree").rglob("*.*")
    }
    assert [Path(file).name for file, row in rows.items() if row["error"]] == ["damaged.pjnz", "readme.txt"]
    assert [row["same_as"] for row in rows.values()] == ["", "", "tree/2019/a.pjn.json", "", ""]
    first = rows["tree/2019/a.pjn.json"]
    assert [first[name] for name in ("format", "title", "first_year", "final_year")] == [
        "json",
        "'=1+1",
        "2020",
        "2050",
    ]
    assert float(first["first_total"]) == pytest.approx(13_198_000)
    assert float(first["final_total"]) == pytest.approx(pb.run(example()).results.population[-1].sum())


def test_a_catalogue_is_a_workbook_in_which_text_stays_text(command):
    Path("tree/2020/damaged.pjnz").unlink()
    assert command("info", "tree", "-o", "tree/list.xlsx").exit_code == 0
    assert command("info", "tree", "-o", "tree/list.xlsx").exit_code == 2
    assert command("info", "tree", "-o", "tree/list.xlsx", "--force").exit_code == 0
    sheet = openpyxl.load_workbook("tree/list.xlsx")["Catalogue"]
    assert (sheet["D2"].value, sheet["D2"].data_type, sheet["E2"].value, sheet.max_row) == (
        "=1+1",
        "s",
        2020,
        5,
    )


def test_a_catalogue_does_not_replace_a_file_that_it_lists(command):
    pb.write(example(), "one/a.csv")
    result = command("info", "one", "-o", "one/a.csv", "--force")
    assert (result.exit_code, pb.read("one/a.csv").title) == (2, "Example")


def test_a_folder_is_printed_as_a_table(command):
    lines = command("info", "tree").stdout.splitlines()
    assert lines[4].split()[:5] == [
        "tree/2020/copy.pjnz",
        "pjnz",
        "Example",
        "tree/2019/a.pjn.json",
        "2020-2050",
    ]


def test_the_members_of_a_zip_have_rows(command):
    with zipfile.ZipFile("one/all.zip", "w") as archive:
        for name in ("a.pjnz", "b.pjnz"):
            archive.write("tree/2020/copy.pjnz", name)
    assert same_as(command) == {"all.zip, a.pjnz": "", "all.zip, b.pjnz": "all.zip, a.pjnz"}


def test_the_same_numbers_are_found_in_every_format(command):
    pb.write(example(), "one/a.json")
    names = [f"b{ending}" for ending in (".pjnz", ".dp", ".upd", ".xlsx", ".csv", ".sdmx.xml", ".aim.csv")]
    for name in names:
        pb.write(attrs.evolve(example(), title=name), f"one/{name}")
    # A spreadsheet program keeps fewer digits.
    openpyxl.load_workbook("one/b.xlsx").save("one/c.xlsx")
    assert same_as(command) == {"a.json": ""} | dict.fromkeys([*names, "c.xlsx"], "a.json")


def test_files_with_equal_totals_are_not_the_same_for_that(command):
    stored = pb.run(example())
    people = stored.results.population.copy()
    people[5, 0, 10:12] += (1, -1)
    others = {
        "b": attrs.evolve(stored, results=attrs.evolve(stored.results, population=people)),
        "c": attrs.evolve(pb.edit(example(), set={"tfr": 3}), results=attrs.evolve(stored.results)),
        "d": pb.Projection(first_year=2020, final_year=2050, results=attrs.evolve(stored.results)),
    }
    for name, projection in {"a": stored, **others, "e": attrs.evolve(others["b"], title="Copy")}.items():
        pb.write(projection, f"one/{name}.json")
    assert same_as(command) == {"a.json": "", "b.json": "", "c.json": "", "d.json": "", "e.json": "b.json"}


def test_a_revision_of_other_modules_is_a_difference(command):
    with_modules("one/a.pjnz", {"<AdultART MV>": 10, "<PMTCT MV>": 5})
    with_modules("one/b.pjnz", {"<AdultART MV>": 11, "<PMTCT MV>": 5, "<New MV>": 1})
    with_modules("two/renamed.pjnz", {"<PMTCT MV>": 5, "<AdultART MV>": 10})
    result = command("diff", "one/a.pjnz", "one/b.pjnz")
    assert result.exit_code == 1
    assert result.stdout == "other_modules: 1 differing: <AdultART MV>; 1 only in one/b.pjnz: <New MV>\n"
    assert [one.topic for one in pb.diff("one/a.pjnz", "one/b.pjnz")] == ["other_modules"]
    assert command("diff", "one/a.pjnz", "one/b.pjnz", "--ignore", "other_modules").exit_code == 0
    assert command("diff", "one/a.pjnz", "two/renamed.pjnz").stdout == "No differences.\n"
    noted(command("info", "one").notes, "same-but-no-copy", "a.pjnz", file="b.pjnz")


def test_another_file_in_the_archive_is_compared(command):
    for name in "ab":
        with_modules(f"one/{name}.pjnz", {"<PMTCT MV>": 5}, epidemic=name)
    assert command("diff", "one/a.pjnz", "one/b.pjnz").stdout == "other_modules: 1 differing: *.ep1\n"


def test_modules_that_only_one_file_holds_are_said_not_to_be_compared(command):
    with_modules("one/a.pjnz", {"<PMTCT MV>": 5})
    pb.write("one/a.pjnz", "two/a.json")
    for pair in (("one/a.pjnz", "two/a.json"), ("two", "one")):
        result = command("diff", *pair)
        assert result.exit_code == 0
        assert noted(result.notes, "not-compared", file="a.pjnz").level == "warning"


def test_a_upd_files_other_base_years_are_compared(command, shared):
    text = (shared / "corpus/upd/Malawi_454_22.upd").read_bytes()
    Path("a.upd").write_bytes(text)
    Path("b.upd").write_bytes(text.replace(b"\n1980,1,0,", b"\n1980,1,0,1", 1))
    assert command("diff", "a.upd", "b.upd").stdout == "other_modules: 1 differing: <basepop> for 1980\n"


def test_two_folders_are_compared_file_by_file(command):
    shutil.copytree(FIXTURES / "regions", "old")
    command("convert", "old", "--to", "xlsx", "--out-dir", "old/new")
    assert command("diff", "old", "old/new").stdout == "No differences.\n"
    Path("old/new/coast.xlsx").rename("old/new/shore.xlsx")
    pb.write(attrs.evolve(pb.read("old/north.pjn.json"), title="N"), "old/new/north.xlsx")
    result = command("diff", "old", "old/new")
    assert (result.exit_code, [line.split(": ")[0] for line in result.stdout.splitlines()]) == (
        1,
        ["old/coast.pjn.json", "old/north.pjn.json against old/new/north.xlsx", "old/new/shore.xlsx"],
    )
    assert [
        command("diff", *pair).exit_code for pair in (("tree", "tree"), ("one", "two"), ("old", "x"))
    ] == [2] * 3


def test_a_folder_is_validated(command):
    result = command("validate", "tree")
    assert (result.exit_code, result.stdout.count(": valid"), "damaged.pjnz" in result.stdout) == (1, 3, True)
    assert (command("validate", "tree/2019").exit_code, command("validate", "one").exit_code) == (0, 2)


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_manifest_proves_each_file(command, jobs):
    with_modules("tree/hiv.pjnz", {"<PMTCT MV>": 5})
    result = command(
        "convert", "tree", "--to", "xlsx", "--out-dir", "out", "--manifest", "out/m.csv", "--jobs", jobs
    )
    rows = rows_of(Path("out/m.csv").read_text())
    assert (result.exit_code, list(rows["tree/hiv.pjnz"]), len(rows)) == (2, MANIFEST, 6)
    for source, row in rows.items():
        assert row["source_sha256"] == sha256(source)
        if Path(source).name in ("damaged.pjnz", "readme.txt"):
            assert (row["output"], row["check"], bool(row["error"])) == ("", "", True)
        else:
            assert (row["output_sha256"], row["check"], row["error"]) == (sha256(row["output"]), "same", "")
            assert row["lost"] == "xlsx does not hold other modules' data (1 table(s))" * ("hiv" in source)


@pytest.mark.parametrize(
    ("format", "check"), [("upd", "differs: "), ("rapid", "not checked"), ("json", "same")]
)
def test_the_check_says_what_came_back(command, format, check):
    pb.write(attrs.evolve(example(), method="five-year"), "one/a.json")
    result = command("convert", "one", "--run", "--to", format, "--out-dir", "out", "--manifest", "-")
    row = rows_of(result.stdout)["one/a.json"]
    assert (result.exit_code, row["check"].startswith(check), bool(row["lost"])) == (
        0,
        True,
        format != "json",
    )


def test_the_check_reads_the_disk(command, monkeypatch):
    from popbridge.batch.conversion import Converter

    def spoiled(*arguments, convert=Converter.convert):
        done = convert(*arguments)
        Path(done[0].destination).write_text("{")
        return done

    monkeypatch.setattr(Converter, "convert", spoiled)
    result = command("convert", "tree/2019", "--to", "json", "--out-dir", "out", "--manifest", "m.xlsx")
    assert (result.exit_code, openpyxl.load_workbook("m.xlsx")["Manifest"]["F2"].value) == (2, "failed")


@pytest.mark.parametrize("manifest", ["m.txt", "none/m.csv", "one/a.csv", "out/a.csv"])
def test_a_manifest_replaces_no_source_and_no_output(command, manifest):
    pb.write(example(), "one/a.csv")
    result = command("convert", "one", "--to", "csv", "--out-dir", "out", "--manifest", manifest, "--force")
    assert (result.exit_code, Path("out").exists()) == (2, manifest == "out/a.csv")
    assert {pb.read(path).title for path in Path().glob("*/a.csv")} == {"Example"}


def test_a_spectrum_files_version_is_listed(command, shared):
    files = [shared / f"corpus/spectrum/malawi-north-{ending}" for ending in ("5.87.PJNZ", "6.36.pjnz")]
    rows = rows_of(command("info", *files, "--csv").stdout).values()
    assert [(row["program_version"], row["same_as"]) for row in rows] == [("5.87", ""), ("6.36", "")]


def test_a_file_is_read_once_and_its_code_is_kept_whole(command, monkeypatch):
    Path("single").mkdir()
    pb.write(attrs.evolve(example(), region_name="Chitipa", area_code="MW101"), "single/a.pjn.json")
    reads, read_bytes = [], inputs.read_bytes
    monkeypatch.setattr(inputs, "read_bytes", lambda path: reads.append(path) or read_bytes(path))
    (row,) = rows_of(command("info", "single", "--csv", "--jobs", "1").stdout).values()
    assert (row["area_code"], row["sha256"]) == ("MW101", sha256(Path("single/a.pjn.json")))
    assert len(reads) == 1
