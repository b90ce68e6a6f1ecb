import numpy as np
import openpyxl
import pytest

import popbridge as pb
from builders import SPECTRUM_FILES, blocks, members, stored
from exchange_builders import sample, short_example, written
from popbridge.demography.survival import life_expectancy
from support import noted, refused


@pytest.fixture
def edited(tmp_path):
    """Write a workbook, change it with openpyxl, and give its path."""

    def edit(projection, change):
        path = written(projection, tmp_path / "edited.xlsx")
        book = openpyxl.load_workbook(path)
        change(book)
        book.save(path)
        return path

    return edit


def put(sheet, cell, value):
    return lambda book: book[sheet].__setitem__(cell, value)


def setting(label, value):
    def change(book):
        next(row for row in book["Settings"].iter_rows() if row[0].value == label)[1].value = value

    return change


def rows(book, name):
    return list(book[name].iter_rows(min_row=4, values_only=True))


def test_openpyxl_finds_the_numbers_in_persons(tmp_path):
    projection = pb.run(short_example())
    book = openpyxl.load_workbook(written(projection, tmp_path / "a.xlsx"))
    assert book.sheetnames[:4] == ["Settings", "Summary", "Population", "TFR"]
    assert rows(book, "Population")[:2] == [("Age", "Male", "Female"), ("0-4", 1_110_000, 1_084_000)]
    assert rows(book, "Population")[-1] == ("80+", 17_000, 24_000)
    assert rows(book, "TFR")[1:3] == [(2020, 4.5), (2021, None)]
    assert rows(book, "TFR")[-1] == (2050, 2.5)
    assert rows(book, "Summary")[1][:3] == ("Total population", "persons", pytest.approx(13_198_000))
    assert rows(book, "Projected population")[-1] == (
        "Female",
        "80+",
        *projection.results.population[:, 1, -1],
    )


def test_a_workbook_saved_again_keeps_its_results(edited):
    before = sample("spectrum-like")
    after = pb.read(edited(before, lambda book: None))
    assert not after.all_notes
    np.testing.assert_allclose(after.results.population, before.results.population, rtol=1e-15)


def test_blank_years_are_interpolated_and_an_edit_drops_the_results(edited):
    def change(book):
        for cell, value in (("B5", 4), ("B6", None), ("B7", " "), ("B8", "2,5")):
            book["TFR"][cell] = value

    after = pb.read(edited(sample("spectrum-like"), change))
    assert after.fertility.tfr.dense(after.years).tolist() == [4, 3.5, 3, 2.5]
    assert after.results is None
    noted(after.notes, "results-left-out")


def test_results_do_not_outlive_an_edit_when_the_record_is_deleted(edited):
    def change(book):
        book["TFR"]["B6"] = 1
        del book["Record"]

    assert pb.read(edited(sample("spectrum-like"), change)).results is None


def test_a_new_title_keeps_the_results(edited):
    after = pb.read(edited(sample("spectrum-like"), setting("Title", "High variant")))
    assert (after.title, after.results.years) == ("High variant", (2000, 2001, 2002, 2003))


def test_a_later_final_year_holds_the_inputs_level(edited):
    before = sample("spectrum-like")
    after = pb.read(edited(before, setting("Final year", 2005)))
    assert after.results is None
    assert after.fertility.tfr.dense(after.years)[-1] == pytest.approx(before.fertility.tfr.values[-1])
    assert after.mortality.survival.male.values == pytest.approx(before.mortality.survival.male.values)


def test_an_edited_life_expectancy_rescales_only_its_own_survival_ratios(edited):
    before = sample("spectrum-like")
    after = pb.read(edited(before, put("Life expectancy", "C7", 55)))
    old, new = (one.mortality.survival.dense(one.years) for one in (before, after))
    assert life_expectancy(new)[2, 1] == pytest.approx(55, abs=1e-9)
    assert np.argwhere(~np.isclose(old, new, 1e-14, 0).all(axis=-1)).tolist() == [[2, 1]]
    assert after.results is None
    gap = abs(55 - life_expectancy(old)[2, 1])
    noted(after.notes, "life-expectancy-edited", "female", " 1 ", 2002, f" {gap:.2f} ")


def test_life_expectancies_added_beside_five_year_ratios_take_effect(edited):
    def change(book):
        for _, male, female in book["Life expectancy"].iter_rows(min_row=5, max_col=3):
            male.value = female.value = None
        book["Life expectancy"]["B5"], book["Life expectancy"]["C5"] = 50, 54

    after = pb.read(edited(sample("five-year"), change))
    assert pb.indicators(after, ["e0_female"])["e0_female"][2030] == pytest.approx(54)


def test_deleting_the_survival_sheet_lets_a_model_decide(edited):
    def change(book):
        setting("Model life table", "CD-West")(book)
        del book["Survival"]

    mortality = pb.read(edited(sample("spectrum-like"), change)).mortality
    assert (mortality.model, mortality.survival) == ("cd-west", None)


def test_migration_can_be_typed_into_its_empty_sheet(edited):
    def change(book):
        book["Net migration"]["B5"], book["Net migration"]["C5"] = 100, -40

    after = pb.read(edited(short_example(), change))
    assert pb.indicators(after, ["net_migration"])["net_migration"][2025] == pytest.approx(60)
    noted(after.notes, "cleared-input", "rogers-castro", field="migration.pattern")


def test_a_planners_own_additions_do_no_harm(edited):
    def change(book):
        book["TFR"].title = "Fécondité"
        sheet = book["Population"]
        sheet.insert_rows(1, 2)
        sheet.insert_cols(1)
        sheet.append([None, "Total", 1, 2])
        sheet.append([None, "Source: census"])
        sheet["F8"], sheet["G8"] = "check this", 12
        book.create_sheet("Workings")["A1"] = 5

    after = pb.read(edited(short_example(), change))
    assert after == short_example()
    noted(after.notes, "unread-numbers", " G ", member="sheet 'Population'")
    noted(after.notes, "unread-sheet", member="sheet 'Workings'")


@pytest.mark.parametrize(("sheet", "is_kept"), [("Summary", False), ("Projected population", True)])
def test_an_edit_of_the_results_is_pointed_out(edited, sheet, is_kept):
    after = pb.read(edited(sample("spectrum-like"), put(sheet, "D6", 2.5)))
    noted(after.notes, "edited-output", member=f"sheet '{sheet}'")
    assert (2.5 in after.results.population) == is_kept


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (put("TFR", "B6", 45), ["out-of-range", "sheet 'TFR', line 6, column B", 45, 20]),
        (put("TFR", "B6", "high"), ["not-a-number", "sheet 'TFR', line 6, column B", "'high'"]),
        (put("TFR", "B6", "=B5*0.9"), ["not-a-number", "line 6, column B", "formula"]),
        (put("TFR", "A6", 2000), ["given-twice", "line 6, column B", "fertility.tfr", 2000]),
        (put("TFR", "A6", None), ["not-a-year", "line 6, column A"]),
        (put("TFR", "B4", "Taux"), ["missing-value", "line 4, column B"]),
        (
            put("Survival", "D9", None),
            ["missing-value", "column D", "mortality.survival (male, 2001, age 4)"],
        ),
        (put("Survival", "D9", 1.2), ["out-of-range", "line 9, column D", 1.2]),
        (put("Population", "C7", -1), ["out-of-range", "sheet 'Population', line 7, column C", -1]),
        (put("Life expectancy", "B6", 0), ["out-of-range", "e0_male", 2001, 20, 100]),
        (lambda book: book["Population"].delete_rows(85), ["ages-incomplete", "sheet 'Population'", "65+"]),
        (lambda book: book["Net migration"].delete_cols(3), ["missing-value", "migration.net", "females"]),
        (lambda book: book.copy_worksheet(book["TFR"]), ["given-twice", "sheet 'TFR Copy'", "'TFR'"]),
        (lambda book: book.remove(book["TFR"]), ["missing-value", "fertility.tfr"]),
        (setting("Fertility model", "un-asia"), ["given-twice", "fertility.pattern", "'un-asia'"]),
        (setting("Model life table", "cd-west"), ["inconsistent-values", "sheet 'Settings'", "cd-west"]),
        (setting("Method", "fast"), ["unknown-name", "sheet 'Settings', line 13, column B", "'fast'"]),
        (setting("Base month", 7), ["not-a-date", "sheet 'Settings'"]),
        (put("Record", "B5", 4), ["newer-version", "version 4", "version 3"]),
    ],
)
def test_a_bad_edit_is_refused_at_its_cell(edited, change, fault):
    with refused(*fault, file="edited.xlsx"):
        pb.read(edited(sample("spectrum-like"), change))


def test_a_title_is_never_a_formula(tmp_path):
    cell = openpyxl.load_workbook(written(sample("described"), tmp_path / "a.xlsx"))["Settings"]["B5"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_another_workbook_is_pointed_to_new(fixtures):
    with refused("not-a-projection", "popbridge.new"):
        pb.read(fixtures / "tables" / "population.xlsx")


@pytest.mark.parametrize("name", SPECTRUM_FILES)
def test_a_tfr_edit_changes_only_the_tfr_and_the_flag_of_a_real_file(name, shared, edited, command, tmp_path):
    original, out = shared / "corpus" / "spectrum" / name, tmp_path / "out.pjnz"
    path = edited(pb.read(original), put("TFR", "B25", 3.25))
    assert command("convert", path, out, "--template", original).exit_code == 0
    old, new = members(original), members(out)
    assert [one[-3:].upper() for one in old if old[one] != new[one]] == [".DP"]
    old, new = blocks(original), blocks(out)
    assert {tag for tag in old | new if old[tag] != new[tag]} == {"<TFR MV>", "<ProjectionValid MV2>"}
    was, now = stored(old, "<TFR MV>")[0], stored(new, "<TFR MV>")[0]
    assert now[was != now].tolist() == [3.25]
