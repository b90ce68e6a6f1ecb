"""The sum of a table's projections. `aggregate` makes it, and reads the files again, a few at a time."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from attrs import evolve

from popbridge.errors import Note, Place, PopbridgeError, without_advice
from popbridge.export.choice import Choice
from popbridge.export.table_columns import Origin
from popbridge.io.source import NO_OPTIONS, ReadOptions
from popbridge.model import Projection

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from popbridge.batch.inputs import Input

TOTAL = "Total"


def total_of(
    parts: Sequence[tuple[str, "Input | Projection", Origin]],
    choice: Choice,
    notes: list[Note],
    options: ReadOptions = NO_OPTIONS,
    executor: "Executor | None" = None,
) -> Projection:
    """Each part comes with its name for messages. `notes` gains what is new in the sum."""
    from popbridge.aggregation.parts import Given
    from popbridge.aggregation.running_totals import Sum, SumOptions

    message = (
        "the assumptions were changed after the results were saved, so this file's rows would not add up to "
        "the total; `popbridge.run()` computes new results"
    )
    if stale := [Note(message, Place(name), code="total-of-stale") for name, _, one in parts if one.is_stale]:
        raise PopbridgeError(stale)
    settings = SumOptions(
        # A part on another day has other years than its file.
        common_years=choice.on is not None or len({one.years for _, _, one in parts}) > 1,
        on=None if choice.on is None else str(choice.on),
        executor=executor,
        options=options,
    )
    title = f"{TOTAL} of {len(parts):,} projection{'s' * (len(parts) > 1)}"
    try:
        total = Sum([Given(name, source) for name, source, _ in parts], settings).projection(title=title)
    except PopbridgeError as error:
        raise PopbridgeError(
            evolve(fault, message=f"the total cannot be computed: {_without_sum_arguments(fault.message)}")
            for fault in error.faults
        ) from None
    # What was said of the parts, or of their day, is not said again.
    said = {*(note.code for note in notes), "day-outside-results"}
    said |= {"sum-common-years"} if choice.years else set()
    notes += [
        evolve(note, place=evolve(note.place, file=TOTAL))
        for note in total.all_notes
        if note.code not in said and note.code not in _NOT_OF_A_TABLE
    ]
    return evolve(total, region_name=TOTAL, region_code=None, area_code=None)


# These are about a sum that is saved and run again. A table has its own note where it shows weighted means.
_NOT_OF_A_TABLE = (
    "weighted-rates",
    "sum-no-modules",
    "sum-rerun-differs",
    "sum-urban-ages",
    "sum-cannot-run",
    "sum-scales",
)


def _without_sum_arguments(message: str) -> str:
    return without_advice(message, lambda mention: mention["argument"] != "allow_overlap")
