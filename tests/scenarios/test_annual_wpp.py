import gzip
import shutil

import numpy as np
import pandas as pd
import pytest

import popbridge
from popbridge.scenarios.new_many import new_many
from popbridge.tables.kinds import wpp
from support import FIXTURES, noted, refused

ANNUAL, REGIONS = FIXTURES / "wpp-annual", FIXTURES / "wpp-regions"
LEVELS = {"first_year": 2020, "final_year": 2025, "tfr": 2, "e0_male": 70, "e0_female": 75}


def table(folder, name):
    return pd.read_csv(folder / f"{name}.txt", sep="\t")


def published(folder):
    """Persons [year, sex, age], and the first year."""
    sexes = [
        pd.concat([table(folder, f"pop{s}{end}").iloc[:, 3:] for end in ("", "projMed")], axis=1)
        for s in "MF"
    ]
    return 1000 * np.stack([one.to_numpy().T for one in sexes], axis=1), int(sexes[0].columns[0])


def people(projection):
    return popbridge.run(projection).results.population


def codes(projection):
    return {note.code for note in projection.notes}


def copied(folder, tmp_path):
    return shutil.copytree(folder, tmp_path / "tables")


@pytest.mark.parametrize("first_year", [None, 2020, 2021, 2024])
def test_from_any_year_the_tables_own_populations_come_back(first_year):
    made = popbridge.new(wpp=ANNUAL, country="Examplia", first_year=first_year)
    expected, start = published(ANNUAL)
    assert (str(made.base_date), made.final_year) == (f"{first_year or 2022}-12-31", 2025)
    assert people(made) == pytest.approx(expected[made.first_year - start :], rel=5e-4)
    assert ("migrant-ages-implied" in codes(made)) == (made.first_year < 2022)


def test_each_years_migrants_are_the_tables():
    made = popbridge.new(wpp=ANNUAL, country=999, first_year=2020, variant="low")
    found = popbridge.indicators(made)
    assert found["net_migration"][2021] == pytest.approx(1000 * table(ANNUAL, "migration")["2021"][0])
    assert made.migration.counts.female[2024] == pytest.approx(1000 * table(ANNUAL, "migrationFproj")["2024"])
    assert [found["tfr"][year] for year in (2022, 2023)] == pytest.approx([2.5, 2.2])


def test_totals_take_a_model_pattern_where_no_population_implies_their_ages(tmp_path):
    folder = copied(ANNUAL, tmp_path)
    for sex in "MF":
        table(folder, f"pop{sex}").drop(columns="2021").to_csv(
            folder / f"pop{sex}.txt", sep="\t", index=False
        )
    made = popbridge.new(wpp=folder, country=999, first_year=2020)
    whole = popbridge.new(wpp=ANNUAL, country=999, first_year=2020)
    assert made.migration.net.male[2021] < 0 == made.migration.net.male[2023]
    assert popbridge.indicators(made)["net_migration"] == pytest.approx(
        popbridge.indicators(whole)["net_migration"]
    )


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ({"net_migration": 0}, ""),
        ({"net_migration_male": 0}, "F"),
        ({"migration_pattern": "rogers-castro"}, "MF"),
    ],
)
def test_given_migration_replaces_the_tables_own(given, kept):
    found = popbridge.indicators(popbridge.new(wpp=ANNUAL, country=999, **given))["net_migration"][2024]
    assert found == pytest.approx(sum(1000 * table(ANNUAL, f"migration{s}proj")["2024"].sum() for s in kept))


def test_packed_tables_with_the_headings_that_r_makes(tmp_path):
    folder = copied(ANNUAL, tmp_path)
    header, rest = (folder / "mxM.txt").read_text().split("\n", 1)
    (folder / "mxM.txt").unlink()
    (folder / "mxM.txt.gz").write_bytes(gzip.compress((header.replace("\t2", "\tX2") + "\n" + rest).encode()))
    assert popbridge.new(wpp=folder, country=999) == popbridge.new(wpp=ANNUAL, country=999)


@pytest.mark.parametrize(
    ("name", "old", "changed", "code", "figure"),
    [
        ("mxF", "Examplia\t35\t", "Examplia\t81\t", "ages-incomplete", "age 35"),
        ("mxF", "\t2024\t", "\t2023\t", "given-twice", "2023"),
        ("migrationMproj", "999\tExamplia\t80\t", "997\tOther\t80\t", "ages-incomplete", "age 80"),
        ("tfrprojMed", "2.35", "inf", "not-a-number", "'inf'"),
        ("tfrprojMed", "\t2024\t", "\tnote\t", "year-not-covered", "2024"),
    ],
)
def test_damaged_tables(tmp_path, name, old, changed, code, figure):
    path = copied(ANNUAL, tmp_path) / f"{name}.txt"
    path.write_text(path.read_text().replace(old, changed))
    with refused(code, figure, file=f"{name}.txt"):
        popbridge.new(wpp=path.parent, country=999)


def test_a_region_is_in_persons_and_knows_its_country():
    made = popbridge.new(wpp=REGIONS, area="cote nord")
    assert (made.country_code, made.region_code, made.region_name) == (999, 1, "Côte Nord")
    assert made.population.male.tolist() == table(REGIONS, "popM").query("reg_code == 1")["2020"].tolist()
    in_thousands = popbridge.new(wpp=REGIONS, country=1, scale="thousands")
    assert people(in_thousands) == pytest.approx(1000 * people(made))


def test_tables_retyped_with_titles_and_headings_in_words(tmp_path):
    folder = copied(REGIONS, tmp_path)
    for name in ("locations", "tfr"):
        frame = (
            table(folder, name)
            .astype({"reg_code": float})
            .rename(columns=lambda c: c.replace("_", " ").title())
        )
        (folder / f"{name}.txt").write_text("Regions, 2020\n\n" + frame.to_csv(sep="\t", index=False))
    assert popbridge.new(wpp=folder, country=999) == popbridge.new(wpp=REGIONS, country=999)


def test_the_shortest_table_ends_the_projection_with_a_warning(tmp_path):
    folder = copied(REGIONS, tmp_path)
    table(folder, "mxF").drop(columns="2023").to_csv(folder / "mxF.txt", sep="\t", index=False)
    made = popbridge.new(wpp=folder, country=1)
    assert (made.final_year, "shortest-table" in codes(made)) == (2022, True)


def test_regions_by_five_year_period_with_migrants_by_age(tmp_path):
    for path in (FIXTURES / "wpp").glob("*.txt"):
        (tmp_path / path.name).write_text(path.read_text().replace("country_code", "reg_code"))
    for sex, each in zip("MF", (30, 10), strict=True):
        ages = table(tmp_path, "popM")[["reg_code", "age"]]
        ages.assign(**{"2020-2025": each}).to_csv(tmp_path / f"migration{sex}.txt", sep="\t", index=False)
    made = popbridge.new(wpp=tmp_path, country=999, final_year=2025)
    assert str(made.base_date) == "2020-07-01"
    assert popbridge.indicators(made)["net_migration"][2023] == pytest.approx(21 * 40 / 5)


def test_five_year_steps_stop_where_the_years_allow():
    assert popbridge.new(wpp=ANNUAL, country=999, first_year=2020, method="five-year").final_year == 2025
    assert popbridge.new(wpp=REGIONS, country=1, method="five-year").final_year == 2020


def test_a_region_takes_its_countrys_rates_but_never_its_people(tmp_path):
    folder = copied(REGIONS, tmp_path)
    shutil.copy(ANNUAL / "mxM.txt", folder)
    assert popbridge.new(wpp=folder, country=1).mortality == popbridge.new(wpp=REGIONS, country=1).mortality
    shutil.copy(ANNUAL / "popM.txt", folder)
    with refused("inconsistent-values", "country_code", file="popM.txt"):
        popbridge.new(wpp=folder, country=1)


def test_all_areas_are_written_from_one_reading_and_do_not_sum_twice(tmp_path, monkeypatch):
    opened, unpacked = [], wpp.unpacked
    monkeypatch.setattr(wpp, "unpacked", lambda path, place: opened.append(path) or unpacked(path, place))
    *regions, nation = (one.destination for one in new_many(tmp_path, wpp=REGIONS))
    assert len(opened) == len(set(opened)) == 9
    assert {path.name for path in tmp_path.glob("[!.]*")} == {
        f"{name}.pjn.json" for name in ("Côte Nord", "Upland_South", "Examplia")
    }
    total = popbridge.aggregate(regions).results.population
    assert total == pytest.approx(people(popbridge.read(nation)))
    with refused("sum-holds-whole", "Examplia.pjn.json"):
        popbridge.aggregate([regions[0], nation])
    assert all(one.faults[0].code == "file-exists" for one in new_many(tmp_path, wpp=REGIONS))


def test_a_faulty_area_stops_no_other_and_is_not_left_out_in_silence(tmp_path):
    path = copied(REGIONS, tmp_path) / "tfr.txt"
    path.write_text("".join(line for line in path.open() if not line.startswith("2\t")))
    done = {one.source: one for one in new_many(tmp_path / "out", wpp=path.parent)}
    noted(done["Upland/South"].faults, "choice-not-found", "Upland/South", file="tfr.txt")
    assert len(list((tmp_path / "out").glob("[!.]*"))) == 2


def test_the_uns_groups_of_countries(command, tmp_path):
    folder = copied(FIXTURES / "wpp", tmp_path)
    for path in folder.glob("*.txt"):
        own = [line for line in path.read_text().splitlines(keepends=True) if line.startswith("999")]
        groups = {"903\tAfrica": 1, "1830\tSome group": path.stem != "mxF"}
        with path.open("a") as stream:
            stream.writelines(line.replace("999\tExamplia", g) for g in groups if groups[g] for line in own)
    done = command("new", "--wpp", folder, "--all-areas", "--out-dir", tmp_path / "out", "--title=Mine")
    assert done.exit_code == 0
    noted(done.notes, "groups-of-countries", 2, "Africa")
    noted(done.notes, "group-left-out", file="Some group")
    assert len(list((tmp_path / "out").glob("[!.]*"))) == 3
    total = popbridge.aggregate(
        [tmp_path / f"out/{name}.pjn.json" for name in ("Africa", "Republic of Samplestan")]
    )
    assert "sum-un-group" in {note.code for note in total.notes}


def test_the_limit_on_areas(tmp_path, monkeypatch):
    monkeypatch.setattr(wpp, "MOST_AREAS", 2)
    with refused("table-too-large", 2):
        new_many(tmp_path, wpp=REGIONS)


def test_all_areas_of_a_population_table(tmp_path):
    rates = pd.DataFrame(
        [
            (area, 2020, f"{age}-{age + 4}", rate)
            for area, rate in (("Upland", 0.06), ("East", 0.08), ("West", 0.05))
            for age in range(15, 50, 5)
        ],
        columns=["area", "year", "age", "asfr"],
    )
    given = LEVELS | {"tfr": None, "fertility": rates, "net_migration": 10}
    done = new_many(tmp_path, population=FIXTURES / "tables/whole-and-parts.csv", **given)
    made = [popbridge.read(one.destination) for one in done]
    assert [(one.region_name, one.fertility.tfr[2025]) for one in made] == [
        ("Upland", pytest.approx(2.1)),
        ("East", pytest.approx(2.8)),
        ("West", pytest.approx(1.75)),
    ]
    assert "migrants-repeated" in codes(done[1])
    with refused("sum-holds-whole", "Upland"):
        popbridge.aggregate(made)


@pytest.mark.parametrize(
    ("given", "code", "figure"),
    [
        ({"wpp": REGIONS, "country": 1}, "argument-not-used", "`country=`"),
        ({"wpp": ANNUAL, "country_code": 4}, "argument-not-used", "`country_code=`"),
        ({}, "conflicting-arguments", "`wpp="),
        ({"wpp": REGIONS, "variant": "low"}, "file-not-found", "tfrprojLow.txt"),
    ],
)
def test_refusals_of_all_areas(tmp_path, given, code, figure):
    with refused(code, figure):
        new_many(tmp_path, **given)


@pytest.mark.parametrize(("first_year", "within"), [(2023, (2e-5, 8e-5)), (1949, (7e-5, 2e-4))])
def test_the_gambia_against_wpp_2024(shared, first_year, within):
    folder = shared / "corpus/wpp2024-gambia"
    ours = people(popbridge.new(wpp=folder, country="Gambia", first_year=first_year))
    theirs, start = published(folder)
    theirs, to_2050 = theirs[first_year - start :], slice(2051 - first_year)
    for year, tolerance in zip((2050, 2100), within, strict=True):
        assert ours[year - first_year].sum() == pytest.approx(theirs[year - first_year].sum(), rel=tolerance)
    assert np.abs(ours[to_2050, :, :80] / theirs[to_2050, :, :80] - 1).max() < 0.0012


def test_finlands_regions_against_their_observed_totals(shared, tmp_path):
    folder = shared / "corpus/bayespop-finland"
    observed = sum(table(folder, f"pop{sex}").groupby("reg_code")["2024"].sum() for sex in "MF")
    done = new_many(tmp_path, wpp=folder, first_year=2000, final_year=2024)
    assert len(done) == 20
    for made in (popbridge.read(one.destination) for one in done):
        assert people(made)[-1].sum() == pytest.approx(observed[made.region_code or 246], rel=0.0056)
