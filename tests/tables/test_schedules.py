"""Fertility tables and life tables."""

import pytest

from popbridge.tables import TableOptions, read_fertility, read_life_table_column
from support import refused
from table_builders import AGES, saved

PER_1000 = [98, 221, 215, 176, 118, 54, 18]
MOTHERS = AGES[3:10]


def by_mother(header, values, ages=MOTHERS):
    return [["age", header], *zip(ages, values, strict=True)]


@pytest.mark.parametrize(
    ("rows", "tfr"),
    [
        (by_mother("ASFR", PER_1000), 4.5),
        (by_mother("value", [rate / 1000 for rate in PER_1000], range(15, 50, 5)), 4.5),
        (by_mother("Births per 1,000 women", PER_1000, ["<20", *MOTHERS[1:-1], "45+"]), 4.5),
        (
            [
                ["age", "women", "births", "taux"],
                *([a, 2000, 2 * r, r] for a, r in zip(MOTHERS, PER_1000, strict=True)),
            ],
            4.5,
        ),
        ([["country", *MOTHERS], ["Example", *PER_1000]], 4.5),
        ([*by_mother("rate", PER_1000), ["TFR", 4.5]], 4.5),
        (by_mother("percent", [rate / 9 for rate in PER_1000]), None),
        (by_mother("value", [rate / 900 for rate in PER_1000]), None),
        (by_mother("rate", [rate / 900 for rate in PER_1000]), 5),
    ],
)
def test_fertility(tmp_path, rows, tfr):
    table = read_fertility(saved(tmp_path, rows))
    assert (list(table.ages), table.width) == (list(range(15, 50, 5)), 5)
    assert table.shares == pytest.approx([rate / 900 for rate in PER_1000])
    assert table.tfr == pytest.approx(tfr)


def test_fertility_by_single_age(tmp_path):
    table = read_fertility(saved(tmp_path, by_mother("fx", [0.06] * 35, range(15, 50))))
    assert (table.width, table.ages[-1], table.tfr) == (1, 49, pytest.approx(2.1))


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (by_mother("births", PER_1000), ["wrong-quantity", "'births'"]),
        (by_mother("value", [100 * rate for rate in PER_1000]), ["unit-unclear", "450"]),
        (by_mother("percent", [10] * 7), ["total-differs", "70"]),
        (by_mother("rate", [0] * 7), ["out-of-range", "line 2"]),
        (by_mother("rate", PER_1000[1:], MOTHERS[1:]), ["ages-incomplete", "20-49"]),
        (by_mother("rate", PER_1000[1:], MOTHERS[:2] + MOTHERS[3:]), ["ages-incomplete", "25-29"]),
    ],
)
def test_fertility_refusals(tmp_path, rows, cause):
    with refused(*cause):
        read_fertility(saved(tmp_path, rows))


def test_wpp_fertility_by_period(shared):
    table = read_fertility(shared / "corpus/wpp2019/percentASFR.txt", TableOptions(year=2020, area="Kenya"))
    assert (table.shares[0], table.year) == (pytest.approx(0.107260, abs=1e-6), 2020)


def life_table(header, *columns, ages=(0, 1, 5, 10)):
    return [["age", *header], *zip(ages, *columns, strict=True)]


LX, PERSON_YEARS, QX = [1000, 950, 930, 920], [965, 3750, 4620, 4590], [0.05, 0.021, 0.011, 0.008]


@pytest.mark.parametrize(
    ("rows", "column", "values"),
    [
        (life_table(["Lx", "lx"], PERSON_YEARS, LX), "lx", LX),
        (life_table(["LX"], LX), "lx", LX),
        (life_table(["l(x)", "nqx"], LX, QX), "qx", QX),
        (life_table(["1000 qx"], [50, 21, 11, 8]), "qx", QX),
        (life_table(["Central death rate m(x,n)"], QX), "mx", QX),
        (life_table(["qx male", "qx female"], [0.5] * 4, QX), "qx", QX),
        (life_table(["geo", "qx"], ["MX"] * 4, QX), "qx", QX),
    ],
)
def test_life_table_columns(tmp_path, rows, column, values):
    table = read_life_table_column(saved(tmp_path, rows), TableOptions(sex="female"))
    assert (table.column, list(table.ages), list(table.values)) == (column, [0, 1, 5, 10], values)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (life_table(["Lx"], PERSON_YEARS), ["wrong-quantity", "965"]),
        (life_table(["lx"], PERSON_YEARS), ["inconsistent-values", "line 3", "965", "3,750"]),
        (life_table(["qx"], [0.05, 1.2, 0.1, 0.1]), ["out-of-range", "line 3", "1.2"]),
        (life_table(["qx"], QX, ages=(20, 25, 30, 35)), ["ages-incomplete", "line 2", "20"]),
        (life_table(["qx"], QX, ages=(0, 1, 5, 15)), ["ages-incomplete", "10-14"]),
        (life_table(["qx"], [0.05, "", 0.1, 0.1]), ["missing-value", "1-4"]),
        (life_table(["ex"], LX), ["column-not-found", "'ex'"]),
        (life_table(["qx male", "qx female"], QX, QX), ["choice-needed", "`sex=`"]),
    ],
)
def test_life_table_refusals(tmp_path, rows, cause):
    with refused(*cause):
        read_life_table_column(saved(tmp_path, rows))


@pytest.mark.parametrize(("name", "ages", "second"), [("1x1", 111, 0.00161), ("5x1", 24, 0.00097)])
def test_hmd_life_tables(shared, name, ages, second):
    path = shared / f"corpus/tables/hmd_USA_fltper_{name}.txt"
    table = read_life_table_column(path, TableOptions(year=1959))
    assert (table.column, len(table.ages), table.sex) == ("mx", ages, "female")
    assert list(table.values[:2]) == [0.02375, second]
    assert read_life_table_column(path, TableOptions(year=1959), column="lx").values[1] == 97_674
    with refused("choice-not-found", "female"):
        read_life_table_column(path, TableOptions(year=1959, sex="male"))
