"""How far a census is from the nation that it is scaled to, and what may lie behind a large gap."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from popbridge.changes.census import CensusFit
from popbridge.demography.survival import ratio
from popbridge.errors import Note, Place, detail, warning
from popbridge.model import SEXES, Array, Projection
from popbridge.model.phrases import counted as few_of
from popbridge.tables.area_levels import Area
from popbridge.tables.kinds.nested_areas import AreaCount

# Moving a census to another day, and back, can leave gaps of this size.
_SLIGHT_IN_ALL, _SLIGHT_AT_AN_AGE = 0.002, 0.01
# A share of the nation's people that a census's coverage seldom explains.
_FAR = 0.1
# A cause fits if the census would come this near to the nation without it.
_EXPLAINED, _SAME_YEAR, _SAME_UNIT = 0.04, 0.02, 1.3
_UNITS = {3: "thousands", 6: "millions"}


def census_gap_notes(
    areas: Sequence[AreaCount], total: Array, fit: CensusFit, nation: Projection, place: Place
) -> Iterator[Note]:
    """`total` is the areas' people by [sex, group]. `nation` has results."""
    projected, counted = fit.comparison(total)
    if np.abs(projected - counted).max() < 0.5:
        return
    changes = ratio(projected, counted, 1) - 1
    sex, group = np.unravel_index(np.abs(changes).argmax(), changes.shape)
    wanted, found = float(projected.sum()), float(counted.sum())
    change = wanted / found - 1
    ages = f" aged {5 * group}" + ("+" if group == changes.shape[-1] - 1 else f"-{5 * group + 4}")
    message = (
        f"the regions have {found:,.0f} people and the nation has {wanted:,.0f}, so the regions "
        f"were scaled by {change:+z,.1%} in all. The change is largest for {SEXES[sex]}s"
        f"{ages * (changes.shape[-1] > 1)}, at {changes[sex, group]:+z,.1%}"
    )
    is_slight = abs(change) < _SLIGHT_IN_ALL and abs(changes[sex, group]) < _SLIGHT_AT_AN_AGE
    if not is_slight and abs(change) <= _FAR:
        message += (
            "; to keep the census's counts, first restart the nation from them with `popbridge.rebase()`"
        )
    yield (detail if is_slight else warning)("census-scaled", message, place, sizes=[change])
    if abs(change) > _FAR:
        cause, advice = _likely_cause(areas, wanted, found, nation)
        message = (
            f"the table and the nation differ by more than {_FAR:.0%}, so the regions may be wrong. {advice}"
        )
        yield warning("census-far-from-nation", message, place, sizes=[change], cause=cause)
    elif twins := _twins(areas, found - wanted):
        yield warning("area-counted-twice", twins, place, sizes=[change])


def _likely_cause(
    areas: Sequence[AreaCount], wanted: float, found: float, nation: Projection
) -> tuple[str, str]:
    digits = round(np.log10(wanted / found))
    if digits and 1 / _SAME_UNIT < wanted / found / 10.0**digits < _SAME_UNIT and abs(digits) > 1:
        side, factor = "small" if digits > 0 else "large", 10 ** abs(digits)
        advice = "check the unit of the table, and that of the nation"
        if digits in _UNITS:
            advice = f"if the table is in {_UNITS[digits]}, add #scale={_UNITS[digits]} to its name"
        return (
            "unit",
            f"It looks like a wrong unit: the counts are about {factor:,} times too {side}; {advice}",
        )
    if twins := _twins(areas, found - wanted):
        return "doubled", twins
    year = _year_that_fits(nation, found)
    if found < wanted:
        lacking, usual = wanted - found, found / len(areas)
        advice = (
            f"It looks as if an area is missing: the table lacks {lacking:,.0f} people, as many as "
            f"{lacking / usual:,.1f} of its {len(areas):,} regions have on average"
        )
        if empty := [one.area.name for one in areas if not one.people.any()]:
            advice += f", and no one is counted in {few_of(empty)}"
        advice += ". Those people were shared among the regions"
        return "missing", f"{advice}{year}; add the area, or leave out `add_up=True`"
    if suspects := _as_large_as(areas, found - wanted, _EXPLAINED * wanted):
        return "doubled", (
            f"It looks as if an area is counted twice: the {found - wanted:,.0f} extra people are about as "
            f"many as in {few_of(suspects)}{year}; check whether the table has those people in other rows too"
        )
    if (
        abs(found / wanted - round(found / wanted)) < _FAR * round(found / wanted) / 2
        and found < 5.5 * wanted
    ):
        return "doubled", (
            f"It looks as if everyone is counted {round(found / wanted)} times; check whether the table has "
            "totals or provinces among its regions"
        )
    return (
        "unknown",
        f"The cause is not clear{year}; check the year and the unit, and that no area is counted twice",
    )


def _twins(areas: Sequence[AreaCount], excess: float) -> str:
    """What to say of areas with the very same people, if they explain much of the `excess`."""
    alike: dict[bytes, list[AreaCount]] = defaultdict(list)
    for one in areas:
        alike[one.people.tobytes()].append(one)
    groups = [same for same in alike.values() if len(same) > 1]
    repeated = sum(same[0].people.sum() * (len(same) - 1) for same in groups)
    if not 0 < excess / 2 < repeated < 2 * excess:
        return ""
    first = max(groups, key=lambda same: same[0].people.sum())
    return (
        f"It looks as if an area is counted twice: {few_of([one.area.name for one in first])} have the same "
        f"people, and such copies hold {repeated:,.0f} in all; keep one row for each area"
    )


def _as_large_as(areas: Sequence[AreaCount], people: float, margin: float) -> list[str]:
    """The regions and their parents that have about this many people, the nearest first."""
    sizes: dict[tuple[Area, ...], float] = defaultdict(float)
    for one in areas:
        for depth in range(1, len(one.path) + 1):
            sizes[one.path[:depth]] += one.people.sum()
    misses = sorted((abs(size - people), path[-1].name) for path, size in sizes.items())
    return [name for miss, name in misses if miss < margin]


def _year_that_fits(nation: Projection, people: float) -> str:
    assert nation.results is not None
    gaps = np.abs(nation.results.population.sum(axis=(1, 2)) / people - 1)
    if gaps.min() > _SAME_YEAR:
        return ""
    year = nation.results.years[gaps.argmin()]
    return f". The year may also be wrong, because the nation has about this many people in {year}"
