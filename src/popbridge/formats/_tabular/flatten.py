"""A projection as settings and tables."""

from collections.abc import Iterator

import numpy as np
from attrs import frozen

from popbridge.formats._tabular.effective_values import with_values_in_force
from popbridge.formats._tabular.settings import Setting, settings_of
from popbridge.formats._tabular.spreadsheet_edits import edit_checks
from popbridge.formats._tabular.variables import INDICATOR_PREFIX, VARIABLES, Variable
from popbridge.model import SEXES, AgeSeries, Array, Projection, Results, Series
from popbridge.model.ages import labels_of
from popbridge.model.quantities import value_at
from popbridge.model.results import RESULT_ARRAYS


@frozen(eq=False)
class VariableTable:
    """One variable for one sex. `values` is [year, label], with one row where `years` is None."""

    variable: Variable
    sex: str
    years: tuple[int, ...] | None
    values: Array

    @property
    def labels(self) -> list[str]:
        return labels_of(self.variable.axis, self.values.shape[1])


@frozen
class Flat:
    settings: dict[str, Setting]
    tables: list[VariableTable]


def flatten(projection: Projection, *, in_force: bool = False) -> Flat:
    """A constant stands under the first year, which means the same: a series is level past its ends.

    `in_force` is for files that people edit: it shows the net migration and life expectancy that hold.
    """
    shown, kept = with_values_in_force(projection) if in_force else (projection, {})
    tables = []
    forms: dict[str, list[str]] = {}
    for variable in VARIABLES.values():
        for sex in () if variable.is_result else variable.sexes:
            path = variable.path.format(sex)
            given = value_at(shown, path)
            if isinstance(given, np.ndarray):
                tables.append(VariableTable(variable, sex, None, given.reshape(1, -1)))
            elif isinstance(given, Series | AgeSeries):
                years = given.years or tuple(projection.years[: 1 if given.is_constant else None])
                tables.append(VariableTable(variable, sex, years, given.values.reshape(len(years), -1)))
                if given.years is None:
                    forms.setdefault("form.constant" if given.is_constant else "form.listed", []).append(path)
    if projection.results:
        tables += _result_tables(projection.results)
    settings = dict(settings_of(projection)) | {key: " ".join(paths) for key, paths in forms.items()}
    return Flat(settings | kept | edit_checks(projection, shown if in_force else None), tables)


def _result_tables(results: Results) -> Iterator[VariableTable]:
    for name in RESULT_ARRAYS:
        variable, values = VARIABLES[f"results.{name}"], getattr(results, name)
        if values is not None and variable.axis == "none":
            yield VariableTable(variable, "", results.years, values[:, None])
        elif values is not None:
            yield from (
                VariableTable(variable, sex, results.years, values[:, i]) for i, sex in enumerate(SEXES)
            )
    for name, stored in sorted(results.indicators.items()):
        yield VariableTable(VARIABLES[INDICATOR_PREFIX + name], "", stored.years, stored.values[:, None])
