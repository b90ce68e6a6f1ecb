"""Stored results that plainly cannot follow from their file, found cheaply enough to ask on every read.

Only results that fail a quick screen are recomputed, and only those that the re-run contradicts are reported.
"""

from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.model import Array, Projection, Results
from popbridge.model.phrases import span_text
from popbridge.model.results import STALE

Flags = NDArray[np.bool_]

# A gap matters above both of these. Rounding every cell of a small population can add up to dozens.
_SHARE, _PEOPLE = 0.001, 50
_MOST_SPANS = 4
_PLACE = Place(field="results")


def implausible_results(projection: Projection) -> Note | None:
    """A warning that names the years in which the population stands still, or people vanish or appear."""
    results = projection.results
    if results is None or len(results.years) < 2 or STALE in results.notes:
        return None
    people = results.population
    totals = people.sum(axis=(1, 2))
    # All of these have a value for each step.
    frozen = np.diff(totals) == 0
    if frozen.any():
        frozen &= (people[1:] == people[:-1]).all(axis=(1, 2))
    frozen |= (totals[1:] == 0) & (totals[:-1] > 0)
    unexplained = _unexplained(projection, results, totals)
    limit = np.maximum(_SHARE * np.abs(totals[1:]), _PEOPLE)
    unbalanced = np.abs(unexplained) > limit
    if not (frozen.any() or unbalanced.any()):
        return None
    fresh = _rerun_totals(projection, results)
    if fresh is None:
        # With no flows to go by, a population that moved and then stands quite still has not been computed.
        had_moved = np.maximum.accumulate(np.abs(np.diff(totals)) > limit)
        frozen &= np.where(np.isnan(unexplained), had_moved & (totals[1:] > 0), unbalanced)
    else:
        apart = np.abs(np.diff(fresh) - np.diff(totals))
        frozen &= apart[frozen].sum() > _SHARE * max(np.abs(fresh).max(), 1)
        unbalanced &= apart > limit / 2
    if frozen.any():
        return _frozen_note(results, frozen, totals, fresh)
    return _balance_note(projection, results, unbalanced, unexplained) if unbalanced.any() else None


def _unexplained(projection: Projection, results: Results, totals: Array) -> Array:
    """Each step's change, less births, deaths and migrants. NaN where those are not known."""
    migrants = None if results.migrants is None else results.migrants.sum(axis=(1, 2))
    migration, years = projection.migration, projection.years
    if migrants is None and projection.can_run and results.years == tuple(years):
        migrants = np.zeros(len(years))
        if migration and migration.net:
            migrants += migration.net.dense(years).sum(axis=1)
        if migration and migration.counts:
            migrants += migration.counts.dense(years).sum(axis=(1, 2))
    if migrants is None or results.births is None or results.deaths is None:
        return np.full(len(totals) - 1, np.nan)
    flows = results.births - results.deaths.sum(axis=(1, 2)) + migrants
    return np.where(np.diff(results.years) == projection.step, np.diff(totals) - flows[1:], np.nan)


def _rerun_totals(projection: Projection, results: Results) -> Array | None:
    from popbridge.engine.running import run

    with suppress(PopbridgeError):
        fresh = run(projection).results
        if fresh and set(results.years) <= set(fresh.years):
            totals: Array = fresh.population.sum(axis=(1, 2))[np.searchsorted(fresh.years, results.years)]
            return totals
    return None


def _frozen_note(results: Results, frozen: Flags, totals: Array, fresh: Array | None) -> Note:
    last = int(np.flatnonzero(frozen)[-1]) + 1
    what = "only repeats the year before" if totals[last] else "is empty"
    message = (
        f"the stored population of {_spans(results, frozen)} {what}, so it was never computed: "
        f"{totals[last]:,.0f} people in {results.years[last]}"
    )
    if fresh is not None:
        message += f", where the inputs give {fresh[last]:,.0f}; `popbridge.run()` recomputes it"
    else:
        message += "; do not use the results of those years"
    return warning("results-frozen", message, _PLACE)


def _balance_note(projection: Projection, results: Results, unbalanced: Flags, unexplained: Array) -> Note:
    step = int(np.where(unbalanced, np.abs(unexplained), 0).argmax())
    gap, year = unexplained[step], results.years[step + 1]
    share = abs(gap) / max(abs(results.population[step + 1].sum()), 1)
    message = (
        f"the stored population of {_spans(results, unbalanced)} does not follow from the births, deaths and "
        f"migrants: {year} has {abs(gap):,.0f} {'more' if gap > 0 else 'fewer'} people ({share:.2%}) "
        "than those figures give"
    )
    extra = projection.extra_deaths
    cause = ""
    if gap < 0 and not (extra and extra.dense(projection.years)[year - projection.first_year].any()):
        cause = ". This can happen when AIDS deaths were applied but not saved"
    advice = "; check the file in the program that made it"
    if projection.can_run:
        advice = "; `popbridge.verify()` compares the stored results with the assumptions"
    return warning("results-unbalanced", message + cause + advice, _PLACE, sizes=[share, gap], cause=cause)


def _spans(results: Results, steps: Flags) -> str:
    """Such as `2024, 2041-2050`."""
    rows = np.flatnonzero(steps) + 1
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    spans = [span_text([results.years[row] for row in run]) for run in runs]
    return ", ".join(spans[:_MOST_SPANS]) + " and later years" * (len(spans) > _MOST_SPANS)
