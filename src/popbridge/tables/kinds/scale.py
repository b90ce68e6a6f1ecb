"""Whether a population table is in persons, thousands or millions. Size alone never decides it."""

from popbridge.errors import Note, Place, PopbridgeError, detail, warning
from popbridge.io.grid import TableOptions, cell_text
from popbridge.io.numbers import quoted
from popbridge.model.metadata import SCALE_DIGITS, SCALES
from popbridge.tables.blocks import Block
from popbridge.tables.kinds.age_groups import rounding_unit
from popbridge.tables.series import Label
from popbridge.tables.sex_and_year import Described
from popbridge.tables.vocabulary import words
from popbridge.tables.vocabulary.units import ASK_FOR_SCALE, choose_scale, units_in
from popbridge.tables.vocabulary.years import YEAR

_WPP_COLUMNS = {"locid", "agegrp", "popmale", "popfemale"}
_WPP_PACKAGE_COLUMNS = {"countrycode", "age"}
_MULTIPLIERS = {str(digits): name if digits else None for name, digits in SCALE_DIGITS.items()}
_MOST_PEOPLE = 3e10


def scale_of(
    chosen: list[Described],
    found: list[Described],
    counts: list[float],
    options: TableOptions,
    place: Place,
    notes: list[Note],
    *,
    may_be_shares: bool = True,
) -> str:
    """The scale of the `chosen` series, which hold `counts`, among all that were `found`."""
    stated = {unit: label for one in chosen for unit, label in _stated_units(one).items()}
    scale = choose_scale(stated, options, place, notes)
    if options.scale:
        return options.scale
    if scale is None:
        _refuse_unit_elsewhere(chosen, found, place)
        scale = _unstated(chosen[0].series.block, counts, may_be_shares, place, notes)
    if (people := sum(counts) * SCALES[scale]) > _MOST_PEOPLE:
        raise PopbridgeError(f"read in {scale}, the table holds {people:,.0f} people; {ASK_FOR_SCALE}", place)
    return scale


def _stated_units(one: Described) -> dict[str, str]:
    """A series' own labels outrank the text around the table."""
    for label in one.series.labels:
        if label.role == "multiplier" and (unit := _MULTIPLIERS.get(label.text.partition(":")[0], "other")):
            return {unit: f"UNIT_MULT {label.text}"}
    own = units_in(label.text for label in one.series.labels if label.role not in ("area", "code"))
    if Label("THS", None, "unit") in one.series.labels:  # Eurostat's code.
        return {"thousands": "THS"}
    return own or units_in(one.series.block.surroundings)


def _refuse_unit_elsewhere(chosen: list[Described], found: list[Described], place: Place) -> None:
    sheets = {one.series.block.view.sheet.name for one in chosen}
    near = [one.series for one in found if one.series.block.view.sheet.name in sheets]
    blocks = {id(series.block): series.block for series in near}.values()
    texts = {text for block in blocks for text in (*block.titles, *block.footers)}
    texts |= {label.text for series in near for label in series.labels if label.role in (None, "heading")}
    for label in units_in([*sorted(texts), *chosen[0].remarks]).values():
        raise PopbridgeError(
            f"cannot tell whether {quoted(label)} covers these counts; {ASK_FOR_SCALE}", place
        )


def _unstated(block: Block, counts: list[float], may_be_shares: bool, place: Place, notes: list[Note]) -> str:
    unit, total = rounding_unit(counts), sum(counts)
    names = {words.folded(cell_text(cell)) for row in block.headers for cell in block.view.rows[row]}
    is_package = names >= _WPP_PACKAGE_COLUMNS and any(map(YEAR.match, names))
    if names >= _WPP_COLUMNS or (is_package and unit < 1):
        if unit < 1:
            notes.append(
                detail(
                    "unit-assumed", "read in thousands, the unit of World Population Prospects files", place
                )
            )
            return "thousands"
        doubt = "World Population Prospects files are in thousands, but this one has only whole numbers"
    elif may_be_shares and any(abs(total - whole) <= 0.01 * whole for whole in (1, 2, 100, 200)):
        doubt = f"the numbers add up to {total:.4g} and so look like shares, which are not enough"
    elif 0.001 <= unit < 0.01:
        doubt = "the counts have three decimals, as if in thousands, but no unit is stated"
    else:
        if unit < 1:
            notes.append(
                warning(
                    "scale-assumed",
                    f"the counts have decimals and no unit, and were read as persons, {total:,.0f} in all; "
                    "`scale=` changes that",
                    place,
                )
            )
        return "units"
    raise PopbridgeError(f"{doubt}; for counts, {ASK_FOR_SCALE}", place)
