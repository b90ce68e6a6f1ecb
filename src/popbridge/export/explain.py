"""The public way to ask why two projections differ."""

import os
from collections.abc import Sequence

from popbridge.analysis import gap_causes
from popbridge.analysis.gap_causes import Explanation
from popbridge.analysis.indicators import find_indicator
from popbridge.demography.names import Sex
from popbridge.errors import in_file
from popbridge.export.choice import age_indicator
from popbridge.export.loading import ready_to_show
from popbridge.formats.reading import as_projection
from popbridge.io.files import StrPath
from popbridge.model import Projection


def explain(
    first: Projection | StrPath,
    second: Projection | StrPath,
    *,
    ages: str | int | None = None,
    sex: Sex | None = None,
) -> Explanation:
    """Split the gap between the populations of two projections into its causes, year by year.

    The gap is the second projection minus the first, in persons, and the parts add up to it. Stored results
    are compared, or computed ones where none are stored.

    The causes are `base_population`, `fertility`, `mortality`, `migration` and `extra_deaths`. Where they
    apply, there are also `counting_day`, `method`, `open_age`, and `stored_results` (results that
    do not follow from their assumptions). If a projection has results but no assumptions, the part that
    cannot be split is `unexplained`.

    Args:
        first: A `Projection`, or the path of a file in any format.
        second: Another. The two must have at least one year in common.
        ages: An age group, such as "15-24", "60+" or 6. By default all ages.
        sex: "male" or "female". By default both together.

    Returns:
        An `Explanation`. Its `causes` are cause -> year -> persons. Read its `notes` too.

    >>> import popbridge
    >>> higher = popbridge.edit("fixtures/example.pjn.json", set={"tfr": 4.5})
    >>> why = popbridge.explain("fixtures/example.pjn.json", higher, ages="0-14")
    >>> [cause for cause, part in why.causes.items() if round(part[2050])]
    ['fertility']
    """
    names = [
        os.fspath(given) if isinstance(given, str | os.PathLike) else f"the {place} projection"
        for given, place in ((first, "first"), (second, "second"))
    ]
    return explained([as_projection(first), as_projection(second)], names, ages, sex)


def explained(
    pair: Sequence[Projection], names: Sequence[str], ages: str | int | None = None, sex: str | None = None
) -> Explanation:
    """`names` are what messages call the two."""
    people = find_indicator("total_population" if ages is None else age_indicator(ages))
    shown = []
    for name, projection in zip(names, pair, strict=True):
        with in_file(name):
            shown.append(ready_to_show(projection))
    return gap_causes.explain(shown, names, people, sex)
