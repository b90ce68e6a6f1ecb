"""Windows' rules for files, by imitation."""

import errno
import io
import ntpath
import os
import shutil
import sys
import zipfile
from pathlib import Path
from types import SimpleNamespace

import pytest

import popbridge as pb
from builders import example
from popbridge.history import commands, saving
from popbridge.io import files, system
from popbridge.io.archive import pack
from popbridge.io.checksums import sha256_of_file
from popbridge.io.files import write_files
from popbridge.model.history import InputFile
from support import FIXTURES, needs_links, noted, refused


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def windows(monkeypatch):
    """A file in `held` cannot be replaced or deleted under any of its names, nor one in `locked` be opened.

    A file that is read-only cannot be replaced or deleted either.
    """
    state = SimpleNamespace(held=[], locked=[], waits=[])

    def refuse(path, names, *, read_only=False):
        is_read_only = read_only and Path(path).is_file() and not Path(path).stat().st_mode & 0o200
        if is_read_only or (Path(path).exists() and any(map(Path(path).samefile, names))):
            raise PermissionError(errno.EACCES, "Permission denied", str(path))

    def imitate(method, check):
        real = getattr(Path, method)
        monkeypatch.setattr(Path, method, lambda *args, **kwargs: check(*args) or real(*args, **kwargs))

    imitate("open", lambda path, *_: refuse(path, state.locked))
    imitate("unlink", lambda path, *_: refuse(path, state.held, read_only=True))
    imitate("replace", lambda _, target: refuse(target, state.held, read_only=True))
    monkeypatch.setattr(os, "access", lambda path, mode: mode == os.R_OK or Path(path).stat().st_mode & 0o200)
    monkeypatch.setattr(files, "time", SimpleNamespace(sleep=state.waits.append))
    monkeypatch.setattr(system, "WINDOWS", True)
    return state


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize(
    ("name", "lock", "program"),
    [
        ("a.xlsx", "~$a.xlsx", "in Excel."),
        ("a.csv", ".~lock.a.csv#", "LibreOffice"),
        ("a.csv", "b", "Excel or"),
    ],
)
def test_a_workbook_that_is_open_is_not_replaced_and_nothing_is_left_behind(windows, name, lock, program):
    pb.write(example(), name)
    Path(lock).touch()
    windows.held.append(name)
    before = contents()
    with refused("file-in-use", program, file=name):
        pb.write(pb.run(example()), name)
    assert contents() == before


@pytest.mark.parametrize("read", [pb.read, pb.describe_table, sha256_of_file])
def test_a_workbook_that_excel_does_not_share_is_named(windows, read):
    pb.write(example(), "a.xlsx")
    Path("~$a.xlsx").touch()
    windows.locked.append("a.xlsx")
    with refused("file-in-use", "Excel", file="a.xlsx"):
        read("a.xlsx")


@pytest.mark.parametrize("held", ["a", "b", "c"])
def test_if_one_file_of_several_is_open_all_stay_as_they_were(windows, held):
    write_files(dict.fromkeys("abc", b"old"), overwrite=False)
    windows.held.append(held)
    with refused("file-in-use", file=held):
        write_files(dict.fromkeys("nabc", b"new"), overwrite=True, backups={held: "kept"})
    assert contents() == dict.fromkeys("abc", b"old")


def test_a_file_that_is_held_for_a_moment_is_replaced(windows, monkeypatch):
    Path("a").write_bytes(b"old")
    windows.held.append("a")
    monkeypatch.setattr(files.time, "sleep", lambda _: windows.held.clear())
    write_files({"a": b"new"}, overwrite=True)
    assert contents() == {"a": b"new"}


def test_a_read_only_file_is_explained_and_leaves_no_temporary_file(windows):
    Path("a").write_bytes(b"old")
    Path("a").chmod(0o444)
    with refused("cannot-write", "read-only", file="a"):
        write_files({"a": b"new"}, overwrite=True)
    assert contents() == {"a": b"old"}


def test_a_command_warns_of_an_open_workbook_that_it_could_read_or_replace(command):
    pb.write(example(), "a.xlsx")
    assert command("convert", "a.xlsx", "closed.json").exit_code == 0
    Path("~$a.xlsx").touch()
    noted(command("convert", "a.xlsx", "open.json").notes, "workbook-open", "last saved", file="a.xlsx")
    assert Path("open.json").read_bytes() == Path("closed.json").read_bytes()
    replacing = command("convert", "open.json", "a.xlsx", "--force")
    noted(replacing.notes, "workbook-open", "replaced", file="a.xlsx")


@pytest.mark.parametrize(
    "name", ["nul.csv", "COM1.csv", "aux/a.csv", "a:b.csv/../at 10:30.csv", 'out"/a.csv']
)
def test_a_name_that_windows_forbids_is_refused_there(windows, name):
    with refused("impossible-name", file=name):
        pb.write(example(), name)
    with refused("impossible-name", file=name):
        pb.convert_many(FIXTURES / "regions", "csv", name)
    assert contents() == {}


@pytest.mark.parametrize(
    "name", [r"C:\data\a.csv", "C:a.csv", r"\\server\share\a.csv", r"\\?\C:\a.csv", "console"]
)
def test_a_drive_is_no_forbidden_name(windows, name):
    assert files.refuse_impossible_name(name) is None


def test_a_path_past_the_limit_of_windows_is_explained(windows):
    name = str(Path("a" * 130, "b" * 130, "c.csv").absolute())
    with refused("cannot-write", 259):
        pb.write(example(), name)
    with refused("cannot-read", 259):
        pb.read(name)


def test_a_folder_is_not_taken_for_a_file_in_use(windows):
    windows.locked.append(".")
    with refused("cannot-read", "folder"):
        pb.read(".")


def test_the_hidden_files_of_windows_are_passed_over():
    shutil.copytree(FIXTURES / "regions", "in")
    shutil.copytree(FIXTURES / "regions", "in/$RECYCLE.BIN")
    for name in ("desktop.ini", "Thumbs.db", "~$a.xlsx"):
        Path("in", name).touch()
    assert [one.faults for one in pb.convert_many("in", "json", "out")] == [()] * 3


@needs_links
def test_a_junction_is_not_followed(monkeypatch):
    shutil.copytree(FIXTURES / "regions", "in/real")
    Path("in/junction").symlink_to("real", target_is_directory=True)
    # Python walks into a junction, and does not call it a link.
    monkeypatch.setattr(os.path, "islink", lambda _: False)
    monkeypatch.setattr(Path, "is_symlink", lambda _: False)
    *done, left_out = pb.convert_many("in", "json", "out")
    assert len(done) == 3
    noted(left_out.notes, "link-left-out", file="junction")


@pytest.fixture
def paths_of_windows(monkeypatch):
    """The working folder is on the drive Z:, which stands for a folder on a server."""
    path = SimpleNamespace(**vars(ntpath) | {"realpath": lambda _: r"\\server\share\work"})
    for module in (commands, saving):
        monkeypatch.setattr(module, "os", SimpleNamespace(path=path, fspath=os.fspath))


def test_paths_are_shown_with_forward_slashes_from_a_mapped_drive(paths_of_windows):
    assert commands.from_here(r"\\server\share\tables\a.csv") == "../tables/a.csv"
    assert commands.from_here(r"D:\tables\a.csv") == "D:/tables/a.csv"


def test_an_input_on_another_drive_is_not_mistaken_for_a_file_beside_the_result(paths_of_windows):
    saved = saving._relative(InputFile("population", r"D:\tables\a.csv"), r"C:\work\a.json")
    assert saved.path == "(another drive)/a.csv"


def test_a_zip_has_the_same_bytes_on_windows(monkeypatch):
    here = pack([("a", b"1")])
    monkeypatch.setattr(sys, "platform", "win32")
    assert pack([("a", b"1")]) == here
    assert zipfile.ZipFile(io.BytesIO(here)).read("a") == b"1"


def as_redirected(data):
    """What > writes in Windows PowerShell 5."""
    return b"\xff\xfe" + "\r\n".join([*data.decode("utf-8-sig").splitlines(), ""]).encode("utf-16-le")


@pytest.mark.parametrize("name", ["a.pjn.json", "a.csv", "a.upd", "a.dp", "a.sdmx.xml", "a.sdmx.csv"])
def test_a_projection_that_powershell_5_redirected_is_read(name):
    pb.write(pb.run(example()), name)
    expected = pb.read(name)
    Path(name).write_bytes(as_redirected(Path(name).read_bytes()))
    assert not pb.diff(pb.read(name), expected)


@pytest.mark.parametrize("path", ["population-wide.csv", "population-long.csv"])
def test_a_table_and_a_layout_that_powershell_5_redirected_are_read(command, path):
    shutil.copy(FIXTURES / "tables" / path, "a.csv")
    expected = command("table", "a.csv", "--save-layout", "a.toml")
    with_layout = command("table", "a.csv#layout=a.toml")
    for file in (Path("a.csv"), Path("a.toml")):
        file.write_bytes(as_redirected(file.read_bytes()))
    assert (expected.exit_code, command("table", "a.csv").stdout) == (0, expected.stdout)
    assert (with_layout.exit_code, command("table", "a.csv#layout=a.toml").stdout) == (0, with_layout.stdout)


def test_a_list_that_powershell_5_redirected_is_read(command):
    shutil.copytree(FIXTURES / "regions", "régions")
    Path("list.txt").write_bytes(as_redirected("régions\\north.pjn.json\nrégions\\c*.json".encode()))
    assert command("aggregate", "--list", "list.txt", "-o", "sum.json").exit_code == 0
    assert [Path(one.path).name for one in pb.read("sum.json").history[-1].inputs] == [
        "north.pjn.json",
        "coast.pjn.json",
    ]
