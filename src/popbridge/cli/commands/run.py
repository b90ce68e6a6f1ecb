import click

from popbridge.cli import options as shared
from popbridge.cli.load_and_save import load_recomputed, save
from popbridge.io.files import refuse_existing
from popbridge.io.source import ReadOptions


@click.command("run")
@click.argument("source", metavar="SRC")
@click.option("-o", "--output", required=True, metavar="DST", help="Where to save the result.")
@shared.source_format
@shared.destination_format
@shared.template
@shared.strict
@shared.no_history
@shared.force
@shared.reading
def command(
    source: str,
    output: str,
    source_format: str | None,
    destination_format: str | None,
    template: str | None,
    strict: bool,
    force: bool,
    options: ReadOptions,
) -> None:
    """Recompute SRC from its assumptions, and save it with the new results."""
    if not force:
        refuse_existing(output)
    fresh = load_recomputed(source, options, source_format)
    save(fresh, output, destination_format, force=force, template=template, strict=strict)
