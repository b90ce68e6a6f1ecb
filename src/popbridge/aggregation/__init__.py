"""Summing projections. The work is imported on first use, which keeps other commands quick to start."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import TYPE_CHECKING

from popbridge.demography.names import Rates
from popbridge.errors import Note
from popbridge.io.files import StrPath
from popbridge.io.numbers import DecimalMark
from popbridge.io.source import ReadOptions
from popbridge.model import Projection
from popbridge.model.projection import ProjectionWithResults, known_to_have_results

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from popbridge.tables import TableSource


def aggregate(
    parts: Iterable[Projection | StrPath],
    *,
    rates: Rates = "weighted",
    title: str | None = None,
    common_years: bool = False,
    allow_overlap: bool = False,
    allow_unfinished: bool = False,
    run: bool = False,
    on: date | str | None = None,
    executor: "Executor | None" = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    layout: StrPath | None = None,
    first_year: int | None = None,
) -> ProjectionWithResults:
    """Sum projections. People, births, deaths and migrants are added by year, sex and age.

    Args:
        parts: Projections, files in any format, folders, or zips of several `.pjnz`.
        rates: The TFR and life expectancy to show: "weighted" means of the parts' values, as in DemProj,
            or the "pooled" rates that give the summed counts. The sum's assumptions are always pooled.
        title: The title of the sum.
        common_years: If the parts have different years, sum only the years that all of them have.
        allow_overlap: Accept parts that seem to count the same people.
        allow_unfinished: Read a folder that popbridge did not finish writing.
        run: Recompute each part from its assumptions first. Otherwise the stored results are used, and
            only a part without stored results is computed.
        on: Move everyone to one day first: "12-31" for 31 December of every year, or one date. This lets
            you use files whose people are counted on different days.
        executor: A `concurrent.futures` executor, to use several processes. The result is the same.
        encoding: The text encoding, such as "cp850", of files that do not mark it.
        decimal: "point" or "comma", for files in which the decimal mark is unclear.
        layout: The layout of DOS DemProj files.
        first_year: The base year to use in UPD files, which have several.

    Returns:
        The sum, with results in persons, [year, sex, age], and the assumptions that give them.

    >>> total = aggregate(["fixtures/regions"], title="Examplia")
    >>> [part.name for part in total.parts]
    ['coast.pjn.json', 'highlands.pjn.json', 'north.pjn.json']
    """
    from popbridge.aggregation.running_totals import Sum, SumOptions, given_parts
    from popbridge.batch.folder_checks import allowing_unfinished

    settings = SumOptions(
        rates=rates,
        common_years=common_years,
        allow_overlap=allow_overlap,
        run=run,
        on=on,
        executor=executor,
        options=ReadOptions(encoding=encoding, decimal=decimal, layout=layout, first_year=first_year),
    )
    notes: list[Note] = []
    with allowing_unfinished(allow_unfinished):
        total = Sum(given_parts(parts, notes, settings.options), settings, notes)
    return known_to_have_results(total.projection(title=title))


def aggregate_groups(
    groups: "TableSource | Mapping[str, str]",
    *,
    rates: Rates = "weighted",
    control: Projection | StrPath | None = None,
    common_years: bool = False,
    allow_overlap: bool = False,
    allow_unfinished: bool = False,
    run: bool = False,
    on: date | str | None = None,
    executor: "Executor | None" = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    layout: StrPath | None = None,
    first_year: int | None = None,
) -> dict[str, ProjectionWithResults]:
    """Sum every level of a hierarchy at once: districts into provinces, and provinces into a nation.

    Args:
        groups: A table or DataFrame with the columns `file` and `parent`, or a mapping of one to the other.
            A `file` that is also a parent is a group. Paths are relative to the table, if that is a file.
            A third column, `code`, may give each group's code.
        rates: The TFR and life expectancy to show: "weighted" means of the parts' values, as in DemProj,
            or the "pooled" rates that give the summed counts. The sum's assumptions are always pooled.
        control: A projection or file. The parts are first scaled so that they add up to it.
        common_years: If the parts have different years, sum only the years that all of them have.
        allow_overlap: Accept parts that seem to count the same people.
        allow_unfinished: Read a folder that popbridge did not finish writing.
        run: Recompute each part from its assumptions first. Otherwise the stored results are used, and
            only a part without stored results is computed.
        on: Move everyone to one day first: "12-31" for 31 December of every year, or one date. This lets
            you use files whose people are counted on different days.
        executor: A `concurrent.futures` executor, to use several processes. The result is the same.
        encoding: The text encoding, such as "cp850", of files that do not mark it.
        decimal: "point" or "comma", for files in which the decimal mark is unclear.
        layout: The layout of DOS DemProj files.
        first_year: The base year to use in UPD files, which have several.

    Returns:
        Each group's sum by its name. The last is the sum of everything.

    >>> list(aggregate_groups("fixtures/groups.csv"))
    ['Inland', 'Examplia']
    """
    from popbridge.aggregation.groups import Hierarchy, rows_of
    from popbridge.aggregation.running_totals import SumOptions
    from popbridge.batch.folder_checks import allowing_unfinished

    settings = SumOptions(
        rates=rates,
        control=control,
        common_years=common_years,
        allow_overlap=allow_overlap,
        run=run,
        on=on,
        executor=executor,
        options=ReadOptions(encoding=encoding, decimal=decimal, layout=layout, first_year=first_year),
    )
    notes: list[Note] = []
    with allowing_unfinished(allow_unfinished):
        _, sums = Hierarchy(rows_of(groups, notes, encoding), notes, settings.options).summed(settings, notes)
    return {name: known_to_have_results(total) for name, total in sums.items()}


def scale_to_control(
    parts: Iterable[Projection | StrPath],
    control: Projection | StrPath,
    *,
    allow_overlap: bool = False,
    allow_unfinished: bool = False,
    run: bool = False,
    on: date | str | None = None,
    executor: "Executor | None" = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    layout: StrPath | None = None,
    first_year: int | None = None,
) -> list[ProjectionWithResults]:
    """Scale parts so that their people, births and deaths add up to a control's, by year, sex and age.

    Urban and rural populations are scaled too, if the control and all the parts have them.

    Args:
        parts: Projections, files in any format, folders, or zips of several `.pjnz`.
            All need the same years and ages.
        control: A projection or file with the parts' method, which covers their years and ages.
        allow_overlap: Accept parts that seem to count the same people.
        allow_unfinished: Read a folder that popbridge did not finish writing.
        run: Recompute each part from its assumptions first. Otherwise the stored results are used, and
            only a part without stored results is computed.
        on: Move everyone to one day first: "12-31" for 31 December of every year, or one date. This lets
            you use files whose people are counted on different days.
        executor: A `concurrent.futures` executor, to use several processes. The result is the same.
        encoding: The text encoding, such as "cp850", of files that do not mark it.
        decimal: "point" or "comma", for files in which the decimal mark is unclear.
        layout: The layout of DOS DemProj files.
        first_year: The base year to use in UPD files, which have several.

    Returns:
        The parts in order, each with its scaled results in persons, and the fertility, survival and
        migration that give them.

    >>> parts = scale_to_control(["fixtures/regions"], "fixtures/example.pjn.json")
    >>> round(sum(part.results.population[0].sum() for part in parts))
    13198000
    """
    from popbridge.aggregation.running_totals import Sum, SumOptions, given_parts
    from popbridge.batch.folder_checks import allowing_unfinished

    settings = SumOptions(
        control=control,
        allow_overlap=allow_overlap,
        run=run,
        on=on,
        executor=executor,
        options=ReadOptions(encoding=encoding, decimal=decimal, layout=layout, first_year=first_year),
    )
    notes: list[Note] = []
    with allowing_unfinished(allow_unfinished):
        total = Sum(given_parts(parts, notes, settings.options), settings, notes)
    return list(map(known_to_have_results, total.scaled_parts()))
