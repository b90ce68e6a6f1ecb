import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from popbridge.errors import Place
from popbridge.io.numbers import NumberReader
from support import refused


def read(*cells, decimal=None):
    reader = NumberReader(cells, decimal)
    return [reader.read(cell, Place("x.csv", line=line)) for line, cell in enumerate(cells, 1)]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0.123", 0.123), ("0,123", 0.123), (".98", 0.98), ("15787.", 15787), ("1234,567", 1234.567),
        ("1,234,567", 1234567), ("1.234.567", 1234567), ("1.234,5", 1234.5), ("1,234.5", 1234.5),
        ("1 234", 1234), ("1\u202f234,5", 1234.5), ("1'234.5", 1234.5), ("1\u2019234", 1234),
        ("12,34,567", 1234567), ("\u22125", -5), (" +5 ", 5), ("1,5E-3", 0.0015), ("1.234e3", 1234),
    ],
)  # fmt: skip
def test_spellings_that_need_no_other_evidence(text, value):
    assert read(text) == [value]


@pytest.mark.parametrize(
    ("cells", "first"),
    [
        (("1.234", "12.5"), 1.234),
        (("1.234", "12,5"), 1234),
        (("1,234", "1,234,567"), 1234),
        (("1,234", "0,5"), 1.234),
    ],
)
def test_the_rest_of_the_table_settles_a_doubt(cells, first):
    assert read(*cells)[0] == first


@pytest.mark.parametrize("text", ["1,234", "1.234"])
def test_a_doubt_names_the_line_the_value_and_the_flag(text):
    with refused("decimal-mark-unclear", text, "`decimal=", line=3):
        read("12", 0.5, text)
    assert sorted(read(text, decimal=".") + read(text, decimal=",")) == [1.234, 1234]


def test_both_marks_in_one_table_are_refused():
    with refused("decimal-mark-unclear", "1.5", "2,5"):
        read("1.5", "2,5")
    with refused("wrong-decimal-mark", "2,5", line=2):
        read("1.5", "2,5", decimal=".")


@pytest.mark.parametrize(
    "cell",
    ["nan", "inf", "-Infinity", "1_000", "1e999", "9" * 400, "", "1,23,4", "12 34", "1 234,567,890",
     "5²", "0x10", "5%", float("nan")],
)  # fmt: skip
def test_what_is_not_a_finite_number_is_refused(cell):
    with refused("percent-without-meaning" if cell == "5%" else "not-a-number", line=1):
        read(cell)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_floats_come_back_exactly(value):
    assert read(repr(value), "0.5")[0] == read(repr(value).replace(".", ","), "0,5")[0] == value


@given(
    st.lists(
        st.text("-+0159.,eE _n", max_size=6) | st.floats().map(repr) | st.integers().map(str), max_size=4
    ),
    st.sampled_from([".", ",", None]),
)
@example(["-0", "1"], ".")
@example(["1 2", ""], ".")
@example(["0." + "1" * 400], ".")
@example(["9007199254740993", "2.4703282292062328e-324", "18446744073709551617"], ".")
def test_many_cells_at_once_are_what_each_is_alone_to_the_last_bit(cells, mark):
    reader = NumberReader(decimal=mark)
    if (values := reader.read_all(cells)) is not None:
        assert list(map(repr, values.tolist())) == [repr(reader.read(cell, Place())) for cell in cells]


def test_only_plain_cells_are_read_at_once():
    assert NumberReader(decimal=",").read_all(["1,5", "-2", "3E-2"]).tolist() == [1.5, -2, 0.03]
    assert NumberReader().read_all([1.5, 2.0]).tolist() == [1.5, 2]
    for cells in (["1.234"], ["1,5", 2.0], [2.0, "1,5"], [2.0, float("inf")], []):
        assert NumberReader(decimal=",").read_all(cells) is None
