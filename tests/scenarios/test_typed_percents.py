"""`30%` is taken wherever a percent has a meaning, and refused elsewhere."""

import pytest

import popbridge as pb
from popbridge.methods.extrapolation.trends import extrapolate
from support import ROOT

SENT = ROOT / "fixtures/workbook/sent.xlsx"


@pytest.mark.parametrize(
    "level", ["0.7%", " 0.7 % ", "2020=0.7%,2030=0.7", {2020: "0.7%", 2030: 0.7}, ["0.7%"] * 11]
)
def test_an_urban_share(level):
    edited = pb.edit(SENT, set={"percent_urban": level})
    assert edited.urban.percent[2025] == 0.7
    assert "fraction-as-percent" not in [note.code for note in edited.all_notes]


def test_on_the_command_line(command, tmp_path):
    command("edit", SENT, "--set", "percent-urban=30%", "--multiply", "tfr=90%", "-o", tmp_path / "a.json")
    edited = pb.read(tmp_path / "a.json")
    assert (edited.urban.percent[2030], edited.fertility.tfr[2030]) == (30, pytest.approx(3.15))


def test_a_percent_that_is_added_is_points():
    edited = pb.edit(SENT, add={"percent_urban": "5%"})
    assert edited.urban.percent[2030] == 45
    assert "percentage-points" in [note.code for note in edited.all_notes]


def test_shares_of_fertility():
    assert pb.edit(SENT, pattern="10%,27%,23%,20%,12%,6%,2%") == pb.edit(SENT, pattern="10,27,23,20,12,6,2")


def test_a_growth_rate(command):
    path = ROOT / "fixtures/minimal/districts.csv"
    plain, typed = (extrapolate(path, "geometric", 2030, rate=rate).populations for rate in (2, "2%"))
    assert plain == typed
    printed = [
        command("extrapolate", path, "--method", "geometric", "--to", "2030", "--rate", rate).stdout
        for rate in ("2", "2%")
    ]
    assert printed[0] == printed[1] != ""


@pytest.mark.parametrize(
    "change", [{"set": {"tfr": "90%"}}, {"add": {"net_migration": "1%"}}, {"multiply": {"tfr": "-10%"}}]
)
def test_a_percent_with_no_meaning_is_refused(change):
    with pytest.raises(pb.PopbridgeError) as caught:
        pb.edit(SENT, **change)
    assert caught.value.faults[0].code == "percent-without-meaning"
