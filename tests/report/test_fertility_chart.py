import pytest

from chart_builders import EXAMPLE, example, legend_of, results_only
from popbridge.model import Fertility
from popbridge.report import plot_fertility
from support import refused


def test_the_curves_are_the_rates_that_were_typed():
    rates = [50, 150, 120, 50, 20, 8, 2]
    figure = plot_fertility(example(fertility=Fertility({2020: 2, 2050: 1}, rates)))
    first, last = (line.get_ydata() for line in figure.axes[0].lines)
    assert list(first) == list(2 * last) == pytest.approx(rates)
    assert legend_of(figure) == ["2020 (TFR 2.00)", "2050 (TFR 1.00)"]
    assert [one.get_text() for one in figure.axes[0].get_xticklabels()][::6] == ["15-19", "45-49"]


def test_several_projections_meet_in_their_last_common_year():
    figure = plot_fertility([example(), example(final_year=2035)], labels=["A", "B"])
    assert legend_of(figure) == ["A, 2035 (TFR 3.50)", "B, 2035 (TFR 3.50)"]


@pytest.mark.parametrize(
    ("projection", "year", "code"),
    [
        (example(), 2051, "year-not-covered"),
        (results_only(), 2000, "missing-assumption"),
        (example(), [], "no-year-chosen"),
    ],
)
def test_what_is_not_there_is_refused(projection, year, code):
    with refused(code):
        plot_fertility(projection, year)


def test_the_command_draws_it_and_refuses_other_choices(command, tmp_path):
    arguments = ("plot", EXAMPLE, "--fertility", "--year", 2035, "-o")
    assert command(*arguments, tmp_path / "a.svg").exit_code == 0
    assert "2035 (TFR 3.50)" in (tmp_path / "a.svg").read_text()
    assert command(*arguments, tmp_path / "b.svg", "--sex", "male").exit_code == 2
