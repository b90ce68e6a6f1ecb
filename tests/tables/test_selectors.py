"""Selectors after a path's #, and tables that are no paths."""

import io

import numpy as np
import pandas as pd
import pytest

from popbridge import PopbridgeError
from popbridge.tables import (
    TableOptions,
    read_columns,
    read_fertility,
    read_life_table_column,
    read_population,
    table_at,
)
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
        ("yaer=2020", "'yaer' is not a selector"),
        ("year=2020,year=2021", "given twice"),
        ("column=urban", "which the table lacks"),
        ("per=1000", "#scale="),
        ("per=many", "takes a number"),
        ("ages=reached", "age last birthday"),
        ("ages=old", "reached or completed"),
        ("sex=male", "both are needed"),
    ],
)
def test_a_selector_that_cannot_be_obeyed_is_refused(tmp_path, selector, cause):
    with pytest.raises(PopbridgeError, match=cause):
        read_population(f"{saved(tmp_path, [HEADER, *ROWS])}#{selector}")


def test_an_area_is_never_read_in_another_areas_year(tmp_path):
    with pytest.raises(PopbridgeError, match="for 'Peru', the table has no year 2020"):
        read_population(saved(tmp_path, LONG), TableOptions(area="Peru", year=2020))


def test_a_survey_serves_another_year_unless_its_selector_names_that_year(tmp_path):
    path = saved(tmp_path, [["year", *MOTHERS], [2019, *RATES]])
    table = read_fertility(path, TableOptions(year=2020, year_flag="--first-year"))
    assert "table-of-another-year" in [note.code for note in table.notes]
    with pytest.raises(PopbridgeError, match="no year 2020"):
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
    with pytest.raises(PopbridgeError, match="no numbers by age"):
        read_population(frame)


def test_frames_in_the_other_readers():
    assert read_fertility(pd.DataFrame({"rate": RATES}, index=MOTHERS)).tfr == pytest.approx(2.015)
    frame = pd.DataFrame({"population": [10, 12]}, index=pd.to_datetime(["2000-01-01", "2010-01-01"]))
    assert list(read_columns(frame.rename_axis("year"), required=["year", "population"]).years()) == [
        2000,
        2010,
    ]
    with pytest.raises(PopbridgeError, match="binary mode"):
        read_population(io.StringIO("age,male,female"))
