import csv
import io
import subprocess
import sys

import attrs
import pytest

import popbridge as pb
from builders import example, random_projection
from popbridge.formats.registry import all_formats
from support import FIXTURES, noted

EXAMPLE = FIXTURES / "example.pjn.json"
NORTH, COAST = (FIXTURES / f"regions/{name}.pjn.json" for name in ("north", "coast"))


def rows_of(result):
    assert result.exit_code == 0, result.stderr
    return list(csv.reader(io.StringIO(result.stdout)))


def test_population_csv_is_in_persons_at_full_precision(command):
    header, *rows = rows_of(command("show", EXAMPLE, "--table", "population", "--csv"))
    assert header == ["year", "sex", "age", "value"]
    assert [rows[0][:3], rows[-1][:3]] == [["2020", "male", "0"], ["2050", "female", "80"]]
    assert [float(row[3]) for row in rows] == pb.run(example()).results.population.ravel().tolist()


def test_fertility_csv_sums_to_the_tfr(command):
    header, *rows = rows_of(command("show", EXAMPLE, "--table", "fertility", "--csv", "--final-year", 2020))
    assert (header, [int(row[1]) for row in rows]) == (["year", "age", "value"], list(range(15, 50, 5)))
    assert 5 * sum(float(row[2]) for row in rows) == pytest.approx(4.5)


def test_indicator_csv_has_the_promised_names(command):
    header, *rows = rows_of(command("show", EXAMPLE, "--table", "indicators", "--csv"))
    last = {name: float(value) for year, name, value in rows if year == "2050"}
    assert header == ["year", "indicator", "value"]
    assert {"total_population", "births", "deaths", "net_migration", "cbr", "cdr", "imr"} < last.keys()
    assert [last["tfr"], last["e0_male"], last["e0_female"]] == pytest.approx([2.5, 70, 66])


def test_files_stand_side_by_side_at_an_interval(command):
    result = command("show", NORTH, COAST, "--indicator", "tfr", "--every", 10, "--final-year", 2035)
    assert [line.split() for line in result.stdout.splitlines()[-3:]] == [
        ["2020", "5.20", "3.10"],
        ["2030", "4.50", "2.73"],
        ["2035", "4.15", "2.55"],
    ]
    rows = rows_of(
        command("show", NORTH, COAST, "--ages", "0-9", "--sex", "male", "--final-year", 2020, "--csv")
    )
    assert rows[0] == ["file", "year", "indicator", "value", "sex"]
    assert float(rows[2][3]) == pytest.approx(243_300 + 221_900)


@pytest.mark.parametrize(
    ("table", "figure"), [("summary", "13,198,000"), ("population", "1,110,000"), ("fertility", "0.1396")]
)
def test_tables_are_readable(command, table, figure):
    assert figure in command("show", EXAMPLE, "--table", table).stdout


def test_show_prefers_stored_results_and_verify_finds_them_out(command, tmp_path):
    done, path = pb.run(example()), tmp_path / "a.pjn.json"
    pb.write(done, path)
    assert command("verify", path).exit_code == 0
    doubled = attrs.evolve(done.results, population=done.results.population * 2)
    pb.write(attrs.evolve(done, results=doubled), path)
    assert "26,396,000" in command("show", path).stdout
    result = command("verify", path)
    assert (result.exit_code, "off by 50%" in result.stdout) == (1, True)
    assert command("verify", path, "--tolerance", 0.6).exit_code == 0
    assert "no stored results" in command("verify", EXAMPLE).stderr


def test_a_destination_is_replaced_only_with_force(command, tmp_path):
    out = tmp_path / "a.pjn.json"
    for arguments in (
        ("convert", EXAMPLE, out),
        ("run", EXAMPLE, "-o", out),
        ("aggregate", NORTH, COAST, "-o", out),
    ):
        out.write_text("old")
        assert (command(*arguments).exit_code, out.read_text()) == (2, "old")
        assert command(*arguments, "--force").exit_code == 0
        assert pb.read(out).final_year == 2050


def test_loss_goes_to_standard_error_and_strict_refuses_it(command, tmp_path):
    result = command("convert", EXAMPLE, tmp_path / "a.pjnz", "--verbose")
    assert (result.exit_code, result.stdout, "does not hold the scale" in result.stderr) == (0, "", True)
    assert command("convert", EXAMPLE, tmp_path / "b.pjnz", "--strict").exit_code == 2
    assert command("convert", tmp_path / "a.pjnz", tmp_path / "c.json", "--strict").exit_code == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.pjnz", "c.json"]


def test_diff_looks_through_formats_and_says_where(command, tmp_path):
    projection = random_projection(1)
    pb.write(projection, tmp_path / "a.pjnz")
    pb.write(pb.read(tmp_path / "a.pjnz"), tmp_path / "a.json")
    assert command("diff", tmp_path / "a.pjnz", tmp_path / "a.json").exit_code == 0
    tfr = projection.fertility.tfr.values.copy()
    tfr[4] *= 1.001
    pb.write(projection, tmp_path / "b.json")
    pb.write(
        attrs.evolve(projection, title="B", fertility=attrs.evolve(projection.fertility, tfr=tfr)),
        tmp_path / "c.json",
    )
    result = command("diff", tmp_path / "b.json", tmp_path / "c.json")
    assert (result.exit_code, "tfr: 1 of 11 values differ, most at year 2004" in result.stdout) == (1, True)
    assert (
        command(
            "diff", tmp_path / "b.json", tmp_path / "c.json", "--tolerance", 0.01, "--ignore", "title"
        ).exit_code
        == 0
    )
    assert "results_population: only in" in command("diff", tmp_path / "a.json", tmp_path / "b.json").stdout


def test_validate_exits_1_for_faults_and_2_for_a_missing_file(command, tmp_path):
    (tmp_path / "a.json").write_text(EXAMPLE.read_text().replace("4.5", "45").replace("1110", "-1"))
    result = command("validate", tmp_path / "a.json")
    assert (result.exit_code, len(result.stdout.splitlines())) == (1, 2)
    assert [command("validate", path).exit_code for path in (EXAMPLE, tmp_path / "none.json")] == [0, 2]


def test_info_describes_and_cannot_steer_the_terminal(command, tmp_path):
    pb.write(attrs.evolve(example(), title="A\x1b[2Jb [red]"), tmp_path / "a.json")
    for name in ("info", "show"):
        assert "A [2Jb [red]" in command(name, tmp_path / "a.json").stdout
    assert "TFR 4.50 to 2.50" in command("info", EXAMPLE).stdout


def test_formats_gives_each_ones_evidence(command):
    listing = " ".join(command("formats").stdout.split())
    for one in all_formats():
        assert f"{one.name} {one.summary}" in listing
        assert one.evidence.replace("-", "").replace(" ", "") in listing.replace("-", "").replace(" ", "")
    assert not {one.name: one for one in all_formats()}["demproj3"].checked


def test_a_closed_pipe_ends_quietly():
    arguments = [sys.executable, "-m", "popbridge", "show", EXAMPLE, "--table", "population", "--csv"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""


def test_info_imports_no_heavy_library(tmp_path):
    pb.write(example(), tmp_path / "a.pjnz")
    script = "import sys; from popbridge.cli.main import cli; cli(sys.argv[1:], standalone_mode=False)"
    script += "; print(*sys.modules)"
    output = subprocess.run(
        [sys.executable, "-c", script, "info", tmp_path / "a.pjnz"],
        capture_output=True,
        text=True,
        check=True,
    )
    heavy = {
        "scipy",
        "lxml",
        "matplotlib",
        "rich",
        "jsonschema",
        "pandas",
        "h5py",
        "xlsxwriter",
        "python_calamine",
    }
    assert heavy.isdisjoint(output.stdout.split())


def test_a_note_on_missing_results_does_not_outlive_a_run(command, tmp_path):
    original, edited, renewed = (tmp_path / f"{name}.pjnz" for name in "abc")
    assert command("convert", EXAMPLE, "-o", original).exit_code == 0
    assert command("edit", original, "--set", "tfr=2", "-o", edited).exit_code == 0
    noted(command("info", edited).notes, "results-out-of-date")
    assert not pb.run(pb.read(edited)).all_notes
    assert command("convert", edited, tmp_path / "b.json").exit_code == 0
    assert command("run", tmp_path / "b.json", "-o", renewed, "--template", original).exit_code == 0
    assert command("verify", renewed).exit_code == 0


def test_ages_are_spelled_as_in_a_table(command):
    labels = ("15 to 24", "60 and over", "under 5", "6")
    rows = rows_of(
        command("show", EXAMPLE, "--csv", "--until", 2020, *(f"--ages={label}" for label in labels))
    )
    assert [row[1] for row in rows[1:]] == [f"population_{name}" for name in ("15_24", "60_plus", "0_4", "6")]
    assert float(rows[3][2]) == pytest.approx(1_110_000 + 1_084_000)
    assert [command("show", EXAMPLE, "--ages", label).exit_code for label in ("24-15", ">60", "old")] == [
        2
    ] * 3
