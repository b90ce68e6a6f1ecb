"""Making a projection longer or shorter."""

from attrs import evolve

from popbridge.changes.fertility import keeping_pattern
from popbridge.errors import Note, Place, warning
from popbridge.model import AgeSeries, Projection, Series
from popbridge.model.quantities import given_quantities, replace_at, value_at


def with_final_year(
    projection: Projection, final_year: int, method: str, notes: list[Note], *, gains: bool = False
) -> Projection:
    """The two change together, since the five-year method cannot reach every year.

    `gains` says that the caller goes on to give the added years their own mortality.
    """
    dated, held = projection, []
    for quantity, value in given_quantities(projection):
        if final_year == projection.final_year or not isinstance(value, Series | AgeSeries):
            continue
        if value.years is None and not value.is_constant:
            value = evolve(value, years=projection.years)
            dated = replace_at(dated, quantity.path, value)
        gaining = quantity.path.startswith("mortality") and (gains or value_at(projection, "mortality.gains"))
        if value.years and value.years[-1] < final_year and not gaining:
            held.append(quantity.path.partition(".")[0].replace("_", " "))
    edited = evolve(dated, final_year=final_year, method=method)  # type: ignore[arg-type]
    if held and final_year > projection.final_year:
        message = f"these keep their last given values to {final_year}: {', '.join(dict.fromkeys(held))}"
        if "mortality" in held:
            message += "; `gains=` lets life expectancy go on rising"
        notes.append(warning("last-values-held", message, Place(field="final_year")))
    shared = range(projection.first_year, min(final_year, projection.final_year) + 1)
    return keeping_pattern(projection, edited, shared, notes)
