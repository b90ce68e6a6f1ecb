import subprocess
import sys

import matplotlib
import pytest
from lxml import etree, html

from chart_builders import AWKWARD, EXAMPLE
from support import noted


def svg_texts(path):
    return [text.text for text in etree.parse(path).iter("{*}text")]


@pytest.mark.parametrize(
    ("arguments", "name", "start"),
    [
        (["plot"], "out.png", b"\x89PNG"),
        (["plot", "--pyramid"], "out.svg", b"<?xml"),
        (["plot", "--kind", "bar"], "OUT.PDF", b"%PDF"),
        (["report"], "out.html", b"<!DOCTYPE html>"),
    ],
)
def test_the_same_input_gives_the_same_bytes(command, tmp_path, monkeypatch, arguments, name, start):
    path = tmp_path / name
    result = command(*arguments, EXAMPLE, "-o", path)
    assert (result.exit_code, result.output) == (0, "")
    first = path.read_bytes()
    assert first.startswith(start)

    path.write_bytes(b"mine")
    refused = command(*arguments, EXAMPLE, "-o", path)
    assert (refused.exit_code, path.read_bytes()) == (2, b"mine")
    assert "--force" in refused.stderr

    monkeypatch.setenv("SOURCE_DATE_EPOCH", "86400")
    with matplotlib.rc_context({"axes.facecolor": "red", "savefig.bbox": "tight"}):
        assert command(*arguments, EXAMPLE, "-o", path, "--force").exit_code == 0
    assert path.read_bytes() == first


def test_flags_reach_the_chart(command, tmp_path):
    path = tmp_path / "out.svg"
    flags = ("--indicator", "e0", "--sex", "female", "--since", 2030, "--until", 2040, "--every", 10)
    command(
        "plot", EXAMPLE, EXAMPLE, *flags, "--label", AWKWARD, "--label", "b\x01", "--title", "$a$", "-o", path
    )
    texts = svg_texts(path)
    assert {"$a$", "Life expectancy, females", AWKWARD, "b\\x01"} <= set(texts)
    assert [text for text in texts if text.startswith("20")] == ["2030", "2040"]
    command("plot", EXAMPLE, "--pyramid", "--percent", "--single-ages", "--year", 2020, "-o", path, "--force")
    assert {"Example, 2020", "Percent of the population", "0.13%", "0.18%"} <= set(svg_texts(path))


def test_files_with_one_title_go_by_their_names(command, tmp_path):
    files = [tmp_path / name for name in ("high.json", "low.json")]
    for file in files:
        file.write_bytes(EXAMPLE.read_bytes())
    command("plot", *files, "-o", tmp_path / "out.svg")
    assert {"Example (high.json)", "Example (low.json)"} <= set(svg_texts(tmp_path / "out.svg"))


def test_a_letter_that_no_font_has_gets_one_note(command, tmp_path):
    result = command("plot", EXAMPLE, "--title", "\U000dfff0", "-o", tmp_path / "out.png")
    assert result.exit_code == 0
    (line,) = result.stderr.splitlines()
    assert noted(result.notes, "missing-letters", file="out.png").message in line


@pytest.mark.parametrize(
    ("arguments", "name", "code", "figure"),
    [
        (["plot"], "out.gif", "unknown-format", ".svg"),
        (["report"], "out.pdf", "unknown-format", ".html"),
        (["plot", "--percent"], "out.png", None, "--percent"),
        (["plot", "--pyramid", "--sex", "male"], "out.png", None, "--sex"),
        (["plot", "--pyramid", "--year", 1990], "out.png", "year-not-covered", "1990"),
    ],
)
def test_refusals_write_nothing(command, tmp_path, arguments, name, code, figure):
    result = command(*arguments, EXAMPLE, "-o", tmp_path / name)
    assert result.exit_code == 2
    assert figure in result.stderr
    assert [fault.code for fault in result.faults] == [code] * bool(code)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(("name", "out"), [("plot", "out.png"), ("report", "out.html")])
def test_without_the_extra_they_say_how_to_install_it(tmp_path, name, out):
    script = "import sys; sys.modules['matplotlib'] = None; from popbridge.cli.main import main; main()"
    arguments = [sys.executable, "-c", script, name, EXAMPLE, "-o", tmp_path / out]
    result = subprocess.run(arguments, capture_output=True, text=True, check=False)
    assert result.returncode == 2
    (line,) = result.stderr.splitlines()
    assert 'pip install "matplotlib>=' in line


def test_the_library_leaves_matplotlib_as_it_was():
    script = """
import sys
from popbridge.report import html_report, plot, pyramid
assert "matplotlib" not in sys.modules
import matplotlib
before = matplotlib.rcParams.copy()
plot(sys.argv[1]), pyramid(sys.argv[1]), html_report(sys.argv[1])
assert "matplotlib.pyplot" not in sys.modules
assert all(matplotlib.rcParams[key] == before[key] for key in before if key != "backend")
"""
    subprocess.run([sys.executable, "-W", "error", "-c", script, EXAMPLE], check=True)


def test_a_report_on_all_the_real_spectrum_files(command, shared, tmp_path):
    files = sorted((shared / "corpus/spectrum").iterdir())
    assert command("report", *files, "-o", tmp_path / "all.html").exit_code == 0
    text = (tmp_path / "all.html").read_text(encoding="utf-8")
    page = html.fromstring(text)
    assert len(page.find_class("pyramid")) == len(files)
    assert "the file's own figures" in page.get_element_by_id("glance").text_content()
    assert str(shared) not in text


def test_ages_are_spelled_as_in_show(command, tmp_path):
    command("plot", EXAMPLE, "--ages", "60+", "-o", tmp_path / "a.svg")
    command("plot", EXAMPLE, "--indicator", "population_60_plus", "-o", tmp_path / "b.svg")
    assert (tmp_path / "a.svg").read_bytes() == (tmp_path / "b.svg").read_bytes()
