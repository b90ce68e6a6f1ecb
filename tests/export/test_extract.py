import csv
import io
import shutil
from concurrent.futures import ThreadPoolExecutor

import openpyxl
import pyarrow.parquet
import pytest

import popbridge
from builders import zipped
from chart_builders import EXAMPLE, example, results_only
from popbridge.export.choice import COLUMNS
from support import FIXTURES, noted, refused

REGIONS = FIXTURES / "regions"
DESCRIPTION = ["file", "title", "country_code", "region_name", "region_code"]


def rows_in(path):
    return list(csv.reader(io.StringIO(path.read_text(encoding="utf-8"))))


def cells_in(path, sheet=0):
    return list(openpyxl.load_workbook(path).worksheets[sheet].values)


@pytest.mark.parametrize("table", COLUMNS)
def test_the_rows_are_those_of_show(command, table):
    chosen = ("--table", table, "--since", 2040, "--every", 10)
    extracted = list(csv.reader(command("extract", REGIONS, *chosen, "-o", "-").stdout.splitlines()))
    shown = list(csv.reader(command("show", REGIONS, *chosen, "--csv").stdout.splitlines()))
    assert extracted[0][:5] == DESCRIPTION
    assert extracted[1][1:6] == ["Examplia, Coast", "999", "Coast", "2", "2040"]
    assert [[row[0], *row[5:]] for row in extracted] == shown


def test_years_across_leave_gaps_where_a_file_has_none(tmp_path):
    sources = [results_only(title="Early"), results_only((2002, 2003), title="Late", country_code=454)]
    popbridge.extract(sources, tmp_path / "a.xlsx", ages="6-14", wide=True)
    assert cells_in(tmp_path / "a.xlsx") == [
        (*DESCRIPTION, "indicator", "2000", "2001", "2002", "2003"),
        (None, "Early", None, None, None, "population_6_14", 2700, 5400, 8100, None),
        (None, "Late", 454, None, None, "population_6_14", None, None, 2700, 5400),
    ]


def test_a_wide_life_table_has_a_row_for_each_column(tmp_path):
    popbridge.extract(EXAMPLE, tmp_path / "a.csv", table="life-table", year=[2020, 2050], wide=True)
    rows = {tuple(row[5:8]): row[8:] for row in rows_in(tmp_path / "a.csv")}
    assert rows["sex", "age", "indicator"] == ["2020", "2050"]
    assert list(map(float, rows["male", "0", "ex"])) == pytest.approx([60, 70])


def test_parquet_has_types_and_gaps(tmp_path):
    sources = [results_only(title="=A"), results_only(region_code=7)]
    popbridge.extract(sources, tmp_path / "a.parquet", table="population", sex="female", year=2001)
    rows = pyarrow.parquet.read_table(tmp_path / "a.parquet").to_pylist()
    assert len(rows) == 2 * 81
    assert rows[0] == dict.fromkeys(DESCRIPTION) | {
        "title": "=A",
        "year": 2001,
        "sex": "female",
        "age": 0,
        "value": 400,
    }
    assert rows[-1]["region_code"] == 7


@pytest.mark.parametrize(
    "title", ["=1+1", "{=A1}", "http://example.org", "007", "<r><t>a</t></r>", "<r>&</r>", 'a,"b"\nc']
)
def test_users_text_stays_text(tmp_path, title):
    for name in ("a.xlsx", "a.csv"):
        popbridge.extract(results_only(title=title), tmp_path / name, ages="0-4")
    cell = openpyxl.load_workbook(tmp_path / "a.xlsx").active["B2"]
    assert (cell.value, cell.data_type, cell.hyperlink) == (title, "s", None)
    assert [row[1] for row in rows_in(tmp_path / "a.csv")[1:]] == ["'" * title.startswith("=") + title] * 3


def test_more_rows_than_excel_has_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("popbridge.io.table_files.EXCEL_ROWS", 4)
    popbridge.extract(results_only(), tmp_path / "fits.xlsx", ages="0-4")
    with refused("format-cannot-hold"):
        popbridge.extract(results_only((1999, 2000, 2001, 2002)), tmp_path / "a.xlsx", ages="0-4")
    assert [path.name for path in tmp_path.iterdir()] == ["fits.xlsx"]


def test_every_bad_file_is_named_and_left_out_only_on_request(command, tmp_path):
    folder = shutil.copytree(REGIONS, tmp_path / "in")
    (folder / "broken.pjnz").write_bytes(b"PK")
    popbridge.write(results_only(), folder / "old.pjn.json")
    arguments = ("extract", folder, "--year", 2030, "--indicator", "tfr", "-o", tmp_path / "a.csv")
    failed = command(*arguments)
    assert failed.exit_code == 2
    assert [path.name for path in tmp_path.iterdir()] == ["in"]
    skipped = command(*arguments, "--skip-bad")
    assert (skipped.exit_code, len(rows_in(tmp_path / "a.csv"))) == (0, 4)
    noted(failed.faults, "year-not-covered", 2030, 2000, 2002)
    noted(failed.faults, "files-failed")
    assert "broken.pjnz" in failed.stderr
    noted(skipped.notes, "bad-file-left-out", 2030, 2000, 2002)
    noted(skipped.notes, "bad-file-left-out", "broken.pjnz")


def test_no_input_or_existing_file_is_replaced(command, tmp_path):
    saved, out = tmp_path / "saved.csv", tmp_path / "out.csv"
    popbridge.write(example(), saved)
    before = saved.read_bytes()
    noted(command("extract", tmp_path, "-o", saved, "--force").faults, "output-is-input")
    with refused("output-is-input"):
        popbridge.extract(saved, saved, overwrite=True)
    assert saved.read_bytes() == before
    assert [command("extract", saved, "-o", out).exit_code for _ in range(2)] == [0, 2]


def test_an_earlier_extract_in_the_folder_is_no_source(command, tmp_path):
    folder = shutil.copytree(REGIONS, tmp_path / "in")
    for name in ("a.csv", "a.xlsx") * 2:
        result = command("extract", folder, "--ages", "6-14", "--year", 2030, "-o", folder / name, "--force")
        assert result.exit_code == 0, result.stderr
    assert len(rows_in(folder / "a.csv")) == 4


def test_workers_zips_and_repeats_change_nothing(command, tmp_path):
    popbridge.write(example(), tmp_path / "x.pjnz")
    zipped(tmp_path / "all.zip", dict.fromkeys(("a.pjnz", "b.pjnz"), (tmp_path / "x.pjnz").read_bytes()))
    sources = [REGIONS, tmp_path / "all.zip"]
    popbridge.extract(sources, tmp_path / "1.csv")
    with ThreadPoolExecutor(2) as executor:
        notes = popbridge.extract(
            [*sources, REGIONS / "north.pjn.json"], tmp_path / "2.csv", executor=executor
        )
    assert command("extract", *sources, "-o", tmp_path / "3.csv", "--jobs", 2).exit_code == 0
    assert rows_in(tmp_path / "1.csv") == rows_in(tmp_path / "2.csv") == rows_in(tmp_path / "3.csv")
    assert len({row[0] for row in rows_in(tmp_path / "1.csv")[1:]}) == 5
    assert "file-given-twice" in [note.code for note in notes]


def test_a_workbook_says_where_dates_differ(tmp_path):
    popbridge.extract([example(), example(method="midyear")], tmp_path / "a.xlsx", ages="6", year=2020)
    assert "at mid-year in projection 2" in cells_in(tmp_path / "a.xlsx", 1)[-1][0]


@pytest.mark.parametrize(
    ("arguments", "fault"),
    [
        ({"format": "ods"}, ["unknown-format", ".csv"]),
        ({"layout": "bayespop"}, ["file-not-found", "bayespop"]),
        ({"layout": "wpp"}, ["conflicting-arguments", "wpp"]),
        ({"table": "deaths", "ages": "6"}, ["not-for-this-table", "ages=", "deaths"]),
        ({"table": "deaths", "region": "urban"}, ["not-for-this-table", "region", "deaths"]),
        ({"year": 2030, "since": 2020}, ["conflicting-arguments", "year=", "since="]),
        ({"year": "2030"}, ["not-a-year", 2030]),
        ({"since": 2051}, ["year-not-covered", 2051]),
        ({"indicator": "wealth"}, ["unknown-name", "wealth"]),
    ],
)
def test_what_cannot_be_obeyed_is_refused(tmp_path, arguments, fault):
    with refused(*fault):
        popbridge.extract(EXAMPLE, tmp_path / "a.csv", **arguments)
    assert not list(tmp_path.iterdir())
