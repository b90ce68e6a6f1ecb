"""Input just past each stated limit is refused for that reason, and long lists of faults stay short."""

import io
import json

import pytest

import popbridge as pb
from exchange_builders import short_example
from popbridge import tables
from popbridge.errors import Place
from popbridge.formats.declaration import Target
from popbridge.formats.registry import format_named
from popbridge.io.archive import pack
from popbridge.io.limits import TOO_LARGE
from popbridge.io.text import has_gap
from popbridge.tables.kinds.life_table_file import parse_table
from support import FIXTURES, refused
from table_builders import saved, with_member

SERIES, TFR, SHEET = b"<generic:Series>", b"<TFR MV>", "xl/worksheets/sheet1.xml"


def written(name):
    return format_named(name).write(short_example(final_year=2021), Target("a"), [])


def before(name, mark, added):
    return written(name).replace(mark, added + mark, 1)


def typed(**changes):
    return json.dumps(json.loads((FIXTURES / "example.pjn.json").read_text()) | changes).encode()


def repeated_block(times):
    data = written("dp")
    start = data.index(TFR)
    return data + (data[start : data.index(b"<End>", start)] + b"<End>\r\n") * times


PAST = {
    "text": ("json", lambda: b"{" + b" " * 40_000_000, "40 MB"),
    "wide text": ("json", lambda: "{\U0001f600".encode() + b" " * 20_000_000, "20 MB"),
    "values": ("json", lambda: typed(title=[1] * 2_000_000), "2,000,000"),
    "pieces": ("json", lambda: typed(title=[[]] * 500_000), "500,000"),
    "list": ("json", lambda: typed(population={"male": [1] * 1001, "female": [1]}), "1,000"),
    "rows": ("csv", lambda: written("csv") + b"\n" * 400_000, "400,000"),
    "columns": ("csv", lambda: written("csv") + b"," * 16_384, "16,384"),
    "line": ("csv", lambda: written("csv") + b"a" * 2_000_001 + b"\n", "2 MB"),
    "padded cells": ("aim", lambda: written("aim") + b"\n" * 350_000, "2,000,000"),
    "sections": ("upd", lambda: b"".join(b"<s%d>\n</s%d>\n" % (n, n) for n in range(101)), " 100 "),
    "pjn": ("pjnz", lambda: pack([("a.DP", b""), ("a.PJN", bytes(5_000_001))]), " 5 MB"),
    "inner zip": ("pjnz", lambda: pack([("a.pjnz", bytes(50_000_001))]), " 50 MB"),
    "tags": ("dp", lambda: b"<A MV>\n" * 200_001, "200,000"),
    "quotes": ("dp", lambda: written("dp") + b'"' * 16_000_001, "16,000,000"),
    "repeats": ("dp", lambda: repeated_block(10), " 10 "),
    "block": ("dp", lambda: written("dp").replace(TFR, TFR + b"," * 6_000_000), "6 MB"),
    "block rows": ("dp", lambda: written("dp").replace(TFR, TFR + b',""' + b"\n" * 100_000), "100,000"),
    "xml text": ("sdmx", lambda: before("sdmx", SERIES, b" " * 1_000_001), "1 MB"),
    "xml junk": ("sdmx", lambda: before("sdmx", SERIES, b'<a b=""/>' * 5001), "10,000"),
    "xml depth": ("sdmx", lambda: before("sdmx", SERIES, b"<a>" * 19 + b"</a>" * 19), " 20 "),
    "empty cells": (
        "xlsx",
        lambda: with_member(written("xlsx"), SHEET, lambda xml: xml + b"<c/>" * 4_000_002),
        "2,000,000",
    ),
    "sheet list": (
        "xlsx",
        lambda: with_member(written("xlsx"), "xl/workbook.xml", lambda xml: b"<a>" * 500_001),
        "500,000",
    ),
}


@pytest.mark.parametrize("name", PAST)
def test_input_past_a_limit_is_refused(name):
    format, make, limit = PAST[name]
    with refused("line-too-long" if name in ("columns", "line") else TOO_LARGE, limit):
        pb.read(io.BytesIO(make()), format)


def test_a_life_table_file_and_spaced_columns_have_limits(tmp_path):
    with refused(TOO_LARGE, "1,000,000"):
        parse_table(b"1\n" * 500_001, Place(), [])
    with refused("line-too-long", "16,384"):
        tables.read_population(saved(tmp_path, b"1 " * 16_385))


@pytest.mark.parametrize("start", range(4))
def test_a_gap_is_found_wherever_it_starts(start):
    assert [has_gap(b"\n" * start + b"a" * size + b"\n\n", 3, b"\n") for size in (3, 4)] == [False, True]


@pytest.mark.parametrize(
    "changes",
    [
        {"notes": [1] * 900},
        {"parts": [{}] * 900},
        {"sources": dict.fromkeys(map(str, range(900)), 1)},
        {"population": dict.fromkeys(map(str, range(900)), 1)},
        {"population": {"male": [[1], []] * 450, "female": [None] * 900}},
        dict.fromkeys(map(str, range(900)), 1),
        {"k" * 100_000: 1},
        {"mortality": {"model": {"male": "m" * 5000, "female": "\0"}}},
    ],
)
def test_the_faults_of_a_json_file_fit_on_a_few_screens(tmp_path, changes):
    with pytest.raises(pb.PopbridgeError) as caught:
        pb.read(saved(tmp_path, typed(**changes)))
    assert len(caught.value.faults) <= 45
    assert all(fault.code for fault in caught.value.faults)
    assert max(len(fault.place.field) for fault in caught.value.faults) <= 200


def test_what_is_inside_the_limits_reads_the_same():
    comments = (b"<!--" + b" " * 900_000 + b"-->") * 12
    for name, data in (("dp", repeated_block(9)), ("sdmx", before("sdmx", SERIES, comments))):
        assert pb.read(io.BytesIO(data)) == pb.read(io.BytesIO(written(name)))
