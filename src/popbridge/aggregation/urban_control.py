"""Bringing the parts' urban and rural people to a control's, while each part keeps its scaled total.

People are first moved in proportion to urban times rural over total. To a first approximation that moves
every part's odds of being urban alike, and a part that is all urban or all rural stays so. Where that is not
enough, the side that has too many people is then scaled down alike in all the parts.
"""

import numpy as np
from attrs import frozen

from popbridge.demography.survival import ratio
from popbridge.errors import Note, Place, detail, warning
from popbridge.model import Array

# Percentage points. Less than this does not show in a printed share.
_NOTABLE = 0.05


@frozen(eq=False)
class UrbanFactors:
    """By [year, sex, age]. `shift` is from -1 to 1; the others are the shares of each side that stay."""

    shift: Array
    urban_kept: Array
    rural_kept: Array

    def applied(self, urban: Array, people: Array) -> Array:
        """One part's urban people. Both arguments are already scaled to the control's population."""
        urban = urban + self.shift * movable(urban, people)
        return urban * self.urban_kept + (people - urban) * (1 - self.rural_kept)


def movable(urban: Array, people: Array) -> Array:
    rural_share: Array = 1 - ratio(urban, people, 1).clip(0, 1)
    return urban * rural_share


def urban_factors(
    parts: dict[str, Array], control: dict[str, Array], years: tuple[int, ...], notes: list[Note]
) -> UrbanFactors | None:
    """`parts` and `control` are tallies by age, of the same years and ages."""
    place = Place(field="results")
    if "urban" not in control:
        return None
    if "urban" not in parts:
        message = (
            "the control's urban and rural populations were not used, because not every part has an urban "
            "and rural split; to use them, give every part a split"
        )
        notes.append(warning("control-urban-not-used", message, place))
        return None
    people, wanted = control["population"], control["urban"]
    scale = ratio(people, parts["population"], 1)
    urban, room = parts["urban"] * scale, parts["movable"] * scale
    shift = ratio(wanted - urban, room, 0).clip(-1, 1)
    shifted = urban + shift * room
    points = 100 * ratio((wanted - urban).sum(axis=(1, 2)), people.sum(axis=(1, 2)), 0)
    row = int(np.abs(points).argmax())
    message = (
        f"to add up to the control's urban and rural populations, the parts' urban share was changed by up "
        f"to {points[row]:+z.1f} percentage points in all, in {years[row]}; if that is more than you "
        "expect, compare the urban assumptions of the parts and the control"
    )
    kind = warning if abs(points[row]) >= _NOTABLE else detail
    notes.append(kind("control-urban-scaling", message, place, sizes=[points[row]]))
    kept = ratio(wanted, shifted, 1), ratio(people - wanted, people - shifted, 1)
    return UrbanFactors(shift, *(share.clip(0, 1) for share in kept))
