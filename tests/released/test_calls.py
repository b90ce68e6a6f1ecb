"""Calls that 0.1 answered. Each figure named `IN_0_1` is what that release gave."""

from datetime import date
from pathlib import Path

import pytest
from attrs import evolve

import popbridge as pb
from popbridge.formats.tables import read_life_table_column
from popbridge.methods.minimal import Region, regional_projections
from support import FIXTURES, noted, refused

ROWS = [*(f"{age}-{age + 4},{1000 - 10 * age},{1010 - 10 * age}" for age in range(0, 80, 5)), "80+,100,150"]
LEVELS = {"final_year": 2030, "tfr": 3, "e0_male": 60, "e0_female": 65}
FLAGS = "--first-year 2020 --final-year 2030 --tfr 3 --e0-male 60 --e0-female 65 -o new.json"
PEOPLE_IN_0_1 = pytest.approx(22_280.5612315153)
SUM_IN_0_1 = pytest.approx(25_136_946.9524649)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table("plain.csv", "age,male,female", *ROWS)


def table(name, *lines):
    Path(name).write_text("\n".join(lines) + "\n")
    return name


def new(population="plain.csv", first_year=2020, **given):
    return pb.new(population, first_year=first_year, **LEVELS | given)


def last_people(projection):
    return (projection.results or pb.run(projection).results).population[-1].sum()


def warnings(projection):
    return [note.code for note in projection.notes if note.level == "warning"]


def share(part, **changes):
    whole = pb.read(FIXTURES / "example.pjn.json")
    return evolve(
        whole, title=str(part), population=pb.Population(*whole.population.counts * part), **changes
    )


@pytest.mark.parametrize("mine", ["mine.pjnz", "mine.dp"])
@pytest.mark.parametrize(
    "line", ["convert x.pjn.json {0} --template {0}", "run x.pjn.json -o {0} --template {0}"]
)
def test_a_template_is_updated_in_place_with_force(command, line, mine):
    pb.write(new(country_code=454), mine)
    pb.write(pb.run(new(country_code=454, tfr=2)), "x.pjn.json")
    before, words = Path(mine).read_bytes(), line.format(mine).split()
    assert (command(*words).exit_code, Path(mine).read_bytes()) == (2, before)
    assert command(*words, "--force").exit_code == 0
    assert pb.read(mine).fertility.tfr[2030] == pytest.approx(2)


def test_a_template_is_updated_in_place_from_python():
    pb.write(new(), "mine.pjnz")
    pb.write(new(tfr=2), "x.pjn.json")
    pb.write("x.pjn.json", "mine.pjnz", template="mine.pjnz")
    assert pb.read("mine.pjnz").fertility.tfr[2030] == pytest.approx(2)


@pytest.mark.parametrize(
    ("given", "warning"),
    [
        ("plain.csv --sheet 1", None),
        ("plain.csv#sheet=1", None),
        ("plain.csv --sheet People", "has no sheets"),
        ("plain.csv#People", "has no sheets"),
        ("plain.csv#year=2020", "names no year"),
    ],
)
def test_a_csv_without_sheets_or_years_is_read_whole(command, given, warning):
    result = command("new", "--population", *given.split(), *FLAGS.split())
    assert (result.exit_code, last_people(pb.read("new.json"))) == (0, PEOPLE_IN_0_1)
    assert warning in result.stderr if warning else "sheet" not in result.stderr


@pytest.mark.parametrize("title", ["Population by age and sex 2019", "Population on 1 July 2019"])
def test_a_table_titled_2019_is_the_base_of_2020_with_one_warning_and_no_date(command, title):
    result = command("new", "--population", table("t.csv", title, "age,male,female", *ROWS), *FLAGS.split())
    assert (result.exit_code, result.stderr.count("2019")) == (0, 1)
    noted(result.notes, "table-of-another-year", 2019, 2020)
    made = pb.read("new.json")
    assert (made.first_year, made.base_date, last_people(made)) == (2020, None, PEOPLE_IN_0_1)


def test_a_year_that_a_column_or_a_selector_contradicts_is_refused():
    table("column.csv", "year,age,male,female", *(f"2019,{row}" for row in ROWS))
    table("titled.csv", "Population 2019", "age,male,female", *ROWS)
    for given in ("column.csv", "titled.csv#year=2020"):
        with refused("choice-not-found", 2020):
            new(given)


def test_parts_of_50_30_and_20_percent_are_summed_with_a_warning():
    parts = [share(0.5), share(0.3), share(0.2)]
    total = pb.aggregate(parts)
    assert (last_people(total), "sum-may-hold-whole" in warnings(total)) == (SUM_IN_0_1, True)
    assert "sum-may-hold-whole" not in warnings(pb.aggregate(parts, allow_overlap=True))


def test_a_whole_is_still_refused_where_its_parts_start_in_proportion_and_grow_apart():
    parts = [share(0.3), share(0.2, fertility=pb.Fertility(2))]
    pb.write(pb.aggregate(parts), "earlier.pjnz")
    with refused("sum-holds-whole", 2050):
        pb.aggregate([*parts, "earlier.pjnz"])


@pytest.mark.parametrize(("text", "code"), [("454", 454), (" 004", 4), ("", None)])
def test_a_code_may_be_text(text, code):
    made = new(country_code=text, region_code=text)
    pb.write(evolve(made, country_code=text), "saved.json")
    saved = pb.read("saved.json")
    assert (saved.country_code, saved.region_code, last_people(saved)) == (code, code, PEOPLE_IN_0_1)


def test_a_dated_part_is_summed_with_an_undated_one_and_the_sum_claims_no_date():
    dated, undated = share(0.6, base_date=date(2020, 7, 1)), share(0.4)
    total = pb.aggregate([dated, undated])
    assert (last_people(total), total.base_date) == (SUM_IN_0_1, None)
    assert "sum-undated-part" in warnings(total)
    (scaled,) = pb.scale_to_control([dated], share(1))
    assert (last_people(scaled), "sum-undated-part" in warnings(scaled)) == (SUM_IN_0_1, True)


def test_parts_that_are_known_to_be_half_a_year_apart_are_refused():
    pb.write(share(0.4), "december.pjnz")
    with refused("sum-unlike-days"):
        pb.aggregate([share(0.6, base_date=date(2020, 7, 1)), "december.pjnz"])


def regions_of(nation, multiple):
    male, female = multiple * nation.population.counts.sum(axis=1)
    rows = (f"{name},{male * part},{female * part}" for name, part in (("A", 0.6), ("B", 0.4)))
    return table("regions.csv", "area,male,female", *rows)


@pytest.mark.parametrize(
    ("first_year", "format", "multiple", "is_warned"),
    [
        (1970, "json", 1, False),
        (1970, "pjnz", 0.98, True),
        (2020, "json", 1.04, True),
        (2020, "pjnz", 0.4, False),
    ],
)
def test_undated_regions_start_with_the_nation(first_year, format, multiple, is_warned):
    pb.write(nation := new(first_year=first_year), f"nation.{format}")
    first, _ = regional_projections(f"nation.{format}", regions_of(nation, multiple))
    assert first.first_year == first_year
    assert first.results.population[0].sum() == pytest.approx(12_246 * multiple)
    assert ("regions-year-assumed" in warnings(first)) == is_warned


@pytest.mark.parametrize("multiple", [1.1, 2.2, 0.4])
def test_undated_regions_that_are_not_the_people_of_1970_need_a_year(multiple):
    nation = new(first_year=1970)
    with refused("census-year-unknown"):
        regional_projections(nation, regions_of(nation, multiple))
    assert regional_projections(nation, "regions.csv", year=1970)[0].first_year == 1970


def test_a_few_regions_given_in_python_start_in_1970():
    (only,) = regional_projections(new(first_year=1970), [Region("A", 900, 1000)])
    assert (only.first_year, only.results.population[0].sum()) == (1970, pytest.approx(1900))


def test_a_bare_last_death_rate_is_open_with_a_warning_and_a_range_is_closed_as_in_0_1():
    marked = FIXTURES / "lifetables/women-2010.csv"
    bare = read_life_table_column(table("bare.csv", marked.read_text().replace("80-84", "80")))
    assert [(note.level, note.code) for note in bare.notes] == [("warning", "last-age-open")]
    # 0.1 gave the first figure for "80+", and the second for a bare "80".
    assert bare.table("female", []).ex[0] == pytest.approx(57.65518966)
    assert read_life_table_column(marked).table("female", []).ex[0] == pytest.approx(57.38201066)
