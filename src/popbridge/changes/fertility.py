"""Changing the age pattern of fertility, and keeping it where it was not to change."""

from collections.abc import Sequence

import numpy as np
from attrs import evolve

from popbridge.changes.series_operations import rows_of
from popbridge.engine.fertility import fertility_rates, five_year_rates, pattern_shares
from popbridge.errors import Note, Place, PopbridgeError, detail
from popbridge.model import (
    AgeSeries,
    Array,
    Fertility,
    MovingPattern,
    Projection,
    Series,
)
from popbridge.model.assumptions import FertilityPattern
from popbridge.model.quantities import replace_at


def fertility_to_edit(projection: Projection) -> Fertility:
    if projection.fertility is None:
        raise PopbridgeError("this projection has no fertility assumption to edit", code="missing-assumption")
    return projection.fertility


def with_pattern(projection: Projection, pattern: FertilityPattern, span: range) -> Projection:
    """Another age pattern of fertility in `span`."""
    fertility, years = fertility_to_edit(projection), projection.years
    whole = replace_at(projection, "fertility.pattern", pattern)
    if span == years:
        return whole
    assert whole.fertility is not None
    # Dated, so that a pattern which moves does so within the span.
    inside = evolve(whole.fertility, tfr=Series(fertility.tfr.dense(years), years))
    if isinstance(inside.pattern, AgeSeries):
        inside = evolve(inside, pattern=AgeSeries(inside.pattern.dense(years), years))
    old, new = pattern_shares(fertility, years), pattern_shares(inside, span)
    if old.shape[1] != new.shape[1]:
        single = max(old.shape[1], new.shape[1]) > 9
        old, new = _on_all_mother_ages(old, single), _on_all_mother_ages(new, single)
    # Where the old pattern is already by year, its own figures stay, on their own scale.
    given = fertility.pattern
    by_year = given.dense(years) if isinstance(given, AgeSeries) and given.years == tuple(years) else None
    shares = by_year.copy() if by_year is not None and by_year.shape == old.shape else 100 * old
    shares[rows_of(span, years)] = 100 * new
    return replace_at(projection, "fertility.pattern", AgeSeries(shares, years))


def with_rates(projection: Projection, tfr: Array, shares: Array) -> Projection:
    """With this TFR [year] and these `pattern_shares`. The pattern keeps its form if it gives them."""
    fertility, years = projection.fertility, projection.years
    assert fertility is not None
    if not np.array_equal(tfr, fertility.tfr.dense(years)):
        fertility = evolve(fertility, tfr=Series(tfr, years))
    if not np.allclose(pattern_shares(fertility, years), shares, 0, 1e-12):
        fertility = evolve(fertility, pattern=AgeSeries(100 * shares, years))
    return evolve(projection, fertility=fertility)


def _on_all_mother_ages(shares: Array, single: bool) -> Array:
    rates = fertility_rates(Fertility(1, shares), range(len(shares)))
    return rates if single else 5 * five_year_rates(rates)


def keeping_pattern(old: Projection, new: Projection, kept: Sequence[int], notes: list[Note]) -> Projection:
    """A moving pattern aims at the final year's TFR, so a change there would reach the `kept` years too."""
    if not (old.fertility and new.fertility and isinstance(old.fertility.pattern, MovingPattern)):
        return new
    rows = [year - old.first_year for year in kept]
    before, after = pattern_shares(old.fertility, old.years), pattern_shares(new.fertility, new.years)
    if np.allclose(before[rows], after[rows], 0, 1e-12):
        return new
    after[rows] = before[rows]
    message = (
        "the fertility pattern changes over time, and is now stored for each year, so that the other years "
        "do not change"
    )
    notes.append(detail("pattern-written-out", message, Place(field="fertility.pattern")))
    return replace_at(new, "fertility.pattern", AgeSeries(100 * after, new.years))
