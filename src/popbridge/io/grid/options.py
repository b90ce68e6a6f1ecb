"""What the user says about a table, where the file alone does not settle it."""

import re

from attrs import field, frozen

from popbridge.errors import PopbridgeError, argument_named
from popbridge.io.numbers import decimal_mark
from popbridge.model.scales import SCALES


@frozen(kw_only=True)
class TableOptions:
    """Every field may be left out.

    `year` is a year, or a label as the table spells it (`1959+`, `2020-2025`). `year_flag` is the flag
    that messages tell the user to pass for it, or None where the command has none.
    """

    year: int | str | None = None
    area: str | None = None
    sex: str | None = None
    sheet: str | None = None
    decimal: str | None = field(default=None, converter=decimal_mark)
    encoding: str | None = None
    scale: str | None = None
    year_flag: str | None = "--year"

    def __attrs_post_init__(self) -> None:
        if self.scale is not None and self.scale not in SCALES:
            raise PopbridgeError(f"the scale is units, thousands or millions, not {self.scale!r}")
        if self.sex not in (None, "male", "female", "both"):
            raise PopbridgeError(f"the sex is male, female or both, not {self.sex!r}")

    @property
    def year_number(self) -> int | None:
        """The year as a number: 1959 for `1959+`, 2020 for `2020-2025`."""
        if self.year is None or isinstance(self.year, int):
            return self.year
        if match := re.search(r"(?<!\d)\d{4}(?!\d)", self.year):
            return int(match[0])
        raise PopbridgeError(
            f"{argument_named(self.year_flag or '--year')} must be a year such as 2020, not {self.year!r}"
        )


NO_OPTIONS = TableOptions()
