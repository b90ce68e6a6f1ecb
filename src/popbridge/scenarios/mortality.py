"""Mortality from life expectancies, and a model's name or the user's life tables."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import cast

from attrs import evolve

from popbridge import tables
from popbridge.changes.levels import changed
from popbridge.changes.mortality import implied_life_expectancies, with_model
from popbridge.changes.series_operations import Change
from popbridge.demography.life_table import LifeTable
from popbridge.demography.names import FAMILIES
from popbridge.demography.survival_table import custom_table
from popbridge.errors import Note, Place, PopbridgeError, in_file, warning
from popbridge.io.files import StrPath, read_bytes
from popbridge.io.grid.options import TableOptions
from popbridge.model import (
    SEXES,
    Array,
    CustomTables,
    Mortality,
    MortalityPattern,
    Projection,
    Series,
    SexSeries,
)
from popbridge.model.assumptions import MortalityModel
from popbridge.scenarios.arguments import Level, cells_note, default, name_among, starting_level
from popbridge.tables import TableSource, is_table, table_name
from popbridge.tables.kinds.life_table_file import SEX_BY_EXTENSION, parse_table

Model = StrPath | Sequence[StrPath] | Mapping[str, StrPath] | CustomTables | MortalityPattern
Files = TableSource | Sequence[TableSource]

_DEFAULT_MODEL = "cd-west"
_NOT_A_MODEL = (
    "`model=` takes one family, or a .m and a .f file; give other life tables with `life_table_male=` and "
    "`life_table_female=`"
)
# Above this age a national table rests on few deaths, and the pattern's own closure does better.
_OLDEST_PATTERN_AGE = 100


def mortality_model(
    model: Model | None, male: Files | None, female: Files | None, options: TableOptions, notes: list[Note]
) -> tuple[MortalityModel | None, dict[str, float]]:
    """The model, if one is given, and the life expectancy of each sex that has one life table."""
    place = Place(field="mortality.model")
    own = {sex: _tables(given) for sex, given in zip(SEXES, (male, female), strict=True)}
    if not any(own.values()):
        return None if model is None else _named_model(model, notes), {}
    found = {sex: [_life_table(path, sex, options, notes) for path in own[sex]] for sex in SEXES}
    if model is not None:
        raise PopbridgeError(
            "give `model=` or your own life tables, not both", place, code="conflicting-arguments"
        )
    counts = {len(given) for given in found.values()}
    if counts == {1}:
        patterns = (_pattern_of(found[sex][0], own[sex][0]) for sex in SEXES)
        return MortalityPattern(*patterns), {sex: round(float(found[sex][0].ex[0]), 4) for sex in SEXES}
    if min(counts) < 2:
        raise PopbridgeError(
            "give `life_table_male=` and `life_table_female=`: one table for each, or several for each",
            place,
            code="missing-argument",
        )
    return CustomTables(*(custom_table(found[sex]) for sex in SEXES)), {}


def _tables(given: Files | None) -> list[TableSource]:
    if given is None:
        return []
    return [cast(TableSource, given)] if is_table(given) else list(cast(Sequence[TableSource], given))


def _named_model(model: Model, notes: list[Note]) -> MortalityModel:
    if isinstance(model, CustomTables | MortalityPattern):
        return model
    if isinstance(model, Mapping):
        files = dict(model)
    else:
        paths = [table_name(one) for one in _tables(model)]
        if paths != [os.fspath(one) for one in _tables(model) if isinstance(one, str | os.PathLike)]:
            raise PopbridgeError(_NOT_A_MODEL, Place(field="mortality.model"), code="conflicting-arguments")
        if len(paths) == 1 and (name := name_among(paths[0], FAMILIES, "mortality.model")):
            return name
        files = {SEX_BY_EXTENSION.get(Path(path).suffix.lower(), ""): path for path in paths}
        if len(files) != len(paths):
            files = {}
        elif len(paths) == 1 and "" not in files:
            suffix = Path(paths[0]).suffix
            other = Path(paths[0]).with_suffix(suffix.translate(str.maketrans("mfMF", "fmFM")))
            files[SEX_BY_EXTENSION[other.suffix.lower()]] = other
    if set(files) != set(SEXES):
        raise PopbridgeError(_NOT_A_MODEL, Place(field="mortality.model"), code="conflicting-arguments")
    return CustomTables(
        *(parse_table(read_bytes(files[sex]), Place(os.fspath(files[sex])), notes) for sex in SEXES)
    )


def _life_table(given: TableSource, sex: str, options: TableOptions, notes: list[Note]) -> LifeTable:
    path = table_name(given)
    if Path(path).suffix.lower() in SEX_BY_EXTENSION:
        message = (
            f"give a .f or .m file with `model=`, because `life_table_{sex}=` takes a table of age and mx, "
            "qx or lx"
        )
        raise PopbridgeError(message, Place(path), code="conflicting-arguments")
    found = tables.read_life_table_column(given, evolve(options, sex=sex))
    own: list[Note] = []
    with in_file(path):
        table = found.table(sex, own, whole=True)
    notes += [*found.notes, *(evolve(note, place=Place(path)) for note in own)]
    notes.append(cells_note("mortality", f"{found.source}, for {sex}s"))
    return table


def _pattern_of(table: LifeTable, source: TableSource) -> Array:
    """q(x) at ages 0, 1, 5 ..."""
    is_bound = ((table.ages % 5 == 0) | (table.ages == 1)) & (table.ages <= _OLDEST_PATTERN_AGE)
    alive = table.lx[is_bound]
    qx: Array = 1 - alive[1:] / alive[:-1]
    for age in table.ages[is_bound][:-1][qx <= 0]:
        message = f"nobody dies in the group from age {age}; a pattern needs some deaths at every age"
        raise PopbridgeError(message, Place(table_name(source)), code="out-of-range")
    return qx


def with_mortality(
    projection: Projection,
    e0: dict[str, Level | None],
    own_e0: dict[str, float],
    model: MortalityModel | None,
    gains: str | None,
    notes: list[Note],
) -> Projection:
    years, had = projection.years, projection.mortality
    starts = dict(zip(SEXES, implied_life_expectancies(had, years)[0], strict=True)) if had else own_e0
    levels = {
        sex: starting_level(given, f"e0_{sex}", years, starts.get(sex), notes)
        for sex, given in e0.items()
        if given is not None
    }
    if had:
        if gains:
            raise PopbridgeError(
                "`gains=` has no effect with `wpp=`, whose tables give every year's mortality",
                code="argument-not-used",
            )
        projection = projection if model is None else with_model(projection, model, years, notes)
        for sex, level in levels.items():
            projection = changed(projection, f"e0_{sex}", Change("set", level, years), notes)
        return projection
    for sex in SEXES:
        place = Place(field=f"mortality.life_expectancy.{sex}")
        if sex not in levels:
            levels[sex] = Series(own_e0[sex])
            notes.append(default(str(place), f"the table's own {own_e0[sex]:.2f}", f"`e0_{sex}=`"))
        if gains and (levels[sex].years or years[:1])[-1] >= years[-1]:
            notes.append(
                warning(
                    "edit-without-effect",
                    "this life expectancy is given up to the final year, so `gains=` has no effect on it",
                    place,
                )
            )
    if model is None:
        note = default("mortality.model", _DEFAULT_MODEL, "`model=`")
        notes.append(evolve(note, message=f"{note.message}; `popbridge.rank_families()` helps to choose"))
    mortality = Mortality(SexSeries(**levels), model or _DEFAULT_MODEL, gains)  # type: ignore[arg-type]
    return evolve(projection, mortality=mortality)
