"""Packed tables, and those that are too long to hold."""

import csv
import gzip
import io
import random
from functools import cache
from itertools import pairwise

import pandas as pd
import pytest

from popbridge.errors import Place
from popbridge.io.archive import pack
from popbridge.io.grid.long_text import LongText
from popbridge.io.limits import TOO_LARGE
from popbridge.tables import TableOptions, read_population, read_populations
from support import refused
from table_builders import HEADER, MALE, ROWS, as_csv, as_xlsx, saved

SHORT = as_csv([HEADER, *ROWS])


@cache
def long_table():
    """Over 2 MB. Each area's and year's counts are raised by its own number."""
    names = [f"Area {number}" for number in range(149)] + ["Côte, Nord"]
    rows = [
        [number, name, 2, "Medium", year, age, male + 100 * number + year, female]
        for number, name in enumerate(names)
        for year in range(2000, 2020)
        for age, male, female in ROWS
    ]
    return as_csv([["LocID", "Location", "VarID", "Variant", "Time", *HEADER], *rows])


@pytest.mark.parametrize(
    "packed",
    [
        gzip.compress(SHORT),
        gzip.compress(SHORT[:100]) + gzip.compress(SHORT[100:]) + bytes(8),
        gzip.compress(as_xlsx(People=[HEADER, *ROWS])),
        pack([("a/people.csv", SHORT), ("people_MetaData.csv", b"x"), ("__MACOSX/._people.csv", b"x")]),
        pack([("people.xlsx", as_xlsx(People=[HEADER, *ROWS]))]),
    ],
    ids=["gz", "two gz", "xlsx.gz", "zip", "xlsx in zip"],
)
def test_a_packed_table_is_read(packed):
    assert list(read_population(io.BytesIO(packed)).male) == MALE


def test_a_sheet_chooses_among_the_files_of_a_zip(tmp_path):
    path = saved(tmp_path, pack([("births.csv", b"x"), ("people.csv", SHORT)]))
    assert list(read_population(f"{path}#people").male) == MALE
    with refused("choice-needed", "'births.csv', 'people.csv'"):
        read_population(path)


FORMS = {
    "text": io.BytesIO,
    "gz": lambda data: io.BytesIO(gzip.compress(data, 1)),
    "zip": lambda data: io.BytesIO(pack([("a.csv", data)])),
    "late accent": lambda data: io.BytesIO(data.decode().encode("cp1252")),
    "utf-16": lambda data: io.BytesIO(data.decode().replace("\n", "\r\n").encode("utf-16")),
    "frame": lambda data: pd.read_csv(io.BytesIO(data)),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_limits_apply_to_what_is_kept(form, monkeypatch):
    monkeypatch.setattr("popbridge.tables.row_filter.MAX_CELLS", 60_000)
    options = TableOptions(area="cote, nord / medium", year=2019)
    assert read_population(FORMS[form](long_table()), options).male[0] == MALE[0] + 14_900 + 2019


@pytest.mark.parametrize("seed", range(20))
def test_rows_do_not_depend_on_where_the_pieces_are_cut(seed):
    chance = random.Random(seed)
    rows = [
        ["".join(chance.choices('a1,"\né山', k=chance.randint(1, 6))) for _ in range(3)] for _ in range(40)
    ]
    text = io.StringIO()
    csv.writer(text, lineterminator=chance.choice(["\n", "\r\n"])).writerows(rows)
    data = text.getvalue().encode(chance.choice(["utf-8", "utf-8-sig", "utf-16"]))
    cuts = [0, *sorted(chance.sample(range(8, len(data)), 60)), len(data)]
    pieces = (data[start:end] for start, end in pairwise(cuts))
    assert list(LongText(pieces, ",", None, Place(), []).rows) == rows


def test_no_area_of_a_long_table_is_left_out():
    assert len(read_populations(io.BytesIO(long_table()), TableOptions(year=2005)).areas) == 150
    without = long_table().replace(b"Area 99,2,Medium,2005", b"Area 99,2,Medium,1995")
    with refused("year-not-covered", "Area 99"):
        read_populations(io.BytesIO(without), TableOptions(year=2005))


def test_a_code_chooses_and_progress_is_reported():
    seen, packed = [], gzip.compress(long_table(), 1)
    options = TableOptions(area="2", year=2000, progress=lambda *state: seen.append(state))
    assert read_population(io.BytesIO(packed), options).male[0] == MALE[0] + 200 + 2000
    assert seen[-1] == (len(packed), len(packed))


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        (bytes, {"area": "Atlantis"}, ["choice-not-found", "'Atlantis'", "`area=`", "'Area 0'", "150"]),
        (bytes, {"area": "Area 7", "year": 1990}, ["choice-not-found", "1990", "`year=`", "2000"]),
        (lambda data: gzip.compress(data, 1)[:-2000], {"area": "Area 1", "year": 2000}, ["file-cut-off"]),
        (
            lambda data: data.replace(b"Area 100,2,Medium,2000,5-9,", b"Area 100,2,Medium,2000,5-9,-"),
            {"area": "Area 100", "year": 2000},
            ["out-of-range", "line 34003, column G"],
        ),
    ],
)
def test_a_long_table_is_refused_as_a_short_one_is(change, options, cause):
    with refused(*cause):
        read_population(io.BytesIO(change(long_table())), TableOptions(**options))


@pytest.mark.parametrize("filler", [b"\n", b"a", b"1,Area 1,2,Medium,2000,0-4,1,1\n"])
@pytest.mark.parametrize("packing", [gzip.compress, lambda data: pack([("a.csv", data)])], ids=["gz", "zip"])
def test_a_bomb_is_refused(filler, packing):
    bomb = packing(long_table()[:20_000].rpartition(b"\n")[0] + b"\n" + filler * (17_000_000 // len(filler)))
    with refused("line-too-long" if (filler, packing) == (b"a", gzip.compress) else TOO_LARGE):
        read_population(io.BytesIO(bomb), TableOptions(area="Area 0", year=2000))


def test_a_table_of_every_area_has_limits_of_its_own(monkeypatch):
    rows = [[f"Area {number} {'x' * 900}", *row] for number in range(150) for row in ROWS]
    data = as_csv([["area", *HEADER], *rows])
    for module in ("io.grid.sheet", "tables.row_filter"):
        monkeypatch.setattr(f"popbridge.{module}.MAX_ROWS", 1_000)
    assert len(read_populations(io.BytesIO(data)).areas) == 150
    monkeypatch.setattr("popbridge.tables.row_filter.MAX_AREA_ROWS", 2_000)
    with refused(TOO_LARGE, "2,000"):
        read_populations(io.BytesIO(data))


def test_a_table_too_large_to_hold_whole_gets_the_advice_to_choose(monkeypatch):
    monkeypatch.setattr("popbridge.io.grid.sheet.MAX_ROWS", 1_000)
    with refused(TOO_LARGE, "1,000", "#area="):
        read_population(io.BytesIO(b"some words in a row\n" * 150_000))


@pytest.mark.parametrize(("length", "cause"), [(2_100_000, "line-too-long"), (9, "damaged-file")])
def test_a_long_cell_is_told_from_an_open_quotation(length, cause):
    with refused(cause, line=2):
        read_population(
            io.BytesIO(SHORT.replace(b"\n", b'\n"' + (b"x" * 99 + b"\n") * (length // 100) + b"x", 1))
        )
