"""A table of regions' own TFR, life expectancy and net migration, as levels or as ratios to the nation."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from attrs import evolve

from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.io.grid.options import TableOptions
from popbridge.model import Projection
from popbridge.model.checks import MODEL_LIFE_EXPECTANCIES
from popbridge.model.phrases import comma_list
from popbridge.regions.census_table import CountedDistrict, checked_ratio, unread_notes
from popbridge.regions.levels import Levels, ratio_finder
from popbridge.tables import TableSource, read_columns
from popbridge.tables.area_levels import Area
from popbridge.tables.kinds.columns import Columns
from popbridge.tables.vocabulary import unaccented

Path = tuple[Area, ...]

_E0 = ("e0_male_ratio", "e0_female_ratio")
# Each level -> the fields of `Levels` that it, or its ratio, decides.
_FIELDS = {
    "tfr": ("tfr_ratio",),
    "e0": _E0,
    "e0_male": _E0[:1],
    "e0_female": _E0[1:],
    "net_migration": ("net_migration",),
}
_COLUMNS = [name + ending for name in _FIELDS for ending in ("_ratio", "")]
_ALIASES = {
    "area": ["region", "name", "district"],
    "code": ["pcode", "region_code"],
    "tfr": ["total fertility rate"],
    "e0": ["life expectancy"],
    "e0_male": ["life expectancy male", "male life expectancy"],
    "e0_female": ["life expectancy female", "female life expectancy"],
    "net_migration": ["net migrants"],
}
_RANGES = {"tfr": (0.1, 15)} | dict.fromkeys(("e0", "e0_male", "e0_female"), MODEL_LIFE_EXPECTANCIES)


def with_rates(
    areas: Sequence[CountedDistrict],
    names: Sequence[str],
    source: TableSource,
    nation: Projection,
    options: TableOptions,
    notes: list[Note],
) -> list[CountedDistrict]:
    """A parent's row holds for each area within it that has no figure of its own."""
    table = read_columns(source, options, required=[], optional=["area", "code", *_COLUMNS], aliases=_ALIASES)
    if not any(name in table for name in _COLUMNS) or not ("area" in table or "code" in table):
        raise PopbridgeError(
            f"expected a column area or code, and any of {', '.join(_FIELDS)}, or these with _ratio",
            table.place(),
        )
    given = dict(zip(_paths_of_rows(table, areas, names), _figures(table, nation), strict=True))
    people: dict[Path, float] = defaultdict(float)
    for one in areas:
        for path in _upwards(one.path):
            people[path] += one.people.sum()
    rated, unrated = [], []
    for one, name in zip(areas, names, strict=True):
        own: dict[str, float] = {}
        for path in _upwards(one.path):
            for field, value in given.get(path, {}).items():
                if field == "net_migration" and path != one.path:
                    value *= one.people.sum() / (people[path] or 1)
                if not (
                    field.startswith("net_migration") and any(key.startswith("net_migration") for key in own)
                ):
                    own.setdefault(field, value)
        if twice := [field for field in own if getattr(one.levels, field) != getattr(Levels(), field)]:
            raise PopbridgeError(
                f"{name} has its {twice[0]} in the table of people too; give it once", table.place()
            )
        rated.append(evolve(one, levels=evolve(one.levels, **own)))
        unrated += [name] * (not own)
    if unrated:
        message = (
            f"{len(unrated):,} region(s) have no figures here, and take the nation's: {comma_list(unrated)}"
        )
        notes.append(warning("rates-not-given", message, table.place()))
    notes += [*table.notes, *unread_notes(table)]
    return rated


def _upwards(path: Path) -> Iterator[Path]:
    return (path[:depth] for depth in range(len(path), 0, -1))


def _figures(table: Columns, nation: Projection) -> list[dict[str, float]]:
    """For each row, fields of `Levels`."""
    rows: list[dict[str, float]] = [{} for _ in range(len(table))]
    for column in (name for name in _COLUMNS if name in table):
        name = column.removesuffix("_ratio")
        to_ratio = ratio_finder(nation, name) if column in _RANGES else None
        for row, value in enumerate(table.numbers_or_blanks(column)):
            if value is None:
                continue
            place, fields = table.place(row, column), _FIELDS[name]
            if any(
                key.removesuffix("_ratio") == field.removesuffix("_ratio")
                for key in rows[row]
                for field in fields
            ):
                raise PopbridgeError("another column of this row gives the same figure; keep one", place)
            if to_ratio:
                value = to_ratio(_checked_level(column, value, place))
            if name == "net_migration":
                rows[row][column] = value
            else:
                rows[row] |= dict.fromkeys(fields, checked_ratio(value, place))
    return rows


def _checked_level(name: str, level: float, place: Place) -> float:
    low, high = _RANGES[name]
    if not low <= level <= high:
        message = f"{level:g} is outside {low} to {high}; a ratio to the nation goes in a column {name}_ratio"
        raise PopbridgeError(message, place)
    return level


def _paths_of_rows(table: Columns, areas: Sequence[CountedDistrict], names: Sequence[str]) -> list[Path]:
    column = "code" if "code" in table and any(one.area.code for one in areas) else "area"
    known: dict[str, dict[Path, str]] = defaultdict(dict)
    for one, name in zip(areas, names, strict=True):
        for path in _upwards(one.path):
            # A spelling that leaves no doubt, for a district that shares its province's name.
            full = " / ".join(area.name for area in path) + (" / all" if path != one.path else "")
            spellings = (
                [path[-1].code] if column == "code" else [path[-1].name, full, name * (path == one.path)]
            )
            for spelling in filter(None, spellings):
                known[_plain(spelling)][path] = full
    paths: dict[Path, None] = {}
    for row, text in enumerate(table.text(column)):
        found, place = known.get(_plain(text), {}), table.place(row, column)
        if not found:
            raise PopbridgeError(f"the table of people has no region '{text}'", place)
        if len(found) > 1:
            choices = comma_list(f"'{full}'" for full in found.values())
            raise PopbridgeError(
                f"'{text}' may be several regions; in a column area, write one of {choices}", place
            )
        if (path := next(iter(found))) in paths:
            raise PopbridgeError(f"'{text}' has two rows", place)
        paths[path] = None
    return list(paths)


def _plain(text: str) -> str:
    """A spreadsheet drops a code's leading zeros."""
    return " ".join(unaccented(text).casefold().split()).lstrip("0")
