"""The quick ways to read and write numbers, held against the standard library's."""

import json
from decimal import Decimal

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import popbridge as pb
from popbridge.errors import Place
from popbridge.formats.native.converter import Misfit, structure
from popbridge.formats.native.scaling import in_persons, in_scale
from popbridge.io.json_text import parse_json
from popbridge.model import Array
from support import refused

QUICK = settings(max_examples=150, derandomize=True, deadline=None)
FLOATS = st.floats(allow_nan=False, allow_infinity=False)
TEXTS = st.text('a1:,"\\[]{} é\n', max_size=6)
OBJECTS = st.recursive(
    st.none() | st.booleans() | FLOATS | st.integers(-(2**70), 2**70) | TEXTS | st.lists(FLOATS, max_size=3),
    lambda inner: (
        st.dictionaries(TEXTS, inner, max_size=3)
        | st.lists(st.dictionaries(TEXTS, inner, max_size=2), max_size=2)
    ),
    max_leaves=8,
)


@QUICK
@given(OBJECTS)
def test_a_document_is_what_the_standard_parser_gives(document):
    assert repr(parse_json(json.dumps(document), Place("a"))) == repr(document)


@pytest.mark.parametrize("around", ["%s", '{"a:": %s}', "[1, %s]", "[[0.5, [%s]]]", '["\\\\", "\\"", %s]'])
@pytest.mark.parametrize("twice", ['{"2020": 1, "2020": 1}', '{"2020": {"a": 1}, "\\u0032020": ":"}'])
def test_a_repeated_key_is_found_wherever_it_is(around, twice):
    with refused("given-twice", "'2020'"):
        parse_json(around % twice, Place("a"))


@pytest.mark.parametrize("odd", [True, False, None, "1", [1], {}])
def test_what_is_no_number_is_found_in_a_table(odd):
    with pytest.raises(Misfit) as caught:
        structure([[0, 1, 2.5], [3.5, odd, 4.5]], Array)
    assert caught.value.faults[0].place.field in ("[1][1]", "")


@QUICK
@given(st.floats(-1e13, 1e13), st.sampled_from([3, 6]))
def test_a_scaled_count_has_the_same_digits_and_comes_back(count, digits):
    text = in_scale(count, digits)
    assert Decimal(text) == Decimal(repr(count)).scaleb(-digits)
    row = f"[{text}, 2]"
    assert in_persons(json.loads(row), json.loads(row, parse_float=str), digits) == [count, 2 * 10**digits]


@pytest.mark.parametrize("scale", ["units", "thousands"])
def test_tables_are_written_as_they_are_however_they_lie_in_memory(tmp_path, scale):
    random = np.random.default_rng(1)
    table = np.asfortranarray(random.lognormal(0, 6, (17, 3)).round(random.integers(5)).T)
    table[0, :4] = 0, 10, 1e-7, 100.05
    table.flags.writeable = False
    deaths = pb.SexAgeSeries(pb.AgeSeries(table, [2020, 2030, 2040]), table[0, ::-1])
    projection = attrs.evolve(pb.read("fixtures/example.pjn.json"), extra_deaths=deaths, scale=scale)
    pb.write(projection, tmp_path / "a.pjn.json")
    saved = json.loads((tmp_path / "a.pjn.json").read_text(), parse_float=Decimal)["extra_deaths"]
    unit = 1000 if scale == "thousands" else 1
    rows = [[float(one * unit) for one in row] for row in (*saved["male"].values(), saved["female"])]
    assert rows == [*table.tolist(), table[0, ::-1].tolist()]
