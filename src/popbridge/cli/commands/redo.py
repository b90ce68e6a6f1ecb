import click

from popbridge.cli import options as shared
from popbridge.cli.load_and_save import save
from popbridge.cli.output import print_notes
from popbridge.errors import Note
from popbridge.formats.writing import read_to_save, writable_format
from popbridge.io.files import refuse_existing
from popbridge.io.input_protection import guarded


@click.command("redo")
@click.argument("file")
@click.option("-o", "--output", required=True, metavar="NEW", help="Where to save the result.")
@shared.destination_format
@shared.no_history
@shared.force
def command(file: str, output: str, destination_format: str | None, force: bool) -> None:
    """Repeat the steps that made FILE, with the current content of its input files.

    Only NEW is written. Files that were saved between the steps are not changed.
    """
    from popbridge.redo import redone, template_of

    if not force:
        refuse_existing(output)
    # FILE gives only the steps, so NEW may replace it.
    with guarded():
        steps = read_to_save(file).history
    notes: list[Note] = []
    projection = redone(file, steps, notes)
    print_notes(dict.fromkeys([*notes, *projection.all_notes]))
    last = steps[-1]
    if last.saved_as.endswith("-full") and not destination_format:
        # The extension alone would choose the other layout.
        is_alike = last.saved_as == f"{writable_format(output, None).name}-full"
        destination_format = last.saved_as if is_alike else None
    template = template_of(last) if writable_format(output, destination_format).takes_template else None
    save(projection, output, destination_format, force=force, template=template)
