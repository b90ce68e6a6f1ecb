"""Populations and age patterns from names, numbers or the user's tables."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from attrs import evolve

from popbridge import tables
from popbridge.demography.fertility import UN_PATTERNS, rates_per_woman
from popbridge.demography.life_table import LifeTable
from popbridge.demography.migration import MIGRATION_PATTERNS
from popbridge.demography.model_life_tables import FAMILIES
from popbridge.demography.splitting import close_at
from popbridge.demography.survival_table import custom_table
from popbridge.errors import Note, Place, PopbridgeError, in_file
from popbridge.io.files import StrPath, read_bytes
from popbridge.io.grid.options import TableOptions
from popbridge.model import (
    SEXES,
    AgeSeries,
    Array,
    CoaleTrussell,
    CustomTables,
    MortalityPattern,
    MovingPattern,
    SexAgeSeries,
)
from popbridge.model.ages import FERTILITY_AGES
from popbridge.model.assumptions import FertilityPattern, MortalityModel
from popbridge.scenarios.arguments import NUMBER
from popbridge.tables.life_table_file import SEX_BY_EXTENSION, parse_table

Pattern = StrPath | Sequence[float] | Array | AgeSeries | CoaleTrussell | MovingPattern
Model = StrPath | Sequence[StrPath] | Mapping[str, StrPath] | CustomTables | MortalityPattern
Files = StrPath | Sequence[StrPath]

_SEX_HEADINGS = {
    "male": ("males", "men", "hommes", "hombres", "homens", "männlich"),
    "female": ("females", "women", "femmes", "mujeres", "mulheres", "weiblich"),
}
# Above this age a national table rests on few deaths, and the pattern's own closure does better.
_OLDEST_PATTERN_AGE = 100


def table_at(given: StrPath, options: TableOptions) -> tuple[str, TableOptions]:
    """`book.xlsx#Sheet` names a sheet, so that one workbook can hold all the inputs."""
    path = os.fspath(given)
    file, _, sheet = path.rpartition("#")
    if file and not os.path.lexists(path) and os.path.lexists(file):
        return file, evolve(options, sheet=sheet)
    return path, options


def _name_among(given: StrPath, names: Sequence[str], field: str) -> str | None:
    """One of `names`, or None for a file."""
    text = os.fspath(given)
    if isinstance(given, str) and text.lower() in names:
        return text.lower()
    if not Path(text).suffix and not os.path.lexists(text):
        raise PopbridgeError(f"{text!r} is not a file, nor one of {', '.join(names)}", Place(field=field))
    return None


def fertility_pattern(
    given: Pattern, options: TableOptions, notes: list[Note]
) -> tuple[FertilityPattern, float | None]:
    """The pattern, and its TFR if it is a table of rates."""
    if isinstance(given, AgeSeries | CoaleTrussell | MovingPattern):
        return given, None
    if isinstance(given, str) and re.fullmatch(rf"{NUMBER}(?:,{NUMBER})+", given):
        given = [float(part) for part in given.split(",")]
    if not isinstance(given, str | os.PathLike):
        pattern = AgeSeries.of(given)
        if not pattern.values.ndim or not pattern.values.any():
            raise PopbridgeError("expected a share or a rate for each age", Place(field="fertility.pattern"))
        return pattern, None
    if name := _name_among(given, UN_PATTERNS, "fertility.pattern"):
        return name, None
    table = tables.read_fertility(*table_at(given, options))
    notes += table.notes
    values = 100 * table.shares if table.rates is None else table.rates
    inner = not values[(table.ages < 15) | (table.ages >= 50)].any()
    ages = range(15, 50, table.width) if inner else range(10, 55, table.width)
    return AgeSeries(_regrouped(values, table.ages.tolist(), ages, notes)), table.tfr


def _regrouped(values: Array, ages: Sequence[int], wanted: range, notes: list[Note]) -> Array:
    index = (np.array(ages) - wanted.start) // wanted.step
    if values[(index < 0) | (index >= len(wanted))].any():
        message = f"fertility outside ages {wanted.start}-{wanted.stop - 1} was added to the nearest group"
        notes.append(Note(message, Place(field="fertility.pattern")))
    return np.bincount(index.clip(0, len(wanted) - 1), values, len(wanted)).astype(float)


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
        raise PopbridgeError("give `pattern_to=` or `coale_trussell=True`, not both", place)
    start = _seven_groups(pattern, notes)
    if end is not None:
        return MovingPattern(start, end if isinstance(end, str) else _seven_groups(end, notes))
    total = start.sum()
    if own_tfr is None and not (abs(total - 100) <= 2 or abs(total - 1) <= 0.002):
        assert isinstance(pattern, AgeSeries)
        # A group's rate is the mean of its single ages' rates.
        return CoaleTrussell(rates_per_woman(start / (5 // FERTILITY_AGES[pattern.age_count][1])))
    if own_tfr is None:
        notes.append(Note(f"read as shares of the first year's TFR, {first_tfr:g}", place))
    return CoaleTrussell(start / total * (own_tfr or first_tfr) / 5)


def _seven_groups(pattern: FertilityPattern, notes: list[Note]) -> Array:
    if not (isinstance(pattern, AgeSeries) and pattern.is_constant and pattern.age_count in FERTILITY_AGES):
        raise PopbridgeError(
            "`pattern_to=` and `coale_trussell=True` start from a survey: "
            "give `pattern=` a table, or seven numbers",
            Place(field="fertility.pattern"),
        )
    first, width = FERTILITY_AGES[pattern.age_count]
    ages = range(first, first + width * pattern.age_count, width)
    return _regrouped(pattern.values, ages, range(15, 50, 5), notes)


def mortality_model(
    model: Model | None, male: Files | None, female: Files | None, options: TableOptions, notes: list[Note]
) -> tuple[MortalityModel | None, dict[str, float]]:
    """The model, if one is given, and the life expectancy of each sex that has one life table."""
    place = Place(field="mortality.model")
    own = {sex: _paths(given) for sex, given in zip(SEXES, (male, female), strict=True)}
    if not any(own.values()):
        return None if model is None else _named_model(model, notes), {}
    found = {sex: [_life_table(path, sex, options, notes) for path in own[sex]] for sex in SEXES}
    if model is not None:
        raise PopbridgeError("give `model=` or your own life tables, not both", place)
    counts = {len(given) for given in found.values()}
    if counts == {1}:
        patterns = (_pattern_of(found[sex][0], own[sex][0]) for sex in SEXES)
        return MortalityPattern(*patterns), {sex: round(float(found[sex][0].ex[0]), 4) for sex in SEXES}
    if min(counts) < 2:
        raise PopbridgeError(
            "give `life_table_male=` and `life_table_female=`: one table for each, or several for each", place
        )
    return CustomTables(*(custom_table(found[sex]) for sex in SEXES)), {}


def _paths(given: Files | None) -> list[StrPath]:
    return [given] if isinstance(given, str | os.PathLike) else list(given or ())


def _named_model(model: Model, notes: list[Note]) -> MortalityModel:
    if isinstance(model, CustomTables | MortalityPattern):
        return model
    if isinstance(model, Mapping):
        files = dict(model)
    else:
        paths = _paths(model)
        if len(paths) == 1 and (name := _name_among(paths[0], FAMILIES, "mortality.model")):
            return name
        files = {SEX_BY_EXTENSION.get(Path(path).suffix.lower(), ""): path for path in paths}
        if len(files) != len(paths):
            files = {}
        elif len(paths) == 1 and "" not in files:
            suffix = Path(paths[0]).suffix
            other = Path(paths[0]).with_suffix(suffix.translate(str.maketrans("mfMF", "fmFM")))
            files[SEX_BY_EXTENSION[other.suffix.lower()]] = other
    if set(files) != set(SEXES):
        raise PopbridgeError(
            "give one family, or a .m and a .f file; other life tables go with `life_table_male=` and "
            "`life_table_female=`",
            Place(field="mortality.model"),
        )
    return CustomTables(
        *(parse_table(read_bytes(files[sex]), Place(os.fspath(files[sex])), notes) for sex in SEXES)
    )


def _life_table(given: StrPath, sex: str, options: TableOptions, notes: list[Note]) -> LifeTable:
    path, options = table_at(given, options)
    if Path(path).suffix.lower() in SEX_BY_EXTENSION:
        message = (
            f"a .f or .m file goes with `model=`; `life_table_{sex}=` takes a table of age and mx, qx or lx"
        )
        raise PopbridgeError(message, Place(path))
    found = tables.read_life_table_column(path, evolve(options, sex=sex))
    own: list[Note] = []
    with in_file(path):
        table = found.table(sex, own, whole=True)
    notes += [*found.notes, *(evolve(note, place=Place(path)) for note in own)]
    return table


def _pattern_of(table: LifeTable, path: StrPath) -> Array:
    """q(x) at ages 0, 1, 5 ..."""
    is_bound = ((table.ages % 5 == 0) | (table.ages == 1)) & (table.ages <= _OLDEST_PATTERN_AGE)
    alive = table.lx[is_bound]
    qx: Array = 1 - alive[1:] / alive[:-1]
    for age in table.ages[is_bound][:-1][qx <= 0]:
        message = f"nobody dies in the group from age {age}; a pattern needs some deaths at every age"
        raise PopbridgeError(message, Place(os.fspath(path)))
    return qx


def migration_pattern(
    given: StrPath | SexAgeSeries, open_age: int, options: TableOptions, notes: list[Note]
) -> str | SexAgeSeries:
    """A model's name, or a table of age, male and female on any scale."""
    if isinstance(given, SexAgeSeries):
        return given
    if name := _name_among(given, MIGRATION_PATTERNS, "migration.pattern"):
        return name
    table = tables.read_columns(*table_at(given, options), required=("age", *SEXES), aliases=_SEX_HEADINGS)
    ages, values = table.ages(), np.array([table.numbers(sex) for sex in SEXES])
    notes += table.notes
    width = 1 if len(ages) > 2 and ages[2] == 2 else 5
    for row in np.flatnonzero(ages != width * np.arange(len(ages))).tolist():
        message = f"found age {ages[row]} where {width * row} should be; give five-year or single ages from 0"
        raise PopbridgeError(message, table.place(row))
    for sex, row in zip(SEXES, values, strict=True):
        if row.any() and abs(row.sum()) <= 1e-9 * np.abs(row).sum():
            raise PopbridgeError("the figures sum to zero, so they are no shares", table.place(None, sex))
    count = open_age // width + 1
    if len(ages) < count:
        notes.append(Note(f"there are no migrants from age {ages[-1] + width} up", table.place()))
    return SexAgeSeries(*close_at(np.pad(values, ((0, 0), (0, max(count - len(ages), 0)))), count))
