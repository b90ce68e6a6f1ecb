"""What a `.DP` holds twice, and the codes that say which copy or model Spectrum rebuilds its inputs from."""

from contextlib import suppress

import numpy as np
from attrs import evolve

from popbridge.demography.survival import ratio
from popbridge.engine.mortality import survival_ratios
from popbridge.errors import PopbridgeError
from popbridge.formats.spectrum import layouts
from popbridge.formats.spectrum.patching import Patch
from popbridge.formats.spectrum.tables import Tables
from popbridge.formats.spectrum.tagged_csv import DATA_COLUMN
from popbridge.model import Array, Projection

# In the share of a cohort still alive. Spectrum's own North table is within 0.005 of ours, and the nearest
# other family is 0.04 away.
_SAME_FAMILY = 0.01


def set_mortality_copies(
    patch: Patch, tables: Tables, projection: Projection, rows: dict[str, Array], *, edited: bool
) -> None:
    """`rows` are the tables as they will stand. Under a model family, unedited defaults are left alone."""
    stated = tables.code("life_table_number")
    number = _life_table_number(projection) if edited else stated
    if number != stated:
        _set_code(patch, tables, "life_table_number", number)
    if edited or number == layouts.COUNTRY_SPECIFIC:
        for name, copy in layouts.MORTALITY_COPIES.items():
            patch.set_table(tables, copy, rows[name][: len(layouts.LAYOUTS[copy][0].rows)])


def _life_table_number(projection: Projection) -> int:
    """Spectrum rebuilds a family's ratios from life expectancy, so a family is named only if they are its."""
    mortality = projection.mortality
    assert mortality is not None
    if isinstance(mortality.model, str) and mortality.life_expectancy:
        with suppress(PopbridgeError):
            given, modelled = (
                survival_ratios(one, projection.years, projection.method, layouts.OPEN_AGE).cumprod(axis=-1)
                for one in (mortality, evolve(mortality, survival=None))
            )
            if np.abs(given - modelled).max() <= _SAME_FAMILY:
                return _number_of(mortality.model, layouts.LIFE_TABLE_FAMILIES)
    return layouts.COUNTRY_SPECIFIC


def _number_of(name: str, numbered: dict[int, str]) -> int:
    return next(number for number, one in numbered.items() if one == name)


def set_fertility_copies(patch: Patch, tables: Tables, projection: Projection, shares: Array) -> None:
    assert projection.fertility is not None
    pattern = projection.fertility.pattern
    if isinstance(pattern, str):
        number = _number_of(pattern, layouts.FERTILITY_PATTERNS)
    else:
        # Files from before the flag mark the user's own shares by the number alone.
        number = layouts.UN_COUNTRY_PATTERN if tables.find("own_shares") else layouts.TYPED_IN
    for name in ("pattern_number", "shares_number", "default_shares_number"):
        _set_code(patch, tables, name, number)
    _set_code(patch, tables, "own_shares", int(not isinstance(pattern, str)))
    patch.set_table(tables, "default_shares", shares)


def set_population_copies(patch: Patch, tables: Tables, new: Array, old: Array) -> None:
    """From [sex, age]. A saved state splits each age by HIV status, and those parts keep their shares."""
    _set_code(patch, tables, "single_ages", 1)
    found = tables.find("calc_state")
    if found is None:
        return
    block, factors = found[1], ratio(new, old, 0)
    sex, age, changes = 0, None, {}
    for row in range(3, len(block)):
        label = block.cell(row, 2).strip()
        if block.cell(row, 1).strip() not in ("", *layouts.STATE_HEADINGS):
            break
        if label in ("Males", "Females"):
            sex, age = int(label == "Females"), None
        elif is_first := label.startswith("Age: "):
            age = min(int(label[5:]), layouts.OPEN_AGE)
        if age is not None and block.cell(row):
            changes[row] = (block.numbers([row]), sex, age, is_first)
    if not any(values.any() for values, *_ in changes.values()):
        return
    for row, (values, sex, age, is_first) in changes.items():
        if new[sex, age] != old[sex, age]:
            scaled = values * factors[sex, age]
            if is_first:
                # Everyone, then those without HIV, who take whatever the scaling has not reached.
                scaled[0, :2] += new[sex, age] - scaled[0, 0]
            patch.set_numbers(block, [row], scaled)


def _set_code(patch: Patch, tables: Tables, name: str, number: int | None) -> None:
    found = tables.find(name)
    if found and tables.code(name) != number:
        patch.set_cells(found[1], found[0].rows[0], DATA_COLUMN, [str(number)])
