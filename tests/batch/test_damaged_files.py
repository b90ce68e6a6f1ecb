"""In a folder, a damaged projection is a bad file. Only what is plainly something else is left out."""

import io
import re
import shutil
import zipfile

import pytest

import popbridge as pb
from builders import random_projection, zipped
from popbridge.batch.inputs import expand
from support import FIXTURES, needs_links, skip_without_leapfrog


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in").mkdir()
    pb.write(random_projection(0), tmp_path / "in/good.json")
    return tmp_path / "in"


def assert_is_a_bad_file(path):
    with pytest.raises(pb.PopbridgeError, match=re.escape(path.name)):
        pb.aggregate([path.parent])
    done = pb.convert_many(path.parent, "json", path.parent.parent / "out")
    assert [one.source for one in done if one.faults] == [str(path)]


@pytest.mark.parametrize(
    ("format", "name", "old", "new"),
    [
        ("json", "part.json", rb'"format": "popbridge-projection",', b""),
        ("json", "part.json", rb"^\{", b""),
        ("json", "part.json", rb'(?s)^\{.*?"version": \d+,', b""),
        ("csv", "part.csv", rb"variable,", b"Name,"),
        ("csv", "part.csv", rb"^.*\n", b""),
        ("csv", "part.txt", rb",value,", b",amount,"),
        ("aim", "part.csv", rb"table,", b"what,"),
        ("sdmx-csv", "part.csv", rb"OBS_VALUE", b"VALUE"),
        ("sdmx", "part.xml", rb"(?s)^.*?<message:Header>", b""),
        ("upd", "part.csv", rb"<basepop>", b"basepop"),
        ("leapfrog", "part.h5", rb"HDF", b"XXX"),
    ],
)
def test_a_changed_heading_makes_a_bad_file(folder, format, name, old, new):
    skip_without_leapfrog(format)
    buffer = io.BytesIO()
    pb.write(pb.run(random_projection(1)), buffer, format)
    damaged, changes = re.subn(old, new, buffer.getvalue(), count=1)
    assert changes
    (folder / name).write_bytes(damaged)
    assert_is_a_bad_file(folder / name)


@pytest.mark.parametrize(
    ("name", "old"), [("projct.txt", b"STARTING DATE"), ("demproj-labelled.txt", b"BASE YEAR")]
)
def test_so_does_an_old_programs_text_without_its_opening(folder, name, old):
    (folder / name).write_bytes((FIXTURES / "legacy" / name).read_bytes().replace(old, b"START"))
    assert_is_a_bad_file(folder / name)


@pytest.mark.parametrize(("format", "sheet"), [("xlsx", b'"Settings"'), ("aim", b'"AIM"')])
def test_so_does_a_workbook_with_a_renamed_sheet(folder, format, sheet):
    pb.write(random_projection(1), folder / "part.xlsx", format)
    with zipfile.ZipFile(folder / "part.xlsx") as book:
        members = {name: book.read(name).replace(sheet, b'"Mine"') for name in book.namelist()}
    assert_is_a_bad_file(zipped(folder / "part.xlsx", members))


@needs_links
def test_so_does_a_link_whose_file_has_gone(folder):
    (folder / "part.pjnz").symlink_to("gone.pjnz")
    assert_is_a_bad_file(folder / "part.pjnz")


def test_other_tables_and_layouts_are_left_out(folder):
    for name in ("tables", "mortpak", "wpp", "lifetables"):
        shutil.copytree(FIXTURES / name, folder / name)
    for name in ("groups.csv", "legacy/demproj-other.layout.json"):
        shutil.copy(FIXTURES / name, folder)
    notes = []
    assert [one.name for one in expand([folder], notes)] == ["good.json"]
    assert len(notes) == sum(path.is_file() for path in folder.rglob("*")) - 1


@pytest.mark.parametrize("name", ["coast.xlsx", "coast.csv", "coast.json", "coast.xml", "coast.h5"])
@pytest.mark.parametrize("data", [bytes(9000), b""], ids=["zeros", "empty"])
def test_a_file_with_nothing_left_in_it_is_a_bad_file(folder, name, data):
    (folder / name).write_bytes(data)
    assert_is_a_bad_file(folder / name)


@pytest.mark.parametrize("kept", [slice(2000), slice(2000, None)], ids=["start", "end"])
def test_so_is_a_piece_of_a_workbook(folder, kept):
    pb.write(random_projection(1), path := folder / "coast.xlsx")
    path.write_bytes(path.read_bytes()[kept])
    assert_is_a_bad_file(path)
