"""The regions of a table: totals by sex, or people by sex and age, with their codes and parents."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from pathlib import PurePath

import numpy as np
from attrs import evolve, field, frozen

from popbridge.demography.dates import day_at
from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.io.grid import cell_text
from popbridge.io.grid.options import TableOptions
from popbridge.model import SEXES
from popbridge.regions.levels import RATIOS, Levels, Track
from popbridge.tables import TableSource, read_columns, table_name
from popbridge.tables.area_levels import Area
from popbridge.tables.kinds.columns import Columns
from popbridge.tables.kinds.nested_areas import AreaCount, read_area_counts, rewound
from popbridge.tables.reading import read_table
from popbridge.tables.source import open_table
from popbridge.tables.vocabulary import words
from popbridge.tables.vocabulary.ages import parse_age
from popbridge.tables.vocabulary.headings import role
from popbridge.whole_numbers import takes_whole_numbers

_ALIASES = {"area": ["region", "name"], "male": ["males", "men"], "female": ["females", "women"]}
_TWO_LEVELS = {"area": ["district", "county", "municipality"], "parent": ["province", "region", "state"]}
_MOST_CODE, _A_PROVINCE = 2**31, 10_000


@takes_whole_numbers
@frozen
class Region:
    """Persons in the first year, and the region's life expectancies and TFR over the nation's."""

    name: str
    male: float
    female: float
    e0_male_ratio: float = 1
    e0_female_ratio: float = 1
    tfr_ratio: float = 1
    code: int | None = None


@frozen(eq=False)
class CountedDistrict(AreaCount):
    levels: Levels = field(factory=dict)
    corrections: str = ""


@frozen(eq=False)
class Census:
    """Every area of a table, sums of others included. `year` and `day` are those that it states."""

    areas: list[CountedDistrict]
    place: Place
    year: int | None = None
    day: date | None = None
    is_selection: bool = False
    headings: str = ""
    source: str = ""

    @property
    def has_ages(self) -> bool:
        return len(self.areas[0].people[0]) > 1


def census_of(regions: Sequence[Region], place: Place) -> Census:
    if not regions:
        raise PopbridgeError("there are no regions in `regions=`", code="missing-argument")
    areas, has_codes = [], any(region.code is not None for region in regions)
    for region in regions:
        own = place.at(field=region.name)
        if not region.name.strip() or (has_codes and (region.code is None or region.code < 1)):
            raise PopbridgeError(
                "each region needs a name. If any region has a code, each needs a code from 1 up",
                own,
                code="missing-value",
            )
        if not all(0 <= people < np.inf for people in (region.male, region.female)):
            raise PopbridgeError(
                "the males and females must be numbers, and not negative", own, code="out-of-range"
            )
        ratios = {name.removesuffix("_ratio"): checked_ratio(getattr(region, name), own) for name in RATIOS}
        levels = {name: Track((ratio,), is_ratio=True) for name, ratio in ratios.items() if ratio != 1}
        area = Area(region.name, str(region.code) if has_codes else None)
        areas.append(
            CountedDistrict((area,), np.array([[region.male], [region.female]], float), levels=levels)
        )
    return Census(areas, place)


def checked_ratio(ratio: float, place: Place) -> float:
    if not 0 < ratio < 10:
        raise PopbridgeError(
            f"{ratio:g} is not a ratio to the nation, such as 0.95 for 95%", place, code="out-of-range"
        )
    return ratio


def read_census(source: TableSource, options: TableOptions, notes: list[Note]) -> Census:
    """A table with the columns area, male and female, and no ages, is one of totals."""
    try:
        totals = _columns_of_totals(source, options)
    except PopbridgeError as error:
        try:
            return _by_age(source, options, notes)
        except PopbridgeError as other:
            if _has_ages(source, options):
                raise
            raise PopbridgeError(dict.fromkeys([*error.faults, *other.faults])) from None
    if "age" in totals or any(map(_names_ages, totals.other_headings)):
        return _by_age(source, options, notes)
    return evolve(_totals(totals, options, notes), headings=_headings(source, options, totals))


def _columns_of_totals(source: TableSource, options: TableOptions) -> Columns:
    def read(aliases: dict[str, list[str]]) -> Columns:
        optional = ["code", "parent", "year", "age", *RATIOS]
        undated = evolve(options, date=None)
        return read_columns(
            rewound(source), undated, required=list(_ALIASES), optional=optional, aliases=aliases
        )

    try:
        return read(_ALIASES)
    except PopbridgeError:
        with suppress(PopbridgeError):
            return read(_ALIASES | _TWO_LEVELS)
        raise


def _headings(source: TableSource, options: TableOptions, table: Columns) -> str:
    """All that stands above the first row of figures, with the names of the file and the sheet."""
    first = table.place(0)
    sheet = next(
        one
        for one in open_table(rewound(source), options, []).with_named_columns
        if one.place.member == first.member
    )
    above = sheet.rows[: sheet.lines.index(first.line or 0)]
    cells = (cell_text(cell) for row in above for cell in row)
    return " ".join((PurePath(first.file or "").name, first.member or "", *cells))


def _has_ages(source: TableSource, options: TableOptions) -> bool:
    with suppress(PopbridgeError):
        return read_table(rewound(source), options, lambda table: True, is_base=True)
    return False


def _names_ages(heading: str) -> bool:
    """Such as `0-4`, `M_00_04` or `F0`: the first group of a table with ages across."""
    return bool(re.search(r"(?<![\d.,])0+(?![\d.,])", heading) or (heading[0] == "<" and parse_age(heading)))


def _by_age(source: TableSource, options: TableOptions, notes: list[Note]) -> Census:
    areas, year, day, cells = read_area_counts(rewound(source), options, notes)
    return Census(
        [CountedDistrict(one.path, one.people, one.width) for one in areas],
        Place(table_name(source)),
        year,
        day,
        source=cells,
    )


def _totals(table: Columns, options: TableOptions, notes: list[Note]) -> Census:
    for name in RATIOS:
        if name not in table:
            message = f"there is no column '{name}', so every region has a ratio of 1"
            notes.append(detail("default-ratio", message, table.place()))
    columns = [table.counts(sex) for sex in SEXES]
    columns += [table.numbers(name) if name in table else np.ones(len(table)) for name in RATIOS]
    figures, names = np.transpose(columns).tolist(), table.text("area")
    codes, parents = _codes(table), table.text("parent") if "parent" in table else None
    rows, year, day = _rows_of_one_year(table, options)
    census = census_of([Region(names[row], *figures[row]) for row in rows], table.place())
    areas = [
        evolve(one, path=(*([Area(parents[row])] if parents else []), Area(names[row], codes[row])))
        for row, one in zip(rows, census.areas, strict=True)
    ]
    notes += [*table.notes, *unread_notes([one for one in table.other_headings if role(one) is None], table)]
    return Census(areas, census.place, year, day, source=table.source)


def unread_notes(headings: Sequence[str], table: Columns) -> list[Note]:
    unread = ", ".join(f"'{name}'" for name in headings)
    message = f"these columns were not read: {unread}; if they should count, check their headings"
    return [warning("columns-not-read", message, table.place())] if unread else []


def _codes(table: Columns) -> Sequence[str | None]:
    if "code" not in table:
        return [None] * len(table)
    texts = table.text("code")
    # Levels may be joined by dots, as in 11.01. Some programs write the number 7 as 7.0.
    is_dotted = all("." in code for code in texts) and not all(code.endswith(".0") for code in texts)
    if is_dotted or not all(re.fullmatch(r"[-+]?[\d., ]+", code) for code in texts):
        return texts
    codes = table.numbers("code")
    for row in np.flatnonzero((codes % 1 != 0) | (codes < 1)):
        message = "a code is a whole number from 1 up, or text such as MW101"
        raise PopbridgeError(message, table.place(int(row), "code"), code="bad-area-code")
    return [text if text.isdecimal() else str(int(code)) for text, code in zip(texts, codes, strict=True)]


def _rows_of_one_year(table: Columns, options: TableOptions) -> tuple[list[int], int | None, date | None]:
    """The rows of the year that is asked for, or of the table's only one; and that year, and its day."""
    if "year" not in table:
        return list(range(len(table))), None, options.date
    whens = [when if isinstance(when, date) or not when % 1 else day_at(when) for when in table.dates()]
    years = [when.year if isinstance(when, date) else int(when) for when in whens]
    rows = [row for row, year in enumerate(years) if options.year_number in (None, year)]
    if len({whens[row] for row in rows}) != 1:
        held = ", ".join(sorted({str(when if isinstance(when, date) else int(when)) for when in whens}))
        raise PopbridgeError(
            f"the table is for {held}; {options.named('year')} must name one of them",
            table.place(),
            code="choice-needed",
        )
    when, year = whens[rows[0]], years[rows[0]]
    if options.date and options.date.year != year:
        raise PopbridgeError(
            f"#date= gives {options.date}, but the table is for {year}",
            table.place(),
            code="inconsistent-values",
        )
    return rows, year, options.date or (when if isinstance(when, date) else None)


def region_codes(
    areas: Sequence[CountedDistrict], place: Place, notes: list[Note], within: int | None
) -> list[int]:
    """A projection's `region_code` is a number: the digits of the table's, if those tell the areas apart.

    Otherwise they are numbered, after the code of the province that they are `within`, so that the
    districts of two provinces can be summed.
    """
    given = [one.area.code for one in areas]
    code, count = Counter(zip((one.path[:-1] for one in areas), given, strict=True)).most_common(1)[0]
    if count > 1 and code[1]:
        raise PopbridgeError(f"{count} regions have the code {code[1]!r}", place, code="given-twice")
    digits = [int(re.sub(r"\D", "", code or "")[:20] or 0) for code in given]
    if len(set(digits)) == len(digits) and 0 < min(digits) <= max(digits) < _MOST_CODE:
        return digits
    first = 1 + (within * _A_PROVINCE if within and 0 < within < _MOST_CODE // _A_PROVINCE - 1 else 0)
    if any(given):
        message = (
            f"the digits of the codes do not give each region a number, so they are numbered from {first}"
        )
        notes.append(detail("regions-numbered", message, place))
    return list(range(first, first + len(areas)))


def distinct_names(paths: Sequence[tuple[Area, ...]], place: Place) -> list[str]:
    """Namesakes take their parents' names, or else their codes: `Central (North)`."""
    names = [path[-1].name for path in paths]
    for attempt in range(4):
        counts = Counter(words.folded(name) or name for name in names)
        clashing = [row for row, name in enumerate(names) if counts[words.folded(name) or name] > 1]
        if not clashing:
            return names
        for row in clashing:
            *parents, own = paths[row]
            above = [parent.name for parent in reversed(parents)]
            telling = ", ".join(filter(None, (above[:1], above, [*above[:1], own.code or ""], [])[attempt]))
            names[row] = f"{own.name} ({telling})" if telling else own.name
    # With nothing else to tell them apart, an accent or a hyphen will do.
    name, count = Counter(name.casefold() for name in names).most_common(1)[0]
    if count > 1:
        raise PopbridgeError(f"{count} regions have the name {name!r}", place, code="given-twice")
    return names
