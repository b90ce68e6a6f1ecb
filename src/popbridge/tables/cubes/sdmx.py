"""What SDMX's formats share: each observation has its components, and one unit may stand for many."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache

import numpy as np

from popbridge.errors import Place, PopbridgeError
from popbridge.io.grid import Cell, TableOptions
from popbridge.io.limits import TOO_LARGE
from popbridge.tables.cubes.cube import with_roles
from popbridge.tables.observations import Dimension, Observations, numbered
from popbridge.tables.row_filter import FEW_CELLS, check_kept, is_in_year
from popbridge.tables.vocabulary.area_names import is_area
from popbridge.tables.vocabulary.headings import role

Components = dict[str, str]

MOST_UNIT_RULES = 100_000


def is_unit(component: str) -> bool:
    """Such as UNIT_MULT, UNIT_MEASURE and the OECD's POWERCODE."""
    return role(component) in ("unit", "multiplier")


class UnitRules:
    """Units that are stated for all the observations that share some components, wherever in the file."""

    def __init__(self, place: Place) -> None:
        self._place, self._count = place, 0
        self._by_names: dict[tuple[str, ...], dict[tuple[str, ...], Components]] = {}

    def add(self, components: Mapping[str, str]) -> None:
        if units := {name: text for name, text in components.items() if text and is_unit(name)}:
            key = {name: text for name, text in components.items() if text and name not in units}
            self._by_names.setdefault(tuple(key), {}).setdefault(tuple(key.values()), {}).update(units)
            self._count += 1
            if self._count > MOST_UNIT_RULES or len(self._by_names) > 100:
                raise PopbridgeError(
                    f"more than the limit of {MOST_UNIT_RULES:,} groups state a unit",
                    self._place,
                    code=TOO_LARGE,
                )

    def applied(self, observations: Sequence[Components]) -> None:
        """The narrowest statement wins. A name that no observation has is an attribute, and not a key."""
        known = {name for one in observations[:1000] for name in one}
        for names in sorted(self._by_names, key=lambda names: -len(known.intersection(names))):
            keys = [at for at, name in enumerate(names) if name in known]
            rules = {
                tuple(values[at] for at in keys): units for values, units in self._by_names[names].items()
            }
            for one in observations:
                for name, text in rules.get(tuple(one.get(names[at], "") for at in keys), {}).items():
                    one[name] = one.get(name) or text


def observations_of(
    records: Iterable[tuple[Components, Cell]],
    rules: UnitRules,
    titles: Iterable[str],
    options: TableOptions,
    place: Place,
) -> Observations:
    """`rules` are complete once `records` have ended. Of a long message, only what is chosen is kept."""
    components, values = _chosen(records, options, place)
    if not values:
        raise PopbridgeError("the SDMX message holds no observations", place, code="missing-value")
    rules.applied(components)
    names = dict.fromkeys(name for one in components for name in one)
    dimensions = [
        Dimension(name, frozenset(), *numbered(one.get(name, "") for one in components)) for name in names
    ]
    if not dimensions:
        raise PopbridgeError("the SDMX message's observations have no dimensions", place, code="damaged-file")
    return Observations(
        np.array(values, object), with_roles(dimensions, options), place, tuple(filter(None, titles))
    )


def _chosen(
    records: Iterable[tuple[Components, Cell]], options: TableOptions, place: Place
) -> tuple[list[Components], list[Cell]]:
    @cache
    def is_chosen(name: str, text: str) -> bool:
        if role(name) == "year":
            return is_in_year(text, options)
        return (
            role(name) != "area"
            or options.area is None
            or any(is_area([text], part) for part in options.area.split(" / "))
        )

    components, values, count, has_chosen = [], [], 0, False
    for count, (own, value) in enumerate(records, 1):
        areas = [is_chosen(*pair) for pair in own.items() if role(pair[0]) == "area"]
        is_kept = (any(areas) or not areas) and all(
            is_chosen(*pair) for pair in own.items() if role(pair[0]) == "year"
        )
        has_chosen |= is_kept
        if is_kept or count <= FEW_CELLS:
            components.append(own)
            values.append(value)
            check_kept(len(values) * 5, place)
    if count > FEW_CELLS and not has_chosen:
        chosen = " in ".join(str(one) for one in (options.area, options.year) if one is not None)
        raise PopbridgeError(f"the table has no numbers for {chosen}", place, code="choice-not-found")
    return components, values
