"""The public functions that give a projection's figures as a table, and many projections' as one file."""

import os
from collections.abc import Iterable
from contextlib import nullcontext
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from attrs import evolve

from popbridge.batch.folder_checks import allowing_unfinished
from popbridge.errors import Note, PopbridgeError, in_file
from popbridge.export.choice import Choice, Table, age_indicator, several
from popbridge.export.gathering import Gathering
from popbridge.export.loading import Projections, on_chosen_day, ready_to_show, sources_of
from popbridge.export.rows import rows_of
from popbridge.export.table_columns import Origin, TableColumns, described
from popbridge.export.table_writing import gathered, write_table
from popbridge.formats.reading import as_projection
from popbridge.io.files import StrPath, output_stream
from popbridge.io.input_protection import guarded
from popbridge.io.numbers import DecimalMark
from popbridge.io.source import ReadOptions
from popbridge.io.table_files import writer_for
from popbridge.model import Projection
from popbridge.model.metadata import Scale

if TYPE_CHECKING:
    from concurrent.futures import Executor

Names = str | Iterable[str] | None
Sexes = Literal["male", "female", "both"] | Iterable[str] | None
Quantiles = float | Iterable[float] | None

_TABLE_ENDINGS = (".csv", ".xlsx", ".parquet")


def results_table(
    projection: Projections,
    table: Table = "indicators",
    *,
    indicator: Names = None,
    ages: Names = None,
    sex: Sexes = None,
    region: Names = None,
    year: int | Iterable[int] | None = None,
    since: int | None = None,
    until: int | None = None,
    every: int | None = None,
    on: date | str | None = None,
    age_groups: int | None = None,
    scale: Scale = "units",
    total: bool = False,
    quantiles: Quantiles = None,
    notes: list[Note] | None = None,
) -> dict[str, list[Any]]:
    """One table of a projection's stored results, or of computed ones where none are stored.

    A life table includes extra deaths. Unless it is a model family's, `Lx`, `Tx` and life expectancy at birth
    follow exactly from the survival ratios, while `lx`, `qx` and `mx` are estimates.

    Args:
        projection: A `Projection`, or the path of a file in any format. A list of them, or a folder, gives
            the table of `extract`, whose first columns say which projection a row comes from.
        table: "indicators", "population", "fertility", "life-table", "deaths", "migrants" or "assumptions".
        indicator: One name or several, with the same names as in `indicators`. If neither `indicator` nor
            `ages` is given, the table has all indicators.
        ages: One age group or several, such as "6-14" or "60+". Each becomes an indicator of its people.
        sex: "male", "female" or "both", or several. By default, indicators are for both sexes together,
            and the other tables have rows for each sex.
        region: "urban", "rural" or "total", or several. The file's own names for urban and rural are
            accepted too. By default the whole area.
        year: One year or several. A year with no results is an error.
        since: The first year, in place of `year`.
        until: The last year.
        every: The interval in years, such as 5. The last year is always included.
        on: A date such as "2020-12-31", or "07-01" for 1 July of every year. The people on that day are
            estimated by cohort. Births, deaths, migrants and rates are then for the step that ends on it.
        age_groups: The width of the age groups in years, such as 5, for population, deaths and migrants.
        scale: "thousands" or "millions" divides the counts of people. Rates stay as they are.
        total: Add the sum of the projections, as `aggregate` makes it, in the years that all have.
        quantiles: Numbers from 0 to 1, such as `[0.1, 0.5, 0.9]`. The table then has these quantiles across
            the projections, which must be variants of one area, in the years that all have. The columns
            `quantile` and `projections` say which quantile of how many a row is. Quantiles show the spread
            of the projections given, and are not a probability interval.
        notes: A list that receives the projection's notes, and notes on the figures in the table.

    Returns:
        Each column of `popbridge show --csv` as a list, as `pandas.DataFrame` takes them. Counts are
        persons unless scaled, fertility is births per woman per year, and a life table starts with 100,000
        births. Columns such as `sex`, `region` and `years_in_a_step` are added where a row needs them.

    >>> import popbridge
    >>> table = popbridge.results_table("fixtures/example.pjn.json", "life-table", year=2050, sex="male")
    >>> table["age"][:3], round(table["ex"][0], 1)
    ([0, 1, 5], 70.0)
    """
    names = (*several(indicator), *map(age_indicator, several(ages)))
    choice = Choice(
        table=table,
        names=names,
        sexes=sex,
        regions=region,
        years=year,
        since=since,
        until=until,
        every=every,
        on=on,
        age_groups=age_groups,
        scale=scale,
        quantiles=quantiles,
    )
    notes = [] if notes is None else notes
    is_folder = isinstance(projection, str | os.PathLike) and Path(projection).is_dir()
    if isinstance(projection, Projection | str | os.PathLike) and not (
        is_folder or total or choice.quantiles
    ):
        with nullcontext() if isinstance(projection, Projection) else in_file(os.fspath(projection)):
            opened = ready_to_show(as_projection(projection))
            notes += opened.all_notes
            opened = on_chosen_day(opened, choice, notes)
            given = rows_of(opened, choice, choice.years_of(opened), notes)
        columns = TableColumns(choice, [origin := Origin.of(opened)])
        headings, rows = columns.types, columns.rows(origin, given)
    else:
        gathering = Gathering(sources=sources_of(projection, notes), notes=notes, for_a_file=False)
        with gathered(gathering, choice, total=total) as found:
            columns = TableColumns(choice, found.origins, codes=True)
            headings = described(columns)
            rows = [one.cells + row for one, own in found.blocks() for row in columns.rows(one, own)]
    return {name: [row[index] for row in rows] for index, name in enumerate(headings)}


def extract(
    sources: Projections,
    destination: StrPath,
    format: str | None = None,
    *,
    table: Table = "indicators",
    indicator: Names = None,
    ages: Names = None,
    sex: Sexes = None,
    region: Names = None,
    year: int | Iterable[int] | None = None,
    since: int | None = None,
    until: int | None = None,
    every: int | None = None,
    on: date | str | None = None,
    age_groups: int | None = None,
    scale: Scale = "units",
    total: bool = False,
    quantiles: Quantiles = None,
    wide: bool = False,
    formatted: bool = False,
    title: str | None = None,
    layout: StrPath | None = None,
    skip_bad: bool = False,
    overwrite: bool = False,
    resume: bool = False,
    allow_unfinished: bool = False,
    executor: "Executor | None" = None,
    source_format: str | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    first_year: int | None = None,
) -> list[Note]:
    """Gather figures from many projections into one table, holding only a few in memory at a time.

    The columns are file, title, country_code, region_name and region_code, then those of `results_table`.
    Where a region has a code such as MW101, the last column is area_code.

    The "wpp" layout has `locations`, `popM`, `mxM`, `e0M`, `migrationM`, the same tables for females, `tfr`,
    `pasfr` and `sexRatio`, by single year and age. Its rates give the projection's own people by the
    `calendar` method, with extra deaths in the death rates. All sources need the same years. A region with
    no code of its own is numbered from 900001. The script `run_bayespop.R` in the folder gives the tables to
    bayesPop. It has been parsed by R, but not run in bayesPop.

    Args:
        sources: Projections, files in any format, folders, or zips of several `.pjnz`.
        destination: A .csv, .xlsx or .parquet file, or a folder for `layout="wpp"`. It must not be
            one of the sources.
        format: "csv", "xlsx" or "parquet", where the extension does not say. Parquet needs the
            `parquet` extra.
        table: "indicators", "population", "fertility", "life-table", "deaths", "migrants" or "assumptions".
        indicator: One name or several, with the same names as in `indicators`. If neither `indicator` nor
            `ages` is given, the table has all indicators.
        ages: One age group or several, such as "6-14" or "60+". Each becomes an indicator of its people.
        sex: "male", "female" or "both", or several. By default, indicators are for both sexes together,
            and the other tables have rows for each sex.
        region: "urban", "rural" or "total", or several. The file's own names for urban and rural are
            accepted too. By default the whole area.
        year: One year or several, which every source must have.
        since: The first year, in place of `year`.
        until: The last year.
        every: The interval in years, counted from each source's first year. The last year is always
            included.
        on: A date such as "2020-12-31", or "07-01" for 1 July of every year. The people on that day are
            estimated by cohort. Births, deaths, migrants and rates are then for the step that ends on it.
        age_groups: The width of the age groups in years, such as 5, for population, deaths and migrants.
        scale: "thousands" or "millions" divides the counts of people. Rates stay as they are.
        total: Add the sum of the projections, as `aggregate` makes it, in the years that all have.
        quantiles: Numbers from 0 to 1, such as `[0.1, 0.5, 0.9]`. The table then has these quantiles across
            the projections, which must be variants of one area, in the years that all have. The columns
            `quantile` and `projections` say which quantile of how many a row is. Quantiles show the spread
            of the projections given, and are not a probability interval.
        wide: A column for each year that any source has. A cell with no figure is empty.
        formatted: Write a workbook that is ready to print, with headings in words, units and sources.
        title: The formatted workbook's title.
        layout: "wpp" writes the tables that bayesPop takes and `new(wpp=)` reads, with counts in persons.
            Anything else is the path of a description of DOS DemProj files.
        skip_bad: Leave out a file that fails, with a warning. Otherwise the error names every such file,
            and nothing is written.
        overwrite: Replace the destination if it exists.
        resume: Finish an earlier run with `layout="wpp"`.
        allow_unfinished: Read a folder that popbridge did not finish writing.
        executor: Divides the files among processes or machines. The result does not depend on it.
        source_format: The format of the files, where their content does not show it.
        encoding: The text encoding, such as "cp850", of files that do not mark it.
        decimal: "point" or "comma", where a file does not show which decimal mark it uses.
        first_year: The base year to start from, for UPD files that have several.

    Returns:
        The notes on the files and their figures.

    >>> import pathlib, popbridge
    >>> notes = popbridge.extract("fixtures/regions", "school.csv", ages="6-14", year=[2030, 2040], wide=True)
    >>> pathlib.Path("school.csv").read_text().splitlines()[0]
    'file,title,country_code,region_name,region_code,indicator,2030,2040'
    """
    names = (*several(indicator), *map(age_indicator, several(ages)))
    choice = Choice(
        table=table,
        names=names,
        sexes=sex,
        regions=region,
        years=year,
        since=since,
        until=until,
        every=every,
        on=on,
        age_groups=age_groups,
        scale=scale,
        quantiles=quantiles,
    )
    options = ReadOptions(encoding=encoding, decimal=decimal, layout=layout, first_year=first_year)
    with guarded(), allowing_unfinished(allow_unfinished):
        gathering = gathering_of(sources, options, source_format, destination)
        gathering.skip_bad, gathering.executor = skip_bad, executor
        write_extract(
            gathering,
            choice,
            destination,
            format,
            wpp=is_wpp(options),
            wide=wide,
            total=total,
            formatted=formatted,
            title=title,
            overwrite=overwrite,
            resume=resume,
        )
    return gathering.notes


def is_wpp(options: ReadOptions) -> bool:
    """Here `layout` names either the tables to write or a file that describes the sources."""
    return str(options.layout).lower() == "wpp"


def gathering_of(
    sources: Projections, options: ReadOptions, source_format: str | None, destination: StrPath
) -> Gathering:
    out_dir = destination if is_wpp(options) else None
    if out_dir is not None:
        options = evolve(options, layout=None)
    if options.layout and not options.layout.is_file():
        raise PopbridgeError(
            f"`layout=` must be 'wpp' or a file that describes DOS DemProj files, but there is no file "
            f"{options.layout}",
            code="file-not-found",
        )
    notes: list[Note] = []
    found = sources_of(sources, notes, every_file=bool(source_format or options.layout), out_dir=out_dir)
    return Gathering(sources=found, options=options, source_format=source_format, notes=notes)


def write_extract(
    gathering: Gathering,
    choice: Choice,
    destination: StrPath,
    format: str | None,
    *,
    wpp: bool,
    wide: bool,
    total: bool,
    formatted: bool,
    title: str | None,
    overwrite: bool,
    resume: bool = False,
) -> None:
    if title is not None and not formatted:
        raise PopbridgeError("`title=` can be used only with `formatted=True`", code="title-not-formatted")
    if formatted and (wpp or (format or Path(destination).suffix.lower()[1:]) != "xlsx"):
        raise PopbridgeError(
            "`formatted=True` writes a workbook; end the name with .xlsx", code="formatted-not-xlsx"
        )
    if not wpp:
        if resume:
            message = "only the writing of a folder can be resumed, and this table is one file"
            raise PopbridgeError(message, code="argument-not-used")
        writer = writer_for(destination, format)
        with (
            output_stream(destination, overwrite=overwrite) as stream,
            gathered(gathering, choice, total=total, in_words=formatted) as found,
        ):
            if formatted:
                from popbridge.export.formatted import write_formatted

                write_formatted(stream, found, choice, gathering.notes, wide=wide, title=title)
            else:
                write_table(stream, found, choice, gathering.notes, writer, wide=wide)
        return
    if total:
        raise PopbridgeError("`total=True` cannot be used with `layout='wpp'`", code="not-for-this-table")
    from popbridge.export.bayespop import write_folder

    if format or os.fspath(destination) == "-" or Path(destination).suffix.lower() in _TABLE_ENDINGS:
        message = "`layout='wpp'` writes a folder of text files; give the name of a folder, not of a file"
        raise PopbridgeError(message, code="conflicting-arguments")
    write_folder(gathering, choice, destination, overwrite=overwrite, resume=resume)
