import click

from popbridge.cli import options as shared
from popbridge.cli.output import print_notes
from popbridge.cli.projections import computed, load, save
from popbridge.errors import Note, Place
from popbridge.io.files import refuse_existing
from popbridge.io.source import ReadOptions

_WORTH_SAYING = 1e-4


@click.command("run", short_help="Recompute a projection from its assumptions.")
@click.argument("source", metavar="SRC")
@click.option("-o", "--output", required=True, metavar="DST", help="Where to save it.")
@shared.source_format
@shared.destination_format
@shared.template
@shared.force
@shared.reading
def command(
    source: str,
    output: str,
    source_format: str | None,
    destination_format: str | None,
    template: str | None,
    force: bool,
    options: ReadOptions,
) -> None:
    """Recompute SRC from its assumptions, and save it with the fresh results."""
    if not force:
        refuse_existing(output)
    old = load(source, options, source_format)
    new = computed(source, old)
    save(new, output, destination_format, force=force, template=template)
    if old.results and new.results and old.results.years[-1] == new.final_year:
        stored, fresh = old.results.population[-1].sum(), new.results.population[-1].sum()
        if abs(fresh - stored) > _WORTH_SAYING * abs(stored):
            message = f"the total for {new.final_year} is now {fresh:,.0f}; the stored one was {stored:,.0f}"
            print_notes([Note(message, Place(source))])
