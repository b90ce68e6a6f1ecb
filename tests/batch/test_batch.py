import shutil

import attrs
import pytest

import popbridge as pb
from builders import random_projection, zipped
from popbridge.batch.conversion import convert_many
from popbridge.batch.folder_record import RECORD
from support import noted, refused


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "in"
    (folder / "deep").mkdir(parents=True)
    for seed, name in enumerate(["a.pjnz", "A.pjn.json", "b.pjnz", "deep/a.pjnz"]):
        pb.write(random_projection(seed), folder / name)
    return folder


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != RECORD)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def titles(folder):
    return {name: pb.read(folder / name).title for name in contents(folder)}


def test_a_bad_file_is_reported_and_stops_no_other(folder, command, tmp_path):
    (folder / "aa.pjnz").write_text("broken")
    (folder / "readme.txt").write_text("About these files")
    result = command("convert", folder, "--to", "json", "--out-dir", tmp_path / "out")
    assert result.exit_code == 2
    noted(result.faults, "damaged-file", file="aa.pjnz")
    noted(result.notes, "file-left-out", file="readme.txt")
    assert titles(tmp_path / "out") == {
        "A.pjn.json": "Random 1",
        "a-2.pjn.json": "Random 0",
        "b.pjn.json": "Random 2",
        "deep/a.pjn.json": "Random 3",
    }


def test_no_source_is_overwritten_even_with_force(folder, command):
    before = contents(folder)
    assert command("convert", folder, "--to", "pjnz", "--out-dir", folder, "--force").exit_code == 0
    assert before.items() < contents(folder).items()


def test_existing_destinations_need_force(folder, command, tmp_path):
    arguments = ("convert", folder / "b.pjnz", "--to", "json", "--out-dir", tmp_path)
    assert [command(*arguments, *more).exit_code for more in ([], [], ["--force"])] == [0, 2, 0]


def test_member_names_never_become_paths(folder, tmp_path):
    data = (folder / "b.pjnz").read_bytes()
    archive = zipped(
        tmp_path / "many.zip", {"../../up.pjnz": data, "C:\\x\\con.pjnz": data, "/y/up.PJNZ": data}
    )
    done = convert_many([archive], "json", tmp_path / "out")
    assert not any(one.faults for one in done)
    assert set(contents(tmp_path / "out")) == {"up.pjn.json", "up-2.pjn.json", "_con.pjn.json"}


@pytest.mark.parametrize("format", ["json", "pjnz", "xlsx"])
def test_the_bytes_do_not_depend_on_the_number_of_jobs(folder, command, tmp_path, format):
    for jobs in ("1", "2"):
        assert (
            command("convert", folder, "--to", format, "--out-dir", tmp_path / jobs, "--jobs", jobs).exit_code
            == 0
        )
        assert (
            command(
                "aggregate", folder, "--to", format, "-o", tmp_path / jobs / "sum", "--jobs", jobs
            ).exit_code
            == 0
        )
    assert contents(tmp_path / "1") == contents(tmp_path / "2")


def test_a_dask_cluster_gives_the_same_files_and_sum(folder, tmp_path):
    from distributed import Client, LocalCluster

    convert_many([folder], "json", tmp_path / "here")
    shutil.copy(folder / "b.pjnz", tmp_path / "twice.pjnz")
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster) as client:
        convert_many([folder], "json", tmp_path / "there", executor=client.get_executor())
        total = pb.aggregate([folder, random_projection(9)], executor=client.get_executor())
        with refused("given-twice", "twice.pjnz"):
            pb.aggregate([folder, tmp_path / "twice.pjnz"], executor=client.get_executor())
    assert contents(tmp_path / "there") == contents(tmp_path / "here")
    assert total == pb.aggregate([folder, random_projection(9)])


def test_a_folder_may_hold_other_tables_and_a_layout_is_only_for_unknown_files(
    folder, command, fixtures, tmp_path
):
    (folder / "census.csv").write_text("age,male,female\n0,1,2\n")
    (folder / "settings.json").write_text('{"colour": "red"}')
    assert len(pb.aggregate([folder]).parts) == 4
    (folder / "cut.xlsx").write_bytes(b"PK\x03\x04")
    with refused("damaged-file", file="cut.xlsx"):
        pb.aggregate([folder])
    sources = (fixtures / "legacy/demproj-other.dat", folder / "b.pjnz")
    layout = ("--layout", fixtures / "legacy/demproj-other.layout.json")
    assert command("convert", *sources, *layout, "--to", "json", "--out-dir", tmp_path / "out").exit_code == 0


@pytest.mark.parametrize("out_dir", ["out", "deep/out", "."])
def test_an_out_dir_inside_the_source_is_not_converted_again(folder, command, out_dir):
    arguments = ("convert", folder, "--to", "csv", "--out-dir", folder / out_dir, "--force")
    assert command(*arguments).exit_code == 0
    once = contents(folder)
    assert command(*arguments).exit_code == 0
    assert (contents(folder), len(once)) == (once, 8)


def test_nor_is_one_that_a_pattern_names_among_the_sources(folder, command):
    for _ in range(3):
        sources = sorted(folder.iterdir())
        assert (
            command("convert", *sources, "--to", "upd", "--out-dir", folder / "out", "--force").exit_code == 0
        )
    assert len(contents(folder / "out")) == 4


def test_run_recomputes_first_and_says_how_far_that_moves_the_total(command, tmp_path):
    right = pb.run(random_projection(0))
    doubled = attrs.evolve(right.results, population=right.results.population * 2)
    source = tmp_path / "a.json"
    pb.write(attrs.evolve(right, results=doubled), source)
    assert "-50.00%" in command("convert", source, tmp_path / "one.json", "--run").stderr
    assert (
        "-50.00%" in command("convert", source, "--to", "json", "--out-dir", tmp_path / "cli", "--run").stderr
    )
    convert_many(source, "json", tmp_path / "python", run=True)
    convert_many(source, "json", tmp_path / "stored")
    for name in ("one.json", "cli/a.pjn.json", "python/a.pjn.json"):
        assert pb.diff(tmp_path / name, right) == []
    assert pb.read(tmp_path / "stored/a.pjn.json").results.population == pytest.approx(doubled.population)


def test_convert_many_takes_the_reading_options(fixtures, tmp_path):
    source, layout = (fixtures / f"legacy/demproj-other.{ending}" for ending in ("dat", "layout.json"))
    assert convert_many(source, "json", tmp_path)[0].faults
    (done,) = convert_many(source, "json", tmp_path, layout=layout)
    assert pb.diff(done.destination, pb.read(source, layout=layout)) == []
