import io
from datetime import date

import numpy as np
import pandas
import pytest
from attrs import evolve

import popbridge
from builders import random_projection
from chart_builders import EXAMPLE, example, results_only
from popbridge import results_table
from popbridge.changes.open_age import computed_open_age_notes
from popbridge.demography.splitting import close_at
from popbridge.model import Mortality, Population, SexAgeSeries, SexSeries
from support import FIXTURES, noted, refused

METHODS = ("calendar", "midyear", "demproj4", "five-year")


@pytest.mark.parametrize("method", METHODS)
def test_the_tables_by_age_balance_the_population(method):
    projection = popbridge.run(random_projection(3, method=method))
    before, year = projection.results.years[:2]
    people = [sum(results_table(projection, "population", year=one)["value"]) for one in (before, year)]
    deaths, migrants = (
        sum(results_table(projection, one, year=year)["value"]) for one in ("deaths", "migrants")
    )
    assert people[1] == pytest.approx(people[0] + projection.results.births[1] - deaths + migrants)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("make", [example, lambda method: random_projection(5, method=method)])
def test_a_life_table_gives_the_life_expectancy_that_is_shown(make, method):
    projection = make(method=method)
    year = projection.final_year
    table = results_table(projection, "life-table", year=year, sex="female")
    assert table["ex"][0] == pytest.approx(popbridge.indicators(projection)["e0_female"][year], abs=1e-3)
    assert min(table["dx"]) >= 0
    assert sum(table["dx"]) == pytest.approx(100_000)


def test_a_familys_table_is_the_one_that_lifetable_prints(command):
    shown = command("show", EXAMPLE, "--table", "life-table", "--year", 2020, "--sex", "male", "--csv").stdout
    own = command("lifetable", "cd-north", "--sex", "male", "--e0", 60, "--open-age", 80, "--csv").stdout
    ours, theirs = (pandas.read_csv(io.StringIO(text)) for text in (shown, own))
    assert list(ours) == ["year", "sex", *theirs]
    assert ours.iloc[:, 2:].to_numpy() == pytest.approx(theirs.to_numpy(), rel=1e-5)


@pytest.mark.parametrize("family", ["cd-south", "un-far-east"])
def test_a_familys_tables_reach_every_life_expectancy(family):
    e0 = {2020: 20, 2050: 100}
    table = results_table(example(mortality=Mortality(SexSeries(e0, e0), family)), "life-table", sex="male")
    assert table["ex"][::18] == pytest.approx(np.linspace(20, 100, 31), abs=1e-6)


def test_a_constant_death_rate_comes_back_from_its_ratios():
    rate = 0.02
    ratios = [(1 - np.exp(-rate)) / rate, *[np.exp(-rate)] * 81]
    table = results_table(
        example(mortality=Mortality(survival=SexAgeSeries(ratios, ratios))), "life-table", year=2030
    )
    assert table["mx"] == pytest.approx([rate] * 36, rel=2e-3)
    assert table["ex"] == pytest.approx([1 / rate] * 36, rel=1e-3)


def test_what_a_projection_lacks_is_refused():
    for table in ("deaths", "migrants", "life-table"):
        with refused("missing-assumption" if table == "life-table" else "missing-results"):
            results_table(results_only(), table)
    with refused("missing-results", 2020):
        results_table(example(method="five-year"), "deaths", year=2020)


def test_show_obeys_or_refuses_a_year(command, tmp_path):
    def years(*arguments):
        lines = command("show", EXAMPLE, "--indicator", "tfr", "--csv", *arguments).stdout.splitlines()
        return [int(line[:4]) for line in lines[1:]]

    assert years("--year", 2041, "--year", 2023) == [2023, 2041]
    assert years("--since", 2033, "--every", 10) == [2033, 2043, 2050]
    popbridge.write(example(method="five-year"), tmp_path / "five.pjn.json")
    result = command("show", EXAMPLE, tmp_path, "--year", 2023)
    assert (result.exit_code, result.stdout) == (2, "")
    noted(result.faults, "year-not-covered", 2023, "2020, 2025", file="five.pjn.json")


@pytest.mark.parametrize("table", ["summary", "population", "fertility", "deaths", "migrants", "life-table"])
def test_a_printed_table_states_the_true_date(command, tmp_path, table):
    popbridge.write(example(base_date=date(2020, 1, 1)), tmp_path / "a.pjn.json")
    assert "Populations are at 1 January." in command("show", tmp_path, "--table", table).stdout


def test_stored_rates_are_labelled_with_their_gap(command, tmp_path):
    done = popbridge.run(example())
    popbridge.write(
        evolve(done, results=evolve(done.results, indicators={"tfr": {2020: 5}})), tmp_path / "a.pjn.json"
    )
    result = command("show", tmp_path, "--indicator", "tfr", "--indicator", "e0")
    assert "The file's own figures are shown for total fertility rate." in result.stdout
    noted(result.notes, "stored-figures-shown", 2020, "5.00, 11.1%", "4.50")
    by_age = command("show", tmp_path, "--table", "fertility")
    noted(by_age.notes, "stored-figures-shown", 2020, "4.50, 10.0%", "5.00")
    assert "own figures" not in command("show", tmp_path, "--since", 2021).output


def test_a_sums_life_table_says_that_its_life_expectancy_is_not_the_mean_shown():
    notes = []
    results_table(popbridge.aggregate(FIXTURES / "regions"), "life-table", year=2020, notes=notes)
    noted(notes[-1:], "stored-figures-shown", 2020, "mean")


def test_a_low_open_age_is_warned_of_wherever_results_are_computed(command, tmp_path):
    people = Population(*close_at(example().population.counts, 14))
    popbridge.write(example(population=people), path := tmp_path / "a.pjn.json")
    (note,) = computed_open_age_notes(popbridge.run(path))
    for arguments in (("show", path), ("extract", path, "-o", "-")):
        assert command(*arguments).stderr.count(note.message[:40]) == 1


def test_flows_that_end_on_1_january_are_not_passed_off_as_that_years(command, tmp_path):
    popbridge.write(example(base_date=date(2020, 1, 1)), path := tmp_path / "a.pjn.json")
    said = "rates of the year before"
    assert said in command("show", path).stdout
    noted(command("show", path, "--csv").notes, "flows-of-year-before")
    noted(command("extract", path, "-o", "-").notes, "flows-of-year-before")
    assert said not in command("show", EXAMPLE).output
