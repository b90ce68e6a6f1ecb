"""Quantiles across variants of one projection, for tables, charts and the report.

Each figure is worked out for each variant first, so the quantile of a sum is never a sum of quantiles.
"""

from bisect import bisect_right
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import TypeVar

import numpy as np
from attrs import evolve

from popbridge.errors import Note, PopbridgeError, warning
from popbridge.export.choice import Choice, spaced
from popbridge.export.rows import Row
from popbridge.export.table_columns import Origin
from popbridge.model import Array
from popbridge.model.phrases import counted, percent, span_text

Key = TypeVar("Key", bound=Hashable)
# Each with its name for messages.
Variants = Sequence[tuple[str, Origin]]

# Estimates of one area's population seldom differ by more.
_NOTABLE_GAP = 0.15
# A projection leaves these assumptions out where they are zero.
_ZERO_IF_ABSENT = ("net_migration", "extra_deaths")


def meaning(count: int) -> str:
    return f"This shows the spread of the {count:,} projections given. It is not a probability interval."


def quantiles_of(
    figures: Iterable[Mapping[Key, float]],
    levels: Sequence[float],
    is_zero_if_absent: Callable[[Key], bool] = lambda key: False,
) -> tuple[list[Key], Array]:
    """The keys that any projection has, and [level, key]. It is NaN where one of them has no figure.

    Quantiles are interpolated linearly between the sorted values: definition 7 of Hyndman and Fan (1996).
    """
    absent: dict[Key, float] = {}
    known = []
    for own in figures:
        absent |= {key: 0 if is_zero_if_absent(key) else np.nan for key in own if key not in absent}
        known.append(np.array([own.get(key, blank) for key, blank in absent.items()]))
    table = np.tile(np.array(list(absent.values()), dtype=float), (len(known), 1))
    for row, values in zip(table, known, strict=True):
        row[: len(values)] = values
    return list(absent), np.quantile(table, levels, axis=0)


def comparable_years(variants: Variants, choice: Choice, notes: list[Note]) -> list[int]:
    """The chosen years that all variants have. Variants whose figures mean different things are refused."""
    if len(variants) < 2:
        message = f"quantiles and bands need at least 2 projections, but there is only {len(variants)}"
        raise PopbridgeError(message, code="too-little-data")
    _check_areas(variants, notes)
    if choice.on is None:
        _check_days(variants, notes)
    if choice.has_periods and (steps := _unlike(variants, lambda one: f"{one.step}-year steps")):
        raise PopbridgeError(
            f"births, deaths, migrants and rates are for periods of different lengths: {steps}; choose only "
            "figures of one day, such as `indicator='total_population'`, or give every projection yearly "
            "steps with `popbridge.edit(method='calendar')`",
            code="variant-steps-differ",
        )
    if choice.table == "life-table" and (ages := _unlike(variants, lambda one: f"{one.ages[-1]}+")):
        raise PopbridgeError(
            f"the life tables end with different age groups: {ages}; choose `indicator='e0'`, or give every "
            "projection the same open age with `popbridge.edit(open_age=)`",
            code="variant-ages-differ",
        )
    held = [set(filter(choice.allows, one.years)) for _, one in variants]
    years = sorted(set.intersection(*held))
    spans = _unlike(variants, lambda one: span_text(one.years) + f" in steps of {one.step}" * (one.step > 1))
    if not years:
        message = f"none of the chosen years is in every projection: {spans or 'all have other years'}"
        raise PopbridgeError(message, code="no-common-year")
    if lost := sorted(set.union(*held).difference(years)):
        message = (
            f"{len(lost)} year(s) in {span_text(lost)} are left out, because not every projection has them"
            f"{f': {spans}' if spans else ''}; to keep them, give all projections the same years"
        )
        notes.append(warning("variant-years-differ", message, sizes=[len(lost)]))
    _check_sizes(variants, notes)
    return spaced(years, choice.every or 1)


def _unlike(variants: Variants, trait: Callable[[Origin], str | None]) -> str:
    """Who has which, or nothing where all that state it agree."""
    whose: dict[str, tuple[str, list[str]]] = {}
    for name, one in variants:
        if text := trait(one):
            whose.setdefault(text.casefold(), (text, []))[1].append(name)
    kinds = [f"{text} ({counted(names)})" for text, names in whose.values()]
    return counted(kinds) if len(kinds) > 1 else ""


def _check_areas(variants: Variants, notes: list[Note]) -> None:
    # One area's name may be spelled in several ways, so names count only where a code is missing.
    has_codes = all(one.code for _, one in variants)
    if areas := (
        _unlike(variants, lambda one: f"country {one.country_code}" if one.country_code else None)
        or ("" if has_codes else _unlike(variants, lambda one: one.region_name))
        or _unlike(variants, lambda one: one.code and f"region {one.code}")
    ):
        raise PopbridgeError(
            f"quantiles and bands are for variants of one area, but these projections are of different "
            f"areas: {areas}; give the variants of one area, or first add up the areas of each variant with "
            "`popbridge.aggregate()`",
            code="variant-areas-differ",
        )
    if areas := _unlike(variants, lambda one: "a region" if one.code or one.region_name else "no region"):
        message = (
            f"the projections may be of different areas, as they name {areas}; check that it is one area"
        )
        notes.append(warning("variant-area-unknown", message))


def _check_days(variants: Variants, notes: list[Note]) -> None:
    if days := _unlike(variants, lambda one: one.day):
        raise PopbridgeError(
            f"the projections count their people on different days of the year: {days}; for a table, choose "
            "one day with `on='07-01'`; `popbridge.edit(method='midyear')` moves a projection to mid-year",
            code="variant-days-differ",
        )
    if days := _unlike(variants, lambda one: one.day or "no stated day"):
        message = (
            f"the projections may count their people on different days, and so differ by up to a year's "
            f"growth: {days}; check that the day is the same"
        )
        notes.append(warning("variant-day-unknown", message))


def _check_sizes(variants: Variants, notes: list[Note]) -> None:
    """Files need not name their area. Variants grow apart, so they are compared as early as possible."""
    year = min(set.intersection(*(set(one.years) for _, one in variants)))
    sizes = sorted((one.people[one.years.index(year)], name) for name, one in variants)
    (least, smallest), (most, largest) = sizes[0], sizes[-1]
    if most > 0 and (gap := 1 - least / most) > _NOTABLE_GAP:
        message = (
            f"already in {year}, {smallest} has {least:,.0f} people, which is {percent(gap)} fewer than the "
            f"{most:,.0f} of {largest}; check that all projections are of one area"
        )
        notes.append(warning("variant-sizes-differ", message, sizes=[gap]))


def figures_left_out(lacking: Iterable[tuple[str, int]]) -> Note:
    """From the name and year of each figure that some variants do not have."""
    found = sorted(set(lacking))
    spans = [
        f"{name} in {span_text([year for _, year in own])}"
        for name, own in groupby(found, lambda one: one[0])
    ]
    message = (
        f"{len(found):,} figure(s) are left out, because not every projection has them: {counted(spans)}; "
        "look at the projections one by one for these"
    )
    return warning("variant-figures-missing", message, sizes=[len(found)])


def quantile_blocks(
    variants: Variants, blocks: Iterable[Sequence[Row]], choice: Choice, notes: list[Note]
) -> Iterator[tuple[Origin, list[Row]]]:
    """From each variant's `rows_of`, the same rows for each of `choice.quantiles`."""
    years = set(comparable_years(variants, choice, notes))
    ages = _common_ages(variants, choice, notes) if choice.is_counts_by_age else []
    start, end = 2 + ("age" in choice.columns[2:]), len(choice.columns)

    def figures(rows: Sequence[Row]) -> dict[tuple[Row, Row, int], float]:
        found: dict[tuple[Row, Row, int], float] = {}
        for row in (row for row in rows if row[0] in years):
            head = (*row[:2], ages[bisect_right(ages, row[2]) - 1]) if ages else row[:start]
            for column in range(start, end):
                key = head, row[end:], column
                found[key] = found.get(key, 0) + row[column]
        return found

    def is_zero_if_absent(key: tuple[Row, Row, int]) -> bool:
        name = key[0][1]
        return choice.table == "fertility" or (
            choice.table == "assumptions" and name.startswith(_ZERO_IF_ABSENT)
        )

    keys, table = quantiles_of(map(figures, blocks), choice.quantiles, is_zero_if_absent)
    is_known = np.isfinite(table[0])
    lacking = [
        (str(head[1]), head[0]) for (head, _, _), known in zip(keys, is_known, strict=True) if not known
    ]
    notes += [figures_left_out(lacking)] if lacking else []
    if not is_known.any():
        raise PopbridgeError("none of the chosen figures is in every projection", code="missing-results")
    places: dict[tuple[Row, Row], list[int]] = {}
    for place in np.flatnonzero(is_known).tolist():
        places.setdefault(keys[place][:2], []).append(place)
    order = sorted(places, key=lambda key: key[0][: 2 if choice.table == "fertility" else 1])
    for level, values in zip(choice.quantiles, table.tolist(), strict=True):
        rows = [(*head, *(values[one] for one in places[head, labels]), *labels) for head, labels in order]
        yield _origin_of([one for _, one in variants], level), rows


def _common_ages(variants: Variants, choice: Choice, notes: list[Note]) -> list[int]:
    """The first ages of the groups that every variant's counts can be added into."""
    held = {range(0, one.ages.stop, choice.age_groups or one.ages.step) for _, one in variants}
    ages = sorted(set.intersection(*map(set, held)))
    if len(held) > 1:
        own = _unlike(variants, lambda one: f"{one.ages.step}-year groups to {one.ages[-1]}+")
        message = (
            f"the projections have different age groups: {own}. Their counts were added into the {len(ages)} "
            f"groups that all have, which end with {ages[-1]}+; the column last_age shows each group's end"
        )
        notes.append(warning("variant-ages-joined", message))
    return ages


def _origin_of(origins: Sequence[Origin], level: float) -> Origin:
    """It states only what is true of all the variants."""
    first = origins[0]
    unknown = {"country_code": None, "region_name": "", "region_code": None, "code": None, "day": None}
    unlike = {
        name: none for name, none in unknown.items() if len({getattr(one, name) for one in origins}) > 1
    }
    title = f"Quantile {level:.10g} of {len(origins):,} projections (their spread, not a probability)"
    return evolve(first, name="", title=title, quantile=level, projections=len(origins), **unlike)  # type: ignore[arg-type]
