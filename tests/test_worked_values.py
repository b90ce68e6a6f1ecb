"""Figures worked by hand on a population small enough to follow: 1,000 at each age, and 1% dying a year."""

import pytest
from numpy.testing import assert_allclose

import popbridge as pb
from popbridge.model import Fertility, Series, Urban
from worked_builders import BIRTHS, extra_at, figure, level, with_results


def test_extra_deaths_raise_infant_mortality():
    # They take a tenth of the births, so 0.89 of them reach each later age in place of 0.99.
    # l(1) is L(1) x (11 - 7 x 0.99 + 2 x 0.99^2) / 6, and L(1) is 0.99 L(0).
    alive = 0.99 * (11 - 7 * 0.99 + 2 * 0.99**2) / 6
    projection = level(extra_deaths=extra_at(0, BIRTHS / 2 / 10))
    assert figure(projection, "imr") == pytest.approx(1000 * (1 - 0.99 * alive))
    assert figure(projection, "imr_with_extra") == pytest.approx(1000 * (1 - 0.89 * alive))


def test_extra_deaths_lower_the_net_reproduction_rate():
    daughters = sum(0.05 * 0.99 ** (age + 1) for age in range(15, 50))
    assert figure(level(), "nrr") == pytest.approx(daughters)
    assert figure(level(extra_deaths=extra_at(10, 200)), "nrr") == pytest.approx(daughters * 0.79 / 0.99)


def test_a_control_scales_urban_people():
    parts = [level(1000, urban=Urban(percent=30)), level(3000, urban=Urban(percent=50))]
    small, large = pb.scale_to_control(parts, level(8000))
    assert_allclose(small.results.urban[:2, 0, 40], [600, 594])
    assert_allclose(large.results.urban[:2, 0, 40], [3000, 2970])


def test_a_control_leaves_no_stored_count_or_rate_unscaled():
    stated = {"births": BIRTHS, "deaths": 2 * 810 + BIRTHS / 100, "tfr": 3.5}
    part = with_results(level(), indicators={name: Series([value], [2001]) for name, value in stated.items()})
    small, _ = pb.scale_to_control([part, level(3000)], level(8000, fertility=Fertility(7, [1] * 7, 100)))
    assert figure(small, "births") == pytest.approx(4 * BIRTHS)
    assert figure(small, "deaths") == pytest.approx(2 * 2 * 810 + 4 * BIRTHS / 100)
    assert figure(small, "tfr") == pytest.approx(7)


def test_a_sum_says_when_its_pooled_assumptions_rerun_to_something_else():
    people = pb.run(level()).results.population.copy()
    people[2, 0, 30] += 500
    total = pb.aggregate([with_results(level(), population=people), level(3000)], rates="pooled")
    assert ["by up to 500 migrants, in 2002" in note.message for note in total.results.notes] == [True]

    # No rates give fewer than no people: a re-run has 0 where the sum has -4.
    people[2, 0, 30] = -4 - 3000 * 0.99**2
    total = pb.aggregate([with_results(level(), population=people), level(3000)], rates="pooled")
    assert any(
        "differs from this sum by up to 100.0% at one age" in note.message for note in total.results.notes
    )


@pytest.mark.parametrize(("error", "status"), [(0.0005, 0), (0.002, 1)])
def test_verify_allows_a_tenth_of_a_percent(error, status, command, tmp_path):
    people = pb.run(level()).results.population.copy()
    people[1, 0, 30] = 990 * (1 + error)
    pb.write(with_results(level(), population=people), tmp_path / "off.json")
    assert command("verify", tmp_path / "off.json").exit_code == status
