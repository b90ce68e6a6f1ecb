"""Every procedure that has a published or independently computed example, against it."""

import csv
import datetime
import gzip
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from popbridge.demography.dates import decimal_date
from popbridge.demography.life_table import LifeTable
from popbridge.methods import mortpak
from popbridge.methods.mortpak import Censuses, Children, Enumeration, Figure
from popbridge.methods.mortpak.liftb_stable import people_per_birth, survival_ratios
from popbridge.model import Population

UN = {
    "general": "un-general",
    "latin_american": "un-latin-america",
    "south_asian": "un-south-asia",
    "chilean": "un-chile",
}


@pytest.fixture
def example(shared):
    def load(name):
        found = json.loads((shared / "expected" / f"{name}.json").read_text())
        return found.get("cases") or (found["input"], found["output"])

    return load


@pytest.fixture
def child_tables(shared):
    with (shared / "expected" / "match_coale_demeny_child_tables.csv").open() as stream:
        return list(csv.DictReader(stream))


def column(result, name):
    return np.array([getattr(one, name) for one in result.estimates], dtype=float)


def close(found, expected, within):
    assert_allclose(found, np.array(expected, dtype=float), rtol=0, atol=within)


def test_liftb_gives_the_1988_printout(example):
    given, printed = example("liftb_mortpak1988")
    table = mortpak.liftb("mx", given["age"], given["mx"], given["sex"]).table
    close(table.ex, printed["ex"], 0.0013)
    close(table.mx[-1], printed["open_mx"], 2e-5)


def test_liftb_gives_indias_tables(example):
    for case in example("liftb_india_srs_2020_24"):
        given = case["input"]
        table = mortpak.liftb("qx", given["age"], given["qx"], given["sex"]).table
        close(table.lx, case["output"]["lx"], 3)
        close(table.Lx, case["output"]["Lx"], 15)
        close(table.ex, case["output"]["ex"], 0.05)


def test_liftb_gives_the_columns_of_the_translated_fortran(example):
    for case in example("liftb_abacus_reference"):
        expected, (kind,), (sex,) = case["table"], case["input_type"], case["sex"]
        ages = expected["age"][: len(case["input"])]
        table = mortpak.liftb(kind, ages, case["input"], sex, open_age=case["output_open_age"][0]).table
        young = table.ages < 90
        close(table.qx, expected["qx"], 1e-6)
        close(table.ex[young], np.array(expected["ex"])[young], 0.002)
        close(survival_ratios(table)[:17], expected["Sx"][: min(17, table.ages.size - 1)], 1e-4)


def test_stable_gives_the_age_distribution_of_us_women(example):
    given, printed = example("stable_us_females_1991")
    lived = np.array(given["Lx_radix1"])
    lx = np.linspace(1, lived[-1] / (given["open_group_mean_age"] - 85), lived.size)
    people = people_per_birth(LifeTable.from_person_years(np.array(given["age"]), lx, lived), given["r"])
    close(1 / people.sum(), printed["birth_rate"], 1e-8)
    close(people / people.sum(), printed["proportion"], 1e-8)


def test_match_gives_the_1982_latin_american_table(example):
    given, printed = example("match_un1982_latin_male_e35")
    table = mortpak.match(UN[given["family"]], given["sex"], given["e0"])[0].table.closed_at(85)
    close(table.ex, printed["ex"], 0.0006)
    close(table.mx[:-1], printed["mx"][:-1], 5e-5)
    close(mortpak.liftb("mx", printed["age"][:-1], printed["mx"][:-1], "male").table.ex, printed["ex"], 0.004)


def test_match_gives_coale_and_demenys_child_tables(child_tables):
    rows = [row for row in child_tables if row["suspect"] == "0" and row["sex"] != "both"]
    rows = [row for row in rows if float(row["e0"]) > 20]
    assert len(rows) > 175
    for row in rows:
        table = mortpak.match(f"cd-{row['family']}", row["sex"], float(row["q1"]), Figure("qx"))[0].table
        for x in (5, 10, 15, 20):
            close(Figure("qx", 0, x).of(table), row[f"q{x}"], 2e-5)
        # The book closes its tables, and splits ages 1-4, in other ways than MORTPAK.
        close(table.ex[0], row["e0"], 0.51)
        for x in (2, 3):
            close(Figure("qx", 0, x).of(table), row[f"q{x}"], 0.011)


def test_the_extended_families_follow_the_un_tables(shared):
    with gzip.open(shared / "expected" / "un_extended_life_tables_abridged.csv.gz", "rt") as stream:
        rows = [row for row in csv.DictReader(stream) if (row["family"], row["sex"]) == ("CD_East", "male")]
    for e0, within in ((40, 0.026), (90, 0.111)):
        lx = np.array([float(row["lx"]) for row in rows if float(row["e0"]) == e0])
        rates = [float(row["mx"]) for row in rows if float(row["e0"]) == e0]
        table = mortpak.match("cd-east", "male", e0, extended=True)[0].table
        assert_allclose(table.mx[:17], rates[:17], rtol=within)
        assert_allclose(table.lx[:15], lx[:15], rtol=0.01)


def test_bestft_gives_the_un_rewrites_fits(example):
    for case in example("bestft_hertog_reference"):
        fits = mortpak.bestft(UN[case["family"][0]], case["sex"][0], case["input_age"], case["input_qx"]).fits
        close([fit.qx for fit in fits], list(case["qx_by_number_of_components"].values()), 1e-8)


@pytest.mark.parametrize("sex", ["both", "male", "female"])
def test_qfive_gives_panama(example, sex):
    given, printed = example("qfive_panama_1976")
    children = Children(women=given["women"], born=given["ceb"][sex], dead=given["dead"][sex])
    result = mortpak.qfive(children, given["survey_date"], sex=sex, families=["cd-west"])
    assert column(result, "x").tolist() == printed["x"]
    close(column(result, "qx"), printed["qx"][sex], 0.00008)
    close(column(result, "years_before"), printed["years_before_survey"][sex], 0.006)


def test_qfive_gives_mortpaks_sample(example):
    given, printed = example("qfive_mortpak_sample")
    children = Children(mean_born=given["mean_ceb"], mean_surviving=given["mean_surviving"])
    result = mortpak.qfive(children, decimal_date("1974-01", []), 26, families=["un-latin-america"])
    close(column(result, "date"), printed["reference_date"], 0.05)
    close(column(result, "q0_1"), printed["q0"], 0.0002)
    close(column(result, "q0_1")[0], printed["q0"][0], 1e-8)


def test_qfive_gives_malawis_dates(example):
    given, printed = example("qfive_malawi_2008")
    children = Children(women=given["women"], born=given["ceb"], surviving=given["surviving"])
    result = mortpak.qfive(children, given["survey_date"], families=["cd-north"])
    close(column(result, "date"), printed["reference_date"], 0.01)
    close(column(result, "qx")[0], printed["q0_logit"][0], 0.00005)


def test_orphan_gives_bolivia(example):
    given, printed = example("orphan_bolivia_1975")
    alive, pooled = np.array(given["proportion_mother_alive"]), np.array(given["ten_year_proportion"])
    # The pooled proportions give each group's size against the one before.
    sizes = np.cumprod([1, *((alive[:6] - pooled) / (pooled - alive[1:7])), 1])
    result = mortpak.orphan(
        given["respondent_age"],
        alive,
        1975.5,
        28.8,
        method="brass-hill",
        respondents=sizes,
        families=["cd-west"],
    )
    close(column(result, "survival"), printed["l25n_over_l25"], 0.0005)
    close(column(result, "years_before"), [*printed["years_before_survey"], None], 0.05)
    close((column(result, "e0")[4] - 17.5) / 2.5, printed["west_level_at_n40"], 0.1)


def test_orphan_gives_iraq(example):
    given, printed = example("orphan_iraq_1997")
    result = mortpak.orphan(
        given["respondent_age"],
        given["proportion_mother_alive"],
        given["survey_date"],
        given["mean_age_childbearing"],
        standard=dict(zip(given["standard_age"], given["standard_lx"], strict=True)),
        families=["cd-west"],
    )
    close(column(result, "q15_45")[9:], printed["q15_45"], 0.0007)
    close(column(result, "date")[9:], printed["reference_date"], 0.05)


def test_widow_gives_bolivia(example, child_tables):
    given, printed = example("widow_bolivia_1975")
    shares = given["respondent_age"], given["proportion_not_widowed"]
    result = mortpak.widow(*shares, "female", 1975.6, smam_male=25.3, smam_female=23.2, families=["cd-west"])
    assert (result.sex, column(result, "to_age")[1:].tolist()) == ("male", printed["n"])
    close(column(result, "survival")[1:], printed["ln_over_l20"], 0.0005)
    west = [float(row["e0"]) for row in child_tables if (row["family"], row["sex"]) == ("west", "male")]
    close(np.interp(column(result, "e0")[1:], west, range(1, 26)), printed["west_level"], 0.3)


def test_fertpf_is_near_brasss_result_for_bangladesh(example):
    given, printed = example("fertpf_bangladesh_1974")
    survey = Enumeration(given["mean_ceb"], pattern=given["asfr_by_age_at_survey"], age_at_survey=True)
    (found,) = mortpak.fertpf(survey).adjustments
    close(found.factor, printed["adjustment"], 0.02)
    close([found.adjusted.tfr, printed["tfr_adjusted"]], [7.18, 7.24], 0.005)
    close(found.pf_ratios, printed["PF"], 0.05)


def test_benhr_and_cenct_are_near_the_mozambique_workbook(example):
    given, printed = example("benhr_cenct_mozambique_1997_2007")
    censuses, deaths = (
        Censuses(given["pop1"], given["pop2"], 1997.58, 2007.58),
        10 * np.array(given["annual_deaths"]),
    )
    generations, balance = printed["extinct_generations"], printed["growth_balance"]
    found = mortpak.benhr(censuses, deaths, "female", open_ex=generations["open_age_ex"])
    assert_allclose(found.reaching, generations["estimated_population_at_age"], rtol=0.0002)
    close(found.completeness, np.median(generations["completeness"]), 0.006)
    coverage = mortpak.cenct(censuses, deaths)
    close(1 / coverage.coverage, balance["census1_over_census2_coverage"], 0.02)
    close(np.median([fit.completeness for fit in coverage.fits]), balance["death_completeness"], 0.014)


def test_presto_gives_prestons_figure_for_india(example):
    given, printed = example("presto_india_1961_71")
    censuses = Censuses(given["pop1"], given["pop2"], given["date1"], given["date2"])
    standard = mortpak.match("cd-south", "female", 50)[0].table
    fits = mortpak.presto(censuses, standard, "female", l1=86_000, l5=1e5 * given["p5"]).fits
    (fit,) = (fit for fit in fits if [fit.first_age, fit.last_age] == given["ages_fitted"])
    close(fit.table.ex[2], printed["e5_approx"], 0.5)
    close(fit.table.ex[2], 51.08, 0.005)


def test_projct_gives_the_cook_islands(example):
    given, printed = example("projct_cook_islands")
    levels = {
        name: {int(year): value for year, value in one.items()} for name, one in given["assumptions"].items()
    }
    projection = mortpak.projct(
        Population(given["base_male"], given["base_female"]),
        datetime.date(2016, 7, 1),
        2050,
        model="cd-west",
        first_asfr=given["asfr_first_year"],
        last_asfr=given["asfr_last_year"],
        sex_ratio_at_birth=100 * given["sex_ratio_at_birth"],
        migration_pattern=Population(given["migration_pattern_male"], given["migration_pattern_female"]),
        **levels,
    )
    people = np.array([[one["male"], one["female"]] for one in printed["single_age_population"].values()])
    results = projection.results
    assert_allclose(results.population.sum(axis=2), people.sum(axis=2), rtol=0.0027)
    close(results.population[0], people[0], 0.5)
    close(results.population[..., :-1], people[..., :-1], 4)
    close(results.births[1:], [sum(one["births"]) for one in printed["vital"].values()], 2)
    close(projection.fertility.tfr.dense(projection.years)[1:], printed["interpolated"]["tfr"], 0.00051)
    close(results.migrants[1:, 0].sum(axis=1), printed["interpolated"]["migrants_male"], 0.001)
