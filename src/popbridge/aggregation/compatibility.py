"""Whether parts can be summed, and what had to be reconciled to sum them."""

from bisect import bisect_left
from calendar import monthrange
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date

import numpy as np
from attrs import evolve

from popbridge.aggregation.parts import Summary
from popbridge.aggregation.summed_projection import OWN_NOTES
from popbridge.aggregation.un_regions import countries_in
from popbridge.demography.overlap import whole_among
from popbridge.errors import Note, detail, warning
from popbridge.model import Part
from popbridge.model.ages import age_width, in_common_ages, open_age
from popbridge.model.dates import day_in_words
from popbridge.model.fields import whole_code
from popbridge.model.phrases import first_of
from popbridge.tables.kinds.wpp import WORLD, is_group_of_countries

_MOST_NAMED = 5
# A summary keeps its people to seven digits.
_ROUNDING = 3e-7
# The UN's tables start in 1950, with 2.5 billion people. No country has as many.
_FEWEST_IN_WORLD = 2e9
_MOVE = "; pass `on='12-31'`, or another month and day, to move all of them to that day"
_OVERRULE = "if they really are different people, pass `allow_overlap=True`"


def _listed(labels: Sequence[str]) -> str:
    return first_of(labels, _MOST_NAMED)


def _disagreement(summaries: Sequence[Summary], describe: Callable[[Summary], str | None]) -> str | None:
    """`A in these files; B in those`, or None where they all agree."""
    labels = defaultdict(list)
    for summary in summaries:
        if (value := describe(summary)) is not None:
            labels[value].append(summary.label)
    return (
        "; ".join(f"{value} in {_listed(files)}" for value, files in labels.items())
        if len(labels) > 1
        else None
    )


def _span(summary: Summary) -> str:
    first, last = summary.years[0], summary.years[-1]
    return f"{first}-{last}" + (
        f" ({len(summary.years)} dates)" if len(summary.years) <= last - first else ""
    )


def _stated_day(summary: Summary) -> str | None:
    return day_in_words(summary) if summary.states_day else None


def _day_or_default(summary: Summary) -> str:
    return day_in_words(summary) or "no stated day"


def _undated_notes(summaries: Sequence[Summary]) -> Iterator[Note]:
    if days := _disagreement(summaries, _day_or_default):
        message = (
            f"not every part states the day on which its people are counted: {days}. If the days differ, the "
            "sum is wrong by the growth between those days; give each part a `base_date`"
        )
        yield warning("sum-undated-part", message)


def common_date(summaries: Sequence[Summary], year: int) -> date | None:
    """The day on which all the parts are counted, in `year`, if any of them states it."""
    stated = sorted({(one.base_date.month, one.base_date.day) for one in summaries if one.base_date})
    if not stated or _disagreement(summaries, _day_or_default):
        return None
    month, day = stated[-1]
    return date(year, month, min(day, monthrange(year, month)[1]))


def control_conflicts(control: Summary, summaries: Sequence[Summary], notes: list[Note]) -> Iterator[Note]:
    days = set(map(_stated_day, summaries)) - {None, day_in_words(control)}
    if control.method != (method := summaries[0].method):
        message = f"the control uses the {control.method} method, and the parts use the {method} method"
        yield _method_conflict(message, [control, *summaries])
    elif _stated_day(control) and days:
        theirs = min(map(str, days))
        message = f"the control's people are counted at {day_in_words(control)}, and the parts' at {theirs}"
        yield Note(message + _MOVE, code="sum-unlike-days")
    else:
        notes += _undated_notes([control, *summaries])


def _method_conflict(message: str, summaries: Sequence[Summary]) -> Note:
    if any(summary.method == "five-year" for summary in summaries):
        advice = "; `popbridge.edit(method='calendar')` gives a five-year projection yearly steps"
        return Note(message + advice, code="sum-unlike-steps")
    return Note(message + _MOVE, code="sum-unlike-days")


def conflicts(
    summaries: Sequence[Summary], notes: list[Note], *, common_years: bool, allow_overlap: bool, pooled: bool
) -> Iterator[Note]:
    """What forbids the sum. What only casts doubt on it is added to `notes`."""
    if pooled and (bare := [summary.label for summary in summaries if not summary.can_pool]):
        yield Note(
            "pooled rates need every part's assumptions, and its results for each step and age. These are "
            f"missing in {_listed(bare)}",
            code="missing-assumption",
        )
    if methods := _disagreement(summaries, lambda summary: summary.method):
        yield _method_conflict(
            f"the methods differ, so the counts are not for the same dates: {methods}", summaries
        )
    elif days := _disagreement(summaries, _stated_day):
        yield Note(
            f"the populations are counted on different days of the year: {days}{_MOVE}",
            code="sum-unlike-days",
        )
    if len({summary.years for summary in summaries}) > 1:
        spans = _disagreement(summaries, _span) or _listed([summary.label for summary in summaries])
        if not set.intersection(*(set(years) for years in {summary.years for summary in summaries})):
            yield Note(f"the parts have no year in common: {spans}", code="year-not-covered")
        elif not common_years and len({summary.own_years for summary in summaries}) > 1:
            advice = "pass `common_years=True` to sum only the years that all parts have"
            yield Note(f"the years differ: {spans}; {advice}", code="sum-unlike-years")
    if not allow_overlap:
        yield from (
            list(_overlaps(summaries))
            or list(_group_conflicts(summaries))
            or _whole_conflicts(summaries, notes)
        )


def _place(summary: Summary) -> tuple[object, ...] | None:
    part = summary.parts[0]
    place = (part.country_code, part.region_code, part.area_code, part.region_name)
    return place if any(place) else None


def _overlaps(summaries: Sequence[Summary]) -> Iterator[Note]:
    """A part that is itself a sum is judged by what went into it."""
    seen: dict[tuple[object, ...], list[str]] = defaultdict(list)
    named: dict[tuple[object, ...], list[tuple[str, Part]]] = defaultdict(list)
    coded: dict[tuple[object, ...], list[tuple[str, str | int | None]]] = defaultdict(list)
    regions: dict[int, list[str]] = defaultdict(list)
    for summary in summaries:
        for part in summary.parts:
            label = summary.label if len(summary.parts) == 1 else f"{part.name} within {summary.label}"
            seen["file", part.sha256].append(label)
            text = part.area_code and part.area_code.casefold()
            for code, other in ((part.region_code, text), (text, part.region_code)):
                if code:
                    coded[part.country_code, code].append((label, other))
            if part.region_name:
                named[part.country_code, part.region_name.strip().casefold()].append((label, part))
            if part.country_code and (whole_code(part) or part.region_name):
                regions[part.country_code].append(label)
            elif part.country_code:
                seen["country", part.country_code].append(label)
    for number, alike in enumerate(_with_same_people(summaries)):
        # The same numbers under different names may be meant; with a name missing, they are a copy.
        names = [(_place(summary), summary.parts[0].title) for summary in alike]
        if len(set(names)) < len(names) or (None, "") in names:
            seen["projection", number] = [summary.label for summary in alike]
    for key, sharing in coded.items():
        # A region has a number, a text or both. A01 and B01 may share a number, and two provinces a "01".
        told_apart = all(other for _, other in sharing)
        for label, other in sharing:
            seen["region", "code", *key, told_apart and other].append(label)
    for key, namesakes in named.items():
        # Two regions may share a name, where their codes tell them apart.
        if not all(whole_code(part) for _, part in namesakes):
            seen["region", *key] = [label for label, _ in namesakes]
    reported = set()
    for kind in ("file", "projection", "region", "country"):
        for key, labels in seen.items():
            if key[0] == kind and len(labels) > 1 and tuple(labels) not in reported:
                reported.add(tuple(labels))
                message = f"the same {kind} is given more than once: {_listed(labels)}; {_OVERRULE}"
                yield Note(message, code="given-twice", cause=kind)
    for country, labels in regions.items():
        if nation := seen.get(("country", country)):
            yield Note(
                f"the sum has a whole country ({_listed(nation)}, with no region name or code) and also a "
                f"part of that country ({_listed(labels)}); {_OVERRULE}",
                code="sum-holds-whole",
            )


def _with_same_people(summaries: Sequence[Summary]) -> list[list[Summary]]:
    """Within rounding, since a run's last digits depend on the machine and its number of threads."""
    totals = {one: float(one.people.sum(dtype=float)) for one in summaries}
    leaders: list[Summary] = []
    leader_of = {}
    for one in sorted(summaries, key=totals.__getitem__):
        near = bisect_left(leaders, totals[one] - 2 * _ROUNDING * abs(totals[one]), key=totals.__getitem__)
        alike = (
            other
            for other in leaders[near:]
            if other.people.shape == one.people.shape
            and np.allclose(other.people, one.people, rtol=_ROUNDING)
        )
        leader_of[one] = next(alike, one)
        if leader_of[one] is one:
            leaders.append(one)
    groups = defaultdict(list)
    for one in summaries:
        groups[leader_of[one]].append(one)
    return list(groups.values())


def _codes(summary: Summary) -> set[int]:
    return {part.country_code or 0 for part in summary.parts}


def _group_conflicts(summaries: Sequence[Summary]) -> Iterator[Note]:
    """A user may have given a group's code to a country that has none, so the people must fit too."""
    for group in summaries:
        codes, people = _codes(group), group.people[0].sum()
        is_world = WORLD in codes and people > _FEWEST_IN_WORLD
        countries = {country for code in codes for country in countries_in(code)}
        inside = [
            one.label
            for one in (summaries if is_world or countries else ())
            if one is not group and (is_world or (countries & _codes(one) and one.people[0].sum() < people))
        ]
        if inside:
            yield Note(
                f"{group.label} holds one of the UN's groups of countries, which includes "
                f"{_listed(inside)}; {_OVERRULE}",
                code="sum-holds-un-group",
            )


def possible_overlaps(summaries: Sequence[Summary]) -> Iterator[Note]:
    """Only a warning: not every group's members are known, and a user may have chosen the code."""
    codes = list(map(_codes, summaries))
    groups = [
        f"{one.label} ({code})"
        for one, own in zip(summaries, codes, strict=True)
        for code in sorted(own)
        if is_group_of_countries(code)
    ]
    if groups and any(own != codes[0] for own in codes):
        message = (
            f"the UN gives these codes to groups of countries: {_listed(groups)}. If a group includes "
            f"another part, the sum counts those people twice; {_OVERRULE}"
        )
        yield warning("sum-un-group", message)


def _whole_conflicts(summaries: Sequence[Summary], notes: list[Note]) -> Iterator[Note]:
    """A sum that does not list its parts, or a whole beside its parts, is known by its people."""
    first = max((summary.years[0] for summary in summaries), default=0)
    if not (found := _whole_in(summaries, first)):
        return
    message, may_be_chance = found
    # Parts that start in proportion may have grown apart by the last year.
    if may_be_chance and (later := _whole_in(summaries, min(one.years[-1] for one in summaries))):
        message, may_be_chance = found if later[1] else later
    if may_be_chance:
        message += ". They all have the same age pattern, so this may be chance; if that file is their "
        notes.append(
            warning("sum-may-hold-whole", message + "total, leave it out, or people are counted twice")
        )
    else:
        message += f", so those people would be counted twice. Leave out the total; {_OVERRULE}"
        yield Note(message, code="sum-holds-whole")


def _whole_in(summaries: Sequence[Summary], year: int) -> tuple[str, bool] | None:
    """Which part is the sum of which others, in words, and whether that may be chance."""
    rows = {one: people for one in summaries if (people := one.people_in(year)) is not None}
    known = list(rows)
    if len(known) < 3:
        return None
    found = whole_among(
        np.array([row.ravel() for row in in_common_ages(list(rows.values()))]),
        [one.country_code for one in known],
        [len(one.parts) == 1 and bool(whole_code(one.parts[0])) for one in known],
    )
    if found is None:
        return None
    whole, members = known[found.whole].label, _listed([known[index].label for index in found.members])
    return f"{whole} equals the total of {members} at every age in {year}", found.may_be_chance


def reconciled(summaries: Sequence[Summary], years: tuple[int, ...], age_count: int) -> Iterator[Note]:
    if spans := _disagreement(summaries, _span):
        message = (
            f"the sum covers only the years that all parts have, {years[0]}-{years[-1]}: {spans}; for a "
            "longer sum, make the shorter parts longer"
        )
        yield warning("sum-common-years", message)
    if widths := _disagreement(summaries, lambda summary: f"{age_width(summary.age_count)}-year ages"):
        yield detail("sum-five-year-ages", f"the sum has five-year age groups: {widths}")
    if ends := _disagreement(summaries, lambda summary: f"{open_age(summary.age_count)}+"):
        yield detail("sum-open-age", f"the sum has the open age {open_age(age_count)}+: {ends}")
    if scales := _disagreement(summaries, lambda summary: summary.scale):
        yield detail("sum-scales", f"the scales differ, so the sum is in units: {scales}")
    yield from _undated_notes(summaries)
    if splits := _disagreement(summaries, lambda summary: "a split" if summary.has_urban else "none"):
        advice = "to keep the split, give every part one"
        yield warning("sum-no-urban", f"the sum has no urban and rural split: {splits}; {advice}")
    if labels := _listed([summary.label for summary in summaries if summary.has_modules]):
        message = (
            f"the sum does not include the other Spectrum modules, such as AIM, of {labels}; keep those "
            "files if you need the modules"
        )
        yield warning("sum-no-modules", message)
    starts: dict[str, list[Summary]] = defaultdict(list)
    for summary in summaries:
        starts[summary.first_people].append(summary)
    for alike in starts.values():
        if len(alike) > 1 and not all(map(_place, alike)):
            labels = _listed([summary.label for summary in alike])
            yield warning(
                "sum-same-start",
                f"{labels} start from the same population of {alike[0].people[0].sum():,.0f}, so these "
                "people may be counted twice; if the files are variants for one area, sum only one of them",
            )
    yield from inherited(note for summary in summaries for note in summary.notes)


def inherited(notes: Iterable[Note]) -> Iterator[Note]:
    """The parts' own notes, each said once."""
    alike: dict[str, list[Note]] = defaultdict(list)
    for note in notes:
        if note.code not in OWN_NOTES:
            alike[note.message].append(note)
    for first, *others in alike.values():
        yield evolve(first, message=f"{first.message} (and in {len(others)} more)") if others else first
