"""What popbridge prints for the user to copy is understood by real shells."""

import random
from types import SimpleNamespace

import pytest

from popbridge import shell as quoting
from popbridge.shell import shell_program, shell_word
from shells import SHELLS, arguments_received

WORDS = [
    *(
        "a.csv",
        "-5",
        "-0.5:3",
        "-x.csv",
        "--first-year",
        "1e3",
        "007",
        "",
        "~",
        "*",
        "@a",
        "5%",
        "a;b",
        "{a,b}",
    ),
    *("t.xlsx#sheet=A & B,value-cells=$B$2", "Côte d'Ivoire", "Côte d\u2019Ivoire $1!", 'the "high" variant'),
    *(
        r"C:\data\a b.pjnz",
        r"\\server\share\a.pjnz",
        "C:\\out\\",
        "\u201cnorth\u201d",
        "\u2013o",
        "`a`",
        "\u6771",
    ),
]


def random_words(count):
    choose = random.Random(1)
    marks = "ab1 -.:,#%+*;@&|<>(){}[]?~=$`!\\\"'\u2018\u2019\u201c\u201d\u2013\xa0"
    return ["".join(choose.choices(marks, k=choose.randint(1, 6))) for _ in range(count)]


@pytest.mark.parametrize("shell", SHELLS)
def test_a_quoted_word_reaches_the_program_unchanged(shell, tmp_path, monkeypatch):
    if shell == "pwsh":
        # The shells have no common spelling for a few words, such as $', and the system then decides.
        monkeypatch.setattr(quoting, "os", SimpleNamespace(name="nt"))
    words = [*WORDS, *random_words(1000)]
    lines = [f"popbridge {' '.join(map(shell_word, words[at : at + 50]))}" for at in range(0, len(words), 50)]
    assert [word for call in arguments_received(shell, lines, tmp_path) for word in call] == words


def test_usual_words_are_spelled_alike_on_every_system(monkeypatch):
    here = list(map(shell_word, WORDS))
    monkeypatch.setattr(quoting, "os", SimpleNamespace(name="nt"))
    assert list(map(shell_word, WORDS)) == here
    assert here[:3] == WORDS[:3]


def test_a_program_in_a_folder_with_a_space_can_be_started_in_powershell(monkeypatch):
    monkeypatch.setattr(quoting, "os", SimpleNamespace(name="nt", sep="\\"))
    assert shell_program(r"C:\Program Files\Python\python.exe") == '& "C:/Program Files/Python/python.exe"'
    assert shell_program(r"C:\work\.venv\Scripts\python.exe") == "C:/work/.venv/Scripts/python.exe"
