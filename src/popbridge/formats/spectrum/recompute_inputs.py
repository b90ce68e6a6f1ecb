"""The inputs that Spectrum recomputes a file from, which are not all that the file stores."""

from itertools import product

import numpy as np
from attrs import evolve

from popbridge.analysis.verify import own_rates, rate_allowance
from popbridge.analysis.yearly_figures import Figures
from popbridge.changes.extra_deaths import extra_deaths_as_rates
from popbridge.changes.single_years import in_single_years
from popbridge.changes.year_labels import yearly_methods_for
from popbridge.demography.survival import ratio
from popbridge.engine.cohort import project
from popbridge.engine.fertility import pattern_shares
from popbridge.engine.inverse import mothers_at_risk, people_at_risk
from popbridge.engine.running import run
from popbridge.engine.schedules import schedules_of
from popbridge.errors import Note, Place, detail, warning
from popbridge.formats.spectrum import layouts
from popbridge.formats.spectrum.description import lists_aim, sheet_of
from popbridge.formats.spectrum.members import open_bundle
from popbridge.formats.spectrum.reader import by_sex
from popbridge.formats.spectrum.table_values import as_written, has_full_results
from popbridge.formats.spectrum.tables import Tables
from popbridge.io.source import Source
from popbridge.model import SEXES, AgeSeries, Projection, Series, SexAgeSeries

_SAME_BIRTHS = 1e-6
# The TFR is published with two decimals.
_VISIBLE_IN_TFR = 0.005


def in_spectrum_terms(projection: Projection, notes: list[Note]) -> Projection:
    """In yearly steps to 80+. A sum gives its own rates, as the file cannot label weighted means."""
    restated = in_single_years(projection, layouts.OPEN_AGE, notes, yearly_methods_for(projection))
    results = projection.results
    if results is None or restated.method != projection.method or not has_full_results(projection):
        return restated
    return evolve(restated, results=evolve(results, indicators=own_rates(projection)))


def for_demproj_alone(projection: Projection, notes: list[Note]) -> Projection:
    """With extra deaths in the life tables, since only AIM has them apart. Stored counts are kept.

    Folding them lowers births, and so may the regrouping of a sum's mothers. The TFR makes up for both.
    """
    extra = projection.extra_deaths.dense(projection.years) if projection.extra_deaths else np.zeros(1)
    if not (extra.any() or projection.counted_parts):
        return projection
    changed, rise = _with_births_of(projection, extra_deaths_as_rates(projection, []))
    size = f"up to {rise:+.4f}" if abs(rise) >= 1e-4 else "less than 0.0001"
    tfr = f", and the TFR is changed by {size} to keep the same births" if rise else ""
    if extra.any():
        message = (
            f"{extra[1:].sum():,.0f} AIDS and other extra deaths are now included in the survival "
            f"ratios{tfr}; do not add AIM to this file, because it would count those deaths twice"
        )
        notes.append(warning("extra-deaths-as-rates", message, Place(field="extra_deaths")))
    elif rise:
        kind = warning if abs(rise) >= _VISIBLE_IN_TFR else detail
        message = (
            f"Spectrum holds fertility in five-year age groups{tfr}; "
            "to publish the TFR, take it from the source, not from this file"
        )
        notes.append(kind("tfr-fitted", message, Place(field="tfr"), sizes=[rise]))
    if projection.results is None or not has_full_results(projection):
        return changed
    indicators = _child_rates(projection, changed) if extra.any() else projection.results.indicators
    return evolve(changed, results=evolve(projection.results, indicators=indicators))


def _child_rates(source: Projection, folded: Projection) -> dict[str, Series]:
    """The source's child mortality from all causes, in the years where the folded ratios agree with it."""
    own, again, rates = Figures(source), Figures(run(folded)), {}
    for kind, ending in product(("imr", "u5mr"), ("", *(f"_{sex}" for sex in SEXES))):
        stated, derived = own[f"{kind}_with_extra{ending}"], again[kind + ending]
        values = np.where(np.abs(stated - derived) <= rate_allowance(kind, derived), stated, derived)
        if np.isfinite(values).all():
            rates[kind + ending] = Series(values, source.years)
    return rates


def _with_births_of(source: Projection, changed: Projection) -> tuple[Projection, float]:
    """`changed` with the TFR that gives the births of `source` in a file, and the largest change in it."""
    assert changed.fertility is not None
    wanted, schedules = project(schedules_of(source)), schedules_of(as_written(changed))
    at_risk = people_at_risk(wanted.population, wanted.births[:, None] * schedules.sex_shares)
    factors = ratio(wanted.births, np.vecdot(schedules.fertility, mothers_at_risk(schedules, at_risk)), 1)
    factors[0] = 1
    if np.abs(factors - 1).max() < _SAME_BIRTHS:
        return changed, 0
    tfr = changed.fertility.tfr.dense(changed.years)
    rise = tfr * (factors - 1)
    # A named pattern's shares would move with the TFR.
    shares = AgeSeries(pattern_shares(changed.fertility, changed.years) * 100, changed.years)
    fertility = evolve(changed.fertility, tfr=Series(tfr + rise, changed.years), pattern=shares)
    return evolve(changed, fertility=fertility), float(rise[np.abs(rise).argmax()])


def as_spectrum_takes(projection: Projection, source: Source) -> Projection:
    """`projection` is `source` as we read it. Spectrum takes the default copies, and AIDS deaths from AIM."""
    fertility, mortality, years = projection.fertility, projection.mortality, projection.years
    if fertility is None or mortality is None:
        return projection
    bundle = open_bundle(source)
    tables = Tables(sheet_of(bundle.dp))
    if tables.code("life_table_number") == layouts.COUNTRY_SPECIFIC:
        ratios = tables.for_years("default_survival", len(years))
        if ratios is not None:
            mortality = evolve(mortality, survival=SexAgeSeries.from_array(by_sex(ratios), years))
    if (tables.code("pattern_number"), tables.code("own_shares")) == (layouts.UN_COUNTRY_PATTERN, 0):
        shares = tables.for_years("default_shares", len(years))
        if shares is not None:
            fertility = evolve(fertility, pattern=AgeSeries(shares.T, years))
    has_aim = bundle.pjn is not None and lists_aim(sheet_of(bundle.pjn))
    extra = projection.extra_deaths if has_aim else None
    return evolve(projection, fertility=fertility, mortality=mortality, extra_deaths=extra)
