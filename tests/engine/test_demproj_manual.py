"""The engine against the DemProj 4 manual (Stover and Kirmeyer) and the UN's Westlands example (2016).

The expected values are printed figures, or plain loops written from the manual's equations.
"""

import math

import numpy as np
import pytest
from attrs import evolve
from hypothesis import given
from hypothesis import strategies as st

import popbridge
from popbridge.analysis.yearly_figures import Figures
from popbridge.demography.model_life_tables import model_life_table
from popbridge.demography.mortality_levels import family_survivorship
from popbridge.demography.names import FAMILIES
from popbridge.engine.mortality import survival_ratios
from popbridge.engine.urban import urban_notes
from popbridge.model import (
    SEXES,
    CoaleTrussell,
    Fertility,
    Migration,
    Mortality,
    Population,
    Projection,
    SexAgeSeries,
    SexSeries,
    Urban,
    UrbanGrowth,
)
from popbridge.scenarios.new import new
from support import FIXTURES, noted

EXAMPLE = popbridge.read(FIXTURES / "example.pjn.json")
METHODS = ("calendar", "midyear", "demproj4", "five-year")
TABLE_2_RATES = [84, 202, 203, 143, 97, 34, 5]


def results_of(projection=EXAMPLE, **changes):
    return popbridge.run(evolve(projection, **changes)).results


def series_of(projection, name, **view):
    return np.array(list(popbridge.indicators(projection, [name], **view)[name].values()))


def person_years(sex, e0, family="cd-north"):
    return family_survivorship(family, sex, e0).person_years[0]


def assert_balanced(results):
    totals = results.population.sum(axis=(1, 2))
    flows = results.births + (results.migrants - results.deaths).sum(axis=(1, 2))
    assert np.diff(totals) == pytest.approx(flows[1:], abs=1e-9 * totals.max())
    assert results.population.min() >= 0


@pytest.mark.parametrize("family", FAMILIES)
def test_computed_life_expectancies_equal_the_inputs(family):
    projection = evolve(EXAMPLE, mortality=evolve(EXAMPLE.mortality, model=family))
    assert series_of(projection, "e0_male") == pytest.approx(np.linspace(60, 70, 31), abs=0.05)
    assert series_of(projection, "e0_female") == pytest.approx(np.full(31, 66), abs=0.05)


def test_a_cohort_lives_as_long_as_its_life_expectancy():
    """One year's girls, followed through the engine until none are left."""
    people = np.zeros((2, 81))
    people[1, 0] = 1
    projection = evolve(EXAMPLE, final_year=2220, population=Population(*people), fertility=Fertility(0))
    lived = results_of(projection).population.sum() * person_years("female", 66)[0]
    assert lived == pytest.approx(66, abs=0.05)


def test_maputos_survival_ratios_come_from_its_life_expectancies(shared):
    maputo = popbridge.read(shared / "corpus/spectrum/maputo-city-5.63.PJNZ")
    modelled = Mortality(maputo.mortality.life_expectancy, "cd-north")
    ours = 1 - survival_ratios(modelled, maputo.years, maputo.method, 80)
    theirs = 1 - maputo.mortality.survival.dense(maputo.years)
    assert np.median(np.abs(ours / theirs - 1)) < 0.02


@pytest.mark.parametrize("family", ["cd-north", "un-south-asia"])
def test_a_family_as_a_custom_table_gives_the_same_totals(family, command, tmp_path):
    for name in ("custom.f", "custom.m"):
        assert command("lifetable", family, "-o", tmp_path / name).exit_code == 0
    given = {
        "first_year": 2020,
        "final_year": 2050,
        "tfr": 4.5,
        "e0_male": "2020=60,2050=70",
        "e0_female": 66,
    }
    built_in, custom = (
        new(EXAMPLE.population, model=one, **given) for one in (family, tmp_path / "custom.f")
    )
    for method in METHODS:
        totals = [results_of(one, method=method).population[-1].sum() for one in (built_in, custom)]
        assert totals[1] == pytest.approx(totals[0], rel=0.002)


def test_westlands():
    women = [1084, 922, 793, 706, 623, 528, 442, 355, 277, 223, 181, 145, 111, 92, 67, 41, 18, 6]
    lived = np.array(
        [
            *(469097, 459092, 454840, 450962, 445347, 438622, 431379, 423529, 414509),
            *(403997, 390632, 372490, 346186, 306649, 248840, 172444, 91395, 39221),
        ]
    )
    migrants = -np.array([2.1, 0.9, 0.8, 4, 6.9, 6.4, 4.7, 3.1, 2, 1.3, 0.8, 0.5, 0.3, 0.2, 0.1, 0.1, 0, 0])
    rates = [0.0967, 0.2089, 0.2405, 0.2239, 0.1626, 0.0780, 0.0192]
    staying = lived[-1] / lived[-2:].sum()
    ratios = [lived[0] / 500_000, *(lived[1:-1] / lived[:-2]), staying, staying]
    results = results_of(
        Projection(
            first_year=2010,
            final_year=2015,
            method="five-year",
            population=Population(women, women),
            fertility=Fertility(5 * sum(rates), rates, 104),
            mortality=Mortality(survival=SexAgeSeries(ratios, ratios)),
            migration=Migration(counts=SexAgeSeries(migrants / 5, migrants / 5)),
        )
    )
    printed = [1252, 1060, 912, 782, 690, 607, 515, 431, 345, 268, 215, 172, 134, 98, 74, 46, 22, 7]
    assert results.population[1, 1] == pytest.approx(printed, abs=0.7)
    assert results.births[1] == pytest.approx(2728, abs=0.5)
    assert results.population[1, 1, 0] == pytest.approx(1252.5, abs=0.05)
    assert results.population[1, 1].sum() == pytest.approx(7633.8, abs=0.05)


def rates_by_group(fertility, final_year):
    projection = evolve(EXAMPLE, final_year=final_year, fertility=fertility)
    return 1000 * Figures(projection).fertility_by_group()[:, 1:8]


def test_table_2():
    rates = rates_by_group(Fertility(3.84, TABLE_2_RATES), 2021)[1]
    assert rates == pytest.approx(TABLE_2_RATES)
    assert (100 * rates / rates.sum()).round(1).tolist() == [10.9, 26.3, 26.4, 18.6, 12.6, 4.4, 0.7]


@pytest.mark.parametrize(
    ("survey", "printed"),
    [
        (
            [109, 289, 291, 250, 185, 107, 35],
            [
                [108, 287, 283, 234, 166, 93, 30],
                [105, 279, 254, 181, 111, 54, 16],
                [101, 269, 216, 123, 61, 24, 6],
                [95, 251, 164, 63, 22, 6, 1],
            ],
        ),
        (
            [182, 260, 225, 169, 114, 56, 18],
            [
                # The manual misprints 186 as 161.
                [186, 266, 248, 213, 163, 91, 32],
                [181, 259, 222, 163, 108, 52, 16],
                [174, 248, 186, 108, 57, 22, 6],
                [161, 230, 136, 51, 17, 4, 1],
            ],
        ),
    ],
)
def test_table_a2(survey, printed):
    rates = rates_by_group(Fertility([6, 5, 4, 3], CoaleTrussell(survey)), 2023)
    assert rates == pytest.approx(np.array(printed), abs=1)


BEERS = {
    "first": """0.3333 -0.1636 -0.0210 0.0796 -0.0283; 0.2595 -0.0780 0.0130 0.0100 -0.0045;
        0.1924 0.0064 0.0184 -0.0256 0.0084; 0.1329 0.0844 0.0054 -0.0356 0.0129;
        0.0819 0.1508 -0.0158 -0.0284 0.0115""",
    "second": """0.0404 0.2000 -0.0344 -0.0128 0.0068; 0.0093 0.2268 -0.0402 0.0028 0.0013;
        -0.0108 0.2272 -0.0248 0.0112 -0.0028; -0.0198 0.1992 0.0172 0.0072 -0.0038;
        -0.0191 0.1468 0.0822 -0.0084 -0.0015""",
    "middle": """-0.0117 0.0804 0.1570 -0.0284 0.0027; -0.0020 0.0160 0.2200 -0.0400 0.0060;
        0.0050 -0.0280 0.2460 -0.0280 0.0050; 0.0060 -0.0400 0.2200 0.0160 -0.0020;
        0.0027 -0.0284 0.1570 0.0804 -0.0117""",
    "last": """-0.0015 -0.0084 0.0822 0.1468 -0.0191; -0.0038 0.0072 0.0172 0.1992 -0.0198;
        -0.0028 0.0112 -0.0248 0.2272 -0.0108; 0.0013 0.0028 -0.0402 0.2268 0.0093;
        0.0068 -0.0128 -0.0344 0.2000 0.0404""",
}


def section_a(groups):
    panels = [("first", 0), ("second", 0), *(("middle", g - 2) for g in range(2, 15)), ("last", 12)]
    return [
        sum(float(weight) * groups[start + i] for i, weight in enumerate(row.split()))
        for name, start in panels
        for row in BEERS[name].split(";")
    ] + [groups[16]]


def section_b(lived):
    """Survival into ages 0 to 80, then staying in 80+."""
    ratios = [lived[0]] + [lived[age] / lived[age - 1] for age in range(1, 6)]
    for start in range(5, 80, 5):
        ratios += [(sum(lived[start + 5 : start + 10]) / sum(lived[start : start + 5])) ** 0.2] * 5
    return [*ratios, (sum(lived[85:]) / sum(lived[80:])) ** 0.2]


def test_demproj4_is_chapter_v():
    shares = [9, 7, 6, 10, 18, 15, 10, 7, 5, 4, 3, 2, 1.5, 1, 0.7, 0.5, 0.3]
    net = [lambda t: 20_000 - 1000 * t, lambda t: -8000]
    migration = Migration(SexSeries({2020: 20_000, 2050: -10_000}, -8000), SexAgeSeries(shares, shares))
    fertility = Fertility({2020: 4.5, 2050: 3}, TABLE_2_RATES, 103)
    results = results_of(method="demproj4", migration=migration, fertility=fertility)

    pop = [section_a(groups) for groups in EXAMPLE.population.counts]
    for t in range(1, 31):
        sr = [section_b(person_years("male", 60 + t / 3)), section_b(person_years("female", 66))]
        migr = [
            [net[s](t - 1) * shares[a // 5] / 100 / (5 if a < 80 else 1) for a in range(81)] for s in (0, 1)
        ]
        now, died = [[0] * 81, [0] * 81], 0
        for s in (0, 1):
            for a in range(1, 82):
                deaths = (pop[s][a - 1] + migr[s][a - 1] / 2) * (1 - sr[s][a])
                now[s][min(a, 80)] += pop[s][a - 1] + migr[s][a - 1] - deaths
                died += deaths
        births = sum(
            (4.5 - 0.05 * t) * TABLE_2_RATES[a // 5 - 3] / 768 / 5 * now[1][a] for a in range(15, 50)
        )
        for s, share in enumerate((103 / 203, 100 / 203)):
            deaths = (births * share + migr[s][0] / 2) * (1 - sr[s][0])
            now[s][0] = births * share + migr[s][0] - deaths
            died += deaths
        pop = now
        assert results.population[t] == pytest.approx(np.array(pop), rel=1e-9)
        assert (results.births[t], results.deaths[t].sum()) == pytest.approx((births, died), rel=1e-9)


SINGLE = evolve(EXAMPLE, population=Population(*results_of().population[0]))
TOWN = Population(*SINGLE.population.counts * np.interp(range(81), [0, 25, 80], [0.2, 0.45, 0.15]))


def section_g(total, targets):
    """The urban population by age, given its total in each year."""

    def logit(share):
        return 0.5 * np.log(share / (1 - share))

    urban = [TOWN.counts]
    for t in range(1, len(total)):
        increase = logit(targets[t] / total[t].sum()) - logit(targets[t - 1] / total[t - 1].sum())
        odds = np.exp(2 * (logit(urban[-1] / total[t - 1]) + increase))
        first = total[t] * odds / (1 + odds)
        urban.append(first * targets[t] / first.sum())
    return np.array(urban)


def test_urban_by_percent():
    start = 100 * TOWN.counts.sum() / SINGLE.population.counts.sum()
    results = results_of(SINGLE, urban=Urban(TOWN, {2020: start, 2050: 60}))
    targets = results.population.sum(axis=(1, 2)) * np.linspace(start, 60, 31) / 100
    assert results.urban == pytest.approx(section_g(results.population, targets), rel=1e-9)


@pytest.mark.parametrize("weight", [None, 0, 0.4, 1])
def test_urban_by_growth_rate_difference(weight):
    results = results_of(SINGLE, urban=Urban(TOWN, growth=UrbanGrowth(4.6, 2.1, weight)))
    total, urban = results.population.sum(axis=(1, 2)), [TOWN.counts.sum()]
    for t in range(1, 31):
        observed = max(1 - t / 25, 0) if weight is None else weight
        urgd = observed * 0.025 + (1 - observed) * (0.044 - 0.028 * urban[-1] / total[t - 1])
        urban.append(urban[-1] * (total[t] + urgd * (total[t - 1] - urban[-1])) / total[t - 1])
    assert results.urban == pytest.approx(section_g(results.population, urban), rel=1e-9)


def test_an_urban_population_that_is_rescaled_gets_a_note():
    (note,) = urban_notes(evolve(SINGLE, urban=Urban(TOWN, 50)))
    noted([note], "urban-rescaled", "32.54%", "50%")
    share = 100 * TOWN.counts.sum() / SINGLE.population.counts.sum()
    assert urban_notes(evolve(SINGLE, urban=Urban(TOWN, round(share, 1)))) == []


def by_group(values):
    return st.lists(values, min_size=34, max_size=34).map(lambda row: np.reshape(row, (2, 17)))


@given(
    people=by_group(st.integers(0, 10**6) | st.just(0)),
    shares=by_group(st.floats(0, 1) | st.sampled_from([0, 1])),
    percent=st.none() | st.lists(st.floats(0, 100) | st.sampled_from([0, 100]), min_size=3, max_size=3),
    growth=st.tuples(st.floats(-25, 25), st.floats(-25, 25)),
    net=st.integers(-(10**6), 10**6),
    method=st.sampled_from(METHODS),
)
def test_urban_and_rural_add_up_and_are_never_negative(people, shares, percent, growth, net, method):
    town = Population(*people * shares)
    points = percent and dict(zip((2020, 2035, 2050), percent, strict=True))
    results = results_of(
        population=Population(*people),
        method=method,
        migration=Migration(SexSeries(net, net)),
        urban=Urban(town, points, None if percent else UrbanGrowth(*growth)),
    )
    assert results.urban.min() >= 0
    assert results.rural.min() >= 0
    assert results.urban + results.rural == pytest.approx(results.population, rel=1e-12)
    urban, total = results.urban.sum(axis=(1, 2)), results.population.sum(axis=(1, 2))
    if percent:
        wanted = np.interp(results.years, (2020, 2035, 2050), percent) / 100
        assert urban == pytest.approx(total * wanted, abs=1e-3)
    else:
        assert urban[0] == pytest.approx(town.counts.sum(), abs=1e-3)


def structure(people):
    """The indicators that one year's [sex, age] gives."""
    ages, women = people.sum(axis=0), people[1, 15:50].sum()
    return {
        "total_population": ages.sum(),
        "population_0_4": ages[:5].sum(),
        "population_5_14": ages[5:15].sum(),
        "population_15_64": ages[15:65].sum(),
        "population_65_plus": ages[65:].sum(),
        "population_6_11": ages[6:12].sum(),
        "dependency_ratio": (ages[:15].sum() + ages[65:].sum()) / ages[15:65].sum(),
        "median_age": np.interp(ages.sum() / 2, np.cumsum([0, *ages]), range(82)),
    } | (
        {"child_woman_ratio": ages[:5].sum() / women, "sex_ratio": 100 * people[0].sum() / people[1].sum()}
        if people.any(axis=1).all()
        else {}
    )


def test_every_indicator_of_section_iii_f():
    projection = popbridge.run(
        evolve(
            SINGLE,
            fertility=Fertility(3.84, TABLE_2_RATES, 105),
            migration=Migration(SexSeries(3000, -1000)),
            urban=Urban(TOWN, growth=UrbanGrowth(4, 2), urban_name="Coast", rural_name="Inland"),
        )
    )

    def assert_equal(expected, rel=1e-9, **view):
        found = popbridge.indicators(projection, expected, **view)
        assert {name: found[name][2035] for name in expected} == pytest.approx(expected, rel=rel)

    before, now = projection.results.population[14:16]
    mean = (before.sum() + now.sum()) / 2
    rates = np.repeat(TABLE_2_RATES, 5) / 1000
    # Under this method the year's migrants come after its births.
    mothers = now[1, 15:50] - projection.results.migrants[15, 1, 15:50]
    births = rates @ (before[1, 15:50] + mothers) / 2
    deaths = before.sum() + births + 2000 - now.sum()
    growth = (now.sum() - before.sum()) / mean
    male, female = (model_life_table("cd-north", sex, e0) for sex, e0 in zip(SEXES, (65, 66), strict=True))
    assert_equal(
        structure(now)
        | {"births": births, "deaths": deaths, "net_migration": 2000, "tfr": 3.84, "grr": 3.84 / 2.05}
        | {"cbr": 1000 * births / mean, "cdr": 1000 * deaths / mean, "rni": 100 * (births - deaths) / mean}
        | {"growth_rate": 100 * growth, "doubling_time": math.log(2) / growth}
        | {"mean_age_of_childbearing": np.average(np.arange(17.5, 50, 5), weights=TABLE_2_RATES)}
        | {"e0_male": 65, "e0_female": 66, "e0": np.average([65, 66], weights=now.sum(axis=1))}
    )
    from_life_tables = {
        "nrr": np.dot(TABLE_2_RATES, female.Lx[4:11]) / 1000 / 100_000 / 2.05,
        "imr": 1000 * (105 * male.qx[0] + 100 * female.qx[0]) / 205,
        "u5mr": 1000 - (105 * male.lx[2] + 100 * female.lx[2]) / 205 / 100,
    }
    assert_equal(from_life_tables, rel=1e-3)
    boys = births * 105 / 205
    male_deaths = before[0].sum() + boys + 3000 - now[0].sum()
    assert_equal(structure(now * [[1], [0]]) | {"births": boys, "deaths": male_deaths, "e0": 65}, sex="male")
    assert_equal({"imr": 1000 * female.qx[0]}, rel=1e-3, sex="female")
    coast = projection.results.urban[15]
    assert_equal({"percent_urban": 100 * coast.sum() / now.sum()})
    assert_equal(structure(coast), region="coast")
    assert_equal(structure((now - coast) * [[0], [1]]), region="Inland", sex="female")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("span", [150, 500])
def test_a_long_projection_grows_at_lotkas_rate(method, span):
    fertility, mortality = Fertility(3.84, TABLE_2_RATES), Mortality(SexSeries(60, 66), "cd-north")
    projection = evolve(
        EXAMPLE, final_year=2020 + span, method=method, fertility=fertility, mortality=mortality
    )
    daughters = np.repeat(TABLE_2_RATES, 5) / 2050 * person_years("female", 66)[15:50]
    rates = np.linspace(0.03, 0, 3001)
    lotka = np.interp(1, np.exp(-np.outer(rates, np.arange(15.5, 50))) @ daughters, rates)
    # DemProj 4 counts births from the women at the end of the year, which brings them half a year forward.
    assert series_of(projection, "growth_rate")[-1] == pytest.approx(100 * lotka, rel=0.025)
    assert_balanced(results_of(projection))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("open_age", [65, 99, 130])
def test_the_open_age_does_not_reach_the_younger_ages(method, open_age):
    if method == "five-year" and open_age == 99:
        open_age = 95
    people = np.array([person_years(sex, 60) * np.exp(-0.02 * np.arange(131)) * 1e5 for sex in SEXES])

    def closed_at(age):
        counts = np.column_stack((people[:, :age], people[:, age:].sum(axis=1)))
        migration = Migration(SexSeries(2000, 1000))
        return evolve(EXAMPLE, method=method, population=Population(*counts), migration=migration)

    projection = closed_at(open_age)
    results, usual = results_of(projection), results_of(closed_at(80))
    young = 60 // projection.step
    assert results.ages[-1] == open_age
    assert results.population[..., :young] == pytest.approx(usual.population[..., :young], rel=1e-9)
    if method == "five-year":
        # The UN's rule: the two oldest groups share T(open) / T(open - 5).
        lived = person_years("female", 66)
        survivors = (
            results.population[-2, 1, -2:].sum() * lived[open_age:].sum() / lived[open_age - 5 :].sum()
        )
        assert results.population[-1, 1, -1] == pytest.approx(survivors + results.migrants[-1, 1, -1])
    else:
        assert results.population[-1].sum() == pytest.approx(usual.population[-1].sum(), rel=0.005)
    assert_balanced(results)
    if method != "demproj4":
        assert series_of(projection, "e0_female") == pytest.approx(66, abs=0.05)


@pytest.mark.parametrize("method", METHODS)
def test_more_emigrants_than_people_are_trimmed(method):
    results = results_of(method=method, migration=Migration(SexSeries(-900_000, -10_000)))
    assert_balanced(results)
    assert results.population[-1, 0].min() == 0
    noted(results.notes, "trimmed")


def test_the_amount_trimmed_is_the_emigrants_who_were_not_there():
    results = results_of(migration=Migration(SexSeries(-900_000, -10_000)))
    stayed = 30 * 910_000 + results.migrants[1:].sum()
    noted(results.notes, "trimmed", f"{stayed:,.0f}")
