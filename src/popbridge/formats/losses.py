"""What a format could not hold of a projection, worked out before the output is opened."""

from collections.abc import Iterator

from popbridge.errors import Note, Place
from popbridge.formats.declaration import Format, Target
from popbridge.io.source import Source
from popbridge.model import Projection

# Spreadsheets keep 15 to 17 digits.
_ROUNDING = 1e-12
_NATIVE = "json"


def losses_of(projection: Projection, chosen: Format, written: Source, target: Target) -> Iterator[Note]:
    """What the format does not declare, and what fails to come back when the bytes are read again."""
    back = chosen.read(written, []) if chosen.read and chosen.name != _NATIVE else None
    carried = projection.carried
    if (
        carried
        and carried.description
        and not (back and back.carried and back.carried.description == carried.description)
    ):
        yield Note(f"{chosen.name} does not hold {carried.description}", Place(field="other_modules"))
    elif carried and carried.description and target.template and target.template.data not in carried.files:
        yield Note(
            "the template's other modules took the place of the source's own", Place(field="other_modules")
        )
    if chosen.name == _NATIVE:
        return

    from popbridge.analysis.topics import TOPICS, contents, differences

    before = contents(projection)
    after = contents(back) if back else {topic: before[topic] for topic in before if topic in chosen.holds}
    if back is None and projection.scale == "units":
        del before["scale"]
    changed = {one.topic: one.description for one in differences(before, after, _ROUNDING)}
    for topic in before:
        if topic not in after or (topic in changed and topic not in chosen.holds):
            yield Note(f"{chosen.name} does not hold {TOPICS[topic]}", Place(field=topic))
        elif topic in changed:
            message = f"{chosen.name} does not hold {TOPICS[topic]} exactly: {changed[topic]}"
            yield Note(message, Place(field=topic))
