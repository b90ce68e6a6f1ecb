"""Each row of a table says whose figure it is, and the rows add up."""

import io
import random
from datetime import date

import numpy as np
import pandas
import pytest
from attrs import evolve

import popbridge
from builders import random_projection
from chart_builders import EXAMPLE, example, results_only
from popbridge import results_table
from popbridge.analysis.indicators import INDICATORS
from popbridge.errors import PopbridgeError
from popbridge.model import Fertility, Urban
from popbridge.model.results import STALE
from support import FIXTURES, refused

REGIONS = FIXTURES / "regions"
EVERYONE = ("male", "female", "both")
COUNTS = [name for name, one in INDICATORS.items() if one.unit == "persons" and one.by_sex]


def frame(*arguments, **choices):
    return pandas.DataFrame(results_table(*arguments, **choices))


def code_of(*arguments, **choices):
    with pytest.raises(PopbridgeError) as error:
        results_table(*arguments, **choices)
    return error.value.faults[0].code


def printed(result):
    assert result.exit_code == 0, result.stderr
    return [line.split() for line in result.stdout.splitlines()]


@pytest.mark.parametrize("seed", range(24))
def test_no_two_rows_have_the_same_labels_and_the_parts_add_up(tmp_path, seed):
    chance = random.Random(seed)
    table = ("indicators", "population", "deaths", "migrants")[seed % 4]
    total, methods = chance.random() < 0.4, ["calendar", "midyear", "demproj4", "five-year"]
    methods = [chance.choice(methods)] * 3 if total else chance.choices(methods, k=3)
    sources = [
        evolve(random_projection(3 * seed + number, method=method), title="Alike", urban=Urban(percent=30))
        for number, method in enumerate(methods)
    ]
    choices = {"sex": [*chance.sample(EVERYONE, 3), "male"], "scale": chance.choice(["units", "thousands"])}
    if table in ("indicators", "population") and chance.random() < 0.6:
        choices["region"] = ["urban", "Rural", "total", "URBAN"]
    if table != "indicators":
        choices["age_groups"] = chance.choice([None, 5, 10, 25])
    elif chance.random() < 0.5:
        choices |= {"indicator": ["births", "tfr", "women_15_49", "population_0_4"], "ages": ["0-4", "60+"]}
    wide = chance.random() < 0.5
    popbridge.extract(sources, tmp_path / "a.csv", table=table, total=total, wide=wide, **choices)
    rows = pandas.read_csv(tmp_path / "a.csv")
    figures = [name for name in rows if name == "value" or name.isdecimal()]
    labels = [name for name in rows if name not in figures]
    assert not rows.duplicated(labels).any()
    if table == "indicators":
        rows = rows[rows.indicator.isin([*COUNTS, "population_60_plus"])]
    rows = rows.astype(dict.fromkeys(labels, str)).fillna(dict.fromkeys(labels, ""))
    for column, *parts, whole in (("sex", *EVERYONE), ("region", "urban", "rural", "total")):
        if column in rows:
            others = [name for name in labels if name != column]
            one, two, both = (
                rows[rows[column] == name].set_index(others)[figures] for name in (*parts, whole)
            )
            assert len(one) == len(two) > 0
            np.testing.assert_allclose(one + two.loc[one.index], both.loc[one.index], rtol=1e-9, atol=1e-6)


def test_each_sex_that_is_asked_for_has_its_row_after_the_released_columns(command, tmp_path):
    popbridge.write(results_only(), path := tmp_path / "a.pjn.json")
    chosen = (path, "--ages", "6-13", "--sex", "female", "--sex", "male", "--sex", "both", "--year", 2000)
    assert command("show", *chosen, "--csv").stdout.splitlines() == [
        "year,indicator,value,sex",
        "2000,population_6_13,1600.0,female",
        "2000,population_6_13,800.0,male",
        "2000,population_6_13,2400.0,both",
    ]
    lines = command("extract", *chosen, "--wide", "-o", "-").stdout.splitlines()
    assert lines[0].endswith("region_code,indicator,2000,sex")
    assert printed(command("show", *chosen))[-3:][::2] == [
        ["Year", "females", "males", "both", "sexes"],
        ["2000", "1,600", "800", "2,400"],
    ]


def test_a_region_is_named():
    table = results_table(
        example(urban=Urban(percent=25)), indicator="total_population", region="urban", year=2020
    )
    assert list(table) == ["year", "indicator", "value", "region"]
    assert (table["value"], table["region"]) == (pytest.approx([13_198_000 / 4]), ["urban"])


def test_a_figure_that_has_no_split_is_given_once_or_refused():
    table = frame(EXAMPLE, indicator=["women_15_49", "tfr", "e0_male"], sex=["male", "female"], year=2020)
    assert list(table.sex) == ["female", "both", "male"]
    assert list(table.value) == pytest.approx([3_154_000, 4.5, 60], rel=1e-6)
    assert results_table(EXAMPLE, indicator="women_15_49", sex="female", year=2020)["sex"] == ["female"]
    for choices in ({"sex": "male"}, {"region": ["urban", "rural"]}):
        with refused("conflicting-arguments"):
            results_table(example(urban=Urban(percent=25)), indicator="tfr", **choices)


def test_five_years_births_are_told_from_one_years():
    both = [example(), example(method="five-year")]
    table = frame(both, indicator="births", year=2025)
    assert list(table.years_in_a_step) == [1, 5]
    assert table.value[1] / table.value[0] == pytest.approx(5, rel=0.05)
    assert list(results_table(both[1], "deaths"))[-1] == "years_in_a_step"
    for table in (
        results_table(both[0]),
        results_table(both, ages="0-4"),
        results_table(both[1], "population"),
    ):
        assert list(table)[-1] == "value"


def test_age_groups_and_scales():
    table = frame(results_only(), "population", age_groups=25, scale="thousands", sex="both", year=2000)
    assert list(table) == ["year", "sex", "age", "value", "last_age", "unit"]
    assert list(table.value) == [7.5, 7.5, 7.5, 1.8]
    assert list(table.last_age.fillna(-1)) == [24, 49, 74, -1]
    table = frame(EXAMPLE, indicator=["total_population", "tfr"], scale="millions", year=2020)
    assert list(table.value) == pytest.approx([13.198, 4.5])
    assert list(table.unit) == ["millions", "births per woman"]


def test_files_with_unlike_ages_say_where_each_group_ends():
    table = frame([results_only(), results_only(ages=17)], "population", sex="male", year=2000)
    assert list(table[table.age == 5].last_age) == [5, 9]


@pytest.mark.parametrize(
    ("choices", "code"),
    [
        ({"sex": "boys"}, "not-a-sex"),
        ({"scale": "dozens"}, "not-a-scale"),
        ({"on": "31-12"}, "not-a-day"),
        ({"on": "2060-01-01"}, "day-outside-results"),
        ({"table": "population", "age_groups": 2.5}, "not-a-whole-number"),
        ({"table": "population", "age_groups": 2}, "age-groups-too-fine"),
        ({"age_groups": 5}, "not-for-this-table"),
        ({"table": "life-table", "sex": "both"}, "not-for-this-table"),
        ({"table": "fertility", "scale": "thousands"}, "not-for-this-table"),
        ({"table": "assumptions", "on": "07-01"}, "not-for-this-table"),
    ],
)
def test_what_cannot_be_obeyed_is_refused(choices, code):
    assert code_of(example(method="five-year"), **choices) == code


def test_a_list_is_one_table_whose_projections_can_be_told_apart():
    table = frame(
        popbridge.run_many([example(), example(fertility=Fertility(2))]), indicator="tfr", year=2050
    )
    assert list(table.file) == ["projection 1", "projection 2"]
    assert list(table.value) == [2.5, 2]


def test_the_total_has_the_sum_of_the_counts_and_the_rates_of_aggregate(command):
    table = frame(REGIONS, total=True, year=2040).pivot(index="indicator", columns="file", values="value")
    total = table.pop("Total")
    counts = table.index.intersection(COUNTS)
    assert list(total[counts]) == pytest.approx(list(table.loc[counts].sum(axis=1)), rel=1e-12)
    summed = popbridge.indicators(popbridge.aggregate(REGIONS))
    assert dict(total) == pytest.approx({name: values[2040] for name, values in summed.items()})
    for arguments in (("show", "--csv"), ("extract", "-o", "-")):
        rows = pandas.read_csv(io.StringIO(command(*arguments, REGIONS, "--total", "--year", 2040).stdout))
        assert dict(rows[rows.file == "Total"].set_index("indicator").value) == pytest.approx(dict(total))


def test_a_total_counts_no_one_twice_and_only_the_rows_that_are_there(tmp_path):
    with refused("given-twice"):
        results_table([REGIONS, popbridge.aggregate(REGIONS)], total=True)
    (tmp_path / "bad.pjnz").write_bytes(b"PK")
    sources = [REGIONS, REGIONS / "north.pjn.json", tmp_path / "bad.pjnz"]
    popbridge.extract(sources, tmp_path / "a.csv", ages="0+", year=2020, total=True, skip_bad=True)
    *parts, total = pandas.read_csv(tmp_path / "a.csv").value
    assert (len(parts), total) == (3, pytest.approx(sum(parts)))
    done = popbridge.run(example())
    assert (
        code_of([evolve(done, results=evolve(done.results, notes=[STALE]))], total=True) == "total-of-stale"
    )


def test_a_total_covers_the_years_that_all_have():
    notes = []
    sources = [results_only(title="A"), results_only((2001, 2002, 2003), title="B")]
    table = frame(sources, ages="0", total=True, notes=notes)
    assert table[table.file == "Total"][["year", "value"]].to_numpy().tolist() == [[2001, 900], [2002, 1500]]
    assert "sum-common-years" in [note.code for note in notes]


def test_a_chosen_day_moves_the_people_and_is_in_the_table(command):
    ends = results_table(EXAMPLE, ages="0+", year=[2029, 2030])["value"]
    for on in ("2030-07-01", date(2030, 7, 1)):
        table = results_table(EXAMPLE, ages="0+", on=on)
        assert (table["year"], table["date"]) == ([2030], ["2030-07-01"])
        assert table["value"] == pytest.approx([np.sqrt(np.prod(ends))], rel=1e-5)
    result = command("extract", EXAMPLE, "--ages", "0+", "--on", "07-01", "--year", 2030, "--wide", "-o", "-")
    *_, value, day = result.stdout.splitlines()[1].split(",")
    assert (float(value), day) == (table["value"][0], "1 July")
    assert "warning" not in result.stderr
    assert "Populations are at 1 July." in command("show", EXAMPLE, "--on", "07-01").stdout


def test_births_on_a_chosen_day_are_those_of_the_year_before_it_and_say_so():
    notes = []
    own = results_table(EXAMPLE, indicator="births", year=[2029, 2030])["value"]
    moved = results_table(EXAMPLE, indicator="births", on="07-01", notes=notes)
    assert moved["value"][moved["year"].index(2030)] == pytest.approx(np.mean(own), rel=1e-3)
    assert {note.code for note in notes if note.level == "warning"} == {
        "people-on-day",
        "day-outside-results",
    }


def test_rates_on_a_chosen_day_are_called_stored_ones_only_if_the_file_stores_them():
    done = popbridge.run(example())
    for stored in ({}, {"tfr": {2030: 5}}):
        notes = []
        projection = evolve(done, results=evolve(done.results, indicators=stored))
        results_table(projection, indicator=["tfr", "e0"], on="07-01", notes=notes)
        assert [note.code for note in notes].count("stored-figures-shown") == len(stored)


def test_on_a_chosen_day_files_of_unlike_days_have_a_total_that_adds_up():
    sources = [random_projection(1), random_projection(2, method="midyear")]
    with refused("sum-unlike-days", "calendar", "midyear"):
        results_table(sources, total=True)
    table = frame(sources, "population", on="03-15", year=2005, total=True, age_groups=5, sex="both")
    one, two, total = table.value.to_numpy().reshape(3, -1)
    assert total == pytest.approx(one + two, rel=1e-12)


def test_a_code_is_kept_whole(tmp_path):
    sources = [example(area_code="MW101", region_code=101), example(area_code="007"), example(region_code=9)]
    table = results_table(sources, ages="6", year=2020)
    assert (table["region_code"], table["area_code"]) == ([101, None, 9], ["MW101", "007", "9"])
    popbridge.extract(sources, tmp_path / "a.parquet", ages="6", year=2020)
    assert list(pandas.read_parquet(tmp_path / "a.parquet").area_code) == table["area_code"]
    popbridge.extract(sources, tmp_path / "wpp", layout="wpp", until=2022)
    places = pandas.read_csv(tmp_path / "wpp/locations.txt", sep="\t", dtype=str)
    assert list(places.area_code) == table["area_code"]


def test_the_printed_population_has_its_totals(command):
    lines = printed(command("show", EXAMPLE, "--table", "population", "--year", 2020))
    totals = [line for line in lines if "Total" in line]
    assert totals == [
        ["male", "Total", "6,584,000"],
        ["female", "Total", "6,614,000"],
        ["both", "Total", "13,198,000"],
    ]
    lines = printed(
        command("show", EXAMPLE, "--age-groups", 40, "--scale", "thousands", "--sex", "male", "--year", 2020)
    )
    assert lines[-2:] == [["male", "80+", "17.0"], ["male", "Total", "6,584.0"]]


def test_the_assumptions_are_those_that_were_typed(command):
    table = frame(EXAMPLE, "assumptions", year=2035).set_index("assumption").value
    assert dict(table) == pytest.approx(
        {"tfr": 3.5, "sex_ratio_at_birth": 105, "e0_without_extra_male": 65, "e0_without_extra_female": 66}
    )
    result = command("show", EXAMPLE, "--table", "assumptions", "--every", 15)
    assert ["Male", "life", "expectancy", "(years)", "60.0", "65.0", "70.0"] in printed(result)
    assert "cd-north" in result.stdout
    assert code_of(results_only(), "assumptions") == "no-assumptions"
