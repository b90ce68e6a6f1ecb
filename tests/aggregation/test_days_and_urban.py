"""Sums on any day, urban people under a control, and what a re-run of a sum keeps."""

from datetime import date

import numpy as np
import pytest
from attrs import evolve
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import popbridge as pb
from builders import METHODS, blocks, random_projection, seeds, stored_population
from popbridge.model.dates import counting_day
from support import refused
from worked_builders import level, said

YEARLY = st.sampled_from(["calendar", "midyear", "demproj4"])
DAYS = st.sampled_from(["01-01", "02-29", "03-15", "07-01", "12-31"])


def region(seed, number, **changes):
    return random_projection(seed, country_code=999, region_code=number, **changes)


def with_town(projection, seed):
    random = np.random.default_rng(seed)
    town = pb.Population(*projection.population.counts * random.uniform(0.05, 0.95, (2, 81)))
    return evolve(
        projection, urban=pb.Urban(town, dict(zip((2000, 2010), random.uniform(5, 95, 2), strict=True)))
    )


def totals(projection):
    return projection.results.population.sum(axis=(1, 2))


def codes(projection):
    return {note.code for note in projection.all_notes}


def assert_reruns(projection):
    again = pb.run(projection).results
    for name in ("population", "births", "deaths", "urban"):
        if getattr(projection.results, name) is not None:
            assert_allclose(getattr(again, name), getattr(projection.results, name), rtol=2e-5, atol=1e-6)


@settings(max_examples=15)
@given(seeds, YEARLY, YEARLY, DAYS)
def test_a_sum_on_a_day_has_that_days_people_and_label_and_reruns_to_them(seed, first, second, on):
    parts = [pb.run(region(seed + n, n + 1, method=method)) for n, method in enumerate((first, second))]
    total = pb.aggregate(parts, on=on)
    assert counting_day(total) in (tuple(map(int, on.split("-"))), (2, 28))
    gone = {"01-01": 0, "02-29": 59 / 365, "03-15": 73 / 365, "07-01": 0.5, "12-31": 1}[on]
    expected = sum(
        np.exp(np.interp(np.add(total.years, gone), np.add(one.years, own), np.log(totals(one))))
        for one in parts
        for own in [1 if one.method == "calendar" else 0.5]
    )
    assert_allclose(totals(total), expected, rtol=2e-4)
    assert_reruns(total)


def test_malawis_regions_from_two_spectrum_versions_sum_on_either_day(shared, command, tmp_path):
    names = ("north-5.87.PJNZ", "central-6.36.pjnz", "south-6.36.pjnz")
    paths = [shared / f"corpus/spectrum/malawi-{name}" for name in names]
    north, *others = (stored_population(blocks(path)).sum(axis=(1, 2)) for path in paths)
    result = command("aggregate", *paths, "-o", tmp_path / "sum.json")
    assert (result.exit_code, "--on 12-31" in result.stderr) == (2, True)
    done = command("aggregate", *paths, "--on", "12-31", "--common-years", "-o", tmp_path / "sum.json")
    assert done.exit_code == 0
    total = pb.read(tmp_path / "sum.json")
    count = len(total.years)
    assert (total.base_date, count) == (date(1970, 12, 31), len(north) - 1)
    assert_allclose(totals(total), np.sqrt(north[:-1] * north[1:]) + sum(others)[:count], rtol=1e-6)
    assert_allclose(pb.run(total).results.population, total.results.population, rtol=1e-9)
    middle = pb.aggregate(paths, on="07-01", common_years=True)
    rest = sum(np.sqrt(one[:-1] * one[1:]) for one in others)
    assert_allclose(totals(middle), north[1:] + rest[:count], rtol=1e-6)


def test_unlike_days_are_refused_with_the_way_out():
    january = level(base_date=date(2000, 1, 1))
    for other in (level(3000, base_date=date(2000, 7, 1)), level(3000, method="midyear")):
        for call in (lambda: pb.aggregate([january, other]), lambda: pb.scale_to_control([january], other)):  # noqa: B023
            with refused("sum-unlike-days", "on=") as caught:
                call()
            assert [fault.code for fault in caught.value.faults] == ["sum-unlike-days"]
    with pytest.raises(pb.PopbridgeError) as caught:
        pb.aggregate([level(final_year=2005), level(3000, method="five-year", final_year=2005)], on="12-31")
    assert caught.value.faults[0].code == "sum-unlike-steps"


def test_a_day_takes_the_common_years_only_where_the_move_made_them_differ():
    parts = [region(1, 1), region(2, 2, method="midyear")]
    total = pb.aggregate(parts, on="12-31")
    assert (total.years, "day-outside-results" in codes(total)) == (range(2000, 2010), True)
    with refused("sum-unlike-years"):
        pb.aggregate([parts[0], region(2, 2, method="midyear", span=6)], on="12-31")
    one_date = pb.aggregate(parts, on=date(2005, 12, 31))
    assert_allclose(one_date.results.population, total.results.population[5:6])


def test_a_part_is_known_again_on_another_day():
    one, two = pb.run(random_projection(1)), pb.run(random_projection(2))
    with refused("given-twice"):
        pb.aggregate([pb.aggregate([one, two]), two], on="07-01")


def test_groups_and_a_control_on_a_day_can_be_repeated(command, tmp_path):
    for number, method in enumerate(("calendar", "midyear", "calendar"), 1):
        pb.write(region(number, number, method=method), tmp_path / f"{number}.json")
    table = tmp_path / "groups.csv"
    table.write_text("file,parent,code\n1.json,North\n2.json,North\n3.json,All\nNorth,All,MW01\n")
    assert (
        command("aggregate", "--groups", table, "--on", "07-01", "--out-dir", tmp_path / "sums").exit_code
        == 0
    )
    saved = pb.read(tmp_path / "sums/North.pjn.json")
    assert (saved.base_date, saved.area_code) == (date(2001, 7, 1), "MW01")
    assert_allclose(
        saved.results.population, pb.aggregate_groups(table, on="07-01")["North"].results.population
    )
    assert command("redo", tmp_path / "sums/North.pjn.json", "-o", tmp_path / "again.json").exit_code == 0
    assert pb.read(tmp_path / "again.json") == saved

    control = pb.run(random_projection(9, method="midyear"))
    scaled = pb.scale_to_control([tmp_path / "1.json", tmp_path / "3.json"], control, on="12-31")
    assert [one.years for one in scaled] == [range(2000, 2010)] * 2
    assert_allclose(sum(map(totals, scaled)), np.sqrt(totals(control)[:-1] * totals(control)[1:]))
    assert_reruns(scaled[0])


@settings(max_examples=15)
@given(seeds, st.sampled_from(METHODS))
def test_urban_and_rural_people_add_up_to_the_controls_and_survive_a_rerun(seed, method):
    parts = [with_town(region(seed + n, n, method=method), seed + n) for n in (1, 2, 3)]
    control = pb.run(with_town(random_projection(seed, method=method), seed))
    scaled = pb.scale_to_control(parts, control)
    plain = pb.scale_to_control(parts, evolve(control, urban=None))
    for name in ("urban", "rural"):
        each = [getattr(one.results, name) for one in scaled]
        assert_allclose(sum(each), getattr(control.results, name), atol=1e-6)
        assert np.min(each) > -1e-6
    for one, without in zip(scaled, plain, strict=True):
        assert_allclose(one.results.population, without.results.population)
        assert_reruns(one)
    assert_reruns(pb.aggregate(parts))


def test_a_city_stays_urban_and_the_size_of_the_change_is_said():
    parts = [level(1000, title=str(percent), urban=pb.Urban(percent=percent)) for percent in (100, 0, 50)]
    scaled = pb.scale_to_control(parts, level(3000, urban=pb.Urban(percent=45)), allow_overlap=True)
    assert_allclose([one.urban.percent[2001] for one in scaled], [100, 0, 35], atol=1e-9)
    (note,) = (note for note in scaled[0].notes if note.code == "control-urban-scaling")
    assert (note.level, note.sizes) == ("warning", pytest.approx((-5,)))


def test_a_controls_urban_people_are_not_passed_over_in_silence():
    parts = [level(urban=pb.Urban(percent=30)), level(3000)]
    scaled = pb.scale_to_control(parts, level(4000, urban=pb.Urban(percent=45)))
    assert said(scaled[0].notes, "control-urban-not-used")


def test_an_edit_of_a_sums_urban_share_keeps_earlier_years_and_the_order_of_ages():
    total = pb.aggregate([with_town(region(n, n), n) for n in (1, 2)])
    edited = pb.edit(total, add={"percent_urban": 5}, years=(2005, 2010), run=True).results
    assert_allclose(edited.urban[:5], total.results.urban[:5])
    old, new = (one.urban[8] / one.population[8] for one in (total.results, edited))
    assert edited.urban[8].sum() - total.results.urban[8].sum() == pytest.approx(0.05 * totals(total)[8])
    assert (old.argsort(axis=None) == new.argsort(axis=None)).all()


@settings(max_examples=10)
@given(seeds, st.sampled_from(METHODS))
def test_parts_scaled_to_an_older_control_keep_its_flows_in_their_first_year(seed, method):
    parts = [region(seed + n, n, method=method, first_year=2005, span=5) for n in (1, 2)]
    control = pb.run(random_projection(seed, method=method))
    row = control.results.years.index(2005)
    later = [
        pb.edit(one, add={"tfr": 1}, years=(2006, 2010), run=True)
        for one in pb.scale_to_control(parts, control)
    ]
    for name in ("births", "deaths"):
        summed = sum(getattr(one.results, name)[0] for one in later)
        assert_allclose(summed, getattr(control.results, name)[row], rtol=2e-5)


def test_a_sum_with_urban_ages_can_start_from_other_people():
    total = pb.aggregate([with_town(region(n, n), n) for n in (1, 2)])
    moved = pb.edit(total, method="midyear", run=True)
    shares = (pb.indicators(one, "percent_urban")["percent_urban"] for one in (moved, total))
    assert next(shares) == pytest.approx(next(shares))


def test_a_first_year_factor_holds_only_for_its_own_year():
    plain = level()
    births = pb.run(plain).results.births
    for factor, multiple in (({2000: 2}, 2), (2, 2), ({1999: 2}, 1)):
        given = evolve(plain, fertility=evolve(plain.fertility, first_year_factor=factor))
        assert_allclose(pb.run_many([given, plain])[0].results.births, [multiple * births[0], *births[1:]])


def test_a_sum_of_open_ages_65_and_80_keeps_its_life_expectancy_wherever_it_goes(fixtures, tmp_path):
    whole = pb.edit(fixtures / "example.pjn.json", set={"e0_male": 80, "e0_female": 85})
    low = pb.edit(evolve(whole, population=pb.Population(*whole.population.counts / 3)), open_age=65)
    total = pb.aggregate([whole, low], rates="pooled")

    def expectancy(projection):
        return list(pb.indicators(projection, "e0_female")["e0_female"].values())

    for name in ("sum.pjn.json", "sum.xlsx", "sum.csv"):
        pb.write(total, tmp_path / name)
        assert_allclose(expectancy(pb.run(pb.read(tmp_path / name))), 85, atol=0.02)
    for edit in ({"multiply": {"tfr": 0.9}}, {"open_age": 80}, {"open_age": 70}, {"method": "midyear"}):
        assert_allclose(expectancy(pb.edit(total, run=True, **edit)), 85, atol=0.02)
    assert_allclose(expectancy(pb.edit(total, method="five-year", run=True)), 85, atol=0.15)
    assert_allclose(expectancy(pb.edit(total, add={"e0": 1}, run=True)), 86, atol=0.02)
    assert_allclose(expectancy(pb.run(pb.aggregate([total], on="07-01"))), 85, atol=0.02)
    pb.write(total, tmp_path / "sum.pjnz")
    spectrum = pb.read(tmp_path / "sum.pjnz")
    for one in (spectrum, pb.run(spectrum)):
        assert_allclose(expectancy(one), 85, atol=0.1)
        assert_allclose(
            one.results.population[..., 65:].sum(axis=-1), total.results.population[..., 65], 1e-6
        )


@pytest.mark.parametrize(
    ("one", "two", "is_same"),
    [
        ((None, "MW101"), (None, "mw101"), True),
        ((101, "MW101"), (None, "MW101"), True),
        ((101, "MW101"), (101, None), True),
        ((None, "MW101"), (None, None), True),
        ((None, "MW101"), (None, "MW102"), False),
        ((1, "A01"), (1, "B01"), False),
        ((1101, "01"), (1201, "01"), False),
    ],
)
def test_whole_codes_tell_regions_apart(one, two, is_same):
    parts = [region(seed, number, area_code=text) for seed, (number, text) in enumerate((one, two))]
    if is_same:
        with refused("given-twice" if any(two) else "sum-holds-whole", "allow_overlap"):
            pb.aggregate(parts)
    else:
        total = pb.aggregate(parts)
        assert (total.area_code, [part.area_code for part in total.parts]) == (None, [one[1], two[1]])


def test_a_file_with_another_code_than_its_row_is_named(tmp_path):
    for seed, code in enumerate(("MW101", "MW102")):
        pb.write(region(seed, None, area_code=code), tmp_path / f"{seed}.json")
    (tmp_path / "groups.csv").write_text(
        "file,parent,code\n0.json,North,MW101\n1.json,North,MW201\nNorth,,MW1\n"
    )
    north = pb.aggregate_groups(tmp_path / "groups.csv")["North"]
    (note,) = (note for note in north.notes if note.code == "group-code-differs")
    assert (north.area_code, note.place.line, note.sizes) == ("MW1", 3, (1,))


def test_moves_between_the_parts_leave_the_sum_with_no_migration(fixtures):
    assert pb.aggregate([fixtures / "regions"]).migration is None
