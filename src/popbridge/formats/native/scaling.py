"""Counts spelled in thousands or millions. Moving the decimal point in the text keeps every float exact."""

from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from typing import Any

import orjson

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
        if value and set(map(type, value)) <= {int, float}:
            # This fails where a number has an exponent already.
            with suppress(orjson.JSONDecodeError):
                return orjson.loads("[" + f"e{digits},".join(map(str, spelled)) + f"e{digits}]")
        for index, text in enumerate(spelled):
            value[index] = in_persons(value[index], text, digits)
    return value * 10**digits if type(value) is int else value


def in_scale(count: float, digits: int) -> str:
    """The text of a count of persons, in thousands or millions."""
    text = repr(count)
    if "e" in text:
        # Unlike `scaleb`, this does not depend on the caller's decimal context.
        negative, figures, exponent = Decimal(text).as_tuple()
        number = Decimal((negative, figures, int(exponent) - digits))
        if abs(number.adjusted()) >= 20:
            return f"{number:e}"
        text = f"{number:f}"
    else:
        whole, _, fraction = text.removeprefix("-").partition(".")
        whole = whole.zfill(digits + 1)
        text = f"{'-' * (text[0] == '-')}{whole[:-digits]}.{whole[-digits:]}{fraction}"
    return text.rstrip("0").rstrip(".") if "." in text else text
