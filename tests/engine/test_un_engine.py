"""Canada 1950-2020, as projected by the UN Population Division's own engine, ccmppWPP."""

import csv
import gzip

import numpy as np
from numpy.testing import assert_allclose

import popbridge as pb


def test_the_calendar_method_gives_every_cell(shared):
    results = pb.run(pb.read(shared / "expected/ccmppwpp_canada_inputs.pjn.json")).results
    expected = np.full(results.population.shape, np.nan)
    with gzip.open(shared / "expected/ccmppwpp_canada_population.csv.gz", "rt") as stream:
        for row in csv.DictReader(stream):
            # Its 1 January is our 31 December of the year before.
            year = results.years.index(int(float(row["time_start"])) - 1)
            expected[year, int(row["sex"] == "female"), int(float(row["age_start"]))] = float(row["value"])
    assert_allclose(results.population, expected, rtol=1e-13, atol=0, equal_nan=False)
