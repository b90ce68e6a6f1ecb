"""The corrections of a census of districts. The districts add up to the corrected census of the whole."""

from attrs import evolve

from popbridge.changes.census import CensusFit
from popbridge.changes.census_corrections import Corrections
from popbridge.changes.children import CHILD_AGES, EarlierRates
from popbridge.errors import Note, Place, warning
from popbridge.model import Projection
from popbridge.regions.census_table import CountedDistrict
from popbridge.tables.kinds.nested_areas import in_common_ages


def corrected_areas(
    areas: list[CountedDistrict],
    corrections: Corrections,
    fit: CensusFit,
    nation: Projection,
    add_up: bool,
    place: Place,
    notes: list[Note],
) -> list[CountedDistrict]:
    """`fit` is for the ages that all areas have. The notes are on the table as a whole."""
    counts, width = in_common_ages(areas)
    total = counts.sum(axis=0)
    rates = EarlierRates.of(nation, fit.census_year) if corrections.adjust_children else None
    whole = corrections.applied(total, width, rates, place)
    # A nation that starts from this census no longer has the earlier rates that gave it its children.
    was_adjusted = any(step.arguments.get("adjust_children") for step in nation.history)
    takes_children = (
        rates is not None
        and fit.starts_from(fit.with_projected(whole, CHILD_AGES))
        and (was_adjusted or not fit.starts_from(corrections.smoothed(total, width)))
    )
    if takes_children:
        whole, rates = fit.with_projected(whole, CHILD_AGES), None
    people = corrections.shared_out(counts, whole, width)
    notes += corrections.notes(counts, people, width, rates, place)
    if takes_children:
        added = (whole - total)[:, : CHILD_AGES // width].sum()
        message = (
            "the nation starts from this census with its children already adjusted, so the regions share the "
            f"nation's children under 10. This changed their number by {added:+z,.0f}; to estimate the "
            "children again, split the projection that the nation was made from"
        )
        notes.append(warning("children-from-nation", message, place, sizes=[added / total.sum()]))
    elif rates and add_up:
        message = (
            "with `add_up=True` the regions share the nation's children, so `adjust_children=` does not "
            "change their total; first correct the nation with `popbridge.rebase(adjust_children=True)`"
        )
        notes.append(warning("children-scaled-to-nation", message, place))
    if not corrections:
        return areas
    return [
        evolve(one, people=own, width=width, corrections=corrections.source_note(counted, own, width))
        for one, counted, own in zip(areas, counts, people, strict=True)
    ]
