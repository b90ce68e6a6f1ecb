import attrs
import numpy as np
import pytest

import popbridge
from popbridge.demography.fertility import un_shares
from popbridge.engine.fertility import pattern_shares
from popbridge.model import Population, Series
from popbridge.scenarios.new import new
from support import FIXTURES, refused

CENSUS = FIXTURES / "tables/population-wide.csv"
SURVEY = FIXTURES / "tables/fertility.csv"
RATES = np.array([98, 221, 215, 176, 118, 54, 18]) / 1000
WOMEN = [FIXTURES / f"lifetables/women-{year}.csv" for year in (2010, 2020)]
USUAL = {"first_year": 2020, "final_year": 2050, "tfr": 4.5, "e0_male": 60, "e0_female": 66}


def made(population=CENSUS, **given):
    return new(population, **USUAL | given)


def value(projection, name, year, **view):
    return popbridge.indicators(projection, [name], **view)[name][year]


def noted(projection):
    return "\n".join(map(str, projection.notes))


def test_it_equals_the_file_that_one_would_type():
    example = popbridge.read(FIXTURES / "example.pjn.json")
    assert example == made(
        example.population,
        title="Example",
        scale="thousands",
        tfr={2020: 4.5, 2050: 2.5},
        pattern="un-sub-saharan-africa",
        e0_male="2020:60, 2050=70",
        model="cd-north",
    )


def test_each_default_leaves_a_note_and_each_choice_none():
    fields = {note.place.field for note in made().notes}
    assert fields == {
        "fertility.pattern",
        "fertility.sex_ratio_at_birth",
        "mortality.model",
        "migration",
        "method",
    }
    chosen = {"pattern": "un-asia", "sex_ratio_at_birth": 104, "model": "cd-east", "method": "midyear"}
    assert made(net_migration=0, **chosen).notes == ()


def test_a_survey_gives_the_pattern_and_the_first_tfr():
    projection = made(tfr="2050=2.5", pattern=SURVEY)
    assert projection.fertility.tfr.dense(projection.years)[[0, 15, 30]] == pytest.approx([4.5, 3.5, 2.5])
    assert pattern_shares(projection.fertility, projection.years)[-1] == pytest.approx(RATES / RATES.sum())
    assert value(made(tfr=None, pattern=SURVEY), "tfr", 2040) == 4.5
    assert "TFR of 4.50, but" in noted(made(tfr=3, pattern=SURVEY))


def test_a_survey_moves_to_a_model_in_step_with_the_tfr():
    projection = made(tfr="2020=4.5,2030=3.5,2050=2.5", pattern=SURVEY, pattern_to="un-asia")
    halfway = (RATES / RATES.sum() + un_shares("un-asia", 2.5)[0]) / 2
    assert pattern_shares(projection.fertility, projection.years)[10] == pytest.approx(halfway)


@pytest.mark.parametrize("pattern", [SURVEY, RATES, 1000 * RATES, RATES / 0.009, "98,221,215,176,118,54,18"])
def test_coale_trussell_starts_from_rates_on_any_scale(pattern):
    assert made(pattern=pattern, coale_trussell=True).fertility.pattern.coale_trussell == pytest.approx(RATES)


def test_fertility_at_further_ages_is_kept(tmp_path):
    path = tmp_path / "rates.csv"
    path.write_text(SURVEY.read_text().replace("15-19", "10-14,4\n15-19"))
    assert made(pattern=path).fertility.pattern.values == pytest.approx([0.004, *RATES, 0])
    assert "added to the nearest group" in noted(made(pattern=path, coale_trussell=True))


def test_gains_follow_table_4():
    assert value(made(gains="middle"), "e0_male", 2030) == pytest.approx(60 + 2.3 + 2.3)
    assert "no effect" in noted(made(gains="fast", e0_male="2020=60,2050=70"))


def test_one_life_table_of_ones_own_gives_its_rates():
    projection = made(e0_male=None, e0_female=None, life_table_male=WOMEN[1], life_table_female=WOMEN[1])
    assert value(projection, "imr", 2030, sex="female") == pytest.approx(53.99, abs=0.05)


def test_several_life_tables_make_a_custom_table():
    tables = {"life_table_male": WOMEN, "life_table_female": WOMEN}
    own = made(e0_female=None, life_table_male=WOMEN[1], life_table_female=WOMEN[1])
    e0 = value(own, "e0_female", 2020)
    projection = made(e0_male=e0 - 1, e0_female=e0, **tables)
    assert value(projection, "imr", 2030, sex="female") == pytest.approx(53.99, abs=0.05)
    with refused("out-of-range", 90, field="mortality.model.male"):
        made(e0_male=90, **tables)


def test_migrants_follow_a_table(tmp_path):
    path = tmp_path / "migrants.csv"
    path.write_text("age,men,women\n0-4,0,50\n5-9,0,0\n10-14,0,0\n15-19,-20,0\n20-24,120,50\n")
    projection = made(net_migration_male=-1000, net_migration_female=400, migration_pattern=path)
    migrants = popbridge.run(projection).results.migrants[5]
    assert (migrants[0, 15:20].sum(), migrants[0, 20:25].sum()) == pytest.approx((200, -1200))
    assert migrants[1, :5].sum() == pytest.approx(200)


def test_migrants_are_persons_whatever_the_scale():
    projection = made(FIXTURES / "tables/population-french.csv", net_migration=-500)
    assert value(projection, "net_migration", 2030) == pytest.approx(-500)
    assert "the population is in thousands" in noted(projection)


def test_urban_and_rural():
    town = Population(*made().population.counts * 0.3)
    by_percent = made(urban_population=town, percent_urban="2050=50", urban_name="Coast")
    assert value(by_percent, "percent_urban", 2035) == pytest.approx(40)
    assert value(by_percent, "total_population", 2020, region="Coast") == pytest.approx(town.counts.sum())
    by_growth = made(urban_population=town, urban_growth=4, rural_growth=4, observed_weight=1)
    assert value(by_growth, "percent_urban", 2050) == pytest.approx(30)


def test_one_workbook_can_hold_every_input(tmp_path):
    import xlsxwriter

    path = tmp_path / "inputs.xlsx"
    with xlsxwriter.Workbook(path) as book:
        for name, source in (("People", CENSUS), ("Births", SURVEY)):
            sheet = book.add_worksheet(name)
            for row, line in enumerate(source.read_text().splitlines()):
                sheet.write_row(row, 0, line.split(","))
    from_book, from_files = made(f"{path}#People", pattern=f"{path}#Births"), made(pattern=SURVEY)
    assert attrs.evolve(from_book, sources=from_files.sources) == from_files


@pytest.mark.parametrize(
    ("last", "method", "open_age"), [(65, None, 65), (99, None, 99), (99, "five-year", 95), (140, None, 130)]
)
def test_open_ages(tmp_path, last, method, open_age):
    path = tmp_path / "people.csv"
    path.write_text(
        "age,male,female\n" + "".join(f"{age}{'+' * (age == last)},50,60\n" for age in range(last + 1))
    )
    projection = made(path, method=method)
    assert projection.population.open_age == open_age
    assert value(projection, "total_population", 2020) == pytest.approx(110 * (last + 1))


@pytest.mark.parametrize(
    ("given", "code", "figure"),
    [
        ({"tfr": "4,5"}, "not-a-number", "tfr: '4,5'"),
        ({"tfr": "2020=4,5"}, "not-a-number", "'2020=4,5'"),
        ({"tfr": "2020=4,2020=5"}, "given-twice", "2020"),
        ({"tfr": "nan"}, "not-a-number", "'nan'"),
        ({"tfr": float("inf")}, "not-a-number", "tfr: "),
        ({"tfr": {"soon": 2}}, "not-a-year", "{year: value}"),
        ({"tfr": [1, 2]}, "wrong-length", "31"),
        ({"tfr": None, "e0_male": None}, "missing-argument", "`tfr=`, `e0_male=`"),
        ({"final_year": 2010}, "inconsistent-values", "2010"),
        ({"final_year": 2052, "method": "five-year"}, "year-not-covered", "2052"),
        ({"sex_ratio_at_birth": 1.05}, "out-of-range", "1.05"),
        ({"e0_male": 160}, "out-of-range", "120"),
        ({"model": "north"}, "unknown-name", "cd-west"),
        ({"model": "mine.csv"}, "conflicting-arguments", "`life_table_male=`"),
        ({"life_table_female": WOMEN[0]}, "missing-argument", "life_table"),
        ({"pattern": "1,2,3"}, "wrong-length", "3"),
        ({"pattern_to": "un-asia"}, "missing-argument", "pattern"),
        ({"migration_pattern": "rogers-castro"}, "missing-argument", "migration"),
        ({"net_migration": 1, "net_migration_male": 1}, "conflicting-arguments", "`net_migration=`"),
        ({"urban_growth": 3}, "conflicting-arguments", "`percent_urban=`"),
        ({"variant": "low"}, "argument-not-used", "`wpp=`"),
        ({"sources": {"weather": "x"}}, "unknown-name", "'weather'"),
    ],
)
def test_refusals(given, code, figure):
    with refused(code, figure):
        made(**given)


def test_a_value_for_every_year():
    assert made(final_year=2022, tfr=[4, 3, 2]).fertility.tfr == Series([4, 3, 2], [2020, 2021, 2022])
