import csv
import io

import pytest

import popbridge
from support import FIXTURES, noted

FOLDER = FIXTURES / "minimal"
REGIONS = sorted((FIXTURES / "regions").glob("*.pjn.json"))


def rows_of(result):
    assert result.exit_code == 0, result.stderr
    return list(csv.DictReader(io.StringIO(result.stdout)))


def test_split_writes_files_that_aggregate(command, tmp_path):
    arguments = (
        "regions",
        "split",
        FOLDER / "india.pjn.json",
        FOLDER / "india-states.csv",
        "--out-dir",
        tmp_path,
    )
    paths = command(*arguments, "--schedules", FOLDER / "india-schedules.csv").stdout.splitlines()
    assert popbridge.read(paths[1]).region_name == "Kerala"
    assert popbridge.aggregate(paths).results.population[1].sum() == pytest.approx(751.5e6, rel=2e-3)
    assert command(*arguments).exit_code == 2


def test_a_name_stays_text_in_a_file_name(command, tmp_path):
    (tmp_path / "t.csv").write_text("area,male,female\n../a:b,10,10\n../A/B,10,10\nA B,10,10\n")
    command("regions", "split", FOLDER / "india.pjn.json", tmp_path / "t.csv", "--out-dir", tmp_path / "out")
    assert sorted(path.name for path in (tmp_path / "out").glob("[!.]*")) == [
        "A B.pjn.json",
        "_A_B-2.pjn.json",
        "_a_b.pjn.json",
    ]


def test_a_folder_that_cannot_be_made_is_named(command, tmp_path):
    (tmp_path / "file").touch()
    sources = (FOLDER / "india.pjn.json", FOLDER / "india-states.csv")
    result = command("regions", "split", *sources, "--out-dir", tmp_path / "file/out")
    assert result.exit_code == 2
    noted(result.faults, "cannot-write", file="out")


def test_the_help_is_not_cut_short(command):
    assert "..." not in command("regions", "--help").stdout.partition("Commands:")[2]


def test_migration_from_two_censuses(command, tmp_path):
    out = tmp_path / "out.pjn.json"
    rows = rows_of(command("regions", "migration", REGIONS[0], FOLDER / "coast-2030.csv", "--csv", "-o", out))
    assert max(abs(float(row["difference"])) for row in rows) <= 0.5
    assert sum(float(row["net_migrants"]) for row in rows) == pytest.approx(10_000, rel=0.01)
    assert popbridge.read(out).results.migrants[-1].sum() == pytest.approx(10_000, rel=0.01)


def test_link_prints_accounts_and_flows(command, tmp_path):
    arguments = ("regions", "link", *REGIONS, "--moves", FOLDER / "moves.csv", "--csv")
    accounts, flows = (
        rows_of(command(*arguments, "--out-dir", tmp_path)),
        rows_of(command(*arguments, "--flows")),
    )
    north = popbridge.run(popbridge.read(REGIONS[2])).results.population[1]
    leaving = 0.004 * north[:, :15].sum() + 0.015 * north[:, 15:35].sum() + 0.003 * north[:, 35:].sum()
    assert float(flows[0]["migrants"]) == pytest.approx(leaving)
    assert float(next(row for row in accounts if row["region"] == "North")["moved_out"]) == pytest.approx(
        leaving
    )
    total = popbridge.aggregate(sorted(tmp_path.iterdir())).results.population[-1].sum()
    assert total == pytest.approx(sum(float(row["end"]) for row in accounts if row["year"] == "2050"))


@pytest.mark.parametrize(
    ("rows", "code", "figure"),
    [
        ("North,Coast,2", "out-of-range", "line 2"),
        ("North,Coast,0.1\nNorth,Coast,0.2", "given-twice", "line 3"),
        ("North,Sea,0.1", "unknown-name", "Sea"),
    ],
)
def test_bad_moves(command, tmp_path, rows, code, figure):
    (tmp_path / "moves.csv").write_text(f"from,to,rate\n{rows}\n")
    result = command("regions", "link", *REGIONS, "--moves", tmp_path / "moves.csv")
    assert result.exit_code == 2
    noted(result.faults, code, figure)


def test_a_folder_of_regions_is_linked(command):
    moves = ("--moves", FOLDER / "moves.csv", "--csv")
    named = command("regions", "link", *sorted(REGIONS), *moves)
    assert rows_of(command("regions", "link", FIXTURES / "regions", *moves)) == rows_of(named)
