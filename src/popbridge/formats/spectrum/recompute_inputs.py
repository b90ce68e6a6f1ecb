"""The inputs that Spectrum recomputes a file from, which are not all that the file stores."""

import numpy as np
from attrs import evolve

from popbridge.analysis.verify import own_rates
from popbridge.analysis.yearly_figures import Figures
from popbridge.changes.extra_deaths import extra_deaths_as_rates
from popbridge.changes.single_years import in_single_years
from popbridge.changes.year_labels import yearly_methods_for
from popbridge.errors import Note, Place, detail
from popbridge.formats.spectrum import layouts
from popbridge.formats.spectrum.description import lists_aim, sheet_of
from popbridge.formats.spectrum.members import open_bundle
from popbridge.formats.spectrum.reader import by_sex
from popbridge.formats.spectrum.table_values import has_full_results
from popbridge.formats.spectrum.tables import Tables
from popbridge.io.source import Source
from popbridge.model import SEXES, AgeSeries, Projection, Series, SexAgeSeries


def in_spectrum_terms(projection: Projection, notes: list[Note]) -> Projection:
    """In yearly steps to 80+. A sum gives its own rates, as the file cannot label weighted means."""
    restated = in_single_years(projection, layouts.OPEN_AGE, notes, yearly_methods_for(projection))
    results = projection.results
    if results is None or restated.method != projection.method or not has_full_results(projection):
        return restated
    return evolve(restated, results=evolve(results, indicators=own_rates(projection)))


def for_demproj_alone(projection: Projection, notes: list[Note]) -> Projection:
    """With extra deaths in the life tables, since only AIM has them apart. Stored counts are kept."""
    if projection.extra_deaths is None:
        return projection
    folded = extra_deaths_as_rates(projection, [])
    if projection.extra_deaths.dense(projection.years).any():
        message = (
            "AIDS and other extra deaths are folded into survival and life expectancy, as there is no AIM"
        )
        notes.append(detail("extra-deaths-as-rates", message, Place(field="extra_deaths")))
    if projection.results is None or not has_full_results(projection):
        return folded
    figures = Figures(projection)
    all_causes = {
        name + ending: Series(figures[f"{name}_with_extra{ending}"], projection.years)
        for name in ("imr", "u5mr")
        for ending in ("", *(f"_{sex}" for sex in SEXES))
        if np.isfinite(figures[f"{name}_with_extra{ending}"]).all()
    }
    return evolve(folded, results=evolve(projection.results, indicators=all_causes))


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
