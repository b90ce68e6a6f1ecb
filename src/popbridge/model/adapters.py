"""Results as pandas and xarray objects. Both libraries are optional."""

from typing import Any

import numpy as np

from popbridge.demography.names import SEXES
from popbridge.errors import PopbridgeError, missing_extra
from popbridge.model.converters import Array
from popbridge.model.results import RESULTS_BY_AGE, Results

_AXES = ("year", "sex", "age")


def _by_age(results: Results | None) -> tuple[dict[str, list[Any]], dict[str, Array]]:
    if results is None:
        raise PopbridgeError(
            "this projection has no results yet; pass it to `popbridge.run()` first", code="missing-results"
        )
    labels: dict[str, list[Any]] = {
        "year": list(results.years),
        "sex": list(SEXES),
        "age": list(results.ages),
    }
    names = (*RESULTS_BY_AGE, "rural")
    return labels, {
        name: np.array(values) for name in names if (values := getattr(results, name)) is not None
    }


def to_pandas(results: Results | None) -> Any:
    try:
        import pandas
    except ImportError as error:
        raise missing_extra("to_pandas()", "pandas") from error
    labels, arrays = _by_age(results)
    index = pandas.MultiIndex.from_product(list(labels.values()), names=_AXES)
    return pandas.DataFrame({name: values.ravel() for name, values in arrays.items()}, index).reset_index()


def to_xarray(results: Results | None, title: str) -> Any:
    try:
        import xarray
    except ImportError as error:
        raise missing_extra("to_xarray()", "xarray") from error
    labels, arrays = _by_age(results)
    variables: dict[str, Any] = {name: (_AXES, values) for name, values in arrays.items()}
    if results and results.births is not None:
        variables["births"] = ("year", np.array(results.births))
    return xarray.Dataset(variables, labels, {"title": title, "units": "persons"})
