"""Selectors after a path's #, and tables that are no paths."""

import io
import os
import shlex
from pathlib import PureWindowsPath

import numpy as np
import pandas as pd
import pytest

from popbridge import describe_table
from popbridge.io.archive import pack
from popbridge.tables import (
    TableOptions,
    read_columns,
    read_fertility,
    read_life_table_column,
    read_population,
    table_at,
)
from shells import SHELLS, arguments_received
from support import refused
from table_builders import AGES, FEMALE, HEADER, MALE, ROWS, as_csv, as_xlsx, saved

MOTHERS = [f"{age}-{age + 4}" for age in range(15, 50, 5)]
RATES = [20, 90, 130, 100, 50, 12, 1]
LONG = [["country", "year", *HEADER]] + [
    [area, year, age, male * times, female * times]
    for times, (area, year) in enumerate([("Korea, South", 2020), ("Korea, South", 2010), ("Peru", 2000)], 1)
    for age, male, female in ROWS
]


def test_selectors_override_the_general_options(tmp_path):
    path = saved(tmp_path, as_xlsx(Other=[HEADER, *ROWS], People=LONG))
    general = TableOptions(sheet="Other", area="Peru", year=2000)
    table = read_population(f"{path}#sheet=People,area=Korea, South,year=2010", general)
    assert (table.male[0], table.year) == (2 * MALE[0], 2010)
    assert read_population(f"{path}#People,area=Peru").male[0] == 3 * MALE[0]
    assert read_population(f"{path}#Other,area=,year=", general).notes == ()


def test_a_hash_may_be_part_of_a_name(tmp_path):
    path = tmp_path / "a#b.xlsx"
    path.write_bytes(b"")
    assert table_at(path) == (str(path), TableOptions())
    assert table_at(f"{path}#Table #2")[1].sheet == "Table #2"


@pytest.mark.parametrize(
    ("selector", "cause"),
    [
        ("yaer=2020", ["unknown-name", "'yaer'"]),
        ("year=2020,year=2021", ["given-twice", "#year="]),
        ("column=urban", ["column-not-found", "'urban'"]),
        ("per=1000", ["argument-not-used", "#per=", "#scale="]),
        ("per=many", ["out-of-range", "'many'"]),
        ("ages=reached", ["argument-not-used", "#ages="]),
        ("ages=old", ["unknown-name", "'old'"]),
        ("sex=male", ["argument-not-used", "#sex="]),
    ],
)
def test_a_selector_that_cannot_be_obeyed_is_refused(tmp_path, selector, cause):
    with refused(*cause):
        read_population(f"{saved(tmp_path, [HEADER, *ROWS])}#{selector}")


def test_an_area_is_never_read_in_another_areas_year(tmp_path):
    with refused("choice-not-found", "'Peru'", 2020, 2000):
        read_population(saved(tmp_path, LONG), TableOptions(area="Peru", year=2020))


def test_a_survey_serves_another_year_unless_its_selector_names_that_year(tmp_path):
    path = saved(tmp_path, [["year", *MOTHERS], [2019, *RATES]])
    table = read_fertility(path, TableOptions(year=2020, year_flag="--first-year"))
    assert "table-of-another-year" in [note.code for note in table.notes]
    with refused("choice-not-found", 2020, 2019):
        read_fertility(f"{path}#year=2020")


def test_column_and_per_in_each_reader(tmp_path):
    rows = [["age", "poor", "rich"], *([a, r * 10, r * 20] for a, r in zip(MOTHERS, RATES, strict=True))]
    path = saved(tmp_path, rows)
    assert read_fertility(f"{path}#column=rich,per=10000").tfr == pytest.approx(4.03)
    columns = read_columns(f"{path}#column=poor,per=10000", required=["age", "rate"])
    assert columns.numbers("rate")[0] == 0.02
    path = saved(tmp_path, [["age", "mx", "qx"], [0, 21, 20], [1, 1, 4], [5, 0.6, 3]])
    life = read_life_table_column(f"{path}#column=qx,per=1000")
    assert (life.column, life.values[0]) == ("qx", 0.02)
    header = ["age", "Urban males", "Urban females", "Rural males", "Rural females"]
    path = saved(tmp_path, [header, *([a, m, f, 2 * m, 2 * f] for a, m, f in ROWS)])
    assert read_population(f"{path}#column=rural").female[0] == 2 * FEMALE[0]


def frames():
    plain = pd.DataFrame(ROWS, columns=HEADER)
    long = plain.melt("age", var_name="sex")
    return {
        "plain": plain,
        "filtered": plain.set_axis(range(0, 85, 5)),
        "indexed": plain.set_index("age"),
        "unnamed index": pd.DataFrame({"male": MALE, "female": FEMALE}, index=AGES),
        "first ages": pd.DataFrame({"male": MALE, "female": FEMALE}, index=range(0, 85, 5)),
        "across": plain.set_index("age").T,
        "long": long.set_index(["sex", "age"]),
        "pivoted": long.assign(year=2020).pivot(index="age", columns=["year", "sex"], values="value"),
        "nullable": plain.convert_dtypes().assign(note=pd.NA),
        "file object": io.BytesIO(as_csv([HEADER, *ROWS])),
    }


@pytest.mark.parametrize("name", frames())
def test_a_frame_or_a_file_object_is_a_table(name):
    table = read_population(frames()[name])
    np.testing.assert_array_equal([table.male, table.female], [MALE, FEMALE])


def test_the_row_numbers_of_a_list_of_places_are_no_ages():
    frame = pd.DataFrame(
        {"fokontany": [f"place {number}" for number in range(90)], "male": 500, "female": 501}
    )
    with refused("ages-not-found"):
        read_population(frame)


def test_frames_in_the_other_readers():
    assert read_fertility(pd.DataFrame({"rate": RATES}, index=MOTHERS)).tfr == pytest.approx(2.015)
    frame = pd.DataFrame({"population": [10, 12]}, index=pd.to_datetime(["2000-01-01", "2010-01-01"]))
    assert list(read_columns(frame.rename_axis("year"), required=["year", "population"]).years()) == [
        2000,
        2010,
    ]
    with refused("wrong-type"):
        read_population(io.StringIO("age,male,female"))


@pytest.mark.parametrize("exists", [True, False])
@pytest.mark.parametrize("kind", [str, PureWindowsPath])
@pytest.mark.parametrize(
    "path",
    [
        r"C:\data\census.xlsx",
        r"C:census.xlsx",
        r"C:\data#2\census.xlsx",
        r"C:\#data\year=2020\census.xlsx",
        r"\\server\share\my data\census.xlsx",
        r"\\?\C:\data\census.xlsx",
    ],
)
def test_a_windows_path_is_split_from_its_selectors(path, kind, exists, monkeypatch):
    folders = {"C:\\", r"C:\data"}
    with monkeypatch.context() as windows:
        windows.setattr(os.path, "isdir", folders.__contains__)
        windows.setattr(os.path, "lexists", {*folders, *[path] * exists}.__contains__)
        whole = table_at(kind(path))
        found, options = table_at(kind(f"{path}#sheet=A,age-cells=A5:A21,area=North / Hill"))
    assert whole == (path, TableOptions())
    assert (found, options.sheet, options.age_cells, options.area) == (path, "A", "A5:A21", "North / Hill")


@pytest.mark.parametrize("shell", SHELLS)
def test_printed_selectors_can_be_pasted_into_a_shell(shell, tmp_path):
    def by_area(name):
        return [["area", *HEADER], *([area, *row] for area in (name, "Other") for row in ROWS)]

    males, females = ([["age", "n"], *([row[0], row[at]] for row in ROWS)] for at in (1, 2))
    tables = {
        "my $data.csv": as_csv(by_area("Korea, South")),
        "names.csv": as_csv(by_area("Côte d'Ivoire & (Nord)")),
        "sheets.xlsx": as_xlsx(Males=males, Females=females),
        "two.zip#people.csv": pack([("births.csv", b"x"), ("people.csv", as_csv(by_area("Hill")))]),
    }
    words = []
    for name, content in tables.items():
        (tmp_path / name.partition("#")[0]).write_bytes(content)
        found = describe_table(f"{tmp_path / name}")
        if found.faults:
            message = found.faults[-1].message
            words.append(message[message.rindex(str(tmp_path)) - 1 :])
            found = describe_table(shlex.split(words[-1])[0])
        words.append(dict(found.facts)["Repeat"])
    calls = arguments_received(shell, [f"popbridge table {word}" for word in words], tmp_path)
    assert [read_population(table).male.tolist() for _, table in calls] == [MALE] * 7


def test_a_missing_integer_from_r_is_an_empty_cell():
    frame = pd.DataFrame({"age": [0, 5], "net": [-(2**31), -7]})
    assert read_columns(frame, required=["age", "net"]).numbers_or_blanks("net") == [None, -7]
