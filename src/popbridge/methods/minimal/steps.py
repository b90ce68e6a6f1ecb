"""A stretch of a projection's schedules, for the engine to run on its own."""

from attrs import evolve

from popbridge.engine.schedules import Schedules
from popbridge.model import Array


def steps_of(schedules: Schedules, first: int, last: int) -> Schedules:
    """The rows from `first` to `last`. The base population is left as it is."""
    rows = slice(first, last + 1)

    def optional(values: Array | None) -> Array | None:
        return None if values is None else values[rows]

    return evolve(
        schedules,
        survival=schedules.survival[rows],
        fertility=schedules.fertility[rows],
        male_share=schedules.male_share[rows],
        migrants=schedules.migrants[rows],
        migration_rates=optional(schedules.migration_rates),
        extra_deaths=optional(schedules.extra_deaths),
    )
