"""What a field says of itself. The checks, the file formats and `diff` are all derived from this."""

from typing import Literal, NamedTuple, get_args

MOST_PEOPLE = 1e12
PERSONS = "persons"
SHARES = "shares on any scale"

# What the last axis holds.
Axis = Literal["none", "ages", "survival", "mother", "mother-five-year", "abridged", "table"]


class Measure(NamedTuple):
    """A field's numbers. On a field that holds a value for each sex, it describes both.

    `label` is a workbook's tab, so it is part of that format and has at most 31 characters. Fields that are
    forms of one thing name the `topic` under which they are compared; any other is a topic of its own.
    """

    label: str
    unit: str
    low: float = -MOST_PEOPLE
    high: float = MOST_PEOPLE
    axis: Axis = "none"
    decimals: int = 2
    topic: str = ""


class Caption(NamedTuple):
    """A field's one word, name or number. `choices` are its names, where the type does not list them."""

    label: str
    meaning: str = ""
    choices: tuple[str, ...] = ()
    topic: str = ""


Metadata = dict[type, Measure | Caption]


def about(*descriptions: Measure | Caption) -> Metadata:
    """A field's metadata. One that takes a name or numbers has both kinds."""
    return {type(one): one for one in descriptions}


Scale = Literal["units", "thousands", "millions"]
SCALE_DIGITS: dict[str, int] = {name: 3 * index for index, name in enumerate(get_args(Scale))}
# The persons in one of each.
SCALES = {name: 10.0**digits for name, digits in SCALE_DIGITS.items()}
