import click

from popbridge.analysis.topics import TOPICS, contents, differences
from popbridge.cli import options as shared
from popbridge.cli.output import printable
from popbridge.cli.projections import load
from popbridge.errors import in_file
from popbridge.io.source import ReadOptions


@click.command("diff", short_help="Compare two projections, in any formats.")
@click.argument("first", metavar="A")
@click.argument("second", metavar="B")
@shared.tolerance(1e-9)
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
    found = []
    for file in (first, second):
        projection = load(file, options)
        with in_file(file):
            found.append(contents(projection))
    one, other = found
    lines = {difference.topic: difference.description for difference in differences(one, other, tolerance)}
    lines |= {topic: f"only in {first if topic in one else second}" for topic in one.keys() ^ other.keys()}
    differing = [topic for topic in TOPICS if topic in lines and topic not in ignore]
    for topic in differing:
        click.echo(printable(f"{topic}: {lines[topic]}"))
    if differing:
        raise SystemExit(1)
    click.echo("No differences.")
