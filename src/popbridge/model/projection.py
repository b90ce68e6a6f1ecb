"""The projection: a description, the years, a method, the assumptions, and perhaps results."""

import operator
from datetime import date
from typing import Any, Literal

from attrs import field, frozen

from popbridge.errors import Note, PopbridgeError
from popbridge.model import checks
from popbridge.model.assumptions import Fertility, Migration, Mortality, Population, Urban
from popbridge.model.results import Results, note_tuple
from popbridge.model.scales import Scale
from popbridge.model.series import SexAgeSeries

Method = Literal["calendar", "midyear", "demproj4", "five-year"]

INPUTS = ("population", "fertility", "mortality", "migration", "extra_deaths", "urban")
ASSUMPTIONS = ("first_year", "final_year", "method", *INPUTS)
_assumptions_of = operator.attrgetter(*ASSUMPTIONS)


@frozen
class Part:
    """One projection that went into a sum."""

    name: str
    sha256: str
    title: str = ""
    country_code: int | None = None
    region_name: str | None = None
    region_code: int | None = None


@frozen
class Carried:
    """The bytes of the file that a projection came from, for that format's writer to put back.

    `description` says what they hold beyond the projection, and is empty if that is nothing.
    """

    format: str
    files: tuple[bytes, ...] = field(repr=False)
    description: str


@frozen(kw_only=True, repr=False)
class Projection:
    """A population projection. It checks itself when it is made, and raises with every fault.

    A copy made by `attrs.evolve` with a changed assumption loses the results, which no longer follow.
    """

    title: str = ""
    country_code: int | None = None
    region_name: str | None = None
    region_code: int | None = None
    first_year: int
    final_year: int
    base_date: date | None = None
    method: Method = "calendar"
    scale: Scale = "units"
    sources: dict[str, str] = field(factory=dict)
    population: Population | None = None
    fertility: Fertility | None = None
    mortality: Mortality | None = None
    migration: Migration | None = None
    extra_deaths: SexAgeSeries | None = None
    urban: Urban | None = None
    parts: tuple[Part, ...] = ()
    notes: tuple[Note, ...] = field(default=(), converter=note_tuple, eq=False)
    results: Results | None = None
    carried: Carried | None = field(default=None, eq=False)
    # The assumptions and results of the projection that this one was copied from.
    _origin: tuple[tuple[object, ...], Results | None] | None = field(default=None, eq=False, alias="_origin")

    def __attrs_post_init__(self) -> None:
        assumptions = _assumptions_of(self)
        old_assumptions, old_results = self._origin or (None, None)
        edited = assumptions != old_assumptions
        if edited and self.results is old_results:
            object.__setattr__(self, "results", None)
        faults = checks.description_faults(self)
        if edited:
            faults += checks.assumption_faults(self)
        if self.results is not old_results and not faults:
            faults += checks.result_faults(self)
        if faults:
            raise PopbridgeError(faults)
        object.__setattr__(self, "_origin", (assumptions, self.results))

    @property
    def years(self) -> range:
        return range(self.first_year, self.final_year + 1)

    @property
    def step(self) -> int:
        """The years in one step of the method."""
        return 5 if self.method == "five-year" else 1

    @property
    def can_run(self) -> bool:
        """False where a file gave only results."""
        return not (self.population is None or self.fertility is None or self.mortality is None)

    @property
    def all_notes(self) -> tuple[Note, ...]:
        """The notes on the projection, then those on its results."""
        return self.notes + (self.results.notes if self.results else ())

    def to_pandas(self) -> Any:
        """The results as a DataFrame: year, sex, age, population, and deaths and migrants where known."""
        from popbridge.model.adapters import to_pandas

        return to_pandas(self.results)

    def to_xarray(self) -> Any:
        """The results as a Dataset over year, sex and age."""
        from popbridge.model.adapters import to_xarray

        return to_xarray(self.results, self.title)

    def _repr_html_(self) -> str:
        from popbridge.model.description import as_html

        return as_html(self)

    def __repr__(self) -> str:
        held = "with" if self.results else "without"
        return (
            f"<Projection {self.title!r}, {self.first_year}-{self.final_year}, {self.method}, {held} results>"
        )
