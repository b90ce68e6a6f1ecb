import csv
import shutil
from collections import defaultdict

import numpy as np
import pytest
from attrs import evolve

import popbridge
from popbridge.demography.life_table import life_table
from popbridge.model.ages import in_fives
from popbridge.scenarios.new import new
from popbridge.tables import TableOptions
from popbridge.tables.kinds.wpp import Folder
from support import FIXTURES, noted, refused

WPP = FIXTURES / "wpp"
MODEL = "un-low-dependency-low-labour-force-entry"


def rows(folder, name):
    with (folder / f"{name}.txt").open() as stream:
        return list(csv.DictReader(stream, delimiter="\t"))


def column(name, heading):
    return [float(row[heading]) for row in rows(WPP, name) if row["country_code"] == "999"]


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(WPP, tmp_path / "wpp")


@pytest.mark.parametrize(("variant", "table"), [("low", "Low"), ("medium", "Med"), ("high", "High")])
def test_each_period_holds_for_the_five_years_that_end_it(variant, table):
    found = popbridge.indicators(new(wpp=WPP, country=999, variant=variant))
    assert found["total_population"][2020] == pytest.approx(
        1000 * sum(column("popM", "2020") + column("popF", "2020"))
    )
    assert found["tfr"][2020] == column("tfr", "2015-2020")[0]
    for year in range(2021, 2051):
        period = f"{(year - 1) // 5 * 5}-{(year + 4) // 5 * 5}"
        assert found["tfr"][year] == column(f"tfrproj{table}", period)[0]
        assert found["net_migration"][year] == pytest.approx(200 * column("migration", period)[0])
    assert found["sex_ratio_at_birth"][2030] == 103.5


def test_a_five_year_step_uses_its_periods_death_rates():
    results = popbridge.run(new(wpp=WPP, country="Examplia", method="five-year", net_migration=0)).results
    lived = life_table(
        "mx", [0, 1, *range(5, 101, 5)], column("mxF", "2025-2030"), "female", last_is_open=True
    ).Lx
    survived = results.population[2, 1, 2:20] / results.population[1, 1, 1:19]
    assert survived == pytest.approx(lived[3:21] / lived[2:20], rel=1e-6)


def test_other_years():
    projection = new(wpp=WPP, country="samplestan", first_year=2015, final_year=2033)
    assert (projection.country_code, projection.years) == (998, range(2015, 2034))
    assert "Republic of Samplestan" in projection.notes[0].message


def test_given_assumptions_replace_the_uns():
    projection = new(wpp=WPP, country=999, tfr="2050=2", e0_female="2050=80", model="cd-north")
    found = popbridge.indicators(projection)
    assert found["tfr"][2035] == pytest.approx((column("tfr", "2015-2020")[0] + 2) / 2)
    assert found["e0_female"][2050] == pytest.approx(80)
    assert projection.title.endswith("changed")
    assert projection.sources["fertility"].endswith("changed")
    assert not projection.sources["migration"].endswith("changed")


def test_a_gap_from_the_uns_own_total_is_noted(copy):
    (copy / "popprojLow.txt").write_text("country_code\tname\t2050\n999\tExamplia\t1000\n")
    noted(new(wpp=copy, country=999, variant="low").notes, "un-totals-differ", "1,000,000")


def test_tables_saved_by_a_french_spreadsheet(copy):
    for path in copy.glob("*.txt"):
        text = path.read_text().replace("\t", ";").replace(".", ",").replace("\n", "\r\n")
        path.write_bytes(text.encode("utf-16"))
    assert new(wpp=copy, country=999, decimal="comma") == new(wpp=WPP, country=999)


@pytest.mark.parametrize(
    ("given", "code", "figure"),
    [
        ({"country": "Exampila"}, "choice-not-found", "Examplia (999)"),
        ({"country": None}, "conflicting-arguments", "`country=`"),
        ({"variant": "constant"}, "unknown-name", "'constant'"),
        ({"first_year": 2022}, "choice-not-found", "2022"),
        ({"first_year": 2025, "variant": "low"}, "year-not-covered", "first_year"),
        ({"final_year": 2060}, "year-not-covered", "2050"),
        ({"wpp": FIXTURES}, "file-not-found", "tfr.txt"),
        ({"wpp": FIXTURES / "absent"}, "cannot-read", "absent"),
    ],
)
def test_refusals(given, code, figure):
    with refused(code, figure):
        new(**{"wpp": WPP, "country": 999} | given)


@pytest.mark.parametrize(
    ("name", "old", "changed", "code", "figure"),
    [
        ("sexRatio", "1.035\n", "NA\n", "not-a-number", "line 2, 2045-2050: 'NA'"),
        ("sexRatio", "\t1.035\n", "\n", "damaged-file", "line 2"),
        ("sexRatio", "998", "999", "given-twice", "line 3"),
        ("migration", "2020-2025", "2020-2021", "not-a-year", "2020-2021"),
        ("migration", "999", "997", "choice-not-found", "Examplia"),
        ("mxF", "999\tExamplia\t35\t", "997\tExamplia\t35\t", "ages-incomplete", "age 35"),
    ],
)
def test_damaged_tables(copy, name, old, changed, code, figure):
    path = copy / f"{name}.txt"
    path.write_text(path.read_text().replace(old, changed))
    with refused(code, figure, file=f"{name}.txt"):
        new(wpp=copy, country=999)


def test_the_uns_medium_totals_for_2050(shared):
    folder, totals = shared / "corpus/wpp2019", defaultdict(float)
    countries = {row["country_code"] for row in rows(folder, "UNlocations") if row["location_type"] == "4"}
    for row in rows(folder, "popMprojMed") + rows(folder, "popFprojMed"):
        if row["country_code"] in countries:
            totals[row["country_code"]] += 1000 * float(row["2050"])
    e0 = {row["country_code"]: float(row["2045-2050"]) for row in rows(folder, "e0Fproj")}
    errors = []
    tables = Folder(folder, TableOptions(), every_area=True)
    for code, total in totals.items():
        unfitted = new(wpp=tables, country=code, final_year=2050, migration_pattern=MODEL)
        found = popbridge.indicators(unfitted, ["total_population", "e0_female"])
        errors.append(abs(found["total_population"][2050] / total - 1))
        assert found["e0_female"][2050] == pytest.approx(e0[code], abs=0.05)
    assert len(errors) == 201
    assert sum(error < 0.02 for error in errors) >= 186
    assert max(errors) < 0.12
    assert np.median(errors) < 0.002


def test_fitted_migrants_give_the_uns_populations(shared):
    folder, people = shared / "corpus/wpp2019", defaultdict(list)
    countries = {row["country_code"] for row in rows(folder, "UNlocations") if row["location_type"] == "4"}
    for row in rows(folder, "popMprojMed") + rows(folder, "popFprojMed"):
        if row["country_code"] in countries:
            people[int(row["country_code"])].append([1000 * float(row[year]) for year in ("2035", "2050")])
    assert len(people) == 201
    tables = Folder(folder, TableOptions(), every_area=True)
    for code, theirs in people.items():
        ours = popbridge.run(new(wpp=tables, country=code, final_year=2050)).results.population
        assert ours[-1].sum() == pytest.approx(np.sum(theirs, axis=0)[1], rel=1e-5)
        # Men aged 20-39, whom migration decides in the Gulf states.
        assert ours[15, 0, 20:40].sum() == pytest.approx(np.sum(theirs[4:8], axis=0)[0], rel=1e-4)


@pytest.fixture
def projected(copy):
    """With populations to 2040 from migrants who are unlike the model's. Gives those [period, sex, group]."""
    men, women = np.zeros((2, 101))
    men[20:30], women[50:60] = 3000, -300
    migration = popbridge.Migration(counts=popbridge.SexAgeSeries(men, women))
    people = in_fives(
        popbridge.run(evolve(new(wpp=WPP, country=999), migration=migration)).results.population
    )
    for sex, letter in enumerate("MF"):
        lines = ["country_code\tname\tage\t2025\t2030\t2035\t2040"]
        for group, row in enumerate(people[5:21:5, sex].T / 1000):
            age = f"{5 * group}-{5 * group + 4}" if group < 20 else "100+"
            lines.append("\t".join(["999", "Examplia", age, *map(str, row)]))
        (copy / f"pop{letter}projMed.txt").write_text("\n".join(lines))
    return people[5:21:5]


@pytest.mark.parametrize("method", ["calendar", "midyear", "demproj4", "five-year"])
def test_migrants_are_the_residual_of_the_projected_populations(copy, projected, method):
    made = new(wpp=copy, country=999, method=method)
    results = popbridge.run(made).results
    found = in_fives(results.population[[results.years.index(year) for year in range(2025, 2041, 5)]])
    np.testing.assert_allclose(found[..., :16], projected[..., :16], 1e-3)
    stated = 200 * column("migration", "2045-2050")[0]
    assert made.migration.net.dense(made.years)[-1].sum() == pytest.approx(stated)
    assert not made.migration.counts.male[2041].any()
    noted(made.notes, "migrant-ages-modelled", 2041)


def test_the_fitted_migrants_are_the_same_for_any_variant_and_final_year(copy, projected):
    years = range(2020, 2034)
    medium = new(wpp=copy, country=999).migration.counts.dense(years)
    low = new(wpp=copy, country=999, variant="low", final_year=2033).migration.counts.dense(years)
    np.testing.assert_array_equal(low, medium)


def test_fitted_migrants_can_be_edited(copy, projected):
    made = new(wpp=copy, country=999, final_year=2040)
    more = popbridge.edit(made, add={"net_migration": 1000})
    assert more.migration.counts == made.migration.counts
    assert more.migration.net.male[2030] == pytest.approx(500)
    plain = popbridge.edit(made, migration_pattern=MODEL, years="2031-")
    old, found = (popbridge.run(one).results for one in (made, plain))
    np.testing.assert_allclose(found.population[:11], old.population[:11], 1e-12)
    np.testing.assert_allclose(found.migrants.sum(axis=2), old.migrants.sum(axis=2), 1e-4)
    assert not plain.migration.counts.male[2031].any()
    assert "edit-without-effect" not in [note.code for note in plain.notes]


def test_an_area_with_no_projected_populations_keeps_its_totals(copy, projected):
    made = new(wpp=copy, country=998)
    assert made.migration == new(wpp=WPP, country=998).migration
    noted(made.notes, "migrant-ages-modelled", "popMprojMed.txt", "Samplestan")


def test_a_region_whose_rows_are_repeated_and_out_of_order(shared):
    europe = new(wpp=shared / "corpus/wpp2019", country="Europe", final_year=2050)
    assert popbridge.indicators(europe)["total_population"][2050] == pytest.approx(710_486_000, rel=0.005)
