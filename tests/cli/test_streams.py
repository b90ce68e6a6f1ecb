"""Standard output as Windows gives it, by imitation."""

import ast
import errno
import io
import os
import subprocess
import sys

import pytest
from attrs import evolve

import popbridge as pb
from builders import example
from popbridge.cli.main import CLOSED_PIPE, cli
from popbridge.io import system
from support import FIXTURES, ROOT

TITLE = "Côte d'Ivoire, Київ"


@pytest.mark.parametrize("code_page", ["cp1252", "cp932"])
def test_piped_output_is_utf_8_under_any_code_page(tmp_path, code_page):
    pb.write(evolve(example(), title=TITLE), tmp_path / "a.json")
    done = subprocess.run(
        [sys.executable, "-m", "popbridge", "info", "a.json", "Київ.json", "--csv"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONIOENCODING": code_page, "PYTHONUTF8": "0"},
        capture_output=True,
        check=False,
    )
    assert TITLE.encode() in done.stdout
    assert "Київ.json".encode() in done.stderr
    assert b"\r" not in done.stdout


def test_no_file_is_read_or_written_in_the_systems_code_page():
    calls = [
        ast.unparse(node)
        for path in (ROOT / "src").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call) and getattr(node.func, "attr", "") in ("read_text", "write_text")
    ]
    assert calls
    assert [call for call in calls if "encoding=" not in call] == []


def test_a_pipe_that_is_closed_early_is_no_error_on_windows(monkeypatch, capsys):
    class Closed(io.StringIO):
        def write(self, text):
            raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(system, "WINDOWS", True)
    monkeypatch.setattr(sys, "stdout", Closed())
    assert cli(["show", str(FIXTURES / "example.pjn.json"), "--csv"], standalone_mode=False) == CLOSED_PIPE
    assert "error" not in capsys.readouterr().err


@pytest.mark.parametrize("is_old", [False, True])
def test_an_old_console_gets_no_codes_for_bold_type(command, monkeypatch, is_old):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("rich.console.detect_legacy_windows", lambda: is_old)
    assert ("\x1b" in command("show", FIXTURES / "example.pjn.json").stdout) != is_old
