"""What a person sees on a sheet, and calamine does not give: errors, formulas, percents and comments."""

import re
from itertools import product

from attrs import Factory, define

from popbridge.errors import Place
from popbridge.io.grid.sheet import STALE, UNCALCULATED, BadCell, Position, check_cells

# The built-in formats `0%` and `0.00%`, which a workbook does not spell out.
BUILT_IN_FORMATS = {9: "0%", 10: "0.00%"}
# What a format shows as it stands, and what it does not show: `"text"`, `\%`, `[Red]`, `_%`, `*-`.
_LITERALS = re.compile(r'"[^"]*"?|\\.')
_NOT_SHOWN = re.compile(r"\[[^\]]*\]|[_*].")


@define
class Survey:
    """One sheet. `percents` has, for each cell that is shown as a percent, the stored number for 100%.

    `may_be_stale` says that it has formulas whose results are probably right, but need not be.
    """

    bad: dict[Position, BadCell] = Factory(dict)
    percents: dict[Position, float] = Factory(dict)
    comments: dict[Position, str] = Factory(dict)
    may_be_stale: bool = False

    def mark_range(self, rows: range, columns: range, cell: BadCell, place: Place) -> None:
        check_cells(len(self.bad) + len(rows) * len(columns), place)
        self.bad.update(dict.fromkeys(product(rows, columns), cell))


def stored_whole(number_format: str) -> float | None:
    """The number that a format shows as 100%: 1 for `0%`, 100 for `0"%"`. None if it shows no percent."""
    if "%" in _NOT_SHOWN.sub("", _LITERALS.sub("", number_format)):
        return 1.0
    is_literal = any(text.strip('"\\ \xa0') == "%" for text in _LITERALS.findall(number_format))
    return 100.0 if is_literal else None


def formula_fault(*, has_result: bool, is_stale: bool) -> BadCell | None:
    return UNCALCULATED if not has_result else STALE if is_stale else None
