"""`run`, as a notebook calls it."""

import datetime

import numpy as np
import pandas
import pytest

from popbridge.methods import mortpak
from support import FIXTURES, refused

FOLDER = FIXTURES / "mortpak"
CHILDREN = FOLDER / "children.csv"


@pytest.mark.parametrize(
    ("date", "year"),
    [
        (datetime.date(1974, 2, 1), 1974 + 31 / 365),
        (pandas.Timestamp("1974-02-01"), 1974 + 31 / 365),
        ("1974-02", 1974 + 45 / 365),
        (1974.25, 1974.25),
        (1974, 1974.5),
    ],
)
def test_a_date_in_any_form(date, year):
    report = mortpak.run("qfive", CHILDREN, date=date, family="cd-west")
    assert report.rows[0]["date"] + report.rows[0]["years_before"] == pytest.approx(year)
    assert ("middle-of-year" in [note.code for note in report.notes]) == (date == 1974)


def test_an_argument_is_blamed_only_if_it_was_given():
    table = pandas.read_csv(CHILDREN)
    with refused("out-of-range", "`mean_age=`", 50, file="the DataFrame"):
        mortpak.run("qfive", table, date=1974.3, mean_age=50)
    with refused("out-of-range", "mean_age", 50, file="the DataFrame") as caught:
        mortpak.run("qfive", table.assign(mean_age=50), date=1974.3)
    assert "`mean_age=`" not in str(caught.value)


def test_several_dataframes_are_told_apart_and_saved(tmp_path):
    tables = [pandas.read_csv(FOLDER / name) for name in ("rates.csv", "rates-later.csv")]
    rows = mortpak.run("LIFTB", tables, output=tmp_path / "own.f").to_pandas().query("age == 0")
    assert rows["file"].tolist() == ["the DataFrame 1", "the DataFrame 2"]
    assert np.loadtxt(tmp_path / "own.f")[0] == pytest.approx(rows["ex"].tolist())


def test_a_selector_gives_the_sex():
    table = f"{FOLDER}/patterns.csv#sex=male"
    assert mortpak.run("liftb", table).rows[0]["qx"] == pytest.approx(0.09905)
    assert mortpak.run("bestft", table, family="cd-west").rows[0]["sex"] == "male"


@pytest.mark.parametrize(
    ("call", "fault"),
    [
        (lambda: mortpak.run("qsix"), ["unknown-name", "'qsix'"]),
        (lambda: mortpak.run("liftb", sex="male"), ["missing-argument", "`tables=`"]),
        (lambda: mortpak.run("stable", FOLDER / "rates.csv"), ["missing-argument", "`growth_rate=`"]),
        (
            lambda: mortpak.run("icm", FOLDER / "probabilities.csv", output="x.f"),
            ["argument-not-used", "`output=`"],
        ),
        (
            lambda: mortpak.run("fertpf", FOLDER / "parities.csv", age_at="Survey"),
            ["unknown-name", "`age_at=`"],
        ),
        (lambda: mortpak.qfive(pandas.read_csv(CHILDREN), 1974.3), ["wrong-type", "`mortpak.run()`"]),
    ],
)
def test_refusals(call, fault):
    with refused(*fault):
        call()


def test_a_bare_last_age_is_a_closed_group_as_in_mortpak():
    *_, last_given, open_group = mortpak.run("liftb", FOLDER / "rates.csv", sex="female").rows
    assert (last_given["age"], last_given["mx"], open_group["age"]) == (75, pytest.approx(0.08607), 80)
