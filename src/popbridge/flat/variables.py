"""Every table of numbers that a projection can have. The names are part of the file formats."""

import re

from attrs import frozen

from popbridge.model import SEXES, AgeSeries, Series
from popbridge.model.metadata import PERSONS, Axis, Measure
from popbridge.model.quantities import QUANTITIES
from popbridge.model.results import RESULT_ARRAYS, STORED_COUNTS, STORED_RATES

INDICATOR_PREFIX = "results.indicators."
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
    def is_result(self) -> bool:
        return self.path.startswith("results.")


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
