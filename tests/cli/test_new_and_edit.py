import csv
import io
import zipfile

import numpy as np
import pytest

import popbridge
from popbridge.model import Population
from popbridge.scenarios.new import new
from support import FIXTURES

LEVELS = ("--final-year", 2050, "--tfr", 4.5, "--e0-male", 60, "--e0-female", 66, "--model", "cd-north")
CENSUS = FIXTURES / "tables/population-wide.csv"
EXAMPLE = FIXTURES / "example.pjn.json"


def test_new(command, tmp_path):
    path = tmp_path / "out.pjn.json"
    arguments = ("new", "--population", CENSUS, "--first-year", 2020, *LEVELS, "-o", path)
    done = command(*arguments, "--verbose")
    assert (done.exit_code, done.stdout) == (0, "")
    assert "un-average was assumed" in done.stderr
    saved = popbridge.read(path)
    given = {"tfr": 4.5, "e0_male": 60, "e0_female": 66, "model": "cd-north"}
    assert saved == new(CENSUS, first_year=2020, final_year=2050, **given)
    assert saved.notes == ()
    assert "--force" in command(*arguments).stderr


def test_every_flag_of_new_is_an_argument_in_python():
    import inspect

    from popbridge.cli.commands.new import command

    flags = {flag.name for flag in command.params} - {
        "all_areas",
        "out_dir",
        "resume",
        "no_history",
        "destination",
        "destination_format",
        "force",
        "with_results",
    }
    assert flags ^ set(inspect.signature(new).parameters) == {"year", "first_year"}


def test_a_fault_in_the_table_comes_before_missing_flags(command, tmp_path):
    path = tmp_path / "people.csv"
    path.write_text(CENSUS.read_text().replace("94017", "many"))
    done = command("new", "--population", path, "-o", tmp_path / "out.pjn.json")
    assert done.exit_code == 2
    assert "line 3" in done.stderr
    assert "--tfr" not in done.stderr


@pytest.mark.parametrize(
    ("name", "year", "open_age", "males"),
    [
        ("destatis_12411-0006.csv", 2019, 85, 41_037_613),
        ("hmd_USA_Population5.txt", "1959+", 110, None),
        ("hmd_USA_Population5.txt", 2010, 110, None),
        ("wpp2019_PopulationByAgeSex_AFG.csv", 2018, 100, None),
    ],
)
def test_real_tables(command, shared, tmp_path, name, year, open_age, males):
    source, path = shared / "corpus/tables" / name, tmp_path / "out.pjn.json"
    if name.startswith("hmd"):
        lines = map(str.split, source.read_text().splitlines())
        males = sum(float(cells[3]) for cells in lines if cells[:1] == [str(year)])
    elif name.startswith("wpp"):
        rows = csv.DictReader(source.read_text().splitlines())
        males = 1000 * sum(float(row["PopMale"]) for row in rows if row["Time"] == str(year))
    assert (
        command("new", "--population", source, "--first-year", year, *LEVELS, "--run", "-o", path).exit_code
        == 0
    )
    results = popbridge.read(path).results
    assert results.ages[-1] == open_age
    assert results.population[0, 0].sum() == pytest.approx(males, abs=0.01)


def test_a_real_table_without_sexes(command, shared, tmp_path):
    source = shared / "corpus/tables/eurostat_demo_pjangroup_LU.sdmx.csv"
    done = command("new", "--population", source, "-o", tmp_path / "out.pjn.json")
    assert done.exit_code == 2
    assert "no split by sex" in done.stderr


def test_edit(command, tmp_path):
    path = tmp_path / "low.pjn.json"
    changes = ("--interpolate", "tfr=2", "--set", "net-migration-male=-300", "--years", "2035-")
    assert command("edit", EXAMPLE, *changes, "--source", "fertility=a=b", "--run", "-o", path).exit_code == 0
    edited = popbridge.read(path)
    assert edited.fertility.tfr.dense(edited.years)[[0, 15, 20, 30]] == pytest.approx([4.5, 3.5, 3, 2])
    assert edited.results.migrants[15:].sum() == pytest.approx(-300 * 16)
    assert edited.sources == {"fertility": "a=b"}
    done = command("edit", path, "--add", "e0=1", "-o", path, "--force", "--verbose")
    assert "--run stores new ones" in done.stderr
    assert popbridge.read(path).results is None


@pytest.mark.parametrize(
    "flags", [("--set", "tfr"), ("--set", "tfr=1", "--set", "tfr=2"), ("--set", "tfr=x"), ()]
)
def test_a_bad_edit_writes_nothing(command, tmp_path, flags):
    assert command("edit", EXAMPLE, *flags, "-o", tmp_path / "out.pjn.json").exit_code == 2
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["maputo-city-5.63.PJNZ", "malawi-north-6.36.pjnz"])
def test_editing_a_spectrum_file(command, shared, tmp_path, name):
    source, path = shared / "corpus/spectrum" / name, tmp_path / "edited.pjnz"
    assert command("edit", source, "--add", "e0=3", "--years", "2015-", "--run", "-o", path).exit_code == 0
    old, edited = popbridge.run(popbridge.read(source)), popbridge.read(path)
    row = 2015 - old.first_year
    np.testing.assert_allclose(edited.results.population[:row], old.results.population[:row], 1e-12)
    assert edited.results.population[-1].sum() > 1.003 * old.results.population[-1].sum()
    before, after = (popbridge.indicators(one, ["e0_without_extra"], sex="male") for one in (old, edited))
    assert after["e0_without_extra"][2020] == pytest.approx(before["e0_without_extra"][2020] + 3, abs=0.1)
    with zipfile.ZipFile(source) as original, zipfile.ZipFile(path) as written:
        assert written.namelist() == original.namelist()
        differing = [
            member for member in original.namelist() if original.read(member) != written.read(member)
        ]
    assert [member[-3:].upper() for member in differing] == [".DP"]


def test_families(command):
    done = command("families", EXAMPLE, "--imr", 55, "--csv")
    rows = list(csv.DictReader(io.StringIO(done.stdout)))
    assert (len(rows), rows[0]["family"]) == (9, "cd-north")
    assert float(rows[0]["gap"]) == pytest.approx(100 * abs(float(rows[0]["imr"]) / 55 - 1))
    assert "un-far-east" in command("families", EXAMPLE).stdout


NEW = ("new", "--population", CENSUS, "--first-year", 2020, *LEVELS)


@pytest.mark.parametrize(
    ("start", "flags", "status", "said"),
    [
        (NEW, "--net-migration 10.000", 2, "could be 10000 persons or 10"),
        (NEW, "--net-migration-male 2020=0,2030=-2.500", 2, "could be 2500 persons or 2.5"),
        (NEW, "--net-migration 1234.567", 0, "half of the net migrants"),
        (NEW, "--sex-ratio-at-birth 2020=105,2030=1.05", 2, "such as 105"),
        (NEW, "--percent-urban 0.3", 0, "0.3 is read as 0.3%; for 30%, write 30"),
        (("edit", EXAMPLE), "--add net-migration=10.000", 2, "could be 10000"),
        (("edit", EXAMPLE), "--multiply net-migration=1.125", 0, ""),
        (("edit", EXAMPLE), "--set sex-ratio-at-birth=1.05", 2, "such as 105"),
        (("edit", EXAMPLE), "--multiply sex-ratio-at-birth=1.05", 0, ""),
    ],
)
def test_slips_of_unit(command, tmp_path, start, flags, status, said):
    result = command(*start, *flags.split(), "--verbose", "-o", tmp_path / "out.pjn.json")
    assert result.exit_code == status
    assert said in result.stderr


def test_urban_figures_that_look_like_fractions_are_noted():
    given = {"first_year": 2020, "final_year": 2030, "tfr": 4, "e0_male": 60, "e0_female": 66}
    urban = new(CENSUS, percent_urban=30, **given)
    town = Population(*urban.population.counts / 4)
    growing = new(CENSUS, urban_population=town, urban_growth=0.04, rural_growth=1, **given)
    edited = popbridge.edit(urban, set={"percent_urban": 0.4})
    found = [
        [str(note) for note in one.notes if "is read as" in note.message] for one in (urban, growing, edited)
    ]
    assert found == [
        [],
        ["urban_growth: 0.04 is read as 0.04% a year; for 4%, write 4"],
        ["urban.percent: 0.4 is read as 0.4%; for 40%, write 40"],
    ]


def test_family_is_another_name_for_model(command, tmp_path):
    command("edit", EXAMPLE, "--family", "un-chile", "-o", tmp_path / "out.pjn.json")
    assert popbridge.read(tmp_path / "out.pjn.json").mortality.model == "un-chile"


def test_a_country_code_is_given_on_the_way_to_spectrum(command, fixtures, tmp_path):
    source, saved = fixtures / "legacy/projct.txt", tmp_path / "coded.pjnz"
    assert "country code" in command("convert", source, tmp_path / "plain.pjnz").stderr
    result = command("edit", source, "--country-code", 184, "-o", saved)
    assert (result.exit_code, "country code" in result.stderr) == (0, False)
    with zipfile.ZipFile(saved) as archive:
        assert b",184," in archive.read("coded.PJN")
