"""Any text comes back unchanged, and any damage gives a projection or our own error."""

import io
from functools import cache

import pytest
from attrs import evolve
from hypothesis import example, given, settings
from hypothesis import strategies as st

import popbridge as pb
from builders import members, zipped
from exchange_builders import AWKWARD, sample
from popbridge.formats.base import Target
from popbridge.formats.registry import format_named

FORMATS = ["xlsx", "csv", "sdmx", "sdmx-csv", "aim"]
TEXT = st.text(st.characters() | st.sampled_from("\\u{}_x0'\"=;,\n\r\t <r>\ud800"), max_size=12)
PIECES = [b"", b",", b"\n", b'"', b"-", b"9", b"1e999", b"nan", b"80+", b"male", b"<", b"\x00", b"2021", b"."]


def encoded(projection, name):
    return format_named(name).write(projection, Target("a"), [])


@cache
def whole(name):
    return encoded(sample("one-year" if name == "aim" else "custom-tables"), name)


@pytest.mark.parametrize("name", FORMATS[:-1])
@settings(max_examples=15)
@given(text=TEXT)
@example(text=AWKWARD)
@example(text="\x00\ufffe\x1a")
@example(text="<r>x</r>")
@example(text='a\n"b,c"\n"d,\n')
def test_any_text_comes_back(name, text):
    before = evolve(sample("results-only"), title=text, region_name=text, sources={text: text})
    assert pb.read(io.BytesIO(encoded(before, name))) == before


def damaged(data, draw):
    start = draw(st.integers(0, len(data) - 1))
    stop, other = start + draw(st.integers(0, 40)), draw(st.integers(0, len(data) - 1))
    return data[:start] + draw(st.sampled_from([*PIECES, data[other : other + 40]])) + data[stop:]


@pytest.mark.parametrize("name", FORMATS)
@given(data=st.data())
def test_damage_gives_a_projection_or_our_own_error(name, data):
    content = whole(name)
    if name == "xlsx":
        parts = members(io.BytesIO(content))
        part = data.draw(st.sampled_from([one for one in parts if "/sheet" in one or "Strings" in one]))
        content = zipped(io.BytesIO(), parts | {part: damaged(parts[part], data.draw)}).getvalue()
    else:
        content = damaged(content, data.draw)
    try:
        outcome = pb.read(io.BytesIO(content), name)
    except pb.PopbridgeError as error:
        outcome = error
    assert isinstance(outcome, pb.Projection) or outcome.faults[0].place.file


@pytest.mark.parametrize("name", FORMATS)
@settings(max_examples=15)
@given(share=st.floats(0, 0.99))
def test_a_file_that_is_cut_off_is_refused(name, share):
    with pytest.raises(pb.PopbridgeError):
        pb.read(io.BytesIO(whole(name)[: int(len(whole(name)) * share)]), name)
