"""The rates before a new projection's first year, from its tables. Only `adjust_children=` needs them."""

from collections.abc import Mapping
from contextlib import suppress
from typing import cast

from attrs import evolve

from popbridge.changes.children import EARLIER_YEARS
from popbridge.errors import PopbridgeError
from popbridge.io.grid.options import TableOptions
from popbridge.model import Mortality, Projection, SexAgeSeries
from popbridge.scenarios.by_year import BySex, ByYear, YearTables
from popbridge.tables import TableSource
from popbridge.tables.kinds.nested_areas import rewound

_NONE: BySex = (None, None, None)


def with_earlier_years(
    projection: Projection,
    fertility: ByYear | None,
    mortality: BySex,
    typed: Mapping[str, bool],
    options: TableOptions,
) -> Projection:
    """With the tables' rates for the years up to the first, in place of the projection's own.

    `typed` says whether "tfr" and "e0" were given as levels, which overrule the tables. A table that has no
    usable earlier years changes nothing, and the estimate of the children then warns of that.
    """
    first, births, deaths = projection.first_year, projection.fertility, projection.mortality
    assert births is not None
    for table in (fertility, *mortality):
        rewound(cast(TableSource, table))
    for of_births, of_deaths in ((fertility, _NONE), (None, _NONE if typed["e0"] else mortality)):
        with suppress(PopbridgeError):
            years = range(first - EARLIER_YEARS, first + 1)
            tables = YearTables.read(of_births, of_deaths, _NONE, projection, years, options, [])
            if not tables or len(years := tables.common_steps(years)) < 2:
                continue
            past = Projection(first_year=years[0], final_year=years[-1], population=projection.population)
            given = tables.by_age(past, years, [])
            births = evolve(
                births,
                tfr=births.tfr if typed["tfr"] else given.tfr or births.tfr,
                pattern=given.shares or births.pattern,
            )
            if given.survival:
                deaths = Mortality(survival=SexAgeSeries(**given.survival))
    return evolve(projection, fertility=births, mortality=deaths)
