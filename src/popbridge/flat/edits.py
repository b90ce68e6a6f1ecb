"""Edits made in a spreadsheet must take effect: old results and old survival ratios may not outlive them."""

import numpy as np
from attrs import evolve

from popbridge.demography.survival import life_expectancy, with_life_expectancy
from popbridge.engine.periods import period_means
from popbridge.errors import Note, Place, PopbridgeError
from popbridge.flat.settings import Setting, Settings
from popbridge.model import SEXES, Array, Mortality, Projection, SexAgeSeries
from popbridge.model.ages import age_width
from popbridge.model.checks import MODEL_LIFE_EXPECTANCIES
from popbridge.model.checksum import assumptions_checksum

_DECIMALS = 5
_NONE = "none"


def edit_checks(projection: Projection) -> dict[str, Setting]:
    """What a reader needs in order to see what was edited."""
    checks: dict[str, Setting] = {"check.assumptions": _stamp(projection)}
    mortality = projection.mortality
    if mortality and mortality.survival:
        checks["check.model"] = _model_name(mortality)
        for sex in SEXES:
            stated = getattr(mortality.life_expectancy, sex, None)
            pairs = zip(projection.years, stated.dense(projection.years), strict=True) if stated else ()
            text = " ".join(f"{year}={value:.{_DECIMALS}f}" for year, value in pairs)
            checks[f"check.life_expectancy.{sex}"] = text or _NONE
    return checks


def _stamp(projection: Projection) -> str:
    """It starts with a word, or a spreadsheet might take it for a number."""
    return f"sum {assumptions_checksum(projection)} {projection.first_year} {projection.final_year}"


def _model_name(mortality: Mortality) -> str:
    return mortality.model if isinstance(mortality.model, str) else _NONE


def why_results_are_stale(projection: Projection, settings: Settings) -> str | None:
    saved = settings.words("check.assumptions")
    if not saved:
        return (
            "there is no check.assumptions to tie the results to the inputs" if projection.can_run else None
        )
    if saved != _stamp(projection).split():
        return "the inputs were edited, or rounded, after the results were made"
    return None


def with_mortality_edits(projection: Projection, settings: Settings, notes: list[Note]) -> Projection:
    """Survival ratios decide a projection, so bring them in line with any edited life expectancy."""
    mortality, years = projection.mortality, projection.years
    if not (mortality and mortality.survival):
        return projection
    model = _model_name(mortality)
    if model != _NONE and settings.words("check.model") not in ([], [model]):
        raise PopbridgeError(
            f"the model life table was changed to {model}, but the survival ratios decide the results; "
            "delete them to use the model, or undo the change",
            settings.places["mortality.model"],
        )
    if mortality.life_expectancy is None:
        return projection
    target = mortality.life_expectancy.dense(years)
    edited = np.stack([_edited(target[:, i], sex, years, settings) for i, sex in enumerate(SEXES)], axis=1)
    if not edited.any():
        return projection
    ratios = mortality.survival.dense(years)
    width = age_width(ratios.shape[-1] - 1)
    if width == 5:
        # Only each period's last row is used, and it stands for the whole period.
        target[::5], edited[::5] = period_means(target, 5), period_means(edited.astype(float), 5) > 0
    ratios[edited] = with_life_expectancy(ratios[edited], target[edited], width)
    place = Place(field="mortality.life_expectancy")
    low, high = MODEL_LIFE_EXPECTANCIES
    reached = np.abs(life_expectancy(ratios, width) - target) < 1e-6
    missed = edited & ~(reached & (low <= target) & (target <= high))
    for row, sex in np.argwhere(missed)[:1].tolist():
        wanted = f"a {SEXES[sex]} life expectancy of {target[row, sex]:g} in {years[row]}"
        raise PopbridgeError(
            f"the survival ratios cannot be scaled to give {wanted} (the limits are {low} and {high})", place
        )
    rows = np.flatnonzero(edited.any(axis=1))
    message = (
        f"life expectancy was edited in {len(rows)} year(s), first in {years[rows[0]]}; "
        "the death rates behind those years' survival ratios were scaled to give it"
    )
    notes.append(Note(message, place))
    return evolve(projection, mortality=evolve(mortality, survival=SexAgeSeries.from_array(ratios, years)))


def _edited(stated: Array, sex: str, years: range, settings: Settings) -> np.typing.NDArray[np.bool_]:
    key = f"check.life_expectancy.{sex}"
    words = settings.words(key)
    if words in ([], [_NONE]):
        return np.full(len(years), bool(words))
    try:
        saved = {int(year): float(value.replace(",", ".")) for year, value in (w.split("=") for w in words)}
        before = np.interp(years, list(saved), list(saved.values()))
    except (ValueError, OverflowError) as error:
        raise PopbridgeError(f"{key} is damaged", settings.places[key]) from error
    edited: np.typing.NDArray[np.bool_] = np.abs(stated - before) > 10.0**-_DECIMALS
    return edited
