"""A table of rates by year: each figure is met, or a warning names it."""

import numpy as np
import pytest
from attrs import evolve
from hypothesis import given, settings
from hypothesis import strategies as st

import popbridge as pb
from builders import random_projection
from district_builders import CENSUS, FOLDER, NATION, assert_add_up, census, indicator, invented, named, table
from support import refused

YEARS = range(2022, 2041)
URBAN_NATION = pb.run(evolve(NATION, urban=pb.Urban(percent={2010: 30, 2040: 60}, urban_name="Town")))


def split(text, nation=NATION, **arguments):
    return pb.split_regions(nation, CENSUS, rates=table(text), **arguments)


def said(districts, code):
    return " ".join(str(note) for note in districts.notes if note.code == code and note.level == "warning")


def national(name):
    return indicator(NATION, name)[12:]


def test_the_tfr_runs_in_a_line_between_its_years():
    alder = pb.split_regions(NATION, CENSUS, rates=FOLDER / "rates-by-year.csv")[0]
    np.testing.assert_allclose(indicator(alder, "tfr"), np.linspace(5, 2, 19))


@pytest.mark.parametrize("method", ["calendar", "midyear", "demproj4"])
@pytest.mark.parametrize("name", ["e0", "e0_male", "e0_female"])
def test_life_expectancy_follows_its_path_with_all_deaths_counted(method, name):
    text = f"area,year,{name},extra_deaths_ratio\nAlder,2022,50,6\nAlder,2030,62,\nAlder,2040,64,1"
    alder = split(text, evolve(NATION, method=method))[0]
    typed = np.interp(YEARS, [2022, 2030, 2040], [50, 62, 64])
    np.testing.assert_allclose(indicator(alder, name), typed, atol=0.01)
    np.testing.assert_allclose(indicator(pb.run(alder), name), typed, atol=0.01)


@pytest.mark.parametrize("method", ["calendar", "midyear", "demproj4"])
def test_a_path_is_kept_while_the_other_districts_make_the_sum_right(method):
    nation = pb.run(evolve(NATION, method=method))
    districts = split("area,year,tfr,e0\nNorth,2022,5,55\nNorth,2040,2,72", nation, add_up=True)
    for one in assert_add_up(districts, nation)[:3]:
        np.testing.assert_allclose(indicator(one, "tfr"), np.linspace(5, 2, 19), rtol=2e-4)
        np.testing.assert_allclose(indicator(one, "e0"), np.linspace(55, 72, 19), rtol=3e-4)


def test_paths_for_most_of_the_people_give_way_with_a_warning():
    rows = "".join(f"\n{name},2022,5\n{name},2040,2" for name in ("North", "Coast"))
    districts = split("area,year,tfr" + rows, add_up=True)
    assert_add_up(districts, NATION)
    assert "TFR" in said(districts, "paths-scaled")


@pytest.mark.parametrize("add_up", [False, True])
def test_a_five_year_step_has_the_mean_of_its_years(add_up):
    nation = pb.run(evolve(NATION, method="five-year"))
    rates = table("area,year,tfr,e0_male\nD0,2020,6,50\nD0,2037,2.6,67")
    one = pb.split_regions(
        nation, census(named(invented(nation, 2020, 4))), year=2020, rates=rates, add_up=add_up
    )[0]
    np.testing.assert_allclose(indicator(one, "tfr")[:4], [6, 5.4, 4.4, 3.4], rtol=2e-4)
    np.testing.assert_allclose(indicator(one, "e0_male")[:4], [50, 53, 58, 63], atol=0.01)


@pytest.mark.parametrize("add_up", [False, True])
def test_paths_in_a_country_with_many_aids_deaths(shared, add_up):
    nation = pb.read(shared / "corpus/spectrum/south-africa-6.44.PJNZ")
    rates = "area,year,tfr,e0,extra_deaths_ratio\nD0,2005,3.4,47,1.6\nD0,2025,2,68,1.6\nD1,2005,2,63,0.3"
    people = census(named(invented(nation, 2005, 5)))
    high, low = pb.split_regions(nation, people, year=2005, rates=table(rates), add_up=add_up)[:2]
    np.testing.assert_allclose(indicator(high, "e0")[:21], np.linspace(47, 68, 21), rtol=2e-4)
    np.testing.assert_allclose(indicator(high, "tfr")[:21], np.linspace(3.4, 2, 21), rtol=2e-4)
    assert add_up or indicator(low, "e0")[0] == pytest.approx(63, rel=2e-4)


@pytest.mark.parametrize("keep", ["gap", "ratio"])
def test_outside_its_years_a_district_follows_the_nation(keep):
    tfr = indicator(split("area,year,tfr\nAlder,2025,5\nAlder,2030,4", keep=keep)[0], "tfr")
    apart = tfr - national("tfr") if keep == "gap" else tfr / national("tfr")
    np.testing.assert_allclose(tfr[3:9], np.linspace(5, 4, 6))
    np.testing.assert_allclose(apart[:3], apart[3])
    np.testing.assert_allclose(apart[9:], apart[8])


def test_years_before_the_census_and_after_the_end_count():
    districts = split("area,year,tfr\nAlder,2000,6.2\nAlder,2050,1.2\nBirchwood,2018,5")
    np.testing.assert_allclose(indicator(districts[0], "tfr"), np.linspace(4, 2.2, 19))
    gap = 5 - NATION.fertility.tfr[2018]
    np.testing.assert_allclose(indicator(districts[1], "tfr"), national("tfr") + gap)
    assert not said(districts, "rates-rows-not-used")


def test_ratios_and_migrants_have_paths_too():
    text = "area,year,tfr_ratio,net_migration\nNorth,2022,1.2,-900\nNorth,2031,1,0"
    north = split(text)[:3]
    ratios = indicator(north[0], "tfr") / national("tfr")
    np.testing.assert_allclose(ratios, np.interp(YEARS, [2022, 2031], [1.2, 1]))
    summed = sum(indicator(one, "net_migration") for one in north)
    np.testing.assert_allclose(summed, np.interp(YEARS, [2022, 2031], [-900, 0]), atol=1e-6)


def test_a_chosen_year_stands_for_the_start(tmp_path):
    (path := tmp_path / "rates.csv").write_text("area,year,tfr\nAlder,2015,6\nAlder,2019,5")
    assert pb.split_regions(NATION, CENSUS, rates=f"{path}#year=2019")[0].fertility.tfr[
        2022
    ] == pytest.approx(5)


def test_extra_death_rates_are_a_multiple_of_the_nations():
    def rates(projection):
        deaths = np.array([projection.extra_deaths.female[year] for year in YEARS[1:]])
        return deaths[:, 1:-1] / projection.results.population[:-1, 1, :-2]

    deaths = np.repeat(NATION.extra_deaths.female.dense(YEARS)[1:, :-1], 5, axis=1) / 5
    wanted = deaths[:, 1:] / NATION.results.population[12:-1, 1, :-2]
    districts = split("area,aids_deaths_ratio\nAlder,8\nBirchwood,0")
    np.testing.assert_allclose(rates(districts[0]), 8 * wanted, rtol=1e-4)
    assert districts[1].extra_deaths is None


def test_an_urban_share_follows_its_path_and_then_the_nations_odds():
    text = "area,year,percent_urban\nAlder,2022,10\nAlder,2030,50\nBirchwood,2022,100\nTarn,2022,0"
    districts = split(text, URBAN_NATION)
    alder = indicator(districts[0], "percent_urban")
    np.testing.assert_allclose(alder[:9], np.linspace(10, 50, 9))
    # The nation is at 50% in 2030 too.
    np.testing.assert_allclose(alder[9:], np.arange(51, 61))
    np.testing.assert_allclose(indicator(districts[1], "percent_urban"), 100)
    np.testing.assert_allclose(indicator(districts[7], "percent_urban"), 0)
    assert (districts[0].urban.urban_name, districts[2].urban) == ("Town", None)
    assert "Saltmarsh" in said(districts, "urban-left-out")
    np.testing.assert_allclose(indicator(split("area,urban\nAlder,35")[0], "percent_urban"), 35)


def test_percents_are_read_as_they_are_shown():
    alder = split("area,year,urban,tfr_ratio\nAlder,2022,35%,110%")[0]
    assert (alder.urban.percent[2022], alder.fertility.tfr[2022]) == pytest.approx(
        (35, 1.1 * national("tfr")[0])
    )
    with refused("percent-without-meaning", "'net_migration'"):
        split("area,year,net_migration\nAlder,2022,2%")


def test_urban_people_add_up_to_the_nations():
    districts = split("area,percent_urban\nNorth,20\nCoast,70\nHighlands,15", URBAN_NATION, add_up=True)
    parts = assert_add_up(districts, URBAN_NATION)
    np.testing.assert_allclose(sum(one.results.urban for one in parts), URBAN_NATION.results.urban[12:], 1e-6)


@pytest.mark.parametrize(
    ("text", "code", "named_in_it"),
    [
        ("area,year,tfr\nAlder,2012,6\nAlder,2022,5", "rates-rows-not-used", "Alder in 2012 (line 2)"),
        ("area,year,tfr\nAlder,2040,6\nAlder,2050,5", "rates-rows-not-used", "Alder in 2050 (line 3)"),
        ("area,year,tfr\nAlder,2022,6\nTarn,1999,5", "rates-rows-not-used", "Tarn in 1999"),
        ("area,year,tfr\nOld Tarn,2012,5\nAlder,2022,6", "rates-rows-not-used", "Old Tarn in 2012"),
        ("area,tfr\nTarn,\nAlder,6", "rates-rows-not-used", "Tarn (line 2)"),
        ("area,tfr\nHighlands,5\nTarn,4\nGreyfell,4", "rates-rows-not-used", "tfr of Highlands"),
        ("area,tfr,population\nTarn,5,100", "columns-not-read", "'population'"),
        ("area,tfr,year\nTarn,5,last", "rates-column-not-used", "'year'"),
    ],
)
def test_what_is_not_used_is_named(text, code, named_in_it):
    assert named_in_it in said(split(text), code)


def test_a_ratio_to_deaths_that_the_nation_lacks_is_named():
    districts = split("area,extra_deaths_ratio\nTarn,2", evolve(NATION, extra_deaths=None))
    assert "extra_deaths_ratio" in said(districts, "rates-column-not-used")


def test_a_table_for_the_nation_serves_for_one_province():
    districts = pb.split_regions(NATION, f"{CENSUS}#area=North", rates=table("area,tfr\nAlder,5\nTarn,4"))
    assert "Tarn" in said(districts, "rates-rows-not-used")


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("area,year,tfr\nTarn,2030,2\nTarn,2030,3", "rate-given-twice"),
        ("area,year,tfr,tfr_ratio\nTarn,2022,4,\nTarn,2030,,1", "rate-given-twice"),
        ("area,year,e0,e0_male\nTarn,2022,60,\nTarn,2030,,61", "rate-given-twice"),
        ("area,year,tfr\nTarn,2022,4\nTarn,203,3", "rates-year"),
        ("area,percent_urban\nTarn,130", "rate-range"),
        ("area,extra_deaths_ratio\nTarn,150", "rate-range"),
        ("area,urban share\nTarn,0.35", "urban-unit-unclear"),
    ],
)
def test_unclear_rates_are_refused(text, code):
    with pytest.raises(pb.PopbridgeError) as caught:
        split(text)
    assert [fault.code for fault in caught.value.faults] == [code]


_RANGES = {"tfr": (3, 5), "e0_male": (58, 66), "net_migration": (-900, 900), "percent_urban": (5, 95)}
_RANGES |= {"extra_deaths_ratio": (0, 3), "births": (0, 9)}


@settings(max_examples=25, deadline=None)
@given(st.integers(0, 10**6))
def test_every_figure_changes_a_result_or_is_named_in_a_warning(seed):
    random = np.random.default_rng(seed)
    columns = ["tfr", *random.choice(list(_RANGES)[1:], 2, replace=False)]
    keys = [
        (area, year) for area in ("Highlands", "Tarn", "Greyfell") for year in (2005, 2015, 2022, 2040, 2050)
    ]
    rows = [
        [*keys[key], *(random.uniform(*_RANGES[name]) if random.random() < 0.8 else ".." for name in columns)]
        for key in random.choice(len(keys), 7, replace=False)
    ]

    def outcome():
        districts = split("\n".join(",".join(map(str, row)) for row in [["area", "year", *columns], *rows]))
        return districts, [(one.results, one.urban) for one in districts[6:]]

    districts, before = outcome()
    row, column = random.integers(len(rows)), random.integers(len(columns))
    if rows[row][2 + column] != "..":
        rows[row][2 + column] += 0.5
        warned = " ".join(str(note) for note in districts.notes if note.level == "warning")
        mentions = (f"{columns[column]} of {rows[row][0]} in {rows[row][1]}", f"'{columns[column]}'")
        assert any(one in warned for one in mentions) == (outcome()[1] == before)


@pytest.mark.parametrize("add_up", [False, True])
def test_a_district_is_the_same_alone_as_in_its_batch(add_up):
    nation = pb.run(random_projection(3, method="midyear", span=15))
    people = census(named(invented(nation, 2005, 60)))
    rates = table("area,tfr_ratio,net_migration\nD0,1.1,-30\nD50,0.9,")
    districts = pb.split_regions(nation, people, year=2005, rates=rates, add_up=add_up)
    together = list(districts)
    assert [districts[row] for row in (0, 1, 50, 59)] == [together[row] for row in (0, 1, 50, 59)]
