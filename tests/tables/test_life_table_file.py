import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from popbridge.demography.model_life_tables import model_life_table
from popbridge.demography.mortality_levels import family_survivorship, table_survivorship
from popbridge.demography.survival_table import family_table
from popbridge.errors import Place, PopbridgeError
from popbridge.tables.kinds.life_table_file import format_table, parse_table, write_life_tables
from support import noted, refused

EXACT = family_table("cd-west", "female", [45, 62, 80])
TABLE = EXACT.round(5)
AGES = ["e0", "birth", *"1234", "B", *(f"{age}-{age + 4}" for age in range(0, 80, 5)), "80+", "IMR", "q(1,4)"]


def cells(table=TABLE):
    return [[f"{value:.5f}" for value in row] for row in table]


def parse(rows, separator=" ", notes=None):
    text = "\n".join(separator.join(row) for row in rows)
    return parse_table(text.encode(), Place("x.f"), [] if notes is None else notes)


def test_a_written_table_reads_back_exactly_without_notes():
    notes = []
    assert_array_equal(parse_table(format_table(EXACT), Place(), notes), EXACT)
    assert notes == []


@pytest.mark.parametrize("zero", ["0.", "."])
@pytest.mark.parametrize("separator", [" ", "   ", "\t", ",", ", ", ";", ""])
def test_separators_and_fixed_widths(separator, zero):
    rows = [[zero + cell[2:] if cell.startswith("0.") else cell for cell in row] for row in cells()]
    assert_allclose(parse(rows, separator), TABLE)


@pytest.mark.parametrize("separator", [" ", "\t", ";"])
def test_decimal_commas(separator):
    assert_allclose(parse([[cell.replace(".", ",") for cell in row] for row in cells()], separator), TABLE)


@pytest.mark.parametrize("separator", [" ", ","])
@pytest.mark.parametrize("columns", [1, 3])
@pytest.mark.parametrize(
    "labels",
    [
        AGES,
        [str(row) for row in range(1, 27)],
        [f"Row {row}" for row in range(1, 27)],
        ["Life expectancy:", *(f'"Age {row} to {row + 1}"' for row in range(25))],
        ["e(0)", *[""] * 25],
    ],
)
def test_row_labels(labels, columns, separator):
    rows = [["45", "62", "80"], *cells()[1:]]
    labelled = [[label, *row[:columns]] for label, row in zip(labels, rows, strict=True)]
    assert_allclose(parse(labelled, separator), TABLE[:, :columns])


def test_a_spreadsheets_error_is_no_comment_and_its_separator_line_no_row():
    lines = format_table(EXACT).splitlines(keepends=True)
    assert_array_equal(parse_table(b"sep=,\r\n" + b"".join(lines), Place(), []), EXACT)
    lines[3] = b"#DIV/0! " + lines[3].split(maxsplit=1)[1]
    with refused("not-a-number", "'#DIV/0!'", field="row 4, column 1"):
        parse_table(b"".join(lines), Place(), [])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("huge", ["1e308", "-1e308", "1e999"])
@pytest.mark.parametrize("row", [0, 1, 10, 24, 25])
def test_a_row_of_huge_numbers_is_refused_without_a_warning(row, huge):
    rows = [list(map(str, values[:2])) for values in EXACT]
    rows[row] = [huge, huge]
    with refused("out-of-range", f"row {row + 1}"):
        parse(rows)


def test_what_old_editors_leave():
    data = b"\xef\xbb\xbf# West\r\n\r\n" + format_table(EXACT) + b"\r\n\x1a"
    assert_array_equal(parse_table(data, Place(), []), EXACT)


@pytest.mark.parametrize("e0", [[45, 62], [98]])
def test_rates_per_thousand_even_when_under_one(e0):
    table, notes = family_table("cd-west", "female", e0), []
    rows = [[f"{value:.12f}" for value in row] for row in np.vstack([table[:24], 1000 * table[24:]])]
    assert_allclose(parse(rows, notes=notes), table)
    assert [(note.code, str(note.place)) for note in notes[-2:]] == [
        ("read-per-thousand", f"x.f, row {row}") for row in (25, 26)
    ]


@pytest.mark.parametrize(
    ("row", "column", "cell", "fault"),
    [
        (1, 3, "50", ["inconsistent-values", "50", "62"]),
        (1, 2, "sixty", ["not-a-number", "'sixty'"]),
        (9, 1, "high", ["not-a-number", "'high'"]),
        (9, 2, "nan", ["not-a-number", "'nan'"]),
        (9, 2, "", ["missing-value"]),
        (9, 3, "", ["wrong-length", "2 values"]),
        (1, 3, "", ["wrong-length", "2 values"]),
        (12, 2, "1.02", ["out-of-range", "1.02"]),
        (12, 2, "0", ["out-of-range"]),
        (24, 1, "1", ["out-of-range"]),
        (25, 1, "-0.1", ["out-of-range"]),
        (25, 1, "150", ["out-of-range", "150"]),
    ],
)
def test_a_fault_names_its_row_and_column(row, column, cell, fault):
    rows = cells()
    rows[row - 1][column - 1] = cell
    with refused(*fault, file="x.f", line=row, field=f"row {row}, column {column}"):
        parse(rows, ",")


def test_a_missing_row():
    with refused("wrong-length", 26, 25):
        parse(cells()[1:])


@pytest.mark.parametrize(
    ("row", "cell", "figures"),
    [(1, "64", ["62.00"]), (7, "0.9", ["2-6"]), (8, "1", ["3-6"])],
)
def test_rows_that_disagree_leave_a_note(row, cell, figures):
    rows, notes = cells(), []
    rows[row - 1][1] = cell
    parse(rows, notes=notes)
    noted(notes, "life-table-rows-disagree", *figures, field=f"row {row}, column 2")


@given(st.integers(0, 25), st.integers(0, 2), st.text("0123456789.,;e-+ x\t", max_size=8))
def test_a_mistyped_cell_is_refused_or_harms_no_other_row(row, column, cell):
    rows = cells()
    rows[row][column] = cell
    try:
        table = parse(rows)
    except PopbridgeError:
        return
    assert_allclose(np.delete(table, row, axis=0), np.delete(TABLE, row, axis=0))


def test_python_writes_a_file_from_any_mix_of_tables(fixtures, tmp_path):
    frame = pandas.read_csv(fixtures / "mortpak" / "probabilities.csv")
    notes = write_life_tables([model_life_table("cd-west", "female", 70), frame], tmp_path / "own.f")
    rows = np.loadtxt(tmp_path / "own.f")
    assert (rows[24, 0], rows[0, 1]) == pytest.approx((0.08198, 70))
    assert notes[-1].code == "life-tables-cover"
    with refused("argument-not-used", "`e0=`"):
        write_life_tables(frame, tmp_path / "other.f", e0=60)


# The two of the eighteen that differ most.
@pytest.mark.parametrize(("family", "sex"), [("cd-south", "male"), ("cd-east", "female")])
def test_a_familys_file_reads_back_within_the_stated_gap(family, sex, tmp_path):
    path, levels = tmp_path / f"family.{sex[0]}", np.arange(30, 90.1, 1.25)
    write_life_tables(family, path)
    found = table_survivorship(parse_table(path.read_bytes(), Place(), []), sex, levels).person_years
    expected = family_survivorship(family, sex, levels).person_years
    np.testing.assert_allclose(found[:, :80], expected[:, :80], rtol=0.006)
