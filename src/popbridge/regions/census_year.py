"""The year that a table of regions is for. It is never taken for the nation's first on a guess."""

import numpy as np

from popbridge.changes.census import year_to_start
from popbridge.errors import Note, PopbridgeError, warning
from popbridge.model import Projection
from popbridge.regions.census_table import Census
from popbridge.tables.vocabulary import words
from popbridge.tables.vocabulary.years import YEAR

# Shares of the nation's people: the same total but for rounding, and but for a census's coverage.
SAME_TOTAL, _NEAR_TOTAL = 0.005, 0.05
# Spectrum's series start in 1970 and the UN's in 1950. One that reaches recent years has later censuses.
_HISTORY_BEGINS, _RECENT = 1970, 2010


def starting_year(census: Census, nation: Projection, wanted: int | None, notes: list[Note]) -> int:
    """`nation` has results. Undated totals are for its first year, unless something speaks against that."""
    if year := year_to_start(nation, wanted, census.year, census.day, census.place):
        return year
    if doubt := _doubt(census, nation, notes):
        raise PopbridgeError(
            f"the table's year is not known, and the nation starts in {nation.first_year}{doubt}; "
            "give the year of the regions' counts with `year=`",
            census.place,
            code="census-year-unknown",
        )
    return nation.first_year


def _doubt(census: Census, nation: Projection, notes: list[Note]) -> str | None:
    assert nation.results is not None
    if census.has_ages:
        return ", which may not be its year"
    for found in YEAR.finditer(census.headings):
        if int(found[0]) in nation.years[1:]:
            return f", but the table's name or heading says {found[0]}"
    people = sum(one.people.sum() for one in census.areas if not words.is_total(one.area.name))
    totals = nation.results.population.sum(axis=(1, 2))
    gaps = np.abs(people / totals.clip(min=1e-9) - 1)
    nearest = nation.results.years[int(gaps.argmin())]
    if gaps[0] <= SAME_TOTAL:
        return None
    sizes = f" with {totals[0]:,.0f} people, but the regions have {people:,.0f}"
    fits_later = nearest > nation.first_year + 1 and gaps.min() <= _NEAR_TOTAL
    if gaps[0] <= _NEAR_TOTAL and not (fits_later and _starts_with_history(nation)):
        message = (
            f"the regions were taken to be for {nation.first_year}, when the nation starts{sizes}; "
            "if they are for another year, give `year=`"
        )
        notes.append(warning("regions-year-assumed", message, census.place))
        return None
    if fits_later:
        return f"{sizes}, which the nation has in about {nearest}"
    # A `Region` says that it is for the first year.
    is_unlikely = _starts_with_history(nation) and census.place.file is not None
    return sizes if people > totals[0] * (1 + _NEAR_TOTAL) or is_unlikely else None


def _starts_with_history(nation: Projection) -> bool:
    """A Spectrum file's first year is only where its history begins, also in a sum or another format."""
    if nation.carried is not None:
        return nation.first_year < _RECENT
    return nation.first_year <= _HISTORY_BEGINS and nation.final_year >= _RECENT
