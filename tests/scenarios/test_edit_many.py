import pytest

import popbridge as pb
from builders import example, random_projection


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in/south").mkdir(parents=True)
    pb.write(example(), tmp_path / "in/a.pjn.json")
    pb.write(random_projection(1, first_year=2020), tmp_path / "in/south/b.pjnz")
    return tmp_path / "in"


@pytest.mark.parametrize("jobs", [1, 2])
def test_each_file_is_edited_as_it_would_be_alone(command, folder, jobs):
    out = folder / "out"
    flags = ("--multiply", "tfr=0.9", "--years", "2025-", "--run", "--jobs", jobs, "--out-dir", out)
    for again in ((), ("--force",)):
        done = command("edit", folder, *flags, *again)
        assert (done.exit_code, len(done.stdout.splitlines())) == (0, 2)
    for name in ("a.pjn.json", "south/b.pjnz"):
        alone = pb.edit(folder / name, multiply={"tfr": 0.9}, years="2025-", run=True)
        assert pb.read(out / name).results.population == pytest.approx(alone.results.population, rel=1e-6)


def test_a_bad_file_stops_no_other(folder, tmp_path):
    (folder / "broken.pjnz").write_bytes(b"no zip")
    done = pb.edit_many(folder, tmp_path / "out", "csv", set={"tfr": 2}, years="2040-")
    assert [bool(one.faults) for one in done] == [False, True, True]
    assert "2040 is outside" in done[2].faults[0].message
    assert pb.read(done[0].destination).fertility.tfr.values[-1] == 2
    assert [path.name for path in (tmp_path / "out").rglob("*.*")] == ["a.csv"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [((), "either -o"), (("-o", "x.json"), "give --out-dir"), (("--out-dir", "."), "among their sources")],
)
def test_the_destination_must_fit(command, folder, monkeypatch, flags, message):
    monkeypatch.chdir(folder)
    done = command("edit", ".", "--set", "tfr=2", "--force", *flags)
    assert done.exit_code == 2
    assert message in done.stderr
