"""A band across many variants, and charts of many variants without one."""

import numpy as np
import pytest

import popbridge as pb
from chart_builders import example, legend_of, results_only, words_of
from support import noted, refused

pytest.importorskip("matplotlib")


def variant(tfr, years=(2000, 2001, 2002), **description):
    return results_only(years, indicators={"tfr": dict.fromkeys(years, tfr)}, **description)


def shaded(axes):
    """The lowest and highest value of each band."""
    heights = (np.concatenate([path.vertices[:, 1] for path in one.get_paths()]) for one in axes.collections)
    return [(round(one.min(), 9), round(one.max(), 9)) for one in heights]


def test_bands_hold_the_middle_of_the_variants_and_say_what_they_are():
    figure = pb.plot([variant(tfr) for tfr in (7, 2, 3, 4, 5)], "tfr", band=[80, 100])
    assert figure.axes[0].lines[0].get_ydata().tolist() == [4, 4, 4]
    assert shaded(figure.axes[0]) == [(2, 7), (2.4, 6.2)]
    assert legend_of(figure) == ["Median", "Middle 80% of the 5 projections", "All 5 projections"]
    assert "not a probability interval" in words_of(figure)


def test_the_chart_and_the_table_agree():
    variants = [pb.edit(example(), set={"tfr": tfr}) for tfr in (2, 3, 6)]
    axes = pb.plot(variants, "births", sex="female", since=2022, every=10, band=50).axes[0]
    table = pb.results_table(
        variants, indicator="births", sex="female", since=2022, every=10, quantiles=[0.25, 0.5, 0.75]
    )
    assert axes.lines[0].get_xdata().tolist() == table["year"][:4] == [2022, 2032, 2042, 2050]
    assert axes.lines[0].get_ydata().tolist() == pytest.approx(table["value"][4:8])
    assert shaded(axes)[0] == pytest.approx((min(table["value"]), max(table["value"])))


def test_a_single_common_year_has_a_visible_band_and_a_footnote():
    notes = []
    figure = pb.plot([variant(2), variant(4, (2002, 2003))], "tfr", band=100, notes=notes)
    assert [line.get_xydata().tolist() for line in figure.axes[0].lines] == [
        [[2002, 3]],
        [[2002, 2], [2002, 4]],
    ]
    noted(notes, "variant-years-differ", "3 year")
    assert "2002-2003" in words_of(figure)


@pytest.mark.parametrize(
    ("code", "other", "choices"),
    [
        ("out-of-range", {}, {"band": 0.8}),
        ("out-of-range", {}, {"band": 101}),
        ("wrong-length", {}, {"band": [50, 60, 70, 80]}),
        ("conflicting-arguments", {}, {"band": 80, "kind": "bar"}),
        ("variant-days-differ", {"method": "midyear"}, {"band": 80}),
        ("variant-steps-differ", {"method": "five-year"}, {"band": 80}),
        ("variant-areas-differ", {"country_code": 270}, {"band": 80}),
    ],
)
def test_refusals(code, other, choices):
    with refused(code):
        pb.plot([example(country_code=454), example(**other)], "births", **choices)


def test_a_file_that_is_given_twice_counts_once(command, tmp_path):
    for tfr in (2, 3):
        pb.write(variant(tfr), tmp_path / f"{tfr}.pjn.json")
    files, chart = [tmp_path, tmp_path / "3.pjn.json"], tmp_path / "band.svg"
    assert pb.plot(files, "tfr", band=80).axes[0].lines[0].get_ydata()[0] == 2.5
    done = command("plot", *files, "--band", 80, "-o", chart)
    noted(done.notes, "file-given-twice", file="3.pjn.json")
    assert "Middle 80% of the 2 projections" in chart.read_text(encoding="utf-8")
    assert command("plot", tmp_path, "--band", 80, "--pyramid", "-o", tmp_path / "no.svg").exit_code == 2


@pytest.mark.parametrize("kind", ["line", "bar"])
def test_many_variants_without_a_band_keep_the_legend_short(kind):
    figure = pb.plot(
        [variant(2 + number / 100, title=f"Path {number}") for number in range(60)], "tfr", kind=kind
    )
    assert legend_of(figure)[-1] == ("60 separate lines" if kind == "line" else "and 33 more")
    assert len(figure.axes[0].lines or figure.axes[0].containers) == 60
    assert figure.get_size_inches()[1] < 8
