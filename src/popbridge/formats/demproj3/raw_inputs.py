"""What either kind of layout found in a file, before it is given a meaning."""

from attrs import frozen

from popbridge.errors import Place

# A row's time: (1990, 1995) for a period, (1990, 1990) for a year.
When = tuple[int, int]


@frozen
class RawInput:
    """One input: words, or numbers in the file's order.

    `times` are the labels of a series' rows. Without them, `by_year` says whether the values stand for
    every fifth year or for the periods between.
    """

    place: Place
    text: str | None = None
    numbers: tuple[float, ...] = ()
    times: tuple[When, ...] | None = None
    by_year: bool = False


# By the names that a layout file uses.
Inputs = dict[str, RawInput]


# The inputs that are words, not numbers.
WORD_INPUTS = ("title", "scale", "method", "model_table")
