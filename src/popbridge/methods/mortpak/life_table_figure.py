"""One figure of a life table, such as e(0) or q(15,45), by which a model table is chosen."""

import numpy as np
from attrs import frozen

from popbridge.demography.life_table import RADIX, LifeTable
from popbridge.demography.published import check_choice
from popbridge.errors import PopbridgeError
from popbridge.methods.mortpak.icm_unabr import with_early_ages
from popbridge.whole_numbers import takes_whole_numbers

COLUMNS = ("mx", "qx", "lx", "ex")

_STARTS = (0, 1, *range(5, 81, 5))
_EARLY = (2, 3, 4)
_LAST_END = 100


@takes_whole_numbers
@frozen
class Figure:
    """A `column` ("mx", "qx", "lx" or "ex") at an `age`. For m(x) and q(x), `interval` is the years covered.

    l(x) is of 100,000 births, and may also be at age 2, 3 or 4; q(x) may end at those ages.
    """

    column: str = "ex"
    age: int = 0
    interval: int | None = None

    def __attrs_post_init__(self) -> None:
        check_choice("life table column", self.column, COLUMNS)
        if self.column == "lx" and self.age not in (*_STARTS[1:], *_EARLY):
            raise PopbridgeError(
                f"l(x) can be matched at age 1, 2, 3, 4, 5, 10, ... or 80, not at {self.age}",
                code="out-of-range",
            )
        if self.column != "lx" and self.age not in _STARTS:
            raise PopbridgeError(
                f"{self.column[0]}(x) can be matched at age 0, 1, 5, ... or 80, not at {self.age}",
                code="out-of-range",
            )
        if not self.interval:
            return
        if self.column in ("lx", "ex"):
            raise PopbridgeError(
                f"an interval can be used only with mx or qx, not with {self.column}",
                code="argument-not-used",
            )
        ends = (1, *(_EARLY if self.column == "qx" else ()), *range(5, _LAST_END + 1, 5))
        if self.interval < 0 or self.end not in ends:
            raise PopbridgeError(
                f"{self} must end at a later age among 1, 5, 10, ..., {_LAST_END}", code="out-of-range"
            )

    @property
    def end(self) -> int:
        return self.age + (self.interval or {0: 1, 1: 4}.get(self.age, 5))

    def __str__(self) -> str:
        span = f",{self.end - self.age}" if self.column in ("mx", "qx") else ""
        return f"{self.column[0]}({self.age}{span})"

    def of(self, table: LifeTable) -> float:
        """Its value in a life table: in years, per person, or for l(x) out of 100,000 births.

        Args:
            table: An abridged table that starts at birth.

        >>> from popbridge.methods.mortpak import match
        >>> round(Figure("qx", 15, 45).of(match("cd-west", "male", 0.2, Figure("qx", 15, 45))[0].table), 6)
        0.2
        """
        reach = self.end if self.column in ("mx", "qx") else self.age
        if table.ages[0] != 0 or not table.is_abridged or reach > table.ages[-1]:
            raise PopbridgeError(
                f"{self} needs an abridged life table from birth to age {reach}", code="ages-incomplete"
            )
        ages, lx = table.ages, table.lx
        if reach in _EARLY:
            ages, lx = np.insert(ages, 2, _EARLY), with_early_ages(lx)
        first, last = np.searchsorted(ages, [self.age, reach])
        if self.column == "mx":
            return float((lx[first] - lx[last]) / table.Lx[first:last].sum())
        if self.column == "qx":
            return float(1 - lx[last] / lx[first])
        return float(lx[first] if self.column == "lx" else table.ex[first])

    def check(self, value: float) -> None:
        low, high, unit = {"lx": (1, RADIX, "out of 100,000 births"), "ex": (0, 130, "in years")}.get(
            self.column, (0, 1, "per person")
        )
        if not low < value < high:
            raise PopbridgeError(
                f"{self} is {value:g}; it must be between {low:g} and {high:g}, {unit}", code="out-of-range"
            )


E0 = Figure()
