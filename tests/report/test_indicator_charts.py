import io
import warnings

import numpy as np
import pytest
from attrs import evolve

import popbridge
from chart_builders import AWKWARD, EXAMPLE, example, legend_of, results_only, words_of
from popbridge.model import SexAgeSeries
from popbridge.report import plot
from support import refused


def points(line):
    return dict(zip(line.get_xdata(), line.get_ydata(), strict=True))


def tick_labels(axis):
    axis.figure.draw_without_rendering()
    low, high = axis.get_view_interval()
    ticks = zip(axis.get_majorticklocs(), axis.get_ticklabels(), strict=True)
    return {place: label.get_text() for place, label in ticks if low <= place <= high}


def test_each_projection_is_drawn_over_its_own_years():
    figure = plot([results_only(title="A"), results_only((2002, 2003), 17, title="B")])
    first, second = figure.axes[0].lines
    assert points(first) == {2000: 24_300, 2001: 48_600, 2002: 72_900}
    assert points(second) == {2002: 5_100, 2003: 10_200}
    assert legend_of(figure) == ["A", "B"]
    assert first.get_color() != second.get_color()
    assert first.get_linestyle() != second.get_linestyle()


@pytest.mark.parametrize(
    ("each", "unit", "divisor"),
    [(10, "Persons", 1), (1e3, "Thousands of persons", 1e3), (1e6, "Millions of persons", 1e6)],
)
def test_ticks_times_the_unit_give_the_values(each, unit, divisor):
    axis = plot(results_only(population=np.full((3, 2, 81), each))).axes[0].yaxis
    labels = tick_labels(axis)
    assert axis.get_label_text() == unit
    assert min(labels) == 0
    assert [float(text.replace(",", "")) * divisor for text in labels.values()] == pytest.approx(list(labels))


def test_a_missing_year_is_a_gap_and_a_lone_value_is_marked():
    stored = {year: 3.0 for year in range(2000, 2020) if year not in (2001, 2010)}
    (line,) = plot(results_only(range(2000, 2020), indicators={"tfr": stored}), "tfr").axes[0].lines
    assert [year for year, value in points(line).items() if np.isnan(value)] == [2001, 2010]
    assert np.flatnonzero(line.get_markevery()).tolist() == [0]


@pytest.mark.parametrize("kind", ["line", "bar"])
def test_one_year_has_one_whole_tick(kind):
    assert tick_labels(plot(results_only((2000,)), kind=kind).axes[0].xaxis) == {2000: "2000"}


def test_bars_keep_round_years_unless_told_otherwise():
    def bars(**chosen):
        patches = plot(results_only(range(2000, 2061)), kind="bar", sex="male", **chosen).axes[0].patches
        return {round(bar.get_center()[0]): bar.get_height() for bar in patches}

    assert bars() == {year: 8100 * (year - 1999) for year in range(2000, 2061, 5)}
    assert list(bars(since=2003, until=2010, every=3)) == [2003, 2006, 2009]


def test_negative_values_are_within_the_axis():
    projection = results_only(indicators={"net_migration": {2000: -50, 2001: -20, 2002: -30}})
    axis = plot(projection, "net_migration", kind="bar").axes[0].yaxis
    assert tick_labels(axis)[-50] == "\N{MINUS SIGN}50"


def test_indicators_of_one_projection_share_a_panel_by_unit():
    figure = plot(EXAMPLE, ["e0_male", "tfr", "e0_female"])
    assert [axes.get_ylabel() for axes in figure.axes] == ["Years", "Births per woman"]
    assert legend_of(figure) == ["Male life expectancy", "Female life expectancy"]
    assert points(figure.axes[1].lines[0])[2035] == pytest.approx(3.5)


def test_five_years_of_births_never_stand_beside_one_years():
    five = results_only(
        (2000, 2005), 17, method="five-year", title="Five", indicators={"births": {2005: 500}}
    )
    yearly = results_only(indicators={"births": {2001: 90}})
    alone, mixed = plot(five, "births"), plot([five, yearly], "births")
    assert (points(alone.axes[0].lines[0])[2005], alone.axes[0].get_ylabel()) == (
        500,
        "Persons in five years",
    )
    assert (points(mixed.axes[0].lines[0])[2005], mixed.axes[0].get_ylabel()) == (100, "Persons a year")
    assert "Five: the yearly mean" in words_of(mixed)


@pytest.mark.parametrize("name", ["imr", "u5mr"])
def test_child_mortality_says_when_it_leaves_out_extra_deaths(name):
    aids = example(title="With", extra_deaths=SexAgeSeries([10] * 17, [10] * 17))
    stored = results_only(indicators={name: {2000: 50}, "extra_deaths": {2000: 9}})
    assert "left out" not in words_of(plot(EXAMPLE, name))
    assert "AIDS and other extra deaths are left out" in words_of(plot(stored, name))
    assert "in With: AIDS" in words_of(plot([EXAMPLE, aids], name))


def test_footnotes_name_missing_figures_and_unlike_dates():
    assert "No total fertility rate for Bare" in words_of(plot([EXAMPLE, results_only(title="Bare")], "tfr"))
    assert "at mid-year in Old" in words_of(plot([EXAMPLE, example(title="Old", method="midyear")]))


def test_alike_titles_are_told_apart():
    one = results_only(title="Same")
    assert legend_of(plot([one, one, results_only()])) == ["Same (1)", "Same (2)", "Projection"]
    assert legend_of(plot([evolve(one, region_name=name) for name in "NS"])) == ["Same (N)", "Same (S)"]


def test_users_text_is_drawn_as_typed_and_without_warnings():
    labels = [AWKWARD, "bell\x07\nline \U0010fffd 人口"]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        figure = plot([results_only()] * 2, labels=labels, title=r"$\nonsense$ \U0010fffd")
        for kind in ("png", "pdf", "svg"):
            figure.savefig(io.BytesIO(), format=kind, bbox_inches="tight")
        figure.canvas.draw()
    assert legend_of(figure) == [AWKWARD, "bell\\x07 line \U0010fffd 人口"]
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_long_text_stays_on_the_page_and_clear_of_the_axes():
    figure = plot(
        [results_only()] * 9, labels=[f"{n} " + "W" * 150 for n in range(9)], title="Wide words " * 30
    )
    figure.draw_without_rendering()
    axes = figure.axes[0].get_window_extent()
    assert axes.height > 3 * figure.dpi
    for artist in (*figure.texts, *figure.legends):
        box = artist.get_window_extent()
        assert figure.bbox.contains(box.x1, box.y1)
        assert not box.overlaps(axes)


@pytest.mark.parametrize(
    ("arguments", "fault"),
    [
        ({"indicator": "tfr"}, ["missing-results", "Total fertility rate"]),
        ({"indicator": "nonsense"}, ["unknown-name", "nonsense"]),
        ({"indicator": []}, ["missing-argument"]),
        ({"since": 2010}, ["year-not-covered", 2000, 2002]),
        ({"every": 0}, ["out-of-range", "every="]),
        ({"kind": "pie"}, ["unknown-name", "pie"]),
        ({"labels": ["a", "b"]}, ["wrong-length", 1, 2]),
        ({"region": "urban"}, ["missing-results", "Mine: ", "urban"]),
    ],
)
def test_refusals(arguments, fault):
    with refused(*fault):
        plot(results_only(title="Mine"), **arguments)


def test_a_real_file_is_drawn_as_it_was_saved(shared):
    projection = popbridge.read(shared / "corpus/spectrum/south-africa-6.44.PJNZ")
    figure = plot(projection, "u5mr")
    assert (
        figure.axes[0].lines[0].get_ydata().tolist() == projection.results.indicators["u5mr"].values.tolist()
    )
    assert "extra deaths are left out" in words_of(figure)
