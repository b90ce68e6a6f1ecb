"""`popbridge show`: print results as a table or as CSV."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import click
from attrs import evolve

from popbridge.cli import options as shared
from popbridge.cli.figure_options import choosing
from popbridge.cli.load_and_save import load_all
from popbridge.cli.output import print_csv, print_notes, print_table, printable
from popbridge.errors import Note, about, in_file
from popbridge.export.choice import Choice
from popbridge.export.counting_days import date_notes, sentence
from popbridge.export.rows import STAND_IN, Row, rows_of
from popbridge.io.source import ReadOptions
from popbridge.model import Projection
from popbridge.model.dates import day_in_words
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
    sources: tuple[str, ...], choice: Choice, as_csv: bool, source_format: str | None, options: ReadOptions
) -> None:
    """Print the stored results, or computed ones where none are stored. Several files stand side by side.

    FILE may be a folder, or a zip of several .pjnz. CSV is in persons, for every year unless years are
    chosen. With several files, or a folder, it has a `file` column.
    """
    files, projections = load_all(sources, options, source_format)
    # A life table is long, so it is printed for the first and last years only.
    most = {"most": 2} if choice.table == "life-table" else {}
    every = choice.every or (1 if as_csv else None)
    years = choice.years or tables.shown_years(projections, every, choice.until, since=choice.since, **most)
    labels = _labels(files, projections)
    # Worked out file by file even for a table, so that a fault names its file.
    rows, stand_ins = [], dict[str, list[str]]()
    for file, label, projection in zip(files, labels, projections, strict=True):
        notes: list[Note] = []
        with in_file(file):
            if choice.years or choice.since is not None:
                choice.years_of(projection)
            rows.append(rows_of(projection, choice, years, notes))
        print_notes(about(file, notes))
        for note in (note for note in notes if note.code == STAND_IN):
            stand_ins.setdefault(sentence(evolve(note, message=note.cause or note.message)), []).append(label)
    dates = date_notes(zip(labels, map(day_in_words, projections), strict=True))
    if as_csv:
        print_notes(note for note in dates if note.level == "warning")
        if len(files) == 1 and files[0] == sources[0]:
            print_csv(choice.columns, rows[0])
        else:
            named_rows = ((file, *row) for file, own in zip(files, rows, strict=True) for row in own)
            print_csv(["file", *choice.columns], named_rows)
        return
    remarks = [
        *map(sentence, dates),
        *_remarks(choice, projections),
        *(
            line if len(names) == len(files) else f"{counted(names)}: {line}"
            for line, names in stand_ins.items()
        ),
    ]
    _print(list(zip(labels, projections, strict=True)), rows, years, choice, remarks)


def _print(
    named: tables.Named,
    rows: Sequence[Sequence[Row]],
    years: Sequence[int],
    choice: Choice,
    remarks: list[str],
) -> None:
    sex, region = choice.sex, choice.region
    heading = ", ".join(filter(None, (named[0][0] if len(named) == 1 else None, sex, region)))
    title = "\n".join(filter(None, (heading, *remarks)))
    if choice.table == "life-table":
        click.echo(printable(title))
        for (label, _), own in zip(named, rows, strict=True):
            if own:
                print_table(*tables.life_table_cells(own), title=label if len(named) > 1 else None, labels=3)
    elif choice.table == "fertility":
        print_table(*tables.fertility_table(named, years), title=title)
    elif not choice.is_indicators:
        print_table(*tables.by_age_table(named, years, choice), title=title, labels=2)
    elif choice.names and len(named) <= tables.MOST_SIDE_BY_SIDE:
        print_table(*tables.years_down(named, years, choice.names, sex, region), title=title)
    else:
        table = tables.indicators_down(named, years, choice.names or None, sex, region)
        print_table(*table, title=title, labels=min(len(named), 2))


def _remarks(choice: Choice, projections: Sequence[Projection]) -> Iterator[str]:
    if choice.table in ("deaths", "migrants", "life-table"):
        steps = " or ".join(sorted({"five years" if one.step > 1 else "year" for one in projections}))
        what = {"deaths": "Deaths from all causes", "migrants": "Net migrants"}.get(choice.table)
        by_age = ", by age at the end" if what else ""
        yield f"{what or 'Mortality from all causes'}: the {steps} before the date shown{by_age}."


def _labels(files: Sequence[str], projections: Sequence[Projection]) -> list[str]:
    """The titles where they tell the files apart, else their names, else their paths."""
    for labels in ([one.title for one in projections], [Path(file).name for file in files]):
        if all(labels) and len(set(labels)) == len(labels):
            return labels
    return list(files)
