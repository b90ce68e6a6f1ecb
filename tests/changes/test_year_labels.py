from datetime import date

import attrs
import pytest
from numpy.testing import assert_allclose

import popbridge as pb
from builders import example
from popbridge.changes.year_labels import dated_by_method


@pytest.mark.parametrize(
    ("method", "month", "day", "words"),
    [
        ("calendar", 12, 31, None),
        ("midyear", 7, 1, None),
        ("midyear", 6, 30, None),
        ("five-year", 7, 1, None),
        ("calendar", 9, 1, "31 December 2020, 4 months later"),
        ("midyear", 1, 1, "1 July 2020, 6 months later"),
        ("midyear", 10, 1, "1 July 2020, 3 months earlier"),
    ],
)
def test_any_other_date_is_moved_and_the_shift_is_given_in_months(method, month, day, words):
    projection, notes = attrs.evolve(example(), method=method, base_date=date(2020, month, day)), []
    assert (dated_by_method(projection, notes) is projection) == (words is None)
    assert [words in note.message for note in notes] == ([True] if words else [])


@pytest.mark.parametrize("name", ["a.pjnz", "a.upd"])
def test_a_file_from_1_january_has_the_same_people_a_year_earlier(name, tmp_path):
    projection = attrs.evolve(example(), base_date=date(2020, 1, 1))
    codes = [note.code for note in pb.write(projection, tmp_path / name)]
    back = pb.run(pb.read(tmp_path / name))
    assert back.years == range(2019, 2050)
    assert_allclose(back.results.population, pb.run(projection).results.population, rtol=1e-11)
    assert "years-relabelled" in codes
    assert "rerun-differs" not in codes


def test_another_method_at_mid_year_is_restated_as_midyear(tmp_path):
    pb.write(attrs.evolve(example(), method="five-year", base_date=date(2020, 7, 1)), tmp_path / "a.pjnz")
    assert pb.read(tmp_path / "a.pjnz").method == "midyear"
