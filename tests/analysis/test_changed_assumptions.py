import csv
import io

import numpy as np
import pytest
from attrs import astuple, evolve

import popbridge as pb
from builders import example, random_projection
from exchange_builders import sample, spectrum_like
from popbridge.model.quantities import given_quantities, replace_at


def listed(old, new, **options):
    return [astuple(one)[:6] for one in pb.changed_assumptions(old, new, **options)]


def test_each_year_of_an_edit_has_its_old_and_new_value():
    edited = pb.edit(example(), set={"tfr": 3}, add={"e0_female": 2}, years=(2035, 2036), title="Low")
    assert listed(example(), edited) == [
        ("Title", None, None, None, "Example", "Low"),
        ("TFR", 2035, None, None, 3.5, 3),
        ("TFR", 2036, None, None, pytest.approx(3.5 - 2 / 30), 3),
        ("Life expectancy", 2035, "female", None, 66, 68),
        ("Life expectancy", 2036, "female", None, 66, 68),
    ]
    assert len(listed(example(), edited, ignore=["tfr", "title"])) == 2
    assert len(listed(example(), edited, tolerance=0.05)) == 3


def test_values_by_age_that_follow_from_a_level_are_left_out():
    old = spectrum_like()
    new = pb.edit(old, add={"e0_male": 1, "net_migration_female": 500}, years=2002)
    [life, migrants] = pb.changed_assumptions(old, new)
    assert (life.topic, life.year, life.sex, life.new - life.old) == (
        *("life_expectancy", 2002, "male"),
        pytest.approx(1),
    )
    assert (migrants.year, migrants.sex, migrants.new - migrants.old) == (2002, "female", pytest.approx(500))


def test_one_survival_ratio_is_listed_with_the_life_expectancy_that_it_moves():
    old = spectrum_like()
    ratios = old.mortality.survival.male.dense(old.years).copy()
    ratios[2, 40] = 0.5
    found = listed(old, replace_at(old, "mortality.survival.male", pb.AgeSeries(ratios)))
    assert [row[:4] for row in found] == [
        ("Life expectancy", 2002, "male", None),
        ("Survival", 2002, "male", "40"),
    ]
    assert found[1][5] == 0.5


@pytest.mark.parametrize("name", ["described", "urban-growth", "five-year", "custom-tables", "single-ages"])
def test_no_changed_number_is_missed(name):
    old, random = sample(name), np.random.default_rng(1)
    assert listed(old, old) == []
    for quantity, given in given_quantities(old):
        values = np.array(getattr(given, "values", given), dtype=float)
        if not (cells := np.flatnonzero(values)).size:
            continue
        values.flat[random.choice(cells)] *= 0.999
        value = type(given)(values, given.years) if hasattr(given, "years") else values[()]
        labels = {
            one.assumption for one in pb.changed_assumptions(old, replace_at(old, quantity.path, value))
        }
        assert quantity.measure.label in labels, quantity.path


def test_another_form_of_the_same_numbers_is_no_change():
    old = random_projection(3, span=4)
    single = evolve(example(), population=pb.Population(*pb.run(example()).results.population[0]))
    assert listed(example(), single) == []
    shorter = pb.edit(old, final_year=2002)
    assert listed(old, shorter) == [("Final year", None, None, None, 2004, 2002)]


def test_a_spectrum_file_has_the_assumptions_of_its_source(tmp_path):
    pb.write(example(), tmp_path / "a.pjnz")
    assert listed(example(), tmp_path / "a.pjnz", ignore=["scale"]) == []


def test_an_assumption_that_only_one_has():
    urban = evolve(example(), urban=pb.Urban(percent=30), sources={"urban": "A census"})
    found = listed(example(), urban)
    assert ("Source note on urban", None, None, None, None, "A census") in found
    assert [row[4:] for row in found if row[0] == "Urban share"] == [(None, 30)] * 31
    assert [row[4:] for row in listed(urban, example()) if row[0] == "Urban share"] == [(30, None)] * 31


def test_the_command(command, tmp_path):
    old, new = tmp_path / "old.xlsx", tmp_path / "new.xlsx"
    pb.write(example(), old)
    pb.write(pb.edit(example(), set={"tfr": 3.50000001}, years=2035), new)
    printed = command("diff", old, new, "--all")
    assert (printed.exit_code, printed.stdout.splitlines()[-1]) == (1, "  TFR, 2035: from 3.5 to 3.50000001")
    table = command("diff", old, new, "--all", "--csv")
    assert (table.exit_code, list(csv.reader(io.StringIO(table.stdout)))) == (
        1,
        [["assumption", "year", "sex", "age", "old", "new"], ["TFR", "2035", "", "", "3.5", "3.50000001"]],
    )
    assert command("diff", old, old, "--all").exit_code == 0
    assert command("diff", old, new, "--csv").exit_code == 2


def test_an_edit_of_a_real_file_through_a_workbook(shared, tmp_path):
    original = shared / "corpus/spectrum/south-africa-6.44.PJNZ"
    edits = {"add": {"e0_female": 1, "net_migration_male": 1000}, "multiply": {"tfr": 0.9}}
    pb.write(pb.edit(original, years=2030, **edits), tmp_path / "back.xlsx")
    assert [row[:4] for row in listed(original, tmp_path / "back.xlsx")] == [
        ("TFR", 2030, None, None),
        ("Life expectancy", 2030, "female", None),
        ("Net migration", 2030, "male", None),
    ]
