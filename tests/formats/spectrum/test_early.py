"""Spectrum's 2016 generation and those before it, on sheets built to the layouts that other readers use."""

import io

import numpy as np
import pytest
from attrs import evolve

from early_builders import (
    YEARS,
    labelled,
    rows_2013,
    rows_2015,
    rows_2016,
    rows_oldest,
    spelled,
)
from legacy_builders import data_row, sheet_bytes
from popbridge.engine.running import run
from popbridge.formats.reading import read
from popbridge.formats.writing import encode
from popbridge.model import Series
from support import noted, refused


def from_rows(rows, separator=","):
    return read(io.BytesIO(sheet_bytes(rows, separator)))


@pytest.mark.parametrize("separator", [",", ";"])
@pytest.mark.parametrize(("rows", "ages"), [(rows_2015, 81), (rows_2013, 17), (rows_oldest, 17)])
def test_an_early_file_gives_its_results_and_says_what_it_is_not(rows, ages, separator):
    projection = from_rows(rows(), separator)
    assert (projection.results.years, projection.method) == (YEARS, "midyear")
    np.testing.assert_array_equal(projection.results.population, spelled(ages))
    noted(projection.notes, "layout-unchecked")
    noted(projection.notes, "cannot-run")
    assert read(io.BytesIO(encode(projection, "a.pjn.json").files["a.pjn.json"])) == projection
    with refused("missing-assumption"):
        run(projection)
    with refused("missing-assumption", file="a.pjnz"):
        encode(projection, "a.pjnz")


@pytest.mark.parametrize("in_percent", [True, False])
def test_the_oldest_layout_also_gives_rates_and_flows(in_percent):
    projection = from_rows(rows_oldest(in_percent))
    results = projection.results
    assert projection.fertility.pattern.values[0].tolist() == [10, 25, 25, 20, 12, 6, 2]
    assert projection.fertility.tfr == Series([5, 4.9, 4.8], YEARS)
    assert projection.migration.counts.female.values[:, 4].tolist() == [200, 0, -400]
    assert results.indicators["e0_without_extra_female"] == Series([51, 52, 53], YEARS)
    assert results.indicators["imr_male"] == Series([90, 88, 86], YEARS)
    assert results.births.tolist() == [7, 8, 9]
    np.testing.assert_array_equal(results.deaths, spelled(17) // 100)
    noted(projection.notes, "no-urban-population")
    noted(projection.notes, "table-not-read", "'U5MR - Male', 'U5MR - Female'")


def edited(rows, cell, below, new):
    """With the row that far below the first `cell` replaced by the rows `new`."""
    row = below + next(index for index, cells in enumerate(rows) if cell in cells)
    return [*rows[:row], *new, *rows[row + 1 :]]


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        (rows_2015()[:-1], ["file-cut-off", "Females, Total, Age 0"]),
        (edited(rows_2015(), "Males, Total, Age 0", 9, []), ["ages-incomplete", "Males, Total, Age 0", " 9"]),
        (edited(rows_2015(), "Final year", 1, [data_row(1993)]), ["wrong-length", " 3 ", " 4 "]),
        (edited(rows_2015(), "Final year", 1, [data_row(1890)]), ["inconsistent-values", "final_year", 1890]),
        (edited(rows_2015(), "<General5>", 0, [["<General4>"]]), ["unsupported-content", "<General4>"]),
        (rows_2015() + labelled("First year", 1980), ["given-twice", "First year"]),
        (edited(rows_2013(), "Total Population", 1, []), ["wrong-length", "line 20, Total Population"]),
        (edited(rows_2013(), "Age=3", 4, [data_row([1, 2, 3])]), ["total-differs", 1990, "21,004"]),
        (edited(rows_2013(), "Age=3", 4, [data_row([1, 2])]), ["wrong-length", " 2", " 3"]),
        (edited(rows_oldest(), "TFR", 1, [data_row([5, 49, 4])]), ["out-of-range", "TFR: 49", 1991, 20]),
        (edited(rows_oldest(), "TFR", 1, [data_row([5, 4, 4])] * 2), ["wrong-length", "TFR", " 1 "]),
        (
            edited(rows_oldest(), "Deaths - Male", 1, [data_row([1, 2, 3])]),
            ["total-differs", "Deaths - Male", 1990],
        ),
        (edited(rows_oldest(), "Age=17", 0, []), ["ages-incomplete", "Age=17"]),
        (edited(rows_oldest(), "Age=2", 1, [data_row([70] * 3)]), ["total-differs", "Male Migration", 1990]),
        (edited(rows_2016(), "<SurvRate MV>", 5, []), ["wrong-length", "<SurvRate MV>"]),
        (edited(rows_2016(), "<MigrAgeDist MV>", 5, []), ["wrong-length", "<MigrAgeDist MV>"]),
    ],
)
def test_a_wrong_shape_is_refused(rows, fault):
    with refused(*fault):
        from_rows(rows)


def test_the_2016_layout_gives_assumptions_and_results():
    projection = from_rows(rows_2016())
    assert (projection.method, projection.results.births.tolist()) == ("midyear", [7, 8, 9])
    np.testing.assert_array_equal(projection.results.population, spelled(81))
    np.testing.assert_array_equal(
        projection.mortality.survival.dense(projection.years), 0.9 + spelled(82) / 1e6
    )
    assert projection.migration.net.dense(projection.years)[1].tolist() == [2, -5]
    assert projection.migration.pattern.dense(projection.years)[0].argmax(axis=1).tolist() == [16, 0]
    assert run(projection).results.population[1, 1, 41] == pytest.approx(11_040 * 0.921041)
    noted(projection.notes, "layout-unchecked", 2016)


@pytest.mark.parametrize("name", ["a.pjn.json", "a.pjnz", "a.dp"])
def test_a_2016_file_is_written_and_read_back(name):
    projection = from_rows(rows_2016())
    assert read(io.BytesIO(encode(projection, name).files[name])) == projection


def test_an_edited_2016_file_is_written_once_it_is_run():
    projection = from_rows(rows_2016())
    changed = run(evolve(projection, fertility=evolve(projection.fertility, tfr=Series([3, 3, 2], YEARS))))
    back = read(io.BytesIO(encode(changed, "a.pjnz").files["a.pjnz"]))
    assert back.fertility == changed.fertility
    np.testing.assert_array_equal(back.results.population, changed.results.population)


def test_an_extra_row_cannot_shift_the_ages_of_a_2016_file():
    rows = rows_2016()
    rows.insert(rows.index(["<BigPop MV>"]) + 3, data_row(YEARS))
    with refused("wrong-length", field="<BigPop MV>"):
        from_rows(rows)


def test_the_whole_file_decides_the_decimal_mark():
    data = sheet_bytes(rows_2016(), ";").replace(b".", b",")
    first_births = data.index(b"7", data.index(b"<Births MV>"))
    spelled_out = data[:first_births] + b"1.000;2.000;3.000" + data[data.index(b"\r", first_births) :]
    assert read(io.BytesIO(spelled_out)).results.births.tolist() == [1000, 2000, 3000]
