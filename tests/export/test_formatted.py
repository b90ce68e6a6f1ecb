import openpyxl
import pytest

import popbridge
from chart_builders import EXAMPLE, example, results_only
from popbridge.errors import PopbridgeError
from popbridge.export.choice import COLUMNS
from support import FIXTURES


def saved(tmp_path, sources, **choices):
    popbridge.extract(sources, tmp_path / "a.xlsx", formatted=True, **choices)
    return openpyxl.load_workbook(tmp_path / "a.xlsx").worksheets


def parts_of(sheet):
    """The text above the table, its headings and its rows."""
    rows = list(sheet.values)
    header = sheet[sheet.freeze_panes].row - 2
    return " ".join(row[0] or "" for row in rows[:header]), rows[header], rows[header + 1 :]


def test_a_workbook_says_what_it_holds_and_keeps_every_digit(tmp_path):
    sources = [
        results_only(region_name="East", area_code="007", sources={"population": "Census of 2000"}),
        results_only(region_name="West", population=results_only().results.population / 3),
    ]
    choices = {"ages": "6-13", "sex": ["male", "both"], "scale": "thousands", "until": 2001}
    sheet, notes = saved(tmp_path, sources, total=True, wide=True, **choices)
    text, headings, rows = parts_of(sheet)
    assert all(part in text for part in ("Population aged 6-13, 2000-2001", "thousands", "31 December"))
    assert headings == ("Area", "Code", "Indicator", "Sex", "2000", "2001")
    assert rows[0] == ("East", "007", "Population aged 6-13", "Males", 0.8, 1.6)
    assert rows[2][4] == pytest.approx(0.8 / 3, rel=1e-15)
    assert (rows[-1][0], *rows[-1][3:]) == ("Total", "Both sexes", pytest.approx(3.2), pytest.approx(6.4))
    last = sheet.cell(sheet.max_row, 6)
    assert (last.number_format, last.font.bold) == ("#,##0.0", True)
    assert (sheet.freeze_panes, sheet.print_title_rows) == ("E6", "$5:$5")
    assert sheet.sheet_properties.pageSetUpPr.fitToPage
    assert ("Population (East)", "Census of 2000") in notes.values


@pytest.mark.parametrize("wide", [False, True])
@pytest.mark.parametrize("table", COLUMNS)
def test_every_table_has_the_plain_extracts_figures_under_labels_that_differ(tmp_path, table, wide):
    choices = {"table": table, "year": [2030, 2040], "total": True}
    _, headings, rows = parts_of(saved(tmp_path, FIXTURES / "regions", wide=wide, **choices)[0])
    plain = popbridge.results_table(FIXTURES / "regions", **choices)
    measures = [name for name in COLUMNS[table] if isinstance(plain[name][0], float)]
    rows, count = [row[: len(list(filter(None, headings)))] for row in rows], 2 if wide else len(measures)
    assert sorted(cell for row in rows for cell in row[-count:]) == pytest.approx(
        sorted(cell for name in measures for cell in plain[name])
    )
    assert len({row[:-count] for row in rows}) == len(rows)


def test_unlike_units_steps_and_days_have_their_columns(tmp_path):
    sources = [example(title="A"), example(title="B", method="five-year")]
    _, headings, rows = parts_of(saved(tmp_path, sources, indicator=["births", "tfr"], year=2025)[0])
    assert headings == ("Area", "Year", "Indicator", "Unit", "Years in a step", "Counted on", "Value")
    assert rows[1][3:6] == ("births per woman", 1, "31 December")
    assert rows[2][3:6] == ("persons", 5, "not stated")


@pytest.mark.parametrize("text", ["=1+1", "{=A1}", "http://example.org", "&P"])
def test_users_text_stays_text(tmp_path, text):
    sources = [results_only(title=text, sources={text: text}), results_only(title="B")]
    sheets = saved(tmp_path, sources, ages="6", title=text)
    cells = [cell for sheet in sheets for row in sheet for cell in row if cell.value == text]
    assert len(cells) > 4
    assert {(cell.data_type, cell.hyperlink) for cell in cells} == {("s", None)}


@pytest.mark.parametrize(
    ("name", "choices", "code"),
    [("a.csv", {"formatted": True}, "formatted-not-xlsx"), ("a.xlsx", {"title": "A"}, "title-not-formatted")],
)
def test_a_choice_that_would_be_passed_over_is_refused(tmp_path, name, choices, code):
    with pytest.raises(PopbridgeError) as error:
        popbridge.extract(EXAMPLE, tmp_path / name, **choices)
    assert (error.value.faults[0].code, list(tmp_path.iterdir())) == (code, [])


@pytest.mark.corpus
def test_malawis_regions_with_their_total(command, tmp_path, shared):
    files = sorted((shared / "corpus/spectrum").glob("malawi-*-6.36.pjnz"))
    chosen = (
        "--ages 6-13 --indicator women_15_49 --sex male --sex female --year 2025 --total --wide --formatted"
    )
    assert command("extract", *files, *chosen.split(), "-o", tmp_path / "a.xlsx").exit_code == 0
    _, _, rows = parts_of(openpyxl.load_workbook(tmp_path / "a.xlsx").active)
    people = sum(popbridge.read(file).results.population[2025 - 1970] for file in files)
    assert [row[4] for row in rows if row[0] == "Total"] == pytest.approx(
        [people[1, 15:50].sum(), *people[:, 6:14].sum(axis=1)]
    )
