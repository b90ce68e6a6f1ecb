"""What holds for every kind of projection and every way of editing it."""

import csv
import itertools
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from attrs import evolve
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import popbridge as pb
from builders import METHODS, example, random_projection
from popbridge.changes.migration import net_migration_in_force
from popbridge.changes.mortality import implied_life_expectancies
from popbridge.cli.main import cli
from popbridge.engine.mortality import survival_ratios
from support import refused

FORMS = ("ratios", "step ratios", "model", "moving", "counts", "totals and counts", "sum")
FIRST, FINAL = 2020, 2035
YEARS = range(FIRST, FINAL + 1)


@cache
def built(form, method, open_age, urban, stored):
    def random(seed):
        one = random_projection(seed, method=method, open_age=open_age, first_year=FIRST, span=FINAL - FIRST)
        one = pb.edit(one, set={"e0_male": {FIRST: 62, FINAL: 66}, "e0_female": 67 + seed % 3})
        town = pb.Population(*one.population.counts * np.linspace(0.5, 0.2, open_age + 1))
        splits = {
            "percent": pb.Urban(percent={FIRST: 30, FINAL: 45}),
            "growth": pb.Urban(town, growth=pb.UrbanGrowth(3, 1)),
        }
        return evolve(one, urban=splits.get(urban))

    one = random(open_age)
    counts = pb.SexAgeSeries(*one.population.counts * [[0.002], [-0.001]])
    if form == "sum":
        one = pb.aggregate([one, random(1)])
        return one if stored else evolve(one, results=None)
    if form == "step ratios":
        ratios = survival_ratios(one.mortality, YEARS, method, open_age)
        one = evolve(
            one, mortality=pb.Mortality(survival=pb.SexAgeSeries.from_array(ratios, YEARS[:: one.step]))
        )
    elif form in ("model", "moving"):
        one = evolve(one, fertility=example().fertility, mortality=example().mortality, migration=None)
    elif form != "ratios":
        one = evolve(
            one, migration=evolve(pb.Migration() if form == "counts" else one.migration, counts=counts)
        )
    if form == "moving":
        fertility = pb.Fertility({FIRST: 5, FINAL: 3}, pb.MovingPattern([3, 5, 5, 4, 3, 2, 1], "un-asia"))
        one = evolve(
            one, fertility=fertility, mortality=pb.Mortality(pb.SexSeries(55, 60), "un-general", "fast")
        )
    return pb.run(one) if stored else one


kinds = st.tuples(
    st.sampled_from(FORMS),
    st.sampled_from(METHODS),
    st.sampled_from([65, 80, 100]),
    st.sampled_from([None, "percent", "growth"]),
    st.booleans(),
)
# Each holds a year that ends a five-year step.
spans = st.sampled_from([(2025, 2030), (2030, 2030), (2026, 2035), (2033, 2035), (2022, 2027)])
LEVELS = {"tfr": 2.5, "sex_ratio_at_birth": 110, "e0_male": 76, "e0_female": 76, "net_migration_male": -50}
EDITS = [
    *({operation: {name: value}} for operation in ("set", "interpolate") for name, value in LEVELS.items()),
    *({"multiply": {name: 1.1}} for name in (*LEVELS, "e0", "net_migration", "extra_deaths")),
    *({operation: {name: 1}} for operation in ("add", "ramp") for name in (*LEVELS, "e0", "net_migration")),
    {"pattern": "un-arab"},
    {"pattern": [1, 2, 3, 4, 3, 2, 1], "pattern_to": "un-asia"},
    {"gains": "middle"},
    {"add": {"net_migration": 10}, "final_year": 2045, "gains": "slow"},
]


def assert_same(one, other, until=FINAL, rtol=1e-9):
    rows = sum(year <= until for year in one.years)
    for name in ("population", "births", "deaths", "migrants", "urban"):
        # The first year's flows are estimates from outside the projection.
        compared = slice(name not in ("population", "urban"), rows)
        if getattr(one, name) is not None:
            assert_allclose(
                getattr(other, name)[compared], getattr(one, name)[compared], rtol, 1e-6, err_msg=name
            )


def results(projection):
    return projection.results or pb.run(projection).results


def assert_kept(projection, edited, until):
    before = results(projection)
    if projection.parts and projection.urban:
        # One urban share cannot give each part's urban ages, so a sum's stay only in total.
        rows = before.years.index(until - (until - FIRST) % projection.step) + 1
        assert_allclose(*(one.urban[:rows].sum(axis=(1, 2)) for one in (before, edited.results)))
        before = evolve(before, urban=None)
    assert_same(before, edited.results, until)


def in_force(projection, name):
    stem, _, sex = name.rpartition("_")
    if stem not in ("e0", "net_migration"):
        return getattr(projection.fertility, name).dense(YEARS)
    both = (
        implied_life_expectancies(projection.mortality, YEARS)
        if stem == "e0"
        else net_migration_in_force(projection)
    )
    return both[:, ("male", "female").index(sex)]


@settings(max_examples=150)
@given(kinds, st.sampled_from(EDITS), spans)
def test_earlier_years_keep_their_results_and_figures_follow_from_counts(kind, change, span):
    projection = built(*kind)
    if span[0] == span[1] and change.keys() & {"interpolate", "ramp"}:
        span = (span[0], FINAL)
    edited = pb.edit(projection, years=span, run=True, **change)
    assert_kept(projection, edited, until=span[0] - 1)
    assert "stored-results-gap" not in [note.code for note in edited.notes]
    after, shown = edited.results, pb.indicators(edited)
    totals, flows = after.population.sum(axis=(1, 2)), (after.migrants - after.deaths).sum(axis=(1, 2))
    assert_allclose(np.diff(totals), (after.births + flows)[1:], atol=1e-9 * totals[0])
    assert_allclose(list(shown["total_population"].values()), totals)
    assert not after.indicators
    tfr = edited.fertility.tfr.dense(edited.years)
    assert shown["tfr"][FINAL] == pytest.approx(tfr[len(YEARS) - edited.step : len(YEARS)].mean())


@given(kinds, st.sampled_from([2025, 2060]), st.sampled_from([None, "fast"]))
def test_another_final_year_keeps_the_results_of_the_shared_years(kind, final_year, gains):
    projection = built(*kind)
    edited = pb.edit(projection, final_year=final_year, gains=gains if final_year > FINAL else None, run=True)
    assert_kept(projection, edited, until=min(final_year, FINAL))


@settings(max_examples=80)
@given(kinds, st.sampled_from(list(LEVELS)), st.sampled_from(["set", "add", "multiply", "ramp"]), spans)
def test_an_edit_that_changes_nothing_changes_no_result(kind, name, operation, span):
    projection = built(*kind)
    level = {"set": dict(zip(YEARS, in_force(projection, name), strict=True)), "multiply": 1}.get(
        operation, 0
    )
    same = {"final_year": FINAL, "method": projection.method, "open_age": projection.population.open_age}
    edited = pb.edit(projection, years=(span[0], FINAL), **same, **{operation: {name: level}})
    assert edited == projection
    assert "edit-without-effect" in [note.code for note in edited.notes]


SHEETS = {
    "tfr": ("TFR", "fertility.tfr"),
    "sex_ratio_at_birth": ("Sex ratio at birth", "fertility.sex_ratio_at_birth"),
    "e0": ("Life expectancy", "mortality.life_expectancy"),
    "net_migration": ("Net migration", "migration.net"),
}


def typed(projection, name, value, span, path):
    """Type a value over some years. Blank years are interpolated, so those are filled in first."""
    pb.write(projection, path)
    stem, _, sex = name.rpartition("_") if name.endswith("male") else (name, "", "")
    title, variable = SHEETS[stem]
    sexes = ("male", "female") if sex else ("",)
    cells = {
        (year, one): (float(old), one == sex and span[0] <= year <= span[1])
        for one in sexes
        for year, old in zip(YEARS, in_force(projection, f"{stem}_{one}".strip("_")), strict=True)
    }
    if path.suffix == ".xlsx":
        book = openpyxl.load_workbook(path)
        for (year, one), (old, is_edited) in cells.items():
            cell = book[title].cell(5 + year - FIRST, 2 + sexes.index(one))
            cell.value = value if is_edited else old if cell.value is None else cell.value
        book.save(path)
        return pb.read(path)
    *rows, end = csv.reader(path.read_text("utf-8-sig").splitlines())
    held = {(int(row[1]), row[2]): row[4] for row in rows if row[0] == variable}
    rows = [row for row in rows if row[0] != variable]
    rows += (
        [variable, *key, "", value if edited else held.get(key, old), ""]
        for key, (old, edited) in cells.items()
    )
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([*rows, end])
    return pb.read(path)


def assert_one_answer(projection, name, span, folder):
    value = LEVELS[name]
    expected = pb.edit(projection, set={name: value}, years=span, run=True)
    pb.write(projection, source := folder / "source.pjn.json")
    flags = [
        "--set",
        f"{name}={value}",
        "--years",
        "{}-{}".format(*span),
        "--run",
        "-o",
        str(folder / "out.pjn.json"),
    ]
    assert CliRunner().invoke(cli, ["edit", str(source), *flags]).exit_code == 0
    assert_same(expected.results, pb.read(folder / "out.pjn.json").results)
    for file in ("typed.xlsx", "typed.csv"):
        assert_same(expected.results, results(typed(projection, name, value, span, folder / file)), rtol=1e-8)
    return expected


@settings(max_examples=8)
@given(kinds, st.sampled_from(list(LEVELS)), spans)
def test_the_command_python_a_workbook_and_a_csv_give_one_answer(kind, name, span):
    projection = built(*kind)
    with tempfile.TemporaryDirectory() as folder:
        assert_one_answer(projection, name, span, Path(folder))


@pytest.mark.parametrize("form", ["step ratios", "sum"])
def test_76_gives_76_with_five_year_ratios(tmp_path, form):
    projection = built(form, "five-year", 65, None, True)
    shown = pb.indicators(pb.edit(projection, set={"extra_deaths": 0}, run=True))["e0_male"]
    edited = assert_one_answer(
        pb.edit(projection, set={"extra_deaths": 0}), "e0_male", (2030, 2030), tmp_path
    )
    assert pb.indicators(edited)["e0_male"] == pytest.approx(shown | {2030: 76})
    assert not [note for note in edited.results.notes if "life expectancy" in note.message]
    with refused("year-between-steps", 2030):
        typed(projection, "e0_male", 76, (2027, 2028), tmp_path / "inside.csv")


def test_a_typed_final_tfr_leaves_the_moving_pattern_of_earlier_years(tmp_path):
    assert_one_answer(built("moving", "calendar", 65, None, False), "tfr", (2033, 2035), tmp_path)


@pytest.mark.parametrize(("form", "method"), list(itertools.product(FORMS, METHODS)))
def test_a_table_that_is_not_edited_comes_back_as_it_was(tmp_path, form, method):
    projection = built(form, method, 65, "percent", True)
    pb.write(projection, tmp_path / "a.csv")
    assert pb.read(tmp_path / "a.csv") == projection


def test_a_higher_tfr_for_two_real_countries_leaves_their_past(shared):
    files = [
        shared / "corpus/spectrum" / name for name in ("south-africa-6.44.PJNZ", "switzerland-6.29.pjnz")
    ]
    total = pb.aggregate(files, common_years=True)
    high = pb.edit(total, add={"tfr": 0.1}, years="2025-", run=True)
    assert_allclose(high.results.population[:-6], total.results.population[:-6], rtol=1e-9)
    more = (high.results.population - total.results.population).sum(axis=(1, 2))
    assert (np.diff(more[-7:]) > 0).all()
    assert "stored-results-gap" not in [note.code for note in high.notes]
