"""Cut, swapped and corrupted tables give finite numbers or our own error."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from popbridge.errors import PopbridgeError
from popbridge.formats import tables
from support import FIXTURES
from table_builders import saved, with_member


def population(path):
    return tables.read_population(path, tables.TableOptions(year=2020)).male


def censuses(path):
    table = tables.read_columns(path, required=("area", "year", "population"))
    return table.years() + table.counts("population")


CASES = {
    "text": ("population.txt", None, population),
    "french": ("population-french.csv", None, population),
    "xls": ("population.xls", None, population),
    "zip": ("population.xlsx", None, population),
    "xlsx": ("population.xlsx", "xl/worksheets/sheet1.xml", population),
    "ods": ("population.ods", "content.xml", population),
    "fertility": ("fertility.csv", None, lambda path: tables.read_fertility(path).shares),
    "life table": ("life-table.csv", None, lambda path: tables.read_life_table_column(path).values),
    "columns": ("censuses.csv", None, censuses),
}
FRACTION = st.floats(0, 1)


@pytest.mark.parametrize("case", CASES)
@given(ends=st.tuples(FRACTION, FRACTION), junk=st.binary(max_size=4), how=st.integers(0, 2))
def test_damage(tmp_path_factory, case, ends, junk, how):
    def damaged(data):
        first, second = sorted(int(end * len(data)) for end in ends)
        cut, swapped = data[:first] + data[second:], data[:first] + data[second:] + data[first:second]
        return (cut, swapped, data[:first] + junk + data[first + len(junk) :])[how]

    name, member, read = CASES[case]
    data = (FIXTURES / "tables" / name).read_bytes()
    path = saved(
        tmp_path_factory.getbasetemp(), with_member(data, member, damaged) if member else damaged(data)
    )
    try:
        values = read(path)
    except PopbridgeError:
        return
    assert np.isfinite(values).all()
    assert (values >= 0).all()
