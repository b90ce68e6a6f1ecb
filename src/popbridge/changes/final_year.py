"""Making a projection longer or shorter."""

import numpy as np
from attrs import evolve

from popbridge.changes.fertility import keeping_pattern
from popbridge.errors import Note, Place, warning
from popbridge.model import SEXES, AgeSeries, Array, Projection, Series
from popbridge.model.quantities import given_quantities, replace_at, value_at

# A change to one of these leaves the level as it was.
_SHAPES = frozenset(("pattern", "sex_ratio_at_birth"))


def with_final_year(projection: Projection, final_year: int, method: str, notes: list[Note]) -> Projection:
    """The two change together, since the five-year method cannot reach every year."""
    dated = projection
    for quantity, value in given_quantities(projection):
        is_list = isinstance(value, Series | AgeSeries) and value.years is None and not value.is_constant
        if is_list and final_year != projection.final_year:
            dated = replace_at(dated, quantity.path, evolve(value, years=projection.years))
    edited = evolve(dated, final_year=final_year, method=method)  # type: ignore[arg-type]
    shared = range(projection.first_year, min(final_year, projection.final_year) + 1)
    return keeping_pattern(projection, edited, shared, notes)


def held_notes(longer: Projection, edited: Projection) -> list[Note]:
    """Say which assumptions stop changing in a projection made `longer`, and were not then `edited` there."""
    before, after = _final_values(longer), _final_values(edited)
    replaced = [
        path
        for path in before.keys() | after.keys()
        if _SHAPES.isdisjoint(path.split("."))
        and not np.array_equal(before.get(path, ()), after.get(path, ()))
    ]
    if value_at(edited, "mortality.gains"):
        replaced.append("mortality")
    held: dict[str, set[str]] = {}
    for quantity, value in given_quantities(longer):
        if isinstance(value, Series | AgeSeries) and value.years and value.years[-1] < longer.final_year:
            name = quantity.path.partition(".")[0]
            gone = {sex for path in replaced if path.startswith(name) for sex in _sexes_of(path)}
            held.setdefault(name, set()).update(_sexes_of(quantity.path) - gone)
    names = [
        ("" if len(sexes) > 1 else f"{min(sexes)} ") + name.replace("_", " ")
        for name, sexes in held.items()
        if sexes
    ]
    if not names:
        return []
    message = f"these assumptions keep their last given values up to {longer.final_year}: {', '.join(names)}"
    if "mortality" in names:
        message += "; `gains=` lets life expectancy go on rising"
    return [warning("last-values-held", message, Place(field="final_year"))]


def _final_values(projection: Projection) -> dict[str, Array]:
    return {
        quantity.path: value.dense(projection.years)[-1]
        for quantity, value in given_quantities(projection)
        if isinstance(value, Series | AgeSeries)
    }


def _sexes_of(path: str) -> set[str]:
    return set(SEXES).intersection(path.split(".")) or set(SEXES)
