import shutil

import attrs
import numpy as np
import pytest
from numpy.testing import assert_allclose

import popbridge as pb
from builders import random_projection, zipped
from support import noted, refused

PARTS = [pb.run(random_projection(seed, country_code=999, region_code=seed)) for seed in (1, 2, 3, 4)]
NAMES = ["a.pjnz", "b.pjn.json", "c.pjnz", "d.pjnz"]
TABLE = """file;parent
a.pjnz;North
b.pjn.json;North
c.pjnz;../South
d.pjnz;Nation
North;Nation
../South;Nation
"""


def population(*indices):
    return sum(PARTS[index].results.population for index in indices)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in").mkdir()
    for part, name in zip(PARTS, NAMES, strict=True):
        pb.write(part, tmp_path / "in" / name)
    return tmp_path / "in"


def test_a_zip_a_folder_and_a_saved_list_that_has_moved(folder, command, tmp_path):
    zipped(folder / "two.zip", {f"x/{name}": (folder / name).read_bytes() for name in NAMES[2:]})
    for name in NAMES[2:]:
        (folder / name).unlink()
    sources = [folder / name for name in (*NAMES[:2], "two.zip")]
    assert_allclose(pb.aggregate([folder]).results.population, population(0, 1, 2, 3))
    assert (
        command("aggregate", *sources, "-o", folder / "1.json", "--save-list", folder / "list.txt").exit_code
        == 0
    )
    moved = shutil.move(folder, tmp_path / "moved")
    assert command("aggregate", "--list", moved / "list.txt", "-o", moved / "2.json").exit_code == 0
    assert (moved / "1.json").read_bytes() == (moved / "2.json").read_bytes()


def test_a_sum_names_every_bad_file_and_writes_nothing(folder, command, tmp_path):
    (folder / "broken.pjnz").write_text("x")
    result = command("aggregate", folder, tmp_path / "absent.json", "-o", tmp_path / "sum.json")
    assert (result.exit_code, (tmp_path / "sum.json").exists()) == (2, False)
    assert all(name in result.stderr for name in ("broken.pjnz", "absent.json"))


def test_groups_give_every_level_in_one_pass(folder, command, tmp_path):
    (folder / "groups.csv").write_text(TABLE)
    assert (
        command("aggregate", "--groups", folder / "groups.csv", "--out-dir", tmp_path / "out").exit_code == 0
    )
    sums = {path.name: pb.read(path) for path in (tmp_path / "out").glob("*.json")}
    expected = {"North.pjn.json": (0, 1), "_South.pjn.json": (2,), "Nation.pjn.json": (0, 1, 2, 3)}
    assert sums.keys() == expected.keys()
    for name, indices in expected.items():
        assert_allclose(sums[name].results.population, population(*indices))
    assert (sums["North.pjn.json"].region_name, sums["Nation.pjn.json"].region_name) == ("North", None)


def test_groups_with_no_common_parent_get_a_total(folder):
    sums = pb.aggregate_groups({str(folder / name): "AB"[index // 2] for index, name in enumerate(NAMES)})
    assert list(sums) == ["A", "B", "Total"]
    assert_allclose(sums["Total"].results.population, population(0, 1, 2, 3))


@pytest.mark.parametrize(
    ("row", "code", "names", "line"),
    [
        ("Nation;North", "group-within-itself", ["North"], 2),
        ("a.pjnz;Nation", "given-twice", ["a.pjnz"], 8),
        ("e.pjnz;", "missing-value", [], 8),
        ("Nort;Nation", "file-not-found", ["Nort"], None),
        ("e.pjnz;NORTH", "group-spelled-twice", ["NORTH", "North"], 8),
        ("north;Nation", "group-spelled-twice", ["north", "North"], 8),
    ],
)
def test_a_bad_table_of_groups_is_refused(folder, row, code, names, line):
    (folder / "groups.csv").write_text(f"{TABLE}{row}\n")
    with refused(code, *names, line=line):
        pb.aggregate_groups(folder / "groups.csv")


def test_scaled_parts_add_up_to_the_control_and_keep_their_accounts(folder, command, tmp_path):
    control = pb.run(random_projection(50, country_code=999))
    pb.write(control, tmp_path / "nation.json")
    arguments = (
        "--control",
        tmp_path / "nation.json",
        "--out-dir",
        tmp_path / "out",
        "-o",
        tmp_path / "sum.json",
    )
    assert command("aggregate", folder, *arguments).exit_code == 0
    parts = [pb.read(tmp_path / f"out/{letter}.pjn.json").results for letter in "abcd"]
    for name in ("population", "births", "deaths"):
        assert_allclose(sum(getattr(part, name) for part in parts), getattr(control.results, name))
        assert_allclose(getattr(pb.read(tmp_path / "sum.json").results, name), getattr(control.results, name))
    first = parts[0]
    assert_allclose(first.population / control.results.population, population(0) / population(0, 1, 2, 3))
    flows = first.births - first.deaths.sum(axis=(1, 2)) + first.migrants.sum(axis=(1, 2))
    assert_allclose(np.diff(first.population.sum(axis=(1, 2))), flows[1:])
    assert_allclose(pb.scale_to_control(PARTS, control)[0].results.population, first.population)
    with refused("year-not-covered", "2000-2010"):
        pb.scale_to_control(PARTS, random_projection(50, span=3))


def test_a_folder_of_sdmx_files_sums_beside_its_structure_files(folder, command, tmp_path):
    assert command("convert", folder, "--to", "sdmx", "--out-dir", tmp_path / "out").exit_code == 0
    assert_allclose(pb.aggregate([tmp_path / "out"]).results.population, population(0, 1, 2, 3))


def test_a_sum_never_replaces_one_of_its_own_files(folder, command, tmp_path):
    before = (folder / "a.pjnz").read_bytes()
    for arguments, code in (
        (["-o", folder / "a.pjnz"], "output-is-input"),
        (["-o", tmp_path / "x.json", "--save-list", tmp_path / "x.json"], "outputs-share-name"),
    ):
        noted(command("aggregate", folder, *arguments, "--force").faults, code)
    assert ((folder / "a.pjnz").read_bytes(), (tmp_path / "x.json").exists()) == (before, False)


def test_scaled_parts_saved_within_the_folder_are_not_summed_next_time(folder, command, tmp_path):
    pb.write(random_projection(50), tmp_path / "nation.json")
    arguments = ("--control", tmp_path / "nation.json", "--out-dir", folder / "scaled", "--force")
    assert [command("aggregate", folder, *arguments).exit_code for _ in range(2)] == [0, 0]
    assert len(list((folder / "scaled").glob("*.json"))) == 4


def test_groups_come_from_a_dataframe_too(folder, monkeypatch):
    pandas = pytest.importorskip("pandas")
    monkeypatch.chdir(folder)
    table = pandas.DataFrame({"file": [*NAMES, "North"], "parent": ["North", "North", *["Nation"] * 3]})
    for frame in (table, table.set_index("file")):
        sums = pb.aggregate_groups(frame)
        assert list(sums) == ["North", "Nation"]
        assert_allclose(sums["North"].results.population, population(0, 1))


def test_the_functions_take_the_reading_options(tmp_path):
    paths = [tmp_path / "a.csv", tmp_path / "b.csv"]
    for index, path in enumerate(paths):
        pb.write(attrs.evolve(PARTS[index], title=f"Région {index}"), path)
        path.write_bytes(path.read_text("utf-8-sig").encode("cp850"))
    (tmp_path / "groups.txt").write_bytes("file,parent\na.csv,Côte\nb.csv,Côte\n".encode("cp850"))
    assert pb.aggregate(paths, encoding="cp850").parts[0].title == "Région 0"
    assert pb.aggregate_groups(tmp_path / "groups.txt", encoding="cp850")["Côte"].parts[1].title == "Région 1"
    assert pb.scale_to_control(paths, PARTS[2], encoding="cp850")[0].title == "Région 0"


def test_a_cluster_gives_the_same_sum_and_scaled_parts(folder, command, tmp_path):
    distributed = pytest.importorskip("distributed")
    pb.write(random_projection(50), tmp_path / "nation.json")

    def saved(name, *flags):
        out = tmp_path / name
        arguments = ("--control", tmp_path / "nation.json", "--out-dir", out, "-o", out / "sum.json")
        assert command("aggregate", folder, *arguments, *flags).exit_code == 0
        return {path.name: path.read_bytes() for path in out.iterdir()}

    local = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", **local) as cluster:
        assert saved("there", "--scheduler", cluster.scheduler_address) == saved("here")
        assert cluster.scheduler.n_tasks > 0
