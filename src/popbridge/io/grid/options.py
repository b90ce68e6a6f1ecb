"""What the user says about a table, where the file alone does not settle it."""

import datetime
import math
import os
import re
from collections.abc import Callable, Iterable

from attrs import field, frozen

from popbridge.errors import PopbridgeError, argument_named
from popbridge.io.numbers import decimal_mark
from popbridge.model.metadata import SCALES
from popbridge.summaries import summarised
from popbridge.whole_numbers import takes_whole_numbers


def _base_of_rates(given: float | str | None) -> float | None:
    if given is None:
        return None
    try:
        base = float(re.sub(r"[ ,_]|(?<=\d)\.(?=000)", "", given) if isinstance(given, str) else given)
    except ValueError:
        base = math.nan
    if not 1 <= base <= 1e9:
        raise PopbridgeError(
            f"#per= takes a number such as 1, 1000 or 100000, not {given!r}", code="out-of-range"
        )
    return base


def _day(given: datetime.date | str | None) -> datetime.date | None:
    try:
        return datetime.date.fromisoformat(given) if isinstance(given, str) else given
    except ValueError as error:
        raise PopbridgeError(
            f"#date= takes a day such as 2022-01-01, not {given!r}", code="not-a-date"
        ) from error


def _several(given: str | int | Iterable[str | int] | None) -> tuple[str, ...]:
    return () if given is None else (str(given),) if isinstance(given, str | int) else tuple(map(str, given))


def _path(given: str | os.PathLike[str] | None) -> str | None:
    return None if given is None else os.fspath(given)


@takes_whole_numbers
@summarised
@frozen(kw_only=True)
class TableOptions:
    """What to take from a table, and what it does not say about itself. Every field may be left out.

    The same choices can follow a path, and then take priority:
    `"book.xlsx#sheet=Rates,year=2019,per=10000"`.

    Args:
        year: A year, or a label as the table spells it (`1959+`, `2020-2025`).
        area: A name or code of an area or other series. Join several with ` / `.
        sex: "male", "female" or "both".
        sheet: A sheet's name or its number from 1, or a file in a zip archive. `A|B` names two sheets.
        column: The heading of the values to read, where there are several kinds.
        per: The base of rates: 1000 for rates per 1,000.
        ages: "reached" for the age reached in the year, or "completed" for the age last birthday.
        date: The day on which a population was counted.
        decimal: "point" or "comma".
        encoding: The code page of a text file.
        scale: The unit of counts: "units", "thousands", "millions", or a number such as "10000".
        age_cells: Where the labels of the ages are, as a spreadsheet names cells: `A5:A21`, `F1:DB1`, `C:C`.
        sex_cells: Where the labels of the sexes are.
        year_cells: Where the labels of the years are.
        area_cells: Where the names of the areas are. Several columns are levels, the widest first.
        value_cells: Where the numbers are.
        male_cells: Where the numbers of males are, in place of `value_cells` and `sex_cells`. It may name
            a sheet, as in `Males!B5:B21`.
        female_cells: The same for females.
        male: The label that means males, or several such labels.
        female: The same for females.
        age_groups: The ages in order, whatever their labels say: `0-4..80+`, `total,0,1-4,5-9..85+`.
        sum: The heading of a column or dimension to add up, or several.
        where: A choice in any dimension, as `agedef:COMPLET`, or several.
        layout: The path of a saved layout. The other fields overrule what it says.
        progress: Called with the bytes read and the bytes in all, while a long table is read.
        year_flag: The argument that messages name for the year, or None where there is none.
        selected: The choices that came after a path's `#`.

    >>> TableOptions(year="2020-2025", area="North").year_number
    2020
    """

    year: int | str | None = None
    area: str | None = None
    sex: str | None = None
    sheet: str | None = None
    column: str | None = None
    per: float | None = field(default=None, converter=_base_of_rates)
    ages: str | None = None
    date: datetime.date | None = field(default=None, converter=_day)
    decimal: str | None = field(default=None, converter=decimal_mark)
    encoding: str | None = None
    scale: str | None = None
    age_cells: str | None = None
    sex_cells: str | None = None
    year_cells: str | None = None
    area_cells: str | None = None
    value_cells: str | None = None
    male_cells: str | None = None
    female_cells: str | None = None
    male: tuple[str, ...] = field(default=(), converter=_several)
    female: tuple[str, ...] = field(default=(), converter=_several)
    age_groups: str | None = None
    sum: tuple[str, ...] = field(default=(), converter=_several)
    where: tuple[str, ...] = field(default=(), converter=_several)
    layout: str | None = field(default=None, converter=_path)
    progress: Callable[[int, int], None] | None = field(default=None, eq=False, repr=False)
    year_flag: str | None = "--year"
    selected: frozenset[str] = field(default=frozenset(), repr=False)

    def __attrs_post_init__(self) -> None:
        if (
            self.scale is not None
            and self.scale not in SCALES
            and not re.fullmatch("10{0,9}", str(self.scale))
        ):
            raise PopbridgeError(
                "the scale must be units, thousands or millions, or a number such as 10000, not "
                f"{self.scale!r}",
                code="unknown-name",
            )
        if self.sex not in (None, "male", "female", "both"):
            raise PopbridgeError(
                f"the sex must be male, female or both, not {self.sex!r}", code="unknown-name"
            )
        if self.ages not in (None, "reached", "completed"):
            raise PopbridgeError(f"#ages= takes reached or completed, not {self.ages!r}", code="unknown-name")

    def named(self, name: str) -> str:
        """How a message names a choice: the way that the user made it, or can make it."""
        if name in self.selected or name not in (
            "area",
            "decimal",
            "encoding",
            "scale",
            "sex",
            "sheet",
            "year",
        ):
            return f"#{name.replace('_', '-')}="
        if name == "year":
            return argument_named(self.year_flag) if self.year_flag else "#year="
        return f"`{name}=`"

    def is_shared(self, name: str) -> bool:
        """Whether a choice was made for a projection as a whole, not for this table in particular."""
        return self.year_flag in ("--first-year", "--years") and name not in self.selected

    @property
    def year_number(self) -> int | None:
        """The year as a number: 1959 for `1959+`, 2020 for `2020-2025`."""
        if self.year is None or isinstance(self.year, int):
            return self.year
        if match := re.search(r"(?<!\d)\d{4}(?!\d)", self.year):
            return int(match[0])
        raise PopbridgeError(
            f"{self.named('year')} must be a year such as 2020, not {self.year!r}", code="not-a-year"
        )


NO_OPTIONS = TableOptions()


def refuse_options(options: TableOptions, argument: str) -> None:
    if options != NO_OPTIONS:
        raise PopbridgeError(
            f"`options=` can be used only with a table, and `{argument}=` is not a table",
            code="argument-not-used",
        )
