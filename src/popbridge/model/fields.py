"""The fields of a projection. The checks are derived from them, and `Projection` joins the two."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime
from typing import Any, Literal, Protocol, runtime_checkable

from attrs import field, frozen

from popbridge.errors import Note
from popbridge.model.assumptions import Fertility, Migration, Mortality, Population, Urban
from popbridge.model.converters import naming_faults, optional_code
from popbridge.model.history import Step
from popbridge.model.metadata import PERSONS, Caption, Measure, Scale, about
from popbridge.model.results import Results, note_tuple
from popbridge.model.series import SexAgeSeries
from popbridge.whole_numbers import whole

Method = Literal["calendar", "midyear", "demproj4", "five-year"]
NEEDED_TO_RUN = ("population", "fertility", "mortality")


def _code_text(given: str | None) -> str | None:
    """The checks refuse a number, which has lost any leading zeros."""
    return (given.strip() or None) if isinstance(given, str) else given


@frozen
class Part:
    """One projection that went into a sum: its file's name and checksum, and its own description."""

    name: str
    sha256: str
    title: str = ""
    country_code: int | None = field(default=None, converter=optional_code)
    region_name: str | None = None
    region_code: int | None = field(default=None, converter=optional_code)
    area_code: str | None = field(default=None, converter=_code_text)


@runtime_checkable
class Template(Protocol):
    def accepts(self, projection: Any) -> bool: ...


@frozen
class Carried:
    """The bytes of the file that a projection came from, for that format's writer to put back.

    `description` says what they hold beyond the projection, and is empty if that is nothing. `template`
    says which projections could be written back into that file. `program` wrote it, as in "Spectrum 6.36".
    """

    format: str
    files: tuple[bytes, ...] = field(repr=False)
    description: str
    template: Template | None = field(default=None, repr=False)
    program: str = ""


def _day(given: date | None) -> date | None:
    """pandas spells a day as its midnight. The checks refuse any other time."""
    is_midnight = isinstance(given, datetime) and given.isoformat()[10:] == "T00:00:00"
    return date(given.year, given.month, given.day) if given and is_midnight else given


def _sources(given: Mapping[str, str]) -> dict[str, str]:
    return dict(given.items())


def _parts(given: Iterable[Part]) -> tuple[Part, ...]:
    return tuple(given)


def _steps(given: Iterable[Step]) -> tuple[Step, ...]:
    steps = tuple(given)
    if not all(isinstance(step, Step) for step in steps):
        raise TypeError
    return steps


@frozen(kw_only=True, repr=False, field_transformer=naming_faults)
class ProjectionFields:
    """In the order of the saved files."""

    title: str = field(default="", metadata=about(Caption("Title", topic="title")))
    country_code: int | None = field(
        default=None,
        converter=optional_code,
        metadata=about(Caption("Country code", "The numeric ISO 3166 code.", topic="country_code")),
    )
    region_name: str | None = field(
        default=None, metadata=about(Caption("Region name", "Blank for a whole country.", topic="region"))
    )
    region_code: int | None = field(
        default=None, converter=optional_code, metadata=about(Caption("Region code", topic="region"))
    )
    area_code: str | None = field(
        default=None,
        converter=_code_text,
        metadata=about(Caption("Area code", "The region's code as text, such as MW101 or 007.")),
    )
    first_year: int = field(
        converter=whole,
        metadata=about(Caption("First year", "The year of the first population.", topic="years")),
    )
    final_year: int = field(
        converter=whole,
        metadata=about(
            Caption("Final year", "Past its last given year, each input stays level.", topic="years")
        ),
    )
    base_date: date | None = field(
        default=None, converter=_day, metadata=about(Caption("Base date", topic="base_date"))
    )
    method: Method = field(
        default="calendar", metadata=about(Caption("Method", "How each step is computed.", topic="method"))
    )
    scale: Scale = field(default="units", metadata=about(Caption("Scale", topic="scale")))
    sources: dict[str, str] = field(factory=dict, converter=_sources)
    population: Population | None = field(
        default=None,
        metadata=about(Measure("Population", PERSONS, 0, axis="ages", decimals=0, topic="population")),
    )
    fertility: Fertility | None = None
    mortality: Mortality | None = None
    migration: Migration | None = None
    extra_deaths: SexAgeSeries | None = field(
        default=None,
        metadata=about(Measure("Extra deaths", PERSONS, axis="ages", decimals=1, topic="extra_deaths")),
    )
    urban: Urban | None = None
    parts: tuple[Part, ...] = field(default=(), converter=_parts)
    original_parts: tuple[Part, ...] = field(default=(), converter=_parts, eq=False)
    history: tuple[Step, ...] = field(default=(), converter=_steps, eq=False)
    notes: tuple[Note, ...] = field(default=(), converter=note_tuple, eq=False)
    results: Results | None = None
    carried: Carried | None = field(default=None, eq=False)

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
        return all(getattr(self, name) is not None for name in NEEDED_TO_RUN)

    @property
    def counted_parts(self) -> tuple[Part, ...]:
        """The projections whose people it counts, even if it is no longer their exact sum."""
        return self.original_parts or self.parts

    @property
    def all_notes(self) -> tuple[Note, ...]:
        """The notes on the projection, then those on its results."""
        return self.notes + (self.results.notes if self.results else ())


def whole_code(area: ProjectionFields | Part) -> str | None:
    """The region's code as people write it: the text if there is one, or else the number."""
    return area.area_code or (str(area.region_code) if area.region_code else None)


def code_fields(code: int | str | None) -> dict[str, Any]:
    """`region_code` and `area_code` from one code, such as 7, "007" or "MW101"."""
    if not isinstance(code, str):
        return {"region_code": code, "area_code": None}
    code = code.strip()
    # A Spectrum file has no room for a longer number.
    number = int(code) if code.isdecimal() and len(code) <= 12 else None
    return {"region_code": number, "area_code": None if code == str(number) else code or None}
