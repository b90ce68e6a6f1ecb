import csv
import io

import pytest

from support import FIXTURES, noted

FOLDER = FIXTURES / "minimal"
DISTRICTS = FOLDER / "districts.csv"


def figures(result):
    assert result.exit_code == 0, result.stderr
    header, *rows = csv.reader(io.StringIO(result.stdout))
    assert header == ["area", "year", "population"]
    return {(area, int(year)): float(people) for area, year, people in rows}


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("linear", 4.8e6),
        ("geometric", 4.1e6 * 4.1 / 3.4),
        ("exponential", 4.1e6 * 4.1 / 3.4),
        ("logistic", 1e6 / (1 / 4.1 + (1 / 4.1 - 1 / 3.4) ** 2 / (1 / 3.4 - 1 / 2.65))),
        ("polynomial", 4.75e6),
        ("constant-share", 4.1e6 * 13.2 / 11.05),
        ("shift-share", (2 * 4.1 / 13.2 - 3.4 / 11.05) * 13.2e6 * 13.2 / 11.05),
        ("share-of-growth", 4.1e6 + 0.7 / 2.15 * (13.2e6 * 13.2 / 11.05 - 13.2e6)),
    ],
)
def test_every_method_needs_no_other_flag(command, method, expected):
    found = figures(command("extrapolate", DISTRICTS, "--method", method, "--to", 2030, "--csv"))
    assert found["East", 2030] == pytest.approx(expected)


def test_values_by_area(command):
    flags = ("--method", "geometric", "--to", 2021, "--rate", "East=1", "--rate", "West=-1", "--csv")
    found = figures(command("extrapolate", DISTRICTS, *flags))
    assert [found["East", 2021], found["West", 2021]] == pytest.approx([4.1e6 * 1.01, 5.95e6 * 0.99])


def test_a_parent_file(command):
    parent = FIXTURES / "example.pjn.json"
    flags = ("--method", "shift-share", "--to", 2030, "--parent-file", parent, "--csv")
    found = figures(command("extrapolate", DISTRICTS, *flags))
    assert sum(people for (_, year), people in found.items() if year == 2020) == pytest.approx(13_198_000)


def test_rees_figure_3(command):
    trends = ("--birth-trend", -0.405, "--birth-floor", 12, "--death-trend", -0.305, "--death-floor", 7)
    flags = ("--method", "components", "--to", 2021, "--on", "01-01", *trends, "--csv")
    found = figures(command("extrapolate", FOLDER / "india-crude-rates.csv", *flags))
    assert [round(found[area, 2021] / 1e6, 3) for area in ("All India", "Uttar Pradesh")] == [
        1372.982,
        245.118,
    ]


def test_tables_for_reading(command):
    assert "4,800,000" in command("extrapolate", DISTRICTS, "--method", "linear", "--to", 2030).stdout
    assert "31.1" in command("extrapolate", FOLDER / "india-censuses.csv", "--doubling").stdout


@pytest.mark.parametrize(
    ("rows", "flags", "fault"),
    [
        ("A,2000,100\nA,2010,40", (), ["impossible-population", "t.csv, A", "2017"]),
        ("A,2000,100\nA,2000,40", (), ["given-twice", "line 3"]),
        ("A,2000,100\nA,2010,many", (), ["not-a-number", "line 3"]),
        (
            "A,2000,100\nA,2010,140",
            ("--method", "shift-share", "--area", "A"),
            ["conflicting-arguments", "`area=`"],
        ),
    ],
)
def test_bad_input(command, tmp_path, rows, flags, fault):
    (tmp_path / "t.csv").write_text(f"area,year,population\n{rows}\n")
    result = command("extrapolate", tmp_path / "t.csv", "--method", "linear", "--to", 2030, *flags)
    assert (result.exit_code, result.stdout) == (2, "")
    noted(result.faults, *fault)


@pytest.mark.parametrize(("flags", "named"), [(("--ceiling", 200), "logistic"), (("--on", "July"), "07-01")])
def test_bad_usage(command, flags, named):
    result = command("extrapolate", DISTRICTS, "--method", "linear", "--to", 2030, *flags)
    assert (result.exit_code, result.stdout) == (2, "")
    assert flags[0] in result.stderr
    assert named in result.stderr


@pytest.mark.parametrize(
    ("rate", "is_noted"), [(0.02, True), (-0.02, True), (2, False), (0.5, False), (0, False)]
)
def test_a_rate_that_looks_like_a_fraction_is_noted(command, rate, is_noted):
    result = command(
        "extrapolate", DISTRICTS, "--method", "geometric", "--final-year", 2021, "--rate", rate, "--csv"
    )
    assert figures(result)["East", 2021] == pytest.approx(4.1e6 * (1 + rate / 100))
    assert (
        len(
            {
                note
                for note in result.notes
                if note.code == "fraction-as-percent" and f"{rate}%" in note.message
            }
        )
        == is_noted
    )


@pytest.mark.parametrize(
    "flags", [("logistic", "--ceiling", "East=900.000"), ("constant-share", "--parent-total", "900.000")]
)
def test_persons_with_a_point_between_thousands_are_refused(command, flags):
    result = command("extrapolate", DISTRICTS, "--to", 2030, "--method", *flags)
    assert result.exit_code == 2
    noted(result.faults, "decimal-mark-unclear", 900000)
