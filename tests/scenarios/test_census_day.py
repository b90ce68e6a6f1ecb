"""Rebasing on a census, and then splitting by the same census."""

from datetime import date

import numpy as np
import pytest
from attrs import evolve
from numpy.testing import assert_allclose

import popbridge as pb
from builders import example
from popbridge.demography.splitting import group_by_five
from popbridge.tables import TableOptions

NAMES = ("Alder", "Birch", "Cedar")


def census_of(people, width, folder):
    """The table's path, and its counts [area, sex, age]. The districts have unlike ages."""
    people = group_by_five(people) if width == 5 else people
    count = people.shape[-1]
    slope = np.linspace(-1, 1, count)
    shares = np.array([1 + 0.6 * slope, 1 - 0.5 * slope, 0.4 + 0 * slope])[:, None]
    shares = shares * np.random.default_rng(1).uniform(0.8, 1.2, (3, 2, count))
    counts = (people * shares / shares.sum(axis=0)).round()
    ages = [str(age) if width == 1 else f"{age}-{age + 4}" for age in range(0, 80, width)] + ["80+"]
    rows = (
        f"{NAMES[area]},{('male', 'female')[sex]},{ages[age]},{counts[area, sex, age]:.0f}"
        for area, sex, age in np.ndindex(counts.shape)
    )
    (folder / "census.csv").write_text("\n".join(["area,sex,age,population", *rows]))
    return folder / "census.csv", counts


def as_counted(people):
    """With ages heaped on 0 and 5, and children missed."""
    errors = np.where(np.arange(81) < 5, 0.88, np.array([1.4, 0.8, 1, 1, 0.8])[np.arange(81) % 5])
    return people * errors


def first_people(districts):
    return np.array([one.results.population[0] for one in districts])


@pytest.mark.parametrize("method", ["calendar", "midyear", "five-year"])
@pytest.mark.parametrize("width", [1, 5])
@pytest.mark.parametrize(
    ("day", "year"), [("01-01", None), ("01-01", 2030), ("04-20", None), ("12-31", None)]
)
def test_the_districts_add_up_to_a_nation_that_was_rebased_on_them(method, width, day, year, tmp_path):
    whole = pb.run(evolve(example(), method=method, final_year=2035))
    path, _ = census_of(as_counted(pb.run(example()).results.population[10]), width, tmp_path)
    nation = pb.rebase(whole, year, table := f"{path}#date=2030-{day}")
    districts = pb.split_regions(nation, table)
    assert districts[0].first_year == nation.first_year
    assert_allclose(first_people(districts).sum(axis=0), nation.population.counts, 1e-6)


def test_on_the_censuss_own_day_each_district_keeps_its_counts(tmp_path):
    whole = pb.run(example())
    path, counts = census_of(as_counted(whole.results.population[10]), 5, tmp_path)
    table = f"{path}#date=2030-12-31"
    assert_allclose(
        group_by_five(first_people(pb.split_regions(pb.rebase(whole, 2030, table), table))), counts
    )


def test_another_census_is_not_made_to_add_up(tmp_path):
    nation = pb.rebase(example(), 2030)
    path, counts = census_of(0.99 * nation.population.counts, 1, tmp_path)
    districts = pb.split_regions(nation, f"{path}#date=2030-12-30")
    assert first_people(districts).sum() == pytest.approx(counts.sum(), rel=2e-4)
    assert "census-as-nation" not in [note.code for note in districts.notes]


def test_the_open_group_keeps_its_own_count_when_a_census_is_moved():
    whole = pb.run(example())
    before, census = whole.results.population[9], whole.results.population[9].copy()
    census[:, 80] *= 2
    moved = pb.rebase(whole, 2030, pb.Population(*census), options=TableOptions(date=date(2030, 1, 1)))
    more = moved.population.counts[:, 80] / whole.results.population[10, :, 80]
    assert_allclose(more, census[:, 79:].sum(axis=1) / before[:, 79:].sum(axis=1))


@pytest.mark.parametrize("year", [None, 2022])
@pytest.mark.parametrize("width", [1, 5])
def test_south_africa_on_a_census_of_1_january(year, width, shared, tmp_path):
    whole = pb.read(shared / "corpus/spectrum/south-africa-6.44.PJNZ")
    path, _ = census_of(whole.results.population[whole.results.years.index(2022)], width, tmp_path)
    nation = pb.rebase(whole, year, table := f"{path}#date=2022-01-01")
    assert_allclose(first_people(pb.split_regions(nation, table)).sum(axis=0), nation.population.counts, 1e-6)
