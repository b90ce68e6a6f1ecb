import re

import attrs
import numpy as np
import pandas as pd
import pytest
from attrs import evolve

import popbridge as pb
from builders import random_projection
from popbridge.aggregation.un_regions import countries_in
from popbridge.demography.overlap import whole_among
from support import noted, refused

AGES = np.tile(np.arange(17), 2)


def districts(count, seed=0):
    random = np.random.default_rng(seed)
    shapes = np.exp(-random.uniform(0.05, 0.2, (count, 1)) * AGES) * random.uniform(0.9, 1.1, (count, 34))
    return (shapes * 10 ** random.uniform(3, 4.5, (count, 1))).round()


def found(people, coded=False):
    match = whole_among(np.array(people), [None] * len(people), [coded] * len(people))
    return match and (match[0], match[1].tolist())


@pytest.mark.parametrize("ending", ["pjnz", "dp", "upd"])
def test_an_earlier_sum_in_the_folder_is_refused_though_it_lists_no_parts(ending, tmp_path, command):
    parts = [pb.run(random_projection(seed, first_year=1970)) for seed in (1, 2, 3)]
    for index, part in enumerate(parts):
        pb.write(part, tmp_path / f"{index}.pjn.json")
    pb.write(pb.aggregate(parts), tmp_path / f"earlier.{ending}")
    arguments = ("aggregate", tmp_path, "--common-years", "-o", tmp_path / "sum.json")
    result = command(*arguments)
    assert result.exit_code == 2
    assert noted(result.faults, "sum-holds-whole").message.startswith(str(tmp_path / f"earlier.{ending}"))
    assert "--allow-overlap" in result.stderr
    assert command(*arguments, "--allow-overlap").exit_code == 0


def test_an_earlier_sum_over_common_years_is_refused(tmp_path):
    parts = [random_projection(1), random_projection(2, first_year=2004), random_projection(3)]
    pb.write(pb.aggregate(parts[:2], common_years=True), tmp_path / "earlier.pjnz")
    with refused("sum-holds-whole", "earlier.pjnz", 2004):
        pb.aggregate([*parts, tmp_path / "earlier.pjnz"], common_years=True)


def test_a_whole_beside_parts_in_proportion_is_warned_of_whatever_their_rates(fixtures):
    table = fixtures / "tables/whole-and-parts.csv"
    parts = [
        attrs.evolve(
            random_projection(seed), title=area, population=pb.model.Population(people.male, people.female)
        )
        for seed, area in enumerate(("East", "Upland", "West"))
        for people in [pb.tables.read_population(table, pb.tables.TableOptions(area=area))]
    ]
    (said,) = [note.message for note in pb.aggregate(parts).notes if note.code == "sum-may-hold-whole"]
    assert re.search(r"'Upland'.*'East'.*'West'", said)


@pytest.mark.parametrize(
    ("count", "members"),
    [(2, [0, 1]), (8, [1, 4, 6]), (60, [3, 17, 18, 40, 59]), (3000, range(3000)), (3000, range(700, 790))],
)
def test_a_whole_of_all_or_some_is_found(count, members):
    people = districts(count)
    whole = people[list(members)].sum(axis=0).astype("f4")
    assert found([*people, whole]) == (count, list(members))


def test_a_whole_is_found_beside_other_wholes_and_after_rounding():
    people = districts(6) * 100
    provinces = [people[:3].sum(axis=0), people[3:].sum(axis=0)]
    assert found([*people, *provinces, sum(provinces)])
    assert found(np.round([*people, sum(provinces)], -3)) == (6, list(range(6)))


@pytest.mark.parametrize("count", [3, 5, 12, 40, 300, 3000])
def test_honest_parts_are_not_refused(count):
    nation, sizes = districts(1)[0], np.arange(2, count + 2)[:, None]
    by_sex = np.random.default_rng(count).integers(1, 30, (count, 2)).repeat(17, axis=1)
    assert not found(districts(count, seed=count))
    assert not found(nation * np.ones((count, 1)))
    assert not found(nation * sizes)
    assert not found((nation * sizes / 997).round())
    assert not found(nation * by_sex)
    assert not found([*nation * sizes, *districts(20, seed=1)])


def test_a_district_with_half_of_the_people_needs_only_its_code():
    people = districts(1) * [[0.5], [0.3], [0.2]]
    assert (found(people), found(people, coded=True)) == ((0, [1, 2]), None)
    assert not found(districts(1) * [[0.5], [0.5]])


def warns_of_a_group(parts, **options):
    return "sum-un-group" in {
        one.code for one in pb.aggregate(parts, **options).notes if one.level == "warning"
    }


def test_a_un_group_is_known_by_its_code(fixtures):
    one, other = (pb.new(wpp=fixtures / "wpp", country=code) for code in (999, 998))
    group = pb.edit(one, title="Mine", country_code=903)
    assert not warns_of_a_group([one, other])
    assert not warns_of_a_group([group, other], allow_overlap=True)
    for code in (250, 910, None):
        assert warns_of_a_group([group, attrs.evolve(other, country_code=code)])
    assert warns_of_a_group([pb.aggregate([group, one], allow_overlap=True), other])
    districts = [
        attrs.evolve(part, country_code=903, region_code=n) for n, part in enumerate((one, other), 1)
    ]
    assert not warns_of_a_group(districts)


def test_the_world_is_refused_but_not_a_country_that_borrows_its_code(fixtures):
    one, other = (pb.new(wpp=fixtures / "wpp", country=code) for code in (999, 998))
    small, counts = attrs.evolve(one, title="Mine", country_code=900), one.population.counts
    assert warns_of_a_group([small, other])
    world = attrs.evolve(small, population=pb.Population(*counts * 2.5e9 / counts.sum()))
    with refused("sum-holds-un-group"):
        pb.aggregate([world, other])


@pytest.mark.parametrize("ending", ["pjn.json", "csv", "xlsx", "sdmx.xml", "pjnz"])
def test_africa_with_kenya_is_refused_under_any_title_and_after_saving(shared, tmp_path, ending):
    paths = []
    for area in ("Africa", "Kenya"):
        made = pb.new(wpp=shared / "corpus/wpp2019", country=area, final_year=2025, open_age=80)
        paths.append(tmp_path / f"{len(paths)}.{ending}")
        pb.write(pb.edit(made, title="Mine"), paths[-1])
    with refused("sum-holds-un-group"):
        pb.aggregate(paths)


@pytest.mark.parametrize("code", [903, 910])
def test_a_region_is_refused_beside_its_own_country_unless_it_is_the_smaller(fixtures, code):
    kenya = pb.new(wpp=fixtures / "wpp", country=999, country_code=404)
    smaller, larger = (
        attrs.evolve(kenya, country_code=code, population=pb.Population(*kenya.population.counts * times))
        for times in (0.5, 9)
    )
    assert warns_of_a_group([smaller, kenya])
    with refused("sum-holds-un-group"):
        pb.aggregate([larger, kenya])


def test_the_countries_of_each_region_add_up_to_the_uns_own_total(shared):
    people = pd.read_csv(shared / "corpus/wpp2019/popF.txt", sep="\t", encoding="latin1")
    totals = people.drop_duplicates(["country_code", "age"]).groupby("country_code")["2020"].sum()
    regions = [code for code in totals.index if countries_in(code)]
    assert len(regions) == 27
    for code in regions:
        # The tables leave out countries with under 90,000 people; the totals include them.
        missing = countries_in(code) - set(totals.index)
        gap = totals[code] - totals[list(countries_in(code) - missing)].sum()
        assert -1 < gap < 1 + 50 * len(missing), code


@pytest.mark.parametrize(("change", "is_copy"), [(2e-16, True), (1e-9, True), (1e-5, False)])
def test_a_copy_is_known_within_rounding(fixtures, change, is_copy):
    """Another number of BLAS threads changes a run's last digits."""
    one = evolve(pb.run(fixtures / "example.pjn.json"), country_code=None, region_name=None, region_code=None)
    people = one.results.population.copy()
    people[1:] *= 1 + change
    assert people.tobytes() != one.results.population.tobytes()
    parts = [one, evolve(one, results=evolve(one.results, population=people))]
    if is_copy:
        with refused("given-twice"):
            pb.aggregate(parts)
    else:
        assert len(pb.aggregate(parts).parts) == 2
