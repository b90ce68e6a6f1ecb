import datetime

import pytest

from popbridge.demography.dates import decimal_date
from popbridge.tables import TableOptions, read_columns
from support import noted, refused
from table_builders import as_xlsx, saved


@pytest.fixture
def read(tmp_path):
    def read(content, *required, optional=(), aliases=None, **options):
        path = saved(tmp_path, content.encode() if isinstance(content, str) else content)
        return read_columns(
            path, TableOptions(**options), required=required, optional=optional, aliases=aliases
        )

    return read


def test_titles_aliases_totals_and_footers(read):
    text = (
        "Census;;\n\nAge group; WOMEN (thousands) ;Children Ever Born;dead\n"
        "15-19;1,5;20;\n\n20 to 24;2,5;30;4\n"
        "Total;4,0;50;4\nSource: a census\n"
    )
    table = read(
        text, "age", "women", "born", optional=("dead", "x"), aliases={"born": ["children_ever_born"]}
    )
    assert (len(table), "dead" in table, "x" in table) == (2, True, False)
    assert list(table.ages()) == [15, 20]
    assert list(table.numbers("women")) == [1.5, 2.5]
    assert list(table.counts("women")) == [1500, 2500]
    assert table.numbers_or_blanks("dead") == [None, 4]
    noted(table.notes, "scale-read", "thousands")


def test_errors_name_the_sheet_line_and_column(read):
    table = read(as_xlsx(Data=[["Title"], ["Age", "Women"], [15, 5], ["old", "many"]]), "age", "women")
    with refused("not-a-number", "'many'", member="sheet 'Data'", line=4, field="column 'Women'"):
        table.numbers("women")
    with refused("not-an-age", "'old'", line=4, field="column 'Age'"):
        table.ages()


def test_a_wrong_total_is_refused(read):
    with refused("total-differs", 99, 23, line=4, field="column 'n'"):
        read("age,n\n0,11\n5,12\nTotal,99\n", "age", "n").counts("n")


def test_case_tells_survivors_from_person_years(read):
    assert list(read("age,Lx,l(x)\n0,97,100\n", "age", "lx").numbers("lx")) == [100]


@pytest.mark.parametrize(
    ("cells", "years"),
    [
        (["2010", "2010.5"], [2010, 2010.5]),
        (["2010-01-01", "1 July 2020"], [2010, 2020 + 181 / 365]),
        (["01/02/2010", "31/12/2010"], [2010 + 31 / 365, 2010 + 364 / 365]),
        (["01/02/2010", "12/31/2010"], [2010 + 1 / 365, 2010 + 364 / 365]),
        ([datetime.date(2010, 2, 1), "1974-04"], [2010 + 31 / 365, 1974 + 104 / 365]),
    ],
)
def test_years_and_dates(read, cells, years):
    table = read(as_xlsx(S=[["Année", "n"], *([cell, 1] for cell in cells)]), "year")
    assert table.years() == pytest.approx(years, abs=1e-9)


def test_a_month_is_the_same_date_in_a_table_and_in_a_setting(read):
    months = [f"1974-{month:02}" for month in range(1, 13)]
    table = read("year,n\n" + "".join(f"{month},1\n" for month in months), "year")
    assert table.years().tolist() == [decimal_date(month, []) for month in months]
    assert decimal_date("1974-03", []) == decimal_date("1974-03-15", []) == 1974 + 73 / 365


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("01/02/2010", "date-ambiguous"),
        ("2010-02-30", "not-a-date"),
        ("2010-11", "date-ambiguous"),
        ("40179", "not-a-date"),
    ],
)
def test_doubtful_dates_are_refused(read, cell, cause):
    with refused(cause, cell, line=2):
        read(f"year,n\n{cell},1\n", "year").years()


def test_columns_that_the_caller_does_not_ask_for_must_be_narrowed(read):
    text = "Country,Year,Sex,age,n\nA,2010,M,0,1\nB,2010,M,0,2\nB,2020,M,0,3\nB,2020,F,0,4\n"
    assert list(read(text, "age", "n", area="b", year=2020, sex="male").numbers("n")) == [3]
    assert read(text, "area", "year", "sex").text("area") == ["A", "B", "B", "B"]
    with refused("choice-needed", "`area=`", "'A', 'B'"):
        read(text, "age", "n")
    with refused("choice-needed", "`year=`", "2010, 2020"):
        read(text, "age", "n", area="B", sex="male")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("age,women\n15,1\n", ["column-not-found", "line 1", "'age', 'women'", "'born'"]),
        ("age,born,born\n15,1,2\n", ["given-twice", "'born'"]),
        ("age,born\n", ["missing-value", "line 1"]),
        ("age,born\n15,1,234\n", ["column-without-heading", "line 2, column C"]),
        ("age,born (%)\n15,1\n", ["column-not-found", "'born'"]),
    ],
)
def test_refusals(read, text, cause):
    with refused(*cause):
        read(text, "age", "born")
