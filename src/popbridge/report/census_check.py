"""How accurate the ages of a population table are: indices, ratios and a verdict."""

from bisect import bisect_right
from collections.abc import Iterator
from pathlib import PurePath
from typing import TYPE_CHECKING, Literal, overload

import numpy as np
from attrs import evolve, field, frozen

from popbridge.changes.census_corrections import heaped_areas_note, heaping_notes
from popbridge.demography import age_accuracy
from popbridge.demography.age_accuracy import ACCURACY_AGES, MYERS_AGES, WHIPPLE_AGES
from popbridge.demography.splitting import group_by_five
from popbridge.errors import Note, Place, PopbridgeError
from popbridge.io.grid.options import NO_OPTIONS, TableOptions, refuse_options
from popbridge.model import SEXES, Array, Population
from popbridge.model.ages import age_width
from popbridge.model.phrases import counted, listed
from popbridge.regions.census_table import distinct_names
from popbridge.report.drawing_lock import in_turn
from popbridge.report.labelled_projections import require_matplotlib
from popbridge.summaries import summarised
from popbridge.tables import TableSource, is_table, read_population, read_populations, table_at, table_name
from popbridge.tables.kinds.age_groups import said_once

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The United Nations' scales: each limit starts the next class.
_WHIPPLE_LIMITS = (105, 110, 125, 175)
_WHIPPLE_CLASSES = ("very accurate", "fairly accurate", "approximate", "rough", "very rough")
_ACCURACY_LIMITS = (20, 40)
_ACCURACY_CLASSES = ("accurate", "inaccurate", "highly inaccurate")
_LEAST_OPEN_AGE = 50
_ADVICE = "`popbridge.new(smooth='arriaga')` or another method of smoothing reduces the false peaks"


@summarised
@frozen(eq=False)
class CensusCheck:
    """What `popbridge.check_census` found for one area.

    Args:
        area: The area's name, or else the table's.
        people: Persons by [sex, age]. The last age group is open.
        width: The width of the age groups: 1 or 5 years.
        figures: `figures[indicator][sex]`, where the sex is "male", "female" or "both". The indicators are
            `whipple` (a ratio times 100), `myers` (0 to 180), `age_sex_accuracy`, `age_ratio_score`,
            `sex_ratio_score`, and for each five-year group one like `age_ratio_5_9` and `sex_ratio_5_9`.
            A figure that the table cannot give is left out.
        is_heaped: Whether the ages prefer some last digits, more than chance or baby booms would explain.
        verdict: The findings in words, with the indices that the table cannot give.
        notes: The notes on reading the table, and a warning if the ages are heaped.

    >>> import popbridge
    >>> found = popbridge.check_census("fixtures/tables/heaped-census.csv")
    >>> found.is_heaped, found.rows()[0][:2]
    (True, ('whipple', 'male'))
    """

    area: str
    people: Array
    width: int
    figures: dict[str, dict[str, float]] = field(repr=False)
    is_heaped: bool
    verdict: str = field(repr=False)
    notes: tuple[Note, ...] = ()

    def rows(self) -> list[tuple[str, str, float]]:
        """The `figures` as rows of indicator, sex and value, as `popbridge census --csv` prints them."""
        return [(name, sex, value) for name, own in self.figures.items() for sex, value in own.items()]

    @in_turn
    def plot(self) -> "Figure":
        """A matplotlib figure of the people by age, their last digits, the age ratios and the sex ratios."""
        require_matplotlib("a chart")
        from popbridge.report.census_chart import census_chart

        return census_chart(self.people, self.width, self.area, self.verdict.splitlines())


@overload
def check_census(
    population: TableSource | Population, *, all_areas: Literal[False] = ..., options: TableOptions = ...
) -> CensusCheck: ...


@overload
def check_census(
    population: TableSource, *, all_areas: Literal[True], options: TableOptions = ...
) -> list[CensusCheck]: ...


def check_census(
    population: TableSource | Population, *, all_areas: bool = False, options: TableOptions = NO_OPTIONS
) -> CensusCheck | list[CensusCheck]:
    """Measure how accurate the ages of a census are, by the methods of the US Census Bureau's PAS.

    Whipple's and Myers' indices need single ages. The age ratios, the sex ratios and the United Nations'
    age-sex accuracy index need only five-year groups.

    Args:
        population: Persons by sex and age: a table (a path or a DataFrame), or a `Population`.
        all_areas: Check each area of the table, and return a list. The first has the notes on the table.
        options: The sheet, area, year, unit, decimal mark or encoding of a table that leaves them open.

    Returns:
        A `CensusCheck`, with the `figures`, a `verdict` and a `plot()`.

    >>> import popbridge
    >>> found = popbridge.check_census("fixtures/tables/heaped-census.csv")
    >>> round(found.figures["whipple"]["male"])
    192
    """
    place = Place(field="population")
    if isinstance(population, Population) and not all_areas:
        refuse_options(options, "population")
        people = population.counts
        if people.ndim != 2 or not np.isfinite(people).all() or (people < 0).any():
            raise PopbridgeError("the counts must be numbers from 0 up", place, code="out-of-range")
        return _with_warning(_checked("", people, age_width(people.shape[-1]), place), (), place)
    if isinstance(population, Population) or not is_table(population):
        message = "expected a table's path or a DataFrame" + ", or a popbridge.Population" * (not all_areas)
        raise PopbridgeError(message, place, code="wrong-type")
    place = Place(table_name(population))
    if all_areas:
        return _every_area(population, options, place)
    table = read_population(population, options)
    name = table_at(population, options)[1].area or PurePath(table_name(population)).name
    found = _checked(name, np.array((table.male, table.female)), table.width, place)
    return _with_warning(found, table.notes, place)


def _with_warning(found: CensusCheck, notes: tuple[Note, ...], place: Place) -> CensusCheck:
    return evolve(found, notes=(*notes, *heaping_notes(found.people, found.width, _ADVICE, place)))


def _every_area(source: TableSource, options: TableOptions, place: Place) -> list[CensusCheck]:
    table = read_populations(source, options)
    names = distinct_names([(*one.parents, one.area) for one in table.areas], place)
    tables = [one.population for one in table.areas]
    found = [
        _checked(name, np.array((one.male, one.female)), one.width, place.at(field=name))
        for name, one in zip(names, tables, strict=True)
    ]
    notes = [*table.notes, *said_once(note for one in tables for note in one.notes)]
    if heaped := [one.area for one in found if one.is_heaped]:
        notes.append(heaped_areas_note(len(heaped), len(found), f"namely {counted(heaped)}", _ADVICE, place))
    return [evolve(found[0], notes=tuple(notes)), *found[1:]]


def _checked(area: str, people: Array, width: int, place: Place) -> CensusCheck:
    if (open_age := width * (people.shape[-1] - 1)) < _LEAST_OPEN_AGE:
        message = f"the open age group is {open_age}+, but the check needs {_LEAST_OPEN_AGE}+ or older"
        raise PopbridgeError(message, place, code="ages-incomplete")
    figures: dict[str, dict[str, float]] = {}
    for name, values in _indicators(people, width):
        by_sex = zip(SEXES, values, strict=True) if np.ndim(values) else [("both", values)]  # type: ignore[arg-type]
        if known := {sex: float(value) for sex, value in by_sex if np.isfinite(value)}:
            figures.setdefault(name, {}).update(known)
    is_heaped = age_accuracy.is_heaped(people, width)
    lines = (*_on_heaping(figures, is_heaped, width, open_age), *_on_accuracy(figures, open_age))
    return CensusCheck(area, people, width, figures, is_heaped, "\n".join(lines))


def _indicators(people: Array, width: int) -> Iterator[tuple[str, Array | float]]:
    """Each has a value for each sex, or one for both."""
    if width == 1 and people.shape[-1] > WHIPPLE_AGES.stop:
        for name, index in (("whipple", age_accuracy.whipple), ("myers", age_accuracy.myers)):
            yield name, index(people)
            yield name, float(index(people.sum(axis=0)))
    groups = group_by_five(people) if width == 1 else people
    by_age, by_sex, accuracy = age_accuracy.accuracy_scores(groups)
    yield from (("age_sex_accuracy", accuracy), ("age_ratio_score", by_age), ("sex_ratio_score", by_sex))
    labels = [f"{age}_{age + 4}" for age in range(0, 5 * groups.shape[-1] - 5, 5)]
    for label, ratios in zip(labels[1:-1], age_accuracy.age_ratios(groups).T, strict=True):
        yield f"age_ratio_{label}", ratios
    for label, ratio in zip(
        [*labels, f"{5 * len(labels)}_plus"], age_accuracy.sex_ratios(groups), strict=True
    ):
        yield f"sex_ratio_{label}", ratio


def _on_heaping(
    figures: dict[str, dict[str, float]], is_heaped: bool, width: int, open_age: int
) -> Iterator[str]:
    if "whipple" in figures:
        yield "The ages are heaped." if is_heaped else "The ages show no clear heaping."
        by_sex = {sex: index for sex, index in figures["whipple"].items() if sex in SEXES}
        index = max(by_sex.values(), key=lambda one: abs(one - 100))
        grade = _WHIPPLE_CLASSES[bisect_right(_WHIPPLE_LIMITS, 100 + abs(index - 100))]
        both = listed([f"{one:.0f} for {sex}s" for sex, one in by_sex.items()])
        meaning = f'On the United Nations\' scale, such ages are "{grade}".'
        if index < 95:
            meaning = "Ages that end in 0 or 5 are too rare."
        yield f"Whipple's index is {both}. {meaning}"
        if not is_heaped and grade not in _WHIPPLE_CLASSES[:2]:
            yield "With so few people, such an index can come by chance."
        if open_age < MYERS_AGES.stop:
            last = open_age // 10 * 10 - 1
            yield f"Myers' index uses ages 10-{last}, and not 10-89, because the oldest group is {open_age}+."
        return
    if width == 1:
        yield "Whipple's and Myers' indices cannot be given, because they need people at single ages 23-62."
        return
    if is_heaped:
        yield "The ages are heaped: from age 30 on, the five-year groups are too large and too small in turn."
    elif open_age < ACCURACY_AGES.stop:
        yield f"Heaping cannot be judged from five-year groups that end at {open_age}+."
    else:
        yield "The five-year groups show no clear heaping, but they can hide heaping on single ages."
    yield "Whipple's and Myers' indices cannot be given, because they need single ages."


def _on_accuracy(figures: dict[str, dict[str, float]], open_age: int) -> Iterator[str]:
    if "age_sex_accuracy" not in figures:
        yield "The age-sex accuracy index cannot be given, because some age groups have no males or females."
        return
    index = figures["age_sex_accuracy"]["both"]
    grade = bisect_right(_ACCURACY_LIMITS, index)
    word = _ACCURACY_CLASSES[grade]
    yield f'The age-sex accuracy index is {index:.1f}. On the United Nations\' scale, that is "{word}".'
    if open_age < ACCURACY_AGES.stop:
        last = open_age // 5 * 5 - 1
        yield f"This index uses ages 0-{last}, and not 0-74, because the oldest group is {open_age}+."
    if grade:
        yield "Real baby booms, wars, migration and small numbers also raise this index."
