import json

import jsonschema
import pytest
from attrs import evolve

import popbridge as pb
from exchange_builders import short_example, written
from popbridge.errors import Place, detail, warning
from popbridge.formats.native.versions import VERSION
from popbridge.io.schemas import load_schema
from popbridge.model.results import STALE
from support import FIXTURES

OLD_STALE = "the assumptions were changed after these results were saved; `popbridge run` renews them"
ENDINGS = ["pjn.json", "csv", "xlsx", "sdmx.xml", "sdmx.csv"]


def with_notes(*notes):
    done = pb.run(short_example(final_year=2021, notes=notes))
    return evolve(done, results=evolve(done.results, notes=notes))


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_note_keeps_its_level_and_code(ending, tmp_path):
    saved = with_notes(detail("a-default", "one", Place(field="method")), warning("a-doubt", "two"))
    back = pb.read(written(saved, tmp_path / f"a.{ending}"))
    for notes in (back.notes, back.results.notes):
        assert [(note.level, note.code) for note in notes] == [
            ("detail", "a-default"),
            ("warning", "a-doubt"),
        ]


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_each_frozen_file_passes_its_own_schema(version):
    document = json.loads((FIXTURES / f"frozen/version-{version}.pjn.json").read_text())
    jsonschema.validate(document, load_schema(f"projection-{version}.schema.json"))


def test_results_that_version_1_called_stale_still_are(tmp_path):
    document = json.loads((FIXTURES / "frozen/version-1.pjn.json").read_text())
    document["results"]["notes"] = [{"message": OLD_STALE, "place": {"field": "results"}}]
    (tmp_path / "a.json").write_text(json.dumps(document))
    opened = pb.read(tmp_path / "a.json")
    assert opened.results.is_stale
    assert [(note.level, note.code) for note in opened.all_notes] == [
        ("warning", ""),
        ("warning", "stale-results"),
    ]


def test_results_that_an_old_csv_called_stale_still_are(tmp_path):
    text = (FIXTURES / "frozen/release-0.1/saved.csv").read_text("utf-8-sig")
    (tmp_path / "a.csv").write_text(
        text.replace("\nversion,", f"\nresults.notes.1,,,,,{OLD_STALE}\nversion,")
    )
    assert pb.read(tmp_path / "a.csv").results.notes == (STALE,)


def test_stale_results_are_known_by_the_code_alone():
    assert with_notes(warning("stale-results", "in other words")).results.is_stale
    assert not with_notes(warning("another", "in other words")).results.is_stale
