"""Survival and fertility by age, interpolated between two given schedules (Rees 1984, section 4.2)."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from attrs import evolve, frozen

from popbridge.engine.mortality import life_expectancies
from popbridge.engine.periods import period_means
from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.formats.reading import as_projection
from popbridge.io.files import StrPath
from popbridge.io.grid.options import NO_OPTIONS, TableOptions, refuse_options
from popbridge.model import SEXES, AgeSeries, Array, Fertility, Mortality, Projection, SexAgeSeries, SexSeries
from popbridge.model.ages import age_width
from popbridge.summaries import summarised
from popbridge.tables import TableSource, read_columns

# Two schedules, each under its level.
Pair = Mapping[float, Sequence[float]]


@summarised
@frozen(kw_only=True)
class SchedulePairs:
    """Survival ratios under their life expectancy, and fertility rates (on one scale) under their TFR."""

    male: Pair | None = None
    female: Pair | None = None
    fertility: Pair | None = None


def read_schedules(
    path: TableSource, notes: list[Note] | None = None, options: TableOptions = NO_OPTIONS
) -> SchedulePairs:
    """Pairs of schedules from a table.

    Args:
        path: A path or a DataFrame with the columns `schedule` (male, female or fertility), `level` (life
            expectancy in years, or TFR), `age` (a group's first) and `value` (survival ratio or rate).
        notes: A list that receives the notes on reading it.
        options: The sheet, area, unit, decimal mark or encoding to read a table with.

    >>> min(read_schedules("fixtures/minimal/india-schedules.csv").male)
    49.1
    """
    table = read_columns(path, options, required=["schedule", "level", "age", "value"])
    pairs: dict[str, dict[float, list[float]]] = defaultdict(lambda: defaultdict(list))
    ages: dict[tuple[str, float], list[float]] = defaultdict(list)
    figures = (table.numbers(name).tolist() for name in ("level", "age", "value"))
    for row, (kind, level, age, value) in enumerate(
        zip(map(str.lower, table.text("schedule")), *figures, strict=True)
    ):
        if kind not in (*SEXES, "fertility"):
            raise PopbridgeError(
                f"{kind!r} is not male, female or fertility",
                table.place(row, "schedule"),
                code="unknown-name",
            )
        pairs[kind][level].append(value)
        ages[kind, level].append(age)
    for (kind, level), given in ages.items():
        first = 0 if kind in SEXES else 15 if len(given) in (7, 35) else 10
        if not any(given == list(range(first, first + width * len(given), width)) for width in (1, 5)):
            raise PopbridgeError(
                f"the ages of the {kind} schedule at {level:g} must rise from {first} by 1 or by 5",
                table.place(),
                code="ages-incomplete",
            )
    if notes is not None:
        notes += table.notes
    return SchedulePairs(**{kind: dict(pair) for kind, pair in pairs.items()})


def between_schedules(
    projection: Projection | StrPath,
    pairs: SchedulePairs | TableSource,
    *,
    options: TableOptions = NO_OPTIONS,
) -> Projection:
    """The projection with each year's schedules placed between two, by its life expectancy and TFR.

    Interpolated ratios do not give exactly the life expectancy that placed them; a note says how far.

    Args:
        projection: A projection, or its path.
        pairs: `SchedulePairs`, or a table as `read_schedules` takes it.
        options: The sheet, area, unit, decimal mark or encoding to read a table with.

    >>> india = between_schedules("fixtures/minimal/india.pjn.json", "fixtures/minimal/india-schedules.csv")
    >>> round(float(india.mortality.survival.female.values[1, 0]), 4)
    0.8698
    """
    notes: list[Note] = []
    projection = as_projection(projection)
    if isinstance(pairs, SchedulePairs):
        refuse_options(options, "pairs")
    else:
        pairs = read_schedules(pairs, notes, options)
    mortality, fertility = projection.mortality, projection.fertility
    if pairs.male is not None or pairs.female is not None:
        mortality = _mortality(projection, pairs, notes)
    if pairs.fertility is not None:
        fertility = _fertility(projection, pairs.fertility, notes)
    return evolve(projection, mortality=mortality, fertility=fertility, notes=(*projection.notes, *notes))


def _mortality(projection: Projection, pairs: SchedulePairs, notes: list[Note]) -> Mortality:
    mortality, years = projection.mortality, projection.years
    levels = life_expectancies(mortality, years) if mortality else None
    if mortality is None or levels is None:
        raise PopbridgeError(
            "the projection needs a life expectancy, to interpolate between the survival schedules",
            Place(field="mortality"),
            code="missing-assumption",
        )
    if pairs.male is None or pairs.female is None:
        raise PopbridgeError(
            "survival schedules are needed for both sexes", Place(field="mortality"), code="missing-value"
        )
    by_sex = []
    for index, (sex, pair) in enumerate(zip(SEXES, (pairs.male, pairs.female), strict=True)):
        place = Place(field=f"mortality.survival.{sex}")
        given = _checked(pair, place)
        # Five-year ratios hold for a whole step, so they follow its mean life expectancy.
        step = projection.step if age_width(given[1].shape[-1] - 1) == 5 else 1
        ratios = _between(*given, period_means(levels[:, index], step), place, notes)
        for row in np.flatnonzero(((ratios < 0) | (ratios > 1)).any(axis=1)):
            raise PopbridgeError(
                f"the two schedules give a survival ratio outside 0 to 1 in {years[row * step]}; "
                "choose one with a lower life expectancy than the projection's, and one with a higher",
                place,
                code="no-solution",
            )
        by_sex.append(AgeSeries(ratios, years[::step]))
    stated = SexSeries.from_array(levels, years) if mortality.gains else mortality.life_expectancy
    return Mortality(life_expectancy=stated, survival=SexAgeSeries(*by_sex))


def _fertility(projection: Projection, pair: Pair, notes: list[Note]) -> Fertility:
    fertility, years, place = projection.fertility, projection.years, Place(field="fertility.pattern")
    if fertility is None:
        raise PopbridgeError(
            "the projection needs a TFR, to interpolate between the fertility schedules",
            Place(field="fertility"),
            code="missing-assumption",
        )
    levels, schedules = _checked(pair, place)
    rates = _between(levels, schedules, fertility.tfr.dense(years), place, notes)
    negative = (rates < 0).any(axis=1)
    if negative.any():
        message = f"the two schedules give negative rates, first in {years[negative.argmax()]}"
        share = (-rates.clip(max=0).sum(axis=1) / np.abs(rates).sum(axis=1).clip(min=1e-300)).max()
        message += f". They were set to zero, which moves up to {share:.1%} of the births to other ages"
        message += "; choose schedules whose TFRs are nearer to the projection's"
        notes.append(warning("negative-rates-zeroed", message, place))
    return evolve(fertility, pattern=AgeSeries(rates.clip(min=0), years))


def _checked(pair: Pair, place: Place) -> tuple[Array, Array]:
    if len(pair) != 2 or len({len(values) for values in pair.values()}) != 1:
        raise PopbridgeError(
            "expected two schedules of one length, at two different levels", place, code="wrong-length"
        )
    levels = np.array(sorted(pair), dtype=float)
    schedules = np.array([pair[level] for level in sorted(pair)], dtype=float)
    if not (np.isfinite(levels).all() and np.isfinite(schedules).all() and (schedules >= 0).all()):
        raise PopbridgeError(
            "the levels and the schedules must be numbers, and not negative", place, code="out-of-range"
        )
    return levels, schedules


def _between(levels: Array, schedules: Array, wanted: Array, place: Place, notes: list[Note]) -> Array:
    low, high = levels
    if wanted.min() < low or wanted.max() > high:
        message = (
            f"the projection's level runs from {wanted.min():.4g} to {wanted.max():.4g}, so the schedules at "
            f"{low:g} and {high:g} were extrapolated; choose two schedules that cover the whole range"
        )
        notes.append(warning("schedules-extended", message, place))
    weights = ((wanted - low) / (high - low))[:, None]
    return np.asarray((1 - weights) * schedules[0] + weights * schedules[1])
