import numpy as np
import openpyxl
import pandas as pd
import pytest
from attrs import evolve

import popbridge as pb
from exchange_builders import SAMPLES, sample, short_example, written
from popbridge.model.results import STALE
from support import noted, refused


def test_the_csv_has_five_year_groups_by_region_and_the_rates(tmp_path):
    projection = sample("urban-growth")
    results, table = projection.results, pd.read_csv(written(projection, tmp_path / "a.csv", "rapid"))
    value = table.fillna({"age": ""}).set_index(["variable", "region", "year", "sex", "age"]).value.to_dict()
    assert value["population", "total", 2020, "male", "5"] == pytest.approx(940_000)
    assert value["population", "urban", 2025, "female", "20"] == pytest.approx(
        results.urban[5, 1, 20:25].sum()
    )
    assert value["population_by_single_age", "total", 2025, "male", "7"] == pytest.approx(
        results.population[5, 0, 7]
    )
    assert value["population", "rural", 2025, "male", "80+"] == pytest.approx(results.rural[5, 0, 80])
    assert value["deaths_by_age", "total", 2023, "male", "0"] == pytest.approx(results.deaths[3, 0, :5].sum())
    assert value["births", "total", 2023, "both", ""] == pytest.approx(results.births[3])
    rates = [value["fertility_rate", "total", 2021, "female", str(age)] for age in range(15, 50, 5)]
    assert 5 * sum(rates) == pytest.approx(4.2) == value["tfr", "total", 2021, "both", ""]
    assert "popbridge's own layout" in table.text[0]


@pytest.mark.parametrize("name", SAMPLES)
def test_the_workbook_sums_to_the_projection(name, tmp_path):
    projection = sample(name)
    book = openpyxl.load_workbook(written(projection, tmp_path / "a.xlsx", "rapid"))
    results = projection.results or pb.run(projection).results
    header, *rows = book["Population"].iter_rows(min_row=4, values_only=True)
    assert header == ("Region", "Sex", "Age", *results.years)
    totals = np.sum([row[3:] for row in rows if row[0] == "Total"], axis=0)
    np.testing.assert_allclose(totals, results.population.sum(axis=(1, 2)))
    assert "popbridge's own layout" in book["RAPID"]["B5"].value


def test_results_that_are_out_of_date_are_not_exported(tmp_path):
    old = pb.run(short_example()).results
    edited = evolve(short_example(fertility=pb.Fertility(0)), results=evolve(old, notes=[STALE]))
    notes = pb.write(edited, tmp_path / "a.rapid.csv")
    assert pd.read_csv(tmp_path / "a.rapid.csv").query("variable == 'births'").value.max() == 0
    noted(notes, "results-computed")


@pytest.mark.parametrize(
    ("format", "name", "is_workbook"),
    [
        *(
            (format, name, name.lower().endswith("x"))
            for format in ("rapid", "aim")
            for name in ("a.XLSX", "a.csv")
        ),
        ("rapid", "a.out", True),
        ("aim", "a.out", False),
    ],
)
def test_the_bytes_suit_the_name_and_are_known_by_their_content(format, name, is_workbook, tmp_path):
    path = written(sample("spectrum-like"), tmp_path / name, format)
    assert path.read_bytes().startswith(b"PK") == is_workbook
    if format == "aim":
        assert np.array_equal(pb.read(path).results.population, sample("spectrum-like").results.population)
    else:
        with refused("export-only-format", "rapid", file=name):
            pb.read(path)


def test_a_name_that_the_bytes_cannot_suit_is_refused(tmp_path):
    with refused("unknown-format", ".xlsx", ".csv", file="a.xls"):
        pb.write(short_example(), tmp_path / "a.xls", "rapid")
