import attrs
import pytest

import popbridge as pb
from builders import example
from popbridge.cli.main import cli
from popbridge.cli.messages import note_lines
from popbridge.errors import Place, detail, warning
from released.surface import commands_under


def test_warnings_come_first_and_details_fold_into_one_line():
    notes = [detail("a", "no title"), warning("b", "9% too few", Place("x")), detail("c", "no scale")]
    assert list(note_lines(notes * 2)) == [
        "warning: x: 9% too few",
        "note: 2 details; --verbose lists them",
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


def test_a_batch_gives_the_worst_of_a_kind():
    sizes = {"a": 0.5, "b": 9, "c": 11.2, "d": 3, "e": 2}
    notes = [
        warning("gap", f"2030 is {size}% off", Place(file), sizes=[-size]) for file, size in sizes.items()
    ]
    assert list(note_lines(notes)) == [
        "warning: c: 2030 is 11.2% off (likewise in 4 more files [a, b, d, ...]; --verbose gives each)"
    ]
    assert list(note_lines(notes[:2])) == ["warning: a: 2030 is 0.5% off", "warning: b: 2030 is 9% off"]


def test_a_batch_drops_no_other_fact_and_no_far_larger_figure():
    def off(file, people, percent, cause="deaths are left out"):
        message = f"{people:,} more people in 2050 ({percent}%), as {cause}"
        return warning("gap", message, Place(file), sizes=[percent, people], cause=cause)

    notes = [
        off("a", 10, 1),
        off("b", 7_000_000, 9),
        off("c", 200, 20),
        off("d", 5, 2),
        off("e", 1, 0.1, "x"),
    ]
    assert list(note_lines(notes)) == [
        "warning: c: 200 more people in 2050 (20%), as deaths are left out",
        "warning: b: 7,000,000 more people in 2050 (9%), as deaths are left out "
        "(likewise in 2 more files [a, d]; --verbose gives each)",
        "warning: e: 1 more people in 2050 (0.1%), as x",
    ]


def test_a_batch_lists_some_warnings_that_state_no_size_and_counts_the_rest():
    notes = [warning("gap", f"{size}% off", Place(f"f{size}")) for size in range(30)]
    assert list(note_lines(notes)) == [
        *(f"warning: {note}" for note in notes[:8]),
        "warning: 22 more of those kinds, in 22 files [f8, f9, f10, ...]; --verbose gives each",
    ]
    assert len(list(note_lines(attrs.evolve(note, code="") for note in notes))) == 30


def test_a_batch_of_conversions_names_the_file_that_loses_most(command, tmp_path):
    for deaths in (9000, 100_000, 700, 5000, 2000):
        extra = pb.SexAgeSeries([0] * 4 + [deaths / 10] + [0] * 12, [0] * 17)
        pb.write(attrs.evolve(example(), extra_deaths=extra), tmp_path / f"d{deaths}.json")
    said = command("convert", tmp_path, "--to", "upd", "--out-dir", tmp_path / "out").stderr
    (line,) = (one for one in said.splitlines() if "a re-run" in one)
    assert "d100000.upd: " in line
    assert "likewise in 4 more files" in line


def test_a_notes_sizes_and_cause_are_not_saved(tmp_path):
    for name, facts in (("a.json", {}), ("b.json", {"sizes": [3], "cause": "why"})):
        pb.write(attrs.evolve(example(), notes=[warning("gap", "off", **facts)]), tmp_path / name)
    assert (tmp_path / "a.json").read_bytes() == (tmp_path / "b.json").read_bytes()


@pytest.mark.parametrize(
    ("field", "shown"),
    [
        ("mortality.survival", "survival: "),
        ("mortality.life_expectancy.female", "female life expectancy: "),
        ("e0_male", "male life expectancy: "),
        ("fertility.tfr", "TFR: "),
        ("results", ""),
        ("<BigPop MV3>", "<BigPop MV3>: "),
    ],
)
def test_a_field_goes_by_its_label(field, shown):
    assert list(note_lines([warning("a", "odd", Place(field=field))])) == [f"warning: {shown}odd"]


def test_losses_name_no_field_even_as_the_faults_of_strict(command, tmp_path):
    pb.write(pb.run(example()), tmp_path / "a.json")
    for flag in ("--verbose", "--strict"):
        said = command("convert", tmp_path / "a.json", tmp_path / "a.upd", flag, "--force").stderr
        assert "a.upd: upd does not hold the projected births" in said


def test_the_folded_line_names_what_was_assumed_and_new_says_each_thing_once(command, fixtures, tmp_path):
    table = tmp_path / "people.csv"
    table.write_text("age,male,female\n" + "".join(f"{age},900,900\n" for age in range(65)) + "65+,500,600\n")
    levels = ("--tfr", 2, "--e0-male", 70, "--e0-female", 75, "--first-year", 2020, "--final-year", 2050)
    *warnings, folded = command(
        "new", "--population", table, *levels, "-o", tmp_path / "a.json"
    ).stderr.splitlines()
    assert sum("the same death rate" in line for line in warnings) == 1
    assert "(assumed: fertility pattern, sex ratio at birth, model life table, migration, method)" in folded


def test_a_command_gives_no_advice_on_a_flag_that_it_lacks(command, tmp_path):
    pb.write(attrs.evolve(example(), notes=[warning("a", "held; `gains=` helps")]), tmp_path / "a.json")
    assert command("info", tmp_path / "a.json").stderr.endswith(": held\n")
    said = command("edit", tmp_path / "a.json", "--title", "B", "-o", tmp_path / "b.json").stderr
    assert said.endswith(": held; --gains helps\n")


def test_an_edit_says_nothing_of_the_results_that_it_replaces(command, fixtures, tmp_path):
    pb.write(pb.aggregate([fixtures / "regions"]), total := tmp_path / "a.json")
    assert "weighted means" in command("edit", total, "--title", "B", "-o", tmp_path / "b.json").stderr
    assert command("edit", total, "--add", "tfr=0.1", "--run", "-o", tmp_path / "c.json").stderr == ""


def test_scaling_to_a_control_says_by_how_much(fixtures):
    parts = [pb.run(fixtures / f"regions/{name}.pjn.json") for name in ("coast", "north")]
    control = pb.run(example())
    changes = control.results.population.sum(axis=(1, 2)) / sum(
        part.results.population.sum(axis=(1, 2)) for part in parts
    )
    (note,) = (
        one for one in pb.scale_to_control(parts, control)[0].all_notes if one.code == "control-scaling"
    )
    assert note.level == "warning"
    assert f"up to {changes.max() - 1:+.1%} in all" in note.message


@pytest.mark.parametrize(
    ("changes", "held"),
    [
        ({}, "fertility, mortality; `gains=` lets life expectancy go on rising"),
        ({"set": {"tfr": 2, "e0_male": 80}, "years": "2051-"}, "female mortality"),
        ({"gains": "middle"}, "fertility"),
        ({"set": {"tfr": 2, "e0_male": 80, "e0_female": 84}, "years": "2051-"}, None),
    ],
)
def test_only_what_was_not_replaced_is_said_to_keep_its_last_value(changes, held):
    rising = pb.Series([60, 70], [2020, 2050])
    given = attrs.evolve(
        example(), mortality=pb.Mortality(pb.SexSeries(rising, rising), "cd-west"), migration=None, urban=None
    )
    said = [
        one.message
        for one in pb.edit(given, final_year=2060, **changes).notes
        if one.code == "last-values-held"
    ]
    assert [one.partition("2060: ")[2] for one in said] == ([held] if held else [])


@pytest.mark.parametrize("name", ["a.pjn.json", "a.csv", "a.xlsx", "a.sdmx.xml"])
def test_a_saved_note_keeps_its_level_its_code_and_the_file_that_it_is_about(tmp_path, name):
    noted = attrs.evolve(example(), notes=[detail("odd", "odd figures", Place("private/part.pjnz"))])
    pb.write(noted, tmp_path / name)
    (note,) = pb.read(tmp_path / name).notes
    assert (str(note), note.level, note.code) == ("part.pjnz: odd figures", "detail", "odd")


def test_a_page_has_no_arguments_and_no_field_names():
    note = warning("a", "held to 2060; `gains=` helps", Place("private/a.json", field="mortality.survival"))
    assert "<li>a.json, survival: held to 2060</li>" in pb.html_report(attrs.evolve(example(), notes=[note]))


def test_one_files_warnings_are_all_given():
    notes = [warning("gap", f"{size}% off", Place("a"), sizes=[size]) for size in range(6)]
    assert len(list(note_lines(notes))) == 6


def test_a_command_lists_details_only_when_asked(command, monkeypatch, fixtures):
    noted = attrs.evolve(example(), notes=[detail("a", "small thing"), warning("b", "large thing")])
    monkeypatch.setattr("popbridge.export.loading.loaded", lambda *given: noted)
    path = fixtures / "example.pjn.json"
    assert command("show", path).stderr.splitlines() == [
        f"warning: {path}: large thing",
        "note: 1 detail; --verbose lists it",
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


def test_verify_does_not_spell_out_rounding(command, tmp_path):
    fresh = pb.run(example())
    nearly = attrs.evolve(fresh.results, population=fresh.results.population * (1 + 1e-14))
    pb.write(attrs.evolve(fresh, results=nearly), tmp_path / "a.json")
    assert "off by 0.000001% at most" in command("verify", tmp_path / "a.json").stdout
