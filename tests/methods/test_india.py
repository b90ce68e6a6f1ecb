"""The figures of Rees (1984), Working Paper 389, School of Geography, University of Leeds."""

import numpy as np
import pytest
from attrs import evolve

import popbridge
from popbridge.methods import minimal
from support import FIXTURES

FOLDER = FIXTURES / "minimal"
AREAS = ("All India", "Andhra Pradesh", "Kerala", "Uttar Pradesh", "Rest of India")
CENSUS_1971 = (548160, 43503, 21347, 88341, 394969)
CENSUS_1981 = (683782, 53404, 25403, 110858, 494117)
TABLE_2 = {
    1981: (688872, 53773, 25552, 111709, 497844),
    1982: (704372, 54897, 26004, 114300, 509195),
    1983: (720220, 56045, 26465, 116952, 520805),
    1984: (736425, 57216, 26934, 119665, 532679),
    1985: (752995, 58412, 27410, 122442, 544824),
    1986: (769937, 59633, 27895, 125282, 557246),
    1987: (787261, 60879, 28389, 128189, 569951),
    1988: (804974, 62151, 28891, 131163, 582946),
    1989: (823086, 63450, 29402, 134206, 596237),
    1991: (860541, 66130, 30452, 140506, 623736),
    1996: (961808, 73335, 33245, 157578, 698159),
    2001: (1074991, 81326, 36293, 176725, 781462),
    2006: (1201494, 90187, 39620, 198199, 874704),
    2011: (1342883, 100014, 43253, 222282, 979072),
    2016: (1500910, 110911, 47219, 249291, 1095894),
    2021: (1677535, 122996, 51548, 279582, 1226654),
}


@pytest.fixture(scope="module")
def india():
    return popbridge.read(FOLDER / "india.pjn.json")


@pytest.fixture(scope="module")
def pairs():
    return minimal.read_schedules(FOLDER / "india-schedules.csv", [])


def millions(projection):
    return popbridge.run(projection).results.population.sum(axis=(1, 2)) / 1e6


def test_table_2_from_the_rounded_growth_rates():
    # He counts four months from the census to mid-year.
    census = 1981 + 181 / 365 - 4 / 12
    counts = {area: {census: people} for area, people in zip(AREAS, CENSUS_1981, strict=True)}
    rates = dict(zip(AREAS, (2.25, 2.09, 1.77, 2.32, 2.28), strict=True))
    found = minimal.extrapolate(counts, "geometric", 2021, rate=rates, on=(7, 1)).populations
    for year, printed in TABLE_2.items():
        # He rounds 1981 to thousands, and that error grows with the population.
        assert [found[area][year] for area in AREAS] == pytest.approx(printed, abs=2)
    assert round(found["All India"][2021]) == 1_677_534
    by_days = minimal.extrapolate(FOLDER / "india-censuses.csv#area=All India", "geometric", 2021, rate=2.25)
    excess = by_days.populations["All India"][2021] / (1000 * found["All India"][2021]) - 1
    assert round(100 * excess, 3) == 0.002


def test_the_exact_census_dates_give_his_rounded_growth_rates():
    growth = minimal.growth_rates(FOLDER / "india-censuses.csv")
    assert [round(1000 * np.expm1(one.rate / 100), 1) for one in growth.values()] == [
        22.5,
        20.9,
        17.7,
        23.2,
        22.8,
    ]
    assert round(100 * np.expm1(growth["All India"].rate / 100), 3) == 2.255


def test_table_4_from_the_printed_shares():
    shares = zip(AREAS[1:], (7.94, 3.89, 16.12, 72.05), (7.81, 3.72, 16.21, 72.26), strict=True)
    counts = {area: {1971: first, 1981: last} for area, first, last in shares}
    found = minimal.share_out(counts, "shift-share", 2021, parent=100).populations
    # He prints 7.30 for the first, with which his column adds up to 100.01.
    assert [found[area][2021] for area in counts] == pytest.approx([7.29, 3.04, 16.57, 73.10])


def test_table_4_from_the_censuses():
    counts = {area: {1971: a, 1981: b} for area, a, b in zip(AREAS, CENSUS_1971, CENSUS_1981, strict=True)}
    found = minimal.share_out(counts, "shift-share", 2021, parent=1_653_000).populations
    shares = {
        year: [100 * found[a][year] / found["All India"][year] for a in AREAS[1:]] for year in (1981, 2021)
    }
    assert shares[1981] == pytest.approx([7.81, 3.72, 16.21, 72.26], abs=0.005)
    # His shifts are rounded to 0.01, and taken four times.
    assert shares[2021] == pytest.approx([7.30, 3.04, 16.57, 73.10], abs=0.045)
    assert [round(found[area][2021] / 1000) for area in AREAS[1:]] == [121, 50, 274, 1208]
    assert shares[2021] == pytest.approx([7.31, 3.00, 16.60, 73.10], abs=0.005)
    dated = minimal.share_out(FOLDER / "india-censuses.csv", "shift-share", 2021, parent=1653e6).populations
    assert [dated[area][2021] / 1653e4 for area in AREAS[1:]] == pytest.approx(shares[2021], abs=0.02)


@pytest.mark.parametrize(
    ("people", "births", "deaths", "printed"),
    [
        (679.989, 33.3, 14.5, 1372.982),
        (53.129, 33.2, 14.9, 105.563),
        (110.224, 40.3, 20.0, 245.118),
        (25.292, 26.4, 7.5, 41.752),
    ],
)
def test_figure_3(people, births, deaths, printed):
    found = minimal.project_components(
        {"area": {1981: people}},
        2021,
        minimal.CrudeRate(1.1 * births, -0.405, 12, year=1977),
        minimal.CrudeRate(1.1 * deaths, -0.305, 7, year=1977),
    )
    assert round(found.populations["area"][2021], 3) == printed


def test_figure_3_from_the_table_of_rates():
    trends = {"birth_trend": -0.405, "birth_floor": 12, "death_trend": -0.305, "death_floor": 7}
    found = minimal.project_components(
        FOLDER / "india-crude-rates.csv", 2021, on=(1, 1), **trends
    ).populations
    # Table 6 has another death rate for Andhra Pradesh than the figure.
    assert [round(found[area][2021] / 1e6, 3) for area in AREAS[:4]] == [1372.982, 108.278, 41.752, 245.118]


def test_the_cohort_model_by_his_equations(india, pairs):
    projection = popbridge.run(minimal.between_schedules(india, pairs))
    assert projection.results.births[1] / 1e6 == pytest.approx(121.6, abs=0.05)
    assert millions(projection)[[1, -1]] == pytest.approx([751.5, 1207.4], rel=1e-3)
    assert millions(projection)[[1, -1]] == pytest.approx([751.6, 1207.7], abs=0.05)
    states = minimal.regional_projections(india, FOLDER / "india-states.csv", schedules=pairs)
    assert [millions(state)[-1] for state in states[:3]] == pytest.approx([92.0, 42.2, 222.3], abs=0.05)


def test_the_first_periods_schedules_are_those_of_figure_6(india, pairs):
    projection = minimal.between_schedules(india, pairs)
    survival = projection.mortality.survival
    assert survival.female.values[1, [0, 1, 2, -1]] == pytest.approx(
        [0.86976, 0.93179, 0.97243, 0.42140], abs=6e-6
    )
    rates = 5 * projection.fertility.pattern.values[1984 - 1981]
    assert rates == pytest.approx([377.3, 1136.8, 1198.6, 892.2, 565.0, 288.3, 81.6], abs=0.06)


def test_survival_taken_one_age_late_gives_his_figure_8(india, pairs):
    def late(pair):
        return {level: [ratios[0], *ratios[:-1]] for level, ratios in pair.items()}

    pairs = evolve(pairs, male=late(pairs.male), female=late(pairs.female))
    nation = minimal.between_schedules(india, pairs)
    assert millions(nation)[[1, -1]] == pytest.approx([748.216, 1145.493], rel=1e-3)
    states = minimal.regional_projections(india, FOLDER / "india-states.csv", schedules=pairs)
    assert [millions(state)[1] for state in states] == pytest.approx(
        [58.173, 27.916, 123.040, 540.417], rel=1e-3
    )
    assert [millions(state)[-1] for state in states[:3]] == pytest.approx([86.305, 42.129, 204.233], rel=2e-3)
    found = [*millions(nation)[[1, -1]], *(millions(state)[-1] for state in states[:3])]
    assert found == pytest.approx([748.1, 1144.8, 86.3, 42.2, 204.2], abs=0.05)
