"""A sheet shows the value in force, and what is typed there becomes the value."""

import numpy as np
import openpyxl
import pytest
from attrs import evolve

import popbridge as pb
from builders import MALAWI, METHODS, example, random_projection
from exchange_builders import written
from popbridge.formats import long_csv
from popbridge.formats._tabular.flatten import flatten
from support import noted, refused


def saved_again(projection, path, change=lambda book: None):
    book = openpyxl.load_workbook(written(projection, path))
    change(book)
    book.save(path)
    return pb.read(path)


def migrants(projection):
    return pb.run(projection).results.migrants.sum(axis=2)


def summed(method="calendar"):
    return pb.aggregate([random_projection(seed, method=method, first_year=2020, span=15) for seed in (1, 2)])


def assert_typed_migrants_hold(projection, path, value):
    before = migrants(projection)
    rows = np.isin(projection.years, range(2025, 2031))

    def change(book):
        cells = list(book["Net migration"].iter_rows(min_row=5, max_col=3))
        assert [[male.value, female.value] for _, male, female in cells] == pytest.approx(before)
        for row in np.flatnonzero(rows):
            cells[row][1].value = cells[row][2].value = value

    after = migrants(saved_again(projection, path, change))
    assert after[rows] == pytest.approx(value, rel=1e-9)
    assert after[~rows] == pytest.approx(before[~rows], rel=1e-9)


@pytest.mark.parametrize("method", METHODS[:2])
def test_net_migration_typed_for_a_sum(tmp_path, method):
    assert_typed_migrants_hold(summed(method), tmp_path / "a.xlsx", -50)


def test_net_migration_typed_for_a_real_upd_file(shared, tmp_path):
    projection = pb.read(shared / "corpus/upd/Malawi_454_22.upd")
    assert_typed_migrants_hold(projection, tmp_path / "a.xlsx", -5000)


def test_totals_beside_counts_still_add_where_the_file_does_not_show_their_sum(tmp_path, monkeypatch):
    """Release 0.1 saved its tables so."""
    monkeypatch.setattr(long_csv, "flatten", lambda projection, in_force: flatten(projection))
    path = written(
        evolve(example(), migration=pb.Migration(counts=pb.SexAgeSeries([10] * 17, [0] * 17))),
        tmp_path / "a.csv",
    )
    with path.open("a") as file:
        file.write("migration.net,2020,male,,30,\nmigration.net,2020,female,,5,\n")
    after = pb.read(path)
    assert migrants(after)[-1] == pytest.approx([200, 5])
    noted(after.notes, "migration-added", " 35 ", field="migration.net")


def test_rates_are_shown_as_migrants_and_cannot_be_typed_over(tmp_path):
    projection = evolve(example(), migration=pb.Migration(rates=pb.SexAgeSeries([0.01] * 17, [0] * 17)))
    path = tmp_path / "a.xlsx"
    assert saved_again(projection, path).migration == projection.migration
    assert openpyxl.load_workbook(path)["Net migration"]["B6"].value == pytest.approx(
        migrants(projection)[1, 0]
    )
    with refused("migration-as-rates", field="net_migration"):
        saved_again(projection, path, lambda book: book["Net migration"].__setitem__("B6", 5))


@pytest.mark.parametrize("sheet", ["Net migration", "Migrants by age"])
def test_deleting_one_of_the_two_sheets_keeps_the_migrants_and_says_so(tmp_path, sheet):
    after = saved_again(summed(), tmp_path / "a.xlsx", lambda book: book.remove(book[sheet]))
    assert migrants(after) == pytest.approx(migrants(summed()))
    most = np.abs(migrants(after).sum(axis=1)).max()
    noted(after.notes, "cleared-but-counted", f" {most:,.0f} ", field="migration.net")


@pytest.mark.parametrize("people_too", [False, True])
def test_another_first_year_for_the_same_people_is_warned_of(tmp_path, people_too):
    def change(book):
        next(row for row in book["Settings"].iter_rows() if row[0].value == "First year")[1].value = 2030
        book["Population"]["B5"].value += 1000 * people_too

    notes = saved_again(example(), tmp_path / "a.xlsx", change).notes
    if people_too:
        assert "first-year-relabelled" not in [note.code for note in notes]
    else:
        noted(notes, "first-year-relabelled", f"{example().population.counts.sum():,.0f}", 2020, 2030)


def test_numbers_halfway_between_two_in_single_precision_are_not_taken_for_edits(tmp_path):
    single = example().population.counts.astype("f4") / np.float32(7e3)
    halfway = single.astype(float) + np.spacing(single) / 2
    after = saved_again(pb.run(evolve(example(), population=pb.Population(*halfway))), tmp_path / "a.xlsx")
    assert after.results is not None
    assert not after.notes


def test_a_real_sum_saved_unedited_is_not_said_to_be_changed(shared, tmp_path):
    total = pb.aggregate([shared / "corpus/spectrum" / name for name in MALAWI])
    after = saved_again(total, tmp_path / "a.xlsx")
    assert after.results is not None
    assert [note.message for note in after.notes] == [note.message for note in total.notes]


def test_a_typed_edit_says_that_extra_deaths_stay_fixed(tmp_path):
    projection = pb.run(random_projection(3))
    typed = saved_again(projection, tmp_path / "a.xlsx", lambda book: book["TFR"].__setitem__("B7", 12))
    edited = pb.edit(projection, set={"tfr": 12}, years=2002)
    noted(typed.all_notes, "extra-deaths-fixed", noted(edited.notes, "extra-deaths-fixed").message)
