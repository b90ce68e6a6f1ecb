import csv
import shutil
from collections import defaultdict

import numpy as np
import pytest

import popbridge
from popbridge import PopbridgeError
from popbridge.demography.life_table import life_table
from popbridge.scenarios.new import new
from popbridge.tables import TableOptions
from popbridge.tables.kinds.wpp import Folder
from support import FIXTURES

WPP = FIXTURES / "wpp"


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
    assert "was taken for Republic of Samplestan" in projection.notes[0].message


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
    assert "from the UN's own 1,000,000" in new(wpp=copy, country=999, variant="low").notes[-1].message


def test_tables_saved_by_a_french_spreadsheet(copy):
    for path in copy.glob("*.txt"):
        text = path.read_text().replace("\t", ";").replace(".", ",").replace("\n", "\r\n")
        path.write_bytes(text.encode("utf-16"))
    assert new(wpp=copy, country=999, decimal="comma") == new(wpp=WPP, country=999)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"country": "Exampila"}, r"no country 'Exampila'.*Examplia \(999\)"),
        ({"country": None}, "goes with `country=`"),
        ({"variant": "constant"}, "low, medium or high"),
        ({"first_year": 2022}, "no population for 2022"),
        ({"first_year": 2025, "variant": "low"}, "medium variant only"),
        ({"final_year": 2060}, "tables end in 2050"),
        ({"wpp": FIXTURES}, "no tfr.txt"),
        ({"wpp": FIXTURES / "absent"}, "cannot read the folder"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(PopbridgeError, match=message):
        new(**{"wpp": WPP, "country": 999} | given)


@pytest.mark.parametrize(
    ("name", "old", "changed", "message"),
    [
        ("sexRatio", "1.035\n", "NA\n", "line 2, 2045-2050: 'NA' is not a number"),
        ("sexRatio", "\t1.035\n", "\n", "line 2: the row has 9 cells"),
        ("sexRatio", "998", "999", "line 3: an earlier row"),
        ("migration", "2020-2025", "2020-2021", "not a five-year period"),
        ("migration", "999", "997", "no row for Examplia"),
        ("mxF", "999\tExamplia\t35\t", "997\tExamplia\t35\t", "no row for age 35"),
    ],
)
def test_damaged_tables(copy, name, old, changed, message):
    path = copy / f"{name}.txt"
    path.write_text(path.read_text().replace(old, changed))
    with pytest.raises(PopbridgeError, match=f"{name}.txt.*{message}"):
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
        found = popbridge.indicators(
            new(wpp=tables, country=code, final_year=2050), ["total_population", "e0_female"]
        )
        errors.append(abs(found["total_population"][2050] / total - 1))
        assert found["e0_female"][2050] == pytest.approx(e0[code], abs=0.05)
    assert len(errors) == 201
    assert sum(error < 0.02 for error in errors) >= 186
    assert max(errors) < 0.12
    assert np.median(errors) < 0.002


def test_a_region_whose_rows_are_repeated_and_out_of_order(shared):
    europe = new(wpp=shared / "corpus/wpp2019", country="Europe", final_year=2050)
    assert popbridge.indicators(europe)["total_population"][2050] == pytest.approx(710_486_000, rel=0.005)
