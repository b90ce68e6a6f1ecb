import click
import numpy as np

from popbridge.analysis.verify import TOLERANCE, verify
from popbridge.cli import options as shared
from popbridge.cli.output import print_table
from popbridge.cli.projections import load
from popbridge.errors import in_file
from popbridge.io.source import ReadOptions


def _percent(share: float) -> str:
    return np.format_float_positional(100 * share, precision=3, fractional=False, trim="-") + "%"


@click.command("verify", short_help="Recompute, and compare with the stored results.")
@click.argument("file")
@shared.tolerance(TOLERANCE)
@shared.source_format
@shared.reading
def command(file: str, tolerance: float, source_format: str | None, options: ReadOptions) -> None:
    """Recompute FILE and report how far its stored results are from that. Exits 1 beyond the tolerance."""
    projection = load(file, options, source_format)
    with in_file(file):
        gaps = verify(projection)
    print_table(
        ["Figure", "Worst at", "Stored", "Recomputed", "Relative difference"],
        [
            [gap.figure, gap.where, f"{gap.stored:,.2f}", f"{gap.computed:,.2f}", f"{gap.relative:.1e}"]
            for gap in gaps
        ],
        labels=2,
    )
    worst = max(gap.relative for gap in gaps)
    verdict = "follow" if worst <= tolerance else "do not follow"
    click.echo(
        f"The stored counts {verdict} from the assumptions: "
        f"off by {_percent(worst)} at most, and {_percent(tolerance)} is allowed."
    )
    if worst > tolerance:
        raise SystemExit(1)
