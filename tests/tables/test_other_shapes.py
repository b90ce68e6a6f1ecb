"""Invented tables in the shapes that offices publish, each with its right value."""

import re

import pytest

import popbridge
from popbridge import PopbridgeError
from popbridge.tables import (
    TableOptions,
    read_fertility,
    read_life_table_column,
    read_population,
    read_populations,
)
from support import FIXTURES, noted, refused

LAYOUTS, RATES = FIXTURES / "tables" / "layouts", FIXTURES / "tables" / "rates"
BASE, SMALL, THOUSANDS = (85_000, 87_380), (11_560, 13_260), (11_560_000, 13_260_000)
PEOPLE = {
    "dutch.csv": BASE,
    "multiplier-in-atts.xml": THOUSANDS,
    "multiplier-in-late-group.xml": THOUSANDS,
    "unit-on-dataset.xml": THOUSANDS,
    "multiplier-in-own-row.csv": THOUSANDS,
    "powercode.csv": THOUSANDS,
    "unknown-unit.px": THOUSANDS,
    "indonesian.csv": BASE,
    "russian.csv": BASE,
    "swedish-sexes.json": BASE,
    "man-woman.px": SMALL,
    "key-columns.csv": SMALL,
    "multiplier-as-word.json": SMALL,
    "no-header.csv#male-cells=B:B,female-cells=C:C": BASE,
    "parts-no-total.csv#area=Islandia": (127_500, 131_070),
    "sex-over-ages.csv": BASE,
    "median-column.csv": BASE,
    "single-ages-across.xlsx#area=ISLANDIA,year=2019": (104_195, 107_835),
    "pop-n-columns.csv": (106_050, 111_100),
    "age-in-long-label.csv": BASE,
    "apostrophes.csv": BASE,
    "total-as-0-999.csv": BASE,
    "first-year-label.csv": (212_100, 222_200),
    "sheet-per-sex.xlsx#area=North": BASE,
    "persons-block.csv#year=2019": BASE,
    "many-indicators.csv": BASE,
    "side-by-side.csv": BASE,
    "area-named-000.csv#area=D000": BASE,
    "numeric-area.csv#area=1": BASE,
}


def totals(path):
    table = read_population(path, TableOptions(year=2020))
    return table.male.sum(), table.female.sum()


def project(population=RATES / "pop.csv", **inputs):
    levels = {"tfr": 2, "e0_male": 70, "e0_female": 75}
    return popbridge.new(population=population, first_year=2020, final_year=2021, **levels, **inputs)


@pytest.mark.parametrize("name", PEOPLE)
def test_people(name):
    assert totals(f"{LAYOUTS / name}") == pytest.approx(PEOPLE[name])


@pytest.mark.parametrize("name", PEOPLE)
def test_the_printed_selectors_and_a_saved_layout_repeat_the_reading(name, tmp_path):
    found = popbridge.describe_table(f"{LAYOUTS / name}", TableOptions(year=2020))
    found.save_layout(tmp_path / "x.toml")
    path, year = LAYOUTS / name.partition("#")[0], ",year=2019" * ("2019" in name)
    assert totals(f"{path}#{found.selectors}") == pytest.approx(PEOPLE[name])
    assert totals(f"{path}#layout={tmp_path / 'x.toml'}{year}") == pytest.approx(PEOPLE[name])


@pytest.mark.parametrize(
    ("name", "areas"), [("area-named-000.csv", ["D000", "D001"]), ("numeric-area.csv", ["1", "2"])]
)
def test_coded_areas_keep_their_names(name, areas):
    assert [one.area.name for one in read_populations(LAYOUTS / name).areas] == areas


@pytest.mark.parametrize(
    "name",
    ["parts-no-total.csv", "sheet-per-sex.xlsx", "area-named-000.csv", "numeric-area.csv", "no-header.csv"],
)
def test_a_refusal_has_selectors_that_work(name):
    with pytest.raises(PopbridgeError) as caught:
        totals(LAYOUTS / name)
    advice = re.findall(r'"[^"#]+#([^"]+)"', str(caught.value))
    assert advice
    for selectors in advice:
        assert min(totals(f"{LAYOUTS / name}#{selectors}")) > 0


def test_a_deleted_row_is_not_zero_people():
    with refused("missing-value", "5-9"):
        totals(LAYOUTS / "deleted-row.csv")


def test_deaths_given_as_people_are_warned_of():
    notes = read_population(LAYOUTS / "deaths-as-population.xlsx", TableOptions(year=2020)).notes
    assert ("title-of-another-subject", "warning") in [(note.code, note.level) for note in notes]


def test_a_districts_overall_figures_are_not_added_to_its_urban_and_rural_ones(command, tmp_path):
    nation = tmp_path / "nation.pjn.json"
    popbridge.write(project(), nation)
    table = LAYOUTS / "overall-beside-parts.csv"
    done = command("regions", "split", nation, table, "--year", 2020, "--out-dir", tmp_path / "out")
    assert done.exit_code == 0, done.stderr
    parts = [popbridge.read(path) for path in (tmp_path / "out").glob("*.json")]
    assert sum(part.population.counts.sum() for part in parts) == pytest.approx(172_364)


@pytest.mark.parametrize(
    ("path", "tfr"),
    [
        (LAYOUTS / "prefixed-asfr.csv", 3),
        (LAYOUTS / "eurostat-no-area.tsv#area=NO", 3),
        (RATES / "fertility-with-men.csv", 2),
        (RATES / "fertility-with-men.csv#sex=female", 2),
        (RATES / "fertility-from-14.csv", 2.001),
        (RATES / "asfr-across.csv", 2),
    ],
)
def test_fertility(path, tfr):
    assert read_fertility(str(path), TableOptions(year=2020 + (path.parent == RATES))).tfr == pytest.approx(
        tfr
    )


def test_the_areas_of_a_eurostat_table_are_listed():
    with refused("choice-needed", "'AT', 'BE', 'DE_TOT', 'NO'"):
        read_fertility(LAYOUTS / "eurostat-no-area.tsv", TableOptions(year=2020))


@pytest.mark.parametrize(
    ("name", "net"),
    [
        ("emigrants.csv", -1000),
        ("in-and-out.csv", 2000),
        ("in-and-out.csv#area=emigration", -1000),
        ("in-and-out.csv#where=flow:emigration", -1000),
        ("migrants-from-minus-one.csv", 1700),
        ("subtitle-lists-series.csv#area=workers", 32_400),
    ],
)
def test_migrants(name, net):
    results = popbridge.run(project(migrants=f"{RATES / name}")).results
    assert results.migrants[-1].sum() == pytest.approx(net)


def test_migration_rates_move_people_in_proportion():
    def migrants(times):
        base = read_population(RATES / "pop.csv")
        people = popbridge.Population(male=times * base.male, female=times * base.female)
        return popbridge.run(project(people, migrants=RATES / "migration-rates.csv")).results

    once, twice = migrants(1), migrants(2)
    assert twice.migrants[-1] == pytest.approx(2 * once.migrants[-1])
    # The table gives 9.5 per 1,000 for males aged 15-19.
    assert once.migrants[-1, 0, 16:19] / once.population[-1, 0, 16:19] == pytest.approx(0.0095, rel=0.02)


@pytest.mark.parametrize(
    ("name", "male", "female", "within"),
    [
        ("death-rates-across.csv#year=2021,column=mx", 74.60, 77.72, 0.1),
        ("mx-sex-year-across.csv#year=2021,column=mx", 74.60, 77.72, 0.1),
        ("mx-five-year.csv", 73.6, 76.8, 0.3),
        ("deaths-exposure.csv", None, 77.0, 0.3),
        ("geschlecht.xlsx#year=2020", 74.35, None, 0.1),
    ],
)
def test_life_expectancy(name, male, female, within):
    for sex, right in ("male", male), ("female", female):
        if right:
            column = read_life_table_column(f"{RATES / name}", TableOptions(sex=sex))
            assert column.table(sex, []).ex[0] == pytest.approx(right, abs=within)


def test_death_rates_with_ages_0_to_4_together_get_a_note(command, tmp_path):
    job = ["--population", RATES / "pop.csv", "--first-year", 2020, "--final-year", 2021, "--tfr", 2]
    done = command("new", *job, "--mortality", RATES / "mx-five-year.csv", "-o", tmp_path / "x.pjn.json")
    assert done.exit_code == 0
    noted(done.notes, "under-five-split")
    figures = popbridge.indicators(popbridge.read(tmp_path / "x.pjn.json"))
    assert (figures["e0_male"][2021], figures["e0_female"][2021]) == pytest.approx((73.6, 76.8), abs=0.3)
