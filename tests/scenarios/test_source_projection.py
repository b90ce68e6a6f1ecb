"""Fertility, mortality and migrants from another projection."""

import io
from datetime import date

import numpy as np
import openpyxl
import pytest
from attrs import evolve

import popbridge as pb
from builders import example, random_projection
from popbridge import edit, new
from popbridge.model import Migration, Mortality, SexAgeSeries, SexSeries
from support import noted, refused

METHODS = ("calendar", "midyear", "demproj4", "five-year")
KINDS = ("fertility", "mortality", "migrants")


def plain(seed=1, **changes):
    return random_projection(seed, **{"extra_deaths": None} | changes)


def results(projection):
    return pb.run(projection).results


def messages(projection, code):
    return [note.message for note in projection.notes if note.code == code]


def other(**changes):
    """The people of `plain()`, with other assumptions."""
    made = plain(2, **changes)
    scale = plain(**changes).population.counts.sum() / made.population.counts.sum()
    net = SexSeries.from_array(scale * made.migration.net.dense(made.years), made.years)
    return evolve(made, population=plain(**changes).population, migration=evolve(made.migration, net=net))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("modelled", [False, True])
def test_all_three_assumptions_give_the_sources_results(method, modelled):
    source = other(method=method)
    if modelled:
        source = evolve(source, mortality=Mortality(SexSeries({2000: 55, 2010: 65}, 66), "cd-north"))
    given = dict.fromkeys(KINDS, source)
    made = new(source.population, first_year=2000, method=method, **given)
    for one in (made, edit(plain(method=method), **given)):
        np.testing.assert_allclose(results(one).population, results(source).population, 1e-9)
    assert made.sources["migration"] == "2000-2010: from the projection 'Random 2'"


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", [*KINDS, "mortality_male", "migrants_female"])
def test_earlier_years_keep_their_results_and_its_own_figures_change_nothing(method, kind):
    own = evolve(example(), method=method)
    same = edit(own, **{kind: own}, years="2031-")
    np.testing.assert_allclose(results(same).population, results(own).population, 1e-9)
    own = plain(method=method)
    edited = results(edit(own, **{kind: other(method=method)}, years="2006-"))
    row = edited.years.index(2005) + 1
    np.testing.assert_allclose(edited.population[:row], results(own).population[:row], 1e-12)
    assert not np.allclose(edited.population[-1], results(own).population[-1], 1e-6)


@pytest.mark.parametrize("format", ["json", "pjnz", "upd", "xlsx", "csv", "sdmx", "sdmx-csv"])
def test_content_decides_that_a_file_is_a_projection(tmp_path, format):
    source = evolve(other(), country_code=454)
    pb.write(pb.run(source), path := tmp_path / "rates.csv", format)
    for given in (path, io.BytesIO(path.read_bytes())):
        edited = edit(plain(), fertility=given, years=(2003, 2004), sources={"population": "Census"})
        assert edited.fertility.tfr[2004] == pytest.approx(source.fertility.tfr[2004], abs=1e-5)
        assert edited.fertility.tfr[2005] == plain().fertility.tfr[2005]
    noted = edit(evolve(plain(), sources={"fertility": "Survey"}), fertility=path, years="2003-")
    assert noted.sources == {"fertility": "Survey; 2003-2010: from rates.csv"}


def test_a_workbook_of_rates_with_a_settings_sheet_stays_a_table(tmp_path):
    book = openpyxl.Workbook()
    for row in [("age", 2000, 2010), *((f"{age}-{age + 4}", 0.1, 0.1) for age in range(15, 50, 5))]:
        book.active.append(row)
    book.create_sheet("Settings")
    book.save(path := tmp_path / "rates.xlsx")
    for given in (path, io.BytesIO(path.read_bytes())):
        assert edit(plain(), fertility=given).fertility.tfr[2005] == pytest.approx(3.5)


@pytest.mark.parametrize(
    ("day", "weights"), [(date(2000, 1, 1), (1, 0)), (date(2000, 7, 1), (0.5, 0.5)), (None, (0, 1))]
)
def test_a_step_takes_the_figures_of_its_own_months(day, weights):
    source, edited = other(), edit(plain(base_date=day), fertility=other(), migrants=other())
    tfr, net = source.fertility.tfr, source.migration.net.male
    assert edited.fertility.tfr[2005] == pytest.approx(np.dot(weights, (tfr[2004], tfr[2005])))
    assert edited.migration.counts.male[2005].sum() == pytest.approx(np.dot(weights, (net[2004], net[2005])))
    assert bool(messages(edited, "source-day-differs")) == (day is not None)


@pytest.mark.parametrize("source_method", METHODS)
@pytest.mark.parametrize("method", METHODS)
def test_migrants_reach_the_same_cohorts_under_any_method(source_method, method):
    """Nobody dies, so the people whom migration adds must have the same number and mean age."""
    counts = np.zeros(81)
    counts[20:40] = 1000
    base = {"base_date": date(2000, 7, 1), "fertility": pb.Fertility(0)}
    base["mortality"] = Mortality(survival=SexAgeSeries(*[[1] * 81 + [0.5]] * 2))
    source = plain(method=source_method, migration=Migration(counts=SexAgeSeries(counts, counts)), **base)
    edited = edit(plain(method=method, **base), migrants=source)

    def added(one):
        extra = (results(one).population - results(evolve(one, migration=None)).population)[-1].sum(axis=0)
        return extra.sum(), np.average(np.array(results(one).ages) + one.step / 2, weights=extra)

    assert added(edited) == pytest.approx(added(source), abs=0.05)


def test_migration_rates_become_the_migrants_that_they_give():
    source = plain(migration=Migration(rates=SexAgeSeries([0.01] * 17, [-0.02] * 17)))
    edited = edit(plain(), migrants=source)
    np.testing.assert_allclose(results(edited).population, results(source).population, 1e-9)
    assert messages(edited, "source-rates-as-counts")


@pytest.mark.parametrize(("theirs", "ours"), [(80, 100), (100, 80), (83, 90), (90, 83)])
def test_another_open_age_keeps_life_expectancy_and_net_migration(theirs, ours):
    source = edit(plain(), open_age=theirs)
    target = edit(other(), open_age=ours)
    names = ["e0_female", "net_migration"]
    found, wanted = (
        pb.indicators(one, names) for one in (edit(target, mortality=source, migrants=source), source)
    )
    for name in names:
        assert found[name][2005] == pytest.approx(wanted[name][2005], rel=1e-6)


def test_five_year_ratios_fit_only_the_same_steps():
    ratios = SexAgeSeries([0.9] * 18, [0.95] * 18)
    source = plain(method="five-year", mortality=Mortality(survival=ratios))
    edited = edit(plain(method="five-year"), mortality=source, years="2006-")
    assert edited.mortality.survival.female[2010].tolist() == [0.95] * 18
    for target in (plain(), plain(method="five-year", first_year=2001, span=5)):
        with refused("inconsistent-values", "five-year"):
            edit(target, mortality=source, years="2002-")


def test_extra_deaths_are_counted_once():
    with_aids, without = random_projection(1), plain()
    folded = edit(without, mortality=with_aids)
    # Cohorts that were over 4 at the start. Survival also moves births, and the split of migrants aged 0-4.
    np.testing.assert_allclose(*(results(one).population[-1, :, 15:] for one in (folded, with_aids)), 1e-9)
    both = edit(with_aids, mortality=with_aids)
    np.testing.assert_allclose(results(both).population, results(with_aids).population, 1e-12)
    for edited, words in (
        (folded, "only this source"),
        (both, "both projections"),
        (edit(with_aids, mortality=without), "the edited projection"),
    ):
        assert [one.startswith(words) for one in messages(edited, "source-extra-deaths")] == [True]


def test_years_that_the_source_lacks():
    longer = edit(plain(), final_year=2020, fertility=other(span=15))
    assert longer.fertility.tfr[2010] == plain().fertility.tfr[2010]
    assert longer.fertility.tfr[2020] == other(span=15).fertility.tfr[2015]
    noted(longer.notes, "source-held", "2000-2015", 2020)
    with refused("year-not-covered", "2005-2015", 2003):
        edit(plain(), fertility=other(first_year=2005), years="2003-")
    with refused("year-not-covered", 2011):
        edit(plain(), final_year=2020, fertility=other())


def test_a_jump_at_the_join_is_a_warning_and_a_trend_is_not():
    def joins(source):
        edited = edit(example(), fertility=source, years="2036-")
        return [(note.level, note.message) for note in edited.notes if note.code == "source-join"]

    assert [level for level, _ in joins(example())] == ["detail"]
    assert joins(edit(example(), set={"tfr": 2})) == [
        ("warning", "the TFR jumps from 3.50 in 2035 to 2.00 in 2036 (-1.50), where the two projections meet")
    ]


def test_another_area_gives_rates_but_not_migrants():
    own = plain(country_code=454)
    larger = evolve(own, population=pb.Population(*3 * own.population.counts))
    for source in (larger, evolve(own, country_code=756)):
        assert messages(edit(own, mortality=source), "source-of-other-area")
        with refused("inconsistent-values", "area"):
            edit(own, migrants=source)


@pytest.mark.parametrize("years", [None, "2031-"])
def test_malawis_regions_summed_and_extended_by_the_upd_file(shared, years):
    upd = shared / "corpus/upd/Malawi_454_22.upd"
    regions = sorted((shared / "corpus/spectrum").glob("malawi-*-6.36.pjnz"))
    whole = pb.aggregate(regions)
    longer = edit(whole, final_year=2049, fertility=upd, years=years, run=True)
    section = upd.read_text(errors="replace").partition("<tfr>")[2].partition("</tfr>")[0]
    stated = next(float(line.split(",")[1]) for line in section.splitlines() if line.startswith("2049,"))
    assert pb.indicators(longer)["tfr"][2049] == pytest.approx(stated, rel=1e-12)
    np.testing.assert_allclose(longer.results.population[:61], whole.results.population, 1e-9)
    with refused("inconsistent-values", "area"):
        edit(regions[0], migrants=upd)
