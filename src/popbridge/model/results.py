"""What a projection gives: computed by the engine, or kept as a file stored it."""

from collections.abc import Iterable, Mapping

from attrs import field, fields, frozen

from popbridge.demography.names import SEXES
from popbridge.errors import Note, Place, warning
from popbridge.model import ages
from popbridge.model.converters import (
    SAME_ARRAY,
    Array,
    frozen_array,
    naming_faults,
    optional_array,
    year_tuple,
)
from popbridge.model.metadata import MOST_PEOPLE, PERSONS, Axis, Measure, Metadata, about
from popbridge.model.series import Series, SeriesLike
from popbridge.summaries import summarised


def _with_sexes(*names: str) -> tuple[str, ...]:
    return tuple(variant for name in names for variant in (name, *(f"{name}_{sex}" for sex in SEXES)))


STORED_COUNTS = _with_sexes("births", "deaths", "extra_deaths", "net_migration")
STORED_RATES = (
    *("tfr", "sex_ratio_at_birth", "nrr", "mean_age_of_childbearing"),
    *_with_sexes("e0", "e0_without_extra", "imr", "u5mr", "imr_with_extra", "u5mr_with_extra"),
)

STALE = warning(
    "stale-results",
    "the assumptions were changed after these results were saved; `popbridge.run()` computes new results",
    Place(field="results"),
)
_OLD_STALE = "the assumptions were changed after these results were saved; `popbridge run` renews them"


def code_of_old_note(message: object) -> str:
    """Release 0.1 saved no codes. Only this one of its notes decides anything."""
    return STALE.code if message == _OLD_STALE else ""


def note_tuple(notes: Iterable[Note]) -> tuple[Note, ...]:
    return tuple(dict.fromkeys(notes))


def _result_notes(notes: Iterable[Note]) -> tuple[Note, ...]:
    """STALE is known by its code, however a file words it."""
    return note_tuple(STALE if note.code == STALE.code else note for note in notes)


def _indicators(given: Mapping[str, SeriesLike]) -> dict[str, Series]:
    return {name: Series.of(values) for name, values in given.items()}


def _projected(what: str, axis: Axis = "ages", low: float = 0) -> Metadata:
    return about(Measure(f"Projected {what}", PERSONS, low, axis=axis, decimals=0))


@summarised
@frozen(kw_only=True, field_transformer=naming_faults)
class Results:
    """The results of a projection, in persons. Males come first, and ages are those at the end of the step.

    Births, deaths and migrants are listed under the year in which their step ends. Those of the first year
    are estimates for the step before the projection.

    Args:
        years: The rising years of the first axis, within the projection's.
        population: [year, sex, age], by five-year or single ages.
        births: [year]
        deaths: [year, sex, age], from all causes.
        migrants: [year, sex, age], net.
        urban: [year, sex, age], the people in the first of two regions.
        indicators: Name -> `{year: number}`: figures that a file stated, such as `tfr` or `imr` (per 1,000
            births), for just the years that it stated them. They are shown instead of computed ones.
        notes: What was noted when the results were read or computed.

    >>> import popbridge
    >>> results = popbridge.run(popbridge.read("fixtures/example.pjn.json")).results
    >>> results.years[0], round(results.population[0].sum())
    (2020, 13198000)
    """

    years: tuple[int, ...] = field(converter=year_tuple)
    population: Array = field(converter=frozen_array, eq=SAME_ARRAY, metadata=_projected("population"))
    births: Array | None = field(
        default=None, converter=optional_array, eq=SAME_ARRAY, metadata=_projected("births", "none")
    )
    deaths: Array | None = field(
        default=None, converter=optional_array, eq=SAME_ARRAY, metadata=_projected("deaths")
    )
    migrants: Array | None = field(
        default=None,
        converter=optional_array,
        eq=SAME_ARRAY,
        metadata=_projected("migrants", low=-MOST_PEOPLE),
    )
    urban: Array | None = field(
        default=None, converter=optional_array, eq=SAME_ARRAY, metadata=_projected("urban population")
    )
    indicators: dict[str, Series] = field(factory=dict, converter=_indicators)
    notes: tuple[Note, ...] = field(default=(), converter=_result_notes, eq=False)

    @property
    def ages(self) -> range:
        """The first age of each group."""
        return ages.first_ages(self.population.shape[-1])

    @property
    def is_stale(self) -> bool:
        """Whether a file's assumptions were changed by hand after these results were saved."""
        return STALE in self.notes

    @property
    def rural(self) -> Array | None:
        return None if self.urban is None else self.population - self.urban


RESULT_ARRAYS: dict[str, Measure] = {
    one.name: one.metadata[Measure] for one in fields(Results) if one.metadata
}
RESULTS_BY_AGE = tuple(name for name, measure in RESULT_ARRAYS.items() if measure.axis == "ages")
