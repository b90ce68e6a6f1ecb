"""MATCH, TIMSER and CORMOR: the model life tables that have a given figure."""

import math
from collections.abc import Iterable, Mapping, Sequence

from attrs import frozen

from popbridge.demography.level_family import LevelFamily
from popbridge.demography.life_table import LifeTable
from popbridge.demography.model_life_tables import HIGHEST_E0
from popbridge.demography.published import check_sex
from popbridge.errors import Note, Place, PopbridgeError
from popbridge.io.limits import TOO_LARGE
from popbridge.methods.mortpak.life_table_figure import E0, Figure
from popbridge.methods.mortpak.model_levels import Model, beyond_note, chosen_families, family_of
from popbridge.summaries import summarised

_MOST_IN_SERIES, _MOST_IN_TIME = 50, 100
CORRESPONDING = {
    **{f"q0_{end}": Figure("qx", 0, end) for end in (1, 2, 3, 5, 10, 15, 20)},
    **{f"q{age}_{years}": Figure("qx", age, years) for age, years in ((1, 4), (15, 35), (15, 45))},
    **{f"e{age}": Figure("ex", age) for age in (0, 20)},
}


@summarised
@frozen(eq=False)
class Matched:
    """The model table, open at age 100, in which a figure is `value`."""

    value: float
    table: LifeTable
    label: str = ""


@summarised
@frozen(eq=False)
class CormorResult:
    """By family. `figures` are named q0_1, q0_5, q15_45 (from an age, over so many years), e0 and so on."""

    tables: Mapping[str, LifeTable]
    figures: Mapping[str, Mapping[str, float]]
    notes: tuple[Note, ...]


def match(
    model: Model,
    sex: str,
    value: float,
    figure: Figure = E0,
    *,
    final: float | None = None,
    step: float | None = None,
    extended: bool = False,
) -> tuple[Matched, ...]:
    """The model life table that has a given figure, or a series of them.

    Args:
        model: A family's name, such as "cd-west"; or your own q(x) at ages 0, 1, 5, ..., to 60 at least.
        sex: "male" or "female".
        value: The figure's value: in years, per person, or for l(x) out of 100,000 births.
        figure: The figure matched. The default is life expectancy at birth.
        final: The last value of a series of up to 50.
        step: The step between the values of that series.
        extended: Use the model tables that reach a life expectancy of 100, not 80.

    >>> (found,) = match("cd-north", "female", 90_000, Figure("lx", 5))
    >>> round(found.table.lx[2])
    90000
    """
    family = family_of(model, sex, extended)
    return tuple(
        Matched(one, family.table(matched_level(family, one, figure, model, extended)))
        for one in _series(value, final, step)
    )


def timser(
    model: Model,
    sex: str,
    series: Iterable[tuple[str, float | None]],
    figure: Figure = E0,
    *,
    extended: bool = False,
) -> tuple[Matched, ...]:
    """MATCH for each value of a time series.

    Args:
        model: A family's name, such as "cd-west"; or your own q(x) at ages 0, 1, 5, ..., to 60 at least.
        sex: "male" or "female".
        series: Up to 100 pairs of a label and a value, in the figure's unit. A value of None is skipped.
        figure: The figure matched. The default is life expectancy at birth.
        extended: Use the model tables that reach a life expectancy of 100, not 80.

    >>> found = timser("cd-west", "male", [("1990", 50), ("2000", None), ("2010", 60)])
    >>> [(one.label, round(one.table.ex[0])) for one in found]
    [('1990', 50), ('2010', 60)]
    """
    family = family_of(model, sex, extended)
    given = [(label, value) for label, value in series if value is not None]
    if not 1 <= len(given) <= _MOST_IN_TIME:
        raise PopbridgeError(
            f"`series=` must have 1 to {_MOST_IN_TIME} values, not {len(given)}", code="wrong-length"
        )
    found, faults = [], []
    for label, value in given:
        try:
            level = matched_level(family, value, figure, model, extended)
            found.append(Matched(value, family.table(level), label))
        except PopbridgeError as error:
            faults.append(Note(str(error), Place(field=label), code=error.faults[0].code))
    if faults:
        raise PopbridgeError(faults)
    return tuple(found)


def cormor(
    sex: str,
    value: float,
    figure: Figure = E0,
    *,
    families: Sequence[str] | None = None,
    extended: bool = False,
) -> CormorResult:
    """The other mortality measures that one figure implies, in each family that can match it.

    MORTPAK's manual does not list the figures shown, so they are our choice.

    Args:
        sex: "male" or "female".
        value: The figure's value: in years, per person, or for l(x) out of 100,000 births.
        figure: The figure matched. The default is life expectancy at birth.
        families: Use only these model families, such as ["cd-west"].
        extended: Use the model tables that reach a life expectancy of 100, not 80.

    >>> round(cormor("female", 0.1, Figure("qx", 0, 5)).figures["cd-west"]["q0_5"], 6)
    0.1
    """
    check_sex(sex)
    figure.check(value)
    tables, refusals = {}, list[Note]()
    for name in chosen_families(families):
        try:
            tables[name] = match(name, sex, value, figure, extended=extended)[0].table
        except PopbridgeError as error:
            refusals += error.faults
    if not tables:
        raise PopbridgeError(refusals)
    figures = {
        name: {key: one.of(table) for key, one in CORRESPONDING.items()} for name, table in tables.items()
    }
    return CormorResult(tables, figures, tuple(beyond_note(len(refusals), extended)))


def matched_level(family: LevelFamily, value: float, figure: Figure, model: Model, extended: bool) -> float:
    figure.check(value)
    try:
        return family.level_for(value, None if figure == E0 else figure.of, f"{figure} of")
    except PopbridgeError as error:
        if not isinstance(model, str):
            raise
        remedy = (
            ""
            if extended
            else f"; the extended tables (`extended=True`) reach a life expectancy of {HIGHEST_E0:g}"
        )
        raise PopbridgeError(f"{model}: {error}{remedy}", code=error.faults[0].code) from error


def _series(value: float, final: float | None, step: float | None) -> list[float]:
    if final is None and step is None:
        return [value]
    if final is None or not step or not all(map(math.isfinite, (value, final, step))):
        raise PopbridgeError(
            "a series needs both `final=` and a `step=` that is not 0", code="missing-argument"
        )
    steps = abs((final - value) / step) + 1e-9
    if steps >= _MOST_IN_SERIES:
        raise PopbridgeError(
            f"a series can have at most {_MOST_IN_SERIES} tables; use a larger `step=`", code=TOO_LARGE
        )
    return [round(value + math.copysign(index * step, final - value), 12) for index in range(int(steps) + 1)]
