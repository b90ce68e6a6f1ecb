"""A table of regions' own rates, for the start or by year, as levels or as ratios to the nation."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from attrs import evolve

from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.io.grid.options import TableOptions
from popbridge.model.checks import MODEL_LIFE_EXPECTANCIES
from popbridge.model.phrases import comma_list, span_text
from popbridge.regions.census_table import CountedDistrict, checked_ratio, unread_notes
from popbridge.regions.levels import LIFE_EXPECTANCIES, Levels, Track
from popbridge.tables import TableSource, read_columns, table_at
from popbridge.tables.area_levels import Area
from popbridge.tables.kinds.columns import Columns
from popbridge.tables.vocabulary import unaccented, words
from popbridge.tables.vocabulary.years import When, when_in

Path = tuple[Area, ...]

_RANGES: dict[str, tuple[float, float]] = {"tfr": (0.1, 15)} | dict.fromkeys(
    LIFE_EXPECTANCIES, MODEL_LIFE_EXPECTANCIES
)
_BOTH_WAYS = (*_RANGES, "net_migration")
# Each column -> the figure that it gives.
_COLUMNS = {name + ending: name for name in _BOTH_WAYS for ending in ("_ratio", "")} | {
    "extra_deaths_ratio": "extra_deaths",
    "percent_urban": "percent_urban",
    "urban": "percent_urban",
}
_ALIASES = {
    "area": ["region", "name", "district"],
    "code": ["pcode", "region_code", "area_code"],
    "tfr": ["total fertility rate"],
    "e0": ["life expectancy"],
    "e0_male": ["life expectancy male", "male life expectancy"],
    "e0_female": ["life expectancy female", "female life expectancy"],
    "net_migration": ["net migrants"],
    "extra_deaths_ratio": ["aids_deaths_ratio", "aids_ratio"],
    "percent_urban": ["urban_percent"],
    "urban": ["urban_share"],
}
_MOST_EXTRA_DEATHS = 10


class Setting(NamedTuple):
    """What the rates must fit: the nation's `years`, and the regions' first."""

    years: range
    start: int
    has_extra_deaths: bool
    is_selection: bool


class _Cell(NamedTuple):
    when: When
    row: int
    column: str
    value: float

    @property
    def year(self) -> float:
        return (self.when.first + self.when.last) / 2


def with_rates(
    areas: Sequence[CountedDistrict],
    names: Sequence[str],
    source: TableSource,
    setting: Setting,
    options: TableOptions,
    notes: list[Note],
) -> list[CountedDistrict]:
    """A parent's row holds for each area within it that has no figure of its own."""
    rates = _RatesTable(source, options, setting, areas, names)
    people: dict[Path, float] = defaultdict(float)
    for one in areas:
        for path in _upwards(one.path):
            people[path] += one.people.sum()
    rated, unrated = [], []
    for one, name in zip(areas, names, strict=True):
        own: dict[str, Track] = {}
        for path in _upwards(one.path):
            for figure, track in rates.take(path, own).items():
                if figure == "net_migration" and path != one.path and not track.is_ratio:
                    share = one.people.sum() / (people[path] or 1)
                    track = evolve(track, values=tuple(share * value for value in track.values))
                own[figure] = track
        for figure in (figure for figure in own for other in one.levels if _overlap(figure, other)):
            message = f"{name} has its {figure} in the table of people too; give it once"
            raise PopbridgeError(message, rates.table.place(), code="rate-given-twice")
        rated.append(evolve(one, levels={**one.levels, **own}))
        unrated += [name] * (not own)
    if unrated:
        message = (
            f"{len(unrated):,} region(s) have no figures here, so they take the nation's rates: "
            f"{comma_list(unrated)}; add a row for each region that should have its own"
        )
        notes.append(warning("rates-not-given", message, rates.table.place()))
    notes += rates.notes()
    return rated


def _upwards(path: Path) -> Iterator[Path]:
    return (path[:depth] for depth in range(len(path), 0, -1))


def _overlap(figure: str, other: str) -> bool:
    return figure == other or ("e0" in (figure, other) and {figure, other} <= {*LIFE_EXPECTANCIES})


class _RatesTable:
    """The table's cells by area and figure. It keeps count of those that no region takes."""

    def __init__(
        self,
        source: TableSource,
        options: TableOptions,
        setting: Setting,
        areas: Sequence[CountedDistrict],
        names: Sequence[str],
    ) -> None:
        optional = ["area", "code", "year", *_COLUMNS]
        table = self.table = read_columns(source, options, required=[], optional=optional, aliases=_ALIASES)
        columns = [name for name in _COLUMNS if name in table]
        if not columns or not ("area" in table or "code" in table):
            raise PopbridgeError(
                f"expected a column area or code, and any of {', '.join(_BOTH_WAYS)}, these with _ratio, "
                "extra_deaths_ratio or percent_urban",
                table.place(),
                code="rates-columns",
            )
        self._setting, self._chosen = setting, table_at(source, options)[1]
        # The rows that were not used, by the reason; and the same of columns.
        self._unused: dict[str, list[str]] = defaultdict(list)
        self._unused_columns: dict[str, str] = {}
        self._taken: set[tuple[Path, str]] = set()
        by = "code" if "code" in table and any(one.area.code for one in areas) else "area"
        if by == "area" and "code" in table:
            self._unused_columns["code"] = "the table of people has no codes"
        self._labels, self._whens = table.text(by), self._years()
        paths = self._paths(by, areas, names)
        if "extra_deaths_ratio" in table and not setting.has_extra_deaths:
            self._unused_columns["extra_deaths_ratio"] = "the nation has no AIDS deaths or other extra deaths"
        self._cells: dict[Path, dict[str, list[_Cell]]] = defaultdict(lambda: defaultdict(list))
        filled = set()
        for column in columns:
            for row, value in _checked(table, column):
                filled.add(row)
                if row in paths and column not in self._unused_columns:
                    self._add(paths[row], _Cell(self._whens[row], row, column, value))
        self._unused["they have no figures"] += [self._named(row) for row in paths if row not in filled]
        self._tracks = {
            path: {figure: track for figure, cells in given.items() if (track := self._track(cells))}
            for path, given in self._cells.items()
        }

    def take(self, path: Path, own: Levels) -> dict[str, Track]:
        """The figures of this area that a region within it does not have of its `own`."""
        found = {}
        for figure, track in self._tracks.get(path, {}).items():
            lacking = [name for name in LIFE_EXPECTANCIES[1:] if name not in own]
            # A sex that has its own life expectancy keeps it, and the other takes that of both.
            if not (figure in own or (figure in LIFE_EXPECTANCIES and ("e0" in own or not lacking))):
                found[figure] = track
                self._taken.add((path, figure))
        return found

    def notes(self) -> Iterator[Note]:
        table = self.table
        yield from table.notes
        for path, tracks in self._tracks.items():
            self._unused["each region within that area has a figure of its own"] += [
                self._named(cell.row, cell.column)
                for figure in tracks
                for cell in self._cells[path][figure]
                if (path, figure) not in self._taken
            ]
        for reason, rows in self._unused.items():
            if rows:
                message = (
                    f"these rows were not used, because {reason}: {comma_list(rows)}; correct or remove them"
                )
                yield warning("rates-rows-not-used", message, table.place(), cause=reason)
        for column, reason in self._unused_columns.items():
            message = f"this column was not used, because {reason}; correct or remove it"
            yield warning("rates-column-not-used", message, table.place(None, column))
        chosen = {words.folded(choice.partition(":")[0]) for choice in self._chosen.where}
        yield from unread_notes(
            [one for one in table.other_headings if words.folded(one) not in chosen], table
        )

    def _named(self, row: int, column: str = "") -> str:
        year = f" in {self._whens[row].label}" * ("year" in self.table)
        return f"{column}{column and ' of '}{self._labels[row]}{year} (line {self.table.place(row).line})"

    def _years(self) -> list[When]:
        """Rows that `#year=` chose stand for the start, as a survey of an earlier year may."""
        table, start = self.table, self._setting.start
        undated = [When(start, start, str(self._chosen.year or start))] * len(table)
        if "year" not in table or "year" in self._chosen.selected:
            return undated
        whens = [when_in(label) for label in table.text("year")]
        if not any(whens):
            self._unused_columns["year"] = "it holds no years"
            return undated
        for row in (row for row, when in enumerate(whens) if when is None):
            message = f"expected a year, found '{table.text('year')[row]}'"
            raise PopbridgeError(message, table.place(row, "year"), code="rates-year")
        return list(filter(None, whens))

    def _paths(self, by: str, areas: Sequence[CountedDistrict], names: Sequence[str]) -> dict[int, Path]:
        known, paths, seen = _spellings(by, areas, names), {}, set()
        for row, (text, when) in enumerate(zip(self._labels, self._whens, strict=True)):
            found, place = known.get(_plain(text), {}), self.table.place(row, by)
            if not found and (self._setting.is_selection or when.last < self._setting.start):
                self._unused["the regions that are split do not include them"].append(self._named(row))
                continue
            if not found:
                raise PopbridgeError(f"the table of people has no region '{text}'", place, code="rates-area")
            if len(found) > 1:
                choices = comma_list(f"'{full}'" for full in found.values())
                message = f"'{text}' may be several regions; in a column area, write one of {choices}"
                raise PopbridgeError(message, place, code="rates-area")
            paths[row] = next(iter(found))
            if (key := (paths[row], when.first + when.last)) in seen:
                message = f"'{text}' has two rows" + f" for {when.label}" * ("year" in self.table)
                raise PopbridgeError(message, place, code="rate-given-twice")
            seen.add(key)
        return paths

    def _add(self, path: Path, cell: _Cell) -> None:
        given, figure = self._cells[path], _COLUMNS[cell.column]
        for other in (cells[0] for name, cells in given.items() if _overlap(figure, name)):
            if other.column != cell.column:
                message = f"the column {other.column} gives the same figure for this area; keep one"
                raise PopbridgeError(
                    message, self.table.place(cell.row, cell.column), code="rate-given-twice"
                )
        given[figure].append(cell)

    def _track(self, cells: list[_Cell]) -> Track | None:
        """Of the years before the start, or after the end, only the nearest can bear on the regions."""
        years, start = self._setting.years, self._setting.start
        cells = sorted(cells, key=lambda cell: cell.year)
        first = max((index for index, cell in enumerate(cells) if cell.year <= start), default=0)
        last = min((index for index, cell in enumerate(cells) if cell.year >= years[-1]), default=len(cells))
        used = cells[first : last + 1]
        is_start = len(used) == 1 and used[0].when.first <= start <= used[0].when.last
        if not is_start and (used[-1].year < years[0] or used[0].year > years[-1]):
            used = []
        reason = f"their years do not affect the regions' projections for {span_text((start, years[-1]))}"
        self._unused[reason] += [self._named(one.row, one.column) for one in cells if one not in used]
        if not used:
            return None
        dated = () if is_start else tuple(cell.year for cell in used)
        return Track(tuple(cell.value for cell in used), dated, used[0].column.endswith("_ratio"))


def _checked(table: Columns, column: str) -> list[tuple[int, float]]:
    """The rows that have a figure in this column, each with its figure."""
    figure = _COLUMNS[column]
    whole = 1 if column.endswith("_ratio") else 100 if figure == "percent_urban" else None
    cells = enumerate(table.numbers_or_blanks(column, whole))
    given = [(row, value) for row, value in cells if value is not None]
    for row, value in given:
        if column in _RANGES:
            advice = f"a ratio to the nation goes in a column {column}_ratio"
            low, high = _RANGES[column]
            _check_range(value, low, high, advice, table.place(row, column))
        elif figure in _RANGES:
            checked_ratio(value, table.place(row, column))
        elif figure == "extra_deaths":
            advice = "write 1.5 for death rates that are 1.5 times the nation's"
            _check_range(value, 0, _MOST_EXTRA_DEATHS, advice, table.place(row, column))
        elif figure == "percent_urban":
            _check_range(value, 0, 100, "write 30 for 30%", table.place(row, column))
    if column == "urban" and 0 < max((value for _, value in given), default=0) <= 1:
        message = "no figure is above 1; write 30 for 30%, and name the column percent_urban"
        raise PopbridgeError(message, table.place(None, column), code="urban-unit-unclear")
    return given


def _check_range(value: float, low: float, high: float, advice: str, place: Place) -> None:
    if not low <= value <= high:
        raise PopbridgeError(f"{value:g} is outside {low} to {high}; {advice}", place, code="rate-range")


def _spellings(by: str, areas: Sequence[CountedDistrict], names: Sequence[str]) -> dict[str, dict[Path, str]]:
    """Each way to name an area -> the areas that it may mean, each with a name that leaves no doubt."""
    known: dict[str, dict[Path, str]] = defaultdict(dict)
    for one, name in zip(areas, names, strict=True):
        for path in _upwards(one.path):
            # A district may share its province's name.
            full = " / ".join(area.name for area in path) + (" / all" if path != one.path else "")
            spellings = [path[-1].code] if by == "code" else [path[-1].name, full, name * (path == one.path)]
            for spelling in filter(None, spellings):
                known[_plain(spelling)][path] = full
    return known


def _plain(text: str) -> str:
    """A spreadsheet drops a code's leading zeros."""
    return " ".join(unaccented(text).casefold().split()).lstrip("0")
