import pytest
from hypothesis import given
from hypothesis import strategies as st

from popbridge.errors import Place, PopbridgeError
from popbridge.io.text import decode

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
    assert name in notes[0].message
    assert "`encoding=`" in notes[0].message


def test_a_given_encoding_is_used_unless_the_file_has_a_mark():
    notes = []
    assert decode("Київ".encode("cp1251"), PLACE, notes, "cp1251") == "Київ"
    assert decode("Київ".encode("utf-8-sig"), PLACE, notes, "cp1251") == "Київ"
    assert notes == []


@pytest.mark.parametrize(
    ("data", "encoding", "cause"),
    [
        (b"%PDF-1.7", None, "PDF"),
        (bytes(range(256)) * 4, None, "binary"),
        (b"age,male,female\n0-4,12\x00,13\n", None, "line 2: there is a zero byte"),
        (b"\xef\xbb\xbfa\n\xe9", None, "line 2: cannot read the text as utf-8"),
        (b"a", "klingon", "not a known encoding"),
        (b"a", "hex", "not a known encoding"),
    ],
)
def test_refusals_name_the_cause(data, encoding, cause):
    with pytest.raises(PopbridgeError, match=cause):
        decode(data, PLACE, [], encoding)


@given(st.binary())
def test_any_bytes_are_text_or_refused(data):
    try:
        text = decode(data, PLACE, [])
    except PopbridgeError:
        return
    assert not {"\r", "\x00"} & set(text)
