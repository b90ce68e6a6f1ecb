"""Narrows a file's series to one area, residence, variant or whatever else tells them apart.

A total is taken in place of its parts. Where there is none, the parts may be added up.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cache
from itertools import pairwise

from attrs import frozen

from popbridge.errors import PopbridgeError, detail, warning
from popbridge.model.phrases import counted, first_of
from popbridge.tables.area_levels import levels_of
from popbridge.tables.choice import dimension_name, dimensions_named, in_area
from popbridge.tables.observations import Dimension
from popbridge.tables.reading import Table, UndecidedError
from popbridge.tables.selectors import offered, with_selectors
from popbridge.tables.series import Label, Part, Series
from popbridge.tables.vocabulary import words
from popbridge.tables.vocabulary.ages import Age
from popbridge.tables.vocabulary.area_names import is_area
from popbridge.tables.vocabulary.days import without_table_number
from popbridge.tables.vocabulary.headings import is_bookkeeping, may_name_an_area
from popbridge.tables.vocabulary.years import YEAR

# What a label is called, its key, and how many like it came before it in its series.
_Mark = tuple[str, str, int]
_NO_NAME = "(no name)"
_ROUNDED = 2e-3
_MOST_NAMED = 5


@frozen(eq=False)
class Group:
    """The series that differ only in sex and year. `marks` tell it from the others, and have their labels."""

    series: list[Series]
    marks: dict[_Mark, Label | str]
    name: str

    @property
    def labels(self) -> tuple[Label, ...]:
        return self.series[0].labels


def groups_of(found: list[Series]) -> list[Group]:
    titles = {part: name_of_part(part) for part in dict.fromkeys(one.part for one in found)}
    for above, part in pairwise(titles):
        # `Females` under the table of males has the same titles, though they are not written again.
        sexes = {above.sex_and_year[0], part.sex_and_year[0]} - {None}
        is_below = above.observations.sheet is part.observations.sheet
        if is_below and len(sexes) == 2 and set(titles[part]) < set(titles[above]):
            titles[part] = titles[above]
    members: dict[frozenset[_Mark], list[Series]] = defaultdict(list)
    marked: dict[frozenset[_Mark], dict[_Mark, Label | str]] = {}
    for one in found:
        seen: Counter[tuple[str, str]] = Counter()
        marks: dict[_Mark, Label | str] = {}
        pairs: list[tuple[tuple[str, str], Label | str]] = [
            (("", key), text) for key, text in titles[one.part]
        ]
        pairs += [((words.residue(label.name), label.key), label) for label in one.labels if label.key]
        for pair, label in pairs:
            marks[(*pair, seen[pair])] = label
            seen[pair] += 1
        members[key := frozenset(marks)].append(one)
        marked.setdefault(key, marks)
    shared = frozenset.intersection(*members)
    groups = []
    for key, series in members.items():
        own = {mark: label for mark, label in marked[key].items() if mark not in shared}
        groups.append(Group(series, own, _name(own.values(), series[0])))
    return groups


def name_of_part(part: Part) -> list[tuple[str, str]]:
    """The titles and the sheet's name, with their keys."""
    if not part.has_name:
        return []
    # A table for each sex has its own number, and its sheet may end in the sex's letter.
    is_of_one_sex = part.sex_and_year[0] is not None
    found = []
    for text in (part.observations.sheet_name, *part.titles):
        text = YEAR.sub("", text).strip(" ,")
        key = words.residue(without_table_number(text) if is_of_one_sex else text)
        key = " ".join(word for word in key.split() if not (is_of_one_sex and words.sex_initial(word)))
        if key and not words.is_footer(text):
            found.append((key, text))
    return found


def _name(labels: Iterable[Label | str], first: Series) -> str:
    """What `area=` takes for a group."""
    texts = [one if isinstance(one, str) else one.key if one.sex or one.when else one.text for one in labels]
    named = [text for text in texts if not text.isdecimal()]
    totals = [label.text for label in first.labels if label.is_total and not label.sex]
    return " / ".join((named if len(named) == 1 == len(set(texts)) else texts) or totals[:1]) or _NO_NAME


def narrow_area(found: list[Series], table: Table) -> list[Series]:
    """One group, for rates, which cannot be added up."""
    if table.options.sum:
        raise PopbridgeError(
            "#sum= cannot be used here, because rates cannot be added up; choose one series",
            table.place,
            code="argument-not-used",
        )
    return parts_of(found, table, may_add=False)[0].series


def parts_of(
    found: list[Series], table: Table, *, usable: Callable[[list[Series]], bool] = bool, may_add: bool = True
) -> list[Group]:
    """One group, or several that are to be added up. Groups that are not `usable` are passed over."""
    options, place = table.options, table.place
    groups = groups_of(found)
    every = [group for group in groups if usable(group.series)] or groups
    summed = {one for name in options.sum for one in dimensions_named(name, table.series, "sum", table)}
    left = _in_area(every, table) if options.area is not None else every
    if len(left) == 1:
        if options.area is None and left[0].marks and len(groups) > 1:
            table.notes.append(
                warning(
                    "series-chosen",
                    f"the table has {len(groups):,} series, and only '{left[0].name}' was read; check that "
                    "it is the series that you want",
                    place,
                )
            )
        return left
    widest = _without_parts(left, table)
    if summed:
        widest = [one for one in widest if any(label.dimension in summed for label in one.labels)] or widest
    if len(widest) < len(left):
        rest = first_of([offered([group.name]) for group in left if group not in widest], _MOST_NAMED)
        kind = detail if summed else warning
        table.notes.append(
            kind(
                "total-chosen",
                "the table's total was read, and not one of its parts; to read one part, choose it with "
                f"`area=` from {rest}",
                place,
            )
        )
    if len(widest) == 1:
        return widest
    differing = _differing(widest)
    if may_add and differing <= _addable(widest, found, summed, table):
        message = f"{len(widest):,} parts were added up: {counted([group.name for group in widest])}"
        if summed:
            table.notes.append(detail("parts-added", message, place))
        else:
            table.notes.append(
                warning(
                    "parts-added",
                    f"the table has no total, so its {message}; check that these parts cover the whole area "
                    "and do not overlap",
                    place,
                )
            )
        return widest
    raise _question(widest, differing if may_add else set(), table)


def _in_area(groups: list[Group], table: Table) -> list[Group]:
    options, area = table.options, table.options.area or ""
    named = set(in_area([group.series[0] for group in groups], area))
    left = [group for group in groups if group.series[0] in named]
    wanted = words.folded(area)
    exact = [group for group in left if any(words.folded(label.text) == wanted for label in group.labels)]
    if left := [group for group in groups if group.name == area and not exact] or exact or left:
        # A name that was offered stands for its own series, and not for all that have its labels.
        own = [group for group in left if words.folded(group.name) == wanted]
        return own if len(own) == 1 else left
    areas = [label.text for group in groups for label in group.labels if _may_be_area(label)]
    if len(groups) > 1 or areas:
        names = [group.name for group in groups] if len(groups) > 1 else [" / ".join(areas)]
        choices = offered(name[:200] for name in names)
        message = f"the table has no area '{area}'; {options.named('area')} takes one of {choices}"
        raise UndecidedError.asking(message, table.place, code="choice-not-found", area=names[0])
    texts = {cell for one in table.series for cell in one.cells if isinstance(cell, str)}
    if wanted in map(words.folded, texts):
        message = (
            f"'{area}' was found among the numbers, and not among the labels; say which cells name the "
            'areas, as in "FILE#area-cells=B3:H3"'
        )
        raise PopbridgeError(message, table.place, code="areas-not-found")
    message = (
        f"the table names no areas, so the whole table was used for '{area}'; check that the table is for "
        "this area"
    )
    table.notes.append(warning("table-without-areas", message, table.place))
    return groups


def _may_be_area(label: Label) -> bool:
    if label.role == "other":
        return may_name_an_area(label.name) and bool(label.key)
    return label.is_area and not is_bookkeeping(label.name)


def _without_parts(groups: list[Group], table: Table) -> list[Group]:
    """Without the groups whose total is there too: it lacks some of their labels, and is a known total."""
    by_marks = {frozenset(group.marks): group for group in groups}
    common = frozenset.intersection(*by_marks)

    @cache
    def is_sum_of_the_rest(whole: Group) -> bool:
        return _adds_up(whole, [group for group in groups if group is not whole], table)

    def is_total_of(whole: Group, part: Group) -> bool:
        extra = [label for mark, label in part.marks.items() if mark not in whole.marks]
        labels = [label for label in extra if isinstance(label, Label)]
        is_one_table = whole.series[0].part is part.series[0].part
        names = {label.name for label in labels}
        return (
            any(
                label.is_total and (label.name in names or not (label.name and all(names)))
                for label in whole.labels
            )
            or all(
                words.is_only(label.key if isinstance(label, Label) else label, "residence")
                for label in extra
            )
            or (
                is_one_table
                and len(labels) == len(extra)
                and all((one.dimension.crosses_ages and not one.is_heading) or one.is_area for one in labels)
            )
            or (frozenset(whole.marks) == common and len(groups) > 2 and is_sum_of_the_rest(whole))
        )

    def is_part(marks: frozenset[_Mark]) -> bool:
        wider = {common, *(marks - {mark} for mark in marks)} - {marks}
        return any(is_total_of(by_marks[one], by_marks[marks]) for one in wider if one in by_marks)

    return [group for marks, group in by_marks.items() if not is_part(marks)]


def _adds_up(whole: Group, parts: Sequence[Group], table: Table) -> bool:
    def sums(groups: Sequence[Group]) -> dict[object, float]:
        found: dict[object, float] = defaultdict(float)
        for one in (one for group in groups for one in group.series if one.sex in ("male", "female", None)):
            for age, cell in zip(one.ages, one.cells, strict=True):
                with suppress(PopbridgeError):
                    found[one.sex, one.when, age] += (
                        table.numbers.read(cell, table.place) if isinstance(age, Age) else 0
                    )
        return found

    own, added = sums([whole]), sums(parts)
    gap = sum(abs(own.get(key, 0) - added.get(key, 0)) for key in own.keys() | added.keys())
    return 0 < sum(map(abs, own.values())) * _ROUNDED >= gap


def _differing(groups: list[Group]) -> set[Dimension | None]:
    """The dimensions in which the groups differ. None stands for their titles."""
    common = set.intersection(*(set(group.marks) for group in groups))
    labels = (label for group in groups for mark, label in group.marks.items() if mark not in common)
    return {label.dimension if isinstance(label, Label) else None for label in labels}


def _addable(
    groups: list[Group], found: list[Series], summed: set[Dimension], table: Table
) -> set[Dimension]:
    """Those that the user or the file allows to be added up, and the areas that lie within a chosen one."""
    labels = list(dict.fromkeys(label for group in groups for one in group.series for label in one.labels))
    named = {tuple(label for label in one.labels if label.is_area) for one in found}
    levels, area = levels_of(named), table.options.area
    depths: list[float] = [
        levels[label.name] for label in labels if label.is_area and label.dimension in summed
    ]
    chosen = [
        label
        for label in groups[0].labels
        if label.is_area and area and is_area([label.text, label.code], area.split(" / ")[-1])
    ]
    depths += [levels[label.name] + 0.5 for label in chosen if _has_own_parts(label, named, levels)]
    within = {
        label.dimension for label in labels if label.is_area and depths and levels[label.name] >= min(depths)
    }
    return summed | within | {label.dimension for label in labels if label.dimension.may_be_added}


def _has_own_parts(area: Label, named: set[tuple[Label, ...]], levels: dict[str, int]) -> bool:
    """Districts lie within their province. Countries of birth, which every province has alike, do not."""
    parts: dict[str, set[str]] = defaultdict(set)
    for labels in named:
        own = next((label.text for label in labels if label.name == area.name), "")
        parts[own] |= {label.text for label in labels if levels[label.name] > levels[area.name]}
    return len(parts) == 1 or any(some != parts[area.text] for some in parts.values())


def _question(groups: list[Group], addable: set[Dimension | None], table: Table) -> PopbridgeError:
    options = table.options
    sheets = list(
        dict.fromkeys(
            "|".join(dict.fromkeys(one.part.observations.sheet_name for one in group.series))
            for group in groups
        )
    )
    if len(sheets) > 1:
        choices = offered(sheets)
        return UndecidedError.asking(
            f"several sheets hold such a table; `sheet=` takes one of {choices}", table.place, sheet=sheets[0]
        )
    message = (
        f"the table holds several areas or series; {options.named('area')} takes one of {_choices(groups)}"
    )
    if addable and None not in addable:
        dimensions = sorted((one for one in addable if one), key=lambda one: (one.line, one.name))
        areas = [one for one in dimensions if "area" in one.gives]
        names = dict.fromkeys(dimension_name(one) for one in dimensions if one not in areas[1:])
        if len(names) <= 2 and all(names):
            sums = ",".join(f"sum={name}" for name in names)
            message += f"; if they are the parts of one whole, add them up with {with_selectors(sums)}"
    return UndecidedError.asking(message, table.place, area=groups[0].name)


def _choices(groups: Sequence[Group]) -> str:
    return offered(group.name if len(group.name) <= 200 else f"{group.name[:57]}..." for group in groups)
