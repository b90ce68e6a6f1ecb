"""Net migration and life expectancy as they hold, shown in place of what was given for them.

Migrants by age and survival ratios decide these two, so the given series may be absent, or only a part.
It is kept as text, and comes back when the file is read.
"""

from contextlib import suppress

import numpy as np

from popbridge.changes.migration import net_migration_in_force
from popbridge.changes.mortality import STATED_GAP, implied_life_expectancies
from popbridge.errors import Note, Place, PopbridgeError, warning
from popbridge.formats._tabular.settings import Setting, Settings
from popbridge.model import SEXES, Array, Projection, Series, SexSeries
from popbridge.model.quantities import replace_at, value_at

NONE = "none"
NET_MIGRATION, LIFE_EXPECTANCY = "net_migration", "life_expectancy"
PATHS = {NET_MIGRATION: "migration.net", LIFE_EXPECTANCY: "mortality.life_expectancy"}
_DECIDED_BY = {
    NET_MIGRATION: ("migration.counts", "migration.rates"),
    LIFE_EXPECTANCY: ("mortality.survival",),
}
_CONSTANT, _LISTED = "constant", "listed"
_LONGEST_LIFE = 120


def is_decided_elsewhere(projection: Projection, name: str) -> bool:
    return any(value_at(projection, path) for path in _DECIDED_BY[name])


def with_values_in_force(projection: Projection) -> tuple[Projection, dict[str, Setting]]:
    """A projection to take the tables from, and the settings that hold what its tables replace."""
    shown, kept = projection, {}
    for name, path in PATHS.items():
        if is_decided_elsewhere(projection, name) and (values := _in_force(projection, name)) is not None:
            shown = replace_at(shown, path, SexSeries.from_array(values, projection.years))
            for sex in SEXES:
                kept[f"form.{name}.{sex}"] = series_text(
                    value_at(projection, f"{path}.{sex}"), projection.years
                )
    return shown, dict(kept)


def _in_force(projection: Projection, name: str) -> Array | None:
    """[year, sex], or None where the given series is to be shown."""
    if name == NET_MIGRATION:
        return net_migration_in_force(projection)
    assert projection.mortality is not None
    stated = projection.mortality.life_expectancy
    implied = implied_life_expectancies(projection.mortality, projection.years)
    is_stated = stated is not None and np.abs(stated.dense(projection.years) - implied).max() <= STATED_GAP
    return implied if (implied <= _LONGEST_LIFE).all() and not is_stated else None


def with_given_values(typed: Projection, settings: Settings, notes: list[Note]) -> Projection:
    """The projection that was read, with the given series back in place of those shown."""
    projection = typed
    for name, path in PATHS.items():
        if f"form.{name}.male" not in settings.texts:
            continue
        is_decided, is_shown = is_decided_elsewhere(typed, name), value_at(typed, path) is not None
        if is_decided and is_shown:
            male, female = (saved_series(settings, f"form.{name}.{sex}") for sex in SEXES)
            projection = replace_at(projection, path, male and female and SexSeries(male, female))
        elif name == NET_MIGRATION and (is_decided or is_shown):
            message = (
                "the net migration totals were deleted, but the migrants by age are still used"
                if is_decided
                else "the migrants by age were deleted, but the net migration totals are still used"
            )
            # Rates need a run to give their size, and an edit may have made that impossible.
            with suppress(PopbridgeError):
                most = np.abs(net_migration_in_force(projection).sum(axis=1)).max()
                message += f" (up to {most:,.0f} net migrants a year)"
            message += "; for no migration, set the net migration to 0"
            notes.append(warning("cleared-but-counted", message, Place(field=path)))
    return projection


def series_text(series: Series | None, years: range) -> str:
    if series is None:
        return NONE
    if series.is_constant:
        return f"{_CONSTANT} {float(series.values)!r}"
    pairs = zip(series.years or years, series.values.tolist(), strict=True)
    return " ".join([_LISTED] * (series.years is None) + [f"{year}={value!r}" for year, value in pairs])


def saved_series(settings: Settings, key: str) -> Series | None:
    """What `series_text` wrote. A list stays dated if the years were edited."""
    words = [word.replace(",", ".") for word in settings.words(key)]
    if words in ([], [NONE]):
        return None
    try:
        if words[0] == _CONSTANT:
            return Series(float(words[1]))
        pairs = (word.split("=") for word in words if word != _LISTED)
        series = Series.of({int(year): float(value) for year, value in pairs})
        assert series.years is not None
        is_whole = (series.years[0], series.years[-1]) == tuple(
            map(settings.value, ("first_year", "final_year"))
        )
    except (ValueError, OverflowError, IndexError) as error:
        message = f"the setting {key} is damaged"
        raise PopbridgeError(message, settings.places[key], code="damaged-file") from error
    return Series(series.values) if words[0] == _LISTED and is_whole else series
