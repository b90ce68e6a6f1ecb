import io
import json
import re
import textwrap
from datetime import date

import numpy as np
import pytest

from legacy_builders import END_RATES, START_RATES, USER_QX, printout
from popbridge.engine.running import run
from popbridge.formats.reading import read
from popbridge.model import AgeSeries, MortalityPattern, MovingPattern, Series
from support import noted, refused

COOK_ISLANDS = "corpus/mortpak/projct_cook_islands.txt"
ASSUMED = "ASSUMED MORTALITY, FERTILITY AND MIGRATION LEVELS"


def from_text(text):
    return read(io.BytesIO(text.encode()))


def wrapped_at_words(text, width):
    return "\n".join(textwrap.fill(line, width) for line in text.split("\n"))


def wrapped_at_column(text, width):
    return re.sub(f"(.{{{width}}})(?=.)", "\\1\n", text)


@pytest.fixture(scope="module")
def text():
    return printout()[0]


def test_the_inputs_stand_under_the_year_that_ends_their_period(text):
    projection = from_text(text)
    assert (projection.title, projection.base_date) == (
        "Example Island (invented figures)",
        date(2000, 5, 15),
    )
    assert projection.fertility.tfr == Series([4, 3.6], [2001, 2010])
    assert projection.fertility.pattern == MovingPattern(START_RATES, END_RATES)
    assert projection.fertility.sex_ratio_at_birth == Series(104)
    assert projection.mortality.life_expectancy.female == Series([64, 67.5], [2001, 2010])
    assert projection.migration.net.female == Series([-80, -160], [2001, 2010])
    assert projection.results.indicators["net_migration"] == Series([58, 80], [2005, 2010])


@pytest.mark.parametrize(
    "options",
    [
        {"open_age": 65, "every": 1},
        {"open_age": 85, "every": 5, "periods": 12},
        {"migrants": (0, 0)},
        {"migrants": (0, -50)},
        {"name": "LATIN AMERICAN", "model": "un-latin-america"},
        {"name": "UN SOUTH ASIAN", "model": "un-south-asia"},
        {"name": "COALE-DEMENY SOUTH", "model": "cd-south"},
        {"name": "FAR EAST ASIAN", "model": "un-far-east"},
        {"name": "SOUTH, 1998 CENSUS", "model": MortalityPattern(USER_QX, (0.8 * USER_QX).round(5))},
        {"between": {3: (None, 66, None, None, -10), 6: (61, 66.5, 3.7, 0, 0)}},
        {"end_rates": np.array([0.01, 0.06, 0.14, 0.11, 0.03, 0.008, 0.002])},
    ],
)
def test_other_printouts_give_their_results_and_re_run_to_them(options):
    text, original = printout(**options)
    projection = from_text(text)
    rows = slice(None, None, options.get("every", 5))
    printed = original.results.population[rows]
    assert projection.results.years == original.results.years[rows]
    np.testing.assert_allclose(projection.results.population, printed, atol=0.5)
    np.testing.assert_allclose(run(projection).results.population[rows], printed, rtol=2e-3)


def test_a_blank_level_is_told_by_its_column_or_else_by_the_interpolated_table():
    text, original = printout(between={4: (None, 66, None, None, None)})
    assert from_text(text).mortality.life_expectancy == original.mortality.life_expectancy
    squeezed = re.sub(" +", " ", text)
    dense = from_text(squeezed).mortality.life_expectancy.dense(original.years)
    np.testing.assert_allclose(dense, original.mortality.life_expectancy.dense(original.years), atol=0.005)
    with refused("damaged-file", field=ASSUMED):
        from_text(squeezed.partition("$ INTERPOLATED")[0])


def test_printed_rates_are_kept_where_a_moving_pattern_would_not_give_them():
    projection = from_text(printout(end_rates=np.array([0.01, 0.06, 0.14, 0.11, 0.03, 0.008, 0.002]))[0])
    assert isinstance(projection.fertility.pattern, AgeSeries)
    noted(projection.notes, "printed-rates-kept")


@pytest.mark.parametrize("width", [61, 72, 80, 100])
@pytest.mark.parametrize("wrap", [wrapped_at_words, wrapped_at_column])
def test_wrapping_makes_no_difference(text, wrap, width):
    assert from_text(wrap(text, width)) == from_text(text)


def test_without_migration_its_tables_may_be_absent():
    text = printout(migrants=(0, 0))[0]
    bare = re.sub(r"\$ +(THE CHOSEN|INTERPOLATED) MIGRATION[^$]*", "", text)
    assert from_text(bare) == from_text(text)
    assert from_text(bare).migration is None


def test_an_unknown_model_gives_results_that_cannot_be_re_run(text):
    projection = from_text(text.replace("IS  NORTH", "IS  NORTH COAST 1974"))
    assert not projection.can_run
    assert projection.results.indicators["e0_male"].values[-1] == 63
    noted(projection.notes, "cannot-run", "NORTH COAST 1974")


def test_missing_pages_and_long_periods_leave_notes(text):
    noted(from_text(text[: text.index("POPULATION BY SINGLE")]).notes, "no-results")
    noted(from_text(text[: text.rindex("POPULATION BY SINGLE")]).notes, "maybe-cut-off", " 1 ", 2010)
    projection = from_text(text.replace("MAY 2004 -", "MAY 2000 -"))
    assert projection.results.indicators["births"].years == (2010,)
    noted(projection.notes, "flows-missing")


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("52000.", "53000.", ["total-differs", "line 7,", 102500, 103500]),
        (r"52000\.(.*)102500", r"53000.\g<1>103500", ["total-differs", " male", 342830]),
        ("0.2200", "0.3200", ["total-differs", "FERTILITY PATTERN", " 4,", 4.5]),
        (r"60\.00( +64\.00 +4\.000 +120)", r"61.00\1", ["inconsistent-values", ASSUMED]),
        (r"     2003-2004\n", "", ["year-not-covered", "2003-2004"]),
        (r"\n   40 .*", "", ["ages-incomplete", " 40"]),
        (r"(\n    7 +)\d+\.", r"\1******", ["not-a-number", "SINGLE YEAR"]),
        (r"(\n    7 ) +\d+\. +\d+\. +\d+\.", r"\1 1. 1. 2.", ["total-differs", "FIVE-YEAR", " males", " 5 "]),
        (r"BIRTHS +\d+\. +\d+\. +\d+\.", "BIRTHS 1. 1. 2.", ["total-differs", "VITAL", " male"]),
        ("15 MAY  2010", "31 FEB  2010", ["not-a-date", "ENDING DATE"]),
        ("IS  1.04", "IS  9.04", ["out-of-range", "SEX RATIO AT BIRTH IS", 904, 200]),
        (r"(?s)\A(.*)\Z", r"\1\1", ["given-twice", "STARTING DATE"]),
        (r"(?s)\n TOTAL.*", "", ["missing-value", "TOTAL"]),
    ],
)
def test_a_fault_is_refused_with_its_place(text, old, new, fault):
    with refused(*fault):
        from_text(re.sub(old, new, text, count=1))


def test_the_cook_islands_are_read_as_printed(shared):
    projection = read(shared / COOK_ISLANDS)
    expected = json.loads((shared / "expected/projct_cook_islands.json").read_text())
    given, printed = expected["input"], expected["output"]
    assert projection.population.counts.tolist() == [given["base_male"], given["base_female"]]
    assert projection.migration.pattern.female.values.tolist() == given["migration_pattern_female"]
    assert projection.fertility.pattern == MovingPattern(given["asfr_first_year"], given["asfr_last_year"])
    assert projection.mortality.model == "cd-west"
    assert projection.results.years == tuple(range(2016, 2051))
    for year, counts in printed["single_age_population"].items():
        assert projection.results.population[int(year) - 2016].tolist() == [counts["male"], counts["female"]]
    deaths = projection.results.indicators["deaths_female"]
    for start, flows in printed["vital"].items():
        assert deaths.values[deaths.years.index(int(start) + 1)] == flows["deaths"][1]


def men_from(age, projection):
    return projection.results.population[:, 0, age:].sum(axis=1)


def test_the_cook_islands_re_run_to_the_printed_totals(shared):
    totals = re.findall(r"^ TOTAL +\S+ +\S+ +(\S+)", (shared / COOK_ISLANDS).read_text(), re.MULTILINE)
    projection = read(shared / COOK_ISLANDS)
    again = run(projection).results.population.sum(axis=(1, 2))
    assert totals[-1] == "15787."
    np.testing.assert_allclose(again, list(map(float, totals)), rtol=0.0019)
    np.testing.assert_allclose(men_from(75, run(projection)), men_from(75, projection), rtol=0.092)


def test_the_cook_islands_read_the_same_unwrapped_and_wrapped_again(shared):
    text = (shared / COOK_ISLANDS).read_text()
    unwrapped, original = re.sub(r"\n(?=[^ $\n])", "", text), from_text(text)
    for variant in (unwrapped, wrapped_at_words(unwrapped, 78), wrapped_at_column(unwrapped, 80)):
        assert from_text(variant) == original


def test_new_caledonia_has_the_users_own_life_table(shared):
    projection = read(shared / "corpus/mortpak/projct_new_caledonia.txt")
    pattern = projection.mortality.model
    assert (pattern.male_qx[0], pattern.female_qx[-1], len(pattern.male_qx)) == (0.00423, 0.17088, 17)
    stored, again = (one.results.population.sum(axis=(1, 2)) for one in (projection, run(projection)))
    assert stored[-1] == 375_065
    np.testing.assert_allclose(again, stored, rtol=0.005)
    np.testing.assert_allclose(men_from(85, run(projection)), men_from(85, projection), rtol=0.26)


def test_a_users_table_may_have_their_words_above_it_and_an_open_group_and_e0_below():
    text, _ = printout(
        name="EMPIRICAL TABLE\n FROM 2.5% sample, 2013-15", model=MortalityPattern(USER_QX, USER_QX)
    )
    ending = "   75+  1.00000  1.00000\n DERIVED E(0)  61.37  61.90\n THE CHOSEN FERTILITY"
    projection = from_text(text.replace("THE CHOSEN FERTILITY", ending))
    assert projection.mortality.model == MortalityPattern(USER_QX, USER_QX)
