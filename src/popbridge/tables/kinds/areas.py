"""The population of every area in a table."""

import re
from collections import defaultdict

from attrs import evolve, frozen

from popbridge.errors import Note, Place, PopbridgeError
from popbridge.io.csv_text import unprotect
from popbridge.io.grid.options import NO_OPTIONS, TableOptions
from popbridge.io.numbers import DECIMAL_UNCLEAR
from popbridge.model import SEXES
from popbridge.model.phrases import comma_list
from popbridge.summaries import summarised
from popbridge.tables.choice import names_area, narrow_year
from popbridge.tables.kinds.age_groups import number_reader
from popbridge.tables.kinds.population import (
    PopulationTable,
    both_sexes_of,
    counted,
    counts_among,
    finished,
    open_population,
)
from popbridge.tables.kinds.scale import scale_of
from popbridge.tables.selectors import TableSource
from popbridge.tables.series import Label
from popbridge.tables.sex_and_year import Described
from popbridge.tables.vocabulary import words
from popbridge.tables.vocabulary.years import YEAR

_LEVEL = re.compile(r"adm(?:in)?(\d)")
_MOST_FAULTS = 20


@frozen
class Area:
    """`name` is the code where a table has only codes. `level` is the heading of its column, if any."""

    name: str
    code: str | None = None
    level: str = ""


@summarised
@frozen(eq=False)
class AreaPopulation:
    """`parents` are the areas that the table places this one in, the widest first."""

    area: Area
    parents: tuple[Area, ...]
    population: PopulationTable


@summarised
@frozen(eq=False)
class Populations:
    """The areas in the table's order. `notes` are about the whole table; each population has its own."""

    areas: tuple[AreaPopulation, ...]
    notes: tuple[Note, ...]


def read_populations(path: TableSource, options: TableOptions = NO_OPTIONS) -> Populations:
    """Read the population of every area in a table, for one year.

    Totals of other areas are areas like the rest: nothing is added up or left out.

    Args:
        path: A path with any selectors, a binary file object or a DataFrame.
        options: `area` keeps only what carries that label, such as a province or a variant.

    Returns:
        Each area with its name, code, parents, and persons by sex and age.

    >>> table = read_populations("fixtures/tables/population-long.csv#year=2020")
    >>> [one.area.name for one in table.areas]
    ['North', 'South']
    """
    notes: list[Note] = []
    found, options, place = open_population(path, options, notes, every_area=True)
    counts = counts_among(found, options, place)
    if options.area is not None:
        counts = [one for one in counts if names_area(one, options.area)]
        if not counts:
            raise PopbridgeError(f"the table has no area '{options.area}'", place)
    in_year = set(narrow_year(counts, options, place, notes, exact=True))
    groups = {areas: [one for one in group if one in in_year] for areas, group in _by_area(counts).items()}
    missing = [areas[-1].name for areas, group in groups.items() if areas and not group]
    if missing := [*missing, *counts[0].series.block.view.sheet.areas_of_other_years]:
        raise PopbridgeError(f"the table has only other years for {comma_list(missing)}", place)
    groups = {areas: group for areas, group in groups.items() if group}
    if () in groups:
        _refuse_unnamed(groups, place)
    reader, whole = number_reader(found, options), evolve(options, area=None)
    read, faults = [], []
    for areas, group in groups.items():
        own: list[Note] = []
        try:
            chosen = both_sexes_of(group, whole, place, own)
            read.append((areas, counted(chosen, dict.fromkeys(SEXES, reader), place, own), own))
        except PopbridgeError as error:
            faults += [evolve(fault, message=f"{areas[-1].name}: {fault.message}") for fault in error.faults]
            # A doubt about the decimal mark is the whole table's, so once is enough.
            if len(faults) >= _MOST_FAULTS or error.faults[0].code == DECIMAL_UNCLEAR:
                break
    if faults:
        raise PopbridgeError(faults)
    sexed = [one for _, people, _ in read for one in people.series]
    largest = max((people.spelled for _, people, _ in read), key=sum)
    scale = scale_of(sexed, found, largest, options, place, notes)
    return Populations(
        tuple(
            AreaPopulation(areas[-1], areas[:-1], finished(people, [scale, scale], options, place, own))
            for areas, people, own in read
        ),
        tuple(dict.fromkeys(notes)),
    )


def _refuse_unnamed(groups: dict[tuple[Area, ...], list[Described]], place: Place) -> None:
    if len(groups) == 1:
        raise PopbridgeError("the table names no areas; give it a column headed 'area'", place)
    series = groups[()][0].series
    raise PopbridgeError("these people have no area, though others do", series.place_of(series.lines[0]))


def _by_area(found: list[Described]) -> dict[tuple[Area, ...], list[Described]]:
    named = [_area_labels(one) for one in found]
    if not any(named):
        named = _telling_labels(found)
    levels = _levels(set(named))
    paths = {labels: _path(labels, levels) for labels in set(named)}
    groups = defaultdict(list)
    for one, labels in zip(found, named, strict=True):
        groups[paths[labels]].append(one)
    return groups


def _area_labels(one: Described) -> tuple[Label, ...]:
    return tuple(label for label in one.others if label.is_area)


def _telling_labels(found: list[Described]) -> list[tuple[Label, ...]]:
    """Where no heading says what the areas are: the labels, titles or sheet names that differ."""

    def own(one: Described) -> list[Label]:
        kept = [label for label in one.others if not words.sexes_in(label.text) or words.residue(label.text)]
        kept = [label for label in kept if words.residue(label.text) not in words.RESIDENCES]
        return [label for label in kept if label in one.series.row_labels or words.residue(label.text)]

    def titles(one: Described) -> list[Label]:
        return [Label(YEAR.sub("", title).strip(" ,")) for title in one.series.block.titles]

    def sheet(one: Described) -> list[Label]:
        return [Label(one.series.block.view.sheet.name or "")]

    for source in (own, sheet, titles):
        labels = [[_without_sex(label) for label in source(one)] for one in found]
        shared = set.intersection(*map(set, labels))
        telling = [tuple(label for label in some if label not in shared and label.text) for some in labels]
        if any(telling):
            return telling
    return [() for _ in found]


def _without_sex(label: Label) -> Label:
    kept = re.sub(r"[^\W\d_]+", lambda word: "" if words.sexes_in(word[0]) else word[0], label.text)
    return evolve(label, text=kept.strip(" ,:_-"))


def _levels(named: set[tuple[Label, ...]]) -> dict[str, int]:
    """The depth of each column: its ADM number, or else its rank by how finely it parts the areas."""
    rows = [{label.name: label.text for label in labels} for labels in named]
    columns = {label.name: label.role for labels in named for label in labels}
    stated = {name: int(level[1]) for name in columns if (level := _LEVEL.match(words.folded(name)))}
    if stated:
        return {name: stated.get(name, 0) for name in columns}
    widest = max(named, key=len)
    order = list(dict.fromkeys([*(label.name for label in widest), *sorted(columns)]))

    def count(*names: str) -> int:
        return len({tuple(map(row.get, names)) for row in rows})

    names = sorted((name for name in order if columns[name] != "code"), key=count)
    levels = {name: depth for depth, name in enumerate(names)}
    for code in (name for name in order if columns[name] == "code"):
        # A code belongs to the narrowest name that it settles.
        settled = [name for name in names if count(code, name) == count(code)]
        fits = [name for name in settled if count(*names[: levels[name] + 1]) == count(code)]
        levels[code] = levels[(fits or settled or names)[0 if fits else -1]] if names else count(code)
        if "parent" in words.words(code):
            levels[code] = -1
    return levels


def _path(labels: tuple[Label, ...], levels: dict[str, int]) -> tuple[Area, ...]:
    by_depth = defaultdict(list)
    for index, label in enumerate(labels):
        # Headings between the rows have no column, and nest in their order.
        by_depth[levels[label.name], 0 if label.name else index].append(label)
    areas = []
    for _, some in sorted(by_depth.items()):
        name = next((label for label in some if label.role != "code"), some[0])
        code = next((label.text for label in some if label.role == "code"), None)
        areas.append(Area(unprotect(name.text), code, name.name))
    return tuple(areas)
