"""Observations as series by age, each with its sex, its year, and the labels that say anything more."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from popbridge.errors import Place, PopbridgeError
from popbridge.io.grid import Cell, TableOptions
from popbridge.io.numbers import quoted
from popbridge.model.phrases import first_of
from popbridge.tables.layout import Role
from popbridge.tables.observations import Dimension, Observations, combinations, count_distinct, numbered
from popbridge.tables.vocabulary import words
from popbridge.tables.vocabulary.ages import Age, stated_ages
from popbridge.tables.vocabulary.headings import codes_an_area
from popbridge.tables.vocabulary.joined_labels import AgeLabel, age_and_rest, age_label
from popbridge.tables.vocabulary.marks import is_value
from popbridge.tables.vocabulary.sexes import OTHER_SEX, sex_in, stated_sex
from popbridge.tables.vocabulary.years import YEAR, When, is_date, when_in, when_in_titles

_INDENT = re.compile(r"[-.>]*")
_NAMING_ROLES: tuple[Role, ...] = ("area", "code", "unit", "multiplier", "day")


@frozen(eq=False)
class Label:
    """A label of one dimension. `key` tells its series from others, and is empty for a total or a sex."""

    text: str
    dimension: Dimension
    role: Role
    key: str
    sex: str | None = None
    when: When | None = None
    is_total: bool = False
    code: str = ""

    @property
    def name(self) -> str:
        return self.dimension.name

    @property
    def is_heading(self) -> bool:
        return bool(self.dimension.source and self.dimension.source.headings)

    @property
    def is_area(self) -> bool:
        return self.role == "area" or (self.role == "code" and codes_an_area(self.name))


@frozen(eq=False)
class Part:
    """One block of a sheet, or one database table, with what each observation's age label means."""

    observations: Observations
    ages: Dimension
    meanings: Sequence[AgeLabel]
    are_joined: bool
    # Whether its titles and its sheet's name tell its series from those of other parts.
    has_name: bool = True

    @property
    def titles(self) -> tuple[str, ...]:
        return self.observations.titles

    @property
    def numbers(self) -> list[Cell]:
        """The cells that have an age."""
        has_age = np.array([meaning is not None for meaning in self.meanings])[self.ages.index]
        cells: list[Cell] = self.observations.values[has_age].tolist()
        return cells

    @cached_property
    def strays(self) -> list[tuple[str, Place, bool]]:
        """Each label that has numbers but is no age, its place, and whether it stands before the ages."""
        found = self.observations
        is_stray = np.array([meaning is None for meaning in self.meanings])[self.ages.index]
        positions = [at for at in np.flatnonzero(is_stray).tolist() if is_value(found.values.item(at))]
        firsts = {self.ages.labels[self.ages.index[at]]: at for at in reversed(positions)}
        start = int(is_stray.argmin())
        return [
            (label, found.place_of(at, of_age=True), at < start)
            for label, at in sorted(firsts.items(), key=lambda one: one[1])
        ]

    @cached_property
    def sex_and_year(self) -> tuple[str | None, When | None]:
        """By the titles or the sheet's name."""
        titles = tuple(title for title in self.titles if not words.is_footer(title))
        name = self.observations.sheet_name
        named = frozenset().union(*map(words.sexes_in, titles))
        for text in (name, *titles):
            if words.sexes_in(text) and not words.residue(text):
                named = words.sexes_in(text)
        named = named or words.sexes_in(name)
        when = when_in(name) if is_date(name) else when_in_titles(titles) or when_in(name)
        return next(iter(named)) if len(named) == 1 else None, when


@frozen(eq=False)
class Series:
    """The numbers at `positions` of one part. `sex` is None where nothing states it."""

    part: Part
    positions: NDArray[np.intp]
    labels: tuple[Label, ...]
    sex: str | None
    when: When | None
    year_is_title: bool

    @property
    def texts(self) -> list[str]:
        return [label.text for label in self.labels]

    @property
    def column_labels(self) -> list[Label]:
        """Those over its column, where the ages run down."""
        return [label for label in self.labels if label.dimension.crosses_ages]

    @property
    def ages(self) -> list[AgeLabel]:
        return [self.part.meanings[at] for at in self.part.ages.index[self.positions].tolist()]

    @property
    def cells(self) -> list[Cell]:
        cells: list[Cell] = self.part.observations.values[self.positions].tolist()
        return cells

    @property
    def place(self) -> Place:
        return self.part.observations.place_of(int(self.positions[0]))


def series_of(observations: Observations, options: TableOptions) -> list[Series]:
    if not (ages := observations.ages):
        return []
    part, rest = _part(observations, ages, options)
    if not any(isinstance(meaning, Age) for meaning in part.meanings):
        return []
    dimensions = [rest if one is ages else one for one in observations.dimensions]
    positions = np.flatnonzero(np.array([meaning is not None for meaning in part.meanings])[ages.index])
    key = combinations((one.index[positions] for one in dimensions), len(positions))
    order = np.argsort(key, kind="stable")
    groups = np.split(positions[order], np.flatnonzero(np.diff(key[order])) + 1) if len(order) else []
    groups.sort(key=lambda group: group[0])
    firsts = np.array([group[0] for group in groups], np.intp)
    of_series = [one.at(firsts) for one in dimensions]
    repeats = _repeating(of_series)
    labels = [
        list(_labels(one, own, options, own in repeats))
        for one, own in zip(dimensions, of_series, strict=True)
    ]
    rows = zip(*(own.index.tolist() for own in of_series), strict=True)
    return [
        _series(
            part, group, tuple(label for some, at in zip(labels, row, strict=True) if (label := some[at]))
        )
        for group, row in zip(groups, rows, strict=True)
    ]


def _series(part: Part, positions: NDArray[np.intp], labels: tuple[Label, ...]) -> Series:
    sex, title_year = part.sex_and_year
    stated = {label.sex for label in labels if label.sex}
    # `Total` or `Not stated` beside `Males` is about something else.
    for sexes in (stated - {"both", OTHER_SEX}, stated - {"both"}, stated):
        if sexes:
            sex = next(iter(sexes)) if len(sexes) == 1 else "mixed"
            break
    if OTHER_SEX in stated and sex != OTHER_SEX:
        labels = tuple(
            evolve(one, key=words.folded(one.text)) if one.sex == OTHER_SEX else one for one in labels
        )
    dated = sorted(
        (one for one in reversed(labels) if one.when), key=lambda one: (one.role != "year", one.is_heading)
    )
    if len({one.when for one in dated}) > 1:
        labels = tuple(evolve(one, key=words.folded(one.text)) if one in dated[1:] else one for one in labels)
    return Series(part, positions, labels, sex, dated[0].when if dated else title_year, not dated)


def _part(observations: Observations, ages: Dimension, options: TableOptions) -> tuple[Part, Dimension]:
    """The part, and what the ages' labels say beside an age, as a dimension."""
    are_joined = ages.gives != {"age"}
    pairs = [age_and_rest(label) if are_joined else (age_label(label), "") for label in ages.labels]
    if options.age_groups:
        pairs = _as_stated(ages, pairs, options, observations.place)
    rests, index = numbered(rest if meaning else "" for meaning, rest in pairs)
    rest = evolve(
        ages, name="", gives=ages.gives - {"age"} | {"other"}, labels=rests, index=index[ages.index]
    )
    has_name = not (observations.block and observations.block.constants)
    return Part(observations, ages, [meaning for meaning, _ in pairs], are_joined, has_name), rest


def _as_stated(
    ages: Dimension, pairs: list[tuple[AgeLabel, str]], options: TableOptions, place: Place
) -> list[tuple[AgeLabel, str]]:
    """The user's age groups, in the order of the labels; or of their numbers, if they are all codes."""
    stated = list(map(age_label, stated_ages(options.age_groups or "")))
    names, sexes = list(ages.labels), [""] * len(ages.labels)
    for at, label in enumerate(ages.labels) if "sex" in ages.gives else ():
        sex, rest = stated_sex(label, options)
        named = words.sexes_in(label)
        sexes[at] = getattr(options, sex)[0] if sex in ("male", "female") else " ".join(sorted(named))
        names[at] = " ".join(words.without(words.words(rest), "male", "female"))
    used = ages.index[np.sort(np.unique(ages.index, return_index=True)[1])].tolist()
    # A total or a row of unknown ages keeps its meaning, unless the user has given one its place.
    asides = {at for at in used if isinstance(pairs[at][0], str) and pairs[at][0] not in stated}
    if len({names[at] for at in used if names[at]}) == len(stated):
        asides = set()
    order = list(dict.fromkeys(names[at] for at in used if names[at] and at not in asides))
    if all(name.isdecimal() for name in order):
        order.sort(key=int)
    if len(order) != len(stated):
        raise PopbridgeError(
            f"#age-groups= gives {len(stated)} groups, but the table has {len(order)}: "
            f"{first_of(list(map(quoted, order)), 4)}; if one row is a total, write total in its position, "
            'as in "FILE#age-groups=total,0-4..80+", or leave out other rows with #value-cells=',
            place,
            code="wrong-length",
        )
    meanings = dict(zip(order, stated, strict=True))
    return [pairs[at] if at in asides else (meanings.get(name), sexes[at]) for at, name in enumerate(names)]


def _repeating(dimensions: list[Dimension]) -> list[Dimension]:
    """Those that only repeat what the others say of each series, as a code does beside a name."""
    kept, found = list(dimensions), []
    for one in sorted(dimensions, key=lambda one: ("code" not in one.gives, "sex" in one.gives)):
        is_code = one.gives in ({"code"}, {"sex"})
        if (is_code or one.gives <= {"other", "unit", "multiplier", "day"}) and one.index.max(initial=0) > 0:
            # Males of one area and females of another are not one series, nor are two areas' years.
            apart = {"sex"} if one.crosses_ages else {"sex", "year"}
            rest = [other for other in kept if other is not one and (is_code or not other.gives & apart)]
            if rest and count_distinct(rest) == count_distinct([*rest, one]):
                kept.remove(one)
                found.append(one)
    return found


def _labels(
    dimension: Dimension, used: Dimension, options: TableOptions, repeats: bool
) -> Iterator[Label | None]:
    gives = dimension.gives
    total = dimension.total or _least_indented([dimension.labels[at] for at in np.unique(used.index)])
    only = next(iter(gives)) if len(gives) == 1 else "other"
    role = next((one for one in _NAMING_ROLES if one in gives), only)
    for at, text in enumerate(dimension.labels):
        sex, rest = sex_in(text, options) if "sex" in gives else (None, text)
        when = when_in(text) if "year" in gives else None
        if (sex and role == "sex") or (when and (role == "year" or is_date(text) or is_value(text))):
            rest = ""
        elif when:
            rest = YEAR.sub("", rest).replace("[YR]", "")
        is_total = text == total or words.is_total(text)
        key = (
            words.folded(rest) or rest
            if role in ("area", "code") and not (sex or when)
            else words.residue(rest)
        )
        if is_total and role == "sex":
            sex = sex or "both"
        yield (
            Label(
                text,
                dimension,
                role,
                "" if is_total or repeats or role == "day" else key,
                sex,
                when,
                is_total and role != "sex",
                dimension.codes[at] if dimension.codes else "",
            )
            if text
            else None
        )


def indent_of(label: str) -> int:
    """PxWeb puts dots or dashes before an area that lies within the one above it."""
    return 0 if is_value(label) else len(label) - len(_INDENT.sub("", label, 1))


def _least_indented(labels: list[str]) -> str | None:
    """The one label that all the others lie within."""
    indents = {label: indent_of(label) for label in labels if label}
    fewest = min(indents.values(), default=0)
    least = [label for label, indent in indents.items() if indent == fewest]
    return least[0] if len(least) == 1 and len(indents) > 2 else None
