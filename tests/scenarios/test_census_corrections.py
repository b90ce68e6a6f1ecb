"""`check_census`, and the corrections of a census by `new`, `rebase` and `regions split`."""

import csv
import io
import json

import attrs
import numpy as np
import pytest

import popbridge as pb
from popbridge.demography.age_accuracy import is_heaped, whipple
from popbridge.demography.names import SMOOTHINGS
from popbridge.demography.splitting import close_at, group_by_five
from popbridge.tables import read_population, read_populations
from support import FIXTURES, noted, refused

HEAPED = FIXTURES / "tables/heaped-census.csv"
RATES = {"tfr": {2000: 6, 2030: 3.5}, "e0_male": {2000: 50, 2030: 64}, "e0_female": {2000: 53, 2030: 68}}
BOTH = {"smooth": "arriaga", "adjust_children": True}


def counts_of(table):
    table = read_population(table)
    return np.array((table.male, table.female))


def made(people=HEAPED, **given):
    people = pb.Population(*people) if isinstance(people, np.ndarray) else people
    return pb.new(people, **{"first_year": 2020, "final_year": 2030, **RATES, **given})


def codes(notes):
    return [note.code for note in notes]


def table_of(path, areas, width=1):
    rows = [
        f"{name},{width * age if width == 1 or age == len(people[0]) - 1 else f'{5 * age}-{5 * age + 4}'}"
        f"{'+' * (age == len(people[0]) - 1)},{male},{female}"
        for name, people in areas.items()
        for age, (male, female) in enumerate(people.T.tolist())
    ]
    path.write_text("\n".join(["area,age,male,female", *rows, ""]))
    return path


@pytest.fixture(scope="module")
def nation():
    """From 2000, with a smooth population that is about as large as the census in 2020."""
    people = 7000 * np.exp(-0.03 * np.arange(91) - (np.arange(91) / 75) ** 5)
    return pb.run(made(np.array((people, people)), first_year=2000))


@pytest.fixture(scope="module")
def districts():
    whole, ages = counts_of(HEAPED), np.arange(91)
    share = 0.3 + 0.15 * np.sin(ages / 9) + 0.05 * (ages % 10 == 0)
    town = (whole * share).round()
    return {"Town": town, "Hills": whole - town}


# The check


def test_kenyas_census_is_heaped(shared, command):
    result = command("census", shared / "corpus/office-tables/kenya-census-2019.csv", "--csv")
    rows = {
        (one["indicator"], one["sex"]): one["value"] for one in csv.DictReader(io.StringIO(result.stdout))
    }
    assert (result.exit_code, round(float(rows["whipple", "male"]))) == (0, 124)
    noted(result.notes, "census-heaped", 124, 122)


def test_the_command_gives_the_figures_of_pas_agesex(shared, command, tmp_path):
    pas = json.loads((shared / "expected/pas_agesex.json").read_text())
    path = table_of(tmp_path / "pas.csv", {"All": np.array((pas["male"], pas["female"]))}, 5)
    rows = list(csv.reader(io.StringIO(command("census", path, "--csv").stdout)))
    assert rows[0] == ["indicator", "sex", "value"]
    assert [round(float(row[2]), 3) for row in rows[1:5]] == [14.308, 3.907, 3.655, 2.249]


@pytest.mark.parametrize(
    "name",
    [
        "office-tables/australia-3101.xls#sheet=Table_7,year=2019",
        "office-tables/new-zealand-infoshare.csv.gz#year=2020",
        "office-tables/galicia-json-stat.json#year=2011",
        "office-tables/south-africa-midyear.xlsx#year=2020",
        "tables/destatis_12411-0006.csv#year=2019",
    ],
)
def test_real_baby_booms_are_not_heaping(shared, name):
    assert "census-heaped" not in codes(pb.check_census(f"{shared}/corpus/{name}").notes)


def every_population(folder, unit):
    male, female = (
        list(csv.reader((folder / f"pop{sex}.txt").read_text(encoding="utf-8").splitlines(), delimiter="\t"))
        for sex in "MF"
    )
    names, years = [row[1] for row in male[1:]], male[0][3:]
    counts = unit * np.array([[row[3:] for row in rows[1:]] for rows in (male, female)], float)
    ages = len({row[2] for row in male[1:]})
    for start in range(0, len(names), ages):
        for column, year in enumerate(years):
            yield f"{names[start]} {year}", counts[:, start : start + ages, column]


def test_no_finnish_region_is_heaped_in_any_year(shared):
    regions = list(every_population(shared / "corpus/bayespop-finland", 1))
    assert len(regions) > 1000
    assert [name for name, one in regions if is_heaped(one, 1) or is_heaped(group_by_five(one), 5)] == []


def test_wars_in_the_uns_tables_are_not_heaping(shared):
    """The two that are found do rise and fall at every step from 30-34 to 75-79."""
    found = [name for name, one in every_population(shared / "corpus/wpp2019", 1000) if is_heaped(one, 5)]
    assert sorted(found) == ["Cyprus 1960", "French Polynesia 1985"]


def test_the_figures_and_the_chart(command, tmp_path):
    found, people = pb.check_census(HEAPED), counts_of(HEAPED)
    groups = group_by_five(people)
    assert found.figures["whipple"]["male"] == pytest.approx(
        500 * people[0, 25:61:5].sum() / people[0, 23:63].sum()
    )
    assert found.figures["age_ratio_5_9"]["female"] == pytest.approx(
        200 * groups[1, 1] / groups[1, [0, 2]].sum()
    )
    assert found.figures["sex_ratio_90_plus"]["both"] == pytest.approx(100 * people[0, -1] / people[1, -1])
    assert found.plot().axes[0].lines[1].get_ydata().tolist() == people[1, :-1].tolist()
    result = command("census", HEAPED, "-o", tmp_path / "ages.png")
    assert found.verdict in result.stdout
    assert "--smooth" in result.stderr
    assert (tmp_path / "ages.png").read_bytes().startswith(b"\x89PNG")
    noted(command("census", HEAPED, "-o", tmp_path / "ages.png").faults, "file-exists")


def test_what_a_table_cannot_give_is_left_out_and_said():
    people = counts_of(HEAPED)
    grouped = pb.check_census(pb.Population(*group_by_five(people)))
    assert not {"whipple", "myers"} & set(grouped.figures)
    assert "Whipple" in grouped.verdict
    assert grouped.figures["age_sex_accuracy"] == pb.check_census(HEAPED).figures["age_sex_accuracy"]
    short = pb.check_census(pb.Population(*close_at(people, 66)))
    assert "10-59" in short.verdict
    assert "0-64" in short.verdict
    empty = pb.check_census(pb.Population(*people * 0))
    assert (empty.figures, empty.is_heaped, len(empty.plot().axes)) == ({}, False, 4)
    with refused("ages-incomplete", "40+"):
        pb.check_census(pb.Population(*close_at(people, 41)))


def test_all_areas_get_one_warning(command, tmp_path, districts, nation):
    path = table_of(tmp_path / "areas.csv", districts | {"Plain": nation.population.counts})
    result = command("census", path, "--all-areas", "--csv")
    rows = list(csv.reader(io.StringIO(result.stdout)))
    assert rows[1][:3] == ["Town", "whipple", "male"]
    assert float(rows[1][3]) == pytest.approx(whipple(districts["Town"][0]))
    assert codes(result.notes).count("census-heaped") == 1
    noted(result.notes, "census-heaped", "2 of the 3", "Hills")
    assert "Plain" in command("census", path, "--all-areas").stdout


# new


def test_nothing_is_corrected_unasked():
    projection = made()
    assert projection.population.counts.tolist() == counts_of(HEAPED).tolist()
    noted(projection.notes, "census-heaped", "`smooth=", 192)
    assert "census-heaped" in codes(made(group_by_five(counts_of(HEAPED)) * np.resize([1.1, 0.9], 19)).notes)


@pytest.mark.parametrize("method", SMOOTHINGS)
def test_smoothing_says_how_many_it_moved(method):
    projection = made(smooth=method, sources={"population": "Our census."})
    change = projection.population.counts - counts_of(HEAPED)
    moved = f"{np.minimum(change.clip(min=0).sum(axis=1), -change.clip(max=0).sum(axis=1)).sum():,.0f}"
    noted(projection.notes, "census-smoothed", method, moved)
    assert "census-heaped" not in codes(projection.notes)
    assert projection.sources["population"].startswith("Our census. ")
    assert moved in projection.sources["population"]
    assert (f"{change.sum():+,.0f}" in projection.sources["population"]) == (method == "united-nations")


def test_new_smooths_as_pas_does(shared):
    pas = json.loads((shared / "expected/pas_agesmth.json").read_text())
    people = np.array([pas["population"]] * 2, float)
    assert made(people, smooth="arriaga").population.male.round().tolist() == pas["published"]["arriaga"]
    noted(made(people).notes, "census-heaped")


@pytest.mark.parametrize("method", ["calendar", "midyear", "five-year"])
@pytest.mark.parametrize("grouped", [False, True])
def test_missed_children_come_back(nation, method, grouped):
    """The engine bore these children year by year, which BASEPOP does not do."""
    truth = nation.results.population[20]
    truth = group_by_five(truth) if grouped else truth
    young = 2 if grouped else 10
    missed = truth * np.where(np.arange(truth.shape[1]) < young, 0.7, 1)
    projection = made(missed, adjust_children=True, method=method)
    found = projection.population.counts
    assert found[:, :young] == pytest.approx(truth[:, :young], rel=0.012)
    assert found[:, young:].tolist() == truth[:, young:].tolist()
    added = f"{(found - missed).sum():,.0f}"
    noted(projection.notes, "children-adjusted", added)
    assert added in projection.sources["population"]
    assert "earlier-rates-assumed" not in codes(projection.notes)


def test_the_earlier_rates_come_from_tables_and_projections_too(nation, tmp_path):
    typed = made(adjust_children=True).population.counts
    given = {"first_year": 2020, "final_year": 2030, "base_date": "2020-12-31", "adjust_children": True}
    taken = pb.new(HEAPED, fertility=nation, mortality=nation, **given)
    assert taken.population.counts == pytest.approx(typed, rel=1e-4)
    assert "earlier-rates-assumed" not in codes(taken.notes)
    rows = [
        f"{y},{a}-{a + 4},{(0.2 if y < 2015 else 0.1)}" for y in range(2010, 2031) for a in range(15, 50, 5)
    ]
    (tmp_path / "rates.csv").write_text("\n".join(["year,age,asfr", *rows, ""]))
    tabled = pb.new(HEAPED, fertility=tmp_path / "rates.csv", mortality=nation, **given)
    noted(tabled.notes, "children-adjusted", "3.50", "7.00")


@pytest.mark.parametrize("tfr", [4.5, np.linspace(4.5, 3, 11), {2020: 4.5, 2030: 3}])
def test_rates_that_start_late_are_held_with_a_warning(tfr):
    projection = made(tfr=tfr, e0_male=60, e0_female=64, gains="fast", adjust_children=True)
    noted(projection.notes, "earlier-rates-assumed", 2013, 2020)
    level = made(tfr=4.5, e0_male=60, e0_female=64, adjust_children=True)
    assert projection.population.counts == pytest.approx(level.population.counts)


@pytest.mark.parametrize("method", SMOOTHINGS)
def test_the_urban_people_are_corrected_too(districts, method):
    town = pb.Population(*districts["Town"])
    urban = {"urban_population": town, "urban_growth": 4, "rural_growth": 1}
    projection = made(smooth=method, adjust_children=True, **urban)
    found, total = projection.urban.population.counts, projection.population.counts
    assert whipple(found) == pytest.approx(100, abs=2)
    assert whipple(total - found) == pytest.approx(100, abs=2)
    share = town.counts[:, :5].sum(axis=1) / counts_of(HEAPED)[:, :5].sum(axis=1)
    assert found[:, :5].sum(axis=1) / total[:, :5].sum(axis=1) == pytest.approx(share)
    assert method == "united-nations" or found[:, 10:].sum() == pytest.approx(town.counts[:, 10:].sum())


def test_each_area_of_all_is_corrected(command, tmp_path, districts):
    path = table_of(tmp_path / "areas.csv", districts)
    pb.new_many(tmp_path / "out", population=path, first_year=2020, final_year=2030, **RATES, **BOTH)
    found = pb.read(tmp_path / "out/Town.pjn.json").population.counts
    assert found == pytest.approx(made(districts["Town"], **BOTH).population.counts)


def test_what_cannot_be_corrected_is_refused(nation):
    with refused("unknown-name", "spline", "arriaga"):
        made(smooth="spline")
    with refused("wrong-type"):
        made(adjust_children="no")
    with refused("argument-not-used", "`smooth=`", "`wpp=`"):
        pb.new(wpp=FIXTURES / "wpp", country=999, smooth="strong")
    with refused("argument-not-used", "`adjust_children=`"):
        pb.rebase(nation, 2020, adjust_children=True)
    with refused("argument-not-used", "`smooth=`"):
        pb.split_regions(FIXTURES / "minimal/india.pjn.json", FIXTURES / "minimal/india-states.csv", **BOTH)
    with refused("ages-incomplete", "55+"):
        pb.rebase(nation, 2020, pb.Population(*close_at(counts_of(HEAPED), 56)), adjust_children=True)


# rebase and regions split


def test_rebase_corrects_as_new_does(nation):
    later = pb.rebase(nation, 2020, HEAPED, **BOTH)
    assert later.population.counts == pytest.approx(made(**BOTH).population.counts)
    assert (
        later.sources["population"].partition(". ")[2]
        == made(**BOTH).sources["population"].partition(". ")[2]
    )
    assert codes(pb.rebase(nation, 2020, HEAPED).notes).count("census-heaped") == 1


def test_extra_deaths_and_the_census_day_count_for_the_children(nation):
    deaths = np.zeros(91)
    deaths[1:5], deaths[20:50] = 150, 60
    dying = pb.run(attrs.evolve(nation, results=None, extra_deaths=pb.SexAgeSeries(deaths, deaths)))
    census = pb.Population(*dying.results.population[19:21].mean(axis=0))
    options = pb.tables.TableOptions(date="2020-07-01")
    later = pb.rebase(dying, 2020, census, adjust_children=True, options=options)
    assert later.population.counts[:, :10] == pytest.approx(dying.results.population[20, :, :10], rel=0.015)


@pytest.mark.parametrize("method", [None, *SMOOTHINGS])
@pytest.mark.parametrize(("width", "day"), [(1, "12-31"), (5, "12-31"), (1, "08-24"), (5, "08-24")])
def test_a_split_adds_up_to_the_nation_that_was_rebased_alike(
    nation, districts, tmp_path, method, width, day
):
    areas = {name: group_by_five(one) if width == 5 else one for name, one in districts.items()}
    table = f"{table_of(tmp_path / 'areas.csv', areas, width)}#date=2020-{day}"
    later = pb.rebase(nation, 2020, table, smooth=method, adjust_children=True)
    split = pb.split_regions(later, table, smooth=method, adjust_children=True)
    assert sum(one.population.counts for one in split) == pytest.approx(later.population.counts, rel=1e-6)
    noted(split.notes, "children-from-nation")


def test_a_split_corrects_each_district_and_records_its_own_numbers(nation, districts, tmp_path):
    table = table_of(tmp_path / "areas.csv", districts)
    split = pb.split_regions(nation, table, year=2020, **BOTH)
    alone = made(districts["Town"], smooth="arriaga").population.counts
    assert split[0].population.counts[:, 10:70] == pytest.approx(alone[:, 10:70])
    assert sum(one.population.counts for one in split) == pytest.approx(made(**BOTH).population.counts)
    added = split[0].population.counts[:, :10].sum() - districts["Town"][:, :10].sum()
    assert f"{abs(added):,.0f} children" in split[0].sources["population"]
    assert [codes(split.notes).count(code) for code in ("census-smoothed", "children-adjusted")] == [1, 1]
    # A nation that starts from the census as counted does not stop the estimate.
    counted = pb.split_regions(pb.rebase(nation, 2020, table), table, year=2020, adjust_children=True)
    noted(counted.notes, "children-adjusted")
    scaled = pb.split_regions(nation, table, year=2020, add_up=True, **BOTH)
    noted(scaled.notes, "children-scaled-to-nation")
    assert "arriaga" in scaled[0].sources["population"]


def test_a_split_of_many_heaped_districts_warns_once(nation, districts, tmp_path):
    table = table_of(tmp_path / "areas.csv", {f"D{n}": districts["Town"] + n for n in range(3)})
    assert codes(pb.split_regions(nation, table, year=2020).notes).count("census-heaped") == 1


def test_heaped_districts_are_found_where_their_sum_hides_them(shared):
    table = shared / "corpus/office-tables/nigeria-codps-adm2.csv"
    areas = read_populations(table).areas
    people = sum(np.array((one.population.male, one.population.female)) for one in areas)
    whole = made(people, final_year=2021, method="calendar")
    assert "census-heaped" not in codes(whole.notes)
    notes = pb.split_regions(whole, table, year=2020).notes
    assert codes(notes).count("census-heaped") == 1
    noted(notes, "census-heaped", 773)


def test_redo_repeats_the_corrections(command, tmp_path, districts):
    flags = ("--smooth", "strong", "--adjust-children")
    table, first, second = (
        table_of(tmp_path / "areas.csv", districts),
        tmp_path / "a.pjn.json",
        tmp_path / "b.pjn.json",
    )
    rates = ("--tfr", 5, "--e0-male", 60, "--e0-female", 64, "--first-year", 2020, "--final-year", 2025)
    command("new", "--population", HEAPED, *rates, *flags, "-o", first)
    command("rebase", first, "--year", 2021, "--population", table, *flags, "-o", second)
    command("regions", "split", second, table, "--year", 2021, *flags, "--out-dir", tmp_path / "out")
    town = next((tmp_path / "out").glob("*Town*"))
    assert command("history", town).stdout.count("--smooth strong") == 3
    assert command("redo", town, "-o", tmp_path / "again.pjn.json").exit_code == 0
    assert pb.read(tmp_path / "again.pjn.json").population == pb.read(town).population
    assert whipple(pb.read(town).population.counts) == pytest.approx(100, abs=2)
