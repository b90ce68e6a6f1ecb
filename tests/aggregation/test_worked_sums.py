"""Sums and scaled parts worked by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import popbridge as pb
from popbridge.demography.wholes import whole_among
from worked_builders import BIRTHS, alike, extra_at, figure, level, said, with_results


def test_weighted_and_pooled_rates():
    other = level(
        3000, fertility=pb.Fertility(7, [1] * 7, 100), mortality=pb.Mortality(survival=alike([0.95] * 82))
    )
    weighted, pooled = (pb.aggregate([level(), other], rates=rates) for rates in ("weighted", "pooled"))
    assert figure(weighted, "tfr") == pytest.approx((3.5 * 990 + 7 * 2850) / (990 + 2850))
    assert figure(pooled, "tfr") == pytest.approx((3.5 * 995 + 7 * 2925) / (995 + 2925))
    assert_allclose(pooled.mortality.survival.male[2001][1:], 0.96)


def test_a_sum_over_common_years_names_them_and_each_parts():
    total = pb.aggregate([level(final_year=2004), level(3000, final_year=2006)], common_years=True)
    (message,) = said(total.notes, "sum-common-years")
    assert message.startswith("summed over the common years, 2000-2004:")
    assert "2000-2006" in message
    assert "dates" not in message
    assert "more" not in message


def test_a_control_that_ends_early_names_the_years_that_it_needs():
    with pytest.raises(pb.PopbridgeError, match="2000-2004"):
        pb.scale_to_control([level(final_year=2004), level(3000, final_year=2004)], level(8000))


def test_parts_share_the_controls_first_year_migrants_by_their_people():
    def migrating(people, *migrants):
        counts = alike([extra_at(30, one).male.values for one in migrants])
        return level(people, migration=pb.Migration(counts=counts))

    small, large = pb.scale_to_control([migrating(1000, 10, 0, 0), level(3000)], migrating(4000, 50, 0, 0))
    assert_allclose([part.results.migrants[0, 0, 30] for part in (small, large)], [10 + 10, 30])


def test_a_sum_of_two_years_can_be_rerun_where_a_part_lacks_the_first_years_births():
    by_sex = {f"births_{sex}": {2001: BIRTHS / 2} for sex in ("male", "female")}
    part = with_results(level(final_year=2001), births=None, indicators=by_sex)
    total = pb.aggregate([part, level(3000, final_year=2001)], rates="pooled")
    assert figure(pb.run(total), "births") == pytest.approx(4 * BIRTHS)


def test_a_whole_is_found_among_more_parts_than_are_tried():
    parts = np.random.default_rng(0).uniform(1000, 2000, (100, 34))
    whole, members = whole_among(np.vstack([parts, parts.sum(axis=0)]), [None] * 101, [False] * 101)
    assert (whole, len(members)) == (100, 100)


def test_a_rerun_of_a_sum_keeps_its_urban_share():
    total = pb.aggregate([level(urban=pb.Urban(percent=30)), level(3000, urban=pb.Urban(percent=50))])
    assert figure(pb.run(total), "percent_urban") == pytest.approx(45)


@pytest.mark.parametrize(("off", "found"), [(0.9, True), (1.1, False)])
def test_three_villages_rounded_to_persons_may_miss_their_whole_by_one_a_cell(off, found):
    parts = np.random.default_rng(0).uniform(20, 120, (3, 34))
    whole = parts.sum(axis=0) + off * (-1) ** np.arange(34)
    assert bool(whole_among(np.vstack([parts, whole]), [None] * 4, [False] * 4)) == found
