"""Workbooks and CSV files that a colleague has edited.

`sent.xlsx` in fixtures/workbook was edited and saved by LibreOffice 7.4 and by R's openxlsx 4.2.8.
"""

import random

import numpy as np
import openpyxl
import pytest
from attrs import evolve
from openpyxl.comments import Comment

import popbridge as pb
from exchange_builders import short_example, written
from support import ROOT

FOLDER = ROOT / "fixtures/workbook"
SHARES = [10, 25, 25, 20, 12, 6, 2]


def with_code(notes, code):
    return [note for note in notes if note.code == code]


def refusal(call, *given, **options):
    with pytest.raises(pb.PopbridgeError) as caught:
        call(*given, **options)
    return caught.value.faults[0]


@pytest.fixture
def edited(tmp_path):
    """`cells` has a value, or a value and its number format, for each `Sheet!A1`."""

    def edit(cells, projection=None, change=lambda book: None):
        book = openpyxl.load_workbook(
            written(projection, tmp_path / "a.xlsx") if projection else FOLDER / "sent.xlsx"
        )
        for name, given in cells.items():
            sheet, _, cell = name.partition("!")
            book[sheet][cell].value, book[sheet][cell].number_format = (
                given if isinstance(given, tuple) else (given, "General")
            )
        change(book)
        book.save(tmp_path / "back.xlsx")
        return tmp_path / "back.xlsx"

    return edit


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_a_review_in_libreoffice(kind):
    back = pb.read(FOLDER / f"libreoffice-reviewed.{kind}")
    # 2025 has the format 0.0"%", and 2030 the format 0%.
    assert back.urban.percent.values.tolist() == [30, 45, 60]
    assert back.fertility.tfr.values.tolist() == [4.5, pytest.approx(1.8)]
    assert back.fertility.pattern.values.tolist() == [10, 27, *SHARES[2:]]
    assert back.mortality.life_expectancy.female[2025] == 68
    assert with_code(back.notes, "hidden-copy-left-out")[0].place.member == "sheet 'Old TFR'"
    settings, tfr = with_code(back.notes, "remarks-not-kept")
    assert (settings.sizes, tfr.sizes) == ((1,), (3,))
    for remark in ('"From the 2019 survey (vérifié, Żółć)" (comment on B5)', "on B8", '"Too low?" (C15)'):
        assert remark in tfr.message


def test_a_review_in_r():
    back = pb.read(FOLDER / "openxlsx-reviewed.xlsx")
    assert (back.urban.percent[2030], back.fertility.tfr[2030]) == (60, 1.8)
    assert [note.code for note in back.notes] == ["remarks-not-kept"] * 2
    assert "From the census" in back.notes[0].message
    assert pb.read(FOLDER / "openxlsx-number.xlsx").fertility.tfr[2050] == 1.8
    place = refusal(pb.read, FOLDER / "openxlsx-formula.xlsx").place
    assert (place.member, place.line) == ("sheet 'TFR'", 35)


def test_r_keeps_a_formulas_old_result_and_that_is_pointed_out():
    notes = with_code(pb.read(FOLDER / "openxlsx-old-result.xlsx").notes, "formulas-may-be-stale")
    assert [note.place.member for note in notes] == ["sheet 'TFR'", "sheet 'Life expectancy'"]


@pytest.mark.parametrize(
    "cell", [(0.6, "0%"), (0.6, "0.00%;[Red]-0.00%"), (60, '0" %"'), "60%", "60,0 %", 60]
)
def test_an_urban_share_is_what_the_cell_shows(edited, cell):
    back = pb.read(edited({"Urban share!B15": cell}))
    assert back.urban.percent[2030] == 60
    assert not with_code(back.notes, "percent-format-ignored")
    assert pb.read(FOLDER / "urban-percent.xlsx").urban.percent[2030] == 60


@pytest.mark.parametrize("cell", ["TFR!B15", "Population!B5", "Life expectancy!B15"])
@pytest.mark.parametrize("given", [(0.9, "0%"), "90%"])
def test_a_percent_with_no_meaning_is_refused_at_its_cell(edited, cell, given):
    fault = refusal(pb.read, edited({cell: given}))
    assert (fault.code, fault.place.line) == ("percent-without-meaning", int(cell.partition("!B")[2]))


def test_a_percent_format_over_a_plain_number_is_pointed_out(edited):
    back = pb.read(edited({"TFR!B5": (4.5, "0%"), "Urban share!B5": (30, "0%")}))
    assert back == pb.read(FOLDER / "sent.xlsx")
    assert len(with_code(back.notes, "percent-format-ignored")) == 2


def test_a_sex_ratio_and_a_growth_rate_may_be_percents(edited):
    assert pb.read(edited({"Sex ratio at birth!B5": (1.03, "0%")})).fertility.sex_ratio_at_birth[2020] == 103
    example = short_example()
    urban = pb.Urban(pb.Population(*example.population.counts / 4), growth=pb.UrbanGrowth(3, 1))

    def change(book):
        cell = next(row for row in book["Settings"].iter_rows() if row[0].value == "Urban growth")[1]
        cell.value, cell.number_format = 0.045, "0.0%"

    assert pb.read(edited({}, evolve(example, urban=urban), change)).urban.growth.urban == 4.5


@pytest.mark.parametrize("seed", range(8))
def test_any_shares_may_be_shown_as_percents_on_either_scale(edited, seed):
    chance, whole = random.Random(seed), (1, 100)[seed % 2]
    shown = chance.sample(range(7), chance.randint(1, 7))
    cells = {
        f"Fertility pattern!B{at + 5}": (share / 100, "0%") if at in shown else share * whole / 100
        for at, share in enumerate(SHARES)
    }
    values = pb.read(edited(cells)).fertility.pattern.values
    np.testing.assert_allclose(100 * values / values.sum(), SHARES)


def test_a_percent_among_shares_of_an_unknown_scale_is_refused(edited):
    cells = {f"Fertility pattern!B{at + 5}": 10 * share for at, share in enumerate(SHARES)}
    fault = refusal(pb.read, edited(cells | {"Fertility pattern!B5": (0.1, "0%")}))
    assert fault.code == "percents-among-numbers"


def test_a_hidden_input_is_still_read_and_says_so(edited):
    back = pb.read(edited({}, change=lambda book: setattr(book["TFR"], "sheet_state", "hidden")))
    assert back == pb.read(FOLDER / "sent.xlsx")
    assert [note.code for note in back.notes] == ["hidden-input-read"]


@pytest.mark.parametrize(
    "cell",
    [
        *("TFR!D7", "TFR!A20", "TFR!B20", "TFR!C1", "TFR!A3", "TFR!D4", "Fertility pattern!N6"),
        *("Fertility pattern!M4", "Settings!D5", "Settings!C5", "Settings!A30", "Summary!P6", "Summary!A50"),
        *("Sources!C5", "Sources!A6", "Record!C5"),
    ],
)
def test_a_remark_anywhere_is_quoted(edited, cell):
    back = pb.read(edited({cell: "Ask about 2019"}))
    assert back == pb.read(FOLDER / "sent.xlsx")
    (note,) = back.notes
    assert note.code == "remarks-not-kept"
    assert f'"Ask about 2019" ({cell.partition("!")[2]})' in note.message


def test_strict_counts_remarks_as_a_loss_once(edited, tmp_path, command):
    path = edited({}, change=lambda book: setattr(book["TFR"]["B5"], "comment", Comment("Too high", "")))
    saved = tmp_path / "saved.pjn.json"
    assert refusal(pb.write, pb.read(path), saved, strict=True).code == "remarks-not-kept"
    assert "Too high" in command("run", path, "-o", saved, "--strict").stderr
    assert not saved.exists()
    pb.write(pb.read(path), saved)
    assert pb.write(pb.read(saved), tmp_path / "again.pjn.json", strict=True) == []


@pytest.mark.parametrize(
    ("changes", "cell"),
    [
        ({",4.5,\n": ",4.5,Too high\n"}, "F"),
        ({",4.5,\n": ",4.5,,Too high\n"}, "G"),
        ({",4.5,\n": ",4.5,,Too high\n", ",text\n": ",text,\n"}, "G"),
        ({",Example\n": ",Example,Too high\n", ",text\n": ",text,Remarks\n"}, "G"),
        ({",940000.0,\n": ",940000.0,,Too high\n", ",text\n": ",text,Remarks\n"}, "G"),
        ({"\nend,": "\nToo high,,,,,\nend,"}, "A"),
    ],
)
def test_a_remark_in_our_csv_is_quoted(tmp_path, changes, cell):
    path = written(short_example(), tmp_path / "a.csv")
    text = path.read_text("utf-8")
    for old, new in changes.items():
        text = text.replace(old, new, 1)
    path.write_text(text, "utf-8")
    back = pb.read(path)
    assert back == short_example()
    assert f'"Too high" ({cell}{text[: text.index("Too high")].count(chr(10)) + 1})' in back.notes[0].message
    assert refusal(pb.write, back, tmp_path / "a.json", strict=True).code == "remarks-not-kept"


def test_a_percent_in_our_csv(tmp_path):
    path = written(pb.read(FOLDER / "sent.xlsx"), tmp_path / "a.csv")
    path.write_text(path.read_text("utf-8").replace("percent,2030,,,40.0", "percent,2030,,,60%"), "utf-8")
    assert pb.read(path).urban.percent[2030] == 60


LONG = ('word, "quoted"; ' * 9_000).strip(), "line 12\n" * 20_000 + "end"


@pytest.mark.parametrize("format", ["json", "csv", "aim", "pjnz", "dp", "upd", "sdmx", "sdmx-csv"])
def test_long_texts_come_back(format, tmp_path):
    projection = pb.run(evolve(short_example(), title=LONG[0], sources={"fertility": LONG[1]}))
    back = pb.read(written(projection, tmp_path / f"a.{format}", format))
    assert back.title == LONG[0]
    assert back.sources["fertility"].split() == LONG[1].split()


def test_a_text_that_a_format_cannot_hold_is_pointed_out(tmp_path):
    notes = pb.write(evolve(short_example(), title=LONG[0]), tmp_path / "a.xlsx")
    assert with_code(notes, "text-cut-short")[0].place.field == "title"
    assert pb.read(tmp_path / "a.xlsx").title == LONG[0][:32_767]
    with pytest.raises(pb.PopbridgeError) as caught:
        pb.write(evolve(short_example(), title="x" * 2_100_000), tmp_path / "a.csv")
    assert caught.value.faults[-1].code == "not-readable-again"
    assert not (tmp_path / "a.csv").exists()
