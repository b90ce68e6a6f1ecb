import csv
import io

import numpy as np
import pytest
from numpy.testing import assert_allclose

from popbridge.demography.survival_table import family_table
from popbridge.errors import Place
from popbridge.tables.kinds.life_table_file import parse_table
from support import noted


def columns(result):
    assert result.exit_code == 0, result.stderr
    header, *rows = csv.reader(io.StringIO(result.stdout))
    return dict(zip(header, np.array(rows, float).T, strict=True))


def saved(path):
    return parse_table(path.read_bytes(), Place(), [])


def test_a_family_as_csv(command):
    table = columns(command("lifetable", "un-latin-america", "--sex", "male", "--e0", 35, "--csv"))
    assert list(table) == ["age", "mx", "qx", "lx", "dx", "Lx", "Tx", "ex"]
    assert table["age"].tolist() == [0, 1, *range(5, 101, 5)]
    # United Nations (1982), annex I.
    assert_allclose(table["ex"][:3], [35, 42.901, 47.190], atol=0.03)


def test_single_ages(command):
    arguments = ("lifetable", "cd-west", "--sex", "female", "--e0", 70, "--single-ages", "--open-age", 80)
    table = columns(command(*arguments, "--csv"))
    assert table["age"].tolist() == list(range(81))
    assert table["Lx"].sum() == pytest.approx(70e5)
    assert command(*arguments).stdout.splitlines()[-1].startswith("80+")


def test_a_family_file_takes_its_sex_from_the_extension(command, tmp_path):
    arguments = ("lifetable", "cd-west", "--e0", 70, "--e0", 52.5, "-o", tmp_path / "west.M")
    assert command(*arguments).exit_code == 0
    assert_allclose(saved(tmp_path / "west.M"), family_table("cd-west", "male", [52.5, 70]))
    assert "--force" in command(*arguments).stderr
    assert command(*arguments, "--force").exit_code == 0


def test_own_tables_become_columns(command, fixtures, tmp_path):
    paths = [fixtures / "lifetables" / f"women-{year}.csv" for year in (2020, 2010)]
    printed = [columns(command("lifetable", path, "--sex", "female", "--csv")) for path in reversed(paths)]
    assert command("lifetable", *paths, "-o", tmp_path / "own.f").exit_code == 0
    expected = [[table["ex"][0], table["Lx"][3] / table["Lx"][2], table["qx"][0]] for table in printed]
    assert_allclose(saved(tmp_path / "own.f")[[0, 8, 24]].T, expected)


@pytest.mark.parametrize("column", ["mx", "qx", "lx"])
def test_a_printed_table_reads_back(command, tmp_path, column):
    result = command("lifetable", "un-chile", "--sex", "male", "--e0", 70, "--csv")
    (tmp_path / "table.csv").write_text(result.stdout)
    again = columns(
        command("lifetable", tmp_path / "table.csv", "--sex", "male", "--column", column, "--csv")
    )
    assert again["ex"][0] == pytest.approx(70, abs=0.01)


@pytest.mark.parametrize("name", ["hmd_USA_fltper_5x1.txt", "hmd_USA_fltper_1x1.txt"])
def test_the_human_mortality_database(command, shared, name):
    table = columns(command("lifetable", shared / "corpus" / "tables" / name, "--year", 1959, "--csv"))
    assert table["ex"][0] == pytest.approx(73.31, abs=0.02)


@pytest.mark.parametrize(
    ("arguments", "fault"),
    [
        ("west --sex male --e0 60", ["file-not-found", "'west'", "cd-west"]),
        ("cd-west --sex male --e0 101", ["out-of-range", "101"]),
        ("cd-west --sex male --e0 60 --open-age 82", ["out-of-range", "82"]),
        ("cd-west -o west.txt", ["unknown-format", "west.txt"]),
        ("cd-west --sex male -o west.f", ["conflicting-arguments", "west.f", "female"]),
    ],
)
def test_bad_input(command, tmp_path, monkeypatch, arguments, fault):
    monkeypatch.chdir(tmp_path)
    result = command("lifetable", *arguments.split())
    assert result.exit_code == 2
    noted(result.faults, *fault)


@pytest.mark.parametrize(
    ("arguments", "flag"), [("cd-west --e0 60", "--sex"), ("own.csv --sex male --e0 60", "--e0")]
)
def test_bad_usage(command, arguments, flag):
    result = command("lifetable", *arguments.split())
    assert (result.exit_code, result.faults) == (2, [])
    assert flag in result.stderr


def test_a_printed_table_reads_back_with_its_open_group(command, tmp_path):
    printed = command("lifetable", "cd-west", "--sex", "male", "--e0", 60, "--csv").stdout
    (tmp_path / "own.csv").write_text(printed)
    again = command("lifetable", tmp_path / "own.csv", "--sex", "male", "--csv").stdout
    last, last_again = (text.splitlines()[-1].split(",") for text in (printed, again))
    assert (last_again[0], float(last_again[-1])) == (last[0], pytest.approx(float(last[-1])))
