"""Quantiles across variants, against the standard library's and against figures worked out by hand."""

import csv
import statistics

import numpy as np
import pytest
from attrs import evolve
from hypothesis import given, settings
from python_calamine import CalamineWorkbook

import popbridge as pb
from builders import random_projection, seeds
from chart_builders import example, results_only
from support import noted, refused

YEARS = (2000, 2001, 2002)


def rows(projections, table="indicators", **choices):
    columns = pb.results_table(projections, table, **choices)
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def flat(level, years=YEARS, ages=81, **description):
    """`level` people of each sex in each age group."""
    return results_only(years, population=np.full((len(years), 2, ages), float(level)), **description)


@pytest.fixture
def folder(tmp_path):
    for number, tfr in enumerate((2, 3, 4, 5, 7)):
        pb.write(pb.edit(example(region_name="Coast"), set={"tfr": tfr}), tmp_path / f"v{number}.pjn.json")
    return tmp_path


@pytest.mark.parametrize(
    ("table", "choices"),
    [
        ("indicators", {"sex": ["male", "both"], "indicator": ["e0", "cdr"], "ages": "6-14"}),
        ("indicators", {"on": "07-01", "scale": "thousands"}),
        ("population", {"sex": ["female", "both"], "age_groups": 10}),
        ("deaths", {}),
        ("migrants", {"age_groups": 5}),
        ("fertility", {}),
        ("life-table", {"year": 2002}),
        ("assumptions", {}),
    ],
)
@settings(max_examples=2)
@given(seed=seeds)
def test_each_cell_is_the_quantile_of_that_cell_in_the_projections(table, choices, seed):
    variants = [random_projection(seed + number, span=3) for number in range(4)]
    figures = ("value", "mx", "qx", "lx", "dx", "Lx", "Tx", "ex")

    def cells(row):
        key = tuple(
            row.get(name) for name in ("year", "indicator", "assumption", "sex", "age", "unit", "date")
        )
        return (((key, name), row[name]) for name in figures if name in row)

    own = {}
    for row in rows(variants, table, **choices):
        for key, value in cells(row):
            own.setdefault(key, []).append(value)
    found = rows(variants, table, quantiles=[0.9, 0.1, 0.5], **choices)
    assert {row["projections"] for row in found} == {4}
    for tenth in (1, 5, 9):
        expected = {
            key: statistics.quantiles(values, n=10, method="inclusive")[tenth - 1]
            for key, values in own.items()
            if len(values) == 4
        }
        ours = dict(cell for row in found if row["quantile"] == tenth / 10 for cell in cells(row))
        assert ours == pytest.approx(expected)


def test_the_quantile_of_a_sum_is_not_the_sum_of_quantiles():
    def with_sexes(male, female):
        return results_only((2000,), population=np.array([[[male] * 17, [female] * 17]], dtype=float))

    variants = [with_sexes(10, 30), with_sexes(30, 10)]
    found = rows(variants, "population", sex=["male", "female", "both"], quantiles=1)
    assert {row["sex"]: row["value"] for row in found} == {"male": 30, "female": 30, "both": 40}
    with refused("conflicting-arguments"):
        rows(variants, quantiles=0.5, total=True)


def test_only_years_that_all_have_are_given_and_spaced_from_the_first_of_them():
    variants, notes = [flat(100, tuple(range(2000, 2012))), flat(110, tuple(range(2003, 2015)))], []
    found = rows(variants, indicator="total_population", quantiles=0.5, every=5, notes=notes)
    assert [(row["year"], row["value"]) for row in found] == [
        (year, 105 * 162) for year in (2003, 2008, 2011)
    ]
    noted(notes, "variant-years-differ", "6 year", "2000-2011", "2003-2014")
    with refused("year-not-covered", 2001):
        rows(variants, quantiles=0.5, year=2001)
    with refused("no-common-year", "2000-2002", 2010):
        rows([flat(1), flat(1, (2010,))], quantiles=0.5)


def test_unlike_ages_are_added_into_common_groups_before_the_quantile():
    notes = []
    found = rows([flat(10, ages=101), flat(60, ages=17)], "population", year=2000, quantiles=0, notes=notes)
    males = [(row["age"], row["last_age"], row["value"]) for row in found if row["sex"] == "male"]
    assert males == [*((age, age + 4, 50) for age in range(0, 80, 5)), (80, None, 60)]
    noted(notes, "variant-ages-joined", "100+", "80+", 17)
    with refused("variant-ages-differ", "80+", "100+"):
        rows([random_projection(1), random_projection(1, open_age=100)], "life-table", quantiles=0.5)


def test_unlike_steps_allow_only_figures_of_one_day():
    variants, notes = [example(), example(method="five-year")], []
    with refused("variant-steps-differ", "1-year", "5-year"):
        rows(variants, indicator="births", quantiles=0.5)
    found = rows(variants, indicator="total_population", quantiles=0.5, notes=notes)
    assert [row["year"] for row in found] == list(range(2020, 2051, 5))
    noted(notes, "variant-day-unknown", "31 December")


def test_unlike_days_need_one_chosen_day():
    variants = [example(), example(method="midyear")]
    with refused("variant-days-differ", "31 December", "mid-year"):
        rows(variants, quantiles=0.5)
    choices = {"indicator": "total_population", "on": "2030-03-01"}
    (median,) = rows(variants, quantiles=0.5, **choices)
    assert median["value"] == pytest.approx(
        statistics.mean(row["value"] for row in rows(variants, **choices))
    )


@pytest.mark.parametrize(
    ("field", "values"),
    [("country_code", (454, 270)), ("region_name", ("North", "South")), ("region_code", (7, 8))],
)
def test_different_areas_are_refused(field, values):
    with refused("variant-areas-differ", *values):
        rows([flat(1, **{field: value}) for value in values], quantiles=0.5)


def test_areas_that_may_differ_get_a_warning_and_no_label():
    notes = []
    found = rows([flat(100), flat(50, region_name="North")], quantiles=0.5, notes=notes)
    noted(notes, "variant-area-unknown")
    noted(notes, "variant-sizes-differ", "8,100", "16,200", "50.0%")
    assert {row["region_name"] for row in found} == {None}


def test_a_figure_that_one_variant_lacks_is_left_out_and_not_taken_from_the_others():
    variants, notes = [results_only(), flat(100)], []
    found = rows(variants, indicator=["doubling_time", "sex_ratio"], quantiles=0.5, notes=notes)
    assert {row["indicator"] for row in found} == {"sex_ratio"}
    noted(notes, "variant-figures-missing", "doubling_time", "2001-2002")
    with refused("missing-results"):
        rows(variants, indicator="doubling_time", quantiles=0.5)


def test_no_migration_counts_as_zero_migrants():
    closed = example(migration=None)
    found = rows(
        [closed, pb.edit(closed, set={"net_migration": 1000})], "assumptions", year=2030, quantiles=0.5
    )
    assert {row["assumption"]: row["value"] for row in found}["net_migration"] == pytest.approx(500)


@pytest.mark.parametrize(
    ("quantiles", "code"), [(10, "out-of-range"), (float("nan"), "out-of-range"), ("", "not-a-number")]
)
def test_bad_quantiles(quantiles, code):
    with refused(code):
        rows([flat(1), flat(2)], quantiles=quantiles)


def test_one_projection_has_no_quantiles():
    with refused("too-little-data"):
        rows(evolve(flat(1), title="Alone"), quantiles=0.5)


@pytest.mark.parametrize("words", [["0.1,0.5,0.9"], ["0.1 0.5 0.9"], ["0.9", "0.1", "0.5"]])
def test_the_flag_takes_a_list_or_is_repeated(command, folder, words):
    flags = [part for word in words for part in ("--quantiles", word)]
    twice = folder / "v4.pjn.json"
    done = command(
        "extract", folder, twice, "--indicator", "tfr", "--year", 2030, "--wide", *flags, "-o", "-"
    )
    found = list(csv.DictReader(done.stdout.splitlines()))
    assert [float(row["2030"]) for row in found] == pytest.approx([2.4, 4, 6.2])
    assert [(row["quantile"], row["projections"]) for row in found] == [
        ("0.1", "5"),
        ("0.5", "5"),
        ("0.9", "5"),
    ]
    assert all(row["region_name"] == "Coast" and "not a probability" in row["title"] for row in found)


def test_a_list_that_the_shell_split_is_refused_even_if_bad_files_are_skipped(command, folder):
    done = command("extract", folder, "--quantiles", 0.1, 0.9, "--skip-bad", "-o", "-")
    assert (done.exit_code, done.stdout, "0.9" in done.stderr) == (2, "", True)


def test_a_formatted_workbook_says_what_its_rows_are(folder):
    path = folder / "band.xlsx"
    pb.extract(
        folder, path, indicator="tfr", year=[2030, 2040], quantiles=[0.5, 1], wide=True, formatted=True
    )
    book = CalamineWorkbook.from_path(path)
    cells = book.get_sheet_by_index(0, load_merged_cells=False).to_python()
    assert cells[0][0] == "Coast: Total fertility rate, quantiles of 5 projections, 2030-2040"
    assert any("not a probability interval" in row[0] for row in cells)
    assert [(row[0], round(row[2], 9)) for row in cells[-2:]] == [("0.5 (median)", 4), ("1 (highest)", 7)]
    assert "v4.pjn.json" in str(book.get_sheet_by_index(1, load_merged_cells=False).to_python())


def test_the_tables_for_bayespop_take_no_quantiles(folder):
    with refused("argument-not-used"):
        pb.extract(folder, folder / "out", layout="wpp", quantiles=0.5)
