"""Seeing what was edited in a spreadsheet, and making those changes as `edit` makes them."""

import zlib
from collections.abc import Iterator
from itertools import groupby

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from popbridge.changes.fertility import keeping_pattern
from popbridge.changes.levels import changed
from popbridge.changes.mortality import implied_life_expectancies
from popbridge.changes.series_operations import Change
from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.formats._tabular.effective_values import (
    LIFE_EXPECTANCY,
    NET_MIGRATION,
    NONE,
    PATHS,
    is_decided_elsewhere,
    saved_series,
    series_text,
    with_given_values,
)
from popbridge.formats._tabular.settings import Setting, Settings
from popbridge.model import SEXES, Array, Mortality, MovingPattern, Projection, Series, SexSeries
from popbridge.model.checksum import assumptions_checksum, single_precision
from popbridge.model.quantities import replace_at, value_at

_DECIMALS = 5
# A spreadsheet keeps this many of a large number's digits, and more.
_RELATIVE = 1e-8


def edit_checks(projection: Projection, shown: Projection | None = None) -> dict[str, Setting]:
    """What a reader needs in order to see what was edited. `shown` has the values in force, if they are."""
    checks: dict[str, Setting] = {"check.assumptions": _stamp(projection)}
    mortality, years = projection.mortality, projection.years
    if mortality and mortality.survival:
        checks["check.model"] = _model_name(mortality)
    for name in (LIFE_EXPECTANCY, NET_MIGRATION) if shown else (LIFE_EXPECTANCY,):
        for sex in SEXES if is_decided_elsewhere(projection, name) else ():
            series = value_at(shown or projection, f"{PATHS[name]}.{sex}")
            pairs = zip(years, series.dense(years), strict=True) if series else ()
            checks[f"check.{name}.{sex}"] = (
                " ".join(f"{year}={one:.{_DECIMALS}f}" for year, one in pairs) or NONE
            )
    if shown and projection.population:
        checks["check.population"] = _population_stamp(projection)
    if shown and projection.fertility and isinstance(projection.fertility.pattern, MovingPattern):
        checks["check.tfr"] = series_text(Series(projection.fertility.tfr.dense(years), years), years)
    return checks


def _stamp(projection: Projection, *, steady: bool = True) -> str:
    """It starts with a word, or a spreadsheet might take it for a number."""
    checksum = assumptions_checksum(projection, steady=steady)
    return f"sum {checksum} {projection.first_year} {projection.final_year}"


def _population_stamp(projection: Projection) -> str:
    assert projection.population is not None
    return f"x{zlib.crc32(single_precision(projection.population.counts, steady=True).tobytes()):08x}"


def _model_name(mortality: Mortality) -> str:
    return mortality.model if isinstance(mortality.model, str) else NONE


def why_results_are_stale(projection: Projection, settings: Settings) -> str | None:
    saved = settings.words("check.assumptions")
    if not saved:
        return (
            "the setting check.assumptions is missing, and without it popbridge cannot tell whether the "
            "inputs were edited"
            if projection.can_run
            else None
        )
    # Release 0.1 saved the plain checksum.
    if all(saved != _stamp(projection, steady=steady).split() for steady in (True, False)):
        return "the inputs were edited, or rounded, after the results were made"
    return None


def with_edits(typed: Projection, settings: Settings, notes: list[Note]) -> Projection:
    """The projection that a file means, given its tables as they were read."""
    projection = with_given_values(typed, settings, notes)
    notes += _first_year_notes(projection, settings)
    projection = _keeping_pattern(projection, settings, notes)
    projection = _with_net_migration(projection, typed, settings, notes)
    return _with_life_expectancy(projection, typed, settings, notes)


def _saved_years(settings: Settings) -> range | None:
    years = settings.words("check.assumptions")[2:]
    is_sound = len(years) == 2 and all(year.isdecimal() and len(year) == 4 for year in years)
    return range(int(years[0]), int(years[1]) + 1) if is_sound else None


def _first_year_notes(projection: Projection, settings: Settings) -> Iterator[Note]:
    saved, first = _saved_years(settings), projection.first_year
    if not saved or saved[0] == first or projection.population is None:
        return
    if settings.words("check.population") in ([], [_population_stamp(projection)]):
        unless = "" if settings.words("check.population") else "unless you replaced them, "
        message = (
            f"the first year was changed from {saved[0]} to {first}: {unless}the "
            f"{projection.population.counts.sum():,.0f} people of {saved[0]} are now counted as the "
            f"population of {first}; enter the population of {first}, or undo the change"
        )
        yield warning("first-year-relabelled", message, settings.places["first_year"])


def _differs(typed: Array, saved: Array) -> NDArray[np.bool_]:
    return ~np.isclose(typed, saved, _RELATIVE, 10.0**-_DECIMALS)


def _keeping_pattern(projection: Projection, settings: Settings, notes: list[Note]) -> Projection:
    saved, years = saved_series(settings, "check.tfr"), _saved_years(settings)
    if not (saved and years and projection.fertility) or years[0] != projection.first_year:
        return projection
    shared = range(years[0], min(years.stop, projection.years.stop))
    edited = _differs(projection.fertility.tfr.dense(projection.years)[: len(shared)], saved.dense(shared))
    if not edited.any() and years == projection.years:
        return projection
    old = Projection(
        first_year=years[0], final_year=years[-1], fertility=evolve(projection.fertility, tfr=saved)
    )
    return keeping_pattern(old, projection, np.array(shared)[~edited].tolist(), notes)


def _with_net_migration(
    projection: Projection, typed: Projection, settings: Settings, notes: list[Note]
) -> Projection:
    years, totals = projection.years, value_at(typed, PATHS[NET_MIGRATION])
    if totals is None or not is_decided_elsewhere(projection, NET_MIGRATION):
        return projection
    if f"form.{NET_MIGRATION}.male" not in settings.texts:
        if settings.words("check.assumptions") and why_results_are_stale(projection, settings):
            most = np.abs(totals.dense(years).sum(axis=1)).max()
            message = (
                f"in this file, the net migration totals (up to {most:,.0f} people a year) are added to the "
                "migrants by age; to see and edit the sum of the two, convert the file to a new workbook"
            )
            notes.append(warning("migration-added", message, Place(field=PATHS[NET_MIGRATION])))
        return projection
    for sex in SEXES:
        values, saved = (
            getattr(totals, sex).dense(years),
            saved_series(settings, f"check.{NET_MIGRATION}.{sex}"),
        )
        edited = _differs(values, saved.dense(years)) if saved else np.full(len(years), True)
        for is_edited, group in groupby(range(len(years)), edited.__getitem__):
            rows = list(group)
            if is_edited:
                span = years[rows[0] : rows[-1] + 1]
                change = Change("set", Series(values[rows], span), span)
                projection = changed(projection, f"{NET_MIGRATION}_{sex}", change, notes)
    return projection


def _with_life_expectancy(
    projection: Projection, typed: Projection, settings: Settings, notes: list[Note]
) -> Projection:
    """Survival ratios decide a projection, so bring them in line with any edited life expectancy."""
    mortality, years, path = projection.mortality, projection.years, PATHS[LIFE_EXPECTANCY]
    if not (mortality and mortality.survival):
        return projection
    model = _model_name(mortality)
    if model != NONE and settings.words("check.model") not in ([], [model]):
        message = (
            f"the model life table was changed to {model}, but the survival ratios decide the results; "
            "delete them to use the model, or undo the change"
        )
        raise PopbridgeError(message, settings.places["mortality.model"], code="inconsistent-values")
    levels: SexSeries | None = value_at(typed, path)
    if levels is None:
        return projection
    for index, sex in enumerate(SEXES):
        key = f"check.{LIFE_EXPECTANCY}.{sex}"
        values, saved = getattr(levels, sex).dense(years), saved_series(settings, key)
        edited = _differs(values, saved.dense(years)) if saved else np.full(len(years), key in settings.texts)
        if not edited.any():
            continue
        implied = implied_life_expectancies(mortality, years)[:, index]
        if f"form.{LIFE_EXPECTANCY}.{sex}" not in settings.texts:
            # The typed figures stand where the stated ones stood. Put those back, to be changed.
            before = np.where(
                edited, saved.dense(years) if saved else np.nan_to_num(implied).clip(0, 120), values
            )
            projection = replace_at(projection, f"{path}.{sex}", Series(before, years))
        rows = np.flatnonzero(edited)
        span = years[rows[0] : rows[-1] + 1]
        change = Change("set", Series(np.where(edited, values, implied), years), span)
        projection = changed(projection, f"e0_{sex}", change, notes)
        message = (
            f"{sex} life expectancy was edited in {len(rows)} year(s), first in {span[0]}, by up to "
            f"{np.abs(values - implied)[edited].max():.2f} years, and the death rates of those years were "
            "scaled to match; if that was not intended, undo the edit"
        )
        notes.append(warning("life-expectancy-edited", message, Place(field=path)))
    return projection
