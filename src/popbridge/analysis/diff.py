"""How two projections differ, topic by topic."""

from collections.abc import Iterable

from popbridge.analysis.topics import Difference, contents, differences
from popbridge.errors import PopbridgeError, in_file
from popbridge.model import Projection
from popbridge.model.topics import TOPICS

TOLERANCE = 1e-9


def checked_topics(ignore: Iterable[str], tolerance: float) -> set[str]:
    """The topics to leave out, once both arguments are found to be sound."""
    ignored = {ignore} if isinstance(ignore, str) else set(ignore)
    if unknown := sorted(ignored - TOPICS.keys()):
        message = f"`ignore=` has no topic {unknown[0]!r}; choose from {', '.join(TOPICS)}"
        raise PopbridgeError(message, code="unknown-name")
    if not 0 <= tolerance < float("inf"):
        raise PopbridgeError(
            f"`tolerance=` must be a number, 0 or more, not {tolerance}", code="out-of-range"
        )
    return ignored


def diff(
    first: Projection, second: Projection, names: tuple[str, str], tolerance: float, ignore: Iterable[str]
) -> list[Difference]:
    """`names` are what messages call the two."""
    ignored = checked_topics(ignore, tolerance)
    with in_file(names[0]):
        one = contents(first)
    with in_file(names[1]):
        other = contents(second)
    found = {difference.topic: difference for difference in differences(one, other, tolerance)}
    for topic in one.keys() ^ other.keys():
        found[topic] = Difference(topic, f"only in {names[0] if topic in one else names[1]}")
    return [found[topic] for topic in TOPICS if topic in found and topic not in ignored]
