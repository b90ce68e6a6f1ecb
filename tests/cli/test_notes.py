import attrs
import pytest

import popbridge as pb
from builders import example
from popbridge.cli.main import cli
from popbridge.cli.wording import note_lines
from popbridge.errors import Place, detail, warning
from released.surface import commands_under


def test_warnings_come_first_and_details_fold_into_one_line():
    notes = [detail("a", "no title"), warning("b", "9% too few", Place("x")), detail("c", "no scale")]
    assert list(note_lines(notes * 2)) == [
        "warning: x: 9% too few",
        "note: 2 details that change no number; --verbose lists them",
    ]
    assert list(note_lines(notes, verbose=True)) == [
        "warning: x: 9% too few",
        "note: no title",
        "note: no scale",
    ]


def test_a_batch_says_the_same_thing_once_with_a_count():
    notes = [warning("stale", "out of date", Place(f"f{number}")) for number in range(167)]
    assert list(note_lines(notes)) == ["warning: 167 files [f0, f1, f2, ...]: out of date"]
    assert len(list(note_lines(notes, verbose=True))) == 167


@pytest.mark.parametrize("code", ["gap", ""])
def test_a_batch_gives_the_worst_of_a_kind(code):
    sizes = {"a": "0.5", "b": "9", "c": "11.2", "d": "3", "e": "2"}
    notes = [warning(code, f"2030 is {size}% off", Place(file)) for file, size in sizes.items()]
    assert list(note_lines(notes)) == [
        "warning: c: 2030 is 11.2% off (likewise in 4 more files [a, b, d, ...]; --verbose gives each)"
    ]
    assert list(note_lines(notes[:2])) == ["warning: a: 2030 is 0.5% off", "warning: b: 2030 is 9% off"]


def test_one_files_warnings_are_all_given():
    notes = [warning("gap", f"{size}% off", Place("a")) for size in range(6)]
    assert len(list(note_lines(notes))) == 6


def test_a_command_lists_details_only_when_asked(command, monkeypatch, fixtures):
    noted = attrs.evolve(example(), notes=[detail("a", "small thing"), warning("b", "large thing")])
    monkeypatch.setattr("popbridge.report.subjects.loaded", lambda *given: noted)
    path = fixtures / "example.pjn.json"
    assert command("show", path).stderr.splitlines() == [
        f"warning: {path}: large thing",
        "note: 1 detail that changes no number; --verbose lists it",
    ]
    for arguments in (("show", path, "--verbose"), ("--verbose", "show", path)):
        assert command(*arguments).stderr.splitlines()[1] == f"note: {path}: small thing"


def test_notes_come_before_the_error_that_ends_a_command(command, tmp_path):
    pb.write(attrs.evolve(example(), notes=[warning("b", "large thing")]), tmp_path / "a.json")
    lines = command("show", tmp_path / "a.json", tmp_path / "none.json").stderr.splitlines()
    assert [line.split(":")[0] for line in lines] == ["warning", "error"]


def test_every_command_takes_verbose(command):
    helps = {name: command(*name.split(), "--help").stdout for name in commands_under(cli)}
    assert [name for name, text in helps.items() if text.count("  --verbose  ") != 1] == []


def test_help_lists_every_command_under_a_job(command):
    text = command("--help").stdout
    assert text.index("Sum and split:") < text.index("  aggregate ")
    assert [name for name in cli.list_commands(None) if f"\n  {name} " not in text] == []
