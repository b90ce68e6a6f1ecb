"""Each procedure finds the truth of a simulated population."""

import datetime
import itertools

import numpy as np
import pytest
from attrs import astuple
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mortpak_simulation as true
from popbridge.demography.graduation import single_age_table
from popbridge.demography.model_life_tables import un_components, un_pattern
from popbridge.demography.names import FAMILIES
from popbridge.methods import mortpak
from popbridge.methods.mortpak import Censuses, Children, Enumeration, Figure
from popbridge.methods.mortpak.data import coefficients
from popbridge.model import Population
from support import noted

MOTHERS = range(15, 50, 5)
LX = true.survivors(true.ABRIDGED)
E0 = true.survivors(true.AGES).sum() * true.STEP
POPULATIONS = list(itertools.product((80, 85), (5, 12.5), (0.01, 0.03), (0.3, 2), (0, 0.1)))


def close(found, expected, within):
    assert_allclose(found, expected, rtol=0, atol=within)


def model(family, sex, e0):
    return mortpak.match(family, sex, e0)[0].table


def curve(table):
    single = single_age_table(table)
    return lambda ages: np.interp(ages, single.ages, single.lx / 1e5)


def constant(value):
    return lambda years: np.full_like(years, value)


def test_liftb_gives_one_table_from_each_column():
    table = mortpak.liftb("lx", true.ABRIDGED, LX, "female").table
    close(table.ex[0], E0, 0.04)
    for column in ("mx", "qx"):
        again = mortpak.liftb(column, table.ages[:-1], getattr(table, column)[:-1], "female").table
        assert_allclose(again.ex, table.ex, rtol=1e-6)


def test_stable_gives_the_age_distribution():
    people, _, _, birth_rate = true.censuses(85, growth=0.03)
    found = mortpak.stable("lx", true.ABRIDGED, LX, "female", 0.03)
    close([found.birth_rate, found.death_rate], [birth_rate, birth_rate - 0.03], 0.0001)
    close([found.shares[:2].sum(), *found.shares[2:]], people / people.sum(), 0.00015)


@settings(max_examples=15)
@given(
    st.sampled_from(FAMILIES),
    st.floats(20, 80),
    st.sampled_from(
        [Figure("mx", 1), Figure("mx", 20, 20), Figure("qx", 15, 45), Figure("lx", 3), Figure("ex", 60)]
    ),
)
def test_any_figure_of_a_model_table_leads_back_to_it(family, e0, figure):
    value = figure.of(model(family, "male", e0))
    close(mortpak.match(family, "male", value, figure)[0].table.ex[0], e0, 1e-4)


def test_match_moves_a_pattern_along_the_first_component():
    qx = true.abridged_qx(LX)
    series = mortpak.match(qx, "female", 90, final=40, step=25)
    close([one.table.ex[0] for one in series], [90, 65, 40], 1e-6)
    moved = series[1].table.qx[:18]
    loadings = np.log(moved / (1 - moved) * (1 - qx) / qx) / un_components("female")[0]
    assert_allclose(loadings, loadings[0])


def test_timser_and_cormor_agree_with_the_tables_that_gave_their_figures():
    tables, figure = [model("cd-south", "male", e0) for e0 in (45, 60)], Figure("qx", 0, 5)
    series = [("1950", figure.of(tables[0])), ("1960", None), ("1970", figure.of(tables[1]))]
    found = mortpak.timser("cd-south", "male", series, figure)
    assert [one.label for one in found] == ["1950", "1970"]
    close([one.table.ex[0] for one in found], [45, 60], 1e-9)
    figures = mortpak.cormor("male", series[2][1], figure).figures
    close([one["q0_5"] for one in figures.values()], [series[2][1]] * 9, 1e-9)
    close(figures["cd-south"]["e0"], 60, 1e-9)
    close(figures["cd-south"]["q15_45"], 1 - tables[1].lx[13] / tables[1].lx[4], 1e-8)


@pytest.mark.parametrize(("family", "column"), list(zip(FAMILIES, ["mx", "qx", "lx"] * 3, strict=True)))
def test_compar_names_the_family(family, column):
    table = model(family, "female", 52.3)
    best = mortpak.compar(column, table.ages[:17], getattr(table, column)[:17], "female").best
    assert best.family == family
    close(best.e0, 52.3, 0.02)


@pytest.mark.parametrize("column", ["qx", "mx"])
def test_bestft_finds_three_loadings_from_five_values(column):
    loadings, rows = [0.8, -0.3, 0.2], [0, 1, 5, 9, 14]
    qx = 1 / (1 + np.exp(-2 * (un_pattern("un-chile", "male") + loadings @ un_components("male"))))
    values = getattr(mortpak.liftb("qx", true.ABRIDGED[:-1], qx, "male").table, column)
    fit = mortpak.bestft("un-chile", "male", true.ABRIDGED[rows], values[rows], column=column).fits[2]
    close(fit.loadings, loadings, 1e-6)


@pytest.mark.parametrize("family", ["cd-east", "un-general"])
def test_bestft_of_one_value_is_match(family):
    (fit,) = mortpak.bestft(family, "male", [0, 1], [0.07, 0]).fits
    close(fit.table.ex[0], mortpak.match(family, "male", 0.07, Figure("qx"))[0].table.ex[0], 0.002)


@pytest.mark.parametrize("family", ["cd-north", "un-south-asia"])
@pytest.mark.parametrize("known", [("l1",), ("l5",), ("l1", "l5")])
def test_combin_rebuilds_a_model_table(family, known):
    table = model(family, "female", 55)
    child = {name: table.lx[1 if name == "l1" else 2] for name in known}
    for figure in (Figure("ex", 20), Figure("qx", 15, 45)):
        assert_allclose(
            mortpak.combin(family, "female", figure.of(table), figure, **child).table.qx, table.qx, rtol=1e-8
        )


def test_combin_keeps_its_inputs_and_nears_a_table_of_no_family():
    e20 = true.survivors(true.AGES[240:]).sum() * true.STEP / LX[5]
    table = mortpak.combin("cd-north", "female", e20, l1=1e5 * LX[1], l5=1e5 * LX[2]).table
    assert_allclose(table.lx[:3], 1e5 * LX[:3])
    close(table.ex[5], e20, 0.001)
    close(table.ex[0], E0, 0.55)


@given(st.floats(1e-4, 0.1), st.floats(0.005, 0.5), st.floats(0.05, 0.3))
@settings(max_examples=20)
def test_icm_finds_its_own_curve(t1, t2, t3):
    qx = t1 ** ((np.arange(10) + t2) ** t3)
    found = mortpak.icm([qx[0], 1 - np.prod(1 - qx[1:5]), 1 - np.prod(1 - qx[5:])])
    assert_allclose([found.t1, found.t2, found.t3], [t1, t2, t3], rtol=1e-9)
    assert_allclose(found.qx, qx[:5], rtol=1e-6)


def test_icm_nears_another_curve():
    close(mortpak.icm(true.abridged_qx(LX)[:3]).lx / 1e5, true.survivors(range(6)), 0.005)


def test_unabr_finds_its_own_curve():
    x = np.arange(85.0).clip(min=1e-100)
    odds = 5e-5 * 1.1**x
    qx = 0.01 ** ((x + 0.08) ** 0.17) + 0.002 * np.exp(-8 * np.log(x / 22) ** 2) + odds / (1 + odds)
    found = mortpak.unabr(true.abridged_qx(np.append(1, np.cumprod(1 - qx))[true.ABRIDGED]))
    assert_allclose(list(found.parameters.values()), [0.01, 0.08, 0.17, 0.002, 8, 22, 5e-5, 1.1], rtol=1e-10)
    assert_allclose(found.table.qx[:85], qx, rtol=1e-5)


def test_unabr_nears_another_curve():
    table = mortpak.unabr(true.abridged_qx(LX), "female").table
    close(table.lx[:86] / 1e5, true.survivors(range(86)), 0.002)
    close(table.ex[0], E0, 0.011)


def test_qfive_finds_the_level_from_each_of_its_forms():
    women = np.linspace(900, 300, 7)
    born, alive = (
        true.mean_born(constant(6)),
        true.mean_born(constant(6), curve(model("cd-west", "female", 55))),
    )
    totals = {"born": women * born, "surviving": women * alive, "dead": women * (born - alive)}
    forms = [Children(women=women, **dict(pair)) for pair in itertools.combinations(totals.items(), 2)]
    forms += [
        Children(mean_born=born, mean_surviving=alive),
        Children(mean_born=born, proportion_dead=1 - alive / born),
    ]
    found = [mortpak.qfive(form, 2000, sex="female", families=["cd-west"]).estimates for form in forms]
    levels = np.array([[one.e0 for one in estimates] for estimates in found])
    close(levels - levels[0], 0, 1e-9)
    close(levels[0, 1:], 55, 0.35)


def test_cebcs_is_qfive_by_age_and_applies_given_coefficients_by_duration():
    children = Children(mean_born=[1, 2.5, 4], proportion_dead=[0.1, 0.12, 0.14])
    assert mortpak.cebcs(children, 2000, families=["cd-west"]) == mortpak.qfive(
        children, 2000, families=["cd-west"]
    )
    made_up = {"cd-west": [[1, 0.5, -0.4, 1, 2, 4]] * 7}
    first, *_, last = mortpak.cebcs(children, 2000, by="duration", coefficients=made_up, sex="male").estimates
    assert astuple(first)[1:9] == pytest.approx((0, 1, 0.1, 0.95, 2, 0.095, 4.3, 1995.7))
    assert (last.group, last.x) == (10, 5)
    close(Figure("qx", 0, 5).of(model("cd-west", "male", last.e0)), 0.95 * 0.14, 1e-5)


@pytest.mark.parametrize(("method", "within"), [("timaeus", 0.6), ("brass-hill", 2)])
def test_orphan_finds_the_level(method, within):
    lx = curve(model("cd-west", "female", 55))
    given = MOTHERS, true.mother_alive(lx, MOTHERS), 2000, true.mothers(lx) @ true.AGES
    found = mortpak.orphan(*given, method=method, families=["cd-west"])
    close([one.e0 for one in found.estimates], 55, within)
    noted(found.notes, "not-mortpaks-method")


@pytest.mark.parametrize(
    ("respondents", "sex", "ages"), [("female", "male", (20, 25)), ("male", "female", (25, 20))]
)
def test_widow_finds_the_other_sexs_survival(respondents, sex, ages):
    lx, groups = curve(model("cd-west", sex, 55)), range(20, 60, 5)
    shares = true.not_widowed(lx, groups, *ages)
    found = mortpak.widow(
        groups, shares, respondents, 2000, smam_male=25, smam_female=20, families=["cd-west"]
    )
    assert found.sex == sex
    close([one.survival - lx(one.to_age) / lx(20) for one in found.estimates], 0, 0.012)
    # Deaths are spread over the marriage, so they fall a little under half its length ago.
    close(found.estimates[-5].years_before / (37.5 - ages[0]), 0.46, 0.01)


def test_the_widowhood_equations_give_a_survival_near_one_where_nobody_is_widowed():
    for sex in ("male", "female"):
        terms = np.array([coefficients("adults")[f"widowhood {sex} {term}"] for term in "abcd"])
        close([1, 20, 25, 1] @ terms, 1.02, 0.035)


def test_fertcb_finds_constant_and_falling_fertility():
    (found,) = mortpak.fertcb(Enumeration(true.mean_born(constant(6)))).rates
    close(found.asfr[:5], true.asfr(6)[:5], 0.002)
    close(found.tfr, 6, 0.1)
    first, second = (true.mean_born(lambda years, tfr=tfr: tfr + 0.04 * years) for tfr in (6, 5.6))
    rates = mortpak.fertcb(Enumeration(first, 2000), Enumeration(second, 2010)).rates
    assert [one.date for one in rates] == [2000.5, 2009.5]
    close([one.tfr for one in rates], [5.98, 5.62], 0.1)
    close([one.asfr[:5] for one in rates], [true.asfr(tfr)[:5] for tfr in (5.98, 5.62)], 0.002)


@pytest.mark.parametrize("scale", [0.8, 100])
@pytest.mark.parametrize("shift", [0, 0.5])
def test_fertpf_restores_unreported_births(scale, shift):
    women = np.linspace(900, 300, 7)
    survey = Enumeration(true.mean_born(constant(6)), None, scale * true.asfr(6, shift), bool(shift), women)
    (found,) = mortpak.fertpf(survey).adjustments
    close(found.factor * scale, 1, 0.002)
    close(found.adjusted.asfr, true.asfr(6), 0.0006)
    close(found.adjusted.mean_age, np.average(np.array(MOTHERS) + 2.5, weights=women * true.asfr(6)), 0.02)


@pytest.mark.parametrize("population", POPULATIONS, ids=str)
def test_the_census_methods_find_what_was_missed(population):
    first, second, deaths, birth_rate = true.censuses(*population)
    dates, level = (2000, 2000 + population[1]), population[3]
    e5 = true.survivors(true.AGES[60:], level).sum() * true.STEP / true.survivors(5, level)
    censuses = Censuses(first, second, *dates)
    found = mortpak.benhr(censuses, 0.7 * deaths, "female")
    close(found.completeness, 0.7, 0.018)
    close(found.table.ex[0], e5, 0.25)

    undercounted = Censuses(first, 0.95 * second, *dates)
    table = mortpak.liftb("lx", true.ABRIDGED, true.survivors(true.ABRIDGED, level), "female").whole
    close([mortpak.cenct(undercounted, given).coverage for given in (0.7 * deaths, table)], 0.95, 0.0045)

    standard = mortpak.liftb("lx", true.ABRIDGED, true.survivors(true.ABRIDGED, 1.3 * level), "female").whole
    l1, l5 = 1e5 * true.survivors([1, 5], level)
    fit = mortpak.presto(censuses, standard, "female", l1=l1, l5=l5).best
    assert_allclose(fit.birth_rate, birth_rate, rtol=0.009)
    close(fit.table.ex[2], e5, 1.4)
    close(fit.shares, censuses.mean / censuses.mean.sum(), 0.007)


def test_projct_applies_a_level_to_the_twelve_months_that_start_in_its_year():
    people = true.censuses()[0]
    projection = mortpak.projct(
        Population(people, people),
        datetime.date(2000, 5, 15),
        2003,
        model="cd-west",
        e0_male={2000: 60, 2002: 60},
        e0_female={2000: 60, 2002: 60},
        tfr={2000: 6, 2001: 0, 2002: 3},
        first_asfr=true.asfr(6),
        last_asfr=true.asfr(3),
        migrants_male={2000: 100, 2002: 300},
        migration_pattern=Population(people, people),
    )
    births = projection.results.births
    assert_allclose(births[1:] / (people[3:10] @ true.asfr(6)), [1, 0, 0.5], rtol=0.07)
    close(projection.results.migrants[1:].sum(axis=2), [[100, 0], [200, 0], [300, 0]], 1e-6)
    assert projection.base_date == datetime.date(2000, 5, 15)
