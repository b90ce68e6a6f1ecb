"""What a projection gives: computed by the engine, or kept as a file stored it."""

from collections.abc import Iterable, Mapping

from attrs import field, frozen

from popbridge.errors import Note, Place, warning
from popbridge.model import ages
from popbridge.model.series import SAME_ARRAY, SEXES, Array, Series, frozen_array, optional_array, year_tuple


def _with_sexes(*names: str) -> tuple[str, ...]:
    return tuple(variant for name in names for variant in (name, *(f"{name}_{sex}" for sex in SEXES)))


STORED_COUNTS = _with_sexes("births", "deaths", "extra_deaths", "net_migration")
STORED_RATES = (
    *("tfr", "sex_ratio_at_birth", "nrr", "mean_age_of_childbearing"),
    *_with_sexes("e0", "e0_without_extra", "imr", "u5mr", "imr_with_extra", "u5mr_with_extra"),
)

STALE = warning(
    "stale-results",
    "the assumptions were changed after these results were saved; `popbridge.run()` renews them",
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


def _indicators(given: Mapping[str, Series | Mapping[int, float]]) -> dict[str, Series]:
    return {name: Series.of(values) for name, values in given.items()}


@frozen(kw_only=True)
class Results:
    """Arrays run [year, sex, age], in persons, by age at the end of the step.

    A flow stands under the year in which its step ends; the first year's is an estimate for the step before
    the projection. `deaths` are from all causes.
    `indicators` are figures that a file stated, for just the years that it stated them. They take the
    place of derived ones.
    """

    years: tuple[int, ...] = field(converter=year_tuple)
    population: Array = field(converter=frozen_array, eq=SAME_ARRAY)
    births: Array | None = field(default=None, converter=optional_array, eq=SAME_ARRAY)
    deaths: Array | None = field(default=None, converter=optional_array, eq=SAME_ARRAY)
    migrants: Array | None = field(default=None, converter=optional_array, eq=SAME_ARRAY)
    urban: Array | None = field(default=None, converter=optional_array, eq=SAME_ARRAY)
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
