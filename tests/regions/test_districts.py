import csv

import numpy as np
import pytest
from attrs import evolve
from hypothesis import given, settings
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

import popbridge as pb
from builders import random_projection
from district_builders import CENSUS, FOLDER, NATION, assert_add_up, census, indicator, invented, named, table
from popbridge.demography.splitting import group_by_five
from popbridge.methods.minimal import Region, regional_projections
from support import FIXTURES, noted, refused

METHODS = ("calendar", "midyear", "demproj4", "five-year")


def codes(districts):
    return {note.code for note in districts.notes}


@settings(max_examples=12)
@given(st.integers(0, 999), st.sampled_from(METHODS), st.booleans(), st.sampled_from([14, 17]))
def test_districts_add_up_and_run_again(seed, method, by_rate, groups):
    rates = pb.Migration(rates=pb.SexAgeSeries([0.01] * 17, [-0.01] * 17))
    nation = pb.run(
        random_projection(seed, method=method, span=15, **{"migration": rates} if by_rate else {})
    )
    parts = invented(nation, 2005, 4, seed, groups) * 1.1
    parts[0, :, 3:6] = parts[:, 0, 9] = 0
    hamlet = np.random.default_rng(seed).integers(0, 2, (2, groups)).astype(float)
    areas = named(parts) | {"Hamlet": hamlet * (np.arange(groups) != 9), "Desert": 0 * hamlet}
    own = table("area,tfr_ratio,e0_ratio,net_migration\nD0,1.1,0.95,-30\nD1,,0.9,\nHamlet,,,-1")
    districts = pb.split_regions(nation, census(areas), year=2005, add_up=True, rates=own, keep="ratio")
    assert not assert_add_up(districts, nation)[-1].results.population.any()
    assert {"census-scaled", "empty-regions", "rates-not-given"} <= codes(districts)


def test_south_africa_in_thirty_districts(shared):
    nation = pb.read(shared / "corpus/spectrum/south-africa-6.44.PJNZ")
    own = "".join(f"\nD{index},{1.8 + index / 25},{60 + index / 3}" for index in range(30))
    people = census(named(invented(nation, 2022, 30) * 0.97))
    districts = pb.split_regions(nation, people, year=2022, add_up=True, rates=table("area,tfr,e0" + own))
    total = pb.aggregate(assert_add_up(districts, nation), rates="pooled")
    wanted = nation.fertility.tfr.dense(nation.years)[2022 - nation.first_year :]
    np.testing.assert_allclose(total.fertility.tfr.dense(total.years), wanted, rtol=1.5e-4)


@pytest.mark.parametrize("method", METHODS)
def test_a_tenth_of_the_nation_stays_a_tenth(method):
    nation = pb.run(evolve(NATION, method=method))
    people = nation.results.population[10 // nation.step]
    tenth = (people if nation.step == 5 else group_by_five(people)) / 10
    (district,) = pb.split_regions(nation, census({"A": tenth}), year=2020)
    np.testing.assert_allclose(
        10 * district.results.population, nation.results.population[10 // nation.step :], 1e-3
    )


def test_extra_deaths_go_where_the_people_of_that_age_are():
    parts = invented(NATION, 2022, 2)
    parts[0, :, 6] = 0
    one, other = pb.split_regions(NATION, census(named(parts)), year=2022, add_up=True)
    assert not one.extra_deaths.female[2025][33:38].any()
    np.testing.assert_allclose(
        other.extra_deaths.female[2025][35:38], NATION.extra_deaths.female[2025][7] / 5, 1e-6
    )


def test_levels_are_met_and_a_provinces_row_holds_for_its_districts():
    districts = pb.split_regions(NATION, CENSUS, rates=FOLDER / "rates.csv")
    by_name = dict(zip(districts.names, districts, strict=True))
    for name, tfr, e0 in (("Alder", 5, 58), ("Port Amber", 3.1, 64)):
        assert indicator(by_name[name], "tfr")[0] == pytest.approx(tfr)
        assert indicator(by_name[name], "e0_male")[0] == pytest.approx(e0, abs=0.1)
    assert indicator(by_name["Saltmarsh"], "tfr")[0] == pytest.approx(4.1)
    np.testing.assert_allclose(indicator(by_name["Port Amber"], "net_migration"), 14000)
    np.testing.assert_allclose(
        sum(indicator(by_name[one], "net_migration") for one in ("Tarn", "Greyfell")), -16000
    )


def test_rates_find_their_district_by_code_or_parent():
    for text in ("code,tfr\nXA0202,2", "area,tfr\nCoast / Central,2", "area,tfr\ncentral (coast),2"):
        assert pb.split_regions(NATION, CENSUS, rates=table(text))[4].fertility.tfr[2022] == pytest.approx(2)
    assert "columns-not-read" in codes(
        pb.split_regions(NATION, CENSUS, rates=table("area,tfr,e0_mle\nTarn,2,60"))
    )


@pytest.mark.parametrize(
    ("text", "code", "figure"),
    [
        ("area,tfr\nCentral,2", "rates-area", "'North / Central'"),
        ("area,tfr\nNowhere,2", "rates-area", "'Nowhere'"),
        ("area,tfr\nTarn,2\nTarn,3", "rate-given-twice", "line 3"),
        ("area,e0\nTarn,0.95", "rate-range", "e0_ratio"),
        ("area,tfr_ratio\nTarn,95", "out-of-range", "95"),
        ("area,tfr,tfr_ratio\nTarn,2,0.9", "rate-given-twice", "tfr_ratio"),
        ("area,births\nTarn,2", "rates-columns", "tfr"),
    ],
)
def test_faulty_rates_are_refused(text, code, figure):
    with refused(code, figure):
        pb.split_regions(NATION, CENSUS, rates=table(text))


def test_named_totals_are_not_districts():
    a, b, c = invented(NATION, 2022, 3)
    areas = {"Total,Total": a + b + c, "P,Total": a + b + 100, "P,A": a, "P,B": b, "Q,Total": c}
    districts = pb.split_regions(NATION, census(areas, "province,district"), year=2022)
    assert (districts.names, districts.parents) == (("A", "B", "Q"), (("P",), ("P",), ()))
    assert "whole-not-its-parts" in codes(districts)


def test_provinces_among_the_districts_are_known_by_their_numbers():
    a, b, c, d, e = invented(NATION, 2022, 5)
    areas = {
        "Examplia": a + b + c + d + e,
        "P": a + b,
        "A": a,
        "B": b,
        "Q": c + d + e,
        "C": c,
        "D": d,
        "E": e,
    }
    districts = pb.split_regions(NATION, census(areas), year=2022)
    assert districts.names == tuple("ABCDE")
    assert districts.parents[1:3] == (("Examplia", "P"), ("Examplia", "Q"))


def test_a_district_that_happens_to_be_half_the_nation_is_kept():
    (people,) = invented(NATION, 2022, 1)
    areas = named(0.95 * np.array([people / 2, people / 3, people / 6]))
    assert len(pb.split_regions(NATION, census(areas), year=2022)) == 3


def test_totals_start_in_their_own_year():
    text = "area,year,male,female\nA,2022,3400000,3500000\nB,2022,3400000,3400000\nTotal,2022,6800000,6900000"
    one, _ = regional_projections(NATION, table(text))
    assert one.first_year == 2022
    shares = NATION.results.population[12, 0] / NATION.results.population[12, 0].sum()
    np.testing.assert_allclose(one.population.male, 3.4e6 * shares)
    assert_add_up(pb.split_regions(NATION, table(text), add_up=True), NATION)


@pytest.mark.parametrize(
    ("regions", "year", "code", "figure"),
    [
        ([Region("A", 3.4e6, 3.5e6), Region("B", 3.4e6, 3.4e6)], None, "census-year-unknown", "2022"),
        ([Region("A", 3e7, 3e7)], None, "census-year-unknown", "`year=`"),
        (table("Census of 2022\narea,male,female\nA,5,5"), None, "census-year-unknown", "2022"),
        (table("area,male (2022),female (2022)\nA,5,5"), None, "census-year-unknown", "2022"),
        (table("area,year,male,female\nA,2022,5,5"), 2025, "choice-needed", "2022"),
        (table("area,year,male,female\nA,2022,5,5\nA,2012,5,5"), None, "choice-needed", "2012, 2022"),
        (census(named(invented(NATION, 2010, 2))), None, "census-year-unknown", "`year=`"),
    ],
)
def test_a_year_is_never_guessed(regions, year, code, figure):
    with refused(code, figure):
        pb.split_regions(NATION, regions, year=year)


def test_a_spectrum_files_first_year_is_not_taken_for_a_few_regions(shared):
    with refused("census-year-unknown", 1970):
        regional_projections(
            shared / "corpus/spectrum/south-africa-6.44.PJNZ", table("area,male,female\nA,1000000,1000000")
        )


def test_the_command_writes_files_that_sum_by_their_groups(command, tmp_path):
    out = tmp_path / "districts"
    arguments = ("regions", "split", FOLDER / "examplia.pjn.json", CENSUS, "--add-up", "--out-dir", out)
    noted(command(*arguments).notes, "census-scaled", "+1.3%")
    central = pb.read(out / "Central (Coast).pjn.json")
    assert (central.region_code, central.title) == (202, "Examplia, Central (Coast) (XA0202)")
    sums = pb.aggregate_groups(out / "groups.csv")
    assert list(sums) == ["North", "Coast", "Highlands", "Examplia"]
    np.testing.assert_allclose(sums["Examplia"].results.population, NATION.results.population[12:])
    assert "left out" not in command("aggregate", out, "-o", tmp_path / "sum.pjn.json", "--jobs", 1).stderr
    noted(command(*arguments).faults, "file-exists")


def test_no_input_is_replaced_and_no_file_is_left_by_a_failure(command, tmp_path):
    source = tmp_path / "groups.csv"
    source.write_bytes(CENSUS.read_bytes())
    split = ("regions", "split", FOLDER / "examplia.pjn.json")
    noted(command(*split, source, "--out-dir", tmp_path, "--force").faults, "output-is-input")
    (rates := tmp_path / "rates.csv").write_text("area,tfr\nTarn,0.5")
    assert "Tarn" in command(*split, CENSUS, "--rates", rates, "--out-dir", tmp_path / "out").stderr
    assert sorted(path.name for path in tmp_path.rglob("*") if path.is_file()) == ["groups.csv", "rates.csv"]


def test_one_province_is_not_blown_up_to_the_nation():
    assert len(pb.split_regions(NATION, f"{CENSUS}#area=North")) == 3
    with refused("total-differs", "`add_up=True`"):
        pb.split_regions(NATION, f"{CENSUS}#area=North", add_up=True)


def test_stored_results_are_what_districts_add_up_to_and_a_gap_is_told():
    growth = np.linspace(1, 1.1, len(NATION.years))[:, None, None]
    nation = evolve(NATION, results=evolve(NATION.results, population=NATION.results.population * growth))
    districts = pb.split_regions(nation, CENSUS, add_up=True)
    assert_add_up(districts, nation)
    assert "stored-results-gap" in codes(districts)
    assert "stored-results-gap" in {note.code for note in pb.rebase(nation, 2022).notes}


def test_a_province_of_one_district_is_counted_once():
    a, b, c = invented(NATION, 2022, 3)
    areas = {"Examplia": a + b + c, "Capital": a, "City": a, "P": b + c, "B": b, "C": c}
    districts = pb.split_regions(NATION, census(areas), year=2022)
    assert (districts.names, districts.parents[0]) == (("City", "B", "C"), ("Examplia", "Capital"))


def test_totals_may_have_provinces_and_lettered_codes():
    text = "province,district,code,male,female\nP,A,XA01,30,30\nQ,A,XA02,40,40\n"
    districts = pb.split_regions(NATION, table(text), year=2022)
    assert (districts.names, districts[1].region_code) == (("A (P)", "A (Q)"), 2)


def test_a_note_on_every_district_is_said_a_few_times():
    text = census(named(invented(NATION, 2022, 9))).read().decode()
    unknown = "".join(f"\nD{index},Unknown,{index + 50},0" for index in range(9))
    said = [str(note) for note in pb.split_regions(NATION, table(text + unknown), year=2022).notes]
    assert sum("5 more" in one for one in said) == 1


def test_a_few_undated_regions_do_not_start_in_1970_whatever_the_nations_format():
    nation = pb.new(
        pb.Population([1000] * 17, [1000] * 17),
        first_year=1970,
        final_year=2030,
        tfr=3,
        e0_male=60,
        e0_female=65,
    )
    few = "area,male,female\nA,900,1000\nB,500,600"
    with refused("census-year-unknown", 1970):
        pb.split_regions(nation, table(few))
    assert pb.split_regions(nation, table(few), year=2022)[0].results.population[0].sum() == pytest.approx(
        1900
    )


def test_the_districts_of_two_provinces_can_be_summed():
    provinces = [pb.run(pb.read(FIXTURES / f"regions/{name}.pjn.json")) for name in ("coast", "highlands")]
    provinces = [evolve(one, region_code=code) for code, one in enumerate(provinces, 1)]
    districts = []
    for one in provinces:
        parts = invented(one, 2025, 2, one.region_code)
        areas = {
            f"{one.region_name} {side}": people for side, people in zip(("East", "West"), parts, strict=True)
        }
        districts += pb.split_regions(one, census(areas), year=2025, add_up=True)
    assert [one.region_code for one in districts] == [10_001, 10_002, 20_001, 20_002]
    last = sum(one.results.population[-1].sum() for one in provinces)
    assert pb.aggregate(districts).results.population[-1].sum() == pytest.approx(last)


def test_sindhs_districts_from_the_census_to_a_workbook(shared, tmp_path):
    source = shared / "corpus/office-tables/sindh-census-2023.csv"
    with source.open(newline="") as stream:
        totals = {row[0]: row for row in csv.reader(stream) if row[1] == "ALL AGES"}
    urban = {name: 100 * int(row[10]) / int(row[2]) for name, row in totals.items()}
    rates = table("area,percent_urban\n" + "\n".join(f"{name},{share}" for name, share in urban.items()))
    nation = pb.new(wpp=shared / "corpus/wpp2019", country="Pakistan", first_year=2020, final_year=2030)
    pb.split_regions(nation, f"{source}#date=2023-07-01", rates=rates).save(tmp_path / "sindh")
    figures = ["total_population", "percent_urban"]
    pb.extract(tmp_path / "sindh", tmp_path / "sindh.xlsx", indicator=figures, wide=True)
    header, *rows = (
        CalamineWorkbook.from_path(tmp_path / "sindh.xlsx")
        .get_sheet_by_index(0, load_merged_cells=False)
        .to_python()
    )
    name, figure, first = map(header.index, ("region_name", "indicator", "2023"))
    wanted = {(one, figures[0]): int(row[3]) + int(row[4]) for one, row in totals.items()}
    wanted |= {(one, figures[1]): share for one, share in urban.items()}
    assert len(totals) == 30
    assert {(row[name], row[figure]): row[first] for row in rows} == pytest.approx(wanted)
