from collections.abc import Callable
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING

import click

from popbridge.analysis.diff import TOLERANCE
from popbridge.cli import options as shared
from popbridge.cli.load_and_save import load, load_with_results
from popbridge.cli.output import print_csv, print_notes, print_table, printable
from popbridge.errors import Note, PopbridgeError, about
from popbridge.formats.comparison import diff
from popbridge.formats.reading import read_source
from popbridge.io.source import ReadOptions
from popbridge.model import SEXES, Projection
from popbridge.model.topics import TOPICS

if TYPE_CHECKING:
    from popbridge.batch.inputs import Input

_COLUMNS = ("assumption", "year", "sex", "age", "old", "new")


@click.command("diff")
@click.argument("first", metavar="A")
@click.argument("second", metavar="B")
@shared.tolerance(TOLERANCE)
@click.option(
    "--ignore",
    multiple=True,
    type=click.Choice(list(TOPICS)),
    metavar="TOPIC",
    help="Leave out a topic, such as title; may be repeated.",
)
@click.option(
    "--all",
    "list_all",
    is_flag=True,
    help="Also list every changed assumption, with its year, its value in A and its value in B.",
)
@click.option(
    "--explain", is_flag=True, help="Split the gap in population (B minus A) into its causes, year by year."
)
@click.option("--ages", metavar="15-24", help="With --explain: only this age group.")
@click.option("--sex", type=click.Choice(SEXES), help="With --explain: only this sex.")
@click.option(
    "--csv",
    "as_csv",
    is_flag=True,
    help="Print only the list of --all, or the causes of --explain, as CSV at full precision.",
)
@shared.allow_unfinished
@shared.reading
def command(
    first: str,
    second: str,
    tolerance: float,
    ignore: tuple[str, ...],
    list_all: bool,
    explain: bool,
    ages: str | None,
    sex: str | None,
    as_csv: bool,
    options: ReadOptions,
) -> None:
    """Compare the projections A and B, which may be in different formats. Exits 1 if they differ.

    If A and B are folders, files with the same name are compared, whatever their extensions.

    --explain shows how much of the gap in population is due to the base population, fertility, mortality,
    migration, extra deaths and other causes. Its CSV has the columns year, cause and value, for every year
    that both files have. The value is B minus A, in persons. --explain exits 0 even if the files differ.
    """
    if explain:
        is_tolerance_given = tolerance != TOLERANCE
        if list_all or ignore or is_tolerance_given or Path(first).is_dir() or Path(second).is_dir():
            raise click.UsageError(
                "--explain needs two files, and does not take --all, --ignore or --tolerance"
            )
        _explain(first, second, options, ages, sex, as_csv)
        return
    if ages is not None or sex:
        raise click.UsageError("--ages and --sex need --explain")

    def lines_for(one: Projection, other: Projection, names: tuple[str, str]) -> list[str]:
        notes: list[Note] = []
        found = diff(one, other, names, tolerance, ignore, notes)
        print_notes(notes)
        lines = [f"{difference.topic}: {difference.description}" for difference in found]
        if not list_all:
            return lines
        from popbridge.analysis.changed_assumptions import changed_assumptions

        changes = changed_assumptions(one, other, tolerance, ignore)
        if as_csv:
            print_csv(_COLUMNS, map(attrgetter(*_COLUMNS), changes))
        heading = f"Changed assumptions: {len(changes):,}"
        return [*lines, heading, *(f"  {change}" for change in changes)] if lines or changes else []

    faults: list[Note] = []
    if Path(first).is_dir() != Path(second).is_dir():
        raise click.UsageError("give two files or two folders")
    if as_csv and (Path(first).is_dir() or not list_all):
        raise click.UsageError("--csv needs two files, and either --all or --explain")
    if Path(first).is_dir():
        lines = _in_folders(first, second, options, lines_for, faults)
    else:
        lines = lines_for(load(first, options), load(second, options), (first, second))
    for line in () if as_csv else lines:
        click.echo(printable(line))
    if faults:
        raise PopbridgeError(faults)
    if lines:
        raise SystemExit(1)
    click.echo("No differences.", err=as_csv)


def _explain(
    first: str, second: str, options: ReadOptions, ages: str | None, sex: str | None, as_csv: bool
) -> None:
    from popbridge.export.explain import explained
    from popbridge.report.gap_causes import SIGN_CONVENTION, cause_table

    pair = [load_with_results(path, options) for path in (first, second)]
    why = explained(pair, (first, second), ages, sex)
    print_notes(note for note in why.notes if as_csv or note.level == "warning")
    if as_csv:
        rows = ((year, cause, part[year]) for year in why.gap for cause, part in why.causes.items())
        print_csv(("year", "cause", "value"), rows)
        click.echo(printable(f"{why.label}: the values are {second} minus {first}, in persons."), err=True)
        return
    print_table(*cause_table(why), title=f"A: {first}\nB: {second}\n{SIGN_CONVENTION}")
    for note in why.notes:
        if note.level == "detail":
            click.echo(printable(f"Note: {note.message}."))


def _in_folders(
    first: str,
    second: str,
    options: ReadOptions,
    lines_for: Callable[[Projection, Projection, tuple[str, str]], list[str]],
    faults: list[Note],
) -> list[str]:
    from popbridge.batch.inputs import expand
    from popbridge.batch.pairs import paired

    def found_in(folder: str, other: str) -> list["Input"]:
        notes: list[Note] = []
        # One folder may lie inside the other, as converted files often do.
        inputs = list(expand([folder], notes, every_file=bool(options.layout), out_dir=other))
        print_notes(note for note in notes if note.code != "out-dir-left-out")
        if inputs[0].path == folder:
            inputs[0].open()  # It says that the folder holds no projection.
        return inputs

    def read(source: "Input") -> Projection:
        projection = read_source(source.open(options))
        print_notes(about(str(source), projection.all_notes))
        return projection

    lines = []
    for one, other in paired(found_in(first, second), found_in(second, first)):
        if one is None or other is None:
            lines.append(f"{one or other}: no single file of this name in {second if one else first}")
            continue
        try:
            found = lines_for(read(one), read(other), (str(one), str(other)))
            lines += [f"{one} against {other}: {line}" for line in found]
        except PopbridgeError as error:
            faults += error.faults
    return lines
