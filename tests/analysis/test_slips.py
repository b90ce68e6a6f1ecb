import csv
import json

import numpy as np
import openpyxl
import pytest
from attrs import evolve

import popbridge as pb
from builders import example
from popbridge.analysis.slips import CODE, slip_notes
from popbridge.io.grid.options import TableOptions
from popbridge.model.quantities import replace_at, value_at
from popbridge.tables.kinds.wpp import Folder


def slips(notes):
    return [note for note in notes if note.code == CODE]


def with_value(path, year, value, projection=None):
    projection = projection or example()
    values = value_at(projection, path).dense(projection.years).copy()
    values[year - projection.first_year] = value
    return replace_at(projection, path, pb.Series(values, projection.years))


def yearly():
    return with_value("fertility.tfr", 2020, 4.5)


def retype_in_workbook(path, year, value):
    book = openpyxl.load_workbook(path)
    [row] = [row for row in book["TFR"].iter_rows() if row[0].value == year]
    row[1].value = value
    book.save(path)


@pytest.mark.parametrize("saved", [yearly(), pb.run(yearly())], ids=["inputs", "results"])
def test_a_slip_in_a_workbook_is_named_and_ends_when_it_is_put_right(saved, tmp_path, command):
    path, again = tmp_path / "a.xlsx", tmp_path / "b.xlsx"
    pb.write(saved, path)
    assert not slips(pb.read(path).all_notes)
    retype_in_workbook(path, 2035, 14)
    [note] = slips(pb.read(path).all_notes)
    assert (note.level, note.place.field, note.place.file) == ("warning", "fertility.tfr", str(path))
    assert all(figure in note.message for figure in ("14 in 2035", "3.567 in 2034", "3.433 in 2036"))
    assert pb.read(path).fertility.tfr[2035] == 14
    checked = command("validate", path)
    assert (checked.exit_code, checked.stderr.count("14 in 2035")) == (0, 1)
    command("convert", path, again)
    assert len(slips(pb.read(again).all_notes)) == 1
    retype_in_workbook(again, 2035, 3.5)
    assert not slips(pb.read(again).all_notes)


def test_validate_finds_a_slip_that_popbridge_itself_saved(tmp_path, command):
    path = tmp_path / "a.pjn.json"
    pb.write(pb.edit(example(), set={"tfr": 14}, years=2035, run=True), path)
    assert "14 in 2035" in command("validate", path).stderr
    assert pb.validate(path) == []
    assert len(slips(pb.validate(path, warnings=True))) == 1


def test_a_file_that_was_typed_is_checked(tmp_path, fixtures):
    document = json.loads((fixtures / "example.pjn.json").read_text())
    document["fertility"]["tfr"] = {"2020": 3.51, "2025": 14, "2030": 3.4}
    document["population"]["male"][3] *= 10
    (path := tmp_path / "a.pjn.json").write_text(json.dumps(document))
    fields = {note.place.field for note in slips(pb.read(path).all_notes)}
    assert fields == {"fertility.tfr", "population.male"}


def test_a_real_shock_is_quiet_unless_the_file_was_edited(tmp_path):
    shocked = with_value("mortality.life_expectancy.male", 2030, 25)
    shocked = with_value("mortality.life_expectancy.female", 2030, 27, shocked)
    shocked = with_value("fertility.tfr", 2040, 0.74 * shocked.fertility.tfr[2040], shocked)
    for name in ("a.pjn.json", "a.xlsx", "a.csv", "a.pjnz"):
        for saved in (shocked, pb.run(shocked)):
            pb.write(evolve(saved, country_code=646), tmp_path / name)
            assert not slips(pb.validate(tmp_path / name, warnings=True))
    assert len(slip_notes(shocked, edited=True)) == 3


@pytest.mark.parametrize("seed", range(20))
def test_a_moved_decimal_point_is_found_in_any_year_and_blames_no_neighbour(seed):
    random = np.random.default_rng(seed)
    year = (2020, 2021, 2049, 2050)[seed] if seed < 4 else int(random.integers(2020, 2051))
    walk = 1.5 * np.exp(np.cumsum(random.normal(0, 0.02, 31)).clip(-0.25, 0.25))
    smooth = replace_at(example(), "fertility.tfr", pb.Series(walk))
    assert slip_notes(smooth, edited=True) == []
    wrong = smooth.fertility.tfr[year] * random.choice([0.1, 10])
    for edited in (True, False):
        [note] = slip_notes(with_value("fertility.tfr", year, wrong, smooth), edited=edited)
        assert f"value {wrong:.4g} in {year}" in note.message


def test_steps_far_apart_points_and_heaped_ages_are_no_slips():
    stepped = pb.edit(example(), set={"tfr": 1.2}, years="2030-")
    far_apart = replace_at(example(), "fertility.tfr", pb.Series.of({2020: 6.5, 2050: 2.1, 2100: 1.8}))
    heaped = np.where(np.arange(81) % 5, 1000, 9000)
    for projection in (stepped, far_apart, evolve(example(), population=pb.Population(heaped, heaped))):
        assert slip_notes(projection, edited=True) == []


def test_migrants_of_one_sex_and_shares_of_fertility():
    moving = evolve(example(), migration=pb.Migration(net=pb.SexSeries([5000] * 31, [4000] * 31)))
    one_sex = with_value("migration.net.male", 2030, 50_000, moving)
    assert [note.place.field for note in slip_notes(one_sex, edited=True)] == ["migration.net.male"]
    assert slip_notes(with_value("migration.net.female", 2030, 40_000, one_sex), edited=True) == []
    shares = np.tile([10.0, 25, 25, 20, 12, 6, 2], (31, 1))
    shares[5, 1] = 250
    [note] = slip_notes(replace_at(example(), "fertility.pattern", pb.AgeSeries(shares)), edited=True)
    assert "250 at age 20-24 in 2025" in note.message


def test_many_slips_are_counted():
    zigzag = replace_at(example(), "fertility.tfr", pb.Series([2, 2, 12] * 10 + [2]))
    notes = slip_notes(zigzag, edited=False)
    assert (len(notes), notes[-1].message.split()[0]) == (6, "5")


def test_no_real_file_has_a_slip(shared):
    paths = [path for folder in ("spectrum*", "upd", "mortpak") for path in shared.glob(f"corpus/{folder}/*")]
    assert len(paths) >= 17
    assert [note for path in paths for note in slips(pb.validate(path, warnings=True))] == []


@pytest.mark.parametrize("method", ["calendar", "five-year"])
def test_no_country_of_wpp_2019_has_a_slip(shared, method):
    folder = shared / "corpus/wpp2019"

    def codes(name, **wanted):
        rows = csv.DictReader((folder / name).read_text("utf-8").splitlines(), delimiter="\t")
        return {row["country_code"] for row in rows if wanted.items() <= row.items()}

    countries = codes("UNlocations.txt", location_type="4") & codes("popMprojMed.txt")
    assert len(countries) == 201
    tables = Folder(folder, TableOptions(), every_area=True)
    for code in countries:
        years = {"first_year": 1950, "final_year": 2030}
        made = pb.new(wpp=tables, country=code, method=method, migration_pattern="rogers-castro", **years)
        assert slip_notes(made, edited=False) == [], made.title
