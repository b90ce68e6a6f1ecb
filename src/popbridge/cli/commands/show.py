"""`popbridge show`: print results as a table or as CSV."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import click
from attrs import evolve

from popbridge.cli import options as shared
from popbridge.cli.figure_options import choosing
from popbridge.cli.load_and_save import load_all
from popbridge.cli.output import print_csv, print_notes, print_table, printable, take_back_notes
from popbridge.errors import Note, about, in_file
from popbridge.export.choice import Choice
from popbridge.export.counting_days import date_notes, sentence
from popbridge.export.loading import on_chosen_day
from popbridge.export.rows import STAND_IN, rows_of
from popbridge.export.table_columns import Origin, TableColumns
from popbridge.export.total import TOTAL, total_of
from popbridge.export.wording import period_remarks
from popbridge.io.source import ReadOptions
from popbridge.model import Projection
from popbridge.model.dates import day_in_words
from popbridge.model.description import describe
from popbridge.model.phrases import counted
from popbridge.report import tables


@click.command("show")
@click.argument("sources", nargs=-1, required=True, metavar="FILE...")
@choosing("summary")
@shared.as_csv
@shared.allow_unfinished
@shared.source_format
@shared.reading
def command(
    sources: tuple[str, ...],
    choice: Choice,
    total: bool,
    as_csv: bool,
    source_format: str | None,
    options: ReadOptions,
) -> None:
    """Print the results of one file, or of several side by side.

    If a file stores no results, they are computed. FILE may be a folder, or a zip of several .pjnz files.

    --csv prints every year unless you choose years, and counts in persons unless you give --scale. With
    several files or a folder, the CSV has a `file` column.
    """
    files, projections = load_all(sources, options, source_format)
    labels = _labels(files, projections)
    projections = _as_chosen(files, projections, choice, total)
    files, labels = [*files, *[TOTAL] * total], [*labels, *[TOTAL] * total]
    # A life table is long, so it is printed for the first and last years only.
    most = {"most": 2} if choice.table == "life-table" else {}
    every = choice.every or (1 if as_csv else None)
    years = choice.years or tables.shown_years(projections, every, choice.until, since=choice.since, **most)
    # Worked out file by file even for a table, so that a fault names its file.
    rows, stand_ins = [], dict[str, list[str]]()
    for file, label, projection in zip(files, labels, projections, strict=True):
        notes: list[Note] = []
        with in_file(file):
            if choice.years or choice.since is not None:
                choice.years_of(projection)
            rows.append(rows_of(projection, choice, years, notes))
        print_notes(about(file, notes))
        causes = (
            sentence(evolve(one, message=one.cause or one.message)) for one in notes if one.code == STAND_IN
        )
        for cause in dict.fromkeys(causes):
            stand_ins.setdefault(cause, []).append(label)
    dates = date_notes(zip(labels, map(day_in_words, projections), strict=True), choice.on)
    if as_csv:
        print_notes(note for note in dates if note.level == "warning")
        _print_csv(files, projections, rows, choice, with_files=files != [sources[0]])
        return
    remarks = [
        *map(sentence, dates),
        *_remarks(choice, list(zip(labels, projections, strict=True))),
        *(
            line if len(names) == len(files) else f"{counted(names)}: {line}"
            for line, names in stand_ins.items()
        ),
    ]
    _print(list(zip(labels, projections, strict=True)), rows, years, choice, remarks)


def _as_chosen(
    files: list[str], projections: list[Projection], choice: Choice, total: bool
) -> list[Projection]:
    """On the chosen day, and followed by any total."""
    moved = []
    for file, projection in zip(files, projections, strict=True):
        notes: list[Note] = []
        with in_file(file):
            moved.append(on_chosen_day(projection, choice, notes))
        print_notes(about(file, notes))
    if total:
        notes = take_back_notes()
        parts = [(file, one, Origin.of(one)) for file, one in zip(files, projections, strict=True)]
        moved.append(total_of(parts, choice, notes))
        print_notes(notes)
    return moved


def _print_csv(
    files: Sequence[str],
    projections: Sequence[Projection],
    rows: tables.Rows,
    choice: Choice,
    *,
    with_files: bool,
) -> None:
    origins = list(map(Origin.of, projections))
    columns = TableColumns(choice, origins)
    blocks = zip(files, map(columns.rows, origins, rows), strict=True)
    lines = ((*[file] * with_files, *row) for file, own in blocks for row in own)
    print_csv([*["file"] * with_files, *columns.types], lines)


def _print(
    named: tables.Named, rows: tables.Rows, years: Sequence[int], choice: Choice, remarks: list[str]
) -> None:
    only = [one[0] for one in ([label for label, _ in named], choice.sexes, choice.regions) if len(one) == 1]
    title = "\n".join(filter(None, (", ".join(only), *remarks)))
    if choice.table == "life-table":
        click.echo(printable(title))
        for (label, _), own in zip(named, rows, strict=True):
            if own:
                print_table(*tables.life_table_cells(own), title=label if len(named) > 1 else None, labels=3)
    elif choice.table == "fertility":
        print_table(*tables.fertility_table(named, rows, years), title=title)
    elif choice.is_counts_by_age:
        print_table(
            *tables.by_age_table(named, years, choice), title=title, labels=2 + (len(choice.regions) > 1)
        )
    elif (
        choice.names
        and len(named) * max(len(choice.sexes), len(choice.regions), 1) <= tables.MOST_SIDE_BY_SIDE
    ):
        print_table(*tables.years_down(named, rows, years, choice), title=title)
    else:
        print_table(*tables.figures_down(named, rows, years, choice), title=title, labels=min(len(named), 2))


def _remarks(choice: Choice, named: tables.Named) -> Iterator[str]:
    steps = {one.step for _, one in named}
    if choice.table in ("deaths", "migrants", "life-table") or choice.on or steps != {1}:
        yield from period_remarks(choice, steps)
    if choice.has_periods and len(steps) > 1:
        yield f"Steps of five years: {counted([label for label, one in named if one.step > 1])}."
    if choice.is_counts_by_age and choice.scale != "units":
        yield f"Counts are in {choice.scale}."
    if choice.table == "fertility":
        yield "Rates are births per woman per year."
    for label, projection in named if choice.table == "assumptions" else ():
        # The models and patterns, which are no figures.
        lines = (line for line in describe(projection) if line[0] in ("Fertility", "Mortality", "Migration"))
        yield from (f"{topic}{f' of {label}' * (len(named) > 1)}: {text}." for topic, text in lines)


def _labels(files: Sequence[str], projections: Sequence[Projection]) -> list[str]:
    """The titles where they tell the files apart, else their names, else their paths."""
    for labels in ([one.title for one in projections], [Path(file).name for file in files]):
        if all(labels) and len(set(labels)) == len(labels):
            return labels
    return list(files)
