"""What a replaced file holds beyond its projection is kept, and every output has one writer."""

import errno
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import openpyxl
import pytest
from openpyxl.chart import BarChart
from openpyxl.comments import Comment

import popbridge as pb
from builders import example
from popbridge.io.files import output_stream
from spectrum_builders import with_modules
from support import FIXTURES, needs_posix, refused

EXAMPLE = FIXTURES / "example.pjn.json"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


def check_kept(command, line, name, words):
    before = contents()
    refused = command(*line.split(), "-o", name, "--force", "--strict")
    assert (refused.exit_code, words in refused.stderr, contents()) == (2, True, before)
    result = command(*line.split(), "-o", name, "--force")
    (warning,) = (one for one in result.stderr.splitlines() if f"kept as {name}.backup-1" in one)
    assert (result.exit_code, warning.startswith("warning"), words in warning) == (0, True, True)
    assert contents()[f"{name}.backup-1"] == before[name] != contents()[name]


def test_a_rebase_keeps_other_modules_in_a_backup(command):
    with_modules("a.pjnz", {"<PMTCT MV>": 5})
    check_kept(command, "rebase a.pjnz --year 2025", "a.pjnz", "other modules")


def test_a_real_files_modules_are_kept_in_a_backup_only_where_they_are_dropped(command, shared):
    shutil.copyfile(shared / "corpus/spectrum/malawi-north-6.36.pjnz", "a.pjnz")
    assert command("edit", "a.pjnz", "--set", "tfr=3", "--run", "-o", "a.pjnz", "--force").exit_code == 0
    assert list(contents()) == ["a.pjnz"]
    check_kept(command, "rebase a.pjnz --year 2018", "a.pjnz", "other modules")


def test_an_edit_keeps_a_upd_files_other_base_years_in_a_backup(command):
    text = (FIXTURES / "legacy/example.upd").read_text(encoding="utf-8")
    people = text[text.index("1990,1,0,") : text.index("</basepop>")]
    Path("a.upd").write_text(
        text.replace(people, people + people.replace("1990,", "1991,")), encoding="utf-8"
    )
    check_kept(command, "edit a.upd --set tfr=3", "a.upd", "base populations for 1991")


@pytest.mark.parametrize(
    ("words", "add"),
    [
        ("the sheet 'Mine'", lambda book: book.create_sheet("Mine").append(["kept", 1])),
        ("comments", lambda book: setattr(book["TFR"]["A1"], "comment", Comment("Ask the office", ""))),
        ("text on the sheet 'TFR'", lambda book: book["TFR"].cell(6, 5, "from the survey")),
        ("numbers that were not read", lambda book: book["TFR"].cell(6, 5, 3.3)),
        ("charts", lambda book: book["TFR"].add_chart(BarChart(), "F5")),
        ("formulas", lambda book: book["TFR"].cell(6, 5, "=B6*2")),
    ],
)
def test_a_run_keeps_what_was_added_to_a_workbook_in_a_backup(command, words, add):
    pb.write(example(), "a.xlsx")
    add(book := openpyxl.load_workbook("a.xlsx"))
    book.save("a.xlsx")
    check_kept(command, "run a.xlsx", "a.xlsx", words)


def test_an_aim_workbooks_own_sheet_is_kept_in_a_backup(command):
    pb.write(example(), "a.xlsx", "aim")
    (book := openpyxl.load_workbook("a.xlsx")).create_sheet("Mine").append(["kept"])
    book.save("a.xlsx")
    check_kept(command, "run a.xlsx --to aim", "a.xlsx", "the sheet 'Mine'")


@pytest.mark.parametrize("name", ["a.json", "a.xlsx", "a.csv", "a.pjnz", "a.dp", "a.upd"])
def test_there_is_no_backup_where_nothing_is_destroyed(command, name):
    pb.write(pb.run(example()), name)
    if name == "a.xlsx":
        book = openpyxl.load_workbook(name)
        book["TFR"]["B5"] = 4.1
        book.save(name)
    if name == "a.pjnz":
        with_modules(name, {"<PMTCT MV>": 5}, epidemic="kept")
    before = contents()
    assert command("edit", name, "--set", "tfr=3", "--run", "-o", name, "--force").exit_code == 0
    assert contents().keys() == before.keys()


def test_a_backup_replaces_no_other_and_is_not_summed(command):
    saved = []
    for value in (1, 2):
        with_modules("a.pjnz", {"<PMTCT MV>": value})
        saved.append(Path("a.pjnz").read_bytes())
        notes = pb.write(pb.rebase(pb.read("a.pjnz"), 2025), "a.pjnz")
        assert "backup-kept" in [note.code for note in notes]
    assert [contents()[f"a.pjnz.backup-{number}"] for number in (1, 2)] == saved
    for sources in (["."], list(contents())):
        assert [Path(part.name).name for part in pb.aggregate(sources).parts] == ["a.pjnz"]


def test_a_loose_file_is_kept_with_its_companion(command):
    with_modules("a.pjnz", {"<PMTCT MV>": 5})
    with zipfile.ZipFile("a.pjnz") as archive:
        archive.extractall()
    description = contents()["a.PJN"]
    check_kept(command, "rebase a.DP --year 2025", "a.DP", "other modules")
    assert contents()["a.PJN.backup-1"] == description


def test_another_file_is_replaced_under_strict_as_before_but_its_modules_are_kept(command):
    with_modules("a.pjnz", {"<PMTCT MV>": 5})
    old = contents()["a.pjnz"]
    pb.write(example(), "b.pjnz")
    assert command("convert", "b.pjnz", "a.pjnz", "--force", "--strict").exit_code == 0
    assert contents()["a.pjnz.backup-1"] == old


def test_a_failed_write_leaves_no_backup(monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with_modules("a.pjnz", {"<PMTCT MV>": 5})
    before = contents()
    monkeypatch.setattr(os, "fsync", full)
    with refused("cannot-write", "space", file="a.pjnz"):
        pb.write(example(), "a.pjnz")
    assert contents() == before


@pytest.mark.parametrize("has_links", [True, False])
def test_of_two_writers_to_one_new_name_the_later_fails(monkeypatch, has_links):
    def no_links(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    def write_while_another_does():
        with output_stream("out.csv", overwrite=False) as slow:
            slow.write(b"slow")
            Path("out.csv").write_bytes(b"quick")

    if not has_links:
        monkeypatch.setattr(os, "link", no_links)
    with refused("file-exists", file="out.csv"):
        write_while_another_does()
    assert contents() == {"out.csv": b"quick"}


def in_a_shell(line):
    program = f'popbridge() {{ "{sys.executable}" -m popbridge "$@"; }}; {line}'
    return subprocess.run(["sh", "-c", program], capture_output=True, text=True, check=False)


@needs_posix
class TestFailingOutput:
    @pytest.mark.parametrize("blocks", [4, 12, 100])
    def test_a_workbook_that_cannot_be_written_is_one_error(self, blocks):
        result = in_a_shell(
            f'ulimit -f {blocks}; popbridge extract "{EXAMPLE}" --table population -o out.xlsx'
        )
        assert (result.returncode, contents()) == (2, {})
        assert result.stderr == "error: out.xlsx: cannot write the file: file too large\n"

    @pytest.mark.parametrize("words", ["info {}", "info {} --csv", "show {}", "convert {} -", "--help"])
    def test_a_closed_standard_output_is_one_error(self, words):
        result = in_a_shell("popbridge " + words.format(f'"{EXAMPLE}"') + " >&-")
        assert (result.returncode, result.stderr.splitlines()[-1]) == (2, "error: standard output is closed")
        assert "Traceback" not in result.stderr

    def test_a_command_that_prints_no_result_needs_neither_stream(self):
        assert in_a_shell(f'popbridge extract "{EXAMPLE}" -o out.csv >&- 2>&-').returncode == 0
        assert Path("out.csv").read_text().startswith("file,")
