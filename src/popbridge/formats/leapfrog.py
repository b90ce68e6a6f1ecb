"""The parameters of leapfrog's `DemographicProjection` configuration, as a dictionary or an HDF5 file.

Extra deaths are left out, because leapfrog's HIV models compute their own. The open age group becomes 80+,
fertility is limited to ages 15-49, and migration rates become numbers of migrants. The `demproj4` and
`five-year` methods are converted to a method that leapfrog has. leapfrog ignores migrants at an age that has
no residents, and it allows negative counts.
"""

import io
from typing import Any

import numpy as np
from attrs import evolve

from popbridge.changes.single_years import in_single_years
from popbridge.changes.year_labels import dated_by_method, yearly_methods_for
from popbridge.engine.cohort import arrivals, project
from popbridge.engine.fertility import MOTHER_AGES
from popbridge.engine.schedules import Schedules, schedules_of
from popbridge.errors import Note, Place, PopbridgeError, missing_extra, warning
from popbridge.formats.declaration import Format, Target
from popbridge.io.source import Source
from popbridge.model import Array, Projection

_OPEN_AGE = 80
_MOTHERS = slice(15 - MOTHER_AGES.start, 50 - MOTHER_AGES.start)
# leapfrog asks for these in every configuration, and uses them only in its HIV models.
_HIV_STEPS_A_YEAR = 10


def leapfrog_parameters(projection: Projection, notes: list[Note] | None = None) -> dict[str, Any]:
    """The dictionary for `leapfrog_py.run_model(parameters, "DemographicProjection", years)`.

    The arrays have the axes [age, sex, year], with the projection's own years and reference date. Extra
    deaths are left out, because leapfrog's HIV models compute AIDS deaths themselves. If you pass a list as
    `notes`, a note is added to it for each input that had to be converted or left out.
    """
    notes = [] if notes is None else notes
    projection = in_single_years(projection, _OPEN_AGE, notes, yearly_methods_for(projection))
    schedules = schedules_of(projection)
    notes += schedules.notes
    extra = schedules.extra_deaths
    if extra is not None and extra.any():
        message = (
            f"{extra[1:].sum():,.0f} AIDS and other extra deaths are left out, because leapfrog's HIV "
            "models compute their own; to include them in the death rates, use "
            "`popbridge.edit(extra_deaths_as_rates=True)` first"
        )
        notes.append(
            warning("extra-deaths-left-out", message, Place(field="extra_deaths"), sizes=[extra[1:].sum()])
        )
    arrays = {
        "basepop": schedules.base,
        "Sx": schedules.survival,
        # leapfrog takes migrants by their age at the end of the year.
        "netmigr_adj": arrivals(schedules)[0],
        "asfr": _rates_15_to_49(schedules.fertility, notes),
        "tfr": schedules.fertility.sum(axis=1),
        "births_sex_prop": schedules.sex_shares,
    }
    return {name: np.array(values, order="C").T for name, values in arrays.items()} | {
        "projection_start_year": projection.first_year,
        "projection_period": projection.method,
        "t_ART_start": len(projection.years),
        "hts_per_year": _HIV_STEPS_A_YEAR,
    }


def _rates_15_to_49(rates: Array, notes: list[Note]) -> Array:
    kept = rates[:, _MOTHERS].copy()
    younger, older = rates[:, : _MOTHERS.start].sum(axis=1), rates[:, _MOTHERS.stop :].sum(axis=1)
    if younger.any() or older.any():
        kept[:, 0] += younger
        kept[:, -1] += older
        share = np.max((younger + older) / np.maximum(rates.sum(axis=1), np.finfo(float).tiny))
        message = (
            "leapfrog has fertility only at ages 15-49, so the rates at other ages (up to "
            f"{100 * share:.2g}% of a year's TFR) were added to ages 15 and 49; expect the same TFR from "
            "leapfrog, but slightly different births"
        )
        notes.append(
            warning("fertility-ages-moved", message, Place(field="fertility.pattern"), sizes=[share])
        )
    return kept


def _note_empty_ages(schedules: Schedules, notes: list[Note]) -> None:
    """leapfrog turns migrants into rates and has no floor, so it cannot follow us where people run out."""
    outcome = project(evolve(schedules, extra_deaths=None))
    arrived = arrivals(schedules)[1][1:]
    into_no_one = (arrived != 0) & np.isclose(outcome.population[1:], arrived, rtol=1e-12, atol=0)
    if outcome.trimmed is not None or into_no_one.any():
        people = np.abs(arrived[into_no_one]).sum()
        people += 0 if outcome.trimmed is None else np.abs(outcome.trimmed).sum()
        message = (
            f"about {people:,.0f} migrants arrive at ages that have no residents, or leave ages that have "
            "too few, and leapfrog drops those migrants or gives negative counts; check the migrants by age"
        )
        notes.append(warning("migrants-without-residents", message, Place(field="migration"), sizes=[people]))


def _write(projection: Projection, target: Target, notes: list[Note]) -> bytes:
    try:
        import h5py
    except ImportError as error:
        raise missing_extra("a leapfrog file", "leapfrog") from error
    if len(projection.years) == 1:
        message = "leapfrog cannot load a projection of one year; extend the final year"
        raise PopbridgeError(message, code="format-cannot-hold")
    projection = dated_by_method(projection, notes)
    parameters = leapfrog_parameters(projection, notes)
    _note_empty_ages(
        schedules_of(in_single_years(projection, _OPEN_AGE, [], yearly_methods_for(projection))), notes
    )
    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as file:
        for name, value in parameters.items():
            # leapfrog's reader reverses the axes, and expects a single value as a list of one.
            data = value.T if isinstance(value, np.ndarray) else [value]
            file.create_dataset(name, data=data, track_times=False)
    return buffer.getvalue()


def _detect(source: Source) -> bool:
    return source.data.startswith(b"\x89HDF\r\n\x1a\n")


FORMAT = Format(
    name="leapfrog",
    extensions=(".h5", ".hdf5"),
    summary="HDF5 parameters for leapfrog's DemographicProjection",
    evidence="leapfrog-py 1.0.20 loads the file, and its projection equals popbridge's.",
    checked=True,
    holds={
        "years",
        "method",
        "population",
        "tfr",
        "fertility_shares",
        "sex_ratio_at_birth",
        "survival",
        "migration",
    },
    detect=_detect,
    write=_write,
    dated_by_method=True,
)
