"""The projection: a description, the years, a method, the assumptions, and perhaps results."""

import operator
from collections.abc import Iterable
from typing import TYPE_CHECKING, cast

from attrs import field, fields, frozen

from popbridge.errors import Note, PopbridgeError
from popbridge.model import checks
from popbridge.model.fields import Method, ProjectionFields
from popbridge.model.history import Lineage, Step
from popbridge.model.quantities import INPUTS, given_quantities, replace_at
from popbridge.model.results import Results
from popbridge.model.series import AgeSeries, Series
from popbridge.model.type_checks import type_faults
from popbridge.summaries import shortened

if TYPE_CHECKING:
    import pandas
    import xarray

__all__ = ["ASSUMPTIONS", "INPUTS", "Method", "Projection"]

ASSUMPTIONS = ("first_year", "final_year", "method", *INPUTS)
_assumptions_of = operator.attrgetter(*ASSUMPTIONS)
# All that a history answers for. The parts come first.
state_of = operator.attrgetter(
    "parts",
    *ASSUMPTIONS,
    "base_date",
    "title",
    "country_code",
    "region_name",
    "region_code",
    "area_code",
    "results",
    "history",
)


@frozen(kw_only=True, repr=False)
class Projection(ProjectionFields):
    """A population projection. It is checked when it is made, and the error lists every fault.

    If you change an assumption with `attrs.evolve`, the copy has no results, because they would be wrong.

    Args:
        title: Any text.
        country_code: The numeric ISO 3166 code, as a whole number.
        region_name: The name of a part of the country.
        region_code: That part's number, as Spectrum needs it.
        area_code: That part's code as text, with its letters and leading zeros, such as "MW101" or "007".
        first_year: The year of `population`, from 1000.
        final_year: The last year projected, at most 500 years on and no later than 3000.
        base_date: The day of the first year on which people are counted. Later years have the same day.
        method: `calendar`, `midyear`, `demproj4` or `five-year`.
        scale: `units`, `thousands` or `millions`: the unit of counts in files. Here they are always persons.
        sources: A source note for each input, by any name.
        population: The first year's persons by sex and age.
        fertility: A `Fertility`.
        mortality: A `Mortality`. A run needs this, `population` and `fertility`.
        migration: A `Migration`, or None for a closed population.
        extra_deaths: Deaths a year from outside the life table, such as AIDS, in persons by sex and age.
        urban: A split in two regions.
        parts: The projections that went into a sum. A changed assumption empties this.
        original_parts: If a sum, or a sum within it, was changed afterwards: the projections that were first
            summed. They are used to find people who would be counted twice.
        history: The steps that made it. Each has its `operation`, `arguments` and `inputs`.
        notes: What was noted when the projection was read or made.
        results: Stored or computed `Results`.
        carried: The bytes of the file that it came from, so that its other content can be written back.

    >>> import popbridge
    >>> projection = popbridge.Projection(
    ...     first_year=2020,
    ...     final_year=2030,
    ...     population=popbridge.Population([1000] * 17, [1000] * 17),
    ...     fertility=popbridge.Fertility({2020: 4, 2030: 3}),
    ...     mortality=popbridge.Mortality(popbridge.SexSeries(60, 65), "cd-west"),
    ... )
    >>> popbridge.run(projection).results.population.shape
    (11, 2, 81)
    """

    # The assumptions and results of the projection that this one was copied from.
    _origin: tuple[tuple[object, ...], Results | None] | None = field(default=None, eq=False, alias="_origin")
    _lineage: Lineage | None = field(default=None, eq=False, alias="_lineage")

    def __attrs_post_init__(self) -> None:
        if faults := list(type_faults(self)):
            raise PopbridgeError(faults)
        old_assumptions, old_results = self._origin or ((), None)
        edited = _assumptions_of(self) != old_assumptions
        if edited and self.results is old_results:
            object.__setattr__(self, "results", None)
        if edited and self._lineage and self._lineage.state[0] == self.parts:
            _disown_parts(self)
        faults = checks.description_faults(self)
        if edited:
            faults += checks.assumption_faults(self)
        if self.results is not old_results and not faults:
            faults += checks.result_faults(self)
        if faults:
            raise PopbridgeError(faults)
        if edited or any(map(operator.is_not, _assumptions_of(self), old_assumptions)):
            self._date_lists()
        object.__setattr__(self, "_origin", (_assumptions_of(self), self.results))

    def _date_lists(self) -> None:
        """So that `tfr[2030]` works on a series that was given as a plain list."""
        for quantity, given in given_quantities(self):
            if isinstance(given, Series | AgeSeries) and given.is_listed:
                name, _, rest = quantity.path.partition(".")
                dated = given.starting_in(self.first_year)
                if dated is not given:
                    whole = replace_at(getattr(self, name), rest, dated) if rest else dated
                    object.__setattr__(self, name, whole)

    def to_pandas(self) -> "pandas.DataFrame":
        """The results as a DataFrame: year, sex, age, population, and deaths and migrants where known."""
        from popbridge.model import adapters

        return adapters.to_pandas(self.results)

    def to_xarray(self) -> "xarray.Dataset":
        """The results as a Dataset over year, sex and age."""
        from popbridge.model import adapters

        dataset: xarray.Dataset = adapters.to_xarray(self.results, self.title)
        return dataset

    def _repr_html_(self) -> str:
        from popbridge.model import description

        return description.as_html(self)

    def __repr__(self) -> str:
        title, held = shortened(repr(self.title)), "with" if self.results else "without"
        return f"<Projection {title}, {self.first_year}-{self.final_year}, {self.method}, {held} results>"


if TYPE_CHECKING:

    class ProjectionWithResults(Projection):
        """Tells a type checker that `results` is not None. When the program runs, it is just `Projection`."""

        results: Results

else:
    ProjectionWithResults = Projection


def known_to_have_results(projection: Projection) -> ProjectionWithResults:
    assert projection.results is not None
    return cast(ProjectionWithResults, projection)


_FIELDS = tuple(one.name for one in fields(ProjectionFields))


def _unchecked_copy(projection: Projection) -> Projection:
    copy, put = object.__new__(Projection), object.__setattr__
    for name in (*_FIELDS, "_origin", "_lineage"):
        put(copy, name, getattr(projection, name))
    put(copy, "sources", dict(projection.sources))
    return copy


def with_unchecked_results(projection: Projection, results: Results, notes: tuple[Note, ...]) -> Projection:
    """A copy that skips the checks, which its assumptions have passed. The caller answers for the rest."""
    copy, put = _unchecked_copy(projection), object.__setattr__
    put(copy, "results", results)
    put(copy, "notes", notes)
    put(copy, "_origin", (_assumptions_of(projection), results))
    return copy


def with_history(
    projection: Projection, history: Iterable[Step], reading: Step | None = None, copy_format: str = ""
) -> Projection:
    """A copy of which `history` is known to be true. The other arguments are those of its `Lineage`."""
    copy = _unchecked_copy(projection)
    object.__setattr__(copy, "history", tuple(history))
    object.__setattr__(copy, "_lineage", Lineage(state_of(copy), reading, copy_format))
    return copy


def lineage_of(projection: Projection) -> Lineage | None:
    return projection._lineage


def as_former_sum(projection: Projection) -> Projection:
    """A copy that no longer says that it is the sum of its parts."""
    _disown_parts(copy := _unchecked_copy(projection))
    return copy


def sum_title(count: int) -> str:
    """The title of a sum that was given none."""
    return f"Sum of {count} projections"


def _disown_parts(new: Projection) -> None:
    if new.parts:
        # A sum of sums has more parts than its title counts.
        if new.title in map(sum_title, range(len(new.parts) + 1)):
            object.__setattr__(new, "title", f"Changed from a sum of {len(new.parts)} projections")
        object.__setattr__(new, "original_parts", new.counted_parts)
        object.__setattr__(new, "parts", ())
        if "aggregate" in new.sources:
            new.sources["aggregate"] = "First a sum of projections, and changed afterwards."


def notes_that_outlive_results(projection: Projection) -> tuple[Note, ...]:
    """Without what was said of its results, or of their absence."""
    return tuple([note for note in projection.notes if note.place.field != "results"])
