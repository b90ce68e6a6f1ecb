import pytest
from hypothesis import given
from hypothesis import strategies as st

from popbridge.errors import Place, PopbridgeError
from popbridge.io.text import decode
from support import noted, refused

TEXT = "âge;Männer;Größe\n0-4;1\xa0234;é\n"
PLACE = Place("x.csv")


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_needs_no_option_and_leaves_no_note(encoding, mark, ending):
    notes = []
    data = (mark + TEXT.replace("\n", ending)).encode(encoding)
    assert decode(data, PLACE, notes) == decode(data + b"\x1a", PLACE, notes) == TEXT
    assert notes == []


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1252", "Windows-1252"), ("cp850", "850"), ("mac_roman", "Mac")]
)
def test_a_guessed_code_page_leaves_a_note(encoding, name):
    notes = []
    assert decode(TEXT.encode(encoding), PLACE, notes) == TEXT
    noted(notes, "encoding-guessed", name, "`encoding=`")


def test_a_given_encoding_is_used_unless_the_file_has_a_mark():
    notes = []
    assert decode("Київ".encode("cp1251"), PLACE, notes, "cp1251") == "Київ"
    assert decode("Київ".encode("utf-8-sig"), PLACE, notes, "cp1251") == "Київ"
    assert notes == []


@pytest.mark.parametrize(
    ("data", "encoding", "code", "figure"),
    [
        (b"%PDF-1.7", None, "not-text", "PDF"),
        (bytes(range(256)) * 4, None, "not-text", "x.csv: "),
        (b"age,male,female\n0-4,12\x00,13\n", None, "not-text", "line 2"),
        (b"\xef\xbb\xbfa\n\xe9", None, "wrong-encoding", "line 2"),
        (b"a", "klingon", "unknown-name", "klingon"),
        (b"a", "hex", "unknown-name", "hex"),
    ],
)
def test_refusals_name_the_cause(data, encoding, code, figure):
    with refused(code, figure):
        decode(data, PLACE, [], encoding)


@given(st.binary())
def test_any_bytes_are_text_or_refused(data):
    try:
        text = decode(data, PLACE, [])
    except PopbridgeError:
        return
    assert not {"\r", "\x00"} & set(text)
