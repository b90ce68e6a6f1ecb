"""How two projections differ, with what their files hold beyond them."""

from collections.abc import Iterable

from popbridge.analysis import diff as topics
from popbridge.analysis.topics import Difference
from popbridge.errors import Note, Place, warning
from popbridge.formats.other_content import are_comparable, other_differences
from popbridge.model import Projection

_TOPIC = "other_modules"


def diff(
    first: Projection,
    second: Projection,
    names: tuple[str, str],
    tolerance: float,
    ignore: Iterable[str],
    notes: list[Note],
) -> list[Difference]:
    """What could not be compared is added to `notes`."""
    ignored = topics.checked_topics(ignore, tolerance)
    found = topics.diff(first, second, names, tolerance, ignored)
    if _TOPIC in ignored:
        return found
    if described := other_differences(first.carried, second.carried, names):
        found.append(Difference(_TOPIC, described))
    for name, own, other in zip(
        names, (first.carried, second.carried), (second.carried, first.carried), strict=True
    ):
        if own and own.description and not are_comparable(own, other):
            message = (
                f"only this file has {own.description}, so that part was not compared; to compare only the "
                "projections, pass `ignore='other_modules'`"
            )
            notes.append(warning("not-compared", message, Place(name)))
        elif own and other and own.description and (own.format, other.format) == ("pjnz", "dp"):
            message = (
                "only the tables in the .DP were compared, and not the other files in this archive; to "
                "compare those too, give two .pjnz files"
            )
            notes.append(warning("not-compared", message, Place(name)))
    return found
