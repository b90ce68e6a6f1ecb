from pathlib import Path

import pytest

import popbridge as pb
from builders import example
from popbridge.batch.folder_record import RECORD
from popbridge.batch.outputs import Outcome, OutputFolder
from support import FIXTURES, refused

NATION, CENSUS = FIXTURES / "districts/examplia.pjn.json", FIXTURES / "districts/census.csv"
REGIONS = FIXTURES / "regions"


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


def test_names_differ_in_any_letter_case_and_across_formats(tmp_path):
    folder = OutputFolder(tmp_path, overwrite=False, inputs=[tmp_path / "A.PJN"])
    asked = [("a", "json"), ("A", "json"), ("a", "csv"), ("a", "dp")]
    files = [folder.claim(stem, format=format) for stem, format in asked]
    assert [Path(file.path).name for file in files] == ["a.pjn.json", "A-2.pjn.json", "a.csv", "a-2.dp"]
    assert [bool(file.name_notes) for file in files] == [False, True, False, True]


def test_file_by_file_keeps_the_files_that_did_not_fail(tmp_path):
    (tmp_path / "b.pjn.json").write_text("mine")
    folder, steps = OutputFolder(tmp_path, overwrite=False), []

    def write(stem, file):
        return Outcome(pb.Conversion(stem, file.path, tuple(file.write(example()))))

    work = [(stem, folder.claim(stem)) for stem in "abc"]
    done = folder.file_by_file(write, work, progress=lambda *step: steps.append(step))
    assert [(one.source, bool(one.faults)) for one in done] == [("a", False), ("b", True), ("c", False)]
    assert steps == [(1, 3), (2, 3), (3, 3)]
    assert names_in(tmp_path) == [RECORD, "a.pjn.json", "b.pjn.json", "c.pjn.json"]
    assert (tmp_path / "b.pjn.json").read_text() == "mine"


@pytest.mark.parametrize("name", ["new", ""])
def test_all_or_nothing_leaves_no_file_and_no_new_folder(tmp_path, name):
    (tmp_path / "a.pjn.json").write_text("mine")
    folder = OutputFolder(tmp_path / name, overwrite=True)
    file = folder.claim("a")

    def interrupted():
        with folder.all_or_nothing():
            file.write(example())
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert names_in(tmp_path) == ["a.pjn.json"]
    assert (tmp_path / "a.pjn.json").read_text() == "mine"


def test_all_or_nothing_refuses_an_existing_file_before_any_work(tmp_path):
    (tmp_path / "tfr.txt").write_text("mine")
    folder = OutputFolder(tmp_path, overwrite=False)
    folder.claim_table("tfr.txt")
    with refused("file-exists", file="tfr.txt"), folder.all_or_nothing():
        pytest.fail("the work began")


def test_a_file_that_differs_only_in_letter_case_is_another_file(tmp_path):
    (tmp_path / "NORTH.pjn.json").write_text("older")
    folder = OutputFolder(tmp_path, overwrite=True)
    folder.claim("north").write(example())
    assert len(folder.other_files("*.pjn.json")) == len(names_in(tmp_path)) - 1


@pytest.mark.parametrize(
    ("policy", "line"),
    [
        ("file_by_file", ("convert", REGIONS, "--to", "csv", "--out-dir")),
        ("file_by_file", ("edit", REGIONS, "--set", "tfr=2", "--out-dir")),
        ("file_by_file", ("new", "--wpp", FIXTURES / "wpp", "--all-areas", "--out-dir")),
        ("all_or_nothing", ("aggregate", REGIONS, "--control", FIXTURES / "example.pjn.json", "--out-dir")),
        ("all_or_nothing", ("regions", "split", NATION, CENSUS, "--out-dir")),
        ("all_or_nothing", ("extract", REGIONS, "--layout", "wpp", "-o")),
    ],
)
def test_each_command_writes_its_folder_in_one_pass_of_one_policy(
    command, monkeypatch, tmp_path, policy, line
):
    folders, original = [], getattr(OutputFolder, policy)

    def watched(self, *given, **named):
        folders.append(self)
        return original(self, *given, **named)

    monkeypatch.setattr(OutputFolder, policy, watched)
    done = command(*line, tmp_path / "out")
    assert done.exit_code == 0, done.stderr
    (folder,) = folders
    assert names_in(tmp_path / "out")
    assert folder.other_files("*") == [RECORD]


@pytest.mark.parametrize(
    ("stem", "within", "name"),
    [
        ("Con", (), "_Con.pjn.json"),
        ("nul .old", (), "_nul .old.pjn.json"),
        ("~$coast", (), "_$coast.pjn.json"),
        (".coast", (), "_coast.pjn.json"),
        ("a:b", ("St.", "AUX"), "St_/_AUX/a_b.pjn.json"),
        ("न" * 100, (), "न" * 80 + ".pjn.json"),
    ],
)
def test_an_unsafe_name_is_changed_so_that_a_sum_finds_the_file(tmp_path, stem, within, name):
    file = OutputFolder(tmp_path, overwrite=False).claim(stem, within)
    file.write(example())
    assert Path(file.path) == tmp_path / name
    assert [note.code for note in file.name_notes] == ["unsafe-name"]
    assert len(pb.aggregate([tmp_path]).parts) == 1


def test_a_safe_name_is_kept_and_two_spellings_of_an_accent_are_one_name(tmp_path):
    folder = OutputFolder(tmp_path, overwrite=False)
    names = [Path(folder.claim(stem).path).name for stem in ("x" * 100, "Bi\u00e9", "Bie\u0301")]
    assert names == ["x" * 100 + ".pjn.json", "Bi\u00e9.pjn.json", "Bie\u0301-2.pjn.json"]
