import hashlib
import json
from datetime import date

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import popbridge as pb
from builders import MALAWI, METHODS, blocks, random_projection, seeds, stored, stored_population
from popbridge.demography.splitting import group_by_five
from popbridge.model import Migration, Mortality, Projection, Results, SexAgeSeries, SexSeries, Urban
from support import noted, refused

several_seeds = st.lists(seeds, min_size=3, max_size=4, unique=True)


def figures(projection):
    return {name: np.array(list(values.values())) for name, values in pb.indicators(projection).items()}


def region(seed, **changes):
    return pb.run(random_projection(seed, **{"country_code": 999, "region_code": seed} | changes))


@pytest.fixture
def malawi(shared):
    return [shared / "corpus/spectrum" / name for name in MALAWI]


def test_malawis_regions_sum_exactly(malawi, command, tmp_path):
    assert command("aggregate", *malawi, "-o", tmp_path / "sum.pjn.json").exit_code == 0
    total, tables = pb.read(tmp_path / "sum.pjn.json"), [blocks(path) for path in malawi]
    populations = [stored_population(table) for table in tables]
    assert_array_equal(total.results.population, sum(populations))
    assert_array_equal(total.results.births, sum(stored(table, "<Births MV>")[0] for table in tables))
    women = [people[:, 1, 15:50].sum(axis=1) for people in populations]
    tfr = np.average([stored(table, "<TFR MV>")[0] for table in tables], axis=0, weights=women)
    men = [people[:, 0].sum(axis=1) for people in populations]
    e0 = np.average([stored(table, "<AdjLE MV>")[1] for table in tables], axis=0, weights=men)
    assert_allclose([figures(total)["tfr"], figures(total)["e0_male"]], [tfr, e0], rtol=1e-12)
    assert [part.sha256 for part in total.parts] == [
        hashlib.sha256(path.read_bytes()).hexdigest() for path in malawi
    ]


def test_malawis_pooled_sum_reruns_to_itself(malawi, tmp_path):
    pb.write(pb.aggregate(malawi, rates="pooled"), tmp_path / "sum.pjn.json")
    expected = sum(stored_population(blocks(path)) for path in malawi)
    assert_allclose(pb.run(pb.read(tmp_path / "sum.pjn.json")).results.population, expected, rtol=1e-5)


def test_real_countries_with_different_rates_pool_exactly_over_their_common_years(shared):
    paths = [
        shared / "corpus/spectrum" / name
        for name in ("switzerland-6.29.pjnz", "south-africa-6.44.PJNZ", MALAWI[0])
    ]
    total = pb.aggregate(paths, rates="pooled", common_years=True)
    assert_allclose(
        pb.run(total).results.population,
        sum(stored_population(blocks(path))[:61] for path in paths),
        rtol=1e-5,
    )


def test_real_mid_year_and_calendar_files_are_refused_even_over_common_years(
    shared, malawi, command, tmp_path
):
    older = shared / "corpus/spectrum/malawi-north-5.87.PJNZ"
    result = command("aggregate", older, malawi[1], "--common-years", "-o", tmp_path / "sum.pjn.json")
    assert (result.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert f"midyear in {older}; calendar in {malawi[1]}" in result.stderr


def test_each_rate_has_its_own_weight():
    parts = [region(1), region(2)]
    total, each = figures(pb.aggregate(parts)), [figures(part) for part in parts]

    def mean(name, weights):
        return np.average([one[name] for one in each], axis=0, weights=weights)

    births = [one["births"] for one in each]
    girls = [one["births"] * 100 / (100 + one["sex_ratio_at_birth"]) for one in each]
    assert_allclose(total["tfr"], mean("tfr", [one["women_15_49"] for one in each]))
    assert_allclose(total["imr"], mean("imr", births))
    assert_allclose(total["sex_ratio_at_birth"], 100 * (sum(births) - sum(girls)) / sum(girls))
    assert_allclose(
        total["e0_female"], mean("e0_female", [part.results.population[:, 1].sum(axis=1) for part in parts])
    )
    assert_allclose(total["cdr"], mean("cdr", [one["deaths"] / one["cdr"] for one in each]))
    for name in ("deaths", "extra_deaths", "net_migration"):
        assert_allclose(total[name], sum(one[name] for one in each))


@settings(max_examples=15)
@given(several_seeds, st.sampled_from(METHODS), st.sampled_from(["weighted", "pooled"]), st.randoms())
def test_order_and_grouping_change_nothing(numbers, method, rates, random):
    parts = [random_projection(seed, method=method) for seed in numbers]
    flat = pb.aggregate(parts, rates=rates)
    random.shuffle(parts)
    nested = pb.aggregate([parts[0], pb.aggregate(parts[1:], rates=rates)], rates=rates)
    for name in ("population", "births", "deaths", "migrants"):
        assert_allclose(getattr(nested.results, name), getattr(flat.results, name), rtol=1e-12, atol=1e-9)
    assert_allclose(figures(nested)["tfr"], figures(flat)["tfr"], rtol=1e-6)
    assert set(nested.parts) == set(flat.parts)


@given(seeds, st.sampled_from(METHODS), st.sampled_from(["weighted", "pooled"]))
def test_the_sum_of_one_is_that_one(seed, method, rates):
    only = pb.run(random_projection(seed, method=method))
    assert attrs.evolve(pb.aggregate([only], rates=rates), parts=()) == only


@settings(max_examples=15)
@given(several_seeds, st.sampled_from(["calendar", "five-year"]))
def test_a_pooled_sum_reruns_to_itself_whatever_the_parts_open_ages_and_migration(numbers, method):
    by_rate = Migration(rates=SexAgeSeries([0.02] * 17, [-0.01] * 17))
    parts = [random_projection(numbers[0], method=method, migration=by_rate)]
    parts += [
        random_projection(seed, method=method, open_age=age)
        for seed, age in zip(numbers[1:], (75, 100), strict=False)
    ]
    total = pb.aggregate(parts, rates="pooled")
    assert_allclose(pb.run(total).results.population, total.results.population, rtol=1e-10)
    assert not total.results.notes


def test_pooled_life_expectancy_comes_from_the_pooled_life_table():
    parts = [region(seed, extra_deaths=None, migration=None) for seed in (1, 2)]
    total = pb.aggregate(parts, rates="pooled")
    before, after, deaths = (
        total.results.population[4, 1],
        total.results.population[5, 1],
        total.results.deaths[5, 1],
    )
    newcomers = sum(
        part.results.population[4, 1, 79] * part.mortality.survival.female.values[5, 80] for part in parts
    )
    lived = np.cumprod([*(after[:80] / (after[:80] + deaths[:80])), newcomers / before[79]])
    expected = lived[:80].sum() + lived[80] / (1 - (after[80] - newcomers) / before[80])
    assert figures(total)["e0_female"][5] == pytest.approx(expected)


def test_ages_and_scales_are_reconciled_with_notes():
    single, other = region(1, open_age=100, scale="thousands"), region(2)
    grouped = Results(
        years=other.years, population=group_by_five(other.results.population), births=other.results.births
    )
    total = pb.aggregate([single, Projection(title="Old", first_year=2000, final_year=2010, results=grouped)])
    assert_allclose(
        total.results.population[..., 16],
        single.results.population[..., 80:].sum(axis=2) + grouped.population[..., 16],
    )
    assert (total.results.deaths, total.can_run, total.scale) == (None, False, "units")
    assert {"sum-five-year-ages", "sum-scales", "sum-cannot-run"} <= {note.code for note in total.notes}
    noted(total.notes, "sum-open-age", "80+")
    assert "deaths" not in pb.indicators(total)


def test_common_years():
    parts = [region(1), region(2, first_year=2004)]
    total = pb.aggregate(parts, common_years=True)
    assert total.years == range(2004, 2011)
    assert_array_equal(
        total.results.population, parts[0].results.population[4:] + parts[1].results.population[:7]
    )


def test_urban_parts_add_up():
    parts = [region(seed, urban=Urban(percent=10 * seed)) for seed in (1, 5)]
    assert_array_equal(pb.aggregate(parts).results.urban, sum(part.results.urban for part in parts))
    mixed = pb.aggregate([parts[0], region(2)])
    assert mixed.results.urban is None
    assert mixed.notes[0].code == "sum-no-urban"


@pytest.mark.parametrize(
    ("second", "code"),
    [
        ({"first_year": 2001}, "sum-unlike-years"),
        ({"first_year": 2050}, "year-not-covered"),
        ({"method": "midyear"}, "sum-unlike-days"),
        ({"method": "five-year"}, "sum-unlike-steps"),
        ({"region_code": 1}, "given-twice"),
        ({"region_code": None, "region_name": " north"}, "given-twice"),
        ({"region_code": None}, "sum-holds-whole"),
        ({"base_date": date(2000, 1, 1)}, "sum-unlike-days"),
    ],
)
def test_parts_that_do_not_belong_together_are_refused_by_name(second, code, command, tmp_path):
    pb.write(region(1, region_name="North", base_date=date(2000, 7, 1)), tmp_path / "one.pjn.json")
    pb.write(region(2, **second), tmp_path / "two.pjn.json")
    result = command("aggregate", tmp_path, "-o", tmp_path / "sum.json")
    assert result.exit_code == 2
    fault = noted(result.faults, code, "one.pjn.json", "two.pjn.json", second.get("method", ""))
    assert fault.cause == ("region" if code == "given-twice" else "")
    assert not (tmp_path / "sum.json").exists()


def test_the_same_people_are_not_counted_twice_in_any_guise(tmp_path):
    one, two = pb.run(random_projection(1)), pb.run(random_projection(2))
    pb.write(one, tmp_path / "one.pjnz")
    for parts in ([one, one], [one, tmp_path / "one.pjnz"], [pb.aggregate([one, two]), two]):
        with refused("given-twice"):
            pb.aggregate(parts)
    assert_array_equal(pb.aggregate([one, one], allow_overlap=True).results.births, 2 * one.results.births)


def test_a_partial_sum_is_not_taken_for_the_nation():
    total = pb.aggregate([pb.aggregate([region(1), region(2)]), region(3)])
    assert (total.country_code, [part.region_code for part in total.parts]) == (999, [1, 2, 3])


def test_a_copy_that_lost_its_name_is_refused_and_a_variant_is_questioned():
    one = region(1)
    with refused("given-twice") as caught:
        pb.aggregate([one, attrs.evolve(one, title="", country_code=None, region_code=None)])
    assert caught.value.faults[0].cause == "projection"
    variant = pb.edit(attrs.evolve(one, country_code=None, region_code=None), multiply={"tfr": 0.9})
    noted(pb.aggregate([one, variant]).notes, "sum-same-start")


def test_a_part_edited_by_hand_is_run_again(tmp_path):
    one, path = region(1), tmp_path / "one.json"
    pb.write(one, path)
    path.write_text(path.read_text().replace(repr(float(one.fertility.tfr.values[3])), "1.25"))
    total = pb.aggregate([path, region(2)])
    assert_array_equal(total.results.births, pb.run(pb.read(path)).results.births + region(2).results.births)
    assert [note.code for note in total.notes].count("part-run-again") == 1


def test_a_real_printout_can_be_pooled(shared):
    paths = [
        shared / "corpus/mortpak/projct_cook_islands.txt",
        shared / "corpus/spectrum/botswana-demproj-6.13.PJNZ",
    ]
    total = pb.aggregate(paths, rates="pooled", common_years=True)
    assert_allclose(
        pb.run(total).results.population.sum(axis=(1, 2)),
        total.results.population.sum(axis=(1, 2)),
        rtol=1e-4,
    )


def aged(open_age, seed, method="calendar"):
    """A young population with a female life expectancy of 85."""
    mortality = Mortality(SexSeries(80, 85), "cd-west")
    return random_projection(seed, method=method, open_age=open_age, mortality=mortality, extra_deaths=None)


@pytest.mark.parametrize("method", ["calendar", "midyear", "five-year"])
def test_parts_with_different_open_ages_pool_to_their_own_life_expectancy(method, tmp_path):
    total = pb.aggregate([aged(65, 1, method), aged(80, 4, method)], rates="pooled")
    pb.write(total, tmp_path / "sum.json")
    nested = pb.aggregate([tmp_path / "sum.json", aged(65, 3, method)], rates="pooled")
    for one in (total, nested):
        assert_allclose(figures(one)["e0_female"], 85, atol=0.02)
        assert_allclose(figures(one)["e0_male"], 80, atol=0.02)
        assert_allclose(pb.run(one).results.population, one.results.population)
        assert_allclose(figures(pb.run(one))["e0_female"], 85, atol=0.02)
        assert "open-group-life-expectancy" not in [note.code for note in one.notes]


def test_a_default_sum_of_unlike_countries_edits_from_the_rates_that_give_its_counts(
    shared, command, tmp_path
):
    paths = [
        shared / "corpus/spectrum" / name for name in ("south-africa-6.44.PJNZ", "switzerland-6.29.pjnz")
    ]
    result = command("aggregate", *paths, "--common-years", "-o", tmp_path / "sum.json")
    assert noted(result.notes, "weighted-rates").level == "warning"
    edit = ("--add", "tfr=0.1", "--years", "2025-", "--run", "-o", tmp_path / "high.json")
    assert command("edit", tmp_path / "sum.json", *edit).exit_code == 0
    expected = sum(stored_population(blocks(path))[:61] for path in paths)
    high = pb.read(tmp_path / "high.json").results.population
    assert_allclose(high[:55], expected[:55], rtol=1e-12)
    # A tenth of a child, over 35 years of age, for about 19.5 million women, for six years.
    assert high[-1].sum() - expected[-1].sum() == pytest.approx(0.1 / 35 * 19.5e6 * 6, rel=0.1)


def test_a_sum_saved_by_the_first_release_keeps_its_figures(fixtures):
    path = fixtures / "frozen/sum-0.1.pjn.json"
    saved, total = json.loads(path.read_text()), pb.read(path)
    assert [part.name for part in total.parts] == [part["name"] for part in saved["parts"]]
    assert figures(total)["tfr"].tolist() == list(saved["fertility"]["tfr"].values())
    assert_allclose(total.results.population[0], 1000 * np.array(list(saved["population"].values())))
    renewed = pb.aggregate([path, pb.edit(pb.read(fixtures / "regions/highlands.pjn.json"), final_year=2022)])
    assert_allclose(pb.run(renewed).results.population, renewed.results.population, rtol=1e-12)


def test_run_recomputes_the_parts_first(command, tmp_path):
    one, two = region(1), region(2)
    doubled = attrs.evolve(one.results, population=2 * one.results.population)
    pb.write(attrs.evolve(one, results=doubled), tmp_path / "one.json")
    pb.write(two, tmp_path / "two.json")
    assert command("aggregate", tmp_path, "--run", "-o", tmp_path / "sum.json").exit_code == 0
    expected = one.results.population + two.results.population
    assert_array_equal(pb.read(tmp_path / "sum.json").results.population, expected)
    assert_array_equal(pb.aggregate([tmp_path / "one.json", two], run=True).results.population, expected)
    with refused("missing-assumption"):
        pb.aggregate([two, Projection(first_year=2000, final_year=2010, results=doubled)], run=True)


def test_a_spectrum_file_has_its_methods_day(tmp_path):
    january = region(1, base_date=date(2000, 1, 1))
    pb.write(region(2), tmp_path / "spectrum.pjnz")
    with refused("sum-unlike-days", "1 January in projection 1", f"31 December in {tmp_path}"):
        pb.aggregate([january, tmp_path / "spectrum.pjnz"])
    with refused("sum-unlike-days", "31 December", "1 January", file="spectrum.pjnz"):
        pb.scale_to_control([january], tmp_path / "spectrum.pjnz")
    for method, day in (("calendar", date(2000, 12, 31)), ("midyear", date(2000, 6, 30))):
        assert (
            pb.aggregate([region(1, method=method, base_date=day), region(2, method=method)]).base_date == day
        )


@pytest.mark.parametrize(("month", "day", "kept"), [(1, 1, date(2004, 1, 1)), (2, 29, date(2004, 2, 29))])
def test_a_sum_over_common_years_keeps_the_day(month, day, kept):
    parts = [region(1, base_date=date(2000, month, day)), region(2, first_year=2004, base_date=kept)]
    assert pb.aggregate(parts, common_years=True).base_date == kept
