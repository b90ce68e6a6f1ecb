from datetime import date
from types import SimpleNamespace

import pytest

from popbridge.model.dates import date_in, day_in_words, year_gone


@pytest.mark.parametrize(
    ("base_date", "method", "words", "gone", "in_2023"),
    [
        (None, "calendar", "31 December", 1, date(2023, 12, 31)),
        (None, "midyear", "mid-year", 0.5, date(2023, 7, 1)),
        (None, "five-year", None, 0.5, None),
        (date(2020, 1, 1), "calendar", "1 January", 0, date(2023, 1, 1)),
        (date(2020, 6, 30), "calendar", "mid-year", 0.5, date(2023, 6, 30)),
        (date(2020, 2, 29), "midyear", "29 February", 58.5 / 365, date(2023, 2, 28)),
    ],
)
def test_the_day_is_the_base_dates_or_the_methods(base_date, method, words, gone, in_2023):
    dated = SimpleNamespace(base_date=base_date, method=method)
    assert (day_in_words(dated), date_in(dated, 2023)) == (words, in_2023)
    assert year_gone(dated) == pytest.approx(gone)
