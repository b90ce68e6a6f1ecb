"""Any text comes back unchanged."""

import io

import pytest
from attrs import evolve
from hypothesis import example, given, settings
from hypothesis import strategies as st

import popbridge as pb
from exchange_builders import AWKWARD, sample
from popbridge.formats.declaration import Target
from popbridge.formats.registry import format_named

FORMATS = ["xlsx", "csv", "sdmx", "sdmx-csv"]
TEXT = st.text(st.characters() | st.sampled_from("\\u{}_x0'\"=;,\n\r\t <r>\ud800"), max_size=12)


def encoded(projection, name):
    return format_named(name).write(projection, Target("a"), [])


@pytest.mark.parametrize("name", FORMATS)
@settings(max_examples=15)
@given(text=TEXT)
@example(text=AWKWARD)
@example(text="\x00\ufffe\x1a")
@example(text="<r>x</r>")
@example(text='a\n"b,c"\n"d,\n')
def test_any_text_comes_back(name, text):
    before = evolve(sample("results-only"), title=text, region_name=text, sources={text: text})
    assert pb.read(io.BytesIO(encoded(before, name))) == before
