"""Whether counts are in persons, thousands or millions. Size alone never decides it."""

from collections.abc import Iterator, Sequence

from popbridge.errors import PopbridgeError, detail, warning
from popbridge.io.numbers import quoted
from popbridge.tables.kinds.age_groups import rounding_unit
from popbridge.tables.reading import Table
from popbridge.tables.series import Part, Series
from popbridge.tables.vocabulary import words
from popbridge.tables.vocabulary.units import (
    ASK_FOR_SCALE,
    choose_scale,
    persons_in,
    unit_named,
    unit_of_multiplier,
    units_in,
)
from popbridge.tables.vocabulary.years import YEAR

_WPP_COLUMNS = {"locid", "agegrp", "popmale", "popfemale"}
_WPP_PACKAGE_COLUMNS = {"countrycode", "age"}
_MOST_PEOPLE = 3e10


def scale_of(
    chosen: list[Series], counts: Sequence[float], table: Table, *, may_be_shares: bool = True
) -> str:
    """The scale of the `chosen` series, which hold `counts`."""
    around = {part: _units_around(part) for part in dict.fromkeys(one.part for one in chosen)}
    each = [_own_units(one) or around[one.part] for one in chosen]
    stated = {unit: label for units in each for unit, label in units.items()}
    if len(around) > 1 and not all(each) and stated.keys() - {"units"}:
        stated["units"] = "a table with no unit"
    scale = choose_scale(stated, table.options, table.place, table.notes)
    if table.options.scale:
        return table.options.scale
    if scale is None:
        _refuse_unit_elsewhere(chosen, table)
    if scale in (None, "units"):
        scale = _unstated(chosen[0].part, counts, may_be_shares, table)
    assert scale is not None
    if (people := sum(counts) * persons_in(scale)) > _MOST_PEOPLE:
        raise PopbridgeError(
            f"if its numbers are in {scale}, the table holds {people:,.0f} people, which is too many; "
            f"{ASK_FOR_SCALE}",
            table.place,
            code="out-of-range",
        )
    return scale


def _own_units(one: Series) -> dict[str, str]:
    """A series' own labels outrank the text around the table, where they name a multiple of persons."""
    for role, unit_of in (("multiplier", unit_of_multiplier), ("unit", unit_named)):
        labels = (label for label in one.labels if label.role == role)
        if units := {
            unit: f"{label.name} {label.text}" for label in labels if (unit := unit_of(label.text)) != "units"
        }:
            return units
    return units_in(label.text for label in one.labels if label.role not in ("area", "code", "multiplier"))


def _units_around(part: Part) -> dict[str, str]:
    found = part.observations
    texts = [*found.titles, *found.notes, found.sheet_name, *(one.name for one in found.dimensions)]
    if units := units_in(texts):
        return units
    # `Unit: ...` is there to name one, so a word that is not known may be a multiple.
    named = (title.partition(":") for title in found.titles)
    fields = {
        text.strip(): name for name, colon, text in named if colon and words.is_only(name, "unit_heading")
    }
    return {
        unit: f"{name}: {text}"
        for text, name in fields.items()
        if (unit := unit_named(text)) != "units" and not words.is_share(text)
    }


def _refuse_unit_elsewhere(chosen: list[Series], table: Table) -> None:
    if any(label.role in ("unit", "multiplier") for label in chosen[0].labels):
        return
    sheets = {one.part.observations.sheet_name for one in chosen}
    near = [one for one in table.series if one.part.observations.sheet_name in sheets]
    texts = {text for part in {one.part for one in near} for text in (*part.titles, *part.observations.notes)}
    texts |= {label.text for one in near for label in one.labels if label.role == "other"}
    for label in units_in([*sorted(texts), *table.remarks]).values():
        raise PopbridgeError(
            f"cannot tell whether the text {quoted(label)} applies to these counts; {ASK_FOR_SCALE}",
            table.place,
            code="unit-unclear",
        )


def _headings(part: Part) -> Iterator[str]:
    for one in part.observations.dimensions:
        yield from map(words.folded, (one.name, *(one.labels if one.crosses_ages else ())))


def _unstated(part: Part, counts: Sequence[float], may_be_shares: bool, table: Table) -> str:
    unit, total, names = rounding_unit(counts), sum(counts), set(_headings(part))
    is_package = names >= _WPP_PACKAGE_COLUMNS and any(map(YEAR.match, names))
    if names >= _WPP_COLUMNS or (is_package and unit < 1):
        if unit < 1:
            message = (
                "the counts were read as thousands, which is the unit of World Population Prospects files"
            )
            table.notes.append(detail("unit-assumed", message, table.place))
            return "thousands"
        doubt = "World Population Prospects files are in thousands, but this one has only whole numbers"
    elif may_be_shares and any(abs(total - whole) <= 0.01 * whole for whole in (1, 2, 100, 200)):
        doubt = (
            f"the numbers add up to {total:.4g}, so they look like shares, but numbers of people are needed"
        )
    elif 0.001 <= unit < 0.01:
        doubt = "the counts have three decimals, as if in thousands, but no unit is stated"
    else:
        if unit < 1:
            message = f"the counts have decimals and no unit, and were read as persons, {total:,.0f} in all"
            table.notes.append(
                warning(
                    "scale-assumed",
                    f"{message}; if they are thousands or millions, say so with `scale=`",
                    table.place,
                )
            )
        return "units"
    raise PopbridgeError(
        f"{doubt}; if the numbers are counts, {ASK_FOR_SCALE}", table.place, code="unit-unclear"
    )
