"""A code such as MW101 or 007 stays whole, and `region_code` stays the number that it was."""

import csv
import io
import zipfile

import pytest
from attrs import evolve

import popbridge as pb
from exchange_builders import short_example
from support import FIXTURES, refused

NATION = FIXTURES / "districts/examplia.pjn.json"
ENDINGS = ["pjn.json", "pjnz", "dp", "xlsx", "csv", "xml", "sdmx.csv", "aim.csv"]


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("code", ["MW101", "007", "1E5", '=Ä 1,"2"'])
def test_a_code_comes_back_from_every_format(tmp_path, ending, code):
    path = tmp_path / f"a.{ending}"
    pb.write(pb.run(short_example(region_name="A", region_code=7, area_code=code)), path)
    back = pb.read(path)
    assert (back.area_code, back.region_code) == (code, 7)


def test_spectrums_own_cell_keeps_a_number_and_the_code_can_be_changed_or_removed(tmp_path):
    def code_row(projection):
        pb.write(projection, tmp_path / "a.pjnz", overwrite=True)
        with zipfile.ZipFile(tmp_path / "a.pjnz") as archive:
            rows = list(csv.reader(io.StringIO(archive.read("a.PJN").decode("utf-8-sig"))))
        label = next(n for n, row in enumerate(rows) if "Subnational Region Name and Code" in row)
        return rows[label + 2][:4]

    assert code_row(short_example(region_code=101, area_code="MW101")) == ["", "", "Area code: MW101", "101"]
    saved = pb.read(tmp_path / "a.pjnz")
    assert code_row(evolve(saved, area_code="X9")) == ["", "", "Area code: X9", "101"]
    assert code_row(evolve(saved, area_code=None)) == ["", "", "", "101"]


@pytest.mark.parametrize(
    ("codes", "numbers"),
    [
        (["MW101", "MW102"], [101, 102]),
        (["007", "010"], [7, 10]),
        (["A1", "B1"], [1, 2]),
        (["1A", "2"], [1, 2]),
        (["11.01", "11.10"], [1101, 1110]),
        (["3201010001", "3201010002"], [1, 2]),
    ],
)
def test_a_split_keeps_the_tables_codes(tmp_path, codes, numbers):
    table = tmp_path / "totals.csv"
    table.write_text("area,code,male,female\nEast,{},900,950\nWest,{},500,510\n".format(*codes))
    districts = pb.split_regions(NATION, table, year=2022)
    assert [(one.area_code, one.region_code) for one in districts] == list(zip(codes, numbers, strict=True))


@pytest.mark.parametrize(
    ("given", "kept"), [("MW101", (None, "MW101")), ("007", (7, "007")), ("7", (7, None)), (7, (7, None))]
)
def test_a_new_projection_takes_any_code(given, kept):
    people = pb.Population([100] * 17, [100] * 17)
    made = pb.new(
        people,
        first_year=2020,
        final_year=2021,
        tfr=3,
        e0_male=60,
        e0_female=63,
        model="cd-west",
        region_code=given,
    )
    assert (made.region_code, made.area_code) == kept


def test_a_number_is_no_area_code():
    with refused("wrong-type", field="area_code"):
        short_example(area_code=7)
