import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from chart_builders import EXAMPLE, example, legend_of, results_only, words_of
from popbridge.export.rows import in_groups
from popbridge.model import Urban
from popbridge.report import pyramid
from support import refused


def bars(figure):
    """Males from the youngest, then females."""
    return [bar for container in figure.axes[0].containers for bar in container]


def lengths(figure):
    return [bar.get_width() for bar in bars(figure)]


def outline(figure):
    steps = [patch for patch in figure.axes[0].patches if hasattr(patch, "get_data")]
    return [value for step in steps for value in step.get_data().values]


def ages(figure):
    return [label.get_text() for label in figure.axes[0].get_yticklabels()]


def test_the_last_year_is_bars_and_the_first_an_outline():
    figure = pyramid(results_only())
    assert lengths(figure) == [-1500] * 16 + [-300] + [3000] * 16 + [600]
    assert outline(figure) == [-500] * 16 + [-100] + [1000] * 16 + [200]
    assert legend_of(figure) == ["2000", "2002"]
    figure.draw_without_rendering()
    assert all(label.get_text()[0].isdigit() for label in figure.axes[0].get_xticklabels())


def test_the_base_year_gives_back_the_typed_population():
    drawn = lengths(pyramid(EXAMPLE, np.int64(2020)))
    assert [drawn[0], drawn[16], drawn[17], drawn[33]] == pytest.approx([-1_110e3, -17e3, 1_084e3, 24e3])


def test_a_region_is_its_share():
    drawn = lengths(pyramid(example(urban=Urban(percent=25)), 2020, region="rural"))
    assert drawn[0] == pytest.approx(-0.75 * 1_110e3)


def test_percent_is_of_both_sexes_together():
    figure = pyramid(results_only(ages=20), percent=True)
    assert lengths(figure) == pytest.approx([-5 / 3] * 20 + [10 / 3] * 20)
    assert outline(figure) == pytest.approx(lengths(figure))


def test_the_open_group_stands_apart_and_is_hatched():
    figure = pyramid(results_only(ages=83), 2000)
    last_closed, open_group = bars(figure)[15:17]
    assert (ages(figure)[-2:], open_group.get_width()) == (["75-79", "80+"], -300)
    assert open_group.get_y() > last_closed.get_y() + last_closed.get_height()
    assert open_group.get_hatch()
    assert not last_closed.get_hatch()


def test_beside_single_ages_the_open_group_is_figures():
    figure = pyramid(results_only(), (2000, 2001), single_ages=True)
    assert lengths(figure) == [-200] * 80 + [400] * 80
    assert [text.get_text() for text in figure.axes[0].texts] == ["200 (outline: 100)", "400 (outline: 200)"]


def test_two_projections_meet_at_the_lower_open_age_and_the_last_shared_year():
    figure = pyramid([results_only(ages=101, title="A"), results_only((2001, 2005), 14, title="B")])
    assert legend_of(figure) == ["A, 2001", "B, 2001"]
    assert ages(figure)[-1] == "65+"
    assert outline(figure)[:14] == [-1000] * 13 + [-36 * 200]
    assert lengths(figure)[:14] == [-100] * 14


def test_a_negative_count_does_not_cross_to_the_other_sex():
    population = np.full((1, 2, 17), 100.0)
    population[0, 0, 3] = -40
    figure = pyramid(results_only((2000,), population=population))
    assert lengths(figure)[2:5] == [-100, 0, -100]
    assert "Negative counts" in words_of(figure)


@given(st.integers(65, 130), st.integers(13, 26))
def test_regrouping_loses_no_one(oldest, groups):
    counts, open_age = np.arange(oldest + 1.0), min(5 * groups, oldest // 5 * 5)
    grouped = in_groups(counts, range(oldest + 1), 5, open_age)
    assert grouped.sum() == counts.sum()
    assert grouped[-1] == sum(range(open_age, oldest + 1))


@pytest.mark.parametrize(
    ("projections", "arguments", "fault"),
    [
        ([results_only()] * 3, {}, ["too-many-projections", 3]),
        (results_only(), {"years": 1999}, ["year-not-covered", 1999, "2000 to 2002"]),
        (results_only((2000, 2005)), {"years": 2001}, ["year-not-covered", "2000 and 2005"]),
        (results_only(), {"years": [2000, 2001, 2002]}, ["not-a-year", 2001]),
        ([results_only(), results_only((2010,))], {}, ["no-common-year"]),
        (results_only(ages=17), {"single_ages": True}, ["age-groups-too-fine"]),
        (results_only(population=np.zeros((3, 2, 17))), {"percent": True}, ["no-people", 2000]),
    ],
)
def test_refusals(projections, arguments, fault):
    with refused(*fault):
        pyramid(projections, **arguments)
