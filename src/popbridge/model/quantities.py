"""Every numeric assumption by its path, with its range. Checks, editing and the file format share this."""

from collections.abc import Iterator
from typing import Any, Literal, TypeVar

from attrs import evolve, frozen

from popbridge.model.series import SEXES

MOST_PEOPLE = 1e12

# What the last axis holds.
Axis = Literal["none", "ages", "survival", "mother", "mother-five-year", "abridged", "table"]
Holder = TypeVar("Holder")


@frozen
class Quantity:
    path: str
    low: float
    high: float
    axis: Axis = "none"
    is_count: bool = False


def _by_sex(
    path: str, low: float, high: float, axis: Axis = "none", is_count: bool = False
) -> list[Quantity]:
    return [Quantity(path.format(sex), low, high, axis, is_count) for sex in SEXES]


QUANTITIES = (
    *_by_sex("population.{}", 0, MOST_PEOPLE, "ages", is_count=True),
    Quantity("fertility.tfr", 0, 20),
    Quantity("fertility.pattern", 0, MOST_PEOPLE, "mother"),
    Quantity("fertility.pattern.coale_trussell", 0, 1000, "mother-five-year"),
    Quantity("fertility.pattern.start", 0, MOST_PEOPLE, "mother-five-year"),
    Quantity("fertility.pattern.end", 0, MOST_PEOPLE, "mother-five-year"),
    Quantity("fertility.sex_ratio_at_birth", 50, 200),
    *_by_sex("mortality.life_expectancy.{}", 0, 120),
    *_by_sex("mortality.model.{}", 0, 120, "table"),
    *_by_sex("mortality.model.{}_qx", 0, 1, "abridged"),
    *_by_sex("mortality.survival.{}", 0, 1, "survival"),
    *_by_sex("migration.net.{}", -MOST_PEOPLE, MOST_PEOPLE, is_count=True),
    *_by_sex("migration.pattern.{}", -MOST_PEOPLE, MOST_PEOPLE, "ages"),
    *_by_sex("migration.counts.{}", -MOST_PEOPLE, MOST_PEOPLE, "ages", is_count=True),
    *_by_sex("migration.rates.{}", -1, 10, "ages"),
    *_by_sex("extra_deaths.{}", -MOST_PEOPLE, MOST_PEOPLE, "ages", is_count=True),
    *_by_sex("urban.population.{}", 0, MOST_PEOPLE, "ages", is_count=True),
    Quantity("urban.percent", 0, 100),
    Quantity("urban.growth.urban", -25, 25),
    Quantity("urban.growth.rural", -25, 25),
    Quantity("urban.growth.observed_weight", 0, 1),
)


def value_at(holder: object, path: str) -> Any:
    """The value at a dotted path, or None where the path leads nowhere."""
    for name in path.split("."):
        holder = getattr(holder, name, None)
    return holder


def replace_at(holder: Holder, path: str, value: object) -> Holder:
    """A copy with the value at a dotted path replaced."""
    name, _, rest = path.partition(".")
    new = replace_at(getattr(holder, name), rest, value) if rest else value
    return evolve(holder, **{name: new})  # type: ignore[misc]


def given_quantities(holder: object) -> Iterator[tuple[Quantity, Any]]:
    """Each quantity that is given as numbers: a float, an array, a `Series` or an `AgeSeries`."""
    for quantity in QUANTITIES:
        value = value_at(holder, quantity.path)
        if isinstance(value, float) or hasattr(value, "shape") or hasattr(value, "dense"):
            yield quantity, value
