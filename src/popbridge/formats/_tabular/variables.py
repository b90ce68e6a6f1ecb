"""Every table of numbers that a projection can have, and its age labels. Saved files use these names."""

import re
from collections.abc import Sequence
from functools import lru_cache

from attrs import frozen

from popbridge.model import SEXES, AgeSeries, Series
from popbridge.model.ages import (
    HIGHEST_OPEN_AGE,
    LOWEST_OPEN_AGE,
    STAY,
    TABLE_ROWS,
    labels_of,
)
from popbridge.model.metadata import PERSONS, Axis, Measure
from popbridge.model.quantities import QUANTITIES
from popbridge.model.results import RESULT_ARRAYS, STORED_COUNTS, STORED_RATES
from popbridge.tables.vocabulary.ages import OPEN, parse_age

INDICATOR_PREFIX = "results.indicators."
# By the start of a unit, what 100% stands for in it.
_WHOLES = dict.fromkeys(
    ("probability", "share who", "net migrants per person", "weight", "base-year rates"), 1.0
)
_WHOLES |= {"percent": 100.0, "males per 100": 100.0, "per 1,000": 1000.0}
_SEX = re.compile(r"(?<=\.)(?:fe)?male(?=_|$)")


@frozen(cache_hash=True)
class Variable:
    """`path` leads to it in the model, with `{}` for the sex. `label` fits on a workbook's tab."""

    path: str
    label: str
    unit: str
    axis: Axis = "none"
    over_time: bool = True
    decimals: int = 0

    @property
    def name(self) -> str:
        return self.path.replace("{}_", "").replace(".{}", "")

    @property
    def sexes(self) -> tuple[str, ...]:
        """One empty name where there is no split by sex."""
        return SEXES if "{}" in self.path else ("",)

    @property
    def has_any_scale(self) -> bool:
        return self.unit.endswith("on any scale")

    @property
    def is_result(self) -> bool:
        return self.path.startswith("results.")


@lru_cache(maxsize=64)
def whole_of(unit: str) -> float | None:
    """The number for a cell that shows 100%, or None if a percent has no meaning in this unit."""
    return next((whole for start, whole in _WHOLES.items() if unit.startswith(start)), None)


def _variable(path: str, measure: Measure, over_time: bool = True) -> Variable:
    return Variable(path, measure.label, measure.unit, measure.axis, over_time, measure.decimals)


def _indicator(name: str) -> Variable:
    from_stem = {"tfr": "births per woman", "sex": "males per 100 females", "nrr": "daughters per woman"}
    from_stem |= dict.fromkeys(("imr", "u5mr"), "per 1,000 births") | dict.fromkeys(("e0", "mean"), "years")
    return Variable(INDICATOR_PREFIX + name, name, from_stem.get(name.partition("_")[0], PERSONS))


_ALL = (
    # A lone number is a setting.
    *(
        _variable(_SEX.sub("{}", one.path), one.measure, one.kind in (Series, AgeSeries))
        for one in QUANTITIES
        if one.kind is not float
    ),
    *(
        _variable(f"results.{name}" + ".{}" * (measure.axis == "ages"), measure)
        for name, measure in RESULT_ARRAYS.items()
    ),
    *map(_indicator, STORED_COUNTS + STORED_RATES),
)
VARIABLES = {variable.name: variable for variable in _ALL}


_TABLE_CELL = re.compile(r"row ([0-9]{1,2}) column ([0-9]{1,3})")


def short(label: str) -> str:
    """A closed group by its first age, since spreadsheets turn `5-9` in a text file into a date."""
    return label.partition("-")[0]


@lru_cache(maxsize=2048)
def tidy(text: str) -> str | None:
    """A label as we spell it, or None if it is no label."""
    text = " ".join(text.lower().split())
    if text in ("", STAY) or _TABLE_CELL.fullmatch(text):
        return text
    age = parse_age(text)
    # `>80` may mean 80+ or 81+, and a date may be a number in the wrong column.
    return None if age is None or age.form in ("over", "rest", "date") else str(age)


@lru_cache(maxsize=64)
def expected_labels(axis: Axis, given: tuple[str, ...]) -> Sequence[str] | None:
    """The whole axis that some tidy labels belong to. None where it needs an open age and they have none."""
    ages = [age for age in map(parse_age, given) if age]
    starts = [age.start for age in ages] or [0]
    single = sum(start % 5 > 0 for start in starts) > len(starts) / 2
    match axis:
        case "none":
            return [""]
        case "table":
            columns = (int(match[2]) for match in map(_TABLE_CELL.fullmatch, given) if match)
            return labels_of(axis, TABLE_ROWS * max([1, *columns]))
        case "abridged":
            return labels_of(axis, max(starts) // 5 + 2)
        case "ages" | "survival":
            open_age = max((age.start for age in ages if age.end == OPEN), default=0)
            if not LOWEST_OPEN_AGE <= open_age <= HIGHEST_OPEN_AGE:
                return None
            return labels_of(axis, open_age // (1 if single else 5) + 1 + (axis == "survival"))
    groups = 9 if min(starts) < 15 or max(starts) > 49 else 7
    return labels_of(axis, groups * 5 if single else groups)
