"""SDMX-CSV is read as a sheet, once its rows that delete a value or only state a unit have been obeyed."""

from collections.abc import Sequence

from popbridge.io.grid import Cell, Sheet, cell_text
from popbridge.tables.cubes.sdmx import UnitRules, is_unit
from popbridge.tables.vocabulary.headings import role

_VALUE, _ACTION = "OBS_VALUE", "ACTION"
_NOT_DIMENSIONS = ("STRUCTURE", "DATAFLOW", _ACTION, "SERIES_KEY", "OBS_KEY")


def _names(header: Sequence[Cell]) -> list[str]:
    return [cell_text(cell).partition(":")[0] for cell in header]


def obey_actions_and_units(sheet: Sheet) -> None:
    """Any other sheet is left as it is."""
    names = _names(sheet.rows[0]) if sheet.rows else []
    if _VALUE not in names:
        return
    value = names.index(_VALUE)
    units = [at for at, name in enumerate(names) if is_unit(name)]
    keys = [at for at in range(value) if not names[at].startswith(_NOT_DIMENSIONS) and at not in units]
    needed = [at for at in keys if role(names[at]) in ("age", "year")]

    def components(row: list[Cell], columns: Sequence[int]) -> dict[str, str]:
        # SDMX writes ~ for a dimension that does not apply.
        return {names[at]: text for at in columns if (text := cell_text(row[at])) not in ("", "~")}

    rules, observations = UnitRules(sheet.place), list[list[Cell]]()
    by_key: dict[tuple[Cell, ...], list[list[Cell]]] = {}
    for row in sheet.rows[1:]:
        if len(row) < len(names):
            continue
        action = cell_text(row[names.index(_ACTION)]) if _ACTION in names else ""
        is_partial = not cell_text(row[value]) and not all(
            any(cell_text(row[at]) not in ("", "~") for at in needed if role(names[at]) == kind)
            for kind in {role(names[at]) for at in needed}
        )
        if action.upper() in ("D", "DELETE"):
            deleted = components(row, keys).items()
            earlier = observations if is_partial else by_key.get(tuple(row[at] for at in keys), [])
            for one in (row, *(one for one in earlier if deleted <= components(one, keys).items())):
                one[value] = ""
        elif is_partial:
            rules.add(components(row, [*keys, *units]))
        if is_partial:
            row[:] = [""] * len(row)
        else:
            observations.append(row)
            if action:
                by_key.setdefault(tuple(row[at] for at in keys), []).append(row)
    unstated = [row for row in observations if any(not cell_text(row[at]) for at in units)]
    found = [components(row, [*keys, *units]) for row in unstated]
    rules.applied(found)
    has_multiplier = {at: any(cell_text(row[at]) for row in observations) for at in units}
    for row, own in zip(unstated, found, strict=True):
        for at in units:
            # A blank must not take the multiplier of the row above.
            row[at] = own.get(
                names[at], "0" if has_multiplier[at] and role(names[at]) == "multiplier" else ""
            )
