"""People on any day."""

from datetime import date

import numpy as np
import pytest
from attrs import evolve

import popbridge
from popbridge import (
    Fertility,
    Mortality,
    PopbridgeError,
    Population,
    Projection,
    Results,
    SexAgeSeries,
    Urban,
)
from popbridge.analysis.people_on_day import on_day
from popbridge.changes.between_counts import people_at
from popbridge.model.dates import Day, parse_day


def example(**changes):
    return popbridge.run(evolve(popbridge.read("fixtures/example.pjn.json"), **changes))


def totals(projection):
    return projection.results.population.sum(axis=(1, 2))


def codes(notes):
    return [note.code for note in notes]


def one_large_cohort():
    """No one is born, and no one dies."""
    people = np.zeros(81)
    people[[20, 79, 80]] = 1000, 100, 40
    survival = SexAgeSeries(np.ones(82), np.ones(82))
    return popbridge.run(
        Projection(
            first_year=2020,
            final_year=2023,
            population=Population(people, people),
            fertility=Fertility(0),
            mortality=Mortality(survival=survival),
        )
    )


@pytest.mark.parametrize(
    ("text", "day"),
    [("2020-12-31", Day(12, 31, 2020)), ("07-01", Day(7, 1)), ("02-29", Day(2, 29)), (" 7-1", Day(7, 1))],
)
def test_a_day_is_read_and_written(text, day):
    assert parse_day(text) == day == parse_day(str(day))


@pytest.mark.parametrize(
    "text", ["31-12", "2021-02-29", "2020", "1 July", "01/07/2020", "", "0000-01-01", 2020]
)
def test_other_text_is_no_day(text):
    with pytest.raises(PopbridgeError) as caught:
        parse_day(text)
    assert codes(caught.value.faults) == ["not-a-day"]


def test_a_cohort_has_its_birthdays_evenly_through_the_year():
    part = 91 / 365
    people = on_day(one_large_cohort(), date(2021, 4, 2), []).results.population[0, 0]
    assert people[[19, 20, 21, 22]] == pytest.approx([0, 1000 * (1 - part), 1000 * part, 0])
    assert people[[79, 80]] == pytest.approx([100 * (1 - part), 40 + 100 * part])


def test_cohorts_are_followed_beyond_the_first_and_last_counts():
    whole = example(migration=popbridge.Migration(net=popbridge.SexSeries(-9000, 2000)))
    earlier = people_at(popbridge.rebase(whole, 2030), -0.5) / people_at(whole, 9.5)
    assert earlier[:, :79] == pytest.approx(1, abs=1e-5)
    # The cohort that was 79 is hidden in the open group.
    assert earlier[:, 79:] == pytest.approx(1, abs=1e-2)
    longer = popbridge.edit(whole, final_year=2051, run=True)
    assert people_at(whole, 30.5) == pytest.approx(people_at(longer, 30.5), rel=1e-9)


@pytest.mark.parametrize("method", ["calendar", "midyear", "five-year"])
@pytest.mark.parametrize("on", ["01-01", "03-15", "07-01", "12-31"])
def test_the_counts_balance_on_the_new_day(method, on):
    movers = popbridge.Migration(net=popbridge.SexSeries({2020: -9000, 2030: 90000}, 2000))
    moved = on_day(
        example(method=method, migration=movers, urban=Urban(percent={2020: 20, 2050: 45})), on, []
    )
    results = moved.results
    change = results.births + (results.migrants - results.deaths).sum(axis=(1, 2))
    assert np.diff(totals(moved)) == pytest.approx(change[1:], rel=1e-9)
    assert list(popbridge.indicators(moved, ["births"])["births"].values())[-1] == pytest.approx(
        results.births[-1]
    )
    assert (results.urban <= results.population).all()
    assert popbridge.run(moved).results.population == pytest.approx(results.population, rel=3e-3)


def test_the_total_grows_at_a_constant_rate():
    own, notes = example(method="midyear"), []
    moved = on_day(own, "12-31", notes)
    assert totals(moved) == pytest.approx(np.sqrt(totals(own)[1:] * totals(own)[:-1]), rel=1e-12)
    assert (moved.base_date, moved.final_year) == (date(2020, 12, 31), 2049)
    assert codes(notes) == ["day-outside-results", "people-on-day"]


def test_rates_are_those_of_the_twelve_months_to_the_day():
    own = example()
    tfr = popbridge.indicators(own, ["tfr"])["tfr"]
    moved = popbridge.indicators(on_day(own, "07-01", []), ["tfr"])["tfr"]
    assert moved[2030] == pytest.approx((tfr[2029] + tfr[2030]) / 2)


def test_one_date_is_the_same_as_that_day_of_every_year():
    own = example(urban=Urban(percent={2020: 20, 2050: 45}))
    one, every = (popbridge.indicators(on_day(own, on, [])) for on in ("2031-03-15", "03-15"))
    assert one == {name: {2031: pytest.approx(values[2031])} for name, values in every.items()}


def test_31_december_and_the_next_1_january_are_one_count():
    own, notes = example(), []
    moved = on_day(own, "01-01", notes)
    assert moved.results.years == tuple(range(2021, 2052))
    assert np.array_equal(moved.results.population, own.results.population)
    assert notes == []


def test_its_own_day_changes_nothing():
    own = example(method="midyear")
    assert on_day(own, "07-01", []).results == on_day(own, "06-30", []).results == own.results


@pytest.mark.parametrize("on", ["2020-07-01", "2051-01-02", "1900-12-31"])
def test_a_date_outside_the_results_is_refused(on):
    with pytest.raises(PopbridgeError) as caught:
        on_day(example(), on, [])
    assert codes(caught.value.faults) == ["day-outside-results"]


def test_five_year_steps_give_any_date_and_say_which_day_they_took():
    own, notes = example(method="five-year"), []
    moved = on_day(own, "2022-07-01", notes)
    assert totals(moved) == pytest.approx(totals(own)[0] ** 0.6 * totals(own)[1] ** 0.4)
    assert "counting-day-assumed" in codes(notes)
    assert popbridge.indicators(moved, ["births"]) == {"births": {}}


def test_results_that_leave_years_out_are_computed_again_or_refused():
    own, notes = example(), []
    some = Results(years=own.results.years[::5], population=own.results.population[::5])
    moved = on_day(evolve(own, results=some), "2022-07-01", notes)
    assert moved.results == on_day(own, "2022-07-01", []).results
    assert "results-computed" in codes(notes)
    with pytest.raises(PopbridgeError) as caught:
        on_day(Projection(first_year=2020, final_year=2050, results=some), "2022-07-01", [])
    assert codes(caught.value.faults) == ["results-leave-years-out"]


# World Population Prospects 2024: The Gambia on 1 July. The UN takes the mean of the two 1 Januaries.
GAMBIA_ON_1_JULY = {1980: 713_913, 1991: 1_099_959, 2000: 1_455_084, 2010: 1_926_630, 2023: 2_697_845}


def test_the_uns_1_july_from_its_1_january(shared):
    folder = shared / "corpus/wpp2024-gambia"
    # The columns are the ends of 1949 to 2023, which are the UN's 1 January 1950 to 2024.
    by_sex = [np.loadtxt(folder / f"pop{sex}.txt", skiprows=1, usecols=range(3, 78)).T for sex in "MF"]
    results = Results(years=range(1950, 2025), population=1000 * np.stack(by_sex, axis=1))
    un = Projection(first_year=1950, final_year=2024, base_date=date(1950, 1, 1), results=results)
    found = popbridge.indicators(on_day(un, "07-01", []))["total_population"]
    assert {year: found[year] for year in GAMBIA_ON_1_JULY} == pytest.approx(GAMBIA_ON_1_JULY, rel=2.5e-4)


@pytest.mark.parametrize("name", ["malawi-north-5.87.PJNZ", "botswana-demproj-6.13.PJNZ"])
def test_31_december_of_a_mid_year_spectrum_file(name, shared):
    own = popbridge.read(shared / "corpus/spectrum" / name)
    assert totals(on_day(own, "12-31", [])) == pytest.approx(np.sqrt(totals(own)[1:] * totals(own)[:-1]))


def test_the_counts_balance_where_a_file_stores_no_migrants():
    own = example(migration=popbridge.Migration(net=popbridge.SexSeries({2020: -9000, 2030: 90000}, 2000)))
    without = evolve(own, results=evolve(own.results, migrants=None))
    assert on_day(without, "03-01", []).results == on_day(own, "03-01", []).results
