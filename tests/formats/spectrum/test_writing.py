import attrs
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import popbridge as pb
from builders import (
    SPECTRUM_FILES,
    blocks,
    example,
    member,
    members,
    random_projection,
    seeds,
    stored,
    zipped,
)
from popbridge.model import Migration, Population, SexAgeSeries
from support import noted, refused

OTHER_MODULE = b'<Other MV>,,\r\n,"kept,\r\nas is",,1.50\r\n<End>,,\r\n'


def with_tfr(projection, tfr):
    return attrs.evolve(projection, fertility=attrs.evolve(projection.fertility, tfr=tfr))


def changed_tags(one, other):
    before, after = blocks(one), blocks(other)
    assert list(before) == list(after)
    return {tag for tag in before if before[tag] != after[tag]}


@pytest.fixture
def original(tmp_path):
    pb.write(random_projection(2, first_year=1970), tmp_path / "own.pjnz")
    contents = members(tmp_path / "own.pjnz")
    contents["own.DP"] += OTHER_MODULE
    return zipped(tmp_path / "original.pjnz", contents | {"own.HV": b"\0\1\2"})


@pytest.mark.parametrize("name", SPECTRUM_FILES)
def test_real_files_are_rewritten_unchanged_and_an_edit_touches_only_its_blocks(name, shared, tmp_path):
    path, out = shared / "corpus/spectrum" / name, tmp_path / "out.pjnz"
    projection = pb.read(path)
    assert pb.write(projection, out) == []
    assert members(out) == members(path)
    pb.write(projection, tmp_path / "a.pjn.json")
    assert pb.write(pb.read(tmp_path / "a.pjn.json"), out, template=path) == []
    assert members(out) == members(path)

    pb.write(with_tfr(projection, 2.5), out)
    assert changed_tags(path, out) == {"<TFR MV>", "<ProjectionValid MV2>"}
    assert set(stored(blocks(out), "<TFR MV>")[0]) == {2.5}
    before, after = member(path, ".DP").split(b"\r\n"), member(out, ".DP").split(b"\r\n")
    assert sum(old != new for old, new in zip(before, after, strict=True)) == 2
    assert [name for name, data in members(out).items() if data != members(path)[name]] == [
        name for name in members(path) if name.endswith(".DP")
    ]


def test_a_new_file_has_the_rows_and_labels_of_a_real_demproj_only_file(shared, tmp_path):
    path = shared / "corpus/spectrum/switzerland-6.29.pjnz"
    pb.write(attrs.evolve(pb.read(path), carried=None), tmp_path / "new.pjnz")
    real = blocks(path)
    for tag, rows in blocks(tmp_path / "new.pjnz").items():
        assert [row[:3] for row in rows] == [row[:3] for row in real[tag]], tag
    for tag in (
        "<ASFR MV>",
        "<MigrAgeDist MV2>",
        "<SurvRate MV2>",
        "<BigPop MV3>",
        "<IMR MV2>",
        "<Deaths MV2>",
    ):
        assert_allclose(stored(blocks(tmp_path / "new.pjnz"), tag), stored(real, tag), rtol=1e-6, atol=3e-5)


def test_an_edit_marks_the_results_out_of_date_until_a_rerun(original, tmp_path):
    out = tmp_path / "out.pjnz"
    assert pb.write(with_tfr(pb.read(original), 2), out)[0].code == "results-out-of-date"
    assert changed_tags(original, out) == {"<TFR MV>", "<ProjectionValid MV2>"}
    assert member(out, ".DP").endswith(OTHER_MODULE)
    assert member(out, ".HV") == b"\0\1\2"
    edited = pb.read(out)
    assert edited.results is None
    pb.write(pb.run(edited), out)
    assert_array_equal(pb.read(out).results.population, pb.run(edited).results.population)


def test_a_json_file_edited_by_hand_goes_back_into_its_archive_as_out_of_date(original, command, tmp_path):
    path, out = tmp_path / "a.pjn.json", tmp_path / "out.pjnz"
    pb.write(pb.run(pb.read(original)), path)
    path.write_text(path.read_text().replace(repr(float(pb.read(original).fertility.tfr.values[3])), "1.25"))
    assert command("convert", path, out, "--template", original).exit_code == 0
    assert changed_tags(original, out) == {"<TFR MV>", "<ProjectionValid MV2>"}
    assert (pb.read(out).fertility.tfr.values[3], pb.read(out).results) == (1.25, None)


def test_a_new_base_population_replaces_only_the_first_column(original, tmp_path):
    projection = pb.read(original)
    pb.write(attrs.evolve(projection, population=Population([5] * 81, [6] * 81)), tmp_path / "out.pjnz")
    before, after = (stored(blocks(path), "<BigPop MV3>")[1:] for path in (original, tmp_path / "out.pjnz"))
    assert after[:, 0].tolist() == [5] * 81 + [6] * 81
    assert_array_equal(after[:, 1:], before[:, 1:])


def test_a_new_title_keeps_the_results(original, tmp_path):
    pb.write(attrs.evolve(pb.read(original), title="=1+1", region_name="Sud"), tmp_path / "out.pjnz")
    assert member(tmp_path / "out.pjnz", ".DP") == member(original, ".DP")
    assert (pb.read(tmp_path / "out.pjnz").title, pb.read(tmp_path / "out.pjnz").region_name) == (
        "=1+1",
        "Sud",
    )


def test_other_years_cannot_go_into_the_original(original, tmp_path):
    other = random_projection(2, span=5)
    with refused("template-does-not-fit", "1970-1980", "2000-2005", file="original.pjnz"):
        pb.write(other, tmp_path / "out.pjnz", template=original)
    notes = pb.write(attrs.evolve(other, carried=pb.read(original).carried), tmp_path / "out.pjnz")
    assert "other_modules" in [note.place.field for note in notes]


@given(seeds, st.sampled_from(["calendar", "midyear"]), st.sampled_from([0, 1, 6]))
def test_a_new_file_reruns_to_the_results_that_it_stores(tmp_path_factory, seed, method, span):
    path = tmp_path_factory.mktemp("new") / "a.pjnz"
    projection = pb.run(random_projection(seed, method=method, span=span, extra_deaths=None))
    pb.write(projection, path)
    back = pb.read(path)
    assert_array_equal(back.results.population, projection.results.population)
    assert_allclose(pb.run(back).results.population, projection.results.population, rtol=1e-11)


def test_migration_that_sums_to_zero_is_reported_as_lost(tmp_path):
    swap = [0] * 4 + [500] + [0] * 8 + [-500] + [0] * 3
    projection = attrs.evolve(example(), migration=Migration(counts=SexAgeSeries(swap, swap)))
    notes = pb.write(projection, tmp_path / "a.pjnz")
    noted(notes, "migration-cancels", " 31 ", "31,000", field="migration")
    noted(notes, "not-held", field="migration")
    with refused("not-held", field="migration"):
        pb.write(projection, tmp_path / "b.pjnz", strict=True)
    assert not (tmp_path / "b.pjnz").exists()


def test_another_places_template_is_refused_and_another_files_is_a_loss(original, tmp_path):
    pb.write(attrs.evolve(pb.read(original), country_code=1), tmp_path / "one.pjnz")
    with refused("template-does-not-fit", " 1 ", " 2,", file="one.pjnz"):
        pb.write(random_projection(3, country_code=2), tmp_path / "out.pjnz", template=tmp_path / "one.pjnz")
    notes = pb.write(pb.read(tmp_path / "one.pjnz"), tmp_path / "out.pjnz", template=original)
    assert notes[-1].code == "modules-replaced"


def test_results_that_a_rerun_would_not_give_are_never_stored_without_a_word(tmp_path):
    lumpy = [0] * 20 + [90_000] + [0] * 60
    projection = attrs.evolve(example(), migration=Migration(counts=SexAgeSeries(lumpy, lumpy)))
    pb.write(projection, tmp_path / "computed.pjnz")
    assert max(gap.relative for gap in pb.verify(pb.read(tmp_path / "computed.pjnz"))) < 1e-10
    said = pb.write(done := pb.run(projection), tmp_path / "run.pjnz")
    assert {"results-regrouped", "rerun-differs"} <= {note.code for note in said}
    assert pb.read(tmp_path / "run.pjnz") == pb.read(tmp_path / "computed.pjnz")
    own = attrs.evolve(done, results=attrs.evolve(done.results, population=1.01 * done.results.population))
    noted(pb.write(own, tmp_path / "kept.pjnz")[:1], "results-apart", "%")
    kept = pb.read(tmp_path / "kept.pjnz")
    assert_array_equal(kept.results.population, own.results.population)
    noted(kept.all_notes[:1], "results-apart", "%")
    pb.write(pb.run(kept), tmp_path / "kept.pjnz")
    assert not pb.read(tmp_path / "kept.pjnz").all_notes


def test_an_edit_that_changes_no_result_keeps_them_after_a_run(original, tmp_path):
    projection = pb.read(original)
    pb.write(pb.run(projection), original)
    stated = attrs.evolve(projection.mortality, life_expectancy=pb.SexSeries(50, 55))
    pb.write(pb.run(attrs.evolve(pb.read(original), mortality=stated)), tmp_path / "out.pjnz")
    assert pb.read(tmp_path / "out.pjnz").results is not None


def test_trimmed_aids_deaths_give_no_negative_deaths(tmp_path):
    done = pb.run(random_projection(1, extra_deaths=SexAgeSeries([1e7] + [0] * 80, [0] * 81)))
    pb.write(done, tmp_path / "a.pjnz")
    assert stored(blocks(tmp_path / "a.pjnz"), "<DeathsByAge MV2>").min() >= 0
    deaths = (one.results.deaths[1:].sum() for one in (pb.read(tmp_path / "a.pjnz"), done))
    assert_allclose(*deaths, rtol=0.01)


def test_a_loose_dp_is_written_with_its_own_pjn_which_names_it(original, tmp_path):
    (tmp_path / "loose.PJN").write_text("another projection's")
    with refused("file-exists", file="loose.PJN"):
        pb.write(pb.read(original), tmp_path / "loose.DP", overwrite=False)
    pb.write(pb.read(original), tmp_path / "loose.DP")
    assert pb.read(tmp_path / "loose.DP") == pb.read(original)
    assert b",1,loose.DP" in (tmp_path / "loose.PJN").read_bytes()
    pb.write(pb.read(tmp_path / "loose.DP"), tmp_path / "packed.pjnz")
    assert b",1,packed.DP" in members(tmp_path / "packed.pjnz")["packed.PJN"]


def test_a_title_that_a_spreadsheet_would_run_is_kept_with_a_warning_in_loose_files(original, tmp_path):
    projection = attrs.evolve(pb.read(original), title="=1+1")
    for name, count in (("a.DP", 1), ("a.pjnz", 0)):
        assert [note.code for note in pb.write(projection, tmp_path / name)].count("text-as-formula") == count
        assert pb.read(tmp_path / name).title == "=1+1"
