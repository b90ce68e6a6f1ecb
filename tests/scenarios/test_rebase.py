import csv
import io
from datetime import date

import numpy as np
import pytest
from attrs import evolve
from hypothesis import given, settings
from hypothesis import strategies as st

import popbridge as pb
from builders import example, random_projection
from popbridge.analysis.people_on_day import on_day
from popbridge.demography.splitting import close_at, group_by_five
from popbridge.io.numbers import DECIMAL_UNCLEAR
from popbridge.tables import TableOptions
from support import FIXTURES, refused

METHODS = ("calendar", "midyear", "demproj4", "five-year")
NATION, CENSUS = FIXTURES / "districts/examplia.pjn.json", FIXTURES / "districts/census.csv"
SHARES = [10, 25, 25, 20, 12, 6, 2]
BY_FIVE = np.linspace(900, 100, 17)
E0 = pb.SexSeries({1998: 50, 2007: 58}, 60)
FORMS = {
    "fertility": [
        pb.Fertility({2000: 5, 2020: 2}, pb.MovingPattern(SHARES, "un-asia")),
        pb.Fertility({2000: 4, 2008: 6, 2020: 2}, pb.MovingPattern(SHARES, SHARES[::-1])),
        pb.Fertility(3, pb.MovingPattern(SHARES, "un-arab"), {2003: 103, 2030: 110}),
        pb.Fertility({2000: 6, 2012: 3}, pb.CoaleTrussell([109, 289, 291, 250, 185, 107, 35])),
        pb.Fertility(3, {2000: SHARES, 2018: np.array(SHARES[::-1]) / 100}),
    ],
    "mortality": [
        pb.Mortality(E0, "cd-west", gains="fast"),
        pb.Mortality(E0, "un-general"),
        pb.Mortality(pb.SexSeries(np.linspace(45, 70, 21), 66), "cd-north", gains="slow"),
    ],
    "migration": [
        None,
        pb.Migration(pb.SexSeries({2000: 500, 2020: -300}, 100)),
        pb.Migration(
            pb.SexSeries(400, 100), pb.SexAgeSeries({2000: BY_FIVE, 2020: BY_FIVE[::-1] / 9}, BY_FIVE)
        ),
        pb.Migration(counts=pb.SexAgeSeries(BY_FIVE, {2002: BY_FIVE, 2016: -BY_FIVE / 9})),
        pb.Migration(rates=pb.SexAgeSeries(BY_FIVE / 1e5, {2000: -BY_FIVE / 1e5, 2020: BY_FIVE / 1e5})),
    ],
}


def urban_forms(people):
    part = pb.Population(*people.counts * np.linspace(0.2, 0.5, people.counts.shape[1]))
    return [
        pb.Urban(percent={2000: 30, 2020: 50}),
        pb.Urban(part, percent={2000: 30, 2020: 50}),
        pb.Urban(part, growth=pb.UrbanGrowth(4, 1)),
        pb.Urban(part, growth=pb.UrbanGrowth(4, 1, {2000: 1, 2015: 0.2})),
    ]


@settings(max_examples=60)
@given(st.integers(0, 999), st.sampled_from(METHODS), st.integers(0, 20), st.data())
def test_with_no_census_the_later_years_are_reproduced(seed, method, later, data):
    whole = random_projection(seed, method=method, span=20)
    forms = FORMS | {"urban": urban_forms(whole.population)}
    drawn = {name: data.draw(st.sampled_from([getattr(whole, name), *some])) for name, some in forms.items()}
    whole = pb.run(evolve(whole, **drawn))
    row = later // whole.step
    rebased = pb.rebase(whole, 2000 + row * whole.step)
    assert rebased.results.years == whole.results.years[row:]
    for name, skipped in (("population", 0), ("urban", 0), ("births", 1), ("deaths", 1), ("migrants", 1)):
        if (old := getattr(whole.results, name)) is not None:
            new = getattr(rebased.results, name)
            np.testing.assert_allclose(
                new[skipped:], old[row + skipped :], rtol=1e-9, atol=1e-7, err_msg=name
            )


def test_assumptions_keep_their_form():
    later = pb.rebase(example(), 2035)
    assert later.fertility.tfr == pb.Series([3.5, 2.5], [2035, 2050])
    assert (later.fertility.pattern, later.mortality.model) == ("un-sub-saharan-africa", "cd-north")


def test_south_africas_stored_years_are_reproduced(shared):
    whole = pb.read(shared / "corpus/spectrum/south-africa-6.44.PJNZ")
    stored = whole.results.population[2022 - whole.first_year :]
    np.testing.assert_allclose(pb.rebase(whole, 2022).results.population, stored, rtol=2e-6)


@pytest.mark.parametrize("method", METHODS)
def test_extra_deaths_follow_the_new_base(method):
    whole = pb.run(random_projection(1, method=method, migration=None))
    row = 5 // whole.step
    rebased = pb.rebase(whole, 2005, pb.Population(*1.2 * whole.results.population[row]))
    np.testing.assert_allclose(rebased.results.population, 1.2 * whole.results.population[row:], rtol=1e-9)


def test_only_the_larger_cohort_has_more_extra_deaths():
    whole = pb.run(random_projection(2, migration=None))
    people = whole.results.population[5].copy()
    people[0, 60] *= 2
    rebased = pb.rebase(whole, 2005, pb.Population(*people))
    factors = rebased.extra_deaths.male[2008] / whole.extra_deaths.male[2008]
    np.testing.assert_allclose(factors, np.where(np.arange(81) == 63, 2, 1))


@pytest.mark.parametrize("groups", [13, 17, 21])
def test_a_census_in_other_ages_keeps_its_groups(groups):
    counted = np.array([np.linspace(1.4e6, 2e4, groups)] * 2)
    rows = [f"{5 * i}{'+' if i == groups - 1 else f'-{5 * i + 4}'},{n},{n}" for i, n in enumerate(counted[0])]
    table = io.BytesIO("\n".join(["age,male,female", *rows]).encode())
    people = pb.rebase(example(), 2030, table).population.counts
    shared_groups = min(groups, 17)
    assert people.shape == (2, 81)
    np.testing.assert_allclose(
        close_at(group_by_five(people), shared_groups), close_at(counted, shared_groups)
    )


def test_a_mid_year_census_is_moved_to_the_end_of_the_year():
    whole = pb.run(example())
    people = whole.results.population
    census = pb.Population(*1.03 * on_day(whole, "2030-07-01", []).results.population[0])
    options = TableOptions(date=date(2030, 7, 1))
    rebased = pb.rebase(whole, 2030, census, options=options)
    np.testing.assert_allclose(rebased.population.counts, 1.03 * people[10])
    assert "census-moved" in {note.code for note in rebased.notes}
    gaps = pb.census_gaps(whole, census, options=options)
    np.testing.assert_allclose(gaps.difference, 0.03 * gaps.projected)


def test_a_large_cohort_ages_between_the_census_and_the_projections_day():
    whole = pb.run(example())
    census = whole.results.population[9].copy()
    census[:, 30] *= 2
    on_new_year = TableOptions(date=date(2030, 1, 1))
    moved = pb.rebase(whole, 2030, pb.Population(*census), options=on_new_year).population.male
    np.testing.assert_allclose(moved / whole.results.population[10, 0], np.where(np.arange(81) == 31, 2, 1))
    unmoved = pb.rebase(whole, population=pb.Population(*census), options=on_new_year)
    assert unmoved.first_year == 2029
    np.testing.assert_allclose(unmoved.population.counts, census)


def test_the_urban_share_is_kept_under_a_census():
    whole = random_projection(3)
    whole = pb.run(evolve(whole, urban=urban_forms(whole.population)[1]))
    results = pb.rebase(
        whole, 2005, pb.Population(*whole.results.population[5] * np.linspace(1.3, 0.8, 81))
    ).results
    assert results.urban[0].sum() / results.population[0].sum() == pytest.approx(0.35)
    assert not results.notes


@pytest.mark.parametrize(
    ("projection", "arguments", "code", "figure"),
    [
        (example(), (2060,), "year-not-covered", "2060"),
        (example(), (), "missing-argument", "`year=`"),
        (example(), (2030.5,), "not-a-whole-number", "2030.5"),
        (evolve(example(), method="five-year"), (2022,), "year-between-steps", "2025"),
        (example(), (2030, pb.Population(BY_FIVE, BY_FIVE)), "total-differs", "`popbridge.split_regions()`"),
        (example(), (None, example().population), "census-year-unknown", "`year=`"),
        (NATION, (2025, CENSUS), "choice-not-found", "2025"),
        (NATION, (2025, f"{CENSUS}#year=2022"), "inconsistent-values", "2025"),
        (example(), (2022, FIXTURES / "tables/codps.csv"), "total-differs", "areas"),
    ],
)
def test_refusals(projection, arguments, code, figure):
    with refused(code, figure):
        pb.rebase(projection, *arguments)


def test_a_doubt_in_a_table_of_districts_is_said_once_and_choosing_one_is_not_advised(tmp_path):
    ages = [*(f"{age}-{age + 4}" for age in range(0, 80, 5)), "80+"]
    rows = (f'{area},{age},"200,100","200,200"' for area in ("East", "West") for age in ages)
    (path := tmp_path / "census.csv").write_text("\n".join(["district,age,male,female", *rows, ""]))
    with refused(DECIMAL_UNCLEAR, "`decimal=") as refusal:
        pb.rebase(NATION, 2022, path)
    assert len(refusal.value.faults) == 1
    rebased = pb.rebase(NATION, 2022, f"{path}#decimal=point")
    assert rebased.population.counts.sum() == pytest.approx(34 * 400_300)


def test_the_command_adds_up_districts_and_prints_the_gaps(command, tmp_path):
    out = tmp_path / "out.pjn.json"
    result = command("rebase", NATION, "--year", 2022, "--population", CENSUS, "-o", out, "--csv")
    boys = sum(int(row["M_00_04"]) for row in csv.DictReader(CENSUS.read_text().splitlines()))
    first = next(csv.DictReader(result.stdout.splitlines()))
    assert (first["sex"], first["age"], float(first["counted"])) == ("male", "0", boys)
    assert float(first["projected"]) == pytest.approx(pb.run(NATION).results.population[12, 0, :5].sum())
    assert pb.read(out).population.male[:5].sum() == pytest.approx(boys)
    assert "#date=2022-07-01" in result.stderr
    assert command("verify", out).exit_code == 0


@pytest.mark.parametrize(
    ("own", "day", "year"), [(date(2020, 1, 1), "2024-12-31", 2025), (date(2020, 12, 31), "2025-01-01", 2024)]
)
def test_a_count_at_the_turn_of_the_year_is_not_moved_by_a_year(own, day, year, tmp_path):
    nation = pb.run(evolve(example(), base_date=own))
    people = group_by_five(nation.results.population[year - 2020]).round()
    ages = [*(f"{age}-{age + 4}" for age in range(0, 80, 5)), "80+"]
    rows = (f"{age},{male},{female}" for age, (male, female) in zip(ages, people.T, strict=True))
    (path := tmp_path / "census.csv").write_text("\n".join(["age,male,female", *rows]))
    rebased = pb.rebase(nation, population=f"{path}#date={day}")
    assert rebased.first_year == year
    assert rebased.population.counts.sum() == pytest.approx(people.sum())
