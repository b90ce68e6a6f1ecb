import csv
import gzip
import json
from collections import defaultdict

import numpy as np
import pytest
from numpy.testing import assert_allclose

from popbridge.demography.graduation import single_age_table
from popbridge.demography.model_life_tables import (
    extended_family,
    model_life_table,
    pattern_family,
    published_family,
)
from popbridge.demography.mortality_levels import family_survivorship
from popbridge.demography.names import FAMILIES
from support import refused

UN_NAMES = {
    "UN_Chilean": "un-chile",
    "UN_Far_Eastern": "un-far-east",
    "UN_Latin_American": "un-latin-america",
    "UN_South_Asian": "un-south-asia",
}


def extended_tables(shared, kind):
    """{(family, sex): {e0: [ages, (mx, lx, Lx)]}} of the UN's extended model life tables."""
    tables = defaultdict(lambda: defaultdict(list))
    with gzip.open(shared / "expected" / f"un_extended_life_tables_{kind}.csv.gz", "rt") as stream:
        for family, sex, e0, _, *values in list(csv.reader(stream))[1:]:
            tables[UN_NAMES.get(family, family.lower().replace("_", "-")), sex][float(e0)].append(values)
    assert len(tables) == 18
    return {key: {e0: np.array(rows, float) for e0, rows in by_e0.items()} for key, by_e0 in tables.items()}


def test_the_un_extended_tables(shared):
    for (family, sex), tables in extended_tables(shared, "abridged").items():
        for e0, table in tables.items():
            mx, lx, lived = table[:17].T
            found = model_life_table(family, sex, e0).qx[:17]
            tolerance = 0.027 if e0 <= 65 else 0.111
            assert_allclose(found, mx * lived / lx, rtol=tolerance, err_msg=f"{family} {sex} {e0}")


def test_the_un_extended_tables_by_single_age(shared):
    for (family, sex), tables in extended_tables(shared, "single_age").items():
        e0 = [level for level in tables if 34 < level < 71]
        expected = np.array([tables[level][:80, 2] / 1e5 for level in e0])
        found = family_survivorship(family, sex, e0).person_years[:, :80]
        dying = [1 - lived / np.insert(lived[:, :-1], 0, 1, axis=1) for lived in (found, expected)]
        misses = abs(dying[0] / dying[1] - 1)
        assert np.median(misses, axis=1).max() < 0.02, (family, sex)
        assert np.median(misses[:, 1:6]) < 0.12, (family, sex)


def test_the_printed_latin_american_table(shared):
    expected = json.loads((shared / "expected" / "match_un1982_latin_male_e35.json").read_text())["output"]
    family = published_family("un-latin-america", "male")
    table = family.table(family.level_for(35), open_age=85)
    assert_allclose(table.ex, expected["ex"], atol=0.0006)
    assert_allclose(table.mx[:-1], expected["mx"][:-1], atol=5e-5)


def test_figures_from_the_printed_tables():
    # United Nations (1982), annex I, and Coale and Demeny's North level 1.
    assert_allclose(model_life_table("un-latin-america", "male", 35).mx[:2], [0.23669, 0.04672], rtol=0.002)
    north = published_family("cd-north", "male")
    table = north.table(north.level_for(0.37117, lambda table: table.qx[0]))
    assert_allclose(1 - table.lx[2:6] / 1e5, [0.56587, 0.62135, 0.64586, 0.66959], atol=5e-5)


@pytest.mark.parametrize("sex", ["male", "female"])
@pytest.mark.parametrize("family", FAMILIES)
def test_families_are_exact_continuous_and_monotone(family, sex):
    for e0 in (20, 73.3, 100):
        assert model_life_table(family, sex, e0).ex[0] == pytest.approx(e0, abs=1e-6)
    tables = extended_family(family, sex)
    steps = np.diff(np.log(tables.qx(np.linspace(tables.level_for(20), 2, 8000))), axis=0)
    assert steps.max() < 1e-12
    assert steps.min() > -0.01


def test_a_pattern_moves_along_the_first_component():
    family = pattern_family(model_life_table("un-chile", "female", 45).qx[:18], "female")
    moved = family.table(family.level_for(65))
    assert_allclose(moved.qx[:18], model_life_table("un-chile", "female", 65).qx[:18], rtol=0.005)


def test_single_ages_keep_the_abridged_table():
    abridged = model_life_table("cd-west", "female", 50, open_age=130)
    single = single_age_table(abridged)
    assert single.ex[0] == pytest.approx(50)
    assert_allclose(np.add.reduceat(single.Lx, abridged.ages), abridged.Lx)
    assert_allclose(single.lx[abridged.ages[:18]], abridged.lx[:18], rtol=0.002)
    assert (np.diff(single.qx[:11]) < 0).all()
    assert (np.diff(single.qx[13:110]) > 0).all()


@pytest.mark.parametrize(
    ("arguments", "fault"),
    [
        (("west", "male", 50), ["unknown-name", "'west'", "cd-west"]),
        (("cd-west", "m", 50), ["unknown-name", "'m'"]),
        (("cd-west", "male", 19.9), ["out-of-range", "19.9"]),
        (("cd-west", "male", float("nan")), ["out-of-range", "nan"]),
    ],
)
def test_bad_requests(arguments, fault):
    with refused(*fault):
        model_life_table(*arguments)
