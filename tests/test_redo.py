"""A file says how it was made, and `redo` makes it again."""

import json
import shlex
import shutil
import zipfile
from pathlib import Path

import attrs
import jsonschema
import numpy as np
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

import popbridge as pb
from popbridge.history.commands import table_arguments
from popbridge.history.steps import step_of
from popbridge.io.checksums import sha256_of_file
from popbridge.io.schemas import load_schema
from shells import SHELLS, arguments_received
from support import FIXTURES, noted, refused

SUM = "aggregate regions -o nation.pjn.json"
LOW = "edit nation.pjn.json --multiply tfr=0.9 --years 2025- --run -o low.pjn.json"
REVISE = "edit regions/north.pjn.json --add e0=2 -o regions/north.pjn.json --force"
NEW = "new --population tables/population-wide.csv --first-year 2020 --final-year 2030 --tfr 4"
OWN_FORMATS = [".pjn.json", ".xlsx", ".csv", ".sdmx.xml", ".sdmx.csv", ".pjnz"]


@pytest.fixture
def do(command, tmp_path, monkeypatch):
    """Run command lines in a folder of example files. Gives what the last one printed, or its faults."""
    work = tmp_path / "work"
    for name in ("regions", "districts", "minimal", "tables", "lifetables", "legacy", "wpp"):
        shutil.copytree(FIXTURES / name, work / name)
    for name in ("example.pjn.json", "groups.csv"):
        shutil.copy(FIXTURES / name, work)
    monkeypatch.chdir(work)

    def run(*lines, status=0):
        for line in lines:
            done = command(*shlex.split(line.partition("  # ")[0]))
            assert done.exit_code == status, done.stderr
        return done.stdout if status < 2 else done.faults

    return run


def operations(path):
    return [step.operation for step in pb.read(path).history]


def assert_same(first, second):
    assert pb.diff(first, second, tolerance=0) == []


def move_the_folder(monkeypatch):
    here = Path.cwd()
    monkeypatch.chdir(here.parent)
    (here.parent / "far").mkdir()
    monkeypatch.chdir(here.rename(here.parent / "far/away"))


def test_malawi_follows_a_revised_region_after_a_move(do, shared, monkeypatch):
    Path("in").mkdir()
    for name in ("north", "central", "south"):
        shutil.copy(shared / f"corpus/spectrum/malawi-{name}-6.36.pjnz", f"in/{name}.pjnz")
    steps = ["aggregate in -o nation.pjn.json --force", f"{LOW} --force"]
    do(*steps)
    assert "unchanged:   in/north.pjnz (step 1, from Spectrum 6.36)" in do("history low.pjn.json")
    do("edit in/north.pjnz --multiply tfr=1.1 --run -o in/north.pjnz --force")
    for _ in range(2):
        lines = do("history low.pjn.json", status=1).splitlines()
        assert [line.split()[1] for line in lines if line.startswith("changed")] == ["in/north.pjnz"]
        do("redo low.pjn.json -o again.pjn.json --force")
        if Path.cwd().name == "work":
            move_the_folder(monkeypatch)
    assert pb.diff("again.pjn.json", "low.pjn.json")
    do(*steps)
    assert_same("again.pjn.json", "low.pjn.json")


@pytest.mark.parametrize("ending", OWN_FORMATS)
def test_redo_equals_the_commands_typed_again(do, ending, monkeypatch):
    steps = [f"{line} --force".replace(".pjn.json", ending) for line in (SUM, LOW)]
    do(*steps)
    assert operations(f"low{ending}") == ["aggregate", "edit"]
    do(f"history low{ending}", REVISE)
    move_the_folder(monkeypatch)
    assert "\nchanged:     regions/north.pjn.json" in do(f"history low{ending}", status=1)
    do(f"redo low{ending} -o again{ending}", f"history again{ending}")
    assert pb.diff(f"again{ending}", f"low{ending}")
    do(*steps, f"redo again{ending} -o again{ending} --force")
    assert_same(f"again{ending}", f"low{ending}")


@pytest.mark.parametrize(
    ("line", "made"),
    [
        (f"{NEW} --e0-male 60 --e0-female 2020=66,2030=68 --model lifetables/example.f --run -o a.json", ""),
        (f"{NEW} --e0-male 60 --e0-female 66 --pattern tables/fertility.csv#per=1000 -o a.json", ""),
        ("new --wpp wpp --country Examplia --variant low -o a.json", ""),
        ("convert legacy/example.upd --encoding cp1252 -o a.json", ""),
        ("convert legacy/demproj-other.dat --layout legacy/demproj-other.layout.json -o a.json", ""),
        ("convert example.pjn.json -o a.json", ""),
        ("run example.pjn.json -o a.json", ""),
        ("edit example.pjn.json --fertility regions/north.pjn.json --title 'A $5 plan' -o a.json", ""),
        ("edit regions --interpolate tfr --add e0=1 --years 2030-2040 --out-dir out", "out/coast.pjn.json"),
        ("rebase regions/coast.pjn.json --year 2030 --population minimal/coast-2030.csv -o a.json", ""),
        ("aggregate regions --control example.pjn.json --rates pooled -o a.json", ""),
        (
            "regions split districts/examplia.pjn.json districts/census.csv --year 2022 --add-up "
            "--rates districts/rates.csv --out-dir out",
            "out/Alder.pjn.json",
        ),
    ],
)
def test_each_operation_is_redone_and_prints_a_command_that_works(do, line, made, monkeypatch):
    made = made or "a.json"
    do(line)
    text = Path(made).read_text()
    jsonschema.validate(json.loads(text), load_schema("projection-3.schema.json"))
    assert str(Path.cwd()) not in text
    move_the_folder(monkeypatch)
    first = pb.read(made)
    printed = do(f"redo {made} -o {made} --force", f"history {made}").splitlines()
    assert Path(made).read_text() == text
    shutil.rmtree("out") if "split" in line else Path(made).unlink()
    do(*(one.removeprefix("popbridge ") for one in printed if one.startswith("popbridge ")))
    assert_same(first, made)


def test_a_group_is_redone(do):
    do("aggregate --groups groups.csv --out-dir out", "redo out/Inland.pjn.json -o again.json")
    assert pb.diff("out/Inland.pjn.json", "again.json", tolerance=1e-12) == []


EDITS = st.sampled_from(
    [
        {"multiply": {"tfr": 0.9}, "years": (2030, None)},
        {"set": {"tfr": {2035: 3, np.int64(2045): np.float64(2.5)}}},
        {"add": {"e0": 1.5}, "years": range(2035, 2041), "run": True},
        {"ramp": {"tfr": "-10%"}, "years": "2030-2040"},
        {"pattern": [20, 90, 130, 100, 60, 20, 5]},
        {"model": "cd-east", "title": "East"},
        {"fertility": Path("regions/north.pjn.json")},
    ]
)
STEPS = st.one_of(
    EDITS.map(lambda arguments: lambda one: pb.edit(one, **arguments)),
    st.sampled_from([pb.run, lambda one: pb.run_many([one])[0], lambda one: pb.rebase(one, 2025)]),
    st.sampled_from([".pjn.json", ".csv", ".pjnz", ".xlsx"]),
)
STARTS = st.sampled_from(
    [
        lambda: pb.read("example.pjn.json"),
        lambda: pb.aggregate([pb.read("regions/coast.pjn.json"), "regions/north.pjn.json"]),
        lambda: pb.split_regions("districts/examplia.pjn.json", "districts/census.csv")[2],
        lambda: pb.new(
            "tables/population-wide.csv", first_year=2020, final_year=2050, tfr=4, e0_male=60, e0_female=66
        ),
    ]
)


@settings(max_examples=20, deadline=None, suppress_health_check=list(HealthCheck))
@given(STARTS, st.lists(STEPS, min_size=1, max_size=5))
def test_redo_of_any_chain_gives_the_same_numbers(do, start, steps):
    projection = start()
    for number, step in enumerate(steps):
        try:
            if isinstance(step, str):
                pb.write(projection, f"step{number}{step}")
            projection = pb.read(f"step{number}{step}") if isinstance(step, str) else step(projection)
        except pb.PopbridgeError:
            assume(False)
    pb.write(projection, "last.json")
    assume(pb.read("last.json").history)
    do("redo last.json -o again.json --force")
    # A part that was given as a Projection is listed by its title, and after `redo` by its file.
    assert pb.diff("again.json", "last.json", tolerance=0, ignore=["parts"]) == []


def test_the_same_work_gives_the_same_bytes(do, monkeypatch):
    do(SUM, LOW)
    first = Path("low.pjn.json").read_bytes()
    move_the_folder(monkeypatch)
    do(
        f"{SUM} --force",
        "edit nation.pjn.json --run --years 2025- --multiply tfr=0.9 -o low.pjn.json --force",
    )
    assert Path("low.pjn.json").read_bytes() == first


@pytest.mark.parametrize("ending", OWN_FORMATS[:-1])
def test_an_edited_sum_is_no_sum_but_is_still_not_counted_twice(do, ending):
    do(SUM, LOW.replace("low.pjn.json", f"low{ending}"))
    assert "Sum of:" in do("info nation.pjn.json")
    assert "Sum of:" not in do(f"info low{ending}")
    assert pb.read(f"low{ending}").parts == ()
    faults = do(f"aggregate low{ending} regions/north.pjn.json -o a.json", status=2)
    noted(faults, "given-twice", "north.pjn.json", f"low{ending}")


def test_a_sum_lists_an_edited_sum_and_not_its_parts(do):
    inland = pb.aggregate(["regions/north.pjn.json", "regions/highlands.pjn.json"])
    assert len(pb.edit(inland, title="Inland").parts) == 2
    pb.write(pb.edit(inland, add={"tfr": 1}), "inland.json")
    total = pb.aggregate(["inland.json", "regions/coast.pjn.json"])
    assert [part.name for part in total.parts] == ["inland.json", "coast.pjn.json"]
    (step,) = total.history
    assert [one.sha256 for one in step.inputs] == [sha256_of_file(one.path) for one in step.inputs]
    with refused("given-twice", "north.pjn.json"):
        pb.aggregate([total, "regions/north.pjn.json"])


@pytest.mark.parametrize("shell", SHELLS)
def test_a_printed_step_can_be_pasted_into_a_shell(do, command, shell):
    Path("example.pjn.json").rename(source := "R&D #2 (5%).json")
    title = 'Côte d\'Ivoire: $1, "low"!'
    command("edit", source, "--set", "tfr=2020:4,2050:2", "--title", title, "-o", "a.json")
    (words,) = arguments_received(shell, do("history a.json").splitlines()[:1], Path.cwd())
    before = Path("a.json").read_bytes()
    assert command(*words, "--force").exit_code == 0
    assert (Path("a.json").read_bytes(), pb.read("a.json").title) == (before, title)


def test_a_sum_edited_by_hand_says_so(do):
    do(SUM)
    document = json.loads(Path("nation.pjn.json").read_text())
    document["fertility"]["tfr"] = 2
    Path("nation.pjn.json").write_text(json.dumps(document))
    assert pb.read("nation.pjn.json").parts == ()
    assert "# changed by hand" in do("history nation.pjn.json")
    noted(do("redo nation.pjn.json -o a.json", status=2), "not-repeatable", "step 2 (other change)")


@pytest.mark.parametrize(
    ("make", "refusal"),
    [
        (lambda one: pb.edit(one, set={"tfr": np.full(31, 3.0)}), "step 1 (edit)"),
        (lambda one: pb.edit(one, fertility=pb.edit(one, add={"tfr": 1})), "fertility"),
        (lambda one: pb.run(attrs.evolve(one, final_year=2040)), "step 1 (other change)"),
        (lambda one: attrs.evolve(pb.run(one), title="Mine"), "step 2 (other change)"),
        (lambda one: pb.aggregate([pb.run(one)]), "parts"),
        (lambda one: pb.scale_to_control(["regions"], one)[0], "step 1 (scale to control)"),
    ],
)
def test_what_cannot_be_repeated_is_refused_by_name(do, make, refusal):
    pb.write(make(pb.read("example.pjn.json")), "a.json")
    noted(do("redo a.json -o b.json", status=2), "not-repeatable", refusal)
    assert not Path("b.json").exists()


def test_an_edit_saved_over_its_source_is_not_made_twice(do):
    do(REVISE, "run regions/north.pjn.json -o a.json")
    assert "replaced:" in do("history a.json")
    noted(do("redo a.json -o b.json", status=2), "input-replaced", "regions/north.pjn.json")


def test_a_missing_input_is_named(do):
    do(SUM, LOW)
    Path("nation.pjn.json").unlink()
    assert "not found:   nation.pjn.json" in do("redo low.pjn.json -o a.json", "history low.pjn.json")
    Path("regions/coast.pjn.json").unlink()
    noted(do("redo low.pjn.json -o b.json", status=2), "file-not-found", "coast.pjn.json")


def test_a_revised_file_between_two_steps_is_followed(do):
    do(SUM, LOW, "edit nation.pjn.json --add e0=3 -o nation.pjn.json --force")
    do("redo low.pjn.json -o again.json", f"{LOW} --force")
    assert_same("again.json", "low.pjn.json")


def test_a_result_fed_back_is_not_edited_twice(do):
    do(SUM, LOW, "run low.pjn.json -o nation.pjn.json --force", "redo low.pjn.json -o again.json")
    assert_same("again.json", "low.pjn.json")


def test_a_file_read_along_with_another_is_checked(do):
    do("edit example.pjn.json --model lifetables/example.f -o a.json")
    with Path("lifetables/example.m").open("a") as stream:
        stream.write("\n")
    assert "\nchanged:     lifetables/example.m" in do("history a.json", status=1)


def test_a_layout_among_the_selectors_is_an_input(do):
    Path("x.toml").write_text("")
    table = "groups.csv#sheet=A,layout=x.toml,age-cells=A5:A21"
    step = step_of("new", {"population": table}, ["groups.csv", "x.toml"], ["population"])
    assert [Path(one.path).name for one in step.inputs] == ["groups.csv", "x.toml"]
    assert table_arguments(step, lambda path: f"in/{Path(path).name}") == {
        "population": ["in/groups.csv#sheet=A,age-cells=A5:A21,layout=in/x.toml"]
    }


def test_the_members_of_a_zip_are_inputs(do):
    do("convert regions --to pjnz --run --out-dir out")
    with zipfile.ZipFile("all.zip", "w") as archive:
        for path in Path("out").glob("*.pjnz"):
            archive.write(path, path.name)
    assert "unchanged:   all.zip/coast.pjnz" in do("aggregate all.zip -o a.json", "history a.json")
    do("redo a.json -o b.json")
    assert_same("a.json", "b.json")


def test_a_spectrum_file_keeps_its_bytes_until_it_is_changed(do):
    do("run example.pjn.json -o a.pjnz", "convert a.pjnz b.pjnz", "convert a.pjnz c.pjnz --no-history")
    assert Path("a.pjnz").read_bytes() == Path("b.pjnz").read_bytes()
    assert (operations("b.pjnz"), operations("c.pjnz")) == (["run"], [])
    with zipfile.ZipFile("a.pjnz") as old, zipfile.ZipFile("d.pjnz", "w") as new:
        new.comment = old.comment
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"Example", b"Another"))
    assert operations("d.pjnz") == ["run", "other change"]


def test_a_template_is_used_again(do):
    do("run example.pjn.json -o a.pjnz", "edit example.pjn.json --add tfr=1 -o b.json")
    do("run b.json --template a.pjnz -o c.pjnz", "redo c.pjnz -o d.pjnz")
    assert operations("c.pjnz") == operations("d.pjnz") == ["edit", "run", "convert"]
    assert zipfile.ZipFile("d.pjnz").read("a.DP") == zipfile.ZipFile("c.pjnz").read("a.DP")


def test_history_can_be_left_out_and_is_no_difference(do):
    do(SUM, "convert nation.pjn.json a.xlsx --no-history", "diff nation.pjn.json a.xlsx")
    do("convert regions --to json --out-dir out --jobs 2 --no-history")
    pb.write("nation.pjn.json", "b.json", history=False)
    assert operations("a.xlsx") == operations("b.json") == operations("out/coast.pjn.json") == []
    assert pb.read("b.json") == pb.read("nation.pjn.json")
    noted(do("redo b.json -o c.json", status=2), "no-history", file="b.json")


def test_info_and_report_show_it(do):
    assert "aggregate, then edit" in do(SUM, LOW, "info low.pjn.json")
    do("report low.pjn.json -o a.html", "report low.pjn.json -o b.html --no-history")
    assert "popbridge edit nation.pjn.json --multiply tfr=0.9" in Path("a.html").read_text()
    assert "popbridge edit" not in Path("b.html").read_text()


@pytest.mark.parametrize(
    "change",
    [
        {"operation": "write"},
        {"arguments": {"executor": 1}},
        {"arguments": {"multiply": 3}},
        {"arguments": {"reading": [1]}},
        {"arguments": []},
        {"inputs": []},
        {"inputs": [{"path": 3}]},
        {"inputs": "x"},
        {"when": "today"},
    ],
    ids=str,
)
def test_a_damaged_step_is_refused(do, change):
    do("edit example.pjn.json --add tfr=1 -o a.json")
    document = json.loads(Path("a.json").read_text())
    document["history"][0] |= change
    Path("a.json").write_text(json.dumps(document))
    assert any(one.code and one.place.file == "a.json" for one in do("redo a.json -o b.json", status=2))


def test_a_long_history_fits_a_workbook(do):
    projection = pb.read("example.pjn.json")
    for number in range(40):
        projection = pb.edit(projection, title=f"= {number} " * 200)
    pb.write(projection, "a.xlsx")
    assert [one.arguments for one in pb.read("a.xlsx").history] == [
        one.arguments for one in projection.history
    ]


def test_a_history_too_long_for_a_spectrum_file_is_named(do):
    projection = pb.edit("example.pjn.json", sources={"urban": "x" * 70_000})
    notes = pb.write(pb.edit(projection, sources={"urban": ""}), "a.pjnz")
    assert "history-left-out" in [note.code for note in notes]
    assert operations("a.pjnz") == []


def test_the_frozen_file_has_its_history():
    steps = pb.read(FIXTURES / "frozen/version-3.pjn.json").history
    assert [step.operation for step in steps] == ["aggregate", "edit"]
    assert steps[1].arguments == {"multiply": {"tfr": 0.9}, "years": [2021, None]}
    assert Path(steps[1].inputs[1].path) == FIXTURES.resolve() / "frozen/tables/rates.xlsx"
