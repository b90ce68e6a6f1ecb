"""Results as pandas and xarray objects. Both libraries are optional."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from popbridge.demography.names import SEXES
from popbridge.errors import PopbridgeError, missing_extra
from popbridge.model.converters import Array
from popbridge.model.results import RESULTS_BY_AGE, Results

if TYPE_CHECKING:
    import pandas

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


def data_frame(columns: Mapping[str, Sequence[Any] | NDArray[Any]]) -> "pandas.DataFrame":
    """Every DataFrame that popbridge returns is made here, so that R can convert it."""
    try:
        import pandas
    except ImportError as error:
        raise missing_extra("to_pandas()", "pandas") from error
    frame = pandas.DataFrame(columns)
    for name, kind in frame.dtypes.items():
        # reticulate converts neither the Arrow arrays in which pandas 3 keeps text, nor NaN among text.
        if kind.kind == "O":
            frame[name] = frame[name].astype(object).where(frame[name].notna(), None)
    return frame


def to_pandas(results: Results | None) -> "pandas.DataFrame":
    labels, arrays = _by_age(results)
    grid = dict(zip(_AXES, np.meshgrid(*labels.values(), indexing="ij"), strict=True))
    return data_frame({name: values.ravel() for name, values in (grid | arrays).items()})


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
