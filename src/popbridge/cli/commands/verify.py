from pathlib import Path

import click
import numpy as np

from popbridge.analysis.verify import TOLERANCE, Gap, verify
from popbridge.batch.inputs import Input, expand
from popbridge.cli import options as shared
from popbridge.cli.output import print_faults, print_notes, print_table, printable
from popbridge.errors import Note, PopbridgeError, about, in_file
from popbridge.formats.reading import read_source
from popbridge.io.source import ReadOptions


def _percent(share: float) -> str:
    return np.format_float_positional(100 * share, precision=3, fractional=False, trim="-") + "%"


def _at_most(share: float, tolerance: float) -> str:
    """The arithmetic's own rounding is not spelt out to its fifteenth decimal."""
    return _percent(share and max(share, min(tolerance, 1e-8)))


def _worst(gaps: list[Gap]) -> Gap:
    return max(gaps, key=lambda gap: gap.relative)


def _gaps_of(file: Input, source_format: str | None, options: ReadOptions) -> list[Gap]:
    with in_file(str(file)):
        projection = read_source(file.open(options), source_format)
        print_notes(about(str(file), projection.all_notes))
        return verify(projection)


def _print_in_full(gaps: list[Gap], tolerance: float) -> None:
    print_table(
        ["Figure", "Worst at", "Stored", "Recomputed", "Relative difference"],
        [
            [gap.figure, gap.where, f"{gap.stored:,.2f}", f"{gap.computed:,.2f}", f"{gap.relative:.1e}"]
            for gap in gaps
        ],
        labels=2,
    )
    if any(gap.relative == 0 and abs(gap.stored - gap.computed) >= 0.005 for gap in gaps):
        click.echo(
            "Life expectancy and child mortality can only be estimated from survival ratios. A difference "
            "within the error of that estimate counts as zero."
        )
    worst = _worst(gaps).relative
    click.echo(
        f"The stored results {'follow' if worst <= tolerance else 'do not follow'} from the assumptions: "
        f"off by {_at_most(worst, tolerance)} at most, and {_percent(tolerance)} is allowed."
    )


def _print_line(file: Input, gaps: list[Gap], tolerance: float) -> None:
    worst = _worst(gaps)
    verdict = f"follows, within {_at_most(worst.relative, tolerance)}"
    if worst.relative > tolerance:
        verdict = f"does not follow, off by {_percent(worst.relative)} ({worst.figure}; {worst.where})"
    click.echo(printable(f"{file}: {verdict}"))


@click.command("verify")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@shared.tolerance(TOLERANCE)
@shared.allow_unfinished
@shared.source_format
@shared.reading
def command(
    files: tuple[str, ...], tolerance: float, source_format: str | None, options: ReadOptions
) -> None:
    """Recompute each FILE from its assumptions, and compare the results with the stored ones.

    For one file, a table is printed. For several files, a folder or a zip, one line is printed for each file.
    The exit status is 1 if a difference is larger than --tolerance, and 2 if a file cannot be read or has
    nothing to compare.
    """
    notes: list[Note] = []
    inputs = list(expand(files, notes))
    print_notes(notes)
    is_alone = len(inputs) == 1 and not Path(files[0]).is_dir()
    status = 0
    for file in inputs:
        try:
            gaps = _gaps_of(file, source_format, options)
        except PopbridgeError as error:
            if is_alone:
                raise
            click.echo(printable(f"{file}: not verified"))
            print_faults(error.faults)
            status = 2
            continue
        if is_alone:
            _print_in_full(gaps, tolerance)
        else:
            _print_line(file, gaps, tolerance)
        status = max(status, int(_worst(gaps).relative > tolerance))
    if status:
        raise SystemExit(status)
