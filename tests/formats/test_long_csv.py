import csv

import numpy as np
import pandas as pd
import pytest
from attrs import evolve

import popbridge as pb
from exchange_builders import as_french_excel, csv_rows, sample, short_example, written
from support import noted, refused


@pytest.fixture
def changed(tmp_path):
    def change(projection, old, new):
        path = written(projection, tmp_path / "a.csv")
        text = path.read_text("utf-8-sig")
        assert old in text
        path.write_text(text.replace(old, new, 1), "utf-8")
        return path

    return change


def test_pandas_reads_the_values_as_numbers(tmp_path):
    projection = sample("spectrum-like")
    table = pd.read_csv(written(projection, tmp_path / "a.csv"))
    totals = table[table.variable == "results.population"].groupby("year").value.sum()
    np.testing.assert_allclose(totals, projection.results.population.sum(axis=(1, 2)))


def test_a_title_is_no_formula_and_an_age_is_no_date(tmp_path):
    rows = csv_rows(written(sample("described"), tmp_path / "a.csv"))
    assert rows[1] == ["title", "", "", "", "", "'=1+1"]
    assert ["population", "", "male", "5", "940000.0", ""] in rows


@pytest.mark.parametrize("split_columns", [True, False])
@pytest.mark.parametrize("name", ["a.csv", "a.sdmx.csv", "a.aim.csv"])
def test_a_french_excel_changes_nothing(name, split_columns, tmp_path):
    before = evolve(sample("spectrum-like"), title='Réunion, "haute"', sources={"population": "a; b, c"})
    after = pb.read(as_french_excel(written(before, tmp_path / name), split_columns=split_columns))
    assert (after.title, after.sources) == (before.title, before.sources)
    np.testing.assert_allclose(after.results.population, before.results.population, rtol=1e-14)
    np.testing.assert_allclose(pb.run(after).results.population, before.results.population, rtol=1e-12)


@pytest.mark.parametrize("name", ["a.csv", "a.sdmx.csv"])
def test_numbers_that_could_be_thousands_are_read_right(name, tmp_path):
    before = short_example(fertility=pb.Fertility(4.125))
    path = written(before, tmp_path / name)
    path.write_bytes(path.read_bytes().replace(b".0,", b","))
    assert pb.read(path) == before
    assert pb.read(as_french_excel(path)) == before


def test_columns_may_come_in_any_order_and_years_in_any_format(tmp_path):
    before = short_example(title="Coast, north")
    path = written(before, tmp_path / "a.csv")
    spelled = {"2020": "2,020", "2050": "2.050E+03"}
    rows = [[name, spelled.get(year, year), *rest][::-1] for name, year, *rest in csv_rows(path)]
    with path.open("w", newline="") as stream:
        csv.writer(stream).writerows(rows)
    assert pb.read(path) == before


def test_rows_may_come_in_any_order(tmp_path):
    path = written(sample("urban-growth"), tmp_path / "a.csv")
    header, *lines = path.read_text("utf-8-sig").splitlines()
    path.write_text("\n".join([header, *sorted(lines, reverse=True)]))
    assert pb.read(path) == sample("urban-growth")


def test_an_edit_drops_the_results(changed):
    after = pb.read(
        changed(
            pb.run(short_example()), "fertility.tfr,2020,,,4.5", "fertility.tfr,,,,\nfertility.tfr,2020,,,4"
        )
    )
    assert (after.fertility.tfr.values[0], after.results) == (4, None)
    noted(after.notes, "results-left-out")


def test_a_projection_with_only_results_keeps_them_when_its_years_are_edited(changed):
    after = pb.read(changed(sample("results-only"), "final_year,,,,,2005", "final_year,,,,,2010"))
    assert after.results == sample("results-only").results
    noted(after.all_notes, "stale-results")


def test_a_typed_table_needs_no_checks(tmp_path):
    lines = ["Variable,Year,Sex,Age,Value,Text", "first_year,,,,2020,", "final_year,,,,,2021"]
    lines += ["mortality.model,,,,,cd-west", "fertility.tfr,,,,2,"]
    for sex in "MF":
        lines += [f"population,,{sex},{age},100," for age in (*range(0, 65, 5), "65+")]
        lines += [f"mortality.life_expectancy,2020,{sex},,70,"]
    (tmp_path / "a.csv").write_text("\n".join(lines))
    after = pb.read(tmp_path / "a.csv")
    assert (after.population.counts.sum(), after.fertility.tfr) == (2800, pb.Series(2))


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        (",4.5,", ",4,5", ["value-and-text", "line 4"]),
        (",4.5,", ",4,5,x", ["wrong-length", "line 4"]),
        (",4.5,", ",nan,", ["not-a-number", "'nan'"]),
        (",4.5,", ",,4.5", ["missing-value", "fertility.tfr"]),
        ("fertility.tfr,2020", "fertility.tfx,2020", ["unknown-name", "'fertility.tfx'", "'fertility.tfr'"]),
        ("fertility.tfr,2020,,", "fertility.tfr,2020,male,", ["unknown-name", "fertility.tfr", "'male'"]),
        ("fertility.tfr,2020", "fertility.tfr,", ["inconsistent-values", "fertility.tfr"]),
        ("male,5,", "male,5-14,", ["not-an-age", "0-4, 5-9 ... 80+", "'5-14'"]),
        ("male,5,", "male,0-4,", ["given-twice", "male", "0-4"]),
        ("population,,male,5,940000.0,\n", "", ["missing-value", "population", "male", "5-9"]),
        ("title,", "titel,", ["unknown-name", "'titel'", "'title'"]),
        ("end,,,,,\n", "", ["file-cut-off"]),
    ],
)
def test_a_fault_is_named(changed, old, new, fault):
    with refused(*fault, file="a.csv"):
        pb.read(changed(short_example(), old, new))


def test_another_table_is_pointed_to_new(fixtures):
    with refused("not-a-projection", "popbridge.new"):
        pb.read(fixtures / "tables" / "population-long.csv")
