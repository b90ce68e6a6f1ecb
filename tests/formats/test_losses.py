import attrs
import pytest

import popbridge as pb
from builders import example, member, members, random_projection, zipped
from popbridge.formats.declaration import Target
from popbridge.formats.losses import losses_of
from popbridge.formats.reading import open_source
from popbridge.formats.spectrum import PJNZ
from popbridge.model.topics import TOPICS
from support import noted, refused


def warnings_of(notes):
    return [note for note in notes if note.level == "warning"]


def test_what_changes_numbers_is_one_warning_in_people_and_the_rest_are_details(tmp_path):
    deaths = pb.SexAgeSeries([0] * 70 + [10] + [0] * 10, [0] * 81)
    projection = pb.run(random_projection(1, first_year=1970, span=1, country_code=4, extra_deaths=deaths))
    notes = pb.write(projection, tmp_path / "a.upd")
    (said,) = warnings_of(notes)
    noted([said], "rerun-differs", " 10 more ", 1971, "extra deaths")
    assert said.sizes[1] == pytest.approx(10, abs=0.5)
    assert {"country_code", "results_population"} <= {note.place.field for note in notes}


def test_a_restated_method_and_open_age_are_each_warned_of_once(tmp_path):
    projection = attrs.evolve(example(), method="demproj4", migration=None, urban=None)
    notes = pb.write(pb.edit(projection, open_age=70), tmp_path / "a.pjnz")
    codes = {note.code for note in notes if note.level == "warning"} - {"late-start", "unknown-country"}
    assert codes == {"method-restated", "open-age-moved"}


def test_a_loss_beyond_the_restating_is_still_warned_of(tmp_path):
    deaths = pb.SexAgeSeries([0] * 30 + [500] + [0] * 60, [0] * 91)
    projection = random_projection(1, open_age=90, first_year=1970, span=1, extra_deaths=deaths)
    _, further = warnings_of(pb.write(projection, tmp_path / "a.upd"))
    assert (further.code, further.sizes[1]) == ("rerun-differs", pytest.approx(500, abs=0.5))
    assert "extra deaths" in further.cause
    assert "base population" not in further.cause


def test_strict_refuses_a_loss_that_is_only_a_detail(tmp_path):
    with refused("not-held", field="scale"):
        pb.write(example(), tmp_path / "a.upd", strict=True)


def test_the_check_reruns_the_copies_that_spectrum_would_take(tmp_path):
    projection = random_projection(1, extra_deaths=None)
    pb.write(projection, tmp_path / "a.pjnz")
    pb.write(attrs.evolve(projection, mortality=random_projection(2).mortality), tmp_path / "b.pjnz")
    (tables, _), (_, copies) = (
        member(tmp_path / name, ".DP").split(b"<DefaultUPDLE") for name in ("a.pjnz", "b.pjnz")
    )
    stale = zipped(
        tmp_path / "c.pjnz", members(tmp_path / "a.pjnz") | {"a.DP": b"<DefaultUPDLE".join((tables, copies))}
    )
    for path, count in ((tmp_path / "a.pjnz", 0), (stale, 1)):
        assert len(warnings_of(losses_of(projection, PJNZ, open_source(path), Target("c")))) == count


def test_a_template_is_advised_only_where_it_would_be_accepted(tmp_path):
    pb.write(random_projection(1), tmp_path / "a.pjnz")
    original = pb.read(zipped(tmp_path / "b.pjnz", members(tmp_path / "a.pjnz") | {"a.HV": b"x"}))
    longer = pb.edit(original, final_year=2012)
    cases = [(original, "c.pjn.json"), (longer, "c.pjn.json"), (longer, "c.pjnz"), (example(), "c.pjnz")]
    advised = [
        any("`template=`" in note.message for note in pb.write(one, tmp_path / name)) for one, name in cases
    ]
    assert advised == [True, False, False, False]


@pytest.mark.parametrize("name", ["a.pjnz", "a.dp", "a.upd"])
def test_the_loss_of_the_urban_split_is_a_warning(name, tmp_path):
    projection = attrs.evolve(example(), urban=pb.Urban(percent=30))
    noted(warnings_of(pb.write(projection, tmp_path / name)), "assumptions-not-held", TOPICS["urban"])


def test_the_loss_of_other_modules_is_one_warning_whatever_loses_them(tmp_path):
    pb.write(random_projection(1, country_code=4, region_code=1), tmp_path / "a.pjnz")
    original = pb.read(zipped(tmp_path / "b.pjnz", members(tmp_path / "a.pjnz") | {"a.HV": b"x"}))
    for notes in (
        pb.write(original, tmp_path / "c.pjn.json"),
        pb.write(original, tmp_path / "c.xlsx"),
        pb.write(pb.edit(original, final_year=2012), tmp_path / "c.pjnz"),
        pb.rebase(original, 2005).notes,
        pb.aggregate([original, random_projection(2, country_code=4, region_code=2)]).all_notes,
    ):
        assert sum("module" in note.message for note in warnings_of(notes)) == 1


def test_a_low_open_age_is_warned_of_only_where_the_file_has_it(command, tmp_path):
    rows = [f"{age}-{age + 4},{9000 - 100 * age},{9000 - 100 * age}" for age in range(0, 65, 5)]
    (census := tmp_path / "census.csv").write_text("\n".join(["age,male,female", *rows, "65+,3000,3500"]))
    given = "--first-year 2020 --final-year 2050 --tfr 3 --e0-male 60 --e0-female 66 --model cd-north"
    for name, is_low in (("a.pjn.json", True), ("a.pjnz", False)):
        done = command("new", "--population", census, *given.split(), "-o", tmp_path / name)
        assert (done.exit_code, "low-open-age" in [note.code for note in done.notes]) == (0, is_low)
