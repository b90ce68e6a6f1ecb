import click

from popbridge.analysis.diff import TOLERANCE, diff
from popbridge.cli import options as shared
from popbridge.cli.load_and_save import load
from popbridge.cli.output import printable
from popbridge.io.source import ReadOptions
from popbridge.model.topics import TOPICS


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
@shared.reading
def command(first: str, second: str, tolerance: float, ignore: tuple[str, ...], options: ReadOptions) -> None:
    """Compare what A and B say, whatever form they say it in. Exits 1 if they differ."""
    found = diff(load(first, options), load(second, options), (first, second), tolerance, ignore)
    for difference in found:
        click.echo(printable(f"{difference.topic}: {difference.description}"))
    if found:
        raise SystemExit(1)
    click.echo("No differences.")
