"""Summing projections. The work is imported on first use, which keeps other commands quick to start."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Literal

from popbridge.errors import Note
from popbridge.io.files import StrPath
from popbridge.model import Projection

if TYPE_CHECKING:
    from concurrent.futures import Executor


def aggregate(
    parts: Iterable[Projection | StrPath],
    *,
    rates: Literal["weighted", "pooled"] = "weighted",
    title: str | None = None,
    common_years: bool = False,
    allow_overlap: bool = False,
    executor: "Executor | None" = None,
) -> Projection:
    """Sum projections, files, folders and zips of several `.pjnz`.

    Counts are added. `weighted` rates are weighted means of the parts'; `pooled` ones come from summed events
    and exposures, so that the sum can be re-run. Parts with no stored results are computed first.
    """
    from popbridge.aggregation.sums import Settings, Sum, given_parts

    settings = Settings(
        rates=rates, common_years=common_years, allow_overlap=allow_overlap, executor=executor
    )
    notes: list[Note] = []
    return Sum(given_parts(parts, notes), settings, notes).projection(title=title)


def aggregate_groups(
    groups: StrPath | Mapping[str, str],
    *,
    rates: Literal["weighted", "pooled"] = "weighted",
    control: Projection | StrPath | None = None,
    common_years: bool = False,
    allow_overlap: bool = False,
    executor: "Executor | None" = None,
) -> dict[str, Projection]:
    """A sum for each parent in a table (or mapping) of file and parent; the last is the sum of everything.

    With a `control`, the parts are first scaled so that they add up to it.
    """
    from popbridge.aggregation.groups import Hierarchy, rows_of
    from popbridge.aggregation.sums import Settings

    settings = Settings(
        rates=rates,
        control=control,
        common_years=common_years,
        allow_overlap=allow_overlap,
        executor=executor,
    )
    notes: list[Note] = []
    return Hierarchy(rows_of(groups, notes), notes).summed(settings, notes)[1]


def scale_to_control(
    parts: Iterable[Projection | StrPath], control: Projection | StrPath
) -> list[Projection]:
    """The parts, with their people, births and deaths scaled so that they add up to the control's."""
    from popbridge.aggregation.sums import Settings, Sum, given_parts

    return list(Sum(given_parts(parts, []), Settings(control=control)).scaled_parts())
