"""The population of every area in a table."""

import re
from collections import defaultdict
from collections.abc import Iterable

from attrs import evolve, field, frozen

from popbridge.errors import Note, PopbridgeError
from popbridge.io.grid.options import NO_OPTIONS, TableOptions
from popbridge.io.numbers import DECIMAL_UNCLEAR
from popbridge.model.phrases import comma_list
from popbridge.summaries import summarised
from popbridge.tables.area_choice import name_of_part
from popbridge.tables.area_levels import Area, levels_of, path_of
from popbridge.tables.choice import dimensions_named, in_area, narrow_year
from popbridge.tables.kinds.cells_read import cells_read
from popbridge.tables.kinds.population import (
    OTHER_SEX_LEFT_OUT,
    PopulationTable,
    added_up,
    both_sexes_of,
    counts_among,
    finished,
)
from popbridge.tables.kinds.scale import scale_of
from popbridge.tables.observations import Dimension
from popbridge.tables.reading import Table, read_table
from popbridge.tables.selectors import TableSource
from popbridge.tables.series import Label, Series, indent_of
from popbridge.tables.vocabulary import words

_MOST_FAULTS = 20

_Path = tuple[Area, ...]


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
    source: str = field(default="", repr=False)


def read_populations(path: TableSource, options: TableOptions = NO_OPTIONS) -> Populations:
    """Read the population of every area in a table, for one year.

    An area that is the total of other areas is returned like any other. Nothing is added up or left out.

    Args:
        path: A path with any selectors, a binary file object or a DataFrame.
        options: `area` keeps only what carries that label, such as a province or a variant.

    Returns:
        Each area with its name, code, parents, and persons by sex and age.

    >>> table = read_populations("fixtures/tables/population-long.csv#year=2020")
    >>> [one.area.name for one in table.areas]
    ['North', 'South']
    """
    return read_table(path, options, populations_of, is_base=True, every_area=True)


def populations_of(table: Table) -> Populations:
    options, place = table.options, table.place
    counts = counts_among(table)
    if options.area is not None and not (counts := in_area(counts, options.area)):
        raise PopbridgeError(f"the table has no area '{options.area}'", place, code="choice-not-found")
    in_year = set(narrow_year(counts, table, exact=True))
    summed = {one for name in options.sum for one in dimensions_named(name, table.series, "sum", table)}
    groups = {
        areas: [one for one in group if one in in_year] for areas, group in _by_area(counts, summed).items()
    }
    missing = [areas[-1].name for areas, group in groups.items() if areas and not group]
    if missing := [*missing, *(area for sheet in table.opened.sheets for area in sheet.areas_of_other_years)]:
        raise PopbridgeError(
            f"the table has no numbers in the chosen year for {comma_list(missing)}",
            place,
            code="year-not-covered",
        )
    groups = {areas: group for areas, group in groups.items() if group}
    if () in groups:
        _refuse_unnamed(groups, table)
    whole = evolve(options, area=None)
    read, faults = [], []
    for areas, group in groups.items():
        own = evolve(table, series=group if not summed else table.series, options=whole, notes=[])
        try:
            read.append((areas, added_up(both_sexes_of(group, own), own), own.notes))
        except PopbridgeError as error:
            faults += [evolve(fault, message=f"{areas[-1].name}: {fault.message}") for fault in error.faults]
            # A doubt about the decimal mark is the whole table's, so once is enough.
            if len(faults) >= _MOST_FAULTS or error.faults[0].code == DECIMAL_UNCLEAR:
                break
    if faults:
        raise PopbridgeError(faults)
    largest = max((people.spelled for _, people, _ in read), key=sum)
    series = [one for _, people, _ in read for one in people.series]
    scale = scale_of(series, largest, table)
    return Populations(
        tuple(
            AreaPopulation(areas[-1], areas[:-1], _naming(areas[-1], finished(people, scale, table, own)))
            for areas, people, own in read
        ),
        tuple(dict.fromkeys(table.notes)),
        cells_read(series, table),
    )


def _naming(area: Area, people: PopulationTable) -> PopulationTable:
    """The note on other sexes names no cell, so it must name its area."""
    notes = (
        evolve(note, place=note.place.at(field=area.name)) if note.code == OTHER_SEX_LEFT_OUT else note
        for note in people.notes
    )
    return evolve(people, notes=tuple(notes))


def _refuse_unnamed(groups: dict[_Path, list[Series]], table: Table) -> None:
    if len(groups) == 1:
        message = (
            "the table names no areas; give it a column headed 'area', or say which column has them, as in "
            '"FILE#area-cells=A:A"'
        )
        raise PopbridgeError(message, table.place, code="areas-not-found")
    raise PopbridgeError(
        "these numbers have no area, but other numbers in the table have one; give them an area, or remove "
        "them",
        groups[()][0].place,
        code="missing-value",
    )


def _by_area(found: list[Series], summed: set[Dimension]) -> dict[_Path, list[Series]]:
    named = [tuple(label for label in one.labels if label.is_area) for one in found]
    if not any(named):
        named = _telling_labels(found, summed)
    levels = levels_of(set(named))
    depth = min(
        (levels[label.name] for some in set(named) for label in some if label.dimension in summed),
        default=len(levels) + 10,
    )
    paths = {
        some: path_of([label for label in some if levels[label.name] < depth], levels)
        for some in dict.fromkeys(named)
    }
    paths = dict(zip(paths, _under_less_indented(paths.values()), strict=True))
    groups = defaultdict(list)
    for one, labels in zip(found, named, strict=True):
        groups[paths[labels]].append(one)
    return groups


def _under_less_indented(paths: Iterable[_Path]) -> Iterable[_Path]:
    """An area whose name starts with more dots lies within the nearest one above it that has fewer."""
    above: dict[int, Area] = {}
    for path in paths:
        indent = indent_of(path[-1].name) if path else 0
        if path:
            own = evolve(path[-1], name=path[-1].name[indent:].strip() or path[-1].name)
            above = {depth: area for depth, area in above.items() if depth < indent} | {indent: own}
        yield (*path[:-1], *above.values()) if indent else path


def _telling_labels(found: list[Series], summed: set[Dimension]) -> list[tuple[Label, ...]]:
    """Where no heading says what the areas are: the labels, sheet names or titles that differ."""

    def own(one: Series) -> list[Label]:
        kept = (
            label
            for label in one.labels
            if label.dimension not in summed and not words.is_only(label.key, "residence")
        )
        kept = (
            label
            for label in kept
            if not (label.is_total and label.dimension.crosses_ages and not indent_of(label.text))
            or label.dimension.line.isalpha()
        )
        return [label for label in kept if label.key or (label.is_total and not label.sex)]

    def sheet(one: Series) -> list[Label]:
        return [Label(one.part.observations.sheet_name, one.part.ages, "other", "")]

    def titles(one: Series) -> list[Label]:
        return [Label(text, one.part.ages, "other", "") for _, text in name_of_part(one.part)]

    for source in (own, sheet, titles):
        labels = [[(_without_sex(label.text), label) for label in source(one)] for one in found]
        shared = set.intersection(*({text for text, _ in some} for some in labels))
        # One label stands for all that read alike, so that both sexes of an area have the same.
        first: dict[tuple[str, str], Label] = {}
        telling = [
            tuple(
                first.setdefault(
                    (text, name), evolve(label, text=text, dimension=evolve(label.dimension, name=name))
                )
                for text, label in some
                if text and text not in shared and (name := label.name if source is own else "") is not None
            )
            for some in labels
        ]
        if any(telling):
            return telling
    return [() for _ in found]


def _without_sex(text: str) -> str:
    return re.sub(
        r"[^\W\d_]+", lambda word: "" if words.says(word[0], "male", "female") else word[0], text
    ).strip(" ,:_-")
