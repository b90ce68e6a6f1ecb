import inspect
import io
import pickle
import subprocess
import sys

import attrs
import numpy as np
import pytest

import popbridge as pb
from builders import example, random_projection
from popbridge.analysis import indicators, model_table_fit, verify
from popbridge.engine import running
from popbridge.formats import writing
from support import FIXTURES, refused

EXAMPLE = FIXTURES / "example.pjn.json"


@pytest.mark.parametrize(
    "function", [pb.run, pb.verify, pb.indicators, pb.rank_families, pb.validate, pb.run_many]
)
def test_a_path_gives_what_its_projection_does(function, tmp_path):
    pb.write(pb.run(random_projection(0)), path := tmp_path / "a.json")
    assert function(path) == function(str(path)) == function(pb.read(path))


@pytest.mark.parametrize(
    "inner",
    [
        running.run,
        running.run_many,
        verify.verify,
        indicators.indicators,
        model_table_fit.rank_families,
        writing.write,
    ],
)
def test_a_wrapper_hides_no_parameter(inner):
    outer, wanted = getattr(pb, inner.__name__), list(inspect.signature(inner).parameters)
    assert list(inspect.signature(outer).parameters)[: len(wanted)] == wanted


def test_a_fault_names_the_path():
    with refused("missing-results", file="example.pjn.json"):
        pb.verify(EXAMPLE)


def test_a_file_object_takes_its_format_from_its_name_and_stays_open(tmp_path):
    with (tmp_path / "a.csv").open("wb") as stream:
        pb.write(example(), stream)
        assert not stream.closed
    pb.write(example(), tmp_path / "b.csv")
    assert (tmp_path / "a.csv").read_bytes() == (tmp_path / "b.csv").read_bytes()


def test_a_file_object_gets_nothing_if_it_cannot_have_all():
    with refused("wrong-type", "'wb'"):
        pb.write(example(), io.StringIO())
    buffer = io.BytesIO()
    with pytest.raises(pb.PopbridgeError, match=r"\.dsd\.xml"):
        pb.write(example(), buffer, "sdmx", strict=True)
    assert buffer.getvalue() == b""


def test_diff_is_false_where_nothing_differs_and_else_names_the_topics():
    one = example()
    other = attrs.evolve(one, fertility=attrs.evolve(one.fertility, tfr={2020: 4.5, 2050: 2.51}))
    assert not pb.diff(EXAMPLE, one)
    assert [found.topic for found in pb.diff(one, other)] == ["tfr", "fertility_shares"]
    assert not pb.diff(one, other, tolerance=0.05)
    assert not pb.diff(one, other, ignore=["tfr", "fertility_shares"])
    assert pb.Difference("results_births", "only in the second") in pb.diff(one, pb.run(one))
    for code, wrong in (
        ("unknown-name", {"ignore": ["tfrs"]}),
        ("out-of-range", {"tolerance": float("nan")}),
    ):
        with refused(code, *wrong):
            pb.diff(one, other, **wrong)


@pytest.mark.parametrize("name", ["births", "deaths", "extra_deaths"])
def test_validate_finds_negative_stored_counts(name, command, tmp_path):
    good = pb.run(random_projection(0))
    if name == "extra_deaths":
        bad = attrs.evolve(good, extra_deaths=pb.SexAgeSeries([-1.0] * 81, [0.0] * 81))
    else:
        bad = attrs.evolve(good, results=attrs.evolve(good.results, **{name: -getattr(good.results, name)}))
    pb.write(bad, path := tmp_path / "a.json")
    assert pb.validate(good) == []
    assert [(fault.place.file, name in fault.place.field) for fault in pb.validate(path)] == [
        (str(path), True)
    ]
    assert command("validate", path).exit_code == 1


def test_validate_raises_only_for_what_is_not_the_files_fault(tmp_path):
    assert pb.validate(io.BytesIO(b"{"))
    for arguments in ([tmp_path / "none.json"], [EXAMPLE, "jsn"]):
        with pytest.raises(pb.PopbridgeError):
            pb.validate(*arguments)


def test_the_version_is_the_commands_and_costs_nothing_until_asked_for(command):
    assert command("--version").stdout == f"popbridge, version {pb.__version__}\n"
    script = "import popbridge, sys; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert {"importlib.metadata", "popbridge.api", "popbridge.formats"}.isdisjoint(loaded.split())


def test_what_run_returns_is_a_plain_projection():
    done = pb.run(EXAMPLE)
    assert type(done) is pb.Projection
    assert pickle.loads(pickle.dumps(done)) == attrs.evolve(pb.read(EXAMPLE), results=done.results) == done


def test_indicators_takes_the_list_that_run_many_returns():
    paths = sorted((FIXTURES / "regions").glob("*.json"))
    each = [pb.indicators(path, ["tfr"]) for path in paths]
    assert pb.indicators(pb.run_many(paths), iter(["tfr"])) == pb.indicators(paths, "tfr") == each
    assert len(each) == 3


def test_run_gives_the_warnings_of_the_command(command, tmp_path):
    people = example().population.counts
    young = pb.Population(*np.column_stack([people[:, :13], people[:, 13:].sum(axis=1)]))
    stored = pb.run(example()).results
    stored = attrs.evolve(
        stored, population=stored.population * 1.05, births=None, deaths=None, migrants=None
    )
    cases = {
        "low-open-age": attrs.evolve(example(), population=young),
        "total-recomputed": attrs.evolve(example(), results=stored),
    }
    for code, projection in cases.items():
        pb.write(projection, path := tmp_path / f"{code}.pjn.json")
        printed = command("run", path, "-o", tmp_path / "out.pjn.json", "--force").stderr
        for fresh in (pb.run(path), *pb.run_many([projection]), pb.run(projection)):
            [note] = [one for one in fresh.all_notes if one.level == "warning"]
            assert note.code == code
            assert note.message.partition(";")[0] in printed
        assert pb.run(fresh).history[-1].operation == "run"
        assert [one.code for one in pb.run(fresh).all_notes].count(code) == (code == "low-open-age")
