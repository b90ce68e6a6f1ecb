"""Counts of people by age: checked against their totals, and put into groups of one width."""

from collections.abc import Sequence

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.model import SEXES
from popbridge.model.phrases import percent
from popbridge.tables.diagnosis import likely_groups
from popbridge.tables.kinds.age_groups import ByAge, Entry, agrees, figure, finest, refuse_gap, rounding_unit
from popbridge.tables.selectors import with_selectors
from popbridge.tables.vocabulary.ages import LOWEST_BARE_OPEN_AGE, OPEN, Age

_MOST_AGE_CODES = 25


def checked_groups(values: ByAge, other: ByAge, sex: str, place: Place, notes: list[Note]) -> list[Entry]:
    """Groups that cover every age once. The other rows are subtotals, and must agree with them."""
    if not values.entries:
        raise PopbridgeError(f"the table has no numbers for {sex}s by age", place, code="missing-value")
    first = min(values.entries, key=lambda entry: entry.age.start)
    if first.age.start:
        refuse_gap(values, 0)
    values.entries = _with_open_group(values, notes)
    narrow = [entry for entry in values.entries if entry.age.end == OPEN or _fits_five_years(entry.age)]
    groups = _from_birth(narrow)
    if (
        not groups
        or groups[-1].age.end != OPEN
        or any(e.age.start > groups[-1].age.start for e in values.entries)
    ):
        tens = [entry for entry in values.entries if _is_ten_years(entry.age)]
        wider = _from_birth(narrow + tens) if tens else []
        if wider and wider[-1].age.end == OPEN and not _hides_a_gap(wider, narrow):
            groups, narrow = wider, narrow + tens
    reached = groups[-1].age.end if groups else 0
    if reached != OPEN:
        _refuse_incomplete(values, reached)
    # A subtotal such as 65+ must not hide a hole in the older groups.
    if any(entry.age.start > groups[-1].age.start for entry in values.entries):
        refuse_gap(values, finest([e for e in narrow if e.age.end != OPEN] or narrow)[-1].age.end)
    unit = rounding_unit(entry.value for entry in groups)
    used = set(map(id, groups))
    for entry in values.entries:
        if id(entry) not in used:
            _check_subtotal(entry, groups, unit, sex, notes)
    parts = [entry.value for entry in groups + values.unknown]
    for total in values.totals:
        step = max(unit, rounding_unit([*parts, total.value]))
        # The total of both sexes may stand under the second of them.
        both = parts + [entry.value for entry in _from_birth(other.entries) + other.unknown]
        if not agrees(total.value, parts, step) and not (
            other is not values
            and total is values.totals[-1]
            and _comes_after(total, other)
            and agrees(total.value, both, step)
        ):
            raise PopbridgeError(
                f"the stated total of {sex}s is {figure(total.value)}, but their ages add up to "
                f"{figure(sum(parts))}; correct the table, or remove the total",
                total.place,
                code="total-differs",
            )
    return _in_fives(groups, sex, notes)


def _from_birth(entries: list[Entry]) -> list[Entry]:
    return finest(entries) if any(entry.age.start == 0 for entry in entries) else []


def _comes_after(total: Entry, other: ByAge) -> bool:
    line = total.place.line or 0
    return all((entry.place.line or 0) < line for entry in other.entries)


def _is_ten_years(age: Age) -> bool:
    return age.end - age.start == 10 and age.start % 5 == 0


def _hides_a_gap(groups: list[Entry], narrow: list[Entry]) -> bool:
    """Whether a ten-year group is only a subtotal, over finer groups of which one is missing."""
    tens = [group.age for group in groups if _is_ten_years(group.age)]
    return any(ten.start <= entry.age.start and entry.age.end <= ten.end for ten in tens for entry in narrow)


def _in_fives(groups: list[Entry], sex: str, notes: list[Note]) -> list[Entry]:
    """Halve ten-year groups along a monotone cubic through the cumulated counts, which keeps their sums."""
    tens = [group for group in groups if _is_ten_years(group.age)]
    if not tens:
        return groups
    from scipy.interpolate import PchipInterpolator

    younger = np.cumsum([0, *(group.value for group in groups[:-1])])
    if len(younger) < 3:
        return groups
    curve = PchipInterpolator([group.age.start for group in groups], younger)
    split = []
    for group, before in zip(groups, younger, strict=True):
        if _is_ten_years(group.age):
            start = group.age.start
            half = min(max(float(curve(start + 5) - before), 0.0), group.value)
            split.append(evolve(group, age=Age(start, start + 5), value=half))
            split.append(evolve(group, age=Age(start + 5, start + 10), value=group.value - half))
        else:
            split.append(group)
    share = sum(ten.value for ten in tens) / (sum(group.value for group in groups) or 1)
    message = (
        f"{share:.0%} of the {sex}s are in ten-year groups, which were split into five-year groups along a "
        "smooth curve, so each five-year group may be wrong by a few percent; use a table with five-year "
        "groups if there is one"
    )
    notes.append(
        warning("ten-year-groups-split", message, evolve(tens[0].place, field=None), sizes=[share], cause=sex)
    )
    return split


def _fits_five_years(age: Age) -> bool:
    return age.start // 5 == (age.end - 1) // 5


def _with_open_group(values: ByAge, notes: list[Note]) -> list[Entry]:
    """A last group that is not marked as open is taken to be, where nothing else is plausible."""
    last = max(values.entries, key=lambda entry: (entry.age.start, entry.age.end))
    if last.age.end == OPEN or any(entry.age.end == OPEN for entry in values.entries + values.blanks):
        return values.entries
    is_bare = last.age.form == "bare" and last.age.start >= LOWEST_BARE_OPEN_AGE
    if (not is_bare and last.age.end < 100) or any(b.age.start > last.age.start for b in values.blanks):
        return values.entries
    notes.append(
        detail(
            "last-age-open",
            f"the last age was read as {last.age.start} and over",
            evolve(last.place, field=None),
        )
    )
    return [
        evolve(last, age=Age(last.age.start, OPEN)) if entry is last else entry for entry in values.entries
    ]


def _refuse_incomplete(values: ByAge, reached: int) -> None:
    starting = [entry for entry in values.entries if entry.age.start == reached]
    narrower_follow = any(
        reached < other.age.start < starting[0].age.end for other in values.entries if starting
    )
    if starting and not narrower_follow:
        raise PopbridgeError(
            f"ages {starting[0].age} are not a single age, or a five-year or ten-year group",
            starting[0].place,
            code="unsupported-content",
        )
    refuse_gap(evolve(values, entries=[entry for entry in values.entries if entry not in starting]), reached)
    last = max(values.entries, key=lambda entry: entry.age.end)
    if last.age.form == "bare" and last.age.end == last.age.start + 1 <= _MOST_AGE_CODES:
        raise PopbridgeError(
            f"the ages run only from 0 to {last.age.start}, so they look like codes for age groups; look up "
            "the groups in the table's documentation, and state them, as in "
            f"{with_selectors(f'age-groups={_likely_groups(values)}')}",
            last.place,
            code="ages-look-like-codes",
        )
    raise PopbridgeError(
        f"the ages end at {last.age} with no open group, so the table may be cut off; if the last row holds "
        f'all older people, label it {last.age.start}+, or state the ages, as in "FILE#age-groups=0-4..80+"',
        last.place,
        code="no-open-age-group",
    )


def _likely_groups(values: ByAge) -> str:
    first, *rest = (entry.value for entry in sorted(values.entries, key=lambda entry: entry.age.start))
    has_total = agrees(first, rest, rounding_unit(rest))
    return "total," * has_total + likely_groups(len(rest) + 1 - has_total)


def _check_subtotal(entry: Entry, groups: list[Entry], unit: float, sex: str, notes: list[Note]) -> None:
    start, end = entry.age.start, entry.age.end
    inside = [group.value for group in groups if start <= group.age.start and group.age.end <= end]
    touched = [group.value for group in groups if start < group.age.end and group.age.start < end]
    if not (sum(inside) <= entry.value <= sum(touched)) and not any(
        agrees(entry.value, parts, unit) for parts in (inside, touched)
    ):
        raise PopbridgeError(
            f"ages {entry.age} overlap other rows and do not agree with them: this row has "
            f"{figure(entry.value)} {sex}s, and the other rows have {figure(sum(touched))}",
            entry.place,
            code="total-differs",
        )
    if len(inside) != len(touched):
        where = evolve(entry.place, field=None)
        notes.append(
            warning(
                "overlap-left-out",
                f"ages {entry.age}, with {figure(entry.value)} {sex}s, overlap other rows and were left "
                "out; check that the other rows already include these people",
                where,
                sizes=[entry.value],
                cause=sex,
            )
        )


def check_both_sexes(both: ByAge, values: dict[str, ByAge], others: Sequence[ByAge]) -> None:
    """`others` are people of another or an unknown sex, whom the total may include."""
    male, female = ({(e.age.start, e.age.end): e.value for e in values[sex].entries} for sex in SEXES)
    unit = max(
        rounding_unit(counts)
        for counts in ([*male.values(), *female.values()], [e.value for e in both.entries])
    )
    for entry in both.entries:
        ages = (entry.age.start, entry.age.end)
        if ages not in male or ages not in female or agrees(entry.value, [male[ages], female[ages]], unit):
            continue
        rest = [one.value for other in others for one in other.entries if one.age == entry.age]
        if not agrees(entry.value, [male[ages], female[ages], *rest], unit):
            raise PopbridgeError(
                f"the stated total for age {entry.age} is {figure(entry.value)}, but males and females add "
                f"up to {figure(male[ages] + female[ages])}; correct the table, or remove the total",
                entry.place,
                code="total-differs",
            )


def regrouped(groups: dict[str, list[Entry]], notes: list[Note]) -> tuple[int, list[NDArray[np.float64]]]:
    """Single ages if both sexes have them throughout, else five-year groups, up to a shared open age."""
    closed = [entry for entries in groups.values() for entry in entries[:-1]]
    width = 1 if all(entry.age.end - entry.age.start == 1 for entry in closed) else 5
    open_ages = {entries[-1].age.start for entries in groups.values()}
    open_age = min(open_ages) // width * width
    last = next(iter(groups.values()))[-1].place
    if open_age < 10:
        raise PopbridgeError(
            f"the open age group is {open_age}+, but it must start at age 10 or later",
            last,
            code="too-little-data",
        )
    if open_ages != {open_age}:
        notes.append(oldest_joined(open_age, evolve(last, field=None)))
    arrays = []
    for entries in groups.values():
        counts = np.zeros(open_age // width + 1)
        for entry in entries:
            counts[min(entry.age.start, open_age) // width] += entry.value
        arrays.append(counts)
    return width, arrays


def oldest_joined(open_age: int, place: Place) -> Note:
    return detail("oldest-groups-joined", f"the oldest groups were added up as {open_age}+", place)


def spread_unknown(counts: NDArray[np.float64], values: ByAge, sex: str, notes: list[Note]) -> None:
    for entry in values.unknown:
        if entry.value and not counts.any():
            raise PopbridgeError(f"all the {sex}s are of unknown age", entry.place, code="unknown-age")
        if entry.value:
            counts += entry.value * (counts / counts.sum())
            people, share = figure(round(entry.value, 3)), entry.value / counts.sum()
            message = (
                f"{people} {sex}s of unknown age ({percent(share)} of all {sex}s) were spread over the ages "
                "in proportion; if you know more about their ages, add them to those rows yourself"
            )
            notes.append(warning("unknown-age-spread", message, entry.place, sizes=[share], cause=sex))
