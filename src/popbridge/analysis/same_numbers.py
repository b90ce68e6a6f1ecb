"""Whether two projections have the same demographic numbers, whatever their titles and formats."""

from popbridge.analysis.diff import TOLERANCE
from popbridge.analysis.topics import Difference, Numbers, contents, differences
from popbridge.engine.running import with_results
from popbridge.model import Projection
from popbridge.model.topics import TOPICS

# These are no numbers, but they say when the people are counted and how they are projected.
_TIMING = ("years", "base_date", "method")
# Leaving out one of these changes a projection. Any other topic is a label, or follows from these.
_DECISIVE = (
    *("population", "tfr", "fertility_shares", "sex_ratio_at_birth", "survival", "migration"),
    *("migration_rates", "extra_deaths", "urban", "results_population"),
)


def with_results_if_possible(projection: Projection) -> Projection:
    """The stored results, or computed ones where there are none and they can be computed."""
    return with_results(projection) if projection.can_run else projection


def number_differences(first: Projection, second: Projection, names: tuple[str, str]) -> list[Difference]:
    """A file without results has those that follow from its assumptions."""
    one, other = (
        {
            topic: value
            for topic, value in contents(each).items()
            if isinstance(value, Numbers) or topic in _TIMING
        }
        for each in map(with_results_if_possible, (first, second))
    )
    found = {difference.topic: difference for difference in differences(one, other, TOLERANCE)}
    for topic in _DECISIVE:
        if (topic in one) != (topic in other):
            found[topic] = Difference(topic, f"only in {names[0] if topic in one else names[1]}")
    return [found[topic] for topic in TOPICS if topic in found]
