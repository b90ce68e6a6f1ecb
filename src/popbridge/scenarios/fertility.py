"""Fertility from a name, numbers or a table."""

import re
from collections.abc import Sequence
from typing import Any, cast

from attrs import evolve

from popbridge import tables
from popbridge.demography.fertility import rates_per_woman
from popbridge.demography.names import UN_PATTERNS
from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.io.grid.options import TableOptions
from popbridge.model import (
    AgeSeries,
    Array,
    CoaleTrussell,
    Fertility,
    MovingPattern,
    Projection,
    Series,
)
from popbridge.model.ages import FERTILITY_AGES
from popbridge.model.assumptions import FertilityPattern
from popbridge.scenarios import unit_checks
from popbridge.scenarios.arguments import (
    NUMBER_OR_PERCENT,
    Level,
    cells_note,
    default,
    name_among,
    starting_level,
    typed_shares,
)
from popbridge.scenarios.table_ages import on_mother_ages, regrouped
from popbridge.tables import TableSource, is_table

Pattern = TableSource | Sequence[float] | Array | AgeSeries | CoaleTrussell | MovingPattern


def fertility_pattern(
    given: Pattern, options: TableOptions, notes: list[Note]
) -> tuple[FertilityPattern, float | None]:
    """The pattern, and its TFR if it is a table of rates."""
    if isinstance(given, AgeSeries | CoaleTrussell | MovingPattern):
        return given, None
    if isinstance(given, str) and re.fullmatch(rf"{NUMBER_OR_PERCENT}(?:,{NUMBER_OR_PERCENT})+", given):
        given = typed_shares(given, Place(field="fertility.pattern"))
    if not is_table(given):
        # The index of a pandas Series is ages here, and not years.
        numbers: Any = given.to_numpy() if hasattr(given, "to_numpy") else given
        pattern = AgeSeries.of(numbers)
        if not pattern.values.ndim or not pattern.values.any():
            raise PopbridgeError(
                "expected a share or a rate for each age",
                Place(field="fertility.pattern"),
                code="wrong-length",
            )
        return pattern, None
    source = cast(TableSource, given)
    if name := name_among(source, UN_PATTERNS, "fertility.pattern"):
        return name, None
    table = tables.read_fertility(source, options)
    notes += (*table.notes, cells_note("fertility", table.source))
    values = 100 * table.shares if table.rates is None else table.rates
    return AgeSeries(on_mother_ages(values, table.ages.tolist(), table.width, notes)), table.tfr


def shaped_pattern(
    pattern: FertilityPattern,
    end: FertilityPattern | None,
    coale_trussell: bool,
    own_tfr: float | None,
    first_tfr: float,
    notes: list[Note],
) -> FertilityPattern:
    """A survey's pattern as it is, moving to `end`, or reshaped by the Coale-Trussell model."""
    if end is None and not coale_trussell:
        return pattern
    place = Place(field="fertility.pattern")
    if end is not None and coale_trussell:
        raise PopbridgeError(
            "give `pattern_to=` or `coale_trussell=True`, not both", place, code="conflicting-arguments"
        )
    start = _seven_groups(pattern, notes)
    if end is not None:
        return MovingPattern(start, end if isinstance(end, str) else _seven_groups(end, notes))
    total = start.sum()
    if own_tfr is None and not (abs(total - 100) <= 2 or abs(total - 1) <= 0.002):
        assert isinstance(pattern, AgeSeries)
        # A group's rate is the mean of its single ages' rates.
        return CoaleTrussell(rates_per_woman(start / (5 // FERTILITY_AGES[pattern.age_count][1])))
    if own_tfr is None:
        notes.append(
            warning(
                "pattern-read-as-shares",
                f"the numbers were read as shares of the first year's TFR, {first_tfr:g}; check that they "
                "are not rates",
                place,
            )
        )
    return CoaleTrussell(start / total * (own_tfr or first_tfr) / 5)


def _seven_groups(pattern: FertilityPattern, notes: list[Note]) -> Array:
    if not (isinstance(pattern, AgeSeries) and pattern.is_constant and pattern.age_count in FERTILITY_AGES):
        raise PopbridgeError(
            "`pattern_to=` and `coale_trussell=True` need a survey's age pattern to start from; give "
            "`pattern=` a table, or seven numbers",
            Place(field="fertility.pattern"),
            code="missing-argument",
        )
    first, width = FERTILITY_AGES[pattern.age_count]
    ages = range(first, first + width * pattern.age_count, width)
    return regrouped(pattern.values, ages, range(15, 50, 5), notes)


def with_fertility(
    projection: Projection,
    tfr: Level | None,
    sex_ratio: Level | None,
    pattern: FertilityPattern | None,
    own_tfr: float | None,
    end: FertilityPattern | None,
    coale_trussell: bool,
    notes: list[Note],
) -> Projection:
    years, had = projection.years, projection.fertility
    if tfr is not None:
        start = float(had.tfr.dense(years)[0]) if had else own_tfr
        level = starting_level(tfr, "tfr", years, start, notes)
        if own_tfr and abs(level.dense(years)[0] - own_tfr) > 0.05:
            notes.append(shape_only_note(own_tfr))
    elif had:
        level = had.tfr
    else:
        assert own_tfr is not None
        level = Series(round(own_tfr, 9))
        notes.append(default("fertility.tfr", f"the table's own {own_tfr:.2f}, in all years,", "`tfr=`"))
    fertility = evolve(had, tfr=level) if had else Fertility(level)
    if pattern is None and not had:
        notes.append(default("fertility.pattern", fertility.pattern, "`pattern=`"))
    pattern = shaped_pattern(
        pattern or fertility.pattern, end, coale_trussell, own_tfr, level.dense(years)[0], notes
    )
    ratio = fertility.sex_ratio_at_birth
    if sex_ratio is not None:
        ratio = starting_level(sex_ratio, "sex_ratio_at_birth", years, None, notes)
        unit_checks.check_sex_ratio(ratio.values, Place(field="sex_ratio_at_birth"))
    elif not had:
        notes.append(default("fertility.sex_ratio_at_birth", f"{ratio.values:g}", "`sex_ratio_at_birth=`"))
    return evolve(projection, fertility=Fertility(level, pattern, ratio))


def shape_only_note(own_tfr: float) -> Note:
    message = (
        f"the table's rates give a TFR of {own_tfr:.2f}, but only their age pattern is used; check that "
        "this TFR agrees with the projection's"
    )
    return warning("pattern-level-unused", message, Place(field="fertility.pattern"))
