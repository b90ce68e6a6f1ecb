"""Saving a command's chart as an image file."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from popbridge.cli import output
from popbridge.errors import Place, PopbridgeError, warning

if TYPE_CHECKING:
    from matplotlib.figure import Figure

IMAGE_FORMATS = ("png", "svg", "pdf")


def save_chart(
    draw: Callable[[], "Figure"], destination: str, image_format: str | None = None, *, force: bool
) -> None:
    """The destination is checked before `draw` is called."""
    from popbridge.io.files import refuse_existing, write_bytes
    from popbridge.report.labelled_projections import require_matplotlib

    require_matplotlib("a chart")
    from popbridge.report.chart import image_bytes, missing_letters, standard_settings

    image_format = image_format or ("png" if destination == "-" else Path(destination).suffix.lower()[1:])
    if image_format not in IMAGE_FORMATS:
        message = "the name of a chart must end in .png, .svg or .pdf"
        raise PopbridgeError(message, Place(destination), code="unknown-format")
    if not force:
        refuse_existing(destination)
    with standard_settings():
        chart = draw()
        write_bytes(destination, image_bytes(chart, image_format), overwrite=force)
    if image_format != "svg" and (letters := missing_letters(chart)):
        message = (
            f"no installed font has {letters!r}, so the chart shows boxes for them; save it as an .svg file, "
            "which keeps the text"
        )
        output.print_notes([warning("missing-letters", message, Place(destination))])
