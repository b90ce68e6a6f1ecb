"""Projections for tests, and an independent reading of Spectrum's files to check ours against."""

import csv
import io
import zipfile

import numpy as np
from hypothesis import strategies as st

import popbridge as pb
from popbridge.model import Fertility, Migration, Mortality, Population, Projection, SexAgeSeries, SexSeries
from support import FIXTURES

SPECTRUM_FILES = [
    "botswana-demproj-6.13.PJNZ",
    "france-6.43-beta.PJNZ",
    "malawi-central-6.36.pjnz",
    "malawi-north-5.87.PJNZ",
    "malawi-north-6.36.pjnz",
    "malawi-south-6.36.pjnz",
    "maputo-city-5.63.PJNZ",
    "netherlands-5.56.PJNZ",
    "reunion-ncd-6.31.PJNZ",
    "south-africa-6.44.PJNZ",
    "switzerland-6.29.pjnz",
]
MALAWI = [f"malawi-{region}-6.36.pjnz" for region in ("north", "central", "south")]
METHODS = ["calendar", "midyear", "demproj4", "five-year"]
seeds = st.integers(0, 10**6)


def example():
    return pb.read(FIXTURES / "example.pjn.json")


def random_projection(seed, *, method="calendar", open_age=80, first_year=2000, span=10, **changes):
    """Every assumption by year and age, in the forms that a Spectrum file has."""
    random = np.random.default_rng(seed)
    years = range(first_year, first_year + span + 1)
    count, groups = len(years), open_age // 5 + 1
    size = 10 ** random.uniform(3, 6)
    people = (
        size
        * np.exp(-random.uniform(0.01, 0.03) * np.arange(open_age + 1))
        * random.uniform(0.9, 1.1, (2, open_age + 1))
    )
    hazard = 0.002 + 0.00005 * np.exp(0.085 * np.arange(open_age + 2))
    hazard[:3] += (0.04, 0.01, 0.004)
    survival = np.exp(-hazard * random.uniform(0.5, 1.5, (count, 2, 1)))
    pattern = np.exp(-(((np.arange(groups) - 5) / 4) ** 2)) * random.uniform(0.9, 1.1, (count, 2, groups))
    fields = {
        "title": f"Random {seed}",
        "first_year": years[0],
        "final_year": years[-1],
        "method": method,
        "population": Population(*people),
        "fertility": Fertility(
            random.uniform(1.2, 6, count), random.uniform(1, 30, (count, 7)), random.uniform(100, 115, count)
        ),
        "mortality": Mortality(survival=SexAgeSeries.from_array(survival, years)),
        "migration": Migration(
            SexSeries.from_array(size * random.uniform(-0.1, 0.1, (count, 2)), years),
            SexAgeSeries.from_array(pattern, years),
        ),
        "extra_deaths": SexAgeSeries.from_array(
            people * survival[..., 1:] ** 20 * random.uniform(0, 0.002, (count, 1, 1)), years
        ),
    }
    return Projection(**fields | changes)


def members(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def member(path, suffix):
    return next(data for name, data in members(path).items() if name.upper().endswith(suffix))


def zipped(path, contents):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in contents.items():
            archive.writestr(name, data)
    return path


def blocks(path):
    """Tag -> its rows of cells, by the standard library's CSV reader alone."""
    found, rows = {}, []
    for row in csv.reader(io.StringIO(member(path, ".DP").decode("utf-8-sig"), newline="")):
        if row and row[0].startswith("<") and row[0] != "<End>":
            rows = found.setdefault(row[0], [])
        rows.append(row)
    return found


def stored(table, tag):
    """[row, year]: the rows of a block that hold a series."""
    rows = ([float(cell) for cell in row[3:] if cell] for row in table[tag])
    return np.array([row for row in rows if len(row) > 2])


def stored_by_age(table, tag):
    rows = stored(table, tag)
    return rows.T.reshape(rows.shape[1], 2, -1)


def stored_population(table):
    if "<BigPop MV3>" in table:
        return stored(table, "<BigPop MV3>")[1:].T.reshape(-1, 2, 81)
    return stored(table, "<BigPop MV2>")[1:].T.reshape(-1, 2, 3, 81)[:, :, 0]
