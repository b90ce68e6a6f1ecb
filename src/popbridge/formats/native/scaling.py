"""Counts spelled in thousands or millions. Moving the decimal point in the text keeps every float exact."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Any

from popbridge.model.quantities import QUANTITIES
from popbridge.model.results import RESULT_ARRAYS, STORED_COUNTS

_COUNT_PATHS = (
    *(quantity.path for quantity in QUANTITIES if quantity.is_count),
    *(f"results.{name}" for name in RESULT_ARRAYS),
    *(f"results.indicators.{name}" for name in STORED_COUNTS),
)


def count_slots(document: dict[str, Any]) -> Iterator[tuple[dict[str, Any], str]]:
    """Each (object, key) under which the document has counts."""
    for path in _COUNT_PATHS:
        *parents, key = path.split(".")
        holder: Any = document
        for parent in parents:
            holder = holder.get(parent) if isinstance(holder, dict) else None
        if isinstance(holder, dict) and key in holder:
            yield holder, key


def map_numbers(value: Any, change: Callable[[Any], Any]) -> Any:
    if isinstance(value, dict):
        return {key: map_numbers(item, change) for key, item in value.items()}
    if isinstance(value, list):
        return [map_numbers(item, change) for item in value]
    return change(value) if type(value) in (int, float, Decimal) else value


def in_persons(value: Any, spelled: Any, digits: int) -> Any:
    """`spelled` is `value` with each float as the text that it was read from."""
    if type(value) is float and isinstance(spelled, str):
        if "e" not in spelled and "E" not in spelled:
            return float(f"{spelled}e{digits}")
        mantissa, _, exponent = spelled.lower().partition("e")
        whole, _, fraction = mantissa.partition(".")
        return float(f"{whole}{fraction[:digits].ljust(digits, '0')}.{fraction[digits:]}e{exponent}")
    if isinstance(value, dict):
        return {key: in_persons(item, spelled[key], digits) for key, item in value.items()}
    if isinstance(value, list):
        for index, text in enumerate(spelled):
            value[index] = in_persons(value[index], text, digits)
    return value * 10**digits if type(value) is int else value


def shifted(number: Decimal | int, digits: int) -> Decimal:
    """Unlike `scaleb`, this does not depend on the caller's decimal context."""
    sign, figures, exponent = Decimal(number).as_tuple()
    return Decimal((sign, figures, int(exponent) + digits))
