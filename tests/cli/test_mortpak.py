import csv
import io
import json
import shutil

import numpy as np
import pandas
import pytest
from numpy.testing import assert_allclose

import popbridge
from popbridge.cli.commands.mortpak import command as group
from popbridge.demography.names import FAMILIES
from popbridge.methods.mortpak import run
from popbridge.methods.mortpak.from_tables import PROCEDURES
from support import noted, refused

DATES = "--first-date 2000-07 --second-date 2010-07"
CHILD = "--l1 92700 --l5 88600"
WEST = "--family cd-west"
PROJECTION = (
    "base.csv --date 2010-07-01 --levels assumptions.csv --fertility fertility.csv --migration migrants.csv"
)

# The arguments, then a column, a row, and what is known of that cell from how the example was made.
EXAMPLES = {
    "liftb": ("rates.csv --sex female", "ex", 0, 56, 0.3),
    "stable": ("rates.csv --sex female --growth-rate 0", "birth_rate", 0, 1 / 56, 1e-4),
    "compar": ("rates.csv --sex female", "median", 17, 56, 0.3),
    "bestft": (f"some-probabilities.csv --sex female {WEST} --components 3", "qx", 0, 0.085, 0.003),
    "icm": ("probabilities.csv", "lx", 5, 1e5 * (1 - 0.08198) * (1 - 0.05936), 0.01),
    "unabr": ("probabilities.csv", "ex", 0, 56, 0.3),
    "match": (f"levels.csv --sex female {WEST}", "qx", 0, 0.08, 1e-9),
    "cormor": (f"levels.csv --sex female {WEST}", "q0_1", 0, 0.08, 1e-9),
    "timser": (f"series.csv --sex female {WEST} --column qx --interval 5", "lx", 2, 81_800, 0.01),
    "combin": ("adults-and-children.csv --sex female", "ex", 5, 49.5, 0.01),
    "qfive": (f"children.csv --date 1974-04 --sex female {WEST}", "e0", 3, 55, 0.3),
    "cebcs": (f"children-dated.csv --sex female {WEST}", "e0", 3, 63, 0.3),
    "orphan": (f"mothers.csv --date 1990-06 --mean-age 28.9 {WEST}", "e0", 2, 55, 0.3),
    "widow": (
        f"spouses.csv --date 1990-06 --respondents female --smam-male 25 --smam-female 20 {WEST}",
        "e0",
        4,
        52,
        0.3,
    ),
    "fertcb": (f"two-parities.csv {DATES}", "tfr", 7, 5.62, 0.1),
    "fertpf": ("parities.csv --age-at survey", "factor", 0, 1.25, 0.01),
    "benhr": (f"censuses.csv {DATES} --sex female {CHILD}", "completeness", 0, 0.7, 0.01),
    "cenct": (f"undercount.csv {DATES}", "median_coverage", 0, 0.95, 0.005),
    "presto": (f"censuses.csv {DATES} --sex female --family cd-north --e0 55 {CHILD}", "e0", 1, 59.5, 1),
    "projct": (f"{PROJECTION} {WEST}", "net_migration", 1, -2000, 1e-6),
}
WITHOUT_LIFE_TABLE = {"icm", "fertcb", "fertpf", "cenct", "projct"}


@pytest.fixture
def mortpak(command, fixtures, tmp_path, monkeypatch):
    shutil.copytree(fixtures / "mortpak", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return lambda line: command("mortpak", *line.split())


def rows(result):
    assert result.exit_code == 0, result.stderr
    return list(csv.DictReader(io.StringIO(result.stdout)))


def test_all_twenty_have_an_example():
    assert set(group.commands) == set(EXAMPLES)
    assert len(EXAMPLES) == 20


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_prints_and_merges_with_a_second_input(mortpak, name):
    arguments, column, row, expected, within = EXAMPLES[name]
    source = arguments.split()[0]
    shutil.copy(source, "copy.csv")
    merged = rows(mortpak(f"{name} {arguments} copy.csv --csv"))
    half = len(merged) // 2
    assert [one.pop("file") for one in merged] == [source] * half + ["copy.csv"] * half
    assert merged[:half] == merged[half:]
    assert float(merged[row][column]) == pytest.approx(expected, abs=within)
    printed = mortpak(f"{name} {arguments}")
    assert printed.exit_code == 0
    assert printed.stdout.startswith(source)


@pytest.mark.parametrize("name", [name for name in EXAMPLES if name not in WITHOUT_LIFE_TABLE])
def test_a_saved_life_table_drives_a_projection(mortpak, name, tmp_path):
    own, other = ("m", "f") if name == "widow" else ("f", "m")
    assert mortpak(f"{name} {EXAMPLES[name][0]} -o own.{own}").exit_code == 0
    saved = np.loadtxt(f"own.{own}", ndmin=2)
    assert mortpak(f"match {WEST} --e0 {saved[0, 0]} -o own.{other}").exit_code == 0
    document = {
        "format": "popbridge-projection",
        "version": 1,
        "first_year": 2020,
        "final_year": 2021,
        "population": {"male": [500] * 17, "female": [500] * 17},
        "fertility": {"tfr": 3},
        "mortality": {
            "life_expectancy": {"male": saved[0, 0], "female": saved[0, 0]},
            "model": {"male": "own.m", "female": "own.f"},
        },
    }
    (tmp_path / "p.pjn.json").write_text(json.dumps(document))
    people = popbridge.run(popbridge.read("p.pjn.json")).results.population[:, "mf".index(own)]
    assert_allclose(people[1, 1:5] / people[0, :4], saved[2:6, 0], rtol=1e-6)
    assert 40 < saved[0, 0] < 65


def test_qfive_gives_a_row_for_each_family_and_age_group(mortpak):
    found = rows(mortpak("qfive children.csv --date 1974-04 --mean-age 27 --csv"))
    assert len({(row["family"], row["age"]) for row in found}) == len(found) == 63
    assert all(0.07 < float(row["qx"]) < 0.2 for row in found)


@pytest.mark.parametrize(
    ("text", "year"),
    [("1974-01", 1974 + 14 / 365), ("1974-01-01", 1974), ("1976.7", 1976.7), ("1974", 1974.5)],
)
def test_dates(mortpak, text, year):
    row = rows(mortpak(f"qfive children.csv --date {text} {WEST} --csv"))[0]
    assert float(row["date"]) + float(row["years_before"]) == pytest.approx(year)


def test_a_printed_life_table_reads_back_with_its_open_group(mortpak, tmp_path):
    first = mortpak(f"match {WEST} --sex male --e0 60 --csv")
    (tmp_path / "table.csv").write_text(first.stdout)
    again = mortpak("liftb table.csv --csv")
    assert_allclose(
        [float(row["ex"]) for row in rows(again)], [float(row["ex"]) for row in rows(first)], atol=0.003
    )
    (tmp_path / "again.csv").write_text(again.stdout)
    assert float(rows(mortpak("unabr again.csv --csv"))[0]["ex"]) == pytest.approx(60, abs=0.1)


def test_cebcs_by_duration_takes_a_table_of_coefficients(mortpak, tmp_path):
    (tmp_path / "d.csv").write_text(
        "duration,mean_born,proportion_dead\n0-4,1,0.1\n5-9,2.5,0.12\n10-14,4,0.14\n"
    )
    made_up = "".join(f"cd-west,{duration},1,0.5,-0.4,1,2,4\n" for duration in (0, 5, 10))
    (tmp_path / "k.csv").write_text("family,duration,k_a,k_b,k_c,t_a,t_b,t_c\n" + made_up)
    found = rows(mortpak("cebcs d.csv --date 2000.0 --coefficients k.csv --csv"))
    assert [(row["duration"], row["x"]) for row in found] == [("0", "2"), ("5", "3"), ("10", "5")]
    assert_allclose([float(row["qx"]) for row in found], [0.095, 0.114, 0.133])
    noted(mortpak("cebcs d.csv --date 2000.0 --by duration").faults, "missing-argument", "`coefficients=`")


def test_projct_saves_an_ordinary_projection(mortpak):
    found = rows(
        mortpak(f"projct {PROJECTION} --mortality-pattern patterns.csv --every 15 --csv -o p.pjn.json")
    )
    assert [row["year"] for row in found] == ["2010", "2025", "2030"]
    again = popbridge.run(popbridge.read("p.pjn.json"))
    assert again.results.population[-1].sum() == pytest.approx(float(found[-1]["population"]))
    assert str(again.base_date) == "2010-07-01"


@pytest.mark.parametrize("name", ["match", "qfive"])
def test_the_help_names_every_family(mortpak, name):
    unwrapped = "".join(mortpak(f"{name} --help").stdout.split())
    assert all(family in unwrapped for family in FAMILIES)


def test_capitals_and_model_are_other_spellings(mortpak, tmp_path):
    usual = rows(mortpak(f"qfive children.csv --date 1974-04 {WEST} --csv"))
    assert rows(mortpak("QFIVE children.csv --date 1974-04 --model cd-west --csv")) == usual
    (tmp_path / "t.csv").write_text("model,sex,e0\ncd-east,male,60\n")
    assert rows(mortpak("match t.csv --csv"))[0]["family"] == "cd-east"
    noted(mortpak("match t.csv --model cd-west").faults, "conflicting-arguments", "cd-east", line=2)


def test_the_sex_ratio_is_boys_per_100_girls(mortpak):
    assert mortpak(f"projct {PROJECTION} {WEST} --sex-ratio-at-birth 110 -o p.pjn.json").exit_code == 0
    assert popbridge.read("p.pjn.json").fertility.sex_ratio_at_birth.values == 110


def test_saving_both_sexes_as_one_leaves_a_note(mortpak):
    line = f"qfive children.csv --date 1974-04 {WEST} -o q.f --force"
    noted(mortpak(line).notes, "both-sexes-saved-as-one", "female", file="q.f")
    assert "both-sexes-saved-as-one" not in [note.code for note in mortpak(f"{line} --sex female").notes]


def test_matched_tables_start_a_new_projection(mortpak, command, tmp_path):
    levels, flags = {"male": 0.14, "female": 0.12}, []
    for sex, q5 in levels.items():
        line = f"match {WEST} --sex {sex} --column qx --interval 5 --value {q5}"
        (tmp_path / f"{sex}.csv").write_text(mortpak(f"{line} --csv -o q.{sex[0]}").stdout)
        flags += [f"--life-table-{sex}", f"{sex}.csv"]
    new = ("new", "--population", "base.csv", "--first-year", 2010, "--final-year", 2030, "--tfr", 4)
    new += ("-o", "p.pjn.json")
    noted(command(*new, "--life-table-male", "q.m").faults, "conflicting-arguments", "`model=`")
    beyond = command(*new, "--model", "q.f", "--e0-male", 70, "--e0-female", 70)
    noted(beyond.faults, "out-of-range", "male", 70)
    assert command(*new, *flags).exit_code == 0
    e0 = popbridge.read("p.pjn.json").mortality.life_expectancy
    assert_allclose(
        [e0.male.values, e0.female.values], [np.loadtxt(f"q.{sex}")[0] for sex in "mf"], atol=0.05
    )


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("liftb rates.csv", ["missing-argument", "rates.csv", "`sex=`"]),
        ("liftb rates.csv absent.csv --sex male", ["file-not-found", "absent.csv"]),
        ("liftb rates.csv --sex male -o x.f", ["conflicting-arguments", "x.f", "female"]),
        ("liftb rates.csv --sex male -o x.txt", ["unknown-format", "x.txt"]),
        ("match --sex male --family cd-west --e0 50 -o x.f", ["conflicting-arguments", "x.f", "`sex=`"]),
        ("match --sex male --e0 50", ["missing-argument", "`family=`", "`mortality_pattern=`"]),
        ("match levels.csv --family west", ["unknown-name", "levels.csv, line 2", "'west'"]),
        ("qfive children.csv", ["missing-argument", "`date=`"]),
        ("qfive children.csv --date 1974-04 --mean-age 50", ["out-of-range", "`mean_age=`", "50"]),
        ("liftb rates.csv -o -", ["missing-argument", "`sex=`"]),
        ("qfive children.csv --date 1974-13", ["not-a-date", "1974-13"]),
        ("qfive children.csv --date 1974-04 -o x.f", ["missing-argument", "`family=`"]),
        (
            "qfive children-dated.csv --date 1974-04",
            ["conflicting-arguments", "line 2, column 'date'", "1984-09"],
        ),
        ("qfive rates.csv --date 1974-04", ["ages-incomplete", "line 2, column 'age'"]),
        ("qfive children.csv --date 1974-04 --sex-ratio-at-birth 1.05", ["out-of-range", "1.05", "105"]),
        ("cebcs children.csv --date 1974-04 --sex-ratio-at-birth 1.05", ["out-of-range", "1.05", "105"]),
        (f"projct {PROJECTION} {WEST} --sex-ratio-at-birth 1.05", ["out-of-range", "1.05", "105"]),
        ("stable rates.csv --sex male --growth-rate 0.1", ["out-of-range", "`growth_rate=`", "0.1"]),
        ("widow spouses.csv --date 1990-06", ["missing-argument", "`respondents=`"]),
        (f"fertcb parities.csv {DATES}", ["argument-not-used", "`date=`"]),
        (f"benhr censuses.csv {DATES} -o x.f", ["missing-argument", "`l1=`", "`l5=`"]),
        (f"presto {EXAMPLES['presto'][0]} --fit 5-75", ["choice-not-found", "5-75", "5-60"]),
    ],
)
def test_bad_input_is_named_and_nothing_is_printed_or_saved(mortpak, line, cause, tmp_path):
    result = mortpak(line)
    assert (result.exit_code, result.stdout) == (2, "")
    noted(result.faults, *cause)
    assert not list(tmp_path.glob("x.*"))


@pytest.mark.parametrize("name", EXAMPLES)
def test_python_gives_the_commands_rows_from_dataframes(mortpak, name):
    source, *words = EXAMPLES[name][0].split()
    settings = {
        flag[2:].replace("-", "_"): typed(text) for flag, text in zip(words[::2], words[1::2], strict=True)
    }
    found = run(name, typed(source), **settings).to_pandas().drop(columns="file")
    printed = pandas.read_csv(io.StringIO(mortpak(f"{name} {EXAMPLES[name][0]} --csv").stdout))
    assert list(found) == list(printed)[:-1]
    for column in printed.select_dtypes("number"):
        assert_allclose(found[column].astype(float), printed[column], rtol=1e-9, atol=1e-12)


def typed(text):
    if text.endswith(".csv"):
        return pandas.read_csv(text)
    try:
        return json.loads(text)
    except ValueError:
        return text


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_flag_is_a_setting_in_python(name):
    with refused("unknown-name", name, "`colour=`") as raised:
        run(name, colour="red")
    flags = {
        one.opts[0][2:].replace("-", "_") for one in group.commands[name].params if one.opts[0][:2] == "--"
    }
    own = flags - {"csv", "force", "verbose", "area", "sheet", "year", "decimal", "encoding"}
    assert set(PROCEDURES[name].settings) == own
    assert all(setting in str(raised.value) for setting in own)


def test_a_tables_own_ax_is_not_passed_over_in_silence(command, tmp_path):
    ages = [0, 1, *range(5, 85, 5)]
    rows = (f"{age},{0.15 if age == 0 else 0.002 * 1.06**age:.5f},{min(0.1 + age, 2.5)}" for age in ages)
    (path := tmp_path / "own.csv").write_text("\n".join(["age,mx,ax", *rows]))
    noted(command("mortpak", "liftb", path, "--sex", "male").notes, "own-ax-unused", file="own.csv")


@pytest.mark.parametrize(
    "name", ["stable", "bestft", "timser", "qfive", "orphan", "widow", "fertcb", "benhr", "presto"]
)
def test_a_setting_declared_for_a_column_gives_there_what_its_flag_gives(mortpak, name):
    source, *words = EXAMPLES[name][0].split()
    expected = rows(mortpak(f"{name} {EXAMPLES[name][0]} --csv"))
    columns, flags = {}, ""
    for flag, value in zip(words[::2], words[1::2], strict=True):
        setting = PROCEDURES[name].settings[flag[2:].replace("-", "_")]
        if setting.in_column:
            columns[setting.name] = value
        else:
            flags += f" {flag} {value}"
    assert columns
    pandas.read_csv(source, dtype=str).assign(**columns).to_csv(source, index=False)
    assert rows(mortpak(f"{name} {source} {flags} --csv")) == expected
